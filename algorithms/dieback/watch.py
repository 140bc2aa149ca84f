"""Watching pixels date by date: healthy, suspected, dying and felled.

All that is known of a pixel is a column of Int16, whose rows are LAYERS. That is what the state
file holds, so a run that resumes goes on exactly where the last one ended.
"""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..imagery.clear import NODATA
from .baseline import LEAST_DATES, TERMS, expected, fit_baselines
from .settings import DYING, FELLED, HEALTHY, SUSPECTED
from .signs import (
    MOISTURE,
    RED,
    SWIR,
    common_change,
    is_forest,
    is_opened,
    is_screened,
    with_moisture,
)

_VALUES = ("green", "red", "near infrared", "shortwave infrared", "moisture")
_TERMS = ("mean", "yearly cosine", "yearly sine", "half-yearly cosine", "half-yearly sine")
LAYERS = (
    *(f"{value}: {term}" for term in _TERMS for value in _VALUES),
    "deviation of moisture",
    "status",
    "anomalous dates in a row",
    "normal dates in a row",
    "opened dates in a row",
    "first anomalous day",
    "day of felling",
    "last clear day",
)
# Days count from 1 on the start date, and 0 is none.
DEVIATION, STATUS, _ANOMALOUS, _NORMAL, _OPENED, FIRST_DAY, FELLING_DAY, LAST_DAY = range(25, 33)
# The status of a pixel that is not watched. A watched one has its class.
OUTSIDE, NO_FOREST, SHORT_HISTORY = 0, -1, -2

_DATES_TO_CONFIRM, _DATES_TO_FELL = 3, 2
# In moisture x 10000: the least yearly swing of broadleaf, and its fall when the leaves are off.
_BROADLEAF_SWING, _LEAFLESS = 2500, 1800
# A discoloured crown is drier by three deviations, within these bounds, and redder by this.
_DRIER, _REDDER = (1100, 1500), 60
# Standing dead spruce brightens nearly this much in the shortwave infrared.
_FELLED_EVERGREEN = 1200
_A_YEAR = datetime.date(2021, 1, 1).toordinal() + np.arange(0, 365, 15)
# In days from midsummer. A crop may be as dark and green as forest, but seldom in two of them.
_SUMMER_MONTHS, _MONTHS_OF_FOREST = np.array([-30, 0, 30, 60]), 2


def start_watch(
    history: np.ndarray, days: Sequence[int], midsummer: int | None = None
) -> np.ndarray:
    """(LAYERS, pixels) from Int16 (dates, 4, pixels).

    With a `midsummer`, as `Watch` takes it, only the pixels that look like forest are watched.
    """
    coefficients, deviation, dates = fit_baselines(history, days)
    status = np.where(dates < LEAST_DATES, SHORT_HISTORY, HEALTHY)
    if midsummer is not None:
        summer = _A_YEAR[0] + midsummer + _SUMMER_MONTHS if midsummer else _A_YEAR[::2]
        usual, months = coefficients.astype(np.float32), np.zeros(len(dates), np.uint8)
        for day in summer:
            months += is_forest(expected(usual, [day])[0])
        status[(months < _MONTHS_OF_FOREST) & (status == HEALTHY)] = NO_FOREST
        status[(history[:, 0] == NODATA).all(axis=0)] = OUTSIDE
    layers = np.zeros((len(LAYERS), len(dates)), np.int16)
    layers[:DEVIATION], layers[DEVIATION] = coefficients.reshape(DEVIATION, -1), deviation
    layers *= status == HEALTHY
    layers[STATUS] = status
    return layers


@dataclass(frozen=True, eq=False)
class Sighting:
    """One date of some pixels: (5, pixels) as seen and as expected.

    They have data where the mask is clear, and are clear where our own screen agrees.
    """

    values: np.ndarray
    usual: np.ndarray
    change: np.ndarray
    has_data: np.ndarray
    is_clear: np.ndarray


class Watch:
    """The watched pixels among `layers`. `midsummer` is a day of the year, or 0 in the tropics."""

    def __init__(self, layers: np.ndarray, midsummer: int) -> None:
        self._all = layers
        self.is_watched = layers[STATUS] >= HEALTHY
        own = layers.compress(self.is_watched, axis=1)
        self._coefficients = own[:DEVIATION].reshape(TERMS, 5, -1).astype(np.float32)
        self._counters = own[STATUS:].copy()
        self._drier = -np.clip(3 * own[DEVIATION].astype(np.float32), *_DRIER)
        moisture = np.ascontiguousarray(self._coefficients[:, MOISTURE])
        year = expected(moisture, _A_YEAR)
        peak = year.max(axis=0)
        self.is_broadleaf = peak - year.min(axis=0) > _BROADLEAF_SWING
        if midsummer:
            self.is_broadleaf &= expected(moisture, [_A_YEAR[0] + midsummer])[0] > moisture[0]
        self._leafless_below = np.where(self.is_broadleaf, peak - _LEAFLESS, np.float32(-np.inf))

    def __len__(self) -> int:
        return len(self._drier)

    @property
    def layers(self) -> np.ndarray:
        """Of all pixels, as they stand now."""
        places = slice(None) if self.is_watched.all() else self.is_watched
        self._all[STATUS:, places] = self._counters
        return self._all

    def usual(self, days: Sequence[int], chosen: np.ndarray) -> np.ndarray:
        """(days, 5): the mean baseline of the `chosen` among the watched pixels."""
        return expected(self._coefficients[..., chosen].sum(axis=2) / max(1, chosen.sum()), days)

    def sight(self, look: np.ndarray, day: int) -> Sighting:
        """`look` is Int16 (4, pixels), of all pixels."""
        own = look if len(self) == look.shape[1] else look.compress(self.is_watched, axis=1)
        (values, has_data), usual = with_moisture(own), expected(self._coefficients, [day])[0]
        change = values - usual
        return Sighting(values, usual, change, has_data, has_data & ~is_screened(values, change))

    def common(self, seen: Sighting) -> np.ndarray:
        """(2, 5): the common change of evergreen and of broadleaf pixels."""
        counts = seen.is_clear & (self._counters[0] < DYING)
        kinds = (counts & ~self.is_broadleaf, counts & self.is_broadleaf)
        return np.stack([common_change(seen.change.compress(kind, axis=1)) for kind in kinds])

    def shift(self, common: np.ndarray) -> np.ndarray:
        """(5, pixels): the common change of each pixel's kind."""
        evergreen, broadleaf = common.astype(np.float32)[..., None]
        return np.asarray(evergreen + (broadleaf - evergreen) * self.is_broadleaf)

    def is_in_leaf(self, seen: Sighting, shift: np.ndarray) -> np.ndarray:
        return np.asarray(seen.usual[MOISTURE] + shift[MOISTURE] >= self._leafless_below)

    def advance(self, seen: Sighting, common: np.ndarray, number: int) -> None:
        """Count one date, whose `number` is 1 on the start date."""
        shift = self.shift(common)
        change, counts = seen.change - shift, seen.is_clear & self.is_in_leaf(seen, shift)
        opened = is_opened(change)
        is_discoloured = (change[MOISTURE] < self._drier) & (change[RED] > _REDDER)
        anomalous = counts & (opened | is_discoloured)
        normal = counts & ~anomalous
        opened &= counts & (self.is_broadleaf | (change[SWIR] > _FELLED_EVERGREEN))

        status, anomalies, normals, openings, first, felling, last = self._counters
        day = np.int16(number)
        np.maximum(last, counts * day, out=last)
        first += (anomalous & (status == HEALTHY)) * day
        for run, grows, ends in (
            (anomalies, anomalous, normal),
            (normals, normal, anomalous),
            (openings, opened, counts & ~opened),
        ):
            np.minimum((run + grows) * ~ends, _DATES_TO_CONFIRM, out=run)
        is_dying = (anomalies >= _DATES_TO_CONFIRM) | (
            (status == DYING) & (normals < _DATES_TO_CONFIRM)
        )
        felling += (is_dying & (openings >= _DATES_TO_FELL) & (felling == 0)) * day
        status[:] = HEALTHY
        for code, has_it in ((SUSPECTED, anomalies > 0), (DYING, is_dying), (FELLED, felling > 0)):
            np.maximum(status, has_it * np.int16(code), out=status)
        first *= status != HEALTHY
