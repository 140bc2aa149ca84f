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
from ..running.products import matmul, repeated_product
from .median import median_3x3

# Added to every within-class variance, as a share of their mean, so that noise is not lifted.
_SHRINKAGE = 0.05
_LEAST_VARIANCE = 1e-9

Predictor = Union[Svm, CompactSvm, Forest]


@dataclass(frozen=True, eq=False)
class Projection:
    """features = weights @ (bands - centre), with `weights` as (features, bands)."""

    centre: np.ndarray
    weights: np.ndarray

    @classmethod
    def identity(cls, bands: int) -> Projection:
        return cls(np.zeros(bands, np.float32), np.eye(bands, dtype=np.float32))

    def __call__(self, columns: np.ndarray) -> np.ndarray:
        """(bands, pixels) to (features, pixels)."""
        return matmul(self.weights, columns - self.centre[:, None])

    def for_chunks(self, size: int) -> Callable[[np.ndarray], np.ndarray]:
        """The same for chunks of one size. It reuses its memory, so it serves one thread."""
        centred = np.empty((len(self.centre), size), np.float32)
        features = np.empty((len(self.weights), size), np.float32)
        multiply = repeated_product(np.ascontiguousarray(self.weights), centred, features)

        def project(chunk: np.ndarray) -> np.ndarray:
            np.subtract(chunk, self.centre[:, None], out=centred)
            multiply()
            return features

        return project


def fit_projection(
    samples: np.ndarray, classes: np.ndarray, scaling: str, components: int = 0
) -> Projection:
    """Fit to (pixels, bands). The features' variances sum to 1, so one range of gamma suits all.

    `standard` gives each band the same variance. `whitened` evens out the variation within the
    classes. `components` scales each principal component to the same range, as in the paper.
    `none` leaves the bands as they are.
    """
    if scaling == "none":
        return Projection.identity(samples.shape[1])
    centre = samples.mean(axis=0, dtype=np.float64)
    centred = samples - centre
    if scaling == "components":
        axes = principal_axes(centred, components)
        weights = axes / _nonzero(np.ptp(matmul(centred, axes.T), axis=0))[:, None]
    else:
        weights = np.diag(1 / _nonzero(centred.std(axis=0)))
        if 0 < components < len(weights):
            weights = matmul(principal_axes(matmul(centred, weights), components), weights)
        if scaling == "whitened":
            whitening = _within_class_whitening(matmul(centred, weights.T), classes)
            weights = matmul(whitening, weights)
    spread = np.sqrt(matmul(centred, weights.T).var(axis=0).sum()) or 1.0
    return Projection(centre.astype(np.float32), (weights / spread).astype(np.float32))


def principal_axes(centred: np.ndarray, most: int = 0) -> np.ndarray:
    """Rows by falling variance, without those along which the samples do not vary."""
    variances, axes = np.linalg.eigh(matmul(centred.T, centred))
    count = max(1, int((variances > _LEAST_VARIANCE * variances[-1]).sum()))
    return np.asarray(axes.T[::-1][: min(count, most or count)])


def _within_class_whitening(features: np.ndarray, classes: np.ndarray) -> np.ndarray:
    residuals = features.copy()
    for label in np.unique(classes):
        residuals[classes == label] -= features[classes == label].mean(axis=0)
    variances, axes = np.linalg.eigh(matmul(residuals.T, residuals) / len(residuals))
    floor = max(_SHRINKAGE * variances.mean(), 1e-4)
    return np.asarray(axes.T / np.sqrt(variances + floor)[:, None])


def _nonzero(spreads: np.ndarray) -> np.ndarray:
    return np.where(spreads > 0, spreads, 1)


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
