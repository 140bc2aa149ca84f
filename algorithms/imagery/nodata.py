"""The values that mean no data although a file does not tag them. This is their one list."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..raster.bands import CODES, LIGHT, OTHER, Band, Span, spans_of
from ..raster.dataset import FORMAT_TAG, Raster
from ..raster.grid import Window
from ..raster.open_files import OpenFiles
from ..raster.pixels import Pixels

# Theia's fill. It is also an index of -1, stored x 10000.
THEIA_FILL = -10000
# What exports leave behind, and what no measurement takes. They outlive a conversion to floats.
FILL_VALUES = (-9999, THEIA_FILL, -32767, -32768, -99999, 65535)
# Programs mark a class map's nodata by an end of its type, or of the type that it once had.
_ENDS_OF_TYPES = (255, -128, 32767, -(2**31), 2**31 - 1, 2**32 - 1)
# A fill in tables and heights. In images it is Sentinel-2's darkest value without its offset.
TABLE_FILL = -999
# Larger numbers are fills too, such as the least float32 or USGS's -1.23e34.
LARGEST_MEASUREMENT = 1e30

_BEYOND_MEASUREMENTS = ((-math.inf, -LARGEST_MEASUREMENT), (LARGEST_MEASUREMENT, math.inf))
_BLACK = (0.0, 0.0)
# A fill of 0 from which an offset was taken: -0.1 for Sentinel-2, and -0.2 for Landsat.
_SHIFTED = [(-0.10005, -0.09995), (-0.20005, -0.19995)]
_BELOW_ALL_LIGHT = _SHIFTED[0][1]
_WHITE_IN_8_BITS = 255
# A judgement: so many bands are not all equal in a real pixel, unless they have only 8 bits.
_BANDS_FOR_A_BORDER = 3


def fill_values(kind: str, dtype: np.dtype) -> tuple[float, ...]:
    """The stored values that may be untagged nodata in a band of this kind and type."""
    if kind == CODES:
        return (*_ENDS_OF_TYPES, *FILL_VALUES)
    if dtype.itemsize == 1:
        return ()
    extremes_of_type = () if dtype.kind == "f" else (np.iinfo(dtype).max, np.iinfo(dtype).min)
    return (*FILL_VALUES, *filter(None, extremes_of_type), *[TABLE_FILL] * (kind == OTHER))


def with_fills(raster: Raster) -> Raster:
    """With each band's untagged nodata, by its kind, scale and offset."""
    # In a file that we wrote, only its own nodata value is nodata.
    if FORMAT_TAG in raster.tags:
        return raster
    light = [band for band in raster.bands if band.kind == LIGHT and band.good]
    counts = {band.date: 0 for band in light}
    for band in light:
        counts[band.date] += 1
    is_photo = sorted(band.role for band in light) == ["blue", "green", "red"]
    has_mask = raster.alpha or raster.has_mask
    # One band of signed numbers may well be 0, and so may two bands of 8 bits.
    fewest = {"uint16": 1, "uint8": 3}.get(raster.dtype.name, 2)

    def completed(band: Band) -> Band:
        if band.kind == CODES:
            return band
        values = set(fill_values(band.kind, raster.dtype))
        blanks = [_BLACK] if counts.get(band.date, 0) >= fewest and not has_mask else []
        if band.kind == LIGHT and band.offset <= _BELOW_ALL_LIGHT:
            values.add(0)
        elif band.kind == LIGHT and band.unit and raster.dtype.kind != "u" and band.scale > 0:
            # Bands that nothing names may be features, which take any negative value.
            fills = [(-math.inf, _BELOW_ALL_LIGHT)] if band.role or band.wavelength else _SHIFTED
            blanks += [
                ((a - band.offset) / band.scale, (b - band.offset) / band.scale) for a, b in fills
            ]
        elif band.kind == LIGHT and raster.dtype.kind == "f" and band.scale == 1:
            blanks += _SHIFTED
        if band.kind == OTHER and (light or band.nodata):
            values.discard(THEIA_FILL)
            blanks += spans_of([THEIA_FILL] * (band.date in counts))
        if is_photo and raster.dtype.kind == "u":
            # A photo's brightest value is glare.
            values.discard(np.iinfo(raster.dtype).max)
        beyond = _BEYOND_MEASUREMENTS if raster.dtype.kind == "f" else ()
        nodata = (*band.nodata, *spans_of(sorted(values)), *beyond)
        blanks = [span for span in (*band.blanks, *blanks) if span not in nodata]
        return replace(band, nodata=nodata, blanks=tuple(blanks))

    return replace(raster, bands=tuple(map(completed, raster.bands)))


def as_measurements(raster: Raster) -> Raster:
    """For heights, slopes and the like, in which 0 is a value."""
    return with_fills(replace(raster, bands=tuple(replace(b, kind=OTHER) for b in raster.bands)))


def as_codes(raster: Raster, empty: Iterable[float] = ()) -> Raster:
    """For a class map or a mask, in which the `empty` values are nodata too."""
    more = (*spans_of(empty), *(_BEYOND_MEASUREMENTS if raster.dtype.kind == "f" else ()))
    bands = (replace(band, kind=CODES, nodata=band.nodata + more) for band in raster.bands)
    return replace(raster, bands=tuple(bands))


def border_value(raster: Raster) -> float | None:
    """The one stored value that fills a corner in all the light, as white does around a mosaic."""
    light = tuple(at for at, band in enumerate(raster.bands) if band.kind == LIGHT and band.good)
    if raster.alpha or raster.has_mask or len(light) < _BANDS_FOR_A_BORDER:
        return None
    # A dozen bands tell as much as hundreds.
    pixels, grid = Pixels(raster.unscaled(), light[:: len(light) // 13 + 1]), raster.grid
    with OpenFiles() as files:
        for row in {0, max(0, grid.height - 2)}:
            for column in {0, max(0, grid.width - 2)}:
                corner = pixels.read(Window(row, column, 2, 2), files)
                value = 0.0 if corner is None else float(corner.flat[0])
                is_grey = raster.dtype.itemsize == 1 and value != _WHITE_IN_8_BITS
                if value and not is_grey and np.all(corner == value):
                    return value
    return None


def with_border(raster: Raster, value: float | None) -> Raster:
    border: tuple[Span, ...] = spans_of([value])
    bands = (replace(band, blanks=band.blanks + border) for band in raster.bands)
    return replace(raster, bands=tuple(bands))
