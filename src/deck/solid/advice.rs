//! Warnings about decks that run, but would spoil a study.

use nalgebra::{Matrix3, Vector3};

use super::analysis::Settings;
use crate::{
    Diagnostic, WarningKind,
    analysis::Method,
    geometry::{Body, Mesh, SurfaceCorrection},
    simulation::solid::LoadEntry,
    solid::Solid,
};

/// The points of a clamp at which its thickness is measured.
const SAMPLES: usize = 12;
/// The ratio of an element's sides from which it counts as stretched.
const STRETCHED: f64 = 2.2;
/// The same for consistent springs, which make up for a family that is short along one axis.
const STRETCHED_IF_CONSISTENT: f64 = 3.5;
/// A mesh gets a warning if more than one element in this many is stretched.
const ONE_IN: usize = 10;
/// The horizon that is advised for it, in its longest sides: a little over two.
const ADVISED_HORIZON: f64 = 2.02;
/// A clamp may be thinner than the horizon by this many point sizes, as the last bonds are cut short anyway.
const CLAMP_SLACK: f64 = 0.6;
/// A support that holds some components alone counts as a clamp from this length, in horizons.
const CLAMP_LENGTH: f64 = 1.8;
/// A clamp can be thickened if the body there is this many times as thick.
const ROOM_TO_THICKEN: f64 = 1.2;

pub(super) fn on_loading(solid: &Solid, all: &[Settings], loaded: bool) -> Option<Diagnostic> {
    let dynamic = all
        .iter()
        .any(|settings| settings.method == Method::Dynamic);
    let stepped = all.len() > 1 || all[0].steps.map_or(solid.can_fail(), |steps| steps > 1);
    let moving = dynamic && !solid.loads.velocities.is_empty();
    let loaded = loaded || solid.field_load_place().is_some();
    let (cause, cure) = if !loaded && !moving && !solid.varies_in_time() {
        (
            "nothing loads the body, and no load depends on t",
            "add a [[force]] or a [[displacement]] that grows with t",
        )
    } else if stepped && !dynamic && !solid.varies_in_time() {
        (
            "no load depends on t, so all of it acts in the first step and the others repeat it",
            "multiply a force or a displacement by t",
        )
    } else {
        return None;
    };
    Some(WarningKind::ConstantLoads.at("analysis.steps", cause, cure))
}

/// A horizon that follows the volume of a stretched element reaches too few points along it.
pub(super) fn on_elements(mesh: &Mesh, correction: SurfaceCorrection) -> Option<Diagnostic> {
    let limit = match correction {
        SurfaceCorrection::Consistent => STRETCHED_IF_CONSISTENT,
        _ => STRETCHED,
    };
    let sides = mesh.elements.iter().filter_map(|e| e.sides(&mesh.nodes));
    let stretched: Vec<_> = sides
        .filter(|[long, short]| *long > limit * short)
        .collect();
    (ONE_IN * stretched.len() > mesh.elements.len()).then(|| {
        let most = |of: fn(&[f64; 2]) -> f64| stretched.iter().map(of).fold(0.0, f64::max);
        WarningKind::StretchedElements.at(
            "domain.file",
            format!(
                "{} elements are stretched, up to {:.1} to 1, which can put the stiffness out by 10% or more",
                stretched.len(),
                most(|[long, short]| long / short)
            ),
            format!(
                "mesh with elements of even shape, or use the lps model and a horizon of {:.2e}, if the body is thicker than that",
                ADVISED_HORIZON * most(|[long, _]| *long)
            ),
        )
    })
}

/// Bonds reach through a clamp that is thinner than the horizon, so it holds less firmly than it seems.
pub(super) fn on_clamps(body: &Body, entries: &[LoadEntry]) -> Vec<Diagnostic> {
    let clamps = entries
        .iter()
        .filter(|entry| entry.place.starts_with("displacement"));
    let thin = |entry: &LoadEntry| {
        let slots = body.select(&entry.region);
        let own = &slots[..slots.partition_point(|&slot| body.halo.owns(slot))];
        let count = body.halo.count(own.len());
        let samples = own.iter().step_by(own.len().div_ceil(SAMPLES).max(1));
        let measured = samples.map(|&slot| (slot, extents(body, slot, slots.iter().copied())));
        let relative = |(slot, extents): &(usize, [f64; 2])| extents[0] / body.horizons[*slot];
        let thickest = measured.max_by(|a, b| relative(a).total_cmp(&relative(b)));
        let thickest = thickest.map(|(slot, [thickness, length])| {
            [
                thickness,
                length,
                body.horizons[slot],
                body.sizes[slot],
                extents(body, slot, body.known())[0],
            ]
        });
        let [thickness, length, horizon, size, room] =
            (body.halo.comm.all(thickest).into_iter().flatten())
                .max_by(|a, b| (a[0] / a[2]).total_cmp(&(b[0] / b[2])))?;
        let enough = horizon - CLAMP_SLACK * size;
        // A pin, a line or a small pad that holds some components only is not meant as a clamp.
        let whole = entry.components == body.dimension() && (count > 1 || body.dimension() == 1);
        let is_clamp = whole || length > CLAMP_LENGTH * horizon;

        (thickness < enough && is_clamp && room > ROOM_TO_THICKEN * thickness).then(|| {
            WarningKind::ThinClamp.at(
                format!("{}.where", entry.place),
                format!("this clamp is about {thickness:.2e} thick, thinner than the horizon {horizon:.2e}, so it is softer than a rigid grip and strains its bonds more"),
                "hold a layer one horizon deep, adding it outside the body if need be",
            )
        })
    };
    clamps.filter_map(thin).collect()
}

/// The two least widths of the points of `slots` near `centre`: those of the slab that has
/// the same second moments.
fn extents(body: &Body, centre: usize, slots: impl Iterator<Item = usize>) -> [f64; 2] {
    let (origin, reach) = (
        Vector3::from(body.position(centre)),
        2.0 * body.horizons[centre],
    );
    let (mut count, mut first, mut second) = (0.0, Vector3::zeros(), Matrix3::zeros());
    for offset in slots.map(|slot| Vector3::from(body.position(slot)) - origin) {
        if offset.norm_squared() <= reach * reach {
            count += 1.0;
            first += offset;
            second += offset * offset.transpose();
        }
    }
    let covariance = (second - first * first.transpose() / count) / count;
    let mut variances: [f64; 3] = covariance.symmetric_eigenvalues().into();
    variances.sort_unstable_by(f64::total_cmp);
    // Axes that do not exist have no variance, and come first.
    [3 - body.dimension(), (4 - body.dimension()).min(2)]
        .map(|k| (12.0 * variances[k] + body.sizes[centre].powi(2)).sqrt())
}
