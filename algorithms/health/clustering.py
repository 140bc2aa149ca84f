"""Sorting needle spectra into clusters and health categories."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..feedback import Feedback
from ..files.outputs import PathLike, staged
from ..learning.discriminant import DiscriminantLearner
from ..learning.learner import Examples
from ..learning.neighbours import neighbours_verdict
from ..running.threads import interruptible
from ..spectra.groups import library_examples
from ..spectra.intervals import split_into_intervals
from ..spectra.library import Library
from ..spectra.preparation import within_range
from ..spectra.reading import read_library
from ..translation import tr
from ..validation.claims import Claim
from ..validation.crossing import cross_validate
from ..validation.evidence import shuffled_classes
from ..vectors.writing import check_vector_names, write_vector
from .partition import (
    axis_correlations,
    axis_spectra,
    categories,
    components,
    partition,
    recipe_spectra,
    standardised,
)
from .preparation import Needles, outliers, prepare, with_default_range
from .recipes import Recipe
from .reporting import Clustering, clustering_report

DEFAULT_CLUSTERS = 3
_SUPERVISED_INTERVALS, _FOLDS, _SHUFFLES = 40, 5, 200
# Below this correlation, the paper does not remove the common shape.
_ALIKE = 0.9


def cluster_spectra(
    library: Library | PathLike,
    output: PathLike | None = None,
    recipe: Recipe | None = None,
    *,
    class_field: str = "",
    clusters: int = 0,
    fix_splices: bool = False,
    group_field: str = "",
    report: PathLike | None = None,
    feedback: Feedback | None = None,
) -> Clustering:
    """Without `clusters`, there is one for each category, or three. A recipe with neither end of
    its range gets the paper's."""
    feedback = feedback or Feedback()
    check_vector_names(output)
    whole = library if isinstance(library, Library) else read_library(library, feedback)
    with staged([output, report], whole.files) as staging:
        if class_field:
            whole.check_categories(class_field)
        needles = prepare(whole, class_field, fix_splices, feedback)
        recipe = with_default_range(recipe or Recipe(), needles.library, feedback)
        categories_known = len(needles.legend) if needles.legend else 0
        count = clusters or (categories_known if categories_known > 1 else DEFAULT_CLUSTERS)
        result = _cluster(needles, recipe, count, (class_field, group_field), feedback)
        if output:
            write_vector(staging.path(output), None, _table(whole, result))
        if report:
            page = partial(clustering_report, result, class_field, feedback)
            interruptible(page, feedback.check).write(staging.path(report))
        feedback.progress(1)
    feedback.info(result.finding)
    return result


def _cluster(
    needles: Needles, recipe: Recipe, count: int, fields: tuple[str, str], feedback: Feedback
) -> Clustering:
    """`fields` are the attributes of the classes and of the groups."""
    library, classes = needles.library, needles.classes
    outlying, correlations = outliers(within_range(library, recipe.low, recipe.high).values)
    if recipe.correction != "none" and np.median(correlations) < _ALIKE:
        feedback.warn(
            tr(
                "The spectra differ too much to have a common shape. Set CORRECTION to none, "
                "which keeps their shapes."
            )
        )
    found = partition(library, recipe, count, feedback.part(0, 0.7))
    assigned = categories(found.clusters, classes)[found.clusters]
    spectra, known = recipe_spectra(library, recipe), classes >= 0
    axes, likely = axis_spectra(spectra), classes.copy()
    agreement = supervised = None
    feedback.progress(0.8)
    if needles.legend:
        # The whole spectrum judges a label better than a recipe that may not suit the data.
        labelled, names = library.rows(known), needles.legend.names
        means = split_into_intervals(labelled, _SUPERVISED_INTERVALS)[1]
        examples, _ = library_examples(labelled, fields[0], means, feedback, group_field=fields[1])
        examples = replace(examples, classes=classes[known], class_count=len(names))
        agreement = _agreement(names, examples, found.clusters[known])
        all_are_tested = len(examples.testable_folds) == len(set(examples.folds))
        if len(examples.classes) >= 2 * _FOLDS and all_are_tested:
            validation = cross_validate(DiscriminantLearner(), examples, feedback.part(0.8, 0.9))
            supervised = validation.claim(names).matrix
            voted = neighbours_verdict(standardised(means), classes[known])
            likely[known] = np.where(voted == validation.found, voted, classes[known])
    return Clustering(
        needles=needles,
        recipe=recipe,
        partition=found,
        assigned=assigned,
        agreement=agreement,
        matrix=agreement.matrix if agreement else None,
        supervised=supervised,
        outlying=outlying,
        likely=likely,
        axes=axes,
        by_correlation=axis_correlations(spectra, axes),
        by_components=components(spectra),
    )


def _agreement(names: Sequence[str], examples: Examples, clusters: np.ndarray) -> Claim:
    """Beside the agreement with shuffled labels. The labels name the clusters, so it is no test."""
    classes = examples.classes
    doubt = tr("The same labels gave the clusters their categories.")
    claim = Claim.of(
        names, classes, categories(clusters, classes)[clusters], examples.groups, [doubt]
    )
    chance = [
        (categories(clusters, shuffled)[clusters] == shuffled).mean()
        for shuffled in shuffled_classes(classes, examples.groups, _SHUFFLES)
    ]
    # The clusters stay as they are, so only the shuffles say how much of this is chance.
    return replace(claim, baseline=float(np.mean(chance)), margin=2 * float(np.std(chance)))


def _table(whole: Library, result: Clustering) -> dict[str, list[object]]:
    """A row for every spectrum of the library; one that was left out has only its name."""
    needles = result.needles
    names = np.array([*(needles.legend.names if needles.legend else ()), None])
    columns = {
        "cluster": result.partition.clusters + 1,
        "category": names[result.assigned],
        "label": names[needles.classes],
        "outlier": result.outlying.astype(np.int64),
        "looks_like": names[np.where(result.likely == needles.classes, -1, result.likely)],
    }
    table: dict[str, list[object]] = {"name": list(whole.names)}
    for title, values in columns.items():
        by_row = dict(zip(needles.rows.tolist(), values.tolist()))
        table[title] = [by_row.get(row) for row in range(len(whole))]
    return table
