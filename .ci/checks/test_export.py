"""SciPy solves the exported system to peristat's own small-strain answer."""

from pathlib import Path

import numpy as np
import pytest
from scipy.sparse.linalg import spsolve

from exported import System
from program import PROBLEMS, ROOT, peristat

PLATE = ROOT / "benches" / "peers" / "plate.toml"


@pytest.mark.parametrize(
    ("deck", "settings"),
    [
        (PROBLEMS / "cantilever-3d.toml", ["h=0.025"]),
        (PLATE, ["h=1/30", "displacement.y=1e-5 * y * t"]),
        (PLATE, ["h=1/30", "material.model=lps", "material.poisson_ratio=0.2"]),
    ],
)
def test_scipy_agrees(deck: Path, settings: list[str], tmp_path: Path) -> None:
    settings = [*settings, "material.kinematics=small", "analysis.tolerance=1e-9"]
    system = System.read(peristat("export", deck, tmp_path / "export", *settings).folder)
    ours = system.solution_of(peristat("run", deck, tmp_path / "run", *settings).folder)
    theirs = spsolve(system.matrix.tocsc(), system.load)
    assert np.linalg.norm(ours - theirs) < 1e-7 * np.linalg.norm(theirs)
