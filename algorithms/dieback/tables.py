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
from ..vectors.burning import CONFLICT, GridLabels
from ..vectors.features import Features
from ..vectors.writing import ID_FIELD, VectorWriter, with_columns, write_vector
from .patches import NO_STAND, LostPatch
from .settings import DIEBACK_LEGEND, DYING, FELLED, HEALTHY, SUSPECTED

# A judgement of what a hectare of each class asks of the forester. Dying trees can still infest
# their neighbours, felled ones cannot, and most suspected pixels recover.
_URGENCY = {DYING: 1.0, FELLED: 0.25, SUSPECTED: 0.1}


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
    pixel_areas, values = row_areas(classes.grid)[0], FELLED + 1
    runner = BlockRunner.sized(classes.grid, 8, execution)

    def tally(layer: GridLabels) -> tuple[np.ndarray, set[int]]:
        def in_block(
            window: Window, parts: np.ndarray, codes: np.ndarray
        ) -> tuple[np.ndarray, ...]:
            rows, columns = np.nonzero(parts >= 0)
            keys = layer.features[parts[rows, columns]] * values + codes[0, rows, columns]
            sums = np.bincount(keys, pixel_areas[window.row + rows])
            shared = np.array(layer.features_around(window, parts == CONFLICT), np.int64)
            return np.flatnonzero(sums), sums[sums > 0], shared

        found, overlapping = np.zeros(count * values), set()
        for keys, sums, shared in runner.collect(in_block, [layer, Stored(classes)], feedback):
            found[keys] += sums
            overlapping.update(shared.tolist())
        return found.reshape(count, values), overlapping

    areas, overlapping = tally(stands.by_feature())
    if overlapping:
        again = np.array(sorted(overlapping), np.int64)
        areas[again] = sum(tally(layer)[0][again] for layer in stands.layers(again))
    return areas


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
