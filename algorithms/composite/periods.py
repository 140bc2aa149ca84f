"""Periods of the calendar."""

from __future__ import annotations

import datetime
from dataclasses import dataclass

_DAY = datetime.timedelta(days=1)
_LAST_OF_FIRST_HALF = 15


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
