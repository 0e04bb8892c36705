//! The implicit solver by itself, against the closed forms of a chain of springs.

use super::*;
use crate::analysis::tests::chain::{self, ONSET, Pull, SPRINGS};
use crate::linear::{Linear, Preconditioner};
use approx::assert_relative_eq;

const UNLIMITED: StepLimits = StepLimits::new(f64::INFINITY, 100);

fn solvers() -> [Solver; 3] {
    [
        Solver::new(Linear::Direct, Preconditioner::Multigrid),
        Solver::new(Linear::Cg, Preconditioner::Multigrid),
        Solver::new(Linear::Gmres, Preconditioner::Jacobi),
    ]
}

/// Solves at t = 1 from a uniform stretch. Returns the outcome, and the displacement and force of the end.
fn solve(system: &mut System, solver: Solver, limits: StepLimits) -> (Outcome, [f64; 2]) {
    let mut displacement = chain::uniform_guess(system, 1.0);
    let mut implicit = Implicit::new(system, solver, 1e-9);
    let outcome = implicit.equilibrate(system, &mut displacement, limits);
    (outcome.unwrap(), chain::end(system, &displacement))
}

#[test]
fn newtons_method_solves_an_elastic_chain_at_once() {
    for solver in solvers() {
        let mut system = chain::system(chain::elastic(), Pull::Force(2.0));
        let (outcome, [travel, _]) = solve(&mut system, solver, UNLIMITED);
        assert_eq!(outcome, Outcome::Converged);
        assert_relative_eq!(
            travel,
            SPRINGS * 2.0 / chain::stiffness(),
            max_relative = 1e-8
        );
        assert!(system.work.newton_iterations <= 2, "{:?}", system.work);
    }
}

#[test]
fn the_minimiser_finds_the_softening_branch() {
    let (critical, travel) = (20.0 * ONSET, 12.0 * ONSET);
    for solver in solvers() {
        let mut system = chain::system(chain::softening(critical), Pull::Displacement(travel));
        let (outcome, [_, force]) = solve(&mut system, solver, UNLIMITED);
        assert_eq!(outcome, Outcome::Converged);
        assert_relative_eq!(
            force,
            chain::softening_force(critical, travel),
            max_relative = 1e-7
        );
        assert!(system.work.newton_iterations <= 40, "{:?}", system.work);
    }
}

#[test]
fn cracking_beyond_the_limit_is_reported_and_not_accepted() {
    let pull = Pull::Displacement(1.1 * SPRINGS * ONSET);
    let mut system = chain::system(chain::softening(2.0 * ONSET), pull);
    let (outcome, _) = solve(&mut system, Solver::default(), StepLimits::STABLE);
    assert_eq!(outcome, Outcome::UnstableGrowth);
    assert_eq!((system.failed_bonds(), system.accepted().cracked), (0, 0.0));
}

#[test]
fn a_force_beyond_the_strength_is_reported_as_collapse() {
    let pull = Pull::Force(1.2 * chain::stiffness() * ONSET);
    let mut system = chain::system(chain::softening(2.0 * ONSET), pull);
    let mut displacement = chain::uniform_guess(&mut system, 1.0);
    let mut implicit = Implicit::new(&system, Solver::default(), 1e-6);
    let outcome = implicit.minimise_in_stages(&mut system, &mut displacement);
    assert!(matches!(outcome, Ok(Outcome::Collapsed(_))), "{outcome:?}");
}

/// Those of a chain of n springs with one end held are 4 k sin^2((2 j - 1) pi / (4 n + 2)).
#[test]
fn the_extreme_eigenvalues_are_those_of_a_fixed_free_chain() {
    let mut system = chain::system(chain::elastic(), Pull::Force(1.0));
    let found = Implicit::new(&system, Solver::default(), 1e-6).extreme_eigenvalues(&mut system);
    for (found, j) in found.into_iter().zip([1.0, SPRINGS]) {
        let angle = (2.0 * j - 1.0) * std::f64::consts::PI / (4.0 * SPRINGS + 2.0);
        assert_relative_eq!(
            found,
            4.0 * chain::stiffness() * angle.sin().powi(2),
            max_relative = 1e-4
        );
    }
}
