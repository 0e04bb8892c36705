"""The adaptive method against the program's own relaxation, whole process, on one thread."""

from pathlib import Path

from program import PROBLEMS, fastest

# The deck, the column of its load, and the iterations of the ramp, if there is one.
CASES = [
    ("cantilever-3d", "tip.fz", 0),
    ("plate-with-hole", "top.fy", 20_000),
    ("three-point-bend", "punch.fy", 40_000),
    ("holed-plate", "upper_pin.fy", 80_000),
]


def race(scratch: Path, repeats: int, case: tuple[str, str, int], *settings: str) -> None:
    name, column, ramp = case
    deck = PROBLEMS / f"{name}.toml"
    adaptive = fastest(repeats, deck, scratch / "adaptive", *settings)
    ramping = [f"analysis.ramp_iterations={ramp}"] if ramp else []
    relaxed = fastest(
        1, deck, scratch / "relaxed", "analysis.method=relaxation", *ramping, *settings
    )
    times = f"adaptive {adaptive.seconds:6.2f} s   relaxation {relaxed.seconds:7.2f} s"
    excess = relaxed.peak(column) / adaptive.peak(column) - 1
    ratio = relaxed.seconds / adaptive.seconds
    print(f"  {name:18}{times}   ratio {ratio:5.1f}   its peak {excess:+.1%}", flush=True)


def compare(scratch: Path, quick: bool, repeats: int) -> None:
    print("\nAdaptive against relaxation")
    for case in [("plate-with-hole", "top.fy", 1000)] if quick else CASES:
        race(scratch, repeats, case)


def refine(scratch: Path) -> None:
    """The ramp is as long as it must be to overshoot the peak by as much as the coarser one."""
    print("\nThe same at half the spacing")
    race(scratch, 1, ("three-point-bend", "punch.fy", 128_000), "h=0.6e-3")
