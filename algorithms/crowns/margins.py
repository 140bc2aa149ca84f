"""The white or black margin of a mosaic that has no nodata value."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage

from ..raster.grid import Window
from ..raster.open_files import OpenFiles
from ..raster.pixels import Pixels

# JPEG compression moves a margin's values by this many levels.
_TOLERANCE = 8
# A bright roof or a deep shadow covers less of the photo's edge than this.
_LEAST_SHARE_OF_EDGE = 0.02
# The blurred line between a white and a black margin is narrower than this, in pixels.
_SEAM = 5
# Within this many pixels of a white margin, JPEG tints it down to this level.
_FRINGE, _FRINGE_LEVEL = 8, 220


@dataclass(frozen=True, eq=False)
class Margin:
    """`near` marks the cells, of `cell` pixels a side, in which blank pixels are margin."""

    near: np.ndarray
    cell: int
    is_blurred: bool

    def near_in(self, window: Window) -> np.ndarray:
        rows = np.arange(window.row, window.bottom) // self.cell
        columns = np.arange(window.column, window.right) // self.cell
        return np.asarray(self.near.take(rows, 0, mode="clip").take(columns, 1, mode="clip"))


@dataclass(frozen=True)
class PixelsWithoutMargin(Pixels):
    margin: Margin | None = field(default=None, compare=False)

    def read_inside(
        self, window: Window, shape: tuple[int, int], files: OpenFiles
    ) -> np.ndarray | None:
        margin, raster = self.margin, self.raster
        if not margin or shape != window.shape or not margin.near_in(raster.in_file(window)).any():
            return super().read_inside(window, shape, files)
        around = window.grown(_SEAM + _FRINGE).intersection(raster.grid.whole) or window
        values = super().read_inside(around, around.shape, files)
        if values is None:
            return None
        blank = _is_blank(values, _TOLERANCE)
        # Specks of glare or shadow inside the photo stay; the seam inside the margin goes.
        blank = ndimage.grey_opening(blank, 2) | _is_blank(values, 1)
        if margin.is_blurred:
            beside = ndimage.maximum_filter(blank & (values[0] > _FRINGE_LEVEL), 2 * _FRINGE + 1)
            blank |= beside & (values.mean(axis=0) > _FRINGE_LEVEL)
        blank = ndimage.grey_closing(blank, _SEAM)
        values[:, blank & margin.near_in(raster.in_file(around))] = np.nan
        values = values[(slice(None), *window.slices_in(around))]
        return None if np.isnan(values[0]).all() else values


def find_margin(overview: np.ndarray, cell: int) -> tuple[Margin | None, np.ndarray]:
    """With the cells that it covers. A margin is a blank area along the edge of the photo."""
    blank, pure = _is_blank(overview, _TOLERANCE), _is_blank(overview, 1)
    areas, count = ndimage.label(ndimage.grey_opening(blank, 3))
    edge = np.concatenate([areas[0], areas[-1], areas[:, 0], areas[:, -1]])
    on_edge = np.bincount(edge, minlength=count + 1) >= _LEAST_SHARE_OF_EDGE * len(edge)
    is_flat = np.bincount(areas.ravel(), pure.ravel() - 0.7, count + 1) > 0
    covered = (on_edge & is_flat)[areas] & (areas > 0)
    # Beside tagged nodata, a few dark cells are only shadow.
    if (covered & ~np.isnan(overview[0])).sum() < 0.002 * covered.size:
        return None, np.zeros_like(covered)
    near = ndimage.maximum_filter(covered, 9 + 2 * (_FRINGE // cell))
    return Margin(near, cell, is_blurred=bool((covered & ~pure).any())), covered


def _is_blank(values: np.ndarray, tolerance: float) -> np.ndarray:
    """White, black or nodata."""
    has_white = values.min(axis=0) >= 255 - tolerance
    return np.asarray(has_white | ~(values.max(axis=0) > tolerance))
