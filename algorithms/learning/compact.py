"""A compact kernel: an SVM's margins, refitted on a few landmarks in place of its many vectors."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from ..running.products import matmul
from .kernels import KernelSums, KernelTerm, chunk_size, extended_centres, rbf_kernel
from .kmeans import kmeans
from .scores import Scorer, leading, shares_of
from .svm import LARGEST_GAMMA, Svm, kernel_work

_LANDMARK_COUNTS = (16, 32, 64, 128, 256, 512, 1024)
# A compact kernel must save this share of the SVM's work to be worth having.
_LEAST_SAVING = 0.3
_KMEANS_ROUNDS = 8
# A contest matters among its own two classes. Elsewhere its margin need only be about right.
_OTHER_CLASSES_WEIGHT = 0.02
# Beyond this, all pairs are solved together, and all classes weigh the same.
_MOST_WORK_PAIR_BY_PAIR = 8e9
_RIDGE = 1e-8


@dataclass(frozen=True, eq=False)
class CompactSvm:
    """Each of the p pairs of classes, in the order 01, 02, ... 12, has the margin
    weights (p, m) @ kernel values + slopes (p, d) @ features + intercepts (p).

    The slopes spare the m landmarks from spanning all d dimensions.
    """

    gamma: float
    landmarks: np.ndarray
    weights: np.ndarray
    slopes: np.ndarray
    intercepts: np.ndarray

    @property
    def class_count(self) -> int:
        return int(np.sqrt(2 * len(self.weights))) + 1

    @property
    def work(self) -> int:
        return _work(len(self.landmarks), self.landmarks.shape[1], len(self.weights))

    @property
    def chunk_size(self) -> int:
        return chunk_size([self._term])

    def scorer(self, with_classes: bool) -> Scorer:
        sums, pairs = KernelSums([self._term], self.chunk_size), len(self.weights)
        both_sides = np.empty((2 * pairs, self.chunk_size), np.float32)
        margins, contests = both_sides[:pairs], self._contests

        def score(features: np.ndarray) -> tuple[np.ndarray | None, np.ndarray]:
            margins[:] = sums(features)[0]
            np.negative(margins, out=both_sides[pairs:])
            closest = both_sides[contests].min(axis=0)
            return leading(closest)[0] if with_classes else None, shares_of(closest)

        return score

    def fits(self, features: int, classes: int) -> bool:
        """Whether the parts of a loaded model agree."""
        pairs, count = classes * (classes - 1) // 2, max(1, len(self.landmarks))
        return (
            0 < self.gamma < LARGEST_GAMMA
            and self.landmarks.shape == (count, features)
            and self.weights.shape == (pairs, count)
            and self.slopes.shape == (pairs, features)
            and self.intercepts.shape == (pairs,)
        )

    @cached_property
    def _term(self) -> KernelTerm:
        linear = np.column_stack([self.slopes, self.intercepts, np.zeros(len(self.slopes))])
        return KernelTerm(extended_centres(self.landmarks, self.gamma), self.weights, linear)

    @cached_property
    def _contests(self) -> np.ndarray:
        """(k - 1, k): each class's rows among the margins, which their negatives follow."""
        count, pairs = self.class_count, len(self.weights)
        first, second = np.triu_indices(count, 1)
        rows = np.empty((count, count), np.intp)
        rows[first, second] = np.arange(pairs)
        rows[second, first] = np.arange(pairs) + pairs
        return np.ascontiguousarray(rows[~np.eye(count, dtype=bool)].reshape(count, -1).T)


def landmark_counts(svm: Svm) -> list[int]:
    """Those that would make this SVM clearly quicker, fewest first."""
    pairs = svm.class_count * (svm.class_count - 1) // 2
    most = (1 - _LEAST_SAVING) * svm.work
    return [
        count
        for count in _LANDMARK_COUNTS
        if count >= 4 * svm.class_count and _work(count, svm.vectors.shape[1], pairs) <= most
    ]


@dataclass(frozen=True, eq=False)
class Lesson:
    """What an SVM says of some (n, d) `points`: the (p, n) `margins` of its pairs."""

    svm: Svm
    points: np.ndarray
    classes: np.ndarray
    margins: np.ndarray

    @classmethod
    def of(cls, svm: Svm, features: np.ndarray, classes: np.ndarray) -> Lesson:
        """The support vectors count again beside the training pixels, as they mark the borders."""
        points = np.concatenate([svm.vectors, features])
        owners = np.concatenate([np.repeat(np.arange(svm.class_count), svm.counts), classes])
        pairs = np.triu_indices(svm.class_count, 1)
        steps = range(0, len(points), svm.chunk_size)
        margins = [svm.margins(points[at : at + svm.chunk_size].T)[pairs] for at in steps]
        return cls(svm, points, owners, np.concatenate(margins, axis=1))

    def compact(self, count: int, seed: int) -> CompactSvm:
        """Ridge regression of each pair's margins on up to `count` landmarks."""
        svm = self.svm
        landmarks = kmeans(svm.vectors, count, seed, _KMEANS_ROUNDS)
        grams, moments = [], []
        for label in range(svm.class_count):
            own = self.classes == label
            points = self.points[own]
            kernel = rbf_kernel(points, landmarks, svm.gamma)
            terms = np.vstack([kernel, points.T, np.ones(len(points))])
            grams.append(matmul(terms, terms.T))
            moments.append(matmul(self.margins[:, own], terms.T))
        solved = _solve(grams, moments, _RIDGE * len(self.points)).astype(np.float32)
        return CompactSvm(
            gamma=svm.gamma,
            landmarks=landmarks,
            weights=solved[:, : len(landmarks)].copy(),
            slopes=solved[:, len(landmarks) : -1].copy(),
            intercepts=solved[:, -1].copy(),
        )


def _solve(grams: list[np.ndarray], moments: list[np.ndarray], ridge: float) -> np.ndarray:
    """(pairs, terms), from each class's sums of products."""
    size, pairs = len(grams[0]), list(combinations(range(len(grams)), 2))
    all_grams, all_moments, ridges = sum(grams), np.sum(moments, axis=0), ridge * np.eye(size)
    if len(pairs) * size**3 > _MOST_WORK_PAIR_BY_PAIR:
        return np.asarray(np.linalg.solve(all_grams + ridges, all_moments.T).T)
    common = _OTHER_CLASSES_WEIGHT * all_grams + ridges
    solutions = [
        np.linalg.solve(
            common + grams[i] + grams[j],
            _OTHER_CLASSES_WEIGHT * all_moments[pair] + moments[i][pair] + moments[j][pair],
        )
        for pair, (i, j) in enumerate(pairs)
    ]
    return np.array(solutions)


def _work(landmarks: int, features: int, pairs: int) -> int:
    return kernel_work(landmarks, features, pairs) + features * pairs
