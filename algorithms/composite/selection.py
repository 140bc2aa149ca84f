"""A quick look at every scene within the area, and the choice of dates."""

from __future__ import annotations

import datetime
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from ..errors import InputError
from ..feedback import Feedback
from ..imagery.masks import CLOUD, EMPTY
from ..imagery.settings import ImageSettings
from ..raster.grid import Grid
from ..raster.open_files import OpenFiles
from ..running.threads import Execution, map_tasks
from ..translation import tr
from .calibration import Calibration, calibrate
from .reading import SceneOnGrid
from .scene import Scene, SceneRecord
from .settings import CompositeSettings

_PREVIEW_SIDE = 512
_ROWS_A_READ = 1024
# Blue shows haze, red and infrared show vegetation, and the last two are dark even under haze.
_TELLING_ROLES = (("blue",), ("red",), ("nir08", "nir"), ("cirrus",), ("swir22",))
# In reflectance x 10000: haze adds about this much blue, and clear land is darker than that.
_BLUE_ABOVE_CLEAREST = 500
_LEAST_CLOUD_BLUE = 1200


@dataclass(frozen=True, eq=False)
class Preview:
    """A scene on a coarse grid: where it has data, where that is cloud, and its blue band."""

    scene: Scene
    calibration: Calibration
    seen: np.ndarray
    cloudy: np.ndarray
    blue: np.ndarray | None


@dataclass(frozen=True)
class Verdict:
    scene: Scene
    calibration: Calibration
    record: SceneRecord


def judge_scenes(
    scenes: Sequence[Scene],
    bands: Sequence[str],
    grid: Grid,
    settings: CompositeSettings,
    feedback: Feedback,
    execution: Execution,
) -> list[Verdict]:
    step = max(1, -(-max(grid.width, grid.height) // _PREVIEW_SIDE))
    coarse = grid.scaled(step, step)

    def look(scene: Scene) -> Preview | Verdict:
        try:
            on_grid = SceneOnGrid(scene, coarse, grid.pixel_size, preview=True)
            return _preview(on_grid, bands[0], settings.image, max(1, _ROWS_A_READ // step))
        except InputError as error:
            feedback.warn(tr("{scene} was dropped: {reason}", scene=scene.name, reason=error))
            return Verdict(scene, Calibration(), SceneRecord(scene.name, scene.date, str(error)))

    looked = map_tasks(look, scenes, feedback, execution)
    previews = _with_guessed_clouds([item for item in looked if isinstance(item, Preview)])
    verdicts = [item for item in looked if isinstance(item, Verdict)]
    if not previews:
        return verdicts
    area = max(1, int(reduce(np.logical_or, (preview.seen for preview in previews)).sum()))
    dates = {
        date: _judge_date([p for p in previews if p.scene.date == date], area, settings)
        for date in sorted({preview.scene.date for preview in previews})
    }
    _keep_clearest_if_none(dates, settings, feedback)
    for preview in previews:
        verdicts.append(_verdict(preview, dates[preview.scene.date], area))
    return verdicts


def _preview(on_grid: SceneOnGrid, first_band: str, settings: ImageSettings, strip: int) -> Preview:
    scene, window = on_grid.scene, on_grid.grid.whole
    telling = filter(None, (scene.name_of(*roles) for roles in _TELLING_ROLES))
    names = list(dict.fromkeys((first_band, *telling)))
    stored, states = _read_in_strips(on_grid, names, strip)
    stored = stored or {first_band: np.full(window.shape, np.nan, np.float32)}
    present = ~np.isnan(np.stack(list(stored.values())))
    seen = present.any(axis=0) & (states != EMPTY)
    cloudy = seen & (states == CLOUD)
    clear = seen & ~cloudy & present.all(axis=0)
    sample = clear if clear.any() else present.all(axis=0)
    calibration = calibrate(scene, {n: layer[sample] for n, layer in stored.items()}, settings)
    blue, name = None, scene.name_of("blue")
    if name is not None and name in stored:
        blue = stored[name] * calibration.gains[name] + calibration.offsets[name]
        blue[cloudy | ~seen] = np.nan
    return Preview(scene, calibration, seen, cloudy, blue)


def _read_in_strips(
    on_grid: SceneOnGrid, names: Sequence[str], rows: int
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """One read of a scene with no overviews would leave all of it in GDAL's cache."""
    whole, states = on_grid.grid.whole, []
    stored: dict[str, np.ndarray] = defaultdict(lambda: np.full(whole.shape, np.nan, np.float32))
    with OpenFiles() as files:
        for strip in on_grid.grid.windows(rows, whole.width):
            for name, values in on_grid.bands(names, strip, files).items():
                stored[name][strip.slices_in(whole)] = values
            states.append(on_grid.cloud_states(strip, files))
    return dict(stored), np.concatenate(states)


def _with_guessed_clouds(previews: list[Preview]) -> list[Preview]:
    """Estimate the clouds of scenes that have no mask, against scenes of the same level."""
    blues = [(p.scene.level, p.blue) for p in previews if p.blue is not None]
    clearest = {
        level: reduce(np.fmin, (blue for other, blue in blues if other == level))
        for level in {level for level, _ in blues}
    }
    return [
        preview
        if preview.scene.mask_name or preview.blue is None
        else replace(preview, cloudy=_looks_cloudy(preview.blue, clearest[preview.scene.level]))
        for preview in previews
    ]


def _looks_cloudy(blue: np.ndarray, clearest_blue: np.ndarray) -> np.ndarray:
    """Much brighter in blue than the same ground on its clearest date."""
    return np.asarray((blue > _LEAST_CLOUD_BLUE) & (blue - clearest_blue > _BLUE_ABOVE_CLEAREST))


@dataclass(frozen=True)
class _Date:
    """The mosaic of one date's scenes."""

    scenes: int
    cloud: float
    used: bool
    reason: str


def _judge_date(previews: Sequence[Preview], area: int, settings: CompositeSettings) -> _Date:
    seen = int(reduce(np.logical_or, (p.seen for p in previews)).sum())
    clear = int(reduce(np.logical_or, (p.seen & ~p.cloudy for p in previews)).sum())
    cloud = 1 - clear / max(seen, 1)
    if not clear:
        reason = tr("wholly cloudy")
    elif 100 * cloud > settings.cloud_limit:
        reason = tr(
            "too cloudy: {cloud:.1%} of the date, against a limit of {limit:g}%",
            cloud=cloud,
            limit=settings.cloud_limit,
        )
    elif 100 * seen / area < settings.min_coverage:
        reason = tr(
            "covers {share:.1%} of the area, less than {limit:g}%",
            share=seen / area,
            limit=settings.min_coverage,
        )
    else:
        reason = ""
    return _Date(len(previews), cloud, not reason, reason or tr("clear enough"))


def _keep_clearest_if_none(
    dates: dict[datetime.date, _Date], settings: CompositeSettings, feedback: Feedback
) -> None:
    date = min(dates, key=lambda date: dates[date].cloud)
    clearest = dates[date]
    if (
        settings.max_cloud is None
        and clearest.cloud < 1
        and not any(d.used for d in dates.values())
    ):
        dates[date] = replace(clearest, used=True, reason=tr("the clearest date, though cloudy"))
        feedback.warn(
            tr(
                "No date is clear enough, so only the clearest was kept: {date}, with {cloud:.1%} "
                "cloud. Add scenes, or raise MAX_CLOUD to keep more.",
                date=date,
                cloud=clearest.cloud,
            )
        )


def _verdict(preview: Preview, date: _Date, area: int) -> Verdict:
    scene, calibration = preview.scene, preview.calibration
    seen, cloudy = int(preview.seen.sum()), int(preview.cloudy.sum())
    used, reason = date.used, date.reason
    if not seen:
        used, reason = False, tr("empty: no data within the area")
    elif cloudy == seen:
        used, reason = False, tr("wholly cloudy")
    elif used and date.scenes > 1:
        reason = tr(
            "{reason}; one of {count} scenes of this date", reason=reason, count=date.scenes
        )
    record = SceneRecord(
        name=scene.name,
        date=scene.date,
        reason=reason,
        used=used,
        level=scene.level,
        mask=scene.mask_name or "none",
        cloud=cloudy / seen if seen else None,
        coverage=seen / area,
        offset=calibration.offset,
        offset_reason=calibration.radiometry.offset_source,
    )
    return Verdict(scene, calibration, record)
