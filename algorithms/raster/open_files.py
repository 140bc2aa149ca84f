"""The files that the threads of one run have open, with a bound on what they cache."""

from __future__ import annotations

import os
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

import numpy as np
from osgeo import gdal

from ..errors import InputError
from ..running.dask_backend import this_worker
from ..translation import tr
from .arrays import CONTAINER_LOCK, OpenArrays
from .dataset import Raster, open_handle, stored_bytes
from .grid import Window

# GDAL's own limit is shared with the rest of QGIS, so it is not ours to set.
_CACHE_BYTES_A_THREAD = 96 << 20
# A series has hundreds of files, and macOS lets a program open 256.
_MOST_HANDLES = 100
# Enough for a row of tiles across a Sentinel-2 scene of 64 bands, and the borders of two more.
_MOST_TILE_BYTES = 512 << 20


@dataclass
class _Handles:
    datasets: dict[tuple[str, bool], gdal.Dataset] = field(default_factory=dict)
    cached_blocks: set[tuple[str, int, int]] = field(default_factory=set)
    cached_bytes: int = 0


class OpenFiles:
    """Gives each thread its own handles, and closes them all at the end of a `with` block."""

    def __init__(self, tiles: SharedTiles | None = None) -> None:
        self._by_thread: dict[int, _Handles] = {}
        self.arrays = OpenArrays()
        self.tiles = tiles

    def __enter__(self) -> OpenFiles:
        return self

    def __exit__(self, *_: object) -> None:
        with CONTAINER_LOCK:
            self._by_thread.clear()
            self.arrays = OpenArrays()
        self.tiles = None

    def locate(self, raster: Raster) -> str:
        return raster.path

    def dataset(self, raster: Raster, window: Window, overviews: bool = True) -> gdal.Dataset:
        """A handle from which to read `window`."""
        handles = self._by_thread.setdefault(threading.get_ident(), _Handles())
        key = (raster.path, overviews)
        if key not in handles.datasets:
            if len(handles.datasets) >= max(2, _MOST_HANDLES // len(self._by_thread)):
                handles = self._by_thread[threading.get_ident()] = _Handles()
            options = [] if overviews else ["OVERVIEW_LEVEL=NONE"]
            handles.datasets[key] = open_handle(self.locate(raster), options)
        width, height = handles.datasets[key].GetRasterBand(1).GetBlockSize()
        stored = raster.in_file(window)
        fresh = {
            (raster.path, row, column)
            for row in range(stored.row // height, (stored.bottom - 1) // height + 1)
            for column in range(stored.column // width, (stored.right - 1) // width + 1)
        } - handles.cached_blocks
        # Strips are kept for as long as windows side by side need no new ones.
        if fresh and handles.cached_bytes > _CACHE_BYTES_A_THREAD:
            del self._by_thread[threading.get_ident()], handles
            return self.dataset(raster, window, overviews)
        handles.cached_blocks |= fresh
        block_bytes = width * height * len(raster.bands) * raster.dtype.itemsize
        handles.cached_bytes += len(fresh) * block_bytes
        return handles.datasets[key]


@dataclass(eq=False)
class _Tile:
    """All of a tile or, once a block has taken it whole, only its four borders."""

    pieces: list[tuple[Window, np.ndarray]] = field(default_factory=list)
    counted_bytes: int = 0
    lock: threading.Lock = field(default_factory=threading.Lock)


class SharedTiles:
    """Decompresses each tile of a file once, although the halos of nine blocks reach into it."""

    def __init__(self, halo: int) -> None:
        self._halo = halo
        self._tiles: OrderedDict[Hashable, _Tile] = OrderedDict()
        self._bytes = 0
        self._lock = threading.Lock()

    def part(
        self, source: Hashable, area: Window, wanted: Window, read: Callable[[Window], np.ndarray]
    ) -> np.ndarray:
        """(bands, rows, columns) of `wanted`, which lies in the tile that covers `area`."""
        key = (source, area)
        with self._lock:
            tile = self._tiles.setdefault(key, _Tile())
            self._tiles.move_to_end(key)
        with tile.lock:
            held = (piece for piece in tile.pieces if piece[0].intersection(wanted) == wanted)
            place, values = next(held, None) or (area, read(area))
            if wanted == area:
                tile.pieces = [
                    (edge, _cut(values, edge, area).copy()) for edge in self._edges(area)
                ]
            elif place == area:
                tile.pieces = [(area, values)]
            self._count(key, tile)
        return _cut(values, wanted, place)

    def _edges(self, area: Window) -> list[Window]:
        rows, columns = min(self._halo, area.height), min(self._halo, area.width)
        return [
            Window(area.row, area.column, rows, area.width),
            Window(area.bottom - rows, area.column, rows, area.width),
            Window(area.row, area.column, area.height, columns),
            Window(area.row, area.right - columns, area.height, columns),
        ]

    def _count(self, key: Hashable, tile: _Tile) -> None:
        size = sum(values.nbytes for _, values in tile.pieces)
        with self._lock:
            # Another thread may have dropped it meanwhile.
            if self._tiles.get(key) is tile:
                self._bytes += size - tile.counted_bytes
                tile.counted_bytes = size
            while self._bytes > _MOST_TILE_BYTES:
                self._bytes -= self._tiles.popitem(last=False)[1].counted_bytes


def _cut(values: np.ndarray, part: Window, whole: Window) -> np.ndarray:
    rows, columns = part.slices_in(whole)
    return values[:, rows, columns]


class SharedFiles(OpenFiles):
    """On a cluster's worker, which must see the same files as the job's own machine.

    Relative paths start from `folder`, the job's working folder.
    """

    def __init__(self, folder: str) -> None:
        super().__init__()
        self._folder = folder

    def locate(self, raster: Raster) -> str:
        if raster.stored_bytes is None:
            return raster.path
        path = os.path.join(self._folder, raster.path)
        size = stored_bytes(path)
        if size != raster.stored_bytes:
            if size is None:
                problem = tr("{worker} cannot see {path}.", worker=this_worker(), path=path)
            else:
                problem = tr(
                    "{worker} sees another file at {path}.", worker=this_worker(), path=path
                )
            remedy = tr("Put the image in a folder that every worker has under the same path.")
            raise InputError(f"{problem} {remedy}", raster.path)
        return path
