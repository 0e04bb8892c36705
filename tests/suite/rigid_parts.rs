//! Rigid parts. `validation/` has the comparisons with closed forms.

use approx::assert_relative_eq;
use peristat::analysis::Analysis;
use peristat::geometry::{Domain, Field};
use peristat::solid::{Freedom, Material, Problem, Rigid};

use crate::harness::{STRIP, Scratch};

/// A square of stiffness 1e4 between two planes.
pub const BLOCK: &str = r#"format = 2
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

/// A run that succeeds without a warning.
pub fn run(deck: &str, settings: &[&str]) -> Scratch {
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
    // Slow and damped, with the softer contact of dynamics.
    let slow = [
        "analysis.method=dynamic",
        "analysis.end=20",
        "analysis.damping=10",
        "rigid.2.y=-0.002 * min(t / 10, 1)",
    ];
    assert_relative_eq!(run(BLOCK, &slow).last("top.fy"), -20.0, max_relative = 0.01);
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
    assert_relative_eq!(glued.peak_force(), held.peak_force(), max_relative = 1e-3);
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
fn a_part_that_never_touches_is_warned_of() {
    let away = Scratch::with_deck(BLOCK)
        .on_deck("run", &["rigid.2.y=0.002 * t", "rigid.2.point=[0, 20.5]"]);
    let away = away.ends(0, &["rigid.2", "`top` never touches", "never-touches"]);
    assert!(!away.stderr.contains("`base`"));
}

/// A smooth platen that is tilted by more than the least friction drives the block out, as a wedge would.
#[test]
fn a_specimen_that_slides_out_of_its_rig_is_warned_of() {
    let wedge = ["rigid.2.normal=[0.01, -1]", "rigid.2.y=-0.02 * t"];
    Scratch::with_deck(BLOCK)
        .on_deck("run", &wedge)
        .ends(0, &["slid out", "`friction`", "escaped-specimen"]);
    let rough = [
        &wedge[..],
        &["rigid.1.friction=0.1", "rigid.2.friction=0.1"],
    ]
    .concat();
    assert!(run(BLOCK, &rough).last("top.fy") < -1.0);
}

/// Between two rollers that both slide, nothing decides where the beam lies. That must not keep it from
/// converging. The rollers' friction is a moment against the load, so it raises the peak.
#[test]
fn rough_rollers_take_few_more_iterations_than_smooth_ones() {
    let roller = |x: f64, y: f64, keys: &str| {
        format!("[[rigid]]\nshape = 'sphere'\ncentre = [{x}, {y}]\nradius = 10\n{keys}\n")
    };
    let beam = "format = 2\nparameters = { mu = 0 }\nanalysis = { steps = 40 }\n\
                domain = { box = [[-110, 0], [110, 50]], spacing = 2.5 }\n\
                crack = { from = [0, -1], to = [0, 15] }\n\
                [[material]]\nyoungs_modulus = 30e3\n\
                damage = { law = 'exponential', strength = 3, fracture_energy = 0.08, where = 'abs(x) < 40 && y < 43' }\n"
        .to_owned()
        + &roller(-101.25, -10.0, "friction = 'mu'")
        + &roller(101.25, -10.0, "friction = 'mu'")
        + &roller(0.0, 60.0, "y = '-0.25 * t'");
    let lps = ["material.model=lps", "material.poisson_ratio=0.2"];
    for model in [&[][..], &lps] {
        let [smooth, rough] = ["mu=0", "mu=0.3"].map(|mu| run(&beam, &[model, &[mu]].concat()));
        let [least, most] = [&smooth, &rough].map(Scratch::iterations);
        assert!(2 * most < 3 * least, "{least}, {most}");
        assert!(rough.peak_force() > 1.1 * smooth.peak_force());
    }
}

/// A penalty raises the highest frequency, and so shortens the time step.
#[test]
fn platens_take_few_more_time_steps_than_patches() {
    let patches = BLOCK.split("[[rigid]]").next().unwrap().to_owned()
        + "[[displacement]]\nwhere = 'y < 3 || y > 17'\ny = '-1e-4 * y * t'";
    let dynamic = [
        "analysis.method=dynamic",
        "analysis.end=4",
        "analysis.steps=1",
    ];
    let [rigged, held] = [BLOCK, &patches].map(|deck| run(deck, &dynamic).iterations());
    assert!(4 * rigged < 5 * held, "{rigged}, {held}");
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
