"""Times peristat beside LAMMPS, OOFEM, EasyFEA, PyAMG, CHOLMOD and its own relaxation, and as it scales.

    cargo build --release && python3 benches/peers/compare.py

A peer that is not installed is skipped. On Debian:

    apt-get install lammps libsuitesparse-dev libopenblas0
    CPPFLAGS=-I/usr/include/suitesparse pip install pyamg 'scikit-sparse<0.5'
    pip install oofem easyfea pypardiso
"""

import argparse
import os
import tempfile
from importlib.util import find_spec
from pathlib import Path

import coarsening
import explicit
import formats
import relaxation
import rigs
import rivals
import scaling
from program import BINARY, PROBLEMS, peristat

PARTS = [
    "process",
    "points",
    "cores",
    "formats",
    "rigs",
    "relaxation",
    "refined",
    "beams",
    "impact",
    "large",
    "rivals",
    "explicit",
    "linear",
]


def whole_process(scratch: Path, repeats: int) -> None:
    settings = ["material.model=lps", "material.poisson_ratio=0.25"]
    deck = PROBLEMS / "cantilever-3d.toml"
    runs = [peristat("run", deck, scratch / "lps", *settings) for _ in range(repeats)]
    seconds, mebibytes = min(run.seconds for run in runs), max(run.mebibytes for run in runs)
    print("\ncantilever-3d with lps, whole process")
    print(f"  peristat {seconds:.2f} s and {mebibytes:.0f} MiB")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--only", choices=PARTS, nargs="+", help="run just these parts")
    parser.add_argument("--quick", action="store_true", help="small sizes, to see that it works")
    parser.add_argument("--repeats", type=int, default=3, help="the best of so many runs counts")
    options = parser.parse_args()
    if not BINARY.exists():
        parser.error(f"there is no {BINARY}; run `cargo build --release` first")
    parts = options.only or PARTS
    repeats = 1 if options.quick else options.repeats
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        # First, because a child's peak memory is never reported as less than its parent's.
        if "process" in parts:
            whole_process(scratch, repeats)
        if "points" in parts:
            scaling.with_points(scratch, options.quick)
        if "cores" in parts:
            scaling.with_cores(scratch, options.quick, repeats)
        if "formats" in parts:
            formats.compare(scratch, options.quick, repeats)
        if "rigs" in parts:
            rigs.compare(scratch, options.quick, repeats)
        if "relaxation" in parts:
            relaxation.compare(scratch, options.quick, repeats)
        if "refined" in parts and not options.quick:
            relaxation.refine(scratch)
        if "beams" in parts:
            coarsening.beams(scratch, options.quick)
        if "impact" in parts and not options.quick:
            coarsening.impact(scratch)
        if "large" in parts and not options.quick:
            coarsening.large(scratch)
        if "rivals" in parts and not options.quick:
            rivals.compare(scratch, repeats)
        if "explicit" in parts:
            explicit.compare(scratch, 14 if options.quick else 40, repeats)
        if "linear" in parts and not find_spec("scipy"):
            print("\nThe linear solve is skipped: SciPy is not installed.")
        elif "linear" in parts:
            # Only now, since BLAS fixes its number of threads as it is loaded.
            import linear

            linear.compare(scratch, options.quick, repeats)


if __name__ == "__main__":
    main()
