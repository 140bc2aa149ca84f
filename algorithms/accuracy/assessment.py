"""Comparing a class map with reference polygons, points or a raster."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..errors import InputError, listed
from ..feedback import Feedback
from ..files.outputs import PathLike, staged, write_csv
from ..labels.class_raster import TRAINING_TAG, ClassRaster, open_classes
from ..labels.empty_values import settle_empty_values
from ..labels.legend import Legend, class_name
from ..raster.area import row_areas
from ..raster.extent import Extent
from ..running.threads import AUTOMATIC, Execution
from ..translation import tr
from ..vectors.burning import GridLabels, place_labels, warn_of_conflicts
from ..vectors.features import Features
from . import sample_fields
from .area_estimates import AreaEstimates, estimate_areas
from .confusion import ConfusionMatrix
from .reporting import Assessment, assessment_finding, assessment_report
from .stratified import NO_CLASS, read_sample
from .tally import PairTally, count_pairs, settled_pair, values_at_points


@dataclass(frozen=True, eq=False)
class _Table:
    """The matrix over the classes of both sides, with their mapped areas and colours.

    `rows` and `columns` give the class of each reference code and of each mapped value.
    """

    matrix: ConfusionMatrix
    areas: np.ndarray
    colours: tuple[str, ...]
    rows: Mapping[int, int]
    columns: Mapping[int, int]


@dataclass(frozen=True, eq=False)
class _Reference:
    """`sample` is set where the features are the points of `draw_sample`."""

    labels: GridLabels | ClassRaster
    name: str
    files: tuple[str, ...]
    sample: Features | None = None
    was_trained_on: bool = False


def assess_accuracy(
    classes: PathLike,
    reference: Features | PathLike,
    *,
    report: PathLike | None = None,
    matrix: PathLike | None = None,
    area_adjusted: bool = False,
    zero: str = "auto",
    extent: Extent | None = None,
    feedback: Feedback | None = None,
    execution: Execution = AUTOMATIC,
) -> Assessment:
    """Assess a map. `area_adjusted` needs a reference that is a probability sample.

    The points of `draw_sample` are known as one, and always give area-adjusted estimates.
    `zero` says what 0 means in the map: auto, class or nodata.
    """
    feedback = feedback or Feedback()
    mapped = open_classes(classes, extent)
    if isinstance(reference, Features):
        mapped, truth = _with_features(mapped, reference, zero, feedback, execution)
    else:
        mapped, other = settled_pair(mapped, open_classes(reference), zero, feedback, execution)
        truth = _Reference(other, other.raster.name, other.raster.files)

    with staged([report, matrix], [*mapped.raster.files, *truth.files]) as staging:
        pixel_areas, unit = row_areas(mapped.raster.grid)
        tally = count_pairs(mapped, truth.labels, pixel_areas, feedback.part(0, 0.95), execution)
        _check_tally(tally, mapped, truth.name, feedback)
        table = _tabulate(tally, mapped, truth.labels, truth.name, feedback)
        placed = truth.labels if isinstance(truth.labels, GridLabels) else None
        estimates = None
        if truth.sample and placed:
            try:
                values = values_at_points(mapped, placed, feedback.part(0.95, 0.95), execution)
                estimates = _sample_estimates(truth.sample, placed, values, table, feedback)
            except InputError as error:
                if area_adjusted:
                    raise
                feedback.warn(str(error))
        elif area_adjusted:
            if placed and table.matrix.total > len(placed.classes):
                feedback.warn(
                    tr(
                        "The reference has polygons of several pixels. The area-adjusted "
                        "intervals treat each pixel as a separate random draw, so they are too "
                        "narrow. Use sample points instead."
                    )
                )
            estimates = estimate_areas(table.matrix, table.areas)
        # Neighbouring pixels of one polygon are one observation.
        parts = len(placed.classes) if placed else table.matrix.total
        result = Assessment(
            matrix=table.matrix,
            colours=table.colours,
            mapped_areas=table.areas,
            area_unit=unit,
            estimates=estimates,
            is_stratified=truth.sample is not None,
            observations=min(parts, table.matrix.total),
            was_trained_on=truth.was_trained_on,
        )
        if matrix:
            write_csv(staging.path(matrix), table.matrix.rows())
        if report:
            assessment_report(result, mapped, truth.name, feedback).write(staging.path(report))
        feedback.progress(1)
    feedback.info(assessment_finding(result))
    return result


def _with_features(
    mapped: ClassRaster, features: Features, zero: str, feedback: Feedback, execution: Execution
) -> tuple[ClassRaster, _Reference]:
    """The map with its empty values settled, and the features on its grid."""
    is_drawn = sample_fields.is_drawn_sample(features.columns)
    if is_drawn and not any(features.classes):
        raise InputError(
            tr(
                "No point of {layer} has a class yet. Label the points in the Review panel "
                "(Plugins > Silvascope), or enter their classes in the attribute table.",
                layer=features.name,
            )
        )
    reference = _Reference(
        labels=place_labels(features, mapped.raster, feedback),
        name=features.described,
        files=(features.path,),
        sample=features if is_drawn else None,
        was_trained_on=_was_trained_on(mapped, features, feedback),
    )
    strata = map(class_name, features.column(sample_fields.STRATUM)) if is_drawn else ()
    names = set(filter(None, [*features.classes, *strata]))
    return settle_empty_values(mapped, zero, names, feedback, execution), reference


def _sample_estimates(
    points: Features,
    placed: GridLabels,
    values: Mapping[int, int],
    table: _Table,
    feedback: Feedback,
) -> AreaEstimates:
    """`values` has the map's value under each part of `placed`."""
    feedback.info(
        tr(
            "{points} is a stratified random sample, so areas are estimated from it.",
            points=points.name,
        )
    )
    if points.field.lower() == sample_fields.STRATUM:
        feedback.warn(
            tr(
                'The field "stratum" holds the mapped class, so the map is compared with itself. '
                'Choose the field "class", in which the true classes are entered.'
            )
        )
    # A point that this map does not cover still counts: it stands for ground outside the map.
    pairs = {at: (NO_CLASS, NO_CLASS) for at, name in enumerate(points.classes) if name}
    for part, value in values.items():
        if (row := table.rows.get(int(placed.classes[part]))) is not None:
            pairs[int(placed.features[part])] = row, table.columns[value]
    sample = read_sample(points, pairs, feedback)
    if (share := sample.areas.sum() / table.areas.sum()) < 0.99:
        feedback.warn(
            tr(
                "The points of {points} represent only {share:.0%} of this map's area, and so do "
                "the estimates. Check the layer's filter and selection.",
                points=points.name,
                share=share,
            )
        )
    return sample.estimates(len(table.matrix.names))


def _check_tally(tally: PairTally, mapped: ClassRaster, reference: str, feedback: Feedback) -> None:
    warn_of_conflicts(tally.conflicts, reference, feedback)
    if not tally.pairs:
        raise InputError(
            tr(
                "No pixel has both a class in {raster} and a label in {reference}. Check that the "
                "reference lies on the mapped area.",
                raster=mapped.raster.name,
                reference=reference,
            )
        )
    if tally.unmapped:
        feedback.warn(
            tr(
                "{unmapped:,} reference pixels are nodata in the map, and were left out.",
                unmapped=tally.unmapped,
            )
        )


def _tabulate(
    tally: PairTally,
    mapped: ClassRaster,
    truth: GridLabels | ClassRaster,
    reference: str,
    feedback: Feedback,
) -> _Table:
    legend = mapped.legend(tally.areas)
    codes = sorted({code for code, _ in tally.pairs})
    labels = truth.legend.subset(codes) if isinstance(truth, GridLabels) else truth.legend(codes)
    reference_names = _names_in_map(labels, legend, mapped, reference, feedback)

    spelling: dict[str, str] = {}
    for name in (*legend.names, *reference_names):
        spelling.setdefault(name.casefold(), name)
    own_colours = dict(zip(legend.names, legend.colours))
    classes = Legend.from_values(dict(enumerate(spelling.values())), own_colours)
    row = dict(zip(codes, classes.positions(reference_names)))
    columns = classes.positions(legend.names)
    column = {entry.value: position for entry, position in zip(legend.entries, columns)}
    cells = np.array([(row[code], column[value], n) for (code, value), n in tally.pairs.items()])
    areas = np.bincount(columns, [tally.areas[value] for value in column], len(classes))
    if absent := [name for position, name in enumerate(classes.names) if position not in columns]:
        feedback.warn(
            tr(
                "The map never shows {absent}, so those reference pixels count as errors.",
                absent=listed(absent),
            )
        )
    return _Table(
        ConfusionMatrix.from_labels(classes.names, *cells.T), areas, classes.colours, row, column
    )


def _names_in_map(
    labels: Legend, legend: Legend, mapped: ClassRaster, reference: str, feedback: Feedback
) -> tuple[str, ...]:
    """The reference's class names or, where those are the map's pixel values, the map's names."""
    known = mapped.legend({*mapped.names, *(entry.value for entry in legend.entries)})
    if (known.positions(labels.names) >= 0).any():
        return labels.names
    by_value = {str(entry.value): entry.name for entry in known.entries}
    if not any(name in by_value for name in labels.names):
        raise InputError(
            tr(
                "No class of {reference} ({names}) is a class of {raster} ({mapped_names}). "
                "Choose the field that matches the map.",
                reference=reference,
                names=listed(labels.names),
                raster=mapped.raster.name,
                mapped_names=listed(legend.names),
            )
        )
    pairs = [f"{name} = {by_value[name]}" for name in labels.names if name in by_value]
    feedback.warn(
        tr(
            "The reference has numbers but the map has names, so the numbers were read as the "
            "map's pixel values: {pairs}. Check that this is right.",
            pairs=listed(pairs),
        )
    )
    return tuple(by_value.get(name, name) for name in labels.names)


def _was_trained_on(mapped: ClassRaster, reference: Features, feedback: Feedback) -> bool:
    seen = reference.fingerprints() & set(mapped.raster.tags.get(TRAINING_TAG, "").split())
    if seen:
        feedback.warn(
            tr(
                "At least {count:,} features of {reference} were used to train this map, so the "
                "accuracy is too high. Assess it with features that the model has not seen.",
                count=len(seen),
                reference=reference.name,
            )
        )
    return bool(seen)
