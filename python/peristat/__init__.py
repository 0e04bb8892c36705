"""Implicit, quasi-static peridynamics: from a deck to a load curve and a crack.

`run` solves a deck, which is a TOML file or a dict of the same shape::

    result = peristat.run("beam.toml", set={"h": 2e-3})
    result.history["punch.fy"], result.points["damage"], result.summary["peak_force"]

A `Model` takes one step at a time, and gives its tangent stiffness.
"""

from ._errors import DeckError, DeckWarning, Error, InternalError, OutputError, SolverError
from ._model import Model, points, run
from ._native import VERSION
from ._result import Result

__version__ = VERSION
__all__ = [
    "DeckError",
    "DeckWarning",
    "Error",
    "InternalError",
    "Model",
    "OutputError",
    "Result",
    "SolverError",
    "points",
    "run",
]

# Tracebacks and pickles name them where users find them.
for _name in __all__:
    globals()[_name].__module__ = __name__
