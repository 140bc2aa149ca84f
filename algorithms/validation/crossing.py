"""Cross-validation: the one loop over folds."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Generic

import numpy as np

from ..feedback import Feedback
from ..learning.learner import Examples, Fitted, Learner
from ..running.threads import Execution, map_tasks
from .claims import Claim

_ONE_THREAD = Execution(workers=1)


@dataclass(frozen=True, eq=False)
class Validation(Generic[Fitted]):
    """The `examples` that were tested, and the predictor that did not see each fold.

    Under None is the predictor that saw all, if it was asked for.
    """

    examples: Examples
    predictors: Mapping[int | None, Fitted]
    scores: np.ndarray

    @cached_property
    def found(self) -> np.ndarray:
        return np.asarray(self.scores.argmax(axis=-1))

    @property
    def correct(self) -> np.ndarray:
        """(examples), or (variants, examples)."""
        return np.asarray(self.examples.classes == self.found.T)

    @property
    def accuracy(self) -> float:
        return float(np.average(self.correct, weights=self.examples.weights))

    def answers(self, ask: Callable[[Fitted, np.ndarray], np.ndarray]) -> np.ndarray:
        """A row for each example: what its own fold's predictor says of its values."""
        folds, values = self.examples.folds, self.examples.values
        parts = [ask(self.predictors[f], values[folds == f]) for f in np.unique(folds).tolist()]
        return _in_order(parts, folds)

    def claim(self, names: Sequence[str], doubts: Sequence[str] = ()) -> Claim:
        return Claim.of(names, self.examples.classes, self.found, self.examples.groups, doubts)


def cross_validate(
    learner: Learner[Fitted],
    examples: Examples,
    feedback: Feedback,
    execution: Execution = _ONE_THREAD,
    *,
    with_final: bool = False,
) -> Validation[Fitted]:
    """Score each testable fold by a fit to all the others. `with_final` also fits to all."""
    return cross_validate_each([learner], examples, feedback, execution, with_final=with_final)[0]


def cross_validate_each(
    learners: Sequence[Learner[Fitted]],
    examples: Examples,
    feedback: Feedback,
    execution: Execution = _ONE_THREAD,
    *,
    only: Sequence[int] | None = None,
    with_final: bool = False,
) -> list[Validation[Fitted]]:
    """As `cross_validate`, with all the fits sharing the threads. `only` are the folds to test."""
    folds = sorted(examples.testable_folds if only is None else only)
    tested = examples.take(np.isin(examples.folds, folds))
    unheard = replace(feedback, on_progress=lambda _: None)

    def run(task: tuple[int, int | None]) -> tuple[Fitted, np.ndarray]:
        at, fold = task
        fitted = learners[at].fit(examples.take(examples.folds != fold), unheard)
        own = examples.values[examples.folds == fold]
        return fitted, fitted.scores(own) if len(own) else own

    fits: list[int | None] = [*([None] if with_final else []), *folds]
    tasks = list(product(range(len(learners)), fits))
    done = dict(zip(tasks, map_tasks(run, tasks, feedback, execution)))
    return [
        Validation(
            tested,
            {fold: done[at, fold][0] for fold in fits},
            _in_order([done[at, fold][1] for fold in folds], tested.folds),
        )
        for at in range(len(learners))
    ]


def _in_order(parts: Sequence[np.ndarray], folds: np.ndarray) -> np.ndarray:
    """From a part for each fold, in ascending order, to the order of `folds`."""
    if not parts:
        return np.empty((0, 1))
    return np.asarray(np.concatenate(parts)[np.argsort(np.argsort(folds, kind="stable"))])
