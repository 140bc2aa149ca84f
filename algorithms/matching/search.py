"""The five distances, and finding each pixel's nearest reference by them.

To rank all references, a distance is a matrix product of terms of the pixel and of the reference,
less whatever depends on the pixel alone. That form cancels badly in float32, so the distance that
is written out is computed again, directly, for the winner. Spectra are columns: (bands, n).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..running.products import matmul
from .columns import Columns

# As reflectance. Terebizh divides by the reference, and the divergence takes logarithms.
FLOOR = 0.001
_LEAST_SIZE = 1e-12
_CHUNK = 512
# So many references at a time keep their scores in the processor's cache.
_REFERENCES_A_STEP = 512


def column_sums(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.asarray(np.einsum("ij,ij->j", first, second))


def _divided(spectra: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """A spectrum of no size has no shape, and becomes NaN."""
    return np.asarray(spectra * (1 / np.where(sizes > _LEAST_SIZE, sizes, np.nan)))


@dataclass(frozen=True, eq=False)
class Metric:
    """`widths` are the bands' widths for the paper's scaling, or None to leave it out."""

    name: str
    widths: np.ndarray | None

    def prepare(self, spectra: np.ndarray, is_reference: bool = False) -> np.ndarray:
        if self.name == "divergence" or (self.name == "terebizh" and is_reference):
            spectra = np.maximum(spectra, FLOOR)
        if self.name == "divergence":
            return _divided(spectra, spectra.sum(axis=0))
        if self.name == "correlation":
            # Rounding leaves a flat spectrum a little texture, which must not count as a shape.
            spectra = np.where(np.ptp(spectra, axis=0) > 1e-7, spectra - spectra.mean(axis=0), 0)
        if self.name in ("angle", "correlation"):
            return _divided(spectra, np.sqrt(column_sums(spectra, spectra)))
        if self.widths is None:
            return spectra
        return _divided(spectra, np.sqrt(self._energy(np.square(spectra))))

    def _energy(self, squares: np.ndarray) -> np.ndarray:
        """What the paper's scaling makes 1."""
        if self.widths is None:
            return np.ones(squares.shape[1], squares.dtype)
        return np.asarray(np.einsum("i,ij->j", self.widths.astype(squares.dtype), squares))

    def pixel_terms(self, spectra: np.ndarray, centre: np.ndarray) -> np.ndarray:
        """For spectra that are not prepared. The last row multiplies each reference's constant.

        Taken from the library's `centre`, the terms are small and lose fewer digits.
        """
        bands = len(spectra)
        rows = 2 * bands if self.name == "divergence" else bands
        terms = np.empty((rows + 1, spectra.shape[1]), np.float32)
        if self.name == "terebizh":
            # Scaling the constants up ranks as scaling the spectrum down does, at less cost.
            energy = self._energy(np.square(spectra, out=terms[:-1]))
            terms[-1] = np.where(energy > _LEAST_SIZE**2, energy, np.nan)
            return terms
        pixels = self.prepare(spectra)
        np.subtract(pixels, centre, out=terms[:bands])
        if self.name == "divergence":
            np.log(pixels / centre, out=terms[bands:-1])
        terms[-1] = 1
        return terms

    def reference_terms(self, references: np.ndarray, centre: np.ndarray) -> np.ndarray:
        """For prepared references: the factors of the pixel's terms."""
        offsets = references - centre
        if self.name == "terebizh":
            factors = np.vstack([1 / references, references.sum(axis=0)])
            # What all references share does not change their order, and costs digits.
            return np.asarray(factors - factors.mean(axis=1, keepdims=True))
        if self.name == "divergence":
            logs = np.log(references / centre)
            return np.vstack([-logs, -offsets, column_sums(offsets, logs)])
        return np.vstack([-2 * offsets, column_sums(offsets, offsets)])

    def distance(self, pixels: np.ndarray, references: np.ndarray) -> np.ndarray:
        """Between each prepared pixel and the reference in the same column."""
        difference = pixels - references
        if self.name == "terebizh":
            return column_sums(difference, difference / references)
        if self.name == "divergence":
            return column_sums(difference, np.log(pixels / references))
        squared = column_sums(difference, difference)
        if self.name == "angle":
            return np.asarray(2 * np.arcsin(np.minimum(np.sqrt(squared) / 2, 1)))
        return np.asarray(squared / 2 if self.name == "correlation" else np.sqrt(squared))


@dataclass(frozen=True, eq=False)
class Neighbours:
    """`joined` tells for each step to the next band whether the two may be compared.

    It is false between dates. `close` is also false across gaps and between broad bands.
    """

    joined: np.ndarray
    close: np.ndarray

    def smooth(self, spectra: np.ndarray, passes: int) -> np.ndarray:
        """A 1-2-1 filter along the bands. A band stands in for a neighbour that is not close."""
        ends, before, after = self._ends
        for _ in range(passes if self.close.any() else 0):
            pairs, sums = spectra[:-1] + spectra[1:], np.empty_like(spectra)
            np.add(pairs[:-1], pairs[1:], out=sums[1:-1])
            sums[ends] = spectra[before] + 2 * spectra[ends] + spectra[after]
            sums *= 0.25
            spectra = sums
        return spectra

    @cached_property
    def _ends(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The bands that lack a close neighbour, and the bands to take before and after each."""
        has_before, has_after = np.append(False, self.close), np.append(self.close, False)
        ends = np.flatnonzero(~(has_before & has_after))
        return ends, ends - has_before[ends], ends + has_after[ends]

    def keys(self, spectra: np.ndarray) -> np.ndarray:
        """The paper's key: on how many steps the spectrum rises."""
        rises = spectra[1:] > spectra[:-1]
        rises[~self.joined] = False
        return np.asarray(rises.sum(axis=0, dtype=np.int32))


@dataclass(frozen=True, eq=False)
class Matches:
    """For each pixel. `best` is -1 where nothing can be said.

    The others are NaN there, and wherever they were not asked for.
    """

    best: np.ndarray
    distance: np.ndarray
    margin: np.ndarray


@dataclass(frozen=True, eq=False)
class _Shelf:
    """The references that one search covers, with their terms ready."""

    members: np.ndarray
    factors: np.ndarray


@dataclass(frozen=True, eq=False)
class Matcher:
    """`references` is prepared, as (references, bands). `bounds` part the shelves by key."""

    metric: Metric
    neighbours: Neighbours
    smoothing: int
    references: np.ndarray
    classes: np.ndarray
    centre: np.ndarray
    shelves: tuple[_Shelf, ...]
    bounds: np.ndarray

    @classmethod
    def build(
        cls,
        spectra: np.ndarray,
        classes: np.ndarray,
        metric: Metric,
        neighbours: Neighbours,
        smoothing: int,
        clusters: int = 1,
    ) -> Matcher:
        """`spectra` is (bands, references). One cluster makes the search exhaustive."""
        smoothed = neighbours.smooth(spectra, smoothing)
        prepared = metric.prepare(smoothed, is_reference=True)
        centre = prepared.mean(axis=1, keepdims=True).astype(np.float32)
        factors = metric.reference_terms(prepared, centre).astype(np.float32)
        keys = neighbours.keys(smoothed)
        bounds = _cluster_bounds(keys, clusters) if clusters > 1 else np.empty(0)
        members = [
            np.flatnonzero(np.searchsorted(bounds, keys) == n) for n in range(len(bounds) + 1)
        ]
        shelves = tuple(_Shelf(m, np.ascontiguousarray(factors[:, m])) for m in members)
        references = np.ascontiguousarray(prepared.T, np.float32)
        return cls(metric, neighbours, smoothing, references, classes, centre, shelves, bounds)

    def among(self, spectra: np.ndarray, classes: np.ndarray) -> Matcher:
        """An exhaustive search among other references, by the same distance."""
        return Matcher.build(spectra, classes, self.metric, self.neighbours, self.smoothing)

    def match(
        self,
        pixels: Columns,
        *,
        with_distance: bool = True,
        with_margin: bool = False,
        check: Callable[[], None] = lambda: None,
    ) -> Matches:
        """`check` may raise to stop the work."""
        count = len(pixels)
        result = Matches(np.empty(count, np.int64), *np.full((2, count), np.nan, np.float32))
        shelf_of = np.zeros(count, np.int64)
        for place, chunk in pixels.chunks(_CHUNK) if len(self.bounds) else ():
            keys = self.neighbours.keys(self.neighbours.smooth(chunk, self.smoothing))
            shelf_of[place] = np.searchsorted(self.bounds, keys[: place.stop - place.start])
        for number, shelf in enumerate(self.shelves):
            own = np.flatnonzero(shelf_of == number)
            for place, chunk in (pixels if len(own) == count else pixels.only(own)).chunks(_CHUNK):
                check()
                found = self._match_chunk(chunk, shelf, with_distance, with_margin)
                for target, values in zip((result.best, result.distance, result.margin), found):
                    target[own[place]] = values[: place.stop - place.start]
        return result

    def _match_chunk(
        self, chunk: np.ndarray, shelf: _Shelf, with_distance: bool, with_margin: bool
    ) -> list[np.ndarray]:
        smoothed = self.neighbours.smooth(chunk, self.smoothing)
        terms = self.metric.pixel_terms(smoothed, self.centre).T
        best = self._nearest(terms, shelf)
        if not (with_distance or with_margin):
            return [best]
        pixels = self.metric.prepare(smoothed)
        distance = self.metric.distance(pixels, self.references[best].T)
        if not with_margin:
            return [best, distance]
        rival = self._nearest(terms, shelf, self.classes[best])
        margin = np.maximum(self.metric.distance(pixels, self.references[rival].T) - distance, 0)
        return [best, distance, np.where(rival < 0, np.nan, margin)]

    def _nearest(
        self, terms: np.ndarray, shelf: _Shelf, barred: np.ndarray | None = None
    ) -> np.ndarray:
        """The nearest reference for each row of `terms`, outside its `barred` class; or -1."""
        rows = np.arange(len(terms))
        best, least = np.full(len(terms), -1), np.full(len(terms), np.inf, np.float32)
        for start in range(0, len(shelf.members), _REFERENCES_A_STEP):
            step = slice(start, start + _REFERENCES_A_STEP)
            scores = matmul(terms, shelf.factors[:, step])
            if barred is not None:
                np.copyto(
                    scores, np.inf, where=self.classes[shelf.members[step]] == barred[:, None]
                )
            nearest = scores.argmin(axis=1)
            score = scores[rows, nearest]
            np.copyto(best, shelf.members[step][nearest], where=score < least)
            np.minimum(least, score, out=least)
        return best


def _cluster_bounds(keys: np.ndarray, clusters: int) -> np.ndarray:
    """k-means on the keys, as the values half-way between the centres."""
    # It takes a while to import, and only the two-stage search needs it.
    from scipy.cluster.vq import kmeans

    start = np.unique(np.quantile(keys, (np.arange(clusters) + 0.5) / clusters))
    if len(start) < 2:
        return np.empty(0)
    centres = np.sort(kmeans(keys[:, None].astype(float), start[:, None])[0].ravel())
    bounds = (centres[1:] + centres[:-1]) / 2
    return np.asarray(bounds[np.unique(np.searchsorted(bounds, keys))[:-1]])
