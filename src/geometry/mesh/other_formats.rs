//! The files that users are likely to try and that are not read, each with what to do instead.

use crate::{Error, Result, text};

const MESHIO: &str = "convert it with `meshio convert FILE mesh.vtu`";
const GMSH: &str = "convert it with `gmsh FILE -save -o mesh.msh`";
const MESH_IT: &str = "mesh it with `gmsh FILE -3 -o mesh.msh`";
const FILL_IT: &str = "put `Surface Loop(1) = Surface{:}; Volume(1) = {1};` in fill.geo, and mesh its inside with \
    `gmsh FILE fill.geo -3 -o mesh.msh`";
const TO_STL: &str =
    "convert it with `meshio convert FILE surface.stl`, and then mesh the inside of that";
const EXPORT: &str = "write an input file from Abaqus/CAE, and give that";

/// What a file begins with, what it is, and the cure.
const SIGNATURES: [(&[u8], &str, &str); 7] = [
    (b"\x1f\x8b", "a compressed file", "unpack it with `gunzip`"),
    (b"BZh", "a compressed file", "unpack it with `bunzip2`"),
    (b"\xfd7zXZ", "a compressed file", "unpack it with `unxz`"),
    (
        b"\x93NUMPY",
        "a NumPy array",
        "give it to the Python package as `positions`",
    ),
    (b"MATLAB", "a MATLAB file", "save the points as CSV"),
    (b"ply\n", "a PLY surface", TO_STL),
    (b"ply\r", "a PLY surface", TO_STL),
];

/// What some line near the top of a file begins with, in lower case, what the file is, and the cure.
const KEYWORDS: [(&[&str], &str, &str); 15] = [
    (
        &["*keyword", "*element_solid", "*element_shell"],
        "an LS-DYNA keyword file",
        "if its fields have fixed widths, convert it with the Python package lsdyna-mesh-reader: `Deck(FILE).to_grid().save(\"mesh.vtu\")`",
    ),
    (
        &["nblock,", "/prep7", "/com,ansys"],
        "an Ansys archive",
        "convert it with the Python package mapdl-archive: `Archive(FILE).grid.save(\"mesh.vtu\")`",
    ),
    (
        &["begin bulk", "grid*", "grid,", "grid    "],
        "Nastran bulk data",
        GMSH,
    ),
    (&["meshversionformatted"], "a Medit mesh", MESHIO),
    (&["ndime="], "an SU2 mesh", MESHIO),
    (&["zone ", "zone,"], "a Tecplot file", MESHIO),
    (&["<xdmf"], "an XDMF file", MESHIO),
    (&["<dolfin"], "a DOLFIN mesh", MESHIO),
    (&["mesh3d"], "a Netgen mesh", MESHIO),
    (&["iso-10303"], "a STEP model", MESH_IT),
    (&["point(", "setfactory("], "a Gmsh geometry", MESH_IT),
    (&["facet normal"], "an STL surface", FILL_IT),
    (&["v ", "mtllib "], "a Wavefront surface", TO_STL),
    (
        &["item: timestep"],
        "a LAMMPS dump",
        "write a data file with `write_data`, and give that",
    ),
    (
        &["# created by comsol"],
        "a COMSOL mesh",
        "export it as Nastran, and convert that with `gmsh FILE -save -o mesh.msh`",
    ),
];

/// For the formats that cannot be told from their first bytes.
const EXTENSIONS: [(&[&str], &str, &str); 5] = [
    (&["stl"], "an STL surface", FILL_IT),
    (&["brep"], "an Open CASCADE model", MESH_IT),
    (
        &["igs", "iges"],
        "an IGES model",
        "export the solid as STEP, and mesh that with `gmsh FILE -3 -o mesh.msh`",
    ),
    (&["unv"], "an I-deas universal file", GMSH),
    (&["odb", "cae"], "an Abaqus database", EXPORT),
];

/// Refuses a file whose first bytes show it to be of another kind.
pub(super) fn refuse_by_signature(bytes: &[u8], name: &str) -> Result<()> {
    if text::is_workbook(bytes) {
        return Err(refusal(
            name,
            "a spreadsheet or an archive",
            "unpack it, or save the points as CSV",
        ));
    }
    let found = SIGNATURES.iter().find(|kind| bytes.starts_with(kind.0));
    found.map_or(Ok(()), |(_, kind, cure)| Err(refusal(name, kind, cure)))
}

/// What to say of a file that could not be read, if it is of a known kind. `head` is in lower case.
pub(super) fn identify(head: &str, name: &str) -> Option<Error> {
    let begins_a_line = |word: &&str| head.lines().any(|line| line.trim_start().starts_with(word));
    let extension = name
        .rsplit_once('.')
        .map(|parts| parts.1.to_ascii_lowercase());
    let by_keyword = KEYWORDS
        .iter()
        .find(|kind| kind.0.iter().any(begins_a_line));
    let by_extension = || {
        EXTENSIONS
            .iter()
            .find(|kind| kind.0.iter().any(|own| Some(*own) == extension.as_deref()))
    };
    let (_, kind, cure) = by_keyword.or_else(by_extension)?;
    Some(refusal(name, kind, cure))
}

fn refusal(name: &str, kind: &str, cure: &str) -> Error {
    Error::input(name, format!("this is {kind}, which is not read"), cure)
}
