//! One table of all models, and the bodies that they are tried on.

mod analyses;
mod bond_based;
mod correspondence;
mod drucker_prager;
mod invariants;
mod surrogate;

use crate::geometry::{Domain, Plane, Region};
use crate::linear::vector::{noise, norm};
use crate::solid::{
    Correspondence, Damage, ElasticLaw, Kinematics, Limits, Material, Plasticity, Problem, Solid,
    Stabilization,
};
use pulp::Arch;

const E: f64 = 100.0;
/// The strain about which every model of the table softens or yields.
const STRAIN: f64 = 0.01;

/// A row of the table.
struct Case {
    name: &'static str,
    materials: Vec<Material>,
    /// Whether its force is the gradient of its energy, when it softens or flows.
    potential: bool,
    /// Whether its tangent lets the integrities change. Where it does not, they are accepted first.
    follows_damage: bool,
}

impl Case {
    fn has_bars(&self) -> bool {
        !["lps", "drucker-prager", "mixture"]
            .iter()
            .any(|model| self.name.starts_with(model))
    }

    fn on(&self, domain: Domain) -> Problem {
        let materials = self
            .materials
            .iter()
            .map(|material| material.clone().density(1.0));
        materials.fold(Problem::new(domain), Problem::material)
    }
}

fn cases() -> Vec<Case> {
    let [onset, critical] = [STRAIN, 2.5 * STRAIN];
    let limits = Limits::Stretches { onset, critical };
    let (springs, lps) = (Material::bond_based(E), Material::lps(E, 0.4));
    let small = |material: &Material| material.clone().kinematics(Kinematics::Small);
    let softening = |material: &Material| material.clone().damage(Damage::bilinear(limits));
    let classical = |settings| Material::correspondence(E, 0.3, settings);
    let law = |law| Correspondence::default().law(law);
    let associated = |chosen| classical(law(chosen).stabilization(Stabilization::BondAssociated));
    let plastic = |plasticity| Material::drucker_prager(E, 0.2, plasticity);
    let (concrete, rnp) = (
        Plasticity::new(0.5 * E * STRAIN, 0.6),
        Material::rnp(E, 10.0 * E * STRAIN * STRAIN),
    );
    let case = |name, material: Material, potential, follows_damage| Case {
        name,
        materials: vec![material],
        potential,
        follows_damage,
    };
    let exact = |name, material| case(name, material, true, true);
    let secant = |name, material| case(name, material, false, false);
    let beyond = |material: Material, axis: usize, from: f64| {
        material.within(Region::new(move |x| x[axis] > from))
    };
    vec![
        exact("bond-based", springs.clone()),
        exact("bond-based, small", small(&springs)),
        exact(
            "bond-based, brittle",
            springs.clone().damage(Damage::brittle(1.5 * onset)),
        ),
        exact("bond-based, bilinear", softening(&springs)),
        exact("bond-based, bilinear, small", softening(&small(&springs))),
        exact(
            "bond-based, exponential",
            springs.clone().damage(Damage::exponential(limits, 3.0)),
        ),
        exact(
            "bond-based, tanh",
            springs.clone().damage(Damage::tanh(onset, critical, 3.0)),
        ),
        exact("rnp", rnp.clone()),
        exact(
            "rnp, by its constants",
            Material::rnp_by_constants(1.0, 1e3).influence(|r| 1.1 - r),
        ),
        exact("lps", lps.clone()),
        exact("lps, small", small(&lps)),
        secant("lps, bilinear", softening(&lps)),
        secant(
            "lps, brittle",
            lps.clone().damage(Damage::brittle(1.5 * onset)),
        ),
        secant(
            "lps, tanh",
            lps.clone().damage(Damage::tanh(onset, critical, 3.0)),
        ),
        exact("correspondence, linear", classical(law(ElasticLaw::Linear))),
        exact(
            "correspondence, St Venant",
            classical(Correspondence::default()),
        ),
        exact(
            "correspondence, neo-Hookean",
            classical(law(ElasticLaw::NeoHookean)),
        ),
        exact(
            "correspondence, bond-associated, linear",
            associated(ElasticLaw::Linear),
        ),
        exact(
            "correspondence, bond-associated, St Venant",
            associated(ElasticLaw::StVenant),
        ),
        exact(
            "correspondence, bond-associated, neo-Hookean",
            associated(ElasticLaw::NeoHookean),
        ),
        exact(
            "correspondence, boundary weights",
            classical(Correspondence::default().boundary_weights(true)),
        ),
        secant(
            "correspondence, bilinear",
            softening(&classical(Correspondence::default())),
        ),
        secant(
            "correspondence, bond-associated, bilinear",
            softening(&associated(ElasticLaw::NeoHookean)),
        ),
        exact("drucker-prager", plastic(concrete)),
        exact(
            "drucker-prager, von Mises, small",
            small(&plastic(Plasticity::from_strengths(E * STRAIN, E * STRAIN))),
        ),
        case(
            "drucker-prager, not associated",
            plastic(concrete.dilatancy(0.2)),
            false,
            true,
        ),
        exact(
            "drucker-prager, failing",
            plastic(concrete.fracture_energy(2.0 * E * STRAIN * STRAIN)),
        ),
        Case {
            name: "mixture",
            materials: vec![
                springs.clone(),
                beyond(Material::bond_based(3.0 * E), 1, 2.0),
                beyond(rnp, 0, 1.0),
                beyond(lps, 0, 2.0),
                beyond(plastic(concrete), 0, 3.0),
                beyond(classical(Correspondence::default()), 0, 4.0),
                beyond(associated(ElasticLaw::NeoHookean), 0, 5.0),
            ],
            potential: true,
            follows_damage: true,
        },
    ]
}

/// A box of unit cells from the origin.
fn block(cells: &[usize]) -> Domain {
    let high = std::array::from_fn(|a| cells.get(a).map_or(0.0, |&count| count as f64));
    Domain::lattice_in(cells.len(), [0.0; 3], high, 1.0)
}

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
fn for_all(mut check: impl FnMut(&Case, &mut Solid, &str)) {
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
    ];
    for case in cases() {
        for (name, domain) in domains
            .iter()
            .filter(|(_, domain)| domain.dimension > 1 || case.has_bars())
        {
            let mut solid = case.on(domain.clone()).build().unwrap();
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
