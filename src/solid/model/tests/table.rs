//! One table of all models, which the tests of models and of analyses share.

use crate::geometry::{Domain, Region, SurfaceCorrection};
use crate::solid::{
    Cap, Correspondence, Damage, ElasticLaw, Hardening, Kinematics, Limits, Material, Plasticity,
    Problem, Stabilization,
};

pub(crate) const E: f64 = 100.0;
/// The strain about which every model of the table softens or yields.
pub(crate) const STRAIN: f64 = 0.01;

/// A row of the table.
pub(crate) struct Case {
    pub name: &'static str,
    pub materials: Vec<Material>,
    /// Whether its force is the gradient of its energy, when it softens or flows.
    pub potential: bool,
    /// Whether its tangent lets the integrities change. Where it does not, they are accepted first.
    pub follows_damage: bool,
    /// The one that it needs, for a model that has other code without consistent bonds.
    pub correction: Option<SurfaceCorrection>,
}

impl Case {
    pub(crate) fn has_bars(&self) -> bool {
        !["lps", "drucker-prager", "mixture"]
            .iter()
            .any(|model| self.name.starts_with(model))
    }

    /// Whether it has an energy in the states that the tests try, in which fixed damage does not grow.
    pub(crate) fn has_energy(&self) -> bool {
        self.potential || !(self.follows_damage || self.materials.iter().any(Material::is_plastic))
    }

    pub(crate) fn on(&self, domain: Domain) -> Problem {
        let correction = self.correction.unwrap_or(domain.surface_correction);
        let domain = domain.surface_correction(correction);
        let materials = self
            .materials
            .iter()
            .map(|material| material.clone().density(1.0));
        materials.fold(Problem::new(domain), Problem::material)
    }
}

pub(crate) fn cases() -> Vec<Case> {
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
    let curve = Hardening::table(
        [[0.2, 0.8], [1.0, 1.0], [3.0, 1.1]]
            .map(|[strain, stress]| [strain * STRAIN, stress * E * STRAIN]),
    );
    let case = |name, material: Material, potential, follows_damage| Case {
        name,
        materials: vec![material],
        potential,
        follows_damage,
        correction: None,
    };
    let exact = |name, material| case(name, material, true, true);
    let secant = |name, material| case(name, material, false, false);
    let soil = |plasticity| Correspondence::default().plasticity(plasticity);
    let incremental = |name, material| case(name, material, false, true);
    let cap = Cap::new(0.1 * E * STRAIN, 1.0).hardening(0.2 * E);
    let unfitted = |case| Case {
        correction: Some(SurfaceCorrection::Energy),
        ..case
    };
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
        secant("lps, bilinear, small", softening(&small(&lps))),
        secant(
            "lps, brittle",
            lps.clone().damage(Damage::brittle(1.5 * onset)),
        ),
        secant(
            "lps, tanh",
            lps.clone().damage(Damage::tanh(onset, critical, 3.0)),
        ),
        unfitted(secant("lps, energy correction", softening(&lps))),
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
        unfitted(secant(
            "correspondence, energy correction",
            softening(&classical(Correspondence::default())),
        )),
        exact(
            "correspondence, plastic, small",
            small(&classical(soil(concrete)).hardening(curve.clone())),
        ),
        exact(
            "correspondence, plastic, fixed cap, small",
            small(&classical(soil(concrete).cap(cap.hardening(0.0)))),
        ),
        incremental("correspondence, plastic", classical(soil(concrete))),
        incremental(
            "correspondence, plastic, hardening, not associated, small",
            small(&classical(soil(concrete.dilatancy(0.2))).hardening(curve.clone())),
        ),
        incremental(
            "correspondence, plastic, cap",
            classical(soil(concrete.dilatancy(0.2)).cap(cap.tension(0.6 * E * STRAIN))),
        ),
        incremental(
            "correspondence, plastic, small, boundary weights",
            small(&classical(
                soil(concrete.dilatancy(0.2)).boundary_weights(true),
            )),
        ),
        secant(
            "correspondence, plastic, bilinear",
            softening(&classical(soil(concrete))),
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
            "drucker-prager, hardening",
            plastic(concrete).hardening(curve.clone()),
        ),
        case(
            "drucker-prager, hardening, not associated",
            plastic(concrete.dilatancy(0.2)).hardening(curve),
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
            correction: None,
        },
    ]
}

/// A box of unit cells from the origin.
pub(crate) fn block(cells: &[usize]) -> Domain {
    let high = std::array::from_fn(|a| cells.get(a).map_or(0.0, |&count| count as f64));
    Domain::lattice_in(cells.len(), [0.0; 3], high, 1.0)
}
