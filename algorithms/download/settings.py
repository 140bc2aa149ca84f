"""The settings of a download, and its area: in degrees to search, and in pixels to cut."""

from __future__ import annotations

import datetime
import json
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from osgeo import ogr

from ..composite.settings import DEFAULT_MAX_CLOUD
from ..errors import InputError, check_choice
from ..feedback import Feedback
from ..files.gdal_errors import quiet_gdal
from ..imagery.sensors import SENTINEL2
from ..imagery.settings import PAPER_BANDS
from ..raster.crs import epsg, transform_points
from ..raster.extent import Extent
from ..raster.grid import Grid, Window
from ..translation import tr

CATALOGUES = {
    "earth-search": "https://earth-search.aws.element84.com/v1",
    "planetary-computer": "https://planetarycomputer.microsoft.com/api/stac/v1",
}
DEFAULT_CATALOGUE = "earth-search"
MASK = "SCL"
_LONGEST_SIDE_KM = 500
_KM_PER_DEGREE = 111.2
# Cuts follow the coarsest bands' pixels, so that all bands of a scene cover the same ground.
_COARSEST_PIXEL_M = 60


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


def checked_area(extent: Extent, feedback: Feedback) -> Extent:
    if not extent.crs:
        if max(-extent.west, extent.east) > 180 or max(-extent.south, extent.north) > 90:
            raise InputError(
                tr("EXTENT has no CRS. Add it, as in 500000,505000,5600000,5605000 [EPSG:32632].")
            )
        feedback.warn(tr("EXTENT has no CRS, so it was read as degrees of longitude and latitude."))
        extent = replace(extent, crs=epsg(4326))
    west, south, east, north = degree_box(extent)
    width = (east - west if east > west else east - west + 360) * np.cos(
        np.radians((south + north) / 2)
    )
    if (side := max(width, north - south) * _KM_PER_DEGREE) > _LONGEST_SIDE_KM:
        raise InputError(
            tr(
                "EXTENT is {side:,.0f} km across, and the limit is {longest_side_km} km. Check "
                "its CRS, or download the area in parts.",
                side=side,
                longest_side_km=_LONGEST_SIDE_KM,
            )
        )
    return extent


def degree_box(extent: Extent) -> tuple[float, float, float, float]:
    """West, south, east, north. Across the 180th meridian, west is the larger, as in STAC."""
    x, y = np.meshgrid(
        np.linspace(extent.west, extent.east, 9), np.linspace(extent.south, extent.north, 9)
    )
    x, y = transform_points(x.ravel(), y.ravel(), extent.crs, epsg(4326))
    if not (np.isfinite(x).all() and (np.abs(y) <= 90).all()):
        raise InputError(tr("EXTENT does not lie on the Earth. Check its coordinates and its CRS."))
    if np.ptp(x) > 180 and (np.abs(x) > 90).all():
        return float(x[x > 0].min()), float(y.min()), float(x[x < 0].max()), float(y.max())
    return float(x.min()), float(y.min()), float(x.max()), float(y.max())


def part_within(geometry: Any, box: tuple[float, float, float, float]) -> ogr.Geometry:
    """What a GeoJSON footprint covers of the box. One that cannot be read may cover it all."""
    west, south, east, north = box
    whole = ogr.Geometry(ogr.wkbMultiPolygon)
    for left, right in [(west, east)] if west <= east else [(west, 180), (-180, east)]:
        corners = [(left, south), (right, south), (right, north), (left, north), (left, south)]
        ring = ",".join(f"{x} {y}" for x, y in corners)
        whole.AddGeometry(ogr.CreateGeometryFromWkt(f"POLYGON(({ring}))"))
    with quiet_gdal():
        try:
            # Nothing but the shape is passed on: GDAL would follow a link in a `crs` member.
            shape = {"type": geometry["type"], "coordinates": geometry["coordinates"]}
            return ogr.CreateGeometryFromJson(json.dumps(shape)).Intersection(whole) or whole
        except (AttributeError, LookupError, RuntimeError, TypeError):
            return whole


def window_to_cut(extent: Extent, grid: Grid) -> Window | None:
    window = extent.window_in(grid)
    if window is None:
        return None
    step = round(_COARSEST_PIXEL_M / grid.pixel_size) if grid.pixel_size >= 1 else 1
    step = max(step, 1)
    top, left = window.row // step * step, window.column // step * step
    bottom, right = -(-window.bottom // step) * step, -(-window.right // step) * step
    return Window(top, left, bottom - top, right - left).intersection(grid.whole)


def contains(outer: Extent, inner: Extent) -> bool:
    return (
        outer.crs == inner.crs
        and outer.west <= inner.west <= inner.east <= outer.east
        and outer.south <= inner.south <= inner.north <= outer.north
    )
