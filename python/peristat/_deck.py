"""From a path or a dict, with its overrides, to a deck.

A dict is written out as TOML, so that it means what a file would and errors have a line to quote.
No writer of TOML is in the standard library, and none would set the arrays aside.
"""

from __future__ import annotations

import json
import numbers
import os
import re
from collections.abc import Mapping
from typing import Any, Union

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._errors import DeckError

Path = Union[str, "os.PathLike[str]"]
Deck = Union[Path, Mapping[str, Any]]

POINT_ARRAYS = ("positions", "volumes")
# Far deeper than any deck, so that only a dict which holds itself is refused.
MAX_DEPTH = 32


def load(deck: Deck, overrides: Mapping[str, Any] | None) -> _native.Deck:
    writer = _Writer()
    if isinstance(deck, Mapping):
        loaded = _of_mapping(deck, writer)
    elif isinstance(deck, (str, os.PathLike)):
        loaded = _native.Deck.read(deck)
    else:
        raise TypeError(f"a deck is a path or a dict, not {type(deck).__name__}")
    for key, value in (overrides or {}).items():
        # A string stands as it would after `--set KEY=`.
        loaded = loaded.set(key, value if isinstance(value, str) else writer.value(value, key))
    for name, flags in writer.masks.items():
        loaded = loaded.with_mask(name, flags)
    return loaded


def _of_mapping(deck: Mapping[str, Any], writer: _Writer) -> _native.Deck:
    domain = deck.get("domain")
    if not isinstance(domain, Mapping) or all(domain.get(key) is None for key in POINT_ARRAYS):
        return _native.Deck.from_text(writer.document(deck))
    rest = {key: value for key, value in domain.items() if key not in POINT_ARRAYS}
    loaded = _native.Deck.from_text(writer.document({**deck, "domain": rest}))
    given, volumes = (_numbers(domain.get(key), f"domain.{key}") for key in POINT_ARRAYS)
    if given is None:
        raise _refusal("domain.volumes", "there are no positions for them", "give `positions` too")
    given = given[:, np.newaxis] if given.ndim == 1 else given
    if given.ndim != 2 or not 1 <= given.shape[1] <= 3:
        cure = "give a row of 1, 2 or 3 coordinates for each point"
        raise _refusal("domain.positions", f"this array has the shape {given.shape}", cure)
    positions = np.zeros((len(given), 3))
    positions[:, : given.shape[1]] = given
    if volumes is not None and volumes.ndim == 0:
        volumes = np.full(len(given), volumes)
    return loaded.with_points(positions.tobytes(), None if volumes is None else volumes.tobytes())


def _numbers(value: object, place: str) -> NDArray[np.float64] | None:
    try:
        return None if value is None else np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise _refusal(place, f"this is no array of numbers ({error})", "give one") from None


def _refusal(place: str, cause: str, cure: str) -> DeckError:
    return DeckError(f"error: {place}: {cause}\n  = help: {cure}", place)


class _Writer:
    """Writes TOML, with a name in the place of each array of booleans. None leaves a key out."""

    def __init__(self) -> None:
        self.masks: dict[str, bytes] = {}

    def document(self, deck: Mapping[str, Any]) -> str:
        plain, sections = {}, []
        for key, value in deck.items():
            if isinstance(value, Mapping):
                sections.append([f"[{_key(key)}]", *self.entries(value, key)])
            elif _is_list_of(value, Mapping):
                for number, table in enumerate(value, 1):
                    sections.append([f"[[{_key(key)}]]", *self.entries(table, f"{key}.{number}")])
            else:
                plain[key] = value
        blocks = [self.entries(plain, ""), *sections]
        return "\n\n".join("\n".join(lines) for lines in blocks if lines) + "\n"

    def entries(self, table: Mapping[str, Any], path: str, depth: int = 0) -> list[str]:
        return [
            f"{_key(key)} = {self.value(value, f'{path}.{key}'.lstrip('.'), depth + 1)}"
            for key, value in table.items()
            if value is not None
        ]

    def value(self, value: object, place: str, depth: int = 0) -> str:
        if depth > MAX_DEPTH:
            raise _refusal(place.split(".")[0], "this nests without end", "take it out of itself")
        if _is_list_of(value, (bool, np.bool_)) or hasattr(value, "__array__"):
            array = np.asarray(value)
            if array.dtype == np.bool_ and array.ndim == 1:
                name = f"_mask_{len(self.masks) + 1}"
                self.masks[name] = array.tobytes()
                return _string(name)
            value = array.tolist()
        if isinstance(value, bool):
            return str(value).lower()
        if isinstance(value, numbers.Integral):
            return str(int(value))
        if isinstance(value, numbers.Real):
            return repr(float(value))
        if isinstance(value, (str, os.PathLike)):
            return _string(os.fspath(value))
        if isinstance(value, Mapping):
            return f"{{ {', '.join(self.entries(value, place, depth))} }}"
        if isinstance(value, (list, tuple)):
            items = (self.value(item, f"{place}.{n}", depth + 1) for n, item in enumerate(value, 1))
            return f"[{', '.join(items)}]"
        raise _refusal(
            place,
            f"a deck cannot hold a {type(value).__name__}",
            "give a number, an expression in a string, a list, a dict or an array of booleans",
        )


def _is_list_of(value: object, kind: type | tuple[type, ...]) -> bool:
    items = value if isinstance(value, (list, tuple)) else []
    return len(items) > 0 and all(isinstance(item, kind) for item in items)


def _key(key: object) -> str:
    return str(key) if re.fullmatch(r"[A-Za-z0-9_-]+", str(key)) else _string(str(key))


def _string(text: str) -> str:
    # TOML has all of JSON's escapes, and wants one more.
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
