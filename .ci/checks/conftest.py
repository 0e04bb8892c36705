"""One run of each kind, shared by the checks."""

from pathlib import Path

import pytest

from program import PROBLEMS, peristat

AWKWARD_TITLE = "</script><img src=x onerror=alert(1)> & 'größe'"
EXODUS = "output.exodus=true"


@pytest.fixture(scope="session")
def fracture(tmp_path_factory: pytest.TempPathFactory) -> Path:
    folder = tmp_path_factory.mktemp("fracture")
    _, untitled = (PROBLEMS / "plate-with-hole.toml").read_text().split("\n", 1)
    deck = folder / "deck.toml"
    deck.write_text(f'title = "{AWKWARD_TITLE}"\n{untitled}', encoding="utf-8")
    return peristat("run", deck, folder, "output.frames=10", EXODUS).folder


@pytest.fixture(scope="session")
def solid_3d(tmp_path_factory: pytest.TempPathFactory) -> Path:
    deck, folder = PROBLEMS / "cantilever-3d.toml", tmp_path_factory.mktemp("solid")
    return peristat("run", deck, folder, "h=0.02", EXODUS).folder


@pytest.fixture(scope="session")
def equation(tmp_path_factory: pytest.TempPathFactory) -> Path:
    deck, folder = PROBLEMS / "navier-rk.toml", tmp_path_factory.mktemp("equation")
    return peristat("run", deck, folder, EXODUS).folder


@pytest.fixture(scope="session")
def particles(tmp_path_factory: pytest.TempPathFactory) -> Path:
    deck, folder = PROBLEMS / "dam-break.toml", tmp_path_factory.mktemp("particles")
    return peristat("run", deck, folder, "h=width / 8", "output.frames=4", EXODUS).folder


@pytest.fixture(scope="session")
def gas(tmp_path_factory: pytest.TempPathFactory) -> Path:
    deck = PROBLEMS.parent / "tests" / "cases" / "gas-pocket.toml"
    return peristat("run", deck, tmp_path_factory.mktemp("gas"), "output.frames=3", EXODUS).folder
