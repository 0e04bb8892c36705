//! `[[material]]` and its damage law.

use super::formulas::Formulas;
use crate::{
    Result,
    deck::{Table, expr::COORDINATES},
    solid::{Damage, Kinematics, Limits, Material},
};

type Reader<T> = fn(&Table) -> Result<T>;

const MODELS: [(&str, Reader<Material>); 3] =
    [("bond-based", bond_based), ("rnp", rnp), ("lps", lps)];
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

fn bond_based(table: &Table) -> Result<Material> {
    if table.has("fracture_energy") {
        let cure = "put it in [material.damage] with a `law`, or use model = \"rnp\"";
        return Err(table.error("fracture_energy", "this model fails by a damage law", cure));
    }
    Ok(Material::bond_based(number(table, "youngs_modulus")?))
}

fn lps(table: &Table) -> Result<Material> {
    let modulus = number(table, "youngs_modulus")?;
    Ok(Material::lps(modulus, number(table, "poisson_ratio")?))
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
