"""What meshio writes is read, or is named with a conversion that works."""

import re
import subprocess
import sys
from pathlib import Path

import meshio
import pytest

from program import BINARY, ROOT

DECK = "format = 2\ndomain.file = '{}'\nmaterial.youngs_modulus = 1\n"


def check(folder: Path, file: str) -> str:
    (folder / "deck.toml").write_text(DECK.format(file))
    command = [str(BINARY), "check", "deck.toml"]
    told = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    return told.stdout if told.returncode == 0 else told.stderr


@pytest.mark.parametrize(
    ("file", "kind"),
    [
        ("a.vtk", ""),
        ("a.mesh", "Medit"),
        ("a.su2", "SU2"),
        ("a.dat", "Tecplot"),
        ("a.vol", "Netgen"),
    ],
)
def test_the_block_arrives(file: str, kind: str, tmp_path: Path) -> None:
    block = meshio.read(ROOT / "tests" / "meshes" / "block-base64.vtu")
    hexahedra = [("hexahedron", block.cells_dict["hexahedron"])]
    meshio.Mesh(block.points, hexahedra).write(tmp_path / file)
    told = check(tmp_path, file)
    if kind:
        assert kind in told
        program, *arguments = re.findall("`(.*)`", told)[0].replace("FILE", file).split()
        subprocess.run(
            [Path(sys.executable).with_name(program), *arguments], cwd=tmp_path, check=True
        )
        told = check(tmp_path, arguments[-1])
    assert re.search(r"points +2\n.*volume +0.5\n", told, re.DOTALL), told
