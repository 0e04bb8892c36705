//! Every format against the same bodies, saved in many ways and damaged in many more.

use approx::assert_relative_eq;
use proptest::{prelude::*, test_runner::RngSeed};

use super::*;
use crate::text::damage::damage;

/// The block of `tests/meshes/block.geo`.
const BLOCKS: [&str; 12] = [
    "block-41.msh",
    "block-41-binary.msh",
    "block-22.msh",
    "block-22-binary.msh",
    "block.inp",
    "block-base64.vtu",
    "block-raw.vtu",
    "block-text.vtu",
    "block-42.vtk",
    "block-51-binary.vtk",
    "block.g",
    "block-hdf5.g",
];
const CLOUDS: [&str; 4] = ["peridigm.txt", "lammps.data", "points.csv", "perilab.txt"];

fn samples() -> Vec<&'static str> {
    [&BLOCKS[..], &CLOUDS, &["assembly.inp", "spheres.g"]].concat()
}

fn bytes(name: &str) -> Vec<u8> {
    std::fs::read(
        Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("tests/meshes")
            .join(name),
    )
    .unwrap()
}

fn parse(bytes: impl Into<Vec<u8>>) -> Result<Mesh> {
    Mesh::parse(bytes.into(), Path::new("file"))
}

fn group<'a>(mesh: &'a Mesh, name: &str) -> &'a Group {
    mesh.groups
        .iter()
        .find(|group| group.name == name)
        .unwrap_or_else(|| panic!("no {name} in {mesh:?}"))
}

fn volume(mesh: &Mesh, name: &str) -> f64 {
    group(mesh, name)
        .points
        .iter()
        .map(|&point| mesh.points.volumes[point as usize])
        .sum()
}

fn area(mesh: &Mesh, name: &str) -> [f64; 3] {
    [0, 1, 2].map(|a| {
        group(mesh, name)
            .faces
            .iter()
            .map(|&face| mesh.boundary[face as usize].area[a])
            .sum()
    })
}

#[test]
fn every_format_gives_the_same_block() {
    for name in BLOCKS {
        let mesh = parse(bytes(name)).unwrap();
        assert_eq!(
            (mesh.dimension(), mesh.points.len(), mesh.nodes.len()),
            (3, 6, 18),
            "{name}"
        );
        assert_eq!(
            (mesh.boundary.len(), &mesh.warnings[..]),
            (20, &[][..]),
            "{name}"
        );
        for part in ["left", "soft", "stiff"] {
            assert_relative_eq!(volume(&mesh, part), 0.5, epsilon = 1e-11);
        }
        assert_relative_eq!(area(&mesh, "left")[..], [-0.5, 0.0, 0.0], epsilon = 1e-11);
        assert_eq!(area(&mesh, "soft"), [0.0; 3]);
        if !name.contains(".vt") {
            assert_eq!(group(&mesh, "whole_block").points.len(), 6, "{name}");
        }
    }
}

#[test]
fn an_assembly_places_its_instances_and_names_their_sides() {
    let mesh = parse(bytes("assembly.inp")).unwrap();
    assert_eq!(
        Vec::from_iter(mesh.group_names()),
        ["Steel", "Square_1", "Square_2", "Clamp", "Pull"]
    );
    assert_eq!(mesh.dimension(), 2);
    assert_relative_eq!(volume(&mesh, "Steel"), 2.0, epsilon = 1e-14);
    assert_relative_eq!(
        mesh.points.positions[2][..],
        [5.0 / 3.0, 2.0 / 3.0, 0.0],
        epsilon = 1e-14
    );
    assert_eq!(group(&mesh, "Clamp").points, [0, 1]);
    assert_relative_eq!(area(&mesh, "Clamp")[..], [-1.0, 0.0, 0.0], epsilon = 1e-14);
    assert_relative_eq!(area(&mesh, "Pull")[..], [1.0, 0.0, 0.0], epsilon = 1e-14);
}

#[test]
fn the_sides_of_exodus_are_those_that_vtk_reads() {
    // The nodes that vtkExodusIIReader 9.7 gives each side of a single element, in any order.
    for (shape, sides) in [
        (Shape::Triangle, "12 23 31"),
        (Shape::Quadrilateral, "12 23 34 41"),
        (Shape::Tetrahedron, "124 234 143 132"),
        (Shape::Pyramid, "125 235 345 415 1432"),
        (Shape::Wedge, "1254 2365 1463 132 456"),
        (Shape::Hexahedron, "1265 2376 3487 1584 1432 5678"),
    ] {
        let corners =
            |side: &str| groups::rising(side.bytes().map(|digit| usize::from(digit - b'1')));
        let face = |&face: &u8| groups::rising(shape.faces()[usize::from(face)].iter().copied());
        assert!(
            types::exodus_sides(shape)
                .iter()
                .map(face)
                .eq(sides.split(' ').map(corners)),
            "{shape:?}"
        );
    }
}

#[test]
fn spheres_are_points_in_the_order_of_their_blocks() {
    let mesh = parse(bytes("spheres.g")).unwrap();
    assert_eq!(
        mesh.points.positions[2..],
        [[0.25, 0.25, 0.75], [0.75, 0.25, 0.25]]
    );
    assert_eq!(mesh.points.volumes, [0.125, 0.125, 0.125, 0.25]);
    assert_eq!(group(&mesh, "block_2").points, [3]);
    assert_eq!(group(&mesh, "nodelist_7").points, [2]);
}

#[test]
fn one_cell_of_vtk_may_hold_many_points() {
    let list = |count: usize, item: &dyn Fn(usize) -> String| {
        (0..count).map(item).collect::<Vec<_>>().join(" ")
    };
    let mesh = parse(format!(
        "# vtk DataFile Version 3.0\nascii art\nASCII\nDATASET POLYDATA\nPOINTS 2000 float\n{}\n\
         VERTICES 2 2002\n1998 {} 2 1998 1999\nCELL_DATA 2\nSCALARS end int 1\nLOOKUP_TABLE default\n0 1\n\
         POINT_DATA 2000\nVECTORS u float\n{}\nFIELD f 1\nVolume 1 2000 double\n{}",
        list(2000, &|n| format!("{n} 0 0")),
        list(1998, &|n| n.to_string()),
        list(6000, &|_| "nan".into()),
        list(2000, &|_| "2".into()),
    ))
    .unwrap();
    assert_eq!(
        (&mesh.points.volumes[..], &group(&mesh, "end").points[..]),
        (&[2.0; 2000][..], &[1998, 1999][..])
    );
}

#[test]
fn every_file_of_points_gives_the_same_cloud() {
    let [peridigm, lammps, csv, perilab] = CLOUDS.map(|name| parse(bytes(name)).unwrap());
    assert_eq!(peridigm.points.positions[1], [0.75, 0.25, 0.25]);
    assert_eq!(
        (&peridigm.points, &peridigm.groups),
        (&csv.points, &csv.groups)
    );
    assert_eq!(
        (&csv.points, &csv.groups),
        (&perilab.points, &perilab.groups)
    );
    assert_eq!(peridigm.points, lammps.points);
    assert_eq!(
        group(&peridigm, "block_1").points,
        group(&lammps, "type_1").points
    );
    assert_eq!(
        point_files::read_node_set("# top\nheader: global_id\n4\n* more\n1 2\n", "set", 4).unwrap(),
        [0, 1, 3]
    );
    assert!(
        point_files::read_node_set("1\n0\n", "set", 4)
            .unwrap_err()
            .to_string()
            .starts_with("set:2: `0`")
    );
}

#[test]
fn the_spacing_tells_areas_from_volumes() {
    let plate = |heading: &str, cell: &str| {
        let rows: String = (0..64)
            .map(|n| format!("{},{}{cell}\n", 2 * (n % 8), 2 * (n / 8)))
            .collect();
        parse(format!("x,y{heading}\n{rows}")).unwrap()
    };
    for (mesh, thickness, warns) in [
        (plate(",volume", ",0.4"), Some(0.1), false),
        (plate(",volume", ",4"), Some(0.1), true),
        (plate(",volume", ",0.4"), None, true),
        (plate(",area", ",4"), Some(0.1), false),
        (plate("", ""), Some(0.1), false),
    ] {
        let cloud = mesh.cloud(thickness);
        assert_relative_eq!(cloud.volumes[0], 0.4);
        assert_relative_eq!(cloud.section, 0.1);
        assert_eq!(cloud.warning.is_some(), warns);
    }
}

#[test]
fn the_way_a_text_file_is_saved_changes_nothing() {
    for name in samples() {
        let Ok(text) = String::from_utf8(bytes(name)) else {
            continue;
        };
        if name.contains("binary") || name.contains("raw") {
            continue;
        }
        let clean = parse(&*text).unwrap();
        let mut files: Vec<Vec<u8>> = vec![
            format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
            format!("\u{feff}{text}")
                .encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect(),
            format!("\n{}", text.replace('\n', " \n\n").trim_end()).into(),
        ];
        if !name.ends_with(".vtu") {
            files.extend([text.to_uppercase().into(), text.to_lowercase().into()]);
        }
        for file in files {
            let mesh = parse(file).unwrap();
            assert_eq!(mesh.points, clean.points, "{name}");
            assert!(
                mesh.groups
                    .iter()
                    .map(|group| &group.points)
                    .eq(clean.groups.iter().map(|group| &group.points))
            );
        }
    }
}

#[test]
fn a_wrong_file_is_named_with_its_line() {
    let gmsh = |nodes: &str, element: &str| {
        format!(
            "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{nodes}\n$EndNodes\n$Elements\n1\n{element}\n$EndElements\n"
        )
    };
    let (nodes, triangle) = ("3\n1 0 0 0\n2 1 0 0\n3 0 1 0", "1 2 0 1 2 3");
    for (file, message) in [
        (
            gmsh("4000000000000", triangle),
            "file:5: 4000000000000 nodes are claimed",
        ),
        (
            gmsh("3\n1 0 0 0\n2 1 0 0", triangle),
            "file:8: `$EndNodes` stands where a node's number",
        ),
        (gmsh(nodes, "1 2 0 1 2 7"), "file:12: an element has node 7"),
        (
            gmsh("3\n1 0 0 0\n2 1 1 0\n3 2 2 0", triangle),
            "file:12: the element with its first corner at (0, 0) is flat",
        ),
        (
            gmsh("3\n1 1 0 0\n2 0 1 0\n3 0 0 1", triangle),
            "file: the elements are only a surface",
        ),
        (
            gmsh(nodes, triangle).replace("2.2", "4"),
            "file:2: MSH version `4`",
        ),
        (
            "*NODE\n1, 0, 0\n*ELEMENT, TYPE=CPS3\n1, 1, 1".into(),
            "file:4: element `1` does not have the 3 nodes",
        ),
        (
            "*NODE\n1, 0, 0\n*NGEN\n1, 9".into(),
            "file:3: *NGEN is not supported",
        ),
        (
            "t\n2 atoms\nAtoms\n1 1 1 1 0 0 0\n".into(),
            "file:4: the atoms end here after 1",
        ),
        (
            "x,y,volume\n0,0,1\n1,0,-1\n".into(),
            "file:3: this point's volume",
        ),
        (
            "x,y\n0,0\n1,0\n0.3,2\n".into(),
            "file: the points have no volumes",
        ),
        (
            format!("<VTKFile>{}", "<a>".repeat(100_000)),
            "file: the XML is nested",
        ),
        ("CDF\x01".into(), "file: this Exodus file cannot be read"),
        (
            "node,a,b,c,size\n1,0,0,0,1\n2,1,0,0,1\n".into(),
            "file:2: no heading",
        ),
        (
            "# id u v w volume\n1 0 0 0 1\n2 1 0 0 1\n".into(),
            "file:2: no heading",
        ),
        (
            "t\n1 atoms\nAtoms # ellipsoid\n1 1 1 1 0 0 0\n".into(),
            "file:3: the atoms are of style `ellipsoid`",
        ),
        (
            "t\n1 atoms\n1 lines\nAtoms\n1 1 1 1 0 0 0\n".into(),
            "file:4: the atoms are of style `line`",
        ),
        (
            "*NODE\n1\n2, 1\n*ELEMENT, TYPE=U1\n1, 1, 2".into(),
            "file:4: elements of type `U1` are not read",
        ),
        (
            "*KEYWORD\n*NODE\n  1  0.0  0.0\n".into(),
            "file: this is an LS-DYNA keyword file",
        ),
        (
            "solid a\n facet normal 0 0 1\n".into(),
            "file: this is an STL surface",
        ),
        (
            "# vtk DataFile Version 2.0\n\nASCII\nDATASET STRUCTURED_POINTS".into(),
            "file:4: this VTK file holds a",
        ),
    ] {
        let error = parse(file).unwrap_err().to_string();
        assert!(error.starts_with(message), "{error}");
    }
}

#[test]
fn a_file_with_a_closing_mark_is_refused_wherever_it_is_cut() {
    for name in BLOCKS
        .into_iter()
        .filter(|name| !name.ends_with(".inp") && !name.ends_with(".vtk"))
    {
        let whole = bytes(name);
        // Raw data are whole before the tags that close them.
        let end = whole.len() - if name.contains("raw") { 40 } else { 2 };
        assert!(
            (0..end).step_by(7).all(|cut| parse(&whole[..cut]).is_err()),
            "{name}"
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 45_000,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_damaged_file_gives_a_sound_mesh_or_a_message(
        name in prop::sample::select(samples()),
        damage in damage(),
    ) {
        let mut file = bytes(name);
        damage.apply(&mut file);
        match parse(file) {
            Ok(mesh) => {
                let Points { positions, volumes, .. } = &mesh.points;
                prop_assert!(positions.as_flattened().iter().all(|x| x.is_finite()));
                prop_assert!(volumes.len() == positions.len() && volumes.iter().all(|&volume| volume > 0.0));
                prop_assert!(mesh.groups.iter().flat_map(|group| &group.points).all(|&point| (point as usize) < volumes.len()));
                prop_assert_eq!(mesh.cloud(None).volumes.len(), volumes.len());
            }
            Err(error) => prop_assert!(error.to_string().starts_with("file"), "{error}"),
        }
    }
}
