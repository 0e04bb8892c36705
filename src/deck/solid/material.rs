//! `[[material]]`.

mod plasticity;

use super::constants::{Constant, Constants, Maker};
use super::{damage, formulas::Formulas};
use crate::{
    Result,
    deck::{Table, expr::COORDINATES},
    solid::{Correspondence, ElasticLaw, Graded, Kinematics, Material, Stabilization},
};

type Reader = fn(&Table, &mut Constants) -> Result<Maker<Material>>;

/// The classical law of a correspondence solid.
#[derive(Clone, Copy)]
enum Law {
    Elastic(ElasticLaw),
    DruckerPrager,
}

const MODELS: [(&str, Reader); 5] = [
    ("bond-based", bond_based),
    ("rnp", rnp),
    ("lps", lps),
    ("correspondence", correspondence),
    ("drucker-prager", drucker_prager),
];
const LAWS: [(&str, Law); 4] = [
    ("linear", Law::Elastic(ElasticLaw::Linear)),
    ("st-venant", Law::Elastic(ElasticLaw::StVenant)),
    ("neo-hookean", Law::Elastic(ElasticLaw::NeoHookean)),
    ("drucker-prager", Law::DruckerPrager),
];
const STABILIZATIONS: [(&str, Stabilization); 2] = [
    ("penalty", Stabilization::Penalty(Stabilization::PENALTY)),
    ("bond-associated", Stabilization::BondAssociated),
];
const KINEMATICS: [(&str, Kinematics); 2] =
    [("finite", Kinematics::Finite), ("small", Kinematics::Small)];

pub(super) fn read(table: &Table, formulas: &Formulas) -> Result<Graded<Material>> {
    let mut constants = Constants::default();
    let model = table.choice("model", &MODELS)?.unwrap_or(bond_based)(table, &mut constants)?;
    let region = formulas.region(table)?;
    let ratio = constants.optional(table, "poisson_ratio")?;
    let density = constants.optional(table, "density")?;
    let expansion = constants.optional(table, "expansion")?;
    let conduction = conduction(table, &mut constants)?;
    let kinematics = table.choice("kinematics", &KINEMATICS)?;
    let damage = table.get("damage");
    let damage =
        (damage.map(|item| damage::read(&item.table()?, formulas, &mut constants))).transpose()?;
    Ok(constants.finish(Box::new(move |x| {
        let mut material = model(x).within(region.clone());
        if let Some(ratio) = &ratio {
            material = material.poisson_ratio(ratio.at(x));
        }
        if let Some(density) = &density {
            material = material.density(density.at(x));
        }
        if let Some(expansion) = &expansion {
            material = material.expansion(expansion.at(x));
        }
        if let Some([conductivity, specific_heat]) = &conduction {
            material = material.conduction(conductivity.at(x), specific_heat.at(x));
        }
        if let Some(kinematics) = kinematics {
            material = material.kinematics(kinematics);
        }
        if let Some(damage) = &damage {
            material = material.damage(damage(x));
        }
        material
    })))
}

/// The conductivity and the specific heat, which go together.
fn conduction(table: &Table, constants: &mut Constants) -> Result<Option<[Constant; 2]>> {
    let keys = ["conductivity", "specific_heat"];
    match keys.map(|key| constants.optional(table, key)) {
        [Err(error), _] | [_, Err(error)] => Err(error),
        [Ok(Some(conductivity)), Ok(Some(specific_heat))] => {
            Ok(Some([conductivity, specific_heat]))
        }
        [Ok(None), Ok(None)] => Ok(None),
        [Ok(conductivity), _] => {
            let [given, lacking] = if conductivity.is_some() {
                keys
            } else {
                [keys[1], keys[0]]
            };
            let cause = format!("conduction needs the material's `{lacking}` too");
            let alone = || table.error(given, cause, "give both and a `density`, or neither");
            Err(table.misspelling(lacking).unwrap_or_else(alone))
        }
    }
}

fn refuse_fracture_energy(table: &Table) -> Result<()> {
    if table.has("fracture_energy") {
        let cure = "put it in [material.damage] with a `law`, or use model = \"rnp\"";
        return Err(table.error("fracture_energy", "this model fails by a damage law", cure));
    }
    Ok(())
}

fn elastic_constants(table: &Table, constants: &mut Constants) -> Result<[Constant; 2]> {
    Ok([
        constants.required(table, "youngs_modulus")?,
        constants.required(table, "poisson_ratio")?,
    ])
}

fn bond_based(table: &Table, constants: &mut Constants) -> Result<Maker<Material>> {
    refuse_fracture_energy(table)?;
    let modulus = constants.required(table, "youngs_modulus")?;
    Ok(Box::new(move |x| Material::bond_based(modulus.at(x))))
}

fn lps(table: &Table, constants: &mut Constants) -> Result<Maker<Material>> {
    refuse_fracture_energy(table)?;
    let [modulus, ratio] = elastic_constants(table, constants)?;
    Ok(Box::new(move |x| Material::lps(modulus.at(x), ratio.at(x))))
}

fn correspondence(table: &Table, constants: &mut Constants) -> Result<Maker<Material>> {
    refuse_fracture_energy(table)?;
    let [modulus, ratio] = elastic_constants(table, constants)?;
    let stabilization = match (
        table.choice("stabilization", &STABILIZATIONS)?,
        table.number("penalty")?,
    ) {
        (Some(Stabilization::BondAssociated), Some(_)) => {
            let cure = "remove it, or set stabilization = \"penalty\"";
            return Err(table.error("penalty", "bond-associated gradients take no penalty", cure));
        }
        (_, Some(penalty)) => Stabilization::Penalty(penalty),
        (stabilization, None) => stabilization.unwrap_or_default(),
    };
    let mut settings = Correspondence::default()
        .stabilization(stabilization)
        .boundary_weights(table.flag("boundary_weights")?.unwrap_or(false));
    match table.choice("law", &LAWS)? {
        Some(Law::Elastic(law)) => settings = settings.law(law),
        Some(Law::DruckerPrager) => {
            let cone = plasticity::read(table, constants)?;
            let cap = plasticity::cap(table, constants)?;
            return Ok(Box::new(move |x| {
                let (cone, hardening) = cone(x);
                let open = settings.plasticity(cone);
                let settings = cap.as_ref().map_or(open, |cap| open.cap(cap(x)));
                let material = Material::correspondence(modulus.at(x), ratio.at(x), settings);
                hardening.into_iter().fold(material, Material::hardening)
            }));
        }
        None => {}
    }
    plasticity::refuse(table)?;
    Ok(Box::new(move |x| {
        Material::correspondence(modulus.at(x), ratio.at(x), settings)
    }))
}

fn drucker_prager(table: &Table, constants: &mut Constants) -> Result<Maker<Material>> {
    if table.has("cap") {
        let cure = "use model = \"correspondence\" with law = \"drucker-prager\"";
        return Err(table.error("cap", "this model's cone has no cap", cure));
    }
    let [modulus, ratio] = elastic_constants(table, constants)?;
    let cone = plasticity::read(table, constants)?;
    let energy = constants.optional(table, "fracture_energy")?;
    Ok(Box::new(move |x| {
        let (mut plasticity, hardening) = cone(x);
        if let Some(energy) = &energy {
            plasticity = plasticity.fracture_energy(energy.at(x));
        }
        let material = Material::drucker_prager(modulus.at(x), ratio.at(x), plasticity);
        hardening.into_iter().fold(material, Material::hardening)
    }))
}

fn rnp(table: &Table, constants: &mut Constants) -> Result<Maker<Material>> {
    let ways = [["youngs_modulus", "fracture_energy"], ["c", "beta"]];
    let (way, [first, second]) = constants.either(table, ways)?;
    let plain =
        move |x| [Material::rnp, Material::rnp_by_constants][way](first.at(x), second.at(x));
    let Some(item) = table.get("influence") else {
        return Ok(Box::new(plain));
    };
    let influence = item.expression(&["r"])?;
    if (0..COORDINATES.len()).any(|slot| influence.mentions(slot)) {
        let cure = "write it in `r`, a bond's length over the horizon";
        return Err(item.error("the influence cannot depend on position or time", cure));
    }
    Ok(Box::new(move |x| {
        let influence = influence.clone();
        plain(x).influence(move |r| influence.eval(&[0.0, 0.0, 0.0, 0.0, r]))
    }))
}
