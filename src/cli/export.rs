//! `peristat export`.

use super::{Context, DeckPath};
use crate::{
    Result,
    output::{Folder, Writes, write_points},
    run::Job,
};

const MATRICES: [&str; 4] = ["stiffness.mtx", "mass.mtx", "load.mtx", "prescribed.mtx"];

pub(super) fn execute(path: &DeckPath, context: &mut Context) -> Result<()> {
    let source = context.source(path)?;
    let mut job = Job::new(&source)?;
    job.announce(&mut context.console);
    let folder = context.folder(&source, Writes::RunAnd(&MATRICES), &job.inputs())?;
    job.simulation().export(&folder)?;
    // The points give the unknowns their meaning. A run's have its results too, and stay if they fit.
    let points = job.simulation().points();
    if points_of_run(&folder) != Some(points.len() as u64) {
        folder.clear_run()?;
        write_points(&folder, "points.csv", points, &[], &[])?;
    }
    let mass = match folder.path().join("mass.mtx").exists() {
        true => " mass.mtx,",
        false => "",
    };
    context.console.print(&format!(
        "Wrote stiffness.mtx,{mass} load.mtx and prescribed.mtx to {}; unknowns follow the rows of points.csv.",
        folder.path().display()
    ))
}

/// The number of points of the run whose results are in `folder`.
fn points_of_run(folder: &Folder) -> Option<u64> {
    let summary = std::fs::read(folder.path().join("summary.json")).ok()?;
    serde_json::from_slice::<serde_json::Value>(&summary).ok()?["points"].as_u64()
}
