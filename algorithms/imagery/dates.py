"""Meeting the dates that a model was trained on with another year's, by the time of year."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError, listed
from ..feedback import Feedback
from ..raster.bands import Band
from ..raster.dataset import Raster
from ..translation import tr
from .finding import BandQuery, find_on_each_date, match_bands

# An image this many days from a model's date stands in for it as it is.
_NEAR_DAYS = 5
# Leaves change much within this many days in spring and autumn.
_WIDE_GAP_DAYS = 21
_DAYS_PER_YEAR = 365.25


@dataclass(frozen=True, eq=False)
class DateMix:
    """A model's band i is layer nearest[i] of the image, moved by shares[i] towards other[i]."""

    nearest: tuple[int, ...]
    other: tuple[int, ...]
    shares: tuple[float, ...]

    def apply(self, values: np.ndarray) -> np.ndarray:
        mixed = values[list(self.nearest)]
        for layer, other, share in zip(mixed, self.other, self.shares):
            if share:
                step = values[other] - layer
                # Where the other date has no data, the nearest one stands alone.
                layer += np.nan_to_num(step, copy=False) * np.float32(share)
        return mixed


def has_other_dates(wanted: Sequence[Band], raster: Raster) -> bool:
    """Whether both have dates, and the image lacks one of the model's."""
    dates = {band.date for band in raster.bands}
    own = {band.date for band in wanted}
    return None not in own and bool(dates - {None}) and not own <= dates


def days_apart_in_the_year(first: datetime.date, second: datetime.date) -> int:
    """From 0 to 183, whatever their years."""
    days = (first - second).days % _DAYS_PER_YEAR
    return round(min(days, _DAYS_PER_YEAR - days))


def model_bands(
    trained: Sequence[Band],
    used: Sequence[int],
    raster: Raster,
    feedback: Feedback,
    by_position: bool = False,
) -> tuple[tuple[int, ...], DateMix | None]:
    """The positions to read for the `used` ones of a model's bands, and how to mix their dates."""
    wanted = [trained[at] for at in used]
    by_position = by_position and len(trained) == len(raster.bands)
    if has_other_dates(wanted, raster) and not by_position:
        return _match_dates(wanted, raster, feedback)
    found = match_bands(trained, used, raster.bands, raster.name, feedback, by_position)
    _warn_of_other_dates(wanted, found, raster, feedback)
    return found, None


def pair_bands(
    wanted: Sequence[Band], bands: Sequence[Band], name: str, feedback: Feedback
) -> list[int]:
    """Where each `wanted` band is among `bands`. As many dates of another year pair in order."""
    own, other = (sorted({band.date for band in each if band.date}) for each in (wanted, bands))
    if own != other and len(own) == len(other):
        feedback.warn(
            tr(
                "{name} has other dates than the spectra, so the dates were paired in order.",
                name=name,
            )
        )
        paired = dict(zip(own, other))
        wanted = [replace(band, date=band.date and paired[band.date]) for band in wanted]
    good = [replace(band, good=True) for band in bands]
    return list(match_bands(wanted, range(len(wanted)), good, name, feedback))


def _match_dates(
    wanted: Sequence[Band], raster: Raster, feedback: Feedback
) -> tuple[tuple[int, ...], DateMix]:
    """The positions of the bands to read, and how they give the `wanted` ones."""
    offered = [band.date for band in raster.bands if band.date]
    years = _years_apart([band.date for band in wanted if band.date], offered)
    choices = []
    gaps: dict[datetime.date | None, int] = {}
    for band in wanted:
        days = _days_from(band, raster, years)
        nearest = min(days, key=lambda index: abs(days[index]))
        beyond = [index for index in days if days[index] * days[nearest] < 0]
        if abs(days[nearest]) <= _NEAR_DAYS or not beyond:
            choices.append((nearest, nearest, 0.0))
        else:
            other = min(beyond, key=lambda index: abs(days[index]))
            choices.append((nearest, other, days[nearest] / (days[nearest] - days[other])))
        gaps[band.date] = max(gaps.get(band.date, 0), abs(days[nearest]))
    if len(set(offered)) == 1 and len(gaps) > 2:
        raise InputError(
            tr(
                "The model was trained on {count} dates, but {raster} has only one. Build a "
                "composite of the whole season, or train a model on this image.",
                count=len(gaps),
                raster=raster.name,
            )
        )
    mixed = len({band.date for band, (_, _, share) in zip(wanted, choices) if share})
    feedback.info(
        tr(
            "The dates of {raster} were matched to the model's by the time of year. {mixed} of "
            "the model's {count} dates were interpolated between two others.",
            raster=raster.name,
            mixed=mixed,
            count=len(gaps),
        )
    )
    _warn_of_gaps(gaps, raster, feedback)
    read = sorted({index for nearest, other, _ in choices for index in (nearest, other)})
    return tuple(read), DateMix(
        nearest=tuple(read.index(nearest) for nearest, _, _ in choices),
        other=tuple(read.index(other) for _, other, _ in choices),
        shares=tuple(share for _, _, share in choices),
    )


def _warn_of_other_dates(
    wanted: Sequence[Band], found: Sequence[int], raster: Raster, feedback: Feedback
) -> None:
    """For bands that the user matched by position."""
    gaps = {}
    for band, index in zip(wanted, found):
        if band.date and (date := raster.bands[index].date):
            gaps[band.date] = abs(_days_after(band.date, _years_apart([band.date], [date]), date))
    _warn_of_gaps(gaps, raster, feedback)


def _years_apart(wanted: Sequence[datetime.date], offered: Sequence[datetime.date]) -> int:
    """One number for all dates, so that a season that runs over New Year stays in one piece."""
    own, other = set(wanted), set(offered)
    tried = {round((date - first).days / _DAYS_PER_YEAR) for first in own for date in other}

    def total_gap(years: int) -> int:
        return sum(min(abs(_days_after(first, years, date)) for date in other) for first in own)

    # The nearest year wins among equals.
    return min(sorted(tried, key=lambda years: (abs(years), years)), key=total_gap)


def _days_after(first: datetime.date, years: int, date: datetime.date) -> int:
    """From the day of `first` so many years later, to `date`."""
    year = min(max(first.year + years, datetime.MINYEAR), datetime.MAXYEAR)
    return (date - datetime.date(year, first.month, 1)).days - (first.day - 1)


def _days_from(wanted: Band, raster: Raster, years: int) -> dict[int, int]:
    """For the like band of each date, by how many days it follows the wanted one."""
    days = {
        index: _days_after(wanted.date, years, date)
        for index in find_on_each_date(BandQuery.like(wanted), raster.bands)
        if raster.bands[index].good and wanted.date and (date := raster.bands[index].date)
    }
    if not days:
        names = dict.fromkeys(band.name for band in raster.bands)
        raise InputError(
            tr(
                "The model needs {wanted}, which {raster} lacks; it has {names}. Build the "
                "composite with the model's bands.",
                wanted=wanted.name or wanted.label,
                raster=raster.name,
                names=listed(names, 13),
            )
        )
    return days


def _warn_of_gaps(gaps: dict, raster: Raster, feedback: Feedback) -> None:
    for date, days in gaps.items():
        if days > _WIDE_GAP_DAYS:
            feedback.warn(
                tr(
                    "The model needs the time of year of {date}, but the date of {raster} that "
                    "stands in for it is {days} days away. The map may be poor. Add a scene from "
                    "that time of year, or train a model on this image.",
                    date=date,
                    raster=raster.name,
                    days=days,
                )
            )
