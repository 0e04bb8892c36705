//! `[domain] file`: a mesh, whose groups become sets.

use std::sync::Arc;

use super::{GivenPoints, Table};
use crate::{
    Error, Result, WarningKind,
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
    let source = domain.deck().source();
    let (origin, rivals) = match (&source.points, domain.get("file")) {
        (Some(_), _) => ("positions", &["box", "spacing", "file"][..]),
        (None, Some(_)) => ("file", &["box", "spacing"][..]),
        (None, None) => return Ok(None),
    };
    if let Some(key) = rivals.iter().find(|key| domain.has(key)) {
        let own = if *key == "file" {
            "names a mesh"
        } else {
            "describes a lattice"
        };
        let cause = format!("`{key}` {own}, but the points come from `{origin}`");
        return Err(domain.error(key, cause, "remove one or the other"));
    } else if let Some(given) = &source.points {
        return of_arrays(given, domain).map(Some);
    }
    let file = domain.require("file")?;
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
    // Whoever uses such a group is warned.
    (mesh.warnings).retain(|warning| warning.kind != Some(WarningKind::AmbiguousGroup));
    Ok(Some(mesh))
}

fn of_arrays(GivenPoints { positions, volumes }: &GivenPoints, domain: &Table) -> Result<Mesh> {
    let (count, sizes) = (positions.len(), volumes.as_deref().unwrap_or_default());
    let astray = positions
        .iter()
        .position(|x| !x.iter().sum::<f64>().is_finite());
    let empty = sizes
        .iter()
        .position(|&volume| !(volume > 0.0 && volume.is_finite()));
    let (key, cause) = match (astray, empty) {
        _ if count == 0 => ("positions", "there are no points".to_owned()),
        (Some(point), _) => (
            "positions",
            format!("the point of index {point} is not at a finite position"),
        ),
        _ if volumes.is_some() && sizes.len() != count => (
            "volumes",
            format!("there are {} volumes for {count} points", sizes.len()),
        ),
        (_, Some(point)) => (
            "volumes",
            format!("the point of index {point} has the volume {}", sizes[point]),
        ),
        (None, None) => {
            return Mesh::of_points(
                &domain.place("positions"),
                positions.clone(),
                volumes.clone(),
            );
        }
    };
    Err(domain.error(
        key,
        cause,
        "give each point a finite position and a positive volume",
    ))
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
        (group.name.clone(), group.ambiguity.clone(), holds)
    });
    domain.deck().scope().define_groups(groups);
    Ok(())
}
