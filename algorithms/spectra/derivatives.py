"""Derivatives of spectra by wavelength, after Savitzky and Golay, on any spacing of the bands."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from .library import Library
from .resampling import gaps

# Wide enough to calm a field spectrometer's noise, and narrower than the red edge.
USUAL_WIDTH_NM = 35
_BANDS_WITHOUT_WAVELENGTHS = 7


def derivative_matrix(
    axis: np.ndarray, has_wavelengths: bool, order: int = 1, window: int = 0
) -> sparse.csr_matrix:
    """(bands, bands), which gives the derivative per nm when it is multiplied by (bands, n).

    A parabola is fitted to the `window` of bands around each, or else to about USUAL_WIDTH_NM. No
    window reaches over a gap. A band with too few neighbours gets 0.
    """
    breaks = np.flatnonzero(gaps(axis) & has_wavelengths) + 1
    rows, columns, weights = [np.empty(0, np.int64)], [np.empty(0, np.int64)], [np.empty(0)]
    for run in np.split(np.arange(len(axis), dtype=np.int64), breaks):
        if len(run) <= order:
            continue
        step = np.median(np.diff(axis[run]))
        usual = (
            2 * int(USUAL_WIDTH_NM / step / 2) + 1
            if has_wavelengths
            else _BANDS_WITHOUT_WAVELENGTHS
        )
        size = min(len(run), max(3, window or usual))
        near = np.clip(run - size // 2, run[0], run[-1] + 1 - size)[:, None] + np.arange(size)
        powers = ((axis[near] - axis[run, None]) / step)[..., None] ** np.arange(
            min(3, size), dtype=float
        )
        rows.append(np.repeat(run, size))
        columns.append(near.ravel())
        weights.append((np.linalg.pinv(powers)[:, order] * order / step**order).ravel())
    places = np.concatenate(rows), np.concatenate(columns)
    return sparse.csr_matrix((np.concatenate(weights), places), (len(axis), len(axis)))


def derivatives(library: Library, order: int, window: int = 0) -> Library:
    """The first or second derivative of each spectrum, on the bands that it has."""
    values = np.full(library.values.shape, np.nan)
    patterns, which = np.unique(~np.isnan(library.values), axis=0, return_inverse=True)
    for at, present in enumerate(patterns):
        if present.any():
            matrix = derivative_matrix(
                library.axis[present], library.has_wavelengths, order, window
            )
            place = np.ix_(which.ravel() == at, present)
            found = (matrix @ library.values[place].T).T
            values[place] = np.where(matrix.getnnz(axis=1) > 0, found, np.nan)
    return replace(library, values=values)
