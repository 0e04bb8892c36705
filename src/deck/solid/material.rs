//! `[[material]]`.

use super::constants::{Constant, Constants, Maker};
use super::{damage, formulas::Formulas};
use crate::{
    Result,
    deck::{Table, expr::COORDINATES},
    solid::{
        Correspondence, ElasticLaw, Graded, Hardening, Kinematics, Material, Plasticity,
        Stabilization,
    },
};

type Reader = fn(&Table, &mut Constants) -> Result<Maker<Material>>;

const MODELS: [(&str, Reader); 5] = [
    ("bond-based", bond_based),
    ("rnp", rnp),
    ("lps", lps),
    ("correspondence", correspondence),
    ("drucker-prager", drucker_prager),
];
const ELASTIC_LAWS: [(&str, ElasticLaw); 3] = [
    ("linear", ElasticLaw::Linear),
    ("st-venant", ElasticLaw::StVenant),
    ("neo-hookean", ElasticLaw::NeoHookean),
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
    if let Some(law) = table.choice("law", &ELASTIC_LAWS)? {
        settings = settings.law(law);
    }
    Ok(Box::new(move |x| {
        Material::correspondence(modulus.at(x), ratio.at(x), settings)
    }))
}

fn drucker_prager(table: &Table, constants: &mut Constants) -> Result<Maker<Material>> {
    let [modulus, ratio] = elastic_constants(table, constants)?;
    let ways = [
        ["compressive_strength", "tensile_strength"],
        ["cohesion", "friction"],
    ];
    let rows = table.optional("hardening", |item| {
        item.rows_of(["plastic strain", "stress"])
    })?;
    let has_strengths = ways.as_flattened().iter().any(|key| table.has(key));
    let (way, [first, second]) = match rows.as_deref() {
        // A table that starts at the yield stress is all that a metal needs.
        Some(&[[0.0, stress], ..]) if !has_strengths && stress > 0.0 => {
            (0, [stress; 2].map(Constant::from))
        }
        _ => constants.either(table, ways)?,
    };
    let slope = constants.optional(table, "hardening_modulus")?;
    if slope.is_some() && rows.is_some() {
        let cause = "`hardening` and `hardening_modulus` cannot both be given";
        return Err(table.error("hardening", cause, "keep one of them"));
    }
    let curve = rows.map(Hardening::table);
    let cone = [Plasticity::from_strengths, Plasticity::new][way];
    let dilatancy = constants.optional(table, "dilatancy")?;
    let energy = constants.optional(table, "fracture_energy")?;
    Ok(Box::new(move |x| {
        let mut plasticity = cone(first.at(x), second.at(x));
        if let Some(dilatancy) = &dilatancy {
            plasticity = plasticity.dilatancy(dilatancy.at(x));
        }
        if let Some(energy) = &energy {
            plasticity = plasticity.fracture_energy(energy.at(x));
        }
        let material = Material::drucker_prager(modulus.at(x), ratio.at(x), plasticity);
        let linear = slope.as_ref().map(|slope| Hardening::linear(slope.at(x)));
        match linear.or_else(|| curve.clone()) {
            Some(hardening) => material.hardening(hardening),
            None => material,
        }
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
