//! Files of points: CSV, Peridigm's text discretisation with its node sets, and LAMMPS data.

use std::collections::HashSet;

use super::{
    MAX_COUNT,
    builder::MeshBuilder,
    groups::{Member, rising},
};
use crate::{
    Error, Result,
    text::{Table, number, quote},
};

const COORDINATES: [&[&str]; 3] = [&["x", "points:0"], &["y", "points:1"], &["z", "points:2"]];
const VOLUME: [&str; 2] = ["volume", "vol"];
/// The headings of columns that sort the points into groups, and the stem of those groups' names.
const LABELS: [(&str, &[&str]); 5] = [
    ("block", &["block", "block_id", "blockid"]),
    ("material", &["material", "material_id"]),
    ("type", &["type"]),
    ("group", &["group"]),
    ("set", &["set"]),
];
const FORMATS: &str =
    "head the columns x, y, z, volume; or give a Gmsh, Abaqus, VTU, Peridigm or LAMMPS file";

/// A table whose headings name its columns, or Peridigm's five columns `x y z block volume`.
pub(super) fn read_table(text: &str, name: &str) -> Result<MeshBuilder> {
    let table = Table::parse(text, name).map_err(|error| match error {
        Error::Input(problem) if problem.place == name => Error::input(
            name,
            format!("this is not a mesh: {}", problem.cause),
            FORMATS,
        ),
        other => other,
    })?;
    let error = |row: usize, cause: String, cure: &str| {
        Error::input(format!("{name}:{}", table.line(row)), cause, cure)
    };
    let mut axes = COORDINATES.map(|names| table.find(names));
    let area = table
        .find(&["area"])
        .filter(|_| table.find(&VOLUME).is_none());
    let mut volume = table.find(&VOLUME).or(area);
    let mut labels: Vec<_> = LABELS
        .iter()
        .filter_map(|(stem, names)| Some((*stem, table.find(names)?)))
        .collect();
    if axes[0].is_none() {
        if table.width() != 5 || axes != [None; 3] || volume.is_some_and(|column| column != 4) {
            return Err(error(
                0,
                "no heading above these numbers names a column x".into(),
                FORMATS,
            ));
        }
        if let Some(row) = table
            .numbers(3)?
            .iter()
            .position(|block| block.fract() != 0.0)
        {
            return Err(error(row, "without headings the columns are Peridigm's x y z block volume, but the block is not a whole number".into(), FORMATS));
        }
        (axes, volume, labels) = ([0, 1, 2].map(Some), Some(4), vec![("block", 3)]);
    }

    let mut builder = MeshBuilder::new(name);
    for (a, column) in axes
        .into_iter()
        .enumerate()
        .filter_map(|(a, column)| Some((a, column?)))
    {
        let values = table.numbers(column)?;
        builder.nodes.resize(values.len(), [0.0; 3]);
        builder
            .nodes
            .iter_mut()
            .zip(values)
            .for_each(|(x, value)| x[a] = value);
    }
    builder.areas = area.is_some();
    builder.volumes = volume.map(|column| table.numbers(column)).transpose()?;
    if let Some(row) = builder
        .volumes
        .iter()
        .flatten()
        .position(|&volume| volume <= 0.0)
    {
        return Err(error(
            row,
            "this point's volume is not positive".into(),
            "mend or remove the row",
        ));
    }
    for (stem, column) in labels {
        for row in 0..builder.nodes.len() {
            let member = [Member::Node(row as u32)];
            match table.text(row, column).as_ref() {
                "" => {}
                label if number(label).is_some() => {
                    builder.groups.add(&format!("{stem}_{label}"), member)?
                }
                label => builder.groups.add(label, member)?,
            }
        }
    }
    Ok(builder)
}

/// The points, from 0, that a Peridigm node-set file lists from 1.
pub(super) fn read_node_set(text: &str, name: &str, count: usize) -> Result<Vec<u32>> {
    let mut points = Vec::new();
    for (line, content) in lines(text) {
        for word in content
            .split([' ', '\t', ',', ';'])
            .filter(|word| !word.is_empty())
        {
            let id =
                number(word).filter(|id| id.fract() == 0.0 && (1.0..=count as f64).contains(id));
            let refuse = || {
                Error::input(
                    format!("{name}:{line}"),
                    format!("{} is not the number of a point", quote(word)),
                    format!("count the points from 1 to {count}"),
                )
            };
            points.push(id.ok_or_else(refuse)? as u32 - 1);
        }
    }
    if points.is_empty() {
        return Err(Error::input(
            name,
            "the node set is empty",
            "list the numbers of its points",
        ));
    }
    Ok(rising(points))
}

/// The lines that hold anything before a `#`, with their numbers.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..)
        .zip(
            text.lines()
                .map(|line| line.split('#').next().unwrap_or(line).trim()),
        )
        .filter(|(_, line)| !line.is_empty())
}

/// The first word of a LAMMPS header's line `N atoms`.
fn claimed_atoms(line: &str) -> Option<&str> {
    let (count, rest) = line.split_once([' ', '\t'])?;
    (rest.trim().eq_ignore_ascii_case("atoms") && number(count).is_some()).then_some(count)
}

pub(super) fn is_lammps(head: &str) -> bool {
    lines(head).any(|(_, line)| claimed_atoms(line).is_some())
}

/// A data file of `atom_style peri`, whose atoms are `id type volume density x y z`.
pub(super) fn read_lammps(text: &str, name: &str) -> Result<MeshBuilder> {
    const CUT: &str = "write the file again; it is damaged or was cut short";
    const STYLE: &str = "write the file with atom_style peri: id type volume density x y z";
    let error = |line: usize, cause: String, cure: &str| {
        Error::input(format!("{name}:{line}"), cause, cure)
    };
    let mut rest = lines(text);
    let (header, claim) = rest
        .find_map(|(line, text)| Some((line, claimed_atoms(text)?)))
        .unwrap_or((1, ""));
    let count = claim
        .parse()
        .ok()
        .filter(|count| (1..=MAX_COUNT).contains(count));
    let count = count.ok_or_else(|| {
        error(
            header,
            format!(
                "{} atoms are claimed, and from 1 to {MAX_COUNT} are read",
                quote(claim)
            ),
            CUT,
        )
    })?;
    let (section, _) =
        (rest.find(|(_, line)| line.eq_ignore_ascii_case("atoms"))).ok_or_else(|| {
            error(
                text.lines().count(),
                "the file ends without an Atoms section".into(),
                CUT,
            )
        })?;
    let style = text
        .lines()
        .nth(section - 1)
        .and_then(|line| line.split_once('#')?.1.split_whitespace().next());
    if let Some(style) = style.filter(|style| {
        [
            "atomic",
            "charge",
            "full",
            "molecular",
            "sphere",
            "bond",
            "angle",
        ]
        .contains(style)
    }) {
        return Err(error(
            section,
            format!("the atoms are of style `{style}`, which has no volumes"),
            STYLE,
        ));
    }

    let mut builder = MeshBuilder::new(name);
    let (mut volumes, mut ids, mut last) = (Vec::new(), HashSet::new(), section);
    for (line, atom) in rest.take_while(|(_, line)| !line.starts_with(char::is_alphabetic)) {
        let value = |word| {
            number(word).ok_or_else(|| {
                error(
                    line,
                    format!("{} is not a finite number", quote(word)),
                    "mend this line",
                )
            })
        };
        let values: Vec<_> = atom.split_whitespace().map(value).collect::<Result<_>>()?;
        // Three image flags may follow.
        let ([id, kind, volume, _, x, y, z] | [id, kind, volume, _, x, y, z, _, _, _]) = values[..]
        else {
            return Err(error(
                line,
                format!("this atom has {} values, not 7 or 10", values.len()),
                STYLE,
            ));
        };
        if volume <= 0.0 {
            return Err(error(
                line,
                "this atom's volume is not positive".into(),
                STYLE,
            ));
        } else if !ids.insert(id.to_bits()) {
            return Err(error(
                line,
                format!("atom {id} is defined twice"),
                "give each atom its own number",
            ));
        }
        let point = builder.add_node([x, y, z])?;
        builder
            .groups
            .add(&format!("type_{kind}"), [Member::Node(point)])?;
        volumes.push(volume);
        last = line;
    }
    if volumes.len() != count {
        return Err(error(
            last,
            format!(
                "the atoms end here after {}, but line {header} claims {count}",
                volumes.len()
            ),
            CUT,
        ));
    }
    builder.volumes = Some(volumes);
    Ok(builder)
}
