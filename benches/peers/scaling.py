"""How a static solve scales with points, threads and MPI ranks."""

import shutil
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from program import BINARY, fastest, peristat

CUBE, PLATE = (Path(__file__).with_name(f"{name}.toml") for name in ("cube", "plate"))


def with_points(scratch: Path, quick: bool) -> None:
    print("\nA static solve on two threads")
    for deck, sides in [(CUBE, (46, 100)), (PLATE, (312, 1000))]:
        for side in sides:
            run = fastest(
                1, deck, scratch / "size", f"h=1/{side // 5 if quick else side}", threads=2
            )
            points, iterations = run.summary["points"], run.summary["work"]["linear_iterations"]
            line = f"  {deck.stem:6}{points:9} points{run.seconds:7.2f} s{run.mebibytes:7.0f} MiB"
            print(f"{line}{iterations:4} iterations{1e6 * run.seconds / points:6.1f} us a point")


def at_once(scratch: Path, spacing: str) -> float:
    """The time of two processes that share nothing."""
    start = time.perf_counter()
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda name: fastest(1, CUBE, scratch / name, spacing), "ab"))
    return time.perf_counter() - start


def has_mpi() -> bool:
    if not shutil.which("mpirun"):
        return False
    listing = subprocess.run(
        ["mpirun", "--oversubscribe", "-n", "2", BINARY, "example"],
        capture_output=True,
        check=False,
    )
    return b"among ranks" in listing.stderr


def with_cores(scratch: Path, quick: bool, repeats: int) -> None:
    spacing = "h=1/20" if quick else "h=1/100"
    singles, threaded, pairs = [], [], []
    # In turns, so that a slow spell of the machine meets all three.
    for _ in range(repeats):
        singles.append(fastest(1, CUBE, scratch / "cores" / "one", spacing))
        threaded.append(fastest(1, CUBE, scratch / "cores" / "two", spacing, threads=2).seconds)
        pairs.append(at_once(scratch / "cores", spacing))
        shutil.rmtree(scratch / "cores")
    one = min(singles, key=lambda run: run.seconds)
    of_processes, of_threads = 2 * one.seconds / min(pairs), one.seconds / min(threaded)
    print(f"\nThe cube on one core takes {one.seconds:.2f} s and {one.mebibytes:.0f} MiB")
    print(f"  two independent processes gain {of_processes:.2f}")
    print(f"  two threads gain {of_threads:.2f}, or {of_threads / of_processes:.0%} of that")
    if not has_mpi():
        print("  MPI is skipped: it needs mpirun, and a build with --features mpi.")
        return
    for ranks in (2, 4):
        run = peristat("run", CUBE, scratch / "cores", spacing, "output.frames=0", ranks=ranks)
        memory, work = run.mebibytes / one.mebibytes, run.summary["work"]
        line = f"  {ranks} ranks gain {one.seconds / run.seconds:.2f}"
        print(
            f"{line}, in {work['linear_iterations']} iterations and {memory:.0%} of the memory each"
        )
