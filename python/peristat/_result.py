"""What a run has given."""

from __future__ import annotations

import base64
import html
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from ._types import Columns, Curve

if TYPE_CHECKING:
    from collections.abc import Sequence

    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A run as far as it came. It holds no model, and can be pickled."""

    title: str
    history: Columns
    """The columns of history.csv by name, such as ``"punch.fy"``."""
    points: Columns
    """The columns of points.csv at the last row, such as ``"damage"``, and those that frames add."""
    summary: dict[str, Any]
    """What summary.json holds."""
    _curves: list[Curve]
    _curve_svg: str | None
    _field_png: bytes
    gas: Columns | None = None
    """The columns of gas.csv at the last row, if a gas loads the solid."""

    @property
    def curve(self) -> tuple[NDArray[Any], NDArray[Any]] | None:
        """The x and y of curve.svg: by default the displacement and the force of the loaded set."""
        return (self._curves[0][0][1], self._curves[0][1][1]) if self._curves else None

    def plot(self, field: str | None = None, axes: Sequence[Axes] | None = None) -> Figure:
        """Draws the curve and a field with matplotlib, and returns the figure.

        Args:
            field: A column of `points`. By default the damage if there is any, and otherwise
                the displacement or the solution.
            axes: Two to draw on, or one where there is no curve. By default those of a new figure.
        """
        try:
            from . import _plot
        except ImportError as error:
            raise ImportError("plot() needs matplotlib: pip install matplotlib") from error
        return _plot.draw(self.title, self._curves, self.points, field, axes)

    def __repr__(self) -> str:
        return f"<peristat.Result {self._describe()}>"

    def _describe(self) -> str:
        rows, summary = len(self.history["t"]), self.summary
        peak = f", peak force {summary['peak_force']:.5g}" if "peak_force" in summary else ""
        return f"{self.title!r}: {summary['status']}, {rows} rows, {summary['points']} points{peak}"

    def _repr_png_(self) -> bytes:
        return self._field_png

    def _repr_html_(self) -> str:
        pictures = [("svg+xml", (self._curve_svg or "").encode()), ("png", self._field_png)]
        images = "".join(
            f'<img style="max-width: 49%" src="data:image/{kind};base64,'
            f'{base64.b64encode(data).decode()}">'
            for kind, data in pictures
            if data
        )
        return f"<p>{html.escape(self._describe())}</p>{images}"
