"""Each pixel's usual year: a constant and two yearly harmonics for each of its five values."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..running.chunks import fixed_chunks
from ..running.products import matmul
from .signs import GREEN, MOISTURE, is_screened, with_moisture

TERMS = 5
LEAST_DATES = 8
# The constant is free, and the harmonics are held back where a season has no dates.
_PENALTIES = np.diag([1e-6, 0.1, 0.1, 0.5, 0.5]).astype(np.float32)
_REFITS = 3
# Green x 10000 that is left out of the first fit: in all, and above the pixel's median.
_BRIGHT, _ABOVE_MEDIAN = 1500, 400
# Tukey's constant; from a median absolute residual to a deviation; and the least deviation.
_TUKEY, _TO_DEVIATION, _LEAST_DEVIATION = 4.685, 1.48, 200
# The medians are of whole numbers below 2 to this power. Larger values count as the largest.
_MEDIAN_BITS = 12
_CHUNK = 3072


def harmonics(days: Sequence[int] | np.ndarray) -> np.ndarray:
    """(days, TERMS) for days as `date.toordinal` counts them.

    They are multiples of 1/256. Times whole coefficients they add up exactly in float32, so an
    expected value is the same on every processor and in every block.
    """
    angles = 2 * np.pi * np.asarray(days, float) / 365.2425
    terms = (angles * 0 + 1, np.cos(angles), np.sin(angles), np.cos(2 * angles), np.sin(2 * angles))
    return (np.rint(256 * np.column_stack(terms)) / 256).astype(np.float32)


def expected(coefficients: np.ndarray, days: Sequence[int] | np.ndarray) -> np.ndarray:
    """(days, ...) from float32 coefficients (TERMS, ...)."""
    values = matmul(harmonics(days), coefficients.reshape(TERMS, -1))
    return values.reshape(len(days), *coefficients.shape[1:])


def fit_baselines(
    history: np.ndarray, days: Sequence[int]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """From Int16 (dates, 4, pixels): coefficients (TERMS, 5, pixels), and for each pixel the
    deviation of its moisture and the number of dates that the fit kept. All are Int16.
    """
    count, design = history.shape[2], harmonics(days)
    coefficients = np.empty((TERMS, 5, count), np.int16)
    deviation, dates = np.empty((2, count), np.int16)
    for place, chunk in fixed_chunks(history.reshape(4 * len(days), count), _CHUNK):
        fitted = _fit(*with_moisture(chunk.reshape(len(days), 4, _CHUNK)), design)
        for whole, own in zip((coefficients, deviation, dates), fitted):
            whole[..., place] = np.rint(own[..., : place.stop - place.start]).clip(-32767, 32767)
    return coefficients, deviation, dates


def _fit(
    values: np.ndarray, is_clear: np.ndarray, design: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    green, work = values[:, GREEN], np.empty_like(values)
    limit = np.minimum(_median(green, is_clear) + _ABOVE_MEDIAN, _BRIGHT)
    weights = (is_clear & (green <= limit)).astype(np.float32)
    coefficients = _solve(values, weights, design, work)
    for _ in range(_REFITS):
        matmul(design, coefficients.reshape(TERMS, -1), work.reshape(len(design), -1))
        change = np.subtract(values, work, out=work)
        is_kept = is_clear & ~is_screened(values, change)
        residuals = np.abs(change[:, MOISTURE])
        deviation = np.maximum(_TO_DEVIATION * _median(residuals, is_kept), _LEAST_DEVIATION)
        weights = np.maximum(1 - np.square(residuals / (_TUKEY * deviation)), 0)
        weights *= weights
        weights *= is_kept
        coefficients = _solve(values, weights, design, work)
    return coefficients, deviation, _count(weights > 0)


def _solve(
    values: np.ndarray, weights: np.ndarray, design: np.ndarray, work: np.ndarray
) -> np.ndarray:
    """Weighted ridge regression of all pixels at once, by elimination in their normal equations."""
    pairs = (design.T[:, None] * design.T).reshape(TERMS * TERMS, -1)
    normal = matmul(pairs, weights).reshape(TERMS, TERMS, -1) + _PENALTIES[..., None]
    weighted = np.multiply(values, weights[:, None], out=work).reshape(len(design), -1)
    sums = matmul(design.T, weighted).reshape(TERMS, 5, -1)
    rows = np.concatenate([normal, sums], axis=1)
    for at in range(TERMS):
        pivot = rows[at, at + 1 :] / rows[at, at]
        rows[:, at + 1 :] -= rows[:, at, None] * pivot
        rows[at, at + 1 :] = pivot
    return np.ascontiguousarray(rows[:, TERMS:])


def _median(values: np.ndarray, is_kept: np.ndarray) -> np.ndarray:
    """Of each column's kept values, found bit by bit. Sorting the columns takes far longer."""
    whole = np.maximum(np.minimum(values, (1 << _MEDIAN_BITS) - 1), 0).astype(np.int16)
    whole |= ~is_kept * np.int16(1 << _MEDIAN_BITS)
    count, upper = _count(is_kept), np.zeros(values.shape[1], np.int16)
    for bit in reversed(range(_MEDIAN_BITS)):
        step = np.int16(1 << bit)
        upper += step * (_count(whole < upper + step) <= count >> 1)
    # Of an even number, the other middle one is the largest below, unless the two are equal.
    is_below = whole < upper
    is_apart = 2 * _count(is_below).astype(np.int32) == count
    lower = np.where(is_apart, (whole * is_below).max(axis=0, initial=0), upper)
    return np.asarray((lower + upper).astype(np.float32) / 2)


def _count(marks: np.ndarray) -> np.ndarray:
    kind = np.uint8 if len(marks) < 256 else np.uint16
    return np.asarray(marks.view(np.uint8).sum(axis=0, dtype=kind))
