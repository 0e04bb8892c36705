//! A body 1e8 cells from the origin gives what it gives at the origin, which is the expected value.
//!
//! Its coordinates there are rounded by about 1e-8 of a cell. One bond more or less would change a
//! result by 1e-4 or more.

use std::fmt::Write;

use peristat::run::{Deck, Job};

use crate::harness::Scratch;

const SPACING: f64 = 0.3;
/// The low corner of the far body.
const FAR: [f64; 3] = [3.1e7 + 0.1, -2.7e7 - 0.7, 1.9e7 + 0.3];
const AGREEMENT: f64 = 2e-6;

/// A deck in which `X`, `Y` and `Z` count cells from the low corner, and `@x(3)` is the x of `X = 3`.
fn placed(text: &str, [x, y, z]: [f64; 3]) -> String {
    let mut deck = format!(
        "format = 2\nparameters = {{ h = {SPACING}, X = '(x - {x:?}) / h', Y = '(y - {y:?}) / h', \
         Z = '(z - {z:?}) / h' }}\n"
    );
    let mut parts = text.split('@');
    deck.extend(parts.next());
    for part in parts {
        let (cells, rest) = part[2..].split_once(')').unwrap();
        let low = [x, y, z]["xyz".find(&part[..1]).unwrap()];
        write!(
            deck,
            "{:?}{rest}",
            low + SPACING * cells.parse::<f64>().unwrap()
        )
        .unwrap();
    }
    deck
}

/// Runs the deck near and far, with `body.txt` as `file` writes it, and compares the bonds and `columns`.
fn agrees(text: &str, file: impl Fn([f64; 3]) -> String, columns: &[&str]) -> Job {
    let [near, far] = [[0.0; 3], FAR].map(|low| {
        let scratch = Scratch::with_deck(&placed(text, low));
        scratch.write("body.txt", file(low));
        let mut job = Deck::read(scratch.path("deck.toml"))
            .unwrap()
            .start()
            .unwrap();
        job.finish().unwrap();
        job
    });
    for figure in ["points", "bonds", "broken_bonds"] {
        let [near, far] = [&near, &far].map(|job| job.summary().number(figure));
        assert_eq!(near, far, "{figure} of {text}");
    }
    for column in columns {
        let [near, far] = [&near, &far].map(|job| job.fields().column(column).unwrap().to_vec());
        let size = near.iter().fold(0.0, |most, x| x.abs().max(most));
        let gaps = near.iter().zip(far).map(|(near, far)| (near - far).abs());
        let gap = gaps.fold(0.0, f64::max) / size;
        assert!(gap < AGREEMENT, "{column} is off by {gap:e} in {text}");
    }
    far
}

fn no_file(_: [f64; 3]) -> String {
    String::new()
}

const PLATE: &str = "domain.box = [[@x(0), @y(0)], [@x(24), @y(16)]]\ndomain.spacing = 'h'\n";
const BLOCK: &str =
    "domain.box = [[@x(0), @y(0), @z(0)], [@x(12), @y(6), @z(5)]]\ndomain.spacing = 'h'\n";
const PULLED: &str = "
    material = { youngs_modulus = 1e4 }
    sets = { moved = 'X > 21' }
    displacement = [{ where = 'X < 3', x = 0, y = 0 }, { where = 'moved', x = 1e-3, y = 0 }]
    analysis.tolerance = 1e-9
";
const BLOCK_LOADS: &str = "
    material = { model = 'lps', youngs_modulus = 1e4, poisson_ratio = 0.3 }
    displacement = { where = 'X < 2', x = 0, y = 0, z = 0 }
    traction = { where = 'X > 11', normal = 'x', x = 1, z = '0.1 * Y' }
    analysis.tolerance = 1e-9
";
/// It passes through points of the lattice, and bonds pass through its tip.
const SLANTED_CRACK: &str = "crack = { from = [@x(3.5), @y(-0.5)], to = [@x(12), @y(8)] }\n";

#[test]
fn a_crack_right_through_bears_no_load() {
    let crack = "crack = { from = [@x(9.1), @y(-1)], to = [@x(14.3), @y(17)] }";
    let far = agrees(&[PLATE, crack, PULLED].concat(), no_file, &["ux"]);
    // Uncracked, it would bear about 10.
    assert!(far.history().last("moved.fx").unwrap().abs() < 1e-6);
}

#[test]
fn lattices_agree_with_their_cracks_holes_and_irregular_points() {
    for domain in [
        "",
        "domain.points = 'irregular'\n",
        "domain.keep = '(X - 16)^2 + (Y - 11)^2 > 7.3'\n",
        "domain.horizon = '3 * h'\n",
    ] {
        let text = [PLATE, domain, SLANTED_CRACK, PULLED].concat();
        agrees(&text, no_file, &["ux", "uy", "sxx"]);
    }
    let crack = "crack.polygon = [[@x(4), @y(-1), @z(-1)], [@x(8), @y(3), @z(-1)], \
                 [@x(8), @y(3), @z(3)], [@x(4), @y(-1), @z(3)]]";
    agrees(
        &[BLOCK, crack, BLOCK_LOADS].concat(),
        no_file,
        &["ux", "uz", "sxx"],
    );
    let bar = "domain = { box = [[@x(0)], [@x(24)]], spacing = 'h' }
        crack = { at = @x(10.5) }
        material = { youngs_modulus = 1e4 }
        displacement = [{ where = 'X < 3', x = 0 }, { where = 'X > 21', x = 1e-3 }]";
    agrees(bar, no_file, &["ux"]);
}

#[test]
fn brittle_cracks_start_alike_from_a_tip_and_from_a_slanted_slot() {
    let loads = "
        material = { youngs_modulus = 1e4, damage = { law = 'brittle', fracture_energy = 0.01 } }
        displacement = [{ where = 'X < 3', x = 0, y = 0 }, { where = 'X > 21', x = '4e-3 * t' }]
        analysis.steps = 4";
    for flaw in [
        SLANTED_CRACK,
        "domain.keep = 'Y > 8.1 || abs(X - Y - 5) > 0.6'\n",
    ] {
        let peak = |low| {
            let text = placed(&[PLATE, flaw, loads].concat(), low);
            let mut job = Deck::from_text(&text).start().unwrap();
            while job.history().last("broken_bonds").unwrap_or(0.0) == 0.0 {
                assert!(job.step().unwrap(), "{flaw} does not crack");
            }
            job.summary().number("peak_force").unwrap()
        };
        approx::assert_relative_eq!(peak(FAR), peak([0.0; 3]), max_relative = 1e-5);
    }
}

#[test]
fn a_free_body_agrees_under_balanced_loads() {
    let loads = "
        material = { youngs_modulus = '1e4 * (1 + 0.02 * X)' }
        pressure = { value = 1 }
        traction = [{ where = 'X < 1', normal = '-x', x = -3 }, { where = 'X > 23', normal = 'x', x = 3 }]
        analysis.tolerance = 1e-9";
    agrees(&[PLATE, loads].concat(), no_file, &["ux", "uy", "sxx"]);
}

/// The horizon passes exactly through points, and the file leaves their volumes to be found.
#[test]
fn a_file_of_points_agrees() {
    let points = |[x, y, _]: [f64; 3]| {
        let at = |low: f64, cell: u32| low + SPACING * (f64::from(cell) + 0.5);
        let rows = (0..24 * 16).map(|n| format!("{:?},{:?}\n", at(x, n % 24), at(y, n / 24)));
        "x,y\n".to_owned() + &rows.collect::<String>()
    };
    let domain = "domain = { file = 'body.txt', horizon = '3 * h' }\n";
    agrees(
        &[domain, SLANTED_CRACK, PULLED].concat(),
        points,
        &["volume", "ux", "sxx"],
    );
}

/// An Abaqus file of quadrilaterals or hexahedra, whose nodes are moved along y but for the outermost.
fn mesh([nx, ny, nz]: [usize; 3], low: [f64; 3]) -> String {
    let node = |i: usize, j: usize, k: usize| 1 + i + (nx + 1) * (j + (ny + 1) * k);
    let (mut nodes, mut elements) = (String::new(), String::new());
    for n in 0..node(nx, ny, nz) {
        let [i, j, k] = [
            n % (nx + 1),
            n / (nx + 1) % (ny + 1),
            n / (nx + 1) / (ny + 1),
        ];
        let shift = 0.2 * f64::from(j % ny != 0) * (n as f64).sin();
        let cell = [i as f64, j as f64 + shift, k as f64];
        let [x, y, z] = [0, 1, 2].map(|a| low[a] + SPACING * cell[a]);
        writeln!(nodes, "{}, {x:?}, {y:?}, {z:?}", n + 1).unwrap();
        if i < nx && j < ny && k < nz.max(1) {
            let face = |k| [(0, 0), (1, 0), (1, 1), (0, 1)].map(|(a, b)| node(i + a, j + b, k));
            let corners = (k..=nz.min(k + 1)).flat_map(face);
            let corners: String = corners.map(|corner| format!(", {corner}")).collect();
            writeln!(elements, "{}{corners}", n + 1).unwrap();
        }
    }
    let kind = if nz == 0 { "CPS4" } else { "C3D8" };
    format!("*Node\n{nodes}*Element, type={kind}\n{elements}")
}

#[test]
fn meshes_agree_in_volumes_faces_and_tractions() {
    let domain = "domain.file = 'body.txt'\n";
    let text = [domain, SLANTED_CRACK, PULLED].concat();
    agrees(
        &text,
        |low| mesh([24, 16, 0], low),
        &["volume", "ux", "sxx"],
    );
    let text = [domain, "domain.horizon = '2.5 * h'", BLOCK_LOADS].concat();
    agrees(
        &text,
        |low| mesh([12, 4, 3], low),
        &["volume", "ux", "uz", "sxx"],
    );
}

#[test]
fn equations_agree() {
    for equation in [
        "kind = 'poisson', method = 'pddo'",
        "kind = 'poisson', method = 'rk'",
        "kind = 'poisson', method = 'quadrature'",
        "kind = 'poisson', method = 'fem'",
        "kind = 'heat', method = 'pddo', initial = 0",
    ] {
        let text = format!(
            "{PLATE}domain.horizon = '3 * h'\nequation = {{ {equation}, source = 1 }}
            boundary = {{ value = '0.1 * X' }}"
        );
        agrees(&text, no_file, &["u"]);
    }
}
