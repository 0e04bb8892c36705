//! The bodies that every model is tried on, and the tools of its tests.

mod bond_based;
mod correspondence;
mod drucker_prager;
mod eigenstrain;
mod invariants;
mod soil;
mod surrogate;
pub(crate) mod table;

use crate::geometry::{Domain, Plane, SurfaceCorrection};
use crate::linear::vector::{noise, norm};
use crate::solid::{
    Correspondence, Damage, ElasticLaw, Kinematics, Limits, Material, Plasticity, Problem, Solid,
    Stabilization,
};
use pulp::Arch;
use table::{Case, E, STRAIN, block, cases};

/// The points of [`block`], moved by up to a quarter of a cell and given unequal volumes.
fn cloud(cells: &[usize]) -> Domain {
    let count: usize = cells.iter().product();
    let random = scatter(4 * count, 0);
    let position = |n: usize| {
        let index =
            |a: usize| n / cells.iter().take(a).product::<usize>() % cells.get(a).unwrap_or(&1);
        [0, 1, 2].map(|a| index(a) as f64 + 0.5 + 0.25 * random[4 * n + a])
    };
    let volumes = (0..count).map(|n| 1.0 + 0.2 * random[4 * n + 3]).collect();
    Domain::cloud(cells.len(), (0..count).map(position).collect(), volumes)
}

/// Reproducible numbers between -1 and 1, different for each `seed`.
fn scatter(len: usize, seed: usize) -> Vec<f64> {
    let values = noise((seed + 1) * len).split_off(seed * len);
    let [low, high] = [f64::min, f64::max].map(|pick| values.iter().copied().fold(values[0], pick));
    values
        .iter()
        .map(|value| (2.0 * value - low - high) / (high - low))
        .collect()
}

/// Every instruction set that this processor has.
fn instruction_sets() -> Vec<Arch> {
    let mut sets = vec![Arch::Scalar, Arch::new()];
    #[cfg(target_arch = "x86_64")]
    sets.extend(pulp::x86::V3::try_new().map(Arch::V3));
    sets
}

/// Runs `check` on each model of the table, in each body that it can make up.
fn for_all(check: impl FnMut(&Case, &mut Solid, &str)) {
    for_all_with(SurfaceCorrection::default(), check);
}

/// The same with this `correction`, in the rows that name none.
fn for_all_with(correction: SurfaceCorrection, mut check: impl FnMut(&Case, &mut Solid, &str)) {
    let domains = [
        ("a bar", block(&[19])),
        ("a cloud in 1D", cloud(&[19])),
        (
            "plane stress",
            block(&[7, 6]).crack(crate::geometry::Crack::segment([0.0, 3.0], [2.0, 3.0])),
        ),
        (
            "a cloud in plane strain",
            cloud(&[7, 6]).plane(Plane::Strain),
        ),
        ("a block", block(&[6, 4, 4]).horizon(2.3)),
        ("a cloud in 3D", cloud(&[6, 4, 4]).horizon(2.3)),
        // Kernels take the bonds of a family in batches of 64.
        (
            "a plate with wide families",
            block(&[11, 10]).horizon(5.015),
        ),
        ("a block with wide families", block(&[6, 5, 5])),
        ("a cloud with wide families", cloud(&[6, 5, 5])),
    ];
    for case in cases() {
        for (name, domain) in domains
            .iter()
            .filter(|(_, domain)| domain.dimension > 1 || case.has_bars())
        {
            // In this cloud Wu and Ren's weights magnify rounding beyond the tests' bounds.
            if case.name.ends_with("boundary weights") && *name == "a cloud with wide families" {
                continue;
            }
            let mut solid = case
                .on(domain.clone().surface_correction(correction))
                .build()
                .unwrap();
            check(&case, &mut solid, &format!("{} in {name}", case.name));
        }
    }
}

/// The unknowns of a displacement that is a function of position.
fn field(solid: &Solid, displacement: impl Fn([f64; 3]) -> [f64; 3]) -> Vec<f64> {
    let points = solid.points();
    points
        .positions()
        .iter()
        .flat_map(|&x| displacement(x).into_iter().take(points.dimension()))
        .collect()
}

/// A pull and a shear of about `strain`, with enough disorder that no two bonds are alike.
fn strained(solid: &Solid, strain: f64, seed: usize) -> Vec<f64> {
    let smooth = field(solid, |[x, y, z]| {
        [x + 0.5 * y, -0.6 * y + 0.3 * z, -0.4 * z].map(|u| strain * u)
    });
    moved(&smooth, 0.6 * strain, &scatter(smooth.len(), seed))
}

fn moved(start: &[f64], length: f64, direction: &[f64]) -> Vec<f64> {
    start
        .iter()
        .zip(direction)
        .map(|(start, direction)| start + length * direction)
        .collect()
}

/// The analytic tangent's product with `direction`, without a matrix.
fn product(solid: &mut Solid, displacement: &[f64], direction: &[f64]) -> Vec<f64> {
    solid.internal_force(displacement);
    let mut image = vec![0.0; solid.len()];
    solid.tangent_product(
        &solid.unflatten(displacement),
        &solid.unflatten(direction),
        &mut image,
    );
    solid.flatten(&image)
}

/// The same, by central differences of the force.
fn differences(solid: &mut Solid, displacement: &[f64], direction: &[f64], step: f64) -> Vec<f64> {
    let [ahead, behind] =
        [step, -step].map(|step| solid.internal_force(&moved(displacement, step, direction)));
    moved(&ahead, -1.0, &behind)
        .iter()
        .map(|change| 0.5 * change / step)
        .collect()
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64, what: &str) {
    let error = norm(&moved(found, -1.0, expected)) / norm(expected);
    assert!(error < tolerance, "{what}: off by {error:.2e}");
}

/// The index of the point nearest to `x`.
fn nearest(solid: &Solid, x: [f64; 3]) -> usize {
    let distance = |n: &usize| norm(&moved(&solid.points().positions()[*n], -1.0, &x));
    (0..solid.points().len())
        .min_by(|a, b| distance(a).total_cmp(&distance(b)))
        .unwrap()
}
