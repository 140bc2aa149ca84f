"""Choosing a method of unmixing for a library, and running it on pixels."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...feedback import Feedback
from ...translation import tr
from ..columns import Columns
from ..search import column_sums
from .endmembers import Endmembers
from .least_squares import LeastSquares
from .regression import Regression, make_mixtures
from .settings import LEARNED, LEAST_SQUARES, UnmixSettings

# With a few spectra, this keeps a product small enough for OpenBLAS to skip its copying.
_CHUNK = 832
_MOST_RESIDUALS = 1000
# From so many spectra per class, a library shows how its classes vary.
_SPECTRA_FOR_LEARNING = 3
# Noise does not carry over from one band to the next, but a fault of the library does.
_NOISE_CORRELATION, _BANDS_TO_TELL_NOISE = 0.1, 30
_ROUNDING = 1e-5


@dataclass(frozen=True, eq=False)
class Unmixer:
    """`reason` tells the user why this method is in use."""

    method: str
    reason: str
    model: LeastSquares | Regression

    def unmix(
        self, pixels: Columns, with_error: bool, check: Callable[[], None]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The (classes, n) shares, and the RMS error of fit or else NaN."""
        shares, errors = [], np.full(len(pixels), np.nan, np.float32)
        for place, chunk in pixels.chunks(_CHUNK):
            check()
            found, fitted = self.model.unmix(chunk, with_error)
            used = place.stop - place.start
            shares.append(found[:, :used])
            if fitted is not None:
                fitted -= chunk
                errors[place] = np.sqrt(column_sums(fitted, fitted)[:used] / len(chunk))
        return np.concatenate(shares, axis=1), errors


def unmixer_for(
    endmembers: Endmembers, sample: np.ndarray, settings: UnmixSettings, feedback: Feedback
) -> Unmixer:
    """`sample` has some (bands, n) pixels of the image. No labels are used."""
    least_squares = LeastSquares.build(endmembers)
    bands, count = endmembers.spectra.shape
    pixels = sample[:, :: -(-sample.shape[1] // _MOST_RESIDUALS)]
    residuals = least_squares.residuals(pixels)
    method, reason = _choice(endmembers, residuals, settings.method)
    feedback.info(reason)
    if endmembers.class_count > bands + 1 or (method == LEAST_SQUARES and count > bands):
        feedback.warn(
            tr(
                "{bands} bands cannot tell {count:,} spectra of {class_count} classes apart, so "
                "other shares would fit as well. Use fewer spectra, or fewer classes.",
                bands=bands,
                count=count,
                class_count=endmembers.class_count,
            )
        )
    if method == LEAST_SQUARES:
        return Unmixer(method, reason, least_squares)
    mixtures = make_mixtures(endmembers, pixels, residuals, settings.seed, feedback)
    return Unmixer(method, reason, Regression.fit(mixtures, feedback))


def _choice(endmembers: Endmembers, residuals: np.ndarray, asked: str) -> tuple[str, str]:
    bands, count = endmembers.spectra.shape
    classes = len(np.unique(endmembers.classes))
    if asked == LEAST_SQUARES:
        return asked, tr("The shares come from least squares.")
    if asked == LEARNED:
        return asked, tr("The shares are learned from simulated mixtures.")
    if count > bands and count > classes:
        return LEARNED, (
            tr(
                "The shares are learned from simulated mixtures, because the library has more "
                "spectra than there are bands."
            )
        )
    if count < _SPECTRA_FOR_LEARNING * classes:
        return LEAST_SQUARES, (
            tr("The shares come from least squares, because the library has few spectra per class.")
        )
    if 2 * count <= bands and _are_noise(residuals):
        return LEAST_SQUARES, (
            tr(
                "The shares come from least squares, because the library fits the image apart "
                "from noise."
            )
        )
    return LEARNED, (
        tr(
            "The shares are learned from simulated mixtures, because the library has several "
            "spectra per class."
        )
    )


def _are_noise(residuals: np.ndarray) -> bool:
    power = np.square(residuals).mean()
    if power < _ROUNDING**2:
        return True
    carried = (residuals[1:] * residuals[:-1]).mean()
    return bool(len(residuals) >= _BANDS_TO_TELL_NOISE and carried < _NOISE_CORRELATION * power)
