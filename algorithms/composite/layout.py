"""The composite's grid."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import reduce

from ..errors import InputError
from ..files.limits import MAX_PIXELS
from ..imagery.glances import metres_per_unit
from ..raster.crs import crs_name
from ..raster.grid import Grid, Window
from ..translation import tr
from .scene import Scene
from .settings import CompositeSettings

# Scenes whose common rectangle is this many times their own area are not of one region.
_MOST_SPREAD = 20


def choose_grid(scenes: Sequence[Scene], bands: Sequence[str], settings: CompositeSettings) -> Grid:
    """The finest band's grid in the commonest CRS, widened to all scenes or cut to the extent."""
    grids = [
        min((scene.layer(band).raster.grid for band in bands), key=lambda grid: grid.pixel_size)
        for scene in scenes
    ]
    if settings.extent:
        grids = [grid for grid in grids if settings.extent.window_in(grid)]
        if not grids:
            raise InputError(tr("No scene overlaps EXTENT. Check its coordinates and its CRS."))
    names = [crs_name(grid.crs) for grid in grids]
    commonest = Counter(names).most_common(1)[0][0]
    base = min(
        (grid for grid, name in zip(grids, names) if name == commonest),
        key=lambda grid: round(grid.pixel_size, 6),
    )
    window = _common_window(base, grids, bool(settings.extent))
    grid = base.cropped(window)
    if settings.resolution:
        size = settings.resolution / metres_per_unit(grid)
        down = abs(complex(grid.transform[2], grid.transform[5]))
        grid = grid.scaled(size / grid.pixel_size, size / down)
    if settings.extent:
        grid = grid.cropped(settings.extent.window_in(grid) or grid.whole)
    if grid.whole.size > MAX_PIXELS:
        raise InputError(
            tr(
                "The composite would have {size:,} pixels, and the limit is {limit:,}. Set a "
                "smaller EXTENT or a coarser RESOLUTION (in metres).",
                size=grid.whole.size,
                limit=MAX_PIXELS,
            )
        )
    return grid


def _common_window(base: Grid, grids: Sequence[Grid], has_extent: bool) -> Window:
    if not all(grid.georeferenced for grid in grids) and len(set(grids)) > 1:
        raise InputError(
            tr(
                "Some scenes have no georeference, so they cannot be laid over each other. Export "
                "them with their coordinates."
            )
        )
    footprints = [base.footprint(grid) for grid in dict.fromkeys(grids)]
    placed = [window for window in footprints if window]
    union = reduce(Window.union, placed)
    spread = union.size > _MOST_SPREAD * sum(window.size for window in placed)
    if not has_extent and (spread or len(placed) < len(footprints)):
        raise InputError(
            tr(
                "The scenes lie far apart, so they do not make one composite. Set EXTENT, or give "
                "each area a folder of its own."
            )
        )
    return union
