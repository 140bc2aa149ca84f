"""Fitting a last layer to fixed features, with the loss of full training."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from ...feedback import Feedback
from ...running.products import matmul
from .scene import CENTRE_WEIGHT

_MOST_ITERATIONS = 80


@dataclass(frozen=True, eq=False)
class LayerSamples:
    """`features` is (channels, pixels). Each pixel stands for `weights` of the labelled ground, and
    `centres` run from 0 to 1, or are NaN."""

    features: np.ndarray
    labels: np.ndarray
    centres: np.ndarray
    weights: np.ndarray


class LastLayer:
    """A layer is (channels, features + 1), with the bias last. Any centres follow the classes.

    The search runs on whitened features, where it needs few steps.
    """

    def __init__(
        self, samples: LayerSamples, start: np.ndarray, classes: int, cross_entropy: float
    ) -> None:
        self._samples, self._start, self._cross_entropy = samples, start, cross_entropy
        self._weights = (samples.weights / samples.weights.sum()).astype(np.float32)
        self._truth = (samples.labels == np.arange(classes)[:, None]).astype(np.float32)
        values = np.vstack([samples.features, np.ones_like(samples.features[:1])])
        self._start_logits = matmul(start.astype(np.float32), values)
        mean = samples.features.mean(axis=1)
        deviation = samples.features.std(axis=1)
        deviation += 0.1 * deviation.mean() + 1e-6
        standardise = np.diag(np.append(1 / deviation, 1)).astype(np.float32)
        standardise[:-1, -1] = -mean / deviation
        values = matmul(standardise, values)
        spread, axes = np.linalg.eigh(matmul(values, values.T).astype(float) / values.shape[1])
        self._scales = 1 / np.sqrt(np.maximum(spread, 0) + 0.05)
        whiten = (axes * self._scales).T.astype(np.float32)
        self._values, self._to_layer = matmul(whiten, values), matmul(whiten, standardise)
        self._change = np.zeros(start.size)

    def fit(self, restraint: float, feedback: Feedback) -> tuple[np.ndarray, float]:
        """The layer and its soft IoU loss. `restraint` holds it near its start, and the search
        goes on from the last fit."""

        def objective(flat: np.ndarray) -> tuple[float, np.ndarray]:
            feedback.check()
            change = flat.reshape(self._start.shape)
            loss, _, slope = self._loss(change)
            pull = restraint * change * self._scales**2
            return loss + (pull * change).sum() / 2, (slope + pull).ravel()

        options = {"maxiter": _MOST_ITERATIONS, "ftol": 1e-5}
        found = optimize.minimize(
            objective, self._change, jac=True, method="L-BFGS-B", options=options
        )
        self._change = found.x
        change = found.x.reshape(self._start.shape)
        return self._start + matmul(change, self._to_layer.astype(float)), self._loss(change)[1]

    def _loss(self, change: np.ndarray) -> tuple[float, float, np.ndarray]:
        """The whole loss, its soft IoU part, and its gradient."""
        truth, weights, classes = self._truth, self._weights, len(self._truth)
        logits = self._start_logits + matmul(change.astype(np.float32), self._values)
        logs = special.log_softmax(logits[:classes], axis=0)
        found, slopes = np.exp(logs), np.empty_like(logits)

        def total(values: np.ndarray) -> np.ndarray:
            return np.asarray((values * weights).sum(axis=-1, keepdims=True))

        shared, labelled = total(found * truth), total(truth)
        union = np.maximum(total(found) + labelled - shared, 1e-12)
        share = ((labelled > 0) / (labelled > 0).sum()).astype(np.float32)
        iou_loss = float(1 - (share * shared / union).sum())
        by_probability = share / union * ((1 - truth) * (shared / union) - truth)
        slopes[:classes] = found * (by_probability - (found * by_probability).sum(axis=0))
        slopes[:classes] += self._cross_entropy * (found - truth)
        loss = iou_loss - self._cross_entropy * float(total(logs * truth).sum())
        if len(logits) > classes:
            known = CENTRE_WEIGHT * ~np.isnan(self._samples.centres)
            centres = np.nan_to_num(self._samples.centres)
            loss += float(total(known * (np.logaddexp(0, logits[-1]) - centres * logits[-1]))[0])
            slopes[-1] = known * (special.expit(logits[-1]) - centres)
        return loss, iou_loss, matmul(slopes * weights, self._values.T).astype(float)
