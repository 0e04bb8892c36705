"""A linear solve with its set-up, beside PyAMG and CHOLMOD on the exported matrix.

The peers get the matrix ready made and in the layout that suits them. peristat's time is its
whole solve, which also builds the tangent and evaluates the forces.
"""

import time
from collections.abc import Callable
from importlib.util import find_spec
from itertools import combinations
from pathlib import Path

import numpy as np

from exported import Array, System
from program import PROBLEMS, peristat

TOLERANCE = 1e-8
SETTINGS = ["material.kinematics=small", "output.frames=0", f"analysis.tolerance={TOLERANCE}"]
# Each case: its name, its deck, and its spacing in the full and in the quick comparison.
CASES = [
    ("2D notched plate", Path(__file__).with_name("plate.toml"), "1/400", "1/60"),
    ("3D cantilever", PROBLEMS / "cantilever-3d.toml", "0.1/14", "0.1/5"),
]

Solve = Callable[[], Array]


def rigid_body_modes(positions: Array) -> Array:
    """A column for each translation and each rotation."""
    count, dimension = positions.shape
    arms = positions - positions.mean(axis=0)
    modes = [np.tile(axis, count) for axis in np.eye(dimension)]
    for a, b in combinations(range(dimension), 2):
        rotation = np.zeros_like(arms)
        rotation[:, a], rotation[:, b] = -arms[:, b], arms[:, a]
        modes.append(rotation.ravel())
    return np.column_stack(modes)


def pyamg_solver(system: System, tolerance: float) -> Solve:
    import pyamg

    dimension = system.positions.shape[1]
    matrix = system.matrix.tobsr(blocksize=(dimension, dimension))
    modes = rigid_body_modes(system.positions)[system.free]

    def solve() -> Array:
        hierarchy = pyamg.smoothed_aggregation_solver(matrix, B=modes, max_coarse=300)
        return np.asarray(hierarchy.solve(system.load, tol=tolerance, accel="cg", maxiter=1000))

    return solve


def cholmod_solver(system: System, _tolerance: float) -> Solve:
    from sksparse.cholmod import cholesky

    matrix = system.matrix.tocsc()
    return lambda: np.asarray(cholesky(matrix)(system.load))


PEERS = [("PyAMG", "pyamg", pyamg_solver), ("CHOLMOD", "sksparse", cholmod_solver)]


def best_of(repeats: int, solve: Solve) -> tuple[float, Array]:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        solution = solve()
        times.append(time.perf_counter() - start)
    return min(times), solution


def compare(scratch: Path, quick: bool, repeats: int) -> None:
    for name, deck, full_spacing, quick_spacing in CASES:
        settings = [*SETTINGS, f"h={quick_spacing if quick else full_spacing}"]
        runs = (peristat("run", deck, scratch / "run", *settings) for _ in range(repeats))
        seconds = min(run.summary["seconds"]["solve"] for run in runs)
        system = System.read(peristat("export", deck, scratch / "export", *settings).folder)
        residual = system.residual(system.solution_of(scratch / "run"))
        print(f"\nA linear solve: {name}, {system.load.size} unknowns")
        print(f"  peristat {seconds:7.3f} s   residual {residual:.0e}", flush=True)
        for peer, module, solver in PEERS:
            if not find_spec(module):
                print(f"  {peer} is skipped: the Python package `{module}` is not installed.")
                continue
            # No peer is asked for more accuracy than peristat gave.
            taken, solution = best_of(repeats, solver(system, max(residual, TOLERANCE)))
            line = f"  {peer:8} {taken:7.3f} s   residual {system.residual(solution):.0e}"
            print(f"{line}   ratio {taken / seconds:4.1f}", flush=True)
