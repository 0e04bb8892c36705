"""One run of each kind, shared by the checks."""

from pathlib import Path

import pytest

from program import PROBLEMS, peristat

HOSTILE_TITLE = "</script><img src=x onerror=alert(1)> & 'größe'"


@pytest.fixture(scope="session")
def fracture(tmp_path_factory: pytest.TempPathFactory) -> Path:
    deck, folder = PROBLEMS / "plate-with-hole.toml", tmp_path_factory.mktemp("fracture")
    return peristat("run", deck, folder, "output.frames=10", f"title={HOSTILE_TITLE}").folder


@pytest.fixture(scope="session")
def solid_3d(tmp_path_factory: pytest.TempPathFactory) -> Path:
    deck, folder = PROBLEMS / "cantilever-3d.toml", tmp_path_factory.mktemp("solid")
    return peristat("run", deck, folder, "h=0.02").folder


@pytest.fixture(scope="session")
def equation(tmp_path_factory: pytest.TempPathFactory) -> Path:
    deck, folder = PROBLEMS / "navier-rk.toml", tmp_path_factory.mktemp("equation")
    return peristat("run", deck, folder).folder
