"""Accuracy in reports: the sections that every job shares, and the assessment's page."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..feedback import Feedback
from ..labels.class_raster import ClassRaster
from ..report.maps import map_picture
from ..report.page import Formatted, Report, Section, Table, percent
from ..report.plots import bar_picture, confusion_picture
from ..translation import tr
from ..validation.claims import Claim
from .confusion import ConfusionMatrix
from .estimates import AreaEstimates, Estimate

_MOST_TABULATED_CLASSES = 60
# With fewer independent observations, a 95% interval is wider than about 15 points each way.
_LEAST_OBSERVATIONS = 30


@dataclass(frozen=True, eq=False)
class Assessment:
    """`colours` and `mapped_areas` follow the classes of `matrix`.

    `observations` counts the reference's features, or a reference raster's pixels.
    """

    matrix: ConfusionMatrix
    colours: tuple[str, ...]
    mapped_areas: np.ndarray
    area_unit: str
    estimates: AreaEstimates | None
    is_stratified: bool = False
    observations: int = 0
    was_trained_on: bool = False

    @property
    def claim(self) -> Claim:
        claim = Claim.of_matrix(self.matrix, self.observations)
        is_unfair = self.was_trained_on or self.observations < _LEAST_OBSERVATIONS
        if self.estimates:
            overall, areas = self.estimates.overall_accuracy, self.estimates.areas.value
            # A margin of 0 only says that each class's points are all right or all wrong.
            margin = float(overall.margin) or np.nan
            commonest = float(areas.max() / areas.sum())
            claim = replace(claim, value=float(overall.value), margin=margin, baseline=commonest)
        is_unfair |= self.is_stratified and not self.estimates
        return replace(claim, doubts=(_agreement(self),)) if is_unfair else claim


def extremes(matrix: ConfusionMatrix) -> str:
    """A sentence on the best and the weakest class."""
    scores = np.where(matrix.reference_totals > 0, matrix.f1, np.nan)
    best, worst = np.nanargmax(scores), np.nanargmin(scores)
    if best == worst:
        return ""
    return tr(
        "The best class is {best} (F1 {best_score:.2f}) and the weakest is {worst} (F1 "
        "{worst_score:.2f}).",
        best=matrix.names[best],
        best_score=scores[best],
        worst=matrix.names[worst],
        worst_score=scores[worst],
    )


def accuracy_sections(matrix: ConfusionMatrix, unit: str = "pixels") -> list[Section]:
    """`unit` is what the matrix counts: pixels or spectra."""
    total, in_reference = (
        (tr("Pixels"), tr("Reference pixels"))
        if unit == "pixels"
        else (tr("Spectra"), tr("Reference spectra"))
    )
    summary = Table(
        (tr("Overall accuracy"), tr("Kappa"), tr("Macro F1"), tr("Mean IoU"), total),
        [(matrix.overall_accuracy, matrix.kappa, matrix.macro_f1, matrix.mean_iou, matrix.total)],
    )
    columns = {
        tr("Class"): matrix.names,
        in_reference: matrix.reference_totals,
        tr("Precision"): matrix.precision,
        tr("Recall"): matrix.recall,
        "F1": matrix.f1,
        "IoU": matrix.iou,
        tr("Omission"): [percent(share) for share in matrix.omission],
        tr("Commission"): [percent(share) for share in matrix.commission],
        tr("False alarm"): [percent(share) for share in matrix.false_alarm],
    }
    terms = tr(
        "Precision (user's accuracy) is the share of a mapped class that is right, and commission "
        "is the share that is wrong. Recall (producer's accuracy) is the share of a reference "
        "class that was found, and omission is the share that was missed. F1 and IoU combine "
        "both, and 1 is perfect. False alarm is the share of all other classes that was mapped as "
        "this one."
    )
    by_class = Table(list(columns), list(zip(*columns.values())))
    picture = confusion_picture(matrix.counts, matrix.names).explained(
        tr(
            "Each row is a true class, and shows what it was taken for. Dark cells on the "
            "diagonal are right. Any other dark cell shows two classes that are confused."
        )
    )
    counts: Table | str = tr("There are too many classes to show the counts in a table.")
    if len(matrix.names) <= _MOST_TABULATED_CLASSES:
        counts = Table([tr("Reference class"), *matrix.names], matrix.rows()[1:])
    return [
        Section(tr("Accuracy"), [summary, by_class, terms]),
        Section(tr("Confusion matrix"), [picture, counts]),
    ]


def area_section(
    names: Sequence[str], areas: np.ndarray, colours: Sequence[str], unit: str
) -> Section:
    """`unit` is ha or pixels."""
    rows = [
        (name, Formatted(_area(area, unit)), percent(area / areas.sum()))
        for name, area in zip(names, areas)
    ]
    title = _mapped_area_title(unit)
    picture = bar_picture(names, areas.tolist(), colours, title).explained(
        tr("Each bar is the area that the map gives to a class, with the map's errors included.")
    )
    return Section(tr("Mapped area"), [picture, Table((tr("Class"), title, tr("Share")), rows)])


def assessment_finding(result: Assessment) -> str:
    claim = result.claim
    if claim.doubts:
        return _agreement(result)
    if result.estimates:
        largest = tr("The largest class has {share:.0%} of the area.", share=claim.baseline)
        return f"{_agreement(result)} {largest}"
    return f"{_agreement(result)} {claim.caveats} {extremes(result.matrix)}".strip()


def _agreement(result: Assessment) -> str:
    matrix = result.matrix
    accuracy, pixels = matrix.overall_accuracy, matrix.total
    if result.was_trained_on:
        return tr(
            "The map agrees with the reference on {accuracy:.1%} of {pixels:,} pixels, but this "
            "figure is too high, because the map was trained on some of the reference features.",
            accuracy=accuracy,
            pixels=pixels,
        )
    if result.estimates:
        return _adjusted_finding(result.estimates.overall_accuracy, matrix)
    if result.is_stratified:
        return tr(
            "The map agrees with the reference on {accuracy:.1%} of {pixels:,} pixels, but this "
            "is not the map's accuracy, because the sample favours rare classes and could not be "
            "adjusted for area.",
            accuracy=accuracy,
            pixels=pixels,
        )
    if result.observations < _LEAST_OBSERVATIONS:
        return tr(
            "The map agrees with the reference on {accuracy:.1%} of {pixels:,} pixels, but this "
            "figure is very uncertain, because it comes from only {count:,} places.",
            accuracy=accuracy,
            pixels=pixels,
            count=result.observations,
        )
    return tr(
        "The map agrees with the reference on {accuracy:.1%} of {pixels:,} pixels.",
        accuracy=accuracy,
        pixels=pixels,
    )


def assessment_report(
    result: Assessment, mapped: ClassRaster, reference: str, feedback: Feedback
) -> Report:
    matrix, estimates = result.matrix, result.estimates
    scores, confusion = accuracy_sections(matrix)
    sections = [scores]
    if estimates:
        note = tr(
            "These figures count every reference pixel equally, whatever the area of its class."
        )
        counted = Section(tr("Agreement before adjusting for area"), [note, *scores.content])
        sections = [_estimates_section(result, estimates), counted]
    picture = map_picture(mapped).explained(tr("This is the map that was assessed."))
    sections += [
        confusion,
        Section(tr("Map"), [picture]),
        area_section(matrix.names, result.mapped_areas, result.colours, result.area_unit),
    ]
    inputs = [
        (tr("Map"), mapped.raster.name),
        (tr("Reference"), reference),
        (tr("Area-adjusted estimates"), tr("Yes") if estimates else tr("No")),
    ]
    return Report(
        title=tr("Map accuracy"),
        finding=assessment_finding(result),
        sections=sections,
        inputs=inputs,
        warnings=feedback.warnings,
        simulated=mapped.raster.simulated,
        tone=result.claim.tone,
    )


def _adjusted_finding(overall: Estimate, matrix: ConfusionMatrix) -> str:
    if overall.margin == 0:
        adjusted = tr(
            "Adjusted for area, the map's accuracy is {accuracy:.1%}, but no margin can be given, "
            "because the points of each class are all right or all wrong.",
            accuracy=overall.value,
        )
    else:
        adjusted = tr(
            "Adjusted for area, the map's accuracy is {accuracy:.1%} ± {margin:.1f} percentage "
            "points (95% interval).",
            accuracy=overall.value,
            margin=100 * overall.margin,
        )
    counted = tr(
        "Before adjusting, {accuracy:.1%} of the {pixels:,} reference pixels agree with the map.",
        accuracy=matrix.overall_accuracy,
        pixels=matrix.total,
    )
    return f"{adjusted} {counted}"


def _estimates_section(result: Assessment, estimates: AreaEstimates) -> Section:
    unit, areas = result.area_unit, estimates.areas
    rows = [
        (
            name,
            Formatted(_area(result.mapped_areas[at], unit)),
            Formatted(f"{_area(areas.value[at], unit)} ± {_area(areas.margin[at], unit)}"),
            _with_margin(estimates.precision, at),
            _with_margin(estimates.recall, at),
        )
        for at, name in enumerate(result.matrix.names)
    ]
    header = (
        tr("Class"),
        _mapped_area_title(unit),
        tr("Estimated area (ha)") if unit == "ha" else tr("Estimated area (pixels)"),
        tr("User's accuracy"),
        tr("Producer's accuracy"),
    )
    terms = tr(
        "The estimated area is the mapped area, corrected for the map's errors. User's accuracy "
        "is the share of a mapped class that is right. Producer's accuracy is the share of a true "
        "class that the map shows."
    )
    method = tr(
        "These are the estimates of Olofsson et al. (2014), with 95% intervals. They are valid "
        "only if the reference pixels were drawn at random, over the whole map or within each "
        "mapped class."
    )
    return Section(tr("Area-adjusted estimates"), [Table(header, rows), terms, method])


def _mapped_area_title(unit: str) -> str:
    return tr("Mapped area (ha)") if unit == "ha" else tr("Mapped area (pixels)")


def _with_margin(estimate: Estimate, position: int) -> Formatted:
    value, margin = estimate.value[position], estimate.margin[position]
    # A sample that happens to hold no error does not prove that there is none.
    if margin < 1e-9:
        return Formatted(tr("{value:.3f} (margin unknown)", value=value))
    return Formatted("–" if np.isnan(value) else f"{value:.3f} ± {margin:.3f}")


def _area(area: float, unit: str) -> str:
    return f"{area:,.0f}" if unit == "pixels" or area >= 10_000 else f"{area:,.2f}"
