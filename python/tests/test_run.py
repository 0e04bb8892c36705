"""`run` and `Model` give what the command gives."""

import json
import pickle
import tomllib
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal

import peristat
from conftest import ROOT, command


def assert_same(ours, theirs):
    assert list(ours) == list(theirs)
    for name in ours:
        assert_array_equal(ours[name], theirs[name], err_msg=name)


def read(file):
    table = np.genfromtxt(file, delimiter=",", names=True, deletechars="", dtype=None, ndmin=1)
    return {name: table[name] for name in table.dtype.names}


@pytest.mark.parametrize("name", ["plate-with-hole", "shock-tube", "navier-rk"])
def test_a_path_and_a_dict_give_the_files_of_the_command(name):
    deck = ROOT / "problems" / f"{name}.toml"
    result = peristat.run(deck)
    assert not list(Path().iterdir())
    assert command("run", deck, "-o", "out").returncode == 0
    for table, file in [(result.history, "out/history.csv"), (result.points, "out/points.csv")]:
        for column, values in read(file).items():
            assert values.dtype == bool or np.array_equal(table[column], values), column
    written = json.loads(Path("out/summary.json").read_text())
    assert {**result.summary, "seconds": 0} == {**written, "seconds": 0}

    of_dict = peristat.run(tomllib.loads(deck.read_text()), output="ours", threads=1)
    assert_same(of_dict.points, result.points)
    assert Path("ours/history.csv").read_bytes() == Path("out/history.csv").read_bytes()
    assert_same(pickle.loads(pickle.dumps(result)).history, result.history)


def test_overrides_may_be_anything_that_a_deck_holds(strip):
    overrides = {
        "h": np.float64(1e-3),
        "analysis.steps": np.int64(2),
        "analysis.method": "implicit",
        "domain.box": np.array([[0, 0], [0.02, 0.06]]),
        "material.damage": {"law": "bilinear", "strength": 3e9, "fracture_energy": 1e8},
        "output.deformed": True,
    }
    result = peristat.run({**strip, "title": 'größe "1"\n\\'}, set=overrides)
    assert (result.title, result.summary["points"]) == ('größe "1"\n\\', 20 * 60)
    assert_array_equal(result.history["step"], [0, 1, 2])
    assert_array_equal(result.curve, [result.history["top.uy"], result.history["top.fy"]])


def test_masks_select_what_expressions_do(strip):
    hole = "(x - 0.03)^2 + (y - 0.015)^2 > 0.004^2"
    strip["domain"]["points"] = "irregular"
    expected = peristat.run(strip, set={"domain.keep": hole})
    whole = peristat.points(strip)
    strip["domain"]["keep"] = np.ones(600, dtype=bool)
    assert_same(peristat.points(strip), whole)
    strip["domain"]["keep"] = np.hypot(whole["x"] - 0.03, whole["y"] - 0.015) > 0.004
    assert len(peristat.points(strip)["x"]) == expected.summary["points"] < 600

    strip["domain"]["keep"] = hole
    y = peristat.points(strip)["y"]
    strip["sets"]["top"] = y > 0.054
    strip["displacement"][0]["where"] = (y < 0.006).tolist()
    result = peristat.run(strip, set={"material.damage.where": abs(whole["y"] - 0.03) < 0.012})
    assert_same(result.history, expected.history)


def test_arrays_of_points_are_read_as_a_file_of_them(strip):
    lattice = peristat.points(strip)
    del strip["parameters"]
    positions = np.column_stack([lattice["x"], lattice["y"]])
    np.savetxt("p.csv", np.column_stack([positions, lattice["volume"]]), header="x y volume")
    expected = peristat.run({**strip, "domain": {"file": "p.csv", "thickness": 0.01}})
    strip["domain"] = {"positions": positions, "volumes": lattice["volume"], "thickness": 0.01}
    strip["sets"]["top"] = lattice["y"] > 0.054
    assert_same(peristat.run(strip).history, expected.history)


def test_an_equation_takes_a_mask_over_its_nodes():
    deck = {
        "format": 2,
        "domain": {"box": [[0], [1]], "spacing": 0.02},
        "equation": {"kind": "poisson", "method": "pddo"},
    }
    x = peristat.points(deck)["x"]
    deck["boundary"] = [{"where": x < 0.5, "value": 1}, {"where": x > 0.5, "value": 3}]
    assert_allclose(peristat.run(deck).points["u"], 1 + 2 * x, rtol=1e-8)


@pytest.mark.parametrize("name", ["bar", "navier-rk"])
def test_the_first_tangent_is_the_exported_matrix(name):
    deck = ROOT / "problems" / f"{name}.toml"
    assert command("export", deck, "-o", ".").returncode == 0
    difference = peristat.Model(deck).tangent() - scipy.io.mmread("stiffness.mtx", spmatrix=False)
    assert abs(difference).max() == 0


def test_a_gas_has_its_own_columns(strip):
    result = peristat.run(ROOT / "tests" / "cases" / "gas-pocket.toml")
    mass = result.gas["density"] @ result.gas["volume"]
    assert_allclose(mass, result.history["gas.mass"][-1], rtol=1e-12)
    assert peristat.Model(strip).gas is None


def test_the_tangent_follows_the_crack_and_disturbs_nothing(strip):
    model, rows = peristat.Model(strip, {"material.kinematics": "small"}), []
    for row in model.steps():
        rows.append(row)
        # Clapeyron's theorem holds for the stiffness with which the body would unload.
        u = np.column_stack([model.points["ux"], model.points["uy"]]).ravel()
        assert_allclose(0.5 * u @ model.tangent() @ u, row["strain_energy"], rtol=1e-4)
    assert rows[-1]["dissipated_energy"] > rows[-1]["strain_energy"]
    strip["material"]["kinematics"] = "small"
    history = peristat.run(strip).history
    assert_same({name: [row[name] for row in rows] for name in history}, history)
    assert type(rows[1]["step"]) is int


def test_a_run_that_was_left_is_resumed_unless_its_arrays_have_changed(strip):
    y = peristat.points(strip)["y"]
    strip["sets"]["top"] = y > 0.054
    with peristat.Model(strip) as model:
        next(row for row in model.steps() if row["step"] == 7)
        model.write("out")
    with pytest.raises(ValueError, match="closed"):
        model.tangent()
    with pytest.raises(peristat.DeckError, match="checksum"):
        peristat.run(
            {**strip, "sets": {**strip["sets"], "top": y > 0.052}}, None, "out", resume=True
        )
    assert_same(peristat.run(strip, output="out", resume=True).history, peristat.run(strip).history)
