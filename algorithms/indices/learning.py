"""Learning a short linear index for each class of a labelled library."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from ..accuracy.confusion import ConfusionMatrix
from ..errors import InputError
from ..feedback import Feedback
from ..files.outputs import PathLike, staged
from ..labels.legend import Legend
from ..learning.discriminant import fit_discriminant, select_with_swaps
from ..spectra.intervals import Interval, split_into_intervals
from ..spectra.library import Library, complete_part
from ..spectra.preparation import library_folds, on_common_bands, within_range
from ..spectra.reading import read_spectra
from ..translation import tr
from . import paper
from .model import IndexModel, save_model
from .reporting import Learning, finding, learning_report
from .settings import LearningSettings

_INNER_FOLDS = 4
_FIRST_COUNT = 2
# Enough to choose intervals and to settle a recursive fit; the final discriminant takes all.
_MOST_TO_CHOOSE_ON = 2500
_MOST_RECURSIVE_STEPS = 1000


def learn_indices(
    library: Library | PathLike,
    class_field: str,
    output: PathLike | None = None,
    settings: LearningSettings | None = None,
    *,
    report: PathLike | None = None,
    feedback: Feedback | None = None,
) -> Learning:
    settings, feedback = settings or LearningSettings(), feedback or Feedback()
    whole = library if isinstance(library, Library) else read_spectra(library, feedback)
    with staged([output, report], whole.files) as staging:
        usable = on_common_bands(whole.labelled(class_field, feedback))
        usable = within_range(usable, settings.min_wavelength, settings.max_wavelength)
        spectra, bands = complete_part(usable, feedback)
        usable = usable.rows(spectra).columns(bands)
        legend, classes = usable.classes(class_field)
        if len(legend) < 2 or np.bincount(classes).max() < settings.folds:
            raise InputError(
                tr(
                    "{title} has {count} labelled spectra in {classes} classes of the attribute "
                    "“{attribute}”. Learning needs two classes, with several spectra in each.",
                    title=whole.title,
                    count=len(usable),
                    classes=len(legend),
                    attribute=class_field,
                )
            )
        intervals, means = split_into_intervals(usable, settings.intervals)
        count = None if whole.has_wavelengths else len(whole.axis)
        learner = _Learner(usable, legend, classes, intervals, means, count, settings, feedback)
        result = learner.run()
        result = replace(result, model=replace(result.model, bands=whole.source_bands))
        if result.reliability < settings.target:
            feedback.warn(
                tr(
                    "The target reliability of {target:g} was not reached. On held-out spectra, "
                    "the reliability is {reliability:.3f}.",
                    target=settings.target,
                    reliability=result.reliability,
                )
            )
        if output:
            save_model(result.model, staging.path(output))
        if report:
            learning_report(result, usable, class_field, settings, feedback).write(
                staging.path(report)
            )
        feedback.progress(1)
    feedback.info(finding(result, settings))
    return result


@dataclass(frozen=True, eq=False)
class _Learner:
    library: Library
    legend: Legend
    classes: np.ndarray
    intervals: Sequence[Interval]
    means: np.ndarray
    band_count: int | None
    settings: LearningSettings
    feedback: Feedback

    def run(self) -> Learning:
        """Validate the whole procedure, choice of intervals included, and then run it on all."""
        settings, classes = self.settings, self.classes
        folds = library_folds(self.library, classes, settings.folds, settings.seed, self.feedback)
        mapped, claimed = np.empty_like(classes), np.zeros((len(self.legend), len(classes)), bool)
        right = np.zeros(min(settings.most_intervals, len(self.intervals)))
        for done, fold in enumerate(np.unique(folds)):
            self.feedback.progress(done / (settings.folds + 1))
            seen, tested = np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)
            sets, best = self._choose(seen)
            for size, chosen in enumerate(sets, 1):
                model = self._fit(seen, chosen)
                indices = model.indices(self.means[tested][:, chosen].T)
                right[size - 1] += self._decisions(model, indices)[
                    classes[tested], np.arange(len(tested))
                ].sum()
                if chosen is best:
                    mapped[tested], claimed[:, tested] = (
                        model.classes(indices),
                        self._decisions(model, indices),
                    )
        everything = np.arange(len(classes))
        _, best = self._choose(everything)
        model = self._fit(everything, best)
        own = classes == np.arange(len(self.legend))[:, None]
        return Learning(
            model,
            ConfusionMatrix.from_labels(model.map_legend.names, classes, mapped),
            recall=(claimed & own).sum(axis=1) / own.sum(axis=1),
            false_alarm=(claimed & ~own).sum(axis=1) / (~own).sum(axis=1),
            reliability=float((claimed & own).sum() / len(classes)),
            growth=right / len(classes),
            intervals=self.intervals,
            informativeness={
                float(t): paper.informativeness(self.means, classes, t)
                for t in paper.thresholds(self.means)
            },
            convergence=self._convergence(best),
        )

    def _decisions(self, model: IndexModel, indices: np.ndarray) -> np.ndarray:
        """(classes, n): which indices claim each spectrum."""
        if model.method == "paper":
            return paper.claims(indices, model.tolerance)
        return np.asarray(indices.argmax(axis=0) == np.arange(len(indices))[:, None])

    def _choose(self, rows: np.ndarray) -> tuple[list[list[int]], list[int]]:
        """Sets of 1, 2, ... intervals; and the first that reaches the target, or else the best."""
        rows = np.sort(self._shuffled(rows)[:_MOST_TO_CHOOSE_ON])
        inner = library_folds(
            self.library.rows(rows), self.classes[rows], _INNER_FOLDS, self.settings.seed
        )
        if self.settings.method == "paper":
            steps = self._by_informativeness(rows, inner == inner[0])
        else:
            steps = select_with_swaps(self.means[rows], self.classes[rows], inner, self.feedback)
        sets, scores = map(list, zip(*islice(steps, self.settings.most_intervals)))
        first = min(_FIRST_COUNT, len(sets))
        reached = np.minimum(scores[first - 1 :], self.settings.target)
        return sets, sets[first - 1 + int(np.argmax(reached))]

    def _by_informativeness(
        self, rows: np.ndarray, control: np.ndarray
    ) -> Iterator[tuple[list[int], float]]:
        means, classes = self.means[rows], self.classes[rows]
        best = np.max(
            [paper.informativeness(means, classes, t) for t in paper.thresholds(means)], axis=0
        )
        order = np.argsort(-best, kind="stable").tolist()
        for size in range(1, len(order) + 1):
            model = self._fit(rows[~control], order[:size])
            claimed = self._decisions(model, model.indices(means[control][:, order[:size]].T))
            yield order[:size], float(claimed[classes[control], np.arange(control.sum())].mean())

    def _fit(self, rows: np.ndarray, chosen: list[int]) -> IndexModel:
        self.feedback.check()
        settings, count = self.settings, len(self.legend)
        if settings.method == "paper":
            weights = np.array([weights for weights, _ in self._recursive_fits(rows, chosen)])
            intercepts = np.zeros(count)
        else:
            fitted = fit_discriminant(self.means[rows][:, chosen], self.classes[rows], count)
            weights, intercepts = fitted.weights, fitted.intercepts
        intervals = tuple(self.intervals[at] for at in chosen)
        return IndexModel(
            method=settings.method,
            legend=self.legend,
            intervals=intervals,
            weights=weights,
            intercepts=intercepts,
            tolerance=settings.tolerance,
            band_count=self.band_count,
            simulated=self.library.simulated,
        )

    def _recursive_fits(
        self, rows: np.ndarray, chosen: list[int]
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for position in range(len(self.legend)):
            own = self._shuffled(rows[self.classes[rows] == position])[:_MOST_RECURSIVE_STEPS]
            yield paper.recursive_least_squares(self.means[own][:, chosen], position + 1)

    def _convergence(self, chosen: list[int]) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each class, the number of spectra fitted, and the error on spectra not yet seen."""
        rows = self._shuffled(np.arange(len(self.classes)))
        if self.settings.method == "paper":
            fits = enumerate(self._recursive_fits(rows, chosen), 1)
            return [
                (np.arange(len(errors)), np.abs(errors) / number) for number, (_, errors) in fits
            ]
        tested, pool = np.split(rows, [len(rows) // 4])
        sizes = np.unique(
            np.geomspace(min(len(pool), 2 * len(self.legend)), len(pool), 10).astype(np.int64)
        )
        means, truth = self.means[tested][:, chosen].T, self.classes[tested]
        models = (self._fit(pool[:size], chosen) for size in sizes)
        wrong = np.array([model.classes(model.indices(means)) != truth for model in models])
        own = truth == np.arange(len(self.legend))[:, None]
        return [(sizes, wrong[:, mine].sum(axis=1) / (mine.sum() or np.nan)) for mine in own]

    def _shuffled(self, rows: np.ndarray) -> np.ndarray:
        return np.random.default_rng(self.settings.seed).permutation(rows)
