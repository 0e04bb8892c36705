//! Solids on meshes.

use std::{f64::consts::FRAC_PI_3, fmt::Write, ops::Range};

use approx::assert_abs_diff_eq;
use peristat::{
    analysis::Analysis,
    geometry::{Domain, Mesh, Region},
    solid::{Load, Material, Problem, Traction},
};

use crate::harness::Scratch;

const MODULUS: f64 = 70e9;
const STRESS: f64 = 1e6;
const LENGTH: f64 = 6.0;

/// An Abaqus file of a bar of unit section, whose elements grow fourfold along it. In 2D they are
/// triangles and in 3D hexahedra, and they start `aspect` times as long as they are wide.
fn graded_bar(dimension: usize, across: usize, aspect: f64) -> String {
    let along = (LENGTH * across as f64 / aspect * 4f64.ln() / 3.0) as usize;
    let layers = if dimension == 3 { across } else { 0 };
    let node = |i: usize, j: usize, k: usize| 1 + i + (along + 1) * (j + (across + 1) * k);
    let sites = |extra: usize| {
        let rows = (0..(layers + extra).max(1))
            .flat_map(move |k| (0..across + extra).map(move |j| (j, k)));
        rows.flat_map(move |(j, k)| (0..along + extra).map(move |i| (i, j, k)))
    };
    let mut file = String::from("*NODE\n");
    for (i, j, k) in sites(1) {
        let x = LENGTH * (4f64.powf(i as f64 / along as f64) - 1.0) / 3.0;
        let [y, z] = [j, k].map(|index| index as f64 / across as f64);
        writeln!(file, "{}, {x}, {y}, {z}", node(i, j, k)).unwrap();
    }
    writeln!(
        file,
        "*ELEMENT, TYPE={}",
        if dimension == 3 { "C3D8" } else { "CPS3" }
    )
    .unwrap();
    for (i, j, k) in sites(0) {
        let square = |k| {
            [
                node(i, j, k),
                node(i + 1, j, k),
                node(i + 1, j + 1, k),
                node(i, j + 1, k),
            ]
        };
        let ([a, b, c, d], [e, f, g, h]) = (square(k), square(k + 1));
        match dimension {
            3 => writeln!(file, "{a}, {a}, {b}, {c}, {d}, {e}, {f}, {g}, {h}"),
            _ => writeln!(
                file,
                "{}, {a}, {b}, {c}\n{}, {a}, {c}, {d}",
                2 * a,
                2 * a + 1
            ),
        }
        .unwrap();
    }
    for (name, end) in [("LEFT", 0), ("RIGHT", along)] {
        writeln!(file, "*NSET, NSET={name}").unwrap();
        for (i, j, k) in sites(1).filter(|site| site.0 == end) {
            writeln!(file, "{}", node(i, j, k)).unwrap();
        }
    }
    file
}

/// Young's modulus by Hooke's law, from the displacements in `part` of the bar.
fn modulus(scratch: &Scratch, part: Range<f64>) -> f64 {
    let [x, ux] = ["x", "ux"].map(|name| scratch.column("out/points.csv", name));
    let inside = x.into_iter().zip(ux).filter(|(x, _)| part.contains(x));
    STRESS / slope(&inside.collect::<Vec<_>>())
}

/// The slope of the straight line that fits `y` best.
fn slope(points: &[(f64, f64)]) -> f64 {
    let mean = points.iter().map(|(x, _)| x).sum::<f64>() / points.len() as f64;
    let (rise, run) = (points.iter()).fold((0.0, 0.0), |(rise, run), (x, y)| {
        (rise + (x - mean) * y, run + (x - mean).powi(2))
    });
    rise / run
}

#[test]
fn a_bar_graded_four_to_one_returns_its_modulus() {
    // Springs on stretched hexahedra do not meet this: docs/meshes.md gives their error.
    for (dimension, across, aspect, model) in [
        (2, 16, 1.0, "'bond-based'"),
        (3, 10, 0.5, "'lps', poisson_ratio = 0.3"),
    ] {
        let scratch = Scratch::with_deck(&format!(
            "domain.file = 'bar.inp'
             material = {{ model = {model}, youngs_modulus = {MODULUS}, kinematics = 'small' }}
             displacement = [{{ where = 'left', x = 0 }}]
             traction = [{{ where = 'right', x = '{STRESS} * t' }}]
             output.frames = 0"
        ));
        scratch.write("bar.inp", graded_bar(dimension, across, aspect));
        scratch.on_deck("run", &[]).succeeds();
        // The fine half and the coarse half, away from the loaded ends.
        for part in [1.0..3.0, 3.0..5.0] {
            let ratio = modulus(&scratch, part.clone()) / MODULUS;
            assert!(
                (ratio - 1.0).abs() < 0.05,
                "{dimension}D, {part:?}: {ratio}"
            );
        }
    }
}

#[test]
fn stretched_elements_get_a_warning_whose_cure_works() {
    let scratch = Scratch::with_deck(&format!(
        "domain = {{ file = 'bar.inp', surface_correction = 'energy' }}
         material = {{ model = 'lps', poisson_ratio = 0.3, youngs_modulus = {MODULUS} }}
         displacement = [{{ where = 'left', x = 0 }}]
         traction = [{{ where = 'right', x = '{STRESS} * t' }}]"
    ));
    scratch.write("bar.inp", graded_bar(3, 10, 1.0));
    let exit = scratch.on_deck("check", &[]);
    // Twice the longest element, which is 2 (4 - 4^(26/27)), and a hundredth.
    exit.ends(0, &["elements are stretched", "horizon of 8.09e-1"]);
    scratch.on_deck("run", &["domain.horizon=0.809"]).succeeds();
    let ratio = modulus(&scratch, 2.0..4.0) / MODULUS;
    assert!((ratio - 1.0).abs() < 0.05, "{ratio}");
}

#[test]
fn consistent_springs_need_no_warning_of_elements_stretched_three_to_one() {
    let scratch = Scratch::with_deck(&format!(
        "domain.file = 'bar.inp'
         material.youngs_modulus = {MODULUS}
         displacement = [{{ where = 'left', x = 't' }}]"
    ));
    // They start at 0.8 to 1, and end at 3.2 to 1.
    scratch.write("bar.inp", graded_bar(3, 5, 0.8));
    let warns = |correction: &str| {
        let setting = format!("domain.surface_correction='{correction}'");
        let exit = scratch.on_deck("check", &[&setting]).succeeds();
        exit.stderr.contains("elements are stretched")
    };
    assert!(warns("energy") && !warns("consistent"));
}

/// A sector of a ring between the radii 1 and 2, from the x axis to this angle.
const ANGLE: f64 = FRAC_PI_3;
const THICKNESS: f64 = 0.1;
/// Its elements along the radius, and around.
const RINGS: usize = 6;
const WEDGES: usize = 10;

/// Writes the sector as `sector.inp`, and reads it. Its groups are the nodes of the straight edges
/// `START` and `END` and of the curved edge `INNER`, and the outermost elements, `RIM`.
fn sector(scratch: &Scratch) -> Mesh {
    let node = |i: usize, j: usize| 1 + i + (RINGS + 1) * j;
    let pairs =
        |extra| (0..WEDGES + extra).flat_map(move |j| (0..RINGS + extra).map(move |i| (i, j)));
    let mut file = String::from("*NODE\n");
    for (i, j) in pairs(1) {
        let radius = 1.0 + i as f64 / RINGS as f64;
        let (sin, cos) = (ANGLE * j as f64 / WEDGES as f64).sin_cos();
        writeln!(file, "{}, {}, {}", node(i, j), radius * cos, radius * sin).unwrap();
    }
    file += "*ELEMENT, TYPE=CPS4\n";
    for (i, j) in pairs(0) {
        let [a, b, c, d] =
            [(i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1)].map(|(i, j)| node(i, j));
        writeln!(file, "{a}, {a}, {b}, {c}, {d}").unwrap();
    }
    for (set, first, last, step) in [
        ("NSET, NSET=START", node(0, 0), node(RINGS, 0), 1),
        ("NSET, NSET=END", node(0, WEDGES), node(RINGS, WEDGES), 1),
        ("NSET, NSET=INNER", node(0, 0), node(0, WEDGES), RINGS + 1),
        (
            "ELSET, ELSET=RIM",
            node(RINGS - 1, 0),
            node(RINGS - 1, WEDGES),
            RINGS + 1,
        ),
    ] {
        writeln!(file, "*{set}, GENERATE\n{first}, {last}, {step}").unwrap();
    }
    scratch.write("sector.inp", file);
    Mesh::read(scratch.path("sector.inp")).unwrap()
}

fn plate(mesh: &Mesh) -> Problem {
    Problem::new(mesh.domain(Some(THICKNESS))).material(Material::bond_based(MODULUS))
}

fn pull_along_x(region: impl Into<Region>) -> Traction {
    Traction::new(Load::on(region).x(STRESS))
}

#[test]
fn loads_on_mesh_faces_add_up_to_the_traction_times_the_true_area() {
    let mesh = sector(&Scratch::new());
    let on = |traction: Traction, group| traction.on_faces(&mesh, group).unwrap();
    let (all, radius) = (Region::everywhere, |x: [f64; 3]| x[0].hypot(x[1]));
    // A curved edge of radius one is a chain of equal chords.
    let arc = WEDGES as f64 * 2.0 * (0.5 * ANGLE / WEDGES as f64).sin();
    // Statics, per unit stress and thickness. A traction gives the length of its edge. A pressure
    // gives the straight line between the edge's ends, turned inwards, and so zero on a closed outline.
    let cases = [
        ("slanted", on(pull_along_x(all()), "END"), [1.0, 0.0]),
        (
            "half of it",
            on(pull_along_x(Region::new(move |x| radius(x) < 1.5)), "END"),
            [0.5, 0.0],
        ),
        ("curved", on(pull_along_x(all()), "INNER"), [arc, 0.0]),
        (
            "pressure",
            on(Traction::pressure(all(), STRESS), "INNER"),
            [ANGLE.sin(), 1.0 - ANGLE.cos()],
        ),
        (
            "body elements",
            on(pull_along_x(all()).facing(|x| x), "RIM"),
            [2.0 * arc, 0.0],
        ),
        (
            "a region",
            pull_along_x(Region::new(move |x| radius(x) > 1.5))
                .facing(|x| x)
                .on_boundary(&mesh),
            [2.0 * arc, 0.0],
        ),
        (
            "all round",
            Traction::pressure(all(), STRESS).on_boundary(&mesh),
            [0.0, 0.0],
        ),
    ];
    for (name, traction, expected) in cases {
        let solid = plate(&mesh).traction(traction).build().unwrap();
        let force = solid.external_force(1.0).unwrap();
        assert!(force.iter().any(|&force| force != 0.0), "{name}");
        for axis in 0..2 {
            let total = force[axis..].iter().step_by(2).sum::<f64>() / (STRESS * THICKNESS);
            assert!(
                (total - expected[axis]).abs() < 1e-12,
                "{name}, axis {axis}: {total}"
            );
        }
    }
}

#[test]
fn loads_on_mesh_faces_move_the_body_as_the_same_deck_does() {
    let scratch = Scratch::with_deck(&format!(
        "domain = {{ file = 'sector.inp', thickness = {THICKNESS} }}
         material = {{ model = 'bond-based', youngs_modulus = {MODULUS} }}
         displacement = [{{ where = 'START', x = 0, y = 0 }}]
         traction = [
             {{ where = 'END', x = '{STRESS} * t' }},
             {{ where = 'x^2 + y^2 > 3', normal = ['x', 'y'], y = '{STRESS} * t' }},
         ]
         pressure = [{{ where = 'INNER', value = '{STRESS} * t' }}]
         analysis.steps = 1
         output.frames = 0"
    ));
    let mesh = sector(&scratch);
    scratch.on_deck("run", &[]).succeeds();

    let outer = Load::on(Region::new(|x| x[0] * x[0] + x[1] * x[1] > 3.0)).y(STRESS);
    let pressure = Traction::pressure(Region::everywhere(), STRESS);
    let solid = plate(&mesh)
        .displacement(Load::on(mesh.region("START").unwrap()).x(0.0).y(0.0))
        .traction(
            pull_along_x(Region::everywhere())
                .on_faces(&mesh, "END")
                .unwrap(),
        )
        .traction(Traction::new(outer).facing(|x| x).on_boundary(&mesh))
        .traction(pressure.on_faces(&mesh, "INNER").unwrap())
        .build()
        .unwrap();
    let mut run = Analysis::default().steps(1).start(solid).unwrap();
    for step in &mut run {
        step.unwrap();
    }
    let displacement = run.fields().displacement;
    for (axis, name) in ["ux", "uy"].into_iter().enumerate() {
        let of_deck = scratch.column("out/points.csv", name);
        let largest = of_deck.iter().fold(0.0, |largest, u| u.abs().max(largest));
        assert!(largest > 0.0);
        let of_library: Vec<f64> = displacement.iter().map(|u| u[axis]).collect();
        assert_abs_diff_eq!(of_library[..], of_deck[..], epsilon = 1e-6 * largest);
    }
}

#[test]
fn mesh_faces_of_an_unknown_group_or_of_another_body_are_refused() {
    let mesh = sector(&Scratch::new());
    let pull = || pull_along_x(Region::everywhere());
    let unknown = format!("{:?}", pull().on_faces(&mesh, "OUTER").unwrap_err());
    for part in ["sector.inp", "no group `OUTER`", "RIM, START, END, INNER"] {
        assert!(unknown.contains(part), "{unknown}");
    }
    let other = Problem::new(Domain::lattice([0.0; 2], [1.0; 2], 0.1))
        .material(Material::bond_based(MODULUS))
        .traction(pull().on_faces(&mesh, "END").unwrap());
    let error = format!("{:?}", other.build().unwrap_err());
    assert!(error.contains("not made from"), "{error}");
}

/// A file of the square from -12 to 12 in unit squares, as `inp`, `msh` or `vtu`. Along y = 0
/// between x = -6 and x = 6, the upper squares have nodes of their own, `width` higher.
fn cracked_plate(format: &str, width: f64) -> String {
    let grid = (-12..=12).flat_map(|j| (-12..=12).map(move |i| [f64::from(i), f64::from(j)]));
    let nodes: Vec<_> = grid
        .chain((-5..=5).map(|i| [f64::from(i), width]))
        .collect();
    let square = |n: usize| {
        let (i, j) = (n % 24, n / 24);
        let low = |i: usize| match j == 12 && (7..=17).contains(&i) {
            true => 625 + i - 7,
            false => i + 25 * j,
        };
        [low(i), low(i + 1), i + 1 + 25 * (j + 1), i + 25 * (j + 1)]
    };
    let lines = |count: usize, line: &dyn Fn(usize) -> String| {
        (0..count).map(|n| line(n) + "\n").collect::<String>()
    };
    let (count, squares) = (nodes.len(), 24 * 24);
    let node = |n: usize, gap: &str| format!("{}{gap}{}{gap}0", nodes[n][0], nodes[n][1]);
    let corners =
        |n: usize, first: usize, gap: &str| square(n).map(|c| (c + first).to_string()).join(gap);
    let array = |kind: &str, name: &str, values: String| {
        format!("<DataArray type='{kind}' {name} format='ascii'>{values}</DataArray>")
    };
    match format {
        "inp" => format!(
            "*NODE\n{}*ELEMENT, TYPE=CPS4\n{}",
            lines(count, &|n| format!("{}, {}", n + 1, node(n, ", "))),
            lines(squares, &|n| format!("{}, {}", n + 1, corners(n, 1, ", "))),
        ),
        "msh" => format!(
            "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{count}\n{}$EndNodes\n\
             $Elements\n{squares}\n{}$EndElements\n",
            lines(count, &|n| format!("{} {}", n + 1, node(n, " "))),
            lines(squares, &|n| format!(
                "{} 3 0 {}",
                n + 1,
                corners(n, 1, " ")
            )),
        ),
        _ => format!(
            "<VTKFile type='UnstructuredGrid'><UnstructuredGrid>\
             <Piece NumberOfPoints='{count}' NumberOfCells='{squares}'><Points>{}</Points>\
             <Cells>{}{}{}</Cells></Piece></UnstructuredGrid></VTKFile>",
            array(
                "Float64",
                "NumberOfComponents='3'",
                lines(count, &|n| node(n, " "))
            ),
            array(
                "Int32",
                "Name='connectivity'",
                lines(squares, &|n| corners(n, 0, " "))
            ),
            array(
                "Int32",
                "Name='offsets'",
                lines(squares, &|n| (4 * n + 4).to_string())
            ),
            array("UInt8", "Name='types'", lines(squares, &|_| "9".into())),
        ),
    }
}

/// The plate of [`cracked_plate`], pulled across its crack, with `domain` in its deck.
fn pulled_plate(domain: &str) -> Scratch {
    Scratch::with_deck(&format!(
        "{domain}
         material.youngs_modulus = {MODULUS}
         sets = {{ above = 'abs(x) < 1 and 0 < y < 1', below = 'abs(x) < 1 and -1 < y < 0' }}
         displacement = [{{ where = 'abs(y) > 9', x = 0, y = '1e-4 * y * t' }}]
         output.frames = 0"
    ))
}

const PLATE: &str = "domain = { box = [[-12, -12], [12, 12]], spacing = 1 }";
const CRACK: &str = "crack = [{ from = [-6, 0], to = [6, 0] }]";

fn opening(scratch: &Scratch) -> f64 {
    scratch.last("above.uy") - scratch.last("below.uy")
}

#[test]
fn a_crack_made_in_a_mesher_opens_as_a_drawn_one_does() {
    // A seam cuts the very same bonds, but a lattice and a mesh get slightly different consistent
    // springs. A slot has faces, next to which the springs are corrected.
    let cases = [
        ("inp", 0.0, "energy", 1e-3),
        ("msh", 0.0, "energy", 1e-3),
        ("vtu", 0.0, "energy", 1e-3),
        ("vtu", 0.0, "consistent", 1e-2),
        ("vtu", 0.1, "consistent", 0.1),
    ];
    for (format, width, correction, tolerance) in cases {
        let correction = format!("domain.surface_correction={correction}");
        let drawn = pulled_plate(&format!("{PLATE}\n{CRACK}"));
        drawn.on_deck("run", &[&correction]).succeeds();
        let meshed = pulled_plate("domain.file = 'plate'");
        meshed.write("plate", cracked_plate(format, width));
        meshed.on_deck("run", &[&correction]).succeeds();
        let ratio = opening(&meshed) / opening(&drawn);
        assert!(
            (ratio - 1.0).abs() < tolerance,
            "{format}, {width}: {ratio}"
        );
    }
}

#[test]
fn format_1_bridges_a_seam_and_says_so() {
    let whole = pulled_plate(&format!("format = 1\n{PLATE}"));
    whole.on_deck("run", &[]).succeeds();
    let meshed = pulled_plate("format = 1\ndomain.file = 'plate'");
    meshed.write("plate", cracked_plate("inp", 0.0));
    (meshed.on_deck("run", &[])).ends(0, &["bonds bridge that seam", "format = 2"]);
    assert_abs_diff_eq!(opening(&meshed) / opening(&whole), 1.0, epsilon = 1e-3);
}

#[test]
fn a_deck_draws_irregular_points_from_its_seed() {
    let scratch = pulled_plate(&format!("{PLATE}\n{CRACK}"));
    let x = |settings: &[&str]| {
        scratch.on_deck("run", settings).succeeds();
        scratch.column("out/points.csv", "x")
    };
    let irregular = "domain.points='irregular'";
    let (regular, first) = (x(&["domain.points='lattice'"]), x(&[irregular]));
    assert!(first.len() == regular.len() && first != regular);
    assert!(first == x(&[irregular, "domain.seed=1"]) && first != x(&[irregular, "domain.seed=2"]));

    let short = scratch.on_deck("check", &[irregular, "domain.horizon=1.5"]);
    short.ends(2, &["domain.horizon", "below two spacings"]);
    let meshed = pulled_plate("domain.file = 'plate'");
    meshed.write("plate", cracked_plate("inp", 0.0));
    (meshed.on_deck("check", &[irregular])).ends(2, &["domain.points", "come from `file`"]);
}
