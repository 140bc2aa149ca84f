"""The result of library matching, and its report."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..accuracy.confusion import ConfusionMatrix
from ..accuracy.reporting import Assessment, accuracy_sections, area_section, assessment_finding
from ..errors import listed
from ..feedback import Feedback
from ..labels.legend import Legend
from ..report.maps import map_picture
from ..report.page import PLAIN, Formatted, Report, Section, Table, percent
from ..report.plots import MOST_PANELS, lines_picture
from ..spectra.reporting import library_input, spectrum_lines
from ..spectra.resampling import gaps
from ..translation import tr
from .alignment import Alignment
from .search import FLOOR
from .settings import MatchSettings, metric_labels, search_labels


@dataclass(frozen=True)
class TwoStageCheck:
    """Two-stage against exhaustive search, on a sample of pixels."""

    cluster_sizes: tuple[int, ...]
    pixels: int
    same_spectrum: float
    same_class: float
    speed_up: float


@dataclass(frozen=True, eq=False)
class ClassLimits:
    """For each class: its limit, and the median distance and share beyond it of sampled pixels."""

    limits: np.ndarray
    typical: np.ndarray
    beyond: np.ndarray
    are_applied: bool


@dataclass(frozen=True, eq=False)
class Matching:
    """`classes` has each reference's place in `legend`; `areas` and `means` follow the legend."""

    alignment: Alignment
    legend: Legend
    classes: np.ndarray
    areas: np.ndarray
    area_unit: str
    means: np.ndarray
    two_stage: TwoStageCheck | None = None
    matrix: ConfusionMatrix | None = None
    limits: ClassLimits | None = None
    assessment: Assessment | None = None


def finding(result: Matching) -> str:
    areas = result.areas
    largest = tr(
        "The largest class is “{name}”, with {share:.0%} of the area.",
        name=result.legend.names[int(np.argmax(areas))],
        share=areas.max() / areas.sum(),
    )
    if result.assessment:
        check = assessment_finding(result.assessment)
    else:
        check = tr("The map was not checked against a reference, so its accuracy is unknown.")
    return " ".join([largest, check])


def matching_report(
    result: Matching, classes: str, settings: MatchSettings, simulated: bool, feedback: Feedback
) -> Report:
    """`classes` is the path of the map."""
    found = result.legend.subset(np.flatnonzero(result.areas))
    sections = [
        map_section(
            result.alignment,
            classes,
            tr("Each pixel has the class of the most similar spectrum in the library."),
        ),
        area_section(found.names, result.areas[result.areas > 0], found.colours, result.area_unit),
        _spectra(result),
    ]
    tone = PLAIN
    if result.assessment:
        matrix = result.assessment.matrix
        sections += [_detection(matrix), *accuracy_sections(matrix)]
        tone = result.assessment.claim.tone
    if result.limits:
        sections.append(_limits(result.limits, result.legend))
    if result.two_stage:
        sections.append(_two_stage(result.two_stage))
    sections.append(bands_section(result.alignment))
    inputs = _inputs(result.alignment, settings)
    return Report(
        tr("Library matching"),
        finding(result),
        sections,
        inputs,
        feedback.warnings,
        simulated,
        tone,
    )


def map_section(alignment: Alignment, classes: str, caption: str) -> Section:
    picture = map_picture(classes, alignment.image.pixels.raster)
    return Section(tr("Map"), [picture.explained(caption)])


def bands_section(alignment: Alignment) -> Section:
    if alignment.library.has_wavelengths:
        text = tr("{used} of the image's {count} bands were used: {ranges} nm.")
    else:
        text = tr("{used} of the image's {count} bands were used: {ranges}.")
    used, count = len(alignment.library.axis), len(alignment.image.pixels.raster.bands)
    text = text.format(used=used, count=count, ranges=_ranges(alignment))
    return Section(tr("Bands used"), [text, alignment.reading], is_detail=True)


def _inputs(alignment: Alignment, settings: MatchSettings) -> list[tuple[str, str]]:
    passes = settings.smoothing if alignment.neighbours.close.any() else 0
    limit = settings.max_distance
    return [
        (tr("Image"), alignment.image.pixels.raster.name),
        library_input(alignment.library),
        (tr("Class attribute"), settings.class_field or "name"),
        (tr("Measure of distance"), metric_labels()[settings.metric]),
        (tr("Search"), search_labels()[settings.search]),
        (tr("Maximum distance for all classes"), "–" if limit is None else f"{limit:g}"),
        (
            tr("Factor on the limits for unknown materials"),
            f"{settings.limit_factor:g}" if settings.mark_unknown else "–",
        ),
        (tr("Smoothing passes"), str(passes)),
        (tr("Scale spectra to the same brightness"), tr("yes") if settings.normalise else tr("no")),
        (tr("Lowest reflectance used in divisions"), f"{FLOOR:g}"),
    ]


def _detection(matrix: ConfusionMatrix) -> Section:
    rows = [
        (name, detection, Formatted(f"{alarm:.4f}" if np.isfinite(alarm) else "–"))
        for name, detection, alarm in zip(matrix.names, matrix.recall, matrix.false_alarm)
    ]
    header = (tr("Class"), tr("Probability of detection"), tr("Probability of false alarm"))
    return Section(tr("Detection"), [Table(header, rows)])


def _two_stage(check: TwoStageCheck) -> Section:
    text = tr(
        "The groups of the library hold {sizes} spectra. On {pixels:,} sampled pixels, the "
        "two-stage search chose the same spectrum as the full search for {spectrum:.0%}, and the "
        "same class for {classes:.0%}. It ran {speed:.1f} times as fast.",
        sizes=listed(check.cluster_sizes, 20),
        pixels=check.pixels,
        spectrum=check.same_spectrum,
        classes=check.same_class,
        speed=check.speed_up,
    )
    return Section(tr("Two-stage search"), [text])


def _limits(found: ClassLimits, legend: Legend) -> Section:
    rows = [
        (name, Formatted(f"{limit:.3g}"), Formatted(f"{typical:.3g}"), percent(beyond))
        for name, limit, typical, beyond in zip(
            legend.names, found.limits, found.typical, found.beyond
        )
        if np.isfinite(typical)
    ]
    if found.are_applied:
        text = tr("A pixel that lies beyond the limit of its nearest class is unclassified.")
    else:
        text = tr(
            "These limits are suggested from the spread of each class in the library, and were "
            "not applied. To apply them, tick “Leave unknown materials unclassified” "
            "(MARK_UNKNOWN)."
        )
    header = (
        tr("Nearest class"),
        tr("Distance limit"),
        tr("Median distance"),
        tr("Pixels beyond the limit"),
    )
    note = tr("The last two columns come from a sample of the whole image.")
    return Section(tr("Unknown materials"), [text, Table(header, rows), note])


def _spectra(result: Matching) -> Section:
    library = result.alignment.library
    # A composite's wavelengths come round again for each date.
    ascending = bool((np.diff(library.axis) >= 0).all())
    axis = library.axis if ascending else np.arange(1.0, len(library.axis) + 1)
    panels = {}
    largest = np.argsort(-result.areas, kind="stable")[: np.count_nonzero(result.areas)]
    for position in largest[:MOST_PANELS]:
        entry = result.legend.entries[position]
        panels[entry.name] = [
            spectrum_lines(
                axis,
                library.values[result.classes == position],
                entry.colour,
                tr("Library"),
                faint=True,
            ),
            spectrum_lines(axis, result.means[position], "#000000", tr("Mean in the image")),
        ]
    advice = tr(
        "Each plot shows the library's spectra of one class, and the mean of the pixels that got "
        "this class. If the black line has another shape than all the others, the library "
        "probably lacks that material."
    )
    label = library.axis_label if ascending else tr("Band")
    picture = lines_picture(panels, label, tr("Reflectance")).explained(advice)
    return Section(tr("The image compared with the library"), [picture])


def _ranges(alignment: Alignment) -> str:
    library = alignment.library
    axis = np.unique(library.axis)
    breaks = gaps(axis) if library.has_wavelengths else np.diff(axis) > 1
    runs = np.split(axis, np.flatnonzero(breaks) + 1)
    texts = [f"{run[0]:.0f}" + (f"–{run[-1]:.0f}" if len(run) > 1 else "") for run in runs]
    return listed(texts, 30)
