"""What contact costs: rigid parts against prescribed patches, and the search as points are added."""

from dataclasses import dataclass, field
from pathlib import Path

from program import fastest

BEAM = """
[domain]
box = [[-220, 0], [220, 100]]
spacing = 2
[[crack]]
from = [0, -1]
to = [0, 30]
[[material]]
youngs_modulus = 30e3
damage = { law = "exponential", strength = 3, fracture_energy = 0.08, where = "y < 92" }
"""
BLOCK = """
[domain]
box = [[0, 0], [200, 200]]
spacing = 1
[[material]]
youngs_modulus = 1e4
density = 1
"""
PLATE = """
[domain]
box = [[0, 0], [100, 120]]
spacing = 1
[[crack]]
from = [-1, 60]
to = [25, 60]
[[material]]
youngs_modulus = 30e3
damage = { law = "bilinear", strength = 3, fracture_energy = 0.05, where = "abs(y - 60) < 30" }
"""
DYNAMIC = ["analysis.method=dynamic", "analysis.end=8", "analysis.steps=20"]
# Two bodies that collide, with as many points along an edge as `n`.
COLLISION = """
[parameters]
n = 100
[domain]
box = [[0, 0], [1, 1]]
spacing = "1 / n"
[[body]]
where = "sin(n * x * pi / 20) * sin(n * y * pi / 20) > 0"
[contact]
friction = 0.3
[[material]]
youngs_modulus = 1
density = 1
[[initial_velocity]]
y = "1e-2 * sin(n * y * pi / 40)"
[analysis]
method = "dynamic"
end = "150 / n"
steps = 1
"""


def patch(where: str, **motion: str) -> str:
    keys = "".join(f'{axis} = "{value}"\n' for axis, value in motion.items())
    return f'[[displacement]]\nwhere = "{where}"\nacknowledge = "thin-clamp"\n{keys}'


def rigid(shape: str, y: str = "0", friction: float = 0) -> str:
    return f'[[rigid]]\n{shape}\ny = "{y}"\nfriction = {friction}\n'


def roller(x: float, y: float) -> str:
    return f'shape = "sphere"\ncentre = [{x}, {y}]\nradius = 10'


def plane(y: float, normal: str) -> str:
    return f'shape = "plane"\npoint = [0, {y}]\nnormal = "{normal}"'


@dataclass(frozen=True)
class Pair:
    """One specimen, with its patches and with the rigid parts that do the same."""

    title: str
    specimen: str
    patches: str
    parts: str
    settings: list[str] = field(default_factory=list)


def beam(title: str, friction: float, *settings: str) -> Pair:
    supports = "".join(rigid(roller(x, -10), friction=friction) for x in (-201, 201))
    patches = patch("abs(abs(x) - 201) < 1 && y < 2", y="0")
    patches += patch("abs(x) < 2 && y > 98", y="-0.3 * t") + patch("x < -218 && y < 2", x="0")
    return Pair(title, BEAM, patches, supports + rigid(roller(0, 110), "-0.3 * t"), list(settings))


def block(title: str, settings: list[str]) -> Pair:
    patches = patch("y < 1", y="0") + patch("y > 199", y="-0.01 * t")
    parts = rigid(plane(0, "y")) + rigid(plane(200, "-y"), "-0.01 * t")
    return Pair(title, BLOCK, patches, parts, settings)


PAIRS = [
    beam("A notched beam on smooth rollers", 0),
    beam("The same on rough ones", 0.3),
    beam("The same with lps", 0.3, "material.model=lps", "material.poisson_ratio=0.2"),
    Pair(
        "A plate torn by grips",
        PLATE,
        patch("y < 3", x="0", y="0") + patch("y > 117", x="0", y="0.04 * t"),
        rigid('holds = "y < 3"') + rigid('holds = "y > 117"', "0.04 * t"),
    ),
    block("An elastic block between platens", []),
    block("The same in dynamics", DYNAMIC),
]


def seconds(scratch: Path, repeats: int, text: str, *settings: str) -> float:
    deck = scratch / "rig.toml"
    deck.write_text(f"format = 2\n{text}")
    return fastest(repeats, deck, scratch / "rig", *settings).seconds


def compare(scratch: Path, quick: bool, repeats: int) -> None:
    print("\nRigid parts against prescribed patches, on one thread")
    for pair in PAIRS[: 1 if quick else None]:
        # In turns, so that a slow spell of the machine meets both.
        rigs = (pair.patches, pair.parts)
        turns = [
            [seconds(scratch, 1, pair.specimen + rig, *pair.settings) for rig in rigs]
            for _ in range(repeats)
        ]
        held, rigged = (min(times) for times in zip(*turns, strict=True))
        print(f"  {pair.title:36}{rigged:6.2f} s, {rigged / held:.2f} times", flush=True)
    print("\nBodies in contact, for each point")
    for n in (100, 200) if quick else (100, 200, 400):
        whole = seconds(scratch, repeats, COLLISION, f"n={n}")
        print(f"  {n * n:7} points{1e6 * whole / n**2:8.1f} µs", flush=True)
