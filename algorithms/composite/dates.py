"""Each date's mosaic as an intermediate file.

Going date by date lets blocks be as large as the sources' own tiles, whatever the season's length.
"""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..feedback import Feedback
from ..files.outputs import Staging
from ..raster.bands import Band
from ..raster.blocks import BlockResult, BlockRunner
from ..raster.grid import Grid, Window
from ..raster.writing import RasterTarget
from ..running.threads import Execution
from ..translation import tr
from .reading import NODATA, Reflectance, SceneBlock, SceneOnGrid
from .selection import Verdict
from .settings import CompositeSettings
from .stacking import mosaic

# In 10 m pixels, one JPEG 2000 tile of a 20 m band.
_SOURCE_BLOCK = 2048
_LEAST_BLOCK = 32


@dataclass(frozen=True)
class DateWriter:
    grid: Grid
    bands: tuple[str, ...]
    settings: CompositeSettings
    staging: Staging
    execution: Execution

    def write_all(
        self, verdicts: Sequence[Verdict], feedback: Feedback
    ) -> tuple[dict[datetime.date, str], list[Verdict]]:
        """The dates' files, and the verdicts with scenes dropped that turned out to be damaged."""
        paths = {}
        current = {verdict.scene: verdict for verdict in verdicts}
        dates = sorted({verdict.scene.date for verdict in verdicts if verdict.record.used})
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
                    feedback.warn(
                        tr("{scene} was dropped: {reason}", scene=damaged.scene.name, reason=error)
                    )
                    record = replace(damaged.record, used=False, reason=str(error))
                    current[damaged.scene] = replace(damaged, record=record)
        return paths, list(current.values())

    def _write(self, date: datetime.date, verdicts: Sequence[Verdict], feedback: Feedback) -> str:
        best_first = sorted(
            verdicts,
            key=lambda v: (v.scene.level == "L1C", not v.scene.mask_name, v.record.cloud),
        )
        method = {"nearest": "near"}.get(self.settings.resampling, self.settings.resampling)
        sources = [
            Reflectance(
                SceneOnGrid(v.scene, self.grid, self.grid.pixel_size, method),
                self.bands,
                v.calibration,
                self.settings.cloud_buffer,
            )
            for v in best_first
        ]

        def join(_: Window, *blocks: SceneBlock | None) -> BlockResult | None:
            present = [block for block in blocks if block]
            has_mask = [bool(v.scene.mask_name) for block, v in zip(blocks, best_first) if block]
            return BlockResult([mosaic(present, has_mask)]) if present else None

        path = self.staging.scratch(f"{date}.tif")
        target = RasterTarget(path, np.int16, NODATA, (Band(),) * len(self.bands), scratch=True)
        self._runner(best_first).write(join, sources, [target], feedback, skip_empty=False)
        return path

    def _runner(self, verdicts: Sequence[Verdict]) -> BlockRunner:
        source = verdicts[0].scene.layer(self.bands[0], self.grid.pixel_size).raster.grid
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
