"""From one block of an image to its part of each layer of a species map."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..labels.legend import UNCLASSIFIED, Legend
from ..raster.grid import Window, without_halo
from ..raster.writing import FLOAT_NODATA, RasterTarget
from ..running.chunks import columns_of, complete_pixels, scattered
from .classifier import PixelMap
from .model import Choice, SpeciesModel
from .refinement import ClassMap, settle, smooth, window_sum

UNFAMILIAR_NODATA = 255

# Where only the share of unfamiliar pixels is needed, a large image is examined in so many rows.
_EXAMINED_ROWS = 256
_SKIPPED = np.empty(0)


@dataclass(frozen=True)
class MapTargets:
    classes: RasterTarget
    confidence: RasterTarget | None
    probabilities: RasterTarget | None
    unfamiliar: RasterTarget | None
    segments: RasterTarget | None


@dataclass
class MapTally:
    """Pixels of each class, and how many of those that were `examined` are unfamiliar."""

    counts: np.ndarray
    unfamiliar: int = 0
    examined: int = 0

    def add(self, other: MapTally) -> None:
        self.counts += other.counts
        self.unfamiliar += other.unfamiliar
        self.examined += other.examined


@dataclass(frozen=True, eq=False)
class ClassifiedBlock:
    """`found` has a halo of one pixel, and the rest none.

    `side_layers` are the probabilities and the unfamiliar pixels, which segments do not change.
    """

    found: ClassMap
    bands: np.ndarray
    unfamiliar: np.ndarray
    side_layers: tuple[np.ndarray, np.ndarray]
    tally: MapTally


@dataclass(frozen=True)
class BlockMapper:
    """`legend` is the map's, which has the class `unclassified` if `leaves_unfamiliar`."""

    model: SpeciesModel
    choice: Choice
    legend: Legend
    targets: MapTargets
    leaves_unfamiliar: bool
    image_height: int

    @property
    def halo(self) -> int:
        """One pixel for the median filter, the window's reach, and one for `settle`."""
        return 2 + self.choice.refinement.window // 2

    def classify(
        self,
        window: Window,
        values: np.ndarray,
        inside: np.ndarray | None,
        check: Callable[[], None],
    ) -> ClassifiedBlock | None:
        valid = without_halo(complete_pixels(values), 1)
        if inside is not None:
            valid = valid & without_halo(inside, 1)
        if not valid.any():
            return None
        classifier, size = self.model.classifier, self.choice.refinement.window
        bands = classifier.filtered(values)
        pixels = classifier.map_pixels(bands, valid, check, with_classes=size == 1)
        smoothed = smooth(pixels, size)
        bands, valid = without_halo(bands, self.halo - 1), without_halo(valid, self.halo - 1)
        unfamiliar, examined = self._unfamiliar(window, bands, valid)
        probabilities = marks = _SKIPPED
        if self.targets.probabilities:
            probabilities = self._probabilities(pixels, smoothed)
        if self.targets.unfamiliar:
            marks = np.where(valid, unfamiliar, UNFAMILIAR_NODATA).astype(np.uint8)
        no_counts = np.zeros(len(self.legend), np.int64)
        return ClassifiedBlock(
            found=smoothed.without_halo(size // 2),
            bands=bands,
            unfamiliar=unfamiliar,
            side_layers=(probabilities, marks),
            tally=MapTally(no_counts, np.count_nonzero(unfamiliar), examined),
        )

    def finish(
        self, before: ClassMap, classes: np.ndarray, unfamiliar: np.ndarray
    ) -> tuple[list[np.ndarray], np.ndarray]:
        """The layers of classes and confidence, and each class's number of pixels."""
        refinement = self.choice.refinement
        if refinement.clustering or refinement.tidy:
            final = settle(before, classes, refinement.tidy)
        else:
            final = before.without_halo(1)
        confidence, positions = _SKIPPED, final.classes.astype(np.intp)
        if self.targets.confidence:
            confidence = self.choice.calibration.confidence(final.support)
            # No held-out pixel was like these, so nothing speaks for their class.
            confidence[unfamiliar] = 0
            confidence[positions < 0] = FLOAT_NODATA
        if self.leaves_unfamiliar:
            positions[unfamiliar] = self.legend.positions([UNCLASSIFIED])[0]
        values = self.legend.pixel_values(positions)
        positions += 1
        counts = np.bincount(positions.ravel(), minlength=len(self.legend) + 1)[1:]
        return [values, confidence], counts

    def _unfamiliar(
        self, window: Window, bands: np.ndarray, valid: np.ndarray
    ) -> tuple[np.ndarray, int]:
        """Which pixels were found unfamiliar, and how many were examined."""
        found = np.zeros(valid.shape, bool)
        if self.model.familiarity is None:
            return found, 0
        needs_all = self.leaves_unfamiliar or self.targets.unfamiliar or self.targets.confidence
        step = 1 if needs_all else max(1, self.image_height // _EXAMINED_ROWS)
        rows = slice(-window.row % step, None, step)
        if valid[rows].any():
            verdicts = self.model.familiarity.unfamiliar(columns_of(bands[:, rows], valid[rows]))
            found[rows] = scattered(verdicts[None], valid[rows], False)[0]
        return found, np.count_nonzero(valid[rows])

    def _probabilities(self, pixels: PixelMap, smoothed: ClassMap) -> np.ndarray:
        """The leading class gets its confidence, and the others share the rest by their scores."""
        refinement, reach = self.choice.refinement, self.halo - 1
        by_window_alone = not (refinement.clustering or refinement.tidy)
        calibration = (self.choice if by_window_alone else self.model.choices["none"]).calibration
        leader = smoothed.without_halo(reach)
        scores = without_halo(window_sum(pixels.scores, refinement.window), reach)
        # Scores are rounded, and a score of 0 is not impossible.
        shares = scores + np.float32(0.5)
        np.put_along_axis(shares, leader.classes[None], 0, axis=0)
        shares /= shares.sum(axis=0)
        second = shares.max(axis=0)
        # However low its confidence, the leading class stays ahead of the second.
        top = np.maximum(calibration.confidence(leader.support), 1.001 * second / (1 + second))
        shares *= 1 - top
        np.put_along_axis(shares, leader.classes[None], top[None], axis=0)
        shares[:, leader.classes < 0] = FLOAT_NODATA
        return np.asarray(shares)
