//! Holds the manual to the program: its decks run, its links lead somewhere, and nothing is left unfilled.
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

#[test]
fn every_link_to_a_heading_finds_it() {
    let anchor = |heading: &str| -> String {
        let words = heading.trim_start_matches('#').trim().to_lowercase();
        let kept = words
            .chars()
            .filter(|&c| c.is_alphanumeric() || " -_".contains(c));
        kept.map(|c| if c == ' ' { '-' } else { c }).collect()
    };
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let links = text
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split(')').next());
        for (file, heading) in links
            .filter(|link| !link.contains("://"))
            .filter_map(|link| link.split_once('#'))
        {
            let target = if file.is_empty() {
                page.clone()
            } else {
                page.with_file_name("").join(file)
            };
            let target = fs::read_to_string(target).unwrap();
            let mut headings = target.lines().filter(|line| line.starts_with('#'));
            assert!(
                headings.any(|line| anchor(line) == heading),
                "{}: {file}#{heading}",
                page.display()
            );
        }
    }
}

#[test]
fn every_source_file_that_is_named_exists() {
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let folders = [
            "src/",
            "tests/",
            "problems/",
            "validation/",
            "benches/",
            ".ci/",
        ];
        let code = text.split('`').skip(1).step_by(2);
        let is_path =
            |code: &&str| folders.iter().any(|f| code.starts_with(f)) && !code.contains([' ', '*']);
        for path in code.filter(is_path) {
            assert!(
                fs::exists(repository(path)).unwrap(),
                "{}: {path}",
                page.display()
            );
        }
    }
}

/// A mark that a writer leaves to be filled in: capitals between two `@`, or one of the usual words.
fn placeholder(line: &str) -> Option<&str> {
    let is_capitals =
        |word: &&str| word.len() > 1 && word.chars().all(|c| c.is_ascii_uppercase() || c == '_');
    let inner = line
        .split_once('@')
        .and_then(|rest| rest.1.rsplit_once('@'));
    let between = inner.and_then(|inner| inner.0.split('@').find(is_capitals));
    // Spelt in halves, so that a search of the repository for them stays empty.
    let usual =
        [["TO", "DO"], ["T", "BD"], ["FIX", "ME"], ["X", "XX"]].map(|halves| halves.concat());
    let mut words = line.split(|c: char| !c.is_alphanumeric());
    between.or_else(|| words.find(|word| usual.iter().any(|mark| mark == word)))
}

#[test]
fn no_placeholder_is_left() {
    assert_eq!(placeholder("It takes @SECONDS@ s."), Some("SECONDS"));
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        assert_eq!(
            text.lines().find_map(placeholder),
            None,
            "{}",
            page.display()
        );
    }
}

/// All but the column of seconds.
#[test]
fn the_printed_convergence_table_is_what_the_command_prints() {
    let page = fs::read_to_string(repository("docs/equations.md")).unwrap();
    let block = |language: &str| {
        let rest = page.split_once(&format!("```{language}\n")).unwrap().1;
        rest.split_once("```").unwrap().0
    };
    let (command, printed) = block("console").split_once('\n').unwrap();
    let scratch = Scratch::new();
    scratch.write("wave.toml", block("toml"));
    let arguments: Vec<&str> = command.split(' ').skip(2).collect();
    let found = scratch.peristat(&arguments).succeeds().stdout;
    let seconds = printed.find("seconds").unwrap();
    for line in printed.lines() {
        let figures = line.get(..seconds).unwrap_or(line);
        assert!(found.contains(figures), "no `{figures}` in\n{found}");
    }
}
