"""Fitting the classifier, once for each fold and once for the map, and making it compact."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Optional

import numpy as np

from ..feedback import Feedback
from ..learning.forest import fit_forest
from ..learning.svm import Lesson, Svm, fit_svm, landmark_counts, sample_weights
from ..running.threads import Execution, map_tasks
from .classifier import Classifier, PixelRecipe, Predictor, fit_projection
from .settings import TrainingSettings
from .training_data import TrainingSet

# The share of held-out pixels that a compact kernel may cost.
COMPACT_TOLERANCE = 0.005
# A few polygons can be right by luck, so it must also be like the SVM. It may differ on this share
# of the pixels, or on this share of as many as the SVM has wrong.
_USUAL_DISAGREEMENT, _SHARE_OF_ERRORS = 0.03, 0.2

_ONE_THREAD = Execution(workers=1)


@dataclass(frozen=True, eq=False)
class FoldModel:
    """A classifier that did not see one fold; `classes` are the legend positions that it knows."""

    classifier: Classifier
    classes: np.ndarray

    def predict(self, samples: TrainingSet) -> np.ndarray:
        found, _ = self.classifier.predict(samples.bands(self.classifier.recipe.median).T)
        return np.asarray(self.classes[found])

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


def fit_classifier(
    samples: TrainingSet, recipe: PixelRecipe, settings: TrainingSettings, feedback: Feedback
) -> FoldModel:
    known, classes = np.unique(samples.classes, return_inverse=True)
    bands = samples.bands(recipe.median)
    projection = fit_projection(bands, classes, recipe.scaling, settings.components)
    features = np.ascontiguousarray(projection(bands.T).T)
    weights = sample_weights(classes, settings.weighs_classes_equally)
    predictor: Predictor
    if settings.classifier == "forest":
        predictor = fit_forest(features, classes, weights, settings.trees, settings.seed)
    else:
        predictor = fit_svm(
            features, classes, weights, recipe.c, recipe.gamma, feedback, _ONE_THREAD
        )
    return FoldModel(Classifier(recipe, projection, predictor), known)


def fit_models(
    samples: TrainingSet,
    recipes: Mapping[Any, PixelRecipe],
    settings: TrainingSettings,
    feedback: Feedback,
    execution: Execution,
) -> Models:
    """A model without each fold that has a recipe."""
    unheard = replace(feedback, on_progress=lambda _: None)

    def fit(fold: int | None) -> FoldModel:
        seen = samples.take(samples.folds != fold)
        return fit_classifier(seen, recipes[fold], settings, unheard)

    return dict(zip(recipes, map_tasks(fit, list(recipes), feedback, execution)))


def make_compact(
    models: Models, samples: TrainingSet, seed: int, feedback: Feedback, execution: Execution
) -> tuple[Models, Compaction | None]:
    """With the fewest landmarks that do nearly as well on held-out pixels, if any number does."""
    final, folds = models[None].classifier.predictor, [fold for fold in models if fold is not None]
    if not (isinstance(final, Svm) and folds and landmark_counts(final)):
        return models, None

    def each(function: Callable[[int | None], object], chosen: list) -> dict:
        return dict(zip(chosen, map_tasks(function, chosen, feedback.part(0, 0), execution)))

    def held_out_classes(by_fold: Models) -> np.ndarray:
        found = each(lambda f: by_fold[f].predict(samples.take(samples.folds == f)), folds)
        return np.concatenate(list(found.values()))

    lessons = each(lambda f: _lesson(models[f], samples.take(samples.folds != f)), list(models))
    truth = np.concatenate([samples.classes[samples.folds == fold] for fold in folds])
    exact = held_out_classes(models)
    for count in landmark_counts(final):

        def shrunk(fold: int | None, count: int = count) -> FoldModel:
            return models[fold].with_predictor(lessons[fold].compact(count, seed))

        compact = each(shrunk, folds)
        found = held_out_classes(compact)
        result = Compaction(
            vectors=len(final.vectors),
            landmarks=min(count, len(final.vectors)),
            exact_accuracy=float((exact == truth).mean()),
            compact_accuracy=float((found == truth).mean()),
        )
        cost = result.exact_accuracy - result.compact_accuracy
        allowed = max(_USUAL_DISAGREEMENT, _SHARE_OF_ERRORS * (1 - result.exact_accuracy))
        is_alike = (found != exact).mean() <= allowed
        if cost <= COMPACT_TOLERANCE and is_alike:
            return {None: shrunk(None), **compact}, result
    return models, None


def _lesson(model: FoldModel, seen: TrainingSet) -> Lesson:
    classifier = model.classifier
    if not isinstance(classifier.predictor, Svm):
        raise TypeError("Only an SVM can be made compact.")
    features = classifier.projection(seen.bands(classifier.recipe.median).T).T
    return Lesson.of(classifier.predictor, features, np.searchsorted(model.classes, seen.classes))
