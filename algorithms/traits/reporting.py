"""The reports on learning a trait, and on estimating it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..feedback import Feedback
from ..report.figures import new_axes, picture_of, plot_label
from ..report.page import DOUBTFUL, Formatted, Picture, Report, Section, Table, significant
from ..report.plots import GREEN, GREY, agreement_picture
from ..spectra.library import Library
from ..translation import tr
from .findings import trait_finding
from .fitting import TraitFit
from .prediction import TraitEstimates

_LISTED, _LISTED_ESTIMATES = 8, 40


def learning_report(
    fit: TraitFit,
    ranges: Sequence[tuple[float, float, float]],
    group_field: str,
    feedback: Feedback,
) -> Report:
    """`ranges` are as `telling_ranges` gives them."""
    learnt, claim = fit.model.learnt, fit.model.claim
    library, errors = learnt.library, np.abs(fit.held_out - learnt.measured)
    agreement = agreement_picture(
        {claim.name: (learnt.measured, fit.held_out)}, tr("Measured")
    ).explained(
        tr(
            "Each point is a spectrum, estimated by a model that did not see its group. On the "
            "line, the estimate is right."
        )
    )
    shrinking = tr(
        "Estimates lean toward the mean. The highest tenth of “{name}” has a mean of {measured}, "
        "and is estimated at {estimated}.",
        name=claim.name,
        measured=significant(claim.top[0]),
        estimated=significant(claim.top[1]),
    )
    worst = [
        (
            library.names[at],
            *(Formatted(significant(own[at])) for own in (learnt.measured, fit.held_out)),
        )
        for at in np.argsort(-errors, kind="stable")[:_LISTED]
    ]
    advice = tr(
        "These spectra are furthest from their measurement. Check them for a wrong value or a "
        "bad scan."
    )
    return Report(
        title=tr("Model of a trait"),
        finding=trait_finding(claim),
        sections=[
            Section(tr("Measured and estimated"), [agreement, shrinking]),
            Section(
                tr("The wavelengths that matter"), [_ranges_picture(library, ranges, claim.r2)]
            ),
            Section(
                tr("Spectra to check"),
                [advice, Table((tr("Spectrum"), tr("Measured"), tr("Estimated")), worst)],
            ),
        ],
        inputs=[
            (tr("Library"), library.title),
            (tr("Spectra with a value"), f"{claim.count:,}"),
            (
                tr("Groups that were held out whole"),
                f"{claim.groups:,} {f'({group_field})' * bool(group_field)}",
            ),
            (library.axis_label, f"{library.axis[0]:g} – {library.axis[-1]:g}"),
        ],
        warnings=feedback.warnings,
        simulated=learnt.simulated,
        tone=claim.tone,
    )


def prediction_report(result: TraitEstimates, feedback: Feedback) -> Report:
    claim, known = result.model.claim, np.flatnonzero(~np.isnan(result.estimates))
    axes = new_axes(7.5, 2.8)
    both = [result.model.learnt.measured, result.estimates[known]]
    edges = np.histogram_bin_edges(np.concatenate(both), 24)
    for own, colour, label in zip(
        both, (GREY, GREEN), (tr("Measured in training"), tr("Estimated"))
    ):
        axes.hist(
            own,
            edges,
            weights=np.full(len(own), 100 / len(own)),
            color=colour,
            alpha=0.6,
            label=label,
        )
    axes.set(xlabel=plot_label(claim.name), ylabel=tr("Share of the spectra (%)"))
    axes.legend(frameon=False)
    picture = picture_of(axes.figure, claim.name).explained(
        tr("Estimates beyond the values of the training are the least certain.")
    )
    rows = [
        (
            result.library.names[at],
            *(
                Formatted(significant(own[at]))
                for own in (result.estimates, result.low, result.high)
            ),
        )
        for at in known[:_LISTED_ESTIMATES]
    ]
    table = Table((tr("Spectrum"), tr("Estimated"), tr("Low (90%)"), tr("High (90%)")), rows)
    is_sure = not result.unfamiliar.any() or not claim.is_useful
    return Report(
        title=tr("Estimates of a trait"),
        finding=result.finding,
        sections=[Section(tr("Estimates"), [picture]), Section(tr("The first spectra"), [table])],
        inputs=[(tr("Library"), result.library.title)],
        warnings=feedback.warnings,
        simulated=result.model.simulated or result.library.simulated,
        tone=claim.tone if is_sure else DOUBTFUL,
    )


def _ranges_picture(
    library: Library, ranges: Sequence[tuple[float, float, float]], whole: float
) -> Picture:
    first, last, r2 = np.array(ranges).T
    axes, step = new_axes(8, 3.2), np.median(np.diff(library.axis)) if len(library.axis) > 1 else 1
    axes.bar(
        (first + last) / 2, np.maximum(r2, 0), last - first + 0.8 * step, color=GREEN, alpha=0.7
    )
    axes.axhline(max(whole, 0), color="#333333", linestyle="--", linewidth=1)
    axes.set(xlabel=library.axis_label, ylabel=tr("R² from this range alone"), ylim=(0, 1))
    spectrum = axes.twinx()
    spectrum.plot(library.axis, library.values.mean(axis=0), color=GREY, linewidth=1.2)
    spectrum.set(yticks=[], frame_on=False)
    best = int(r2.argmax())
    return picture_of(axes.figure, tr("The wavelengths that matter")).explained(
        tr(
            "Each bar shows how well one range of the spectrum predicts the trait by itself. The "
            "best is from {first:g} to {last:g}. The dashed line is the whole model, and the grey "
            "line is the mean spectrum.",
            first=first[best],
            last=last[best],
        )
    )
