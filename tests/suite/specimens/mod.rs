//! Random specimens, none of which may end well and be wrong. A feature that solids gain joins the
//! [`generator`].
//!
//! `SPECIMENS=2000` tries more than the usual few dozen, and `SPECIMENS=274..275` one. `RIGS` does
//! the same for those that rigid parts drive, and `COUPLED` for those under heat, pressure or corrosion.
//! With `--nocapture` it prints the tally.

mod checks;
mod generator;

use std::{collections::BTreeMap, ops::Range};

use rayon::prelude::*;

use crate::harness::Scratch;
use checks::Verdict;
use generator::{Control, FIRST_COUPLED, FIRST_RIG};

/// Of the specimens under displacement control, this fraction may give up.
const MAY_GIVE_UP: f64 = 0.005;
/// And this one may warn: of energy, which two models can gain (see `docs/results.md`), or of splinters.
const MAY_WARN: f64 = 0.03;
/// The fraction that warns in a rig (`docs/solvers.md`), whose platens do not hold the pieces as grips do.
const WARNS_IN_A_RIG: f64 = 0.06;

fn seeds(variable: &str, usual: &str) -> Range<u32> {
    let text = std::env::var(variable).unwrap_or(usual.into());
    let (first, end) = text.split_once("..").unwrap_or(("0", &text));
    first.parse().unwrap()..end.parse().unwrap()
}

/// Faults that are too rare for a few dozen to meet: a splinter under small kinematics, then `lps` with weak
/// springs in a cloud, at an inclusion, in a sliver, and beside a crack at a wide horizon; and broken `rnp`
/// bonds that dissolve.
#[test]
fn rare_ones_are_right_or_warned_of() {
    assert_eq!(checks::judge(&generator::draw(638)).0, Verdict::Warned);
    for seed in [1672, 870, 1601, 1384, FIRST_COUPLED + 30] {
        let (verdict, remark) = checks::judge(&generator::draw(seed));
        assert_eq!(verdict, Verdict::Finished, "{seed}: {remark}");
    }
}

/// The crack leaves a splinter hanging from sound points by a weak spring. Were their negative modulus to
/// outweigh that, the splinter would be driven into the body, and break bonds with energy from nowhere.
#[test]
fn a_hanging_splinter_breaks_no_bonds_for_free() {
    let scratch = Scratch::with_deck(&generator::draw(1384).deck);
    scratch.on_deck("run", &[]).succeeds();
    let [broken, spent] =
        ["broken_bonds", "dissipated_energy"].map(|name| scratch.column("out/history.csv", name));
    let mean = scratch.last("dissipated_energy") / scratch.last("broken_bonds");
    for n in 1..broken.len() {
        // A few may have spent nearly all of theirs in earlier rows.
        let count = broken[n] - broken[n - 1] - 20.0;
        assert!(spent[n] - spent[n - 1] >= 0.1 * mean * count, "row {n}");
    }
}

#[test]
fn none_is_wrong_and_those_under_displacement_control_finish() {
    // In a small sample that fraction is less than one specimen.
    check(seeds("SPECIMENS", "48"), |all| (MAY_WARN * all).max(1.0));
}

#[test]
fn none_in_a_rig_is_wrong_and_they_finish() {
    let Range { start, end } = seeds("RIGS", "16");
    // Rounding decides which of the crushed ones warn, so the count may be two standard deviations high.
    check(FIRST_RIG + start..FIRST_RIG + end, |all| {
        WARNS_IN_A_RIG * all + 2.0 * (WARNS_IN_A_RIG * all).sqrt()
    });
}

#[test]
fn none_that_is_coupled_is_wrong_and_they_finish() {
    let Range { start, end } = seeds("COUPLED", "16");
    check(FIRST_COUPLED + start..FIRST_COUPLED + end, |all| {
        (MAY_WARN * all).max(1.0)
    });
}

/// `most_warned` gives how many may warn among those under displacement control.
fn check(seeds: Range<u32>, most_warned: fn(f64) -> f64) {
    let judge = |seed| {
        let specimen = generator::draw(seed);
        let (verdict, remark) = checks::judge(&specimen);
        println!("{seed}: {:?}, {verdict:?}: {remark}", specimen.control);
        if matches!(verdict, Verdict::Wrong | Verdict::GaveUp | Verdict::Warned) {
            println!("{}", specimen.deck);
        }
        (specimen.control, verdict)
    };
    let mut tally = BTreeMap::<_, usize>::new();
    for result in seeds.into_par_iter().map(judge).collect::<Vec<_>>() {
        *tally.entry(result).or_default() += 1;
    }
    println!("{tally:#?}");
    assert!(tally.keys().all(|key| key.1 != Verdict::Wrong));
    let [finished, warned, gave_up] = [Verdict::Finished, Verdict::Warned, Verdict::GaveUp]
        .map(|verdict| *tally.get(&(Control::Displacement, verdict)).unwrap_or(&0) as f64);
    let all = finished + warned + gave_up;
    assert!(gave_up <= MAY_GIVE_UP * all && warned <= most_warned(all));
}
