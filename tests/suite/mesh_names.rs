//! The names of a mesh's groups in a deck: each selects what was meant, or gets a warning.

use approx::assert_relative_eq;

use crate::harness::{Scratch, plate_mesh, repository};

/// The plate of `plate_mesh` with other names for its ends, held at `fixed` and pulled at `pulled`.
fn pulled_plate(names: [&str; 2], [fixed, pulled]: [&str; 2]) -> Scratch {
    let scratch = Scratch::with_deck(&format!(
        "format = 2
         domain.file = 'plate.msh'
         material.youngs_modulus = 1e9
         displacement = [{{ where = '{fixed}', x = 0, y = 0 }}, {{ where = '{pulled}', x = '1e-3 * x * t' }}]
         analysis.steps = 1
         output.frames = 0"
    ));
    scratch.write(
        "plate.msh",
        plate_mesh(1.0)
            .replace("left", names[0])
            .replace("right", names[1]),
    );
    scratch
}

#[test]
fn a_group_may_be_called_like_a_coordinate_a_constant_or_a_function() {
    let plain = pulled_plate(["left", "right"], ["left", "right"]);
    plain.on_deck("run", &[]).succeeds();
    for (names, conditions) in [
        (["X", "Y"], ["X", "Y"]),
        (["x", "t"], ["(x) && y > -1", "x > 1 and T"]),
        (["pi", "max"], ["not not pi", "if(max, 1, 0)"]),
        (["or", "z"], ["or_", "if(z, 1, 0)"]),
    ] {
        let scratch = pulled_plate(names, conditions);
        let exit = scratch.on_deck("run", &[]).succeeds();
        assert!(!exit.stderr.contains("ambiguous-group"), "{}", exit.stderr);
        assert_eq!(scratch.peak_force(), plain.peak_force(), "{names:?}");
    }
    let doubtful = pulled_plate(["X", "Y"], ["X < 0.1", "Y"]);
    (doubtful.on_deck("check", &[])).ends(0, &["displacement.1.where: `X` is read as `x` here"]);
}

#[test]
fn an_ambiguous_name_gets_a_warning_where_it_is_used() {
    let unused = pulled_plate(["plate", "right"], ["plate.faces", "right"]);
    let exit = unused.on_deck("run", &[]).succeeds();
    assert!(!exit.stderr.contains("ambiguous-group"), "{}", exit.stderr);
    assert_relative_eq!(
        unused.last("plate.faces.fx"),
        -unused.last("right.fx"),
        max_relative = 1e-4
    );
    let used = pulled_plate(["plate", "right"], ["plate", "right"]);
    (used.on_deck("check", &[])).ends(
        0,
        &["displacement.1.where", "`plate.elements` or `plate.faces`"],
    );
}

#[test]
fn an_exodus_block_or_set_answers_to_its_name_and_to_its_number() {
    let scratch = Scratch::with_deck(&format!(
        "domain.file = '{}'
         material.youngs_modulus = 1e9
         displacement = {{ where = 'surface_5', x = 0 }}
         force = {{ where = 'nodelist_4 and block_20', x = 't' }}",
        repository("tests/meshes/block.g")
    ));
    let told = scratch.on_deck("check", &[]).succeeds().stdout;
    let sets = told
        .lines()
        .filter_map(|line| line.trim().strip_prefix("set "));
    let sets: Vec<String> = sets
        .map(|line| {
            line.split_whitespace()
                .take(2)
                .collect::<Vec<_>>()
                .join(" ")
        })
        .collect();
    let expected = [
        "soft 2",
        "stiff 4",
        "whole_block 6",
        "nodelist_4 4",
        "left 2",
        "block_20 4",
        "surface_5 2",
    ];
    assert_eq!(sets, expected);
}
