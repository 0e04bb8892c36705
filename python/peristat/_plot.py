"""A result's curve and field, drawn with matplotlib."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, cast

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ._types import Columns, Curve

SQUARE = np.array([[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]])


def draw(
    title: str, curves: list[Curve], points: Columns, field: str | None, axes: Sequence[Axes] | None
) -> Figure:
    label, values = _field(points, field)
    panels = 2 if curves else 1
    if axes is None:
        size = (5.5 * panels, 4)
        figure, grid = plt.subplots(1, panels, figsize=size, squeeze=False, layout="constrained")
        figure.suptitle(title)
        axes = list(grid[0])
    if len(axes) != panels:
        raise ValueError(f"this result is drawn on {panels} axes, not {len(axes)}")
    if curves:
        _draw_curves(axes[0], curves)
    _draw_field(axes[-1], points, label, values)
    return cast(Figure, axes[0].figure)


def _field(points: Columns, name: str | None) -> tuple[str, NDArray[Any]]:
    if name is None and "damage" in points and points["damage"].any():
        name = "damage"
    elif name is None and "uy" in points:
        components = [points[key] for key in ("ux", "uy", "uz") if key in points]
        return "displacement", np.linalg.norm(components, axis=0)
    elif name is None:
        name = next(key for key in points if key not in ("x", "y", "z", "volume"))
    if name not in points:
        raise KeyError(f"the points have no column {name!r}; use one of {', '.join(points)}")
    return name, points[name]


def _draw_curves(axes: Axes, curves: list[Curve]) -> None:
    (x_label, x), (y_label, y) = curves[0]
    axes.plot(x, y, label="computed", zorder=3)
    for number, ((_, x), (label, y), *edge) in enumerate(curves[1:], 1):
        if edge:
            axes.fill_between(x, y, edge[0][1], color=f"C{number}", alpha=0.25, lw=0, label=label)
        else:
            axes.plot(x, y, "--", color=f"C{number}", label=label)
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.ticklabel_format(scilimits=(-3, 4))
    if len(curves) > 1:
        axes.legend()


def _draw_field(axes: Axes, points: Columns, label: str, values: NDArray[Any]) -> None:
    positions = np.column_stack([points[axis] for axis in "xyz" if axis in points])
    count, dimension = positions.shape
    if dimension == 1:
        order = np.argsort(points["x"])
        axes.plot(points["x"][order], values[order])
        axes.set(xlabel="x", ylabel=label)
        return
    # Volumes hold the thickness, so the distance to the neighbours gives the cells their scale.
    sizes = points["volume"] ** (1 / dimension)
    distances, _ = KDTree(positions).query(positions, [2, min(dimension + 2, count)])
    # A node on the boundary has half a cell.
    sizes = np.maximum(sizes * np.median(distances[:, 1] / sizes), distances[:, 0])
    # In 3D the view is along z, and the largest value behind each place lies on top.
    order = np.argsort(np.abs(values), kind="stable")
    corners = positions[order, np.newaxis, :2] + sizes[order, np.newaxis, np.newaxis] * SQUARE
    cells = PolyCollection(list(corners), array=values[order], antialiased=False, rasterized=True)
    axes.add_collection(cells)
    axes.set(xlabel="x", ylabel="y", aspect="equal")
    axes.autoscale(tight=True)
    extent = np.ptp(positions, axis=0)
    is_wide = extent[0] > 1.5 * extent[1]
    axes.figure.colorbar(cells, ax=axes, label=label, location="bottom" if is_wide else "right")
