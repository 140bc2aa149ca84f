"""A regression with its penalty, its held-out errors and its 90% intervals."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ..feedback import Feedback
from ..learning.learner import Examples
from ..learning.ridge import RidgeLearner
from ..report.page import DOUBTFUL, GOOD, POOR
from .crossing import cross_validate_each

COVERAGE = 0.9
# With it, middling shares at Orivesi are covered 84% of the time, and 76% with a constant width.
_SPREAD_AT_THE_ENDS = 0.02
# Judgements. Below the first R², an estimate is hardly better than the mean.
LEAST_USEFUL_R2, _GOOD_R2, _LEAST_SURE_GROUPS = 0.1, 0.6, 20


@dataclass(frozen=True, eq=False)
class RidgeFit:
    """`weights` (features, outputs) and `intercepts` are fitted to all examples, at the `variant`.

    Each row of `held_out` (examples, outputs) comes from a fit to the other folds, with the
    penalty that did best on those.
    """

    weights: np.ndarray
    intercepts: np.ndarray
    variant: int
    held_out: np.ndarray


def measured_examples(
    values: np.ndarray, measured: np.ndarray, groups: np.ndarray, folds: np.ndarray
) -> Examples:
    return Examples(values, measured, groups, folds, np.ones(len(values)), class_count=0)


def regress(learner: RidgeLearner, examples: Examples, feedback: Feedback) -> RidgeFit:
    """For examples in two folds or more."""
    folds = np.unique(examples.folds)
    (validation,) = cross_validate_each(
        [learner], examples, feedback, only=folds.tolist(), with_final=True
    )
    squares = np.square(validation.scores - examples.classes[:, None]).sum(axis=2)
    by_fold = np.array([squares[examples.folds == fold].sum(axis=0) for fold in folds])
    by_others = (by_fold.sum(axis=0) - by_fold).argmin(axis=1)
    variants = by_others[np.searchsorted(folds, examples.folds)]
    best, final = int(by_fold.sum(axis=0).argmin()), validation.predictors[None]
    held_out = validation.scores[np.arange(len(variants)), variants]
    return RidgeFit(final.weights[best], final.intercepts[best], best, held_out)


@dataclass(frozen=True)
class ErrorClaim:
    """How well one quantity is estimated on held-out `groups`, in its own unit.

    `baseline` is the RMSE of the training mean. A 90% interval is the estimate ± `reach` x its
    spread. The `top` tenth, by their measured values, have those two means: measured, estimated.
    """

    name: str
    mean: float
    variance: float
    rmse: float
    baseline: float
    reach: float
    top: tuple[float, float]
    count: int
    groups: int
    is_positive: bool

    @classmethod
    def of(
        cls,
        name: str,
        examples: Examples,
        column: int,
        held_out: np.ndarray,
        spread: np.ndarray | float = 1.0,
    ) -> ErrorClaim:
        """`held_out` and `spread` have a value for each example."""
        measured, count = examples.classes[:, column], len(held_out)
        guesses = np.empty(count)
        for fold in np.unique(examples.folds):
            guesses[examples.folds == fold] = measured[examples.folds != fold].mean()
        errors = np.sort(np.abs(held_out - measured) / spread)
        top = np.argsort(-measured, kind="stable")[: math.ceil(count / 10)]
        return cls(
            name=name,
            mean=float(measured.mean()),
            variance=float(measured.var()),
            rmse=float(np.sqrt(np.square(held_out - measured).mean())),
            baseline=float(np.sqrt(np.square(guesses - measured).mean())),
            # The rank at which a new error is smaller with that chance, however they are spread.
            reach=float(errors[min(count, math.ceil(COVERAGE * (count + 1))) - 1]),
            top=(float(measured[top].mean()), float(held_out[top].mean())),
            count=count,
            groups=len(np.unique(examples.groups)),
            is_positive=bool(measured.min() >= 0),
        )

    @classmethod
    def pooled(cls, name: str, claims: Sequence[ErrorClaim]) -> ErrorClaim:
        """Of quantities in one unit, such as shares. Its errors are the mean over them all."""
        rmse, baseline = np.sqrt(np.square([(c.rmse, c.baseline) for c in claims]).mean(axis=0))
        variance = float(np.mean([claim.variance for claim in claims]))
        return replace(
            claims[0], name=name, variance=variance, rmse=float(rmse), baseline=float(baseline)
        )

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> ErrorClaim:
        kinds: dict[str, Any] = {"name": str, "count": int, "groups": int, "is_positive": bool}
        kinds["top"] = lambda pair: (float(pair[0]), float(pair[1]))
        return cls(**{key: kinds.get(key, float)(own) for key, own in content.items()})

    @property
    def r2(self) -> float:
        return 1 - self.rmse**2 / self.variance if self.variance else 0.0

    @property
    def is_useful(self) -> bool:
        return self.r2 >= LEAST_USEFUL_R2

    @property
    def tone(self) -> str:
        """Green is for most of the variation explained, on enough independent groups."""
        if not self.is_useful:
            return POOR
        return GOOD if self.r2 >= _GOOD_R2 and self.groups >= _LEAST_SURE_GROUPS else DOUBTFUL


@dataclass(frozen=True)
class Quantities:
    """What a model estimates: `shares` that add up to 1, and then `numbers`.

    Its methods take (quantities, n) arrays.
    """

    shares: tuple[ErrorClaim, ...]
    numbers: tuple[ErrorClaim, ...]

    @property
    def claims(self) -> tuple[ErrorClaim, ...]:
        return self.shares + self.numbers

    @property
    def names(self) -> list[str]:
        return [claim.name for claim in self.claims]

    @property
    def of_all_shares(self) -> ErrorClaim | None:
        return ErrorClaim.pooled("", self.shares) if self.shares else None

    @property
    def tone(self) -> str:
        """That of the worst. The shares count as one, since some rare species is always poor."""
        tones = (claim.tone for claim in filter(None, [self.of_all_shares, *self.numbers]))
        return min(tones, key=(POOR, DOUBTFUL, GOOD).index)

    def possible(self, raw: np.ndarray) -> np.ndarray:
        """The nearest values that are possible. It changes `raw`."""
        if count := len(self.shares):
            raw[:count] = nearest_shares(raw[:count])
        for row, claim in zip(raw[count:], self.numbers):
            np.maximum(row, 0 if claim.is_positive else -np.inf, out=row)
        return raw

    def intervals(self, estimates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The low and high ends, for 90% of the stands or spectra like those in training."""
        count, reach = len(self.shares), np.array([[claim.reach] for claim in self.claims])
        half = reach * np.vstack([share_spread(estimates[:count]), np.ones_like(estimates[count:])])
        least = np.array([[0 if claim.is_positive else -np.inf] for claim in self.claims])
        high = estimates + half
        high[:count] = np.minimum(high[:count], 1)
        return np.maximum(estimates - half, least), high

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> Quantities:
        shares, numbers = (
            tuple(map(ErrorClaim.from_json, content[key])) for key in ("shares", "numbers")
        )
        return cls(shares, numbers)


def nearest_shares(raw: np.ndarray) -> np.ndarray:
    """One constant is taken off each column of (shares, n), and what falls below 0 is 0.

    The constant is found by Michelot's steps, each of which drops the shares that it ends.
    """
    level = (raw.sum(axis=0) - 1) / len(raw)
    counts = np.full(raw.shape[1], len(raw), np.uint16)
    for _ in raw:
        is_left = raw > level
        before, counts = counts, is_left.sum(axis=0, dtype=np.uint16)
        if np.array_equal(before, counts):
            break
        level = np.maximum(level, ((raw * is_left).sum(axis=0) - 1) / np.maximum(counts, 1))
    return np.asarray(np.maximum(raw - level, 0))


def share_spread(shares: np.ndarray) -> np.ndarray:
    """A share near a half is less certain than one near 0 or 1."""
    return np.asarray(np.sqrt(shares * (1 - shares) + _SPREAD_AT_THE_ENDS))
