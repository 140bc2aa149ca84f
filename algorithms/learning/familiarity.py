"""Telling pixels that are unlike anything in training, by their distance from its prototypes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..raster.writing import RasterTarget, layer_target
from ..running.chunks import fixed_chunks
from ..running.products import matmul
from .kernels import extended_centres, extended_pixels
from .kmeans import kmeans, squared_distances
from .learner import Examples

UNFAMILIAR_NODATA = 255
# A judgement: from this share of unfamiliar pixels on, a map is in doubt.
MUCH_UNFAMILIAR = 0.2

_PROTOTYPES, _LEAST_PER_CLASS = 64, 2
_MOST_SAMPLES_PER_CLASS = 600
_CHUNK = 960
# Neither rounding nor a training set of identical pixels should make everything unfamiliar.
_LEAST_LIMIT = 0.05
# The usual specification of surface reflectance: within 5% of the value, plus 0.005.
_RELATIVE_ERROR, _ABSOLUTE_ERROR = 0.05, 0.005


@dataclass(frozen=True, eq=False)
class Familiarity:
    """A pixel is unfamiliar if weights x (bands - centre) is beyond `limit` of every prototype."""

    centre: np.ndarray
    weights: np.ndarray
    prototypes: np.ndarray
    limit: float

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> Familiarity:
        return cls(**{**content, "limit": float(content["limit"])})

    def fits(self, bands: int) -> bool:
        shapes = self.centre.shape, self.weights.shape, self.prototypes.shape
        return shapes == ((bands,), (bands,), (max(1, len(self.prototypes)), bands))

    def unfamiliar(self, columns: np.ndarray) -> np.ndarray:
        """(n) booleans for (bands, n) pixels."""
        found = np.empty(columns.shape[1], bool)
        for place, chunk in fixed_chunks(columns, _CHUNK):
            chunk -= self.centre[:, None]
            chunk *= self.weights[:, None]
            nearest = -matmul(self._extended, extended_pixels(chunk)).max(axis=0)
            found[place] = nearest[: place.stop - place.start] > self.limit**2
        return found

    def for_other_dates(self) -> Familiarity:
        """With room for the error of atmospheric correction, which differs from scene to scene."""
        levels = np.abs(self.centre)
        errors = _RELATIVE_ERROR * levels + _ABSOLUTE_ERROR * (levels < 1)
        return replace(
            self, limit=float(np.hypot(self.limit, np.linalg.norm(errors * self.weights)))
        )

    @cached_property
    def _extended(self) -> np.ndarray:
        return extended_centres(self.prototypes, 1.0)


def fit_familiarity(samples: Examples, seed: int) -> Familiarity:
    """The limit is set by how far held-out labels lie from the prototypes of the others."""
    bands = samples.values
    centre, spread = bands.mean(axis=0, dtype=np.float64), bands.std(axis=0, dtype=np.float64)
    weights = 1 / (np.where(spread > 0, spread, 1) * np.sqrt(len(spread)))
    points = ((bands - centre) * weights).astype(np.float32)
    prototypes = _prototypes(points, samples.classes, seed)
    folds = samples.testable_folds if samples.class_count > 1 else np.unique(samples.folds)
    distances = [
        _distances(points[held], _prototypes(points[~held], samples.classes[~held], seed))
        for held in (samples.folds == fold for fold in folds)
    ]
    held_out = np.concatenate(distances or [_distances(points, prototypes)])
    lower, middle, upper, high = np.quantile(held_out, [0.25, 0.5, 0.75, 0.95])
    # Tukey's outer fence. A few uniform polygons give too narrow a one, and classes of very
    # different spread leave much of the widest beyond it.
    limit = max(upper + 3 * (upper - lower), 3 * middle, high, _LEAST_LIMIT)
    return Familiarity(
        centre.astype(np.float32), weights.astype(np.float32), prototypes, round(float(limit), 5)
    )


def _prototypes(points: np.ndarray, classes: np.ndarray, seed: int) -> np.ndarray:
    labels = np.unique(classes)
    count = max(_LEAST_PER_CLASS, _PROTOTYPES // len(labels))
    # Samples come in random order within a class, so its first ones are a fair sample.
    members = (points[classes == label][:_MOST_SAMPLES_PER_CLASS] for label in labels)
    return np.concatenate([kmeans(own, count, seed, rounds=5) for own in members])


def _distances(points: np.ndarray, prototypes: np.ndarray) -> np.ndarray:
    return np.asarray(np.sqrt(squared_distances(points, prototypes).min(axis=1)))


def unfamiliar_target(path: str | None, simulated: bool) -> RasterTarget | None:
    target = layer_target(path, ["unfamiliar"], simulated, np.uint8, UNFAMILIAR_NODATA)
    names = {0: ("familiar", (240, 240, 240)), 1: ("unfamiliar", (204, 51, 153))}
    return replace(target, categories=names) if target else None
