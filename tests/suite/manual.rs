//! Runs every deck that the manual prints.
//!
//! A `toml` block with a `[domain]` is a whole deck. Any other is a part, and is run at the end of the
//! whole deck before it on the same page.

use std::{fs, path::PathBuf};

use crate::harness::{Scratch, plate_mesh, repository};

fn pages() -> Vec<PathBuf> {
    let paths = fs::read_dir(repository("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let pages = paths.filter(|path| path.extension().is_some_and(|e| e == "md"));
    pages.chain([repository("README.md").into()]).collect()
}

#[test]
fn every_printed_deck_runs() {
    let mut count = 0;
    for page in pages() {
        let (text, mut whole) = (fs::read_to_string(&page).unwrap(), "");
        for block in text.split("```toml\n").skip(1) {
            let block = block.split("```").next().unwrap();
            let part = if block.contains("[domain]") {
                ""
            } else {
                block
            };
            if part.is_empty() {
                whole = block;
            }
            println!("{}:\n{block}", page.display());
            let scratch = Scratch::with_deck(&format!("{whole}\n{part}"));
            scratch.write("plate.msh", plate_mesh(1.0));
            let verb = if part.contains("[[expect]]") {
                "validate"
            } else {
                "run"
            };
            scratch.on_deck(verb, &[]).succeeds();
            count += 1;
        }
    }
    assert!(count >= 5);
}

#[test]
fn every_link_leads_to_a_file() {
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let prose = text.split('`').step_by(2);
        let targets = prose.flat_map(|part| part.split("](").skip(1));
        for target in targets.filter_map(|rest| rest.split([')', '#']).next()) {
            let found = target.contains("://") || page.with_file_name("").join(target).exists();
            assert!(found, "{}: {target}", page.display());
        }
    }
}
