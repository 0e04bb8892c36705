//! The deck of a solid. The solid itself checks the ranges of its parameters; here are the keys.

mod advice;
mod analysis;
mod constants;
mod contact;
mod control;
mod damage;
mod domain;
mod exact;
mod format;
mod formulas;
mod loads;
mod material;

pub(crate) use analysis::stops;
use formulas::Formulas;

use super::{Deck, Item, gas, solver};
use crate::{
    Result,
    geometry::{Mesh, Points, Region},
    parallel::Communicator,
    simulation::{CoupledSimulation, Simulation, solid::SolidSimulation},
    solid::{CrackTips, Joints, Problem},
};

pub(super) fn read(deck: &Deck) -> Result<Box<dyn Simulation>> {
    let (root, mut warnings) = (deck.root(), Vec::new());
    let (domain, mesh, formulas) = domain::read(deck, &mut warnings)?;
    let cracks = domain.crack_outlines();
    let mut problem = Problem::new(domain);
    if !root.has("material") {
        return Err(root
            .misspelling("equation")
            .unwrap_or_else(|| root.missing("material")));
    }
    for table in root.tables("material")? {
        problem = problem.any_material(material::read(&table, &formulas)?);
    }
    for table in root.tables("interface")? {
        problem = problem.interface(damage::interface(&table, &formulas)?);
    }
    if deck.is_format_1() {
        problem = problem.joints(Joints::BothEnds);
    }
    let (problem, entries) = loads::read(deck, problem, mesh.as_ref(), &formulas)?;
    let mut problem = contact::read(deck, problem, &formulas)?;
    for (name, region) in sets(deck, mesh.as_ref(), &formulas)? {
        problem = problem.set(name, region);
    }
    let settings = analysis::read(deck, &mut warnings)?;
    let modes = analysis::modes(deck)?;
    let exact = exact::read(deck, formulas.dimension)?;
    let has_tips = root.table("output")?.flag("stress_intensity")? == Some(true);
    let gas = gas::read(deck, formulas.dimension)?;
    deck.finish()?;
    let changes = format::changes(deck, mesh.as_ref())?;
    deck.format_changes.get_or_init(|| changes);
    drop(mesh);

    let solid = problem.build();
    // A condition that gave NaN explains whatever else went wrong.
    Communicator::current().agree(formulas.check())?;
    let (solid, end) = (solid?, analysis::last_t(&settings));
    modes
        .map(|count| solid.vibrating_masses(count))
        .transpose()?;
    let tips = has_tips.then(|| CrackTips::new(&solid)).transpose()?;
    warnings.extend(tips.iter().flat_map(CrackTips::warnings).cloned());
    let run = analysis::sequence(deck, &settings, &solid)?.start(solid)?;
    Communicator::current().agree(exact::check(&exact, run.solid().points(), end))?;
    let on_clamps = advice::on_clamps(&run.solid().body, &entries);
    let simulation = SolidSimulation::new(run, end, entries, cracks)
        .with_tips(tips)
        .with_modes(modes.unwrap_or(0), solver::read(deck)?)
        .with_exact(exact.into_iter().map(formulas::field).collect());
    // The modes of a body at rest need no load, and a gas is one.
    if gas.is_none() && (modes.is_none() || simulation.is_loaded()) {
        warnings.extend(advice::on_loading(
            simulation.solid(),
            &settings,
            simulation.is_loaded(),
        ));
    }
    warnings.extend(on_clamps);
    let simulation = simulation.with_warnings(warnings);
    Ok(match gas {
        Some(gas) => Box::new(CoupledSimulation::new(simulation, gas)?),
        None => Box::new(simulation),
    })
}

/// The points as conditions see them.
pub(super) fn points(deck: &Deck) -> Result<Points> {
    domain::read(deck, &mut Vec::new())?.0.cell_centres()
}

/// The sets of `[sets]`, and then the mesh's groups but for those that a set replaces or `keep` empties.
/// An alias counts if the deck uses it.
fn sets(deck: &Deck, mesh: Option<&Mesh>, formulas: &Formulas) -> Result<Vec<(String, Region)>> {
    let mut sets = Vec::new();
    for (name, condition) in deck.sets()? {
        let region = Region::new(formulas.test(condition, &format!("sets.{name}"))?);
        sets.push((name, region));
    }
    let Some(mesh) = mesh else {
        return Ok(sets);
    };
    let keep = deck
        .root()
        .table("domain")?
        .optional("keep", Item::condition)?;
    let kept = |&point: &u32| {
        let position = mesh.points.positions()[point as usize];
        keep.as_ref()
            .is_none_or(|keep| keep.at(position, 0.0) != 0.0)
    };
    for group in mesh
        .groups
        .iter()
        .filter(|group| group.points.iter().any(kept))
    {
        let used = deck.scope().spelling(&group.name);
        let name = used.unwrap_or(&group.name).to_owned();
        if (used.is_some() || !group.is_alias) && sets.iter().all(|set| set.0 != name) {
            let points = group.points.clone();
            let holds = move |index: usize| points.binary_search(&(index as u32)).is_ok();
            sets.push((name, Region::of_sites(move |site| holds(site.index))));
        }
    }
    Ok(sets)
}
