"""The result of segmentation, and its report."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import ndimage

from ..feedback import Feedback
from ..raster.bands import Band
from ..raster.dataset import Raster
from ..raster.grid import Grid
from ..report.figures import new_axes, picture_of
from ..report.maps import map_picture
from ..report.page import DOUBTFUL, PLAIN, Formatted, Picture, Report, Section, Table, percent
from ..translation import tr
from ..vectors.features import Features
from .onnx.model import CrownModel
from .photo import Photo
from .settings import SegmentSettings
from .trees import Trees

STARTER_NOTE = tr(
    "The built-in model is a starting point to fine-tune, and has not seen your site. Compare its "
    "crowns with the photo. If many are wrong, correct some and run Train crown model on them."
)
_TREES = {"all": tr("All species"), "fir": tr("Siberian fir only")}
_MAP_CELLS = 120
_MOST_DOTS = 1500
_WORST_STANDS = 15


@dataclass(frozen=True, eq=False)
class Segmentation:
    """`pixel_counts` follow the model's `map_legend`. The trees lie on `tree_grid`."""

    model: CrownModel
    photo: Photo
    pixel_counts: np.ndarray
    simulated: bool
    trees: Trees | None = None
    tree_grid: Grid | None = None
    is_unfamiliar: bool = False

    @property
    def mapped_area(self) -> float:
        """Of the pixels that have data, in m²."""
        across, down = np.divide(self.photo.metres or (0.1, 0.1), self.photo.scale)
        return float(self.pixel_counts.sum() * across * down)

    @property
    def finding(self) -> str:
        classes = self.trees.classes if self.trees else np.empty(0, np.int64)
        damaged = self.model.scoring.is_damaged
        if len(classes) == 1:
            name = self.model.legend.names[classes[0]]
            return tr('One tree was found, of the class "{name}".', name=name)
        if not (damaged.any() and len(classes)):
            return tr("{trees:,} trees were found.", trees=len(classes))
        count, share = damaged[classes].sum(), damaged[classes].mean()
        if self.is_unfamiliar:
            return tr(
                "{trees:,} trees were found, and {count:,} of them ({share:.1%}) look dying or "
                "dead, but the photo is unlike a forest in summer, so these numbers may be far "
                "off.",
                trees=len(classes),
                count=count,
                share=share,
            )
        if count == 1:
            return tr(
                "{trees:,} trees were found. {count:,} of them ({share:.1%}) is dying or dead.",
                trees=len(classes),
                count=count,
                share=share,
            )
        return tr(
            "{trees:,} trees were found. {count:,} of them ({share:.1%}) are dying or dead.",
            trees=len(classes),
            count=count,
            share=share,
        )


def segmentation_report(
    result: Segmentation,
    class_map: str,
    stands: Features | None,
    titles: Sequence[str],
    heights: Raster | None,
    settings: SegmentSettings,
    feedback: Feedback,
) -> Report:
    model, photo, trees = result.model, result.photo, result.trees or Trees.joined([])
    knows_damage = model.scoring.is_damaged.any()
    damaged = model.scoring.is_damaged[trees.classes] | (not knows_damage)
    sections = [_trees_section(result, trees), Section(tr("Map"), [_map(result, class_map)])]
    if damaged.any() and result.tree_grid:
        if knows_damage:
            title = tr("Where damage concentrates")
            caption = tr(
                "The darker the colour, the more dying and dead trees there are per hectare."
            )
        else:
            title = tr("Where the crowns are")
            caption = tr("The darker the colour, the more trees there are per hectare.")
        density = _density(result, trees, result.tree_grid, damaged)
        sections.append(Section(title, [density.explained(caption)]))
    if titles and knows_damage:
        sections.append(_worst_stands(trees, damaged, titles))
    size = tr("{size:.3g} cm", size=100 * photo.metres[0]) if photo.metres else tr("unknown")
    inputs = [
        (tr("Image"), photo.raster.name),
        (tr("Model"), model.name),
        (tr("Pixel size for the model"), size),
        (tr("Brightness and contrast adjusted"), tr("no") if photo.tables is None else tr("yes")),
        (tr("Minimum crown area (m²)"), f"{settings.least_area:g}"),
        (tr("Stands"), stands.name if stands else tr("none")),
        (tr("Canopy heights"), heights.name if heights else tr("none")),
    ]
    if heights:
        inputs.append((tr("Minimum tree height (m)"), f"{settings.least_height:g}"))
    if model.description.starter:
        inputs.append((tr("Trees to find"), _TREES[settings.trees]))
    return Report(
        title=tr("Crown segmentation"),
        finding=result.finding,
        sections=sections,
        inputs=inputs,
        warnings=[*feedback.warnings, *([STARTER_NOTE] if model.description.starter else [])],
        simulated=result.simulated,
        tone=DOUBTFUL if result.is_unfamiliar else PLAIN,
    )


def _map(result: Segmentation, class_map: str) -> Picture:
    """Over the bands that the model saw."""
    raster, chosen = result.photo.raster, (result.photo.pixels.bands * 3)[:3]
    image = replace(
        raster,
        bands=(Band("red"), Band("green"), Band("blue")),
        numbers=tuple(raster.numbers[at] for at in chosen),
        nodata=tuple(raster.nodata[at] for at in chosen),
    )
    ground = [result.model.legend.names[at] for at in result.model.scoring.ground]
    caption = tr("The colours on the right should follow the crowns that you see on the left.")
    return map_picture(class_map, image, transparent=ground).explained(caption)


def _trees_section(result: Segmentation, trees: Trees) -> Section:
    scoring, has_height = result.model.scoring, ~np.isnan(trees.heights)

    def row(name: str, chosen: np.ndarray) -> list[object]:
        area, heights = trees.areas[chosen].sum(), trees.heights[chosen & has_height]
        cells = [
            name,
            int(chosen.sum()),
            percent(chosen.sum() / max(1, len(chosen))),
            Formatted(f"{chosen.sum() / result.mapped_area * 1e4:,.1f}"),
            Formatted(f"{area:,.0f}"),
            percent(area / result.mapped_area),
        ]
        if has_height.any():
            cells.append(Formatted(f"{heights.mean():.1f}" if heights.size else "–"))
        return cells

    rows = [
        row(scoring.legend.names[position], trees.classes == position)
        for position in np.flatnonzero(scoring.is_tree)
    ]
    rows.append(row(tr("All trees"), np.ones(len(trees.classes), bool)))
    header = [
        tr("Class"),
        tr("Trees"),
        tr("Share of trees"),
        tr("Trees per hectare"),
        tr("Crown area (m²)"),
        tr("Share of the mapped area"),
    ]
    if has_height.any():
        header.append(tr("Mean height (m)"))
    note = tr(
        "The mapped area is {area:,.0f} m². Crown area is the area of the polygons of the trees. "
        "The counts include crowns that the edge of the image cuts ({cut:,} in all), which have "
        'the value 1 in the field "edge".',
        area=result.mapped_area,
        cut=trees.on_edge.sum(),
    )
    return Section(tr("Trees"), [Table(header, rows, chosen=[len(rows) - 1]), note])


def _density(result: Segmentation, trees: Trees, grid: Grid, chosen: np.ndarray) -> Picture:
    metres = (result.photo.metres or (0.1, 0.1))[0] * result.photo.grid.width / grid.width
    x, y = trees.columns[chosen] * metres, trees.rows[chosen] * metres
    cell = max(grid.width, grid.height) * metres / _MAP_CELLS
    edges: Any = [np.arange(0, side * metres + cell, cell) for side in (grid.height, grid.width)]
    counts = np.histogram2d(y, x, edges)[0]
    per_hectare = ndimage.gaussian_filter(counts, max(2, 7 / cell)) * 1e4 / cell**2
    axes = new_axes(8, 6.5)
    extent = (0, edges[1][-1], edges[0][-1], 0)
    image = axes.imshow(per_hectare, cmap="YlOrBr", vmin=0, extent=extent, interpolation="bilinear")
    axes.figure.colorbar(image, ax=axes, label=tr("Trees per hectare"), shrink=0.7)
    if chosen.sum() <= _MOST_DOTS:
        colours = np.array(result.model.legend.colours)[trees.classes[chosen]]
        axes.scatter(x, y, 16, colours, edgecolors="black", linewidths=0.4)
    axes.set(xlabel=tr("Metres from the image's left edge"), ylabel=tr("Metres from its top edge"))
    return picture_of(axes.figure, tr("Density map"))


def _worst_stands(trees: Trees, damaged: np.ndarray, titles: Sequence[str]) -> Section:
    totals = trees.by_stand(np.ones_like(damaged), len(titles))
    counts = trees.by_stand(damaged, len(titles))
    worst = [at for at in np.argsort(-counts, kind="stable")[:_WORST_STANDS] if totals[at]]
    rows = [(titles[at], totals[at], counts[at], percent(counts[at] / totals[at])) for at in worst]
    return Section(
        tr("Stands with most damage"),
        [Table((tr("Stand"), tr("Trees"), tr("Dying or dead"), tr("Share")), rows)],
    )
