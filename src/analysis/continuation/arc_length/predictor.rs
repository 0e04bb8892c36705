//! The direction in which a step sets out: that of the last step, or else the elastic response.

use super::curve::Curve;
use super::curve::Increment;
use super::loading::Loading;
use crate::analysis::implicit::Implicit;
use crate::analysis::system::System;
use crate::linear::vector;

/// A guess of the peak load, over the load at which the body starts to weaken.
const PEAK_OVER_ONSET: f64 = 1.3;
/// The first elastic response sets the units of the curve, and a slender body's reactions cancel in it.
const FIRST_ACCURACY: f64 = 1e-8;
/// Later ones are only guesses.
const LATER_ACCURACY: f64 = 1e-4;

/// The curve that starts at the accepted state, and the response to the longest step along it. Its
/// extent is guessed from the load at which the body starts to weaken, and is `steps` such steps at most.
pub(super) fn set_out(
    system: &mut System,
    implicit: &mut Implicit,
    loading: &Loading,
    steps: f64,
) -> (Curve, Increment) {
    let elastic = respond(
        system,
        implicit,
        loading,
        [0.0, loading.longest_step],
        FIRST_ACCURACY,
    );
    let mut curve = Curve::new(system, loading, &elastic);
    let onset = |scale: f64| {
        let mut displacement = elastic.displacement.clone();
        vector::scale(&mut displacement, scale);
        scale / system.utilisation(&displacement)
    };
    // Rotations make the stretches of a long increment too large, so they are taken again at the onset.
    let extent = elastic.factor * (PEAK_OVER_ONSET * onset(onset(1.0).min(1.0))).min(steps);
    curve.extent = [extent.max(curve.peak.abs()); 2];
    (curve, elastic)
}

/// What the accepted state, which is under `factor`, would do under more load if nothing softened.
pub(super) fn elastic_response(
    system: &mut System,
    implicit: &mut Implicit,
    loading: &Loading,
    factor: f64,
    curve: &Curve,
) -> Increment {
    // A large rise makes the residual of the accepted state negligible.
    respond(
        system,
        implicit,
        loading,
        [factor, curve.extent[0]],
        LATER_ACCURACY,
    )
}

/// The tangent predictor for a `rise` from `factor`. It leaves the accepted state on trial.
pub(super) fn respond(
    system: &mut System,
    implicit: &mut Implicit,
    loading: &Loading,
    [factor, rise]: [f64; 2],
    accuracy: f64,
) -> Increment {
    let start = system.start();
    let [mut displacement, mut force] = [(); 2].map(|()| start.to_vec());
    loading.apply(system, factor + rise, &mut displacement);
    implicit.follow_tangent(system, &mut displacement, accuracy);
    vector::axpy(&mut displacement, -1.0, &start);
    loading.apply(system, factor, &mut start.to_vec());
    system.evaluate(&start);
    system.tangent_product(&start, &displacement, &mut force);
    Increment {
        factor: rise,
        displacement,
        force,
    }
}

/// Takes the rigid motion of loose pieces out of `direction`: no force would bring them back.
pub(super) fn hold_fragments(system: &System, direction: &mut Increment) {
    let modes = system.rigid_body_modes(&system.pose(&system.start()));
    modes.remove_from(system.halo(), &mut direction.displacement);
}
