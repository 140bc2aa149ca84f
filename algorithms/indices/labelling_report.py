"""The result of labelling spectra, and its report."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..accuracy.confusion import ConfusionMatrix
from ..errors import listed
from ..feedback import Feedback
from ..report.page import PLAIN, Report, Section, Table, percent
from ..report.plots import MOST_PANELS, Lines, confusion_picture, lines_picture
from ..spectra.library import Library
from ..spectra.reporting import spectrum_lines
from ..translation import tr
from ..validation.claims import Claim
from .model import IndexModel

_DOUBTFUL = 0.8
_MOST_LISTED = 40


@dataclass(frozen=True, eq=False)
class Labelling:
    """For each spectrum: its position in the model's `map_legend` or -1, and a confidence.

    `matrix` compares with the library's own labels.
    `claim` and its `validation` are on held-out training spectra.
    """

    library: Library
    model: IndexModel
    classes: np.ndarray
    confidence: np.ndarray
    matrix: ConfusionMatrix | None = None
    validation: ConfusionMatrix | None = None
    claim: Claim | None = None

    @property
    def finding(self) -> str:
        sentences = [
            tr(
                "{labelled:,} of {spectra:,} spectra got a category, and {doubtful:,} of them "
                "have a confidence below {limit:.0%}.",
                labelled=np.count_nonzero(self.classes >= 0),
                spectra=len(self.classes),
                doubtful=np.count_nonzero(self.confidence < _DOUBTFUL),
                limit=_DOUBTFUL,
            )
        ]
        if claim := self.claim:
            held_out = tr(
                "The model is right for {accuracy:.1%} of {spectra:,} held-out spectra, but "
                "may do worse on those of another site or instrument.",
                accuracy=claim.value,
                spectra=claim.matrix.total,
            )
            sentences += [held_out, claim.caveats]
        if matrix := self.matrix:
            sentences.append(
                tr(
                    "The categories agree with {accuracy:.1%} of {labels:,} labels, which is a "
                    "fair test only if the model did not learn from these spectra.",
                    accuracy=matrix.overall_accuracy,
                    labels=matrix.total,
                )
            )
            sentences += [] if self.claim else [Claim.of_matrix(matrix, matrix.total).caveats]
        return " ".join(sentences)


def labelling_report(result: Labelling, source: str, feedback: Feedback) -> Report:
    """`source` names the model's file, or the library that it learned from."""
    library, model = result.library, result.model
    sections, tone = [_categories(result)], PLAIN
    if matrix := result.matrix or result.validation:
        picture = confusion_picture(matrix.counts, matrix.names)
        sections.append(Section(tr("Agreement with the labels"), [picture]))
        # Nothing shows that the model has not seen the library's own labels.
        own = Claim.of_matrix(matrix, matrix.total, doubts=[result.finding])
        tone = (result.claim if result.claim and not result.matrix else own).tone
    doubtful = [at for at in np.argsort(result.confidence) if result.confidence[at] < _DOUBTFUL]
    rows = [
        (
            at + 1,
            library.names[at],
            model.map_legend.names[result.classes[at]],
            percent(result.confidence[at]),
        )
        for at in doubtful[:_MOST_LISTED]
    ]
    if rows:
        table = Table((tr("Row"), tr("Spectrum"), tr("Category"), tr("Confidence")), rows)
        sections.append(Section(tr("Spectra to check first"), [table]))
    inputs = [
        (tr("Library"), library.title),
        (tr("Model"), source),
        (tr("Intervals"), listed((interval.label for interval in model.intervals), 60)),
    ]
    simulated = library.simulated or model.simulated
    return Report(
        tr("Labelled spectra"), result.finding, sections, inputs, feedback.warnings, simulated, tone
    )


def _categories(result: Labelling) -> Section:
    library, rows = result.library, []
    panels: dict[str, list[Lines]] = {}
    for position, entry in enumerate(result.model.map_legend.entries):
        own = result.classes == position
        confidence = np.median(result.confidence[own]) if own.any() else None
        rows.append((entry.name, own.sum(), percent(confidence)))
        if own.any() and len(panels) < MOST_PANELS:
            values = np.clip(library.values[own], -0.1, 1.2)
            panels[entry.name] = [spectrum_lines(library.axis, values, entry.colour, faint=True)]
    advice = tr(
        "Each plot shows the spectra of one category. The confidence only compares the model's "
        "categories with each other, so bark or a bad scan can get a high one. Look for spectra "
        "that are unlike the rest."
    )
    table = Table((tr("Category"), tr("Spectra"), tr("Median confidence")), rows)
    picture = lines_picture(panels, library.axis_label, tr("Reflectance")).explained(advice)
    return Section(tr("Categories"), [table, picture])
