//! Contact between crack faces and between bodies. `validation/` has the comparisons with closed forms.

use approx::assert_relative_eq;
use peristat::analysis::{Analysis, Method};
use peristat::geometry::{Crack, Domain};
use peristat::run::Deck;
use peristat::solid::{Contact, Damage, Load, Material, Problem};

use crate::harness::{STRIP, Scratch};
use crate::jobs::resumes_at_every_row;
use crate::rigid_parts::{BLOCK, run};

/// One block on a wider one, pressed by 0.002 and then dragged by `drag`.
const STACK: &str = r#"format = 2
[parameters]
drag = 0
width = 20
[domain]
box = [[0, 0], [40, 26]]
spacing = 1
keep = "y < 13 || abs(x - 20) < width / 2"
[[body]]
where = "y > 13"
[contact]
friction = 0.3
[sets]
top = "y > 23"
upper = "13 < y < 14"
lower = "12 < y < 13 && abs(x - 20) < width / 2"
[[material]]
youngs_modulus = 1e4
density = 1
[[displacement]]
where = "y < 3"
x = 0
y = 0
[[displacement]]
where = "top"
x = "drag * max(t - 0.25, 0)"
y = "-0.002 * min(4 * t, 1)"
[analysis]
steps = 8
"#;

#[test]
fn two_bodies_in_contact_are_as_stiff_as_one() {
    let whole = STACK.replace("[[body]]\nwhere = \"y > 13\"\n", "");
    let [two, one] = [STACK, &whole].map(|deck| run(deck, &["width=40"]).last("top.fy"));
    assert_relative_eq!(two, one, max_relative = 0.01);
}

#[test]
fn a_body_sticks_on_another_and_then_slides_at_the_friction_however_far() {
    let stuck = run(STACK, &["drag=1e-4"]);
    assert!(stuck.last("top.fx") < -0.1 * stuck.last("top.fy"));
    assert!(stuck.last("upper.ux") - stuck.last("lower.ux") < 1e-5);
    for drag in ["drag=0.05", "drag=4.3"] {
        let scratch = run(STACK, &[drag]);
        assert_relative_eq!(
            scratch.last("top.fx"),
            -0.3 * scratch.last("top.fy"),
            max_relative = 0.02
        );
        assert!(scratch.last("dissipated_energy") > 0.8 * scratch.last("external_work"));
    }
}

/// The strip is pulled apart, and then pressed as far. Its crack closes, and bears what the strip would whole.
#[test]
fn a_crack_that_has_grown_closes() {
    let (table, path) = (
        "tables.path=[[0, 0], [0.5, 3e-4], [0.8, 0], [1, -4e-6]]",
        "displacement.2.y=path(t)",
    );
    let cracked = run(
        &format!("{STRIP}[contact]\nfriction = 0.5\n"),
        &[table, path, "toughness=20"],
    );
    assert!(cracked.last("broken_bonds") > 100.0);
    let uncut = STRIP.replace("[[crack]]\nfrom = [0, 0.03]\nto = [0.012, 0.03]\n", "");
    let whole = run(&uncut, &["displacement.2.y=-4e-6 * t"]);
    assert_relative_eq!(
        cracked.last("top.fy"),
        whole.last("top.fy"),
        max_relative = 0.05
    );
}

/// Neither at rest nor after a rigid motion does a crack bear any force, even when no bond is left.
#[test]
fn a_fresh_crack_carries_no_force() {
    let domain = Domain::lattice([0.0, 0.0], [16.0, 16.0], 1.0)
        .crack(Crack::segment([-1.0, 3.3], [9.0, 9.1]));
    let problem =
        Problem::new(domain).material(Material::bond_based(1e4).damage(Damage::brittle(1e-3)));
    let mut solid = problem
        .contact(Contact::new().friction(0.5))
        .build()
        .unwrap();
    let positions = solid.points().positions().to_vec();
    let moved = |scale: f64, angle: f64| -> Vec<f64> {
        let (sin, cos) = angle.sin_cos();
        positions
            .iter()
            .flat_map(|&[x, y, _]| {
                [
                    scale * (cos * x - sin * y) - x,
                    scale * (sin * x + cos * y) - y,
                ]
            })
            .collect()
    };
    for has_failed in [false, true] {
        if has_failed {
            solid.accept(&moved(1.01, 0.0));
        }
        for angle in [0.0, 0.7] {
            let force = solid.internal_force(&moved(1.0, angle));
            assert!(
                force.iter().all(|f| f.abs() < 1e-8),
                "{has_failed}, {angle}"
            );
        }
        // Squeezed, it resists either way.
        assert!(
            solid
                .internal_force(&moved(0.999, 0.0))
                .iter()
                .any(|f| f.abs() > 1.0)
        );
    }
}

/// Two points that meet head-on are a damped oscillator for half a period, so the restitution is
/// `exp(-pi z / sqrt(1 - z^2))`. A third body gives the solid the bond that it needs.
#[test]
fn the_restitution_is_that_of_the_dashpot() {
    for (damping, tolerance) in [(0.0, 1e-3), (0.02f64.sqrt(), 1e-2)] {
        let domain = Domain::lattice([0.0], [20.0], 1.0).keep(|x| x[0] < 2.0 || x[0] > 16.0);
        let domain = domain
            .body(|x: [f64; 3]| x[0] < 1.0)
            .body(|x: [f64; 3]| x[0] > 16.0);
        let solid = Problem::new(domain)
            .material(Material::bond_based(1.0).density(1.0))
            .contact(Contact::new().damping(damping))
            .set("struck", |x: [f64; 3]| (1.0..2.0).contains(&x[0]))
            .initial_velocity(Load::on(|x: [f64; 3]| x[0] < 1.0).x(0.01))
            .build();
        let analysis = Analysis::new(Method::Dynamic)
            .end(8.0)
            .steps(2)
            .time_step(0.002);
        let steps = analysis.start(solid.unwrap()).unwrap();
        let travel: Vec<f64> = steps
            .map(|step| step.unwrap().sets[0].displacement[0])
            .collect();
        let restitution = 2.0 * (travel[2] - travel[1]) / 4.0 / 0.01 - 1.0;
        let expected = (-std::f64::consts::PI * damping / (1.0 - damping * damping).sqrt()).exp();
        assert_relative_eq!(restitution, expected, max_relative = tolerance);
    }
}

/// Nothing holds the plate, so any moment of the forces on its crack would turn it over.
#[test]
fn a_flaw_slides_in_a_free_plate() {
    let start = BLOCK.find("[[rigid]]").unwrap();
    let plate = BLOCK[..start].replace("[20, 20]", "[120, 120]")
        + "[contact]\n[[pressure]]\nwhere = 'y < 1 || y > 119'\nnormal = [0, 'y - 60']\n";
    let added_energy = |pressure: f64| {
        let [whole, cracked] = ["", "[[crack]]\nfrom = [53, 53.2]\nto = [67, 66.8]"].map(|flaw| {
            run(&format!("{plate}value = '{pressure} * t'\n{flaw}"), &[]).last("strain_energy")
        });
        cracked - whole
    };
    // At 45 degrees, sliding and opening release the same energy (Irwin), and a closed flaw only slides.
    assert_relative_eq!(
        added_energy(10.0) / added_energy(-10.0),
        0.5,
        max_relative = 0.1
    );
}

/// The strip is torn, pressed shut and sheared beside a rough roller, in statics and in dynamics.
#[test]
fn contact_resumes_to_the_digit() {
    let start = STRIP.find("[[displacement]]").unwrap();
    let rig = "[tables]\npath = [[0, 0], [0.3, 2e-4], [0.6, -4e-6], [1, -6e-6]]\n\
               [contact]\nfriction = 0.4\ndamping = 0.1\n\
               [[rigid]]\nholds = 'bottom'\n\
               [[rigid]]\nname = 'grip'\nholds = 'top'\nrotation = 'free'\nx = '2e-5 * t / T'\ny = 'path(t / T)'\n\
               [[rigid]]\nshape = 'sphere'\ncentre = [0.05, 0.045]\nradius = 0.01\nfriction = 0.3\n";
    for (end, analysis) in [("1", ""), ("1e-3", "method = 'dynamic'")] {
        let deck = STRIP[..start].replace("toughness = 100", &format!("toughness = 20\nT = {end}"));
        resumes_at_every_row(&Deck::from_text(&format!(
            "{deck}{rig}[analysis]\nsteps = 10\nend = 'T'\n{analysis}"
        )));
    }
    resumes_at_every_row(&Deck::from_text(STACK).set("drag", 1.5));
}

#[test]
fn threads_do_not_change_the_result() {
    let scratch = Scratch::with_deck(
        &STACK
            .replace("spacing = 1", "spacing = 0.125")
            .replace("steps = 8", "steps = 2"),
    );
    scratch.runs_alike_on(&["3"], &["drag=0.01"]);
}

#[test]
fn bodies_that_pass_through_each_other_are_warned_of() {
    let apart = Scratch::with_deck(&STACK.replace("[contact]\nfriction = 0.3\n", ""));
    apart
        .on_deck("run", &["displacement.2.y=-0.5 * t"])
        .ends(0, &["pass through each other", "[contact]"]);
}
