"""The record of a training run."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from ...accuracy.confusion import ConfusionMatrix
from ..onnx.format import Weights


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """`training_loss` and `validation_loss` are 1 - mean soft IoU."""

    step: int
    training_loss: float
    validation_loss: float
    matrix: ConfusionMatrix


@dataclass(frozen=True)
class Run:
    history: tuple[Checkpoint, ...]

    @property
    def best(self) -> Checkpoint:
        """The lowest loss, among those whose mean IoU is no worse than at the start."""
        least = self.history[0].matrix.mean_reference_iou
        no_worse = [each for each in self.history if not each.matrix.mean_reference_iou < least]
        return min(no_worse, key=lambda checkpoint: checkpoint.validation_loss)


@dataclass(frozen=True, eq=False)
class Outcome:
    """`before` scores the starting model. The fields after it belong to full training."""

    weights: Weights
    run: Run
    before: Checkpoint
    search: Mapping[float, float] = field(default_factory=dict)
    tiles: int = 0
    export_difference: float = 0.0
