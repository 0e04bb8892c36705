//! The area of a slanted or curved surface that a lattice follows in steps.

use super::{Body, Face};
use nalgebra::Vector3;

/// In point sizes: the faces within this distance give the direction of the true surface.
const REACH: f64 = 2.3;

impl Body {
    /// The part of the true surface that each of the exposed `faces` stands for. All processes must
    /// call this.
    ///
    /// The steps around a disc are 27% longer than its edge. But their area vectors add up to the edge's,
    /// so each face is scaled by the length of the sum of those near it, over their area.
    pub(crate) fn unstepped_areas(&self, faces: &[Face]) -> Vec<f64> {
        if !self.has_cubic_cells() {
            return faces.iter().map(|face| face.area.norm()).collect();
        }
        let side_of = |face: &Face| {
            let axis = face.area.iamax();
            2 * axis + usize::from(face.area[axis] > 0.0)
        };
        let (slots, sides) = (self.slots(), 2 * self.dimension());
        let mut areas = vec![0.0; sides * slots];
        for face in self.cell_faces(&self.occupied().collect::<Vec<_>>()) {
            areas[side_of(&face) * slots + face.slot] = face.area.sum();
        }
        self.halo.exchange(&mut areas);
        let scaled = |face: &Face| {
            let (own, size) = (side_of(face), self.sizes[face.slot]);
            let beyond =
                face.area.sum().signum() * (face.centre[own / 2] - self.bounds[own % 2][own / 2]);
            // The sides of the box are flat up to its corners.
            if beyond > 0.0 {
                return face.area.norm();
            }
            let family = self.bonds.whole_family(face.slot);
            let near = family
                .filter(|bond| bond.length < REACH * size)
                .map(|bond| bond.far);
            let mut normal = Vector3::<f64>::zeros();
            for slot in near.chain([face.slot]) {
                // The far side of a thin wall is another surface.
                for side in (0..sides).filter(|&side| side != own ^ 1) {
                    normal[side / 2] += areas[side * slots + slot];
                }
            }
            face.area.norm() * normal.norm() / normal.lp_norm(1)
        };
        faces.iter().map(scaled).collect()
    }
}
