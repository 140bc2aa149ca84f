"""The plots that several reports share."""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..labels.legend import Legend
from ..translation import tr
from .figures import new_axes, new_figure, picture_of, plain_axes, plot_label
from .page import Picture

GREEN, GREY = "#117733", "#aaaaaa"

MOST_PANELS = 18

_MOST_LINES, _MOST_POINTS = 60, 3000
_FEW_POINTS = 25
_MOST_LABELLED_CLASSES = 40
_MOST_NUMBERED_CLASSES = 20


def confusion_picture(counts: np.ndarray, names: Sequence[str]) -> Picture:
    """Each row as shares of its reference class."""
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    side = min(9.0, 3.6 + 0.3 * len(names))
    axes = new_axes(side + 1.2, side)
    image = axes.imshow(shares, cmap="Greens", vmin=0, vmax=1)
    axes.figure.colorbar(image, ax=axes, label=tr("Share of the reference class"), shrink=0.7)
    axes.set(xlabel=tr("Mapped class"), ylabel=tr("Reference class"), xticks=[], yticks=[])
    if len(names) <= _MOST_LABELLED_CLASSES:
        labels = [plot_label(name, 24) for name in names]
        axes.set(xticks=range(len(names)), yticks=range(len(names)), yticklabels=labels)
        axes.set_xticklabels(labels, rotation=45, ha="right", rotation_mode="anchor")
    if len(names) <= _MOST_NUMBERED_CLASSES:
        for row, column in zip(*np.nonzero(shares >= 0.005)):
            share = shares[row, column]
            colour = "white" if share > 0.6 else "black"
            axes.text(column, row, f"{share:.0%}", ha="center", va="center", color=colour, size=8)
    return picture_of(axes.figure, tr("Confusion matrix")).explained(
        tr(
            "Each row is a true class, and shows how it was mapped. Cells on the diagonal are "
            "right. A dark cell elsewhere shows two classes that are confused."
        )
    )


def bar_picture(
    names: Sequence[str], values: Sequence[float], colours: Sequence[str], quantity: str
) -> Picture:
    """Horizontal bars; of a long list, the largest."""
    shown = np.sort(np.argsort(values)[::-1][:_MOST_LABELLED_CLASSES])
    axes = new_axes(7.5, 1.0 + 0.27 * len(shown))
    axes.barh(range(len(shown)), [values[i] for i in shown], color=[colours[i] for i in shown])
    axes.set(yticks=range(len(shown)), yticklabels=[plot_label(names[i]) for i in shown])
    axes.set(xlabel=quantity, ylim=(len(shown) - 0.4, -0.6))
    return picture_of(axes.figure, quantity)


def gain_picture(names: Sequence[str], accuracies: Sequence[float], chosen: int) -> Picture:
    """Each accuracy as a step from the first."""
    axes = new_axes(7.5, 1.0 + 0.27 * len(names))
    positions = range(len(names))
    colours = [GREEN if position == chosen else GREY for position in positions]
    axes.axvline(accuracies[0], color="#555555", linewidth=0.8)
    axes.hlines(positions, accuracies[0], accuracies, colors=colours, linewidth=2)
    axes.scatter(accuracies, positions, c=colours, zorder=3)
    axes.set(yticks=positions, yticklabels=[plot_label(name) for name in names])
    axes.set(xlabel=tr("Overall accuracy on held-out pixels"), ylim=(len(names) - 0.4, -0.6))
    return picture_of(axes.figure, tr("Accuracy of each variant"))


def timeline_picture(
    series: Mapping[str, Sequence[tuple[datetime.date, float]]], limit: float, quantity: str
) -> Picture:
    """Percentages by date, with the first series in colour and a line at `limit`."""
    axes = new_axes(8.5, 2.8)
    for (name, points), colour, marker in zip(series.items(), (GREEN, GREY), "ox"):
        if points:
            axes.scatter(*zip(*points), c=colour, marker=marker, label=name, clip_on=False)
    axes.axhline(limit, color="#cc6677", linestyle="--", linewidth=1, label=tr("Limit"))
    axes.set(ylabel=quantity, ylim=(-4, 104))
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    axes.figure.autofmt_xdate()
    return picture_of(axes.figure, tr("{quantity} by date", quantity=quantity))


@dataclass(frozen=True, eq=False)
class Lines:
    """One line, or a row of `y` for each of many. NaN leaves a gap."""

    x: np.ndarray
    y: np.ndarray
    colour: str = GREEN
    label: str = ""
    faint: bool = False


def lines_picture(panels: Mapping[str, Sequence[Lines]], x_label: str, y_label: str) -> Picture:
    """A small plot for each title, side by side."""
    shown = list(panels.items())[:MOST_PANELS]
    columns = min(3, len(shown))
    rows = -(-len(shown) // columns)
    figure = new_figure(9.3 if columns > 1 else 8, 2.5 * rows if columns > 1 else 3.8)
    for position, (title, content) in enumerate(shown):
        axes = plain_axes(figure.add_subplot(rows, columns, position + 1))
        draw_lines(axes, content)
        axes.set_title(plot_label(title, 32), fontsize=10)
        axes.set_xlabel(x_label if position >= len(shown) - columns else "")
        axes.set_ylabel("" if position % columns else y_label)
        if position == 0 and axes.get_legend_handles_labels()[0]:
            beside = {"loc": "center left", "bbox_to_anchor": (1, 0.5)} if columns == 1 else {}
            axes.legend(frameon=False, fontsize=8, **beside)
    figure.tight_layout()
    return picture_of(figure, y_label)


def draw_lines(axes: Any, content: Sequence[Lines]) -> None:
    for lines in content:
        style = {"linewidth": 0.6, "alpha": 0.55} if lines.faint else {"linewidth": 1.7}
        y = np.atleast_2d(lines.y)
        if not y.size:
            continue
        y = y[:: -(-len(y) // _MOST_LINES)]
        marker = "." if len(lines.x) < _FEW_POINTS and not lines.faint else None
        drawn = axes.plot(lines.x, y.T, color=lines.colour, marker=marker, **style)
        if drawn and lines.label:
            drawn[0].set_label(" " + plot_label(lines.label, 28))


def scatter_picture(
    points: np.ndarray, classes: np.ndarray, legend: Legend, titles: Sequence[str]
) -> Picture:
    """(n, 2) or (n, 3) points in their classes' colours; class -1 is grey."""
    figure = new_figure(8, 5.5)
    draw_scatter(figure, points, classes, legend, titles)
    return picture_of(figure, ", ".join(titles))


def draw_scatter(
    figure: Any, points: np.ndarray, classes: np.ndarray, legend: Legend, titles: Sequence[str]
) -> Any:
    in_space = points.shape[1] == 3
    axes = figure.add_subplot(projection="3d") if in_space else plain_axes(figure.add_subplot())
    names, colours = (*legend.names, tr("no class")), (*legend.colours, GREY)
    for position in np.unique(classes):
        style = {"s": 14, "color": colours[position], "edgecolors": "#333333", "linewidths": 0.2}
        axes.scatter(
            *points[classes == position].T, label=" " + plot_label(names[position], 24), **style
        )
    axes.set(**{f"{axis}label": plot_label(title) for axis, title in zip("xyz", titles)})
    if in_space:
        axes.locator_params(nbins=4)
        axes.tick_params(labelsize=8, pad=0)
    if len(legend) <= _MOST_NUMBERED_CLASSES:
        axes.legend(loc="center left", bbox_to_anchor=(1.2 if in_space else 1, 0.5), frameon=False)
    return axes


def agreement_picture(pairs: Mapping[str, tuple[np.ndarray, np.ndarray]], x_label: str) -> Picture:
    """A small plot of measured against estimated values for each title."""
    shown = list(pairs.items())[:MOST_PANELS]
    columns = min(3, len(shown))
    rows = -(-len(shown) // columns)
    side = 3.0 if columns > 1 else 4.6
    figure = new_figure(side * columns, side * rows)
    for position, (title, (measured, estimated)) in enumerate(shown):
        axes = plain_axes(figure.add_subplot(rows, columns, position + 1))
        ends = [np.nanmin([measured, estimated]), np.nanmax([measured, estimated])]
        axes.plot(ends, ends, color="#555555", linewidth=0.8)
        step = len(measured) // _MOST_POINTS + 1
        axes.scatter(measured[::step], estimated[::step], s=9, color=GREEN, alpha=0.5, linewidths=0)
        axes.set_title(plot_label(title, 32), fontsize=10)
        axes.set_xlabel(x_label if position >= len(shown) - columns else "")
        axes.set_ylabel("" if position % columns else tr("Estimated"))
        axes.tick_params(labelsize=8)
    figure.tight_layout()
    return picture_of(figure, tr("Estimated against measured values"))
