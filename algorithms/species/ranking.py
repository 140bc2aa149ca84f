"""Ranking an image's channels by forward selection, and its dates, bands and seasons with them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import ClassVar

import numpy as np

from ..errors import InputError, check_choice
from ..feedback import Feedback
from ..files.outputs import PathLike, staged
from ..imagery.image import open_image
from ..imagery.settings import ImageSettings
from ..learning.discriminant import (
    Discriminant,
    DiscriminantLearner,
    fit_discriminant,
    select_forward,
)
from ..learning.learner import Examples
from ..learning.model_input import training_stack
from ..raster.bands import Band, band_labels
from ..running.packages import require
from ..running.products import single_threaded_blas
from ..running.threads import AUTOMATIC, Execution, map_tasks
from ..translation import tr
from ..validation.crossing import Validation, cross_validate
from ..vectors.features import Features
from ..vectors.writing import check_vector_names, write_vector
from .classifier import PixelRecipe
from .fitting import RecipeLearner
from .ranking_report import Channel, Ranking, ranking_finding, ranking_report
from .settings import CRITERIA, TrainingSettings
from .training_data import gather_training_data

_FOLDS = 4
_SVM_SAMPLES, _SVM_C, _SVM_GAMMA = 1200, 10.0, 0.5
_SEASONS = (
    tr("December to February"),
    tr("March to May"),
    tr("June to August"),
    tr("September to November"),
)


def rank_bands(
    image: PathLike,
    features: Features,
    output: PathLike | None = None,
    *,
    count: int = 60,
    criterion: str = "discriminant",
    samples_per_class: int = 1000,
    seed: int = 0,
    group_field: str = "",
    image_settings: ImageSettings | None = None,
    report: PathLike | None = None,
    feedback: Feedback | None = None,
    execution: Execution = AUTOMATIC,
) -> Ranking:
    feedback = feedback or Feedback()
    check_choice("CRITERION", criterion, CRITERIA)
    check_vector_names(output)
    opened = open_image(image, image_settings, feedback, execution)
    settings = TrainingSettings(samples_per_class, _FOLDS, seed=seed, group_field=group_field)
    with (
        staged([output, report], [*opened.files, features.path]) as staging,
        single_threaded_blas(),
    ):
        stack = training_stack(opened)
        data = gather_training_data(stack, features, settings, feedback.part(0, 0.1), execution)
        samples = data.examples
        if criterion == "svm":
            require("sklearn.svm")
            samples = samples.thinned(max(5, _SVM_SAMPLES // len(data.summary)))
        samples = samples.take(samples.folds >= 0)
        if len(samples.testable_folds) < max(3, len(set(samples.folds))):
            raise InputError(
                tr(
                    "{features} has too few polygons to test the bands on. Add more polygons.",
                    features=features.name,
                )
            )
        # Bands are ranked for all classes alike, however much ground each has.
        even = replace(samples, values=samples.values[:, 0], weights=np.ones(len(samples.classes)))
        judge = _JUDGES[criterion](even, feedback, execution)
        bands = stack.raster.bands
        labels = band_labels(bands)
        channels = [_channel(at + 1, labels[at], bands[at]) for at in data.pixels.bands]
        order, accuracies = judge.rank(min(count, len(channels)))
        of_all = judge.validation(range(len(channels))).claim(
            data.labels.legend.names, judge.doubts
        )
        result = Ranking(
            channels,
            order,
            accuracies,
            by_period=judge.by_group([channel.period for channel in channels]),
            by_season=judge.by_group([channel.season for channel in channels]),
            of_all=of_all.value,
            claim=of_all,
            criterion=criterion,
        )
        if output:
            write_vector(staging.path(output), None, result.table())
        if report:
            ranking_report(result, opened.raster, features, feedback).write(staging.path(report))
        feedback.info(ranking_finding(result))
        feedback.progress(1)
    return result


def _channel(number: int, label: str, band: Band) -> Channel:
    """Without a date, a name such as `spring_B4` may still give the period."""
    if band.date:
        return Channel(
            number, label, band.name, str(band.date), _SEASONS[band.date.month % 12 // 3]
        )
    match = re.fullmatch(r"(.+)[ _](B\d+A?|NDVI)", band.name, re.IGNORECASE)
    return (
        Channel(number, label, match[2], match[1], match[1])
        if match
        else Channel(number, label, label, "", "")
    )


@dataclass(frozen=True, eq=False)
class _Order:
    """Channels in order, with a discriminant of the first 1, 2, ... of them."""

    channels: list[int]
    discriminants: Sequence[Discriminant]

    def scores(self, values: np.ndarray) -> np.ndarray:
        ordered = values[:, self.channels]
        each = (own.scores(ordered[:, :size]) for size, own in enumerate(self.discriminants, 1))
        return np.stack([scores.astype(np.float32) for scores in each], axis=1)


@dataclass(frozen=True)
class _ForwardSelection:
    count: int

    def fit(self, examples: Examples, feedback: Feedback) -> _Order:
        values, classes = examples.values, examples.classes
        steps = select_forward(values, classes, examples.folds, feedback)
        order = [at for at, _ in islice(steps, self.count)]
        firsts = (values[:, order[: at + 1]] for at in range(self.count))
        return _Order(
            order, [fit_discriminant(own, classes, examples.class_count) for own in firsts]
        )


@dataclass(frozen=True, eq=False)
class _Judge:
    """By a linear discriminant."""

    examples: Examples
    feedback: Feedback
    execution: Execution
    doubts: ClassVar[tuple[str, ...]] = ()

    def rank(self, count: int) -> tuple[list[int], np.ndarray]:
        """The channels in order, and the accuracy with the first 1, 2, ... of them."""
        progress = self.feedback.part(0.1, 0.9)
        found = cross_validate(
            _ForwardSelection(count), self.examples, progress, self.execution, with_final=True
        )
        return found.predictors[None].channels, found.correct.mean(axis=1)

    def validation(self, channels: Iterable[int]) -> Validation:
        chosen = self.examples.with_values(self.examples.values[:, list(channels)])
        return cross_validate(DiscriminantLearner(), chosen, self.feedback.part(0.9, 0.9))

    def by_group(self, groups: Sequence[str]) -> dict[str, float]:
        """The accuracy of each group's channels by themselves."""
        return {
            name: self.validation(np.flatnonzero(np.array(groups) == name)).accuracy
            for name in filter(None, dict.fromkeys(groups))
        }


class _SvmJudge(_Judge):
    """By an SVM, as in the paper."""

    doubts = (tr("The best bands were chosen on the test pixels, so their accuracy is too high."),)

    def rank(self, count: int) -> tuple[list[int], np.ndarray]:
        chosen: list[int] = []
        accuracies = []
        for done in range(count):
            left = [at for at in range(self.examples.values.shape[1]) if at not in chosen]
            progress = self.feedback.part(0.1, 0.9).part(done / count, (done + 1) / count)
            scores = map_tasks(
                lambda at: self.validation([*chosen, at]).accuracy, left, progress, self.execution
            )
            chosen.append(left[int(np.argmax(scores))])
            accuracies.append(max(scores))
        return chosen, np.array(accuracies)

    def validation(self, channels: Iterable[int]) -> Validation:
        chosen = self.examples.with_values(self.examples.values[:, None, list(channels)])
        learner = RecipeLearner(
            PixelRecipe(False, "standard", _SVM_GAMMA, _SVM_C), TrainingSettings()
        )
        return cross_validate(learner, chosen, replace(self.feedback, on_progress=lambda _: None))


_JUDGES = {"discriminant": _Judge, "svm": _SvmJudge}
