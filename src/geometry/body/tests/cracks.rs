//! The bonds that cracks, seams and gaps cut.

use super::*;
use crate::geometry::Crack;

#[test]
fn bonds_through_a_tip_graze_it_but_those_through_a_joint_are_cut() {
    let segment = |from: f64, to: f64| Crack::segment([from, 6.0], [to, 6.0]);
    let cracked = lattice(2, 12).crack(segment(0.0, 6.0));
    // Of the bonds within 3.015, only the diagonals pass through a corner of a cell: two of one
    // step, and four of two.
    let body = build(cracked.clone());
    assert_eq!(count(&body, State::Grazing), 6);

    let in_two = lattice(2, 12)
        .crack(segment(0.0, 3.0))
        .crack(segment(3.0, 6.0));
    assert_eq!(bonds(&build(in_two)), bonds(&body));

    let energy = cracked.surface_correction(SurfaceCorrection::Energy);
    let energy = Body::new(&energy, &mut Vec::new()).unwrap();
    assert!(energy.partly_cut().is_empty());
    assert_eq!(count(&energy, State::Cut), count(&body, State::Cut) + 6);
}

#[test]
fn a_seam_cuts_the_bonds_that_the_same_crack_does() {
    for division in DIVISIONS {
        let crack = match division.0 {
            2 => Crack::segment([-1.0, 3.0], [4.0, 3.0]),
            _ => Crack::polygon(
                [[-1., -1.], [4., -1.], [4., 9.], [-1., 9.]].map(|[x, z]| [x, 3., z]),
            ),
        };
        let drawn = build(whole_mesh(division).domain(None).crack(crack));
        let meshed = build(seamed_mesh(division, 4.0).domain(None));
        assert!(count(&drawn, State::Cut) > 0);
        assert!(bonds(&meshed) == bonds(&drawn), "{}", division.1);
    }
}

#[test]
fn a_seam_that_is_turned_and_rounded_cuts_the_same_bonds() {
    let turned = |[x, y, z]: [f64; 3]| {
        [0.6 * x - 0.8 * y, 0.8 * x + 0.6 * y, z].map(|x| f64::from(x as f32))
    };
    let doubled = |cube: [f64; 3], x: [f64; 3]| cube[1] == 3.0 && x[1] == 3.0 && x[0] < 4.0;
    for division in [QUADRILATERALS, HEXAHEDRA] {
        let [straight, turned] = [
            seamed_mesh(division, 4.0),
            mesh(division, |_| false, doubled, turned),
        ];
        assert!(bonds(&build(turned.domain(None))) == bonds(&build(straight.domain(None))));
    }
}

#[test]
fn the_bonds_through_a_slot_are_absent_and_those_that_touch_its_corners_are_not() {
    for division in DIVISIONS {
        let slotted = mesh(
            division,
            |cube| cube[0] < 4.0 && cube[1] == 3.0,
            |_, _| false,
            |x| x,
        );
        // A bond is in the slot for those parts of its length that put it left of x = 4 and
        // between y = 3 and y = 4.
        let passes = |[a, b]: [[f64; 3]; 2]| {
            let (mut enter, mut leave) = (0.0f64, 1.0f64);
            for (axis, walls) in [(0, [-1.0, 4.0]), (1, [3.0, 4.0])] {
                let [s, t] = walls.map(|wall| (wall - a[axis]) / (b[axis] - a[axis]));
                (enter, leave) = (enter.max(s.min(t)), leave.min(s.max(t)));
            }
            leave - enter > 1e-9
        };
        let bridged = bonds(&build(slotted.domain(None).bridge_gaps(true)));
        let mut expected = bridged.clone();
        expected.retain(|(ends, _)| !passes(ends.map(|n| slotted.points.positions[n])));
        assert!(expected.len() < bridged.len());
        assert!(
            bonds(&build(slotted.domain(None))) == expected,
            "{}",
            division.1
        );
    }
}

#[test]
fn a_hanging_node_is_no_seam() {
    let domain = read(HANGING_NODE).domain(None);
    // All ten pairs of five points, from both ends.
    assert_eq!(build(domain).bonds.directed(), 20);
}

#[test]
fn a_bridged_seam_and_a_loose_part_get_warnings() {
    let domain = seamed_mesh(QUADRILATERALS, 4.0).domain(None);
    let (body, warnings) = build_with_warnings(domain.bridge_gaps(true));
    assert_eq!(
        bonds(&body),
        bonds(&build(whole_mesh(QUADRILATERALS).domain(None)))
    );
    assert!(matches!(&warnings[..], [only] if only.contains("bonds bridge that seam")));

    let bar = read("*NODE\n1, 0\n2, 1\n3, 1\n4, 2\n*ELEMENT, TYPE=T2D2\n1, 1, 2\n2, 3, 4\n");
    for parted in [seamed_mesh(HEXAHEDRA, 9.0), bar] {
        let (_, warnings) = build_with_warnings(parted.domain(None));
        assert!(matches!(&warnings[..], [only] if only.contains("no bond joins them")));
    }
}

#[test]
fn a_seam_is_drawn_once_and_by_its_rim() {
    // Four edges long, and in 3D six wide.
    for (division, pieces) in [(QUADRILATERALS, 4), (HEXAHEDRA, 2 * (4 + SIDE))] {
        let outlines = seamed_mesh(division, 4.0).domain(None).crack_outlines();
        assert_eq!(outlines.len(), pieces);
        assert!(outlines.concat().iter().all(|x| x[0] <= 4.0 && x[1] == 3.0));
    }
}
