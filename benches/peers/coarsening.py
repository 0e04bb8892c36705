"""What `coarsen` gains: whole processes on one thread, against the uniform lattice.

RELEASED may name a build of commit 9d1220d, which the beam in 3D is then compared with too.
"""

import os
from pathlib import Path

from program import PROBLEMS, Finished, fastest, peristat

BEAM_2D, BEAM_3D = PROBLEMS / "three-point-bend.toml", PROBLEMS / "notched-beam-3d.toml"
IMPACT = PROBLEMS / "kalthoff-winkler.toml"
# Those of Ongaro and others (2023).
THEIR_LAW = "material.damage.calibration=bond"
THEIR_HORIZON = ["domain.horizon=4.0075e-3", "analysis.time_step=1e-7"]


def show(title: str, run: Finished, baseline: Finished, column: str) -> None:
    line = f"  {title:34}{run.summary['points']:8} points{run.seconds:7.1f} s"
    excess = run.peak(column) / baseline.peak(column) - 1
    print(
        f"{line}   gain {baseline.seconds / run.seconds:5.2f}   peak {column} {excess:+.1%}",
        flush=True,
    )


def race(scratch: Path, deck: Path, column: str, *settings: str) -> tuple[Finished, Finished]:
    print(f"\n{deck.stem} {' '.join(settings)}")
    uniform = fastest(1, deck, scratch / "uniform", *settings)
    graded = fastest(1, deck, scratch / "graded", *settings, "domain.coarsen=16")
    show("uniform", uniform, uniform, column)
    show("graded", graded, uniform, column)
    return uniform, graded


def halve(scratch: Path, deck: Path, coarser: Finished, *settings: str) -> None:
    finer = fastest(1, deck, scratch / "finer", *settings, "domain.coarsen=16")
    line = f"  graded, at half the spacing{finer.summary['points']:15} points{finer.seconds:7.1f} s"
    print(f"{line}   {finer.seconds / coarser.seconds:.1f} times as long", flush=True)


def against_release(scratch: Path, binary: Path, uniform: Finished, graded: Finished) -> None:
    deck = scratch / "format-1.toml"
    deck.write_text(BEAM_3D.read_text().replace("format = 2\n", ""))
    seconds = peristat("run", deck, scratch / "released", "output.frames=0", binary=binary).seconds
    gains = f"gain {seconds / uniform.seconds:.2f} uniform, {seconds / graded.seconds:.2f} graded"
    print(f"  9d1220d{seconds:49.1f} s   {gains}", flush=True)


def beams(scratch: Path, quick: bool) -> None:
    _, graded = race(scratch, BEAM_2D, "punch.fy", "h=1.2e-3" if quick else "h=0.6e-3")
    if quick:
        return
    halve(scratch, BEAM_2D, graded, "h=0.3e-3")
    uniform, graded = race(scratch, BEAM_3D, "punch.fz")
    if released := os.environ.get("RELEASED"):
        against_release(scratch, Path(released), uniform, graded)
    halve(
        scratch,
        BEAM_3D,
        graded,
        "h=1.25e-3",
        "sets.supports=abs(abs(x) - 0.1656) < h / 2 && z < 0.0075",
    )


def impact(scratch: Path) -> None:
    for settings in ([], [THEIR_LAW], [THEIR_LAW, "h=0.25e-3"], [THEIR_LAW, *THEIR_HORIZON]):
        race(scratch, IMPACT, "external_work", *settings)


def large(scratch: Path) -> None:
    run = fastest(1, Path(__file__).with_name("large-beam.toml"), scratch / "large", threads=2)
    print(f"\nThe large beam on two threads ends with {run.summary['points']} points")
    print(f"  {run.seconds:.0f} s and {run.mebibytes:.0f} MiB")
    print(f"  peak {run.peak('punch.fz'):.0f} N, last load {run.magnitudes('punch.fz')[-1]:.0f} N")
