//! Advection, diffusion and reaction of several species, after Tian and others (2023).
//!
//! Diffusion and advection are sums over the same bonds, and reactions are local. The weights have
//! exact moments, so the speed of a front does not depend on the horizon, and no own-cell term is
//! needed.

mod event;
mod operator;
mod rate;
#[cfg(test)]
mod tests;

use std::borrow::Cow;

pub use event::Event;
use operator::Operator;
pub use rate::Rate;

use super::bonds::{Bonds, Kernel};
use super::data::{Part, check_axes, integral, nodal_errors, sample};
use super::evolution::{Evolution, Limit, Pace, Setback, Sizes, Solved, Tally, Unknown, component};
use super::run::magnitudes;
use super::solves::{Balance, Implicit, Solves};
use super::{Run, Schedule, Scheme};
use crate::equation::Errors;
use crate::geometry::{Field, Nodes, Points, Region};
use crate::linear::{BlockMatrix, vector};
use crate::{Diagnostic, Error, Result};

/// What a part of the boundary does to a species. Where none is given, nothing diffuses through
/// it, and the flow carries out what arrives.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Exchange {
    /// Prescribes the concentration.
    Value(Field),
    /// `diffusivity dc/dn + robin c = flux`, with `n` pointing out.
    Flux {
        /// What diffuses in through unit area in unit time.
        flux: Field,
        /// The coefficient of exchange.
        robin: Field,
    },
    /// The concentration of the fluid that flows in (Danckwerts's condition).
    Inflow(Field),
}

/// The diffusivity of a bond, from those at its ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mean {
    /// Lets a front advance where the diffusivity vanishes with the concentration.
    Arithmetic,
    /// Right for layers in series.
    Harmonic,
    /// The smaller of the two.
    Minimum,
}

impl Mean {
    /// The mean, and its slopes by either end.
    #[inline]
    fn of(self, [p, q]: [f64; 2]) -> (f64, [f64; 2]) {
        match self {
            Self::Harmonic if p != q && p + q != 0.0 => (
                2.0 * p * q / (p + q),
                [q, p].map(|other| 2.0 * (other / (p + q)).powi(2)),
            ),
            Self::Minimum if p < q => (p, [1.0, 0.0]),
            Self::Minimum if q < p => (q, [0.0, 1.0]),
            _ => (0.5 * (p + q), [0.5; 2]),
        }
    }
}

/// A dissolved substance.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Species {
    /// The name of its column.
    pub name: String,
    /// Its diffusivity.
    pub diffusivity: Rate,
    /// How fast reactions and sources make it.
    pub reaction: Rate,
    /// Whether the flow carries it.
    pub carried: bool,
    /// Its concentration at t = 0.
    pub initial: Field,
    /// The solution that errors are measured from.
    pub exact: Option<Field>,
    pub(crate) boundaries: Vec<Part<Exchange>>,
}

impl Species {
    /// A carried species that is absent at first, and does not react.
    pub fn new(name: &str, diffusivity: impl Into<Rate>) -> Self {
        Self {
            name: name.into(),
            diffusivity: diffusivity.into(),
            reaction: 0.0.into(),
            carried: true,
            initial: 0.0.into(),
            exact: None,
            boundaries: Vec::new(),
        }
    }

    /// Adds a boundary condition. Later ones win.
    pub fn boundary(&mut self, region: impl Into<Region>, exchange: Exchange) {
        self.boundaries.push(Part::new(region, exchange));
    }
}

/// `dc/dt + velocity . grad c = div(diffusivity grad c) + reaction` for each species.
///
/// The scheme is backward Euler with adaptive steps unless the schedule says otherwise.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Transport {
    /// The species.
    pub species: Vec<Species>,
    /// One component per axis, or none. Amounts are conserved if it is free of divergence.
    pub velocity: Vec<Field>,
    /// The horizon; 3.015 spacings by default.
    pub horizon: Option<f64>,
    /// The least share of advection that is taken upwind, from 0 to 1. A bond takes more where
    /// that keeps concentrations from turning negative.
    pub upwind: f64,
    /// By default arithmetic if the diffusivity depends on the species, else harmonic.
    pub mean: Option<Mean>,
    /// Random changes of state. With any, steps are not adaptive.
    pub events: Vec<Event>,
    /// Chooses the random numbers of the events.
    pub seed: u64,
}

impl Transport {
    /// These `species` in a fluid at rest.
    pub fn new(species: Vec<Species>) -> Self {
        Self {
            species,
            velocity: Vec::new(),
            horizon: None,
            upwind: 0.0,
            mean: None,
            events: Vec::new(),
            seed: 0,
        }
    }

    /// Discretises the equation on `nodes`, which must come from a grid, and sets it at t = 0.
    pub fn start(self, nodes: Nodes, schedule: &Schedule) -> Result<Run> {
        schedule.check()?;
        self.check(&nodes)?;
        let scheme = schedule.scheme_among(
            "transport",
            &[
                Scheme::BackwardEuler,
                Scheme::CrankNicolson,
                Scheme::ForwardEuler,
            ],
        )?;
        let bonds = Bonds::new(&nodes, self.horizon, Kernel::Linear)?.monotone();
        let columns: Vec<_> = self
            .species
            .iter()
            .map(|species| sample(&species.initial, &nodes, 0.0))
            .collect();
        let mut state: Vec<f64> = (0..nodes.len())
            .flat_map(|node| columns.iter().map(move |column| column[node]))
            .collect();
        let solves = Solves::general(schedule.solver, nodes.dimension(), 10)?;
        let mut operator = Operator::new(
            nodes,
            bonds,
            self.species,
            self.velocity,
            self.upwind,
            self.mean,
        )?;
        operator.prescribe(&mut state, 0.0);
        operator.set_diffusivities(&state);
        if let Some((s, fault)) = negative_diffusivity(&operator) {
            return Err(Error::input(
                format!("equation.species.{}.diffusivity", s + 1),
                fault,
                "give zero or more",
            ));
        }
        let mixture = Mixture {
            warnings: smearing(&operator),
            operator,
            events: self.events,
            seed: self.seed,
            scheme,
            implicit: Implicit::new(solves, schedule.tolerance.unwrap_or(1e-10), 0.05),
            explicit_steps: 0,
        };
        Run::new(mixture, state, schedule)
    }

    fn check(&self, nodes: &Nodes) -> Result<()> {
        if !self.velocity.is_empty() {
            check_axes("equation.velocity", self.velocity.len(), nodes)?;
        }
        if !(0.0..=1.0).contains(&self.upwind) {
            return Err(Error::input(
                "equation.upwind",
                format!("{} is not a share", self.upwind),
                "give a value from 0 to 1",
            ));
        }
        let slopes = self
            .species
            .iter()
            .flat_map(|s| s.diffusivity.slopes.iter().chain(&s.reaction.slopes))
            .map(|slope| slope.0);
        let changes = self
            .events
            .iter()
            .flat_map(|event| &event.changes)
            .map(|change| change.0);
        match slopes
            .chain(changes)
            .chain([0])
            .find(|&s| s >= self.species.len())
        {
            Some(s) => Err(Error::input(
                "equation.species",
                format!("there is no species number {}", s + 1),
                "add a [[equation.species]] with a name and a diffusivity",
            )),
            None => Ok(()),
        }
    }
}

/// The first species whose diffusivity is clearly below zero somewhere, and a statement of that.
fn negative_diffusivity(operator: &Operator) -> Option<(usize, String)> {
    let (values, count) = (&operator.diffusivities, operator.species.len());
    let sizes = magnitudes(&[values], count);
    let n = (0..values.len()).find(|&n| values[n] < -1e-6 * sizes[n % count])?;
    let (name, place) = (
        &operator.species[n % count].name,
        operator.nodes.describe(n / count),
    );
    Some((
        n % count,
        format!("the diffusivity of {name} is {:e} at {place}", values[n]),
    ))
}

fn smearing(operator: &Operator) -> Vec<Diagnostic> {
    let added = (0..operator.species.len())
        .map(|s| (operator.added_diffusion(s), &operator.species[s].name));
    let worst = added
        .max_by(|p, q| p.0.total_cmp(&q.0))
        .filter(|worst| worst.0 > 0.1);
    let warning = |(added, name): (f64, &String)| {
        Diagnostic::new(
            "domain.spacing",
            format!(
                "keeping {name} positive in this flow adds about {:.0}% to its diffusivity",
                100.0 * added
            ),
            "bring the horizon below twice the diffusivity over the speed",
        )
    };
    worst.map(warning).into_iter().collect()
}

struct Mixture {
    operator: Operator,
    events: Vec<Event>,
    seed: u64,
    scheme: Scheme,
    implicit: Implicit,
    explicit_steps: usize,
    warnings: Vec<Diagnostic>,
}

/// `c - factor rates(c) = known`
struct Step<'a> {
    operator: &'a mut Operator,
    known: &'a [f64],
    factor: f64,
    /// How much larger than the concentrations the terms are, whose rounding limits the residual.
    amplification: f64,
}

impl Balance for Step<'_> {
    fn nodes(&self) -> &Nodes {
        &self.operator.nodes
    }

    fn residual(&mut self, c: &[f64], r: &mut [f64]) -> f64 {
        self.operator.rates(c, r);
        vector::update(r, [c, self.known], |rate, [c, known]| {
            c - known - self.factor * rate
        });
        let sizes = magnitudes(&[c, self.known], self.operator.species.len());
        let squares: f64 = r
            .iter()
            .zip(sizes.iter().cycle())
            .map(|(r, size)| (r / size).powi(2))
            .sum();
        (squares / r.len() as f64).sqrt() / self.amplification
    }

    fn jacobian(&mut self, c: &[f64]) -> BlockMatrix {
        self.operator.jacobian(c, self.factor)
    }
}

impl Mixture {
    /// An iterative solve leaves values a little either side of zero where a species is absent.
    /// Those below it are within the solve's tolerance of zero, and are set to that.
    fn clear_noise(&self, old: &[f64], new: &mut [f64]) {
        let count = self.operator.species.len();
        let sizes = magnitudes(&[old, new], count);
        for s in (0..count).filter(|&s| old.iter().skip(s).step_by(count).all(|&c| c >= 0.0)) {
            let noise = -100.0 * self.implicit.tolerance * sizes[s]..0.0;
            new.iter_mut()
                .skip(s)
                .step_by(count)
                .filter(|c| noise.contains(*c))
                .for_each(|c| *c = 0.0);
        }
    }

    /// A fast reaction's step has a second root, at which two negative concentrations consume each
    /// other. It is known by a reaction that would not consume the species if none were negative.
    fn refuse_false_root(&self, old: &[f64], new: &[f64], t: f64) -> Result<(), Setback> {
        let Operator { species, nodes, .. } = &self.operator;
        let (count, mut variables) = (species.len(), Vec::new());
        let sizes = magnitudes(&[old, new], count);
        for n in (0..new.len()).filter(|&n| new[n] < -1e-6 * sizes[n % count] && old[n] >= 0.0) {
            let (node, species) = (n / count, &species[n % count]);
            rate::gather(
                &mut variables,
                nodes.positions()[node],
                t,
                &new[node * count..][..count],
            );
            let consumed = (species.reaction.value)(&variables) < 0.0;
            variables[4..].iter_mut().for_each(|c| *c = c.max(0.0));
            if consumed && (species.reaction.value)(&variables) == 0.0 {
                let cause = format!(
                    "{} turns negative at {}",
                    species.name,
                    nodes.describe(node)
                );
                return Err(Setback::passing(
                    cause,
                    "check its reaction, or use backward-euler",
                ));
            }
        }
        Ok(())
    }
}

impl Evolution for Mixture {
    fn points(&self) -> &Points {
        self.operator.nodes.points()
    }

    fn scheme(&self) -> Scheme {
        self.scheme
    }

    fn pace(&self) -> Pace {
        // Rejecting the steps in which something happens would make events rarer than they are.
        if self.events.is_empty() {
            Pace::Chosen
        } else {
            Pace::Recorded
        }
    }

    fn limit(&mut self, state: &[f64], t: f64) -> Option<Limit> {
        (self.scheme == Scheme::ForwardEuler).then(|| {
            self.operator.set_time(t);
            self.operator.set_diffusivities(state);
            let stable = self.operator.stiffness(state).recip();
            Limit {
                stable,
                safe: 0.5 * stable,
            }
        })
    }

    fn advance(
        &mut self,
        old: &[f64],
        new: &mut [f64],
        t: f64,
        dt: f64,
    ) -> Result<Solved, Setback> {
        let theta = self.scheme.theta();
        let mut known = old.to_vec();
        if theta < 1.0 {
            self.operator.set_time(t);
            self.operator.rates(old, new);
            vector::axpy(&mut known, (1.0 - theta) * dt, new);
            self.explicit_steps += 1;
        }
        new.copy_from_slice(if theta > 0.0 { old } else { &known });
        self.operator.prescribe(new, t + dt);
        let mut solved = Solved::default();
        if theta > 0.0 {
            self.operator.prescribe(&mut known, t + dt);
            self.operator.set_time(t + dt);
            self.operator.set_diffusivities(new);
            let amplification = 1.0 + 1e-4 * dt * self.operator.stiffness(new);
            let mut step = Step {
                operator: &mut self.operator,
                known: &known,
                factor: theta * dt,
                amplification,
            };
            solved = self.implicit.solve(&mut step, new, dt)?;
            self.refuse_false_root(old, new, t + dt)?;
            self.clear_noise(old, new);
        }
        if let Some((_, fault)) = negative_diffusivity(&self.operator) {
            return Err(Setback::passing(
                fault,
                "keep it from turning negative, with max(.., 0)",
            ));
        }
        if !self.events.is_empty() {
            event::strike(&self.events, self.seed, &self.operator.nodes, new, [t, dt])?;
        }
        self.operator.prescribe(new, t + dt);
        Ok(solved)
    }

    fn forget(&mut self) {
        self.implicit.forget();
    }

    fn watched<'s>(&self, state: &'s [f64]) -> Cow<'s, [f64]> {
        state
            .iter()
            .zip(&self.operator.held)
            .map(|(&c, held)| if held.is_some() { 0.0 } else { c })
            .collect()
    }

    fn unknowns(&self, state: &[f64]) -> Vec<Unknown> {
        let species = &self.operator.species;
        (0..species.len())
            .map(|s| Unknown::scalar(&species[s].name, component(state, s, species.len())))
            .collect()
    }

    fn totals(&self, state: &[f64]) -> Vec<(String, f64)> {
        let total = |unknown: Unknown| {
            (
                format!("total_{}", unknown.name),
                integral(&self.operator.nodes, &unknown.components[0]),
            )
        };
        self.unknowns(state).into_iter().map(total).collect()
    }

    fn tally(&self) -> Tally {
        self.implicit.tally().plus(Tally {
            evaluations: self.explicit_steps,
            ..Tally::default()
        })
    }

    fn sizes(&self) -> Sizes {
        let Operator { held, bonds, .. } = &self.operator;
        Sizes {
            unknowns: held.iter().filter(|held| held.is_none()).count(),
            bonds: bonds.pairs(),
            horizon: bonds.horizon,
        }
    }

    fn errors(&self, state: &[f64], t: f64) -> Option<Errors> {
        let species = &self.operator.species;
        let exact = |s: usize| {
            species[s]
                .exact
                .as_ref()
                .map(|exact| (component(state, s, species.len()), exact))
        };
        nodal_errors(
            &self.operator.nodes,
            (0..species.len()).filter_map(exact),
            t,
        )
    }

    fn warnings(&self) -> Vec<Diagnostic> {
        self.warnings.clone()
    }
}
