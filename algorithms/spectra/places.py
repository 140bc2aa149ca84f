"""Where on the ground a library's spectra were taken from an image."""

from __future__ import annotations

import re
from contextlib import suppress

import numpy as np

from ..errors import InputError
from ..raster.crs import epsg, transform_points
from ..raster.dataset import Raster
from ..raster.grid import Grid
from ..validation.ground import GROUND_TAG, TrainingGround
from .library import FEATURE_ATTRIBUTE, PLACE_ATTRIBUTE, Library

_WGS84 = 4326
_DEGREES = re.compile(r"(-?\d+\.\d+) (-?\d+\.\d+)")
# For an image with no CRS. Earlier releases gave it only in a spectrum's name.
_PIXEL = re.compile(r"row (\d+) column (\d+)$")


def place_texts(rows: np.ndarray, columns: np.ndarray, grid: Grid) -> tuple[str, ...]:
    """The values of PLACE_ATTRIBUTE for these pixels."""
    with suppress(InputError):
        if grid.crs:
            x, y = grid.to_world(columns + 0.5, rows + 0.5)
            degrees = transform_points(x, y, grid.crs, epsg(_WGS84))
            return tuple(f"{east:.8f} {north:.8f}" for east, north in zip(*degrees))
    return tuple(f"row {row} column {column}" for row, column in zip(rows, columns))


def ground_tags(library: Library, raster: Raster) -> dict[str, str]:
    """The tag by which a map of `raster` knows the pixels that its library came from."""
    grid, names = raster.grid, library.names if FEATURE_ATTRIBUTE in library.attributes else ()
    texts = library.attributes.get(PLACE_ATTRIBUTE, names)
    pixels = [match.groups() for match in map(_PIXEL.search, texts) if match]
    places = np.array(pixels, float).reshape(-1, 2) - raster.origin
    degrees = [match.groups() for match in map(_DEGREES.fullmatch, texts) if match]
    with suppress(InputError), np.errstate(invalid="ignore"):
        if degrees and grid.crs:
            east, north = np.array(degrees, float).T
            found = grid.to_pixels(*transform_points(east, north, epsg(_WGS84), grid.crs))
            places = np.concatenate([places, np.floor(found[::-1]).T])
    rows, columns = places[((places >= 0) & (places < (grid.height, grid.width))).all(axis=1)].T
    return {GROUND_TAG: TrainingGround.of_pixels(rows, columns, grid).text} if len(rows) else {}
