"""A figure that a report claims, with its margin and its baseline; and the one rule for green."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..accuracy.confusion import ConfusionMatrix
from ..report.page import DOUBTFUL, GOOD, POOR
from ..translation import tr
from .evidence import accuracy_margin, margin_of_share

# All are judgements. With a wider margin than the last, a figure misleads more than it tells.
_GOOD, _POOR, _LEAST_GOOD_MEAN_F1 = 0.75, 0.5, 0.6
_WIDEST_SURE_MARGIN, _WIDEST_USEFUL_MARGIN = 0.1, 0.2


@dataclass(frozen=True, eq=False)
class Claim:
    """`value` runs from 0 to 1, and `margin` is half its 95% interval over independent `groups`.

    `baseline` is what guessing would score. `doubts` are sentences on why the value is too high.
    A value is good from `good` on.
    """

    matrix: ConfusionMatrix
    value: float
    margin: float
    baseline: float
    groups: int
    doubts: tuple[str, ...] = ()
    good: float = _GOOD

    @classmethod
    def of(
        cls,
        names: Sequence[str],
        reference: np.ndarray,
        found: np.ndarray,
        groups: np.ndarray,
        doubts: Sequence[str] = (),
    ) -> Claim:
        """The overall accuracy, from each example's positions in `names` and its group."""
        matrix = ConfusionMatrix.from_labels(names, reference, found)
        claim = cls.of_matrix(matrix, len(np.unique(groups)), doubts)
        return replace(claim, margin=accuracy_margin(reference == found, groups))

    @classmethod
    def of_matrix(cls, matrix: ConfusionMatrix, groups: int, doubts: Sequence[str] = ()) -> Claim:
        """Where only the number of groups is known, each counts as wholly right or wrong."""
        accuracy = matrix.overall_accuracy
        commonest = float(matrix.reference_totals.max() / max(1, matrix.total))
        return cls(
            matrix, accuracy, margin_of_share(accuracy, groups), commonest, groups, (*doubts,)
        )

    @property
    def interval(self) -> tuple[float, float]:
        return max(0.0, self.value - self.margin), min(1.0, self.value + self.margin)

    @property
    def is_telling(self) -> bool:
        return self.margin <= _WIDEST_USEFUL_MARGIN

    @property
    def beats_baseline(self) -> bool:
        return self.value - self.margin > self.baseline

    @property
    def tone(self) -> str:
        """Green is for a high figure: fair, precise, above chance and true of most classes."""
        if self.is_telling and (self.value < _POOR or self.value <= self.baseline < 1):
            return POOR
        is_sure = self.margin <= _WIDEST_SURE_MARGIN and self.beats_baseline and not self.doubts
        # One large class can give a high accuracy while the others fail.
        is_high = self.value >= self.good and self.matrix.macro_f1 >= _LEAST_GOOD_MEAN_F1
        return GOOD if is_sure and is_high else POOR if self.value < _POOR else DOUBTFUL

    @property
    def caveats(self) -> str:
        """The sentences that follow an accuracy: its baseline, and its doubts."""
        name = self.matrix.names[int(self.matrix.reference_totals.argmax())]
        baseline = tr(
            "Calling everything “{name}” would be right for {share:.0%}.",
            name=name,
            share=self.baseline,
        )
        chance = [] if self.beats_baseline else [tr("The result is not clearly better than that.")]
        return " ".join([baseline, *chance, *self.doubts])
