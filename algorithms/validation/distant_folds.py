"""Folds whose held-out labels are as far from the training labels as the map's pixels are.

After Linnenbrink et al. (2024), kNNDM: the labels are gathered in ever fewer clusters, which are
held out whole, and the clustering whose distances are most like the map's is taken.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial import cKDTree

from ..labels.samples import Samples
from ..raster.sampling import ImageSample
from ..vectors.burning import NO_LABEL, GridLabels
from .folds import SpatialFolds, class_shares, grouped_folds

_MOST_LINKED = 1500
_MOST_POINTS = 4000
_CLUSTERINGS = 12
_QUANTILES = np.linspace(0.025, 0.975, 20)
# Labels that are too near flatter the model, which is worse than labels that are too far.
_COST_OF_TOO_NEAR = 3
# Larger clusters leave each model less to learn from, so they must fit clearly better.
_LEAST_IMPROVEMENT = 0.9
# A class is not validated fairly by a model that has lost more of it than this.
_LARGEST_SHARE_HELD_OUT = 0.5
# Judgements: a class that covers this much of the map must be tested at this share of the distance
# at which it is mapped.
_LEAST_SHARE_OF_MAP, _LEAST_SHARE_OF_DISTANCE = 0.05, 0.25


@dataclass(frozen=True)
class Distances:
    """Median distances in pixels to the nearest training label."""

    of_map: float
    of_held_out: float


def distant_folds(
    folds: SpatialFolds, labels: GridLabels, samples: Samples, image: ImageSample
) -> tuple[SpatialFolds, Distances | None]:
    """`folds` hold out single features, and stay where no clustering does better."""
    labelled = np.column_stack([samples.rows, samples.columns])
    unlabelled = image.positions[unlabelled_in(image, labels)]
    unlabelled = unlabelled[:: max(1, len(unlabelled) // _MOST_POINTS)]
    if not len(unlabelled):
        return folds, None
    wanted = np.quantile(cKDTree(labelled).query(unlabelled)[0], _QUANTILES)
    thinned = samples.take(np.arange(0, len(labelled), -(-len(labelled) // _MOST_POINTS)))
    best, distances, least = folds, None, np.inf
    for candidate in _candidates(folds, labels, samples):
        found = _held_out_distances(candidate, samples, thinned)
        if not len(found):
            continue
        # As ratios, since likeness falls off fastest over the first few pixels.
        further = np.log1p(np.quantile(found, _QUANTILES)) - np.log1p(wanted)
        mismatch = np.maximum(further, -_COST_OF_TOO_NEAR * further).mean()
        if mismatch < _LEAST_IMPROVEMENT * least:
            best, least = candidate, mismatch
            distances = Distances(float(np.median(wanted)), float(np.median(found)))
    return best, distances


def unlabelled_in(image: ImageSample, labels: GridLabels) -> np.ndarray:
    """The labels' own pixels need no model, so their distance of nothing does not count."""
    keep = np.ones(len(image.positions), bool)
    for block in image.blocks:
        if (parts := labels.read(block)) is not None:
            within = image.positions - (block.row, block.column)
            inside = ((within >= 0) & (within < block.shape)).all(axis=1)
            keep[inside] = parts[within[inside, 0], within[inside, 1]] == NO_LABEL
    return keep


def _held_out_distances(folds: SpatialFolds, samples: Samples, asked: Samples) -> np.ndarray:
    fold_of = folds.of_pixels(samples.parts, samples.rows, samples.columns)
    asked_fold = folds.of_pixels(asked.parts, asked.rows, asked.columns)
    positions = np.column_stack([samples.rows, samples.columns])
    asked_positions = np.column_stack([asked.rows, asked.columns])
    found = [
        cKDTree(positions[fold_of != fold]).query(asked_positions[asked_fold == fold])[0]
        for fold in np.unique(asked_fold[asked_fold >= 0])
        if (fold_of != fold).any()
    ]
    return np.concatenate([np.empty(0), *found])


def _candidates(
    folds: SpatialFolds, labels: GridLabels, samples: Samples
) -> Iterator[SpatialFolds]:
    yield folds
    places, place_of = _places(folds, labels)
    if len(places) <= folds.count:
        return
    tree = linkage(places, "ward")
    sizes = np.bincount(samples.parts, minlength=len(place_of))
    counts = np.geomspace(folds.count, len(places), _CLUSTERINGS).astype(np.int64)[:-1]
    for count in np.unique(counts)[::-1]:
        clusters = fcluster(tree, count, "maxclust")[place_of] - 1
        of_part = grouped_folds(labels.classes, clusters, sizes, folds.count, seed=0)
        loads = class_shares(of_part, labels.classes, sizes)
        crowded = loads.max(axis=0) > _LARGEST_SHARE_HELD_OUT
        crowded[list(folds.divided)] = True
        # A group that holds several classes goes back whole.
        stays = np.isin(folds.groups, folds.groups[crowded[labels.classes]])
        yield replace(folds, of_part=np.where(stays, folds.of_part, of_part))


def _places(folds: SpatialFolds, labels: GridLabels) -> tuple[np.ndarray, np.ndarray]:
    """The middles of the groups, merged where they are very many, and each part's among them."""
    group_of = np.unique(folds.groups, return_inverse=True)[1]
    middles = (labels.bounds[:, :2] + labels.bounds[:, 2:]) / 2
    sums = np.column_stack([np.bincount(group_of, axis) for axis in middles.T])
    centres, cell = sums / np.bincount(group_of)[:, None], 1.0
    while True:
        places, place_of = np.unique(np.round(centres / cell), axis=0, return_inverse=True)
        if len(places) <= _MOST_LINKED:
            return places, place_of.ravel()[group_of]
        cell *= 1.5


def classes_tested_too_near(
    samples: Samples, classes: np.ndarray, folds: np.ndarray, places: np.ndarray, mapped: np.ndarray
) -> list[int]:
    """The classes that are mapped far further from their labels than they could be tested.

    `classes` and `folds` are the samples'. `mapped` are the classes at the (n, 2) `places`.
    """
    positions, found = np.column_stack([samples.rows, samples.columns]), []
    for label in np.unique(classes).tolist():
        own, own_folds, used = positions[classes == label], folds[classes == label], mapped == label
        if used.mean() < _LEAST_SHARE_OF_MAP or not np.ptp(own_folds):
            continue
        tested = [
            cKDTree(own[own_folds != fold]).query(own[own_folds == fold])[0]
            for fold in np.unique(own_folds)
        ]
        in_use = cKDTree(own).query(places[used])[0]
        if np.median(np.concatenate(tested)) < _LEAST_SHARE_OF_DISTANCE * np.median(in_use):
            found.append(label)
    return found
