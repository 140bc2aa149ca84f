"""Writing a composite: each date's mosaic, each period's median, and then all of them as one file.

Going date by date lets blocks be as large as the sources' own tiles, and a period's dates are
removed once its median is written. So neither memory nor disk grows with the season.
"""

from __future__ import annotations

import datetime
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..feedback import Feedback
from ..files.outputs import Staging
from ..imagery.clear import NODATA, STORED_AS, ClearGround
from ..imagery.clouds import masks_of
from ..imagery.sensors import SensorBand
from ..imagery.series import date_of, warn_dropped
from ..raster.bands import Band
from ..raster.blocks import BlockResult, BlockRunner
from ..raster.dataset import format_tags, open_raster, simulated_tags
from ..raster.grid import Grid, Window, without_halo
from ..raster.reading import Stored
from ..raster.writing import TILE, RasterTarget
from ..running.threads import Execution
from .periods import Period
from .selection import Verdict
from .settings import CompositeSettings
from .stacking import (
    fill_along_time,
    median_of_looks,
    missed_clouds,
    ndvi,
)

# In 10 m pixels, one JPEG 2000 tile of a 20 m band.
_SOURCE_BLOCK = 2048
_LEAST_BLOCK = 32
_MOST_LAYERS_IN_LARGE_BLOCKS = 64
_NO_LOOKS = 255


def _runner_for(grid: Grid, layers: int, execution: Execution) -> BlockRunner:
    size = execution.block_size or (2 * TILE if layers <= _MOST_LAYERS_IN_LARGE_BLOCKS else TILE)
    return BlockRunner.with_blocks(grid, size, size * size * layers * 4, execution)


@dataclass(frozen=True)
class DateWriter:
    grid: Grid
    bands: tuple[SensorBand, ...]
    settings: CompositeSettings
    staging: Staging
    execution: Execution

    def write_all(
        self, verdicts: Sequence[Verdict], feedback: Feedback
    ) -> tuple[dict[datetime.date, str], list[Verdict]]:
        """The dates' files, and the verdicts with scenes dropped that turned out to be damaged."""
        paths = {}
        current = {verdict.scene: verdict for verdict in verdicts}
        dates = sorted({date_of(verdict.scene) for verdict in verdicts if verdict.record.used})
        for done, date in enumerate(dates):
            progress = feedback.part(done / len(dates), (done + 1) / len(dates))
            while used := [v for v in current.values() if v.record.used and v.scene.date == date]:
                try:
                    paths[date] = self._write(date, used, progress)
                    break
                except InputError as error:
                    damaged = next((v for v in used if error.path in v.scene.files), None)
                    if damaged is None:
                        raise
                    record = replace(damaged.record, used=False, reason=str(error))
                    warn_dropped(record, feedback)
                    current[damaged.scene] = replace(damaged, record=record)
        return paths, list(current.values())

    def _write(self, date: datetime.date, verdicts: Sequence[Verdict], feedback: Feedback) -> str:
        best_first = sorted(
            verdicts,
            key=lambda v: (v.record.level == "L1C", not masks_of(v.scene), v.record.cloud),
        )
        scenes, settings = [verdict.scene for verdict in best_first], self.settings
        ground = ClearGround.of(scenes, self.bands, settings.cloud_buffer, settings.keep_snow)
        path = self.staging.scratch(f"{date}.tif")
        target = RasterTarget(path, np.int16, NODATA, (Band(),) * len(self.bands), scratch=True)
        self._runner(ground).write(
            lambda _, values: BlockResult([values]), [ground], [target], feedback
        )
        return path

    def _runner(self, ground: ClearGround) -> BlockRunner:
        scene, bands = ground.scenes[0]
        source = scene.places[bands[0]][0].grid
        size = _SOURCE_BLOCK
        while (
            size > _LEAST_BLOCK
            and size * self.grid.pixel_size > 1.5 * _SOURCE_BLOCK * source.pixel_size
        ):
            size //= 2
        block_bytes = _SOURCE_BLOCK**2 * len(self.bands) * 4
        return BlockRunner.with_blocks(
            self.grid, self.execution.block_size or size, block_bytes, self.execution
        )


@dataclass(frozen=True)
class Looks:
    """A period's dates, and its counts of pixels: seen at all, clear looks, and cleaned."""

    dates: int = 0
    seen: int = 0
    looks: int = 0
    cleaned: int = 0


@dataclass(frozen=True)
class MedianWriter:
    """`visible` is the position of the band that shows missed clouds, if there is one.

    `with_looks`, each file ends with a band of the number of clear looks.
    """

    dates: DateWriter
    visible: int | None
    visible_is_blue: bool
    with_looks: bool

    def write_all(
        self, periods: Sequence[Period], verdicts: Sequence[Verdict], feedback: Feedback
    ) -> tuple[dict[datetime.date, str], dict[Period, Looks], list[Verdict]]:
        """The files of the periods that have scenes, their counts, and the updated verdicts."""
        paths, counts, updated = {}, {}, []
        for done, period in enumerate(periods):
            progress = feedback.part(done / len(periods), (done + 1) / len(periods))
            own = [each for each in verdicts if period.first <= date_of(each.scene) <= period.last]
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

        bands = len(self.dates.bands)
        runner = _runner_for(self.dates.grid, bands * len(files), self.dates.execution)
        target = RasterTarget(
            path, np.int16, NODATA, (Band(),) * (bands + self.with_looks), scratch=True
        )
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
        median += [clear.sum(axis=0, dtype=np.int16)] if self.with_looks else []
        counts = np.array([clear.any(axis=0).sum(), clear.sum(), cleaned], np.int64)
        return BlockResult([np.stack(median)], counts)


@dataclass(frozen=True)
class Joiner:
    """The files start with the composite's `bands`. `ndvi_from` places red and infrared in them.

    Those of medians end with the number of clear looks, if that is to be written.
    """

    grid: Grid
    bands: tuple[SensorBand, ...]
    ndvi_from: tuple[int, int] | None
    fill_gaps: bool
    of_medians: bool
    simulated: bool
    execution: Execution

    def write(
        self,
        files: Mapping[datetime.date, str | None],
        path: str,
        looks_path: str | None,
        feedback: Feedback,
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
            looks = [self._looks(cube, dict(zip(with_file, blocks)))] if looks_path else []
            filled = np.zeros(len(files), np.int64)
            for band in range(used if self.fill_gaps else 0):
                filled += fill_along_time(cube[:, band], days)
            if self.ndvi_from:
                index = ndvi(cube[:, self.ndvi_from[0]], cube[:, self.ndvi_from[1]])
                cube = np.concatenate([cube[:, : len(self.bands)], index[:, None]], axis=1)
            return BlockResult([cube, *looks], np.append(filled, with_data))

        def add(_: Window, counts: np.ndarray) -> None:
            totals[:] += counts

        targets = [self._target(list(files), path)]
        if looks_path:
            described = tuple(Band("clear looks", date) for date in files)
            tags = {**format_tags("looks"), **simulated_tags(self.simulated)}
            targets.append(RasterTarget(looks_path, np.uint8, _NO_LOOKS, described, tags))
        runner = _runner_for(self.grid, len(targets[0].bands), self.execution)
        sources = [Stored(open_raster(file)) for file in files.values() if file]
        runner.write(join, sources, targets, feedback, consume=add)
        values = max(int(totals[-1]), 1)
        return dict(zip(files, (totals[:-1] / values).tolist())), values / used

    def _looks(self, cube: np.ndarray, blocks: Mapping[int, np.ndarray]) -> np.ndarray:
        """(dates, rows, columns). A pixel that lacks any band on a date has no look on it."""
        present = cube != NODATA
        looks = present.all(axis=1).astype(np.uint8)
        for at, block in blocks.items() if self.of_medians else ():
            looks[at] *= np.clip(block[-1], 0, _NO_LOOKS - 1).astype(np.uint8)
        looks[:, ~present.any(axis=(0, 1))] = _NO_LOOKS
        return np.asarray(looks)

    def _target(self, dates: list[datetime.date], path: str) -> RasterTarget:
        described = []
        for date in dates:
            described += [
                Band(b.name, date, b.wavelength, b.width, 1 / STORED_AS) for b in self.bands
            ]
            described += [Band("NDVI", date, scale=1 / STORED_AS)] if self.ndvi_from else []
        tags = {**format_tags("composite"), **simulated_tags(self.simulated)}
        return RasterTarget(path, np.int16, NODATA, tuple(described), tags)
