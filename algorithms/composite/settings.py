"""The settings of a composite."""

from __future__ import annotations

import datetime
import re
from dataclasses import dataclass

from ..errors import InputError, check_choice
from ..imagery.instruments import MSI, ROLES
from ..imagery.masks import MASKS
from ..imagery.names import is_number, parse_name
from ..imagery.settings import OFFSET_WORDS, PRODUCT_CHOICES, ImageSettings, parse_offset
from ..raster.bands import SENTINEL2, sentinel2_name
from ..raster.extent import Extent
from ..translation import tr

PAPER_BANDS = ("B02", "B03", "B04", "B05", "B06", "B07", "B08", "B8A")
DEFAULT_MAX_CLOUD = 30.0
MAX_CLOUD_BUFFER = 5000
OFFSETS = OFFSET_WORDS
PERIODS = ("date", "half-month", "month", "season", "whole")
RESAMPLINGS = ("nearest", "bilinear", "cubic")


@dataclass(frozen=True)
class CompositeSettings:
    """Cloud and coverage are percentages of the area.

    Without `bands`, those of the paper's eight are used that most scenes have. Without
    `max_cloud`, the limit is DEFAULT_MAX_CLOUD, and if no date meets it the clearest is kept;
    a `period` other than `date` takes the clear pixels of every date. `cloud_buffer` is in metres.
    `offset` is one of OFFSETS or a number, as text; it and the last three are as in ImageSettings.
    """

    bands: tuple[str, ...] = ()
    start: datetime.date | None = None
    end: datetime.date | None = None
    extent: Extent | None = None
    resolution: float | None = None
    max_cloud: float | None = None
    min_coverage: float = 10.0
    fill_gaps: bool = True
    ndvi: bool = False
    offset: str = "auto"
    resampling: str = "nearest"
    band_order: tuple[str, ...] = ()
    period: str = "date"
    cloud_buffer: float = 0.0
    product: str = "auto"
    wavelengths: str = ""
    scale: float | None = None

    def __post_init__(self) -> None:
        if self.start and self.end and self.start > self.end:
            raise InputError(
                tr(
                    "START ({start}) is after END ({end}). Swap them.",
                    start=self.start,
                    end=self.end,
                )
            )
        for band in self.bands:
            check_choice("BANDS", band, (*SENTINEL2, *ROLES))
        check_choice("PERIOD", self.period, PERIODS)
        check_choice("PRODUCT", self.product, PRODUCT_CHOICES)
        parse_offset(self.offset)
        if not 0 <= self.cloud_buffer <= MAX_CLOUD_BUFFER:
            raise InputError(
                tr("CLOUD_BUFFER must be from 0 to {limit} metres.", limit=MAX_CLOUD_BUFFER)
            )
        check_choice("RESAMPLING", self.resampling, RESAMPLINGS)

    @property
    def cloud_limit(self) -> float:
        if self.max_cloud is not None:
            return self.max_cloud
        return DEFAULT_MAX_CLOUD if self.period == "date" else 100.0

    @property
    def image(self) -> ImageSettings:
        offset = parse_offset(self.offset)
        return ImageSettings(self.product, self.wavelengths, scale=self.scale, offset=offset)


def parse_band_names(text: str) -> tuple[str, ...]:
    """`B2, 8A, Red` as `B02,B8A,red`. Cloud masks may be named, and `-` skips a band of a stack."""
    bands = []
    for word in filter(None, re.split(r"[\s,;]+", re.sub(r"(?i)red edge", "rededge", text))):
        name = "" if word == "-" else _band_name(word) or _band_name("B" + word)
        if name is None:
            known = ",".join((*SENTINEL2, *ROLES, *MASKS))
            raise InputError(
                tr(
                    "{word!r} is not the name of a band. Choose among {known}.",
                    word=word,
                    known=known,
                )
            )
        if name and name in bands:
            raise InputError(
                tr("{name} is listed twice in {text!r}. Name each band once.", name=name, text=text)
            )
        bands.append(name)
    return tuple(bands)


def parse_bands(text: str) -> tuple[str, ...]:
    """As `parse_band_names`, with colours as Sentinel-2's codes: `red` is `B04`."""
    return tuple(sentinel2_code(name) or name for name in parse_band_names(text))


def sentinel2_code(word: str) -> str | None:
    """The Sentinel-2 band or the mask that a word such as `B4`, `nir08` or `scl` names."""
    name = _band_name(word)
    band = MSI.band(name or "")
    return band.name if band else name if name in MASKS else None


def _band_name(text: str) -> str | None:
    parsed = parse_name(text)
    if parsed.prefix:
        return None
    if is_number(parsed.word):
        return sentinel2_name(parsed.word)
    return parsed.word if parsed.word in (*ROLES, *MASKS) else None
