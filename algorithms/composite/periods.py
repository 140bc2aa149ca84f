"""Periods of the calendar, and the median of a period's clear looks."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..raster.grid import without_halo
from .reading import NODATA

_DAY = datetime.timedelta(days=1)
_LAST_OF_FIRST_HALF = 15
# In reflectance x 10000: the least value of a cloud, and how much it adds to the clearest look.
# Felling and harvest brighten green and red far more than blue, so those need more.
_CLOUD_IN_BLUE = (800, 500)
_CLOUD_IN_OTHERS = (1500, 1000)
_SURELY_CLOUD = 1000
# Of the nine pixels around and at a cloudy one.
_LEAST_PATCH = 4
_ABOVE_ALL = np.iinfo(np.int16).max


@dataclass(frozen=True)
class Period:
    """`date` names its bands, and is the same day of the same month in every year."""

    date: datetime.date
    first: datetime.date
    last: datetime.date


@dataclass(frozen=True)
class PeriodRecord:
    """A period's line in the report.

    `looks` is the mean number of clear dates per pixel. `unseen` is the share of pixels with none,
    and `cleaned` the share from which a cloud was removed that the mask had missed.
    """

    period: Period
    dates: int
    looks: float
    unseen: float
    cleaned: float


def periods_between(start: datetime.date, end: datetime.date, kind: str) -> list[Period]:
    """Every period that the range touches, whether it has a scene or not."""
    if kind == "whole":
        middle = (_month_number(start) + _month_number(end)) // 2
        return [Period(_first_of(middle).replace(day=15), start, end)]
    periods: list[Period] = []
    day = start
    while day <= end:
        date, last = _period_of(day, kind)
        periods.append(Period(date, day, min(last, end)))
        day = last + _DAY
    return periods


def _period_of(day: datetime.date, kind: str) -> tuple[datetime.date, datetime.date]:
    """Its middle and its last day."""
    month = _month_number(day)
    if kind == "season":
        # Seasons start in December, March, June and September.
        first = month - (month + 1) % 3
        return _first_of(first + 1).replace(day=15), _first_of(first + 3) - _DAY
    if kind == "half-month" and day.day <= _LAST_OF_FIRST_HALF:
        return day.replace(day=8), day.replace(day=_LAST_OF_FIRST_HALF)
    return day.replace(day=23 if kind == "half-month" else 15), _first_of(month + 1) - _DAY


def _month_number(day: datetime.date) -> int:
    return 12 * day.year + day.month - 1


def _first_of(month_number: int) -> datetime.date:
    return datetime.date(month_number // 12, month_number % 12 + 1, 1)


def missed_clouds(visible: np.ndarray, is_blue: bool) -> np.ndarray:
    """Which of the (looks, rows, columns) of a visible band are cloud that would reach the median.

    Where most looks are clear the median ignores a cloud by itself, and nothing is removed.
    `visible` has a halo of one pixel, and the result has none.
    """
    least, above_clearest = _CLOUD_IN_BLUE if is_blue else _CLOUD_IN_OTHERS
    seen = visible != NODATA
    clearest = np.where(seen, visible, np.int16(_ABOVE_ALL)).min(axis=0).astype(np.int32)
    cloudy = visible > np.maximum(clearest + above_clearest, least)
    # A track or a roof that moves by a pixel between dates is bright too, but it is no patch.
    counts = cloudy.astype(np.uint8)
    counts = counts[:, :-2] + counts[:, 1:-1] + counts[:, 2:]
    counts = counts[:, :, :-2] + counts[:, :, 1:-1] + counts[:, :, 2:]
    is_glaring = without_halo(visible > clearest + _SURELY_CLOUD, 1)
    cloudy = without_halo(cloudy, 1) & ((counts >= _LEAST_PATCH) | is_glaring)
    looks = without_halo(seen, 1).sum(axis=0, dtype=np.int32)
    return np.asarray(cloudy & (2 * cloudy.sum(axis=0, dtype=np.int32) >= looks))


def median_of_looks(looks: Sequence[np.ndarray]) -> np.ndarray:
    """The median of Int16 arrays without their nodata, rounded. The arrays are overwritten."""
    count = len(looks)
    if count == 1:
        return looks[0]
    # Sorting by whole arrays is many times faster than numpy's sort of each pixel's few values.
    ordered = list(looks)
    for size in range(1, count):
        for at in range(size, 0, -1):
            lower = np.minimum(ordered[at - 1], ordered[at])
            np.maximum(ordered[at - 1], ordered[at], out=ordered[at])
            ordered[at - 1] = lower
    # Nodata sorts first, so the middle moves up by half a place for each missing look.
    missing = np.zeros(ordered[0].shape, np.int16)
    for look in ordered[:-1]:
        missing += look == NODATA
    low_place, high_place = (count - 1 + missing) >> 1, (count + missing) >> 1
    low, high = ordered[-1].copy(), ordered[-1].copy()
    for at in range((count - 1) // 2, count - 1):
        np.copyto(low, ordered[at], where=low_place == at)
        np.copyto(high, ordered[at], where=high_place == at)
    return np.asarray(np.rint((low.astype(np.float32) + high) / 2).astype(np.int16))
