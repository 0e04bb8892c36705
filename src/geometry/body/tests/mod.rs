//! Bodies of every kind, and the structured meshes that they are compared on.

mod along;
mod cracks;
mod irregular;
mod parts;
mod surface;

use std::fmt::Write;

use super::bonds::LANES;
use super::{Body, Domain, SurfaceCorrection};
use crate::geometry::{Mesh, indices};

/// Builds `domain`, and returns the causes of its warnings too.
fn build_with_warnings(domain: Domain) -> (Body, Vec<String>) {
    let domain = domain.surface_correction(SurfaceCorrection::Consistent);
    let mut warnings = Vec::new();
    domain.check().unwrap();
    let body = Body::new(&domain, &mut warnings).unwrap();
    (body, warnings.iter().map(ToString::to_string).collect())
}

fn build(domain: Domain) -> Body {
    let (body, warnings) = build_with_warnings(domain);
    assert!(warnings.is_empty(), "{warnings:?}");
    body
}

/// A box of unit cells.
fn lattice(dimension: usize, cells: usize) -> Domain {
    let high = [0, 1, 2].map(|a| if a < dimension { cells as f64 } else { 0.0 });
    Domain::lattice_in(dimension, [0.0; 3], high, 1.0)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum State {
    Whole,
    Grazing,
    Cut,
}

/// Every present bond from each end, as two indices and its state. Both ends must agree.
fn bonds(body: &Body) -> Vec<([usize; 2], State)> {
    let mut all = Vec::new();
    for slot in body.occupied() {
        for packet in body.bonds.packets(slot / LANES) {
            let (mask, lane) = (body.bonds.masks()[packet], slot % LANES);
            let state = match body.kept(packet, lane) {
                _ if mask.present >> lane & 1 == 0 => continue,
                0.0 => State::Cut,
                1.0 => State::Whole,
                _ => State::Grazing,
            };
            let ends = [slot, body.bonds.far(packet, lane)];
            all.push((ends.map(|end| body.site(end).index), state));
        }
    }
    all.sort_unstable();
    let is_mutual =
        |&([a, b], state): &([usize; 2], State)| all.binary_search(&([b, a], state)).is_ok();
    assert!(all.iter().all(is_mutual));
    all
}

fn count(body: &Body, state: State) -> usize {
    bonds(body).iter().filter(|bond| bond.1 == state).count() / 2
}

/// A way to divide a cube: the dimension, Abaqus's type, and the nodes of each element. Bit `a` of
/// a node says whether it is at the high end of axis `a`, and node 8 is the cube's centre.
type Division = (usize, &'static str, &'static [&'static [usize]]);

const QUADRILATERALS: Division = (2, "CPS4", &[&[0, 1, 3, 2]]);
const HEXAHEDRA: Division = (3, "C3D8", &[&[0, 1, 3, 2, 4, 5, 7, 6]]);
#[rustfmt::skip]
const DIVISIONS: [Division; 6] = [
    QUADRILATERALS,
    (2, "CPS3", &[&[0, 1, 3], &[0, 3, 2]]),
    HEXAHEDRA,
    (3, "C3D6", &[&[0, 1, 3, 4, 5, 7], &[0, 3, 2, 4, 7, 6]]),
    (3, "C3D4", &[&[0, 1, 3, 7], &[0, 3, 2, 7], &[0, 2, 6, 7], &[0, 6, 4, 7], &[0, 4, 5, 7], &[0, 5, 1, 7]]),
    (3, "C3D5", &[&[0, 1, 3, 2, 8], &[4, 5, 7, 6, 8], &[0, 1, 5, 4, 8], &[2, 3, 7, 6, 8], &[0, 2, 6, 4, 8], &[1, 3, 7, 5, 8]]),
];
/// The cubes along each side of a mesh.
const SIDE: usize = 6;

/// A box of divided unit cubes, without those whose low corner is `missing`. A cube has a node of its
/// own at each position that is `doubled` for its low corner. Nodes are then moved by `warp`.
fn mesh(
    (dimension, kind, elements): Division,
    missing: impl Fn([f64; 3]) -> bool,
    doubled: impl Fn([f64; 3], [f64; 3]) -> bool,
    warp: impl Fn([f64; 3]) -> [f64; 3],
) -> Mesh {
    let last = [0, 1, 2].map(|a| if a < dimension { SIDE as isize - 1 } else { 0 });
    let cubes = indices([0; 3], last).map(|cube| cube.map(|n| n as f64));
    let (mut nodes, mut lines) = (std::collections::BTreeMap::new(), Vec::new());
    for cube in cubes.filter(|&cube| !missing(cube)) {
        let mut number = |&node: &usize| {
            let offset = |a: usize| {
                if node == 8 {
                    0.5
                } else {
                    (node >> a & 1) as f64
                }
            };
            let x = [0, 1, 2].map(|a| cube[a] + offset(a));
            let number = x.iter().fold(0, |n, x| 100 * n + (2.0 * x) as usize);
            let number = 1 + 2 * number + usize::from(doubled(cube, x));
            nodes.insert(number, warp(x));
            format!(", {number}")
        };
        lines.extend(
            elements
                .iter()
                .map(|e| e.iter().map(&mut number).collect::<String>()),
        );
    }
    let mut file = String::from("*NODE\n");
    for (number, [x, y, z]) in nodes {
        writeln!(file, "{number}, {x}, {y}, {z}").unwrap();
    }
    writeln!(file, "*ELEMENT, TYPE={kind}").unwrap();
    for (number, line) in (1..).zip(lines) {
        writeln!(file, "{number}{line}").unwrap();
    }
    read(&file)
}

fn read(text: &str) -> Mesh {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    Mesh::read(file.path()).unwrap()
}

fn whole_mesh(division: Division) -> Mesh {
    mesh(division, |_| false, |_, _| false, |x| x)
}

/// With a seam on y = 3, from the left side to x = `tip`.
fn seamed_mesh(division: Division, tip: f64) -> Mesh {
    let doubled = |cube: [f64; 3], x: [f64; 3]| cube[1] == 3.0 && x[1] == 3.0 && x[0] < tip;
    mesh(division, |_| false, doubled, |x| x)
}

/// Two by two squares of unit side, and to their right one square of side two.
const HANGING_NODE: &str = "*NODE
1, 0, 0\n2, 1, 0\n3, 2, 0\n4, 0, 1\n5, 1, 1\n6, 2, 1\n7, 0, 2\n8, 1, 2\n9, 2, 2\n10, 4, 0\n11, 4, 2
*ELEMENT, TYPE=CPS4
1, 1, 2, 5, 4\n2, 2, 3, 6, 5\n3, 4, 5, 8, 7\n4, 5, 6, 9, 8\n5, 3, 10, 11, 9
";
