"""The result of learning indices, and its report."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..accuracy.confusion import ConfusionMatrix
from ..accuracy.reporting import accuracy_sections
from ..feedback import Feedback
from ..labels.legend import palette_colour
from ..report.page import DOUBTFUL, GOOD, Report, Section, Table
from ..report.plots import GREEN, GREY, Lines, lines_picture
from ..spectra.intervals import Interval
from ..spectra.library import Library
from ..spectra.reporting import library_input, spectrum_lines
from ..translation import tr
from ..validation.claims import Claim
from .model import IndexModel
from .settings import LearningSettings


@dataclass(frozen=True, eq=False)
class Learning:
    """All scores are validated. `growth` is the reliability with 1, 2, ... intervals."""

    model: IndexModel
    matrix: ConfusionMatrix
    recall: np.ndarray
    false_alarm: np.ndarray
    reliability: float
    growth: np.ndarray
    intervals: Sequence[Interval]
    informativeness: Mapping[float, np.ndarray]
    convergence: Sequence[tuple[np.ndarray, np.ndarray]]
    claim: Claim | None = None


def finding(result: Learning, settings: LearningSettings) -> str:
    if result.model.method == "paper":
        text = tr(
            "Indices of {intervals} intervals have a reliability of {reliability:.1%} on held-out "
            "spectra, but the right class is the only one to claim a spectrum in {accuracy:.1%} "
            "of cases."
        )
    else:
        text = tr(
            "Indices of {intervals} intervals give the right class to {accuracy:.1%} of "
            "{spectra:,} held-out spectra."
        )
    score = text.format(
        intervals=len(result.model.intervals),
        reliability=result.reliability,
        accuracy=result.matrix.overall_accuracy,
        spectra=result.matrix.total,
    )
    if result.reliability >= settings.target:
        verdict = tr("The target reliability of {target:.0%} is reached.", target=settings.target)
    else:
        verdict = tr(
            "The target reliability of {target:.0%} is not reached.", target=settings.target
        )
    return " ".join([score, *([result.claim.caveats] if result.claim else []), verdict])


def learning_report(
    result: Learning,
    library: Library,
    class_field: str,
    settings: LearningSettings,
    feedback: Feedback,
) -> Report:
    model = result.model
    sections = [
        _formulas(result),
        _growth(result, settings),
        *accuracy_sections(result.matrix, "spectra"),
        _informativeness(result, library),
        _convergence(result),
    ]
    inputs = [
        library_input(library),
        (tr("Class attribute"), class_field),
        (tr("Method"), settings.method),
        (tr("Intervals to choose from"), str(len(result.intervals))),
        (tr("Maximum intervals per formula"), str(settings.most_intervals)),
        (tr("Tolerance"), f"{settings.tolerance:.0%}" if model.method == "paper" else "–"),
        (tr("Random seed"), str(settings.seed)),
    ]
    tone = result.claim.tone if result.claim else DOUBTFUL
    tone = DOUBTFUL if tone == GOOD and result.reliability < settings.target else tone
    return Report(
        tr("Learned indices"),
        finding(result, settings),
        sections,
        inputs,
        feedback.warnings,
        model.simulated,
        tone,
    )


def _formulas(result: Learning) -> Section:
    model = result.model
    rows = [
        (at + 1, name, model.formula(at), result.recall[at], result.false_alarm[at])
        for at, name in enumerate(model.legend.names)
    ]
    header = (tr("Number"), tr("Class"), tr("Formula"), tr("Recall"), tr("False alarm"))
    meaning = tr(
        "Each term is the mean reflectance, from 0 to 1, over the interval in its brackets."
    )
    if model.method == "paper":
        rule = tr(
            "A class claims a spectrum if its index is within the tolerance of its number. "
            "Reliability asks only that the right class claims it. Accuracy also asks that no "
            "other class does."
        )
    else:
        rule = tr("A spectrum belongs to the class whose index is highest.")
    return Section(tr("Indices"), [Table(header, rows), meaning, rule])


def _growth(result: Learning, settings: LearningSettings) -> Section:
    counts = np.arange(1, len(result.growth) + 1)
    lines = [
        Lines(counts, result.growth, GREEN, tr("Held-out spectra")),
        Lines(counts, np.full(len(counts), settings.target), GREY, tr("Target")),
    ]
    picture = lines_picture({"": lines}, tr("Intervals"), tr("Reliability")).explained(
        tr(
            "The green line shows how the result improves with each added interval. If it still "
            "rises at the end, allow more intervals per formula."
        )
    )
    return Section(tr("Reliability by the number of intervals"), [picture])


def _informativeness(result: Learning, library: Library) -> Section:
    centres = np.array([interval.centre for interval in result.intervals])
    lines = [
        spectrum_lines(centres, values, palette_colour(at), tr("Threshold {value:g}", value=value))
        for at, (value, values) in enumerate(result.informativeness.items())
    ]
    picture = lines_picture({"": lines}, library.axis_label, tr("Informativeness")).explained(
        tr(
            "Peaks are the wavelengths at which one threshold of reflectance separates the "
            "classes best, by Shannon's measure."
        )
    )
    return Section(tr("Informativeness"), [picture], is_detail=True)


def _convergence(result: Learning) -> Section:
    fits = {
        entry.name: [Lines(sizes, errors, entry.colour, faint=len(sizes) > 30)]
        for entry, (sizes, errors) in zip(result.model.legend.entries, result.convergence)
    }
    is_paper = result.model.method == "paper"
    error = tr("Relative error of the index") if is_paper else tr("Share missed")
    picture = lines_picture(fits, tr("Spectra learned from"), error).explained(
        tr(
            "Each plot shows how the error of one class falls as spectra are added. If it still "
            "falls at the end, more spectra would help."
        )
    )
    return Section(tr("Convergence"), [picture], is_detail=True)
