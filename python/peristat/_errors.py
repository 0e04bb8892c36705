"""What can go wrong."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._result import Result


class Error(Exception):
    """The base of peristat's exceptions."""


class DeckError(Error, ValueError):
    """The input is wrong: the command's exit status 2. The message quotes the deck."""

    place: str
    """The setting at fault, such as ``material.1.youngs_modulus``, or a file and line."""

    def __init__(self, message: str, place: str = "") -> None:
        super().__init__(message)
        self.place = place


class SolverError(Error, RuntimeError):
    """The run ended early: the command's exit status 1."""

    result: Result | None = None
    """Every step that was finished; None if the model was never built."""


class OutputError(SolverError):
    """A result could not be written."""


class InternalError(Error, RuntimeError):
    """A fault in peristat itself. The model cannot go on, but others can."""


class DeckWarning(UserWarning):
    """Something that was accepted, and may spoil the study."""
