"""A geotransform from the other ways in which files state their place."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from osgeo import gdal

from ..errors import InputError
from ..translation import tr
from .grid import NO_GEOREFERENCE, Grid

# In pixels. It is GDAL's own limit for taking control points as a geotransform.
_LARGEST_MISFIT = 0.25


def grid_of(dataset: gdal.Dataset, path: str) -> Grid:
    """By the geotransform, or else by control points that lie on a regular grid."""
    size = dataset.RasterXSize, dataset.RasterYSize
    transform = tuple(dataset.GetGeoTransform(can_return_null=True) or NO_GEOREFERENCE)
    if transform != NO_GEOREFERENCE:
        return Grid(*size, transform, dataset.GetProjection())
    if points := dataset.GetGCPs():
        if fitted := fitted_transform(points, max(size)):
            return Grid(*size, fitted, dataset.GetGCPProjection())
        raise InputError(
            tr(
                "{path} is placed only by ground control points, and they do not fit a regular "
                "grid of pixels. Warp it first, with Raster > Projections > Warp in QGIS.",
                path=path,
            ),
            path,
        )
    # Without the ground's height, RPCs may miss by hundreds of metres.
    if dataset.GetMetadata("RPC"):
        raise InputError(
            tr(
                "{path} is placed only by RPCs (a model of the sensor), which need the height of "
                "the ground. Download the orthorectified product, or "
                "warp the image first, as in gdalwarp -rpc -to RPC_DEM=heights.tif.",
                path=path,
            ),
            path,
        )
    return Grid(*size, crs=dataset.GetProjection())


def fitted_transform(points: Sequence[gdal.GCP], side: int) -> tuple[float, ...] | None:
    """None unless every point fits. `side` is the image's longer side in pixels."""
    fitted = gdal.GCPsToGeoTransform(points, False)
    if not fitted or not np.isfinite(fitted).all():
        return None
    x0, xc, xr, y0, yc, yr = fitted
    if xc * yr == xr * yc:
        return None
    # A turn that moves no pixel by a hundredth of its size comes from rounding.
    if max(abs(xr), abs(yc)) * side < min(abs(xc), abs(yr)) / 100:
        xr = yc = 0.0
    return x0, xc, xr, y0, yc, yr


def transform_of_centres(x: np.ndarray, y: np.ndarray) -> tuple[float, ...] | None:
    """From the coordinates of each column's and each row's centre; None if they are uneven."""
    steps = []
    for centres in (x, y):
        step = float(centres[-1] - centres[0]) / max(1, len(centres) - 1)
        even = np.linspace(centres[0], centres[-1], len(centres))
        if not np.abs(centres - even).max() < _LARGEST_MISFIT * abs(step):
            return None
        steps.append(step)
    across, down = steps
    return float(x[0]) - across / 2, across, 0.0, float(y[0]) - down / 2, 0.0, down
