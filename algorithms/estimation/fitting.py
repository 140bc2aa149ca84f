"""Fitting an estimator to the stands' mean features, in folds that lie apart on the ground."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..feedback import Feedback
from ..imagery.image import Image
from ..learning.familiarity import fit_familiarity
from ..learning.kernels import rbf_kernel
from ..learning.kmeans import kmeans, squared_distances
from ..learning.learner import Examples
from ..learning.model_input import FeatureStack, TrainedBands, usable_features
from ..learning.ridge import RidgeLearner, kernel_basis
from ..raster.area import metres_a_pixel
from ..raster.blocks import BlockRunner
from ..raster.grid import Window
from ..raster.sampling import lowest_in_groups, pixel_priority, sample_image
from ..running.products import matmul
from ..running.threads import Execution
from ..translation import tr
from ..validation.folds import grouped_folds, numbered_groups
from ..validation.regression import (
    ErrorClaim,
    Quantities,
    measured_examples,
    nearest_shares,
    regress,
    share_spread,
)
from ..vectors.burning import place_labels
from ..vectors.features import Features
from ..vectors.zones import gather_by_feature
from .model import GAMMA, Estimator, PixelScaling
from .records import StandRecords
from .settings import EstimatorSettings

# The method's constants, which docs/stands.md gives with the data that they were tried on.
_LANDMARKS, _SCALING_PIXELS, _LINEAR_WEIGHT = 256, 12, 0.3
_CLUSTERS, _FOLDS = 20, 5
_LEARNER = RidgeLearner(tuple(np.logspace(-5, 1, 13).tolist()), by_mean=True)
_LEAST_STANDS = 10
# Beyond so many values in all, a stand's mean comes from a random part of its pixels.
_MOST_VALUES = 40_000_000
_CHUNK, _IMAGE_SAMPLE = 8192, 5000


@dataclass(frozen=True, eq=False)
class StandFit:
    """The arrays are (stands, quantities), with NaN where a stand was not used for one.

    `held_out` comes from the other folds. `left_out` comes from all other stands, and so knows the
    stand's neighbours. `pixels` counts those behind each stand.
    """

    model: Estimator
    recorded: np.ndarray
    held_out: np.ndarray
    left_out: np.ndarray
    pixels: np.ndarray


@dataclass(frozen=True, eq=False)
class StandPixels:
    """(pixels, features) `values`, stand by stand, and in random order within each.

    `stands` are positions in the layer, and `owners` are positions among `stands`.
    """

    stack: FeatureStack
    stands: np.ndarray
    owners: np.ndarray
    values: np.ndarray
    centres: np.ndarray


def fit_stands(
    image: Image,
    stack: FeatureStack,
    stands: Features,
    records: StandRecords,
    settings: EstimatorSettings,
    feedback: Feedback,
    execution: Execution,
) -> StandFit:
    """Raises InputError if too few stands on the image have one of the values."""
    found = stand_pixels(stack, stands, records, settings.seed, feedback.part(0, 0.5), execution)
    stated = numbered_groups(stands.column(settings.group_field)) if settings.group_field else None
    groups = np.arange(len(found.stands)) if stated is None else stated[found.stands]
    folds = _folds(found.centres, groups, settings.seed)
    recorded = np.full(records.values.shape, np.nan)
    recorded[found.stands] = records.values[found.stands]
    count = len(records.species)
    parts = [
        *([list(range(count))] if count else []),
        *([count + at] for at in range(len(records.fields))),
    ]
    names = [*records.species, *records.fields]
    for columns in parts:
        _check_enough(
            recorded[found.stands][:, columns],
            folds,
            names[columns[0]] if columns[0] >= count else "",
            stands,
        )

    generator = np.random.default_rng(settings.seed)
    few = generator.permutation(
        lowest_in_groups(found.owners, np.arange(len(found.owners)), _SCALING_PIXELS)
    )
    scaling = PixelScaling.of(found.values[few].T)
    landmarks = _landmarks(scaling.apply(found.values[few].T).T)
    basis = kernel_basis(np.exp(-GAMMA * squared_distances(*[landmarks.astype(np.float64)] * 2)))
    kernel, scaled = _mean_features(found, scaling, landmarks, feedback.part(0.5, 0.8))
    features = np.hstack([matmul(kernel, basis), _LINEAR_WEIGHT * scaled])

    held_out, left_out = np.full((2, *recorded.shape), np.nan)
    fits, claims = [], []
    for columns in feedback.each(parts):
        measured = recorded[found.stands][:, columns]
        examples = measured_examples(features, measured, groups, folds).take(
            ~np.isnan(measured[:, 0])
        )
        fits.append(fit := regress(_LEARNER, examples, feedback.part(0.8, 0.8)))
        alone = _LEARNER.left_out(examples.values, examples.classes, fit.variant)
        own, alone = (
            _possible(raw, examples.classes, columns[0] < count) for raw in (fit.held_out, alone)
        )
        spread = share_spread(own) if columns[0] < count else np.ones_like(own)
        claims += [
            ErrorClaim.of(names[at], examples, n, own[:, n], spread[:, n])
            for n, at in enumerate(columns)
        ]
        place = np.ix_(found.stands[~np.isnan(measured[:, 0])], columns)
        held_out[place], left_out[place] = own, alone

    weights = np.hstack([fit.weights for fit in fits])
    arrays = (
        matmul(basis, weights[: basis.shape[1]]).T,
        _LINEAR_WEIGHT * weights[basis.shape[1] :].T,
        np.concatenate([fit.intercepts for fit in fits]),
    )
    of_kernel, linear, intercepts = (np.ascontiguousarray(each, np.float32) for each in arrays)
    model = Estimator(
        inputs=_inputs(image, found, few, folds, settings.seed, feedback.part(0.9, 1), execution),
        scaling=scaling,
        landmarks=landmarks,
        weights=of_kernel,
        linear=linear,
        intercepts=intercepts,
        quantities=Quantities(tuple(claims[:count]), tuple(claims[count:])),
        simulated=image.simulated,
    )
    pixels = np.bincount(found.stands[found.owners], minlength=len(recorded))
    return StandFit(model, recorded, held_out, left_out, pixels)


def stand_pixels(
    stack: FeatureStack,
    stands: Features,
    records: StandRecords,
    seed: int,
    feedback: Feedback,
    execution: Execution,
) -> StandPixels:
    listed = np.flatnonzero(~np.isnan(records.values).all(axis=1))
    if unlisted := len(stands.geometries) - len(listed):
        feedback.info(
            tr(
                "{count:,} of the {total:,} stands have no value in the chosen fields, and were "
                "left out.",
                count=unlisted,
                total=len(stands.geometries),
            )
        )
    if not len(listed):
        _check_count(0, "", stands)
    own = replace(stands, geometries=tuple(stands.geometries[at] for at in listed)).of_one_class()
    labels = place_labels(own, stack.raster, feedback)
    most = max(_SCALING_PIXELS, _MOST_VALUES // (len(stack.bands) + 6) // len(listed))

    def pick(window: Window, owners: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, ...]:
        rows, columns = np.nonzero((owners >= 0) & ~np.isnan(values).all(axis=0))
        priority = pixel_priority(rows + window.row, columns + window.column, seed)
        kept = lowest_in_groups(owners[rows, columns], priority, most)
        rows, columns = rows[kept], columns[kept]
        places = np.column_stack([rows + window.row, columns + window.column]).astype(np.float32)
        return owners[rows, columns], priority[kept], places, values[:, rows, columns].T

    runner = BlockRunner.sized(labels.grid, len(stack.bands), execution)
    gathered = gather_by_feature(labels, stack, pick, runner, feedback)
    if not gathered or not len(gathered[0]):
        raise InputError(
            tr(
                "{raster} has no data under the features of {features}. Check that they lie on "
                "the image and not on its nodata.",
                raster=stack.raster.name,
                features=stands.name,
            )
        )
    kept = lowest_in_groups(gathered[0], gathered[1], most)
    owners, _, places, values = (each[kept] for each in gathered)
    stack, bands, complete = usable_features(stack, values, np.isnan(values).mean(axis=0), feedback)
    present, owners = np.unique(owners[complete], return_inverse=True)
    if empty := len(set(labels.features.tolist())) - len(present):
        feedback.warn(
            tr(
                "{count:,} stands lie where {raster} has no data in some band, and were left out.",
                count=empty,
                raster=stack.raster.name,
            )
        )
    centres = np.column_stack([np.bincount(owners, own) for own in places[complete].T])
    metres = np.array((metres_a_pixel(labels.grid) or (1, 1))[::-1])
    centres = centres / np.bincount(owners)[:, None] * metres
    return StandPixels(stack, listed[present], owners, values[complete][:, bands], centres)


def _folds(centres: np.ndarray, groups: np.ndarray, seed: int) -> np.ndarray:
    """Clusters of neighbouring groups are dealt to folds of about equal size."""
    which = np.unique(groups, return_inverse=True)[1]
    middles = (
        np.column_stack([np.bincount(which, own) for own in centres.T])
        / np.bincount(which)[:, None]
    )
    middles -= middles.mean(axis=0)
    clusters = squared_distances(
        middles, kmeans(middles, _CLUSTERS, seed).astype(np.float64)
    ).argmin(axis=1)
    return grouped_folds(np.zeros_like(which), clusters[which], np.ones(len(which)), _FOLDS, seed)


def _check_count(count: int, name: str, stands: Features) -> None:
    if count < _LEAST_STANDS:
        raise InputError(
            tr(
                "Only {count} features of {stands} on the image have a value for {name}, and at "
                "least {least} are needed. Add stands or plots, or choose other fields.",
                count=count,
                stands=stands.name,
                name=f"“{name}”" if name else tr("the chosen fields"),
                least=_LEAST_STANDS,
            )
        )


def _check_enough(measured: np.ndarray, folds: np.ndarray, name: str, stands: Features) -> None:
    """`name` is empty for the shares."""
    known = ~np.isnan(measured[:, 0])
    _check_count(int(known.sum()), name, stands)
    if len(np.unique(folds[known])) < 2:
        raise InputError(
            tr(
                "The features of {stands} all lie in one place or belong to one group, so none can "
                "be held out to test the estimates. Add others, or choose another GROUP_FIELD.",
                stands=stands.name,
            )
        )
    if not np.ptp(measured[known], axis=0).any():
        raise InputError(
            tr(
                "{name} is the same in all features of {stands}, so there is nothing to learn.",
                name=f"“{name}”" if name else tr("The composition"),
                stands=stands.name,
            )
        )


def _landmarks(points: np.ndarray) -> np.ndarray:
    """The first different ones of some (pixels, features), which come in random order."""
    some = points[: 50 * _LANDMARKS]
    firsts = np.sort(np.unique(some, axis=0, return_index=True)[1])
    return np.ascontiguousarray(some[firsts[:_LANDMARKS]])


def _mean_features(
    found: StandPixels, scaling: PixelScaling, landmarks: np.ndarray, feedback: Feedback
) -> Sequence[np.ndarray]:
    """Each stand's mean kernel value at each landmark, and its mean z."""
    sums = np.zeros((len(found.stands), sum(landmarks.shape)))
    for start in range(0, len(found.owners), _CHUNK):
        feedback.progress(start / len(found.owners))
        scaled = scaling.apply(found.values[start : start + _CHUNK].T)
        features = np.vstack([rbf_kernel(scaled.T, landmarks, GAMMA), scaled])
        owners, firsts = np.unique(found.owners[start : start + _CHUNK], return_index=True)
        sums[owners] += np.add.reduceat(features, firsts, axis=1).T
    return np.hsplit(sums / np.bincount(found.owners)[:, None], [len(landmarks)])


def _possible(raw: np.ndarray, measured: np.ndarray, are_shares: bool) -> np.ndarray:
    if are_shares:
        return nearest_shares(raw.T).T
    return np.asarray(np.maximum(raw, 0)) if measured.min() >= 0 else raw


def _inputs(
    image: Image,
    found: StandPixels,
    few: np.ndarray,
    folds: np.ndarray,
    seed: int,
    feedback: Feedback,
    execution: Execution,
) -> TrainedBands:
    """`few` are the positions of some pixels of every stand, in random order."""
    few = few[:_IMAGE_SAMPLE]
    owners = found.owners[few]
    pixels = Examples(
        found.values[few], np.zeros_like(owners), owners, folds[owners], np.ones(len(few)), 1
    )
    sample = sample_image(found.stack, _IMAGE_SAMPLE, feedback, execution, seed)
    sample = sample[:, ~np.isnan(sample).any(axis=0)]
    sample = sample if sample.size else pixels.values.T
    return TrainedBands.of(image, found.stack, sample, fit_familiarity(pixels, seed))
