"""Hillerborg's cohesive crack in a beam in three-point bending, in plane stress.

By Petersson's influence method (1981): half the beam is condensed onto the plane of the crack,
and the tip of the cohesive zone, where the stress is the strength, climbs a node at a time.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from .elements import Elastic, Floats, Grid, solve

# The stress over the strength, and its slope, at an opening in units of fracture energy over
# strength. The area under each is 1.
Softening = Callable[[Floats], tuple[Floats, Floats]]


def linear(opening: Floats) -> tuple[Floats, Floats]:
    return np.maximum(1 - opening / 2, 0), np.where(opening < 2, -0.5, 0)


def exponential(opening: Floats) -> tuple[Floats, Floats]:
    return np.exp(-opening), -np.exp(-opening)


@dataclass(frozen=True)
class Concrete:
    elastic: Elastic
    strength: float
    fracture_energy: float
    softening: Softening


@dataclass(frozen=True)
class Beam:
    depth: float
    span: float
    length: float
    thickness: float
    notch: float


def influence(beam: Beam, material: Elastic, cells: int) -> tuple[Floats, Floats]:
    """The openings at the nodes of the middle plane, under unit forces that open it at each
    node, and under a unit load. The top two nodes stay shut, so that the halves stand."""
    size, half_span = beam.depth / cells, beam.span / 2
    # Elements are about square at the crack, and widen away from it.
    xs = half_span * np.sinh(np.linspace(0, 3, round(0.3 * half_span / size) + 1)) / np.sinh(3)
    overhang = np.linspace(half_span, beam.length / 2, 7)[1:]
    grid = Grid(np.concatenate([xs, overhang]), np.linspace(0, beam.depth, cells + 1))

    plane, support = grid.nodes[0], grid.nodes[len(xs) - 1, 0]
    loads = np.zeros((grid.unknowns, cells))
    loads[2 * plane[:-2], np.arange(cells - 1)] = 1
    loads[2 * plane[-1] + 1, -1] = -1 / 2
    held = np.append(2 * plane[-2:], 2 * support + 1)
    openings = 2 * solve(beam.thickness * grid.stiffness(material), loads, held)[2 * plane[:-2]]
    return openings[:, :-1], openings[:, -1]


def loads(beam: Beam, concrete: Concrete, cells: int) -> Iterator[float]:
    """The load for each position of the tip, from the notch upwards."""
    by_force, by_load = influence(beam, concrete.elastic, cells)
    unit_opening = concrete.fracture_energy / concrete.strength
    # What each node bears at the strength: its share of the ligament.
    size = beam.depth / cells
    ligament = np.clip((np.arange(cells - 1) + 0.5) * size - beam.notch, 0, size)
    capacity = concrete.strength * beam.thickness * ligament

    # The unknowns are the forces that close the nodes, and then the load.
    to_opening = np.column_stack([-by_force, by_load]) / unit_opening
    state, identity = np.zeros(cells), np.eye(cells)
    for tip in range(round(beam.notch / size), cells - 1):
        for _ in range(50):
            opening = to_opening @ state
            stress, slope = concrete.softening(opening[:tip])
            # Below the tip the law holds; from it on nothing opens; at it the strength is met.
            cohesion = state[:tip] - capacity[:tip] * stress
            residual = np.concatenate([cohesion, opening[tip:], [state[tip] - capacity[tip]]])
            softened = identity[:tip] - (capacity[:tip] * slope)[:, None] * to_opening[:tip]
            jacobian = np.vstack([softened, to_opening[tip:], identity[tip]])
            step = np.linalg.solve(jacobian, residual)
            state -= step
            if np.linalg.norm(step) < 1e-8 * np.linalg.norm(state):
                break
        else:
            raise ArithmeticError(f"Newton's method did not converge with the tip at node {tip}")
        yield float(state[-1])


def peak_load(beam: Beam, concrete: Concrete, cells: int = 200) -> float:
    """The largest load, with `cells` elements over the depth."""
    peak = 0.0
    for load in loads(beam, concrete, cells):
        if load < 0.9 * peak:
            break
        peak = max(peak, load)
    return peak
