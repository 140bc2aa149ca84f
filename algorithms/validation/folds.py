"""Validation folds that keep related samples together."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ..labels.legend import class_name
from ..labels.samples import Samples
from ..learning.learner import NEVER_HELD_OUT
from ..vectors.burning import GridLabels

# Points, and polygons of a pixel or so, are held out by square blocks of this many pixels.
_POINT_BLOCK = 16
_POINT_SPAN = 2


def grouped_folds(
    classes: np.ndarray, groups: np.ndarray, sizes: np.ndarray, count: int, seed: int
) -> np.ndarray:
    """A fold for each item, such that a group is never split and each class is spread evenly."""
    group_of = np.unique(groups, return_inverse=True)[1]
    shares = class_shares(group_of, classes, sizes)
    shuffled = np.random.default_rng(seed).permutation(len(shares))
    loads, assigned = np.zeros((count, shares.shape[1])), np.empty(len(shares), np.int64)
    for group in shuffled[np.argsort(-shares.max(axis=1)[shuffled], kind="stable")]:
        overlaps = (loads * shares[group]).sum(axis=1).round(12)
        assigned[group] = np.lexsort((loads.sum(axis=1), overlaps))[0]
        loads[assigned[group]] += shares[group]
    return np.asarray(assigned[group_of])


def class_shares(owners: np.ndarray, classes: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """(owners, classes): the share of each class's size that each owner has."""
    loads = np.zeros((owners.max() + 1, classes.max() + 1))
    np.add.at(loads, (owners, classes), sizes)
    return np.asarray(loads / np.maximum(loads.sum(axis=0), 1e-9))


def numbered_groups(values: Iterable[object]) -> np.ndarray:
    """From each item's value of a field. An item without one is a group of its own."""
    keys = [(class_name(value) or f"\t{at}").casefold() for at, value in enumerate(values)]
    return np.asarray(np.unique(keys, return_inverse=True)[1])


def joined_groups(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Items that share a group in either numbering share one in the result."""
    first, second = (np.unique(each, return_inverse=True)[1] for each in (first, second))
    size = first.max() + second.max() + 2
    links = coo_matrix((np.ones(len(first)), (first, first.max() + 1 + second)), (size, size))
    return np.asarray(connected_components(links, directed=False)[1][first], np.int64)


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
    labels: GridLabels,
    sizes: np.ndarray,
    samples: Samples,
    count: int,
    seed: int,
    stated: np.ndarray | None = None,
) -> SpatialFolds:
    """Hold out whole features, or blocks of points. `sizes` are the parts' pixel counts.

    `stated` numbers the user's own group of each feature.
    """
    top, left, bottom, right = labels.bounds.T
    is_point = (bottom - top <= _POINT_SPAN) & (right - left <= _POINT_SPAN)
    # A sliver of a larger feature stays with it.
    is_point &= ~np.isin(labels.features, labels.features[~is_point])
    blocks = top.astype(np.int64) // _POINT_BLOCK * labels.grid.width + left // _POINT_BLOCK
    groups = np.where(is_point, -1 - blocks, labels.features)
    if stated is not None:
        groups = joined_groups(labels.features, stated[labels.features])

    divided, lone_parts = [], []
    sampled = np.unique(samples.parts)
    for label in np.unique(labels.classes[sampled]):
        parts = sampled[labels.classes[sampled] == label]
        if len(set(groups[parts])) == 1:
            divided.append(int(label))
            groups[parts] = max(groups.max(), 0) + 1 + parts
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
