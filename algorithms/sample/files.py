"""Writing the sample's rasters and polygons, each marked as simulated."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from ..raster.bands import Band
from ..raster.dataset import simulated_tags
from ..raster.grid import Grid
from ..raster.writing import RasterTarget, RasterWriter
from ..vectors.writing import outlines, write_vector

# For each file's name, a function that writes it to a given path.
Files = dict[str, Callable[[str], object]]


def write_raster(values: np.ndarray, grid: Grid, bands: Sequence[Band], path: str) -> None:
    target = RasterTarget(path, values.dtype.type, 0, tuple(bands), simulated_tags(True))
    with RasterWriter(target, grid) as writer:
        writer.write(grid.whole, values)


def write_patches(
    patches: np.ndarray, grid: Grid, fields: Mapping[str, Sequence[str]], path: str
) -> None:
    """Polygons from patches numbered from 0, with -1 for none. `fields` has a text for each."""
    numbered = outlines(patches + 1, grid)
    columns = {
        title: [texts[number - 1] for number, _ in numbered] for title, texts in fields.items()
    }
    geometries = [bytes(outline.ExportToWkb()) for _, outline in numbered]
    write_vector(path, geometries, columns, grid.crs, f"simulated_{Path(path).stem}")
