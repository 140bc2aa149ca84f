"""Fitting the classifier, once for each fold and once for the map, and making it compact."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Optional

import numpy as np

from ..feedback import Feedback
from ..learning.forest import fit_forest
from ..learning.learner import Examples
from ..learning.svm import Lesson, Svm, fit_svm, landmark_counts, sample_weights
from ..running.threads import Execution, map_tasks
from ..validation.crossing import Validation
from .classifier import Classifier, PixelRecipe, Predictor, fit_projection
from .settings import TrainingSettings

# The share of held-out pixels that a compact kernel may cost.
COMPACT_TOLERANCE = 0.005
# A few polygons can be right by luck, so it must also be like the SVM. It may differ on this share
# of the pixels, or on this share of as many as the SVM has wrong.
_USUAL_DISAGREEMENT, _SHARE_OF_ERRORS = 0.03, 0.2


@dataclass(frozen=True, eq=False)
class FoldModel:
    """A classifier that did not see one fold; `classes` are the legend positions that it knows."""

    classifier: Classifier
    classes: np.ndarray
    class_count: int

    def predict(self, values: np.ndarray) -> np.ndarray:
        """For the values of `TrainingData.examples`."""
        found, _ = self.classifier.predict(values[:, int(self.classifier.recipe.median)].T)
        return np.asarray(self.classes[found])

    def scores(self, values: np.ndarray) -> np.ndarray:
        return np.asarray(self.predict(values)[:, None] == np.arange(self.class_count))

    def with_predictor(self, predictor: Predictor) -> FoldModel:
        return replace(self, classifier=replace(self.classifier, predictor=predictor))


# By the fold that each did not see. The model for the map saw all, and is under None.
Models = Mapping[Optional[int], FoldModel]


@dataclass(frozen=True)
class Compaction:
    """How an SVM shrank, and the accuracy of both on the same held-out pixels."""

    vectors: int
    landmarks: int
    exact_accuracy: float
    compact_accuracy: float


@dataclass(frozen=True)
class RecipeLearner:
    recipe: PixelRecipe
    settings: TrainingSettings

    def fit(self, examples: Examples, feedback: Feedback) -> FoldModel:
        recipe, settings = self.recipe, self.settings
        known, classes = np.unique(examples.classes, return_inverse=True)
        bands = examples.values[:, int(recipe.median)]
        projection = fit_projection(bands, classes, recipe.scaling, settings.components)
        features = np.ascontiguousarray(projection(bands.T).T)
        weights = examples.weights / examples.weights.mean()
        if settings.weighs_classes_equally:
            weights = sample_weights(classes, equal_priors=True)
        predictor: Predictor
        if settings.classifier == "forest":
            predictor = fit_forest(features, classes, weights, settings.trees, settings.seed)
        else:
            predictor = fit_svm(features, classes, weights, recipe.c, recipe.gamma, feedback)
        return FoldModel(Classifier(recipe, projection, predictor), known, examples.class_count)


def make_compact(
    fitted: Validation[FoldModel],
    samples: Examples,
    seed: int,
    feedback: Feedback,
    execution: Execution,
) -> tuple[Models, Compaction | None]:
    """With the fewest landmarks that do nearly as well on held-out pixels, if any number does."""
    models, tested = fitted.predictors, fitted.examples
    final, folds = models[None].classifier.predictor, [fold for fold in models if fold is not None]
    if not (isinstance(final, Svm) and folds and landmark_counts(final)):
        return models, None

    def each(function: Callable[[int | None], object], chosen: list) -> dict:
        return dict(zip(chosen, map_tasks(function, chosen, feedback.part(0, 0), execution)))

    lessons = each(lambda f: _lesson(models[f], samples.take(samples.folds != f)), list(models))
    for count in landmark_counts(final):

        def shrunk(fold: int | None, count: int = count) -> FoldModel:
            return models[fold].with_predictor(lessons[fold].compact(count, seed))

        compact = each(shrunk, folds)
        found = replace(fitted, predictors=compact).answers(FoldModel.predict)
        result = Compaction(
            vectors=len(final.vectors),
            landmarks=min(count, len(final.vectors)),
            exact_accuracy=fitted.accuracy,
            compact_accuracy=float(np.average(found == tested.classes, weights=tested.weights)),
        )
        cost = result.exact_accuracy - result.compact_accuracy
        allowed = max(_USUAL_DISAGREEMENT, _SHARE_OF_ERRORS * (1 - result.exact_accuracy))
        is_alike = (found != fitted.found).mean() <= allowed
        if cost <= COMPACT_TOLERANCE and is_alike:
            return {None: shrunk(None), **compact}, result
    return models, None


def _lesson(model: FoldModel, seen: Examples) -> Lesson:
    classifier = model.classifier
    if not isinstance(classifier.predictor, Svm):
        raise TypeError("Only an SVM can be made compact.")
    features = classifier.projection(seen.values[:, int(classifier.recipe.median)].T).T
    return Lesson.of(classifier.predictor, features, np.searchsorted(model.classes, seen.classes))
