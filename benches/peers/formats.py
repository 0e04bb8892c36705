"""What consistent springs and calibrated laws cost: each deck against itself in format 1."""

from pathlib import Path

from program import PROBLEMS, ROOT, fastest
from scaling import CUBE

VALIDATION = ROOT / "validation"
# Each deck with the settings that make it crack in both formats.
FRACTURE: list[tuple[Path, list[str]]] = [
    (PROBLEMS / "concrete-beam.toml", []),
    (PROBLEMS / "l-panel.toml", []),
    (VALIDATION / "cohesive-beams.toml", []),
    (VALIDATION / "griffith-turned.toml", ["pull=0.025"]),
    (VALIDATION / "compact-tension.toml", ["displacement.2.y=0.6*t"]),
]


def race(scratch: Path, repeats: int, deck: Path, *settings: str) -> None:
    old, new = (
        fastest(repeats, deck, scratch / "formats", f"format={number}", *settings)
        for number in (1, 2)
    )
    times = f"{new.seconds:6.2f} s, {new.seconds / old.seconds:.2f} times"
    memory = f"{new.mebibytes:5.0f} MiB, {new.mebibytes / old.mebibytes:.2f} times"
    print(f"  {deck.stem:18}{times}{memory}", flush=True)


def compare(scratch: Path, quick: bool, repeats: int) -> None:
    print("\nFormat 2 against format 1, on one thread")
    for deck, settings in FRACTURE[: 1 if quick else None]:
        race(scratch, repeats, deck, *settings)
    race(scratch, 1, CUBE, "h=1/20" if quick else "h=1/100")
