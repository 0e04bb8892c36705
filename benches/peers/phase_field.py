"""The plate of Miehe, Hofacker and Welschinger (2010) by EasyFEA's phase field, on 3,274 nodes.

It prints a line with `peak` and the peak load.
"""

import sys

from EasyFEA import ElemType, Models, Simulations
from EasyFEA.Geoms import Domain, Line, Point

LENGTH_SCALE, FRACTURE_ENERGY = 0.015, 2.7
FINE, COARSE = LENGTH_SCALE / 2, 2 * LENGTH_SCALE
STEPS, PULL = 160, 0.008
# A step ends once a staggered pass changes no damage by more than this.
TOLERANCE, MOST_PASSES = 1e-2, 2000


def main() -> None:
    slit = Line(Point(0, 0.5, isOpen=True), Point(0.5, 0.5), COARSE, isOpen=True)
    band = Domain((0.45, 0.45), (1, 0.55), FINE)
    plate = Domain((0, 0), (1, 1), COARSE)
    mesh = plate.Mesh_2D(elemType=ElemType.TRI3, cracks=[slit], refineGeoms=[band])
    steel = Models.Elastic.Isotropic(2, E=210e3, v=0.3, planeStress=False, thickness=1)
    law = Models.PhaseField(steel, "Miehe", "AT2", FRACTURE_ENERGY, LENGTH_SCALE)
    study = Simulations.PhaseField(mesh, law)
    bottom = mesh.Nodes_Conditions(lambda x, y, z: y < 1e-9)
    top = mesh.Nodes_Conditions(lambda x, y, z: y > 1 - 1e-9)
    pulled, peak = study.Bc_dofs_nodes(top, ["y"]), 0.0
    for step in range(1, STEPS + 1):
        study.Bc_Init()
        study.add_dirichlet(bottom, [0, 0], ["x", "y"])
        study.add_dirichlet(top, [0, PULL * step / STEPS], ["x", "y"])
        if not study.Solve(TOLERANCE, MOST_PASSES, 0)[2]:
            sys.exit(f"EasyFEA did not converge in step {step}")
        study.Save_Iter()
        peak = max(peak, study.Calc_Reaction(pulled, study.ProblemTypes.elastic).sum())
    print(f"peak {peak}")


if __name__ == "__main__":
    main()
