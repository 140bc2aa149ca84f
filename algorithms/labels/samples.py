"""A balanced random sample of the labelled pixels of an image."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields

import numpy as np

from ..feedback import Feedback
from ..raster.blocks import BlockRunner
from ..raster.grid import Window, without_halo
from ..raster.sampling import BandSource, lowest_in_groups, pixel_priority
from ..running.threads import Execution
from ..vectors.burning import CONFLICT, GridLabels, warn_of_conflicts

# Given a block with its halo and positions in it, returns (pixels, ...) values to keep.
Describe = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class Samples:
    """One row for each pixel. Among a class, a lower `priority` is drawn first."""

    values: np.ndarray
    parts: np.ndarray
    rows: np.ndarray
    columns: np.ndarray
    priority: np.ndarray

    def take(self, chosen: np.ndarray) -> Samples:
        return Samples(*(getattr(self, field.name)[chosen] for field in fields(self)))

    @classmethod
    def joined(cls, pieces: Sequence[Samples]) -> Samples:
        return cls(*(np.concatenate([getattr(p, f.name) for p in pieces]) for f in fields(cls)))


@dataclass(frozen=True, eq=False)
class LabelCensus:
    """Counts of labelled pixels that have any data: in each part, and missing in each band."""

    by_part: np.ndarray
    missing_by_band: np.ndarray


def sample_labels(
    pixels: BandSource,
    labels: GridLabels,
    per_class: int,
    describe: Describe,
    halo: int,
    seed: int,
    feedback: Feedback,
    execution: Execution,
) -> tuple[Samples | None, LabelCensus]:
    """Draw up to `per_class` pixels of each class, those with the fewest missing bands first."""
    census = LabelCensus(
        np.zeros(len(labels.classes), np.int64), np.zeros(len(pixels.bands), np.int64)
    )
    kept: list[Samples] = []
    conflicts = 0

    def draw(window: Window, parts: np.ndarray, values: np.ndarray | None) -> tuple | None:
        if values is None:
            return None
        parts = without_halo(parts, halo)
        missing = np.isnan(without_halo(values, halo))
        gaps = missing.sum(axis=0)
        rows, columns = np.nonzero((parts >= 0) & (gaps < len(values)))
        found = parts[rows, columns]
        priority = pixel_priority(rows + window.row, columns + window.column, seed)
        priority = priority >> np.uint64(16) | gaps[rows, columns].astype(np.uint64) << np.uint64(
            48
        )
        chosen = lowest_in_groups(labels.classes[found], priority, per_class)
        samples = Samples(
            describe(values, rows[chosen] + halo, columns[chosen] + halo),
            found[chosen],
            rows[chosen] + window.row,
            columns[chosen] + window.column,
            priority[chosen],
        )
        return samples, found, missing[:, rows, columns].sum(axis=1), (parts == CONFLICT).sum()

    def merge(_: Window, result: tuple) -> None:
        nonlocal conflicts
        samples, found, missing, overlapping = result
        census.by_part[:] += np.bincount(found, minlength=len(labels.classes))
        census.missing_by_band[:] += missing
        conflicts += int(overlapping)
        both = Samples.joined([*kept, samples])
        kept[:] = [
            both.take(lowest_in_groups(labels.classes[both.parts], both.priority, per_class))
        ]

    runner = BlockRunner.sized(pixels.raster.grid, len(pixels.bands), execution)
    runner.scan(draw, [labels, pixels], merge, feedback, halo)
    warn_of_conflicts(conflicts, labels.name, feedback)
    return (kept[0] if census.by_part.any() else None), census
