"""Choosing the pure stands of an inventory as training data."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from osgeo import ogr

from ..errors import InputError, listed
from ..feedback import Feedback
from ..files.gdal_errors import gdal_errors
from ..files.outputs import PathLike, staged
from ..raster.crs import epsg, spatial_reference, transform_points, transformation
from ..report.page import Report, Section, Table
from ..translation import tr
from ..vectors.features import Features
from ..vectors.writing import check_vector_names, with_columns, write_vector
from .composition import Composition, stand_compositions, unread_formulas

_MOST_LISTED = 500
# Judgements. In a forest with 17% pure stands, a map from those was worse than no image, and a
# species with 20% of the inventory, but 8% of the pure stands, fell to 1.5% of the map.
_FEW_PURE, _COMMON_SHARE, _TIMES_TOO_RARE = 0.5, 0.1, 2


@dataclass(frozen=True)
class StandSelection:
    """`kept` counts stands by species, and `unread` by formula.

    The `caveat` says what is lost where the pure stands do not stand for the forest.
    """

    kept: Mapping[str, int]
    unread: Mapping[str, int]
    caveat: str = ""


def select_stands(
    stands: Features,
    output: PathLike,
    *,
    least_share: float = 0.8,
    shrink: float = 0.0,
    share_fields: Sequence[str] = (),
    name_field: str = "",
    report: PathLike | None = None,
    feedback: Feedback | None = None,
) -> StandSelection:
    """The features' classes are formulas or species. `least_share` is 0.8, 8 or 80; `shrink` in m.

    One of `share_fields` holds the share of the species. Several are each named after theirs.
    """
    feedback = feedback or Feedback()
    check_vector_names(output)
    least = least_share / (1 if least_share <= 1 else 10 if least_share <= 10 else 100)
    titles = stands.titles(name_field)
    if not stands.geometries:
        raise InputError(
            tr("{stands} has no features. Check its filter and selection.", stands=stands.name)
        )
    with staged([output, report], [stands.path]) as staging:
        compositions = stand_compositions(stands, share_fields, least > 0, feedback)
        unread = unread_formulas(stands, compositions, titles, feedback)
        leaders = {
            at: max(c.items(), key=lambda item: item[1]) for at, c in enumerate(compositions) if c
        }
        pure = [at for at, (_, share) in leaders.items() if share >= least - 1e-9]
        geometries = _shrunk([stands.geometries[at] for at in pure], stands, shrink, feedback)
        kept = {at: geometry for at, geometry in zip(pure, geometries) if geometry}
        if len(kept) < len(pure):
            feedback.warn(
                tr(
                    "{count:,} stands have no area left after shrinking, and were left out.",
                    count=len(pure) - len(kept),
                )
            )
        if not kept:
            raise InputError(
                tr(
                    "No stand of {stands} is pure and large enough. Lower the minimum share "
                    "(MIN_SHARE) or the shrinking distance (SHRINK). For a mixed forest, use "
                    "Train estimator or Audit composition, which learn from all stands.",
                    stands=stands.name,
                )
            )
        own = {title: [values[at] for at in kept] for title, values in stands.columns.items()}
        added = {
            "species": [leaders[at][0] for at in kept],
            "share": [leaders[at][1] for at in kept],
        }
        write_vector(
            staging.path(output),
            list(kept.values()),
            with_columns(own, added),
            stands.crs,
            feedback=feedback,
            ids=[stands.ids[at] for at in kept],
        )
        result = StandSelection(
            Counter(leaders[at][0] for at in kept),
            Counter({text: len(names) for text, names in unread.items()}),
            _what_is_lost(compositions, [leaders[at][0] for at in kept]),
        )
        if result.caveat:
            feedback.warn(result.caveat)
        finding = tr(
            "In {kept:,} of {total:,} stands, one species has a share of {least:.0%} or more.",
            kept=len(kept),
            total=len(compositions),
            least=least,
        )
        if report:
            inputs = [
                (tr("Inventory"), stands.name),
                (tr("Fields"), listed(filter(None, [stands.field, *share_fields]), 20)),
                (tr("Shrink stands by (m)"), f"{shrink:g}"),
            ]
            sections = _sections(result, unread)
            Report(tr("Pure stands"), finding, sections, inputs, feedback.warnings).write(
                staging.path(report)
            )
        feedback.progress(1)
    feedback.info(finding)
    return result


def _what_is_lost(compositions: Sequence[Composition | None], pure: Sequence[str]) -> str:
    """Empty if the `pure` stands, given by their species, stand for the forest."""
    known, counts = [own for own in compositions if own], Counter(pure)
    sums = sum(map(Counter, known), Counter[str]())
    lacking = [
        tr(
            "{name} ({share:.0%} of the inventory, and {count} of the pure stands)",
            name=name,
            share=total / len(known),
            count=counts[name],
        )
        for name, total in sums.most_common()
        if (share := total / len(known)) >= _COMMON_SHARE
        and counts[name] / len(pure) < share / _TIMES_TOO_RARE
    ]
    sentences = []
    if len(pure) < _FEW_PURE * len(known):
        sentences.append(
            tr(
                "Only {kept:,} of {total:,} stands are pure, so most of the forest is neither "
                "learnt from nor checked.",
                kept=len(pure),
                total=len(known),
            )
        )
    if lacking:
        sentences.append(
            tr(
                "These common species seldom form pure stands, so a map from pure stands will "
                "show too little of them: {species}.",
                species=listed(lacking),
            )
        )
    advice = tr(
        "Train estimator (trainestimator) and Audit composition (auditcomposition) learn from all "
        "stands, and so does the chain Scenes and mixed inventory to audit sites."
    )
    return " ".join([*sentences, advice]) if sentences else ""


def _sections(result: StandSelection, unread: Mapping[str, Sequence[str]]) -> list[Section]:
    sections = [
        Section(
            tr("Stands kept"),
            [Table((tr("Species"), tr("Number of stands")), sorted(result.kept.items()))],
        )
    ]
    if unread:
        rows = [(text, len(names), listed(names)) for text, names in unread.items()]
        table = Table(
            (tr("Formula"), tr("Number of stands"), tr("Which stands")), rows[:_MOST_LISTED]
        )
        sections.append(Section(tr("Formulas that could not be read"), [table]))
    return sections


def _shrunk(
    geometries: Sequence[bytes], stands: Features, metres: float, feedback: Feedback
) -> Sequence[bytes]:
    """Buffered inward in the UTM zone of the first stand, so that metres are metres in any CRS."""
    if not metres or not any(geometries):
        return geometries
    result = []
    with gdal_errors(
        tr("The stands of {stands} cannot be shrunk", stands=stands.name),
        tr("Run Fix geometries on them."),
    ):
        there = back = None
        if stands.crs and not spatial_reference(stands.crs).GetUTMZone():
            west, _, south, _ = ogr.CreateGeometryFromWkb(
                next(filter(None, geometries))
            ).GetEnvelope()
            longitude = transform_points(
                np.array([west]), np.array([south]), stands.crs, epsg(4326)
            )[0][0]
            utm = epsg(32601 + int((longitude + 180) // 6) % 60)
            there, back = transformation(stands.crs, utm), transformation(utm, stands.crs)
        for done, wkb in enumerate(geometries):
            feedback.progress(done / len(geometries))
            shape = (
                ogr.CreateGeometryFromWkb(wkb).GetLinearGeometry()
                if wkb
                else ogr.Geometry(ogr.wkbPolygon)
            )
            if there:
                shape.Transform(there)
            shape = shape.MakeValid().Buffer(-metres, 4)
            if back and not shape.IsEmpty():
                shape.Transform(back)
            result.append(b"" if shape.IsEmpty() else bytes(shape.ExportToWkb()))
    return result
