"""Plane linear elasticity on a grid of bilinear rectangles."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
# Which of the places (x, y) hold material.
Shape = Callable[[Floats, Floats], NDArray[np.bool_]]

GAUSS_POINTS = (-(3**-0.5), 3**-0.5)
# An element's corners in its own coordinates, counterclockwise from the lower left.
XI, ETA = np.array([-1, 1, 1, -1]), np.array([-1, -1, 1, 1])


@dataclass(frozen=True)
class Elastic:
    youngs_modulus: float
    poisson_ratio: float
    plane_strain: bool = False

    def matrix(self) -> Floats:
        """Takes the strains xx, yy and 2 xy to the stresses."""
        modulus, nu = self.youngs_modulus, self.poisson_ratio
        if self.plane_strain:
            modulus, nu = modulus / (1 - nu**2), nu / (1 - nu)
        pattern: Floats = np.array([[1, nu, 0], [nu, 1, 0], [0, 0, (1 - nu) / 2]])
        return modulus / (1 - nu**2) * pattern


class Grid:
    """The rectangles between the lines x = xs and y = ys.

    Node `nodes[i, j]` lies at (xs[i], ys[j]). Node n has the unknowns 2 n and 2 n + 1.
    """

    def __init__(self, xs: Floats, ys: Floats) -> None:
        self.xs, self.ys = xs, ys
        self.nodes = np.arange(len(xs) * len(ys)).reshape(len(xs), len(ys))
        self.unknowns = 2 * self.nodes.size

    def stiffness(self, material: Elastic, shape: Shape | None = None) -> sparse.csr_array:
        """The stiffness matrix of a unit thickness, of the rectangles with centres in `shape`."""
        sides = np.meshgrid(np.diff(self.xs), np.diff(self.ys), indexing="ij")
        blocks = rectangle_stiffness(sides[0].ravel(), sides[1].ravel(), material)
        if shape is not None:
            middles = ((edges[:-1] + edges[1:]) / 2 for edges in (self.xs, self.ys))
            blocks[~shape(*np.meshgrid(*middles, indexing="ij")).ravel()] = 0
        n = self.nodes
        corners = np.stack([n[:-1, :-1], n[1:, :-1], n[1:, 1:], n[:-1, 1:]], axis=-1)
        unknowns = (2 * corners[..., None] + np.arange(2)).reshape(-1, 8)
        rows, columns = np.repeat(unknowns, 8, axis=1), np.tile(unknowns, 8)
        entries = (blocks.ravel(), (rows.ravel(), columns.ravel()))
        return sparse.csr_array(entries, shape=(self.unknowns, self.unknowns))


def rectangle_stiffness(widths: Floats, heights: Floats, material: Elastic) -> Floats:
    """An 8 by 8 matrix for each rectangle."""
    blocks = np.zeros((len(widths), 8, 8))
    for xi, eta in product(GAUSS_POINTS, repeat=2):
        strain = np.zeros((len(widths), 3, 8))
        strain[:, 0, 0::2] = strain[:, 2, 1::2] = XI * (1 + ETA * eta) / (2 * widths[:, None])
        strain[:, 1, 1::2] = strain[:, 2, 0::2] = ETA * (1 + XI * xi) / (2 * heights[:, None])
        blocks += strain.transpose(0, 2, 1) @ material.matrix() @ strain
    return blocks * (widths * heights / 4)[:, None, None]


def lines(start: float, end: float, size: float) -> Floats:
    """Grid lines `size` apart, which must divide the interval."""
    cells = round((end - start) / size)
    if not np.isclose(cells * size, end - start):
        raise ValueError(f"elements of size {size} do not fill {start} to {end}")
    return np.linspace(start, end, cells + 1)


def solve(stiffness: sparse.csr_array, loads: Floats, held: Indices) -> Floats:
    """The displacements under each column of `loads`, with the unknowns `held` at zero."""
    free = np.setdiff1d(np.arange(len(loads)), held)
    matrix = stiffness[free][:, free].tocsc()
    factors = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    displacements = np.zeros_like(loads)
    displacements[free] = factors.solve(loads[free])
    return displacements
