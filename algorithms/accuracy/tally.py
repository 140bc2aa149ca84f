"""Counting the pairs of reference and mapped class, block by block."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from ..feedback import Feedback
from ..labels.class_raster import ClassRaster
from ..labels.empty_values import settle_empty_values
from ..labels.masks import on_grid_of
from ..raster.blocks import BlockRunner
from ..raster.grid import Window
from ..running.threads import Execution
from ..translation import tr
from ..vectors.burning import CONFLICT, GridLabels


@dataclass
class PairTally:
    """`pairs` counts (reference code, mapped value); `areas` sums by mapped value."""

    pairs: Counter[tuple[int, int]] = field(default_factory=Counter)
    areas: Counter[int] = field(default_factory=Counter)
    unmapped: int = 0
    conflicts: int = 0

    def add(self, other: PairTally) -> None:
        self.pairs.update(other.pairs)
        self.areas.update(other.areas)
        self.unmapped += other.unmapped
        self.conflicts += other.conflicts


def count_pairs(
    mapped: ClassRaster,
    truth: GridLabels | ClassRaster,
    pixel_areas: np.ndarray,
    feedback: Feedback,
    execution: Execution,
) -> PairTally:
    def count(window: Window, values: np.ndarray | None, labels: np.ndarray | None) -> PairTally:
        tally = PairTally()
        values = np.full(window.shape, np.nan) if values is None else values[0]
        valid = ~np.isnan(values)
        codes = np.unique(values[valid])
        mapped.check_class_count(len(codes))
        names = mapped.whole_numbers(codes).tolist()
        weights = np.repeat(pixel_areas[window.row : window.bottom], valid.sum(axis=1))
        sums = np.bincount(np.searchsorted(codes, values[valid]), weights)
        tally.areas.update(dict(zip(names, sums)))
        if labels is None:
            return tally
        if isinstance(truth, GridLabels):
            labelled = labels >= 0
            tally.conflicts = int((labels == CONFLICT).sum())
            reference = truth.classes[labels[labelled & valid]]
        else:
            labelled = ~np.isnan(labels[0])
            reference = truth.whole_numbers(labels[0][labelled & valid])
        tally.unmapped = int((labelled & ~valid).sum())
        keys = reference * len(codes) + np.searchsorted(codes, values[labelled & valid])
        for key, size in zip(*np.unique(keys, return_counts=True)):
            tally.pairs[int(key // len(codes)), names[key % len(codes)]] = int(size)
        return tally

    source = truth if isinstance(truth, GridLabels) else on_grid_of(truth.pixels, mapped.raster)
    total = PairTally()

    def add(_: Window, tally: PairTally) -> None:
        total.add(tally)
        mapped.check_class_count(len(total.areas))
        if isinstance(truth, ClassRaster):
            truth.check_class_count(len({code for code, _ in total.pairs}))

    runner = BlockRunner.sized(mapped.raster.grid, 8, execution)
    runner.scan(count, [mapped.pixels, source], add, feedback, skip_empty=False)
    return total


def settled_pair(
    mapped: ClassRaster, truth: ClassRaster, zero: str, feedback: Feedback, execution: Execution
) -> tuple[ClassRaster, ClassRaster]:
    """Both rasters, with 0 as a class in both if they use it like one."""
    shared: list[str] = []
    if zero == "auto" and None in (mapped.raster.nodata[0], truth.raster.nodata[0]):
        both = replace(mapped, empty=()), replace(truth, empty=())
        ones = np.ones(mapped.raster.grid.height)
        pairs = count_pairs(both[0], both[1], ones, feedback.part(0, 0), execution).pairs
        in_truth = sum(size for (code, _), size in pairs.items() if code == 0)
        in_map = sum(size for (_, value), size in pairs.items() if value == 0)
        # A margin of the map is empty in the reference too, and the gaps of a sparse reference
        # are mostly mapped as something. A class is mostly found, and sometimes mistaken.
        is_found = pairs[0, 0] > in_truth / 3
        is_mistaken = in_map > pairs[0, 0]
        is_stated = any(each.raster.nodata[0] not in (None, 0) for each in both)
        shared = ["0"] if is_found and (is_mistaken or is_stated) else []
    settled = settle_empty_values(mapped, zero, shared, feedback, execution)
    # A reference that is tagged with nodata 0 keeps that, whatever 0 means in the map.
    own_rule = zero if truth.raster.nodata[0] is None else "auto"
    if own_rule == "auto" and truth.raster.nodata[0] is None and not truth.names:
        is_class_in_map = 0 not in settled.empty and settled.raster.nodata[0] != 0
        if not (shared or is_class_in_map):
            feedback.info(
                tr("Pixels of 0 in {raster} are taken as not labelled.", raster=truth.raster.name)
            )
            own_rule = "nodata"
    return settled, settle_empty_values(truth, own_rule, shared, feedback, execution)


def values_at_points(
    mapped: ClassRaster, points: GridLabels, feedback: Feedback, execution: Execution
) -> dict[int, int]:
    """The map's value under each part, where it has one. Several points may share a pixel."""
    rows, columns = points.bounds[:, 0], points.bounds[:, 1]

    def pick(window: Window, _: np.ndarray, block: np.ndarray | None) -> dict[int, int]:
        down, across = rows - window.row, columns - window.column
        inside = (down >= 0) & (down < window.height) & (across >= 0) & (across < window.width)
        if block is None:
            return {}
        values = block[0][down[inside], across[inside]]
        found = zip(np.flatnonzero(inside).tolist(), values.tolist())
        return {part: int(value) for part, value in found if not np.isnan(value)}

    runner = BlockRunner.sized(mapped.raster.grid, 4, execution)
    blocks = runner.collect(pick, [points, mapped.pixels], feedback)
    return {part: value for block in blocks for part, value in block.items()}
