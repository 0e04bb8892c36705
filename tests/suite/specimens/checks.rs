//! What must hold of a specimen's results, however far it has come.

use peristat::run::Deck;

use super::generator::{Control, Specimen};
use crate::energy::imbalances;
use crate::harness::Scratch;

/// The default `analysis.tolerance`.
const TOLERANCE: f64 = 1e-6;
/// The gap in the energy balance from which a run warns.
const ENERGY_GAP: f64 = 0.02;
/// Iterations of all kinds. Most specimens need a few thousand or fewer, but a cohesive body that is
/// crushed to rubble may need a hundred times that.
const MOST_ITERATIONS: u64 = 400_000;
/// The warnings by which a run says that it may be wrong.
const ENERGY: &str = "energy-balance";
const ROTATION: &str = "large-rotation";
const SCATTER: &str = "scattered-fragments";
const ESCAPE: &str = "escaped-specimen";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Finished,
    /// It has finished, and says that its energies do not add up or that its pieces have moved too far.
    Warned,
    /// Exit 1, since the force is more than the body bears.
    Overloaded,
    /// Exit 1 for another cause, or more than [`MOST_ITERATIONS`].
    GaveUp,
    /// Exit 2, since a hole has swallowed its inclusion.
    Refused,
    Wrong,
}

/// Runs `specimen`. The text is its work, and what went amiss.
pub fn judge(specimen: &Specimen) -> (Verdict, String) {
    let scratch = Scratch::with_deck(&specimen.deck);
    if let Some(points) = &specimen.points {
        scratch.write("points.csv", points);
    }
    let exit = scratch.on_deck("run", &[]);
    if exit
        .stderr
        .contains("material.2.where: this selects no point")
    {
        return (Verdict::Refused, String::new());
    }
    if !matches!(exit.status, Some(0 | 1)) {
        return (Verdict::Wrong, exit.stderr);
    }
    let (message, iterations) = (
        scratch.json("out/summary.json")["message"].clone(),
        scratch.iterations(),
    );
    let work = format!("{iterations} iterations");
    let is_overloaded = message
        .as_str()
        .is_some_and(|text| text.contains("cannot bear") || text.contains("limit load"));
    match fault(specimen, &scratch, exit.status == Some(0)) {
        Some(fault) => (Verdict::Wrong, format!("{work}; {fault}")),
        None if iterations > MOST_ITERATIONS => (Verdict::GaveUp, work),
        None if exit.status == Some(0) => match [ENERGY, ROTATION, SCATTER, ESCAPE]
            .iter()
            .find(|kind| has_warned(&scratch, kind))
        {
            Some(kind) => (Verdict::Warned, format!("{work}; {kind}")),
            None => (Verdict::Finished, work),
        },
        None if is_overloaded && specimen.control != Control::Displacement => {
            (Verdict::Overloaded, work)
        }
        None => (Verdict::GaveUp, format!("{work}; {message}")),
    }
}

fn largest(values: Vec<f64>) -> f64 {
    // Unlike `f64::max`, this keeps a NaN.
    values
        .into_iter()
        .map(f64::abs)
        .max_by(f64::total_cmp)
        .unwrap()
}

/// Whether nothing joins the grips, so that forces and energies are rounding error.
fn is_unloaded(scratch: &Scratch) -> bool {
    largest(scratch.column("out/history.csv", "residual")) == 0.0
}

fn has_warned(scratch: &Scratch, kind: &str) -> bool {
    scratch.json("out/summary.json")["warnings"]
        .to_string()
        .contains(kind)
}

/// The first check that fails.
fn fault(specimen: &Specimen, scratch: &Scratch, has_finished: bool) -> Option<&'static str> {
    let history = |name: &str| scratch.column("out/history.csv", name);
    let [ux, uy, damage] =
        ["ux", "uy", "damage"].map(|name| scratch.column("out/points.csv", name));
    let moves = || (0..ux.len()).map(|n| (ux[n].hypot(uy[n]), damage[n]));
    // Without finite kinematics, a nearly straight chain of bonds gives way by any distance.
    let is_bound = |&(_, damage): &(f64, f64)| specimen.can_buckle || damage > 0.999;
    let steps_t = specimen.control != Control::ArcLength;
    let by_grips = specimen.control == Control::Displacement;
    let checks = [
        (
            !specimen.deck.contains("'lps'") || is_stable_at_rest(scratch),
            "it is unstable at rest",
        ),
        (
            largest(history("residual")) <= TOLERANCE,
            "a step is out of balance",
        ),
        (
            !by_grips || grips_balance(scratch),
            "the forces on the grips do not cancel",
        ),
        (
            !steps_t || history("t").is_sorted_by(|a, b| a < b),
            "t does not rise",
        ),
        (
            !steps_t || !has_finished || scratch.last("t") == 1.0,
            "it has completed before the end",
        ),
        (
            is_unloaded(scratch)
                || has_warned(scratch, ENERGY)
                || largest(imbalances(scratch)) <= ENERGY_GAP,
            "the energies do not add up, and it does not say so",
        ),
        (
            history("dissipated_energy").is_sorted(),
            "the dissipation falls",
        ),
        (
            !scratch.read("out/points.csv").contains("NaN"),
            "a field is NaN",
        ),
        (
            !by_grips
                || [ROTATION, SCATTER, ESCAPE]
                    .iter()
                    .any(|kind| has_warned(scratch, kind))
                || moves()
                    .filter(is_bound)
                    .all(|(moved, _)| moved <= specimen.reach),
            "a fragment has flown off",
        ),
        (
            !specimen.has_island
                || largest([history("island.ux"), history("island.uy")].concat())
                    <= 1e-6 * largest(moves().map(|m| m.0).collect()),
            "a loose piece has moved",
        ),
    ];
    checks.iter().find(|check| !check.0).map(|check| check.1)
}

/// The dilatation of `lps` may have a negative energy. A body that this makes unstable breaks by itself.
fn is_stable_at_rest(scratch: &Scratch) -> bool {
    let deck = Deck::read(scratch.path("deck.toml")).unwrap();
    let mut job = deck.set("analysis.eigenvalues", "true").start().unwrap();
    job.step().unwrap();
    let [lowest, highest] =
        ["lowest_eigenvalue", "highest_eigenvalue"].map(|name| job.history().last(name).unwrap());
    lowest > -1e-10 * highest
}

/// Whether the reactions are in equilibrium, which does not rest on the solver's own residual. A
/// thousand points that are each out by the tolerance stay within this bound.
fn grips_balance(scratch: &Scratch) -> bool {
    let forces = |set: &str| {
        ["fx", "fy"]
            .map(|name| scratch.column("out/history.csv", &format!("{set}.{name}")))
            .concat()
    };
    let net = forces("held")
        .into_iter()
        .zip(forces("moved"))
        .map(|(a, b)| a + b);
    // A grip that is cut off from the other still strains the body if it shears.
    let history = |name: &str| scratch.column("out/history.csv", name);
    let travel = largest([history("moved.ux"), history("moved.uy")].concat());
    let scale = largest(forces("moved")).max(largest(history("strain_energy")) / travel);
    is_unloaded(scratch) || largest(net.collect()) <= 1e3 * TOLERANCE * scale
}
