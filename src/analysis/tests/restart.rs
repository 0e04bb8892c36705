//! What is undone, saved and restored when a run stops.

use super::chain::{self, ONSET, Pull, SPRINGS};
use crate::analysis::checkpoint::{Assembly, v2};
use crate::analysis::{Analysis, Method, Run};
use approx::assert_relative_eq;

const CRITICAL: f64 = 20.0 * ONSET;
const TRAVEL: f64 = 15.0 * ONSET;

fn start(method: Method) -> Run {
    let solid = chain::solid(
        chain::softening(CRITICAL),
        SPRINGS,
        Pull::Displacement(TRAVEL),
    );
    Analysis::new(method).steps(10).start(solid).unwrap()
}

#[test]
fn damage_that_was_accepted_within_a_step_is_undone_with_it() {
    let mut system = chain::system(chain::softening(CRITICAL), Pull::Displacement(TRAVEL));
    let guess = chain::uniform_guess(&mut system, 1.0);
    system.evaluate(&guess);
    system.accept_damage();
    system.rest(false);
    assert!(system.trial().dissipated > 0.0);
    system.undo_step();
    system.rest(false);
    assert_eq!(
        (system.trial().dissipated, system.accepted().cracked),
        (0.0, 0.0)
    );
}

/// As a later release would, whose solvers have changed.
#[test]
fn a_run_whose_hints_are_of_another_layout_goes_on_without_them() {
    for method in [Method::Adaptive, Method::Relaxation, Method::ArcLength] {
        let mut stopped = start(method);
        stopped.find(|step| step.as_ref().unwrap().dissipated_energy > 0.0);
        let part = stopped.save();
        assert!(part.state.t < 1.0 && part.hints.implicit.is_some());
        let other_layout = (&part.indices, &part.state, u32::MAX, "unknown hints");
        let part = v2::Part::decode(&postcard::to_stdvec(&other_layout).unwrap()).unwrap();

        let (mut resumed, mut assembly) = (start(method), Assembly::default());
        resumed.gather(&mut assembly, part).unwrap();
        resumed.restore(assembly).unwrap();
        assert_eq!(resumed.work(), stopped.work());
        let force = resumed.last().unwrap().unwrap().sets[0].force[0];
        assert_relative_eq!(
            force,
            chain::softening_force(CRITICAL, TRAVEL),
            max_relative = 1e-4
        );
    }
}

#[test]
fn the_checkpoint_of_a_smaller_body_is_refused() {
    let solid = chain::solid(chain::elastic(), SPRINGS - 1.0, Pull::Force(1.0));
    let part = Analysis::default().start(solid).unwrap().save();
    let (mut run, mut assembly) = (start(Method::Adaptive), Assembly::default());
    run.gather(&mut assembly, part).unwrap();
    assert!(run.restore(assembly).is_none());
}
