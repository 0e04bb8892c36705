//! Bodies, and packings of grains.

use std::f64::consts::{PI, SQRT_2};

use peristat::{
    geometry::{Domain, GrainShape, Grains},
    solid::{Material, Problem, Solid},
};

use crate::harness::{Scratch, plate_mesh};

fn build(domain: Domain) -> Solid {
    let solid = Problem::new(domain)
        .material(Material::bond_based(1e3))
        .build()
        .unwrap();
    assert!(solid.warnings().is_empty(), "{:?}", solid.warnings());
    solid
}

fn square(side: f64) -> Domain {
    Domain::lattice([0.0; 2], [side; 2], 1.0)
}

/// The positions of each body's points.
fn members(solid: &Solid) -> Vec<Vec<[f64; 3]>> {
    let bodies = solid.bodies();
    let mut members = vec![Vec::new(); bodies.iter().max().unwrap() + 1];
    for (body, x) in bodies.into_iter().zip(solid.points().positions()) {
        members[body].push(*x);
    }
    members
}

/// The largest force on a point that `is_watched`, when each moves by `displacement` of its body and place.
fn largest_force(
    solid: &mut Solid,
    displacement: impl Fn(usize, [f64; 3]) -> [f64; 2],
    is_watched: impl Fn([f64; 3]) -> bool,
) -> f64 {
    let (bodies, positions) = (solid.bodies(), solid.points().positions().to_vec());
    let moved: Vec<f64> = (bodies.iter().zip(&positions))
        .flat_map(|(&body, &x)| displacement(body, x))
        .collect();
    let forces = solid.internal_force(&moved);
    let watched = positions
        .iter()
        .zip(forces.chunks(2))
        .filter(|(x, _)| is_watched(**x));
    watched.map(|(_, f)| f[0].hypot(f[1])).fold(0.0, f64::max)
}

/// The left one of two bodies, with a unit tension on its outer face and on that which they share.
const TWO_BODIES: &str = r#"format = 2
[domain]
box = [[0, 0], [2, 0.5]]
spacing = 0.025

[[body]]
where = "x > 1"

[[material]]
youngs_modulus = 1e6

[[traction]]
where = "x < 1"
normal = [1, 0]
x = "t"

[[traction]]
where = "x < 1"
normal = [-1, 0]
x = "-t"

[analysis]
steps = 1
"#;

#[test]
fn a_traction_on_the_face_between_two_bodies_stresses_one_of_them_evenly() {
    let lattice = "box = [[0, 0], [2, 0.5]]\nspacing = 0.025";
    for domain in [
        lattice,
        &format!("{lattice}\npoints = 'irregular'"),
        "file = 'plate.msh'",
    ] {
        let scratch = Scratch::with_deck(&TWO_BODIES.replace(lattice, domain));
        scratch.write("plate.msh", plate_mesh(3.0));
        scratch.on_deck("run", &[]).succeeds();
        let [x, stress, damage] =
            ["x", "sxx", "damage"].map(|name| scratch.column("out/points.csv", name));
        for (x, stress) in x.iter().zip(stress) {
            assert!(
                (stress - f64::from(*x < 1.0)).abs() < 0.01,
                "{domain}: {stress} at {x}"
            );
        }
        assert!(damage.iter().all(|&damage| damage == 0.0));
    }
}

#[test]
fn a_body_has_the_strength_that_it_has_alone() {
    let history = |settings: &[&str], deck: &str| {
        let scratch = Scratch::with_deck(deck);
        let law = "material.damage={ law = 'bilinear', strength = 0.9, fracture_energy = 1e-5 }";
        let method = ["analysis.method=arc-length", "analysis.steps=12"];
        scratch
            .on_deck("run", &[settings, &[law], &method].concat())
            .succeeds();
        scratch
            .column("out/history.csv", "t")
            .into_iter()
            .fold(0.0, f64::max)
    };
    let alone = history(
        &["domain.keep='x < 1'"],
        &TWO_BODIES.replace("[[body]]\nwhere = \"x > 1\"", ""),
    );
    let beside = history(&[], TWO_BODIES);
    assert!(
        (beside / alone - 1.0).abs() < 0.01 && (beside / 0.9 - 1.0).abs() < 0.1,
        "{beside} {alone}"
    );
}

#[test]
fn the_later_body_wins_and_one_without_points_is_refused() {
    let solid = build(
        square(30.0)
            .body(|x: [f64; 3]| x[0] > 10.0)
            .body(|x: [f64; 3]| x[0] > 18.0),
    );
    assert_eq!(
        Vec::from_iter(members(&solid).iter().map(Vec::len)),
        [300, 240, 360]
    );
    let scratch = Scratch::with_deck(TWO_BODIES);
    (scratch.on_deck("check", &["body.2.where='x > 3'"]))
        .ends(2, &["body.2.where", "selects no point"]);
    (scratch.on_deck("check", &["body.2.where='x > 0.5'"]))
        .ends(2, &["body.1.where", "later bodies"]);
}

/// The areas are those of the figures. A polygon's is the mean over its random corners.
#[test]
fn each_shape_has_its_area() {
    let (radius, inner) = (40.0, 0.2f64);
    for (shape, area, tolerance) in [
        (GrainShape::Disc, PI, 0.01),
        (GrainShape::Square, 2.0, 0.01),
        (GrainShape::RING, PI * (1.0 - 0.6 * 0.6), 0.01),
        (
            GrainShape::PLUS,
            inner * inner * (4.0 * (2.0 / (inner * inner) - 1.0).sqrt() - 2.0),
            0.01,
        ),
        (
            GrainShape::POLYGON,
            10.0 * 0.8 * 0.8 * (PI / 10.0).sin(),
            0.15,
        ),
    ] {
        let solid = build(square(84.0).grains(Grains::single(shape, [42.0; 2], radius).angle(0.4)));
        let ratio = solid.points().len() as f64 / (area * radius * radius);
        assert!((ratio - 1.0).abs() < tolerance, "{shape:?}: {ratio}");
    }
    for (shape, volume) in [
        (GrainShape::Disc, 4.0 * PI / 3.0),
        (GrainShape::Square, 8.0 / 27f64.sqrt()),
    ] {
        let grain = Grains::single(shape, [9.0; 3], 8.6).angle(0.4);
        let points = build(Domain::lattice([0.0; 3], [18.0; 3], 1.0).grains(grain))
            .points()
            .len();
        assert!(
            (points as f64 / (volume * 8.6f64.powi(3)) - 1.0).abs() < 0.03,
            "{shape:?}: {points}"
        );
    }
}

/// Bhattacharya and Lipton's packing fills 0.69, and 0.80 once it is optimised.
#[test]
fn a_hundred_discs_fill_their_box_densely_and_no_bond_joins_two() {
    let mut solid = build(square(140.0).grains(Grains::packed(GrainShape::Disc).count(100)));
    assert_eq!(members(&solid).len(), 100);
    let filled = solid.points().len() as f64 / (140.0 * 140.0);
    assert!(filled > 0.78, "{filled}");
    assert_eq!(
        largest_force(&mut solid, |body, _| [body as f64, 0.0], |_| true),
        0.0
    );
}

#[test]
fn a_packing_keeps_its_radius_gap_and_box_and_is_drawn_from_its_seed() {
    let packing = Grains::packed(GrainShape::Disc)
        .radius(6.0)
        .spread(0.0)
        .gap(2.0)
        .within([10.0, 0.0], [80.0, 60.0]);
    let [one, same, other] =
        [1, 1, 2].map(|seed| members(&build(square(80.0).grains(packing.clone().seed(seed)))));
    assert!(one == same && one != other);
    // With half the gap around each, they should fill as much as the packing of the paper does.
    assert!(
        one.len() as f64 * PI * 49.0 / (72.0 * 62.0) > 0.69,
        "{}",
        one.len()
    );
    for (n, grain) in one.iter().enumerate() {
        assert!((grain.len() as f64 / (36.0 * PI) - 1.0).abs() < 0.07);
        assert!(grain.iter().all(|x| x[0] > 10.0 && x[1] < 60.0));
        let is_apart = |y: &[f64; 3]| grain.iter().all(|x| (x[0] - y[0]).hypot(x[1] - y[1]) > 2.0);
        assert!(one[..n].iter().flatten().all(is_apart));
    }
}

#[test]
fn a_packing_makes_way_for_a_body_and_a_single_grain() {
    let domain = square(70.0)
        .grains(Grains::packed(GrainShape::Square).count(25))
        .grains(Grains::single(GrainShape::Square, [35.0; 2], 10.0 * SQRT_2))
        .body(|x: [f64; 3]| x[1] < 4.0);
    let members = members(&build(domain.irregular(1)));
    assert_eq!([members[0].len(), members[1].len()], [4 * 70, 20 * 20]);
    assert!((8..25).contains(&(members.len() - 2)), "{}", members.len());
}

/// Lifting what is above the notch must pull on nothing along its lower lip, one cell away.
#[test]
fn a_notched_square_has_no_bond_across_the_notch() {
    let whole = square(40.0).grains(Grains::single(GrainShape::Square, [20.0; 2], 15.0 * SQRT_2));
    let notched = whole
        .clone()
        .keep(|x| x[0] > 20.0 || (x[1] - 20.5).abs() > 0.5);
    let [whole, notched] = [whole, notched].map(|domain| {
        let lift = |_, x: [f64; 3]| [0.0, 1e-3 * f64::from(x[1] > 20.0)];
        largest_force(&mut build(domain), lift, |x| x[0] < 18.0)
    });
    assert!(whole > 0.0 && notched == 0.0, "{whole} {notched}");
}

const BED: &str = r#"format = 2
[domain]
box = [[0, 0], [60, 60]]
spacing = 1
seed = 3

[[grains]]
shape = "ring"
count = 4

[[material]]
youngs_modulus = 1e3
density = 1

[[initial_velocity]]
x = 1

[analysis]
method = "dynamic"
"#;

#[test]
fn a_deck_packs_grains_and_refuses_those_that_cannot_be() {
    let scratch = Scratch::with_deck(BED);
    let exit = scratch.on_deck("check", &[]).succeeds();
    assert!(!exit.stderr.contains("warning"), "{}", exit.stderr);
    let single = "{ centre = [30, 30], radius = 9 }";
    for (settings, parts) in [
        (
            &["grains.count=30"][..],
            &["grains.1.count", "too small for the spacing", "wall"][..],
        ),
        (&["grains.count=1e15"], &["grains.1.count"]),
        (&["grains.count=0"], &["grains.1.count"]),
        (&["grains.radius=16"], &["grains.1.radius", "no room for 4"]),
        (&["grains.gap=100"], &["grains.1.gap", "no room"]),
        (&["grains.spread=1"], &["grains.1.spread"]),
        (
            &["grains.inner_radius=2"],
            &["grains.1.inner_radius", "fraction"],
        ),
        (&["grains.arm_width=0.3"], &["unknown key `arm_width`"]),
        (
            &["grains.box=[[0, 0], [70, 60]]"],
            &["grains.1.box", "within the domain's"],
        ),
        (
            &["grains.1={ shape = 'disc' }"],
            &["grains.1", "`count` or its `radius`"],
        ),
        (
            &["grains.centre=[30, 30]", "grains.radius=9"],
            &["grains.1.count", "places one grain"],
        ),
        (
            &["grains.2={ count = 3 }"],
            &["grains.2", "overlaps that of grains.1"],
        ),
        (
            &["grains.1={ centre = [300, 0], radius = 9 }"],
            &["grains.1", "no grain with any point"],
        ),
        (
            &[&format!("grains.1={single}"), &format!("grains.2={single}")],
            &["grains.2", "overlaps another"],
        ),
        (
            &["domain.box=[[0, 0, 0], [30, 30, 30]]"],
            &["grains.1.shape", "2D only"],
        ),
        (&["domain.box=[[0], [30]]"], &["grains.1", "2D or 3D"]),
    ] {
        scratch.on_deck("check", settings).ends(2, parts);
    }
}
