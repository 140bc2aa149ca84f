"""Random samples of pixels that do not depend on how a raster is cut into blocks."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ..feedback import Feedback
from ..running.threads import Execution
from .blocks import BlockRunner
from .dataset import Raster
from .grid import Grid, Window
from .open_files import OpenFiles

_SAMPLE_BLOCK = 128
_PATCH, _PATCHES_A_SIDE = 64, 4
# A block of many bands is slow to read, so such an image is sampled in fewer places.
_MOST_BLOCKS, _FEWEST_BLOCKS, _BLOCKS_TIMES_BANDS = 48, 12, 2400


def pixel_priority(rows: np.ndarray, columns: np.ndarray, seed: int = 0) -> np.ndarray:
    """A different random uint64 for each position (SplitMix64). The lowest n are a fair sample."""
    salt = np.uint64((seed + 1) * 0x9E3779B97F4A7C15 % 2**64)
    state = (rows.astype(np.uint64) << np.uint64(32) | columns.astype(np.uint64)) + salt
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        state = (state ^ (state >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray(state ^ (state >> np.uint64(31)))


def lowest_in_groups(groups: np.ndarray, priority: np.ndarray, most: int) -> np.ndarray:
    """Positions of at most `most` members of each group, ordered by group and then priority."""
    order = np.lexsort((priority, groups))
    ordered = groups[order]
    return order[np.arange(len(order)) - np.searchsorted(ordered, ordered) < most]


class BandSource(Protocol):
    """`Pixels`, or something that reads like them: a layer for each of `bands`."""

    @property
    def raster(self) -> Raster: ...

    @property
    def bands(self) -> tuple[int, ...]: ...

    def read(self, window: Window, files: OpenFiles) -> np.ndarray | None: ...


@dataclass(frozen=True, eq=False)
class ImageSample:
    """(bands, pixels) `values`, their (pixels, 2) rows and columns, and the blocks of those."""

    values: np.ndarray
    positions: np.ndarray
    blocks: tuple[Window, ...]


def patches(grid: Grid) -> list[Window]:
    """A few small windows that are spread over the grid."""
    steps = (np.arange(_PATCHES_A_SIDE) + 0.5) / _PATCHES_A_SIDE
    rows, columns = (
        sorted({int(step * side) // _PATCH * _PATCH for step in steps})
        for side in (grid.height, grid.width)
    )
    windows = (Window(row, column, _PATCH, _PATCH) for row in rows for column in columns)
    return [window.intersection(grid.whole) or window for window in windows]


def glance(pixels: BandSource) -> np.ndarray:
    """The values in the raster's `patches`, without nodata."""
    with OpenFiles() as files:
        found = [pixels.read(window, files) for window in patches(pixels.raster.grid)]
    return np.concatenate([np.empty(0), *(f[~np.isnan(f)] for f in found if f is not None)])


def sample_image(
    pixels: BandSource, count: int, feedback: Feedback, execution: Execution, seed: int = 0
) -> np.ndarray:
    """About `count` pixels that have some data, from blocks all over the image: (bands, pixels)."""
    return sample_with_positions(pixels, count, feedback, execution, seed).values


def sample_with_positions(
    pixels: BandSource,
    count: int,
    feedback: Feedback,
    execution: Execution,
    seed: int = 0,
    prepare: Callable[[np.ndarray], np.ndarray] | None = None,
) -> ImageSample:
    """`prepare` filters each block first, and is given a halo of one pixel to use up."""
    grid = pixels.raster.grid
    windows = grid.windows(_SAMPLE_BLOCK)
    order = np.random.default_rng(seed).permutation(len(windows))
    wanted = min(_MOST_BLOCKS, max(_FEWEST_BLOCKS, _BLOCKS_TIMES_BANDS // len(pixels.bands)))
    each = count // min(len(windows), wanted)

    def pick(window: Window, values: np.ndarray) -> ImageSample | None:
        values = prepare(values) if prepare else values
        rows, columns = np.nonzero(~np.isnan(values).all(axis=0))
        priority = pixel_priority(rows + window.row, columns + window.column, seed)
        chosen = (
            np.argpartition(priority, each)[:each] if each < len(rows) else np.arange(len(rows))
        )
        chosen = chosen[np.argsort(priority[chosen])]
        if not len(chosen):
            return None
        rows, columns = rows[chosen], columns[chosen]
        positions = np.column_stack([rows + window.row, columns + window.column])
        return ImageSample(values[:, rows, columns], positions, (window,))

    runner = BlockRunner.sized(grid, len(pixels.bands), execution)
    parts: list[ImageSample] = []
    is_large_cube = wanted == _FEWEST_BLOCKS and len(windows) > 4 * wanted
    # A file without tiles is read in whole lines, so in a large cube a few rows of a block serve.
    if pixels.raster.striped and is_large_cube and not prepare:
        tops = (windows[index] for index in np.sort(order[:wanted]))
        thin = [replace(top, height=min(top.height, _SAMPLE_BLOCK // 8)) for top in tops]
        parts = runner.collect(pick, [pixels], feedback.part(0, 0), 0, thin)
        parts = parts if len(parts) == wanted else []
    # An image that is mostly empty takes more blocks; the batches grow so that it ends soon.
    start, batch = 0, wanted
    while start < len(windows) and len(parts) < wanted:
        chosen = [windows[index] for index in np.sort(order[start : start + batch])]
        parts += runner.collect(pick, [pixels], feedback.part(0, 0), int(bool(prepare)), chosen)
        start, batch = start + batch, 2 * batch
    no_values = np.empty((len(pixels.bands), 0), np.float32)
    return ImageSample(
        values=np.concatenate([part.values for part in parts] or [no_values], axis=1),
        positions=np.concatenate([np.empty((0, 2), np.int64), *(part.positions for part in parts)]),
        blocks=tuple(part.blocks[0] for part in parts),
    )
