"""The pixels from which the change of the whole forest is measured.

They depend on the grid and the mask alone, and never on blocks or threads.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..feedback import Feedback
from ..labels.masks import AreaMask
from ..raster.blocks import BlockRunner
from ..raster.grid import Grid, Window
from ..running.threads import Execution
from ..translation import tr

_CELL = 256
# Judgements. The cells are read twice, so they are an eighth of a large area at most.
_FEWEST_CELLS, _MOST_CELLS, _ONE_CELL_IN = 8, 40, 8
_PIXELS = 40_000
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Lattice:
    """Every `step`th row and column within some of the grid's cells, which go by their numbers."""

    cells: tuple[int, ...]
    step: int

    @classmethod
    def over(
        cls,
        grid: Grid,
        frames: Sequence[Window],
        mask: AreaMask | None,
        feedback: Feedback,
        execution: Execution,
    ) -> Lattice:
        """`frames` are where the scenes lie. A cell's chance grows with what it holds to watch."""
        windows = grid.windows(_CELL)
        sizes = {
            window: max((part.size for f in frames if (part := f.intersection(window))), default=0)
            for window in windows
        }
        if mask:
            runner = BlockRunner.with_blocks(grid, _CELL, 8 * _CELL**2, execution)
            inside = dict(runner.collect(lambda w, own: (w, int(own.sum())), [mask], feedback))
            sizes = {window: min(size, inside.get(window, 0)) for window, size in sizes.items()}
        weights = np.array(list(sizes.values()), np.int64)
        cells = np.flatnonzero(weights)
        if not len(cells):
            raise InputError(
                tr("MASK holds no pixel of the scenes. In a raster mask, the forest must not be 0.")
            )
        if len(cells) > _FEWEST_CELLS:
            count = min(_MOST_CELLS, max(_FEWEST_CELLS, len(cells) // _ONE_CELL_IN))
            # Even steps could fall into one column of cells. These spread over the whole area.
            places = (0.5 + _GOLDEN * np.arange(4 * count, dtype=np.int64)) % 1 * weights.sum()
            drawn = np.searchsorted(np.cumsum(weights, dtype=np.int64), places, side="right")
            cells = np.array(sorted(list(dict.fromkeys(drawn.tolist()))[:count]))
        step = math.ceil(math.sqrt(max(1, weights[cells].sum()) / _PIXELS))
        return cls(tuple(cells.tolist()), step)

    def windows(self, grid: Grid) -> list[Window]:
        every = grid.windows(_CELL)
        return [every[cell] for cell in self.cells]

    def places(self, window: Window) -> np.ndarray:
        """The positions of its pixels among those of a cell, counted row by row."""
        rows, columns = (np.arange(0, side, self.step, dtype=np.int64) for side in window.shape)
        return np.asarray(rows[:, None] * window.width + columns).ravel()
