//! The correspondence model against exact values and those of an independent prototype.

use super::*;
use crate::geometry::{SurfaceCorrection, VolumeCorrection};
use approx::assert_relative_eq;
use faer::{Mat, Side};

const CURES: [Stabilization; 2] = [Stabilization::Penalty(1.0), Stabilization::BondAssociated];

/// The prototype's setting: linear plane strain, plain weights, and whole cells out to three spacings.
fn patch(cells: &[usize], settings: Correspondence) -> Solid {
    let domain = block(cells)
        .plane(Plane::Strain)
        .horizon(3.001)
        .surface_correction(SurfaceCorrection::Energy)
        .volume_correction(VolumeCorrection::None);
    let material = Material::correspondence(E, 0.3, settings.law(ElasticLaw::Linear));
    Problem::new(domain).material(material).build().unwrap()
}

fn cured(stabilization: Stabilization) -> Correspondence {
    Correspondence::default().stabilization(stabilization)
}

/// The eigenvalues of the stiffness, in rising order, with the first `held` unknowns left out.
fn eigenvalues(solid: &mut Solid, held: usize) -> Vec<f64> {
    let (matrix, free) = (
        solid.tangent(&vec![0.0; solid.unknowns()]),
        solid.unknowns() - held,
    );
    let dense = Mat::from_fn(free, free, |i, j| {
        matrix.get(held + i, held + j).copied().unwrap_or(0.0)
    });
    dense.self_adjoint_eigenvalues(Side::Lower).unwrap()
}

#[test]
fn the_tangent_holds_at_ten_per_cent_strain() {
    for_all(|case, solid, what| {
        if case.name.starts_with("correspondence") && !solid.can_fail() {
            let (displacement, direction) = (strained(solid, 0.1, 1), scatter(solid.unknowns(), 2));
            let expected = differences(solid, &displacement, &direction, 1e-6);
            assert_close(
                &product(solid, &displacement, &direction),
                &expected,
                1e-7,
                what,
            );
        }
    });
}

#[test]
fn only_a_cure_resists_the_checkerboard() {
    // 800/17 is exact; the last value is the prototype's.
    for (cure, expected) in [
        (Stabilization::Penalty(0.0), 0.0),
        (CURES[0], 800.0 / 17.0),
        (CURES[1], 40.723982),
    ] {
        let mut solid = patch(&[15, 15], cured(cure));
        let force = solid.internal_force(&field(&solid, |[x, y, _]| {
            [1.0 - 2.0 * ((x + y - 1.0) % 2.0), 0.0, 0.0]
        }));
        let centre = 2 * nearest(&solid, [7.5, 7.5, 0.0]);
        assert_relative_eq!(norm(&force[centre..centre + 2]), expected, epsilon = 1e-6);
    }
}

#[test]
fn a_free_patch_has_three_rigid_modes_and_the_prototypes_fourth() {
    let fourths = [
        (Stabilization::Penalty(0.0), 0.022459),
        (Stabilization::Penalty(0.1), 3.616711),
        (CURES[0], 4.686381),
        (CURES[1], 4.317836),
    ];
    for (cure, fourth) in fourths {
        let values = eigenvalues(&mut patch(&[12, 12], cured(cure)), 0);
        assert!(norm(&values[..3]) < 1e-10, "{cure:?}: {:?}", &values[..3]);
        assert_relative_eq!(values[3], fourth, max_relative = 1e-4);
    }
}

#[test]
fn a_bar_has_the_prototypes_frequencies() {
    // Length 10, 41 points, density 0.01, one end fixed. The exact ones are 15.708 and 47.124.
    for (boundary_weights, expected, tolerance) in [
        (false, [15.4247, 46.1052], 1e-4),
        (true, [15.6788, 47.0104], 1e-4),
    ] {
        let values = eigenvalues(
            &mut patch(&[41], cured(CURES[0]).boundary_weights(boundary_weights)),
            1,
        );
        for (value, expected) in values.iter().zip(expected) {
            assert_relative_eq!(
                (value / 0.01).sqrt() / 0.25,
                expected,
                max_relative = tolerance
            );
        }
    }
}

#[test]
fn boundary_weights_put_a_uniform_stress_on_the_end_point() {
    let mut solid = patch(&[41], cured(CURES[0]).boundary_weights(true));
    let force = solid.internal_force(&field(&solid, |x| x.map(|x| x / E)));
    // From the prototype.
    for (found, expected) in force
        .iter()
        .zip([-1.0, -0.213, 0.035, 0.096, 0.058, 0.022, 0.003])
    {
        assert_relative_eq!(*found, expected, epsilon = 1e-3);
    }
}

#[test]
fn a_uniform_deformation_has_the_classical_stress() {
    // Closed forms for F = diag(1.3, 1, 1) with lambda = mu = 40: the Kirchhoff stresses xx and yy.
    let (green, log) = (0.345, 1.3f64.ln());
    let laws = [
        (ElasticLaw::Linear, [120.0 * 0.3, 40.0 * 0.3]),
        (ElasticLaw::StVenant, [1.69 * 120.0 * green, 40.0 * green]),
        (ElasticLaw::NeoHookean, [40.0 * (0.69 + log), 40.0 * log]),
    ];
    for (law, expected) in laws {
        let material = Material::correspondence(E, 0.25, Correspondence::default().law(law));
        let mut solid = Problem::new(cloud(&[4, 3, 3]))
            .material(material)
            .build()
            .unwrap();
        for stress in solid
            .fields(&field(&solid, |[x, ..]| [0.3 * x, 0.0, 0.0]))
            .stress
        {
            assert_close(&stress[..2], &expected, 1e-12, &format!("{law:?}"));
        }
    }
}

#[test]
fn points_fade_out_as_their_families_become_flat() {
    for cure in CURES {
        let material = Material::correspondence(E, 0.3, cured(cure).law(ElasticLaw::NeoHookean));
        let damage = Damage::bilinear(Limits::Stretches {
            onset: 0.01,
            critical: 0.02,
        });
        let mut solid = Problem::new(block(&[8, 9]))
            .material(material.damage(damage))
            .build()
            .unwrap();
        let stiffest = |solid: &mut Solid| eigenvalues(solid, 0).pop().unwrap();
        let whole = stiffest(&mut solid);
        // Rows are drawn apart until each is a chain on its own.
        for strain in [0.015, 0.03, 0.08, 0.15, 0.19, 0.3] {
            solid.accept(&field(&solid, |[_, y, _]| [0.0, strain * y, 0.0]));
            assert!(stiffest(&mut solid) < 1.1 * whole, "{cure:?} at {strain}");
        }
        let anything = strained(&solid, 0.005, 1);
        assert_eq!(norm(&solid.internal_force(&anything)), 0.0);
    }
}

#[test]
fn a_body_that_is_one_point_thick_is_warned_of() {
    let material = Material::correspondence(E, 0.3, Correspondence::default());
    let solid = Problem::new(block(&[5, 4, 1]))
        .material(material)
        .build()
        .unwrap();
    let names_them = |warning: &crate::Diagnostic| {
        warning
            .to_string()
            .contains("20 correspondence points bear no stress")
    };
    assert!(solid.warnings().iter().any(names_them));
}
