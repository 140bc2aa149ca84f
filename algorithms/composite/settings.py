"""The settings of a composite."""

from __future__ import annotations

import datetime
from dataclasses import dataclass

from ..errors import InputError, check_choice
from ..imagery.sensors import ROLES, SENTINEL2
from ..imagery.settings import PRODUCT_CHOICES, ImageSettings, parse_offset
from ..raster.extent import Extent
from ..translation import tr

DEFAULT_MAX_CLOUD = 30.0
MAX_CLOUD_BUFFER = 5000
PERIODS = ("date", "half-month", "month", "season", "whole")
RESAMPLINGS = ("nearest", "bilinear", "cubic")


@dataclass(frozen=True)
class CompositeSettings:
    """Cloud and coverage are percentages of the area.

    Without `bands`, those of the paper's eight are used that most scenes have. Without
    `max_cloud`, the limit is DEFAULT_MAX_CLOUD, and if no date meets it the clearest is kept;
    a `period` other than `date` takes the clear pixels of every date. `cloud_buffer` is in metres.
    `offset` is one of OFFSET_WORDS or a number, as text; it, `band_order`, `product`,
    `wavelengths` and `scale` are as in ImageSettings. Snow is masked unless `keep_snow`.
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
    keep_snow: bool = False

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
        return ImageSettings(
            self.product,
            self.wavelengths,
            scale=self.scale,
            offset=offset,
            band_order=self.band_order,
        )
