//! `[domain]`, `[[crack]]` and `[[body]]` of a solid.

mod grains;

use super::{advice, formulas::Formulas};
use crate::deck::coordinates::point;
use crate::{
    Diagnostic, Result, WarningKind,
    deck::{Deck, Table, mesh},
    geometry::{CoarseStencil, Crack, Domain, Mesh, Plane, SurfaceCorrection, VolumeCorrection},
};

const PLANES: [(&str, Plane); 2] = [("stress", Plane::Stress), ("strain", Plane::Strain)];
/// Whether the points are irregular.
const POINTS: [(&str, bool); 2] = [("lattice", false), ("irregular", true)];
const STENCILS: [(&str, CoarseStencil); 2] = [
    ("bonds", CoarseStencil::Bonds),
    ("least-squares", CoarseStencil::LeastSquares),
];
const SURFACE: [(&str, SurfaceCorrection); 4] = [
    ("consistent", SurfaceCorrection::Consistent),
    ("energy", SurfaceCorrection::Energy),
    ("volume", SurfaceCorrection::Volume),
    ("none", SurfaceCorrection::None),
];
const VOLUME: [(&str, VolumeCorrection); 2] = [
    ("linear", VolumeCorrection::Linear),
    ("none", VolumeCorrection::None),
];

pub(super) fn read(
    deck: &Deck,
    warnings: &mut Vec<Diagnostic>,
) -> Result<(Domain, Option<Mesh>, Formulas)> {
    let table = deck.root().require("domain")?.table()?;
    let mesh = mesh::read(&table)?;
    let usual = match deck.is_format_1() {
        true => SurfaceCorrection::Energy,
        false => SurfaceCorrection::default(),
    };
    let correction = table.choice("surface_correction", &SURFACE)?;
    let correction = correction.unwrap_or(usual);
    let mut domain = match &mesh {
        Some(_) if table.has("points") => {
            let cause = "`points` arranges those of a box, but the points come from `file`";
            let cure = "remove it; for irregular points, mesh with triangles or tetrahedra";
            return Err(table.error("points", cause, cure));
        }
        Some(mesh) => {
            let cloud = mesh.cloud(section(&table, mesh.dimension())?);
            warnings.extend(mesh.warnings.iter().cloned().chain(cloud.warning.clone()));
            if table.get("horizon").is_none() {
                warnings.extend(advice::on_elements(mesh, correction));
            }
            mesh.domain_of(cloud).bridge_gaps(deck.is_format_1())
        }
        None => lattice(&table)?,
    };
    if table.choice("points", &POINTS)? == Some(true) {
        domain = domain.irregular(deck.seed()?);
    }
    let widest = table.count("coarsen")?.unwrap_or(1);
    let stencil = table.choice("coarse_stencil", &STENCILS)?;
    if stencil.is_some() && widest == 1 {
        let (place, cause) = (table.place("coarse_stencil"), "there are no coarse cells");
        warnings.push(WarningKind::IgnoredSetting.at(place, cause, "give `coarsen`, or remove it"));
    }
    domain = domain
        .coarsen(widest)
        .coarse_stencil(stencil.unwrap_or_default());
    let formulas = Formulas::new(domain.dimension);
    if let Some(keep) = table.get("keep") {
        domain = domain.keep(formulas.test(keep.condition()?, keep.place())?);
    }
    if let Some(horizon) = table.number("horizon")? {
        domain = domain.horizon(horizon);
    }
    let plane = table.choice("plane", &PLANES)?;
    if plane.is_some() && domain.dimension != 2 {
        let cause = format!("a body in {}D ignores `plane`", domain.dimension);
        warnings.push(WarningKind::IgnoredSetting.at(table.place("plane"), cause, "remove it"));
    }
    domain = domain
        .plane(plane.unwrap_or_default())
        .surface_correction(correction)
        .volume_correction(
            table
                .choice("volume_correction", &VOLUME)?
                .unwrap_or_default(),
        );
    for entry in deck.root().tables("crack")? {
        domain = domain.crack(crack(&entry, formulas.dimension)?);
    }
    for entry in deck.root().tables("body")? {
        let region = entry.require("where")?;
        domain = domain.body(formulas.test(region.condition()?, region.place())?);
    }
    for entry in deck.root().tables("grains")? {
        domain = domain.grains(grains::read(&entry, formulas.dimension)?);
    }
    Ok((domain, mesh, formulas))
}

fn lattice(table: &Table) -> Result<Domain> {
    let item = table.require("box")?;
    let [low, high] = &item.list()?[..] else {
        let cure = "write [[0, 0], [0.1, 0.05]], with 1, 2 or 3 coordinates to a corner";
        return Err(item.error("a box is its low corner and its high one", cure));
    };
    let dimension = low.one_or_list().len();
    if !(1..=3).contains(&dimension) {
        let cause = format!("a body cannot have {dimension} axes");
        return Err(low.error(cause, "give 1, 2 or 3 coordinates"));
    }
    let (low, high) = (point(low, dimension)?, point(high, dimension)?);
    let spacing = table.require("spacing")?;
    if spacing.is_list() {
        return Err(spacing.error("the cells of a solid are cubes", "give one spacing"));
    }
    let domain = Domain::lattice_in(dimension, low, high, spacing.number()?);
    Ok(domain.thickness(section(table, dimension)?.unwrap_or(1.0)))
}

/// The area of a bar or the thickness of a plate.
fn section(table: &Table, dimension: usize) -> Result<Option<f64>> {
    let own = ["area", "thickness"].get(dimension - 1).copied();
    let misplaced = |key: &&str| Some(*key) != own && table.has(key);
    if let Some(key) = ["area", "thickness"].into_iter().find(misplaced) {
        let cure = own.map_or("remove it".to_owned(), |own| format!("write `{own}`"));
        return Err(table.error(key, format!("a body in {dimension}D has no `{key}`"), cure));
    }
    own.map_or(Ok(None), |key| table.positive(key))
}

fn crack(table: &Table, dimension: usize) -> Result<Crack> {
    let corners = match dimension {
        1 if !table.has("from") => vec![table.require("at")?],
        1 => {
            let (from, to) = (table.require("from")?, table.get("to"));
            if let Some(to) = to.filter(|to| to.numbers().ok() != from.numbers().ok()) {
                return Err(to.error("a crack in 1D is one point", "write `at = x`"));
            }
            vec![from]
        }
        2 if table.has("polygon") => {
            return Err(table.error("polygon", "a crack in 2D is a line", "give `from` and `to`"));
        }
        2 => vec![table.require("from")?, table.require("to")?],
        _ if table.has("from") => {
            let cure = "give polygon = [[x, y, z], ...] with three corners or more";
            return Err(table.error("from", "a crack in 3D is a flat polygon", cure));
        }
        _ => table.require("polygon")?.list()?,
    };
    let corners = corners.iter().map(|corner| point(corner, dimension));
    Ok(Crack::polygon(corners.collect::<Result<Vec<_>>>()?))
}
