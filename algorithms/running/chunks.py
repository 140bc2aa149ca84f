"""Pixels as the columns of a matrix, and in chunks of one size."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np


def fixed_chunks(columns: np.ndarray, size: int) -> Iterator[tuple[slice, np.ndarray]]:
    """Cut (features, pixels) into float32 chunks of exactly `size` pixels, padded with zeros.

    BLAS rounds differently for other shapes, so with one shape a pixel's block can show only by
    its column (see `Execution`). Each chunk comes with its place among the pixels; its memory is
    reused for the next.
    """
    count = columns.shape[1]
    chunk = np.empty((len(columns), size), np.float32)
    for start in range(0, count, size):
        used = min(size, count - start)
        chunk[:, :used] = columns[:, start : start + used]
        chunk[:, used:] = 0
        yield slice(start, start + used), chunk


def columns_of(bands: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """(bands, valid pixels), without a copy where all are valid."""
    flat = bands.reshape(len(bands), -1)
    return flat if valid.all() else flat.compress(valid.ravel(), axis=1)


def scattered(columns: np.ndarray, valid: np.ndarray, fill: float) -> np.ndarray:
    """The reverse of `columns_of`."""
    if columns.shape[1] == valid.size:
        return columns.reshape(len(columns), *valid.shape)
    layers = np.full((len(columns), *valid.shape), fill, columns.dtype)
    for layer, values in zip(layers, columns):
        layer[valid] = values
    return layers


def complete_pixels(bands: np.ndarray) -> np.ndarray:
    return np.asarray(~np.isnan(bands.max(axis=0)))
