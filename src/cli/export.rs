//! `peristat export`.

use super::{DeckPath, Session};
use crate::{
    Result,
    output::write_points,
    run::{Job, Monitor},
};

pub(super) fn execute(path: &DeckPath, session: &mut Session) -> Result<()> {
    let source = session.source(path)?;
    let mut job = Job::new(&source)?;
    job.warnings().iter().for_each(|w| session.console.warn(w));
    let folder = session.folder(&source)?;
    job.simulation().export(&folder)?;
    // The points give the unknowns their meaning. Those of a run hold its results too, and stay.
    if !folder.path().join("summary.json").exists() {
        write_points(&folder, job.simulation().points(), &[])?;
    }
    session.console.print(&format!(
        "Wrote stiffness.mtx, load.mtx and prescribed.mtx to {}; unknowns follow the rows of points.csv.",
        folder.path().display()
    ))
}
