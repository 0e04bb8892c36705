//! The arc-length method on bodies whose paths are known in closed form.

use super::plane::{Guess, Plane};
use super::*;
use crate::analysis::outcome::StepLimits;
use crate::analysis::tests::chain::{self, ONSET, Pull, SPRINGS};
use crate::analysis::{Analysis, Method, Step as Row, Work};
use crate::geometry::{Domain, Field, Region, SurfaceCorrection, VolumeCorrection};
use crate::linear::Solver;
use crate::solid::{Load, Material, Problem, Solid};
use approx::assert_relative_eq;

// The bounds on iterations are about a fifth above the counts of today's algorithm.

/// The rows of a run of 40 steps, each in equilibrium and in balance, and how it ended.
fn follow(solid: Solid) -> (Vec<Row>, Result<Work>) {
    let analysis = Analysis::new(Method::ArcLength).steps(40).tolerance(1e-8);
    let (mut run, mut rows) = (analysis.start(solid).unwrap(), Vec::new());
    let ended = run
        .by_ref()
        .try_for_each(|row| row.map(|row| rows.push(row)));
    let most_work = rows.iter().map(|row| row.external_work).fold(0.0, f64::max);
    for row in &rows {
        let energy = row.strain_energy + row.dissipated_energy + row.released_energy;
        assert!(row.residual <= 1e-8, "{row:?}");
        assert!(
            (energy - row.external_work).abs() <= 0.005 * most_work,
            "{row:?}"
        );
    }
    (rows, ended.map(|()| run.work()))
}

/// The displacement of the first set and the force on it, along `axis`.
fn curve(rows: &[Row], axis: usize) -> Vec<[f64; 2]> {
    let point = |row: &Row| [row.sets[0].displacement[axis], row.sets[0].force[axis]];
    rows.iter().map(point).collect()
}

/// The points after the largest force, and that force.
fn falling_branch(curve: &[[f64; 2]]) -> (&[[f64; 2]], f64) {
    let top = (0..curve.len()).max_by(|&m, &n| curve[m][1].total_cmp(&curve[n][1]));
    (&curve[top.unwrap() + 1..], curve[top.unwrap()][1])
}

fn strength() -> f64 {
    chain::stiffness() * ONSET
}

/// The chain that snaps back, whose end is loaded by `history` times its strength, or times the
/// displacement that it has there.
fn snapping_chain(by_force: bool, history: fn(f64) -> f64) -> Solid {
    let domain = Domain::lattice([0.0], [SPRINGS + 1.0], 1.0)
        .horizon(1.5)
        .surface_correction(SurfaceCorrection::None)
        .volume_correction(VolumeCorrection::None);
    let end = Region::new(|x| x[0] > SPRINGS);
    let problem = Problem::new(domain)
        .material(chain::softening(2.0 * ONSET))
        .set("end", end.clone())
        .displacement(Load::on(Region::new(|x| x[0] < 1.0)).x(0.0));
    let unit = if by_force {
        strength()
    } else {
        SPRINGS * ONSET
    };
    let load = Load::on(end).x(Field::of_time(move |t| unit * history(t)));
    let problem = match by_force {
        true => problem.force(load),
        false => problem.displacement(load),
    };
    problem.build().unwrap()
}

#[test]
fn a_snap_back_is_traced_under_any_load_that_rises_with_t() {
    let histories: [fn(f64) -> f64; 4] =
        [|t| 2.0 * t, |t| 0.6 + t, |t| 3.0 * t - 0.5, |t| 2.0 * t * t];
    for (by_force, history) in [true, false]
        .into_iter()
        .flat_map(|f| histories.map(|h| (f, h)))
    {
        let (rows, work) = follow(snapping_chain(by_force, history));
        let curve = curve(&rows, 0);
        let (falling, peak) = falling_branch(&curve);
        assert_relative_eq!(peak, strength(), max_relative = 0.005);
        assert!(
            falling.len() >= 10 && falling[falling.len() - 1][1] < 0.02 * peak,
            "{curve:?}"
        );
        for &[travel, force] in falling.iter().filter(|point| point[1] > 1e-6 * peak) {
            assert_relative_eq!(
                force,
                chain::softening_force(2.0 * ONSET, travel),
                epsilon = 1e-6 * peak
            );
        }
        // Each row's t gives that row's load, below zero where a dead load has to be taken off.
        for (row, point) in rows.iter().zip(&curve).filter(|(row, _)| row.t != 0.0) {
            let found = if by_force {
                point[1] / strength()
            } else {
                point[0] / (SPRINGS * ONSET)
            };
            assert_relative_eq!(found, history(row.t), epsilon = 1e-8);
        }
        let work = work.unwrap();
        assert!(work.newton_iterations <= 23, "{work:?}");
    }
}

#[test]
fn a_dead_load_beyond_the_strength_is_an_error_that_gives_the_fraction_borne() {
    for by_force in [true, false] {
        let (rows, ended) = follow(snapping_chain(by_force, |t| 1.25 + t));
        let message = ended.unwrap_err().to_string();
        let (_, rest) = message.split_once("gives way at ").expect(&message);
        let percent: f64 = rest.split_once('%').unwrap().0.parse().unwrap();
        assert_relative_eq!(percent, 100.0 / 1.25, max_relative = 0.005);
        assert!(rows.iter().all(|row| row.t == 0.0));
    }
}

#[test]
fn loads_that_pause_or_turn_back_are_refused() {
    let histories: [fn(f64) -> f64; 3] = [|t| t.min(0.5), |t| (2.0 * t).sin(), |t| t * (1.0 - t)];
    for history in histories {
        let (rows, ended) = follow(snapping_chain(true, history));
        assert!(
            matches!(ended, Err(Error::Input(_))) && rows.len() == 1,
            "{ended:?}"
        );
    }
}

/// A single RNP spring under force. Its force is an explicit function of its stretch, with a maximum.
#[test]
fn a_smooth_spring_passes_its_limit_point() {
    let spring = |force: f64| chain::solid(Material::rnp(100.0, 0.01), 1.0, Pull::Force(force));
    let force_at = |travel: f64| spring(0.0).internal_force(&[0.0, travel])[1];
    let strength = (1..200)
        .map(|n| force_at(2e-4 * f64::from(n)))
        .fold(0.0, f64::max);
    let (rows, work) = follow(spring(2.0 * strength));
    let curve = curve(&rows, 0);
    let (falling, peak) = falling_branch(&curve);
    assert_relative_eq!(peak, strength, max_relative = 0.005);
    assert!(
        falling.len() >= 10 && falling[falling.len() - 1][1] < 0.02 * peak,
        "{curve:?}"
    );
    for &[travel, force] in &curve {
        assert_relative_eq!(force, force_at(travel), epsilon = 1e-7 * peak);
    }
    let work = work.unwrap();
    assert!(work.newton_iterations <= 102, "{work:?}");
}

/// Half of von Mises' truss: one bond from (0, 0) to (1, 1), whose upper end is pressed down its guide.
/// At the height y the bond is l = √(1 + y²) long, and bears a force in proportion to y (√2 / l − 1).
#[test]
fn an_elastic_truss_snaps_through() {
    let truss = |force: f64| {
        let domain = Domain::lattice([0.0, 0.0], [2.0, 2.0], 1.0)
            .keep(|x| (x[0] - x[1]).abs() < 0.5)
            .horizon(1.5)
            .surface_correction(SurfaceCorrection::None);
        let apex = Region::new(|x| x[0] > 1.0);
        let problem = Problem::new(domain)
            .material(Material::bond_based(100.0))
            .set("apex", apex.clone())
            .displacement(Load::on(Region::new(|x| x[0] < 1.0)).x(0.0).y(0.0))
            .displacement(Load::on(apex.clone()).x(0.0));
        problem
            .force(Load::on(apex).y(Field::ramp(-force)))
            .build()
            .unwrap()
    };
    let shape = |y: f64| y * (2.0f64.sqrt() / y.hypot(1.0) - 1.0);
    let unit = -truss(0.0).internal_force(&[0.0, 0.0, 0.0, -0.5])[3] / shape(0.5);
    // The force is largest where l³ = √2.
    let limit = unit * shape((2.0f64.cbrt() - 1.0).sqrt());
    let (rows, work) = follow(truss(2.0 * limit));
    for [travel, force] in curve(&rows, 1) {
        assert_relative_eq!(-force, unit * shape(1.0 + travel), epsilon = 1e-6 * limit);
    }
    let lowest = rows.iter().map(|row| row.t).fold(0.0, f64::min);
    assert_relative_eq!(lowest, -0.5, max_relative = 0.01);
    assert_eq!(rows[rows.len() - 1].t, 1.0);
    let work = work.unwrap();
    assert!(work.newton_iterations <= 115, "{work:?}");
}

/// The gauge is the extension of the spring that softens, which is three quarters of the way to failure.
#[test]
fn the_corrector_holds_any_gauge() {
    let mut system = chain::system(chain::softening(2.0 * ONSET), Pull::Force(strength()));
    let mut implicit = Implicit::new(&system, Solver::default(), 1e-10);
    let stages = Stages::split(&mut system, Increments::new(1.0, 1)).unwrap();
    let [mut control, mut displacement] = [(); 2].map(|()| vec![0.0; system.len()]);
    let slots: Vec<usize> = system.body().occupied().collect();
    (control[slots[2]], control[slots[3]]) = (-1.0, 1.0);
    slots[3..]
        .iter()
        .for_each(|&slot| displacement[slot] = 1.75 * ONSET);
    let mut guess = Guess {
        displacement,
        factor: 0.0,
    };
    let plane = Plane {
        loading: &stages.reference,
        control: &control,
    };
    let limits = StepLimits::new(f64::INFINITY, 10);
    let outcome = plane.equilibrate(&mut system, &mut implicit, &mut guess, limits, false);
    assert_eq!(outcome.unwrap(), Outcome::Converged);
    assert_relative_eq!(guess.factor, 0.25, max_relative = 1e-8);
    assert_relative_eq!(
        system.halo().dot(&control, &guess.displacement),
        1.75 * ONSET,
        max_relative = 1e-8
    );
}
