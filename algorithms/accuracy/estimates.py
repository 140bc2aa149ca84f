"""Area-adjusted accuracy and areas from a probability sample.

`estimate_areas` takes the mapped classes as the strata (Olofsson et al. 2014), which also serves a
simple random or systematic sample. A `StratifiedSample` carries its own strata (Stehman 2014), so
it holds for any other map of the same ground too. On its own map the two are equal.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..errors import InputError, listed
from ..feedback import Feedback
from ..labels.legend import class_name
from ..translation import tr
from ..vectors.features import Features
from .confusion import ConfusionMatrix, ratio
from .design import STRATUM, STRATUM_AREA, STRATUM_POINTS, Z_95

NO_CLASS = -1


@dataclass(frozen=True, eq=False)
class Estimate:
    """A value, or one for each class, with the half-width of its 95% interval."""

    value: np.ndarray
    margin: np.ndarray

    @classmethod
    def from_variance(cls, value: np.ndarray, variance: np.ndarray) -> Estimate:
        return cls(value, Z_95 * np.sqrt(variance))


@dataclass(frozen=True)
class AreaEstimates:
    overall_accuracy: Estimate
    precision: Estimate
    recall: Estimate
    areas: Estimate


def estimate_areas(matrix: ConfusionMatrix, mapped_areas: np.ndarray) -> AreaEstimates:
    """`mapped_areas` has one area for each class of the matrix, in any unit."""
    sampled = matrix.mapped_totals
    thin = [n for n, area, size in zip(matrix.names, mapped_areas, sampled) if area and size < 2]
    if thin:
        raise InputError(
            tr(
                "Area-adjusted estimates need at least two reference pixels in every mapped "
                "class, and there are fewer in {thin}. Add reference points there, or switch "
                "AREA_ADJUSTED off.",
                thin=listed(thin),
            )
        )
    total = mapped_areas.sum()
    weights = mapped_areas / total
    within_stratum = matrix.counts / np.maximum(sampled, 1)
    stratum_variance = within_stratum * (1 - within_stratum) / np.maximum(sampled - 1, 1)
    proportions = within_stratum * weights
    variances = stratum_variance * weights**2

    true_shares = proportions.sum(axis=1)
    recall = ratio(np.diag(proportions), true_shares)
    own = np.diag(variances)
    others = (variances - np.diag(own)).sum(axis=1)
    return AreaEstimates(
        overall_accuracy=Estimate.from_variance(np.trace(proportions), own.sum()),
        precision=Estimate.from_variance(
            matrix.precision, np.where(sampled > 0, np.diag(stratum_variance), np.nan)
        ),
        recall=Estimate.from_variance(
            recall, ratio((1 - recall) ** 2 * own + recall**2 * others, true_shares**2)
        ),
        areas=Estimate.from_variance(true_shares * total, variances.sum(axis=1) * total**2),
    )


@dataclass(frozen=True, eq=False)
class StratifiedSample:
    """`areas` has a row for each stratum, and the other arrays one for each labelled point.

    Classes are positions in a list of names. Both are NO_CLASS where the map has no data.
    """

    areas: np.ndarray
    strata: np.ndarray
    reference: np.ndarray
    mapped: np.ndarray

    def estimates(self, class_count: int) -> AreaEstimates:
        is_mapped = self.mapped >= 0
        is_right = is_mapped & (self.mapped == self.reference)
        classes = np.arange(class_count)[:, None]
        truly, shown = (self.reference == classes) & is_mapped, self.mapped == classes
        overall = self._ratio(is_right[None], is_mapped[None])
        return AreaEstimates(
            overall_accuracy=Estimate(overall.value[0], overall.margin[0]),
            precision=self._ratio(shown & is_right, shown),
            recall=self._ratio(truly & is_right, truly),
            areas=Estimate.from_variance(*self._totals(truly)),
        )

    def _totals(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For (quantities, points): each quantity summed over the ground, and its variance."""
        totals, variances = np.zeros((2, len(values)))
        for stratum, area in enumerate(self.areas):
            own = values[:, self.strata == stratum].astype(np.float64)
            totals += area * own.mean(axis=1)
            if own.shape[1] > 1:
                variances += area**2 * own.var(axis=1, ddof=1) / own.shape[1]
        return totals, variances

    def _ratio(self, part: np.ndarray, whole: np.ndarray) -> Estimate:
        wholes = self._totals(whole)[0]
        value = ratio(self._totals(part)[0], wholes)
        variances = self._totals(part - np.nan_to_num(value)[:, None] * whole)[1]
        return Estimate.from_variance(value, ratio(variances, wholes**2))


def read_sample(
    points: Features, pairs: Mapping[int, tuple[int, int]], feedback: Feedback
) -> StratifiedSample:
    """`pairs` has the reference and the mapped class of each labelled point, by its position."""
    try:
        design = {
            class_name(name): (float(area), int(count))
            for name, area, count in zip(
                points.column(STRATUM),
                points.column(STRATUM_AREA),
                points.column(STRATUM_POINTS),
            )
        }
    except (TypeError, ValueError):
        raise InputError(
            tr(
                "{points} has points that were not drawn at random, because their stratum fields "
                "are empty. Remove those points, so that areas can be estimated.",
                points=points.name,
            )
        ) from None
    names = list(design)
    own = [class_name(name) for name in points.column(STRATUM)]
    strata = np.array([names.index(own[at]) for at in pairs], np.int64)
    areas, drawn = np.array(list(design.values())).T
    labelled = np.bincount(strata, minlength=len(names))
    if thin := [name for name, is_thin in zip(names, labelled < np.minimum(drawn, 2)) if is_thin]:
        raise InputError(
            tr(
                "Areas can be estimated only when each mapped class has at least two labelled "
                "points. These classes have fewer: {thin}. Label more points of {points}.",
                thin=listed(thin),
                points=points.name,
            )
        )
    if labelled.sum() < drawn.sum():
        feedback.warn(
            tr(
                "Only {labelled:,} of the {drawn:,.0f} drawn points are labelled. The estimates "
                "are valid only if the others were skipped by chance, and not because they were "
                "hard to judge.",
                labelled=labelled.sum(),
                drawn=drawn.sum(),
            )
        )
    reference, mapped = np.array(list(pairs.values()), np.int64).T
    return StratifiedSample(areas, strata, reference, mapped)
