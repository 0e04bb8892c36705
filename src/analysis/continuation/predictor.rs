//! The first guess of a step.

use super::extrapolation::Extrapolation;
use crate::Result;
use crate::analysis::checkpoint::v2;
use crate::analysis::implicit::Implicit;
use crate::analysis::system::System;
use crate::linear::vector;
use crate::solid::RigidBodyModes;
use std::sync::Arc;

/// Steady cracking is extrapolated if this many steps of it would stay within the step limit. Bursts
/// can come at regular intervals, and so pass for steady, but they break bonds outright.
const LOOK_AHEAD: f64 = 2.0;
/// A guess fits the prescribed displacements if it misses them by this fraction of their change.
const FIT: f64 = 1e-3;
/// Nor does it if a broken body moves this many times as far as its grips. That is the trend of a
/// splinter that has buckled, or of a mechanism, which no force would bring back.
const MOST_LEVERAGE: f64 = 10.0;
/// The accuracy of the tangent predictor, where it stands in for a guess that does not fit.
const TANGENT_ACCURACY: f64 = 1e-4;

#[derive(Clone)]
pub(super) struct Predictor {
    pub extrapolation: Extrapolation,
    /// Once bonds have failed.
    fragments: Option<Arc<Fragments>>,
}

/// The rigid-body modes of loose pieces, and the state in which they were found.
struct Fragments {
    failed_bonds: usize,
    displacement: Arc<Vec<f64>>,
    modes: RigidBodyModes,
}

impl Fragments {
    fn find(system: &System, failed_bonds: usize, displacement: Arc<Vec<f64>>) -> Arc<Self> {
        let modes = system.rigid_body_modes(&system.pose(&displacement));
        Arc::new(Self {
            failed_bonds,
            displacement,
            modes,
        })
    }
}

impl Predictor {
    /// One that knows the accepted state alone.
    pub(super) fn new(system: &System) -> Self {
        let mut extrapolation = Extrapolation::default();
        extrapolation.reset(system.accepted().t, &system.accepted().displacement);
        Self {
            extrapolation,
            fragments: None,
        }
    }

    /// Applies the loads of `t`, and guesses the displacement under them.
    pub(super) fn predict(
        &mut self,
        system: &mut System,
        implicit: &mut Implicit,
        t: f64,
    ) -> Result<Vec<f64>> {
        let (mut guess, fits) = self.extrapolate(system, t)?;
        // Moving the held points alone would tear them off.
        if !fits || system.has_changed_within() {
            keep_free_unknowns(system, &mut guess);
            implicit.follow_tangent(system, &mut guess, TANGENT_ACCURACY);
            self.extrapolation.correct_elastic(t, &guess);
        }
        Ok(guess)
    }

    /// Applies the loads of `t`, and extrapolates to them. Also tells whether that guess fits the
    /// prescribed displacements; if it does not, its free unknowns are the accepted ones.
    pub(super) fn extrapolate(&mut self, system: &mut System, t: f64) -> Result<(Vec<f64>, bool)> {
        let start = system.start();
        let mut guess = start.to_vec();
        let is_gentle = |opening: &[f64]| system.step_limit(&start, opening) == 1.0;
        self.extrapolation
            .check_cracking(LOOK_AHEAD * (t - system.accepted().t), is_gentle);
        self.extrapolation.extrapolate(t, &mut guess);
        if system.properties.has_contact && system.figures().0 > 0 {
            // Pieces come to touch without any bond failing.
            self.fragments = None;
            system.return_to_accepted()?;
        }
        self.hold_fragments(system, &mut guess);

        let predicted: Vec<f64> = system.held().iter().map(|&n| guess[n]).collect();
        system.load_to(t, &mut guess)?;
        let held = system.held().iter();
        let misses = held
            .clone()
            .zip(predicted)
            .map(|(&n, value)| guess[n] - value);
        let changes = held.map(|&n| guess[n] - start[n]);
        let larger = |most: f64, gap: f64| gap.abs().max(most);
        let [miss, change] =
            [misses.fold(0.0, larger), changes.fold(0.0, larger)].map(|own| system.halo().max(own));
        let moves = guess
            .iter()
            .zip(start.iter())
            .map(|(guess, start)| guess - start);
        let is_wild = self.fragments.is_some()
            && !system.properties.has_forces
            && system.halo().max(moves.fold(0.0, larger)) > MOST_LEVERAGE * change;
        let fits = miss <= FIT * change && !is_wild;
        if !fits {
            keep_free_unknowns(system, &mut guess);
        }
        Ok((guess, fits))
    }

    /// Takes the rigid motion of loose pieces out of `guess`: no force would bring them back.
    fn hold_fragments(&mut self, system: &System, guess: &mut [f64]) {
        let (start, failed) = (system.start(), system.figures().0);
        if self
            .fragments
            .as_ref()
            .map_or(0, |known| known.failed_bonds)
            != failed
        {
            self.fragments = Some(Fragments::find(system, failed, start.clone()));
        }
        if let Some(fragments) = self.fragments.as_ref().filter(|f| !f.modes.is_empty()) {
            vector::axpy(guess, -1.0, &start);
            fragments.modes.remove_from(system.halo(), guess);
            vector::axpy(guess, 1.0, &start);
        }
    }

    pub(super) fn save(self) -> v2::Predictor {
        v2::Predictor {
            extrapolation: self.extrapolation.into(),
            fragments: self
                .fragments
                .map(|f| (f.failed_bonds, f.displacement.to_vec())),
        }
    }

    /// The saved one, or without that a new one. The system must be restored already.
    pub(super) fn restore(system: &System, saved: Option<v2::Predictor>) -> Self {
        let Some(saved) = saved else {
            return Self::new(system);
        };
        let find = |(failed, displacement)| Fragments::find(system, failed, Arc::new(displacement));
        Self {
            extrapolation: saved.extrapolation.into(),
            fragments: saved.fragments.map(find),
        }
    }
}

/// Gives the free unknowns of `guess` their accepted values.
fn keep_free_unknowns(system: &System, guess: &mut [f64]) {
    let fields = [&system.accepted().displacement[..], system.free()];
    vector::update(
        guess,
        fields,
        |guess, [start, free]| if free == 0.0 { guess } else { start },
    );
}
