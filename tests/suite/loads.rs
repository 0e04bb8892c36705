//! Tractions, pressures and load tables, on lattices and meshes. The expected totals are statics.

use approx::assert_relative_eq;

use crate::harness::{PLATE, Scratch, plate_mesh};

/// The reaction of the plate's clamp to a load.
fn reaction(load: &str) -> [f64; 2] {
    let scratch = Scratch::with_deck(&format!("{PLATE}{load}"));
    scratch
        .on_deck("run", &["analysis.tolerance=1e-10"])
        .succeeds();
    ["left.fx", "left.fy"].map(|name| scratch.last(name))
}

#[test]
fn a_load_per_area_adds_up_over_the_faces_that_it_names() {
    // The end is 0.1 by 0.002, and the top of the set `right` is 0.03 by 0.002.
    for (load, total) in [
        (
            "[[traction]]\nwhere = 'right'\nnormal = [1, 0]\nx = 1e6\ny = 2e6",
            [200.0, 400.0],
        ),
        (
            "[[traction]]\nwhere = 'right'\nnormal = '+Y'\ny = 1e6",
            [0.0, 60.0],
        ),
        (
            "[[traction]]\nwhere = 'x > 0.19'\nx = '5e6 * x'",
            [200.0, 0.0],
        ),
        ("[[pressure]]\nwhere = 'right'\nvalue = 1e6", [-200.0, 0.0]),
        (
            "[[pressure]]\nwhere = 'right'\nnormal = '-y'\nvalue = 1e6",
            [0.0, 60.0],
        ),
    ] {
        let [x, y] = reaction(load);
        assert!(
            (x + total[0]).abs() < 1e-4 && (y + total[1]).abs() < 1e-4,
            "{load}: {x} {y}"
        );
    }
}

#[test]
fn a_staircase_carries_the_traction_of_its_slope() {
    let load = "[[traction]]\nwhere = 'x + y > 0.18 && 0.01 < y < 0.09'\nnormal = [1, 1]\nx = 1e6";
    let scratch = Scratch::with_deck(&format!("{PLATE}{load}"));
    scratch
        .on_deck("run", &["domain.keep=x + y < 0.205"])
        .succeeds();
    let total = 1e6 * 0.08 * 2f64.sqrt() * 0.002;
    assert_relative_eq!(scratch.last("left.fx"), -total, max_relative = 1e-4);
}

#[test]
fn a_traction_says_when_its_faces_are_unclear() {
    let scratch = Scratch::with_deck(&format!("{PLATE}[[traction]]\nwhere = 'right'\nx = 1"));
    scratch
        .on_deck("check", &["traction.where=x > 0.1"])
        .ends(2, &["several directions"]);
    scratch
        .on_deck("check", &["traction.normal=-x"])
        .ends(2, &["looks along"]);
    let buried = "traction.where=right && x < 0.19 && 0.02 < y < 0.08";
    scratch
        .on_deck("check", &[buried])
        .ends(2, &["no exposed face"]);
}

#[test]
fn a_load_follows_its_table() {
    let loads = "[[force]]\nwhere = 'right'\nx = [[0, 0], [0.5, 100], [1, -100]]\ny = '3 * cycle(t)'\n\
                 [tables]\ncycle = [[0, 0], [0.25, 1], [0.75, 0]]";
    let scratch = Scratch::with_deck(&format!("{PLATE}{loads}"));
    scratch.on_deck("run", &["analysis.steps=4"]).succeeds();
    let expected = [[0.0, 50.0, 100.0, 0.0, -100.0], [0.0, 3.0, 1.5, 0.0, 0.0]];
    for (name, forces) in ["right.fx", "right.fy"].into_iter().zip(expected) {
        let column = scratch.column("out/history.csv", name);
        assert_relative_eq!(&column[..], &forces[..], epsilon = 1e-9);
    }
}

const MESHED: &str = r#"
    format = 2
    domain = { file = "plate.msh", thickness = 0.01 }
    material = { youngs_modulus = 1e9, kinematics = "small" }
    sets = { near = "abs(x - 0.5) < 0.1", far = "abs(x - 1.5) < 0.1" }
    displacement = { where = "LEFT", x = 0, y = 0 }
    traction = { where = "right", x = "1e6 * t" }
"#;

#[test]
fn a_boundary_group_takes_a_traction_on_its_own_faces() {
    let scratch = Scratch::with_deck(MESHED);
    scratch.write("plate.msh", plate_mesh(4.0));
    let half = ["pressure.where=right && y > 0.25", "pressure.value=4e5"];
    scratch
        .on_deck("run", &half)
        .ends(0, &["thinner than the horizon"]);
    assert_relative_eq!(
        scratch.last("right.fx"),
        5000.0 - 1000.0,
        max_relative = 1e-12
    );
    assert_relative_eq!(scratch.last("LEFT.fx"), -4000.0, max_relative = 1e-4);
    assert!(scratch.last("plate.fx").abs() < 0.5);
}

#[test]
fn a_traction_on_a_graded_gmsh_plate_gives_hookes_strain() {
    let scratch = Scratch::with_deck(MESHED);
    scratch.write("plate.msh", plate_mesh(4.0));
    scratch.on_deck("run", &[]).succeeds();
    let strain = scratch.last("far.ux") - scratch.last("near.ux");
    assert_relative_eq!(1e6 / strain, 1e9, max_relative = 0.05);
}
