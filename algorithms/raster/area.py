"""The ground area of pixels."""

from __future__ import annotations

import numpy as np

from .crs import epsg, spatial_reference, transform_points
from .grid import Grid

_EQUAL_AREA_EPSG = 6933
_METRES_A_DEGREE = 111_320
# Foresters expect a 10 m UTM pixel to count as exactly 0.01 ha.
_TOLERATED_DISTORTION = 0.01


def metres_per_unit(grid: Grid) -> float:
    """The length of the CRS's unit, roughly. It is 1 where there is no CRS."""
    if not grid.crs:
        return 1.0
    reference = spatial_reference(grid.crs)
    return _METRES_A_DEGREE if reference.IsGeographic() else float(reference.GetLinearUnits())


def hectares_by_row(grid: Grid) -> np.ndarray | None:
    """The area of one pixel in each row, or None where the grid has no known unit."""
    if not grid.crs or not grid.georeferenced:
        return None
    reference = spatial_reference(grid.crs)
    _, xc, xr, _, yc, yr = grid.transform
    planar = np.full(grid.height, abs(xc * yr - xr * yc) * reference.GetLinearUnits() ** 2 / 1e4)
    if not (reference.IsGeographic() or reference.IsProjected()):
        return planar
    true = _true_hectares(grid)
    if reference.IsGeographic():
        return true if np.isfinite(true).all() else None
    distorted = np.isfinite(true).all() and np.abs(true / planar - 1).max() > _TOLERATED_DISTORTION
    return true if distorted else planar


def row_areas(grid: Grid) -> tuple[np.ndarray, str]:
    """The area of one pixel in each row, and its unit: hectares, or else pixels."""
    hectares = hectares_by_row(grid)
    return (np.ones(grid.height), "pixels") if hectares is None else (hectares, "ha")


def metres_a_pixel(grid: Grid) -> tuple[float, float] | None:
    """A pixel's width and height on the ground, at the grid's middle."""
    if not grid.georeferenced:
        return None
    sides = np.array([grid.pixel_size, np.hypot(grid.transform[2], grid.transform[5])])
    hectares = hectares_by_row(grid)
    if hectares is not None:
        if spatial_reference(grid.crs).IsGeographic():
            latitude = grid.to_world(np.array(grid.width / 2), np.array(grid.height / 2))[1]
            sides[0] *= np.cos(np.radians(latitude))
        sides *= np.sqrt(hectares[grid.height // 2] * 1e4 / sides.prod())
    return float(sides[0]), float(sides[1])


def class_areas(positions: np.ndarray, count: int, areas: np.ndarray) -> np.ndarray:
    """The area of each class in a block, where -1 is nodata and `areas` has one for each row."""
    weights = np.repeat(areas, positions.shape[1])
    return np.bincount(positions.ravel() + 1, weights, count + 1)[1:]


def _true_hectares(grid: Grid) -> np.ndarray:
    """Measured down the middle column, in an equal-area projection."""
    rows = np.arange(grid.height + 1, dtype=float)
    (x0, y0), (x1, y1) = (
        transform_points(
            *grid.to_world(np.full_like(rows, column), rows), grid.crs, epsg(_EQUAL_AREA_EPSG)
        )
        for column in (grid.width // 2, grid.width // 2 + 1)
    )
    with np.errstate(invalid="ignore"):
        return np.abs((x1 - x0)[:-1] * np.diff(y0) - (y1 - y0)[:-1] * np.diff(x0)) / 1e4
