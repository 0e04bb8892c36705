//! The patch test, whose expected values are Hooke's law.

use crate::geometry::{Crack, Domain, Plane, Region, SurfaceCorrection};
use crate::linear::vector::{axpy, dot, largest, norm};
use crate::solid::test_models::block;
use crate::solid::{
    Correspondence, Kinematics, Load, Material, Problem, Solid, Stabilization, Traction,
};

const E: f64 = 100.0;
const NU: f64 = 0.2;
const STRAIN: [[f64; 3]; 3] = [
    [3e-6, 1e-6, -2e-6],
    [1e-6, -1e-6, 5e-7],
    [-2e-6, 5e-7, 2e-6],
];

/// Each model with its Poisson's ratio, if it is free to choose that.
fn materials() -> [(&'static str, Material, Option<f64>); 5] {
    let settings = Correspondence::default();
    let associated = settings.stabilization(Stabilization::BondAssociated);
    [
        ("bond-based", Material::bond_based(E), None),
        ("rnp", Material::rnp(E, 1.0), None),
        ("lps", Material::lps(E, NU), Some(NU)),
        (
            "correspondence",
            Material::correspondence(E, NU, settings),
            Some(NU),
        ),
        (
            "bond-associated",
            Material::correspondence(E, NU, associated),
            Some(NU),
        ),
    ]
}

fn domains() -> [(&'static str, Domain); 8] {
    let disc = |x: [f64; 3]| (x[0] - 10.0).hypot(x[1] - 10.0) < 10.0;
    let inclusion = |x: [f64; 3]| (x[0] - 16.0).hypot(x[1] - 16.0) < 9.0;
    let right = |x: [f64; 3]| x[0] > 10.0;
    [
        ("a plate", block(&[40, 13])),
        ("a disc", block(&[20, 20]).keep(disc)),
        ("irregular points", block(&[20, 12]).irregular(3)),
        ("a disc in a plate", block(&[32, 32]).body(inclusion)),
        (
            "two irregular bodies",
            block(&[24, 12]).body(right).irregular(3),
        ),
        ("two blocks", block(&[17, 7, 7]).body(right)),
        ("a block", block(&[9, 8, 7])),
        ("irregular points in 3D", block(&[8, 7, 7]).irregular(3)),
    ]
}

/// The stress under [`STRAIN`], in plane strain or in 3D.
fn stress(dimension: usize, nu: f64) -> [[f64; 3]; 3] {
    let mu = E / (2.0 + 2.0 * nu);
    let trace: f64 = (0..dimension).map(|a| STRAIN[a][a]).sum();
    let pressure = 2.0 * mu * nu / (1.0 - 2.0 * nu) * trace;
    let entry = |a: usize, b: usize| 2.0 * mu * STRAIN[a][b] + f64::from(a == b) * pressure;
    [0, 1, 2].map(|a| [0, 1, 2].map(|b| f64::from(a.max(b) < dimension) * entry(a, b)))
}

fn strained(solid: &Solid) -> Vec<f64> {
    let (d, positions) = (solid.points().dimension(), solid.points().positions());
    let displace = |x: &[f64; 3]| {
        STRAIN
            .map(|row| dot(&row[..d], &x[..d]))
            .into_iter()
            .take(d)
    };
    positions.iter().flat_map(displace).collect()
}

/// `problem` with the tractions of `stress` on all its faces.
fn loaded(mut problem: Problem, dimension: usize, stress: [[f64; 3]; 3]) -> Problem {
    for (axis, side) in (0..dimension).flat_map(|axis| [(axis, 1.0), (axis, -1.0)]) {
        let along = |load: Load, a: usize| load.along(a, (side * stress[a][axis]).into());
        let load = (0..dimension).fold(Load::on(Region::everywhere()), along);
        let normal = [0, 1, 2].map(|a| side * f64::from(a == axis));
        problem = problem.traction(Traction::new(load).facing(move |_| normal));
    }
    problem
}

#[test]
fn a_uniform_strain_balances_the_tractions_and_has_its_stress_up_to_the_surface() {
    for (body, domain) in domains() {
        for (model, material, nu) in materials() {
            let d = domain.dimension;
            let expected = stress(d, nu.unwrap_or(0.25));
            let problem = Problem::new(domain.clone().plane(Plane::Strain)).material(material);
            let mut solid = loaded(problem, d, expected).build().unwrap();
            let (displacement, mut unbalanced) =
                (strained(&solid), solid.external_force(1.0).unwrap());
            let load = norm(&unbalanced);
            axpy(&mut unbalanced, -1.0, &solid.internal_force(&displacement));
            let error = norm(&unbalanced) / load;
            assert!(error < 0.05, "{model} in {body}: unbalanced by {error:.4}");
            let [[xx, xy, xz], [_, yy, yz], [.., zz]] = expected;
            let mut errors = Vec::new();
            for found in solid.fields(&displacement).stress {
                errors.extend(
                    found
                        .iter()
                        .zip([xx, yy, zz, xy, yz, xz])
                        .map(|(a, b)| a - b),
                );
            }
            let error = largest(&errors) / xx;
            assert!(error < 0.02, "{model} in {body}: off by {error:.4}");
        }
    }
}

#[test]
fn a_uniform_strain_stores_the_classical_energy() {
    for (body, domain) in domains() {
        for (model, material, nu) in materials() {
            let problem = Problem::new(domain.clone().plane(Plane::Strain)).material(material);
            let mut solid = problem.build().unwrap();
            let volume: f64 = solid.points().volumes().iter().sum();
            let stress = stress(domain.dimension, nu.unwrap_or(0.25));
            let expected = 0.5 * volume * dot(stress.as_flattened(), STRAIN.as_flattened());
            let error = solid.energy(&strained(&solid)) / expected - 1.0;
            assert!(error.abs() < 2e-3, "{model} in {body}: off by {error:.4}");
        }
    }
}

#[test]
fn the_fit_of_a_lattice_does_not_grow_with_it() {
    let nodes = |cells: &[usize]| {
        let solid = Problem::new(block(cells))
            .material(Material::bond_based(E))
            .build();
        let body = solid.unwrap().body;
        super::Graph::new(&body, super::ShapeFunctions::new(&body).as_ref())
            .nodes
            .len()
    };
    assert_eq!(nodes(&[40, 30]), nodes(&[200, 90]));
}

/// A rigid rotation turns the stress with it: a pull along x becomes one along y.
#[test]
fn the_stress_turns_with_the_body() {
    let material = Material::lps(E, NU).kinematics(Kinematics::Finite);
    let mut solid = Problem::new(block(&[12, 9]))
        .material(material)
        .build()
        .unwrap();
    let turn = |&[x, y, _]: &[f64; 3]| [-y * (1.0 - NU * 1e-5) - x, x * (1.0 + 1e-5) - y];
    let turned: Vec<f64> = solid.points().positions().iter().flat_map(turn).collect();
    for [xx, yy, _, xy, ..] in solid.fields(&turned).stress {
        assert!(
            largest(&[xx, yy - E * 1e-5, xy]) < 2e-3 * E * 1e-5,
            "{xx} {yy} {xy}"
        );
    }
}

/// By symmetry, a crack to the middle of a strip leaves half of the stiffness across it.
#[test]
fn a_crack_is_as_long_as_it_is_drawn() {
    let resistance = |tip: Option<f64>| {
        let crack = tip.map(|tip| Crack::segment([-1.0, 8.0], [tip, 8.0]));
        let domain = crack.into_iter().fold(block(&[20, 16]), Domain::crack);
        let material = Material::bond_based(E).kinematics(Kinematics::Small);
        let mut solid = Problem::new(domain).material(material).build().unwrap();
        let open = |x: &[f64; 3]| [0.0, f64::from(x[1] > 8.0)];
        let opened: Vec<f64> = solid.points().positions().iter().flat_map(open).collect();
        solid.energy(&opened)
    };
    assert!((resistance(Some(10.0)) / resistance(None) - 0.5).abs() < 1e-4);
}

#[test]
fn a_horizon_too_narrow_for_the_fit_gets_the_energy_correction() {
    let problem = Problem::new(block(&[8, 8]).horizon(1.5)).material(Material::bond_based(E));
    assert_eq!(
        problem.build().unwrap().body.surface_correction,
        SurfaceCorrection::Energy
    );
}
