"""Reading a raster on another grid."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from osgeo import gdal, gdal_array

from ..files.gdal_errors import gdal_errors
from ..translation import tr
from .crs import same_crs
from .grid import Grid, Window
from .open_files import OpenFiles
from .pixels import Pixels

# Source pixels around a window that the widest kernel (cubic) reaches.
_KERNEL_MARGIN = 3


@dataclass(frozen=True)
class Regridded:
    """`pixels` on `grid`, by one of GDAL's resampling methods.

    `decode` changes the values before they are resampled. A `preview` skips source pixels, or
    uses overviews, where the grid is much coarser.
    """

    pixels: Pixels
    grid: Grid
    method: str = "near"
    decode: Callable[[np.ndarray], np.ndarray] | None = None
    preview: bool = False

    def read(self, window: Window, files: OpenFiles) -> np.ndarray | None:
        source, target = self.pixels.raster.grid, self.grid.cropped(window)
        needed = source.footprint(target)
        if needed is None:
            return None
        margin = 0 if self.method == "near" and _parallel(source, target) else _KERNEL_MARGIN
        inside = needed.grown(margin).intersection(source.whole)
        if inside is None:
            return None
        step = max(1, int(math.sqrt(needed.size / window.size))) if self.preview else 1
        shape = (math.ceil(inside.height / step), math.ceil(inside.width / step))
        values = self.pixels.read_inside(inside, shape, files)
        if values is None:
            return None
        read = source.cropped(inside).scaled(inside.width / shape[1], inside.height / shape[0])
        return resample(self.decode(values) if self.decode else values, read, target, self.method)


def resample(values: np.ndarray, source: Grid, target: Grid, method: str) -> np.ndarray:
    """Float (bands, rows, columns), with NaN as nodata, from one grid to another."""
    if method == "near" and _parallel(source, target):
        return _nearest(values, source, target)
    result = np.full((len(values), target.height, target.width), np.nan, values.dtype)
    with gdal_errors(tr("A raster cannot be resampled"), tr("Check its CRS and georeference.")):
        # Band by band, so that each keeps its own nodata; exact, so that blocks leave no seams.
        for layer, resampled in zip(values, result):
            gdal.Warp(
                in_memory(resampled, target),
                in_memory(layer, source),
                resampleAlg=method,
                srcNodata="nan",
                dstNodata="nan",
                errorThreshold=0.125 if same_crs(source.crs, target.crs) else 0,
            )
    return result


def _parallel(source: Grid, target: Grid) -> bool:
    return not source.rotated and not target.rotated and same_crs(source.crs, target.crs)


def _nearest(values: np.ndarray, source: Grid, target: Grid) -> np.ndarray:
    """The everyday case of 20 m to 10 m, many times faster than GDAL's warper."""
    x, _ = target.to_world(np.arange(target.width) + 0.5, np.zeros(target.width))
    _, y = target.to_world(np.zeros(target.height), np.arange(target.height) + 0.5)
    columns = np.floor(source.to_pixels(x, np.zeros_like(x))[0] + 1e-6).astype(np.intp)
    rows = np.floor(source.to_pixels(np.zeros_like(y), y)[1] + 1e-6).astype(np.intp)
    for axis, positions, count in ((2, columns, source.width), (1, rows, source.height)):
        if not np.array_equal(positions, np.arange(count)):
            values = values.take(positions, axis, mode="clip")
            np.moveaxis(values, axis, 0)[(positions < 0) | (positions >= count)] = np.nan
    return values


def in_memory(values: np.ndarray, grid: Grid) -> gdal.Dataset:
    dataset = gdal_array.OpenArray(values)
    dataset.SetGeoTransform(grid.transform)
    dataset.SetProjection(grid.crs)
    return dataset
