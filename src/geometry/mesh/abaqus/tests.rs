//! What Abaqus and CalculiX accept, and what their names mean.

use std::path::Path;

use crate::{WarningKind, geometry::Mesh};

/// Three squares in a row, and two loose nodes above them.
const ROW: &str = "*NODE\n1\n2, 1\n3, 2\n4, 3\n5, 0, 1\n6, 1, 1\n7, 2, 1\n8, 3, 1\n9, 0, 2\n10, 1, 2\n\
    *ELEMENT, TYPE=CPS4\n1, 1, 2, 6, 5\n2, 2, 3, 7, 6\n3, 3, 4, 8, 7\n";

fn parse(text: &str) -> Mesh {
    Mesh::parse(text.into(), Path::new("file")).unwrap()
}

fn points(mesh: &Mesh, name: &str) -> Vec<u32> {
    mesh.group(name).unwrap().points.clone()
}

fn warnings(mesh: &Mesh) -> Vec<WarningKind> {
    mesh.warnings()
        .iter()
        .filter_map(|warning| warning.kind)
        .collect()
}

#[test]
fn what_is_no_material_is_left_out_and_slips_are_let_pass() {
    use WarningKind::{MeshNumbering, SkippedElements};
    let square = "4, 5, 6, 10, 9\n";
    for (more, expected) in [
        (
            format!("*ELEMENT, TYPE=R3D4\n{square}"),
            &[SkippedElements][..],
        ),
        (
            format!("*ELEMENT, TYPE=CPS4, ELSET=P\n{square}*RIGID BODY, ELSET=P"),
            &[SkippedElements, WarningKind::EmptySet],
        ),
        (format!("*ELEMENT, TYPE=AC2D4\n{square}"), &[]),
        (
            "*ELEMENT, TYPE=GAPUNI\n4, 1, 2\n*ELEMENT, TYPE=SPRINGA\n5, 1, 0".into(),
            &[],
        ),
        (
            "*ELEMENT, TYPE=U7\n4, 1, 2\n*ELSET, ELSET=A\n1, 4".into(),
            &[SkippedElements],
        ),
        ("*NSET, NSET=A\n1, 999, NOWHERE".into(), &[MeshNumbering]),
        ("*NODE\n9, 0, 3\n1".into(), &[MeshNumbering]),
        (
            "*STEP\n*INCLUDE, INPUT=loads-that-are-elsewhere.inp".into(),
            &[],
        ),
    ] {
        let mesh = parse(&format!("{ROW}{more}"));
        assert_eq!(
            (&mesh.points, &warnings(&mesh)[..]),
            (&parse(ROW).points, expected),
            "{more}"
        );
    }
    let long = parse(&ROW.replace("8, 7\n", "8, 7, 1, 2\n"));
    assert_eq!(
        (&long.points, warnings(&long)),
        (&parse(ROW).points, vec![MeshNumbering])
    );
    assert_eq!(
        parse(&format!("*INSTANCE, NAME=A, PART=B\n{ROW}*END INSTANCE")).points,
        long.points
    );
}

#[test]
fn calculix_counts_the_edges_of_a_shell_from_3() {
    let area = |kind: &str, label: &str| {
        let mesh = parse(&format!(
            "{}*SURFACE, NAME=END\n3, {label}",
            ROW.replace("CPS4", kind)
        ));
        mesh.boundary[mesh.group("END").unwrap().faces[0] as usize].area
    };
    assert_eq!(
        [area("CPS4", "S2"), area("S4", "S4"), area("S4R", "E2")],
        [[1.0, 0.0, 0.0]; 3]
    );
}

#[test]
fn a_name_is_local_to_its_part_or_to_the_assembly() {
    let part =
        |name: &str| format!("*PART, NAME={name}\n{ROW}*ELSET, ELSET=Set-1\n1, 2\n*END PART\n");
    let instance = |name: &str, x: u8| {
        format!("*INSTANCE, NAME={name}-1, PART={name}\n{x}, 0\n*END INSTANCE\n")
    };
    let two = [part("A"), part("B"), instance("A", 0), instance("B", 3)].concat();
    let mesh = parse(&two);
    assert_eq!(Vec::from_iter(mesh.group_names()), ["Set_1", "A_1", "B_1"]);
    assert_eq!(
        (points(&mesh, "B_1.Set_1"), warnings(&mesh)),
        (vec![3, 4], vec![WarningKind::AmbiguousGroup])
    );

    let mesh = parse(&format!(
        "{two}*NSET, NSET=SET-1, INSTANCE=B-1\n4, 8\n*NSET, NSET=A-1\nA-1.1"
    ));
    assert_eq!(
        [
            points(&mesh, "Set_1"),
            points(&mesh, "A_1.Set_1"),
            points(&mesh, "A_1")
        ],
        [vec![5], vec![0, 1], vec![0]]
    );
    assert_eq!(warnings(&mesh), []);
}

#[test]
fn nodes_and_elements_of_one_name_are_an_edge_or_are_told_apart() {
    let mesh = parse(&format!("{ROW}*NSET, NSET=End\n4, 8\n*ELSET, ELSET=End\n3"));
    let end = mesh.group("End").unwrap();
    assert_eq!(
        (&end.points[..], &end.nodes[..], end.faces.len()),
        (&[2][..], &[3, 7][..], 1)
    );
    assert_eq!(warnings(&mesh), []);

    let mesh = parse(&format!(
        "{ROW}*NSET, NSET=End\n4, 8\n*ELSET, ELSET=End\n1, 2, 3"
    ));
    assert_eq!(
        (points(&mesh, "End.nodes"), points(&mesh, "End.elements")),
        (vec![2], vec![0, 1, 2])
    );
    assert_eq!(warnings(&mesh), [WarningKind::AmbiguousGroup]);
}

#[test]
fn included_files_are_found_beside_the_job_or_their_parent_and_a_cycle_is_refused() {
    let scratch = tempfile::tempdir().unwrap();
    std::fs::create_dir(scratch.path().join("mesh")).unwrap();
    let write = |name: &str, text: &str| std::fs::write(scratch.path().join(name), text).unwrap();
    let read = || Mesh::read(scratch.path().join("job.inp"));
    write("job.inp", "*INCLUDE, INPUT=mesh/all.inp\n");
    write("mesh/nodes.inp", "1, 0\n2, 1\n3, 2\n");
    for path in ["nodes.inp", "mesh/nodes.inp"] {
        write(
            "mesh/all.inp",
            &format!("*NODE\n*INCLUDE, INPUT={path}\n*ELEMENT, TYPE=T2D3\n1, 1, 2, 3\n"),
        );
        approx::assert_relative_eq!(read().unwrap().points.volumes[..], [2.0], epsilon = 1e-14);
    }
    write("mesh/nodes.inp", "*INCLUDE, INPUT=nodes.inp\n");
    assert!(
        read()
            .unwrap_err()
            .to_string()
            .contains("nodes.inp:1: at most")
    );
}
