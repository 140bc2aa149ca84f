"""Ranking clustering recipes, and validating the winner on spectra that did not choose it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import combinations

import numpy as np

from ..accuracy.confusion import ConfusionMatrix
from ..errors import InputError, listed
from ..feedback import Feedback
from ..files.outputs import PathLike, staged
from ..labels.legend import class_name
from ..learning.learner import Examples
from ..report.page import DOUBTFUL, Report, Section, Table
from ..running.threads import AUTOMATIC, Execution, map_tasks
from ..spectra.groups import library_examples
from ..spectra.library import Library
from ..spectra.reading import read_spectra
from ..translation import tr
from ..validation.claims import Claim
from ..validation.crossing import cross_validate
from ..vectors.writing import check_vector_names, write_vector
from .partition import categories, partition
from .preparation import covers_paper_range, prepare
from .recipes import BEST_OF_PAPER, PAPER_RECIPES, Recipe
from .reporting import score_table, score_terms

_SHOWN = 25
_MOST_TO_CHOOSE_ON = 1500
_RANGE_PARTS = 8


@dataclass(frozen=True, eq=False)
class Comparison:
    """`ranking` is best first. In `validation`, each fold has the other folds' choice."""

    ranking: Sequence[tuple[Recipe, float, ConfusionMatrix]]
    validation: ConfusionMatrix
    validated_score: float
    claim: Claim | None = None

    @property
    def finding(self) -> str:
        (winner, best, _), claim = self.ranking[0], self.claim
        found = tr(
            "The best of {count} recipes has an F-score of {validated:.2f} on {spectra:,} spectra "
            "that took no part in choosing it, and of {best:.2f} on those that did. The recipe "
            "is: {recipe}.",
            count=len(self.ranking),
            validated=self.validated_score,
            spectra=self.validation.total,
            best=best,
            recipe=winner.description,
        )
        if claim is None:
            return found
        spread = tr(
            "On other spectra, expect {low:.2f} to {high:.2f}. Guessing gives {chance:.2f}.",
            low=claim.interval[0],
            high=claim.interval[1],
            chance=claim.baseline,
        )
        chance = [] if claim.beats_baseline else [tr("The result is not clearly better than that.")]
        return " ".join([found, spread, *chance, *claim.doubts])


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
        tone=result.claim.tone if result.claim else DOUBTFUL,
    )


def compare_recipes(
    library: Library | PathLike,
    class_field: str,
    output: PathLike | None = None,
    *,
    category: str = "",
    fix_splices: bool = False,
    seed: int = 0,
    group_field: str = "",
    report: PathLike | None = None,
    feedback: Feedback | None = None,
    execution: Execution = AUTOMATIC,
) -> Comparison:
    """Rank by the F-score of `category` or, without one, by the mean F-score.

    Spectra with one value of `group_field` are held out together.
    """
    feedback = feedback or Feedback()
    check_vector_names(output)
    whole = library if isinstance(library, Library) else read_spectra(library, feedback)
    with staged([output, report], whole.files) as staging:
        whole.check_categories(class_field)
        spectra = prepare(whole.labelled(class_field, feedback), "", fix_splices, feedback).library
        legend = spectra.classes(class_field)[0]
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

        rows = np.arange(len(spectra))
        examples, doubts = library_examples(
            spectra, class_field, rows, feedback, group_field=group_field, seed=seed
        )
        some = np.sort(np.random.default_rng(seed).permutation(rows)[:_MOST_TO_CHOOSE_ON])
        examples = examples.take(some).with_values(np.arange(len(some)))
        spectra = spectra.rows(some)
        # Clustering uses no label, so it may see all spectra. Labels only name and rank clusters.
        usable = [r for r in PAPER_RECIPES if r != BEST_OF_PAPER or covers_paper_range(spectra)]
        found = _clusters_by(usable, spectra, len(legend), feedback.part(0, 0.4), execution)
        ranked = _RecipeLearner(found, legend.names, score).fit(examples, feedback).ranking
        leader = next(recipe for recipe, _, _ in ranked if recipe.space != "ndvi")
        more = _over_ranges(spectra, leader, list(found))
        found.update(_clusters_by(more, spectra, len(legend), feedback.part(0.4, 0.9), execution))
        learner = _RecipeLearner(found, legend.names, score)
        validation = cross_validate(learner, examples, feedback.part(0.9, 1), with_final=True)
        claim = validation.claim(legend.names, doubts)
        # Guessing in step with the classes' shares gives each class its share as its F-score.
        chance = (examples.classes == target).mean() if category else 1 / len(legend)
        claim = replace(claim, value=score(claim.matrix), baseline=float(chance))
        result = Comparison(validation.predictors[None].ranking, claim.matrix, claim.value, claim)
        if output:
            write_vector(staging.path(output), None, _table(result, spectra))
        if report:
            page = _comparison_report(result, spectra, class_field, category, feedback)
            page.write(staging.path(report))
        feedback.progress(1)
    feedback.info(result.finding)
    return result


@dataclass(frozen=True, eq=False)
class _RankedRecipes:
    """`found` is the category of each of the library's spectra under the best recipe."""

    ranking: Sequence[tuple[Recipe, float, ConfusionMatrix]]
    found: np.ndarray

    def scores(self, values: np.ndarray) -> np.ndarray:
        return np.asarray(self.found[values, None] == np.arange(len(self.ranking[0][2].names)))


@dataclass(frozen=True, eq=False)
class _RecipeLearner:
    """An example's value is its row in the library, of which each recipe has the `clusters`."""

    clusters: Mapping[Recipe, np.ndarray]
    names: Sequence[str]
    score: Callable[[ConfusionMatrix], float]

    def fit(self, examples: Examples, feedback: Feedback) -> _RankedRecipes:
        ranking, found = [], {}
        for recipe, clusters in self.clusters.items():
            known = np.full(len(clusters), -1, np.int64)
            known[examples.values] = examples.classes
            # A cluster that holds no label takes the commonest class.
            own = categories(clusters, known)[clusters]
            found[recipe] = np.where(own < 0, np.bincount(examples.classes).argmax(), own)
            mapped = found[recipe][examples.values]
            matrix = ConfusionMatrix.from_labels(self.names, examples.classes, mapped)
            ranking.append((recipe, self.score(matrix), matrix))
        ranking.sort(key=lambda row: -row[1])
        return _RankedRecipes(ranking, found[ranking[0][0]])


def _clusters_by(
    recipes: Sequence[Recipe],
    library: Library,
    count: int,
    feedback: Feedback,
    execution: Execution,
) -> dict[Recipe, np.ndarray]:
    silent = replace(feedback, on_progress=lambda _: None)

    def clusters(recipe: Recipe) -> np.ndarray | None:
        try:
            return partition(library, recipe, count, silent).clusters
        except InputError as error:
            feedback.warn(
                tr(
                    "The recipe {description} was skipped: {error}",
                    description=recipe.description,
                    error=error,
                )
            )
            return None

    found = map_tasks(clusters, recipes, feedback, execution)
    return {recipe: own for recipe, own in zip(recipes, found) if own is not None}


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
