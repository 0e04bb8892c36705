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


def independent_gain(scratch: Path, alone: float, spacing: str) -> float:
    """The gain of two processes that share nothing, over doing their work in turn."""
    start = time.perf_counter()
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda name: fastest(1, CUBE, scratch / name, spacing), "ab"))
    return 2 * alone / (time.perf_counter() - start)


def has_mpi() -> bool:
    if not shutil.which("mpirun"):
        return False
    listing = subprocess.run(
        ["mpirun", "--oversubscribe", "-n", "2", BINARY, "example"],
        capture_output=True,
        check=False,
    )
    return b"among ranks" in listing.stderr


def with_cores(scratch: Path, quick: bool) -> None:
    spacing = "h=1/20" if quick else "h=1/100"
    one, two = (fastest(1, CUBE, scratch / "cores", spacing, threads=n) for n in (1, 2))
    print(f"\nThe cube on one core takes {one.seconds:.2f} s and {one.mebibytes:.0f} MiB")
    print(f"  two independent processes gain {independent_gain(scratch, one.seconds, spacing):.2f}")
    print(f"  two threads gain {one.seconds / two.seconds:.2f}")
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
