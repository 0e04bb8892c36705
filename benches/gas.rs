//! The cost of a time step of gas, for each cell or particle: `cargo bench --bench gas`.
//!
//! The solid is small and held, and takes one time step to each of the gas's.

use std::error::Error;
use std::time::Instant;

use peristat::run::Deck;

/// About how many steps of one cell or particle a measurement takes.
const WORK: f64 = 4e6;

/// A post in a square or cube of gas with `n` cells to a side, whose speed of sound is about one.
fn deck(kind: &str, dimension: usize) -> String {
    let list = |entry: &str| vec![entry; dimension].join(", ");
    let (held, flow) = match dimension {
        2 => ("x = 0, y = 0", "'0.3 * sin(y / 5)', '0.3 * sin(x / 5)'"),
        _ => (
            "x = 0, y = 0, z = 0",
            "'0.3 * sin(y / 5)', '0.3 * sin(z / 5)', 0",
        ),
    };
    format!(
        "format = 2
        parameters = {{ n = 100 }}
        domain = {{ box = [[{}], [{}]], spacing = 1 }}
        material = {{ youngs_modulus = 1, density = 10 }}
        displacement = {{ {held} }}
        analysis = {{ method = 'dynamic', steps = 2 }}
        [gas]
        kind = '{kind}'
        box = [[{}], [{}]]
        spacing = 1
        initial = {{ density = 1.4, pressure = 1, velocity = [{flow}] }}",
        list("6"),
        list("14"),
        list("0"),
        list("'n'"),
    )
}

/// The number of points, and the nanoseconds for a time step of each.
fn measure(deck: &Deck, count: f64, threads: usize) -> Result<(usize, f64), Box<dyn Error>> {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()?;
    let end = (WORK / count).clamp(8.0, 40.0) / 4.0;
    let deck = deck.clone().set("analysis.end", 2.0 * end);
    Ok(pool.install(|| -> peristat::Result<_> {
        let mut job = deck.start()?;
        // The state at rest, and a step in which the lists grow to their size.
        job.step()?;
        job.step()?;
        let steps = |job: &peristat::run::Job| job.summary().number("gas_time_steps");
        let (before, clock) = (steps(&job), Instant::now());
        job.step()?;
        let seconds = clock.elapsed().as_secs_f64();
        let steps = steps(&job)
            .zip(before)
            .map_or(f64::NAN, |(now, before)| now - before);
        let points = job.summary().number("gas_points").unwrap_or(f64::NAN);
        Ok((points as usize, 1e9 * seconds / (steps * points)))
    })?)
}

fn main() -> Result<(), Box<dyn Error>> {
    println!(
        "{:16}{:>10}{:>12}{:>12}",
        "gas", "points", "ns on 1", "ns on 2"
    );
    for (kind, dimension, counts) in [
        ("grid", 2, [1e4, 1e5, 1e6]),
        ("particles", 2, [1e4, 1e5, 1e6]),
        ("particles", 3, [1e4, 1e5, 3e5]),
    ] {
        for count in counts {
            let side = f64::powf(count, 1.0 / dimension as f64).round();
            let deck = Deck::from_text(&deck(kind, dimension)).set("n", side);
            let ((points, one), (_, two)) = (measure(&deck, count, 1)?, measure(&deck, count, 2)?);
            let name = format!("{kind}, {dimension}D");
            println!("{name:16}{points:10}{one:12.0}{two:12.0}");
        }
    }
    Ok(())
}
