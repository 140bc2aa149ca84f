"""What every kind of predictor gives for a pixel: a score for each class."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Optional

import numpy as np

# Scores are whole numbers, so that sums over a window are exact; 81 of them fit 16 bits.
SCORE_SCALE = 800

# From a chunk of (d, n) features to classes (n), if they were asked for, and to (k, n) shares
# that sum to 1. A scorer reuses its memory, so it serves one thread.
Scorer = Callable[[np.ndarray], tuple[Optional[np.ndarray], np.ndarray]]


def shares_of(closest: np.ndarray) -> np.ndarray:
    """Shares from the (k, n) margins of each class's closest contest, which it overwrites."""
    closest -= closest.max(axis=0)
    closest *= 2
    scores = np.exp(closest, out=closest)
    scores /= scores.sum(axis=0)
    return np.asarray(scores)


def leading(layers: Iterable[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Which layer is highest, the first of equals, and its value. Faster than `argmax`."""
    remaining = iter(layers)
    best = next(remaining).copy()
    positions = np.zeros(best.shape, np.int16)
    for position, layer in enumerate(remaining, 1):
        np.maximum(positions, (layer > best) * np.int16(position), out=positions)
        np.maximum(best, layer, out=best)
    return positions, best
