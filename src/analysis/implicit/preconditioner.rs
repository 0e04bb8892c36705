//! An approximate inverse of the secant stiffness, which Krylov and L-BFGS iterations share.
//!
//! The secant is positive semi-definite whatever the damage. It is rebuilt when the body has rotated
//! or cracked enough for that to pay.
//!
//! Multigrid knows nothing of the mechanisms of a crushed body, nor of plastic flow or the coupling in a
//! state-based solid. Where that makes a solve hard, a small body's preconditioner is *escalated*: it
//! factorises the secant in the deformed geometry, with the tangent if the model is state-based.

use super::factors::LEAST_SHIFT;
use super::secant_inverse::{Method, SecantInverse};
use crate::analysis::checkpoint::v2;
use crate::analysis::system::System;
use crate::linear::network::Cycle;
use crate::linear::{Breakdown, Effort, Operator, Preconditioner, vector};
use crate::solid::{ContactSprings, HistoryVariables};
use std::{cell::RefCell, sync::Arc};

/// After this many iterations a rebuild costs little beside them, and a small change triggers it.
const OLD_AGE: usize = 60;
/// The cracking, as a fraction of the stored energy, that has an old one rebuilt.
const STALE_CRACKING: f64 = 0.01;
/// A bond that closes gains all its stiffness at once. So a change in their number by this fraction
/// has one rebuilt from this age on.
const STALE_CLOSURE: f64 = 0.25;
const AGE_FOR_CLOSURE: usize = 30;
/// The smoother follows every change of the contacts. The rest is rebuilt from the same age on, once this
/// fraction of them has changed.
const STALE_CONTACT: f64 = 0.3;
/// The motion, in horizons, that has a young one rebuilt, and an old one.
const STALE_MOTION: f64 = 0.5;
const STALE_MOTION_IF_OLD: f64 = 0.1;
/// The diagonal shift is raised to the first value, then by the factor, until it passes the last.
const FIRST_RAISED_SHIFT: f64 = 1e-7;
const SHIFT_FACTOR: f64 = 30.0;
const LAST_RAISED_SHIFT: f64 = 1e-4;
/// With more bonds to a point than this, a sweep over them outweighs all other work of an iteration.
const LARGE_FAMILY: usize = 60;
/// An escalation ends after this many easy solves in a row.
const ESCALATED_SOLVES: u32 = 10;

/// The state that an inverse was built in, from which a resumed run builds the very same.
struct Origin {
    history: HistoryVariables,
    displacement: Vec<f64>,
    applied: Vec<f64>,
    diagonal_shift: f64,
}

/// What decides when an inverse is rebuilt.
#[derive(Clone)]
struct Provenance {
    origin: Arc<Origin>,
    /// The energy that had gone into cracks.
    cracked: f64,
    /// The iterations that it has served.
    age: usize,
}

struct Built {
    inverse: SecantInverse,
    provenance: Provenance,
}

impl Built {
    /// Whether the contacts, which have these `states`, have changed enough for a rebuild.
    fn misses(&self, states: &[u64]) -> bool {
        let (age, built_with) = (self.provenance.age, &self.inverse.contacts);
        let lacking = |some: &[u64], others: &[u64]| {
            some.iter()
                .filter(|state| others.binary_search(state).is_err())
                .count()
        };
        let changed = lacking(states, built_with).max(lacking(built_with, states));
        let count = states.len().max(built_with.len());
        let is_sensitive = age > OLD_AGE || self.inverse.is_deflated() && age > AGE_FOR_CLOSURE;
        let tolerated = if is_sensitive {
            0.0
        } else {
            STALE_CONTACT * count as f64
        };
        changed as f64 > tolerated && (age >= AGE_FOR_CLOSURE || changed == count)
    }
}

pub(in crate::analysis) struct SecantPreconditioner {
    kind: Preconditioner,
    /// Whether the secant is factorised, whatever the kind.
    direct: bool,
    /// Whether it may [escalate](Self::escalate), and the easy solves for which it stays so.
    can_escalate: bool,
    escalated_solves: u32,
    large_families: bool,
    /// As a fraction of the stiffness.
    diagonal_shift: f64,
    built: Option<Built>,
    scratch: RefCell<Vec<f64>>,
}

/// A [`SecantPreconditioner`] without its matrices.
#[derive(Clone)]
pub(super) struct PreconditionerState {
    diagonal_shift: f64,
    escalated_solves: u32,
    built: Option<Provenance>,
}

impl SecantPreconditioner {
    pub(super) fn new(
        system: &System,
        kind: Preconditioner,
        direct: bool,
        can_escalate: bool,
    ) -> Self {
        let (body, halo) = (system.body(), system.halo());
        Self {
            kind,
            direct,
            can_escalate,
            escalated_solves: 0,
            large_families: halo.count(body.bonds.directed())
                > LARGE_FAMILY * halo.count(body.points.len()),
            diagonal_shift: LEAST_SHIFT,
            built: None,
            scratch: RefCell::new(vec![0.0; system.len()]),
        }
    }

    pub(super) fn switch_to_factors(&mut self) {
        (self.direct, self.built) = (true, None);
    }

    /// Escalates it after a hard solve, if the body is small enough. Returns whether that changed it.
    pub(in crate::analysis) fn escalate(&mut self) -> bool {
        let changes = self.can_escalate && !self.is_escalated();
        if changes {
            (self.built, self.diagonal_shift) = (None, LEAST_SHIFT);
        }
        self.escalated_solves = u32::from(self.can_escalate) * ESCALATED_SOLVES;
        changes
    }

    pub(in crate::analysis) fn is_escalated(&self) -> bool {
        self.escalated_solves > 0
    }

    /// Counts a solve that has converged. Enough easy ones in a row end the escalation.
    pub(super) fn count_solve(&mut self, was_easy: bool) {
        match (self.escalated_solves, was_easy) {
            (0, _) => {}
            (1, true) => (self.escalated_solves, self.built) = (0, None),
            (_, true) => self.escalated_solves -= 1,
            (_, false) => self.escalated_solves = ESCALATED_SOLVES,
        }
    }

    /// The multigrid cycle that best serves L-BFGS on the solid itself.
    pub(super) fn best_cycle(&self) -> Cycle {
        if self.large_families {
            Cycle::Half
        } else {
            Cycle::Symmetric
        }
    }

    /// Stiffens it. A piece that hangs by a hinge has no secant stiffness against turning, but stiffens
    /// as it turns. Without a shift, steps turn it far, and the line search cuts them to nothing.
    pub(super) fn raise_shift(&mut self) {
        if self.diagonal_shift < LAST_RAISED_SHIFT {
            self.diagonal_shift = (SHIFT_FACTOR * self.diagonal_shift).max(FIRST_RAISED_SHIFT);
            self.expire();
        }
    }

    /// Raises the shift if it is still the least, which lets rounding error grow without bound along a
    /// mechanism. Returns whether it was.
    pub(super) fn regularise(&mut self) -> bool {
        let is_least = self.diagonal_shift < FIRST_RAISED_SHIFT;
        if is_least {
            self.raise_shift();
        }
        is_least
    }

    /// Has the next [`Self::update`] rebuild it.
    pub(in crate::analysis) fn expire(&mut self) {
        if let Some(Built { provenance, .. }) = &mut self.built {
            (provenance.age, provenance.cracked) = (usize::MAX / 2, f64::NEG_INFINITY);
        }
    }

    /// Counts `iterations` that it has served.
    pub(super) fn age(&mut self, iterations: usize) {
        if let Some(built) = &mut self.built {
            built.provenance.age += iterations;
        }
    }

    /// Counts the iterations of a Krylov solve, here and in the system's work.
    pub(in crate::analysis) fn count(&mut self, system: &mut System, effort: Effort) {
        system.work.linear_iterations += effort.iterations;
        self.age(effort.iterations);
    }

    /// Counts an iteration at `displacement`, and rebuilds it if it is stale.
    pub(super) fn update(
        &mut self,
        system: &mut System,
        displacement: &[f64],
    ) -> Result<(), Breakdown> {
        self.update_for(system, displacement, system.accepted().cracked)
    }

    /// The same, for a body whose cracks have taken the energy `cracked`.
    pub(in crate::analysis) fn update_for(
        &mut self,
        system: &mut System,
        displacement: &[f64],
        cracked: f64,
    ) -> Result<(), Breakdown> {
        self.age(1);
        let contacts = system.contact_springs();
        let misses = |(built, contacts): (&Built, &ContactSprings)| built.misses(&contacts.states);
        if self.is_stale(system, displacement, cracked)
            || self
                .built
                .as_ref()
                .zip(contacts.as_ref())
                .is_some_and(misses)
        {
            self.build(system, displacement, cracked)?;
        }
        match (&mut self.built, contacts) {
            (Some(built), Some(contacts)) => built.inverse.follow(system, contacts),
            _ => Ok(()),
        }
    }

    fn is_stale(&mut self, system: &System, displacement: &[f64], cracked: f64) -> bool {
        let Some(Built {
            inverse,
            provenance,
        }) = &self.built
        else {
            return true;
        };
        let (closed, before) = (system.trial().closed, inverse.pose.closed);
        let has_closed = closed.abs_diff(before) as f64 > STALE_CLOSURE * closed.max(before) as f64;
        let old = provenance.age > OLD_AGE;
        let has_cracked =
            (cracked - provenance.cracked).abs() > STALE_CRACKING * system.trial().stored;
        let has_turned = system.has_moved(displacement) && {
            let moved = self.scratch.get_mut();
            vector::offset(moved, displacement, -1.0, &provenance.origin.displacement);
            let horizons = if old {
                STALE_MOTION_IF_OLD
            } else {
                STALE_MOTION
            };
            system.largest(moved) > system.body().horizons[0] * horizons
        };
        has_turned
            || ((has_cracked || self.is_escalated()) && old)
            || (has_closed && provenance.age > AGE_FOR_CLOSURE)
    }

    fn build(
        &mut self,
        system: &mut System,
        displacement: &[f64],
        cracked: f64,
    ) -> Result<(), Breakdown> {
        let method = match self.kind {
            _ if self.is_escalated() => Method::Escalated,
            _ if self.direct => Method::Direct,
            kind => Method::Iterative(kind),
        };
        let (shift, earlier) = (
            self.diagonal_shift,
            self.built.take().map(|built| built.inverse),
        );
        let inverse =
            SecantInverse::new(system, displacement, method, shift, earlier, &self.scratch)?;
        let origin = Arc::new(Origin {
            history: match self.is_escalated() {
                true => system.history_variables(),
                false => system.history_variables_for(&inverse.pose),
            },
            displacement: displacement.to_vec(),
            applied: system.given_forces().to_vec(),
            diagonal_shift: shift,
        });
        let provenance = Provenance {
            origin,
            cracked,
            age: 0,
        };
        self.built = Some(Built {
            inverse,
            provenance,
        });
        Ok(())
    }

    /// Applies the inverse that [`Self::update`] built, or else the identity.
    pub(in crate::analysis) fn apply(
        &self,
        system: &System,
        cycle: Cycle,
        r: &[f64],
        z: &mut [f64],
    ) {
        self.apply_with(system, None, cycle, r, z);
    }

    /// The same, with a cheaper `product` in place of the secant's.
    pub(super) fn apply_with(
        &self,
        system: &System,
        product: Option<&dyn Operator>,
        cycle: Cycle,
        r: &[f64],
        z: &mut [f64],
    ) {
        let Some(built) = &self.built else {
            return z.copy_from_slice(r);
        };
        built
            .inverse
            .apply(system, product, cycle, r, z, &mut self.scratch.borrow_mut());
    }

    pub(super) fn state(&self) -> PreconditionerState {
        PreconditionerState {
            diagonal_shift: self.diagonal_shift,
            escalated_solves: self.escalated_solves,
            built: self.built.as_ref().map(|built| built.provenance.clone()),
        }
    }

    /// Builds what was saved, and leaves the system as it was at that time. Fails if that was another solid.
    pub(super) fn restore(&mut self, system: &mut System, saved: v2::Preconditioner) -> Option<()> {
        self.escalated_solves = u32::from(self.can_escalate) * saved.escalated_solves;
        if let Some(built) = saved.built {
            system.restore_history(&built.history.into())?;
            system.apply(&built.applied);
            system.evaluate(&built.displacement);
            self.diagonal_shift = built.diagonal_shift;
            // Should another [solver] break down on it, the next step builds one of its own.
            let _ = self.build(system, &built.displacement, built.cracked);
            self.age(built.age);
        }
        self.diagonal_shift = saved.diagonal_shift;
        Some(())
    }
}

impl PreconditionerState {
    pub(super) fn save(&self) -> v2::Preconditioner {
        let built = |Provenance {
                         origin,
                         cracked,
                         age,
                     }: &Provenance| v2::Built {
            history: origin.history.clone().into(),
            displacement: origin.displacement.clone(),
            applied: origin.applied.clone(),
            diagonal_shift: origin.diagonal_shift,
            cracked: *cracked,
            age: *age,
        };
        v2::Preconditioner {
            diagonal_shift: self.diagonal_shift,
            escalated_solves: self.escalated_solves,
            built: self.built.as_ref().map(built),
        }
    }
}
