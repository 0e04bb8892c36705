//! The cells along bonds, against a search of all points.

use nalgebra::Vector3;

use super::*;

#[test]
fn the_cells_along_a_bond_are_the_nearest_from_either_end() {
    // Bonds pass over the corners of the missing cell, and those of four cells have ties.
    let holed = lattice(2, 9).keep(|x| (x[0] - 4.5).hypot(x[1] - 4.5) > 0.2);
    let triangles = whole_mesh(DIVISIONS[1]).domain(None);
    for domain in [
        holed.horizon(4.1),
        lattice(3, 4),
        lattice(2, 8).irregular(1),
        triangles,
    ] {
        let body = build(domain);
        let (along, at) = (body.cells_along(), |slot| {
            Vector3::from(body.position(slot))
        });
        for slot in body.occupied() {
            for far in body
                .bonds
                .family(slot)
                .map(|bond| bond.far)
                .filter(|&far| far > slot)
            {
                assert_eq!(along(slot, far), along(far, slot));
                for (part, cell) in along(slot, far).into_iter().enumerate() {
                    let x = at(slot).lerp(&at(far), (part as f64 + 0.5) / 12.0);
                    let distances = body.occupied().map(|other| (at(other) - x).norm());
                    assert!((at(cell) - x).norm() < distances.fold(f64::MAX, f64::min) + 1e-12);
                }
            }
        }
    }
}

#[test]
fn a_tie_goes_to_the_lower_index() {
    // The middles of parts 1, 4, 7 and 10 are on the faces between cells.
    let cells = build(lattice(1, 5).horizon(4.1)).cells_along()(LANES + 4, LANES);
    assert_eq!(
        cells.map(|slot| slot - LANES),
        [0, 0, 1, 1, 1, 2, 2, 2, 3, 3, 3, 4]
    );
}
