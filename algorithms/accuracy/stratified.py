"""Estimates from a sample that carries its own strata (Stehman 2014).

On the map that it was drawn from, they equal those of Olofsson et al. (2014). They also hold for
any other map of the same ground, whose classes are not the strata.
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
from . import sample_fields
from .area_estimates import AreaEstimates, Estimate
from .confusion import ratio

NO_CLASS = -1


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
        is_mapped, is_right = self.mapped >= 0, self.mapped == self.reference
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
                points.column(sample_fields.STRATUM),
                points.column(sample_fields.STRATUM_AREA),
                points.column(sample_fields.STRATUM_POINTS),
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
    own = [class_name(name) for name in points.column(sample_fields.STRATUM)]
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
