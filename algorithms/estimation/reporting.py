"""The reports on an estimator, on its map, and on the audit of a composition."""

from __future__ import annotations

import numpy as np

from ..errors import listed
from ..feedback import Feedback
from ..imagery.image import Image
from ..raster.crs import epsg, same_crs, transform_points
from ..raster.dataset import Raster
from ..report.maps import Marker, bands_picture, image_picture
from ..report.page import (
    DOUBTFUL,
    GOOD,
    Formatted,
    Picture,
    Report,
    Section,
    Table,
    percent,
    significant,
)
from ..report.plots import agreement_picture
from ..translation import tr
from ..validation.regression import ErrorClaim, Quantities, share_spread
from ..vectors.features import Features
from .audit import MOST_DOUBT, MOST_RMSES, CompositionAudit
from .findings import stands_finding
from .fitting import StandFit
from .mapping import Estimation
from .settings import EstimatorSettings

_LISTED_SUSPECTS, _MARKED_SUSPECTS = 60, 20


def estimator_report(
    fit: StandFit, image: Image, stands: Features, settings: EstimatorSettings, feedback: Feedback
) -> Report:
    quantities = fit.model.quantities
    return Report(
        title=tr("Estimator of shares and numbers"),
        finding=stands_finding(quantities),
        sections=[_errors(quantities), _agreement(fit)],
        inputs=_inputs(fit, image, stands, settings),
        warnings=feedback.warnings,
        simulated=fit.model.simulated,
        tone=quantities.tone,
    )


def estimation_report(
    result: Estimation, output: Raster, image: Raster, feedback: Feedback
) -> Report:
    quantities = result.quantities
    picture = bands_picture(output, image, len(quantities.shares)).explained(
        tr(
            "Roads, clearings and water get estimates too, unless a mask leaves them out. Single "
            "pixels are far less certain than the errors below."
        )
    )
    rows = [
        (claim.name, *(_value(own, at < len(quantities.shares)) for own in (mean, claim.mean)))
        for at, (claim, mean) in enumerate(zip(quantities.claims, result.means.tolist()))
    ]
    means = Table((tr("Name"), tr("Mean of the map"), tr("Mean in training")), rows)
    content: list[str | Table] = [means]
    if result.stands is not None and not result.is_trait:
        content.append(
            tr(
                "A stand that the model learnt from gets an estimate that leans toward its own "
                "record. To check the records, use Audit composition."
            )
        )
    if result.is_trait:
        caveat = tr(
            "The errors hold for spectra that were measured like those of the training. A pixel "
            "of a canopy differs from a leaf, so check some pixels against measurements."
        )
        errors = Section(tr("Errors"), [caveat, _shrinking(quantities)])
    else:
        errors = _errors(quantities)
    return Report(
        title=tr("Map of estimates"),
        finding=result.finding,
        sections=[Section(tr("Map"), [picture]), Section(tr("Means"), content), errors],
        inputs=[
            (tr("Image"), image.name),
            (tr("Unfamiliar pixels"), f"{result.unfamiliar_share:.1%}"),
        ],
        warnings=feedback.warnings,
        simulated=output.simulated,
        tone=DOUBTFUL if result.is_doubtful and quantities.tone == GOOD else quantities.tone,
    )


def composition_report(
    result: CompositionAudit, image: Image, settings: EstimatorSettings, feedback: Feedback
) -> Report:
    fit, stands = result.fit, result.stands
    rule = tr(
        "Each stand is compared with what all the other stands say of its pixels. It is suspect "
        "if its composition differs by more than {doubt:.0%} beyond what its rarity explains, or "
        "if a number is off by {rmses} times the typical error.",
        doubt=MOST_DOUBT,
        rmses=MOST_RMSES,
    )
    sections = [Section(tr("Suspect stands"), [rule, *_suspects(result, image)])]
    return Report(
        title=tr("Audit of the composition"),
        finding=result.finding,
        sections=[*sections, _errors(fit.model.quantities), _agreement(fit)],
        inputs=_inputs(fit, image, stands, settings),
        warnings=feedback.warnings,
        simulated=fit.model.simulated,
        tone=fit.model.quantities.tone,
    )


def _suspects(result: CompositionAudit, image: Image) -> list[str | Table | Picture]:
    if not result.suspects:
        return [tr("No stand is suspect.")]
    fit, crs, (x, y) = result.fit, result.stands.crs, np.array(result.sites[:_LISTED_SUSPECTS]).T
    on_image = (
        (x, y) if same_crs(crs, image.grid.crs) else transform_points(x, y, crs, image.grid.crs)
    )
    markers = [Marker(a, b, str(rank)) for rank, (a, b) in enumerate(zip(*on_image), 1)]
    picture = image_picture(image, markers[:_MARKED_SUSPECTS]).explained(
        tr("The numbers are the ranks of the most doubtful stands.")
    )
    places, axes = (x, y), ("X", "Y")
    if crs:
        places, axes = (
            transform_points(x, y, crs, epsg(4326))[::-1],
            (tr("Latitude"), tr("Longitude")),
        )
    rows = [
        (
            rank,
            result.titles[at],
            result.described(fit.recorded[at]),
            result.described(fit.left_out[at]),
            int(fit.pixels[at]),
            *(Formatted(f"{own:.5f}") for own in place),
        )
        for rank, (at, *place) in enumerate(zip(result.suspects, *places), 1)
    ]
    return [
        picture,
        Table(
            (tr("Rank"), tr("Stand"), tr("Recorded"), tr("Estimated"), tr("Pixels"), *axes), rows
        ),
    ]


def _errors(quantities: Quantities) -> Section:
    rows = []
    for at, claim in enumerate((*_commonest_first(quantities), *quantities.numbers)):
        is_share = at < len(quantities.shares)
        reach = claim.reach * (float(share_spread(np.array(claim.mean))) if is_share else 1)
        errors = (_value(own, is_share) for own in (claim.mean, claim.rmse, claim.baseline, reach))
        rows.append((claim.name, claim.count, *errors, Formatted(f"{claim.r2:.2f}")))
    header = (
        tr("Name"),
        tr("Stands"),
        tr("Mean"),
        tr("Error of the model"),
        tr("Error with no image"),
        tr("90% interval, ±"),
        "R²",
    )
    note = tr(
        "The errors are root mean squares, in stands that lie apart from those that the model "
        "learnt from. With no image, each stand gets the mean of the others. The intervals hold "
        "for whole stands like those in training, and not for single pixels."
    )
    rare = [tr("A rare species has a small error even with no image, so compare the two.")]
    return Section(
        tr("Errors"),
        [
            Table(header, rows),
            " ".join([note, *rare * bool(quantities.shares)]),
            _shrinking(quantities),
        ],
    )


def _commonest_first(quantities: Quantities) -> list[ErrorClaim]:
    return sorted(quantities.shares, key=lambda claim: -claim.mean)


def _shrinking(quantities: Quantities) -> str:
    claim = (quantities.numbers or _commonest_first(quantities))[0]
    measured, estimated = (_value(own, not quantities.numbers).text for own in claim.top)
    return tr(
        "Estimates lean toward the mean. The highest tenth of “{name}” has a mean of {measured}, "
        "and is estimated at {estimated}.",
        name=claim.name,
        measured=measured,
        estimated=estimated,
    )


def _agreement(fit: StandFit) -> Section:
    quantities = fit.model.quantities
    pairs = dict(zip(quantities.names, zip(fit.recorded.T, fit.held_out.T)))
    claims = (*quantities.numbers, *_commonest_first(quantities))
    ordered = {claim.name: pairs[claim.name] for claim in claims}
    picture = agreement_picture(ordered, tr("Recorded")).explained(
        tr(
            "Each point is a stand, estimated by a model that did not see it or its neighbours. "
            "On the line, the estimate is right. A level cloud of points means that the image "
            "cannot tell that value."
        )
    )
    return Section(tr("Recorded and estimated"), [picture])


def _inputs(
    fit: StandFit, image: Image, stands: Features, settings: EstimatorSettings
) -> list[tuple[str, str]]:
    fields = filter(None, [stands.field, *settings.share_fields, *settings.value_fields])
    return [
        (tr("Image"), image.summary),
        (tr("Inventory"), stands.name),
        (tr("Fields"), listed(fields, 20)),
        (tr("Stands used"), f"{np.count_nonzero(fit.pixels):,} / {len(fit.pixels):,}"),
        *(
            [(tr("Field of the plot or site"), settings.group_field)]
            if settings.group_field
            else []
        ),
        (tr("Random seed"), str(settings.seed)),
    ]


def _value(number: float, is_share: bool) -> Formatted:
    return percent(number) if is_share else Formatted(significant(number))
