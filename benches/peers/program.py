"""Runs the release build of peristat as a user would."""

import csv
import json
import os
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
PROBLEMS = ROOT / "problems"
BINARY = Path(os.environ.get("PERISTAT", ROOT / "target" / "release" / "peristat"))


@dataclass(frozen=True)
class Finished:
    """Where a command left its files, and what the whole process took."""

    folder: Path
    seconds: float
    mebibytes: float

    @property
    def summary(self) -> dict[str, Any]:
        return dict(json.loads((self.folder / "summary.json").read_text()))

    def magnitudes(self, column: str) -> list[float]:
        with (self.folder / "history.csv").open() as file:
            return [abs(float(row[column])) for row in csv.DictReader(file)]

    def peak(self, column: str) -> float:
        return max(self.magnitudes(column))


def peristat(
    command: str,
    deck: Path,
    folder: Path,
    *settings: str,
    threads: int = 1,
    ranks: int = 1,
    binary: Path = BINARY,
) -> Finished:
    """Runs one command, with each setting given to --set. The memory is the largest process's."""
    arguments = ["mpirun", "--oversubscribe", "-n", str(ranks)] if ranks > 1 else []
    arguments += [str(binary), command, str(deck), "-o", str(folder), "--quiet"]
    arguments += [f"--threads={threads}", *(f"--set={setting}" for setting in settings)]
    start = time.perf_counter()
    with subprocess.Popen(arguments, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if status != 0:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), arguments)
    return Finished(folder, seconds, usage.ru_maxrss / 1024)


def fastest(repeats: int, deck: Path, folder: Path, *settings: str, threads: int = 1) -> Finished:
    """The best of some runs that write no frames."""
    settings = ("output.frames=0", *settings)
    runs = (peristat("run", deck, folder, *settings, threads=threads) for _ in range(repeats))
    return min(runs, key=lambda run: run.seconds)
