"""Finding dying and felled forest in a series of scenes."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..feedback import Feedback
from ..files.outputs import PathLike, staged
from ..imagery.series import Series, tell_readings
from ..labels.class_raster import class_target
from ..labels.masks import place_mask
from ..raster.area import row_areas
from ..raster.bands import Band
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
from .looks import DatedGround, is_striped, open_scenes, warn_of_the_air
from .opening import in_known_seasons, resume_record, settings_as_before, start_record
from .passes import UNSEEN, SeriesPasses
from .patches import trace_patches
from .results import Dieback, finding
from .settings import DIEBACK_LEGEND, DYING, FELLED, HEALTHY, MONTHS_TAG, DiebackSettings
from .signs import COMMON_CAPS, MOISTURE
from .state import Record, open_state, state_target
from .tables import (
    StandSummary,
    stand_areas,
    warn_of_the_rest,
    write_patch_layer,
    write_stand_summary,
)
from .watch import NO_FOREST, SHORT_HISTORY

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
    settings = settings_as_before(settings, record, saved, feedback)
    series, bands = open_scenes(
        given, settings.image, feedback.part(0, 0.03), record.is_hazy if record else None
    )
    grid = saved.grid if saved else series.common_grid(bands, settings.extent, settings.resolution)
    area = _as_raster(series, grid)
    outline = mask if mask is None or isinstance(mask, Features) else open_raster(mask)
    inside = place_mask(outline, area, feedback) if outline else None
    titles = stands.titles(settings.name_field) if stands else []
    placed = place_labels(stands.of_one_class(), area, feedback) if stands else None
    if not (settings.extent or (record and record.extent)):
        warn_of_the_rest([inside.source if inside else None, placed], feedback)

    inputs = [*given, *(file for scene in series.scenes for file in scene.files)]
    inputs += [each.path for each in (outline, stands) if each]
    # The state is replaced only when all else is done, so it may be renewed in its place.
    is_renewed = previous and state and os.path.exists(state) and os.path.samefile(previous, state)
    inputs += [previous] if previous and not is_renewed else []
    with staged([output, dates, patches, summary, state, report], inputs) as staging:
        opening = feedback.part(0.03, 0.15)
        if record and saved:
            record, scenes = resume_record(series, record, saved, settings, opening, execution)
        else:
            record, scenes = start_record(series, grid, inside, settings, opening, execution)
        paths = (*record.sources, *map(os.path.abspath, given))
        record = replace(
            record,
            sources=tuple(dict.fromkeys(paths)),
            previous=os.path.abspath(previous) if previous else "",
        )
        readings = tell_readings(scenes, feedback)
        warn_of_the_air(scenes, feedback, record.products)
        ground = DatedGround.of(scenes, bands, grid)
        history = ground.only([date for date in ground.dates if date < record.start])
        new = ground.only(in_known_seasons(ground.dates, record, feedback))
        passes = SeriesPasses(history, new, saved, inside, is_striped(series, bands), execution)
        passes = passes.held_if_small(feedback.part(0.15, 0.25))
        found = passes.common_changes(record, feedback.part(0.25, 0.35))
        record = replace(record, watched={**record.watched, **found})

        simulated = any(scene.simulated for scene in series.scenes)
        marks = simulated_tags(simulated)
        classes, days = staging.path(output), staging.optional(dates)
        days = days or (staging.scratch("dates.tif") if patches or report else None)
        months = ",".join(
            dict.fromkeys(f"{date:%Y-%m}" for date in record.watched or [record.start])
        )
        described = tuple(map(Band, _DATE_BANDS))
        tags = {**format_tags("dates"), MONTHS_TAG: months, **marks}
        targets = [
            class_target(classes, DIEBACK_LEGEND, {**record.tag, **marks}),
            RasterTarget(days, np.int32, 0, described, tags) if days else None,
            state_target(staging.path(state), record, simulated) if state else None,
        ]
        areas = passes.write(record, targets, feedback.part(0.35, 0.88))
        _check_judged(areas, record, bool(state), feedback)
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


def _check_judged(
    areas: dict[int, float], record: Record, has_state: bool, feedback: Feedback
) -> None:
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
    message = message.format(start=record.start, last=record.last, least=LEAST_DATES)
    # The baselines are worth saving, although the forest has not been seen since.
    if not (has_state and areas[UNSEEN]):
        raise InputError(message)
    feedback.warn(message)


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
