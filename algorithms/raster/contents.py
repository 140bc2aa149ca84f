"""What a netCDF or HDF5 file holds, and the plain description that readers make of it."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from osgeo import gdal, gdal_array

from .arrays import Variable, open_root

X_NAMES = ("x", "lon", "longitude", "easting")
Y_NAMES = ("y", "lat", "latitude", "northing")
_DEEPEST_GROUP = 6
# Lists of bands, dates and coordinates are far shorter.
_LONGEST_LIST = 1_000_000


@dataclass(frozen=True)
class StatedBand:
    """What a file states of a band. `tags` become its metadata in GDAL."""

    name: str = ""
    scale: float = 1.0
    offset: float = 0.0
    nodata: float | None = None
    unit: str = ""
    tags: dict[str, Any] = field(default_factory=dict)

    def write_to(self, band: gdal.Band) -> None:
        band.SetDescription(self.name)
        band.SetScale(self.scale)
        band.SetOffset(self.offset)
        band.SetUnitType(self.unit)
        if self.nodata is not None:
            band.SetNoDataValue(self.nodata)
        for tag, value in self.tags.items():
            band.SetMetadataItem(tag, f"{value:.7g}" if isinstance(value, float) else str(value))


@dataclass(frozen=True)
class Slice:
    """One band of a variable, at `index` along its other axes."""

    variable: Variable
    index: tuple[int, ...]
    band: StatedBand


class Contents:
    """A file's arrays by their full names. Facts are found by names in lower case, with `_`."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.arrays: dict[str, gdal.MDArray] = {}
        self._groups: dict[str, gdal.Group] = {}
        self._attributes: dict[str, dict[str, Any]] = {}
        self._add(open_root(file), "")

    def _add(self, group: gdal.Group, path: str) -> None:
        self._groups[path] = group
        for name in group.GetMDArrayNames() or []:
            if array := group.OpenMDArray(name):
                self.arrays[f"{path}/{name}"] = array
        for name in group.GetGroupNames() or []:
            if path.count("/") < _DEEPEST_GROUP and (inner := group.OpenGroup(name)):
                self._add(inner, f"{path}/{name}")

    def attributes(self, name: str) -> dict[str, Any]:
        """Those of an array or a group; the root is called ""."""
        if name not in self._attributes:
            self._attributes[name] = {
                plain_name(each.GetName()): each.Read()
                for each in (self.arrays.get(name) or self._groups[name]).GetAttributes() or []
                if each.GetDataType().GetClass() != gdal.GEDTC_COMPOUND
            }
        return self._attributes[name]

    def named(self, pattern: str, near: str) -> list[str]:
        """The arrays whose own name matches, those that lie closest to `near` first."""
        found = [name for name in self.arrays if re.fullmatch(pattern, own_name(name))]
        groups = list(_upwards(near))
        return sorted(found, key=lambda name: [not name.startswith(f"{g}/") for g in groups])

    def facts(self, pattern: str, near: str) -> Iterator[np.ndarray]:
        """As flat arrays: attributes of the array `near`, other arrays, its groups' attributes."""
        for owner in _upwards(near):
            for name, value in self.attributes(owner).items():
                if re.fullmatch(pattern, name) and value is not None:
                    yield np.ravel(value)
            if owner == near:
                yield from map(self.values, self.named(pattern, near))

    def fact(self, pattern: str, near: str, default: Any = None) -> Any:
        """One number or text."""
        found = (each[0].item() for each in self.facts(pattern, near) if len(each) == 1)
        return next(found, default)

    def numbers(self, pattern: str, near: str, count: int) -> np.ndarray | None:
        found = (each for each in self.facts(pattern, near) if each.dtype.kind in "iuf")
        return next((each.astype(float) for each in found if len(each) == count), None)

    def values(self, name: str) -> np.ndarray:
        """All of a small array, flat; nothing of a large one."""
        array = self.arrays[name]
        kind = array.GetDataType().GetClass()
        if kind == gdal.GEDTC_COMPOUND or not 0 < array.GetTotalElementsCount() <= _LONGEST_LIST:
            return np.empty(0)
        if kind == gdal.GEDTC_STRING:
            return np.array([text or "" for text in array.Read() or []], str)
        values = array.ReadAsArray()
        return np.empty(0) if values is None else np.ravel(values)

    def shape(self, name: str) -> tuple[int, ...]:
        return tuple(axis.GetSize() for axis in self.arrays[name].GetDimensions() or [])

    def axis_names(self, name: str) -> list[str]:
        return [plain_name(axis.GetName()) for axis in self.arrays[name].GetDimensions() or []]

    def coordinates(self, name: str, axis: int) -> str | None:
        """The array that gives the values along an axis of another."""
        found = self.named(re.escape(self.axis_names(name)[axis]), name)
        return next((each for each in found if self.shape(each) == (self.shape(name)[axis],)), None)

    def images(self) -> list[str]:
        """The arrays of numbers that have two axes or more."""
        return [
            name
            for name, array in self.arrays.items()
            if array.GetDataType().GetClass() == gdal.GEDTC_NUMERIC
            and array.GetDimensionCount() > 1
            and array.GetTotalElementsCount()
        ]

    def variable(self, name: str, axes: Sequence[int]) -> Variable:
        """`axes` are those of the rows and the columns, which their names may put the other way."""
        array, names = self.arrays[name], self.axis_names(name)
        rows, columns = axes[::-1] if names[axes[0]] in X_NAMES else axes
        code = array.GetDataType().GetNumericDataType()
        dtype = np.dtype(gdal_array.GDALTypeCodeToNumericTypeCode(code))
        return Variable(name, self.shape(name), tuple(array.GetBlockSize()), dtype, rows, columns)


def plain_name(name: str) -> str:
    return name.lower().replace(" ", "_")


def own_name(full_name: str) -> str:
    return plain_name(full_name.rpartition("/")[2])


def _upwards(name: str) -> Iterator[str]:
    """An array or a group, and then the groups around it."""
    parts = name.split("/")
    return ("/".join(parts[:count]) for count in range(len(parts), 0, -1))
