//! Drucker-Prager plasticity against the classical return map, with Lammi and Vogler's concrete.

use super::*;
use crate::geometry::{SurfaceCorrection, VolumeCorrection};
use approx::assert_relative_eq;
use faer::{Mat, prelude::Solve};

/// In MPa. The compressive strength is 200.
const MODULUS: f64 = 53e3;
const COHESION: f64 = 15.47005;

fn concrete(plasticity: Plasticity) -> Material {
    Material::drucker_prager(MODULUS, 0.17, plasticity).kinematics(Kinematics::Small)
}

fn dilatant() -> Plasticity {
    Plasticity::new(COHESION, 1.5).dilatancy(0.4)
}

/// The paper's model as it stands, on the 18 neighbours that are exactly isotropic.
fn uncorrected() -> Solid {
    let domain = block(&[5, 5, 5])
        .horizon(1.5)
        .surface_correction(SurfaceCorrection::None)
        .volume_correction(VolumeCorrection::None);
    Problem::new(domain)
        .material(concrete(dilatant()))
        .build()
        .unwrap()
}

/// The stress at the centre of a cube of `cells` under a uniform deformation.
fn centre_stress(
    solid: &mut Solid,
    cells: f64,
    deformation: impl Fn([f64; 3]) -> [f64; 3],
) -> [f64; 6] {
    let centre = nearest(solid, [0.5 * cells; 3]);
    solid.fields(&field(solid, deformation)).stress[centre]
}

/// The axial stress at `strain`, with the lateral one bisected away.
fn uniaxial(solid: &mut Solid, cells: f64, strain: f64) -> f64 {
    let mut at = |lateral: f64| {
        centre_stress(solid, cells, |[x, y, z]| {
            [strain * x, lateral * y, lateral * z]
        })
    };
    let (mut low, mut high) = (-1.0, 1.0);
    for _ in 0..45 {
        let middle = 0.5 * (low + high);
        *(if at(middle)[1] > 0.0 {
            &mut high
        } else {
            &mut low
        }) = middle;
    }
    at(low)[0]
}

#[test]
fn two_points_level_off_in_tension_and_stay_elastic_in_compression() {
    let (gap, volume) = (3e-3, 27e-9);
    let domain = Domain::cloud(3, vec![[0.0; 3], [gap, 0.0, 0.0]], vec![volume; 2]);
    let material = Material::drucker_prager(53e9, 0.17, Plasticity::from_strengths(200e6, 10e6));
    let mut solid = Problem::new(domain).material(material).build().unwrap();
    let mut density =
        |stretch: f64| solid.internal_force(&[0.0, 0.0, 0.0, stretch * gap, 0.0, 0.0])[3] / volume;
    // The paper prints 1.40e10; six times the pressure at the apex over the gap is 1.4035e10.
    assert_relative_eq!(density(1e-3), 1.4035e10, max_relative = 1e-3);
    assert_relative_eq!(density(1e-2), density(1e-3), max_relative = 1e-12);
    assert_relative_eq!(density(-1e-2), 1e3 * density(-1e-5), max_relative = 1e-9);
}

#[test]
fn a_step_in_shear_ends_where_the_classical_return_does() {
    let stress = centre_stress(&mut uncorrected(), 5.0, |[_, y, _]| [2e-3 * y, 0.0, 0.0]);
    let (shear, pressure) = (stress[3], -stress[..3].iter().sum::<f64>() / 3.0);
    assert_relative_eq!(shear, 27.84595, max_relative = 1e-5);
    assert_relative_eq!(pressure, 8.25060, max_relative = 1e-5);
    // The volume is held, so the plastic dilatation is the pressure over the bulk modulus.
    assert_relative_eq!(
        pressure * 3.0 * (1.0 - 2.0 * 0.17) / MODULUS,
        3.08230e-4,
        max_relative = 1e-5
    );
    assert!((shear - 1.5 * pressure - COHESION).abs() < 1e-10 * COHESION);
}

#[test]
fn the_plateaus_are_the_classical_strengths() {
    let mut solid = uncorrected();
    assert_relative_eq!(
        uniaxial(&mut solid, 5.0, -0.01),
        -200.0,
        max_relative = 1e-3
    );
    assert_relative_eq!(
        uniaxial(&mut solid, 5.0, 0.002),
        14.359,
        max_relative = 1e-3
    );
    assert_relative_eq!(
        centre_stress(&mut solid, 5.0, |x| x.map(|x| 0.002 * x))[0],
        10.313,
        max_relative = 1e-3
    );
}

#[test]
fn corrected_weights_keep_the_strengths_at_the_default_horizon() {
    for plasticity in [
        Plasticity::from_strengths(200.0, 14.359),
        Plasticity::from_strengths(200.0, 200.0),
    ] {
        for (cells, plane) in [
            (&[13, 13][..], Plane::Stress),
            (&[13, 13, 13], Plane::Stress),
        ] {
            let mut solid = Problem::new(block(cells).plane(plane))
                .material(concrete(plasticity))
                .build()
                .unwrap();
            assert_relative_eq!(
                uniaxial(&mut solid, 13.0, -0.01),
                -200.0,
                max_relative = 1e-3
            );
        }
    }
}

#[test]
fn von_mises_in_plane_strain_tends_to_its_closed_form() {
    // Under flow the stress through the thickness drifts to half of the axial one, which takes the
    // strength to 2 / sqrt(3) of the uniaxial one. Unloading then follows the elastic slope.
    let material = concrete(Plasticity::from_strengths(200.0, 200.0));
    let mut solid = Problem::new(block(&[13, 13]).plane(Plane::Strain))
        .material(material)
        .build()
        .unwrap();
    let flow = |strain: f64| move |[x, y, _]: [f64; 3]| [strain * x + 1e-3 * x, -strain * y, 0.0];
    for step in 1..=20 {
        solid.accept(&field(&solid, flow(2e-3 * f64::from(step))));
    }
    let mut difference = |strain: f64| {
        let stress = centre_stress(&mut solid, 13.0, flow(strain));
        stress[0] - stress[1]
    };
    assert_relative_eq!(difference(0.04), 400.0 / 3f64.sqrt(), max_relative = 1e-4);
    assert_relative_eq!(
        difference(0.04) - difference(0.039),
        2e-3 * MODULUS / 1.17,
        max_relative = 1e-4
    );
}

#[test]
fn newton_converges_quadratically_after_yield() {
    for plane in [Plane::Stress, Plane::Strain] {
        let plasticity = Plasticity::new(60.0, 0.5).dilatancy(0.2);
        let mut solid = Problem::new(cloud(&[12, 6]).plane(plane))
            .material(concrete(plasticity))
            .build()
            .unwrap();
        let is_free = |n: &usize| (2.0..10.0).contains(&solid.points().positions()[n / 2][0]);
        let free: Vec<usize> = (0..solid.unknowns()).filter(is_free).collect();
        let mut displacement = field(&solid, |[x, y, _]| [-4e-3 * x, 1.2e-3 * (y - 3.0), 0.0]);
        let scale = norm(&solid.internal_force(&displacement));
        let mut residuals = Vec::new();
        while residuals.last().is_none_or(|&residual| residual > 1e-13) {
            let (force, tangent) = (
                solid.internal_force(&displacement),
                solid.tangent(&displacement),
            );
            let residual = Mat::from_fn(free.len(), 1, |i, _| force[free[i]]);
            let matrix = Mat::from_fn(free.len(), free.len(), |i, j| {
                tangent.get(free[i], free[j]).copied().unwrap_or(0.0)
            });
            let step = matrix.partial_piv_lu().solve(&residual);
            free.iter()
                .enumerate()
                .for_each(|(i, &n)| displacement[n] -= step[(i, 0)]);
            residuals.push(residual.norm_l2() / scale);
            assert!(residuals.len() < 10, "{residuals:?}");
        }
        let yielded = solid.fields(&displacement).plastic_strain.unwrap();
        assert!(yielded.iter().filter(|&&strain| strain > 0.0).count() > 20);
        for pair in residuals.windows(2).filter(|pair| pair[0] < 1e-3) {
            assert!(pair[1] < 100.0 * pair[0] * pair[0] + 1e-13, "{residuals:?}");
        }
    }
}

#[test]
fn parting_a_body_takes_its_fracture_energy() {
    // Two halves are drawn apart as rigid bodies. Bonds that never fail flow too, as do the points
    // behind the faces, so the work can only be bounded: by the energy, and by a few times it.
    let (energy, width) = (0.5, 24.0);
    let material = concrete(dilatant().fracture_energy(energy));
    let mut solid = Problem::new(block(&[8, 24]))
        .material(material)
        .build()
        .unwrap();
    let opened = |solid: &Solid, gap: f64| {
        field(solid, |[x, ..]| [if x > 4.0 { gap } else { 0.0 }, 0.0, 0.0])
    };
    for step in 1..=300 {
        solid.accept(&opened(&solid, 1e-5 * f64::from(step * step)));
    }
    let (parted, wider) = (opened(&solid, 0.9), opened(&solid, 2.0));
    assert_eq!(solid.internal_force(&parted), solid.internal_force(&wider));
    let spent = solid.energy(&parted) / (energy * width);
    assert!((0.9..1.5).contains(&spent), "{spent}");
    assert!(solid.fields(&parted).damage[nearest(&solid, [3.5, 12.5, 0.0])] > 0.3);
}

#[test]
fn constants_out_of_range_are_refused_with_their_range() {
    let refusals = [
        (Plasticity::new(10.0, 30.0), "below 1.732"),
        (Plasticity::new(-1.0, 0.0), "must be positive"),
        (
            Plasticity::new(10.0, 0.5).dilatancy(0.6),
            "from 0 to the friction, 0.5",
        ),
        (Plasticity::from_strengths(10.0, 20.0), "up to 1.0000e1"),
        (dilatant().fracture_energy(0.0), "must be positive"),
    ];
    for (plasticity, part) in refusals {
        let error = Problem::new(block(&[4, 4]))
            .material(concrete(plasticity))
            .build()
            .unwrap_err();
        assert!(format!("{error:?}").contains(part), "{error:?}");
    }
}
