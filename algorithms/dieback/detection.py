"""Finding dying and felled forest in a series of scenes."""

from __future__ import annotations

import datetime
import os
from collections.abc import Sequence
from dataclasses import astuple, replace

import numpy as np

from ..errors import InputError, listed
from ..feedback import Feedback
from ..files.outputs import PathLike, staged
from ..imagery.dates import days_apart_in_the_year
from ..imagery.image import Image
from ..imagery.series import Series, date_of, tell_readings
from ..labels.class_raster import class_target
from ..labels.masks import AreaMask, place_mask
from ..raster.area import metres_a_pixel, row_areas
from ..raster.bands import Band
from ..raster.crs import epsg, transform_points
from ..raster.dataset import Raster, format_tags, open_raster, simulated_tags
from ..raster.grid import Grid
from ..raster.writing import RasterTarget, check_geotiff_names
from ..running.threads import AUTOMATIC, Execution
from ..translation import tr
from ..vectors.burning import place_labels
from ..vectors.features import Features
from ..vectors.writing import check_vector_names, outlines
from .baseline import LEAST_DATES
from .curves import ground_near
from .lattice import Lattice
from .looks import DatedGround, is_striped, open_scenes, warn_of_the_air, with_clear_ground
from .passes import UNSEEN, SeriesPasses
from .patches import trace_patches
from .results import Dieback, finding
from .settings import DIEBACK_LEGEND, DYING, FELLED, HEALTHY, MONTHS_TAG, DiebackSettings
from .signs import COMMON_CAPS, MOISTURE
from .state import Frame, Record, open_state, state_target
from .tables import StandSummary, stand_areas, write_patch_layer, write_stand_summary
from .watch import NO_FOREST, SHORT_HISTORY

# In days. A history must hold each season that it is to be compared with, and should hold it twice.
_LEAST_HISTORY, _ADVISED_HISTORY, _FARTHEST_SEASON = 300, 660, 60
_MIDSUMMER_NORTH, _MIDSUMMER_SOUTH, _TROPIC = 200, 17, 23.5
_DATE_BANDS = ("first anomalous date", "date of felling", "last clear date")


def detect_dieback(
    sources: PathLike | Sequence[PathLike],
    output: PathLike,
    settings: DiebackSettings,
    *,
    mask: Features | PathLike | None = None,
    stands: Features | None = None,
    previous: PathLike | None = None,
    dates: PathLike | None = None,
    patches: PathLike | None = None,
    summary: PathLike | None = None,
    state: PathLike | None = None,
    report: PathLike | None = None,
    feedback: Feedback | None = None,
    execution: Execution = AUTOMATIC,
) -> Dieback:
    """Map healthy, suspected, dying and felled forest from the scenes in folders, ZIPs or files.

    Without a `mask`, what looks like forest in its history is watched. With a `previous` state,
    only the scenes after its last date are read; `state` may name the same file.

    Raises InputError if the scenes lack bands or history, or do not fit the previous state.
    """
    feedback = feedback or Feedback()
    check_geotiff_names(output, dates)
    check_vector_names(patches, summary)
    given = [sources] if isinstance(sources, (str, os.PathLike)) else list(sources)
    saved, record = open_state(previous) if previous else (None, None)
    if saved and record:
        settings = _as_before(settings, record, saved, feedback)
    elif settings.start is None:
        raise InputError(
            tr("Give the first date to watch (START), or the state of an earlier run (PREVIOUS).")
        )
    series, bands = open_scenes(given, settings.image, feedback.part(0, 0.03))
    grid = saved.grid if saved else series.common_grid(bands, settings.extent, settings.resolution)
    area = _as_raster(series, grid)
    outline = mask if mask is None or isinstance(mask, Features) else open_raster(mask)
    inside = place_mask(outline, area, feedback) if outline else None
    titles = stands.titles(settings.name_field) if stands else []
    placed = place_labels(stands.of_one_class(), area, feedback) if stands else None

    inputs = [*given, *(file for scene in series.scenes for file in scene.files)]
    inputs += [each.path for each in (outline, stands) if each]
    # The state is replaced only when all else is done, so it may be renewed in its place.
    is_renewed = previous and state and os.path.exists(state) and os.path.samefile(previous, state)
    inputs += [previous] if previous and not is_renewed else []
    with staged([output, dates, patches, summary, state, report], inputs) as staging:
        opening = feedback.part(0.03, 0.15)
        if record and saved:
            record, scenes = _resumed(series, record, saved, settings, opening, execution)
        else:
            record, scenes = _started(series, grid, inside, settings, opening, execution)
        paths = (*record.sources, *map(os.path.abspath, given))
        record = replace(
            record,
            sources=tuple(dict.fromkeys(paths)),
            previous=os.path.abspath(previous) if previous else "",
        )
        readings = tell_readings(scenes, feedback)
        warn_of_the_air(scenes, feedback)
        ground = DatedGround.of(scenes, bands, grid)
        history = ground.only([date for date in ground.dates if date < record.start])
        new = ground.only(_in_known_seasons(ground.dates, record, feedback))
        passes = SeriesPasses(history, new, saved, inside, is_striped(series, bands), execution)
        passes = passes.held_if_small(feedback.part(0.15, 0.25))
        found = passes.common_changes(record, feedback.part(0.25, 0.35))
        record = replace(record, watched={**record.watched, **found})

        simulated = any(scene.simulated for scene in series.scenes)
        marks = simulated_tags(simulated)
        classes, days = staging.path(output), staging.optional(dates)
        days = days or (staging.scratch("dates.tif") if patches or report else None)
        months = ",".join(dict.fromkeys(f"{date:%Y-%m}" for date in record.watched))
        described = tuple(map(Band, _DATE_BANDS))
        tags = {**format_tags("dates"), MONTHS_TAG: months, **marks}
        targets = [
            class_target(classes, DIEBACK_LEGEND, {**record.tag, **marks}),
            RasterTarget(days, np.int32, 0, described, tags) if days else None,
            state_target(staging.path(state), record, simulated) if state else None,
        ]
        areas = passes.write(record, targets, feedback.part(0.35, 0.88))
        _check_judged(areas, record)
        _warn_of_the_dates(record, feedback)

        mapped, later = open_raster(classes), feedback.part(0.88, 0.94)
        traced = []
        if days and (patches or report):
            traced = trace_patches(
                mapped, (DYING, FELLED), open_raster(days), placed, later, execution
            )
        by_stand = None
        if stands and placed:
            counted = stand_areas(mapped, placed, len(titles), feedback.part(0.94, 0.96), execution)
            by_stand = StandSummary(stands, titles, counted)
        result = Dieback(
            areas={entry.name: areas[entry.value] for entry in DIEBACK_LEGEND.entries},
            unit=row_areas(grid)[1],
            short_history=areas[SHORT_HISTORY],
            unseen=areas[UNSEEN],
            no_forest=areas[NO_FOREST],
            patches=[patch for patch in traced if patch.area >= settings.min_area - 1e-9],
            stands=by_stand,
            record=record,
            readings=readings,
        )
        if patches:
            path = staging.path(patches)
            write_patch_layer(path, result.patches, DIEBACK_LEGEND, grid, titles, feedback)
        if summary:
            rows = by_stand or _as_one_stand(result, grid)
            write_stand_summary(staging.path(summary), rows, result.unit, feedback)
        if report:
            # matplotlib takes long to load.
            from .reporting import dieback_report

            drawing = feedback.part(0.96, 0.99)
            if saved and result.patches:
                largest = result.patches[0].window
                ground = ground_near(series, bands, record, grid, largest, drawing, execution)
            else:
                ground = replace(ground, held={**passes.history.held, **passes.new.held})
            page = dieback_report(result, mapped, ground, saved, feedback, execution)
            page.write(staging.path(report))
        feedback.progress(1)
    feedback.info(finding(result))
    return result


def _as_raster(series: Series, grid: Grid) -> Raster:
    """What masks and stands are laid over."""
    first = series.scenes[0].raster
    return replace(first, grid=grid, layer=replace(first.layer, title=tr("the scenes")))


def _started(
    series: Series,
    grid: Grid,
    mask: AreaMask | None,
    settings: DiebackSettings,
    feedback: Feedback,
    execution: Execution,
) -> tuple[Record, list[Image]]:
    """The record of a first run, and the scenes that show any clear ground."""
    start, first, last = settings.start, date_of(series.scenes[0]), date_of(series.scenes[-1])
    if start is None or not first < start <= last:
        raise InputError(
            tr(
                "START is {start}, but the scenes run from {first} to {last}. Choose a date "
                "between those, with two years of scenes before it. They show the healthy forest.",
                start=start,
                first=first,
                last=last,
            )
        )
    series = series.between(None, settings.end).on_grid(grid, feedback, execution)
    scenes = with_clear_ground(series)
    history = sorted({date_of(scene) for scene in scenes if date_of(scene) < start})
    _check_history(history, start, feedback)
    frames = Frame.of_scenes(series.scenes, grid)
    windows = [frame.window for frame in set(frames.values())]
    record = Record(
        start=start,
        history=tuple(history),
        midsummer=_midsummer(grid),
        is_masked=bool(mask),
        lattice=Lattice.over(grid, windows, mask, feedback.part(1, 1), execution),
        extent=astuple(settings.extent)[:4] if settings.extent else (),
        unit=scenes[-1].reading.units[0],
        image=settings.image,
    )
    return record.after(frames), scenes


def _check_history(
    history: Sequence[datetime.date], start: datetime.date, feedback: Feedback
) -> None:
    days = (start - history[0]).days if history else 0
    if len(history) < LEAST_DATES or days < _LEAST_HISTORY:
        raise InputError(
            tr(
                "The history is too short. Before START ({start}), the scenes have {count} clear "
                "dates in {days} days. It needs at least {least} dates over a whole year, and two "
                "years are better. Add earlier scenes, or choose a later START.",
                start=start,
                count=len(history),
                days=days,
                least=LEAST_DATES,
            )
        )
    if days < _ADVISED_HISTORY:
        feedback.warn(
            tr(
                "The history before {start} is only {months} months long. With two years, more "
                "of the forest can be judged, and there are fewer false alarms.",
                start=start,
                months=round(days / 30.4),
            )
        )


def _midsummer(grid: Grid) -> int:
    """In the tropics the leaves may fall in any season."""
    if not (grid.crs and grid.georeferenced):
        return _MIDSUMMER_NORTH
    middle = grid.to_world(np.array([grid.width / 2]), np.array([grid.height / 2]))
    try:
        latitude = transform_points(*middle, grid.crs, epsg(4326))[1][0]
    except InputError:
        return _MIDSUMMER_NORTH
    return 0 if abs(latitude) < _TROPIC else _MIDSUMMER_SOUTH if latitude < 0 else _MIDSUMMER_NORTH


def _as_before(
    settings: DiebackSettings, record: Record, saved: Raster, feedback: Feedback
) -> DiebackSettings:
    """The settings of a run that resumes."""
    if settings.start not in (None, record.start):
        feedback.warn(
            tr(
                "The earlier run started on {earlier}, so that date holds in place of {start}. "
                "To start on another date, leave PREVIOUS empty.",
                earlier=record.start,
                start=settings.start,
            )
        )
    if settings.end and settings.end < record.last:
        raise InputError(
            tr(
                "END is {end}, but the earlier run has already read the scenes up to {last}. "
                "Choose a later END, or leave PREVIOUS empty.",
                end=settings.end,
                last=record.last,
            )
        )
    size = (metres_a_pixel(saved.grid) or (1, 1))[0]
    if (settings.extent and astuple(settings.extent)[:4] != record.extent) or (
        settings.resolution and not np.isclose(settings.resolution, size, rtol=0.02)
    ):
        raise InputError(
            tr(
                "The state {path} is on another grid than EXTENT and RESOLUTION ask for. Leave "
                "both empty to go on with its grid, or leave PREVIOUS empty to start again.",
                path=saved.path,
            )
        )
    return replace(settings, start=record.start, image=settings.image.over(record.image))


def _resumed(
    series: Series,
    record: Record,
    saved: Raster,
    settings: DiebackSettings,
    feedback: Feedback,
    execution: Execution,
) -> tuple[Record, list[Image]]:
    """The record with the new scenes, and those of them that show any clear ground."""
    frames, end = Frame.of_scenes(series.scenes, saved.grid), settings.end or datetime.date.max
    new = [scene for scene in series.scenes if record.last < date_of(scene) <= end]
    if not any(map(record.knows, {frames[s] for s in new or series.scenes if s in frames})):
        raise InputError(
            tr(
                "The state {path} is from another grid than these scenes: their area, pixels or "
                "CRS differ. Give new scenes of the same area, or leave PREVIOUS empty and give "
                "all the scenes.",
                path=saved.path,
            )
        )
    if late := [
        scene.name
        for scene, frame in frames.items()
        if date_of(scene) <= record.last and date_of(scene) not in record.read.get(frame, ())
    ]:
        feedback.warn(
            tr(
                "These scenes were skipped, because the earlier run has gone past their dates "
                "without them: {scenes}. To use them, leave PREVIOUS empty.",
                scenes=listed(late, 3),
            )
        )
    if not new:
        feedback.warn(
            tr(
                "No scene is newer than {last}, so the result is that of the earlier run.",
                last=record.last,
            )
        )
        return record, []
    placed = replace(series, scenes=tuple(new)).on_grid(
        saved.grid, feedback, execution, earlier=record.unit
    )
    scenes = with_clear_ground(placed)
    record = replace(record, unit=scenes[-1].reading.units[0] if scenes else record.unit)
    return record.after(Frame.of_scenes(placed.scenes, saved.grid)), scenes


def _in_known_seasons(
    dates: Sequence[datetime.date], record: Record, feedback: Feedback
) -> list[datetime.date]:
    """The dates to watch. After a history of summers, any winter would look like felling."""
    watched = [date for date in dates if date >= record.start]
    unknown = [
        date
        for date in watched
        if all(days_apart_in_the_year(date, own) > _FARTHEST_SEASON for own in record.history)
    ]
    if unknown:
        feedback.warn(
            tr(
                "These dates were skipped, because the history has no scene from their time of "
                "year: {dates}.",
                dates=listed(unknown),
            )
        )
    return [date for date in watched if date not in unknown]


def _check_judged(areas: dict[int, float], record: Record) -> None:
    if any(area for status, area in areas.items() if status >= HEALTHY):
        return
    if areas[UNSEEN]:
        message = tr(
            "No scene from {start} to {last} shows the forest clear and in leaf, so nothing can "
            "be judged. Add later scenes, or choose an earlier START."
        )
    elif areas[NO_FOREST]:
        message = tr(
            "Nothing in the scenes before {start} looks like closed forest. If it is forest, "
            "give its outline as MASK. Otherwise check the scenes with Describe image."
        )
    else:
        message = tr(
            "The history is too short: no pixel has {least} clear dates before {start}. Add "
            "earlier scenes, or choose a later START."
        )
    raise InputError(message.format(start=record.start, last=record.last, least=LEAST_DATES))


def _warn_of_the_dates(record: Record, feedback: Feedback) -> None:
    clear = [own for own in record.watched.values() if own.clear > 0.5]
    capped = [own for own in clear if own.change[0, MOISTURE] <= -COMMON_CAPS[MOISTURE]]
    if 2 * len(capped) > len(clear):
        feedback.warn(
            tr(
                "On most clear dates, the evergreen forest as a whole is much drier than in its "
                "history. That may be a drought, a loss of most of it, or scenes of another kind. "
                "Compare the largest patches with their pictures."
            )
        )
    unmasked = [own for own in record.watched.values() if own.clear + own.screened > 0.5]
    if 2 * sum(own.screened > own.clear for own in unmasked) > len(unmasked):
        feedback.warn(
            tr(
                "On most dates after {start}, the forest looks like cloud or snow although no "
                "mask says so, and those dates do not count. Check the scale and the offset of "
                "the new scenes with Describe image.",
                start=record.start,
            )
        )


def _as_one_stand(result: Dieback, grid: Grid) -> StandSummary:
    whole = outlines(np.ones((1, 1)), grid.as_drawn().scaled(grid.width, grid.height))[0][1]
    stands = Features.from_records("", [(bytes(whole.ExportToWkb()), None)], grid.crs)
    return StandSummary(stands, [""], np.array([[result.unjudged, *result.areas.values()]]))
