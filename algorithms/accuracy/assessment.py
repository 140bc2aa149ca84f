"""Comparing a class map with reference polygons, points or a raster."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..errors import InputError, listed
from ..feedback import Feedback
from ..files.outputs import PathLike, staged, write_csv
from ..labels.class_raster import TRAINING_TAG, ClassRaster, open_classes
from ..labels.empty_values import settle_empty_values
from ..labels.legend import Legend, class_name
from ..labels.masks import on_grid_of
from ..raster.area import row_areas
from ..raster.blocks import BlockRunner
from ..raster.extent import Extent
from ..raster.grid import Window
from ..running.threads import AUTOMATIC, Execution
from ..translation import tr
from ..validation.ground import TrainingGround
from ..vectors.burning import CONFLICT, GridLabels, place_labels, warn_of_conflicts
from ..vectors.features import Features
from .confusion import ConfusionMatrix
from .design import STRATUM, is_drawn_sample
from .estimates import NO_CLASS, AreaEstimates, estimate_areas, read_sample
from .reporting import Assessment, assessment_finding, assessment_report

# A judgement: so little training ground lifts an accuracy by a point at most.
_NOTABLE_SHARE_SEEN = 0.02


@dataclass(frozen=True, eq=False)
class _CrossTable:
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
    features: Features | None = None


@dataclass
class PairTally:
    """`pairs` counts (reference code, mapped value); `areas` sums by mapped value."""

    pairs: Counter[tuple[int, int]] = field(default_factory=Counter)
    areas: Counter[int] = field(default_factory=Counter)
    unmapped: int = 0
    conflicts: int = 0
    # By the reference's part, or under 0 for a raster: its pixels, and those on training ground.
    sizes: Counter[int] = field(default_factory=Counter)
    trained: Counter[int] = field(default_factory=Counter)

    def add(self, other: PairTally) -> None:
        self.pairs.update(other.pairs)
        self.areas.update(other.areas)
        self.sizes.update(other.sizes)
        self.trained.update(other.trained)
        self.unmapped += other.unmapped
        self.conflicts += other.conflicts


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
    if isinstance(reference, Features):
        mapped = open_classes(classes, extent, reference.classes, feedback)
        mapped, truth = _with_features(mapped, reference, zero, feedback, execution)
    else:
        other = open_classes(reference, None, open_classes(classes).names.values(), feedback)
        mapped = open_classes(classes, extent, other.names.values(), feedback)
        mapped, other = settled_pair(mapped, other, zero, feedback, execution)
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
            was_trained_on=_was_trained_on(mapped, truth, tally, feedback),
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
    is_drawn = is_drawn_sample(features.columns)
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
        features=features,
    )
    strata = map(class_name, features.column(STRATUM)) if is_drawn else ()
    names = set(filter(None, [*features.classes, *strata]))
    return settle_empty_values(mapped, zero, names, feedback, execution), reference


def _sample_estimates(
    points: Features,
    placed: GridLabels,
    values: Mapping[int, int],
    table: _CrossTable,
    feedback: Feedback,
) -> AreaEstimates:
    """`values` has the map's value under each part of `placed`."""
    feedback.info(
        tr(
            "{points} is a stratified random sample, so areas are estimated from it.",
            points=points.name,
        )
    )
    if points.field.lower() == STRATUM:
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
) -> _CrossTable:
    legend = mapped.legend(tally.areas)
    codes = sorted({code for code, _ in tally.pairs})
    labels = truth.legend.subset(codes) if isinstance(truth, GridLabels) else truth.legend(codes)
    reference_names = mapped.own_names(labels.names, tally.areas, reference, feedback)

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
    return _CrossTable(
        ConfusionMatrix.from_labels(classes.names, *cells.T), areas, classes.colours, row, column
    )


def _was_trained_on(
    mapped: ClassRaster, truth: _Reference, tally: PairTally, feedback: Feedback
) -> bool:
    """A random sample of the whole map is a fair test, wherever its points happen to fall."""
    share, tags = 0.0, mapped.raster.tags
    if (ground := TrainingGround.in_tags(tags)) and not truth.sample:
        counts = tally.sizes if ground.marks_features and truth.features else tally.trained
        share = sum(counts[part] for part in tally.trained) / sum(tally.sizes.values())
        share = min(1.0, share / ground.share)
    elif truth.features and (own := truth.features.fingerprints()):
        # Earlier releases knew their training features by their bytes.
        share = len(own & set(tags.get(TRAINING_TAG, "").split())) / len(own)
    if share >= _NOTABLE_SHARE_SEEN:
        feedback.warn(
            tr(
                "About {share:.0%} of {reference} lies on ground that was used to train this map, "
                "so the accuracy is too high. Assess it with features that the model has not seen.",
                share=share,
                reference=truth.features.name if truth.features else truth.name,
            )
        )
    return share >= _NOTABLE_SHARE_SEEN


def count_pairs(
    mapped: ClassRaster,
    truth: GridLabels | ClassRaster,
    pixel_areas: np.ndarray,
    feedback: Feedback,
    execution: Execution,
) -> PairTally:
    ground = TrainingGround.in_tags(mapped.raster.tags)

    def count(window: Window, values: np.ndarray | None, labels: np.ndarray | None) -> PairTally:
        tally = PairTally()
        values = np.full(window.shape, np.nan) if values is None else values[0]
        valid = ~np.isnan(values)
        codes = np.unique(values[valid])
        mapped.check_class_count(len(codes))
        names = mapped.whole_numbers(codes).tolist()
        weights = np.repeat(pixel_areas[window.row : window.bottom], valid.sum(axis=1))
        sums = np.bincount(np.searchsorted(codes, values[valid]), weights)
        tally.areas.update(dict(zip(names, sums)))
        if labels is None:
            return tally
        if isinstance(truth, GridLabels):
            labelled = labels >= 0
            tally.conflicts = int((labels == CONFLICT).sum())
            reference = truth.classes[labels[labelled & valid]]
        else:
            labelled = ~np.isnan(labels[0])
            reference = truth.whole_numbers(labels[0][labelled & valid])
        tally.unmapped = int((labelled & ~valid).sum())
        if ground:
            rows, columns = np.nonzero(labelled & valid)
            parts = labels[rows, columns] if isinstance(truth, GridLabels) else 0 * rows
            seen = ground.holds(mapped.raster.grid, window, rows, columns)
            for counter, own in ((tally.sizes, parts), (tally.trained, parts[seen])):
                counter.update(dict(zip(*(a.tolist() for a in np.unique(own, return_counts=True)))))
        keys = reference * len(codes) + np.searchsorted(codes, values[labelled & valid])
        for key, size in zip(*np.unique(keys, return_counts=True)):
            tally.pairs[int(key // len(codes)), names[key % len(codes)]] = int(size)
        return tally

    source = truth if isinstance(truth, GridLabels) else on_grid_of(truth.pixels, mapped.raster)
    total = PairTally()

    def add(_: Window, tally: PairTally) -> None:
        total.add(tally)
        mapped.check_class_count(len(total.areas))
        if isinstance(truth, ClassRaster):
            truth.check_class_count(len({code for code, _ in total.pairs}))

    runner = BlockRunner.sized(mapped.raster.grid, 8, execution)
    runner.scan(count, [mapped, source], add, feedback, skip_empty=False)
    return total


def settled_pair(
    mapped: ClassRaster, truth: ClassRaster, zero: str, feedback: Feedback, execution: Execution
) -> tuple[ClassRaster, ClassRaster]:
    """Both rasters, with 0 as a class in both if they use it like one."""
    shared: list[str] = []
    if zero == "auto" and None in (mapped.raster.nodata[0], truth.raster.nodata[0]):
        both = replace(mapped, empty=()), replace(truth, empty=())
        ones = np.ones(mapped.raster.grid.height)
        pairs = count_pairs(both[0], both[1], ones, feedback.part(0, 0), execution).pairs
        in_truth = sum(size for (code, _), size in pairs.items() if code == 0)
        in_map = sum(size for (_, value), size in pairs.items() if value == 0)
        # A margin of the map is empty in the reference too, and the gaps of a sparse reference
        # are mostly mapped as something. A class is mostly found, and sometimes mistaken.
        is_found = pairs[0, 0] > in_truth / 3
        is_mistaken = in_map > pairs[0, 0]
        is_stated = any(each.raster.nodata[0] not in (None, 0) for each in both)
        shared = ["0"] if is_found and (is_mistaken or is_stated) else []
    settled = settle_empty_values(mapped, zero, shared, feedback, execution)
    # A reference that is tagged with nodata 0 keeps that, whatever 0 means in the map.
    own_rule = zero if truth.raster.nodata[0] is None else "auto"
    if own_rule == "auto" and truth.raster.nodata[0] is None and not truth.names:
        is_class_in_map = 0 not in settled.empty and settled.raster.nodata[0] != 0
        if not (shared or is_class_in_map):
            feedback.info(
                tr("Pixels of 0 in {raster} are taken as not labelled.", raster=truth.raster.name)
            )
            own_rule = "nodata"
    return settled, settle_empty_values(truth, own_rule, shared, feedback, execution)


def values_at_points(
    mapped: ClassRaster, points: GridLabels, feedback: Feedback, execution: Execution
) -> dict[int, int]:
    """The map's value under each part, where it has one. Several points may share a pixel."""
    rows, columns = points.bounds[:, 0], points.bounds[:, 1]

    def pick(window: Window, _: np.ndarray, block: np.ndarray | None) -> dict[int, int]:
        down, across = rows - window.row, columns - window.column
        inside = (down >= 0) & (down < window.height) & (across >= 0) & (across < window.width)
        if block is None:
            return {}
        values = block[0][down[inside], across[inside]]
        found = zip(np.flatnonzero(inside).tolist(), values.tolist())
        return {part: int(value) for part, value in found if not np.isnan(value)}

    runner = BlockRunner.sized(mapped.raster.grid, 4, execution)
    blocks = runner.collect(pick, [points, mapped], feedback)
    return {part: value for block in blocks for part, value in block.items()}
