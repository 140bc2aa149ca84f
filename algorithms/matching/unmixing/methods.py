"""Choosing a method of unmixing for a library, and running it on pixels."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...feedback import Feedback
from ...running.chunks import fixed_chunks
from ...running.products import matmul
from ...translation import tr
from ..columns import Columns
from ..search import column_sums
from .endmembers import Endmembers
from .least_squares import LeastSquares, SubsetSolver
from .regression import Regression, make_mixtures
from .settings import LEARNED, LEAST_SQUARES, UnmixSettings

# With a few spectra, this keeps a product small enough for OpenBLAS to skip its copying.
_CHUNK = 832
# Coordinates are few, and in small chunks the threads would mostly wait for the GIL.
_CHUNK_OF_COORDINATES = 4096
_MOST_RESIDUALS = 1000
# From so many spectra per class, a library shows how its classes vary.
_SPECTRA_FOR_LEARNING = 3
# Noise does not carry over from one band to the next, but a fault of the library does.
_NOISE_CORRELATION, _BANDS_TO_TELL_NOISE = 0.1, 30
_ROUNDING = 1e-5


@dataclass(frozen=True, eq=False)
class Unmixer:
    """`reason` tells the user why this method is in use.

    With a (k, bands) orthonormal `basis`, the model takes a pixel's coordinates along it.
    """

    method: str
    reason: str
    bands: int
    model: LeastSquares | Regression
    basis: np.ndarray | None = None

    def unmix(
        self, pixels: Columns, with_error: bool, check: Callable[[], None]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The (classes, n) shares, and the RMS error of fit or else NaN."""
        shares, squares = [], np.full(len(pixels), 0 if with_error else np.nan, np.float32)
        chunks = pixels.chunks(_CHUNK)
        if self.basis is not None:
            coordinates = np.empty((len(self.basis), len(pixels)), np.float32)
            for place, chunk in chunks:
                check()
                along = matmul(self.basis, chunk)
                coordinates[:, place] = along[:, : place.stop - place.start]
                if with_error:
                    _add_misfit(squares[place], matmul(self.basis.T, along), chunk)
            chunks = fixed_chunks(coordinates, _CHUNK_OF_COORDINATES)
        for place, chunk in chunks:
            check()
            found, fitted = self.model.unmix(chunk, with_error)
            shares.append(found[:, : place.stop - place.start])
            if fitted is not None:
                _add_misfit(squares[place], fitted, chunk)
        return np.concatenate(shares, axis=1), np.sqrt(squares / self.bands)


def _add_misfit(squares: np.ndarray, fitted: np.ndarray, chunk: np.ndarray) -> None:
    fitted -= chunk
    squares += column_sums(fitted, fitted)[: len(squares)]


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
    if method == LEARNED:
        mixtures = make_mixtures(endmembers, pixels, residuals, settings.seed, feedback)
        return Unmixer(method, reason, bands, Regression.fit(mixtures, feedback))
    if not isinstance(least_squares.solver, SubsetSolver):
        return Unmixer(method, reason, bands, least_squares)
    # A pixel's part outside the span of the spectra adds the same to every mixture's misfit.
    basis, coordinates = np.linalg.qr(endmembers.spectra)
    within_span = LeastSquares.build(replace(endmembers, spectra=coordinates))
    return Unmixer(method, reason, bands, within_span, np.ascontiguousarray(basis.T, np.float32))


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
