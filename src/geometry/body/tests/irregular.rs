//! Irregular points: without rows, evenly spread, and in all else the lattice's.

use std::f64::consts::TAU;

use nalgebra::Vector3;

use super::*;
use crate::geometry::{Crack, Region};

fn lengths(body: &Body) -> impl Iterator<Item = f64> {
    (body.occupied()).flat_map(|slot| body.bonds.family(slot).map(|bond| bond.length))
}

#[test]
fn irregular_points_have_no_rows_and_stay_apart() {
    for (dimension, cells) in [(2, 80), (3, 20)] {
        let body = build(lattice(dimension, cells).irregular(1));
        let is_inner = |slot: &usize| {
            let x = body.cell_site(*slot).position;
            x[..dimension]
                .iter()
                .all(|x| (3.0..cells as f64 - 3.0).contains(x))
        };
        let inner: Vec<_> = body.occupied().filter(is_inner).collect();
        // The structure factor at the first Bragg peaks, over the lattice's.
        for wave in [
            [1.0, 0.0, 0.0],
            [0.0, 1.0, 0.0],
            [1.0, 1.0, 0.0],
            [0.0, 1.0, 1.0],
        ] {
            let phase =
                |&slot: &usize| TAU * Vector3::from(wave).dot(&Vector3::from(body.position(slot)));
            let sum = |part: fn(f64) -> f64| inner.iter().map(phase).map(part).sum::<f64>();
            let peak = (sum(f64::cos).hypot(sum(f64::sin)) / inner.len() as f64).powi(2);
            assert!(peak < 0.01, "{dimension}D, {wave:?}: {peak}");
        }
        // Over uniform directions the mean of e_x^4 is 3 / (d (d + 2)). A lattice's nearest
        // neighbours have 1 / d.
        let near = inner.iter().flat_map(|&slot| body.bonds.family(slot));
        let near = near.filter(|bond| bond.length < 1.3);
        let powers: Vec<_> = near
            .map(|bond| (bond.xi[0] / bond.length).powi(4))
            .collect();
        let mean = powers.iter().sum::<f64>() / powers.len() as f64;
        let uniform = 3.0 / (dimension * (dimension + 2)) as f64;
        assert!((mean - uniform).abs() < 0.01, "{dimension}D: {mean}");

        let closest = lengths(&body).fold(f64::MAX, f64::min);
        assert!(closest > 0.6, "{dimension}D: {closest}");
    }
}

#[test]
fn irregular_points_keep_the_lattices_number_outline_sets_and_sides_of_cracks() {
    let keep = |x: [f64; 3]| (x[0] - 20.0).hypot(x[1] - 20.0) > 5.0;
    let side = |x: [f64; 3]| x[1] - 4.0 > 0.25 * x[0];
    let crack = Crack::segment([-4.0, 3.0], [40.0, 14.0]);
    let domain = lattice(2, 30).keep(keep).crack(crack);
    let (regular, moved) = (build(domain.clone()), build(domain.irregular(7)));
    assert_eq!(moved.indices(), regular.indices());
    assert_eq!(moved.volumes, regular.volumes);
    assert_eq!(moved.surface(), regular.surface());
    let slots: Vec<_> = regular.occupied().collect();
    assert_eq!(moved.cell_faces(&slots), regular.cell_faces(&slots));
    let band = Region::new(|x| (x[0] - 9.5).abs() < 0.1);
    assert_eq!(moved.select(&band), regular.select(&band));

    let outline = regular.surface().unwrap();
    for slot in slots {
        let (site, x) = (regular.position(slot), moved.position(slot));
        let distance = (Vector3::from(x) - Vector3::from(site)).norm();
        assert_eq!(
            distance == 0.0,
            outline.iter().any(|face| face.slot == slot)
        );
        assert!(distance < 1.1 + 1e-12 && keep(x) && side(x) == side(site));
    }
}

#[test]
fn no_bond_between_irregular_points_crosses_a_thin_slit() {
    let body = build(
        lattice(2, 20)
            .keep(|x| (x[1] - 10.0).abs() > 0.01)
            .irregular(1),
    );
    let is_above = |index: usize| index >= 200;
    assert!(
        bonds(&body)
            .iter()
            .all(|&([a, b], _)| is_above(a) == is_above(b))
    );
}

#[test]
fn the_seed_alone_decides_the_points() {
    let points = |threads: usize, seed: u64| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        (pool.unwrap()).install(|| build(lattice(2, 100).irregular(seed)).points)
    };
    assert!(points(1, 1) == points(3, 1) && points(1, 1) != points(1, 2));
}

#[test]
fn the_points_of_a_bar_move_and_stay_apart() {
    let body = build(lattice(1, 200).irregular(1));
    assert!(body.points != build(lattice(1, 200)).points);
    assert!(lengths(&body).all(|length| length > 0.6));
}
