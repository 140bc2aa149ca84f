"""Quick looks at a raster's tags and a few of its pixels, where its description leaves a doubt."""

from __future__ import annotations

import os
import re
from dataclasses import replace

import numpy as np

from ..feedback import Feedback
from ..raster.crs import spatial_reference
from ..raster.dataset import Raster, open_raster
from ..raster.grid import Grid, Window
from ..raster.open_files import OpenFiles
from ..raster.pixels import Pixels
from ..translation import tr
from .settings import ImageSettings

_METRES_A_DEGREE = 111_320
_PATCH = 64
_PATCHES_A_SIDE = 4
_MAKER_TAGS = re.compile(
    r"(?i).*(SPACECRAFT|SATELLITE|PLATFORM|SENSOR|MAKE|MODEL|PRODUCT_(ID|URI)).*"
)
_COLOURS = ["red", "green", "blue"]
# Metashape's fill in floating-point mosaics, and a 16-bit fill that was converted with the data.
_FLOAT_FILLS = (-32767.0, 65535.0)
_WHITE = {"uint8": 255.0, "uint16": 65535.0, "float32": 1.0}


def hints_of(raster: Raster) -> list[str]:
    """The texts in which a product's name may stand, the most telling first."""
    tags = " ".join(text for tag, text in raster.tags.items() if _MAKER_TAGS.fullmatch(tag))
    folder = os.path.basename(os.path.dirname(raster.path))
    # A folder speaks for its files only where it is a scene's own, and so has a date.
    return [raster.file_name, tags, folder if re.search(r"\d{7}|\d{4}-\d\d-\d\d", folder) else ""]


def metres_per_unit(grid: Grid) -> float:
    if not grid.crs:
        return 1.0
    reference = spatial_reference(grid.crs)
    return _METRES_A_DEGREE if reference.IsGeographic() else float(reference.GetLinearUnits())


def is_close_up(raster: Raster) -> bool:
    return bool(raster.grid.crs) and raster.grid.pixel_size * metres_per_unit(raster.grid) < 1


def glance(raster: Raster, position: int) -> np.ndarray:
    """A band's stored values in a few small patches spread over the raster, without nodata."""
    pixels, grid = Pixels(raster.unscaled(), (position,), categorical=True), raster.grid
    steps = (np.arange(_PATCHES_A_SIDE) + 0.5) / _PATCHES_A_SIDE
    rows, columns = (
        sorted({int(step * side) // _PATCH * _PATCH for step in steps})
        for side in (grid.height, grid.width)
    )
    with OpenFiles() as files:
        patches = [pixels.read(Window(r, c, _PATCH, _PATCH), files) for r in rows for c in columns]
    return np.concatenate([np.empty(0), *(p[~np.isnan(p)] for p in patches if p is not None)])


def band_level(raster: Raster, position: int) -> float:
    values = glance(raster, position)
    return float(np.median(values[values != 0])) if values.any() else 0.0


def with_true_alpha(
    raster: Raster, settings: ImageSettings, feedback: Feedback, is_data: bool = False
) -> Raster:
    """GDAL tags the fourth band of any new 8-bit GeoTIFF as alpha, though it may be infrared."""
    if raster.alpha is None:
        return raster
    whole = open_raster(raster.path, alpha_is_data=True)
    listed_count = len(re.findall(r"[^\s,;{}]+", settings.wavelengths))
    if not is_data and listed_count != len(whole.bands):
        values = glance(whole, raster.alpha - 1)
        shown = values[values != 0]
        # A true alpha band is opaque nearly wherever it shows anything.
        is_opaque = np.isin(shown, (1, 255, 32767, 65535))
        if not len(shown) or is_opaque.mean() > 0.5:
            return raster
        feedback.warn(
            tr(
                "Band {alpha} of {raster} is tagged as alpha (transparency), but its values are "
                "those of an image, so it was read as data.",
                alpha=raster.alpha,
                raster=raster.name,
            )
        )
    if [band.name for band in whole.bands] == [*_COLOURS, ""]:
        infrared = replace(whole.bands[3], name="nir", name_is_tag=True)
        return replace(whole, bands=(*whole.bands[:3], infrared))
    return whole


def fill_values(dtype: np.dtype) -> tuple[float, ...]:
    """The values of a type that are nodata in reflectance, though a file may not tag them."""
    if dtype.kind == "f":
        return _FLOAT_FILLS
    limits = np.iinfo(dtype)
    if dtype.itemsize == 1:
        return ()
    return (limits.max, limits.min, *_FLOAT_FILLS) if limits.min else (limits.max,)


def with_fill_values(raster: Raster) -> Raster:
    """The type's extremes are nodata, and so is white where it fills a corner of a mosaic."""
    is_photo = sorted(band.role for band in raster.bands) == sorted(_COLOURS)
    fills = () if is_photo and raster.dtype.kind != "f" else fill_values(raster.dtype)
    white = _WHITE.get(raster.dtype.name)
    has_margin = white not in (None, *fills) and _has_corner_of(raster, white)
    return replace(raster, fills=fills, margin=white if has_margin else None)


def _has_corner_of(raster: Raster, value: float | None) -> bool:
    if raster.alpha or raster.has_mask or not 3 <= len(raster.bands) <= 12:
        return False
    pixels, grid = Pixels(raster.unscaled(), tuple(range(len(raster.bands)))), raster.grid
    with OpenFiles() as files:
        for row in {0, max(0, grid.height - 2)}:
            for column in {0, max(0, grid.width - 2)}:
                corner = pixels.read(Window(row, column, 2, 2), files)
                if corner is not None and (corner == value).all():
                    return True
    return False
