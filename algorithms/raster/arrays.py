"""Reading bands from the arrays of a netCDF or HDF5 file, whatever the order of their axes."""

from __future__ import annotations

import math
import re
import threading
from collections import OrderedDict, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass

import numpy as np
from osgeo import gdal

from ..files.gdal_errors import quiet_gdal
from .grid import Window

# Many builds of HDF5 and netCDF allow one thread at a time, and the two share their state.
CONTAINER_LOCK = threading.RLock()
_CONTAINER_NAME = re.compile(r"(?i)^(NETCDF|HDF5):|\.(nc4?|h5|he5|hdf5?)$")
# These three are judgements: the most that is read at once, the size from which a compressed
# chunk is worth keeping for the next window, and the room for such chunks.
_LARGEST_READ = 64 << 20
_LARGE_CHUNK = 64 << 10
_KEPT_BYTES = 256 << 20


@dataclass(frozen=True)
class Variable:
    """An array by its full name. `rows` and `columns` are the positions of those two axes.

    `chunk` is 0 along an axis where it is unknown. `valid` is (lowest, highest, stand-in).
    """

    name: str
    shape: tuple[int, ...]
    chunk: tuple[int, ...]
    dtype: np.dtype
    rows: int
    columns: int
    valid: tuple[float, float, float] | None = None

    @property
    def other_axes(self) -> list[int]:
        return [at for at in range(len(self.shape)) if at not in (self.rows, self.columns)]

    @property
    def size(self) -> tuple[int, int]:
        return self.shape[self.rows], self.shape[self.columns]


@dataclass(frozen=True, eq=False)
class ArrayLayout:
    """Each band's variable, and its index along that variable's other axes."""

    bands: tuple[tuple[Variable, tuple[int, ...]], ...]
    bottom_up: bool = False
    # Outside the thread that loaded it, netCDF prints pages of diagnostics for each array that
    # it opens. GDAL's HDF5 driver reads the same files quietly, and opens them sooner.
    through_hdf5: bool = False


def lock_for(path: str) -> AbstractContextManager[object]:
    """To hold while a file is opened or read. Only netCDF and HDF5 files need it."""
    return CONTAINER_LOCK if _CONTAINER_NAME.search(path) else nullcontext()


def open_file(path: str, kind: int, options: Sequence[str] = ()) -> gdal.Dataset | None:
    """Raises RuntimeError with GDAL's complaint, unless that is about a container that did open.

    GDAL complains of metadata in a form that it does not expect, and we read those ourselves.
    """
    with quiet_gdal() as failures:
        dataset = gdal.OpenEx(path, kind | gdal.OF_VERBOSE_ERROR, open_options=list(options))
    if failures and not (dataset and _CONTAINER_NAME.search(path)):
        raise RuntimeError(failures[0])
    return dataset


def open_root(file: str, through_hdf5: bool = False) -> gdal.Group:
    dataset: gdal.Dataset = open_file(
        f"HDF5:{file}" if through_hdf5 else file, gdal.OF_MULTIDIM_RASTER
    )
    return dataset.GetRootGroup()


class OpenArrays:
    """The open files of one run, for all its threads. Read and drop it under `CONTAINER_LOCK`."""

    def __init__(self) -> None:
        self._roots: dict[str, gdal.Group] = {}
        self._arrays: dict[tuple[str, str], gdal.MDArray] = {}
        self._chunks: OrderedDict[Hashable, np.ndarray] = OrderedDict()
        self._kept_bytes = 0

    def read(
        self,
        file: str,
        layout: ArrayLayout,
        numbers: Sequence[int],
        window: Window,
        stored: np.ndarray,
    ) -> None:
        """Fill `stored`, (bands, rows, columns), with the pixels nearest to its own."""
        if file not in self._roots:
            self._roots[file] = open_root(file, layout.through_hdf5)
        rows = _nearest(window.row, window.height, stored.shape[1])
        columns = _nearest(window.column, window.width, stored.shape[2])
        if layout.bottom_up:
            rows, stored = layout.bands[0][0].size[0] - 1 - rows[::-1], stored[:, ::-1]
        together = defaultdict(list)
        for position, number in enumerate(numbers):
            variable, index = layout.bands[number - 1]
            steps = (variable.chunk[at] or variable.shape[at] for at in variable.other_axes)
            chunk = tuple(at // step for at, step in zip(index, steps))
            together[variable, chunk].append((position, *index))
        for (variable, _), members in together.items():
            positions, *indices = np.array(members, np.int64).T
            for down, across, values in self._pieces(file, variable, indices, rows, columns):
                stored[as_slice(positions), down, across] = values

    def _pieces(
        self,
        file: str,
        variable: Variable,
        indices: list[np.ndarray],
        rows: np.ndarray,
        columns: np.ndarray,
    ) -> Iterator[tuple[slice, slice, np.ndarray]]:
        """Parts of `rows` and `columns` with their values: chunk by chunk, or else in slabs."""
        axes = [*variable.other_axes, variable.rows, variable.columns]
        chunk = [variable.chunk[at] for at in axes]
        by_chunks = _LARGE_CHUNK < math.prod(chunk) * variable.dtype.itemsize <= _LARGEST_READ
        row_size = math.prod(int(np.ptp(each)) + 1 for each in (*indices, columns))
        slab = max(1, _LARGEST_READ // (row_size * variable.dtype.itemsize))
        height, width = chunk[-2:] if by_chunks else (slab, variable.size[1])
        for down in _runs((rows if by_chunks else rows - rows[0]) // height):
            for across in _runs(columns // width):
                wanted = [*indices, rows[down], columns[across]]
                if by_chunks:
                    start = [int(each[0]) // step * step for each, step in zip(wanted, chunk)]
                    values = self._chunk(file, variable, axes, start, chunk)
                else:
                    start = [int(each.min()) for each in wanted]
                    count = [int(np.ptp(each)) + 1 for each in wanted]
                    values = self._box(file, variable, axes, start, count)
                *layers, in_rows, in_columns = (each - at for each, at in zip(wanted, start))
                values = values[..., as_slice(in_rows), :][..., as_slice(in_columns)]
                yield down, across, values[tuple(layers)]

    def _chunk(
        self, file: str, variable: Variable, axes: list[int], start: list[int], chunk: list[int]
    ) -> np.ndarray:
        key = (file, variable.name, *start)
        if key not in self._chunks:
            count = [min(n, variable.shape[at] - first) for at, first, n in zip(axes, start, chunk)]
            self._chunks[key] = self._box(file, variable, axes, start, count)
            self._kept_bytes += self._chunks[key].nbytes
        self._chunks.move_to_end(key)
        while self._kept_bytes > _KEPT_BYTES and len(self._chunks) > 1:
            self._kept_bytes -= self._chunks.popitem(last=False)[1].nbytes
        return self._chunks[key]

    def _box(
        self, file: str, variable: Variable, axes: list[int], start: list[int], count: list[int]
    ) -> np.ndarray:
        """`start`, `count` and the result have their axes in the order of `axes`."""
        if (key := (file, variable.name)) not in self._arrays:
            self._arrays[key] = self._roots[file].OpenMDArrayFromFullname(variable.name)
        order = np.argsort(axes)
        values: np.ndarray = self._arrays[key].ReadAsArray(
            [start[at] for at in order], [count[at] for at in order]
        )
        # The cast gives integers the sign that the file states beside their type.
        values = values.astype(variable.dtype, copy=False)
        if variable.valid:
            lowest, highest, nodata = variable.valid
            values[(values < lowest) | (values > highest)] = nodata
        return values.transpose(axes)


def _nearest(first: int, length: int, count: int) -> np.ndarray:
    """The pixels under the centres of `count` equal parts, as GDAL picks them."""
    return first + (2 * np.arange(count, dtype=np.int64) + 1) * length // (2 * count)


def _runs(keys: np.ndarray) -> list[slice]:
    edges = [0, *(np.flatnonzero(np.diff(keys)) + 1), len(keys)]
    return [slice(*pair) for pair in zip(edges, edges[1:])]


def as_slice(indices: np.ndarray) -> slice | np.ndarray:
    """A slice where one will do, because it makes no copy."""
    return slice(indices[0], indices[-1] + 1) if (np.diff(indices) == 1).all() else indices
