//! The three controls of the arc-length method, on a chain of springs.

use super::*;
use crate::analysis::tests::chain::{self, ONSET, Pull};
use crate::linear::Solver;
use crate::solid::Material;
use approx::assert_relative_eq;

/// The end's displacement and force at each point of the curve. `prepare` is called before each step.
fn follow(system: &mut System, prepare: fn(&mut ArcLengthState)) -> Vec<[f64; 2]> {
    let mut implicit = Implicit::new(system, Solver::default(), 1e-8);
    let mut arc_length = ArcLength::new(
        system,
        Increments {
            end: 1.0,
            steps: 40,
        },
    );
    let mut curve = Vec::new();
    while !arc_length.is_finished() {
        prepare(&mut arc_length.state);
        arc_length.advance(system, &mut implicit).unwrap();
        assert!(system.relative_residual(&system.start()) <= 1e-8);
        curve.push(chain::end(system, &system.start()));
    }
    curve
}

/// The points after the largest force, and that force.
fn falling_branch(curve: &[[f64; 2]]) -> (&[[f64; 2]], f64) {
    let top = (0..curve.len()).max_by(|&m, &n| curve[m][1].total_cmp(&curve[n][1]));
    (&curve[top.unwrap() + 1..], curve[top.unwrap()][1])
}

#[test]
fn dissipation_control_traces_a_snap_back() {
    let (critical, strength) = (2.0 * ONSET, chain::stiffness() * ONSET);
    let mut system = chain::system(chain::softening(critical), Pull::Force(2.0 * strength));
    let curve = follow(&mut system, |_| {});
    let (falling, peak) = falling_branch(&curve);
    // Each point is within 0.4% of the load at which damage grows.
    assert_relative_eq!(peak, strength, max_relative = 0.005);
    assert!(falling.len() >= 10, "{curve:?}");
    for &[travel, force] in falling.iter().filter(|point| point[1] > 0.0) {
        let on_branch = chain::softening_force(critical, travel);
        assert!(
            (force - on_branch).abs() < 0.01 * strength,
            "{force} at {travel}, not {on_branch}"
        );
    }
}

/// A single RNP spring under force. Its force is an explicit function of its stretch, with a maximum.
fn passes_the_limit_point_of_a_smooth_spring(prepare: fn(&mut ArcLengthState)) -> System {
    let spring = |force: f64| chain::solid(Material::rnp(100.0, 0.01), 1.0, Pull::Force(force));
    let force_at = |travel: f64| spring(0.0).internal_force(&[0.0, travel])[1];
    let strength = (1..200)
        .map(|n| force_at(2e-4 * f64::from(n)))
        .fold(0.0, f64::max);
    let mut system = System::new(spring(2.0 * strength));
    system.rest(false);
    let curve = follow(&mut system, prepare);
    let (falling, peak) = falling_branch(&curve);
    assert_relative_eq!(peak, strength, max_relative = 0.01);
    assert!(
        falling.len() >= 10 && falling[falling.len() - 1][1] < 0.02 * peak,
        "{curve:?}"
    );
    for [travel, force] in curve {
        assert_relative_eq!(force, force_at(travel), epsilon = 1e-7 * peak);
    }
    system
}

#[test]
fn newtons_method_on_a_plane_passes_a_limit_point() {
    let system =
        passes_the_limit_point_of_a_smooth_spring(|state| assert_eq!(state.newton_failures, 0));
    assert!(system.work.newton_iterations <= 200, "{:?}", system.work);
}

#[test]
fn indirect_displacement_control_passes_a_limit_point() {
    passes_the_limit_point_of_a_smooth_spring(|state| state.indirect_steps = 1);
}
