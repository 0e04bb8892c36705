//! Equations in time: `cargo bench --bench transient [-- cavity|heat|scaling]`.

use std::process::ExitCode;
use std::time::Instant;

use peristat::Result;
use peristat::equation::transient::{
    Conservation, Flow, Heat, Law, Rate, Richards, Run, Schedule, Side, Soil, Species, Transport,
    Wetness,
};
use peristat::equation::{Equation, Function, Method, Problem};
use peristat::geometry::{Field, Grid, Nodes};
use peristat::operator::pddo::Pddo;

/// Prints its figures, and says whether they meet their targets.
type Part = fn() -> Result<bool>;

/// Sets an equation going on a square of so many cells to a side.
type Start = fn(usize) -> Result<Run>;

fn main() -> Result<ExitCode> {
    let parts: [(&str, Part); 3] = [
        ("cavity", cavity),
        ("heat", heat_step),
        ("scaling", scaling),
    ];
    let named = |name: &str| std::env::args().any(|argument| argument == name);
    let all = !parts.iter().any(|part| named(part.0));
    // Within the pool, as the program runs, a parallel loop costs no hand-over.
    let met = rayon::scope(|_| {
        parts
            .iter()
            .filter(|part| all || named(part.0))
            .try_fold(true, |met, part| part.1().map(|now| met && now))
    })?;
    Ok(ExitCode::from(u8::from(!met)))
}

fn cube(dimension: usize, cells: usize) -> Result<Nodes> {
    Ok(Grid::new(
        &[0.0; 3][..dimension],
        &[1.0; 3][..dimension],
        &[1.0 / cells as f64],
    )?
    .nodes())
}

/// Ten recorded steps of `count` time steps of `dt` each.
fn fixed(dt: f64, count: usize) -> Schedule {
    let mut schedule = Schedule::new(10.0 * dt * count as f64, 10);
    schedule.time_step = Some(dt);
    schedule
}

fn lid_driven(cells: usize, horizon: f64, schedule: &Schedule) -> Result<Run> {
    let mut flow = Flow::new(1.0, 0.01);
    flow.horizon = Some(horizon / cells as f64);
    flow.boundary(
        |x: [f64; 3]| x[1] == 1.0,
        Side::Velocity(vec![1.0.into(), 0.0.into()]),
    );
    flow.start(cube(2, cells)?, schedule)
}

fn cavity() -> Result<bool> {
    let mut met = true;
    for horizon in [2.015, 3.015] {
        let (clock, mut schedule) = (Instant::now(), Schedule::new(40.0, 100));
        schedule.steady = Some(5e-5);
        let mut run = lid_driven(64, horizon, &schedule)?;
        run.finish()?;
        let (seconds, steps) = (clock.elapsed().as_secs_f64(), run.tally().time_steps);
        println!(
            "cavity, Re = 100, 64 x 64, horizon {horizon} h: steady after {steps} steps, {seconds:.2} s (target 10)"
        );
        met &= run.is_steady() && seconds <= 10.0;
    }
    Ok(met)
}

/// With a source that must be evaluated anew in every step.
fn heat(dimension: usize, cells: usize) -> Result<Run> {
    let exact = |[x, y, z]: [f64; 3], t: f64| (x + 2.0 * y + z).sin() * (-t).exp();
    let factor = [0.0, 4.0, 5.0][dimension - 1];
    let problem = Problem::new(
        cube(dimension, cells)?,
        Equation::poisson(1.0),
        Method::Pddo(Pddo::new(2)),
    )
    .exact(Function::transient(exact))
    .source(Function::transient(move |x, t| factor * exact(x, t)));
    Heat::new(problem).start(&fixed(0.1 / cells as f64, 5))
}

/// The seconds that a time step takes, in all and in its linear solves. The first recorded step,
/// which prepares the matrix, is left out.
fn per_step(mut run: Run) -> Result<[f64; 2]> {
    run.step()?;
    let (clock, before) = (Instant::now(), run.tally());
    run.finish()?;
    let (seconds, after) = (clock.elapsed().as_secs_f64(), run.tally());
    Ok([seconds, after.linear_seconds - before.linear_seconds]
        .map(|total| total / (after.time_steps - before.time_steps) as f64))
}

fn heat_step() -> Result<bool> {
    let mut met = true;
    for (dimension, cells) in [(2, 64), (2, 200), (3, 24)] {
        let [step, solve] = per_step(heat(dimension, cells)?)?;
        println!(
            "heat, {cells}^{dimension} cells: a step takes {:.2} ms, {:.2} times its linear solve (target 1.5)",
            1e3 * step,
            step / solve
        );
        met &= step <= 1.5 * solve;
    }
    Ok(met)
}

fn bump(base: f64, height: f64) -> Field {
    Field::new(move |[x, y, _], _| {
        base + height * (-30.0 * ((x - 0.5).powi(2) + (y - 0.5).powi(2))).exp()
    })
}

fn transport(cells: usize) -> Result<Run> {
    let mut solute = Species::new("c", 0.01);
    solute.initial = bump(0.0, 1.0);
    solute.reaction = Rate::new(|_, _, c| -c[0] * c[0]).slope(0, |_, _, c| -2.0 * c[0]);
    let mut transport = Transport::new(vec![solute]);
    transport.velocity = vec![0.3.into(), 0.1.into()];
    transport.start(cube(2, cells)?, &fixed(100.0 / (cells * cells) as f64, 2))
}

fn richards(cells: usize) -> Result<Run> {
    let loam = Soil::van_genuchten([0.078, 0.43], 3.6, 1.56, 0.25);
    Richards::new(loam, Wetness::Head(bump(-1.0, 0.7)))
        .start(cube(2, cells)?, &fixed(100.0 / (cells * cells) as f64, 1))
}

fn euler(cells: usize) -> Result<Run> {
    let initial = vec![1.0.into(), 0.0.into(), 0.0.into(), bump(1.0, 1.0)];
    Conservation::new(Law::Euler { gamma: 1.4 }, initial)
        .start(cube(2, cells)?, &fixed(0.1 / cells as f64, 10))
}

/// A sparse factorisation's solve grows as n log n, and the larger grid outgrows the cache, so
/// anything up to twice in proportion counts as about linear.
fn scaling() -> Result<bool> {
    let kinds: [(&str, Start); 5] = [
        ("heat", |cells| heat(2, cells)),
        ("transport", transport),
        ("richards", richards),
        ("flow", |cells| lid_driven(cells, 2.015, &fixed(1e-4, 10))),
        ("euler", euler),
    ];
    let mut met = true;
    for (name, start) in kinds {
        let (small, large) = (per_step(start(99)?)?[0], per_step(start(315)?)?[0]);
        println!(
            "{name}: a step takes {:.2} ms on 10,000 nodes and {:.1} times that on 99,856",
            1e3 * small,
            large / small
        );
        met &= large <= 20.0 * small;
    }
    Ok(met)
}
