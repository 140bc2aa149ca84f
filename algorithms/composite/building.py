"""Building the seasonal composite."""

from __future__ import annotations

import datetime
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..errors import InputError, listed
from ..feedback import Feedback
from ..files.limits import MAX_BANDS
from ..files.outputs import PathLike, staged
from ..imagery.instruments import Sensor
from ..imagery.radiometry import unit_sentence
from ..raster.writing import check_geotiff_names
from ..running.threads import AUTOMATIC, Execution
from ..translation import tr
from .bands import choose_bands, find_band, in_common_names
from .dates import DateWriter
from .discovery import Discovery, find_scenes
from .joining import Joiner
from .layout import choose_grid
from .medians import Looks, MedianWriter
from .periods import Period, PeriodRecord, periods_between
from .reporting import Composite, composite_report, finding
from .scene import Scene, SceneRecord
from .selection import Verdict, judge_scenes
from .settings import CompositeSettings


def build_composite(
    sources: PathLike | Sequence[PathLike],
    output: PathLike,
    settings: CompositeSettings | None = None,
    *,
    report: PathLike | None = None,
    feedback: Feedback | None = None,
    execution: Execution = AUTOMATIC,
) -> Composite:
    """Stack the scenes found in `sources`, which are folders, ZIPs or raster files."""
    settings, feedback = settings or CompositeSettings(), feedback or Feedback()
    check_geotiff_names(output)
    paths = [
        os.fspath(p) for p in ([sources] if isinstance(sources, (str, os.PathLike)) else sources)
    ]
    found = find_scenes(paths, settings, feedback.part(0, 0.03))
    records = list(found.unusable)
    scenes = _in_season(found, paths, settings, records, feedback)
    sensor, scenes = in_common_names(scenes, feedback)
    bands = choose_bands(scenes, sensor, settings.bands, feedback)
    for_ndvi = _ndvi_bands(bands, scenes, sensor) if settings.ndvi else ()
    needed = tuple(dict.fromkeys((*bands, *for_ndvi)))
    scenes = _complete(scenes, needed, records, feedback)
    grid = choose_grid(scenes, needed, settings)
    simulated = any(layer.raster.simulated for scene in scenes for layer in scene.layers)

    inputs = [*paths, *(file for scene in found.scenes for file in scene.files)]
    with staged([output, report], inputs) as staging:
        verdicts = judge_scenes(
            scenes, needed, grid, settings, feedback.part(0.03, 0.12), execution
        )
        writer = DateWriter(grid, needed, settings, staging, execution)
        files, looks, verdicts = _write_parts(writer, verdicts, sensor, feedback.part(0.12, 0.6))
        records += [verdict.record for verdict in verdicts]
        records.sort(key=lambda record: (record.date or datetime.date.max, record.name))
        readings = _log(records, verdicts, feedback)
        if not any(files.values()):
            raise _nothing_usable(records)
        joiner = Joiner(
            grid=grid,
            bands=tuple(band for name in bands for band in sensor.bands if band.name == name),
            ndvi_from=(needed.index(for_ndvi[0]), needed.index(for_ndvi[1])) if for_ndvi else None,
            fill_gaps=settings.fill_gaps,
            simulated=simulated,
            execution=execution,
        )
        filled, pixels = joiner.write(files, staging.path(output), feedback.part(0.6, 0.98))
        result = Composite(
            grid=grid,
            bands=bands,
            filled=filled,
            scenes=tuple(records),
            other_files=tuple(found.other_files),
            simulated=simulated,
            periods=_period_records(looks, pixels, settings, feedback),
            skipped=found.other_files,
            readings=readings,
        )
        if report:
            page = composite_report(result, staging.path(output), paths, settings, feedback)
            page.write(staging.path(report))
        feedback.progress(1)
    feedback.info(finding(result, settings))
    return result


def _in_season(
    found: Discovery,
    paths: Sequence[str],
    settings: CompositeSettings,
    records: list[SceneRecord],
    feedback: Feedback,
) -> list[Scene]:
    for record in found.unusable:
        feedback.warn(tr("{scene} was dropped: {reason}", scene=record.name, reason=record.reason))
    skipped = [f"{name} ({reason})" for name, reason in found.other_files.items()]
    notes = [tr("These files were skipped: {files}.", files=listed(skipped, 20))] if skipped else []
    if not found.scenes and not records:
        fault = tr(
            "No Sentinel-2 scene, or scene of another sensor, was found in {paths}.",
            paths=listed(paths),
        )
        advice = tr(
            "Scenes are product folders or ZIPs, band files such as T31TCJ_20180429_B04.tif, "
            "netCDF series, or multiband GeoTIFFs with their dates in their names."
        )
        raise InputError(" ".join([fault, *notes, advice]))
    for note in notes:
        feedback.info(note)
    start, end = settings.start or datetime.date.min, settings.end or datetime.date.max
    scenes = [scene for scene in found.scenes if start <= scene.date <= end]
    for scene in found.scenes:
        if scene not in scenes:
            reason = tr("outside the season from START to END")
            records.append(SceneRecord(scene.name, scene.date, reason, level=scene.level))
    if not scenes:
        raise _nothing_usable(records)
    return scenes


def _ndvi_bands(bands: Sequence[str], scenes: Sequence[Scene], sensor: Sensor) -> tuple[str, ...]:
    """Red and near infrared. Of Sentinel-2's two, the paper takes the narrow one."""
    red = find_band("red", scenes, sensor)
    infrared = "B8A" if "B8A" in bands else find_band("nir08", scenes, sensor)
    if red is None or infrared is None:
        raise InputError(tr("NDVI needs a red and a near infrared band, and the scenes lack one."))
    return red, infrared


def _write_parts(
    writer: DateWriter, verdicts: list[Verdict], sensor: Sensor, feedback: Feedback
) -> tuple[dict[datetime.date, str | None], dict[Period, Looks], list[Verdict]]:
    """A file for each date, or for each period that has scenes."""
    settings = writer.settings
    if settings.period == "date":
        files, verdicts = writer.write_all(verdicts, feedback)
        return dict(files), {}, verdicts
    dates = [verdict.scene.date for verdict in verdicts]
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
    role, visible = next(
        (
            (role, name)
            for role in ("blue", "green", "red")
            if (name := find_band(role, used, sensor)) and all(name in s.band_names for s in used)
        ),
        ("", ""),
    )
    bands = tuple(dict.fromkeys(filter(None, (*writer.bands, visible))))
    position = bands.index(visible) if visible else None
    medians = MedianWriter(replace(writer, bands=bands), position, role == "blue")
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


def _complete(
    scenes: Sequence[Scene], bands: Sequence[str], records: list[SceneRecord], feedback: Feedback
) -> list[Scene]:
    complete = []
    for scene in scenes:
        if missing := [band for band in bands if band not in scene.band_names]:
            reason = tr(
                "it lacks {bands} (read as {sensor}); add the files, or change BANDS",
                bands=",".join(missing),
                sensor=scene.sensor.title,
            )
            records.append(SceneRecord(scene.name, scene.date, reason, level=scene.level))
            feedback.warn(tr("{scene} was dropped: {reason}", scene=scene.name, reason=reason))
        else:
            complete.append(scene)
    if not complete:
        raise _nothing_usable(records)
    return complete


def _nothing_usable(records: Sequence[SceneRecord]) -> InputError:
    clearest_first = sorted(records, key=lambda r: 2 if r.cloud is None else r.cloud)
    causes = listed((f"{record.name} ({record.reason})" for record in clearest_first), 4)
    cloudy = any(record.cloud and record.cloud < 1 for record in records)
    remedy = (
        tr("Raise MAX_CLOUD, or add clearer scenes.")
        if cloudy
        else tr("Correct that, or add scenes.")
    )
    return InputError(tr("No scene can be used: {causes}. {remedy}", causes=causes, remedy=remedy))


def _log(
    records: Sequence[SceneRecord], verdicts: Sequence[Verdict], feedback: Feedback
) -> tuple[str, ...]:
    """Tell how each scene fared, and return a line for each way in which scenes were read."""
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
    used = [verdict for verdict in verdicts if verdict.record.used]
    ways = Counter((v.scene.product.title, unit_sentence(v.calibration.radiometry)) for v in used)
    readings = tuple(
        tr("Scenes read as {title}: {count}. {unit}", title=title, count=count, unit=unit)
        for (title, unit), count in ways.items()
    )
    for reading in readings:
        feedback.info(reading)
    for verdict in used:
        for doubt in (*verdict.scene.doubts, *verdict.calibration.radiometry.doubts):
            feedback.warn(doubt)
    if unmasked := [v.scene.name for v in used if not v.scene.mask_name]:
        feedback.warn(
            tr(
                "These scenes have no cloud mask: {unmasked}. Their cloud share is an estimate "
                "from brightness, and any cloud in them stays in the composite.",
                unmasked=listed(unmasked, 3),
            )
        )
    levels = {verdict.scene.level for verdict in used}
    if "L1C" in levels and levels - {"L1C", ""}:
        feedback.warn(
            tr(
                "The composite mixes L1C (top of atmosphere) with surface reflectance. Use one "
                "level if values are to be compared between dates."
            )
        )
    return readings
