//! Holds the source to the layout of `docs/adding-a-model.md`.

use std::{
    fs,
    path::{Path, PathBuf},
};

use crate::harness::repository;

fn sources(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    paths
        .flat_map(|path| {
            if path.is_dir() {
                sources(&path)
            } else {
                vec![path]
            }
        })
        .collect()
}

/// The file without its comments.
fn code(path: &Path) -> String {
    let text = fs::read_to_string(path).unwrap();
    let lines = text.lines().filter_map(|line| line.split("//").next());
    lines.collect::<Vec<_>>().join("\n")
}

/// The modules at the crate's root that `code` names: `a` in `crate::a::b`, and `a` and `c` in
/// `crate::{a::{b}, c}`.
fn imports(code: &str) -> Vec<&str> {
    fn first_word(path: &str) -> &str {
        let mut words = path
            .trim_start()
            .split(|c: char| !c.is_alphanumeric() && c != '_');
        words.next().unwrap()
    }
    let mut names = Vec::new();
    for path in code.split("crate::").skip(1) {
        names.push(first_word(path));
        let mut depth = 0;
        for (at, c) in path.char_indices() {
            depth += i32::from(c == '{') - i32::from(c == '}');
            match (depth, c) {
                (0, _) => break,
                (1, '{' | ',') => names.push(first_word(&path[at + 1..])),
                _ => {}
            }
        }
    }
    names
}

#[test]
fn imports_point_the_way_that_the_manual_says() {
    let found = imports("use crate::{a::{b, x}, c}; crate::d::e()");
    assert_eq!(found, ["", "a", "c", "d"]);
    let manual = fs::read_to_string(repository("docs/adding-a-model.md")).unwrap();
    let order = manual.lines().find(|line| line.contains("cli →")).unwrap();
    let layers: Vec<Vec<&str>> = order
        .split('→')
        .map(|layer| layer.split(',').map(str::trim).collect())
        .collect();
    let layer_of = |name: &str| layers.iter().position(|layer| layer.contains(&name));

    let folders = fs::read_dir(repository("src")).unwrap().map(Result::unwrap);
    for folder in folders.filter(|entry| entry.path().is_dir()) {
        let name = folder.file_name().into_string().unwrap();
        // What serves all folders may import none.
        let own = layer_of(&name).unwrap_or(layers.len());
        assert!(
            own < layers.len() || name == "text",
            "the manual lacks src/{name}"
        );
        for path in sources(&folder.path()) {
            for import in imports(&code(&path)) {
                let allowed = import == name || layer_of(import).is_none_or(|other| other > own);
                assert!(allowed, "{} imports {import}", path.display());
            }
        }
    }
}

#[test]
fn solvers_see_a_solid_through_the_system_alone() {
    let analysis = PathBuf::from(repository("src/analysis"));
    let is_test =
        |path: &Path| path.starts_with(analysis.join("tests")) || path.ends_with("tests.rs");
    for path in sources(&analysis) {
        let code = code(&path);
        let looks_inside = ["solid.", "solid().", "solid_mut()."]
            .iter()
            .any(|access| code.contains(access));
        let may = path == analysis.join("system.rs") || path.starts_with(analysis.join("system"));
        assert!(may || !looks_inside || is_test(&path), "{}", path.display());
    }
}
