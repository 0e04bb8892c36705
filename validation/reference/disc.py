"""Hillerborg's cohesive crack along the loaded diameter of a Brazilian disc, in plane stress.

A quarter of the disc, cut flat under a smooth rigid strip, is condensed onto the openings of that
diameter and the travel of the strip.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls

from .cohesive import Concrete
from .elements import Floats, Grid, lines, solve

# The strip's travel in one step, as a fraction of that at which the formula's load is reached.
STEP = 0.005
# A peak is one after which the load falls by this fraction.
FALL = 0.005


@dataclass(frozen=True)
class Disc:
    radius: float
    strip_width: float


def condensed(disc: Disc, concrete: Concrete, size: float) -> Floats:
    """The quarter's stiffness for half the opening of each node, and last for the travel.
    The top node stays shut, so that the halves stand."""
    top = round(np.sqrt(disc.radius**2 - disc.strip_width**2 / 4) / size)
    grid = Grid(lines(0, disc.radius, size), lines(0, top * size, size))
    stiffness = grid.stiffness(concrete.elastic, lambda x, y: np.hypot(x, y) < disc.radius)
    crack = 2 * grid.nodes[0]
    strip = 2 * grid.nodes[: round(disc.strip_width / 2 / size) + 1, -1] + 1
    motions = np.zeros((grid.unknowns, top + 1))
    motions[crack[:-1], np.arange(top)] = 1
    motions[strip, -1] = -1
    outside = np.flatnonzero(stiffness.diagonal() == 0)
    held = np.concatenate([crack, strip, 2 * grid.nodes[:, 0] + 1, outside])
    motions -= solve(stiffness, stiffness @ motions, held)
    matrix: Floats = motions.T @ (stiffness @ motions)
    return matrix


def splitting_ratio(disc: Disc, concrete: Concrete, size: float = 0.5) -> float:
    """The first peak of the load over pi R strength, or infinity if there is none below twice that."""
    stiffness = condensed(disc, concrete, size)
    coupling, formula = stiffness[:-1, -1], np.pi * disc.radius * concrete.strength
    factor = cholesky(stiffness[:-1, :-1], lower=True)
    capacity = np.full(len(coupling), concrete.strength * size)
    capacity[0] /= 2
    unit_opening = concrete.fracture_energy / concrete.strength
    halves, travel, peak = np.zeros(len(coupling)), 0.0, 0.0
    while peak < 2:
        travel += STEP * formula / (2 * stiffness[-1, -1])
        # With the cohesion held, the least energy is a problem of non-negative least squares.
        for _ in range(10_000):
            cohesion = capacity * concrete.softening(2 * halves / unit_opening)[0]
            target = -solve_triangular(factor, coupling * travel + cohesion, lower=True)
            before, halves = halves, nnls(factor.T, target)[0]
            if np.abs(halves - before).max() < 1e-6 * unit_opening:
                break
        else:
            raise ArithmeticError(f"the openings did not settle at a travel of {travel}")
        ratio = float(2 * (coupling @ halves + stiffness[-1, -1] * travel) / formula)
        if ratio < (1 - FALL) * peak:
            return peak
        peak = max(peak, ratio)
    return np.inf
