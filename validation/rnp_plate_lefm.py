"""Griffith's load of problems/rnp-cracked-plate-force.toml, by the finite elements of scikit-fem.

    pip install scikit-fem && python validation/rnp_plate_lefm.py

The upper half of the plate is solved in plane stress for two lengths of the crack. The change of
its compliance gives the energy release rate, and so the load at which that reaches the fracture
energy. Elements of half the size give the same four digits, and take minutes.
"""

import numpy as np
from skfem import Basis, ElementQuad2, ElementVector, LinearForm, MeshQuad, condense, solve
from skfem.assembly.form.form import FormExtraParams
from skfem.element import DiscreteField
from skfem.models.elasticity import linear_elasticity

WIDTH, CRACK, HORIZON = 15.0, 7.5, 0.8
C, BETA = 3e8, 0.1
# The classical constants of the potential C (1 - exp(-beta r^2)) in plane stress.
MODULUS, POISSON_RATIO = 4 * C * BETA / 9, 1 / 3
FRACTURE_ENERGY = 4 * C / (3 * np.pi)


def compliance(crack: float, size: float) -> float:
    """The opening of the two loaded patches under a unit force on each."""
    height = WIDTH / 2
    xs, ys = (np.linspace(0, end, round(end / size) + 1) for end in (WIDTH, height))
    basis = Basis(MeshQuad.init_tensor(xs, ys), ElementVector(ElementQuad2()))
    shear = MODULUS / (2 * (1 + POISSON_RATIO))
    lame = MODULUS * POISSON_RATIO / (1 - POISSON_RATIO**2)
    stiffness = linear_elasticity(lame, shear).assemble(basis)

    def unit_force(v: DiscreteField, w: FormExtraParams) -> np.ndarray:
        patch = (w.x[0] < 2 * HORIZON) & (w.x[1] > height - HORIZON)
        return np.asarray(v[1] * patch / (2 * HORIZON**2))

    load = LinearForm(unit_force).assemble(basis)
    (x, y), slack = basis.doflocs, 1e-9
    vertical = np.isin(np.arange(basis.N), basis.split_indices()[1])
    ligament = vertical & (y < slack) & (x > crack - slack)
    clamp = (x > WIDTH - HORIZON - slack) & (y > height - HORIZON - slack)
    held = np.flatnonzero(ligament | clamp)
    return float(2 * load @ solve(*condense(stiffness, load, D=held)))


def griffith_load(size: float) -> float:
    slope = (compliance(CRACK + size, size) - compliance(CRACK - size, size)) / (2 * size)
    return float(np.sqrt(2 * FRACTURE_ENERGY / slope))


if __name__ == "__main__":
    print(f"{griffith_load(size=0.1):.3e}")
