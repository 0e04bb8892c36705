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
    fixed: Vec<f64>,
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
    /// The dead loads are those of t = 0. What t adds to them must be one pattern times a factor that
    /// rises with t. That factor is scaled to equal t at the end, so it is t if the loads are affine.
    pub(super) fn split(
        system: &mut System,
        Increments { end, steps, .. }: Increments,
    ) -> Result<Self> {
        let dead = loads_at(system, 0.0)?;
        let mut rate = loads_at(system, end)?;
        vector::update(&mut rate, [&dead], move |last, [dead]| (last - dead) / end);
        let stages = Self {
            dead: (system.largest(&dead) > 0.0).then(|| Loading {
                is_dead: true,
                ..Loading::new(system, vec![0.0; dead.len()], &dead, 1.0, 1)
            }),
            reference: Loading::new(system, dead, &rate, end, steps),
        };
        let mut reached = 0.0;
        for sample in 1..=SAMPLES {
            let t = end * sample as f64 / SAMPLES as f64;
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
    fn new(system: &System, fixed: Vec<f64>, reference: &[f64], end: f64, steps: usize) -> Self {
        let [mut force, mut displacement] = [(); 2].map(|()| reference.to_vec());
        vector::multiply(&mut force, system.free());
        vector::axpy(&mut displacement, -1.0, &force);
        Self {
            fixed,
            force,
            displacement,
            end,
            longest_step: end / steps as f64,
            is_dead: false,
        }
    }

    /// Applies the forces of `factor`, and gives `displacement` its prescribed values.
    pub(super) fn apply(&self, system: &mut System, factor: f64, displacement: &mut [f64]) {
        let load = |n: usize| self.fixed[n] + factor * (self.force[n] + self.displacement[n]);
        system.impose(load, displacement);
    }

    /// The t whose loads are those of `factor`.
    pub(super) fn time_of(&self, system: &mut System, factor: f64) -> Result<f64> {
        if self.is_dead {
            return Ok(0.0);
        }
        let fits = |found: f64| (found - factor).abs() <= SAME_LOADS * self.end;
        if self.factor_at(system, factor).is_ok_and(fits) {
            return Ok(factor);
        }
        let (mut low, mut high) = match factor >= 0.0 {
            true => (0.0, self.end),
            false => (-self.end, 0.0),
        };
        let reaches = |lowest: f64| lowest <= factor;
        if factor < 0.0 && !self.factor_at(system, low).is_ok_and(reaches) {
            // A body that has parted bears nothing, to within the solver's tolerance.
            return match -factor * system.halo().norm(&self.force) {
                force if force < SAME_LOADS.sqrt() * system.forces().scale && force > 0.0 => {
                    Ok(0.0)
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
        vector::axpy(&mut added, -1.0, &self.fixed);
        // Forces and displacements have units of their own, so each is fitted and checked apart.
        let (halo, free) = (system.halo(), system.free());
        let parts = [(&self.force, 1.0), (&self.displacement, 0.0)];
        let fit = |(part, _): &(&Vec<f64>, f64)| {
            let square = halo.dot(part, part);
            (square > 0.0).then(|| halo.dot(part, &added) / square)
        };
        let Some(factor) = parts.iter().find_map(fit) else {
            return Err(unsuitable("they are the same at t = 0 and at analysis.end"));
        };
        for (part, kind) in parts {
            let on_kind = |term: &dyn Fn(usize) -> f64| {
                system.sum_active(|n| f64::from(free[n] == kind) * term(n).powi(2))
            };
            let misfit = on_kind(&|n| added[n] - factor * part[n]);
            let size = on_kind(&|n| self.fixed[n].abs() + self.end * part[n].abs());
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
