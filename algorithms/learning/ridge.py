"""Ridge regression for many penalties at once, and the kernel features that make it curved."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..feedback import Feedback
from ..running.products import matmul
from .learner import Examples

# Of the largest eigenvalue of a kernel. Smaller ones are rounding, or landmarks that are twins.
_LEAST_EIGENVALUE = 1e-6


@dataclass(frozen=True, eq=False)
class Ridge:
    """A variant for each penalty: (variants, features, outputs), and (variants, outputs)."""

    weights: np.ndarray
    intercepts: np.ndarray

    def scores(self, values: np.ndarray) -> np.ndarray:
        """(examples, variants, outputs)"""
        return np.asarray(matmul(values, self.weights).swapaxes(0, 1) + self.intercepts)


@dataclass(frozen=True)
class RidgeLearner:
    """It minimises the sum of squared errors, or `by_mean` their mean, plus penalty x |w|²."""

    penalties: tuple[float, ...]
    by_mean: bool = False

    def fit(self, examples: Examples, feedback: Feedback) -> Ridge:
        centre, mean = examples.values.mean(axis=0), examples.classes.mean(axis=0)
        scores, axes, squares = _principal(examples.values - centre)
        shrunk = (
            matmul(scores.T, examples.classes - mean)
            / self._divisors(squares, len(scores))[..., None]
        )
        weights = matmul(axes, shrunk)
        return Ridge(weights, mean - np.einsum("f,vfo->vo", centre, weights))

    def left_out(self, values: np.ndarray, measured: np.ndarray, variant: int) -> np.ndarray:
        """(examples, outputs): each example's estimate by a fit to all the others."""
        scores, _, squares = _principal(values - values.mean(axis=0))
        shrunk, mean = scores / self._divisors(squares, len(scores))[variant], measured.mean(axis=0)
        fitted = mean + matmul(shrunk, matmul(scores.T, measured - mean))
        leverage = 1 / len(scores) + (shrunk * scores).sum(axis=1, keepdims=True)
        return np.asarray(measured - (measured - fitted) / np.maximum(1 - leverage, 1e-9))

    def _divisors(self, squares: np.ndarray, count: int) -> np.ndarray:
        return np.asarray(
            squares + np.array(self.penalties)[:, None] * (count if self.by_mean else 1)
        )


def _principal(centred: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The examples on their principal axes, those axes, and the sum of squares along each."""
    is_tall = len(centred) >= centred.shape[1]
    squares, vectors = np.linalg.eigh(
        matmul(centred.T, centred) if is_tall else matmul(centred, centred.T)
    )
    kept = squares > 1e-12 * max(squares[-1], 1e-300)
    squares, vectors = squares[kept], vectors[:, kept]
    if is_tall:
        return matmul(centred, vectors), vectors, squares
    return vectors * np.sqrt(squares), matmul(centred.T, vectors / np.sqrt(squares)), squares


def kernel_basis(kernel: np.ndarray) -> np.ndarray:
    """(landmarks, features) from the kernel among the landmarks, after Nyström.

    Kernel values times this are features on which ridge regression is kernel ridge regression.
    """
    values, vectors = np.linalg.eigh(kernel.astype(np.float64))
    kept = values > _LEAST_EIGENVALUE * values[-1]
    return np.asarray(vectors[:, kept] / np.sqrt(values[kept]))
