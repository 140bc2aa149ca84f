"""Validating each refinement on patches of the image around held-out labels."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..feedback import Feedback
from ..raster.blocks import BlockRunner
from ..raster.grid import Window, without_halo
from ..running.chunks import complete_pixels
from ..running.packages import require
from ..running.threads import Execution
from ..validation.evidence import steady_choice
from .classifier import Classifier
from .clustering import ClusterSpace, Mixture
from .fitting import Models
from .median import median_3x3
from .refinement import ClassMap, ConfidenceCurve, Refinement, settle, smooth
from .segment_rules import Decisions, rule_of
from .segments import label_pieces
from .training_data import TrainingData

_CELL = 64
# The ground around a patch that its windows and segments see.
_MARGIN = 10
# Multiply-adds to spend on predicting patches, and the fewest pixels to predict.
_WORK = 4e11
_REFINING_WORK = 300_000
_LEAST_PIXELS = 300_000
_MOST_PATCHES = 1500
# A wrong size of window costs little. Segments cost time, and can spill over a stand's edge.
_WINDOW_CERTAINTY, _SEGMENT_CERTAINTY = 0.8, 0.995
_CALIBRATION_BINS = 12


@dataclass(frozen=True)
class Patch(Window):
    fold: int


@dataclass(frozen=True, eq=False)
class RefinementTrial:
    """Held-out pixels. `mapped` and `support` have a row for each of `refinements`."""

    refinements: tuple[Refinement, ...]
    reference: np.ndarray
    folds: np.ndarray
    groups: np.ndarray
    mapped: np.ndarray
    support: np.ndarray

    def correct(self, refinement: Refinement) -> np.ndarray:
        return np.asarray(self.mapped[self.refinements.index(refinement)] == self.reference)

    def best(self, among: Sequence[Refinement], without_fold: int | None = None) -> Refinement:
        """The first, unless another is surely better."""
        counted = self.folds != without_fold
        groups = self.groups[counted]
        correct = {each: self.correct(each)[counted] for each in among}
        windows = {each: right for each, right in correct.items() if not each.clustering}
        if not windows:
            return steady_choice(correct, groups, _WINDOW_CERTAINTY)
        window = steady_choice(windows, groups, _WINDOW_CERTAINTY)
        segments = {each: right for each, right in correct.items() if each.clustering}
        return steady_choice({window: correct[window], **segments}, groups, _SEGMENT_CERTAINTY)

    def mapped_fairly(self, among: Sequence[Refinement]) -> np.ndarray:
        """Each fold's classes under the refinement that the other folds chose."""
        mapped = np.empty_like(self.reference)
        for fold in np.unique(self.folds):
            row = self.refinements.index(self.best(among, fold))
            mapped[self.folds == fold] = self.mapped[row, self.folds == fold]
        return mapped

    def calibration(self, refinement: Refinement) -> ConfidenceCurve:
        support = self.support[self.refinements.index(refinement)]
        edges = np.unique(np.quantile(support, np.linspace(0, 1, _CALIBRATION_BINS + 1) ** 2))
        bins = np.unique(np.searchsorted(edges[1:-1], support, "right"), return_inverse=True)[1]
        sizes = np.bincount(bins)
        # Half a pixel right and half a pixel wrong keep a small bin from claiming certainty.
        shares = (np.bincount(bins, self.correct(refinement)) + 0.5) / (sizes + 1)
        rising = require("sklearn.isotonic").isotonic_regression(shares, sample_weight=sizes * 1.0)
        levels = np.bincount(bins, support) / sizes
        # Less support than any held-out pixel had means less confidence too.
        return ConfidenceCurve((-1.0, *levels.round(2).tolist()), (0.0, *rising.round(4).tolist()))


def choose_patches(data: TrainingData, model: Classifier, seed: int) -> list[Patch]:
    """A patch for each fold's labels in each cell or, where that is too much work, a sample."""
    labels, samples, sample_folds = data.labels, data.samples, data.examples.folds
    cells = np.column_stack([samples.rows // _CELL, samples.columns // _CELL, sample_folds])
    boxes: dict[tuple[int, ...], Window] = {}
    classes: dict[tuple[int, ...], set[int]] = {}
    for *key, part in np.unique(np.column_stack([cells, samples.parts]), axis=0).tolist():
        top, left, bottom, right = labels.bounds[part].tolist()
        cell = Window(key[0] * _CELL, key[1] * _CELL, _CELL, _CELL)
        box = cell.intersection(Window(top, left, bottom - top, right - left)) or cell
        boxes[tuple(key)] = box.union(boxes.get(tuple(key), box))
        classes.setdefault(tuple(key), set()).add(int(labels.classes[part]))

    keys = [key for key in boxes if key[2] >= 0]
    budget = max(_LEAST_PIXELS, _WORK / (model.predictor.work + _REFINING_WORK))
    chosen: list[tuple[int, ...]] = []
    covered: set[int] = set()
    for key in (keys[index] for index in np.random.default_rng(seed).permutation(len(keys))):
        if (budget > 0 and len(chosen) < _MOST_PATCHES) or classes[key] - covered:
            chosen.append(key)
            covered |= classes[key]
            budget -= boxes[key].grown(_MARGIN).size
    return [Patch(boxes[k].row, boxes[k].column, *boxes[k].shape, k[2]) for k in sorted(chosen)]


def try_refinements(
    data: TrainingData,
    patches: Sequence[Patch],
    models: Models,
    space: ClusterSpace,
    mixtures: Mapping[str, Mixture],
    refinements: Sequence[Refinement],
    feedback: Feedback,
    execution: Execution,
) -> RefinementTrial | None:
    pixels, labels, folds = data.pixels, data.labels, data.folds

    def run(patch: Patch, values: np.ndarray) -> tuple[np.ndarray, ...] | None:
        parts = labels.read(patch)
        valid = complete_pixels(without_halo(values, 1))
        if parts is None:
            return None
        rows, columns = np.nonzero((parts >= 0) & without_halo(valid, _MARGIN))
        found = parts[rows, columns]
        held_out = folds.of_pixels(found, rows + patch.row, columns + patch.column) == patch.fold
        if not held_out.any():
            return None
        rows, columns, found = rows[held_out], columns[held_out], found[held_out]
        model = models[patch.fold]
        maps = refine_patch(values, patch, model.classifier, space, mixtures, refinements)
        return (
            labels.classes[found],
            np.full(len(found), patch.fold),
            folds.groups[found].astype(np.int64) * folds.count + patch.fold,
            np.array([model.classes[each.classes[rows, columns]] for each in maps]),
            np.array([each.support[rows, columns] for each in maps]),
        )

    runner = BlockRunner.sized(labels.grid, len(pixels.bands), execution)
    testable = [patch for patch in patches if patch.fold in models]
    results = runner.collect(run, [pixels], feedback, _MARGIN + 1, testable)
    if not results:
        return None
    return RefinementTrial(tuple(refinements), *(np.concatenate(r, axis=-1) for r in zip(*results)))


def refine_patch(
    values: np.ndarray,
    patch: Window,
    classifier: Classifier,
    space: ClusterSpace,
    mixtures: Mapping[str, Mixture],
    refinements: Sequence[Refinement],
) -> list[ClassMap]:
    """The patch under each refinement. `values` has a halo of one more than the margin."""
    median = median_3x3(values)
    bands = median if classifier.recipe.median else without_halo(values, 1)
    valid = complete_pixels(bands)
    pixels = classifier.map_pixels(bands, valid)
    inner = np.pad(np.ones(patch.grown(1).shape, bool), _MARGIN - 1)
    segments = {}
    for name, mixture in mixtures.items():
        pieces = label_pieces(
            mixture.assign(space, median, valid), Window(0, 0, 0, 0), valid.shape[1]
        )
        segments[name] = np.where(np.isin(pieces, pieces[inner]), pieces, 0)

    smoothed = {size: smooth(pixels, size) for size in {each.window for each in refinements}}
    voted: dict[Refinement, np.ndarray] = {}
    maps = []
    for refinement in refinements:
        result, untidied = smoothed[refinement.window], replace(refinement, tidy=False)
        if refinement.clustering and untidied not in voted:
            rule, ids = rule_of(refinement, classifier), segments[refinement.clustering]
            evidence = rule.gather(ids, result.classes, patch, bands)
            voted[untidied] = Decisions.of(rule, evidence).apply(ids, result.classes)
        if refinement.clustering or refinement.tidy:
            classes = without_halo(voted.get(untidied, result.classes), _MARGIN - 1)
            maps.append(settle(result.without_halo(_MARGIN - 1), classes, refinement.tidy))
        else:
            maps.append(result.without_halo(_MARGIN))
    return maps
