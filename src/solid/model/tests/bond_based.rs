//! The vector kernels against a plain loop over all pairs, written from the formulas.

use super::*;
use crate::geometry::SurfaceCorrection;
use nalgebra::Vector3;
use std::f64::consts::PI;

const HORIZON: f64 = 2.6;

type Law<'a> = &'a dyn Fn(f64, f64) -> f64;

/// The force of bonds whose tension over their stiffness is `law` of their length and stretch.
fn plain_force(
    solid: &Solid,
    displacement: &[f64],
    corrected: bool,
    law: impl Fn(f64, f64) -> f64,
) -> Vec<f64> {
    let (points, d) = (solid.points(), solid.points().dimension());
    let (volumes, scale) = (points.volumes(), HORIZON.powi(d as i32 + 1));
    let micromodulus = [2.0, 9.0 / PI, 12.0 / PI][d - 1] * E / scale;
    let family = |i: usize| {
        (0..points.len()).filter_map(move |j| {
            let xi = Vector3::from(points.positions()[j]) - Vector3::from(points.positions()[i]);
            let size = 0.5 * (volumes[i].powf(1.0 / d as f64) + volumes[j].powf(1.0 / d as f64));
            let volume_fraction = ((HORIZON - xi.norm()) / size + 0.5).min(1.0);
            (i != j && xi.norm() <= HORIZON).then_some((j, xi, volume_fraction * volumes[j]))
        })
    };
    let factor = |i: usize, a: usize| {
        let moment: f64 = family(i)
            .map(|(_, xi, volume)| xi.norm() * volume * (xi[a] / xi.norm()).powi(4))
            .sum();
        [1.0, PI / 4.0, PI / 5.0][d - 1] * scale / moment
    };
    let mut force = vec![0.0; displacement.len()];
    for i in 0..points.len() {
        for (j, xi, volume) in family(i) {
            let eta = Vector3::from_fn(|a, _| {
                if a < d {
                    displacement[j * d + a] - displacement[i * d + a]
                } else {
                    0.0
                }
            });
            let (direction, stretch) = if solid.finite {
                ((xi + eta).normalize(), (xi + eta).norm() / xi.norm() - 1.0)
            } else {
                (xi.normalize(), xi.dot(&eta) / xi.norm_squared())
            };
            let squares =
                (0..d).map(|a| (2.0 * xi[a] / (xi.norm() * (factor(i, a) + factor(j, a)))).powi(2));
            let correction = if corrected {
                squares.sum::<f64>().powf(-0.5)
            } else {
                1.0
            };
            let tension = micromodulus * correction * volumes[i] * volume * law(xi.norm(), stretch);
            (0..d).for_each(|a| force[i * d + a] -= tension * direction[a]);
        }
    }
    force
}

#[test]
fn the_kernels_agree_with_a_plain_loop() {
    let [onset, critical] = [STRAIN, 2.0 * STRAIN];
    let bilinear =
        Material::bond_based(E).damage(Damage::bilinear(Limits::Stretches { onset, critical }));
    let softened = |_, s: f64| {
        if s < onset {
            s
        } else {
            onset * (critical - s).max(0.0) / (critical - onset)
        }
    };
    for cells in [&[21][..], &[9, 5], &[5, 4, 3]] {
        let d = cells.len();
        // The constant C for which rnp has the same micromodulus, by c = 4 C beta / (delta^(d + 1) omega_d).
        let (beta, c) = (
            2e3,
            E * [2.0 * 2.0, 9.0, 12.0 * 4.0 / 3.0][d - 1] / (4.0 * 2e3),
        );
        let laws: [(Material, Law); 4] = [
            (Material::bond_based(E), &|_, s| s),
            (bilinear.clone(), &softened),
            (bilinear.clone().kinematics(Kinematics::Small), &softened),
            (Material::rnp_by_constants(c, beta), &|length, s| {
                s * (-beta * length * s * s).exp()
            }),
        ];
        for (domain, corrected) in [
            (block(cells), true),
            (cloud(cells), true),
            (cloud(cells), false),
        ] {
            let correction = if corrected {
                SurfaceCorrection::Energy
            } else {
                SurfaceCorrection::None
            };
            let problem = Problem::new(domain.horizon(HORIZON).surface_correction(correction));
            for (material, law) in &laws {
                let mut solid = problem.clone().material(material.clone()).build().unwrap();
                let displacement = strained(&solid, 1.2 * STRAIN, 1);
                let expected = plain_force(&solid, &displacement, corrected, law);
                assert_close(
                    &solid.internal_force(&displacement),
                    &expected,
                    1e-11,
                    &format!("{material:?} in {d}D"),
                );
            }
        }
    }
}
