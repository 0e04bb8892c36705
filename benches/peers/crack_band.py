"""The beam of beam.toml by OOFEM's crack band, on a mesh whose columns widen away from the notch.

It writes its files to the present folder. It prints a line with `peak` and the peak load.
"""

import re
from itertools import pairwise
from pathlib import Path

import oofem

SIZE, ROWS, NOTCH = 2.5, 40, 20
HALF = [2.5, 5, 7.5, 10, 15, 20, 27.5, 37.5, 50, 65, 80, 95, 110, 125, 137.5]
COLUMNS = [*(-x for x in reversed(HALF)), 0, *HALF]
MODULUS, STRENGTH, FRACTURE_ENERGY = 37_000, 3.9, 0.1
STEPS, DEFLECTION = 100, 0.3


def node(x: float, row: int) -> int:
    return COLUMNS.index(x) * (ROWS + 1) + row + 1


PUNCH = [node(x, ROWS) for x in (-2.5, 0, 2.5, 5)]
SUPPORTS = [node(x, row) for x in (-125, 125) for row in range(3)]


def elements() -> list[str]:
    """Section 1 can crack. The notch is a column of elements that is left out."""
    records = []
    for left, right in pairwise(COLUMNS):
        for row in range(ROWS):
            is_under_punch = -5 <= left < 7.5 and row >= ROWS - 2
            section = 1 if -50 <= left < 50 and not is_under_punch else 2
            corners = node(left, row), node(right, row), node(right, row + 1), node(left, row + 1)
            if left != 0 or row * SIZE >= NOTCH:
                records.append(f"nodes 4 {' '.join(map(str, corners))} crosssect {section}")
    return [f"planestress2d {number} {record}" for number, record in enumerate(records, 1)]


def model() -> list[str]:
    """It iterates with the secant, since the tangent jumps to a broken beam before the peak."""
    nodes = [
        f"node {node(x, row)} coords 3 {x} {row * SIZE} 0"
        for x in COLUMNS
        for row in range(ROWS + 1)
    ]
    cells = elements()
    punch, supports = (" ".join(map(str, numbers)) for numbers in (PUNCH, SUPPORTS))
    elastic = f"d 0 E {MODULUS} n 0.2 talpha 0"
    softening = f"e0 {STRENGTH / MODULUS} gf {FRACTURE_ENERGY} equivstraintype 4 damlaw 1"
    iteration = "rtolf 1e-4 maxiter 300 manrmsteps 1 initialguess 1 stiffmode 1 smtype 0"
    return [
        "beam.out",
        "Notched beam",
        f"StaticStructural nsteps {STEPS} deltat 1 {iteration} nmodules 0",
        "domain 2dplanestress",
        f"OutputManager tstep_all dofman_output {{{punch}}}",
        f"ndofman {len(nodes)} nelem {len(cells)} ncrosssect 2 nmat 2 nbc 2 nic 0 nltf 1 nset 2",
        *nodes,
        *cells,
        "SimpleCS 1 thick 50 material 1",
        "SimpleCS 2 thick 50 material 2",
        f"idm1 1 {elastic} {softening}",
        f"IsoLE 2 {elastic}",
        "BoundaryCondition 1 loadTimeFunction 1 dofs 1 2 values 1 0 set 1",
        f"BoundaryCondition 2 loadTimeFunction 1 dofs 2 1 2 values 2 0 {-DEFLECTION} set 2",
        f"PiecewiseLinFunction 1 t 2 0 {STEPS} f(t) 2 0 1",
        f"Set 1 nodes {len(SUPPORTS)} {supports}",
        f"Set 2 nodes {len(PUNCH)} {punch}",
    ]


def load(step: str) -> float:
    """From the output of one step."""
    reactions = re.findall(r"Node\s+(\d+)\s+iDof\s+2\s+reaction\s+(\S+)", step)
    return -sum(float(force) for number, force in reactions if int(number) in PUNCH)


def main() -> None:
    Path("beam.in").write_text("\n".join(model()) + "\n")
    reader = oofem.OOFEMTXTDataReader("beam.in")
    problem = oofem.InstanciateProblem(reader, oofem.problemMode.processor, 0, None, False)
    problem.checkProblemConsistency()
    problem.init()
    problem.solveYourself()
    problem.terminateAnalysis()
    steps = Path("beam.out").read_text().split("Output for time")[1:]
    print(f"peak {max(map(load, steps))}", flush=True)


if __name__ == "__main__":
    main()
