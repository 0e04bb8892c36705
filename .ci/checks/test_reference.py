"""The reference program of validation/ against closed forms and handbook values."""

import sys
from math import cos, pi, sin, sqrt
from pathlib import Path

import pytest

sys.path.append(str(Path(__file__).parents[2] / "validation"))

from reference.cohesive import Beam, Concrete, exponential, linear, loads, peak_load
from reference.disc import Disc, splitting_ratio
from reference.elements import Elastic
from reference.griffith import GrippedPlate, extrapolated, griffith_load

UNIT = Elastic(youngs_modulus=1, poisson_ratio=0.3)


@pytest.mark.parametrize("plane_strain", [False, True])
def test_a_centre_crack_starts_at_feddersens_load(plane_strain: bool) -> None:
    material = Elastic(1, 0.3, plane_strain)
    plate = GrippedPlate(2, 6, crack=0.8, lower=material, upper=material, central=True)
    toughness = 1 / sqrt(1 - 0.3**2) if plane_strain else 1
    stress = toughness * sqrt(cos(0.4 * pi / 2) / (0.4 * pi))
    assert griffith_load(plate, 1, size=0.1) == pytest.approx(2 * stress, rel=0.005)


def test_a_centre_crack_opens_as_in_tadas_handbook() -> None:
    plate = GrippedPlate(2, 6, crack=0.4, lower=UNIT, upper=UNIT, central=True)
    # 4 a stress / E, times the handbook's factor for a crack of a fifth of the width.
    assert extrapolated(plate.opening, size=0.1) == pytest.approx(0.4 * 1.024, rel=0.005)


def test_a_long_crack_between_two_strips_releases_the_energy_ahead_of_it() -> None:
    # With no Poisson's ratio the strips ahead of the tip are two springs in series.
    strip = GrippedPlate(10, 2, crack=5, lower=Elastic(1, 0), upper=Elastic(10, 0))
    parting = griffith_load(strip, 1, size=0.25) * strip.compliance(0, size=1 / 32)
    assert parting**2 / (2 * (1 / 1 + 1 / 10)) == pytest.approx(1, rel=0.005)


def test_a_tough_beam_starts_to_crack_by_beam_theory_and_ends_as_a_hinge() -> None:
    beam = Beam(depth=1, span=20, length=21, thickness=1, notch=0)
    curve = list(loads(beam, Concrete(UNIT, 1, 1e9, linear), cells=60))
    moments = [load * beam.span / 4 for load in curve]
    assert moments[0] == pytest.approx(1 / 6, rel=0.02)
    assert moments[-1] == pytest.approx(1 / 2, rel=0.02)


def test_a_brittle_beam_tends_to_srawleys_load() -> None:
    beam = Beam(depth=1, span=4, length=4.5, thickness=1, notch=0.5)
    shape = 2.6625  # ASTM E399, for a notch of half the depth
    weaker, stronger = (
        peak_load(beam, Concrete(UNIT, f, 1, linear), 120) for f in (3, 3 * sqrt(2))
    )
    # By Bazant's size effect law, 1 / load^2 is linear in the length E G / strength^2.
    limit = (2 / stronger**2 - 1 / weaker**2) ** -0.5
    assert limit == pytest.approx(1 / (beam.span * shape), rel=0.04)


def test_the_peak_does_not_depend_on_the_mesh() -> None:
    beam = Beam(depth=100, span=250, length=350, thickness=50, notch=20)
    concrete = Concrete(Elastic(37e3, 0.2), 3.9, 0.1, exponential)
    assert peak_load(beam, concrete, 50) == pytest.approx(peak_load(beam, concrete, 100), rel=0.005)


def test_a_brittle_disc_under_narrow_strips_splits_at_the_elastic_load() -> None:
    # Hondros (1959): the stress at the centre is (sin 2a / a - 1) times that under a line load.
    concrete = Concrete(UNIT, strength=1, fracture_energy=0.01, softening=linear)
    ratio = splitting_ratio(Disc(radius=1, strip_width=0.16), concrete, size=0.02)
    assert ratio == pytest.approx(0.08 / (sin(0.16) - 0.08), rel=0.01)
