//! `[[material]]` and its damage law.

use super::formulas::Formulas;
use crate::{
    Result,
    deck::{Table, expr::COORDINATES},
    solid::{
        Correspondence, Damage, ElasticLaw, Kinematics, Limits, Material, Plasticity, Stabilization,
    },
};

type Reader<T> = fn(&Table) -> Result<T>;

const MODELS: [(&str, Reader<Material>); 5] = [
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
const LAWS: [(&str, Reader<Damage>); 4] = [
    ("brittle", brittle),
    ("bilinear", bilinear),
    ("exponential", exponential),
    ("tanh", tanh),
];
const KINEMATICS: [(&str, Kinematics); 2] =
    [("finite", Kinematics::Finite), ("small", Kinematics::Small)];

pub(super) fn read(table: &Table, formulas: &Formulas) -> Result<Material> {
    let model = table.choice("model", &MODELS)?.unwrap_or(bond_based);
    let mut material = model(table)?.within(formulas.region(table)?);
    if let Some(ratio) = table.number("poisson_ratio")? {
        material = material.poisson_ratio(ratio);
    }
    if let Some(density) = table.number("density")? {
        material = material.density(density);
    }
    if let Some(kinematics) = table.choice("kinematics", &KINEMATICS)? {
        material = material.kinematics(kinematics);
    }
    if let Some(item) = table.get("damage") {
        let damage = item.table()?;
        let law = damage.require("law")?.choice(&LAWS)?;
        material = material.damage(law(&damage)?.within(formulas.region(&damage)?));
    }
    Ok(material)
}

fn number(table: &Table, key: &str) -> Result<f64> {
    table.require(key)?.number()
}

fn refuse_fracture_energy(table: &Table) -> Result<()> {
    if table.has("fracture_energy") {
        let cure = "put it in [material.damage] with a `law`, or use model = \"rnp\"";
        return Err(table.error("fracture_energy", "this model fails by a damage law", cure));
    }
    Ok(())
}

fn elastic_constants(table: &Table) -> Result<(f64, f64)> {
    Ok((
        number(table, "youngs_modulus")?,
        number(table, "poisson_ratio")?,
    ))
}

fn bond_based(table: &Table) -> Result<Material> {
    refuse_fracture_energy(table)?;
    Ok(Material::bond_based(number(table, "youngs_modulus")?))
}

fn lps(table: &Table) -> Result<Material> {
    refuse_fracture_energy(table)?;
    let (modulus, ratio) = elastic_constants(table)?;
    Ok(Material::lps(modulus, ratio))
}

fn correspondence(table: &Table) -> Result<Material> {
    refuse_fracture_energy(table)?;
    let (modulus, ratio) = elastic_constants(table)?;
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
    Ok(Material::correspondence(modulus, ratio, settings))
}

fn drucker_prager(table: &Table) -> Result<Material> {
    let (modulus, ratio) = elastic_constants(table)?;
    let ways = [
        ["compressive_strength", "tensile_strength"],
        ["cohesion", "friction"],
    ];
    let mut plasticity = match either(table, ways)? {
        (0, [compressive, tensile]) => Plasticity::from_strengths(compressive, tensile),
        (_, [cohesion, friction]) => Plasticity::new(cohesion, friction),
    };
    if let Some(dilatancy) = table.number("dilatancy")? {
        plasticity = plasticity.dilatancy(dilatancy);
    }
    if let Some(energy) = table.number("fracture_energy")? {
        plasticity = plasticity.fracture_energy(energy);
    }
    Ok(Material::drucker_prager(modulus, ratio, plasticity))
}

fn rnp(table: &Table) -> Result<Material> {
    let material = match either(
        table,
        [["youngs_modulus", "fracture_energy"], ["c", "beta"]],
    )? {
        (0, [modulus, energy]) => Material::rnp(modulus, energy),
        (_, [c, beta]) => Material::rnp_by_constants(c, beta),
    };
    let Some(item) = table.get("influence") else {
        return Ok(material);
    };
    let influence = item.expression(&["r"])?;
    if (0..COORDINATES.len()).any(|slot| influence.mentions(slot)) {
        let cure = "write it in `r`, a bond's length over the horizon";
        return Err(item.error("the influence cannot depend on position or time", cure));
    }
    Ok(material.influence(move |r| influence.eval(&[0.0, 0.0, 0.0, 0.0, r])))
}

/// Which of two ways of giving the same constants the table takes, and their values.
fn either<const N: usize>(table: &Table, ways: [[&str; N]; 2]) -> Result<(usize, [f64; N])> {
    let given = ways.map(|keys| keys.into_iter().find(|key| table.has(key)));
    let [first, second] = ways.map(|keys| format!("`{}`", keys.join("` and `")));
    let cure = format!("give either {first}, or {second}");
    let way = match given {
        [Some(one), Some(other)] => {
            let cause = format!("`{other}` and `{one}` cannot both be given");
            return Err(table.error(other, cause, cure));
        }
        [None, None] => {
            let mut keys = ways.iter().flatten();
            let misspelt = keys.find_map(|key| table.misspelling(key));
            let absent = || table.error(ways[0][0], "the constants are missing", cure);
            return Err(misspelt.unwrap_or_else(absent));
        }
        [Some(_), None] => 0,
        [None, Some(_)] => 1,
    };
    let mut values = [0.0; N];
    for (value, key) in values.iter_mut().zip(ways[way]) {
        *value = number(table, key)?;
    }
    Ok((way, values))
}

fn limits(table: &Table) -> Result<Limits> {
    let ways = [
        ["onset_stretch", "critical_stretch"],
        ["strength", "fracture_energy"],
    ];
    Ok(match either(table, ways)? {
        (0, [onset, critical]) => Limits::Stretches { onset, critical },
        (_, [strength, fracture_energy]) => Limits::Strength {
            strength,
            fracture_energy,
        },
    })
}

fn brittle(table: &Table) -> Result<Damage> {
    Ok(
        match either(table, [["critical_stretch"], ["fracture_energy"]])? {
            (0, [stretch]) => Damage::brittle(stretch),
            (_, [energy]) => Damage::brittle_by_energy(energy),
        },
    )
}

fn bilinear(table: &Table) -> Result<Damage> {
    Ok(Damage::bilinear(limits(table)?))
}

fn exponential(table: &Table) -> Result<Damage> {
    let beta = table.number("beta")?.unwrap_or(Damage::EXPONENTIAL_BETA);
    Ok(Damage::exponential(limits(table)?, beta))
}

fn tanh(table: &Table) -> Result<Damage> {
    let onset = number(table, "onset_stretch")?;
    let critical = number(table, "critical_stretch")?;
    let beta = table.number("beta")?.unwrap_or(Damage::TANH_BETA);
    Ok(Damage::tanh(onset, critical, beta))
}
