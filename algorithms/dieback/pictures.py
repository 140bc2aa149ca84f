"""The pictures of a loss: the ground before and after, and its curve."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.dates import AutoDateLocator, DateFormatter

from ..imagery.clear import NODATA
from ..raster.grid import Grid
from ..report.figures import new_figure, picture_of, plain_axes
from ..report.maps import draw_scale_bar
from ..report.page import Picture
from ..report.plots import GREEN as HISTORY_COLOUR
from ..translation import tr
from .curves import Curve
from .signs import MOISTURE, NIR, RED, SWIR

# The reflectance x 10000 that is full brightness. It is fixed, so that two dates can be compared.
_BRIGHTEST = {SWIR: 3000, NIR: 4500, RED: 1800}
_WATCHED_COLOUR = "#c0392b"


@dataclass(frozen=True, eq=False)
class View:
    """Int16 (4, pixels) of a window, under a title."""

    title: str
    look: np.ndarray


def patch_picture(
    title: str, views: Sequence[View], inside: np.ndarray, grid: Grid, curve: Curve | None
) -> Picture:
    """`inside` (rows, columns) marks the patch on `grid`, which is that of the views."""
    figure = new_figure(10 if curve else 5.4, 2.6)
    widths = [1] * len(views) + ([0.22, 2.1] if curve else [])
    cells = figure.add_gridspec(1, len(widths), width_ratios=widths, wspace=0.05)
    for at, view in enumerate(views):
        axes = figure.add_subplot(cells[at])
        axes.imshow(_false_colour(view.look).reshape(*inside.shape, 3), interpolation="nearest")
        _draw_outline(axes, inside)
        axes.set(xticks=[], yticks=[])
        axes.set_title(view.title, fontsize=9)
        if not at:
            draw_scale_bar(axes, grid)
    if curve:
        draw_curve(plain_axes(figure.add_subplot(cells[-1])), curve, MOISTURE)
    return picture_of(figure, title).explained(title)


def draw_curve(axes: Any, curve: Curve, row: int, with_legend: bool = True) -> None:
    """One of the five values, by its `row`."""
    dates = np.array(curve.dates, "datetime64[D]")
    axes.plot(
        curve.days, curve.usual[:, row], color="#777777", linewidth=1.2, label=tr("Usual year")
    )
    is_history = dates < np.datetime64(curve.start)
    for own, label, style in (
        (is_history, tr("History"), {"color": HISTORY_COLOUR}),
        (~is_history & curve.counts, tr("Watched"), {"color": _WATCHED_COLOUR}),
        (~curve.counts, tr("Out of season"), {"facecolors": "none", "edgecolors": "#999999"}),
    ):
        if own.any():
            axes.scatter(dates[own], curve.seen[own, row], s=14, label=label, zorder=3, **style)
    axes.axvline(
        datetime.datetime.fromordinal(curve.start.toordinal()),
        color="#333333",
        linestyle=":",
        linewidth=1,
    )
    locator = AutoDateLocator(minticks=3, maxticks=7)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(DateFormatter("%Y-%m"))
    axes.set_ylabel(tr("Moisture") if row == MOISTURE else tr("Shortwave infrared"), fontsize=9)
    axes.tick_params(labelsize=8)
    if with_legend:
        place = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.1}
        axes.legend(
            ncol=4, fontsize=8, frameon=False, columnspacing=0.8, handletextpad=0.3, **place
        )


def _false_colour(look: np.ndarray) -> np.ndarray:
    """(pixels, 3): living forest is green, dead trees and bare ground pink, and cloud grey."""
    shown = np.column_stack([look[row] / top for row, top in _BRIGHTEST.items()]).clip(0, 1) ** 0.8
    shown[look.min(axis=0) == NODATA] = 0.85
    return np.asarray(shown)


def _draw_outline(axes: Any, inside: np.ndarray) -> None:
    """Along the sides of the pixels."""
    padded, style = np.pad(inside, 1), {"colors": "white", "linewidth": 0.8}
    axes.autoscale(False)
    rows, columns = np.nonzero(padded[1:, 1:-1] != padded[:-1, 1:-1])
    axes.hlines(rows - 0.5, columns - 0.5, columns + 0.5, **style)
    rows, columns = np.nonzero(padded[1:-1, 1:] != padded[1:-1, :-1])
    axes.vlines(columns - 0.5, rows - 0.5, rows + 0.5, **style)
