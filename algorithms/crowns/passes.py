"""Running the network over a photo, to a class map and probabilities."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..feedback import Feedback
from ..raster.bands import Band
from ..raster.blocks import BlockResult, BlockRunner, Source
from ..raster.dataset import open_raster
from ..raster.grid import Window, without_halo
from ..raster.pixels import Pixels
from ..raster.regridding import Regridded
from ..raster.writing import FLOAT_NODATA, RasterTarget
from ..running.threads import Execution
from .heights import NoTrees, without_trees
from .onnx.model import CrownModel
from .photo import Photo
from .tiling import Tiler

# Probabilities are kept between passes as 1 to 255, with 0 for nodata.
_LEVELS = 254


@dataclass(frozen=True)
class Passes:
    """The network runs on the model's grid. If that is not the image's, a second pass returns."""

    model: CrownModel
    photo: Photo
    no_trees: NoTrees | None
    scratch: str
    execution: Execution

    def run(
        self, targets: Sequence[RasterTarget | None], keep: bool, feedback: Feedback
    ) -> np.ndarray:
        """Write the class map and the probabilities, and return each class's number of pixels."""
        model, photo = self.model, self.photo
        tiler = Tiler(model, photo.grid, feedback.check)
        counts = np.zeros(len(model.map_legend), np.int64)
        bands = (Band(scale=1 / _LEVELS, offset=-1 / _LEVELS),) * model.channels
        kept = (
            RasterTarget(self.scratch, np.uint8, 0, bands, scratch=True)
            if keep or photo.is_resampled
            else None
        )

        def finish(found: np.ndarray, valid: np.ndarray) -> BlockResult:
            found = found[: len(model.legend)]
            classes = np.where(valid, model.classes(found), -1)
            shown = np.where(valid, found, np.float32(FLOAT_NODATA)) if targets[1] else found
            found_counts = np.bincount(classes.ravel() + 1, minlength=len(counts) + 1)[1:]
            return BlockResult([model.map_legend.pixel_values(classes), shown], found_counts)

        def infer(
            window: Window, values: np.ndarray, kinds: np.ndarray | None = None
        ) -> BlockResult | None:
            inner = without_halo(values, tiler.halo)
            valid = ~np.isnan(inner).any(axis=0)
            if not valid.any():
                return None
            found = tiler.probabilities(window, values)
            if kinds is not None:
                self._clear(found, without_trees(without_halo(kinds, tiler.halo), inner))
            levels = (
                (np.clip(found, 0, 1) * _LEVELS + 1.5).astype(np.uint8) * valid if kept else found
            )
            final = BlockResult([], 0) if photo.is_resampled else finish(found, valid)
            return BlockResult([levels, *final.layers], final.summary)

        def return_to_image(
            _: Window, values: np.ndarray, found: np.ndarray | None
        ) -> BlockResult | None:
            if found is None:
                return None
            return finish(
                np.nan_to_num(found), ~(np.isnan(values).any(axis=0) | np.isnan(found[0]))
            )

        def add(_: Window, found: np.ndarray) -> None:
            counts[:] += found

        # The network takes one block at a time, so a second worker is enough to keep it fed.
        two = replace(self.execution, workers=min(2, self.execution.worker_count))
        runner = BlockRunner.with_blocks(photo.grid, two.block_size or tiler.block_size, 1, two)
        runner = runner.shared()
        sources: list[Source] = [photo, self.no_trees] if self.no_trees else [photo]
        if not photo.is_resampled:
            runner.write(infer, sources, [kept, *targets], feedback, tiler.halo, add)
            return counts
        runner.write(infer, sources, [kept], feedback.part(0, 0.7), tiler.halo)
        method = "bilinear" if min(photo.scale) > 1 else "average"
        stored = self._scratch_pixels(len(model.legend))
        sources = [photo.pixels, Regridded(stored, photo.raster.grid, method)]
        runner = BlockRunner.sized(photo.raster.grid, 3 * len(bands), self.execution)
        runner.write(return_to_image, sources, targets, feedback.part(0.7, 1), consume=add)
        return counts

    def stored(self, step: int) -> Pixels | Regridded:
        """All of the model's channels, on pixels `step` times as large as the model's."""
        pixels = self._scratch_pixels(self.model.channels)
        grid = pixels.raster.grid.scaled(step, step)
        return pixels if step == 1 else Regridded(pixels, grid, "average")

    def _clear(self, found: np.ndarray, excluded: np.ndarray) -> None:
        """Give all probability of trees to the ground, if the model has a class for it."""
        scoring = self.model.scoring
        if scoring.ground:
            trees = np.flatnonzero(scoring.is_tree)
            ground = found[scoring.ground[0]]
            np.copyto(ground, np.minimum(1, ground + found[trees].sum(axis=0)), where=excluded)
            for position in (*trees, *range(len(scoring.legend), len(found))):
                np.copyto(found[position], 0, where=excluded)

    def _scratch_pixels(self, count: int) -> Pixels:
        return Pixels(open_raster(self.scratch), tuple(range(count)))
