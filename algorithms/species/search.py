"""Choosing the scaling, C and gamma by validation on held-out groups.

Among a few dozen polygons, the best score is mostly chance. So the usual recipe stays unless
another is surely better.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ..feedback import Feedback
from ..learning.svm import from_solver, kernel_matrix, sample_weights, solve
from ..running.threads import Execution, map_tasks
from ..validation.evidence import steady_choice
from .classifier import Classifier, PixelRecipe, fit_projection
from .fitting import fit_classifier
from .settings import TrainingSettings
from .training_data import TrainingSet

# The usual gamma and C of each scaling, the usual scaling first. Correlated bands need a tight fit.
_USUAL = {"whitened": (0.25, 10.0), "standard": (0.5, 100.0), "components": (0.5, 10.0)}
# Other settings that are tried, as factors on gamma and C.
_FACTORS = ((0.25, 1), (4, 1), (16, 1), (1, 0.1), (1, 10))
_PAPER_GRID = tuple(product((0.125, 0.5, 2.0, 8.0), (1.0, 10.0, 100.0)))
_CERTAINTY = 0.975


@dataclass(frozen=True, eq=False)
class Search:
    """`correct` tells which of the held-out `samples` each recipe had right.

    `starts` are the kinds of feature, the usual one first. With `takes_best`, as in the paper, the
    highest score wins however small its lead.
    """

    samples: TrainingSet
    correct: Mapping[PixelRecipe, np.ndarray]
    starts: tuple[PixelRecipe, ...]
    takes_best: bool = False

    @property
    def folds(self) -> tuple[int, ...]:
        return tuple(np.unique(self.samples.folds).tolist())

    def accuracy(self, recipe: PixelRecipe) -> float:
        return float(self.correct[recipe].mean())

    def best(self, without_fold: int | None = None) -> PixelRecipe:
        """The best C and gamma for the best kind of feature."""
        counted = self.samples.folds != without_fold
        groups = self.samples.groups[counted]
        correct = {recipe: right[counted] for recipe, right in self.correct.items()}
        leader = steady_choice({each: correct[each] for each in self.starts}, groups, _CERTAINTY)
        alike = {
            recipe: right
            for recipe, right in correct.items()
            if (recipe.median, recipe.scaling) == (leader.median, leader.scaling)
        }
        if self.takes_best:
            return max(alike, key=lambda recipe: int(alike[recipe].sum()))
        return steady_choice(alike, groups, _CERTAINTY)


def search_recipes(
    samples: TrainingSet, settings: TrainingSettings, feedback: Feedback, execution: Execution
) -> Search:
    """Compare the kinds of feature, then try other values of C and gamma on the best."""
    starts = _starting_recipes(settings)
    tested = samples.take(np.isin(samples.folds, samples.testable_folds))
    correct = _validate(starts, samples, settings, feedback.part(0, 0.4), execution)
    search = Search(tested, correct, starts, takes_best=settings.features == "paper")
    others = [each for each in _variants(search.best(), settings) if each not in correct]
    more = _validate(others, samples, settings, feedback.part(0.4, 1), execution)
    return replace(search, correct={**correct, **more})


def _starting_recipes(settings: TrainingSettings) -> tuple[PixelRecipe, ...]:
    # The filter would win any comparison of single pixels, but the window then gains as much.
    is_paper = settings.features == "paper"
    median = settings.median_filter == "yes" or (settings.median_filter == "auto" and is_paper)
    if settings.classifier == "forest":
        return (PixelRecipe(median, "none", 0.0, 0.0),)
    scalings = {"auto": tuple(_USUAL), "paper": ("components",)}.get(settings.features)
    return tuple(
        PixelRecipe(median, name, settings.gamma or _USUAL[name][0], settings.c or _USUAL[name][1])
        for name in scalings or (settings.features,)
    )


def _variants(leader: PixelRecipe, settings: TrainingSettings) -> list[PixelRecipe]:
    if settings.classifier == "forest":
        return []
    nearby = [(leader.gamma * on_gamma, leader.c * on_c) for on_gamma, on_c in _FACTORS]
    variants = (
        replace(leader, gamma=settings.gamma or gamma, c=settings.c or c)
        for gamma, c in (_PAPER_GRID if settings.features == "paper" else nearby)
    )
    return list(dict.fromkeys(variants))


def _validate(
    recipes: Sequence[PixelRecipe],
    samples: TrainingSet,
    settings: TrainingSettings,
    feedback: Feedback,
    execution: Execution,
) -> dict[PixelRecipe, np.ndarray]:
    # Recipes that differ only in C share a kernel matrix.
    sharing: dict[PixelRecipe, list[PixelRecipe]] = {}
    for recipe in recipes:
        sharing.setdefault(replace(recipe, c=0), []).append(recipe)

    def predict(task: tuple[list[PixelRecipe], int]) -> list[np.ndarray]:
        alike, fold = task
        seen, held_out = samples.take(samples.folds != fold), samples.take(samples.folds == fold)
        if settings.classifier == "forest":
            model = fit_classifier(seen, alike[0], settings, feedback.part(0, 0))
            return [model.predict(held_out)]
        return _predict_by_svms(alike, seen, held_out, settings, feedback)

    folds = samples.testable_folds
    tasks = list(product(sharing.values(), folds))
    found = {recipe: np.full(len(samples.classes), -1) for recipe in recipes}
    for (alike, fold), results in zip(tasks, map_tasks(predict, tasks, feedback, execution)):
        for recipe, classes in zip(alike, results):
            found[recipe][samples.folds == fold] = classes
    tested = np.isin(samples.folds, folds)
    return {recipe: (classes == samples.classes)[tested] for recipe, classes in found.items()}


def _predict_by_svms(
    alike: Sequence[PixelRecipe],
    seen: TrainingSet,
    held_out: TrainingSet,
    settings: TrainingSettings,
    feedback: Feedback,
) -> list[np.ndarray]:
    first = alike[0]
    bands = seen.bands(first.median)
    projection = fit_projection(bands, seen.classes, first.scaling, settings.components)
    features = projection(bands.T).T
    kernel = kernel_matrix(features, first.gamma)
    weights = sample_weights(seen.classes, settings.weighs_classes_equally)
    results = []
    for recipe in feedback.each(alike):
        solver = solve(kernel, seen.classes, weights, recipe.c)
        svm = from_solver(solver, features[solver.support_], recipe.gamma)
        found, _ = Classifier(recipe, projection, svm).predict(held_out.bands(first.median).T)
        results.append(solver.classes_[found])
    return results
