//! The rigid parts of a solid, as pictures draw them.

use super::SolidSimulation;
use crate::output::plot::Rigid;
use crate::solid::Shape;
use nalgebra::Rotation3;

impl SolidSimulation {
    /// Those that have a shape, after `magnification` times their motion up to the last row.
    pub(super) fn draw_parts(&self, magnification: f64) -> Vec<Rigid> {
        let solid = self.run.solid();
        let parts = solid.parts().iter().filter_map(|part| {
            let [translation, angles] = part
                .motion(&solid.body, self.run.accepted())
                .map(|x| x * magnification);
            let (centre, rotation) = ((part.origin + translation).into(), Rotation3::new(angles));
            Some(match part.shape? {
                Shape::Sphere { radius } => Rigid::Sphere { centre, radius },
                Shape::Cylinder { radius, axis } => Rigid::Cylinder {
                    centre,
                    radius,
                    axis: (rotation * axis).into(),
                },
                Shape::Plane { normal } => Rigid::HalfSpace {
                    point: centre,
                    normal: (rotation * normal).into(),
                },
                Shape::Box { half } => Rigid::Box {
                    centre,
                    half_sizes: half
                        .map(|half| if half.is_finite() { half } else { 0.0 })
                        .into(),
                    rotation: angles.into(),
                },
            })
        });
        parts.collect()
    }
}
