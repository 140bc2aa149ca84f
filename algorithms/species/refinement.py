"""The variants of spatial refinement, and their window filters."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..learning.scores import SCORE_SCALE, leading
from ..raster.grid import without_halo
from ..translation import tr
from .classifier import PixelMap
from .settings import CLUSTERING_NAMES, CLUSTERINGS, TrainingSettings

WINDOW_SIZES = (3, 5, 7, 9)
# The paper's T: the centre takes a class that more than this many of nine pixels share.
PAPER_THRESHOLD = 5
_CLEAR_MAJORITY = 0.7


@dataclass(frozen=True)
class Refinement:
    """Steps in the order that they run.

    `window` is the side over which class scores are summed, or 1. With a `clustering`, each
    segment takes one class by `rule`; a vote needs at least the share `majority`. `tidy` is the
    paper's 3x3 filter.
    """

    window: int = 1
    clustering: str = ""
    rule: str = ""
    majority: float = 0.0
    tidy: bool = False

    @property
    def description(self) -> str:
        steps = []
        if self.window > 1:
            steps.append(tr("Window of {side} x {side} pixels", side=self.window))
        if self.clustering:
            steps.append(self._segment_description)
        if self.tidy:
            steps.append(tr("Majority filter"))
        return " + ".join(steps) or tr("No smoothing")

    @property
    def _segment_description(self) -> str:
        method = CLUSTERING_NAMES[self.clustering]
        if self.rule == "median":
            return tr("{method} segments, by their median", method=method)
        if self.majority:
            return tr(
                "{method} segments, by a vote of {share:.0%}", method=method, share=self.majority
            )
        return tr("{method} segments, by their vote", method=method)


PIXELS_ALONE = Refinement()
PAPER = Refinement(clustering="gem", rule="vote", tidy=True)


def candidates(settings: TrainingSettings) -> dict[str, list[Refinement]]:
    """What each REFINE choice may mean, with first the one that holds without evidence."""
    windows = [*(Refinement(size) for size in WINDOW_SIZES), Refinement(tidy=True)]
    segments = [
        Refinement(1, clustering, rule, majority)
        for clustering in CLUSTERINGS
        for rule, majority in (("vote", _CLEAR_MAJORITY), ("vote", 0.0), ("median", 0.0))
        if settings.clustering in ("auto", clustering) and settings.segment_rule in ("auto", rule)
    ]
    everything = [*windows, PIXELS_ALONE, *segments, PAPER]
    return {
        "auto": everything,
        "none": [PIXELS_ALONE],
        "window": windows,
        "segments": segments,
        "paper": [PAPER],
    }


@dataclass(frozen=True, eq=False)
class ClassMap:
    """Classes, with -1 for nodata, and how strongly the scores back each (0 to SCORE_SCALE)."""

    classes: np.ndarray
    support: np.ndarray

    def without_halo(self, halo: int) -> ClassMap:
        return ClassMap(without_halo(self.classes, halo), without_halo(self.support, halo))


def window_sum(values: np.ndarray, size: int) -> np.ndarray:
    """The sum over a square around each pixel, with zeros beyond the edge."""
    if values.ndim > 2:
        return np.stack([window_sum(layer, size) for layer in values])
    (height, width), reach = values.shape, size // 2
    stride = width + 2 * reach
    # The rows are summed as one long line, which is faster. One more row covers its end.
    padded = np.zeros((height + size, stride), values.dtype)
    padded[reach : reach + height, reach : reach + width] = values
    line = _run_sums(_run_sums(padded.ravel(), size, 1), size, stride)
    return np.asarray(line[: height * stride].reshape(height, stride)[:, :width])


def _run_sums(line: np.ndarray, count: int, step: int) -> np.ndarray:
    """At each place, the sum of `count` values that lie `step` apart, by doubling the runs."""
    if count == 1:
        return line
    if count % 2:
        return np.asarray(_run_sums(line[:-step], count - 1, step) + line[(count - 1) * step :])
    half, shift = _run_sums(line, count // 2, step), count // 2 * step
    return np.asarray(half[:-shift] + half[shift:])


def smooth(pixels: PixelMap, size: int) -> ClassMap:
    """Give each pixel the class with the highest score summed over the window around it."""
    valid = pixels.valid
    if size == 1 and pixels.classes is not None:
        support = np.take_along_axis(pixels.scores, pixels.classes[None], 0)[0]
        return ClassMap(pixels.classes, support)
    classes, best = leading(window_sum(scores, size) for scores in pixels.scores)
    if not valid.all():
        classes[~valid], best[~valid] = -1, 0
    return ClassMap(classes, best // np.maximum(window_sum(valid.astype(np.uint16), size), 1))


def settle(before: ClassMap, classes: np.ndarray, tidy: bool) -> ClassMap:
    """Finish a map whose segments have turned `before` into `classes`. Uses up a halo of one."""
    centre = without_halo(classes, 1)
    final = centre.copy()
    if tidy:
        # A class that six of nine pixels share is in at least one of any four.
        for candidate in _shifted(classes)[:4]:
            count = sum((other == candidate).view(np.uint8) for other in _shifted(classes))
            np.copyto(final, candidate, where=(count > PAPER_THRESHOLD) & (candidate >= 0))
        final[centre < 0] = -1
    support = np.zeros(final.shape, np.uint16)
    neighbours = np.zeros(final.shape, np.uint16)
    for other, score in zip(_shifted(before.classes), _shifted(before.support)):
        support += score * (other == final)
        neighbours += other >= 0
    return ClassMap(final, support // np.maximum(neighbours, 1))


def _shifted(values: np.ndarray) -> list[np.ndarray]:
    height, width = values.shape[0] - 2, values.shape[1] - 2
    return [values[r : r + height, c : c + width] for r in range(3) for c in range(3)]


@dataclass(frozen=True)
class ConfidenceCurve:
    """The share of held-out pixels that were right at each level of support."""

    support: tuple[float, ...] = (0.0, float(SCORE_SCALE))
    accuracy: tuple[float, ...] = (0.0, 1.0)

    def confidence(self, support: np.ndarray) -> np.ndarray:
        table = np.interp(np.arange(SCORE_SCALE + 1), self.support, self.accuracy)
        return np.asarray(table.astype(np.float32)[support])
