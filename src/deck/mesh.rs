//! `[domain] file`: a mesh, whose groups become sets.

use std::sync::Arc;

use super::Table;
use crate::{
    Error, Result,
    geometry::{CellList, Mesh},
    text::Input,
};

/// A file that a deck names, or that one of those includes.
#[derive(Debug)]
pub(crate) struct NamedFile {
    /// The setting that leads to it.
    pub(crate) setting: String,
    /// Where [`Deck::model`](super::Deck::model) holds its checksum.
    pub(crate) key: String,
    pub(crate) file: Input,
}

/// Reads the mesh that `domain` names, if it names one, and makes its groups known to expressions.
///
/// A position is in a group if the nearest element is.
pub(crate) fn read(domain: &Table) -> Result<Option<Mesh>> {
    load(domain, false)
}

/// As [`read`], for an equation: a position is in a group if the nearest node is.
pub(crate) fn read_nodal(domain: &Table) -> Result<Option<Mesh>> {
    load(domain, true)
}

fn load(domain: &Table, nodal: bool) -> Result<Option<Mesh>> {
    let Some(file) = domain.get("file") else {
        return Ok(None);
    };
    if let Some(key) = ["box", "spacing"].into_iter().find(|key| domain.has(key)) {
        let cause = format!("`{key}` describes a lattice, but the points come from `file`");
        return Err(domain.error(key, cause, "remove one or the other"));
    }
    let source = domain.deck().source();
    let path = source.beside(file.text()?);
    if !path.exists() {
        let cause = format!("there is no file {}", path.display());
        return Err(file.error(cause, "give its path from the deck's folder"));
    }
    let mut mesh = Mesh::read(path)?;
    let mut settings = vec![file.place().to_owned(); mesh.files.len()];
    for (name, item) in domain.table("node_sets")?.entries() {
        mesh.add_node_set(name, source.beside(item.text()?))?;
        settings.push(item.place().to_owned());
    }
    let named = |(number, (setting, file)): (usize, (String, &Input))| NamedFile {
        // The mesh's own checksum stands in place of its name, so that it may be moved.
        key: match number {
            0 => setting.clone(),
            _ => format!("{setting}.file.{number}"),
        },
        setting,
        file: file.clone(),
    };
    let files = settings.into_iter().zip(&mesh.files).enumerate().map(named);
    domain.deck().files.get_or_init(|| files.collect());
    define_groups(&mesh, domain, nodal && !mesh.elements.is_empty())?;
    Ok(Some(mesh))
}

fn define_groups(mesh: &Mesh, domain: &Table, nodal: bool) -> Result<()> {
    let parameters = domain.deck().root().table("parameters")?;
    for (name, item) in parameters.entries() {
        if mesh.group_names().any(|group| group == name) {
            let cause = format!("the mesh has a group `{name}` too");
            return Err(Error::input(item.place(), cause, "rename the parameter"));
        }
    }
    let points = &mesh.points;
    let mean = points.volumes().iter().sum::<f64>() / points.len() as f64;
    let cells = Arc::new(CellList::of_positions(
        if nodal {
            &mesh.nodes
        } else {
            &points.positions
        }
        .clone(),
        mean.powf(1.0 / points.dimension() as f64),
    ));
    let groups = mesh.groups.iter().map(|group| {
        let members = if nodal { &group.nodes } else { &group.points }.clone();
        let cells = Arc::clone(&cells);
        let holds = move |x| {
            let nearest = cells.nearest(x);
            nearest.is_some_and(|point| members.binary_search(&(point as u32)).is_ok())
        };
        (group.name.clone(), holds)
    });
    domain.deck().scope().define_groups(groups);
    Ok(())
}
