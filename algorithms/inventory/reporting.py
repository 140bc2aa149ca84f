"""The result of an inventory audit, and its report."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..feedback import Feedback
from ..labels.class_raster import ClassRaster
from ..labels.legend import Legend
from ..raster.crs import epsg, transform_points
from ..report.maps import Marker, map_picture
from ..report.page import DOUBTFUL, PLAIN, Formatted, Report, Section, Table, percent
from ..report.plots import GREEN, bar_picture
from ..translation import tr
from ..vectors.features import Features

_MOST_LISTED = 30


@dataclass(frozen=True)
class Site:
    """The innermost pixel of a patch of disagreement. `stand` is a position in the layer.

    `x` and `y` are in the map's CRS.
    """

    stand: int
    row: int
    column: int
    area: float
    mapped: str
    x: float = 0.0
    y: float = 0.0


@dataclass(frozen=True, eq=False)
class Audit:
    """Arrays have a row for each stand; `agreement` is NaN where it cannot be judged."""

    stands: Features
    legend: Legend
    counts: np.ndarray
    agreement: np.ndarray
    suspect: np.ndarray
    areas: np.ndarray
    area_unit: str
    sites: Sequence[Site]
    titles: Sequence[str] = ()
    name_field: str = ""
    is_held_out: bool = False

    @cached_property
    def mapped(self) -> list[str | None]:
        names = np.array([*self.legend.names, None])
        return list(names[np.where(self.counts.any(axis=1), self.counts.argmax(axis=1), -1)])


def audit_finding(result: Audit) -> str:
    suspects = np.count_nonzero(result.suspect)
    checked = np.count_nonzero(~np.isnan(result.agreement))
    if _are_too_many_suspect(result):
        stands = tr(
            "{suspects:,} of {checked:,} stands are suspect, but so many usually means that the "
            "map is wrong, and not the inventory.",
            suspects=suspects,
            checked=checked,
        )
    elif result.is_held_out:
        stands = tr(
            "{suspects:,} of {checked:,} stands are suspect.", suspects=suspects, checked=checked
        )
    else:
        stands = tr(
            "{suspects:,} of {checked:,} stands are suspect, but there may be more if the map was "
            "trained on these stands.",
            suspects=suspects,
            checked=checked,
        )
    sites = tr("There are {count:,} sites for a field visit.", count=len(result.sites))
    return f"{stands} {sites}"


def audit_report(
    result: Audit, mapped: ClassRaster, settings: Sequence[tuple[str, str]], feedback: Feedback
) -> Report:
    sites = result.sites[:_MOST_LISTED]
    markers = [Marker(site.x, site.y, str(rank)) for rank, site in enumerate(sites, 1)]
    picture = map_picture(mapped, markers=markers).explained(
        tr(
            "This is the species map. The numbered points are the sites for a field visit, and "
            "number 1 is the largest."
        )
    )
    sections = [Section(tr("Map"), [picture]), _suspects_section(result)]
    if result.suspect.any():
        sections.append(_changes_section(result))
    if sites:
        sections.append(_sites_section(result, sites, mapped.raster.grid.crs))
    return Report(
        title=tr("Inventory audit"),
        finding=audit_finding(result),
        sections=sections,
        inputs=[
            (tr("Map"), mapped.raster.name),
            (tr("Stands"), result.stands.described),
            *settings,
        ],
        warnings=feedback.warnings,
        simulated=mapped.raster.simulated,
        tone=PLAIN if result.is_held_out and not _are_too_many_suspect(result) else DOUBTFUL,
    )


def _are_too_many_suspect(result: Audit) -> bool:
    suspects = np.count_nonzero(result.suspect)
    return bool(suspects >= 10 and suspects > np.count_nonzero(~np.isnan(result.agreement)) / 3)


def _suspects_section(result: Audit) -> Section:
    title, suspects = tr("Stands most likely to be out of date"), np.flatnonzero(result.suspect)
    if not len(suspects):
        return Section(title, [tr("No stand is suspect.")])
    # A large stand of one other species is likelier out of date than a small or a mixed one.
    lead = result.counts[suspects].max(axis=1) / result.counts[suspects].sum(axis=1)
    evidence = (lead - result.agreement[suspects]) * np.sqrt(result.areas[suspects])
    order = np.argsort(-evidence, kind="stable")[:_MOST_LISTED]
    rows = [
        (
            result.titles[at],
            result.stands.classes[at],
            percent(result.agreement[at]),
            result.mapped[at],
            percent(share),
            Formatted(f"{result.areas[at]:,.2f}"),
        )
        for at, share in zip(suspects[order], lead[order])
    ]
    header = (
        _stand_title(result),
        tr("Recorded species"),
        tr("Share mapped as the recorded species"),
        tr("Mapped species"),
        tr("Share mapped as that species"),
        _area_title(result),
    )
    return Section(title, [Table(header, rows)])


def _changes_section(result: Audit) -> Section:
    suspects = np.flatnonzero(result.suspect)
    changes = Counter(f"{result.stands.classes[at]} → {result.mapped[at]}" for at in suspects)
    names, counts = zip(*changes.most_common(15))
    picture = bar_picture(names, counts, [GREEN] * len(names), tr("Number of stands")).explained(
        tr(
            "Each bar counts the suspect stands with one recorded species (left of the arrow) and "
            "one mapped species. The map has errors too: a long bar may mean that the model "
            "confuses the two species."
        )
    )
    return Section(tr("Differences between the inventory and the map"), [picture])


def _sites_section(result: Audit, sites: Sequence[Site], crs: str) -> Section:
    x, y = np.array([site.x for site in sites]), np.array([site.y for site in sites])
    places, titles = np.column_stack([x, y]), ("X", "Y")
    if crs:
        longitudes, latitudes = transform_points(x, y, crs, epsg(4326))
        places, titles = np.column_stack([latitudes, longitudes]), (tr("Latitude"), tr("Longitude"))
    rows = [
        (
            rank,
            result.titles[site.stand],
            result.stands.classes[site.stand],
            site.mapped,
            Formatted(f"{site.area:,.2f}"),
            Formatted(f"{first:.5f}"),
            Formatted(f"{second:.5f}"),
        )
        for rank, (site, (first, second)) in enumerate(zip(sites, places), 1)
    ]
    header = (
        tr("Site"),
        _stand_title(result),
        tr("Recorded species"),
        tr("Mapped species"),
        _area_title(result),
        *titles,
    )
    note = tr(
        "Each site lies deep inside a patch where the map disagrees with the inventory. The area "
        "is that of the patch."
    )
    return Section(tr("Sites for a field visit"), [Table(header, rows), note])


def _stand_title(result: Audit) -> str:
    return tr("Stand") if result.name_field else tr("Feature id")


def _area_title(result: Audit) -> str:
    return tr("Area (ha)") if result.area_unit == "ha" else tr("Area (pixels)")
