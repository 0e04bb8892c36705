//! The plastic law of a correspondence solid: a violent run, and what a deck may get wrong.

use approx::assert_relative_eq;

use crate::harness::Scratch;

const CAP: &str = "material.cap={ onset = 1e3, ratio = 10, hardening_modulus = 2e7 }";

#[test]
fn soil_breaks_up_and_keeps_its_momentum_and_energy() {
    for settings in [&[][..], &[CAP], &["contact.friction=0.3"]] {
        let scratch = Scratch::with_case("soil-cavity");
        scratch.on_deck("run", settings).succeeds();
        let column = |name: &str| scratch.column("out/history.csv", name);
        // Nothing acts from outside, so the centre of mass keeps its velocity.
        let (rise, t) = (column("all.uz"), column("t"));
        for row in 2..t.len() {
            assert_relative_eq!(rise[row] / t[row], rise[1] / t[1], max_relative = 1e-11);
        }
        let given = column("kinetic_energy")[0];
        let [kinetic, stored, dissipated] =
            ["kinetic_energy", "strain_energy", "dissipated_energy"].map(|name| scratch.last(name));
        assert_relative_eq!(kinetic + stored + dissipated, given, max_relative = 0.01);
        assert!(dissipated > 0.1 * given, "{settings:?}: {dissipated}");
        let damage = scratch.column("out/points.csv", "damage");
        assert!(damage.iter().any(|&lost| lost > 0.99), "{settings:?}");
        let stresses = scratch.column("out/points.csv", "szz");
        assert!(stresses.iter().all(|stress| stress.is_finite()));
    }
}

#[test]
fn threads_do_not_change_it() {
    Scratch::with_case("soil-cavity").runs_alike_on(&["3"], &["analysis.end=1e-4"]);
}

#[test]
fn bad_constants_are_refused_with_their_place_and_a_cure() {
    let scratch = Scratch::with_case("soil-cavity");
    let cases: [(&[&str], [&str; 2]); 15] = [
        (
            &["material.mohr_coulomb.friction_angle=35"],
            ["mohr_coulomb.friction_angle", "radians"],
        ),
        (
            &["material.mohr_coulomb.dilatancy_angle=0.8"],
            ["mohr_coulomb.dilatancy_angle", "angle of friction"],
        ),
        (
            &["material.mohr_coulomb.cohesion=0"],
            ["mohr_coulomb.cohesion", "positive"],
        ),
        (
            &["material.mohr_coulomb.cohesion_modulus=-1"],
            ["mohr_coulomb.cohesion_modulus", "not zero or positive"],
        ),
        (
            &[
                "material.mohr_coulomb.cohesion_modulus=1",
                "material.hardening_modulus=1",
            ],
            ["cohesion_modulus", "keep one"],
        ),
        (
            &["material.friction=0.5"],
            ["`friction` and `mohr_coulomb`", "one way"],
        ),
        (
            &["material.law=neo-hookean"],
            ["does not yield", "law = \"drucker-prager\""],
        ),
        (
            &["material.stabilization=bond-associated"],
            ["material.1.stabilization", "the penalty"],
        ),
        (
            &["material.fracture_energy=1"],
            ["fracture_energy", "damage law"],
        ),
        (
            &[CAP, "material.cap.onset=-2e3"],
            ["cap.onset", "positive in compression"],
        ),
        (&[CAP, "material.cap.ratio=0"], ["cap.ratio", "positive"]),
        (
            &[CAP, "material.cap.tension=2e4"],
            ["cap.tension", "below 1.0952e4"],
        ),
        (
            &[CAP, "material.hardening_modulus=1"],
            ["material.1.cap", "does not harden"],
        ),
        (
            &[CAP, "material.model=drucker-prager"],
            ["has no cap", "correspondence"],
        ),
        (
            &[
                "crack.1={ polygon = [[-1, -1, -0.08], [0, -1, -0.08], [0, 1, -0.08], [-1, 1, -0.08]] }",
                "pressure.1={ on = 'cracks', value = 1 }",
            ],
            ["material.1.law", "cannot take a pressure"],
        ),
    ];
    for (settings, parts) in cases {
        scratch.on_deck("check", settings).ends(2, &parts);
    }
}
