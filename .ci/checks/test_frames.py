"""meshio and VTK read the frames, and find in the last one exactly what points.csv holds."""

from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

from exported import read_columns


def frames(folder: Path) -> list[Path]:
    entries = list(ElementTree.parse(folder / "results.pvd").iter("DataSet"))
    times = [float(entry.attrib["timestep"]) for entry in entries]
    assert times == sorted(set(times))
    return [folder / entry.attrib["file"] for entry in entries]


@pytest.mark.parametrize("run", ["fracture", "solid_3d", "equation"])
def test_meshio_reads_every_frame(run: str, request: pytest.FixtureRequest) -> None:
    folder = request.getfixturevalue(run)
    assert frames(folder) == sorted(folder.glob("*.vtu"))
    last = [meshio.read(frame) for frame in frames(folder)][-1]
    positions = read_columns(folder / "points.csv", "")
    dimension = positions.shape[1]
    np.testing.assert_array_equal(last.points[:, :dimension], positions)
    displacement = last.point_data["displacement"][:, :dimension]
    np.testing.assert_array_equal(displacement, read_columns(folder / "points.csv", "u"))


def test_frames_follow_the_particles(particles: Path) -> None:
    meshes = [meshio.read(frame) for frame in frames(particles)]
    fronts = [mesh.points[:, 0].max() for mesh in meshes]
    assert fronts[0] < fronts[1] < fronts[2]
    table = particles / "points.csv"
    np.testing.assert_array_equal(meshes[-1].points[:, :2], read_columns(table, ""))
    np.testing.assert_array_equal(
        meshes[-1].point_data["velocity"][:, :2], read_columns(table, "v")
    )


def test_frames_hold_the_solid_and_then_the_gas(gas: Path) -> None:
    last = [meshio.read(frame) for frame in frames(gas)][-1]
    for flag, table in enumerate([gas / "points.csv", gas / "gas.csv"]):
        own = last.point_data["gas"] == flag
        np.testing.assert_array_equal(last.points[own, :2], read_columns(table, ""))
        velocity = last.point_data["velocity"][own, :2]
        np.testing.assert_array_equal(velocity, read_columns(table, "v"))
    assert not last.point_data["displacement"][last.point_data["gas"] == 1].any()


def test_vtk_finds_the_stress_in_its_own_order(solid_3d: Path) -> None:
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(frames(solid_3d)[-1]))
    reader.Update()
    grid = reader.GetOutput()
    table = np.genfromtxt(solid_3d / "points.csv", delimiter=",", names=True)
    assert grid.GetNumberOfCells() == table.size
    for name in ["displacement", "damage", "energy_density"]:
        assert grid.GetPointData().HasArray(name)
    stress = np.column_stack([table[name] for name in ["sxx", "syy", "szz", "sxy", "syz", "sxz"]])
    np.testing.assert_array_equal(vtk_to_numpy(grid.GetPointData().GetArray("stress")), stress)
