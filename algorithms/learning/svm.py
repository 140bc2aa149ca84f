"""A one-against-one RBF SVM that predicts by float32 matrix products, and its compact form.

The compact form has the SVM's margins, refitted on a few landmarks in place of its many vectors.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from ..feedback import Feedback
from ..running.chunks import fixed_chunks
from ..running.packages import require
from ..running.products import matmul
from .kernels import (
    KernelSums,
    KernelTerm,
    chunk_size,
    extended_centres,
    extended_pixels,
    rbf_kernel,
)
from .kmeans import kmeans
from .scores import Scorer, leading, shares_of

LARGEST_GAMMA = 1e9
# An `exp` takes as long as about this many multiply-adds.
_EXP_WORK = 30
# Up to this many samples, all classes are fitted at once; beyond it, pair by pair.
_MOST_IN_ONE_FIT = 2500
# A larger kernel matrix would take too much memory, so libsvm computes its own.
_MOST_PRECOMPUTED = 5000

_CACHE_VALUES = 1 << 16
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
class Svm:
    """k classes and m support vectors of d features.

    `vectors` (m, d) run class by class, with `counts` (k) in each. `alphas` (k, m) holds each
    vector's weight in the contest of its own class against each other class. `intercepts` (k, k)
    is antisymmetric.
    """

    gamma: float
    vectors: np.ndarray
    counts: tuple[int, ...]
    alphas: np.ndarray
    intercepts: np.ndarray

    @property
    def class_count(self) -> int:
        return len(self.counts)

    @property
    def work(self) -> int:
        """About the multiply-adds that a pixel costs."""
        return kernel_work(len(self.vectors), self.vectors.shape[1], self.class_count)

    @property
    def chunk_size(self) -> int:
        return chunk_size(self._terms)

    def scorer(self, with_classes: bool) -> Scorer:
        sums = KernelSums(self._terms, self.chunk_size)

        def score(features: np.ndarray) -> tuple[np.ndarray | None, np.ndarray]:
            margins = self._margins_of(sums(features))
            classes = winners(margins) if with_classes else None
            diagonal = np.arange(self.class_count)
            margins[diagonal, diagonal] = np.inf
            return classes, shares_of(margins.min(axis=1))

        return score

    def margins(self, features: np.ndarray) -> np.ndarray:
        """For (d, n) features, (k, k, n) margins: [i, j] is positive where class i beats j."""
        sums = KernelSums(self._terms, self.chunk_size)
        margins = np.empty((self.class_count, self.class_count, features.shape[1]), np.float32)
        for place, chunk in fixed_chunks(features, self.chunk_size):
            margins[:, :, place] = self._margins_of(sums(chunk))[:, :, : place.stop - place.start]
        return margins

    def fits(self, features: int, classes: int) -> bool:
        """Whether the parts of a loaded model agree."""
        vectors = sum(self.counts)
        return (
            len(self.counts) == classes
            and min(self.counts) >= 0 < max(self.counts)
            and 0 < self.gamma < LARGEST_GAMMA
            and self.vectors.shape == (vectors, features)
            and self.alphas.shape == (classes, vectors)
            and self.intercepts.shape == (classes, classes)
        )

    def _margins_of(self, sums: np.ndarray) -> np.ndarray:
        margins = sums - sums.transpose(1, 0, 2)
        margins += self.intercepts[:, :, None]
        return np.asarray(margins)

    @cached_property
    def _terms(self) -> list[KernelTerm]:
        """One for each class."""
        extended = extended_centres(self.vectors, self.gamma)
        edges = np.cumsum([0, *self.counts], dtype=np.int64)
        return [
            KernelTerm(extended[start:end], self.alphas[:, start:end])
            for start, end in zip(edges, edges[1:])
        ]


def kernel_work(centres: int, features: int, outputs: int) -> int:
    return centres * (features + _EXP_WORK + outputs)


def winners(margins: np.ndarray) -> np.ndarray:
    """The class that wins most contests; of equals the first, as in libsvm."""
    return np.asarray((margins > 0).sum(axis=1, dtype=np.int16).argmax(axis=0))


def kernel_matrix(features: np.ndarray, gamma: float, room: np.ndarray | None = None) -> np.ndarray:
    """(n, d) to the (n, n) float64 matrix that libsvm takes, within the flat `room` if given.

    Fresh memory costs more than the arithmetic, so it is made in strips that stay in the cache.
    """
    count = len(features)
    matrix = (np.empty(count**2) if room is None else room[: count**2]).reshape(count, count)
    centres, points = extended_centres(features, gamma), extended_pixels(features.T)
    step = max(16, _CACHE_VALUES // count)
    for start in range(0, count, step):
        strip = matmul(centres[start : start + step], points)
        matrix[start : start + step] = np.exp(strip, out=strip)
    return matrix


def sample_weights(classes: np.ndarray, equal_priors: bool) -> np.ndarray:
    """A factor on C for each sample. With equal priors, every class weighs the same."""
    counts = np.bincount(classes)
    return counts[counts > 0].mean() / counts[classes] if equal_priors else np.ones(len(classes))


def fit_svm(
    features: np.ndarray,
    classes: np.ndarray,
    weights: np.ndarray,
    c: float,
    gamma: float,
    feedback: Feedback,
) -> Svm:
    """Fit to (n, d) features whose `classes` are sorted and run from 0 to k - 1."""
    if len(classes) <= _MOST_IN_ONE_FIT:
        solver = solve(kernel_matrix(features, gamma), classes, weights, c)
        return from_solver(solver, features[solver.support_], gamma)

    room = np.empty(min(int(np.sort(np.bincount(classes))[-2:].sum()), _MOST_PRECOMPUTED) ** 2)

    def contest(pair: tuple[int, int]) -> tuple[np.ndarray, Any]:
        members = np.flatnonzero(np.isin(classes, pair))
        own = features[members]
        if len(members) > _MOST_PRECOMPUTED:
            solver = _solver(C=c, gamma=gamma)
            solver.fit(own, classes[members], weights[members])
        else:
            solver = solve(kernel_matrix(own, gamma, room), classes[members], weights[members], c)
        return members[solver.support_], (np.abs(solver.dual_coef_[0]), solver.intercept_[0])

    count = int(classes[-1]) + 1
    pairs = list(combinations(range(count), 2))
    alphas = np.zeros((count, len(classes)), np.float32)
    intercepts = np.zeros((count, count), np.float32)
    for (i, j), (support, (alpha, bias)) in zip(pairs, map(contest, feedback.each(pairs))):
        alphas[i + j - classes[support], support] = alpha
        intercepts[j, i], intercepts[i, j] = bias, -bias
    kept = alphas.any(axis=0)
    counts = tuple(np.bincount(classes[kept], minlength=count).tolist())
    return Svm(gamma, features[kept], counts, alphas[:, kept], intercepts)


def solve(kernel: np.ndarray, classes: np.ndarray, weights: np.ndarray, c: float) -> Any:
    solver = _solver(C=c, kernel="precomputed")
    with require("sklearn").config_context(assume_finite=True):
        return solver.fit(kernel, classes, weights)


class _NoSeed(np.random.RandomState):
    """libsvm needs no seed here, and skips its `set_seed` for a negative one.

    Where QGIS has loaded a minizip that exports the same name, that call crashes the process.
    """

    def randint(self, *_: Any, **__: Any) -> Any:
        return -1


def _solver(**options: object) -> Any:
    return require("sklearn.svm").SVC(random_state=_NoSeed(), **options)


def from_solver(solver: Any, vectors: np.ndarray, gamma: float) -> Svm:
    """Our form of a fitted `sklearn.svm.SVC`, given its support vectors."""
    counts = tuple(int(count) for count in solver.n_support_)
    count = len(counts)
    own = np.repeat(np.arange(count), counts)
    # libsvm leaves out each vector's contest against its own class.
    alphas = np.zeros((count, len(own)), np.float32)
    alphas.T[np.arange(count) != own[:, None]] = np.abs(solver.dual_coef_.T).ravel()
    upper = np.zeros((count, count), np.float32)
    # With two classes, scikit-learn turns the sign to favour the second.
    upper[np.triu_indices(count, 1)] = solver.intercept_ if count > 2 else -solver.intercept_
    return Svm(gamma, vectors.astype(np.float32), counts, alphas, upper - upper.T)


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
