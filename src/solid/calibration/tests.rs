//! Pulls the two halves of a body apart as rigid blocks, which tries the bonds through one plane alone.

use crate::geometry::{Domain, Region};
use crate::solid::test_models::block;
use crate::solid::{
    Calibration, Damage, Interface, Joints, Kinematics, Limits, Material, Problem, Solid,
};

const E: f64 = 30e3;
const STRENGTH: f64 = 3.0;
const ENERGY: f64 = 0.1;
/// The halves part at this x.
const PLANE: f64 = 8.0;

fn linear(strength: f64, fracture_energy: f64) -> Damage {
    Damage::bilinear(Limits::Strength {
        strength,
        fracture_energy,
    })
}

fn elastic() -> Material {
    Material::bond_based(E).kinematics(Kinematics::Small)
}

fn plate() -> Domain {
    block(&[16, 40])
}

fn beyond(x: f64) -> Region {
    Region::new(move |position| position[0] > x)
}

/// The displacement of a gap of `width`.
fn gap(solid: &Solid, width: f64) -> Vec<f64> {
    let (d, positions) = (solid.points().dimension(), solid.points().positions());
    let shift = |x: &[f64; 3]| {
        [f64::from(x[0] > PLANE) * width, 0.0, 0.0]
            .into_iter()
            .take(d)
    };
    positions.iter().flat_map(shift).collect()
}

fn section(solid: &Solid) -> f64 {
    solid.points().volumes().iter().sum::<f64>() / (2.0 * PLANE)
}

fn traction(solid: &mut Solid, width: f64) -> f64 {
    let force = solid.internal_force(&gap(solid, width));
    crate::linear::vector::dot(&force, &gap(solid, 1.0)) / section(solid)
}

/// The energy per area that parts the halves.
fn separation_energy(solid: &mut Solid) -> f64 {
    solid.energy(&gap(solid, 1e3)) / section(solid)
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found / expected - 1.0).abs() < tolerance,
        "{found} for {expected}"
    );
}

/// The calibration is a mean over directions, from which a lattice plane differs by a few per cent.
/// The strength is held to the 10% that the manual gives for bars.
#[test]
fn a_plane_bears_the_strength_and_takes_the_fracture_energy() {
    let limits = Limits::Strength {
        strength: STRENGTH,
        fracture_energy: 100.0 * ENERGY,
    };
    let small = |material: Material| material.kinematics(Kinematics::Small);
    let classical = Material::correspondence(E, 0.2, Default::default());
    for domain in [plate(), plate().irregular(1), block(&[16, 14, 14])] {
        for material in [
            elastic(),
            small(Material::lps(E, 0.2)),
            small(classical.clone()),
        ] {
            for law in [Damage::bilinear(limits), Damage::exponential(limits, 5.0)] {
                let problem = Problem::new(domain.clone()).material(material.clone().damage(law));
                let mut solid = problem.build().unwrap();
                // All bonds have shed their excess, and the cohesive law has hardly begun to fall.
                // A correspondence solid hands over to springs once that is accepted.
                solid.accept(&gap(&solid, 0.02));
                assert_near(traction(&mut solid, 0.02), STRENGTH, 0.1);
                assert_near(separation_energy(&mut solid), 100.0 * ENERGY, 0.05);
                let parted = gap(&solid, 1e3);
                solid.accept(&parted);
                assert_near(
                    solid.crack_area(&solid.unflatten(&parted)),
                    section(&solid),
                    0.05,
                );
            }
        }
    }
}

#[test]
fn a_strength_too_high_for_the_spacing_is_lowered_and_the_energy_kept() {
    let build = |damage| {
        Problem::new(plate())
            .material(elastic().damage(damage))
            .build()
            .unwrap()
    };
    let mut strong = build(linear(100.0 * STRENGTH, ENERGY));
    let brittle = build(Damage::brittle_by_energy(ENERGY));
    assert_eq!(strong.warnings()[0].place, "material.1.damage.strength");
    assert!(brittle.warnings().is_empty());
    assert_near(separation_energy(&mut strong), ENERGY, 0.05);
    let mut stronger = build(linear(1e4 * STRENGTH, ENERGY));
    assert_eq!(traction(&mut strong, 2e-3), traction(&mut stronger, 2e-3));
}

#[test]
fn a_closed_crack_has_its_stiffness_back_unless_bonds_are_calibrated_alone() {
    for (calibration, regained) in [(Calibration::Body, 1.0), (Calibration::Bond, 0.0)] {
        let material = elastic().damage(linear(STRENGTH, ENERGY).calibration(calibration));
        let mut solid = Problem::new(plate()).material(material).build().unwrap();
        let whole = traction(&mut solid, -1e-5);
        solid.accept(&gap(&solid, 1e3));
        assert!((traction(&mut solid, -1e-5) / whole - regained).abs() < 1e-9);
        assert_eq!(traction(&mut solid, 1e-5), 0.0);
    }
}

#[test]
fn a_joint_takes_the_lower_strength_and_the_lower_fracture_energy() {
    let problem = Problem::new(plate())
        .material(elastic().damage(linear(STRENGTH, 300.0 * ENERGY)))
        .material(
            elastic()
                .damage(linear(2.0 * STRENGTH, 100.0 * ENERGY))
                .within(beyond(PLANE)),
        );
    let mut solid = problem.build().unwrap();
    assert_near(traction(&mut solid, 0.02), STRENGTH, 0.1);
    assert_near(separation_energy(&mut solid), 100.0 * ENERGY, 0.05);
}

/// The layer is one cell thick, so that the longer bonds have no end in it.
#[test]
fn a_thin_weak_layer_parts_a_body_that_cannot_fail_itself() {
    let layered = |damage: Damage| {
        let layer = Region::new(|x| (x[0] - PLANE - 0.5).abs() < 0.5);
        Problem::new(plate())
            .material(elastic())
            .material(elastic().damage(damage).within(layer))
    };
    let weak = linear(STRENGTH, ENERGY);
    let energy = |problem: Problem| separation_energy(&mut problem.build().unwrap());
    assert_near(energy(layered(weak.clone())), ENERGY, 0.05);
    assert!(energy(layered(weak.clone()).joints(Joints::BothEnds)) > 1e6 * ENERGY);
    assert!(energy(layered(weak.within(beyond(PLANE)))) > 1e6 * ENERGY);
}

#[test]
fn an_interface_replaces_the_laws_of_the_materials() {
    for factor in [0.3, 3.0] {
        let before = Region::new(|x| x[0] < PLANE);
        let interface =
            Interface::between(before, beyond(PLANE), linear(STRENGTH, factor * ENERGY));
        let problem = Problem::new(plate()).material(elastic().damage(linear(STRENGTH, ENERGY)));
        let mut solid = problem.interface(interface).build().unwrap();
        assert_near(separation_energy(&mut solid), factor * ENERGY, 0.05);
    }
}

/// The fracture energy rises linearly along the plane, so its mean is that at the middle.
#[test]
fn graded_constants_are_taken_where_the_bonds_are() {
    for calibration in [Calibration::Body, Calibration::Bond] {
        let energy = |slope: f64| {
            let law = move |y: f64| linear(STRENGTH, ENERGY * (1.0 + slope * (y - 20.0)));
            let material = move |x: [f64; 3]| elastic().damage(law(x[1]).calibration(calibration));
            separation_energy(
                &mut Problem::new(plate())
                    .graded_material(material)
                    .build()
                    .unwrap(),
            )
        };
        assert_near(energy(0.02), energy(0.0), 0.02);
    }
}

#[test]
fn a_graded_constant_out_of_range_is_named_with_its_point() {
    let material = |x: [f64; 3]| elastic().damage(linear(10.0 - x[0], ENERGY));
    let error = Problem::new(plate())
        .graded_material(material)
        .build()
        .unwrap_err()
        .to_string();
    assert!(
        error.starts_with("material.1.damage.strength: at (10.5, 0.5)"),
        "{error}"
    );
}
