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
from ..learning.learner import Examples
from ..running.threads import Execution
from ..validation.crossing import cross_validate_each
from ..validation.evidence import steady_choice
from .classifier import PixelRecipe
from .fitting import FoldModel, RecipeLearner
from .settings import TrainingSettings

# The usual gamma and C of each scaling, the usual scaling first. Correlated bands need a tight fit.
_USUAL = {"whitened": (0.25, 10.0), "standard": (0.5, 100.0), "components": (0.5, 10.0)}
# Whitening learns how the classes vary, which takes many more pixels than bands. With fewer, it
# cost 5 to 23 points on public sets that were cut to five polygons a class.
_USUAL_WITH_FEW = {"standard": (0.5, 10.0)}
_FEWEST_PIXELS_TO_WHITEN, _PIXELS_A_BAND = 50, 3
# Other settings that are tried, as factors on gamma and C.
_FACTORS = ((0.25, 1), (4, 1), (16, 1), (1, 0.1), (1, 10))
_PAPER_GRID = tuple(product((0.125, 0.5, 2.0, 8.0), (1.0, 10.0, 100.0)))
_CERTAINTY = 0.975
# A recipe that is surely better on five folds is nearly always ahead after two.
_FOLDS_OF_A_HEAT = 2
# A fit's time grows with the square of its pixels. On the public sets, fits that only validate lose
# about 0.2 points with so few.
_MOST_A_CLASS_TO_VALIDATE = 800


@dataclass(frozen=True, eq=False)
class Search:
    """`correct` tells which of the held-out `samples` each recipe had right.

    `starts` are the kinds of feature, the usual one first. As a learner, it fits the recipe that
    does best on the folds that it is given.
    """

    samples: Examples
    correct: Mapping[PixelRecipe, np.ndarray]
    starts: tuple[PixelRecipe, ...]
    settings: TrainingSettings

    @property
    def folds(self) -> tuple[int, ...]:
        return tuple(np.unique(self.samples.folds).tolist())

    def accuracy(self, recipe: PixelRecipe) -> float:
        return float(np.average(self.correct[recipe], weights=self.samples.weights))

    def fit(self, examples: Examples, feedback: Feedback) -> FoldModel:
        folds = np.unique(examples.folds)
        recipe = self.best(folds)
        if not set(self.folds) <= set(folds.tolist()):
            examples = examples.thinned(_MOST_A_CLASS_TO_VALIDATE)
        return RecipeLearner(recipe, self.settings).fit(examples, feedback)

    def best(self, folds: Sequence[int] | np.ndarray) -> PixelRecipe:
        """The best C and gamma for the best kind of feature."""
        counted = np.isin(self.samples.folds, folds)
        groups, weights = self.samples.groups[counted], self.samples.weights[counted]
        correct = {recipe: right[counted] for recipe, right in self.correct.items()}
        starts = {each: correct[each] for each in self.starts if each in correct}
        leader = steady_choice(starts, groups, _CERTAINTY, weights)
        alike = {
            recipe: right
            for recipe, right in correct.items()
            if (recipe.median, recipe.scaling) == (leader.median, leader.scaling)
        }
        # In the paper, the highest score wins however small its lead.
        if self.settings.features == "paper":
            return max(alike, key=lambda recipe: int(alike[recipe].sum()))
        return steady_choice(alike, groups, _CERTAINTY, weights)


def search_recipes(
    samples: Examples, settings: TrainingSettings, feedback: Feedback, execution: Execution
) -> Search:
    """Compare the kinds of feature, then try other values of C and gamma on the best."""
    if settings.weighs_classes_equally:
        samples = replace(samples, weights=np.ones(len(samples.classes)))
    starts, folds = _starting_recipes(samples, settings), samples.testable_folds
    search = Search(samples.take(np.isin(samples.folds, folds)), {}, starts, settings)
    search = _raced(search, starts, samples, feedback.part(0, 0.5), execution)
    leader = search.best(folds)
    rivals = [leader, *_variants(leader, settings)]
    return _raced(search, rivals, samples, feedback.part(0.5, 1), execution)


def _starting_recipes(samples: Examples, settings: TrainingSettings) -> tuple[PixelRecipe, ...]:
    # The filter would win any comparison of single pixels, but the window then gains as much.
    is_paper = settings.features == "paper"
    median = settings.median_filter == "yes" or (settings.median_filter == "auto" and is_paper)
    if settings.classifier == "forest":
        return (PixelRecipe(median, "none", 0.0, 0.0),)
    pixels, _, bands = samples.values.shape
    has_few = pixels < max(_FEWEST_PIXELS_TO_WHITEN, _PIXELS_A_BAND * bands)
    usual = _USUAL_WITH_FEW if has_few and settings.features == "auto" else _USUAL
    scalings = {"auto": tuple(usual), "paper": ("components",)}.get(settings.features)
    return tuple(
        PixelRecipe(median, name, settings.gamma or usual[name][0], settings.c or usual[name][1])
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


def _raced(
    search: Search,
    recipes: Sequence[PixelRecipe],
    samples: Examples,
    feedback: Feedback,
    execution: Execution,
) -> Search:
    """With the first recipe, and those that are ahead of it after the first folds."""
    tested, folds, settings = search.samples, search.folds, search.settings
    running = [each for each in dict.fromkeys(recipes) if each not in search.correct]
    correct = {**search.correct, **{each: np.zeros(len(tested.classes), bool) for each in running}}
    heats = (folds[:_FOLDS_OF_A_HEAT], folds[_FOLDS_OF_A_HEAT:])
    for done, heat in enumerate(filter(None, heats)):
        own, learners = np.isin(tested.folds, heat), [RecipeLearner(r, settings) for r in running]
        progress = feedback.part(done / 2, (done + 1) / 2)
        results = cross_validate_each(learners, samples, progress, execution, only=heat)
        for recipe, result in zip(running, results):
            correct[recipe][own] = result.correct
        if not done and heats[1] and settings.features != "paper":
            scores = {r: (correct[r][own] * tested.weights[own]).sum() for r in recipes}
            behind = [r for r in running if r != recipes[0] and scores[r] <= scores[recipes[0]]]
            for recipe in behind:
                running.remove(recipe)
                del correct[recipe]
    return replace(search, correct=correct)
