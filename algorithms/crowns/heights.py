"""A canopy height raster: the height of trees, and the places where there can be none."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..errors import InputError
from ..feedback import Feedback
from ..imagery.nodata import as_measurements
from ..raster.area import metres_a_pixel
from ..raster.blocks import BlockRunner
from ..raster.dataset import Raster
from ..raster.grid import Grid, Window
from ..raster.open_files import OpenFiles
from ..raster.pixels import Pixels
from ..raster.regridding import Regridded
from ..running.threads import Execution
from ..translation import tr

UNKNOWN, LOW, ROOF = range(3)

_HIGHEST_GROUND_M, _TALLEST_TREE_M = 45, 130
# Heights are judged on cells of about this size, which also forgives a shift against the photo.
_CELL_M = 0.5
_COARSEST_FOR_ROOFS_M = 1.05
# A roof bends by less than this from cell to cell, over most of a square of _ROOF_CELLS a side,
# and has a wall within _WALL_CELLS.
_MOST_BEND_M, _ROOF_CELLS, _WALL_CELLS = 0.12, 7, 24
_HALO = _WALL_CELLS + 3


def open_heights(raster: Raster, grid: Grid, feedback: Feedback, execution: Execution) -> Pixels:
    """Checked to hold metres above the ground, where the photo on `grid` is."""
    if len(raster.bands) != 1:
        raise InputError(
            tr(
                "HEIGHTS needs one band of canopy heights, but {raster} has {count} bands. Choose "
                "a canopy height model.",
                raster=raster.name,
                count=len(raster.bands),
            )
        )
    pixels = Pixels(as_measurements(raster), (0,))
    step = math.ceil(max(grid.width, grid.height) / 256)
    coarse = grid.scaled(step, step)
    parts = BlockRunner.sized(coarse, 1, execution, largest=64).collect(
        lambda _, values: values[~np.isnan(values)],
        [Regridded(pixels, coarse, preview=True)],
        feedback,
    )
    sample = np.concatenate([np.empty(0), *parts])
    if not sample.size:
        raise InputError(
            tr(
                "{raster} has no heights where the photo is. Check its position and its CRS.",
                raster=raster.name,
            )
        )
    low, high = np.percentile(sample, [1, 99])
    if low > _HIGHEST_GROUND_M or high > _TALLEST_TREE_M:
        raise InputError(
            tr(
                "The values of {raster} run from {low:.0f} to {high:.0f}, so they are not heights "
                "above the ground in metres. If it is a surface model, subtract the terrain model "
                "from it. If it is in centimetres, divide it by 100.",
                raster=raster.name,
                low=low,
                high=high,
            )
        )
    covered = sample.size / (coarse.width * coarse.height)
    if covered < 0.9:
        feedback.warn(
            tr(
                "{raster} covers {covered:.0%} of the photo. Trees elsewhere get no height.",
                raster=raster.name,
                covered=covered,
            )
        )
    return pixels


@dataclass(frozen=True)
class NoTrees:
    """A block runner source of LOW, ROOF or UNKNOWN on `grid`, whose pixels are `metres` wide."""

    heights: Pixels
    grid: Grid
    metres: float
    least_height: float

    def read(self, window: Window, files: OpenFiles) -> np.ndarray | None:
        step = max(1, round(_CELL_M / self.metres))
        rows = np.arange(window.row, window.bottom) // step
        columns = np.arange(window.column, window.right) // step
        cells = Window.around(np.append(columns, columns[-1] + 1), np.append(rows, rows[-1] + 1))
        cells = cells.grown(_HALO)
        found = Regridded(self.heights, self.grid.scaled(step, step), "bilinear").read(cells, files)
        if found is None:
            return None
        heights = found[0]
        highest = ndimage.maximum_filter(np.nan_to_num(heights, nan=-1), 3)
        kinds = np.where((highest < self.least_height) & ~np.isnan(heights), LOW, UNKNOWN)
        own_size = metres_a_pixel(self.heights.raster.grid)
        if own_size and max(own_size) <= _COARSEST_FOR_ROOFS_M:
            kinds[_roofs(heights, self.least_height)] = ROOF
        return np.asarray(kinds.astype(np.uint8)[np.ix_(rows - cells.row, columns - cells.column)])


def without_trees(kinds: np.ndarray, photo: np.ndarray) -> np.ndarray:
    """A smoothed canopy can be as even as a roof, so there green pixels are given the benefit."""
    excluded = kinds == LOW
    if (kinds == ROOF).any():
        red, green, blue = ndimage.uniform_filter(
            np.nan_to_num(photo[[0, len(photo) // 2, -1]]), (1, 5, 5)
        )
        excluded |= (kinds == ROOF) & ((green <= red) | (2 * green < 1.08 * (red + blue)))
    return np.asarray(excluded)


def _roofs(heights: np.ndarray, least_height: float) -> np.ndarray:
    """Raised planes, flat or sloping, with their ridges and eaves."""
    bends = [np.abs(ndimage.correlate1d(heights, [1, -2, 1], axis)) for axis in (0, 1)]
    plane = (np.maximum(*bends) < _MOST_BEND_M) & (heights >= least_height)
    core = ndimage.uniform_filter(plane.astype(np.float32), _ROOF_CELLS) > 0.55
    has_wall = ndimage.maximum_filter(np.maximum(*bends) > 0.8, 2 * _WALL_CELLS + 1)
    plane &= ndimage.maximum_filter(core, 2 * _ROOF_CELLS - 1) & has_wall
    return np.asarray(ndimage.maximum_filter(plane, 7))
