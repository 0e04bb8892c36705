//! Rigid parts, and contact between points. `validation/` has the comparisons with closed forms.

use approx::assert_relative_eq;
use peristat::analysis::{Analysis, Method};
use peristat::geometry::{Crack, Domain, Field};
use peristat::run::Deck;
use peristat::solid::{Contact, Damage, Freedom, Load, Material, Problem, Rigid};

use crate::harness::{STRIP, Scratch};
use crate::jobs::resumes_at_every_row;

/// A square of stiffness 1e4 between two planes.
const BLOCK: &str = r#"format = 2
[parameters]
h = 1
[domain]
box = [[0, 0], [20, 20]]
spacing = "h"
[[material]]
youngs_modulus = 1e4
density = 1
[[rigid]]
name = "base"
shape = "plane"
point = [0, 0]
normal = "y"
[[rigid]]
name = "top"
shape = "plane"
point = [0, 20]
normal = "-y"
y = "-0.002 * t"
"#;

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

fn run(deck: &str, settings: &[&str]) -> Scratch {
    let scratch = Scratch::with_deck(deck);
    let exit = scratch.on_deck("run", settings).succeeds();
    assert!(!exit.stderr.contains("warning"), "{}", exit.stderr);
    scratch
}

/// Hooke's law gives 20.
#[test]
fn every_method_and_solver_finds_the_force_between_platens() {
    let ways: [&[&str]; 8] = [
        &["analysis.method=implicit"],
        &["analysis.method=relaxation"],
        &[
            "analysis.method=relaxation",
            "analysis.ramp_iterations=3000",
        ],
        &["analysis.method=arc-length", "analysis.steps=3"],
        &[
            "analysis.control=-top.uy",
            "analysis.end=0.002",
            "analysis.steps=3",
        ],
        &["solver.linear=direct"],
        &["solver.linear=cg", "solver.preconditioner=jacobi"],
        &[
            "material.model=correspondence",
            "material.poisson_ratio=0.2",
        ],
    ];
    for settings in ways {
        let scratch = run(BLOCK, settings);
        assert_relative_eq!(scratch.last("top.fy"), -20.0, max_relative = 0.01);
        assert_relative_eq!(scratch.last("base.fy"), 20.0, max_relative = 0.01);
    }
    // Slow and damped, with the softer contact of dynamics: half a layer at each platen.
    let slow = [
        "analysis.method=dynamic",
        "analysis.end=20",
        "analysis.damping=10",
        "rigid.2.y=-0.002 * min(t / 10, 1)",
    ];
    assert_relative_eq!(
        run(BLOCK, &slow).last("top.fy"),
        -20.0 * 20.0 / 21.0,
        max_relative = 0.01
    );
}

#[test]
fn a_loaded_platen_and_a_loose_block_close_their_gaps() {
    let settings = [
        "rigid.1.point=[0, -1.7]",
        "rigid.2.point=[0, 22.4]",
        "rigid.2.y=free",
        "rigid.2.force={ y = '-20 * t' }",
    ];
    let scratch = run(BLOCK, &settings);
    assert_relative_eq!(
        scratch.last("top.uy") + 1.7 + 2.4,
        -0.002,
        max_relative = 0.01
    );
    assert_relative_eq!(scratch.last("base.fy"), 20.0, max_relative = 1e-5);
    assert!(scratch.iterations() < 120, "{}", scratch.iterations());
}

#[test]
fn a_set_is_credited_with_the_force_on_its_faces() {
    let scratch = run(
        BLOCK,
        &["sets.half=y > 19 && x < 10", "sets.below=18 < y < 19"],
    );
    assert_relative_eq!(
        scratch.last("half.fy"),
        0.5 * scratch.last("top.fy"),
        max_relative = 1e-4
    );
    assert_eq!(scratch.last("below.fy"), 0.0);
}

/// A platen on a spherical seat bears evenly on a block in 3D, whichever way it is tilted at first.
#[test]
fn a_part_that_is_free_to_turn_seats_itself() {
    let tilt: f64 = 0.01;
    let seated = Rigid::plane("top", [4.0, 4.0, 10.1], [tilt.sin(), 0.0, -tilt.cos()])
        .free(Freedom::Z)
        .free(Freedom::AboutX)
        .free(Freedom::AboutY)
        .force(Freedom::Z, Field::ramp(-64.0));
    let solid = Problem::new(Domain::lattice([0.0; 3], [8.0, 8.0, 10.0], 1.0).horizon(2.015))
        .material(Material::bond_based(1e4))
        .rigid(Rigid::cuboid("base", [-1.0, -1.0, -5.0], [9.0, 9.0, 0.0]).friction(0.2))
        .rigid(seated)
        .build();
    let step = Analysis::default()
        .steps(1)
        .start(solid.unwrap())
        .unwrap()
        .last()
        .unwrap()
        .unwrap();
    let figure = |name: &str| {
        step.figures
            .iter()
            .find(|figure| figure.0 == name)
            .unwrap()
            .1
    };
    assert_relative_eq!(figure("top.ry"), tilt, max_relative = 1e-3);
    assert!(figure("top.my").abs() < 1e-2 && figure("top.rx").abs() < 1e-6);
    assert_relative_eq!(
        step.set("top").unwrap().displacement[2] + 0.1,
        -1e-3,
        max_relative = 0.03
    );
}

#[test]
fn a_glued_part_is_a_prescribed_displacement() {
    let start = STRIP.find("[[displacement]]").unwrap();
    let glued = format!(
        "{}[analysis]\nsteps = 20\n[[rigid]]\nholds = 'bottom'\n[[rigid]]\nname = 'grip'\nholds = 'top'\ny = '4e-5 * t'\n",
        &STRIP[..start]
    );
    let [glued, held] = [&glued, STRIP].map(|deck| run(deck, &[]));
    let peak = |scratch: &Scratch| {
        scratch.json("out/summary.json")["peak_force"]
            .as_f64()
            .unwrap()
    };
    assert_relative_eq!(peak(&glued), peak(&held), max_relative = 1e-3);
    assert_relative_eq!(
        glued.last("grip.fy"),
        glued.last("top.fy"),
        max_relative = 1e-9
    );
    assert!(
        2 * glued.iterations() < 3 * held.iterations(),
        "{} and {}",
        glued.iterations(),
        held.iterations()
    );
}

/// The statics of a lever: a moment on a glued grip comes back from the other as the same moment.
#[test]
fn a_moment_turns_a_grip() {
    let deck = BLOCK.split("[[rigid]]").next().unwrap().to_owned()
        + "[[rigid]]\nname = 'base'\nholds = 'y < 3'\nrotation = 0\n\
           [[rigid]]\nname = 'top'\nholds = 'y > 17'\nx = 'free'\ny = 'free'\nrotation = 'free'\nmoment = '50 * t'";
    let scratch = run(&deck, &[]);
    assert_relative_eq!(scratch.last("base.mz"), -50.0, max_relative = 1e-3);
    assert_relative_eq!(
        0.5 * 50.0 * scratch.last("top.rz"),
        scratch.last("strain_energy"),
        max_relative = 1e-3
    );
}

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

/// A heavy part that strikes a bar loses the momentum that the bar takes.
#[test]
fn a_free_part_has_its_mass_and_velocity_in_dynamics() {
    let deck = BLOCK.replace(
        "[[rigid]]\nname = \"base\"\nshape = \"plane\"\npoint = [0, 0]\nnormal = \"y\"\n",
        "",
    );
    let settings = [
        "sets.all=y < 20",
        "rigid.1.y=free",
        "rigid.1.mass=1200",
        "rigid.1.velocity={ y = -0.1 }",
        "analysis.method=dynamic",
        "analysis.end=2",
    ];
    let scratch = run(&deck, &settings);
    assert_relative_eq!(
        1200.0 * scratch.last("top.uy") + 400.0 * scratch.last("all.uy"),
        -240.0,
        max_relative = 1e-9
    );
    assert!(scratch.last("all.uy") < -0.2);
}

#[test]
fn parts_and_bodies_that_do_not_touch_are_warned_of() {
    let away = Scratch::with_deck(BLOCK)
        .on_deck("run", &["rigid.2.y=0.002 * t", "rigid.2.point=[0, 20.5]"]);
    let away = away.ends(0, &["rigid.2", "`top` never touches", "never-touches"]);
    assert!(!away.stderr.contains("`base`"));
    let apart = Scratch::with_deck(&STACK.replace("[contact]\nfriction = 0.3\n", ""));
    apart
        .on_deck("run", &["displacement.2.y=-0.5 * t"])
        .ends(0, &["pass through each other", "[contact]"]);
}

#[test]
fn settings_of_dynamics_are_not_ignored_silently() {
    let settings = [
        "rigid.2.x=free",
        "rigid.2.velocity={ x = 1 }",
        "rigid.2.mass=1",
        "contact.damping=0.1",
    ];
    Scratch::with_deck(BLOCK)
        .on_deck("check", &settings)
        .ends(0, &["`velocity`", "`mass`", "`damping`"]);
    Scratch::with_deck(BLOCK)
        .on_deck("export", &[])
        .ends(2, &["rigid.1", "no single matrix"]);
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

#[test]
fn an_overlap_of_less_than_a_spacing_is_an_offset() {
    assert_relative_eq!(
        run(BLOCK, &["rigid.2.point=[0, 19.2]"]).last("top.fy"),
        -20.0,
        max_relative = 0.01
    );
}

#[test]
fn bad_parts_are_refused() {
    let scratch = Scratch::with_deck(BLOCK);
    for (setting, parts) in [
        (
            "rigid.2.point=[0, 18.5]",
            ["rigid.2", "1.50 spacings inside"],
        ),
        ("rigid.2.normal=y", ["rigid.2", "points towards the solid"]),
        ("rigid.2.normal=[0, 0]", ["rigid.2.normal", "no direction"]),
        ("rigid.2.name=base", ["rigid.2.name", "rename"]),
        (
            "rigid.2.force={ y = -1 }",
            ["rigid.2.force", "y = \"free\""],
        ),
        ("rigid.2.friction=-1", ["rigid.2.friction", "zero or more"]),
        ("rigid.2.z=t", ["rigid.2.z", "in 2D"]),
        ("rigid.2.y=x * t", ["rigid.2.y", "as a whole"]),
        ("rigid.2.holds=y > 17", ["rigid.2.holds", "remove one"]),
        ("rigid.2.radius=3", ["rigid.2.radius", "radius"]),
        ("contact.damping=2", ["contact.damping", "from 0 to 1"]),
    ] {
        scratch.on_deck("run", &[setting]).ends(2, &parts);
    }
}

#[test]
fn a_force_that_friction_cannot_bear_fails_the_run() {
    let pushed = [
        "rigid.1.friction=0.3",
        "rigid.2.friction=0.1",
        "rigid.2.x=free",
        "rigid.2.force={ x = '6 * t^2' }",
        "analysis.steps=5",
    ];
    let scratch = Scratch::with_deck(BLOCK);
    scratch.on_deck("run", &pushed).ends(1, &["friction"]);
    // The push `6 t^2` reaches a tenth of the normal force `20 t`.
    assert_relative_eq!(scratch.last("t"), 1.0 / 3.0, max_relative = 0.02);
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
    let history = |threads: &str| {
        scratch
            .peristat(&[
                "run",
                "deck.toml",
                "-o",
                "out",
                "--set",
                "drag=0.01",
                "--threads",
                threads,
            ])
            .succeeds();
        scratch.read("out/history.csv")
    };
    assert_eq!(history("1"), history("3"));
}

#[test]
fn pictures_show_the_parts_and_the_deformed_body() {
    let picture = |deck: &str, settings: &[&str]| {
        std::fs::read(run(deck, settings).path("out/field.png")).unwrap()
    };
    let plain = picture(BLOCK, &[]);
    assert_eq!(plain, picture(BLOCK, &["output.deformed=false"]));
    assert_ne!(plain, picture(BLOCK, &["output.deformed=2000"]));
    let far = format!(
        "{BLOCK}[[rigid]]\nshape = 'sphere'\ncentre = [23, 10]\nradius = 2\nacknowledge = 'never-touches'"
    );
    assert_ne!(plain, picture(&far, &[]));
}
