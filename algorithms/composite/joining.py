"""Joining the files of the dates or periods into the composite."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..feedback import Feedback
from ..imagery.instruments import SensorBand
from ..raster.bands import Band
from ..raster.blocks import BlockResult, BlockRunner
from ..raster.dataset import format_tags, open_raster, simulated_tags
from ..raster.grid import Grid, Window
from ..raster.reading import Stored
from ..raster.writing import TILE, RasterTarget
from ..running.threads import Execution
from .reading import NODATA
from .stacking import fill_along_time, ndvi

_SCALE = 0.0001
_MOST_BANDS_IN_LARGE_BLOCKS = 64


@dataclass(frozen=True)
class Joiner:
    """The files start with the composite's `bands`. `ndvi_from` places red and infrared in them."""

    grid: Grid
    bands: tuple[SensorBand, ...]
    ndvi_from: tuple[int, int] | None
    fill_gaps: bool
    simulated: bool
    execution: Execution

    def write(
        self, files: Mapping[datetime.date, str | None], path: str, feedback: Feedback
    ) -> tuple[dict[datetime.date, float], float]:
        """The share that was filled on each date, and the number of pixels with any data.

        A date without a file is wholly a gap.
        """
        days = np.array([date.toordinal() for date in files], np.int64)
        with_file = [at for at, file in enumerate(files.values()) if file]
        used = max(len(self.bands), max(self.ndvi_from or (0,)) + 1)
        totals = np.zeros(len(files) + 1, np.int64)

        def join(window: Window, *blocks: np.ndarray) -> BlockResult | None:
            cube = np.full((len(files), used, *window.shape), NODATA, np.int16)
            for at, block in zip(with_file, blocks):
                cube[at] = block[:used]
            with_data = int((cube.max(axis=0) != NODATA).sum())
            if not with_data:
                return None
            filled = np.zeros(len(files), np.int64)
            for band in range(used if self.fill_gaps else 0):
                filled += fill_along_time(cube[:, band], days)
            if self.ndvi_from:
                index = ndvi(cube[:, self.ndvi_from[0]], cube[:, self.ndvi_from[1]])
                cube = np.concatenate([cube[:, : len(self.bands)], index[:, None]], axis=1)
            return BlockResult([cube], np.append(filled, with_data))

        def add(_: Window, counts: np.ndarray) -> None:
            totals[:] += counts

        target = self._target(list(files), path)
        layers, execution = len(target.bands), self.execution
        size = execution.block_size or (2 * TILE if layers <= _MOST_BANDS_IN_LARGE_BLOCKS else TILE)
        runner = BlockRunner.with_blocks(self.grid, size, size * size * layers * 4, execution)
        sources = [Stored(open_raster(file)) for file in files.values() if file]
        runner.write(join, sources, [target], feedback, consume=add)
        values = max(int(totals[-1]), 1)
        return dict(zip(files, (totals[:-1] / values).tolist())), values / used

    def _target(self, dates: list[datetime.date], path: str) -> RasterTarget:
        described = []
        for date in dates:
            described += [Band(b.name, date, b.wavelength, b.width, _SCALE) for b in self.bands]
            described += [Band("NDVI", date, scale=_SCALE)] if self.ndvi_from else []
        tags = {**format_tags("composite"), **simulated_tags(self.simulated)}
        return RasterTarget(path, np.int16, NODATA, tuple(described), tags)
