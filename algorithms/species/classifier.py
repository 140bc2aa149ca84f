"""The pixel classifier: an optional median filter, a projection and a predictor."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Union

import numpy as np

from ..learning.forest import Forest
from ..learning.scores import SCORE_SCALE
from ..learning.svm import CompactSvm, Svm
from ..raster.grid import without_halo
from ..running.chunks import columns_of, fixed_chunks, scattered
from .features import Projection
from .median import median_3x3

Predictor = Union[Svm, CompactSvm, Forest]


@dataclass(frozen=True)
class PixelRecipe:
    """What the search chooses. A forest has the scaling `none`, and 0 for gamma and C."""

    median: bool
    scaling: str
    gamma: float
    c: float


@dataclass(frozen=True, eq=False)
class PixelMap:
    """`scores` is (classes, rows, columns). `classes`, if it was asked for, has -1 for nodata."""

    valid: np.ndarray
    scores: np.ndarray
    classes: np.ndarray | None


@dataclass(frozen=True, eq=False)
class Classifier:
    recipe: PixelRecipe
    projection: Projection
    predictor: Predictor

    @property
    def svm(self) -> Predictor:
        """The released name of `predictor`."""
        return self.predictor

    def filtered(self, values: np.ndarray) -> np.ndarray:
        """A block's bands as the predictor takes them, using up a halo of one pixel."""
        return median_3x3(values) if self.recipe.median else without_halo(values, 1)

    def predict(
        self,
        columns: np.ndarray,
        check: Callable[[], None] = lambda: None,
        with_classes: bool = True,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Classes (n) and scores (k, n) for (bands, n). `check` may raise to stop the work."""
        score = self.predictor.scorer(with_classes)
        project = self.projection.for_chunks(self.predictor.chunk_size)
        classes = np.zeros(columns.shape[1], np.int16)
        scores = np.empty((self.predictor.class_count, len(classes)), np.uint16)
        for place, chunk in fixed_chunks(columns, self.predictor.chunk_size):
            check()
            found, shares = score(project(chunk))
            used = place.stop - place.start
            if found is not None:
                classes[place] = found[:used]
            shares *= SCORE_SCALE
            scores[:, place] = np.rint(shares, out=shares)[:, :used]
        return classes, scores

    def features(self, columns: np.ndarray) -> np.ndarray:
        features = np.empty((len(self.projection.weights), columns.shape[1]), np.float32)
        for place, chunk in fixed_chunks(columns, 256):
            features[:, place] = self.projection(chunk)[:, : place.stop - place.start]
        return features

    def classify_features(self, features: np.ndarray) -> np.ndarray:
        unchanged = Classifier(self.recipe, Projection.identity(len(features)), self.predictor)
        return unchanged.predict(features)[0]

    def map_pixels(
        self,
        bands: np.ndarray,
        valid: np.ndarray,
        check: Callable[[], None] = lambda: None,
        with_classes: bool = True,
    ) -> PixelMap:
        """Score the `valid` pixels of a filtered block. A window needs no classes of theirs."""
        classes, scores = self.predict(columns_of(bands, valid), check, with_classes)
        return PixelMap(
            valid,
            scattered(scores, valid, 0),
            scattered(classes[None], valid, -1)[0] if with_classes else None,
        )
