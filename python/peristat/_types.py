"""The shapes in which results are held."""

from typing import Any

from numpy.typing import NDArray

Columns = dict[str, NDArray[Any]]
# The label and the values of x, and then those of y: two of them for a band.
Curve = list[tuple[str, NDArray[Any]]]
