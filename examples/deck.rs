//! Runs a deck at two spacings on two threads, and stops each run once its load has halved.

use std::thread;

use peristat::run::Deck;

const BEAM: &str = include_str!("../problems/three-point-bend.toml");

/// The peak load, and the number of points whose damage is over a tenth.
fn crack(deck: &Deck) -> peristat::Result<(f64, usize)> {
    let (mut job, mut peak) = (deck.start()?, 0.0);
    while job.step()? {
        let load = -job.history().last("punch.fy").unwrap_or_default();
        peak = load.max(peak);
        if load < 0.5 * peak {
            break;
        }
    }
    let fields = job.fields();
    let damage = fields.column("damage").unwrap_or_default();
    Ok((peak, damage.iter().filter(|&&damage| damage > 0.1).count()))
}

fn main() -> peristat::Result<()> {
    let decks = [2.4e-3, 2e-3].map(|h| Deck::from_text(BEAM).set("h", h));
    let results = thread::scope(|scope| {
        let threads = decks.each_ref().map(|deck| scope.spawn(|| crack(deck)));
        threads.map(|thread| thread.join().expect("a run does not panic"))
    });
    for (deck, result) in decks.iter().zip(results) {
        let (peak, damaged) = result.inspect_err(|error| eprintln!("{}", deck.explain(error)))?;
        println!("peak load {peak:.1}, with {damaged} points damaged");
    }
    Ok(())
}

/// Stopping early must not change the peak of the whole run.
#[test]
fn it_stops_after_the_peak() {
    let deck = Deck::from_text(BEAM).set("h", 3e-3);
    let mut whole = deck.start().unwrap();
    whole.finish().unwrap();
    let loads = whole.history().column("punch.fy").unwrap();
    let (peak, damaged) = crack(&deck).unwrap();
    assert_eq!(peak, -loads.into_iter().fold(0.0, f64::min));
    assert!(damaged > 0);
}
