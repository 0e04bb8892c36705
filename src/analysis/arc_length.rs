//! Follows the equilibrium path with t as an unknown.
//!
//! Each step ends on a plane in the space of displacements. While the body is elastic or flows
//! plastically, the plane is normal to the last step (Riks, 1979). Once it softens, the plane is
//! one of equal released energy (Gutiérrez, 2004), which a snap-back cannot slip past. Bonds with
//! a history make the path a saw that Newton's method cannot follow: see [`super::ratchet`].

use super::balance::Balance;
use super::equilibrium::{Allowance, Outcome};
use super::path::Path;
use super::stiffness::constrained_product;
use crate::linear::krylov::Krylov;
use crate::linear::network::Cycle;
use crate::linear::{Breakdown, Effort, Symmetry, vector};
use crate::nonlinear::newton::{Equations, Newton};
use crate::{Error, Result};
use serde::{Deserialize, Serialize};

/// The length of a whole curve of load against displacement, each over its largest value.
pub(super) const CURVE_LENGTH: f64 = 3.0;

/// The state of the step-size control.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Arc {
    pub finished: bool,
    /// The length of curve so far, over [`CURVE_LENGTH`].
    pub progress: f64,
    /// The first step in t, and the longest on a rising branch.
    pub(super) rise: f64,
    /// The next step: a multiple of the last one, or the share of the stored energy to release.
    pub(super) pace: f64,
    /// The last change of t and of the displacement.
    pub last: (f64, Vec<f64>),
    /// The displacement and the load of the last recorded point, and the largest of each.
    pub(super) point: [f64; 2],
    pub(super) extent: [f64; 2],
    /// The first step's load over its displacement.
    pub(super) stiffness: f64,
    /// Whether a crack has run.
    pub(super) falling: bool,
    /// How often Newton's method has lost the path, and for how many more points it is left alone.
    losses: u32,
    pub(super) leaps: u32,
}

impl Arc {
    /// The distance from the last recorded point, over that which points should keep.
    pub(super) fn chord(&self, point: [f64; 2], steps: usize) -> f64 {
        let [x, y] =
            [0, 1].map(|n| (point[n] - self.point[n]) / self.extent[n].max(point[n].abs()));
        x.hypot(y) * steps as f64 / CURVE_LENGTH
    }

    /// The angle through which the secant has turned since the last recorded point, over that which
    /// points should keep. Unlike the chord, it does not count the teeth of a saw.
    pub(super) fn turn(&self, point: [f64; 2], steps: usize) -> f64 {
        let angle = |[x, y]: [f64; 2]| y.atan2(self.stiffness * x.abs());
        (angle(self.point) - angle(point)) * 0.6 * steps as f64 / std::f64::consts::FRAC_PI_4
    }

    /// Whether the load or the displacement has never been as large as at `point`.
    pub(super) fn is_record(&self, point: [f64; 2]) -> bool {
        (0..2).any(|n| point[n].abs() > self.extent[n])
    }

    /// Whether the body has parted at `point`.
    pub(super) fn has_parted(&self, point: [f64; 2]) -> bool {
        point[1] < 0.01 * self.extent[1] && point[1] < 0.05 * self.stiffness * point[0].abs()
    }
}

impl Balance {
    /// The trial state's place on the curve: the displacement that its load works through, and the load.
    pub(super) fn point(&self, displacement: &[f64]) -> [f64; 2] {
        let work = self.sum_active(|unknown| self.external[unknown] * displacement[unknown]);
        [
            if self.load > 0.0 {
                work / self.load
            } else {
                0.0
            },
            self.load,
        ]
    }
}

impl Path {
    /// Finds the next point of the curve.
    pub(super) fn follow(&mut self, arc: &mut Arc) -> Result<()> {
        let (from, start) = (self.accepted.t, self.accepted.displacement.clone());
        let first = arc.rise == 0.0;
        if first {
            self.set_out(arc)?;
        } else if self.balance.solid.has_damage() {
            self.ratchet(arc)?;
        } else if arc.leaps > 0 || !self.continue_smoothly(arc)? {
            self.leap(arc)?;
        }
        let point = self.balance.point(&self.accepted.displacement);
        if !first {
            arc.progress += arc.chord(point, self.steps).min(1.0) / self.steps as f64;
        }
        arc.last = (self.accepted.t - from, start);
        vector::update(
            &mut arc.last.1,
            [&self.accepted.displacement],
            |start, [end]| end - start,
        );
        (arc.point, arc.extent) = (point, [0, 1].map(|n| arc.extent[n].max(point[n].abs())));
        arc.finished |= self.accepted.t >= self.settings.end || arc.has_parted(point);
        if !arc.finished && arc.progress > 10.0 {
            return Err(Error::solver(
                format!(
                    "the path has run ten times its expected length, and t is still {:.6}",
                    self.accepted.t
                ),
                "the load has a limit below analysis.end: lower that, or load by displacement",
            ));
        }
        Ok(())
    }

    /// The first step, whose size is set by the load at which the body starts to weaken.
    fn set_out(&mut self, arc: &mut Arc) -> Result<()> {
        let (end, steps) = (self.settings.end, self.steps as f64);
        let mut t = end / steps;
        for _ in 0..60 {
            let mut displacement = self.predict(t)?;
            let outcome = self.equilibrate(&mut displacement, Allowance::new(1e-3, 300))?;
            let peak = (1.3 * t / self.balance.solid.utilisation(&displacement)).min(end);
            let rise = (peak * CURVE_LENGTH / (1.5 * steps)).min(end / steps);
            if outcome == Outcome::Converged && t < 1.5 * rise {
                let point = self.balance.point(&displacement);
                (arc.rise, arc.pace, arc.stiffness, arc.extent) = (
                    t,
                    1.0,
                    point[1] / point[0],
                    point.map(|x| x.abs() * peak / t),
                );
                self.accept(t, displacement);
                self.predictor.push(t, &self.accepted.displacement, 1);
                return Ok(());
            }
            t = if outcome == Outcome::Converged {
                rise
            } else {
                t / 4.0
            };
        }
        Err(self.give_up(t, "even the smallest step failed"))
    }

    /// Whether Newton's method has found the next point.
    fn continue_smoothly(&mut self, arc: &mut Arc) -> Result<bool> {
        let start = self.accepted.displacement.clone();
        let normal = self.plane(arc)?;
        for _ in 0..4 {
            self.balance.check_interrupt()?;
            let t = self.accepted.t + arc.pace * arc.last.0;
            let mut displacement = vec![0.0; start.len()];
            vector::offset(&mut displacement, &start, arc.pace, &arc.last.1);
            let solved = self.correct(&normal, t, &mut displacement);
            let chord = arc.chord(self.balance.point(&displacement), self.steps);
            match solved {
                Some(t) if t > self.settings.end => {
                    return self.land(&displacement, t).map(|()| true);
                }
                Some(t) if chord < 3.0 => {
                    arc.pace = (1.0 / chord)
                        .min(arc.rise / (t - self.accepted.t).max(0.0))
                        .clamp(0.5, 2.0);
                    self.accept(t, displacement);
                    if chord < 0.1 {
                        break;
                    }
                    return Ok(true);
                }
                _ => arc.pace /= 2.5,
            }
        }
        (arc.losses, arc.leaps) = (arc.losses + 1, 2 << arc.losses.min(10));
        Ok(self.accepted.displacement != start)
    }

    /// Ends the run at `end`, which lies between the accepted state and `beyond` at `t`.
    pub(super) fn land(&mut self, beyond: &[f64], t: f64) -> Result<()> {
        let (end, mut displacement) = (self.settings.end, self.accepted.displacement.clone());
        let share = (end - self.accepted.t) / (t - self.accepted.t);
        vector::update(&mut displacement, [beyond], move |start, [beyond]| {
            start + share * (beyond - start)
        });
        self.balance.load_to(end, &mut displacement)?;
        let outcome = self.equilibrate(&mut displacement, Allowance::new(f64::INFINITY, 2000))?;
        self.conclude(end, displacement, outcome)
    }

    /// The normal of the plane on which the next step ends.
    fn plane(&mut self, arc: &Arc) -> Result<Vec<f64>> {
        self.return_to_accepted()?;
        let (balance, start) = (&self.balance, &self.accepted.displacement);
        // The internal force less the tangent's share of it: twice the gradient of the released energy.
        let mut release = vec![0.0; start.len()];
        balance.solid.tangent_product(start, start, &mut release);
        vector::update(&mut release, [&balance.external], |tangent, [external]| {
            external - tangent
        });
        let work = balance.sum_active(|unknown| balance.external[unknown] * arc.last.1[unknown]);
        let softens = balance.trial.cracked > 0.0
            && balance.halo().dot(&release, &arc.last.1) > 0.1 * work.abs();
        Ok(if softens { release } else { arc.last.1.clone() })
    }

    /// Newton's method on the plane through `displacement`. Returns the t that it ends at.
    fn correct(&mut self, normal: &[f64], t: f64, displacement: &mut Vec<f64>) -> Option<f64> {
        let newton = Newton {
            tolerance: self.settings.tolerance,
            max_iterations: 8,
            patience: 1,
        };
        let mut iterations = 0;
        displacement.push(t);
        let solved = newton.solve(
            &mut OnPlane { path: self, normal },
            displacement,
            &mut iterations,
        );
        let t = displacement.pop().unwrap_or(t);
        self.balance.work.newton_iterations += iterations;
        self.balance
            .load_to(t, displacement)
            .ok()
            .and(solved.ok())
            .map(|_| t)
    }
}

/// Equilibrium on a plane. The unknowns are the displacement, followed by t.
struct OnPlane<'a> {
    path: &'a mut Path,
    normal: &'a [f64],
}

impl OnPlane<'_> {
    /// The displacement in `x`, with the loads of `t` applied.
    fn load(&mut self, x: &[f64], t: f64) -> Option<Vec<f64>> {
        let mut displacement = x[..x.len() - 1].to_vec();
        self.path
            .balance
            .load_to(t, &mut displacement)
            .ok()
            .map(|()| displacement)
    }
}

impl Equations for OnPlane<'_> {
    fn residual(&mut self, x: &[f64], r: &mut [f64]) -> f64 {
        let Some(displacement) = self.load(x, x[x.len() - 1]) else {
            return f64::NAN;
        };
        let size = self.path.balance.measure(&displacement);
        r[..displacement.len()].copy_from_slice(&self.path.balance.residual);
        size
    }

    /// The change of t is eliminated inside the preconditioner, so one GMRES solve does, and its
    /// operator stays regular at a limit point.
    fn correction(
        &mut self,
        x: &[f64],
        r: &[f64],
        dx: &mut [f64],
        accuracy: f64,
    ) -> Result<(), Breakdown> {
        let (len, t, nudge) = (x.len() - 1, x[x.len() - 1], 1e-6 * self.path.settings.end);
        let mut shift = self.load(x, t + nudge).ok_or(Breakdown::Singular)?;
        let mut rate = self.path.balance.applied.clone();
        let displacement = self.load(x, t).ok_or(Breakdown::Singular)?;
        let Path {
            balance,
            stiffness,
            accepted,
            ..
        } = &mut *self.path;
        stiffness.update(
            balance,
            &displacement,
            balance.trial.cracked.max(accepted.cracked),
        )?;

        // `shift` and `rate` become the derivatives by t of the held displacements and the forces.
        vector::update(&mut shift, [&displacement], move |ahead, [here]| {
            (ahead - here) / nudge
        });
        vector::update(
            &mut rate,
            [&balance.applied, balance.free()],
            move |ahead, [here, free]| free * (ahead - here) / nudge,
        );
        let [mut pull, mut along] = [(); 2].map(|()| vec![0.0; len]);
        constrained_product(balance, &displacement, &shift, &mut pull);
        vector::update(&mut pull, [&rate], |pull, [rate]| rate - pull);
        stiffness.precondition(balance, Cycle::Symmetric, &pull, &mut along);
        vector::axpy(&mut along, 1.0, &shift);
        let crossing = balance.halo().dot(self.normal, &along);
        let change = |z: &[f64], step: &mut [f64]| {
            stiffness.precondition(balance, Cycle::Symmetric, z, step);
            let dt = -balance.halo().dot(self.normal, step) / crossing;
            vector::axpy(step, dt, &along);
            dt
        };
        let matrix = |z: &[f64], image: &mut [f64]| {
            let mut step = vec![0.0; len];
            let dt = change(z, &mut step);
            constrained_product(balance, &displacement, &step, image);
            vector::axpy(image, -dt, &rate);
        };
        let identity = |x: &[f64], y: &mut [f64]| y.copy_from_slice(x);
        let (mut z, mut effort) = (vec![0.0; len], Effort::default());
        let solved = Krylov {
            matrix: &matrix,
            preconditioner: &identity,
            halo: balance.halo(),
            tolerance: accuracy,
            max_iterations: 120,
        }
        .solve(Symmetry::General, &r[..len], &mut z, &mut effort);
        dx[len] = change(&z, &mut dx[..len]);
        stiffness.count(balance, effort);
        match solved {
            Err(Breakdown::Stalled { residual, .. }) if residual < 0.1 => Ok(()),
            solved => solved,
        }
    }
}
