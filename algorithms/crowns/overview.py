"""A whole raster in few pixels."""

from __future__ import annotations

import math

import numpy as np

from ..feedback import Feedback
from ..raster.blocks import BlockRunner
from ..raster.grid import Window
from ..raster.open_files import OpenFiles
from ..raster.pixels import Pixels
from ..running.threads import Execution

_SOURCE_BLOCK = 2048


class _Thinned:
    def __init__(self, pixels: Pixels, cell: int) -> None:
        self._pixels, self._cell = pixels, cell

    def read(self, window: Window, files: OpenFiles) -> np.ndarray | None:
        shape = math.ceil(window.height / self._cell), math.ceil(window.width / self._cell)
        return self._pixels.read_inside(window, shape, files)


def read_overview(
    pixels: Pixels, most_side: int, feedback: Feedback, execution: Execution
) -> tuple[np.ndarray, int]:
    """One pixel from each cell, as (bands, rows, columns), and the side of a cell in pixels."""
    grid = pixels.raster.grid
    cell = math.ceil(max(grid.width, grid.height) / most_side)
    small = grid.scaled(cell, cell)
    overview = np.full((len(pixels.bands), small.height, small.width), np.nan, np.float32)

    def keep(window: Window, values: np.ndarray) -> None:
        place = Window(window.row // cell, window.column // cell, *values.shape[1:])
        overview[(slice(None), *place.slices_in(small.whole))] = values

    runner = BlockRunner.with_blocks(grid, cell * math.ceil(_SOURCE_BLOCK / cell), 1, execution)
    runner.scan(lambda _, values: values, [_Thinned(pixels, cell)], keep, feedback)
    return overview, cell
