"""The layers that go with a map of losses: its patches, and the stands by urgency."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from osgeo import ogr

from ..accuracy.confusion import ratio
from ..feedback import Feedback
from ..labels.legend import Legend
from ..raster.area import row_areas
from ..raster.blocks import BlockRunner
from ..raster.dataset import Raster
from ..raster.grid import Grid, Window
from ..raster.reading import Stored
from ..running.threads import Execution
from ..translation import tr
from ..vectors.burning import GridLabels
from ..vectors.features import Features
from ..vectors.writing import ID_FIELD, VectorWriter, with_columns, write_vector
from ..vectors.zones import gather_by_feature, sums_by_owner
from .patches import NO_STAND, LostPatch
from .settings import DIEBACK_LEGEND, DYING, FELLED, HEALTHY, SUSPECTED

# A judgement of what a hectare of each class asks of the forester. Dying trees can still infest
# their neighbours, felled ones cannot, and most suspected pixels recover.
_URGENCY = {DYING: 1.0, FELLED: 0.25, SUSPECTED: 0.1}
_LEAST_SHARE_BEYOND = 0.01


@dataclass(frozen=True, eq=False)
class StandSummary:
    """`areas` is (stands, pixel values), in input order. Value 0 is what was not judged."""

    stands: Features
    titles: Sequence[str]
    areas: np.ndarray

    @property
    def judged(self) -> np.ndarray:
        return np.asarray(self.areas[:, HEALTHY:].sum(axis=1))

    @property
    def has_loss(self) -> bool:
        return bool(self.areas[:, DYING:].any())

    @property
    def order(self) -> list[int]:
        """The most urgent first, and last those of which nothing was judged."""
        urgency = sum(weight * self.areas[:, value] for value, weight in _URGENCY.items())
        return list(np.lexsort((self.judged == 0, -np.round(urgency, 6))).tolist())


def stand_areas(
    classes: Raster, stands: GridLabels, count: int, feedback: Feedback, execution: Execution
) -> np.ndarray:
    """(`count` stands, pixel values) of a map of dieback. A pixel counts in each of its stands."""
    pixel_areas, values = row_areas(classes.grid)[0], np.arange(FELLED + 1)[:, None]

    def tally(window: Window, owners: np.ndarray, codes: np.ndarray) -> tuple[np.ndarray, ...]:
        inside = np.nonzero(owners >= 0)
        by_value = (codes[0][inside] == values) * pixel_areas[window.row + inside[0]]
        return sums_by_owner(owners[inside], by_value)

    runner = BlockRunner.sized(classes.grid, 16, execution)
    areas = np.zeros((count, len(values)))
    if found := gather_by_feature(stands, Stored(classes), tally, runner, feedback):
        np.add.at(areas, found[0], found[1])
    np.add.at(areas[:, 0], stands.features, stands.pixels_beyond()[0] * pixel_areas.mean())
    return areas


def warn_of_the_rest(layers: Sequence[object], feedback: Feedback) -> None:
    """Of polygons that reach beyond the scenes, as where a neighbouring tile was forgotten."""
    for layer in (each for each in layers if isinstance(each, GridLabels)):
        beyond, whole = (own.sum() for own in layer.pixels_beyond())
        if beyond > _LEAST_SHARE_BEYOND * whole:
            feedback.warn(
                tr(
                    "{share:.0%} of the area of {layer} lies beyond the scenes, and was not "
                    "judged. Add the scenes of that part.",
                    share=beyond / whole,
                    layer=layer.name,
                )
            )


def write_stand_summary(path: str, summary: StandSummary, unit: str, feedback: Feedback) -> None:
    stands, order, areas = summary.stands, summary.order, summary.areas
    added = {f"{entry.name}_{unit}": areas[:, entry.value] for entry in DIEBACK_LEGEND.entries}
    added[f"unjudged_{unit}"] = areas[:, 0]
    added["lost_share"] = ratio(areas[:, DYING] + areas[:, FELLED], summary.judged)
    # A stand off the scenes has no numbers, and must not look healthy.
    is_on_grid = areas.any(axis=1)
    added = {name: np.where(is_on_grid, own.round(4), np.nan) for name, own in added.items()}
    # As a GeoPackage's own ids, the stands' would put them back in their old order.
    columns = with_columns(
        stands.columns, {"rank": np.argsort(order) + 1, **added, ID_FIELD: stands.ids}
    )
    write_vector(
        path,
        [stands.geometries[at] for at in order],
        {name: [own[at] for at in order] for name, own in columns.items()},
        stands.crs,
        feedback=feedback,
    )


def write_patch_layer(
    path: str,
    patches: Sequence[LostPatch],
    legend: Legend,
    grid: Grid,
    stand_titles: Sequence[str],
    feedback: Feedback,
) -> None:
    """The largest is patch 1. Only a map of dieback has dates."""
    names = {entry.value: entry.name for entry in legend.entries}
    area = "hectares" if row_areas(grid)[1] == "ha" else "pixels"
    fields = {"patch": int, "class": str, area: float}
    fields.update({"first_date": str, "half_date": str} if legend == DIEBACK_LEGEND else {})
    fields.update({"stand": str} if stand_titles else {})
    rows = (
        (
            number,
            names[patch.value],
            round(patch.area, 4),
            *(str(as_date(date)) if date else None for date in (patch.first, patch.middle)),
            None if patch.stand == NO_STAND else stand_titles[patch.stand],
        )
        for number, patch in enumerate(patches, 1)
    )
    with VectorWriter(path, fields, ogr.wkbMultiPolygon, grid.crs) as writer:
        writer.add(feedback.each(patch.outline for patch in patches), rows)


def as_date(number: int) -> datetime.date:
    """From YYYYMMDD."""
    return datetime.date(number // 10000, number // 100 % 100, number % 100)
