"""Fracture against two finite element codes: whole processes on one thread, each with its error."""

import re
import subprocess
import sys
import time
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from program import ROOT, fastest


@dataclass(frozen=True)
class Race:
    title: str
    # The rival's package, and the script beside this one that runs it.
    package: str
    script: str
    deck: Path
    column: str
    # The peak load by validation/reference.
    reference: float
    settings: list[str]
    variants: list[list[str]]


RACES = [
    Race(
        "A notched beam, against OOFEM's crack band",
        "oofem",
        "crack_band.py",
        Path(__file__).with_name("beam.toml"),
        "punch.fy",
        5506,
        [],
        [["domain.coarsen=1"], ["domain.coarsen=4"]],
    ),
    Race(
        "Miehe's plate, against EasyFEA's phase field",
        "EasyFEA",
        "phase_field.py",
        ROOT / "validation" / "griffith-miehe.toml",
        "top.fy",
        644.7,
        ["displacement.2.y=0.008*t", "analysis.steps=80"],
        [["h=0.01"], ["h=0.02"], ["h=0.05"]],
    ),
]


def rival(scratch: Path, script: str) -> tuple[float, float]:
    """Its time and its peak load."""
    command = [sys.executable, str(Path(__file__).with_name(script))]
    start = time.perf_counter()
    printed = subprocess.run(command, cwd=scratch, capture_output=True, check=True).stdout
    return time.perf_counter() - start, float(re.findall(rb"peak (\S+)", printed)[-1])


def compare(scratch: Path, repeats: int) -> None:
    for race in RACES:
        print(f"\n{race.title}")
        if not find_spec(race.package):
            print(f"  It is skipped: {race.package} is not installed.")
            continue
        seconds, peak = rival(scratch, race.script)
        print(f"  {race.package:28}{seconds:6.2f} s   error {peak / race.reference - 1:+6.1%}")
        for variant in race.variants:
            run = fastest(repeats, race.deck, scratch / "race", *race.settings, *variant)
            error = run.peak(race.column) / race.reference - 1
            line = f"  peristat, {' '.join(variant):18}{run.seconds:6.2f} s   error {error:+6.1%}"
            print(f"{line}   ratio {seconds / run.seconds:5.1f}", flush=True)
