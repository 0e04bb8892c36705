//! From a mesh's points to a solid's: the thickness, and volumes that a file leaves out.

use super::Mesh;
use crate::{
    Diagnostic, WarningKind,
    geometry::{CellList, Points},
};

/// How far the volumes may stray from what the spacing suggests before the user is told.
const PLAUSIBLE: f64 = 2.5;
/// Within this many spacings a point is on a site of a lattice. It allows for rounded coordinates.
const ON_SITE: f64 = 0.01;

/// The points of a solid.
#[derive(Clone, Debug)]
pub(crate) struct Cloud {
    pub(crate) positions: Vec<[f64; 3]>,
    /// They include the thickness or the area.
    pub(crate) volumes: Vec<f64>,
    /// The thickness in 2D, and the area in 1D.
    pub(crate) section: f64,
    pub(crate) warning: Option<Diagnostic>,
}

impl Mesh {
    /// The points of a body with this thickness or area, if one is given.
    ///
    /// In a flat file of points, the column called volume often holds areas. Comparing it with the
    /// spacing tells which.
    pub(crate) fn cloud(&self, given: Option<f64>) -> Cloud {
        let apparent = if self.given_volumes {
            self.points.apparent_section()
        } else {
            1.0
        };
        let mismatch = |section: f64| (apparent / section).ln().abs();
        let plausible = |section: f64| mismatch(section) < PLAUSIBLE.ln();
        let (key, measures) = if self.dimension() == 1 {
            ("area", "lengths")
        } else {
            ("thickness", "areas")
        };
        let warn = |cause: String, cure: String| {
            Some(WarningKind::PointVolumes.at(&self.name, cause, cure))
        };
        let (section, scale, warning) = match given {
            _ if self.dimension() == 3 && !plausible(1.0) => {
                let cause = format!(
                    "the volumes are about {apparent:.1e} times the room between the points"
                );
                (
                    given.unwrap_or(1.0),
                    1.0,
                    warn(
                        cause,
                        "give coordinates and volumes in the same units".into(),
                    ),
                )
            }
            Some(section) if !self.given_volumes => (section, section, None),
            Some(section) if plausible(section) => (section, 1.0, None),
            Some(section) if plausible(1.0) => {
                let cause = format!(
                    "by their spacing the points' volumes are {measures}, so they are multiplied by the {key}"
                );
                (
                    section,
                    section,
                    warn(
                        cause,
                        "multiply them in the file to be rid of this warning".into(),
                    ),
                )
            }
            Some(section) => {
                let cause = format!(
                    "the volumes and spacing of the points suggest a {key} of {apparent:.2e}, not {section}"
                );
                (
                    section,
                    1.0,
                    warn(cause, format!("check `{key}` and the file's units")),
                )
            }
            None if plausible(1.0) => (1.0, 1.0, None),
            None => {
                let cause = format!(
                    "the {key} is taken as {apparent:.3e}, from the volumes and spacing of the points"
                );
                (
                    apparent,
                    1.0,
                    warn(cause, format!("set `{key}` in [domain]")),
                )
            }
        };
        let volumes = self
            .points
            .volumes
            .iter()
            .map(|volume| volume * scale)
            .collect();
        Cloud {
            positions: self.points.positions.clone(),
            volumes,
            section,
            warning,
        }
    }
}

/// The length, area or volume of a cell, if the points are the sites of a square lattice.
pub(super) fn lattice_cell(points: &Points) -> Option<f64> {
    let (first, others) = points.positions.split_first()?;
    let distance = |x: &[f64; 3]| {
        (0..3)
            .map(|a| (x[a] - first[a]).powi(2))
            .sum::<f64>()
            .sqrt()
    };
    let rough = others.iter().map(distance).reduce(f64::min)?;
    // Across the whole body, the rounding of printed coordinates matters least.
    let [low, high] = points.bounds();
    let length = (0..3).map(|a| high[a] - low[a]).fold(0.0, f64::max);
    let spacing = length / (length / rough).round();
    let on_site = |x: &[f64; 3]| {
        (0..3)
            .map(|a| (x[a] - low[a]) / spacing)
            .all(|i| (i - i.round()).abs() < ON_SITE)
    };
    let cell = spacing.powi(points.dimension as i32);
    if !(cell.is_normal() && points.positions.iter().all(on_site)) {
        return None;
    }
    // A graded lattice has its coarse points on the sites of its fine part, but far apart.
    let cells = CellList::new(points, spacing);
    let has_neighbour = |x: &[f64; 3]| {
        let mut found = 0;
        cells.for_each_within(*x, 1.1 * spacing, |_, _| found += 1);
        found > 1
    };
    points.positions.iter().all(has_neighbour).then_some(cell)
}
