"""Linear discriminant analysis, and forward selection of its features."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from ..feedback import Feedback
from ..running.products import matmul
from .learner import Examples

# As a share of each feature's total variance: it keeps twin features from being told apart.
_RIDGE = 1e-6
_VALUES_A_STEP = 1 << 21


@dataclass(frozen=True, eq=False)
class Discriminant:
    """Class k scores weights[k] @ x + intercepts[k], and the highest score wins."""

    weights: np.ndarray
    intercepts: np.ndarray

    def scores(self, values: np.ndarray) -> np.ndarray:
        return np.asarray(matmul(values, self.weights.T) + self.intercepts)


def fit_discriminant(samples: np.ndarray, classes: np.ndarray, count: int) -> Discriminant:
    """Fit (n, d) samples of `count` classes. The scores are centred on their mean."""
    centre = samples.mean(axis=0, dtype=float)
    means, within, priors = _moments(samples - centre, classes, count)
    weights = np.linalg.solve(within, means.T).T
    intercepts = priors - (weights * means).sum(axis=1) / 2 - weights @ centre
    return Discriminant(weights - weights.mean(axis=0), intercepts - intercepts.mean())


class DiscriminantLearner:
    def fit(self, examples: Examples, feedback: Feedback) -> Discriminant:
        return fit_discriminant(examples.values, examples.classes, examples.class_count)


def select_forward(
    samples: np.ndarray, classes: np.ndarray, folds: np.ndarray, feedback: Feedback
) -> Iterator[tuple[int, float]]:
    """Yield features one by one, each with the held-out accuracy of all chosen so far.

    The next feature is the one that most lowers the held-out log loss, which is steadier than the
    error. A feature that merely repeats the chosen ones cannot lower it.
    """
    centred = samples - samples.mean(axis=0, dtype=float)
    trials = [_Trial.of(centred, classes, folds == fold) for fold in np.unique(folds)]
    left = list(range(samples.shape[1]))
    while left:
        feedback.check()
        chosen = left.pop(int(np.argmin(sum(trial.losses(left) for trial in trials))))
        yield chosen, sum(trial.add(chosen) for trial in trials) / len(classes)


def select_with_swaps(
    samples: np.ndarray, classes: np.ndarray, folds: np.ndarray, feedback: Feedback
) -> Iterator[tuple[list[int], float]]:
    """Yield ever larger sets of features, each with its held-out accuracy.

    After each addition, every earlier feature may give way to a better one. That finds pairs that
    work only together, such as the two sides of a narrow dip.
    """
    centred = samples - samples.mean(axis=0, dtype=float)
    start = [_Trial.of(centred, classes, folds == fold) for fold in np.unique(folds)]

    def with_best(kept: list[int]) -> tuple[list[int], float]:
        feedback.check()
        trials = copy.deepcopy(start)
        for trial, feature in product(trials, kept):
            trial.add(feature)
        left = [feature for feature in range(samples.shape[1]) if feature not in kept]
        best = left[int(np.argmin(sum(trial.losses(left) for trial in trials)))]
        return [*kept, best], sum(trial.add(best) for trial in trials) / len(classes)

    chosen: list[int] = []
    while len(chosen) < samples.shape[1]:
        chosen, accuracy = with_best(chosen)
        for _ in chosen[1:]:
            chosen, accuracy = with_best(chosen[1:])
        yield sorted(chosen), accuracy


@dataclass(eq=False)
class _Trial:
    """One fold, with what the chosen features explain taken out of all the others.

    What is left of a feature is independent of them within the classes, so it simply adds its own
    term to the scores.
    """

    means: np.ndarray
    within: np.ndarray
    tested: np.ndarray
    truth: np.ndarray
    scores: np.ndarray

    @classmethod
    def of(cls, samples: np.ndarray, classes: np.ndarray, held_out: np.ndarray) -> _Trial:
        count = int(classes.max()) + 1
        means, within, priors = _moments(samples[~held_out], classes[~held_out], count)
        scores = np.tile(priors[:, None], held_out.sum())
        return cls(means, within, samples[held_out].T.copy(), classes[held_out], scores)

    def losses(self, features: Sequence[int]) -> np.ndarray:
        step = max(1, _VALUES_A_STEP // self.scores.size)
        parts = []
        for start in range(0, len(features), step):
            scores = self._terms(list(features[start : start + step]), np.float32)
            scores += self.scores.astype(np.float32)
            scores -= scores.max(axis=1, keepdims=True)
            own = np.exp(scores[:, self.truth, np.arange(len(self.truth))])
            # The floor keeps one outlier, or a class that the fit lacks, from deciding.
            parts.append(-np.log(own / np.exp(scores).sum(axis=1) + 1e-3).sum(axis=1, dtype=float))
        return np.concatenate(parts)

    def add(self, feature: int) -> int:
        """Choose the feature, and return how many held-out samples are then right."""
        self.scores += self._terms([feature], np.float64)[0]
        slopes = self.within[feature] / self.within[feature, feature]
        self.tested -= np.outer(slopes, self.tested[feature])
        self.means -= np.outer(self.means[:, feature], slopes)
        self.within -= np.outer(slopes, self.within[feature])
        return int((self.scores.argmax(axis=0) == self.truth).sum())

    def _terms(self, features: list[int], dtype: type) -> np.ndarray:
        """(features, classes, samples)."""
        means = self.means.T[features][:, :, None]
        weights = means / np.diag(self.within)[features][:, None, None]
        tested: np.ndarray = self.tested[features][:, None].astype(dtype)
        return np.asarray(weights.astype(dtype) * (tested - (means / 2).astype(dtype)))


def _moments(samples: np.ndarray, classes: np.ndarray, count: int) -> tuple[np.ndarray, ...]:
    """Class means, the covariance within classes, and log priors."""
    sizes = np.bincount(classes, minlength=count)
    means = matmul(np.arange(count)[:, None] == classes, samples) / np.maximum(sizes, 1)[:, None]
    residuals = samples - means[classes]
    within = matmul(residuals.T, residuals) / max(1, len(samples) - (sizes > 0).sum())
    within += np.diag(_RIDGE * samples.var(axis=0) + 1e-18)
    return means, within, np.where(sizes > 0, np.log(np.maximum(sizes, 1) / len(samples)), -1e6)
