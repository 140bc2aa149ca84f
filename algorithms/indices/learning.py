"""Learning a short linear index for each class of a labelled library."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from ..accuracy.confusion import ratio
from ..errors import InputError
from ..feedback import Feedback
from ..files.outputs import PathLike, staged
from ..learning.discriminant import fit_discriminant, select_with_swaps
from ..learning.learner import Examples
from ..spectra.groups import library_examples
from ..spectra.intervals import split_into_intervals
from ..spectra.library import Library, complete_part
from ..spectra.preparation import on_common_bands, within_range
from ..spectra.reading import read_spectra
from ..translation import tr
from ..validation.crossing import cross_validate
from ..validation.folds import grouped_folds
from . import paper
from .model import IndexModel, save_model
from .reporting import Learning, finding, learning_report
from .settings import LearningSettings

Curve = tuple[np.ndarray, np.ndarray]

_INNER_FOLDS = 4
_FIRST_COUNT = 2
# A judgement: held-out accuracies that differ by less are alike.
_NOISE = 0.03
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
        whole.check_categories(class_field)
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
        examples, doubts = library_examples(
            usable,
            class_field,
            means,
            feedback,
            group_field=settings.group_field,
            folds=settings.folds,
            seed=settings.seed,
        )
        blank = IndexModel(
            method=settings.method,
            legend=legend,
            intervals=tuple(intervals),
            weights=np.empty(0),
            intercepts=np.empty(0),
            tolerance=settings.tolerance,
            band_count=count,
            simulated=usable.simulated,
            bands=whole.source_bands,
        )
        learner = _LEARNERS[settings.method](blank, settings)
        result = _validated(learner, examples, doubts, feedback)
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


def _validated(
    learner: _IndexLearner, examples: Examples, doubts: Sequence[str], feedback: Feedback
) -> Learning:
    """The whole procedure is validated, with its choice of intervals."""
    validation = cross_validate(learner, examples, feedback.part(0, 0.95), with_final=True)
    final, tested = validation.predictors[None], validation.examples
    model, means, classes = final.models[final.best], examples.values, examples.classes
    own = tested.classes[:, None] == np.arange(examples.class_count)
    by_size = validation.answers(_Candidates.claims) & own[:, None]
    claimed = validation.answers(lambda fit, values: fit.claims(values)[:, fit.best])
    claim = validation.claim(model.map_legend.names, doubts)
    return Learning(
        model,
        claim.matrix,
        claim=claim,
        recall=ratio((claimed & own).sum(axis=0), own.sum(axis=0)),
        false_alarm=ratio((claimed & ~own).sum(axis=0), (~own).sum(axis=0)),
        reliability=float((claimed & own).sum() / len(own)),
        growth=by_size.sum(axis=(0, 2)) / len(own),
        intervals=learner.blank.intervals,
        informativeness={
            float(t): paper.informativeness(means, classes, t) for t in paper.thresholds(means)
        },
        convergence=learner.convergence(examples, final.sets[final.best]),
    )


@dataclass(frozen=True, eq=False)
class _Candidates:
    """Models of 1, 2, ... intervals, which `sets` place among all. That at `best` was chosen."""

    learner: _IndexLearner
    sets: Sequence[list[int]]
    models: Sequence[IndexModel]
    best: int

    def scores(self, values: np.ndarray) -> np.ndarray:
        model = self.models[self.best]
        found = model.classes(model.indices(values[:, self.sets[self.best]].T))
        return np.asarray(found[:, None] == np.arange(len(model.map_legend)))

    def claims(self, values: np.ndarray) -> np.ndarray:
        """(spectra, models, classes): which indices claim each spectrum."""
        pairs = zip(self.models, self.sets)
        return np.stack([self.learner.claims(m.indices(values[:, s].T)).T for m, s in pairs], 1)


@dataclass(frozen=True, eq=False)
class _IndexLearner:
    """Linear discriminants of a few intervals. `blank` is a model of them all, with no weights."""

    blank: IndexModel
    settings: LearningSettings

    def fit(self, examples: Examples, feedback: Feedback) -> _Candidates:
        """The first set of intervals that reaches the target is chosen, or else the largest that
        is about as good as the best."""
        some = examples.take(np.sort(self._shuffled(len(examples.classes))[:_MOST_TO_CHOOSE_ON]))
        inner = grouped_folds(
            some.classes, some.groups, some.weights, _INNER_FOLDS, self.settings.seed
        )
        steps = self._steps(replace(some, folds=inner), feedback)
        sets, scores = zip(*islice(steps, self.settings.most_intervals))
        sizes = range(min(_FIRST_COUNT, len(sets)) - 1, len(sets))
        reached = [at for at in sizes if scores[at] >= self.settings.target]
        highest = max(scores[at] for at in sizes)
        best = reached[0] if reached else max(at for at in sizes if scores[at] >= highest - _NOISE)
        return _Candidates(
            self, sets, [self._model(examples, s) for s in feedback.each(sets)], best
        )

    def claims(self, indices: np.ndarray) -> np.ndarray:
        return np.asarray(indices.argmax(axis=0) == np.arange(len(indices))[:, None])

    def convergence(self, examples: Examples, chosen: list[int]) -> list[Curve]:
        """For each class, the number of spectra fitted, and the error on spectra not yet seen."""
        is_tested = examples.folds == examples.folds[0]
        tested, pool = examples.take(is_tested), examples.take(~is_tested)
        count, order = examples.class_count, self._shuffled(len(pool.classes))
        sizes = np.unique(np.geomspace(min(len(order), 2 * count), len(order), 10).astype(np.int64))
        models = (self._model(pool.take(order[:size]), chosen) for size in sizes)
        means = tested.values[:, chosen].T
        wrong = np.array(
            [model.classes(model.indices(means)) != tested.classes for model in models]
        )
        own = tested.classes == np.arange(count)[:, None]
        return [(sizes, wrong[:, mine].sum(axis=1) / (mine.sum() or np.nan)) for mine in own]

    def _steps(self, examples: Examples, feedback: Feedback) -> Iterator[tuple[list[int], float]]:
        return select_with_swaps(examples.values, examples.classes, examples.folds, feedback)

    def _weights(self, examples: Examples) -> tuple[np.ndarray, np.ndarray]:
        fitted = fit_discriminant(examples.values, examples.classes, examples.class_count)
        return fitted.weights, fitted.intercepts

    def _model(self, examples: Examples, chosen: list[int]) -> IndexModel:
        weights, intercepts = self._weights(examples.with_values(examples.values[:, chosen]))
        intervals = tuple(self.blank.intervals[at] for at in chosen)
        return replace(self.blank, intervals=intervals, weights=weights, intercepts=intercepts)

    def _shuffled(self, count: int) -> np.ndarray:
        return np.random.default_rng(self.settings.seed).permutation(count)


class _PaperLearner(_IndexLearner):
    """Mikhailenko and Timoshin's: the most informative intervals, and recursive least squares."""

    def claims(self, indices: np.ndarray) -> np.ndarray:
        return paper.claims(indices, self.settings.tolerance)

    def convergence(self, examples: Examples, chosen: list[int]) -> list[Curve]:
        fits = enumerate(self._recursive_fits(examples.with_values(examples.values[:, chosen])), 1)
        return [(np.arange(len(errors)), np.abs(errors) / number) for number, (_, errors) in fits]

    def _steps(self, examples: Examples, feedback: Feedback) -> Iterator[tuple[list[int], float]]:
        means, classes = examples.values, examples.classes
        best = np.max(
            [paper.informativeness(means, classes, t) for t in paper.thresholds(means)], 0
        )
        order, control = (
            np.argsort(-best, kind="stable").tolist(),
            examples.folds == examples.folds[0],
        )
        for size in range(1, len(order) + 1):
            feedback.check()
            model = self._model(examples.take(~control), order[:size])
            claimed = self.claims(model.indices(means[control][:, order[:size]].T))
            yield order[:size], float(claimed[classes[control], np.arange(control.sum())].mean())

    def _weights(self, examples: Examples) -> tuple[np.ndarray, np.ndarray]:
        weights = np.array([own for own, _ in self._recursive_fits(examples)])
        return weights, np.zeros(examples.class_count)

    def _recursive_fits(self, examples: Examples) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for position in range(examples.class_count):
            own = examples.values[examples.classes == position]
            shuffled = own[self._shuffled(len(own))[:_MOST_RECURSIVE_STEPS]]
            yield paper.recursive_least_squares(shuffled, position + 1)


_LEARNERS = {"discriminant": _IndexLearner, "paper": _PaperLearner}
