//! Surfaces against the divergence theorem, and against the areas of the shapes.

use approx::assert_abs_diff_eq;
use nalgebra::{Matrix3, Vector3};

use super::*;
use crate::geometry::Crack;

/// The area of the surface, which must be closed to rounding.
fn area(domain: Domain) -> f64 {
    let body = build(domain);
    let faces = body.surface().unwrap();
    let net: Vector3<f64> = faces.iter().map(|face| face.area).sum();
    let mut moment: Matrix3<f64> = faces.iter().map(|f| f.centre * f.area.transpose()).sum();
    (0..body.dimension()).for_each(|a| moment[(a, a)] -= body.sum(&body.volumes));
    assert!(net.amax() < 1e-10 && moment.amax() < 1e-9, "{net} {moment}");
    faces.iter().map(|face| face.area.norm()).sum()
}

#[test]
fn a_slit_in_a_lattice_has_two_faces_and_a_crack_none() {
    for points in [|domain| domain, |domain: Domain| domain.irregular(1)] {
        assert_eq!(area(points(lattice(1, 20).area(0.5))), 1.0);
        assert_eq!(area(points(lattice(3, 9))), 6.0 * 81.0);
        let plate = points(lattice(2, 10).thickness(2.0));
        let crack = Crack::segment([0.0, 5.0], [4.0, 5.0]);
        assert_eq!(area(plate.clone().crack(crack)), 80.0);
        let slit = plate.keep(|x| x[0] > 4.0 || (x[1] - 5.0).abs() > 0.1);
        assert_eq!(area(slit), 80.0 + 16.0);
    }
}

#[test]
fn a_mesh_has_the_faces_that_keep_exposes_and_not_those_of_a_seam() {
    for division in DIVISIONS {
        let side = SIDE as f64;
        let (outer, depth) = [(4.0 * side, 1.0), (6.0 * side * side, side)][division.0 - 2];
        let seamed = seamed_mesh(division, 4.0).domain(None);
        assert_abs_diff_eq!(area(seamed.clone()), outer, epsilon = 1e-9);
        // The lower half has a lip of the seam on its surface.
        let half = seamed.keep(|x| x[1] < 3.0);
        let expected = 3.0 * side * depth + (division.0 - 2) as f64 * side * side;
        assert_abs_diff_eq!(area(half), expected, epsilon = 1e-9);
    }
    assert_abs_diff_eq!(area(read(HANGING_NODE).domain(Some(2.0))), 24.0);
}

#[test]
fn warped_and_tapered_faces_close_too() {
    let tapered = |[x, y, z]: [f64; 3]| [x * (1.0 + 0.1 * z), y, z];
    let warped = |[x, y, z]: [f64; 3]| [x, y, z * (1.0 + 0.02 * x * y)];
    for warp in [tapered, warped] {
        let domain = mesh(HEXAHEDRA, |_| false, |_, _| false, warp).domain(None);
        // Either is the cube and more.
        assert!(area(domain) > 6.0 * (SIDE * SIDE) as f64);
    }
}

#[test]
fn a_bare_cloud_has_a_surface_if_it_is_a_lattice() {
    let rounded = |x: f64| (x / 3.0 * 1e4).round() / 1e4;
    let sites = build(lattice(2, 10)).points.positions.into_iter();
    let cloud = Domain::cloud(
        2,
        sites.map(|x| x.map(rounded)).collect(),
        vec![1.0 / 9.0; 100],
    );
    assert_eq!(build(cloud).surface().map(|faces| faces.len()), Some(40));

    let triangles = whole_mesh(DIVISIONS[1]).points;
    let cloud = Domain::cloud(2, triangles.positions, triangles.volumes);
    assert_eq!(build(cloud).surface(), None);
}
