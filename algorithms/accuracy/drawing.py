"""Drawing a stratified random sample of a class map's pixels."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from osgeo import ogr

from ..errors import InputError, listed
from ..feedback import Feedback
from ..files.outputs import PathLike, staged
from ..labels.class_raster import ClassRaster, open_classes
from ..labels.empty_values import settle_empty_values, zero_fills_the_corners
from ..raster.area import row_areas
from ..raster.blocks import BlockRunner
from ..raster.grid import Grid, Window
from ..raster.sampling import lowest_in_groups, pixel_priority
from ..running.threads import AUTOMATIC, Execution
from ..translation import tr
from ..vectors.writing import VectorWriter, check_vector_names
from .design import (
    DEFAULT_MARGIN,
    FIELD_TYPES,
    MOST_POINTS,
    SampleSettings,
    allocate,
    allocate_for_margin,
    expected_margin,
)

# Training draws its pixels by the same priorities, and the sample must not favour those.
_SEED_OFFSET = 2**40


@dataclass(frozen=True, eq=False)
class Strata:
    """The map's classes. Arrays have a row for each. `areas` are in `unit`; `values` ascend."""

    names: tuple[str, ...]
    pixels: np.ndarray
    areas: np.ndarray
    unit: str
    values: np.ndarray


@dataclass(frozen=True)
class DrawnSample:
    """`points` counts them by mapped class. `margin` is that expected of overall accuracy."""

    points: Mapping[str, int]
    margin: float


def draw_sample(
    classes: PathLike,
    output: PathLike,
    settings: SampleSettings | None = None,
    *,
    feedback: Feedback | None = None,
    execution: Execution = AUTOMATIC,
) -> DrawnSample:
    """Write points at pixel centres, in random order, with an empty field for their true class."""
    feedback, settings = feedback or Feedback(), settings or SampleSettings()
    check_vector_names(output)
    mapped = open_classes(classes, settings.extent, feedback=feedback)
    # With no labels to go by, 0 is a class unless it lies around the map.
    counts_from_zero = not mapped.names and not zero_fills_the_corners(mapped)
    mapped = settle_empty_values(
        mapped, settings.zero, ["0"] if counts_from_zero else [], feedback, execution
    )
    with staged([output], mapped.raster.files) as staging:
        strata = _strata(mapped, feedback.part(0, 0.45), execution)
        shares, accuracies = strata.areas / strata.areas.sum(), _accuracies(settings, strata)
        points = _points_by_class(settings, strata, accuracies, feedback)
        drawn = _draw(mapped, strata, points, settings.seed, feedback.part(0.45, 0.95), execution)
        shuffled = np.random.default_rng(settings.seed).permutation(drawn)
        _write(staging.path(output), shuffled, mapped.raster.grid.as_drawn(), strata, points)
        feedback.progress(1)
    for name, share, count in zip(strata.names, shares, points):
        feedback.info(
            tr(
                "{name} covers {share:.1%} of the map and gets {count:,} points.",
                name=name,
                share=share,
                count=count,
            )
        )
    margin = expected_margin(shares, accuracies, points)
    feedback.info(
        tr(
            "{count:,} points were drawn. If the map's accuracy is near {accuracy:.0%}, they "
            "measure it to within {margin:.1f} percentage points (95% interval). Label them in "
            "the Review panel.",
            count=points.sum(),
            accuracy=(shares * accuracies).sum(),
            margin=100 * margin,
        )
    )
    return DrawnSample(dict(zip(strata.names, points.tolist())), margin)


def _strata(mapped: ClassRaster, feedback: Feedback, execution: Execution) -> Strata:
    pixel_areas, unit = row_areas(mapped.raster.grid)
    totals: dict[int, np.ndarray] = {}

    def count(window: Window, block: np.ndarray) -> dict[int, np.ndarray]:
        valid = ~np.isnan(block[0])
        codes, sizes = np.unique(block[0][valid], return_counts=True)
        weights = np.repeat(pixel_areas[window.row : window.bottom], valid.sum(axis=1))
        areas = np.bincount(np.searchsorted(codes, block[0][valid]), weights)
        return dict(zip(mapped.whole_numbers(codes).tolist(), np.column_stack([sizes, areas])))

    def add(_: Window, found: dict[int, np.ndarray]) -> None:
        totals.update({value: totals.get(value, 0) + own for value, own in found.items()})
        mapped.check_class_count(len(totals))

    BlockRunner.sized(mapped.raster.grid, 8, execution).scan(count, [mapped], add, feedback)
    if not totals:
        raise InputError(
            tr(
                "{raster} has no classified pixel. Choose a classified map.",
                raster=mapped.raster.name,
            )
        )
    values = sorted(totals)
    sizes, areas = np.array([totals[value] for value in values]).T
    names = mapped.legend(values).names
    return Strata(names, sizes.astype(np.int64), areas, unit, np.array(values, np.int64))


def _accuracies(settings: SampleSettings, strata: Strata) -> np.ndarray:
    if len(settings.expected_accuracy) not in (1, len(strata.names)):
        raise InputError(
            tr(
                "EXPECTED_ACCURACY needs one number, or one for each class in this order: {names}.",
                names=listed(strata.names, 30),
            )
        )
    return np.broadcast_to(settings.expected_accuracy, len(strata.names))


def _points_by_class(
    settings: SampleSettings, strata: Strata, accuracies: np.ndarray, feedback: Feedback
) -> np.ndarray:
    shares, floor = strata.areas / strata.areas.sum(), settings.least_per_class
    if settings.count is None:
        margin = settings.margin or DEFAULT_MARGIN
        points = allocate_for_margin(margin, shares, accuracies, strata.pixels, floor)
        if points.sum() > MOST_POINTS:
            raise InputError(
                tr(
                    "This sample needs {count:,} points, and the limit is {most_points:,}. Raise "
                    "MARGIN, or lower MIN_PER_CLASS.",
                    count=points.sum(),
                    most_points=MOST_POINTS,
                )
            )
        return points
    if settings.count < 2 * len(shares):
        raise InputError(
            tr(
                "The map has {count} classes, and each needs at least two points. Raise COUNT to "
                "{least} or more.",
                count=len(shares),
                least=2 * len(shares),
            )
        )
    points = allocate(settings.count, shares, strata.pixels, floor)
    if points.sum() < settings.count:
        feedback.warn(
            tr(
                "The map has only {count:,} pixels, so each of them has a point.",
                count=points.sum(),
            )
        )
    elif (points < np.minimum(floor, strata.pixels)).any():
        feedback.warn(
            tr(
                "{count:,} points are too few to give each class {floor}, so the accuracy of "
                "single classes will be uncertain.",
                count=settings.count,
                floor=floor,
            )
        )
    return points


def _draw(
    mapped: ClassRaster,
    strata: Strata,
    points: np.ndarray,
    seed: int,
    feedback: Feedback,
    execution: Execution,
) -> np.ndarray:
    """Rows of (class, row, column): in each class, the pixels of lowest priority."""
    # Only pixels below this quantile can be among them; it leaves ten standard deviations of room.
    quantiles = (points + 10 * np.sqrt(points) + 50) / strata.pixels

    def candidates(window: Window, block: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rows, columns = np.nonzero(~np.isnan(block[0]))
        classes = np.searchsorted(strata.values, block[0][rows, columns])
        rows, columns = rows + window.row, columns + window.column
        priority = pixel_priority(rows, columns, seed + _SEED_OFFSET)
        kept = priority / 2.0**64 <= quantiles[classes]
        return np.column_stack([classes[kept], rows[kept], columns[kept]]), priority[kept]

    runner = BlockRunner.sized(mapped.raster.grid, 16, execution)
    table, priority = map(np.concatenate, zip(*runner.collect(candidates, [mapped], feedback)))
    table = table[lowest_in_groups(table[:, 0], priority, int(points.max()))]
    rank = np.arange(len(table)) - np.searchsorted(table[:, 0], table[:, 0])
    return np.asarray(table[rank < points[table[:, 0]]])


def _write(path: str, drawn: np.ndarray, grid: Grid, strata: Strata, points: np.ndarray) -> None:
    eastings, northings = grid.to_world(drawn[:, 2] + 0.5, drawn[:, 1] + 0.5)
    with VectorWriter(path, FIELD_TYPES, ogr.wkbPoint, grid.crs) as writer:
        for number, (stratum, x, y) in enumerate(zip(drawn[:, 0], eastings, northings), 1):
            point = ogr.Geometry(ogr.wkbPoint)
            point.AddPoint_2D(float(x), float(y))
            row = (number, None, strata.names[stratum], strata.areas[stratum], points[stratum])
            writer.add([bytes(point.ExportToWkb())], [row])
