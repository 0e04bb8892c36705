//! J and K at crack tips, against the formulas in Tada, Paris and Irwin's handbook and in ASTM E399.

use std::f64::consts::PI;

use peristat::{
    WarningKind,
    analysis::{Analysis, Method, Step},
    geometry::{Crack, Domain, Mesh, Plane, Region},
    solid::{
        Correspondence, CrackTips, Damage, Kinematics, Load, Material, Problem, Solid,
        StressIntensity, Traction,
    },
};

use crate::harness::repository;

const E: f64 = 1e6;
const NU: f64 = 0.2;

fn plate(width: f64, height: f64) -> Domain {
    Domain::lattice(
        [-0.5 * width, -0.5 * height],
        [0.5 * width, 0.5 * height],
        1.0,
    )
}

fn solve(problem: Problem, analysis: Analysis) -> (Solid, Vec<f64>, Step) {
    let mut run = analysis.start(problem.build().unwrap()).unwrap();
    let last = run.by_ref().last().unwrap().unwrap();
    let displacement = run.displacement();
    (run.into_solid(), displacement, last)
}

fn one_step() -> Analysis {
    Analysis::new(Method::Implicit).steps(1)
}

/// `problem` with a unit tension on its upper side, or on its lower one if `side` is -1.
fn pulled_on(problem: Problem, side: f64) -> Problem {
    let load = Load::on(Region::everywhere()).y(side);
    problem.traction(Traction::new(load).facing(move |_| [0.0, side, 0.0]))
}

fn under_tension(domain: Domain, material: Material) -> (Solid, Vec<f64>) {
    let problem = Problem::new(domain).material(material);
    let (solid, displacement, _) =
        solve([1.0, -1.0].into_iter().fold(problem, pulled_on), one_step());
    (solid, displacement)
}

fn tips(domain: Domain, material: Material) -> Vec<StressIntensity> {
    let (mut solid, displacement) = under_tension(domain, material);
    solid.stress_intensities(&displacement).unwrap()
}

/// K_I and K_II must be within 3% of the size of the `expected` pair. So must the size that J
/// gives with the plane `modulus`.
#[track_caller]
fn assert_near(case: &str, tip: &StressIntensity, expected: [f64; 2], modulus: f64) {
    let size = expected[0].hypot(expected[1]);
    let errors = [
        tip.k_i - expected[0],
        tip.k_ii - expected[1],
        (tip.j * modulus).sqrt() - size,
    ]
    .map(|error| 100.0 * error / size);
    println!("{case}: K_I, K_II and the root of J are off by {errors:.1?}%");
    assert!(errors.iter().all(|error| error.abs() < 3.0), "{case}");
}

/// Each with its plane, and its modulus E' there.
fn materials() -> [(&'static str, Material, Plane, f64); 5] {
    let (brittle, held) = (Damage::brittle_by_energy(1.0), E / (1.0 - NU * NU));
    let correspondence = Material::correspondence(E, NU, Correspondence::default());
    [
        ("bond-based", Material::bond_based(E), Plane::Stress, E),
        ("lps", Material::lps(E, NU), Plane::Strain, held),
        ("correspondence", correspondence, Plane::Stress, E),
        (
            "brittle bond-based",
            Material::bond_based(E).damage(brittle.clone()),
            Plane::Stress,
            E,
        ),
        (
            "brittle lps",
            Material::lps(E, NU).damage(brittle),
            Plane::Strain,
            held,
        ),
    ]
}

fn edge_cracked() -> (Domain, f64) {
    let (length, ratio) = (32.0, 0.4f64);
    let shape = 1.12 - 0.231 * ratio + 10.55 * ratio.powi(2) - 21.72 * ratio.powi(3)
        + 30.39 * ratio.powi(4);
    let domain = plate(80.0, 200.0).crack(Crack::segment([-40.0, 0.0], [-8.0, 0.0]));
    (domain, shape * (PI * length).sqrt())
}

#[test]
fn a_centre_crack_has_feddersens_factor_at_both_tips() {
    let expected = (PI * 10.0 / (PI * 10.0 / 80.0).cos()).sqrt();
    let domain = plate(80.0, 140.0)
        .thickness(0.01)
        .crack(Crack::segment([-10.0, 0.0], [10.0, 0.0]));
    for (name, material, plane, modulus) in materials() {
        let tips = tips(domain.clone().plane(plane), material);
        assert_eq!(
            Vec::from_iter(tips.iter().map(|tip| tip.position[0])),
            [-10.0, 10.0]
        );
        (tips.iter()).for_each(|tip| assert_near(name, tip, [expected, 0.0], modulus));
    }
}

#[test]
fn an_edge_crack_has_one_tip_with_brown_and_srawleys_factor() {
    let (domain, expected) = edge_cracked();
    for (name, material, plane, modulus) in materials() {
        let [tip] = tips(domain.clone().plane(plane), material)[..] else {
            panic!("the mouth is no tip");
        };
        assert_near(name, &tip, [expected, 0.0], modulus);
    }
}

/// The formulas are those of an infinite plate. This one's size adds about 0.6%.
#[test]
fn a_slanted_crack_has_both_modes_with_their_signs() {
    for (degrees, is_irregular) in [(30.0f64, false), (-45.0, false), (60.0, true)] {
        let ((sin, cos), half) = (degrees.to_radians().sin_cos(), 12.0);
        let crack = Crack::segment([-half * cos, -half * sin], [half * cos, half * sin]);
        let domain = plate(240.0, 240.0).crack(crack);
        let domain = if is_irregular {
            domain.irregular(1)
        } else {
            domain
        };
        let expected = [cos * cos, sin * cos].map(|part| part * (PI * half).sqrt());
        for tip in tips(domain, Material::bond_based(E)) {
            assert_near(&format!("{degrees} degrees"), &tip, expected, E);
        }
    }
}

/// The weight of the lower half puts a unit stress on the crack's plane.
#[test]
fn a_body_force_counts() {
    let (domain, expected) = edge_cracked();
    let hanging = Problem::new(domain).material(Material::bond_based(E));
    let weight = Load::on(|x: [f64; 3]| x[1] < 0.0).y(-1.0 / 100.0);
    let (mut solid, displacement, _) =
        solve(pulled_on(hanging, 1.0).body_force(weight), one_step());
    assert_near(
        "hanging",
        &solid.stress_intensities(&displacement).unwrap()[0],
        [expected, 0.0],
        E,
    );
}

#[test]
fn a_rigid_rotation_changes_nothing() {
    let domain = plate(50.0, 50.0).crack(Crack::segment([-8.0, -4.0], [8.0, 4.0]));
    let (mut solid, displacement) = under_tension(
        domain,
        Material::bond_based(E).kinematics(Kinematics::Finite),
    );
    let (sin, cos) = 0.3f64.sin_cos();
    let turn = |(x, u): (&[f64; 3], &[f64])| {
        let [a, b] = [x[0] + u[0], x[1] + u[1]];
        [cos * a - sin * b - x[0], sin * a + cos * b - x[1]]
    };
    let turned: Vec<f64> = (solid
        .points()
        .positions()
        .iter()
        .zip(displacement.chunks(2)))
    .flat_map(turn)
    .collect();
    let [before, after] = [displacement, turned].map(|u| solid.stress_intensities(&u).unwrap()[1]);
    for ratio in [
        after.j / before.j,
        after.k_i / before.k_i,
        after.k_ii / before.k_ii,
    ] {
        assert!((ratio - 1.0).abs() < 1e-4, "{before:?} {after:?}");
    }
}

const MODULUS: f64 = 3000.0;
const FRACTURE_ENERGY: f64 = 0.3;

/// The specimen of `validation/compact-tension.toml`, with its pins `opening` apart at t = 1.
fn compact_tension(material: Material, opening: f64) -> Problem {
    let mesh = Mesh::read(repository("validation/meshes/compact-tension.msh")).unwrap();
    let pin = |name: &str| mesh.region(name).unwrap();
    Problem::new(
        mesh.domain(None)
            .crack(Crack::segment([-13.0, 0.0], [25.0, 0.0])),
    )
    .material(material)
    .set("pin", pin("upper_pin"))
    .displacement(Load::on(pin("lower_pin")).x(0.0).y(0.0))
    .displacement(
        Load::on(pin("upper_pin"))
            .x(0.0)
            .y(peristat::geometry::Field::ramp(opening)),
    )
}

fn brittle() -> Material {
    let damage = Damage::brittle_by_energy(FRACTURE_ENERGY).within(|x: [f64; 3]| x[0] > 15.0);
    Material::bond_based(MODULUS).damage(damage)
}

/// For a width of 50 and a unit thickness.
fn e399(step: &Step, length: f64) -> f64 {
    let a = length / 50.0;
    let series = 0.886 + 4.64 * a - 13.32 * a * a + 14.72 * a.powi(3) - 5.6 * a.powi(4);
    step.set("pin").unwrap().force[1] / 50f64.sqrt() * (2.0 + a) * series / (1.0 - a).powf(1.5)
}

#[test]
fn a_meshed_compact_tension_specimen_has_the_standards_factor() {
    for (name, material) in [
        ("elastic", Material::bond_based(MODULUS)),
        ("brittle", brittle()),
    ] {
        let (mut solid, displacement, step) = solve(compact_tension(material, 0.05), one_step());
        let tips = solid.stress_intensities(&displacement).unwrap();
        assert_near(name, &tips[0], [e399(&step, 25.0), 0.0], MODULUS);
    }
}

/// A growing crack has about Griffith's K. Its length is checked by the area that the run reports.
#[test]
fn a_tip_is_followed_as_its_crack_grows() {
    let analysis = Analysis::new(Method::Adaptive).steps(8);
    let (mut solid, displacement, step) = solve(compact_tension(brittle(), 0.34), analysis);
    let tip = solid.stress_intensities(&displacement).unwrap()[0];
    let [x, y] = tip.position;
    assert!(x > 28.0 && y.abs() < 1.0, "{tip:?}");
    assert!((x - 25.0 - step.crack_area).abs() < 1.5, "{tip:?}");
    // Bonds soften over a horizon, of about 1 here, ahead of those that have broken.
    assert!(
        (e399(&step, x)..e399(&step, x + 1.0)).contains(&tip.k_i),
        "{tip:?}"
    );
    let griffith = (MODULUS * FRACTURE_ENERGY).sqrt();
    assert!((tip.k_i / griffith - 1.0).abs() < 0.06, "{tip:?}");
}

#[test]
fn a_tip_without_room_gets_a_warning_and_no_number() {
    let crack = Crack::segment([-4.0, 0.0], [16.0, 0.0]);
    let (mut solid, displacement) =
        under_tension(plate(40.0, 40.0).crack(crack), Material::bond_based(E));
    let tips = CrackTips::new(&solid).unwrap();
    let [warning] = tips.warnings() else {
        panic!("{:?}", tips.warnings());
    };
    assert_eq!(warning.kind, Some(WarningKind::CrowdedTip));
    assert!(warning.to_string().contains("tip2 at (16, 0)"), "{warning}");
    let found = tips.measure(&mut solid, &displacement);
    assert!(found[0].k_i > 0.0 && found[1].k_i.is_nan() && found[1].j.is_nan());
}

#[test]
fn another_material_or_crack_takes_room_and_a_joint_is_no_tip() {
    let build = |cracks: &[[[f64; 2]; 2]], stiff_from: f64| {
        let domain = (cracks.iter()).fold(plate(60.0, 60.0), |domain, ends| {
            domain.crack(Crack::segment(ends[0], ends[1]))
        });
        let stiff = Material::bond_based(2.0 * E).within(move |x: [f64; 3]| x[0] > stiff_from);
        let problem = Problem::new(domain)
            .material(Material::bond_based(E))
            .material(stiff);
        let tips = CrackTips::new(&problem.build().unwrap()).unwrap();
        (tips.count(), tips.warnings().len())
    };
    let edge = [[-30.0, 0.0], [0.0, 0.0]];
    assert_eq!(build(&[edge], 25.0), (1, 0));
    assert_eq!(build(&[edge], 4.0), (1, 1));
    assert_eq!(build(&[edge, [[5.0, -40.0], [5.0, 40.0]]], 25.0), (1, 1));
    assert_eq!(build(&[edge, [[0.0, 0.0], [10.0, 10.0]]], 25.0), (1, 0));
}

#[test]
fn a_body_without_a_tip_or_not_in_2d_is_refused() {
    let through = plate(20.0, 20.0).crack(Crack::segment([-10.0, 0.0], [15.0, 0.0]));
    for (domain, cause) in [
        (through, "no crack has an end inside"),
        (
            Domain::lattice([0.0; 3], [6.0; 3], 1.0),
            "this body is in 3D",
        ),
    ] {
        let solid = Problem::new(domain)
            .material(Material::bond_based(E))
            .build();
        let error = CrackTips::new(&solid.unwrap()).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
