//! The explicit solvers by themselves, against the closed forms of a chain of springs.

use super::*;
use crate::analysis::energy::TimeSteps;
use crate::analysis::outcome::Outcome;
use crate::analysis::settings::Increments;
use crate::analysis::system::System;
use crate::analysis::tests::chain::{self, ONSET, Pull, SPRINGS};
use crate::analysis::{Analysis, Method};
use approx::assert_relative_eq;

/// Relaxes at t = 1 from a uniform stretch. Returns the outcome, and the force on the end.
fn relax(system: &mut System, until: Until) -> (Outcome, f64) {
    let settings = Analysis::new(Method::Relaxation).tolerance(1e-9);
    let mut relaxation = Relaxation::new(system, &settings).unwrap();
    let mut displacement = chain::uniform_guess(system, 1.0);
    let outcome = relaxation.relax(system, &mut displacement, until).unwrap();
    (outcome, chain::end(system, &displacement)[1])
}

#[test]
fn relaxation_finds_the_softening_branch() {
    let (critical, travel) = (20.0 * ONSET, 12.0 * ONSET);
    let mut system = chain::system(chain::softening(critical), Pull::Displacement(travel));
    let (outcome, force) = relax(&mut system, Until::BalancedOnTrial(f64::INFINITY));
    assert_eq!(outcome, Outcome::Converged);
    assert_relative_eq!(
        force,
        chain::softening_force(critical, travel),
        max_relative = 1e-7
    );
    assert!(system.work.explicit_iterations <= 400, "{:?}", system.work);
}

/// A spring that has failed has dissipated the area under its curve, k ONSET critical / 2.
#[test]
fn relaxation_breaks_a_chain_that_snaps_back() {
    let (critical, pull) = (2.0 * ONSET, Pull::Displacement(1.1 * SPRINGS * ONSET));
    let mut system = chain::system(chain::softening(critical), pull);
    assert_eq!(
        relax(&mut system, Until::BalancedOnTrial(0.18)).0,
        Outcome::UnstableGrowth
    );
    assert_eq!(system.failed_bonds(), 0);

    system.restore_forces(&vec![0.0; system.len()], chain::stiffness() * ONSET);
    let (outcome, force) = relax(&mut system, Until::Balanced);
    assert_eq!((outcome, system.failed_bonds()), (Outcome::Converged, 1));
    assert!(force.abs() < 1e-8, "{force}");
    let area = 0.5 * chain::stiffness() * ONSET * critical;
    assert_relative_eq!(system.trial().dissipated, area, max_relative = 1e-9);
}

/// A unit mass on one spring under the force t moves by (t - sin(w t) / w) / k, where w^2 = k.
#[test]
fn dynamics_is_of_second_order_and_conserves_energy() {
    let k = chain::stiffness();
    let exact = (1.0 - k.sqrt().sin() / k.sqrt()) / k;
    let [coarse, fine] = [2e-3, 1e-3].map(|time_step| {
        let mut system = System::new(chain::solid(chain::elastic(), 1.0, Pull::Force(1.0)));
        let settings = Analysis::new(Method::Dynamic).time_step(time_step);
        let increments = Increments::new(1.0, 1);
        let mut dynamics = Dynamics::new(&mut system, &settings, increments, None).unwrap();
        dynamics
            .advance(&mut system, 1.0, &mut TimeSteps::default(), None)
            .unwrap();
        let energies = dynamics.energies();
        assert_relative_eq!(
            energies.kinetic + system.trial().stored,
            energies.external_work,
            max_relative = 1e-4
        );
        chain::end(&system, &system.start())[0] - exact
    });
    assert_relative_eq!(coarse / fine, 4.0, max_relative = 0.01);
}
