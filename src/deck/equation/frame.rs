//! What the kinds with time or a nonlinearity read alike: the domain, `[analysis]` and the sets.

use super::data;
use super::domain::Domain;
use crate::deck::{Deck, Expr, Item, Table, solver, suggest};
use crate::equation::transient::{BoundaryPart, Run, Schedule, Scheme, Unknown};
use crate::geometry::{Field, Grid, Nodes, Points, Region};
use crate::simulation::{Sets, Simulation, TransientSimulation};
use crate::{Diagnostic, Error, Result, WarningKind};

const DEFAULT_STEPS: usize = 100;

/// The domain of an equation that has one method and one horizon.
pub(super) struct Frame {
    domain: Domain,
    pub(super) dimension: usize,
    pub(super) horizon: Option<f64>,
}

impl Frame {
    /// To be called before any other section is read. `method` is what the kind is solved by.
    pub(super) fn read(deck: &Deck, method: &str) -> Result<Self> {
        let domain = Domain::read(deck)?;
        let table = deck.root().table("equation")?;
        if let Some(item) = table
            .get("method")
            .filter(|item| item.choice(&[(method, ())]).is_err())
        {
            return Err(item.error(
                format!("this kind of equation is solved by {method} alone"),
                "remove `method`",
            ));
        }
        let constant = |horizon: &Expr| {
            horizon.as_constant().ok_or_else(|| {
                Error::input(
                    "domain.horizon",
                    "this kind of equation has one horizon for all nodes",
                    "give a number",
                )
            })
        };
        Ok(Self {
            dimension: domain.dimension,
            horizon: domain.horizon.as_ref().map(constant).transpose()?,
            domain,
        })
    }

    /// Refuses the keys that nothing has read, and builds the nodes.
    pub(super) fn finish(self, deck: &Deck) -> Result<(Nodes, Vec<Diagnostic>)> {
        deck.finish()?;
        Ok((self.domain.nodes()?, self.domain.warnings))
    }

    /// The same for particles, which have the box's grid and no nodes.
    pub(super) fn finish_as_grid(self, deck: &Deck) -> Result<(Grid, Vec<Diagnostic>)> {
        deck.finish()?;
        Ok((self.domain.whole_box()?.clone(), self.domain.warnings))
    }

    /// Reads the rest of the deck, and lets `start` set the equation going.
    pub(super) fn run(
        self,
        deck: &Deck,
        start: impl FnOnce(Nodes, &Schedule) -> Result<Run>,
    ) -> Result<Box<dyn Simulation>> {
        evolve(deck, |schedule| {
            let (nodes, warnings) = self.finish(deck)?;
            Ok((start(nodes, schedule)?, warnings))
        })
    }
}

/// Reads `[analysis]`, `[solver]`, the sets and `output.field`, and then lets `start` build the run.
pub(super) fn evolve(
    deck: &Deck,
    start: impl FnOnce(&Schedule) -> Result<(Run, Vec<Diagnostic>)>,
) -> Result<Box<dyn Simulation>> {
    let table = deck.root().table("analysis")?;
    let schemes = [
        Scheme::ForwardEuler,
        Scheme::BackwardEuler,
        Scheme::CrankNicolson,
        Scheme::RungeKutta,
        Scheme::Leapfrog,
        Scheme::LaggedVerlet,
    ]
    .map(|scheme| (scheme.name(), scheme));
    if table.has("method") {
        return Err(table.error(
            "method",
            "`method` is for solids",
            "an equation's rule for time steps is `scheme`",
        ));
    }
    let mut schedule = Schedule::new(
        table.positive("end")?.unwrap_or(1.0),
        table.count("steps")?.unwrap_or(DEFAULT_STEPS),
    );
    schedule.time_step = table.positive("time_step")?;
    schedule.scheme = table.choice("scheme", &schemes)?;
    schedule.tolerance = table.positive("tolerance")?;
    schedule.accuracy = table.positive("accuracy")?.unwrap_or(schedule.accuracy);
    schedule.steady = table.positive("steady")?;
    schedule.solver = solver::read(deck)?;
    schedule.corners = deck.corners(schedule.increments());
    let shown = deck
        .root()
        .table("output")?
        .optional("field", Item::text)?
        .map(str::to_owned);
    let sets = deck.sets()?;
    let (run, mut warnings) = start(&schedule)?;
    if table.has("accuracy") && !run.is_adaptive() {
        warnings.push(WarningKind::IgnoredSetting.at(
            table.place("accuracy"),
            "the time steps of this run do not adapt, so this has no effect",
            "remove it",
        ));
    }
    let sets = select(sets, run.points(), &mut warnings);
    shown
        .iter()
        .try_for_each(|shown| check_field(shown, &run))?;
    Ok(Box::new(TransientSimulation::new(
        run, sets, shown, warnings,
    )))
}

/// Refuses an `output.field` that the solution does not have.
fn check_field(shown: &str, run: &Run) -> Result<()> {
    let columns: Vec<_> = run
        .unknowns()
        .into_iter()
        .flat_map(Unknown::into_columns)
        .collect();
    let names: Vec<&str> = columns.iter().map(|column| column.0.as_str()).collect();
    if names.contains(&shown) {
        return Ok(());
    }
    let cause = format!("the solution has no column `{shown}`");
    Err(Error::input(
        "output.field",
        cause,
        suggest::one_of(shown, &names),
    ))
}

/// Finds the points of each of `sets`, and warns of one that has none.
pub(super) fn select(
    sets: Vec<(String, Expr)>,
    points: &Points,
    warnings: &mut Vec<Diagnostic>,
) -> Sets {
    let members = |(name, condition): (String, Expr)| {
        let inside: Vec<bool> = points
            .positions()
            .iter()
            .map(|&x| data::holds(&condition, x))
            .collect();
        if !inside.contains(&true) {
            warnings.push(WarningKind::EmptySet.at(
                format!("sets.{name}"),
                "no point is in this set",
                "check it against the domain",
            ));
        }
        (name, inside)
    };
    Sets(sets.into_iter().map(members).collect())
}

/// An expression of position and time, or a table of values in time.
pub(in crate::deck) fn field(item: &Item) -> Result<Field> {
    Ok(item.load()?.into())
}

/// An expression of position alone.
pub(in crate::deck) fn fixed_field(item: &Item) -> Result<Field> {
    Ok(data::of_position(item)?.into())
}

/// The components of the vector under `key`, if it is given; else none.
pub(in crate::deck) fn vector(table: &Table, key: &str, dimension: usize) -> Result<Vec<Field>> {
    table
        .get(key)
        .map_or(Ok(Vec::new()), |item| components(&item, dimension))
}

pub(in crate::deck) fn components(item: &Item, dimension: usize) -> Result<Vec<Field>> {
    if dimension == 1 && item.one_or_list().len() != 1 {
        return Err(item.error(
            "a vector in 1D has one component",
            "give one number or expression",
        ));
    }
    data::components(item, dimension)?
        .iter()
        .map(field)
        .collect()
}

/// The part that an entry of `[[boundary]]` covers, with this `condition`.
pub(in crate::deck) fn part<C>(table: &Table, condition: C) -> Result<BoundaryPart<C>> {
    Ok(BoundaryPart {
        place: table.path().to_owned(),
        region: region(table)?,
        condition,
    })
}

pub(in crate::deck) fn region(table: &Table) -> Result<Region> {
    Ok(table.optional("where", data::region)?.unwrap_or_default())
}

/// The one of `keys` that an entry of `[[boundary]]` gives, with its value.
pub(in crate::deck) fn one_of<'a>(
    table: &Table<'a>,
    keys: &[&'static str],
) -> Result<(&'static str, Item<'a>)> {
    let mut given = keys.iter().filter_map(|&key| Some((key, table.get(key)?)));
    let choices = suggest::listed(keys);
    match (given.next(), given.next()) {
        (Some(only), None) => Ok(only),
        (Some((first, _)), Some((second, item))) => Err(item.error(
            format!("`{first}` and `{second}` cannot both hold"),
            format!("give one of {choices} in each entry"),
        )),
        (None, _) => Err(
            match table
                .entries()
                .into_iter()
                .find(|entry| !entry.0.eq_ignore_ascii_case("where"))
            {
                Some((name, item)) => item.error(
                    format!("this equation's boundary takes no `{name}`"),
                    suggest::one_of(name, keys),
                ),
                None => Error::input(
                    table.path(),
                    "this entry prescribes nothing",
                    format!("give it {choices}"),
                ),
            },
        ),
    }
}

/// Refuses a switch of `[[boundary]]` that is off, which would leave its entry with nothing to say.
pub(in crate::deck) fn switched_on(item: &Item) -> Result<()> {
    item.flag()?.then_some(()).ok_or_else(|| {
        item.error(
            "this entry then prescribes nothing",
            "write true, or remove the entry",
        )
    })
}
