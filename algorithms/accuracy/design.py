"""The design of a stratified random sample: its settings, its size and its points by class.

The formulas are those of Olofsson et al. (2014).
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..raster.extent import Extent
from ..translation import tr

# A drawn sample's fields carry its design, so that any format and any copy keeps it.
NUMBER, LABEL = "point", "class"
# The mapped class in which the point was drawn, that class's area, and its number of points.
STRATUM, STRATUM_AREA, STRATUM_POINTS = "stratum", "strat_area", "strat_n"
FIELD_TYPES = {NUMBER: int, LABEL: str, STRATUM: str, STRATUM_AREA: float, STRATUM_POINTS: int}
DEFAULT_MARGIN = 0.05
MOST_POINTS = 100_000
Z_95 = 1.96


def is_drawn_sample(fields: Iterable[str]) -> bool:
    return {STRATUM, STRATUM_AREA, STRATUM_POINTS} <= {name.lower() for name in fields}


@dataclass(frozen=True)
class SampleSettings:
    """Give `count` or `margin`, which is half the 95% interval of overall accuracy, as 0.05.

    `expected_accuracy` is a guess at the user's accuracy: one for all classes, or one for each.
    """

    count: int | None = None
    margin: float | None = None
    least_per_class: int = 50
    expected_accuracy: tuple[float, ...] = (0.75,)
    seed: int = 0
    zero: str = "auto"
    extent: Extent | None = None

    def __post_init__(self) -> None:
        if self.count is not None and self.margin is not None:
            raise InputError(
                tr("Give the number of points (COUNT) or the margin (MARGIN), not both.")
            )
        if self.count is not None and self.count > MOST_POINTS:
            raise InputError(
                tr(
                    "COUNT is {count:,}, and the limit is {most_points:,}.",
                    count=self.count,
                    most_points=MOST_POINTS,
                )
            )
        if self.margin is not None and not 0 < self.margin < 0.5:
            raise InputError(tr("MARGIN must be above 0 and below 50 percentage points."))
        if self.least_per_class < 2:
            raise InputError(tr("MIN_PER_CLASS must be at least 2."))
        if not all(0 < accuracy < 1 for accuracy in self.expected_accuracy):
            raise InputError(tr("EXPECTED_ACCURACY must be above 0 and below 1, as in 0.75."))


def sample_size(shares: np.ndarray, accuracies: np.ndarray, standard_error: float) -> int:
    """For a standard error of overall accuracy, from area shares and user's accuracies."""
    spread = np.sqrt(accuracies * (1 - accuracies))
    return math.ceil(((shares * spread).sum() / standard_error) ** 2)


def allocate(count: int, shares: np.ndarray, pixels: np.ndarray, floor: int) -> np.ndarray:
    """Points in proportion to area, but at least `floor` per class and at most one per pixel."""
    count = min(count, int(pixels.sum()))
    least = np.minimum(min(floor, count // len(shares)), pixels)
    # The number of points per unit of area at which the limited shares add up to the count.
    low, high = 0.0, float((pixels / shares).max())
    for _ in range(100):
        middle = (low + high) / 2
        is_short = np.clip(middle * shares, least, pixels).sum() < count
        low, high = (middle, high) if is_short else (low, middle)
    exact = np.clip(high * shares, least, pixels)
    points = np.floor(exact + 1e-9).astype(np.int64)
    # Rounded, so that of two equally large classes the first gets the odd point in any CRS.
    shortfalls = (points - exact).round(4)
    points[np.argsort(shortfalls, kind="stable")[: count - points.sum()]] += 1
    return points


def expected_margin(shares: np.ndarray, accuracies: np.ndarray, points: np.ndarray) -> float:
    """Half the 95% interval of overall accuracy."""
    return Z_95 * math.sqrt((shares**2 * accuracies * (1 - accuracies) / points).sum())


def allocate_for_margin(
    margin: float, shares: np.ndarray, accuracies: np.ndarray, pixels: np.ndarray, floor: int
) -> np.ndarray:
    """Points given to rare classes do little for overall accuracy, so the total may grow."""
    floors = int(np.minimum(floor, pixels).sum())
    count = max(sample_size(shares, accuracies, margin / Z_95), floors)
    while True:
        points = allocate(count, shares, pixels, floor)
        has_floor = (points >= np.minimum(floor, pixels)).all()
        is_precise = expected_margin(shares, accuracies, points) <= margin
        if count >= pixels.sum() or (has_floor and is_precise):
            return points
        count += 1 + count // 500
