//! The plastic law of a correspondence solid against closed forms, with Fan and Li's (2017) soils.

use super::*;
use crate::solid::{Cap, Hardening};
use approx::assert_relative_eq;
use faer::{Mat, Side};
use nalgebra::{Matrix3, Rotation3, Unit, Vector3};

/// In kPa, with a Poisson's ratio of a quarter.
const MODULUS: f64 = 98.5e3;
const BULK: f64 = MODULUS / 1.5;
const SHEAR: f64 = MODULUS / 2.5;

fn soil(law: Correspondence) -> Material {
    Material::correspondence(MODULUS, 0.25, law)
}

fn cone(plasticity: Plasticity) -> Correspondence {
    Correspondence::default().plasticity(plasticity)
}

fn uncapped() -> Material {
    soil(cone(Plasticity::mohr_coulomb(10.0, 0.74))).hardening(Hardening::of_cohesion(200.0))
}

/// Its cone has a cohesion of 100 at an angle of 0.35.
fn capped(dilatancy_angle: f64, cap: Cap) -> Solid {
    let plasticity = Plasticity::mohr_coulomb(100.0, 0.35).dilatancy_angle(dilatancy_angle);
    cube(soil(cone(plasticity).cap(cap)).kinematics(Kinematics::Small))
}

/// The paper's A and B, for which the cone is `|s| = A c - B p`.
fn slopes(angle: f64) -> [f64; 2] {
    [angle.cos(), angle.sin()].map(|part| 2.0 * 6f64.sqrt() * part / (3.0 - angle.sin()))
}

/// The norm of the deviator on that of [`capped`].
fn height(mean: f64) -> f64 {
    let [a, b] = slopes(0.35);
    100.0 * a - b * mean
}

fn cube(material: Material) -> Solid {
    let problem = Problem::new(block(&[4, 4, 4]).horizon(2.01));
    problem.material(material).build().unwrap()
}

fn uniform(solid: &Solid, gradient: Matrix3<f64>) -> Vec<f64> {
    field(solid, |x| (gradient * Vector3::from(x)).into())
}

fn simple_shear(amount: f64) -> Matrix3<f64> {
    Vector3::x() * Vector3::y().transpose() * amount
}

/// That of the corner, whose family is the least complete.
fn stress(solid: &mut Solid, displacement: &[f64]) -> Matrix3<f64> {
    let [xx, yy, zz, xy, yz, xz] = solid.fields(displacement).stress[0];
    Matrix3::new(xx, xy, xz, xy, yy, yz, xz, yz, zz)
}

/// The mean stress, and the norm of the deviator.
fn invariants(stress: Matrix3<f64>) -> [f64; 2] {
    let mean = stress.trace() / 3.0;
    [mean, (stress - Matrix3::identity() * mean).norm()]
}

/// The strain that would have these, were it elastic.
fn strain_for([mean, norm]: [f64; 2]) -> Matrix3<f64> {
    Matrix3::identity() * (mean / (3.0 * BULK)) + simple_shear(norm / (2f64.sqrt() * SHEAR))
}

fn returned(solid: &mut Solid, trial: [f64; 2]) -> [f64; 2] {
    invariants(stress(solid, &uniform(solid, strain_for(trial))))
}

/// Trial stresses all round the surface of [`capped`], from just outside it to far away.
fn trials() -> impl Iterator<Item = [f64; 2]> {
    let angles = (0..=24).map(|n| f64::from(n) * std::f64::consts::PI / 24.0);
    angles.flat_map(|angle| {
        [1e3, 4e3, 1e5].map(|size| [size * angle.cos() - 250.0, size * angle.sin()])
    })
}

#[test]
fn a_rigid_rotation_in_one_step_turns_the_stress_and_the_forces() {
    let mut solid = cube(uncapped());
    let start = strained(&solid, 0.01, 1);
    solid.accept(&start);
    let (before, forces) = (stress(&mut solid, &start), solid.internal_force(&start));
    let axis = Unit::new_normalize(Vector3::new(0.5, -0.7, 0.6));
    let turn = Rotation3::from_axis_angle(&axis, 30f64.to_radians());
    let turned = |vectors: &[f64]| -> Vec<f64> {
        let each = |vector: &[f64]| <[f64; 3]>::from(turn * Vector3::from_column_slice(vector));
        vectors.chunks(3).flat_map(each).collect()
    };
    let positions = field(&solid, |x| x);
    let end = moved(&turned(&moved(&positions, 1.0, &start)), -1.0, &positions);
    let expected = turn * before * turn.inverse();
    let after = stress(&mut solid, &end);
    assert_close(after.as_slice(), expected.as_slice(), 1e-12, "stress");
    let after = solid.internal_force(&end);
    assert_close(&after, &turned(&forces), 1e-12, "forces");
}

/// The expected values are the paper's equations 57 to 59, evaluated apart from this code.
#[test]
fn one_step_of_shear_returns_to_the_hardened_cone() {
    for kinematics in [Kinematics::Finite, Kinematics::Small] {
        let mut solid = cube(uncapped().kinematics(kinematics));
        let displacement = uniform(&solid, simple_shear(2e-3));
        let found = stress(&mut solid, &displacement);
        let ([mean, norm], [a, b]) = (invariants(found), slopes(0.74));
        let strain = solid.fields(&displacement).plastic_strain.unwrap()[0];
        let multiplier = strain / (2.0 / 3.0 * (1.0 + b * b / 3.0)).sqrt();
        assert_relative_eq!(multiplier, 4.52800e-4, max_relative = 1e-5);
        assert_relative_eq!(found.m12, 53.5700, max_relative = 1e-5);
        assert_relative_eq!(mean, -42.2325, max_relative = 1e-5);
        assert_relative_eq!((norm + b * mean) / a, 10.14087, max_relative = 1e-5);
    }
}

/// Jaumann's rate gives `G sin(shear)` and `G (1 - cos(shear))`.
#[test]
fn elastic_simple_shear_converges_to_jaumanns() {
    let errors = [10, 20].map(|steps| {
        let mut solid = cube(soil(cone(Plasticity::new(10.0 * MODULUS, 0.0))));
        for step in 1..steps {
            solid.accept(&uniform(
                &solid,
                simple_shear(f64::from(step) / f64::from(steps)),
            ));
        }
        let end = uniform(&solid, simple_shear(1.0));
        let found = stress(&mut solid, &end) / SHEAR;
        (found.m12 - 1f64.sin()).hypot(found.m11 - (1.0 - 1f64.cos()))
    });
    // The increment is added at the end of its step's rotation, which lags by half a step.
    assert!(errors[1] < 0.5 / 20.0, "{errors:?}");
    assert_relative_eq!(errors[0] / errors[1], 2.0, max_relative = 0.02);
}

#[test]
fn tension_ends_at_the_apex_or_at_the_tension_cap() {
    let cap = Cap::new(50.0, 10.0);
    for dilatancy in [0.0, 0.17, 0.35] {
        for (cap, tip) in [(cap, 100.0 / 0.35f64.tan()), (cap.tension(80.0), 80.0)] {
            let [mean, norm] = returned(&mut capped(dilatancy, cap), [1e3, 0.0]);
            assert_relative_eq!(mean, tip, max_relative = 1e-12);
            assert!(norm < 1e-9, "{norm}");
        }
    }
}

#[test]
fn pressure_compacts_from_the_tip_of_the_cap_on() {
    let (onset, ratio) = (50.0, 10.0);
    let tip = onset + ratio / 3.0 * height(-onset);
    for hardening in [0.0, 2e4] {
        let mut solid = capped(0.17, Cap::new(onset, ratio).hardening(hardening));
        let inside = uniform(&solid, strain_for([-0.5 * tip, 0.0]));
        assert_relative_eq!(
            solid.utilisation(&solid.unflatten(&inside)),
            0.5,
            epsilon = 1e-6
        );
        // The cap grows longer as it climbs the cone. That acts in series with the bulk modulus.
        let slope = hardening * (1.0 + ratio / 3.0 * slopes(0.35)[1]);
        for trial in [0.99, 1.01, 3.0, 10.0].map(|times| times * tip) {
            let expected = trial.min(tip + (trial - tip) * slope / (slope + BULK));
            let [mean, _] = returned(&mut solid, [-trial, 0.0]);
            assert_relative_eq!(-mean, expected, max_relative = 1e-12);
            solid.accept(&uniform(&solid, strain_for([-trial, 0.0])));
        }
    }
}

/// The norm of the deviator on the surface of `Cap::new(50, 10).tension(80)`: the paper's equation 60.
fn surface(mean: f64) -> f64 {
    let u = (-50.0 - mean).max(0.0) / (10.0 / 3.0 * height(-50.0));
    let square = (1.0 - u * u) * (height(mean).powi(2) - height(80.0).powi(2));
    square.max(0.0).sqrt()
}

#[test]
fn associated_flow_returns_to_the_nearest_point_of_the_surface() {
    let mut solid = capped(0.35, Cap::new(50.0, 10.0).tension(80.0));
    for trial in trials() {
        // The distance is in the complementary energy, and is convex along the axis.
        let distance = |mean: f64| {
            (trial[0] - mean).powi(2) / BULK
                + (trial[1] - surface(mean)).max(0.0).powi(2) / (2.0 * SHEAR)
        };
        let (mut low, mut high) = (-50.0 - 10.0 / 3.0 * height(-50.0), 80.0);
        for _ in 0..100 {
            let [left, right] = [1.0, 2.0].map(|thirds| low + thirds * (high - low) / 3.0);
            match distance(left) < distance(right) {
                true => high = right,
                false => low = left,
            }
        }
        let found = returned(&mut solid, trial);
        assert_close(&found, &[low, surface(low)], 1e-5, &format!("{trial:?}"));
    }
}

#[test]
fn any_flow_ends_on_the_surface_and_dissipates() {
    for dilatancy in [0.0, 0.17] {
        let mut solid = capped(dilatancy, Cap::new(50.0, 10.0).tension(80.0));
        for trial in trials() {
            let [mean, norm] = returned(&mut solid, trial);
            let gap = (norm.powi(2) - surface(mean).powi(2)) / height(0.0).powi(2);
            assert!(gap.abs() < 1e-10, "{trial:?}: {gap:e}");
            let work = mean * (trial[0] - mean) / BULK + norm * (trial[1] - norm) / (2.0 * SHEAR);
            assert!(work > 0.0 && norm <= trial[1] + 1e-9, "{trial:?}: {work:e}");
        }
    }
}

#[test]
fn the_tangent_holds_all_round_a_cap_that_hardens() {
    let mut solid = capped(0.17, Cap::new(50.0, 10.0).hardening(2e4).tension(80.0));
    let direction = scatter(solid.unknowns(), 1);
    for trial in trials() {
        let strain = strain_for(trial);
        let size = strain.norm();
        let rough = scatter(solid.unknowns(), 2);
        let displacement = moved(&uniform(&solid, strain), 0.05 * size, &rough);
        let expected = differences(&mut solid, &displacement, &direction, 1e-7 * size);
        let found = product(&mut solid, &displacement, &direction);
        assert_close(&found, &expected, 1e-5, &format!("{trial:?}"));
    }
}

#[test]
fn the_penalty_leaves_only_rigid_motions_without_energy() {
    for (domain, rigid) in [
        (block(&[12]), 1),
        (block(&[8, 7]), 3),
        (block(&[5, 4, 4]), 6),
    ] {
        let mut solid = Problem::new(domain).material(uncapped()).build().unwrap();
        let size = solid.unknowns();
        let matrix = solid.tangent(&vec![0.0; size]);
        let dense = Mat::from_fn(size, size, |i, j| matrix.get(i, j).copied().unwrap_or(0.0));
        let values = dense.self_adjoint_eigenvalues(Side::Lower).unwrap();
        let [lowest, last, first] = [0, rigid - 1, rigid].map(|n| values[n] / values[size - 1]);
        assert!(
            lowest > -1e-13 && last < 1e-13 && first > 1e-3,
            "{values:?}"
        );
    }
}

#[test]
fn the_penalty_yields_too() {
    let material = soil(cone(Plasticity::new(10.0, 0.0))).kinematics(Kinematics::Small);
    let domain = block(&[21, 21]).surface_correction(SurfaceCorrection::None);
    let mut solid = Problem::new(domain).material(material).build().unwrap();
    let centre = 2 * nearest(&solid, [10.5, 10.5, 0.0]);
    let [small, twice, large, huge] = [1e-6, 2e-6, 1e-2, 1.0].map(|size| {
        let checkerboard = |[x, y, _]: [f64; 3]| [size * (1.0 - 2.0 * ((x + y) % 2.0)), 0.0, 0.0];
        solid.internal_force(&field(&solid, checkerboard))[centre]
    });
    assert!(small.abs() > 0.1 * MODULUS * 1e-6, "{small}");
    assert_relative_eq!(twice, 2.0 * small, max_relative = 1e-9);
    assert_relative_eq!(huge, large, max_relative = 1e-6);
}

#[test]
fn a_point_that_is_pressed_flat_or_inverted_pushes_back() {
    let mut solid = cube(uncapped());
    let mut last = 0.0;
    for step in 1..=12 {
        let squeeze = Matrix3::from_diagonal(&Vector3::new(-0.125 * f64::from(step), 0.0, 0.0));
        let displacement = uniform(&solid, squeeze);
        let (energy, force) = (
            solid.energy(&displacement),
            solid.internal_force(&displacement),
        );
        assert!(energy > last && energy.is_finite(), "step {step}: {energy}");
        assert!(crate::linear::vector::dot(&force, &displacement) > 0.0);
        solid.accept(&displacement);
        last = energy;
    }
    let to_a_point = uniform(&solid, -Matrix3::identity());
    assert!(norm(&solid.internal_force(&to_a_point)).is_finite());
    assert!(norm(&product(&mut solid, &to_a_point, &to_a_point)).is_finite());
}

#[test]
fn the_tangent_holds_where_the_inverse_is_limited() {
    let mut solid = cube(uncapped());
    let direction = scatter(solid.unknowns(), 1);
    for stretch in [0.05, -0.05, -0.95] {
        let squeeze = Matrix3::from_diagonal(&Vector3::new(stretch - 1.0, 0.0, 0.0));
        let displacement = moved(&uniform(&solid, squeeze), 1.0, &strained(&solid, 0.005, 2));
        let expected = differences(&mut solid, &displacement, &direction, 1e-7);
        let found = product(&mut solid, &displacement, &direction);
        assert_close(&found, &expected, 1e-6, &format!("{stretch}"));
    }
}

#[test]
fn a_layer_whose_other_bonds_have_failed_bears_no_stress() {
    let mut solid = cube(uncapped().damage(Damage::brittle(0.2)));
    let squeezed = uniform(&solid, Matrix3::identity() * -0.01);
    solid.accept(&squeezed);
    let lift = field(&solid, |[.., z]| [0.0, 0.0, -5.0 * f64::from(z < 1.0)]);
    let fields = solid.fields(&moved(&squeezed, 1.0, &lift));
    assert_eq!(fields.stress[0], [0.0; 6]);
    // Those that stay behind lose a part of their volume, but are not strained by the failure.
    let [xx, yy, zz, xy, ..] = fields.stress[nearest(&solid, [1.5; 3])];
    assert!(xx < 0.0 && xx > 3.0 * BULK * 0.99f64.ln(), "{xx}");
    assert_close(&[yy, zz, xy], &[xx, xx, 0.0], 1e-12, "the stress");
}

#[test]
fn settings_that_do_not_go_together_are_refused() {
    let plasticity = Plasticity::new(1.0, 0.5);
    for (law, place) in [
        (cone(plasticity).law(ElasticLaw::NeoHookean), "law"),
        (cone(plasticity.fracture_energy(1.0)), "fracture_energy"),
        (Correspondence::default().cap(Cap::new(1.0, 1.0)), "cap"),
    ] {
        let built = Problem::new(block(&[4, 4])).material(soil(law)).build();
        let error = built.err().unwrap().to_string();
        assert!(error.contains(&format!("material.1.{place}")), "{error}");
    }
}
