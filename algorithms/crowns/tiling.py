"""Running a model over a block so that no seam shows."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..raster.grid import Grid, Window
from .onnx.model import CrownModel

# For a free-sized model that does not say how far it looks or how often it pools.
_USUAL_REACH, _USUAL_MULTIPLE = 96, 32
_USUAL_OVERLAP, _MOST_OVERLAP = 0.2, 0.5


@dataclass(frozen=True)
class Tiler:
    """Tiles lie on a lattice over the whole grid, so blocks agree where they meet."""

    model: CrownModel
    grid: Grid
    check: Callable[[], None]

    @property
    def halo(self) -> int:
        return max(self.model.tile) if self.model.tile else sum(self._reach_and_multiple)

    @property
    def block_size(self) -> int:
        # A wide halo wastes less of a large block.
        return 1536 if self.model.tile or self.model.is_of_starter_kind else 1024

    def probabilities(self, window: Window, values: np.ndarray) -> np.ndarray:
        """For `window`, from `values` with the halo around it."""
        if self.model.tile:
            return self._blended(window, values, self.model.tile)
        reach, multiple = self._reach_and_multiple
        # Cut at the image's edge and aligned to the pooling, it sees what one whole run would.
        seen = window.grown(reach).intersection(self.grid.whole) or window
        top, left = seen.row // multiple * multiple, seen.column // multiple * multiple
        bottom, right = (-(-edge // multiple) * multiple for edge in (seen.bottom, seen.right))
        tile = Window(top, left, bottom - top, right - left)
        found = self.model.predict(self._cut(tile, window, values), self.check)
        return found[(slice(None), *window.slices_in(tile))]

    @property
    def _reach_and_multiple(self) -> tuple[int, int]:
        own = self.model.description.architecture
        return (own.reach, own.multiple) if own else (_USUAL_REACH, _USUAL_MULTIPLE)

    def _cut(self, tile: Window, window: Window, values: np.ndarray) -> np.ndarray:
        """A tile's pixels, with the image mirrored beyond its edges."""
        inside = tile.intersection(self.grid.whole) or tile
        image = values[(slice(None), *inside.slices_in(window.grown(self.halo)))]
        if inside == tile:
            return image
        rows = (inside.row - tile.row, tile.bottom - inside.bottom)
        columns = (inside.column - tile.column, tile.right - inside.right)
        return np.pad(image, ((0, 0), rows, columns), "symmetric")

    def _blended(self, window: Window, values: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
        model = self.model
        height, width = (size - 2 * model.border for size in shape)
        overlap = float(np.clip(model.description.overlap or _USUAL_OVERLAP, 0.1, _MOST_OVERLAP))
        weights = np.outer(*(_taper(size, overlap) for size in (height, width)))
        sums = np.zeros((model.channels, *window.shape), np.float32)
        total = np.zeros(window.shape, np.float32)
        for top in _starts(self.grid.height, height, overlap):
            for left in _starts(self.grid.width, width, overlap):
                output = Window(top, left, height, width)
                if not (shared := output.intersection(window)):
                    continue
                image = self._cut(output.grown(model.border), window, values)
                if not np.isnan(image[0]).all():
                    here, there = shared.slices_in(window), shared.slices_in(output)
                    found = model.predict(image, self.check)
                    sums[(slice(None), *here)] += found[(slice(None), *there)] * weights[there]
                    total[here] += weights[there]
        return np.asarray(sums / np.maximum(total, 1e-12))


def _starts(length: int, size: int, overlap: float) -> list[int]:
    last = max(0, length - size)
    return [*range(0, last, max(1, round(size * (1 - overlap)))), last]


def _taper(size: int, overlap: float) -> np.ndarray:
    from_edge = np.minimum(np.arange(size), np.arange(size)[::-1]) + 0.5
    return np.asarray(
        np.sin(np.pi / 2 * np.minimum(from_edge / (size * overlap), 1)) ** 2, np.float32
    )
