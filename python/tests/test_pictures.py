"""Plots, pictures for Jupyter, and the manual's study."""

import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import peristat
from conftest import ROOT, command


def test_a_plot_shows_the_curve_the_measurement_and_the_cells(strip):
    Path("test.csv").write_text("u,low,high\n0,0,0\n4e-5,100,200\n")
    strip["output"] = {"measured": {"file": "test.csv", "y_column": [2, 3], "label": "tests"}}
    result = peristat.run(strip)
    curve, field, _ = result.plot().axes
    assert_array_equal(curve.lines[0].get_data(), result.curve)
    assert [text.get_text() for text in curve.get_legend().texts] == ["computed", "tests"]
    assert_array_equal(field.collections[0].get_array(), np.sort(result.points["damage"]))
    assert_allclose([field.get_xlim(), field.get_ylim()], [[0, 0.04], [0, 0.06]], atol=1e-9)
    with pytest.raises(KeyError, match="use one of x, y"):
        result.plot("stress")


@pytest.mark.parametrize(
    ("name", "label"),
    [("bar", "ux"), ("cantilever-3d", "displacement"), ("navier-rk", "displacement")],
)
def test_every_kind_of_result_can_be_plotted(name, label):
    axes = peristat.run(ROOT / "problems" / f"{name}.toml").plot().axes[-1]
    assert label in (axes.get_xlabel(), axes.get_ylabel())


def test_jupyter_gets_the_pictures_of_the_command(strip):
    result = peristat.run(strip, output="out")
    assert result._repr_png_() == Path("out/field.png").read_bytes()
    assert result._repr_html_().count("<img") == 2


def test_the_study_of_the_manual_prints_what_the_manual_says(capsys):
    page = (ROOT / "docs" / "python.md").read_text().split("## A size-effect study")[1]
    study, printed = (
        re.findall(f"```{kind}\n(.*?)```", page, re.DOTALL)[0] for kind in ["python", "text"]
    )
    Path("beam.toml").write_text(command("example", "concrete-beam").stdout)
    exec(study, {})  # noqa: S102
    numbers = [
        np.array(re.findall(r"[\d.]+", text), float) for text in [capsys.readouterr().out, printed]
    ]
    assert_allclose(*numbers, rtol=0.02)
    assert Path("size-effect.png").exists()
