"""Class shares by kernel ridge regression on made-up mixtures, after Okujeni et al. (2013)."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...feedback import Feedback
from ...learning.kernels import rbf_kernel
from ...running.products import matmul
from ...translation import tr
from ..disturbance import Disturbance
from ..search import column_sums
from .endmembers import Endmembers

_COUNT, _PARTS = 12_000, 3
# Below 1, mixtures in which one part leads are the commoner ones.
_EVENNESS = 0.4
_DISTURBANCE = Disturbance(gain=0.02, offset=0.0015, brightness=0.25, noise=0.002)
# With a class for shade, brightness is evidence, and may vary less.
_BRIGHTNESS_WITH_SHADE = 0.05
_TOLERATED_BRIGHTNESS_RATIO = 1.5
_MIXTURES_TO_COMPARE = 2000

_COMPONENTS, _LANDMARKS = 24, 500
_GAMMA, _RIDGE = 1.0, 3e-5
# As reflectance. It keeps the noise of a dark spectrum from being taken for its shape.
_DARK = 0.02
_BRIGHTNESS_WEIGHT = 0.4


@dataclass(frozen=True, eq=False)
class Mixtures:
    """`clean` and `seen` are (bands, n), without and with errors; `shares` is (classes, n)."""

    clean: np.ndarray
    seen: np.ndarray
    shares: np.ndarray


def make_mixtures(
    endmembers: Endmembers, pixels: np.ndarray, residuals: np.ndarray, seed: int, feedback: Feedback
) -> Mixtures:
    """`pixels` are a sample of the image, and `residuals` what the library cannot explain in them.

    With those added as noise, a model learns to ignore what sets this image apart from the library.
    """
    generator = np.random.default_rng(seed)
    clean, shares = _mix(endmembers, generator)
    disturbance = replace(_DISTURBANCE, brightness=_BRIGHTNESS_WITH_SHADE)
    if endmembers.shade is None:
        disturbance = _DISTURBANCE
        clean *= _brightness_ratio(pixels, clean[:, :_MIXTURES_TO_COMPARE], feedback)
    seen = disturbance.apply(clean, generator)
    drawn = generator.integers(residuals.shape[1], size=_COUNT)
    seen += residuals[:, drawn] * generator.standard_normal(_COUNT, np.float32)
    return Mixtures(clean, seen, shares)


def _mix(endmembers: Endmembers, generator: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Classes are drawn evenly, however many spectra each has."""
    spectra, classes = endmembers.spectra.astype(np.float32), endmembers.classes
    if endmembers.shade is not None:
        spectra = np.pad(spectra, ((0, 0), (0, 1)))
        classes = np.append(classes, endmembers.shade)
    chances = 1 / np.bincount(classes)[classes]
    parts = generator.choice(len(classes), (_PARTS, _COUNT), p=chances / chances.sum())
    weights = generator.dirichlet([_EVENNESS] * _PARTS, _COUNT).T.astype(np.float32)
    mixed = np.zeros((len(spectra), _COUNT), np.float32)
    shares = np.zeros((endmembers.class_count, _COUNT), np.float32)
    for part, weight in zip(parts, weights):
        mixed += spectra[:, part] * weight
        shares[classes[part], np.arange(_COUNT)] += weight
    return mixed, shares


def _brightness_ratio(pixels: np.ndarray, mixtures: np.ndarray, feedback: Feedback) -> float:
    """Of pixels to the mixtures of their shape, if it is far from 1: leaves against crowns, say."""
    lengths = np.linalg.norm(mixtures, axis=0) + 1e-12
    nearest = matmul(pixels.T, mixtures / lengths).argmax(axis=1)
    ratio = float(np.median(np.linalg.norm(pixels, axis=0) / lengths[nearest]))
    if 1 / _TOLERATED_BRIGHTNESS_RATIO < ratio < _TOLERATED_BRIGHTNESS_RATIO:
        return 1.0
    feedback.info(
        tr(
            "The image is {ratio:.2g} times as bright as the library, so the mixtures were scaled "
            "by that factor.",
            ratio=ratio,
        )
    )
    return ratio


@dataclass(frozen=True, eq=False)
class _Features:
    """The leading components of a spectrum's shape, and the logarithm of its brightness."""

    centre: np.ndarray
    axes: np.ndarray

    @classmethod
    def fit(cls, spectra: np.ndarray) -> _Features:
        shapes = spectra / _brightness(spectra)
        centre = shapes.mean(axis=1, keepdims=True)
        deviations, axes = _leading_axes(shapes - centre)
        # Half-way to whitening: fine detail counts, but less than the broad shape.
        scales = 1 / np.sqrt(deviations * deviations.sum())
        return cls(centre, (axes * scales[:, None]).astype(np.float32))

    def of(self, spectra: np.ndarray) -> np.ndarray:
        """(n, features)."""
        brightness = _brightness(spectra)
        components = matmul(self.axes, spectra / brightness - self.centre)
        return np.vstack([components, _BRIGHTNESS_WEIGHT * np.log(brightness)]).T


@dataclass(frozen=True, eq=False)
class Regression:
    """It predicts the shares, and then the clean mixture as amounts of the rows of `basis`."""

    features: _Features
    landmarks: np.ndarray
    weights: np.ndarray
    intercepts: np.ndarray
    basis: np.ndarray

    @classmethod
    def fit(cls, mixtures: Mixtures, feedback: Feedback) -> Regression:
        features = _Features.fit(mixtures.seen)
        points = features.of(mixtures.seen)
        shapes = mixtures.clean / _brightness(mixtures.clean)
        basis = _leading_axes(shapes)[1].astype(np.float32)
        targets = np.vstack([mixtures.shares, matmul(basis, shapes)]).astype(np.float64)
        feedback.check()
        # The mixtures are random, so the first ones are a fair choice.
        landmarks = points[:_LANDMARKS].copy()
        kernel = rbf_kernel(points, landmarks, _GAMMA).astype(np.float64)
        means = kernel.mean(axis=1, keepdims=True)
        kernel -= means
        gram = matmul(kernel, kernel.T)
        gram += _RIDGE * gram.diagonal().mean() * np.eye(len(gram))
        weights = np.linalg.solve(gram, matmul(kernel, targets.T)).T
        intercepts = targets.mean(axis=1, keepdims=True) - matmul(weights, means)
        return cls(
            features,
            landmarks,
            np.ascontiguousarray(weights, np.float32),
            intercepts.astype(np.float32),
            basis,
        )

    def unmix(self, pixels: np.ndarray, with_fit: bool) -> tuple[np.ndarray, np.ndarray | None]:
        """For (bands, n) pixels: their (classes, n) shares, and the spectra that fit them."""
        kernel = rbf_kernel(self.features.of(pixels), self.landmarks, _GAMMA)
        predicted = matmul(self.weights, kernel) + self.intercepts
        shares = nearest_shares(predicted[: -len(self.basis)])
        if not with_fit:
            return shares, None
        shapes = matmul(self.basis.T, predicted[-len(self.basis) :])
        amounts = column_sums(shapes, pixels) / (column_sums(shapes, shapes) + 1e-12)
        return shares, shapes * np.maximum(amounts, 0)


def nearest_shares(values: np.ndarray) -> np.ndarray:
    """For each column, the nearest one that has no negative value and sums to 1."""
    descending = np.sort(values, axis=0)[::-1]
    counts = np.arange(1, len(values) + 1, dtype=values.dtype)[:, None]
    excess = ((descending.cumsum(axis=0, dtype=values.dtype) - 1) / counts).max(axis=0)
    return np.asarray(np.clip(values - excess, 0, 1))


def _brightness(spectra: np.ndarray) -> np.ndarray:
    return np.asarray(np.sqrt(column_sums(spectra, spectra) / len(spectra)) + _DARK)


def _leading_axes(spectra: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The root mean square along each of the leading axes, and those as rows."""
    precise = spectra.astype(np.float64)
    squares, axes = np.linalg.eigh(matmul(precise, precise.T) / spectra.shape[1])
    return np.sqrt(np.maximum(squares[::-1][:_COMPONENTS], 1e-12)), axes.T[::-1][:_COMPONENTS]
