"""The cost of a whole explicit step, failure check included, beside LAMMPS's PERI package."""

import random
import re
import shutil
import subprocess
from itertools import product
from pathlib import Path

from program import peristat

HERE = Path(__file__).resolve().parent
SPACING = 1e-3
DENSITY = 7850.0
# Enough steps for each program to run for some seconds.
OUR_STEPS = 400
LAMMPS_STEPS = 20
# Each case: its name, our model, LAMMPS's pair style, and the jitter in spacings.
CASES = [
    ("bond-based, lattice", "bond-based", "pmb", 0.0),
    ("lps, lattice", "lps", "lps", 0.0),
    ("bond-based, irregular", "bond-based", "pmb", 0.2),
    ("lps, irregular", "lps", "lps", 0.2),
]


def write_block(path: Path, side: int, jitter: float) -> None:
    """Writes a cube of points as a LAMMPS data file, which both programs read."""
    shift = random.Random(1)
    lines = ["A cube of points", "", f"{side**3} atoms", "1 atom types"]
    lines += [f"0 {side * SPACING} {axis}lo {axis}hi" for axis in "xyz"]
    lines += ["", "Atoms # peri", ""]
    for atom, site in enumerate(product(range(side), repeat=3), start=1):
        z, y, x = ((i + 0.5 + shift.uniform(-jitter, jitter)) * SPACING for i in site)
        lines.append(f"{atom} 1 {SPACING**3} {DENSITY} {x} {y} {z}")
    path.write_text("\n".join(lines) + "\n")


def ours(scratch: Path, side: int, model: str, cloud: Path | None) -> tuple[float, int]:
    """Nanoseconds per directed bond and step, and the number of directed bonds."""
    settings = [f"n={side}", f"material.model={model}"]
    if cloud:
        settings += [f"domain.file={cloud}"]
    else:
        settings += ['domain.box=[[0, 0, 0], ["n * h", "n * h", "n * h"]]', "domain.spacing=h"]
    # The difference leaves out the search for the stable step, as LAMMPS's loop does its set-up.
    one, many = (
        peristat("run", HERE / "block.toml", scratch / f"block{n}", *settings, f"time_steps={n}")
        for n in (1, 1 + OUR_STEPS)
    )
    if many.summary["broken_bonds"] > 0:
        raise RuntimeError("bonds broke in peristat, so its timing does not count")
    seconds = many.summary["seconds"]["solve"] - one.summary["seconds"]["solve"]
    bonds = 2 * many.summary["bonds"]
    return 1e9 * seconds / (bonds * OUR_STEPS), bonds


def lammps(program: str, side: int, style: str, block: Path) -> tuple[float, int]:
    """The same two figures, from the time of LAMMPS's own loop."""
    variables = {"data": block, "n": side, "style": style, "steps": LAMMPS_STEPS}
    arguments = [program, "-in", str(HERE / "block.lammps"), "-log", "none", "-nocite"]
    for name, value in variables.items():
        arguments += ["-var", name, str(value)]
    log = subprocess.run(arguments, capture_output=True, text=True, check=True).stdout
    bonds = re.search(r"total # of bonds = (\d+)", log)
    end = re.search(r"(\S+)\s+Loop time of (\S+)", log)
    if not (bonds and end) or float(end[1]) != 0.0:
        raise RuntimeError(f"LAMMPS broke bonds or did not finish:\n{log}")
    return 1e9 * float(end[2]) / (int(bonds[1]) * LAMMPS_STEPS), int(bonds[1])


def compare(scratch: Path, side: int, repeats: int) -> None:
    print(f"\nAn explicit step on {side}^3 points, in ns per directed bond")
    program = shutil.which("lmp")
    if not program:
        print("  LAMMPS is skipped: `lmp` is not installed.")
    block = scratch / "block.data"
    for name, model, style, jitter in CASES:
        write_block(block, side, jitter)
        cloud = block if jitter else None
        cost, bonds = min(ours(scratch, side, model, cloud) for _ in range(repeats))
        line = f"  {name:22} {bonds:9} bonds   peristat {cost:5.2f}"
        if program:
            peer, peer_bonds = min(lammps(program, side, style, block) for _ in range(repeats))
            if peer_bonds != bonds:
                raise RuntimeError(f"{name}: LAMMPS has {peer_bonds} bonds, and peristat {bonds}")
            line += f"   LAMMPS {peer:6.2f}   ratio {peer / cost:4.1f}"
        print(line, flush=True)
