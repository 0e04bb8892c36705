//! Tables of points: CSV, and the text files of Peridigm and PeriLab with their node sets.

use super::{
    builder::MeshBuilder,
    groups::{Member, rising},
};
use crate::{
    Error, Result,
    text::{Table, comment, declared_headings, number, quote},
};

/// The headings of a coordinate, with `#` for the axis.
const COORDINATE: &str = "# coord# coord_# #coord #_coord #_coordinate coordinate_# p# pos# pos_# #pos #_pos \
    position_# #_position centroid_# #_centroid center_# centre_#";
const VOLUME: [&str; 2] = ["volume", "vol"];
/// The headings of columns that sort the points into groups, and the stem of those groups' names.
const LABELS: [(&str, &[&str]); 5] = [
    ("block", &["block", "block_id", "blockid"]),
    ("material", &["material", "material_id"]),
    ("type", &["type"]),
    ("group", &["group"]),
    ("set", &["set"]),
];
/// Headings that none of Peridigm's columns can have.
const FOREIGN: [&str; 13] = [
    "id",
    "index",
    "node",
    "node_id",
    "global_id",
    "element",
    "point",
    "number",
    "radius",
    "diameter",
    "mass",
    "density",
    "horizon",
];
const FORMATS: &str = "head the columns x, y, z, volume; or give a Gmsh, Abaqus, Exodus, VTK, Peridigm, PeriLab or LAMMPS file";

fn coordinate(table: &Table, axis: usize) -> Option<usize> {
    let names = format!(
        "{} points:{axis}",
        COORDINATE.replace('#', ["x", "y", "z"][axis])
    );
    table.find(&names.split(' ').collect::<Vec<_>>())
}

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
    let mut axes = [0, 1, 2].map(|axis| coordinate(&table, axis));
    let area = table
        .find(&["area"])
        .filter(|_| table.find(&VOLUME).is_none());
    let mut volume = table.find(&VOLUME).or(area);
    let mut labels: Vec<_> = LABELS
        .iter()
        .filter_map(|(stem, names)| Some((*stem, table.find(names)?)))
        .collect();
    if axes[0].is_none() {
        // Each known heading, with whether it stands over another column than Peridigm's.
        let mut known = Vec::from(FOREIGN.map(|name| table.find(&[name]).map(|_| true)));
        known.extend(labels.iter().map(|label| Some(label.1 != 3)));
        known.extend([
            axes[1].map(|_| true),
            axes[2].map(|_| true),
            volume.map(|column| column != 4),
        ]);
        let known: Vec<bool> = known.into_iter().flatten().collect();
        // One such word in a comment may be chance.
        let is_contradicted = known.contains(&true) && (table.has_headings() || known.len() > 1);
        if table.width() != 5 || is_contradicted {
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

/// The points, from 0, that a node-set file lists from 1.
pub(super) fn read_node_set(text: &str, name: &str, count: usize) -> Result<Vec<u32>> {
    let mut points = Vec::new();
    for (line, content) in (1..).zip(text.lines()) {
        if comment(content).or(declared_headings(content)).is_some() {
            continue;
        }
        let content = content.split('#').next().unwrap_or(content);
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
