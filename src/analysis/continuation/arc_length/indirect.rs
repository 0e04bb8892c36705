//! Indirect displacement control (de Borst, 1987), for where the path branches or turns too tightly
//! for Newton's method.
//!
//! The displacement that the forces work through is raised a little, and t follows from it, as in a
//! stiff testing machine. The body is then minimised to the nearest stable state.

use super::finish_at;
use super::state::{ArcLengthState, CURVE_LENGTH};
use crate::analysis::implicit::Implicit;
use crate::analysis::outcome::Outcome;
use crate::analysis::system::{ControlSpring, System};
use crate::linear::vector;
use crate::{Error, Result};

/// The stiffness of the control spring over the secant stiffness of the body.
const SPRING_STIFFNESS: f64 = 30.0;
/// The displacement's part of the distance between two points of the curve.
const STEP: f64 = 0.7;
/// However few steps the user asks for, these are as short as if there were so many.
const FEWEST_STEPS: f64 = 10.0;
/// After a snap-back the displacement is small against its extent. It grows up to this much faster there.
const MOST_CATCH_UP: f64 = 2.0;
/// Newton's method starts again with this multiple of the last step.
const RESTART_SCALE: f64 = 0.5;
/// The difference in t, as a fraction of it, from which the forces are differentiated.
const DIFFERENCE: f64 = 0.001;
/// The spring is linear in t and the loads need not be, so it is set up to this many times.
const MOST_ROUNDS: usize = 8;

/// Finds and accepts the next point of the curve.
pub(super) fn advance(
    system: &mut System,
    implicit: &mut Implicit,
    state: &mut ArcLengthState,
) -> Result<()> {
    let (from, end) = (system.accepted().t, state.end());
    let growth = STEP * CURVE_LENGTH / state.steps().max(FEWEST_STEPS)
        * (state.extent[0] / state.point[0].abs()).min(MOST_CATCH_UP);
    state.indirect_steps = state.indirect_steps.saturating_sub(1);
    state.step_scale = RESTART_SCALE;
    let mut displacement = system.start().to_vec();
    let (t, outcome) = match control_spring(system, growth)? {
        // The displacement is prescribed already.
        None => {
            let t = (from * (1.0 + growth)).min(end);
            vector::scale(&mut displacement, t / from);
            system.load_to(t, &mut displacement)?;
            (t, implicit.minimise_in_stages(system, &mut displacement)?)
        }
        Some(spring) => {
            vector::scale(&mut displacement, 1.0 + growth);
            equilibrate_with(spring, system, implicit, &mut displacement)?
        }
    };
    match outcome {
        Outcome::Converged if t > end => finish_at(system, implicit, end, (t, &displacement)),
        Outcome::Converged => outcome.conclude(system, t, displacement),
        _ => Err(Error::solver(
            format!("the path could not be followed beyond t = {from:.6}"),
            "try more analysis.steps, or load by displacement with the adaptive method",
        )),
    }
}

/// A spring that moves the forces' points on by the fraction `growth`, if forces grow with t.
fn control_spring(system: &mut System, growth: f64) -> Result<Option<ControlSpring>> {
    let (t, start) = (system.accepted().t, system.start());
    system.load_to((1.0 - DIFFERENCE) * t, &mut start.to_vec())?;
    let mut pattern = system.forces().applied.clone();
    system.load_to(t, &mut start.to_vec())?;
    vector::update(
        &mut pattern,
        [&system.forces().applied, system.free()],
        move |before, [now, free]| free * (now - before) / (DIFFERENCE * t),
    );
    let travel = system.halo().dot(&pattern, &start);
    Ok((travel > 0.0).then(|| ControlSpring {
        pattern,
        target: (1.0 + growth) * travel,
        stiffness: SPRING_STIFFNESS * t / travel,
        rise: 0.0,
    }))
}

/// Brings `spring` and the body to rest, and returns the t that it then exerts.
fn equilibrate_with(
    mut spring: ControlSpring,
    system: &mut System,
    implicit: &mut Implicit,
    displacement: &mut [f64],
) -> Result<(f64, Outcome)> {
    let mut t = system.accepted().t;
    for _ in 0..MOST_ROUNDS {
        system.load_to(t, displacement)?;
        system.spring = Some(spring.clone());
        let outcome = implicit.minimise_in_stages(system, displacement);
        let rise = system.spring.take().map_or(0.0, |spring| spring.rise);
        let outcome = outcome?;
        t += rise;
        spring.target -= rise / spring.stiffness;
        system.load_to(t, displacement)?;
        if outcome != Outcome::Converged || system.measure(displacement) <= implicit.tolerance() {
            return Ok((t, outcome));
        }
    }
    Ok((t, Outcome::UnstableGrowth))
}
