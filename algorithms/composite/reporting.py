"""The composite's summary and its report."""

from __future__ import annotations

import datetime
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ..errors import listed
from ..feedback import Feedback
from ..imagery.discovery import SceneRecord
from ..imagery.image import open_image
from ..raster.area import metres_a_pixel
from ..raster.crs import crs_name
from ..raster.grid import Grid
from ..report.maps import image_picture
from ..report.page import DOUBTFUL, PLAIN, Formatted, Picture, Report, Section, Table, percent
from ..report.plots import timeline_picture
from ..translation import tr
from .periods import PeriodRecord
from .settings import CompositeSettings

_MOST_SKIPPED = 100
# A date of which this share is filled is more a guess than a measurement.
_MUCH_FILLED = 0.5


@dataclass(frozen=True)
class Composite:
    """`filled` gives each date of the composite the share of it that came from other dates.

    `skipped` gives the reason for each of `other_files`. `readings` say how the scenes were read.
    """

    grid: Grid
    bands: tuple[str, ...]
    filled: Mapping[datetime.date, float]
    scenes: tuple[SceneRecord, ...]
    other_files: tuple[str, ...]
    simulated: bool
    periods: tuple[PeriodRecord, ...] = ()
    skipped: Mapping[str, str] = field(default_factory=dict)
    readings: tuple[str, ...] = ()

    @property
    def dates(self) -> tuple[datetime.date, ...]:
        return tuple(self.filled)


def finding(composite: Composite, settings: CompositeSettings) -> str:
    dates, periods = composite.dates, composite.periods
    bands = len(dates) * (len(composite.bands) + settings.ndvi)
    if periods:
        content = (
            tr(
                "The composite has {bands} bands, with the medians of {periods} periods from "
                "{first} to {last}.",
                bands=bands,
                periods=len(periods),
                first=periods[0].period.first,
                last=periods[-1].period.last,
            )
            if periods[1:]
            else tr(
                "The composite has {bands} bands, with the median from {first} to {last}.",
                bands=bands,
                first=periods[0].period.first,
                last=periods[0].period.last,
            )
        )
    elif dates[1:]:
        content = tr(
            "The composite has {bands} bands: {dates} dates from {first} to {last}.",
            bands=bands,
            dates=len(dates),
            first=dates[0],
            last=dates[-1],
        )
    else:
        content = tr(
            "The composite has {bands} bands, all from {date}.", bands=bands, date=dates[0]
        )
    own = [scene for scene in composite.scenes if _is_in_season(scene, settings)]
    used = tr(
        "Scenes used: {used} of {count}.", used=sum(scene.used for scene in own), count=len(own)
    )
    date, share = max(composite.filled.items(), key=lambda entry: entry[1])
    if share < _MUCH_FILLED:
        return f"{content} {used}"
    caveat = tr(
        "On {date}, {share:.0%} of the values were not seen, but filled from other dates.",
        date=date,
        share=share,
    )
    return f"{content} {used} {caveat}"


def composite_report(
    composite: Composite,
    path: str,
    sources: Sequence[str],
    settings: CompositeSettings,
    feedback: Feedback,
) -> Report:
    """`path` is the composite's file."""
    picture = image_picture(open_image(path, with_unit=False)).explained(
        tr(
            "This is the date nearest to midsummer, in true colour if the composite has red, "
            "green and blue. Bright or dark patches may be clouds or shadows that the mask missed."
        )
    )
    sections = [Section(tr("Composite"), [picture])]
    if composite.periods:
        sections.append(_periods(composite.periods))
    sections.append(Section(tr("Scenes"), _scenes(composite, settings)))
    if any(composite.filled.values()):
        rows = [(str(date), percent(share)) for date, share in composite.filled.items()]
        method = tr(
            "A pixel that is cloudy or missing on one date gets a value between those of the "
            "nearest clear dates before and after it."
        )
        table = Table((tr("Date"), tr("Share filled")), rows)
        sections.append(Section(tr("Filled gaps"), [method, table]))
    if outside := [scene for scene in composite.scenes if not _is_in_season(scene, settings)]:
        table = Table((tr("Date"), tr("Scene")), [(str(each.date), each.name) for each in outside])
        sections.append(Section(tr("Scenes outside the season"), [table], is_detail=True))
    return Report(
        title=tr("Seasonal composite"),
        finding=finding(composite, settings),
        sections=sections,
        inputs=_inputs(composite, sources, settings),
        warnings=feedback.warnings,
        simulated=composite.simulated,
        tone=DOUBTFUL if max(composite.filled.values()) >= _MUCH_FILLED else PLAIN,
    )


def _is_in_season(scene: SceneRecord, settings: CompositeSettings) -> bool:
    start, end = settings.start or datetime.date.min, settings.end or datetime.date.max
    return start <= (scene.date or start) <= end


def _inputs(
    composite: Composite, sources: Sequence[str], settings: CompositeSettings
) -> list[tuple[str, str]]:
    grid = composite.grid
    size = tr(
        "{width:,} x {height:,} pixels of {size}",
        width=grid.width,
        height=grid.height,
        size=_pixel_size(grid),
    )
    return [
        (tr("Scenes"), listed(os.path.basename(os.path.abspath(source)) for source in sources)),
        (tr("Bands"), ",".join([*composite.bands, *(["NDVI"] if settings.ndvi else [])])),
        (tr("First date"), str(settings.start or "–")),
        (tr("Last date"), str(settings.end or "–")),
        (tr("Period"), settings.period),
        (tr("Grid"), size),
        (tr("Coordinate system"), crs_name(grid.crs)),
        (tr("Maximum cloud and shadow on a date (%)"), f"{settings.cloud_limit:g}"),
        (tr("Buffer around clouds (m)"), f"{settings.cloud_buffer:g}"),
        (tr("Minimum coverage of a date (%)"), f"{settings.min_coverage:g}"),
        (tr("Fill gaps from other dates"), tr("yes") if settings.fill_gaps else tr("no")),
        (tr("Keep snow"), tr("yes") if settings.keep_snow else tr("no")),
        (tr("Offset"), settings.offset),
        (tr("Resampling"), settings.resampling),
    ]


def _pixel_size(grid: Grid) -> str:
    sides = metres_a_pixel(grid) if grid.crs else None
    return (
        tr("{length:g} m", length=float(f"{sides[1]:.3g}"))
        if sides
        else tr("{size:.6g} map units", size=grid.pixel_size)
    )


def _periods(records: Sequence[PeriodRecord]) -> Section:
    header = (
        tr("Date of the bands"),
        tr("From"),
        tr("To"),
        tr("Dates used"),
        tr("Clear looks per pixel"),
        tr("No clear look"),
        tr("Missed cloud removed"),
    )
    rows = [
        (
            str(record.period.date),
            str(record.period.first),
            str(record.period.last),
            Formatted(str(record.dates)),
            Formatted(f"{record.looks:.1f}"),
            percent(record.unseen),
            percent(record.cleaned),
        )
        for record in records
    ]
    method = tr(
        "A clear look is a date on which a pixel is free of cloud. Each band is the median of a "
        "period's clear looks. With only one look, a cloud that the mask missed stays in the "
        "composite. The last two columns are shares of the area."
    )
    return Section(tr("Clear looks in each period"), [method, Table(header, rows)])


def _scenes(composite: Composite, settings: CompositeSettings) -> list[str | Table | Picture]:
    scenes = [scene for scene in composite.scenes if _is_in_season(scene, settings)]
    series = {
        name: [
            (s.date, 100 * (s.cloud + (0 if settings.keep_snow else s.snow or 0)))
            for s in scenes
            if s.date and s.cloud is not None and s.used == used
        ]
        for name, used in ((tr("Used"), True), (tr("Dropped"), False))
    }
    rows = [
        (
            str(scene.date or "–"),
            scene.name,
            percent(scene.coverage),
            percent(scene.cloud),
            percent(scene.snow),
            tr("no mask") if scene.mask == "none" else scene.mask or "–",
            Formatted("–" if scene.offset is None else f"{scene.offset:g}"),
            scene.offset_reason or "–",
            tr("used") if scene.used else tr("dropped"),
            scene.reason,
        )
        for scene in scenes
    ]
    header = (
        tr("Date"),
        tr("Scene"),
        tr("Area covered"),
        tr("Cloud"),
        tr("Snow"),
        tr("Mask"),
        tr("Offset"),
        tr("Source of the offset"),
        tr("Result"),
        tr("Reason"),
    )
    content: list[str | Table | Picture] = [
        timeline_picture(series, settings.cloud_limit, tr("Cloud and shadow (%)")).explained(
            tr(
                "Each mark is a scene. The lower it lies, the clearer the scene is. Dates above "
                "the dashed line were dropped."
            )
        ),
        tr(
            "In the table, cloud is the share of a scene's data within the area that is cloud or "
            "shadow. Snow counts towards the same limit, unless it is kept. The offset is in "
            "reflectance x 10000, and was added to the values."
        ),
        *composite.readings,
        Table(header, rows),
    ]
    if composite.skipped:
        content.append(
            Table(
                (tr("Skipped file"), tr("Reason")), list(composite.skipped.items())[:_MOST_SKIPPED]
            )
        )
    return content
