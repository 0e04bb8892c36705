"""Reads the linear system that `peristat export` writes, and the tables of a run."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
from numpy.typing import NDArray

Array = NDArray[np.float64]


def read_columns(path: Path, prefix: str) -> Array:
    """The columns x, y and z after this prefix, as far as they exist."""
    table = np.genfromtxt(path, delimiter=",", names=True)
    names = [prefix + axis for axis in "xyz" if prefix + axis in (table.dtype.names or ())]
    return np.column_stack([table[name] for name in names])


@dataclass(frozen=True)
class System:
    """The equations for the unknowns that are not prescribed."""

    matrix: Any
    load: Array
    free: NDArray[np.bool_]
    positions: Array

    @staticmethod
    def read(folder: Path) -> "System":
        stiffness = scipy.io.mmread(folder / "stiffness.mtx").tocsr()
        load = np.ravel(scipy.io.mmread(folder / "load.mtx"))
        prescribed = scipy.io.mmread(folder / "prescribed.mtx")
        free = np.ones(load.size, dtype=bool)
        free[prescribed.row] = False
        load = load - stiffness @ prescribed.toarray().ravel()
        positions = read_columns(folder / "points.csv", "")
        return System(stiffness[free][:, free], load[free], free, positions)

    def residual(self, solution: Array) -> float:
        return float(np.linalg.norm(self.load - self.matrix @ solution) / np.linalg.norm(self.load))

    def solution_of(self, run: Path) -> Array:
        """The free displacements that a run of the same deck found."""
        return read_columns(run / "points.csv", "u").ravel()[self.free]
