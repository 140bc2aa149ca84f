"""An area of interest, given as polygons or as a raster."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..feedback import Feedback
from ..imagery.nodata import FILL_VALUES, as_codes
from ..raster.dataset import Raster
from ..raster.grid import Window
from ..raster.open_files import OpenFiles
from ..raster.pixels import Pixels
from ..raster.regridding import Regridded
from ..translation import tr
from ..vectors.burning import NO_LABEL, GridLabels, place_labels
from ..vectors.features import Features


@dataclass(frozen=True)
class AreaMask:
    """A source of booleans: inside a polygon, or neither 0 nor nodata in a raster."""

    source: GridLabels | Regridded

    def read(self, window: Window, files: OpenFiles) -> np.ndarray | None:
        values = self.source.read(window, files)
        if values is None:
            return None
        is_vector = isinstance(self.source, GridLabels)
        return np.asarray(values != NO_LABEL if is_vector else ~np.isnan(values[0]))


def place_mask(mask: Features | Raster, raster: Raster, feedback: Feedback) -> AreaMask:
    if isinstance(mask, Features):
        return AreaMask(place_labels(mask.of_one_class(), raster, feedback))
    return AreaMask(
        on_grid_of(
            Pixels(as_codes(mask, (0, *(fill for fill in FILL_VALUES if fill < 0))), (0,)), raster
        )
    )


def on_grid_of(pixels: Pixels, raster: Raster) -> Regridded:
    """Another raster's codes on this raster's grid, if the two can be laid over each other."""
    other, grid = pixels.raster, raster.grid
    if not (other.grid.georeferenced and grid.georeferenced):
        if other.grid.whole != grid.whole:
            raise InputError(
                tr(
                    "{other} and {raster} differ in size and are not both georeferenced, so they "
                    "cannot be laid over each other. Georeference them.",
                    other=other.name,
                    raster=raster.name,
                )
            )
        return Regridded(pixels, other.grid)
    footprint = grid.footprint(other.grid)
    if footprint is None or footprint.intersection(grid.whole) is None:
        raise InputError(
            tr(
                "{other} does not overlap {raster}. Check that both have the right CRS and cover "
                "the same ground.",
                other=other.name,
                raster=raster.name,
            )
        )
    return Regridded(pixels, grid)
