"""Sorting needle spectra into clusters and health categories."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..accuracy.confusion import ConfusionMatrix
from ..feedback import Feedback
from ..files.outputs import PathLike, staged
from ..learning.discriminant import held_out_classes
from ..learning.neighbours import neighbours_verdict
from ..running.threads import interruptible
from ..spectra.intervals import split_into_intervals
from ..spectra.library import Library
from ..spectra.preparation import library_folds, within_range
from ..spectra.reading import read_library
from ..translation import tr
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
_SUPERVISED_INTERVALS, _FOLDS = 40, 5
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
    report: PathLike | None = None,
    feedback: Feedback | None = None,
) -> Clustering:
    """Without `clusters`, there is one for each category, or three. A recipe with neither end of
    its range gets the paper's."""
    feedback = feedback or Feedback()
    check_vector_names(output)
    whole = library if isinstance(library, Library) else read_library(library, feedback)
    with staged([output, report], whole.files) as staging:
        needles = prepare(whole, class_field, fix_splices, feedback)
        recipe = with_default_range(recipe or Recipe(), needles.library, feedback)
        categories_known = len(needles.legend) if needles.legend else 0
        count = clusters or (categories_known if categories_known > 1 else DEFAULT_CLUSTERS)
        result = _cluster(needles, recipe, count, feedback)
        if output:
            write_vector(staging.path(output), None, _table(whole, result))
        if report:
            page = partial(clustering_report, result, class_field, feedback)
            interruptible(page, feedback.check).write(staging.path(report))
        feedback.progress(1)
    feedback.info(result.finding)
    return result


def _cluster(needles: Needles, recipe: Recipe, count: int, feedback: Feedback) -> Clustering:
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
    matrix = supervised = None
    feedback.progress(0.8)
    if needles.legend:
        matrix = ConfusionMatrix.from_labels(needles.legend.names, classes[known], assigned[known])
        # The whole spectrum judges a label better than a recipe that may not suit the data.
        means = split_into_intervals(library.rows(known), _SUPERVISED_INTERVALS)[1]
        if len(needles.legend) > 1 and known.sum() >= 2 * _FOLDS:
            folds = library_folds(library.rows(known), classes[known], _FOLDS, 0, feedback)
            predicted = held_out_classes(means, classes[known], folds)
            supervised = ConfusionMatrix.from_labels(matrix.names, classes[known], predicted)
            voted = neighbours_verdict(standardised(means), classes[known])
            likely[known] = np.where(voted == predicted, voted, classes[known])
    return Clustering(
        needles=needles,
        recipe=recipe,
        partition=found,
        assigned=assigned,
        matrix=matrix,
        supervised=supervised,
        outlying=outlying,
        likely=likely,
        axes=axes,
        by_correlation=axis_correlations(spectra, axes),
        by_components=components(spectra),
    )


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
