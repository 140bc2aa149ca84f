"""Each period's median as an intermediate file.

A period's dates are removed once it is written, so neither memory nor disk grows with the season.
"""

from __future__ import annotations

import datetime
import os
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..feedback import Feedback
from ..raster.bands import Band
from ..raster.blocks import BlockResult, BlockRunner
from ..raster.dataset import open_raster
from ..raster.grid import Window, without_halo
from ..raster.reading import Stored
from ..raster.writing import TILE, RasterTarget
from .dates import DateWriter
from .periods import Period, median_of_looks, missed_clouds
from .reading import NODATA
from .selection import Verdict

_MOST_LAYERS_IN_LARGE_BLOCKS = 64


@dataclass(frozen=True)
class Looks:
    """A period's dates, and its counts of pixels: seen at all, clear looks, and cleaned."""

    dates: int = 0
    seen: int = 0
    looks: int = 0
    cleaned: int = 0


@dataclass(frozen=True)
class MedianWriter:
    """`visible` is the position of the band that shows missed clouds, if there is one."""

    dates: DateWriter
    visible: int | None
    visible_is_blue: bool

    def write_all(
        self, periods: Sequence[Period], verdicts: Sequence[Verdict], feedback: Feedback
    ) -> tuple[dict[datetime.date, str], dict[Period, Looks], list[Verdict]]:
        """The files of the periods that have scenes, their counts, and the updated verdicts."""
        paths, counts, updated = {}, {}, []
        for done, period in enumerate(periods):
            progress = feedback.part(done / len(periods), (done + 1) / len(periods))
            own = [each for each in verdicts if period.first <= each.scene.date <= period.last]
            files, own = self.dates.write_all(own, progress.part(0, 0.8))
            updated += own
            counts[period] = Looks()
            if files:
                paths[period.date] = self.dates.staging.scratch(f"median-{period.date}.tif")
                counts[period] = self._write(
                    list(files.values()), paths[period.date], progress.part(0.8, 1)
                )
            for file in files.values():
                os.remove(file)
        return paths, counts, updated

    def _write(self, files: Sequence[str], path: str, feedback: Feedback) -> Looks:
        totals = np.zeros(3, np.int64)

        def add(_: Window, counts: np.ndarray) -> None:
            totals[:] += counts

        bands, execution = len(self.dates.bands), self.dates.execution
        layers = bands * len(files)
        size = execution.block_size or (
            2 * TILE if layers <= _MOST_LAYERS_IN_LARGE_BLOCKS else TILE
        )
        runner = BlockRunner.with_blocks(self.dates.grid, size, size * size * layers * 4, execution)
        target = RasterTarget(path, np.int16, NODATA, (Band(),) * bands, scratch=True)
        sources = [Stored(open_raster(file)) for file in files]
        runner.write(self._median, sources, [target], feedback, halo=1, consume=add)
        seen, looks, cleaned = totals.tolist()
        return Looks(len(files), seen, looks, cleaned)

    def _median(self, _: Window, *grown: np.ndarray) -> BlockResult | None:
        looks = [np.ascontiguousarray(without_halo(look, 1)) for look in grown]
        cleaned = 0
        if self.visible is not None and len(looks) > 1:
            visible = np.stack([look[self.visible] for look in grown])
            cloudy = missed_clouds(visible, self.visible_is_blue)
            cleaned = int(cloudy.any(axis=0).sum())
            for look, hidden in zip(looks, cloudy if cleaned else ()):
                np.copyto(look, NODATA, where=hidden)
        clear = np.stack([look.max(axis=0) != NODATA for look in looks])
        if not clear.any():
            return None
        median = [median_of_looks([look[band] for look in looks]) for band in range(len(looks[0]))]
        counts = np.array([clear.any(axis=0).sum(), clear.sum(), cleaned], np.int64)
        return BlockResult([np.stack(median)], counts)
