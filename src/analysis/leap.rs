//! Where the path branches or doubles back too tightly for Newton's method, arc-length crosses over
//! to the nearest stable state under a slightly larger displacement, as a stiff testing machine would.

use super::arc_length::{Arc, CURVE_LENGTH};
use super::balance::Machine;
use super::equilibrium::Outcome;
use super::path::Path;
use crate::linear::vector;
use crate::{Error, Result};

/// The stiffness of the machine over that of the body.
const STIFFNESS: f64 = 30.0;

impl Path {
    /// Finds the next point of the curve.
    pub(super) fn leap(&mut self, arc: &mut Arc) -> Result<()> {
        let from = self.accepted.t;
        let growth = 0.7 * CURVE_LENGTH / self.steps.max(10) as f64
            * (arc.extent[0] / arc.point[0].abs()).min(2.0);
        (arc.leaps, arc.pace) = (arc.leaps.saturating_sub(1), 0.5);
        let mut displacement = self.accepted.displacement.clone();
        let (t, outcome) = match self.machine(growth)? {
            None => {
                let t = (from * (1.0 + growth)).min(self.settings.end);
                vector::scale(&mut displacement, t / from);
                self.balance.load_to(t, &mut displacement)?;
                (t, self.descend(&mut displacement)?)
            }
            Some(machine) => {
                vector::scale(&mut displacement, 1.0 + growth);
                self.pull(machine, &mut displacement)?
            }
        };
        match outcome {
            Outcome::Converged if t > self.settings.end => self.land(&displacement, t),
            Outcome::Converged => self.conclude(t, displacement, outcome),
            _ => Err(Error::solver(
                format!("the path could not be followed beyond t = {from:.6}"),
                "try more analysis.steps, or load by displacement with the adaptive method",
            )),
        }
    }

    /// A machine that moves the forces' points on by the share `growth`, if forces grow with t.
    fn machine(&mut self, growth: f64) -> Result<Option<Machine>> {
        let (t, balance, start) = (
            self.accepted.t,
            &mut self.balance,
            &self.accepted.displacement,
        );
        balance.load_to(0.999 * t, &mut start.clone())?;
        let mut pattern = balance.applied.clone();
        balance.load_to(t, &mut start.clone())?;
        vector::update(
            &mut pattern,
            [&balance.applied, balance.free()],
            move |before, [now, free]| free * (now - before) / (0.001 * t),
        );
        let travel = balance.halo().dot(&pattern, start);
        Ok((travel > 0.0).then(|| Machine {
            pattern,
            target: (1.0 + growth) * travel,
            stiffness: STIFFNESS * t / travel,
            t,
            rise: 0.0,
        }))
    }

    /// Brings `machine` and the body to rest, and returns the t that it then exerts.
    fn pull(&mut self, mut machine: Machine, displacement: &mut [f64]) -> Result<(f64, Outcome)> {
        // The machine is linear in t, and the loads need not be.
        for _ in 0..8 {
            self.balance.load_to(machine.t, displacement)?;
            self.balance.machine = Some(machine.clone());
            let outcome = self.descend(displacement);
            let rise = self
                .balance
                .machine
                .take()
                .map_or(0.0, |machine| machine.rise);
            let outcome = outcome?;
            (machine.t, machine.target) =
                (machine.t + rise, machine.target - rise / machine.stiffness);
            self.balance.load_to(machine.t, displacement)?;
            if outcome != Outcome::Converged
                || self.balance.measure(displacement) <= self.settings.tolerance
            {
                return Ok((machine.t, outcome));
            }
        }
        Ok((machine.t, Outcome::Runaway))
    }
}
