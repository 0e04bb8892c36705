//! The force kernels, in ns per directed bond: `cargo bench --bench kernels`.

use std::time::Instant;

use peristat::analysis::{Analysis, Method};
use peristat::geometry::{Domain, Field, Region};
use peristat::solid::{Correspondence, Damage, Load, Material, Plasticity, Problem};

const CELLS: usize = 40;
const TIME_STEPS: u32 = 8;

/// The fastest of a few rows of a dynamic run, whose time steps are a force and little else.
fn nanoseconds(domain: &Domain, material: &Material, vectorized: bool) -> peristat::Result<f64> {
    let mut solid = Problem::new(domain.clone())
        .material(material.clone().density(1.0))
        .initial_velocity(Load::on(Region::everywhere()).x(Field::new(|[x, ..], _| -1e-4 * x)))
        .build()?;
    solid.set_vectorized(vectorized);
    let visits = 2.0 * solid.bonds() as f64 * f64::from(TIME_STEPS);
    let analysis = Analysis::new(Method::Dynamic)
        .time_step(0.01)
        .end(0.04 * f64::from(TIME_STEPS))
        .steps(4);
    let mut run = analysis.start(solid)?;
    run.next().transpose()?;
    let (mut best, mut clock) = (f64::INFINITY, Instant::now());
    for step in run {
        step?;
        (best, clock) = (best.min(clock.elapsed().as_secs_f64()), Instant::now());
    }
    Ok(1e9 * best / visits)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let lattice = Domain::lattice([0.0; 3], [CELLS as f64; 3], 1.0);
    let jittered = |n: usize| {
        [0, 1, 2].map(|a| {
            (n / CELLS.pow(a) % CELLS) as f64
                + 0.25 * (((3 * n) as f64 + f64::from(a)).powi(2)).sin()
        })
    };
    let cloud = Domain::cloud(
        3,
        (0..CELLS.pow(3)).map(jittered).collect(),
        vec![1.0; CELLS.pow(3)],
    );
    let brittle = |material: Material| material.damage(Damage::brittle(0.01));
    let cases = [
        ("bond-based", &lattice, brittle(Material::bond_based(1.0))),
        (
            "bond-based, cloud",
            &cloud,
            brittle(Material::bond_based(1.0)),
        ),
        ("rnp", &lattice, Material::rnp(1.0, 1.0)),
        ("lps", &lattice, brittle(Material::lps(1.0, 0.3))),
        (
            "correspondence",
            &lattice,
            Material::correspondence(1.0, 0.3, Correspondence::default()),
        ),
        (
            "drucker-prager",
            &lattice,
            Material::drucker_prager(1.0, 0.3, Plasticity::new(1.0, 0.5)),
        ),
    ];
    println!(
        "{:20}{:>8}{:>10}{:>10}{:>8}",
        "model", "threads", "scalar", "vector", "ratio"
    );
    for (name, domain, material) in &cases {
        for threads in [1, 2] {
            let pool = rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()?;
            let scalar = pool.install(|| nanoseconds(domain, material, false))?;
            let vector = pool.install(|| nanoseconds(domain, material, true))?;
            println!(
                "{name:20}{threads:8}{scalar:10.2}{vector:10.2}{:8.1}",
                scalar / vector
            );
        }
    }
    let values = vec![1u64; 1 << 27];
    let clock = Instant::now();
    std::hint::black_box(std::hint::black_box(&values).iter().sum::<u64>());
    println!(
        "One thread reads memory at {:.1} GB/s.",
        8e-9 * values.len() as f64 / clock.elapsed().as_secs_f64()
    );
    Ok(())
}
