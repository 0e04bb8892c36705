//! Arc-length steps for bonds with a history, under control by dissipation.
//!
//! The load rises for as long as the cracks are stable. When they run, they are given a set amount
//! of energy and stopped; the body is unloaded along its secant, and loaded again. The states at
//! which it is about to run trace the falling branch, snap-back included, and each of them is a
//! true equilibrium.

use super::arc_length::Arc;
use super::equilibrium::{Allowance, Outcome};
use super::path::Path;
use crate::Result;
use crate::linear::vector;

/// The load at which a crack runs is found to this share.
const PRECISION: f64 = 0.004;

impl Path {
    /// Finds the next point of the curve. `arc.pace` scales the energy that a step dissipates.
    pub(super) fn ratchet(&mut self, arc: &mut Arc) -> Result<()> {
        let quantum = arc.pace * 2.0 / self.steps as f64;
        let allowance = Allowance::new(quantum, 400);
        let recorded = self.accepted.t;
        // Below this t the body is only being reloaded, and is not on the path.
        let (mut on_path, mut moved, mut turned) = (0.0, false, 0.0);
        let mut length = if arc.last.0 > 0.0 {
            (2.0 * arc.last.0).min(arc.rise)
        } else {
            0.0
        };
        for _ in 0..10_000 {
            let shortest = PRECISION * self.accepted.t;
            length = length.max(shortest);
            let t = (self.accepted.t + length).min(self.settings.end);
            let mut displacement = self.predict(t)?;
            let guess = displacement.clone();
            let outcome = self.equilibrate(&mut displacement, allowance)?;
            if outcome == Outcome::Converged {
                let point = self.balance.point(&displacement);
                let (chord, turn) = (arc.chord(point, self.steps), arc.turn(point, self.steps));
                self.keep(t, displacement);
                moved = true;
                // On the falling branch, the flanks of the saw's teeth do not count as progress.
                let far_enough = match on_path == 0.0 && !arc.falling {
                    true => chord > 0.7 || t - recorded > 0.99 * arc.rise,
                    false => turn > 2.0 || (chord > 0.7 && arc.is_record(point)),
                };
                if t >= self.settings.end || far_enough {
                    return Ok(());
                }
                length = (2.0 * length).min(arc.rise.max(0.02 * t));
            } else if length > 1.01 * shortest {
                length /= 3.0;
            } else if moved {
                self.return_to_accepted()?;
                let point = self.balance.point(&self.accepted.displacement);
                let turn = arc.turn(point, self.steps);
                if on_path > 0.0 {
                    arc.pace = (arc.pace * (1.0 / (turn - turned).max(0.0)).clamp(0.7, 1.4))
                        .clamp(0.1, 0.1 * self.steps as f64);
                }
                if turn > 0.7 || arc.is_record(point) {
                    return Ok(());
                }
                (moved, turned) = (false, turn);
            } else {
                self.let_run(&guess, &displacement, quantum);
                let Some(verge) = self.unload(arc)? else {
                    arc.finished = true;
                    return Ok(());
                };
                (on_path, moved, length, arc.falling) = (verge, true, 0.0, true);
                if verge >= self.settings.end {
                    return Ok(());
                }
            }
        }
        Err(self.give_up(self.accepted.t, "the cracks neither ran nor stopped"))
    }

    /// Accepts a state that may not be recorded.
    fn keep(&mut self, t: f64, displacement: Vec<f64>) {
        let cracked = self.accepted.cracked;
        self.commit_early();
        self.accepted.cracked = cracked;
        self.predictor.push_cracked(
            (self.accepted.t, &self.accepted.displacement),
            t,
            &displacement,
            self.balance.halo(),
        );
        self.accept(t, displacement);
    }

    /// Accepts the damage of the state between `from` and `to` that dissipates `quantum`.
    fn let_run(&mut self, from: &[f64], to: &[f64], quantum: f64) {
        let mut between = to.to_vec();
        let mut go = |path: &mut Self, share: f64| {
            vector::update(&mut between, [from, to], move |_, [from, to]| {
                from + share * (to - from)
            });
            path.balance.evaluate(&between);
            path.cracking() > quantum
        };
        let (mut short, mut long) = (0.0, 1.0);
        for _ in 0..7 {
            let middle = 0.5 * (short + long);
            *(if go(self, middle) {
                &mut long
            } else {
                &mut short
            }) = middle;
        }
        go(self, long);
        self.commit_early();
    }

    /// Finds the t at which the damaged body is on the verge of more damage, and accepts that state.
    /// If the body has parted there is none, and the unloaded state is accepted.
    fn unload(&mut self, arc: &Arc) -> Result<Option<f64>> {
        let (top, shape) = (self.accepted.t, self.accepted.displacement.clone());
        let elastic = Allowance::new(1e-9, 1000);
        let (mut t, mut displacement, mut last) = (0.7 * top, shape.clone(), top);
        let mut found = None;
        for _ in 0..12 {
            vector::scale(&mut displacement, t / last);
            self.balance.load_to(t, &mut displacement)?;
            let solid = &self.balance.solid;
            if self
                .balance
                .unsupported(&solid.rigid_body_modes(&solid.pose(&displacement)), 0.05)
                .is_some()
            {
                break;
            }
            let start = displacement.clone();
            last = t;
            if self.minimise(&mut displacement, elastic)? != Outcome::Converged {
                (t, displacement) = (if found.is_some() { 0.95 } else { 0.5 } * t, start);
                self.stiffness.expire();
                continue;
            }
            let (utilisation, point) = (
                self.balance.solid.utilisation(&displacement),
                self.balance.point(&displacement),
            );
            let parted = point[1] < 1e-4 * arc.stiffness * point[0].abs()
                || point[1] < 1e-4 * self.balance.scale;
            if found.is_some() || parted || utilisation > 1.0 - PRECISION {
                self.accept(t, displacement);
                self.predictor.reset(0.0, &vec![0.0; shape.len()]);
                self.predictor.push(t, &self.accepted.displacement, 1);
                return Ok((!parted).then_some(t));
            }
            found = Some(t);
            t = (t * (1.0 - 0.5 * PRECISION) / utilisation).min(self.settings.end);
        }
        let mut rest = vec![0.0; shape.len()];
        self.balance.load_to(0.0, &mut rest)?;
        let outcome = self.descend(&mut rest)?;
        self.conclude(0.0, rest, outcome).map(|()| None)
    }
}
