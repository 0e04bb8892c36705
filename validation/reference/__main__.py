"""Prints the expected values of the decks in validation/. Units are N and mm."""

from itertools import product
from math import pi

from .cohesive import Beam, Concrete, Softening, exponential, linear, peak_load
from .disc import Disc, splitting_ratio
from .elements import Elastic
from .griffith import GrippedPlate, SplitSquare, extrapolated, griffith_load


def show(case: str, value: float) -> None:
    digits = 5 if 1e4 <= value < 1e5 else 4
    print(f"  {case:<64}{value:>10.{digits}g}", flush=True)


def beam_peak(depth: float, notch: float, fracture_energy: float, softening: Softening) -> float:
    """Of a beam with the proportions and the concrete of Gregoire and others (2013)."""
    beam = Beam(depth, span=2.5 * depth, length=3.5 * depth, thickness=50, notch=notch * depth)
    return peak_load(beam, Concrete(Elastic(37e3, 0.2), 3.9, fracture_energy, softening))


def cohesive_beams() -> None:
    print("cohesive-beams.toml, cohesive-beam-3d.toml: peak loads")
    for law, depth, notch in product((linear, exponential), (50, 100, 400), (0, 0.2, 0.5)):
        show(f"{law.__name__}, depth {depth}, notch {notch} D", beam_peak(depth, notch, 0.1, law))
    for notch in (0, 0.5):
        peak = beam_peak(50, notch, 0.1432, exponential)
        show(f"exponential, depth 50, notch {notch} D, 143.2 J/m^2", peak)


def brazilian_discs() -> None:
    print("brazilian-disc.toml: peak load over pi D t strength / 2")
    for width, energy in product((20, 8), (0.01, 0.02, 0.04, 0.1)):
        concrete = Concrete(Elastic(30e3, 1 / 3), 3, energy, linear)
        ratio = splitting_ratio(Disc(50, width), concrete)
        show(f"pressed over {width} mm, fracture energy {energy}", ratio)


def centre_cracked(width: float, height: float, crack: float, material: Elastic) -> GrippedPlate:
    return GrippedPlate(width, height, crack, material, material, central=True)


def brittle_plates() -> None:
    print("Griffith's loads, for a unit thickness")
    for crack, nu in ((20, 1 / 3), (20, 0.2), (12, 1 / 3)):
        plate = centre_cracked(60, 80, crack, Elastic(30e3, nu))
        case = f"griffith-turned.toml, griffith-mesh.toml: crack {crack}, nu {nu:.3g}"
        show(case, griffith_load(plate, 0.01, size=1))
    slab = centre_cracked(40, 48, 14, Elastic(30e3, 0.25, plane_strain=True))
    show("griffith-3d.toml", griffith_load(slab, 0.01, size=1))
    square = centre_cracked(50, 50, 10, Elastic(192e3, 1 / 3))
    show("griffith-centre.toml", griffith_load(square, 82.9, size=0.625))
    steel = Elastic(210e3, 0.3, plane_strain=True)
    show("griffith-miehe.toml", griffith_load(GrippedPlate(1, 1, 0.5, steel, steel), 2.7, 0.025))
    strip = GrippedPlate(200, 100, 100, lower=Elastic(2e4, 1 / 3), upper=Elastic(2e5, 1 / 3))
    show("griffith-bimaterial.toml", griffith_load(strip, 10, size=5))


def rnp_plate() -> None:
    # The classical constants of the potential C (1 - exp(-beta r^2)) in plane stress.
    c, beta = 3e8, 0.1
    plate = SplitSquare(side=15, crack=7.5, pad=0.8, material=Elastic(4 * c * beta / 9, 1 / 3))
    load = griffith_load(plate, 4 * c / (3 * pi), size=0.25)
    show("rnp-cracked-plate-force.toml, in its own units", load)


def crack_opening() -> None:
    print("meshed-crack.toml")
    plate = centre_cracked(60, 80, 20, Elastic(30e3, 1 / 3))
    show("opening of the crack under a unit load", extrapolated(plate.opening, size=1))


if __name__ == "__main__":
    cohesive_beams()
    brazilian_discs()
    brittle_plates()
    rnp_plate()
    crack_opening()
