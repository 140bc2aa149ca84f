"""Clustering pixels by their NDVI through the season, or by their leading components."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..imagery.finding import BandQuery, find_band
from ..learning.kmeans import kmeans
from ..raster.bands import Band
from ..running.chunks import columns_of, fixed_chunks
from ..running.products import matmul
from .classifier import Projection, principal_axes
from .gem import fit_gem, log_priors

_COMPONENTS = 6
_CHUNK = 1024
_RED_NM, _INFRARED_NM, _NEAR_NM = 665, 865, 40


@dataclass(frozen=True, eq=False)
class ClusterSpace:
    """NDVI from each (red, infrared) pair of band positions or, with none, a projection."""

    ndvi_pairs: tuple[tuple[int, int], ...]
    projection: Projection

    def __call__(self, columns: np.ndarray) -> np.ndarray:
        if not self.ndvi_pairs:
            return self.projection(columns)
        red, infrared = (np.maximum(columns[list(side)], 0) for side in zip(*self.ndvi_pairs))
        return np.asarray((infrared - red) / np.maximum(infrared + red, 1e-12))


@dataclass(frozen=True, eq=False)
class Mixture:
    """A pixel goes to the cluster with the largest prior - |whitener @ (x - mean)|^2 / 2."""

    means: np.ndarray
    whiteners: np.ndarray
    priors: np.ndarray

    def assign(self, space: ClusterSpace, bands: np.ndarray, valid: np.ndarray) -> np.ndarray:
        """The cluster of each valid pixel of a block, and -1 elsewhere."""
        count, size = self.means.shape
        stacked = self.whiteners.reshape(count * size, size)
        centres = (self.whiteners @ self.means[:, :, None]).reshape(-1, 1)
        found = np.empty(int(valid.sum()), np.int16)
        for place, chunk in fixed_chunks(columns_of(bands, valid), _CHUNK):
            offsets = (matmul(stacked, space(chunk)) - centres).reshape(count, size, -1)
            cost = np.einsum("kdn,kdn->kn", offsets, offsets) - 2 * self.priors[:, None]
            found[place] = cost.argmin(axis=0)[: place.stop - place.start]
        clusters = np.full(valid.shape, -1, np.int16)
        clusters[valid] = found
        return clusters


def fit_cluster_space(bands: Sequence[Band], columns: np.ndarray) -> ClusterSpace:
    """One date's NDVI is a single number, too little to cluster on, so it takes two dates."""
    centre = columns.mean(axis=1, dtype=np.float64)
    spread = columns.std(axis=1, dtype=np.float64)
    spread[spread == 0] = 1
    weights = principal_axes((columns.T - centre) / spread, _COMPONENTS) / spread
    pairs = ndvi_pairs(bands)
    projection = Projection(centre.astype(np.float32), weights.astype(np.float32))
    return ClusterSpace(pairs if len(pairs) > 1 else (), projection)


def ndvi_pairs(bands: Sequence[Band]) -> tuple[tuple[int, int], ...]:
    """For each date, the bands nearest to Sentinel-2's B04 and B8A."""
    queries = [BandQuery.between(nm - _NEAR_NM, nm + _NEAR_NM) for nm in (_RED_NM, _INFRARED_NM)]
    pairs = []
    for date in sorted({band.date for band in bands if band.date}):
        own = {at: band for at, band in enumerate(bands) if band.date == date}
        red, infrared = (find_band(query, own) for query in queries)
        if red is not None and infrared is not None:
            pairs.append((red, infrared))
    return tuple(pairs)


def fit_mixture(method: str, points: np.ndarray, count: int, seed: int) -> Mixture:
    """Cluster (n, d) points by `gem`, or by `kmeans` into `count` clusters."""
    if method == "gem":
        clusters = fit_gem(points)
        whiteners = np.linalg.inv(np.linalg.cholesky(clusters.covariances))
        parts = (clusters.means, whiteners, log_priors(clusters))
    else:
        means = kmeans(points, count, seed)
        parts = (means, np.tile(np.eye(means.shape[1]), (len(means), 1, 1)), np.zeros(len(means)))
    return Mixture(*(part.astype(np.float32) for part in parts))
