//! What each format calls the shapes of elements.

use super::Shape;

/// The shape of one of Gmsh's types of element, and its number of nodes.
pub(super) fn gmsh(kind: i64) -> Option<(Shape, usize)> {
    const TYPES: [(Shape, &[(i64, usize)]); 8] = [
        (
            Shape::Triangle,
            &[
                (2, 3),
                (9, 6),
                (20, 9),
                (21, 10),
                (22, 12),
                (23, 15),
                (24, 15),
                (25, 21),
            ],
        ),
        (
            Shape::Tetrahedron,
            &[
                (4, 4),
                (11, 10),
                (137, 16),
                (29, 20),
                (32, 22),
                (30, 35),
                (31, 56),
            ],
        ),
        (
            Shape::Quadrilateral,
            &[
                (3, 4),
                (16, 8),
                (10, 9),
                (39, 12),
                (36, 16),
                (40, 16),
                (37, 25),
                (38, 36),
            ],
        ),
        (
            Shape::Hexahedron,
            &[
                (5, 8),
                (17, 20),
                (12, 27),
                (99, 32),
                (100, 44),
                (92, 64),
                (93, 125),
            ],
        ),
        (
            Shape::Wedge,
            &[
                (6, 6),
                (18, 15),
                (13, 18),
                (111, 24),
                (112, 33),
                (90, 40),
                (91, 75),
            ],
        ),
        (
            Shape::Pyramid,
            &[
                (7, 5),
                (19, 13),
                (14, 14),
                (125, 21),
                (126, 29),
                (118, 30),
                (119, 55),
            ],
        ),
        (Shape::Line, &[(1, 2), (8, 3), (26, 4), (27, 5), (28, 6)]),
        (Shape::Vertex, &[(15, 1)]),
    ];
    TYPES
        .iter()
        .find_map(|(shape, types)| Some((*shape, types.iter().find(|entry| entry.0 == kind)?.1)))
}

/// What an element of Abaqus or CalculiX stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Material,
    /// Material too, but CalculiX numbers its edges from 3.
    Shell,
    Rigid,
    /// A spring, a mass, a fluid or a mere surface.
    Accessory,
}

/// The shape, number of nodes and role of a type such as `C3D8R`: a family, a count and a variant.
pub(super) fn abaqus(name: &str) -> Option<(Shape, usize, Role)> {
    use Role::{Accessory, Material, Rigid, Shell};
    const FAMILIES: [(usize, Role, &str); 9] = [
        (3, Material, "C3D DC3D DCC3D COH3D SC CSS Q3D"),
        (3, Accessory, "AC3D F3D FC3D EC3D"),
        (
            2,
            Material,
            "CPS CPEG CPE CAX CGAX DCAX DC2D DCC2D COH2D COHAX",
        ),
        (2, Shell, "M3D STRI DS S"),
        (2, Rigid, "R3D"),
        (2, Accessory, "AC2D ACAX SFM3D"),
        (1, Material, "T2D T3D DC1D"),
        (1, Rigid, "R2D RAX RB2D RB3D"),
        (1, Accessory, "CONN2D CONN3D"),
    ];
    let of_family = |&(dimension, role, prefixes): &(usize, Role, &str)| {
        let rest = prefixes
            .split(' ')
            .find_map(|prefix| name.strip_prefix(prefix))?;
        let count = rest.split(|c: char| !c.is_ascii_digit()).next()?;
        Some((dimension, count.parse().ok()?, role))
    };
    let (dimension, count, role) = match name.trim_end_matches("OS").trim_end_matches(['H', 'R']) {
        "MASS" | "ROTARYI" | "SPRING1" | "DASHPOT1" | "DCOUP2D" | "DCOUP3D" => (0, 1, Accessory),
        "SPRINGA" | "SPRING2" | "DASHPOTA" | "DASHPOT2" | "GAPUNI" => (1, 2, Accessory),
        "B21" | "B23" | "B31" | "B33" => (1, 2, Material),
        "B22" | "B32" => (1, 3, Material),
        "STRI65" => (2, 6, Shell),
        _ => FAMILIES.iter().find_map(of_family)?,
    };
    let shape = match (dimension, count) {
        (0, _) => Shape::Vertex,
        (1, 2 | 3) => Shape::Line,
        (2, 3 | 6) => Shape::Triangle,
        (2, 4 | 8 | 9) => Shape::Quadrilateral,
        (3, 4 | 10) => Shape::Tetrahedron,
        (3, 5 | 13) => Shape::Pyramid,
        (3, 6 | 15 | 18) => Shape::Wedge,
        (3, 8 | 20 | 27) => Shape::Hexahedron,
        _ => return None,
    };
    Some((shape, count, role))
}

/// The shape of an Exodus type such as `HEX8` or `TETRA`, of which three letters count.
pub(super) fn exodus(name: &str, nodes: usize) -> Option<Shape> {
    let shape = match (name.get(..3)?, nodes) {
        ("SPH" | "CIR" | "POI" | "PAR", 1) => Shape::Vertex,
        ("BAR" | "BEA" | "TRU" | "EDG" | "ROD" | "LIN", _) | ("SHE", 2) => Shape::Line,
        ("TRI", _) | ("SHE", 3 | 6 | 7) => Shape::Triangle,
        ("QUA" | "SHE", _) => Shape::Quadrilateral,
        ("TET", _) => Shape::Tetrahedron,
        ("PYR", _) => Shape::Pyramid,
        ("WED", _) => Shape::Wedge,
        ("HEX", _) => Shape::Hexahedron,
        _ => return None,
    };
    (shape.corners() <= nodes).then_some(shape)
}

/// Which of [`Shape::faces`] each of Exodus's sides is.
pub(super) fn exodus_sides(shape: Shape) -> &'static [u8] {
    match shape {
        Shape::Vertex | Shape::Line => &[],
        Shape::Triangle => &[0, 1, 2],
        Shape::Quadrilateral => &[0, 1, 2, 3],
        Shape::Tetrahedron => &[1, 2, 3, 0],
        Shape::Pyramid => &[1, 2, 3, 4, 0],
        Shape::Wedge => &[2, 3, 4, 0, 1],
        Shape::Hexahedron => &[2, 3, 4, 5, 0, 1],
    }
}

/// The shape of one of VTK's types of cell, be it linear, quadratic, Lagrange or Bézier.
pub(super) fn vtk(kind: u32, nodes: usize) -> Option<Shape> {
    Some(match (kind, nodes) {
        (1 | 2, _) => Shape::Vertex,
        (3 | 4 | 21 | 35 | 68 | 75, _) => Shape::Line,
        (5 | 22 | 34 | 69 | 76, _) | (7, 3) => Shape::Triangle,
        (8 | 9 | 23 | 28 | 30 | 70 | 77, _) | (7, 4) => Shape::Quadrilateral,
        (10 | 24 | 71 | 78, _) => Shape::Tetrahedron,
        (11 | 12 | 25 | 29 | 33 | 72 | 79, _) => Shape::Hexahedron,
        (13 | 26 | 31 | 32 | 73 | 80, _) => Shape::Wedge,
        (14 | 27 | 37 | 74 | 81, _) => Shape::Pyramid,
        _ => return None,
    })
}
