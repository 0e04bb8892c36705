"""Decks, and the command that the package brings along."""

import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
COMMAND = Path(sys.executable).with_name("peristat")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def command(*arguments):
    return subprocess.run([COMMAND, *arguments], capture_output=True, text=True, check=False)


@pytest.fixture
def strip():
    """A notched strip of 600 points that cracks through."""
    damage = {"law": "bilinear", "strength": 3e6, "fracture_energy": 100, "where": "middle"}
    return {
        "format": 2,
        "parameters": {"h": 2e-3},
        "domain": {"box": [[0, 0], [0.04, 0.06]], "spacing": "h", "thickness": 0.01},
        "crack": [{"from": [0, 0.03], "to": [0.012, 0.03]}],
        "sets": {"top": "y > 0.054", "bottom": "y < 0.006", "middle": "abs(y - 0.03) < 0.012"},
        "material": {"youngs_modulus": 30e9, "density": 2400, "damage": damage},
        "displacement": [
            {"where": "bottom", "x": 0, "y": 0},
            {"where": "top", "x": 0, "y": "4e-5 * t"},
        ],
        "analysis": {"steps": 20},
    }
