"""A map beside the image that it was made from, with a legend and a scale bar."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.patches import Patch
from matplotlib.transforms import offset_copy

from ..imagery.finding import picture_bands
from ..imagery.image import Image
from ..labels.class_raster import ClassRaster, open_classes
from ..raster.area import metres_a_pixel
from ..raster.dataset import Raster
from ..raster.grid import Grid, Window
from ..raster.open_files import OpenFiles
from ..raster.regridding import Regridded
from ..translation import tr
from .figures import new_figure, picture_of, plot_label
from .page import Picture

_LONGEST_SIDE = 600
# Rows of the picture that are read at a time, so that a large file is never held whole.
_STRIP = 8
_MOST_IN_LEGEND = 24
_MOST_NUMBERED, _MOST_MAPS = 40, 11


@dataclass(frozen=True)
class Marker:
    """A point in the map's CRS."""

    x: float
    y: float
    label: str


def map_picture(
    classes: str | ClassRaster,
    image: Raster | Image | None = None,
    *,
    transparent: Sequence[str] = (),
    markers: Sequence[Marker] = (),
) -> Picture:
    """A class raster, or its path. The image shows through its `transparent` classes."""
    source = classes if isinstance(classes, ClassRaster) else open_classes(classes)
    grid = _preview_grid(source.raster.grid)
    codes = _preview(
        Regridded(source.pixels, grid, preview=True).read, 1, grid, source.pixels.dtype
    )[0]
    present = np.unique(codes[~np.isnan(codes)]).astype(np.int64).tolist()
    entries = [each for each in source.legend(present).entries if each.name not in transparent]
    colours = np.zeros((*codes.shape, 4), np.uint8)
    for entry in entries:
        colours[codes == entry.value] = (*entry.rgb, 255)

    shown = Image(image.name, (image,), image.grid) if isinstance(image, Raster) else image
    photo = _photo(shown, grid) if shown else None
    panels = 1 if photo is None else 2
    figure = _figure_for(grid, panels)
    all_axes = [figure.add_subplot(1, panels, at + 1) for at in range(panels)]
    if photo is not None:
        all_axes[0].set_title(tr("Image"), fontsize=10)
        for axes in all_axes if transparent else all_axes[:1]:
            axes.imshow(photo, interpolation="nearest")
    all_axes[-1].imshow(colours, interpolation="nearest")
    all_axes[-1].set_title(tr("Map"), fontsize=10)
    for axes in all_axes:
        axes.set(xticks=[], yticks=[])
    _draw_markers(all_axes[-1], markers, grid)
    draw_scale_bar(all_axes[0], grid)
    figure.subplots_adjust(wspace=0.03)
    if 0 < len(entries) <= _MOST_IN_LEGEND:
        patches = [Patch(facecolor=each.colour, edgecolor="#555555") for each in entries]
        names = [" " + plot_label(each.name, 28) for each in entries]
        all_axes[-1].legend(
            patches, names, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False
        )
    return picture_of(figure, tr("Map"))


def bands_picture(raster: Raster, image: Raster, shares: int) -> Picture:
    """The image, and a small map of each of the first bands. So many `shares` run from 0 to 1."""
    grid, count = _preview_grid(raster.grid, _LONGEST_SIDE // 2), len(raster.bands)
    # The numbers come last, and are always shown.
    shown = [*range(min(shares, max(1, _MOST_MAPS - count + shares))), *range(shares, count)][
        :_MOST_MAPS
    ]
    values = _preview_of(Image(raster.name, (raster,), raster.grid), shown, grid)
    columns = min(3, len(shown) + 1)
    rows = -(-(len(shown) + 1) // columns)
    figure = new_figure(3.2 * columns, rows * min(4.0, max(1.6, 2.9 * grid.height / grid.width)))
    first = figure.add_subplot(rows, columns, 1)
    first.imshow(_photo(Image(image.name, (image,), image.grid), grid), interpolation="nearest")
    first.set(xticks=[], yticks=[])
    first.set_title(tr("Image"), fontsize=10)
    draw_scale_bar(first, grid)
    for place, (at, layer) in enumerate(zip(shown, values), 2):
        known = layer[~np.isnan(layer)]
        low, high = np.percentile(known, [1, 99]) if at >= shares and len(known) else (0, 1)
        axes = figure.add_subplot(rows, columns, place)
        drawn = axes.imshow(layer, vmin=low, vmax=high, interpolation="nearest")
        figure.colorbar(drawn, ax=axes, shrink=0.75).ax.tick_params(labelsize=8)
        axes.set(xticks=[], yticks=[])
        axes.set_title(plot_label(raster.bands[at].name, 28), fontsize=10)
    return picture_of(figure, tr("Map"))


def image_picture(image: Image, markers: Sequence[Marker] = ()) -> Picture:
    """The image alone, in true colour where it has the bands."""
    grid = _preview_grid(image.grid)
    axes = _figure_for(grid, panels=1).add_subplot()
    axes.imshow(_photo(image, grid), interpolation="nearest")
    axes.set(xticks=[], yticks=[])
    _draw_markers(axes, markers, grid)
    draw_scale_bar(axes, grid)
    return picture_of(axes.figure, tr("Image"))


def preview_of(image: Image, bands: Sequence[int], side: int) -> np.ndarray:
    """(bands, rows, columns) of the whole image, with at most `side` rows or columns."""
    return _preview_of(image, bands, _preview_grid(image.grid, side))


def _figure_for(grid: Grid, panels: int) -> Any:
    return new_figure(4.6 * panels, min(6.0, max(2.0, 4.4 * grid.height / grid.width)))


def _preview_grid(grid: Grid, side: int = _LONGEST_SIDE) -> Grid:
    step = max(1.0, max(grid.width, grid.height) / side)
    return grid.scaled(step, step)


def _preview(
    read: Callable[[Window, OpenFiles], np.ndarray | None], count: int, grid: Grid, dtype: Any
) -> np.ndarray:
    values: np.ndarray = np.full((count, grid.height, grid.width), np.nan, dtype)
    with OpenFiles() as files:
        for window in grid.windows(_STRIP, grid.width):
            if (found := read(window, files)) is not None:
                values[:, window.row : window.bottom] = found
    return values


def _preview_of(image: Image, bands: Sequence[int], grid: Grid) -> np.ndarray:
    coarse = replace(image, grid=grid, resampling="near", preview=True)

    def read(window: Window, files: OpenFiles) -> np.ndarray | None:
        return block.values if (block := coarse.read(window, bands, files)) else None

    return _preview(read, len(bands), grid, np.float32)


def _photo(image: Image, grid: Grid) -> np.ndarray:
    """RGBA from 0 to 1. One stretch for the three bands keeps the colours true."""
    values = _preview_of(image, picture_bands(image.bands), grid)
    valid = ~np.isnan(values).any(axis=0)
    low, high = np.percentile(values[:, valid], [0.5, 99]) if valid.any() else (0, 1)
    stretched = np.clip((np.nan_to_num(values) - low) / ((high - low) or 1), 0, 1)
    # Forest is dark, unless a camera has brightened it already.
    brightened = stretched if image.raster.dtype == np.uint8 else stretched**0.7
    return np.dstack([*brightened, valid])


def _draw_markers(axes: Any, markers: Sequence[Marker], grid: Grid) -> None:
    x, y = np.array([each.x for each in markers]), np.array([each.y for each in markers])
    columns, rows = (np.asarray(each) - 0.5 for each in grid.to_pixels(x, y))
    axes.autoscale(False)
    axes.scatter(columns, rows, s=28, color="white", edgecolors="black", zorder=3)
    box = {"facecolor": "white", "alpha": 0.8, "pad": 1, "linewidth": 0}
    for marker, column, row in zip(markers[:_MOST_NUMBERED], columns, rows):
        label = plot_label(marker.label, 12)
        axes.annotate(label, (column, row), (5, 4), textcoords="offset points", size=8, bbox=box)


def draw_scale_bar(axes: Any, grid: Grid) -> None:
    """Below the picture, with a round length of up to a third of its width."""
    sides = metres_a_pixel(grid)
    if sides is None:
        return
    width = sides[0] * grid.width
    power = 10 ** math.floor(math.log10(width / 3))
    length = max(factor * power for factor in (1, 2, 5) if factor * power <= width / 3 * 1.000001)
    if length >= 1000:
        label = tr("{length:g} km", length=length / 1000)
    else:
        label = tr("{length:g} m", length=length)
    below = offset_copy(axes.transAxes, axes.figure, y=-9, units="points")
    place = {"transform": below, "clip_on": False}
    axes.plot([0, length / width], [0, 0], "k", linewidth=3, solid_capstyle="butt", **place)
    axes.text(length / width + 0.02, 0, label, va="center", size=9, **place)
