"""The ground that a map was trained on. It travels in the map's tags, and is known by its place."""

from __future__ import annotations

import base64
import json
import zlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..raster.crs import same_crs, transform_points
from ..raster.grid import Grid, Window
from ..vectors.burning import NO_LABEL, GridLabels

GROUND_TAG = "SILVASCOPE_TRAINING_GROUND"
_BLOCK = 1024
# A TIFF's tag holds 32,000 characters, and a run of pixels takes up to about four.
_MOST_RUNS = 6000
# Where there are more, only every second, third or further square of this side is kept.
_SQUARE = 32


@dataclass(frozen=True, eq=False)
class TrainingGround:
    """Runs of pixels of `grid`, numbered row by row: `edges` are their starts and ends in turn.

    They are the `share` of the ground that there was room for. With `marks_features`, a pixel
    stands for the whole feature that it lies in, as a library's spectrum does.
    """

    grid: Grid
    edges: np.ndarray
    share: float = 1.0
    marks_features: bool = False

    @classmethod
    def of_labels(cls, labels: GridLabels, grid: Grid) -> TrainingGround:
        runs = [np.empty((0, 3), np.int64)]
        for window in grid.windows(_BLOCK):
            if (parts := labels.read(window)) is not None:
                steps = np.diff(np.pad(parts != NO_LABEL, ((0, 0), (1, 1))), axis=1)
                rows, columns = np.nonzero(steps)
                ends = columns.reshape(-1, 2) + window.column
                runs.append(np.column_stack([rows[::2] + window.row, ends]))
        return cls._of_runs(grid, np.concatenate(runs), marks_features=False)

    @classmethod
    def of_pixels(cls, rows: np.ndarray, columns: np.ndarray, grid: Grid) -> TrainingGround:
        runs = np.unique(np.column_stack([rows, columns, columns + 1]).astype(np.int64), axis=0)
        return cls._of_runs(grid, runs, marks_features=True)

    @classmethod
    def _of_runs(cls, grid: Grid, runs: np.ndarray, marks_features: bool) -> TrainingGround:
        """From rows of (row, first column, column after the last)."""
        squares = np.unique(runs[:, :2] // _SQUARE, axis=0, return_inverse=True)[1].ravel()
        kept = runs[squares % (len(runs) // _MOST_RUNS + 1) == 0]
        edges = np.sort((kept[:, :1] * grid.width + kept[:, 1:]).ravel())
        return cls(grid, edges, len(kept) / len(runs) if len(runs) else 1.0, marks_features)

    def holds(
        self, grid: Grid, window: Window, rows: np.ndarray, columns: np.ndarray
    ) -> np.ndarray:
        """Which of these pixels of a window, on any other `grid`, lie on the ground."""
        own = self.grid
        if not (own.georeferenced and grid.georeferenced) and own != grid:
            return np.zeros(len(rows), bool)
        x, y = grid.to_world(columns + window.column + 0.5, rows + window.row + 0.5)
        if len(rows) and not same_crs(grid.crs, own.crs):
            x, y = transform_points(x, y, grid.crs, own.crs)
        with np.errstate(invalid="ignore"):
            across, down = map(np.floor, own.to_pixels(x, y))
            inside = (across >= 0) & (across < own.width) & (down >= 0) & (down < own.height)
            numbers = np.where(inside, down * own.width + across, -1).astype(np.int64)
        return np.asarray(np.searchsorted(self.edges, numbers, "right") % 2 == 1)

    @property
    def text(self) -> str:
        steps = np.diff(self.edges, prepend=0).astype("<i8")
        grid = [self.grid.width, self.grid.height, self.grid.transform, self.grid.crs]
        # The bytes of like rank follow each other, which packs far better.
        packed = zlib.compress(steps.view(np.uint8).reshape(-1, 8).T.tobytes(), 9)
        content = [grid, self.share, self.marks_features, base64.b64encode(packed).decode()]
        return base64.b64encode(zlib.compress(json.dumps(content).encode(), 9)).decode()

    @classmethod
    def in_tags(cls, tags: Mapping[str, str]) -> TrainingGround | None:
        with suppress(KeyError, ValueError, TypeError, zlib.error):
            (width, height, transform, crs), share, marks, packed = json.loads(
                _unpacked(tags[GROUND_TAG])
            )
            steps = np.frombuffer(_unpacked(packed), np.uint8).reshape(8, -1).T.copy().view("<i8")
            grid = Grid(int(width), int(height), tuple(map(float, transform)), str(crs))
            return cls(grid, np.cumsum(steps, dtype=np.int64), float(share) or 1.0, bool(marks))
        return None


def _unpacked(text: str) -> bytes:
    return zlib.decompressobj().decompress(base64.b64decode(text), 1000 * _MOST_RUNS)
