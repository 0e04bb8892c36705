//! The damage table of a material, and `[[interface]]`.

use super::constants::{Constants, Maker};
use super::formulas::Formulas;
use crate::{
    Result,
    deck::{Item, Table},
    geometry::Region,
    solid::{Calibration, Damage, Interface, Limits},
};

type Reader = fn(&Table, &mut Constants) -> Result<Maker<Damage>>;

const LAWS: [(&str, Reader); 4] = [
    ("brittle", brittle),
    ("bilinear", bilinear),
    ("exponential", exponential),
    ("tanh", tanh),
];
const CALIBRATIONS: [(&str, Calibration); 2] =
    [("body", Calibration::Body), ("bond", Calibration::Bond)];

pub(super) fn read(
    table: &Table,
    formulas: &Formulas,
    constants: &mut Constants,
) -> Result<Maker<Damage>> {
    let law = table.require("law")?.choice(&LAWS)?(table, constants)?;
    let by_format = table.deck().is_format_1() && law([0.0; 3]).is_measured();
    let calibration =
        (table.choice("calibration", &CALIBRATIONS)?).or(by_format.then_some(Calibration::Bond));
    let compressive = constants.optional(table, "compressive_strength")?;
    let region = formulas.region(table)?;
    Ok(Box::new(move |x| {
        let damage = law(x).within(region.clone());
        let strength = compressive.iter().map(|strength| strength.at(x));
        let damage = strength.fold(damage, Damage::compressive_strength);
        calibration.into_iter().fold(damage, Damage::calibration)
    }))
}

pub(super) fn interface(table: &Table, formulas: &Formulas) -> Result<Interface> {
    let between = table.require("between")?;
    let [one, other] = &between.one_or_list()[..] else {
        let cure = "give two conditions, such as [\"matrix\", \"stone\"]";
        return Err(between.error("an interface lies between two parts of the body", cure));
    };
    let side = |item: &Item| -> Result<Region> {
        Ok(Region::new(formulas.test(item.condition()?, item.place())?))
    };
    let mut constants = Constants::default();
    let damage = read(&table.require("damage")?.table()?, formulas, &mut constants)?;
    Ok(Interface::of(
        [side(one)?, side(other)?],
        constants.finish(damage),
    ))
}

fn limits(table: &Table, constants: &mut Constants) -> Result<Maker<Limits>> {
    let ways = [
        ["onset_stretch", "critical_stretch"],
        ["strength", "fracture_energy"],
    ];
    Ok(match constants.either(table, ways)? {
        (0, [onset, critical]) => Box::new(move |x| Limits::Stretches {
            onset: onset.at(x),
            critical: critical.at(x),
        }),
        (_, [strength, energy]) => Box::new(move |x| Limits::Strength {
            strength: strength.at(x),
            fracture_energy: energy.at(x),
        }),
    })
}

fn brittle(table: &Table, constants: &mut Constants) -> Result<Maker<Damage>> {
    let ways = [["critical_stretch"], ["fracture_energy"]];
    Ok(match constants.either(table, ways)? {
        (0, [stretch]) => Box::new(move |x| Damage::brittle(stretch.at(x))),
        (_, [energy]) => Box::new(move |x| Damage::brittle_by_energy(energy.at(x))),
    })
}

fn bilinear(table: &Table, constants: &mut Constants) -> Result<Maker<Damage>> {
    let limits = limits(table, constants)?;
    Ok(Box::new(move |x| Damage::bilinear(limits(x))))
}

fn exponential(table: &Table, constants: &mut Constants) -> Result<Maker<Damage>> {
    let beta = constants.or(table, "beta", Damage::EXPONENTIAL_BETA)?;
    let limits = limits(table, constants)?;
    Ok(Box::new(move |x| {
        Damage::exponential(limits(x), beta.at(x))
    }))
}

fn tanh(table: &Table, constants: &mut Constants) -> Result<Maker<Damage>> {
    let onset = constants.required(table, "onset_stretch")?;
    let critical = constants.required(table, "critical_stretch")?;
    let beta = constants.or(table, "beta", Damage::TANH_BETA)?;
    Ok(Box::new(move |x| {
        Damage::tanh(onset.at(x), critical.at(x), beta.at(x))
    }))
}
