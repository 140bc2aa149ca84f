"""Weighted sums of RBF kernel values, as two float32 matrix products and one `exp`."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from ..running.products import matmul, numpy_core, repeated_product

# Centres and pixels in one product. Smaller products suit the cache better, but threads then lose
# more in handing the GIL to each other. A longer float32 sum would turn close contests by rounding.
_RUN, _MOST_PIXELS = 192, 3008
_MOST_SUMS = 1 << 18


def rbf_kernel(points: np.ndarray, centres: np.ndarray, gamma: float) -> np.ndarray:
    """(centres, points) float32 values, for (n, d) points and (m, d) centres."""
    exponent = matmul(extended_centres(centres, gamma), extended_pixels(points.T))
    return np.asarray(np.exp(exponent, out=exponent))


def extended_centres(centres: np.ndarray, gamma: float) -> np.ndarray:
    """(m, d + 2) rows whose product with `extended_pixels` is -gamma x the squared distance."""
    squares = np.einsum("ij,ij->i", centres, centres, dtype=np.float64)
    extended = np.column_stack([2.0 * centres, -squares, -np.ones(len(centres))])
    return np.ascontiguousarray(gamma * extended, np.float32)


def extended_pixels(features: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """(d, n) features with a row of ones and a row of their squared lengths."""
    if out is None:
        out = np.empty((len(features) + 2, features.shape[1]), np.float32)
    out[:-2] = features
    out[-2] = 1
    out[-1] = np.einsum("ij,ij->j", features, features)
    return out


@dataclass(frozen=True, eq=False)
class KernelTerm:
    """(m, d + 2) `extended_centres`, and their (outputs, m) weights.

    `linear` (outputs, d + 2) adds weights on the `extended_pixels` themselves.
    """

    centres: np.ndarray
    weights: np.ndarray
    linear: np.ndarray | None = None


def chunk_size(terms: Sequence[KernelTerm]) -> int:
    """The number of pixels for which `KernelSums` is quickest."""
    fits = _MOST_SUMS // (len(terms) * len(terms[0].weights))
    return min(_MOST_PIXELS, max(16, fits // 64 * 64))


class KernelSums:
    """Sums each term for chunks of `size` pixels. It reuses its memory, so it serves one thread."""

    def __init__(self, terms: Sequence[KernelTerm], size: int) -> None:
        run = min(_RUN, max(1, *(len(term.centres) for term in terms)))
        outputs = len(terms[0].weights)
        # The kernel values follow the pixels, so that one product can weigh both.
        rows = terms[0].centres.shape[1]
        both = np.empty((rows + run, size), np.float32)
        self._pixels, kernel = both[:rows], both[rows:]
        self._sums = np.zeros((len(terms), outputs, size), np.float32)
        self._steps: list[Callable[[], object]] = []
        part = np.empty((outputs, size), np.float32)
        exponential, factor = _exponential()
        for term, total in zip(terms, self._sums):
            for start in range(0, len(term.centres), run):
                centres = term.centres[start : start + run] * np.float32(factor)
                weights = term.weights[:, start : start + run]
                weighed = values = kernel[: len(centres)]
                if term.linear is not None and not start:
                    weights, weighed = (
                        np.hstack([term.linear, weights]),
                        both[: rows + len(centres)],
                    )
                weights = np.ascontiguousarray(weights, np.float32)
                self._steps += [
                    repeated_product(centres, self._pixels, values),
                    partial(exponential, values, out=values),
                    repeated_product(weights, weighed, part if start else total),
                ]
                if start:
                    self._steps.append(partial(np.add, total, part, out=total))

    def __call__(self, features: np.ndarray) -> np.ndarray:
        """(terms, outputs, size) for (d, size) features. The next call overwrites it."""
        extended_pixels(features, self._pixels)
        for step in self._steps:
            step()
        return self._sums


@cache
def _exponential() -> tuple[np.ufunc, float]:
    """The quicker of `exp` and `exp2`, and the factor that its exponents need.

    numpy's `exp2` is twice as fast where it has Intel's code for it, and far slower elsewhere.
    """
    features = getattr(numpy_core(), "__cpu_features__", {})
    is_new = np.lib.NumpyVersion(np.__version__) >= "1.22.0"
    has_code = sys.platform == "linux" and is_new and features.get("AVX512_SKX")
    return (np.exp2, 1 / math.log(2)) if has_code else (np.exp, 1.0)
