//! Loads as a fixed part and a multiple of a reference part, `q(λ) = q₀ + λ q̂`.
//!
//! A vector of loads has the force on each free unknown, and the displacement of each held one.

use crate::analysis::settings::Increments;
use crate::analysis::system::System;
use crate::linear::vector;
use crate::{Error, Result};

/// The loads are checked at so many values of t before the first step, and at every step after that.
const SAMPLES: usize = 64;
/// Loads that differ by this fraction of the reference loads are the same but for rounding.
const SAME_LOADS: f64 = 1e-9;

/// The loads of one stage of a run.
pub(super) struct Loading {
    /// `None` if the factor is t itself, and the loads are those of t. `q̂` is then their rate.
    fixed: Option<Vec<f64>>,
    /// The t at which the factor is zero, and that at which the stage ends.
    pub times: [f64; 2],
    /// The two parts of `q̂`, each zero on the other's unknowns.
    pub force: Vec<f64>,
    pub displacement: Vec<f64>,
    /// The load factor at which the stage ends.
    pub end: f64,
    /// The longest step in the load factor.
    pub longest_step: f64,
    /// Whether the factor is that of the dead loads, and t stays zero.
    pub is_dead: bool,
}

/// The stage that puts on the dead loads, if there are any, and the one in which t moves.
pub(super) struct Stages {
    pub dead: Option<Loading>,
    pub reference: Loading,
}

impl Stages {
    /// The dead loads are those of the first t. What t adds to them must be one pattern times a factor that
    /// rises with t. That factor is scaled to equal the rise of t at the end, as it does throughout if the
    /// loads are affine.
    pub(super) fn split(system: &mut System, increments: Increments) -> Result<Self> {
        let (start, end, steps) = (increments.start, increments.span(), increments.steps);
        let dead = loads_at(system, start)?;
        let mut rate = loads_at(system, increments.end)?;
        vector::update(&mut rate, [&dead], move |last, [dead]| (last - dead) / end);
        let stages = Self {
            dead: (system.largest(&dead) > 0.0).then(|| Loading {
                is_dead: true,
                ..Loading::new(system, Some(vec![0.0; dead.len()]), &dead, 1.0, 1)
            }),
            reference: Loading {
                times: [start, increments.end],
                ..Loading::new(system, Some(dead), &rate, end, steps)
            },
        };
        let mut reached = 0.0;
        for sample in 1..=SAMPLES {
            let t = start + end * sample as f64 / SAMPLES as f64;
            let factor = stages.reference.factor_at(system, t)?;
            if factor <= reached {
                return Err(unsuitable(format!("they pause or turn back by t = {t:.6}")));
            }
            reached = factor;
        }
        Ok(stages)
    }
}

impl Loading {
    fn new(
        system: &System,
        fixed: Option<Vec<f64>>,
        reference: &[f64],
        end: f64,
        steps: usize,
    ) -> Self {
        let [mut force, mut displacement] = [(); 2].map(|()| reference.to_vec());
        vector::multiply(&mut force, system.free());
        vector::axpy(&mut displacement, -1.0, &force);
        Self {
            fixed,
            times: [0.0, end],
            force,
            displacement,
            end,
            longest_step: end / steps as f64,
            is_dead: false,
        }
    }

    /// The loads of any t, with their mean rate over a `rise` from `t`.
    pub(super) fn near(system: &mut System, t: f64, rise: f64) -> Result<Self> {
        let (mut rate, here) = (loads_at(system, t + rise)?, loads_at(system, t)?);
        vector::update(&mut rate, [&here], move |next, [here]| (next - here) / rise);
        Ok(Self::new(system, None, &rate, f64::INFINITY, 1))
    }

    /// Applies the forces of `factor`, and gives `displacement` its prescribed values.
    pub(super) fn apply(&self, system: &mut System, factor: f64, displacement: &mut [f64]) {
        let Some(fixed) = &self.fixed else {
            // An iterate may stray to where a load is not finite. The t that is accepted is checked.
            let _ = system.load_to(factor, displacement);
            return;
        };
        let load = |n: usize| fixed[n] + factor * (self.force[n] + self.displacement[n]);
        system.impose(load, displacement);
    }

    /// The magnitude of the trial state's external force along the reference displacements, or without
    /// any along the reference forces.
    pub(super) fn resultant(&self, system: &System) -> f64 {
        let along = |pattern: &Vec<f64>| {
            let size = system.sum_active(|n| pattern[n].powi(2)).sqrt();
            let work = system.sum_active(|n| pattern[n] * system.forces().external[n]);
            (size > 0.0).then(|| work.abs() / size)
        };
        let patterns = [&self.displacement, &self.force];
        patterns.into_iter().find_map(along).unwrap_or(0.0)
    }

    /// The t whose loads are those of `factor`.
    pub(super) fn time_of(&self, system: &mut System, factor: f64) -> Result<f64> {
        if self.is_dead {
            return Ok(0.0);
        }
        let fits = |found: f64| (found - factor).abs() <= SAME_LOADS * self.end;
        let [start, end] = self.times;
        let if_affine = if factor == self.end {
            end
        } else {
            start + factor
        };
        if self.factor_at(system, if_affine).is_ok_and(fits) {
            return Ok(if_affine);
        }
        let (mut low, mut high) = match factor >= 0.0 {
            true => (start, end),
            // A preload may be taken off again.
            false if start > 0.0 => (0.0, start),
            false => (start - self.end, start),
        };
        let reaches = |lowest: f64| lowest <= factor;
        if factor < 0.0 && !self.factor_at(system, low).is_ok_and(reaches) {
            // A body that has parted bears nothing, to within the solver's tolerance.
            return match -factor * system.halo().norm(&self.force) {
                force if force < SAME_LOADS.sqrt() * system.forces().scale && force > 0.0 => {
                    Ok(start)
                }
                _ => Err(unsuitable("the path needs less load than any t gives")),
            };
        }
        for _ in 0..f64::MANTISSA_DIGITS {
            let middle = 0.5 * (low + high);
            match self.factor_at(system, middle)? < factor {
                true => low = middle,
                false => high = middle,
            }
        }
        match fits(self.factor_at(system, high)?) {
            true => Ok(high),
            false => Err(unsuitable(format!("they jump at t = {high:.6}"))),
        }
    }

    /// The factor whose loads are those of `t`.
    pub(super) fn factor_at(&self, system: &mut System, t: f64) -> Result<f64> {
        let mut added = loads_at(system, t)?;
        let Some(fixed) = &self.fixed else {
            return Ok(t);
        };
        vector::axpy(&mut added, -1.0, fixed);
        // Forces and displacements have units of their own, so each is fitted and checked apart.
        let (halo, free) = (system.halo(), system.free());
        let parts = [(&self.force, 1.0), (&self.displacement, 0.0)];
        let fit = |(part, _): &(&Vec<f64>, f64)| {
            let square = halo.dot(part, part);
            (square > 0.0).then(|| halo.dot(part, &added) / square)
        };
        let Some(factor) = parts.iter().find_map(fit) else {
            return Err(unsuitable(format!(
                "they are the same at t = {} and at analysis.end",
                self.times[0]
            )));
        };
        for (part, kind) in parts {
            let on_kind = |term: &dyn Fn(usize) -> f64| {
                system.sum_active(|n| f64::from(free[n] == kind) * term(n).powi(2))
            };
            let misfit = on_kind(&|n| added[n] - factor * part[n]);
            let size = on_kind(&|n| fixed[n].abs() + self.end * part[n].abs());
            if misfit > SAME_LOADS.powi(2) * size {
                return Err(unsuitable(format!(
                    "their pattern at t = {t:.6} is not that at the end"
                )));
            }
        }
        Ok(factor)
    }
}

/// The loads of `t`, dead ones included. They stay applied.
fn loads_at(system: &mut System, t: f64) -> Result<Vec<f64>> {
    let mut loads = vec![0.0; system.len()];
    system.dead_fraction = 1.0;
    system.load_to(t, &mut loads)?;
    let forces = [&system.forces().applied[..], system.free()];
    vector::update(&mut loads, forces, |held, [force, free]| {
        held + free * force
    });
    Ok(loads)
}

fn unsuitable(why: impl std::fmt::Display) -> Error {
    Error::input(
        "analysis.method",
        format!("arc-length needs loads that grow with t all in one proportion, but {why}"),
        "write each load as a + b * t, or follow this history of loads with the adaptive method",
    )
}
