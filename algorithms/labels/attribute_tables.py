"""The class names and colours in the attribute table of another program's map."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from osgeo import gdal

from ..errors import InputError
from ..feedback import Feedback
from ..translation import tr
from ..vectors.features import read_features
from .legend import class_name

# A table may state what each column is for. Where it does not, the title tells.
_USUAL_TITLES = {
    gdal.GFU_MinMax: ("value", "pixel_?value", "id"),
    gdal.GFU_Min: ("(value_?)?min",),
    gdal.GFU_Max: ("(value_?)?max",),
    gdal.GFU_Red: ("red|r",),
    gdal.GFU_Green: ("green|g",),
    gdal.GFU_Blue: ("blue|b",),
    gdal.GFU_Name: (".*name.*", ".*(class|label|species|categor|klasse|essence|класс|пород).*"),
}
# ArcGIS counts its classes from 0, and keeps the codes of the training samples here.
_CODE_TITLE = "classvalue"
# A row for more values than 16 bits hold describes measurements, not classes.
_WIDEST_RANGE = 65536


@dataclass(frozen=True)
class ClassTable:
    """A value for each row in each of `columns`. `usages` has their titles by GDAL's field usage.

    Without a column of values, row 0 describes the value `first`, and so on.
    """

    columns: Mapping[str, Sequence[Any]]
    usages: Mapping[int, str]
    first: int = 0

    def names(self, labels: Collection[str]) -> dict[int, str]:
        """By value, from the column that has most of the `labels`, or else is meant for names."""
        wanted = {label.casefold() for label in labels}
        texts = {
            title: [class_name(cell) or "" for cell in cells]
            for title, cells in self.columns.items()
            if title == self.usages.get(gdal.GFU_Name)
            or any(map(_is_word, cells))
            or (title.casefold() == _CODE_TITLE and any(map(str.isdecimal, wanted)))
        }
        titled = self._titles(gdal.GFU_Name)

        def merit(title: str) -> tuple[int, int, bool]:
            cells = [text.casefold() for text in texts[title] if text]
            rank = len(titled) - titled.index(title) if title in titled else 0
            # A column of remarks would join the classes that share a remark.
            return len(wanted.intersection(cells)), rank, len(set(cells)) == len(cells)

        best = max(filter(lambda title: any(merit(title)), texts), key=merit, default=None)
        return {} if best is None else self._by_value(texts[best])

    def colours(self) -> dict[int, str]:
        """By value, as `#rrggbb`. Tables have them from 0 to 255, or from 0 to 1."""
        parts = [self._numbers(usage) for usage in (gdal.GFU_Red, gdal.GFU_Green, gdal.GFU_Blue)]
        levels = [level for part in parts for level in part]
        if not all(parts) or not all(0 <= level <= 255 for level in levels):
            return {}
        gain = 255 if max(levels) <= 1 else 1
        return self._by_value(
            ["#" + bytes(round(level * gain) for level in rgb).hex() for rgb in zip(*parts)]
        )

    def _by_value(self, cells: Sequence[str]) -> dict[int, str]:
        exact = self._numbers(gdal.GFU_MinMax)
        lows = exact or self._numbers(gdal.GFU_Min) or range(self.first, self.first + len(cells))
        highs = exact or self._numbers(gdal.GFU_Max) or lows
        found: dict[int, str] = {}
        for low, high, cell in zip(lows, highs, cells):
            if cell and high - low < _WIDEST_RANGE:
                # As in GDAL, a value on the border of two ranges belongs to the first.
                for value in range(math.ceil(low), math.floor(high) + 1):
                    found.setdefault(value, cell)
        return found

    def _titles(self, usage: int) -> list[str]:
        """The columns that may serve this use, the likeliest first."""
        stated = [self.usages[usage]] if usage in self.usages else []
        patterns = _USUAL_TITLES[usage]
        return stated + [t for p in patterns for t in self.columns if re.fullmatch(p, t, re.I)]

    def _numbers(self, usage: int) -> list[float]:
        columns = (self.columns[title] for title in self._titles(usage))
        return list(map(_number, next((c for c in columns if not any(map(_is_word, c))), ())))


def read_class_table(path: str, band: gdal.Band, feedback: Feedback) -> ClassTable:
    """From ArcGIS's file beside the map at `path`, or else from GDAL. It may have no columns."""
    for stem in (path, os.path.splitext(path)[0]):
        for side in filter(os.path.isfile, (f"{stem}.vat.dbf", f"{stem}.VAT.DBF")):
            try:
                columns = read_features(side, feedback=feedback).columns
            except InputError as error:
                raise InputError(
                    tr(
                        "The attribute table {path} cannot be read. Copy it again, or remove it.",
                        path=side,
                    )
                ) from error
            # Its rows are in no fixed order, so they mean nothing without their values.
            if any(title.casefold() == "value" for title in columns):
                return ClassTable(columns, {})
    table = band.GetDefaultRAT()
    if table is None:
        return ClassTable({}, {})
    cells: dict[str, list[str]] = {}
    usages: dict[int, str] = {}
    for at in range(table.GetColumnCount()):
        title = table.GetNameOfCol(at)
        cells[title] = [table.GetValueAsString(row, at) for row in range(table.GetRowCount())]
        usages.setdefault(table.GetUsageOfCol(at), title)
    is_binned, start, _ = table.GetLinearBinning()
    return ClassTable(cells, usages, math.ceil(start) if is_binned else 0)


def _number(cell: Any) -> float:
    try:
        return float(cell) if math.isfinite(float(cell)) else math.nan
    except (TypeError, ValueError):
        return math.nan


def _is_word(cell: Any) -> bool:
    """True of text that is neither a number nor a colour."""
    is_text = isinstance(cell, str) and bool(re.search(r"[^\W\d_]", cell))
    return is_text and math.isnan(_number(cell)) and not re.fullmatch("#[0-9a-fA-F]{6,8}", cell)
