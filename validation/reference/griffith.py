"""Griffith's load by the compliance method: G = P^2 / 2 dC/dA, for a unit thickness."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import sparse

from .elements import Elastic, Floats, Grid, lines, solve


class Specimen(Protocol):
    def compliance(self, growth: float, size: float) -> float:
        """Displacement over load, on elements of this size, with the crack `growth` longer."""


def extrapolated(result: Callable[[float], float], size: float) -> float:
    """Richardson's limit from `size`, its half and its quarter.

    The singularity at a crack's tip leaves errors of first and second order in the size.
    """
    return (result(size) - 6 * result(size / 2) + 8 * result(size / 4)) / 3


def griffith_load(specimen: Specimen, fracture_energy: float, size: float) -> float:
    """The load at which the crack starts. `size` is that of the coarsest of three meshes."""

    def slope(size: float) -> float:
        # Two elements, so that a crack with two tips still ends at nodes.
        longer, shorter = (specimen.compliance(growth, size) for growth in (2 * size, -2 * size))
        return (longer - shorter) / (4 * size)

    return float(np.sqrt(2 * fracture_energy / extrapolated(slope, size)))


@dataclass(frozen=True)
class GrippedPlate:
    """A rectangle between rigid grips that part along y and neither turn nor slide.

    The crack lies halfway between them, where the materials `lower` and `upper` meet. It comes
    in from the left edge or, if `central`, is in the middle. `crack` is its whole length.
    """

    width: float
    height: float
    crack: float
    lower: Elastic
    upper: Elastic
    central: bool = False

    def compliance(self, growth: float, size: float) -> float:
        return self._under_unit_load(self.crack + growth, size)[0]

    def opening(self, size: float) -> float:
        """The crack's widest opening under a unit load."""
        return self._under_unit_load(self.crack, size)[1]

    def _under_unit_load(self, crack: float, size: float) -> tuple[float, float]:
        """How far the grips part, and how far the crack opens at its mouth or its middle."""
        # Of a plate with a central crack, only the right half is solved.
        share = 1 / 2 if self.central else 1
        grid = Grid(lines(0, share * self.width, size), lines(0, self.height / 2, size))
        tip = len(lines(0, share * crack, size)) - 1
        below, above = grid.nodes, grid.nodes + grid.nodes.size
        stiffness = sparse.block_diag([grid.stiffness(self.lower), grid.stiffness(self.upper)])

        # The halves share their unknowns along the ligament, and the upper grip moves as one.
        master = np.arange(2 * grid.unknowns)
        for axis in (0, 1):
            master[2 * above[tip:, 0] + axis] = 2 * below[tip:, -1] + axis
        grip = 2 * above[0, -1] + 1
        master[2 * above[:, -1] + 1] = grip
        unknowns = np.arange(len(master))
        tie = sparse.csr_array((np.ones(len(master)), (unknowns, master)), shape=stiffness.shape)

        held = [unknowns[master != unknowns], 2 * below[:, 0], 2 * below[:, 0] + 1]
        held.append(2 * above[:, -1])
        if self.central:
            held += [2 * below[0], 2 * above[0]]
        load = np.zeros(len(master))
        load[grip] = share
        u = solve((tie.T @ stiffness @ tie).tocsr(), load, np.concatenate(held))
        return float(u[grip]), float(u[2 * above[0, 0] + 1] - u[2 * below[0, -1] + 1])


@dataclass(frozen=True)
class SplitSquare:
    """A square with an edge crack, opened by forces spread over the two corners beside its
    mouth, and clamped at the other two. The patches are `pad` deep; the loaded ones are twice
    as long, and the clamped ones square."""

    side: float
    crack: float
    pad: float
    material: Elastic

    def compliance(self, growth: float, size: float) -> float:
        # Only the upper half is solved.
        height, pad = self.side / 2, self.pad
        grid = Grid(lines(0, self.side, size), lines(0, height, size))
        tip = len(lines(0, self.crack + growth, size)) - 1
        load = np.zeros(grid.unknowns)
        along, up = shares(grid.xs, 0, 2 * pad), shares(grid.ys, height - pad, height)
        load[2 * grid.nodes + 1] = np.outer(along, up)
        corner = np.ix_(grid.xs > self.side - pad - size / 2, grid.ys > height - pad - size / 2)
        clamped = grid.nodes[corner].ravel()
        held = np.concatenate([2 * grid.nodes[tip:, 0] + 1, 2 * clamped, 2 * clamped + 1])
        return float(2 * load @ solve(grid.stiffness(self.material), load, held))


def shares(positions: Floats, start: float, end: float) -> Floats:
    """Each node's share of a unit load that is spread evenly from `start` to `end`."""
    half = (positions[1] - positions[0]) / 2
    edges = np.clip(np.append(positions - half, positions[-1] + half), start, end)
    covered: Floats = np.diff(edges)
    return covered / (end - start)
