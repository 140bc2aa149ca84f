"""Reading a window of a raster, as the numbers that it stores."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from osgeo import gdal

from .arrays import CONTAINER_LOCK, ArrayLayout, lock_for
from .containers import file_of
from .dataset import Raster, reading
from .envi import RawLayout
from .grid import Window
from .open_files import OpenFiles, SharedTiles

# Strips and very small or large tiles are left to GDAL's own cache.
_LEAST_TILE_SIDE, _LARGEST_TILE_SIDE = 128, 512


def read_stored(
    raster: Raster,
    bands: Sequence[int],
    window: Window,
    shape: tuple[int, int],
    files: OpenFiles,
    overviews: bool = True,
) -> np.ndarray:
    """(bands, *shape) in the file's type, for a window within the raster, thinned to `shape`."""
    layout, numbers = raster.layout, [raster.numbers[index] for index in bands]
    with reading(raster.path):
        if isinstance(layout, ArrayLayout):
            stored = np.empty((len(bands), *shape), raster.dtype)
            with CONTAINER_LOCK:
                files.arrays.read(
                    file_of(files.locate(raster)), layout, numbers, raster.in_file(window), stored
                )
            return stored
        if isinstance(layout, RawLayout) and shape == window.shape and layout.suits(window):
            stored = np.empty((len(bands), *shape), raster.dtype)
            layout.read(files.locate(raster), numbers, raster.in_file(window), stored)
            return stored
        with lock_for(raster.path):
            dataset = files.dataset(raster, window, overviews)
            if files.tiles and shape == window.shape:
                return _read_by_tiles(dataset, raster, bands, window, files.tiles)
            return _read_window(dataset, raster, bands, window, shape)


def hidden_pixels(
    raster: Raster, window: Window, shape: tuple[int, int], files: OpenFiles, overviews: bool = True
) -> np.ndarray | None:
    """Where an alpha or mask band hides the pixels; None for a raster that has neither."""
    if not (raster.alpha or raster.has_mask):
        return None
    with reading(raster.path):
        band = files.dataset(raster, window, overviews).GetRasterBand(
            raster.alpha or raster.numbers[0]
        )
        mask, stored = band if raster.alpha else band.GetMaskBand(), raster.in_file(window)
        area = (stored.column, stored.row, stored.width, stored.height)
        return np.asarray(mask.ReadAsArray(*area, shape[1], shape[0]) == 0)


@dataclass(frozen=True)
class Stored:
    """All bands as they are stored, for our own intermediate files."""

    raster: Raster

    def read(self, window: Window, files: OpenFiles) -> np.ndarray:
        raster = self.raster
        inside = window.intersection(raster.grid.whole) or window
        values = read_stored(raster, range(len(raster.bands)), inside, inside.shape, files)
        return padded(values, inside, window, raster.nodata[0] or 0)


def padded(values: np.ndarray, inside: Window, window: Window, fill: float) -> np.ndarray:
    if inside.shape == window.shape:
        return values
    padded = np.full((len(values), *window.shape), fill, values.dtype)
    padded[(slice(None), *inside.slices_in(window))] = values
    return padded


def _read_window(
    dataset: gdal.Dataset,
    raster: Raster,
    bands: Sequence[int],
    window: Window,
    shape: tuple[int, int],
) -> np.ndarray:
    window = raster.in_file(window)
    stored = np.empty((len(bands), *shape), raster.dtype)
    # Before 3.7, GDAL takes signed bytes for unsigned ones, whose bits are the same.
    is_unsigned = raster.dtype == np.int8 and dataset.GetRasterBand(1).DataType == gdal.GDT_Byte
    target = stored.view(np.uint8) if is_unsigned else stored
    dataset.ReadAsArray(
        window.column,
        window.row,
        window.width,
        window.height,
        buf_obj=target if len(bands) > 1 else target[0],
        band_list=[raster.numbers[index] for index in bands],
    )
    return stored


def _read_by_tiles(
    dataset: gdal.Dataset, raster: Raster, bands: Sequence[int], window: Window, tiles: SharedTiles
) -> np.ndarray:
    width, height = dataset.GetRasterBand(1).GetBlockSize()
    if min(width, height) < _LEAST_TILE_SIDE or max(width, height) > _LARGEST_TILE_SIDE:
        return _read_window(dataset, raster, bands, window, window.shape)

    def read(area: Window) -> np.ndarray:
        return _read_window(dataset, raster, bands, area, area.shape)

    in_file, source = raster.in_file(window), (raster.path, raster.origin, tuple(bands))
    tops = range(window.row - in_file.row % height, window.bottom, height)
    lefts = range(window.column - in_file.column % width, window.right, width)
    stored = np.empty((len(bands), *window.shape), raster.dtype)
    # From the right, as the thread with the block before this one is reading the tiles on the left.
    for left, top in product(reversed(lefts), tops):
        area = Window(top, left, height, width).intersection(raster.grid.whole)
        if area and (wanted := area.intersection(window)):
            rows, columns = wanted.slices_in(window)
            stored[:, rows, columns] = tiles.part(source, area, wanted, read)
    return stored
