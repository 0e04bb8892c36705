//! `peristat check`.

use super::{Context, DeckPath, console::rounded};
use crate::{Result, output::Writes, run::Job};

const PICTURE: &str = "setup.png";

pub(super) fn execute(path: &DeckPath, context: &mut Context) -> Result<()> {
    let source = context.source(path)?;
    let mut job = Job::new(&source)?;
    job.announce(&mut context.console);
    let (title, summary) = (job.title().to_owned(), job.summary());
    let heading = match job.warnings().len() {
        0 => format!("{title}: ready to run"),
        1 => format!("{title}: ready to run, with 1 warning"),
        n => format!("{title}: ready to run, with {n} warnings"),
    };
    let folder = context.folder(&source, Writes::Only(&[PICTURE]), &job.inputs())?;
    let simulation = job.simulation();
    folder.write(PICTURE, simulation.setup_picture(&title).png())?;
    let mut facts = vec![
        (
            "dimension".into(),
            simulation.points().dimension().to_string(),
        ),
        ("points".into(), summary.points.to_string()),
    ];
    if summary.bonds > 0 {
        facts.push(("bonds".into(), summary.bonds.to_string()));
    }
    facts.push(("volume".into(), rounded(summary.volume)));
    facts.extend(simulation.sizes());
    facts.push((
        "picture".into(),
        folder.path().join(PICTURE).display().to_string(),
    ));
    context.console.print_facts(&heading, &facts)
}
