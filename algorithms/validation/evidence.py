"""How much held-out labels can tell. A polygon is one piece of evidence, however many pixels."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeVar

import numpy as np
from scipy.special import stdtrit

Variant = TypeVar("Variant")


def accuracy_margin(correct: np.ndarray, groups: np.ndarray) -> float:
    """The half-width of a 95% interval for the share that is `correct`.

    One right and one wrong group are imagined beside the real ones, as Agresti and Coull do for
    counts, so that a few polygons that happen to be right do not claim certainty.
    """
    sizes = np.bincount(np.unique(groups, return_inverse=True)[1]).astype(np.float64)
    if len(sizes) < 2:
        return float("nan")
    share = correct.mean()
    imagined = (share**2 + (1 - share) ** 2) * sizes.mean() ** 2
    variance = _variance_of_mean(correct, groups) + imagined / len(correct) ** 2
    return float(stdtrit(len(sizes) - 1, 0.975) * np.sqrt(variance))


def sure_lead(lead: np.ndarray, groups: np.ndarray, certainty: float) -> float:
    """The least that one variant leads another by, with this certainty.

    `lead` is 1 for each pixel that only the one has right, and -1 where only the other has.
    """
    differing = len(np.unique(groups[lead != 0]))
    if differing < 2:
        return 0.0
    error = np.sqrt(_variance_of_mean(lead, groups))
    return float(lead.mean() - stdtrit(differing - 1, certainty) * error)


def steady_choice(
    correct: Mapping[Variant, np.ndarray], groups: np.ndarray, certainty: float
) -> Variant:
    """The first variant, unless another is surely better; and then the same again from there."""
    best = next(iter(correct))
    while True:
        held = correct[best].astype(np.int8)
        leads = {
            each: sure_lead(right - held, groups, certainty) for each, right in correct.items()
        }
        challenger = max(leads, key=leads.__getitem__)
        if leads[challenger] <= 0:
            return best
        best = challenger


def _variance_of_mean(values: np.ndarray, groups: np.ndarray) -> float:
    residuals = np.bincount(np.unique(groups, return_inverse=True)[1], values - values.mean())
    return float((residuals**2).sum() * len(residuals) / (len(residuals) - 1) / len(values) ** 2)
