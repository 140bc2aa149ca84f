"""What every method that learns from examples has in common."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Protocol, TypeVar

import numpy as np

from ..feedback import Feedback
from ..raster.sampling import lowest_in_groups

NEVER_HELD_OUT = -1


@dataclass(frozen=True, eq=False)
class Examples:
    """Each array has a row for each example. `classes` are positions among `class_count`.

    In a regression, `class_count` is 0, and `classes` are the measured (examples, outputs).
    The examples of one of the `groups`, such as a polygon or a tree, are not independent, and
    share one of the `folds`. Each example stands for `weights` others that were not sampled.
    """

    values: np.ndarray
    classes: np.ndarray
    groups: np.ndarray
    folds: np.ndarray
    weights: np.ndarray
    class_count: int

    def take(self, chosen: np.ndarray) -> Examples:
        arrays = (self.values, self.classes, self.groups, self.folds, self.weights)
        values, classes, groups, folds, weights = (each[chosen] for each in arrays)
        return Examples(values, classes, groups, folds, weights, self.class_count)

    def thinned(self, most: int) -> Examples:
        """The first so many of each class, which then weigh as much as all did."""
        order = np.arange(len(self.classes), dtype=np.int64)
        some = self.take(np.sort(lowest_in_groups(self.classes, order, most)))
        before, after = (np.bincount(each.classes)[some.classes] for each in (self, some))
        return replace(some, weights=some.weights * before / after)

    def with_values(self, values: np.ndarray) -> Examples:
        return replace(self, values=values)

    @property
    def testable_folds(self) -> list[int]:
        """Folds whose removal leaves two classes, or two values, to tell apart."""
        folds = np.unique(self.folds[self.folds != NEVER_HELD_OUT]).tolist()
        return [fold for fold in folds if len(np.unique(self.classes[self.folds != fold])) > 1]


class Predictor(Protocol):
    def scores(self, values: np.ndarray) -> np.ndarray:
        """(examples, classes), of which the highest wins.

        One that stands for several variants gives (examples, variants, classes).
        """


Fitted = TypeVar("Fitted", bound=Predictor, covariant=True)


class Learner(Protocol[Fitted]):
    """It holds its settings. One that chooses among settings does so from `examples` alone."""

    def fit(self, examples: Examples, feedback: Feedback) -> Fitted: ...
