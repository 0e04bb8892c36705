"""Running a deck, whole or a step at a time."""

from __future__ import annotations

import functools
import json
import logging
import operator
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from types import FrameType
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _deck, _native
from ._deck import Deck, Path
from ._errors import DeckWarning, SolverError
from ._result import Result
from ._types import Columns

if TYPE_CHECKING:
    from scipy.sparse import csr_array
    from typing_extensions import Self

# The columns of a history that count.
WHOLE = ("step", "iterations", "broken_bonds")
MAX_THREADS = 1024


def run(
    deck: Deck,
    set: Mapping[str, Any] | None = None,
    output: Path | None = None,
    *,
    threads: int | None = None,
    resume: bool = False,
) -> Result:
    """Solves a deck, as ``peristat run`` does. Other Python threads run meanwhile.

    Args:
        deck: A TOML file, or a dict of the same shape. In a dict, a condition may be an array of
            booleans over the `points`, and ``domain`` may hold ``positions`` and ``volumes``.
        set: Overrides, as after ``--set``: ``{"h": 2e-3, "analysis.steps": 50}``.
        output: The folder for the command's files. With None, no file is written.
        threads: How many to solve with; by default all cores. No result depends on it.
        resume: Whether to go on from the checkpoint in `output`.

    Raises:
        DeckError: The input is wrong.
        SolverError: The run ended early. Its ``result`` holds the finished steps.
    """
    with Model(deck, set, output, threads=threads, resume=resume) as model:
        return model.run()


def points(deck: Deck, set: Mapping[str, Any] | None = None) -> Columns:
    """The ``x``, ``y``, ``z`` and ``volume`` of a deck's points, to make conditions from.

    Nothing is built, so the deck needs no more than its ``domain`` and what that refers to.
    """
    return _columns(_deck.load(deck, set).points())


class Model:
    """A deck that is built, and is solved one row of its history at a time.

    It takes the arguments of `run`. After Ctrl-C or a `SolverError` it stands at its last row,
    and can be read or stepped again. A ``with`` block closes it.
    """

    def __init__(
        self,
        deck: Deck,
        set: Mapping[str, Any] | None = None,
        output: Path | None = None,
        *,
        threads: int | None = None,
        resume: bool = False,
    ) -> None:
        if threads is not None and not 1 <= operator.index(threads) <= MAX_THREADS:
            raise ValueError(f"threads must be from 1 to {MAX_THREADS}, or None for all cores")
        if resume and output is None:
            raise ValueError("resume needs the folder of the run as `output`")
        self._job = _native.Job(_deck.load(deck, set), threads, output, resume)
        for note in self._job.notes():
            _note_once(note)
        self._warn()

    def steps(self) -> Iterator[dict[str, Any]]:
        """Solves for each further row, the first being that of t = 0, and yields it by column."""
        while True:
            with self._solving():
                step = self._job.step()
            if step is None:
                return
            numbers, method = step
            row: dict[str, Any] = {
                name: int(value) if name in WHOLE and value.is_integer() else value
                for name, value in numbers
            }
            yield row if method is None else {**row, "method": method}

    def run(self) -> Result:
        """Solves to the end, and returns the result."""
        with self._solving():
            self._job.finish()
        return self.result()

    def tangent(self) -> csr_array:
        """The tangent stiffness at the last row, before constraints. The run goes on unchanged.

        Unknowns run x, y, z within each of the `points`, as ``peristat export`` orders them. The
        row's damage is accepted, so a softened bond has the stiffness with which it would unload.
        """
        from scipy.sparse import csr_array

        entries, *indices = self._job.tangent()
        columns, starts = (np.frombuffer(data, dtype=np.intp) for data in indices)
        return csr_array((np.frombuffer(entries), columns, starts), shape=(len(starts) - 1,) * 2)

    @property
    def history(self) -> Columns:
        """The rows so far, by column."""
        numbers, methods = self._job.history()
        history = _columns(numbers)
        for name in WHOLE:
            if name in history and np.isfinite(history[name]).all():
                history[name] = history[name].astype(np.int64)
        return history if methods is None else {**history, "method": np.array(methods, dtype=str)}

    @property
    def points(self) -> Columns:
        """The fields at the last row, by column."""
        return _columns(self._job.fields())

    @property
    def gas(self) -> Columns | None:
        """The gas at the last row, by column, if the deck has one."""
        columns = self._job.gas()
        return None if columns is None else _columns(columns)

    @property
    def summary(self) -> dict[str, Any]:
        """How the run stands, as in summary.json."""
        summary: dict[str, Any] = json.loads(self._job.summary())
        return summary

    def result(self) -> Result:
        """The run as it stands now. Further steps do not change it."""
        svg, png = self._job.pictures()
        curves = [[(name, np.frombuffer(data)) for name, data in c] for c in self._job.curves()]
        title = self._job.title()
        history, points, summary = self.history, self.points, self.summary
        return Result(title, history, points, summary, curves, svg, bytes(png), self.gas)

    def write(self, folder: Path) -> None:
        """Writes the files of the run so far, with a checkpoint unless it is complete."""
        with self._solving():
            self._job.write(folder)

    def close(self) -> None:
        """Frees its memory and its folder."""
        self._job.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _repr_html_(self) -> str:
        return self.result()._repr_html_()

    @contextmanager
    def _solving(self) -> Iterator[None]:
        try:
            yield
        except SolverError as error:
            error.result = self.result()
            self._warn()
            raise
        self._warn()

    def _warn(self) -> None:
        for text in self._job.new_warnings():
            warnings.warn(text.rstrip(), DeckWarning, stacklevel=_depth_of_caller())


def _columns(columns: list[tuple[str, bytearray]]) -> Columns:
    return {name: np.frombuffer(data) for name, data in columns}


@functools.cache
def _note_once(note: str) -> None:
    logging.getLogger("peristat").warning("note: %s", note)


def _depth_of_caller() -> int:
    """The stack level, as seen from `Model._warn`, of the user's own line."""
    frame: FrameType | None = sys._getframe(1)
    depth = 1
    while frame and frame.f_globals.get("__name__") in (__name__, "contextlib"):
        frame, depth = frame.f_back, depth + 1
    return depth
