"""Ranking clustering recipes, and validating the winner on spectra that did not choose it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from itertools import combinations

import numpy as np

from ..accuracy.confusion import ConfusionMatrix
from ..errors import InputError, listed
from ..feedback import Feedback
from ..files.outputs import PathLike, staged
from ..labels.legend import class_name
from ..report.page import Report, Section, Table, tone_of
from ..running.threads import AUTOMATIC, Execution, map_tasks
from ..spectra.library import Library
from ..spectra.preparation import library_folds
from ..spectra.reading import read_spectra
from ..spectra.reporting import is_well_founded
from ..translation import tr
from ..vectors.writing import check_vector_names, write_vector
from .partition import categories, partition
from .preparation import covers_paper_range, prepare
from .recipes import BEST_OF_PAPER, PAPER_RECIPES, Recipe
from .reporting import score_table, score_terms

_SHOWN = 25
_MOST_TO_CHOOSE_ON = 1500
_RANGE_PARTS = 8
_VALIDATION_ONE_IN = 3


@dataclass(frozen=True, eq=False)
class Comparison:
    """`ranking` is best first, on the choosing spectra. `validation` is on the others."""

    ranking: Sequence[tuple[Recipe, float, ConfusionMatrix]]
    validation: ConfusionMatrix
    validated_score: float

    @property
    def finding(self) -> str:
        winner, best, _ = self.ranking[0]
        return tr(
            "The best of {count} recipes has an F-score of {validated:.2f} on {spectra:,} spectra "
            "that took no part in choosing it, and of {best:.2f} on those that did. The recipe "
            "is: {recipe}.",
            count=len(self.ranking),
            validated=self.validated_score,
            spectra=self.validation.total,
            best=best,
            recipe=winner.description,
        )


def _comparison_report(
    result: Comparison, library: Library, class_field: str, category: str, feedback: Feedback
) -> Report:
    rows = [
        (
            rank,
            recipe.description,
            tr("yes") if recipe in PAPER_RECIPES else "",
            score,
            matrix.overall_accuracy,
        )
        for rank, (recipe, score, matrix) in enumerate(result.ranking, 1)
        if rank <= _SHOWN or recipe in PAPER_RECIPES
    ]
    header = (tr("Rank"), tr("Recipe"), tr("Published by Martinov"), tr("F-score"), tr("Accuracy"))
    caveat = tr(
        "These scores come from the spectra that chose the recipe, so the best ones are too high."
    )
    sections = [
        Section(
            tr("The best recipe on held-out spectra"),
            [score_table(result.validation), score_terms()],
        ),
        Section(tr("Ranking"), [Table(header, rows, chosen=[0]), caveat]),
    ]
    measure = (
        tr("F-score of the category “{category}”", category=category)
        if category
        else tr("Mean F-score of all categories")
    )
    inputs = [
        (tr("Library"), library.title),
        (tr("Class attribute"), class_field),
        (tr("Ranked by"), measure),
    ]
    return Report(
        tr("Clustering recipes"),
        result.finding,
        sections,
        inputs,
        feedback.warnings,
        library.simulated,
        tone=tone_of(result.validated_score, is_well_founded(result.validation)),
    )


def compare_recipes(
    library: Library | PathLike,
    class_field: str,
    output: PathLike | None = None,
    *,
    category: str = "",
    fix_splices: bool = False,
    seed: int = 0,
    report: PathLike | None = None,
    feedback: Feedback | None = None,
    execution: Execution = AUTOMATIC,
) -> Comparison:
    """Rank by the F-score of `category` or, without one, by the mean F-score."""
    feedback = feedback or Feedback()
    check_vector_names(output)
    whole = library if isinstance(library, Library) else read_spectra(library, feedback)
    with staged([output, report], whole.files) as staging:
        spectra = prepare(whole.labelled(class_field, feedback), "", fix_splices, feedback).library
        legend, classes = spectra.classes(class_field)
        target = legend.positions([class_name(category) or ""])[0]
        if category and target < 0:
            raise InputError(
                tr(
                    "There is no category {category!r}. The categories are {names}.",
                    category=category,
                    names=listed(legend.names),
                )
            )
        if len(legend) < 2 or len(spectra) < 3 * len(legend):
            raise InputError(
                tr("{title} needs two categories, with several spectra in each.", title=whole.title)
            )

        def score(matrix: ConfusionMatrix) -> float:
            return float(np.nan_to_num(matrix.f1[target])) if category else matrix.macro_f1

        held_out = library_folds(spectra, classes, _VALIDATION_ONE_IN, seed, feedback) == 1
        choosing = np.random.default_rng(seed).permutation(np.flatnonzero(~held_out))
        choosing = np.sort(choosing[:_MOST_TO_CHOOSE_ON])
        trial = _RecipeTrial(
            spectra.rows(choosing), classes[choosing], legend.names, feedback, execution
        )
        usable = [r for r in PAPER_RECIPES if r != BEST_OF_PAPER or covers_paper_range(spectra)]
        matrices = trial.run(usable, 0, 0.4)
        leader = max((r for r in matrices if r.space != "ndvi"), key=lambda r: score(matrices[r]))
        matrices.update(trial.run(_over_ranges(spectra, leader, list(matrices)), 0.4, 0.9))
        ranking = sorted(((r, score(m), m) for r, m in matrices.items()), key=lambda row: -row[1])

        # Clustering uses no label, so it may see all spectra; only the choosing ones name clusters.
        clusters = partition(spectra, ranking[0][0], len(legend), feedback.part(0.9, 1)).clusters
        found = categories(clusters, np.where(held_out, -1, classes))[clusters]
        names = (
            legend.with_extra("unclassified", "#000000").names
            if (found < 0).any()
            else legend.names
        )
        validation = ConfusionMatrix.from_labels(
            names, classes[held_out], found[held_out] % len(names)
        )
        result = Comparison(ranking, validation, score(validation))
        if output:
            write_vector(staging.path(output), None, _table(result, spectra))
        if report:
            page = _comparison_report(result, spectra, class_field, category, feedback)
            page.write(staging.path(report))
        feedback.progress(1)
    feedback.info(result.finding)
    return result


@dataclass(frozen=True, eq=False)
class _RecipeTrial:
    library: Library
    classes: np.ndarray
    names: Sequence[str]
    feedback: Feedback
    execution: Execution

    def run(
        self, recipes: Sequence[Recipe], start: float, end: float
    ) -> dict[Recipe, ConfusionMatrix]:
        matrices = map_tasks(self._matrix, recipes, self.feedback.part(start, end), self.execution)
        return {recipe: matrix for recipe, matrix in zip(recipes, matrices) if matrix}

    def _matrix(self, recipe: Recipe) -> ConfusionMatrix | None:
        silent = replace(self.feedback, on_progress=lambda _: None)
        try:
            clusters = partition(self.library, recipe, len(self.names), silent).clusters
        except InputError as error:
            self.feedback.warn(
                tr(
                    "The recipe {description} was skipped: {error}",
                    description=recipe.description,
                    error=error,
                )
            )
            return None
        found = categories(clusters, self.classes)[clusters]
        return ConfusionMatrix.from_labels(self.names, self.classes, found)


def _over_ranges(library: Library, leader: Recipe, tried: Sequence[Recipe]) -> list[Recipe]:
    """The leader and the paper's best, on every run of eighths of the bands."""
    edges = np.unique(
        np.linspace(0, len(library.axis) - 1, _RANGE_PARTS + 1).round().astype(np.int64)
    )
    ranges = [
        library.axis[[a, b]].tolist() for a, b in combinations(edges, 2) if 3 <= b - a < edges[-1]
    ]
    recipes = (
        replace(r, low=low, high=high) for r in (leader, BEST_OF_PAPER) for low, high in ranges
    )
    return [recipe for recipe in dict.fromkeys(recipes) if recipe not in tried]


def _table(result: Comparison, library: Library) -> dict[str, list[object]]:
    rows = [
        {
            "rank": rank,
            **{key: value for key, value in asdict(recipe).items() if isinstance(value, str)},
            "min_wavelength": recipe.low or float(library.axis[0]),
            "max_wavelength": recipe.high or float(library.axis[-1]),
            "in_paper": int(recipe in PAPER_RECIPES),
            "f_score": round(score, 4),
            "accuracy": round(matrix.overall_accuracy, 4),
            "validated_f_score": round(result.validated_score, 4) if rank == 1 else None,
            **{f"f_of_{name}": round(float(f), 4) for name, f in zip(matrix.names, matrix.f1)},
        }
        for rank, (recipe, score, matrix) in enumerate(result.ranking, 1)
    ]
    return {title: [row[title] for row in rows] for title in rows[0]}
