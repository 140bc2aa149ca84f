"""The settings of a download."""

from __future__ import annotations

import datetime
from dataclasses import dataclass, field

from ..composite.settings import DEFAULT_MAX_CLOUD, PAPER_BANDS
from ..errors import InputError, check_choice
from ..raster.bands import SENTINEL2
from ..raster.extent import Extent
from ..translation import tr

CATALOGUES = {
    "earth-search": "https://earth-search.aws.element84.com/v1",
    "planetary-computer": "https://planetarycomputer.microsoft.com/api/stac/v1",
}
DEFAULT_CATALOGUE = "earth-search"
MASK = "SCL"


@dataclass(frozen=True)
class Connection:
    """Times are in seconds. Each pause between attempts is twice as long as the one before.

    Without `proxy`, the system's is used. Addresses that start with one of `direct` use none.
    `certificates` are authorities to trust besides the system's, as PEM text.
    """

    proxy: str = field(default="", repr=False)
    direct: tuple[str, ...] = ()
    certificates: str = field(default="", repr=False)
    timeout: float = 60.0
    attempts: int = 5
    first_pause: float = 1.0
    transfers: int = 4


@dataclass(frozen=True)
class DownloadSettings:
    """`catalogue` is a key of CATALOGUES or a STAC API's address. `max_cloud` is in percent."""

    extent: Extent
    start: datetime.date
    end: datetime.date
    catalogue: str = DEFAULT_CATALOGUE
    bands: tuple[str, ...] = PAPER_BANDS
    max_cloud: float = DEFAULT_MAX_CLOUD
    collection: str = ""

    def __post_init__(self) -> None:
        if self.start > self.end:
            raise InputError(
                tr(
                    "START ({start}) is after END ({end}). Swap them.",
                    start=self.start,
                    end=self.end,
                )
            )
        if not self.bands:
            raise InputError(tr("BANDS names no band. Write it as in B02,B03,B04,B08."))
        for band in self.bands:
            check_choice("BANDS", band, SENTINEL2)
        if not self.address.lower().startswith(("http://", "https://")):
            raise InputError(
                tr(
                    "CATALOGUE must be earth-search, planetary-computer, or the address of a STAC "
                    "API, which starts with https://."
                )
            )

    @property
    def address(self) -> str:
        return CATALOGUES.get(self.catalogue.lower(), self.catalogue)
