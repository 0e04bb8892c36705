//! The discretisations at size: `cargo bench --bench operators [-- pddo|rk|fem|tree]`.
//!
//! Each part runs in a process of its own, so that its peak memory is its own too.

use std::f64::consts::PI;
use std::process::{Command, ExitCode};
use std::time::Instant;

use peristat::Result;
use peristat::equation::{Discretisation, Equation, Function, Method, Problem, Summation};
use peristat::geometry::{Grid, Nodes};
use peristat::linear::Solver;
use peristat::operator::{fem::Fem, pddo::Pddo, rk::Rule};

/// Prints its figures, and says whether they meet their targets.
type Part = fn() -> Result<bool>;

const PARTS: [(&str, Part); 4] = [("pddo", pddo), ("rk", rk), ("fem", fem), ("tree", tree)];

fn main() -> std::result::Result<ExitCode, Box<dyn std::error::Error>> {
    let chosen = PARTS
        .iter()
        .find(|part| std::env::args().any(|argument| argument == part.0));
    let mut met = true;
    match chosen {
        Some((_, part)) => met = part()?,
        None => {
            for (name, _) in PARTS {
                met &= Command::new(std::env::current_exe()?)
                    .arg(name)
                    .status()?
                    .success();
            }
        }
    }
    Ok(if met {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}

fn cube(dimension: usize, cells: usize, jitter: f64) -> Result<Nodes> {
    let grid = Grid::new(
        &vec![0.0; dimension],
        &vec![1.0; dimension],
        &[1.0 / cells as f64],
    )?;
    Ok(grid.jitter(jitter)?.nodes())
}

fn poisson(nodes: Nodes, method: Method) -> Problem {
    let u = |[x, y, _]: [f64; 3]| (PI * x).sin() * (PI * y).sin();
    let source = Function::scalar(move |x| 2.0 * PI * PI * u(x));
    Problem::new(nodes, Equation::poisson(1.0), method)
        .exact(Function::scalar(u))
        .source(source)
}

fn pddo() -> Result<bool> {
    within_budget("PDDO, Poisson", || {
        Ok(poisson(cube(2, 1001, 0.0)?, Method::Pddo(Pddo::new(2))))
    })
}

fn rk() -> Result<bool> {
    // An oblique wave, for Lamé constants of 10/7 and 5/14.
    let wave = |[x, y, _]: [f64; 3]| (3.0 * x + 2.0 * y + 0.3).sin();
    let force = [215.0 / 14.0, 135.0 / 28.0, 0.0];
    within_budget("RK, Navier, 512 x 512", || {
        Ok(Problem::new(
            cube(2, 512, 0.0)?,
            Equation::navier(1.0, 0.4),
            Method::Rk(Rule::Continuous),
        )
        .exact(Function::vector(move |x| [wave(x), -0.5 * wave(x), 0.0]))
        .source(Function::vector(move |x| force.map(|f| f * wave(x)))))
    })
}

/// Solves a problem, which may take a minute and 4 GiB.
fn within_budget(name: &str, problem: impl Fn() -> Result<Problem>) -> Result<bool> {
    let start = Instant::now();
    let system = problem()?.discretise()?;
    let solution = system.solve(Solver::default())?;
    let (seconds, memory) = (start.elapsed().as_secs_f64(), peak_gibibytes());
    let error = solution.errors().map_or(f64::NAN, |errors| errors.l2);
    println!(
        "{name}: {} unknowns, {} iterations, L2 error {error:.2e}, {seconds:.1} s, {}",
        system.unknowns(),
        solution.iterations(),
        memory.map_or("memory unknown".to_owned(), |peak| format!("{peak:.2} GiB")),
    );
    Ok(error < 1e-4 && seconds < 60.0 && memory.is_none_or(|peak| peak < 4.0))
}

/// Only Linux tells.
fn peak_gibibytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.split_whitespace().next()?.parse::<f64>().ok()? / 1024f64.powi(2))
}

/// On jittered meshes, since a uniform one assembles a single row.
fn fem() -> Result<bool> {
    println!("FEM assembly\n  cells  horizon/h      pairs  seconds  us/pair");
    let mut costs = Vec::new();
    for (cells, ratio) in [(32, 3.0), (64, 3.0), (128, 3.0), (32, 6.0), (32, 12.0)] {
        let problem = poisson(cube(2, cells, 0.25)?, Method::Fem(Fem::default()));
        let start = Instant::now();
        let pairs = problem.horizon(ratio / cells as f64).discretise()?.pairs();
        let seconds = start.elapsed().as_secs_f64();
        let cost = 1e6 * seconds / pairs as f64;
        println!("{cells:7} {ratio:10} {pairs:10} {seconds:8.2} {cost:8.2}");
        costs.push(cost);
    }
    Ok(costs.iter().all(|&cost| cost < 1.5 * costs[0]))
}

/// A horizon of a quarter to a half of the side, widest in the middle.
fn tree() -> Result<bool> {
    println!("One product, by the matrix and on the tree");
    println!("  axes  exponent  cells  family  matrix/ms  tree/ms  speed-up  difference");
    let mut overtakes = true;
    for (dimension, sizes) in [(1, &[128, 512, 2048, 8192][..]), (2, &[16, 32, 64, 128])] {
        for (exponent, tolerance) in [(0.0, 1e-8), (1.0, if dimension == 1 { 1e-8 } else { 1e-4 })]
        {
            let mut speed_up = 0.0;
            for &cells in sizes {
                let build = |summation| {
                    let horizon =
                        |[x, _, _]: [f64; 3]| 0.25 * (1.0 + (-20.0 * (x - 0.5).powi(2)).exp());
                    poisson(cube(dimension, cells, 0.0)?, Method::Quadrature(summation))
                        .varying_horizon(Function::scalar(horizon))
                        .kernel_exponent(exponent)
                        .discretise()
                };
                let sparse = build(Summation::Sparse)?;
                let family = 2 * sparse.pairs() / sparse.points().len() as u64;
                let (slow, exact) = product(sparse);
                let (fast, image) = product(build(Summation::Tree(tolerance))?);
                let gap: f64 = exact.iter().zip(&image).map(|(a, b)| (a - b).powi(2)).sum();
                let difference = (gap / exact.iter().map(|a| a * a).sum::<f64>()).sqrt();
                speed_up = slow / fast;
                println!(
                    "{dimension:6} {exponent:9} {cells:6} {family:7} {slow:10.3} {fast:8.3} {speed_up:9.2} {difference:11.1e}"
                );
            }
            overtakes &= speed_up > 1.0;
        }
    }
    Ok(overtakes)
}

/// The least milliseconds of several products with a fixed vector, and the image.
fn product(system: Discretisation) -> (f64, Vec<f64>) {
    let u: Vec<f64> = (0..system.coefficients())
        .map(|n| (n as f64).sin())
        .collect();
    let time = |_| {
        let start = Instant::now();
        std::hint::black_box(system.apply(&u));
        1e3 * start.elapsed().as_secs_f64()
    };
    ((0..9).map(time).fold(f64::MAX, f64::min), system.apply(&u))
}
