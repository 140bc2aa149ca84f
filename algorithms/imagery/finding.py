"""Finding bands. Every job that wants a band states a `BandQuery`, and this is the one answer."""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Union

from ..errors import InputError, listed
from ..feedback import Feedback
from ..raster.bands import LIGHT, Band, band_labels
from ..translation import tr
from .names import parse_name
from .sensors import KIN, ROLES, sentinel2_name

# All of an image's bands, or some of them by their positions.
Bands = Union[Sequence[Band], Mapping[int, Band]]

# In nm. Two copies of one sensor's table differ by less; Sentinel-2's B08 and B8A by far more.
_SAME_WAVELENGTH = 2.0
# A band of one name differs by up to this share of its wavelength between twin satellites.
_TWIN_SENSORS_SHARE = 0.01
# In nm: a camera's one red edge may lie this far from the usual range of the role that it names.
_BEYOND_ITS_ROLE = 50
_MIDSUMMER_DAY = 200


@dataclass(frozen=True)
class BandQuery:
    """A band from `low` to `high` nm, the nearest to `best`; or else one of that name or role.

    With `by_width`, a band that only reaches into the range by its width serves too. A `date` of
    None takes any, and a band without a date serves on any.
    """

    low: float = math.inf
    high: float = -math.inf
    best: float = 0.0
    by_width: bool = False
    name: str | None = None
    roles: tuple[str, ...] = ()
    date: datetime.date | None = None

    @classmethod
    def between(cls, low: float, high: float, by_width: bool = False) -> BandQuery:
        return cls(low, high, (low + high) / 2, by_width)

    @classmethod
    def of_role(cls, role: str, with_kin: bool = True) -> BandQuery:
        """With its kin, a narrow near infrared stands in for a broad one, and so on."""
        span = ROLES[role]
        roles = (role, KIN[role]) if with_kin and role in KIN else (role,)
        return cls(span.low, span.high, span.best, roles=roles)

    @classmethod
    def like(cls, band: Band) -> BandQuery:
        """The same band of the same sensor, in another image."""
        if band.wavelength is None:
            return cls(name=band.name, date=band.date)
        low, high = band.wavelength - _SAME_WAVELENGTH, band.wavelength + _SAME_WAVELENGTH
        return cls(low, high, band.wavelength, name=band.name or None, date=band.date)

    def on(self, date: datetime.date | None) -> BandQuery:
        return replace(self, date=date)

    def rank(self, band: Band) -> tuple[int, float] | None:
        """The lower, the better the band serves; None if it does not."""
        if self.date != band.date and None not in (self.date, band.date):
            return None
        nm = band.wavelength if self.best else None
        apart = abs(nm - self.best) if nm else 0.0
        is_twin = apart <= _TWIN_SENSORS_SHARE * self.best
        if self.name is not None and is_twin and _spelling(band.name) == _spelling(self.name):
            return 0, 0.0
        if band.kind != LIGHT:
            return None
        if self.roles and not nm and band.role == self.roles[0]:
            return 0, 0.0
        if nm and self.low <= nm <= self.high:
            return 1, apart
        beyond = max(self.low - nm, nm - self.high) if nm else 0.0
        if self.by_width and nm and beyond <= (band.width or 0) / 2:
            return 2, apart
        if self.roles and beyond <= _BEYOND_ITS_ROLE:
            is_so_called = band.role in self.roles or parse_name(band.name).word == self.roles[0]
            return (2, apart) if is_so_called else None
        return None


def find_bands(query: BandQuery, bands: Bands) -> list[int]:
    """The positions of all that serve, the best first."""
    items = bands.items() if isinstance(bands, Mapping) else enumerate(bands)
    ranks = [(rank, at) for at, band in items if (rank := query.rank(band))]
    return [at for _, at in sorted(ranks)]


def find_band(query: BandQuery, bands: Bands) -> int | None:
    return next(iter(find_bands(query, bands)), None)


def find_on_each_date(query: BandQuery, bands: Sequence[Band]) -> list[int]:
    best = {bands[at].date: at for at in reversed(find_bands(query.on(None), bands))}
    return sorted(best.values())


def colour_bands(bands: Bands, date: datetime.date | None = None) -> tuple[int, ...]:
    """The positions of red, green and blue; empty unless it has all three."""
    found = [find_band(BandQuery.of_role(c).on(date), bands) for c in ("red", "green", "blue")]
    return () if None in found else tuple(at for at in found if at is not None)


def picture_bands(bands: Sequence[Band]) -> tuple[int, ...]:
    """Three bands to show, on the date nearest to midsummer: in true colour, if it has that."""
    date = summer_date(bands)
    own = {at: band for at, band in enumerate(bands) if band.good and band.date == date}
    shown = [at for at, band in own.items() if band.kind == LIGHT] or list(own) or [0]
    thirds = tuple(shown[len(shown) * third // 3] for third in (2, 1, 0))
    return colour_bands(own) or thirds


def summer_date(bands: Iterable[Band]) -> datetime.date | None:
    """The date nearest to midsummer, or the earlier of two."""
    dates = sorted({band.date for band in bands if band.date})
    return min(dates, key=lambda date: abs(date.timetuple().tm_yday - _MIDSUMMER_DAY), default=None)


def match_bands(
    trained: Sequence[Band],
    used: Sequence[int],
    bands: Sequence[Band],
    name: str,
    feedback: Feedback,
    by_position: bool = False,
) -> tuple[int, ...]:
    """For each `used` position among a model's bands, the position in the image called `name`."""
    if are_identifiable(trained) and are_identifiable(bands) and not by_position:
        found = _by_identity(trained, used, bands, name)
        if found != tuple(used):
            feedback.info(tr("The bands of {raster} were put in the model's order.", raster=name))
    elif len(trained) != len(bands):
        raise InputError(
            tr(
                "The model was trained on {count} bands, but {raster} has {found}. Use an image "
                "with the same bands, or train on this one.",
                count=len(trained),
                raster=name,
                found=len(bands),
            )
        )
    else:
        found = tuple(used)
        if not by_position and band_labels(trained) != band_labels(bands):
            feedback.warn(
                tr(
                    "The bands of {raster} cannot be matched to the model's by name or "
                    "wavelength, so they are taken to be in the same order.",
                    raster=name,
                )
            )
    if bad := [band_labels(bands)[at] for at in found if not bands[at].good]:
        raise InputError(
            tr(
                "The model needs {bad}, which {raster} marks as bad. Train a model on this image.",
                bad=listed(bad),
                raster=name,
            )
        )
    return found


def are_identifiable(bands: Sequence[Band]) -> bool:
    identities = {(band.date, band.wavelength or _spelling(band.name)) for band in bands}
    return len(identities) == len(bands) and (None, "") not in identities


def _by_identity(
    trained: Sequence[Band], used: Sequence[int], bands: Sequence[Band], name: str
) -> tuple[int, ...]:
    by_date: dict[datetime.date | None, dict[int, Band]] = {}
    for at, band in enumerate(bands):
        by_date.setdefault(band.date, {})[at] = band

    def sole(wanted: Band) -> int | None:
        # An image that gives no dates may still be one scene of the same sensor.
        dates = {wanted.date, None} & set(by_date) if wanted.date else by_date
        found = {find_band(BandQuery.like(wanted), by_date[date]) for date in dates} - {None}
        return found.pop() if len(found) == 1 else None

    found = {at: sole(trained[at]) for at in used}
    missing = [band_labels(trained)[at] for at, match in found.items() if match is None]
    if missing or len(set(found.values())) < len(found):
        raise InputError(
            tr(
                "The model needs {missing}, which {raster} lacks. The image has {band_labels}. "
                "Train a model on this image. If the bands are the same under other names, match "
                "them by position (BY_POSITION).",
                missing=listed(missing) or tr("more distinct bands"),
                raster=name,
                band_labels=listed(band_labels(bands)),
            )
        )
    return tuple(match for match in found.values() if match is not None)


@lru_cache(maxsize=4096)
def _spelling(name: str) -> str:
    """`B4` is `B04`, and `Red edge` is `rededge`."""
    return sentinel2_name(name) or re.sub(r"[\W_]", "", name.casefold())
