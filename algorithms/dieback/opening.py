"""Which scenes a run reads: the history and the watched dates, or what is new since a state."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import astuple, replace

import numpy as np

from ..errors import InputError, listed
from ..feedback import Feedback
from ..imagery.dates import days_apart_in_the_year
from ..imagery.image import Image
from ..imagery.series import Series, date_of
from ..labels.masks import AreaMask
from ..raster.area import metres_a_pixel
from ..raster.crs import epsg, transform_points
from ..raster.dataset import Raster
from ..raster.grid import Grid
from ..running.threads import Execution
from ..translation import tr
from .baseline import LEAST_DATES
from .lattice import Lattice
from .looks import is_hazy, with_clear_ground
from .settings import DiebackSettings
from .state import Frame, Record

# In days. A history must hold each season that it is to be compared with, and should hold it twice.
_LEAST_HISTORY, _ADVISED_HISTORY, _FARTHEST_SEASON = 300, 660, 60
_MIDSUMMER_NORTH, _MIDSUMMER_SOUTH, _TROPIC = 200, 17, 23.5


def start_record(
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
        is_hazy=is_hazy(scenes[0]),
        products=(),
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


def settings_as_before(
    settings: DiebackSettings, record: Record | None, saved: Raster | None, feedback: Feedback
) -> DiebackSettings:
    """The settings, with what the earlier run has fixed, if there was one."""
    if not (record and saved):
        if settings.start is None:
            raise InputError(
                tr(
                    "Give the first date to watch (START), or the state of an earlier run "
                    "(PREVIOUS)."
                )
            )
        return settings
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
    # An offset comes and goes with the processing, so the earlier one is only evidence.
    image = settings.image.over(replace(record.image, offset=None))
    return replace(settings, start=record.start, image=image)


def resume_record(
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
    if scenes:
        record = replace(record, unit=scenes[-1].reading.units[0])
    else:
        feedback.warn(
            tr("No new scene shows any clear ground, so the result is that of the earlier run.")
        )
    return record.after(Frame.of_scenes(placed.scenes, saved.grid)), scenes


def in_known_seasons(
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
