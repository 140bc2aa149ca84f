"""How much held-out labels can tell. A polygon is one piece of evidence, however many pixels."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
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


def margin_of_share(share: float, count: int) -> float:
    """The same for `count` independent yes or no answers, after Agresti and Coull."""
    centre = (share * count + 2) / (count + 4)
    return float(1.96 * np.sqrt(centre * (1 - centre) / (count + 4)))


def shuffled_classes(classes: np.ndarray, groups: np.ndarray, count: int) -> Iterator[np.ndarray]:
    """The labels dealt out anew, `count` times. A group's examples of one class stay alike."""
    pairs, pair_of = np.unique(np.column_stack([groups, classes]), axis=0, return_inverse=True)
    generator = np.random.default_rng(0)
    return (generator.permutation(pairs[:, 1])[pair_of.ravel()] for _ in range(count))


def sure_lead(lead: np.ndarray, groups: np.ndarray, certainty: float) -> float:
    """The least that one variant leads another by, with this certainty.

    `lead` is a pixel's weight where only the one is right, and minus that where only the other is.
    """
    differing = len(np.unique(groups[lead != 0]))
    if differing < 2:
        return 0.0
    error = np.sqrt(_variance_of_mean(lead, groups))
    return float(lead.mean() - stdtrit(differing - 1, certainty) * error)


def steady_choice(
    correct: Mapping[Variant, np.ndarray],
    groups: np.ndarray,
    certainty: float,
    weights: np.ndarray | float = 1.0,
) -> Variant:
    """The first variant, unless another is surely better; and then the same again from there."""
    best = next(iter(correct))
    while True:
        held = correct[best].astype(np.int8)
        leads = {
            each: sure_lead((right - held) * weights, groups, certainty)
            for each, right in correct.items()
        }
        challenger = max(leads, key=leads.__getitem__)
        if leads[challenger] <= 0:
            return best
        best = challenger


def _variance_of_mean(values: np.ndarray, groups: np.ndarray) -> float:
    residuals = np.bincount(np.unique(groups, return_inverse=True)[1], values - values.mean())
    return float((residuals**2).sum() * len(residuals) / (len(residuals) - 1) / len(values) ** 2)
