//! Solids on meshes.

use std::{fmt::Write, ops::Range};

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
        "domain.file = 'bar.inp'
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
