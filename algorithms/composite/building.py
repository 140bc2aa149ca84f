"""Building the seasonal composite."""

from __future__ import annotations

import datetime
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..errors import InputError, listed
from ..feedback import Feedback
from ..files.limits import MAX_BANDS
from ..files.outputs import PathLike, staged
from ..imagery.discovery import SceneRecord
from ..imagery.sensors import MSI, SensorBand
from ..imagery.series import Series, date_of, nothing_usable, open_series, places_of, tell_readings
from ..imagery.settings import PAPER_BANDS
from ..raster.writing import check_geotiff_names
from ..running.threads import AUTOMATIC, Execution
from ..translation import tr
from .periods import Period, PeriodRecord, periods_between
from .reporting import Composite, composite_report, finding
from .selection import Verdict, judge_scenes
from .settings import CompositeSettings
from .writing import DateWriter, Joiner, Looks, MedianWriter

# They see the air more than the ground.
_ATMOSPHERIC = ("coastal", "cirrus", "nir09")


def build_composite(
    sources: PathLike | Sequence[PathLike],
    output: PathLike,
    settings: CompositeSettings | None = None,
    *,
    report: PathLike | None = None,
    looks: PathLike | None = None,
    feedback: Feedback | None = None,
    execution: Execution = AUTOMATIC,
) -> Composite:
    """Stack the scenes found in `sources`, which are folders, ZIPs or raster files.

    `output` is a GeoTIFF of reflectance x 10000. `looks` is one with a band for each date: the
    number of clear looks behind each pixel, which is 0 where the pixel was filled.

    Raises InputError if no scene can be used.
    """
    settings, feedback = settings or CompositeSettings(), feedback or Feedback()
    check_geotiff_names(output, looks)
    given = [sources] if isinstance(sources, (str, os.PathLike)) else list(sources)
    paths = [os.fspath(source) for source in given]
    series = open_series(given, settings.image, feedback.part(0, 0.03))
    inputs = [*paths, *(file for scene in series.scenes for file in scene.files)]
    series = series.between(settings.start, settings.end)
    bands = _choose_bands(series, settings.bands, feedback)
    for_ndvi = _ndvi_bands(bands, series) if settings.ndvi else ()
    needed = tuple(dict.fromkeys((*bands, *for_ndvi)))
    series = series.having(needed, feedback)
    grid = series.common_grid(needed, settings.extent, settings.resolution)
    simulated = any(scene.simulated for scene in series.scenes)

    with staged([output, report, looks], inputs) as staging:
        method = {"nearest": "near"}.get(settings.resampling, settings.resampling)
        series = series.on_grid(grid, feedback.part(0.03, 0.12), execution, method)
        verdicts = judge_scenes(series, settings, feedback)
        writer = DateWriter(grid, needed, settings, staging, execution)
        files, counts, verdicts = _write_parts(
            writer, verdicts, series, bool(looks), feedback.part(0.12, 0.6)
        )
        records = [*series.dropped, *(verdict.record for verdict in verdicts)]
        records.sort(key=lambda record: (record.date or datetime.date.max, record.name))
        _log(records, settings, feedback)
        readings = tell_readings([each.scene for each in verdicts if each.record.used], feedback)
        if not any(files.values()):
            raise nothing_usable(records)
        joiner = Joiner(
            grid=grid,
            bands=bands,
            ndvi_from=(needed.index(for_ndvi[0]), needed.index(for_ndvi[1])) if for_ndvi else None,
            fill_gaps=settings.fill_gaps,
            of_medians=settings.period != "date",
            simulated=simulated,
            execution=execution,
        )
        filled, pixels = joiner.write(
            files,
            staging.path(output),
            staging.path(looks) if looks else None,
            feedback.part(0.6, 0.98),
        )
        result = Composite(
            grid=grid,
            bands=tuple(band.name for band in bands),
            filled=filled,
            scenes=tuple(records),
            other_files=tuple(series.skipped),
            simulated=simulated,
            periods=_period_records(counts, pixels, settings, feedback),
            skipped=series.skipped,
            readings=readings,
        )
        if report:
            page = composite_report(result, staging.path(output), paths, settings, feedback)
            page.write(staging.path(report))
        feedback.progress(1)
    feedback.info(finding(result, settings))
    return result


def _choose_bands(
    series: Series, wanted: Sequence[str], feedback: Feedback
) -> tuple[SensorBand, ...]:
    sensor, counts = series.sensor, series.band_counts
    if (titles := list(dict.fromkeys(each.title for each in series.sensors)))[1:]:
        feedback.warn(
            tr(
                "The scenes come from several sensors: {titles}. Their bands are matched by "
                "colour and named as for {title}, but their wavelengths differ a little.",
                titles=listed(titles),
                title=sensor.title,
            )
        )
    choices = ",".join(band.name for band in counts)
    if wanted:
        found = {word: band for word in wanted if (band := series.find(word))}
        if absent := [word for word in wanted if word not in found]:
            raise InputError(
                tr(
                    "No scene has {absent}. Set BANDS to some of {choices}.",
                    absent=listed(absent),
                    choices=choices,
                )
            )
        if renamed := [
            f"{word} = {band.name}" for word, band in found.items() if word != band.name
        ]:
            feedback.info(
                tr(
                    "For {title}, the names in BANDS were taken as follows: {renamed}.",
                    title=sensor.title,
                    renamed=listed(renamed, 20),
                )
            )
        return tuple(dict.fromkeys(found.values()))
    common = [band for band, count in counts.items() if 2 * count >= max(counts.values())]
    if series.sensors == [MSI]:
        bands = [band for band in common if band.name in PAPER_BANDS] or common
        names = [band.name for band in bands]
        if lacking := ",".join(name for name in PAPER_BANDS if name not in names):
            feedback.warn(
                tr(
                    "The scenes lack {lacking}, so the composite has {bands}. In BANDS, you can "
                    "choose among {choices}.",
                    lacking=lacking,
                    bands=",".join(names),
                    choices=choices,
                )
            )
        return tuple(bands)
    for other in series.sensors:
        own = [scene for scene in series.scenes if scene.reading.product.sensor == other]
        common = [band for band in common if any(places_of(s, band) for s in own)] or common
    # Another sensor's one infrared band stands in for both of Sentinel-2's.
    twice = "B08" if sensor is MSI and any(band.name == "B8A" for band in common) else ""
    useful = [band for band in common if band.role not in _ATMOSPHERIC and band.name != twice]
    return tuple(useful or common)


def _ndvi_bands(bands: Sequence[SensorBand], series: Series) -> tuple[SensorBand, ...]:
    """Red and near infrared. Of Sentinel-2's two, the paper takes the narrow one."""
    red = series.find("red")
    infrared = next((band for band in bands if band.name == "B8A"), None) or series.find("nir08")
    if red is None or infrared is None:
        raise InputError(tr("NDVI needs a red and a near infrared band, and the scenes lack one."))
    return red, infrared


def _write_parts(
    writer: DateWriter,
    verdicts: list[Verdict],
    series: Series,
    with_looks: bool,
    feedback: Feedback,
) -> tuple[dict[datetime.date, str | None], dict[Period, Looks], list[Verdict]]:
    """A file for each date, or for each period that has scenes."""
    settings = writer.settings
    if settings.period == "date":
        files, verdicts = writer.write_all(verdicts, feedback)
        return dict(files), {}, verdicts
    dates = [date_of(verdict.scene) for verdict in verdicts]
    periods = periods_between(
        settings.start or min(dates), settings.end or max(dates), settings.period
    )
    if len(periods) * len(writer.bands) > MAX_BANDS:
        raise InputError(
            tr(
                "There are {count:,} periods from START to END, which would exceed the limit of "
                "{limit:,} bands. Choose a shorter season.",
                count=len(periods),
                limit=MAX_BANDS,
            )
        )
    # Missed clouds show best in blue, which is read even if the composite leaves it out.
    used = [verdict.scene for verdict in verdicts if verdict.record.used]
    shown = filter(None, map(series.find, ("blue", "green", "red")))
    visible = [band for band in shown if all(places_of(scene, band) for scene in used)][:1]
    bands = tuple(dict.fromkeys((*writer.bands, *visible)))
    position = bands.index(visible[0]) if visible else None
    is_blue = any(band.role == "blue" for band in visible)
    medians = MedianWriter(replace(writer, bands=bands), position, is_blue, with_looks)
    files, looks, verdicts = medians.write_all(periods, verdicts, feedback)
    return {period.date: files.get(period.date) for period in periods}, looks, verdicts


def _period_records(
    looks: Mapping[Period, Looks], pixels: float, settings: CompositeSettings, feedback: Feedback
) -> tuple[PeriodRecord, ...]:
    records = tuple(
        PeriodRecord(
            period=period,
            dates=counts.dates,
            looks=counts.looks / pixels,
            unseen=max(0.0, 1 - counts.seen / pixels),
            cleaned=counts.cleaned / pixels,
        )
        for period, counts in looks.items()
    )
    for record in records:
        feedback.info(
            tr(
                "From {first} to {last}, the mean number of clear looks per pixel is {looks:.1f}.",
                first=record.period.first,
                last=record.period.last,
                looks=record.looks,
            )
        )
    if empty := listed(f"{r.period.first} to {r.period.last}" for r in records if not r.dates):
        feedback.warn(
            tr(
                "These periods have no clear scene, and were filled from the others: {empty}.",
                empty=empty,
            )
            if settings.fill_gaps
            else tr("These periods have no clear scene, and are nodata: {empty}.", empty=empty)
        )
    return records


def _log(records: Sequence[SceneRecord], settings: CompositeSettings, feedback: Feedback) -> None:
    """Tell how each scene fared."""
    for record in records:
        if record.used:
            feedback.info(
                tr(
                    "Used {scene}: {reason}. Offset {offset:g} ({source}).",
                    scene=record.name,
                    reason=record.reason,
                    offset=record.offset,
                    source=record.offset_reason,
                )
            )
        else:
            feedback.info(
                tr(
                    "Dropped {scene}: {reason}.",
                    scene=record.name,
                    reason=record.reason.rstrip("."),
                )
            )
    if snowy := [f"{r.date} ({r.snow:.1%})" for r in records if r.snow and r.snow >= 0.0005]:
        message = (
            tr("The masks show snow on these dates, and it was kept: {dates}.")
            if settings.keep_snow
            else tr(
                "The masks show snow on these dates: {dates}. It was left out, as cloud is. Set "
                "KEEP_SNOW to keep it."
            )
        )
        feedback.info(message.format(dates=listed(snowy)))
    levels = {record.level for record in records if record.used}
    if "L1C" in levels and levels - {"L1C", ""}:
        feedback.warn(
            tr(
                "The composite mixes L1C (top of atmosphere) with surface reflectance. Use one "
                "level if values are to be compared between dates."
            )
        )
