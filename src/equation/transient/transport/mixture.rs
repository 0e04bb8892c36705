//! One time step of transport.

use std::borrow::Cow;

use super::operator::Operator;
use super::{Event, event, rate};
use crate::equation::Errors;
use crate::equation::transient::Scheme;
use crate::equation::transient::data::{integral, nodal_errors};
use crate::equation::transient::evolution::{
    Evolution, Limit, Pace, Setback, Sizes, Solved, Tally, Unknown, component,
};
use crate::equation::transient::run::magnitudes;
use crate::equation::transient::solves::{Implicit, StepEquations};
use crate::geometry::{Nodes, Points};
use crate::linear::{BlockMatrix, vector};
use crate::{Diagnostic, WarningKind};

/// A value below minus this fraction of its species' largest is negative by more than the solver's
/// error.
const CLEARLY_NEGATIVE: f64 = 1e-6;
/// Numerical diffusion above this fraction of the true one gets a warning.
const MOST_ADDED_DIFFUSION: f64 = 0.1;
/// The error that a solve may leave in a concentration, in multiples of its tolerance.
const NOISE: f64 = 100.0;
/// The fraction of the stable explicit step that is taken.
const SAFETY: f64 = 0.5;
/// Scales the residual down in a stiff step, where the rounding of the rates would keep it above
/// the tolerance.
const RATE_ROUNDING: f64 = 1e-4;

/// The first species whose diffusivity is clearly below zero somewhere, and a statement of that.
pub(super) fn negative_diffusivity(operator: &Operator) -> Option<(usize, String)> {
    let (values, count) = (&operator.diffusivities, operator.species.len());
    let sizes = magnitudes(&[values], count);
    let n = (0..values.len()).find(|&n| values[n] < -CLEARLY_NEGATIVE * sizes[n % count])?;
    let (name, place) = (
        &operator.species[n % count].name,
        operator.nodes.describe(n / count),
    );
    Some((
        n % count,
        format!("the diffusivity of {name} is {:e} at {place}", values[n]),
    ))
}

pub(super) fn numerical_diffusion(operator: &Operator) -> Vec<Diagnostic> {
    let added = (0..operator.species.len())
        .map(|s| (operator.added_diffusion(s), &operator.species[s].name));
    let worst = added
        .max_by(|p, q| p.0.total_cmp(&q.0))
        .filter(|worst| worst.0 > MOST_ADDED_DIFFUSION);
    let warning = |(added, name): (f64, &String)| {
        WarningKind::NumericalDiffusion.at(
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

pub(super) struct Mixture {
    pub(super) operator: Operator,
    pub(super) events: Vec<Event>,
    pub(super) seed: u64,
    pub(super) scheme: Scheme,
    pub(super) implicit: Implicit,
    pub(super) explicit_steps: usize,
    pub(super) warnings: Vec<Diagnostic>,
}

/// `c - factor rates(c) = known`
pub(super) struct Step<'a> {
    pub(super) operator: &'a mut Operator,
    pub(super) known: &'a [f64],
    pub(super) factor: f64,
    /// How much larger than the concentrations the terms are, whose rounding limits the residual.
    pub(super) amplification: f64,
}

impl StepEquations for Step<'_> {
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
            let noise = -NOISE * self.implicit.tolerance * sizes[s]..0.0;
            new.iter_mut()
                .skip(s)
                .step_by(count)
                .filter(|c| noise.contains(*c))
                .for_each(|c| *c = 0.0);
        }
    }

    /// An implicit step of a fast reaction has a second, unphysical root, at which two negative
    /// concentrations consume each other. It is recognised by a reaction that consumes a species,
    /// but would not if negative concentrations were zero.
    fn refuse_false_root(&self, old: &[f64], new: &[f64], t: f64) -> Result<(), Setback> {
        let Operator { species, nodes, .. } = &self.operator;
        let (count, mut variables) = (species.len(), Vec::new());
        let sizes = magnitudes(&[old, new], count);
        for n in (0..new.len())
            .filter(|&n| new[n] < -CLEARLY_NEGATIVE * sizes[n % count] && old[n] >= 0.0)
        {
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
                safe: SAFETY * stable,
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
            let amplification = 1.0 + RATE_ROUNDING * dt * self.operator.stiffness(new);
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
            event::apply_events(&self.events, self.seed, &self.operator.nodes, new, [t, dt])?;
        }
        self.operator.prescribe(new, t + dt);
        Ok(solved)
    }

    fn forget(&mut self) {
        self.implicit.forget();
    }

    fn monitored<'s>(&self, state: &'s [f64]) -> Cow<'s, [f64]> {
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

    fn warnings(&self, _: &[f64]) -> Vec<Diagnostic> {
        self.warnings.clone()
    }
}
