"""Ranking an image's channels by forward selection, and its dates, bands and seasons with them."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ..errors import InputError, check_choice
from ..feedback import Feedback
from ..files.outputs import PathLike, staged
from ..imagery.image import open_image
from ..imagery.settings import ImageSettings
from ..learning.discriminant import fit_discriminant, held_out_classes, select_forward
from ..learning.svm import kernel_matrix, solve
from ..raster.bands import Band, band_labels
from ..raster.sampling import lowest_in_groups
from ..running.packages import require
from ..running.products import single_threaded_blas
from ..running.threads import AUTOMATIC, Execution, map_tasks
from ..translation import tr
from ..vectors.features import Features
from ..vectors.writing import check_vector_names, write_vector
from .model_input import training_stack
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
    image_settings: ImageSettings | None = None,
    report: PathLike | None = None,
    feedback: Feedback | None = None,
    execution: Execution = AUTOMATIC,
) -> Ranking:
    feedback = feedback or Feedback()
    check_choice("CRITERION", criterion, CRITERIA)
    check_vector_names(output)
    opened = open_image(image, image_settings, feedback, execution)
    settings = TrainingSettings(samples_per_class, _FOLDS, seed=seed)
    with (
        staged([output, report], [*opened.files, features.path]) as staging,
        single_threaded_blas(),
    ):
        stack = training_stack(opened)
        data = gather_training_data(stack, features, settings, feedback.part(0, 0.1), execution)
        samples = data.training_set
        kept = np.flatnonzero(samples.folds >= 0)
        if criterion == "svm":
            require("sklearn.svm")
            most = max(5, _SVM_SAMPLES // len(data.summary))
            kept = kept[lowest_in_groups(samples.classes[kept], data.samples.priority[kept], most)]
        samples = samples.take(kept)
        if len(samples.testable_folds) < max(3, len(set(samples.folds))):
            raise InputError(
                tr(
                    "{features} has too few polygons to test the bands on. Add more polygons.",
                    features=features.name,
                )
            )
        classes = np.unique(samples.classes, return_inverse=True)[1]
        judge = _Judge(
            samples.bands(median=False), classes, samples.folds, criterion, feedback, execution
        )
        bands = stack.raster.bands
        labels = band_labels(bands)
        channels = [_channel(at + 1, labels[at], bands[at]) for at in data.pixels.bands]
        order, accuracies = judge.rank(min(count, len(channels)))
        result = Ranking(
            channels,
            order,
            accuracies,
            by_period=judge.by_group([channel.period for channel in channels]),
            by_season=judge.by_group([channel.season for channel in channels]),
            of_all=judge.accuracy(list(range(len(channels)))),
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
class _Judge:
    values: np.ndarray
    classes: np.ndarray
    folds: np.ndarray
    criterion: str
    feedback: Feedback
    execution: Execution

    def rank(self, count: int) -> tuple[list[int], np.ndarray]:
        """The channels in order, and the accuracy with the first 1, 2, ... of them."""
        if self.criterion == "svm":
            order, accuracies = zip(*islice(self._select_by_svm(count), count))
            return list(order), np.array(accuracies)
        # Each fold is scored with an order that was chosen without it; the last order uses all.
        folds = [*np.unique(self.folds).tolist(), None]
        results = map_tasks(
            lambda f: self._order_without(f, count),
            folds,
            self.feedback.part(0.1, 0.9),
            self.execution,
        )
        return results[-1][0], np.sum([right for _, right in results], axis=0) / len(self.classes)

    def accuracy(self, channels: Sequence[int]) -> float:
        self.feedback.check()
        values = self.values[:, list(channels)]
        if self.criterion != "svm":
            return float(
                (held_out_classes(values, self.classes, self.folds) == self.classes).mean()
            )
        scaled = (values - values.mean(axis=0)) / (values.std(axis=0) + 1e-12)
        kernel, right = kernel_matrix(scaled, _SVM_GAMMA / len(channels)), 0
        for fold in np.unique(self.folds):
            seen = self.folds != fold
            solver = solve(
                kernel[np.ix_(seen, seen)], self.classes[seen], np.ones(seen.sum()), _SVM_C
            )
            found = solver.predict(kernel[np.ix_(~seen, seen)])
            right += int((found == self.classes[~seen]).sum())
        return right / len(self.classes)

    def by_group(self, groups: Sequence[str]) -> dict[str, float]:
        """The accuracy of each group's channels by themselves."""
        names = [name for name in dict.fromkeys(groups) if name]
        return {
            name: self.accuracy(np.flatnonzero(np.array(groups) == name).tolist()) for name in names
        }

    def _order_without(self, fold: int | None, count: int) -> tuple[list[int], np.ndarray]:
        seen = self.folds != fold
        values, classes = self.values[seen], self.classes[seen]
        order = [
            at
            for at, _ in islice(
                select_forward(values, classes, self.folds[seen], self.feedback), count
            )
        ]
        right = np.zeros(count)
        for size in range(1, count + 1 if fold is not None else 0):
            model = fit_discriminant(values[:, order[:size]], classes, int(self.classes.max()) + 1)
            right[size - 1] = (
                model.predict(self.values[~seen][:, order[:size]]) == self.classes[~seen]
            ).sum()
        return order, right

    def _select_by_svm(self, count: int) -> Iterator[tuple[int, float]]:
        chosen: list[int] = []
        while left := [at for at in range(self.values.shape[1]) if at not in chosen]:
            progress = self.feedback.part(0.1, 0.9).part(
                len(chosen) / count, (len(chosen) + 1) / count
            )
            scores = map_tasks(
                lambda at: self.accuracy([*chosen, at]), left, progress, self.execution
            )
            chosen.append(left[int(np.argmax(scores))])
            yield chosen[-1], max(scores)
