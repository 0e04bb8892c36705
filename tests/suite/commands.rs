//! The commands and the files that they leave.

use crate::harness::{Scratch, repository};

#[test]
fn every_problem_is_built_in() {
    let scratch = Scratch::new();
    let list = scratch.peristat(&["example"]).succeeds().stdout;
    for entry in std::fs::read_dir(repository("problems")).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        assert!(list.contains(name), "{name}");
        let printed = scratch.peristat(&["example", name]).succeeds().stdout;
        let text = std::fs::read_to_string(&path).unwrap();
        assert_eq!(printed.trim_end(), text.trim_end());
    }
    let misspelt = scratch.peristat(&["example", "three-point-bent"]);
    misspelt.ends(2, &["did you mean `three-point-bend`"]);
}
