"""The class legend: pixel values, names and colours."""

from __future__ import annotations

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..translation import tr
from .colours import UNCLASSIFIED_COLOUR as UNCLASSIFIED_COLOUR
from .colours import class_colours
from .colours import palette_colour as palette_colour

UNCLASSIFIED = "unclassified"

_LARGEST_VALUE = 2**31 - 1


@dataclass(frozen=True)
class LegendEntry:
    value: int
    name: str
    colour: str

    @property
    def rgb(self) -> tuple[int, ...]:
        return tuple(bytes.fromhex(self.colour[1:]))


@dataclass(frozen=True)
class Legend:
    """Classes in a fixed order. Methods work with a class's position, and files with its value."""

    entries: tuple[LegendEntry, ...]

    @classmethod
    def from_names(cls, names: Iterable[str], colours: Mapping[str, str] | None = None) -> Legend:
        """One class for each name, whatever its case, under its most common spelling.

        `colours` are the user's own, by name. Other classes are coloured by what their name means.
        """
        spelling: dict[str, str] = {}
        for name, _ in sorted(Counter(names).items(), key=lambda item: (-item[1], item[0])):
            spelling.setdefault(name.casefold(), name)
        numeric = all(re.fullmatch(r"-?[0-9]{1,18}", name) for name in spelling)
        ordered = sorted(spelling.values(), key=int if numeric else str.casefold)
        # Class 0 cannot keep its number, since 0 is nodata; it takes the next one free.
        own = {n: int(n) for n in ordered if numeric and 0 < int(n) <= _LARGEST_VALUE // 2}
        rest = [name for name in ordered if name not in own]
        values = {**own, **{n: v for v, n in enumerate(rest, max(own.values(), default=0) + 1)}}
        return cls.from_values({value: name for name, value in values.items()}, colours)

    @classmethod
    def from_values(
        cls, names: Mapping[int, str], colours: Mapping[str, str] | None = None
    ) -> Legend:
        values = sorted(names)
        ordered = [names[value] for value in values]
        return cls(tuple(map(LegendEntry, values, ordered, class_colours(ordered, colours))))

    def __len__(self) -> int:
        return len(self.entries)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(entry.name for entry in self.entries)

    @property
    def dtype(self) -> type:
        return np.min_scalar_type(max(entry.value for entry in self.entries)).type

    def pixel_values(self, positions: np.ndarray) -> np.ndarray:
        """The values to write for class positions, where -1 is nodata."""
        return np.array([*(entry.value for entry in self.entries), 0], self.dtype)[positions]

    def positions(self, names: Iterable[str]) -> np.ndarray:
        """Each name's position, whatever its case; -1 for a name that is not here."""
        known = {name.casefold(): position for position, name in enumerate(self.names)}
        return np.array([known.get(name.casefold(), -1) for name in names], np.int64)

    @property
    def colours(self) -> tuple[str, ...]:
        return tuple(entry.colour for entry in self.entries)

    def with_extra(self, name: str, colour: str) -> Legend:
        """With one more class at the end, unless it is here already."""
        if self.positions([name])[0] >= 0:
            return self
        value = max(entry.value for entry in self.entries) + 1
        return Legend((*self.entries, LegendEntry(value, name, colour)))

    def subset(self, positions: Iterable[int]) -> Legend:
        return Legend(tuple(self.entries[position] for position in positions))

    def to_json(self) -> list[dict[str, Any]]:
        return [{"value": e.value, "name": e.name, "colour": e.colour} for e in self.entries]

    @classmethod
    def from_json(cls, items: Sequence[Mapping[str, Any]]) -> Legend:
        entries = tuple(LegendEntry(int(i["value"]), str(i["name"]), i["colour"]) for i in items)
        if len({entry.value for entry in entries}) < max(1, len(entries)) or not all(
            0 < entry.value <= _LARGEST_VALUE and re.fullmatch("#[0-9a-f]{6}", entry.colour)
            for entry in entries
        ):
            raise ValueError("its legend is not valid")
        return cls(entries)


def class_name(value: object) -> str | None:
    """An attribute as a class name: trimmed, with `3.0` as `3`. None for an empty attribute."""
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return None
    text = unicodedata.normalize("NFC", " ".join(str(value).split()))
    text = "".join(char for char in text if unicodedata.category(char) not in ("Cc", "Cs"))
    whole = re.fullmatch(r"([+-]?[0-9]{1,18})(?:[.,]0*)?", text)
    return str(int(whole[1])) if whole else text or None


def refuse_measurements(
    texts: Iterable[str | None], field: str, source: str, whole_too: bool = False
) -> None:
    """Many different numbers are no classes. Whole ones may be codes, unless `whole_too`."""
    names = list(filter(None, map(class_name, texts)))
    try:
        numbers = {float(name.replace(",", ".")) for name in names}
    except ValueError:
        return
    are_whole = all(number.is_integer() for number in numbers)
    # Judgements: grades are few, and codes come again and again. A tree's value may be repeated.
    most = max(15, 0.3 * len(names)) if are_whole else min(25, max(8, 0.2 * len(names)))
    if (whole_too or not are_whole) and len(numbers) > most:
        raise InputError(
            tr(
                "“{field}” of {source} has {count:,} different numbers, so it holds measurements "
                "of a trait and not categories. Choose the categories, or sort the measurements "
                "into a few grades first. To estimate the numbers themselves, use Learn a trait "
                "(learntrait) for spectra, or Train estimator (trainestimator) for an image.",
                field=field,
                source=source,
                count=len(numbers),
            )
        )
