//! Bodies against the same shapes built alone, with `keep`.

use super::*;
use crate::geometry::Face;

/// The index of the point, the centre and the area of those `faces` whose part `is_wanted`.
fn listed(body: &Body, faces: Vec<Face>, is_wanted: impl Fn(usize) -> bool) -> Vec<String> {
    let wanted = faces.iter().filter(|f| is_wanted(body.part_of(f.slot)));
    let name = |f: &Face| format!("{} {:.6}{:.6}", body.site(f.slot).index, f.centre, f.area);
    let mut names: Vec<_> = wanted.map(name).collect();
    names.sort();
    names
}

#[test]
fn each_body_has_the_bonds_and_the_surface_that_it_would_have_alone() {
    let cloud = Domain::cloud(2, build(lattice(2, 6)).points.positions, vec![1.0; 36]);
    let meshes = DIVISIONS.map(|division| whole_mesh(division).domain(None).horizon(2.5));
    let domains = [lattice(1, 6), lattice(2, 6), lattice(3, 6), cloud];
    for domain in domains.into_iter().chain(meshes) {
        let both = build(domain.clone().body(|x: [f64; 3]| x[0] > 3.0));
        assert_eq!(both.parts(), 2);
        let mut expected = Vec::new();
        for part in 0..2 {
            let alone = build(
                domain
                    .clone()
                    .keep(move |x| usize::from(x[0] > 3.0) == part),
            );
            expected.extend(bonds(&alone));
            assert_eq!(
                listed(&both, both.surface().unwrap(), |other| other == part),
                listed(&alone, alone.surface().unwrap(), |_| true)
            );
        }
        expected.sort_unstable();
        assert_eq!(bonds(&both), expected);
    }
}

#[test]
fn no_bond_passes_through_another_body() {
    let layer = |x: [f64; 3]| (x[0] - 5.5).abs() < 0.5;
    for domain in [lattice(2, 12), lattice(2, 12).irregular(1)] {
        let body = build(domain.body(layer));
        let column = |index: usize| (index % 12).cmp(&5);
        assert!(
            bonds(&body)
                .iter()
                .all(|([a, b], _)| column(*a) == column(*b))
        );
        assert_eq!(count(&body, State::Cut), 0);
        let faces = body.cell_faces(&body.occupied().collect::<Vec<_>>());
        assert_eq!(faces.len(), 4 * 12 + 4 * 12);
    }
}

#[test]
fn a_seam_between_two_bodies_is_their_surface_and_no_crack() {
    let domain = seamed_mesh(QUADRILATERALS, 7.0).domain(None);
    let body = build(domain.body(|x: [f64; 3]| x[1] > 3.0));
    assert_eq!(count(&body, State::Cut), 0);
    assert_eq!(body.surface().unwrap().len(), 6 * SIDE);
}
