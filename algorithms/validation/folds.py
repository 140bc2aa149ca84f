"""Validation folds that keep related samples together."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..labels.samples import Samples
from ..vectors.burning import GridLabels

NEVER_HELD_OUT = -1

# Points, and polygons of a pixel or so, are held out by square blocks of this many pixels.
_POINT_BLOCK = 16
_POINT_SPAN = 2


def grouped_folds(
    classes: np.ndarray, groups: np.ndarray, sizes: np.ndarray, count: int, seed: int
) -> np.ndarray:
    """A fold for each item, such that a group is never split and each class is spread evenly."""
    generator = np.random.default_rng(seed)
    folds = np.empty(len(classes), np.int64)
    overall = np.zeros(count)
    for label in np.unique(classes):
        members = np.flatnonzero(classes == label)
        _, group_of = np.unique(groups[members], return_inverse=True)
        group_sizes = np.bincount(group_of, sizes[members])
        shuffled = generator.permutation(len(group_sizes))
        load = np.zeros(count)
        assigned = np.empty(len(group_sizes), np.int64)
        for group in shuffled[np.argsort(-group_sizes[shuffled], kind="stable")]:
            assigned[group] = np.lexsort((overall, load))[0]
            load[assigned[group]] += group_sizes[group]
            overall[assigned[group]] += group_sizes[group]
        folds[members] = assigned[group_of]
    return folds


@dataclass(frozen=True)
class Strips:
    """A class's only polygon, cut across its longer side."""

    part: int
    by_rows: bool
    edges: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class SpatialFolds:
    """The fold and the group of each labelled part. `divided` classes had only one group."""

    count: int
    of_part: np.ndarray
    groups: np.ndarray
    strips: tuple[Strips, ...]
    divided: tuple[int, ...]

    def of_pixels(self, parts: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        folds = self.of_part[parts]
        for strips in self.strips:
            inside = parts == strips.part
            positions = (rows if strips.by_rows else columns)[inside]
            strip = np.searchsorted(strips.edges, positions, "right")
            folds[inside] = (folds[inside] + strip) % self.count
        return np.asarray(folds)


def spatial_folds(
    labels: GridLabels, sizes: np.ndarray, samples: Samples, count: int, seed: int
) -> SpatialFolds:
    """Hold out whole features, or blocks of points. `sizes` are the parts' pixel counts."""
    top, left, bottom, right = labels.bounds.T
    is_point = (bottom - top <= _POINT_SPAN) & (right - left <= _POINT_SPAN)
    # A sliver of a larger feature stays with it.
    is_point &= ~np.isin(labels.features, labels.features[~is_point])
    blocks = top.astype(np.int64) // _POINT_BLOCK * labels.grid.width + left // _POINT_BLOCK
    groups = np.where(is_point, -1 - blocks, labels.features)

    divided, lone_parts = [], []
    sampled = np.unique(samples.parts)
    for label in np.unique(labels.classes[sampled]):
        parts = sampled[labels.classes[sampled] == label]
        if len(set(groups[parts])) == 1:
            divided.append(int(label))
            groups[parts] = labels.features.max() + 1 + parts
            lone_parts += [int(parts[0])] if len(parts) == 1 else []

    # Parts with no sample weigh little, so that those with one end up in different folds.
    weights = np.where(np.isin(np.arange(len(sizes)), sampled), sizes + 1, 0.5)
    of_part = grouped_folds(labels.classes, groups, weights, count, seed)
    strips = [_strips(part, samples, count) for part in lone_parts]
    of_part[[cut.part for cut in strips if not cut.edges]] = NEVER_HELD_OUT
    return SpatialFolds(count, of_part, groups, tuple(s for s in strips if s.edges), tuple(divided))


def _strips(part: int, samples: Samples, count: int) -> Strips:
    rows, columns = samples.rows[samples.parts == part], samples.columns[samples.parts == part]
    by_rows = bool(np.ptp(rows) >= np.ptp(columns))
    positions = np.sort(rows if by_rows else columns)
    edges = np.unique(positions[np.arange(1, count, dtype=np.int64) * len(positions) // count])
    return Strips(part, by_rows, tuple(int(edge) for edge in edges if edge > positions[0]))
