"""The choice of dates, by how much of the area each shows free of cloud."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from ..feedback import Feedback
from ..imagery.clouds import masks_of
from ..imagery.discovery import SceneRecord
from ..imagery.image import Image
from ..imagery.masks import CLEAR, CLOUD, SNOW
from ..imagery.series import Preview, Series, date_of
from ..translation import tr
from .settings import CompositeSettings

# In reflectance: haze adds about this much blue, and clear land is darker than that.
_BLUE_ABOVE_CLEAREST = 0.05
_LEAST_CLOUD_BLUE = 0.12
# Judgements: the share of bright ground at which a mask is doubted, if it shows no cloud or some.
_MISSED_BY_AN_EMPTY_MASK, _MISSED_BY_A_MASK = 0.02, 0.2


@dataclass(frozen=True)
class Verdict:
    scene: Image
    record: SceneRecord


@dataclass(frozen=True)
class _Date:
    """The mosaic of one date's scenes. Snow counts as `cloud`, unless it is kept."""

    scenes: int
    cloud: float
    used: bool
    reason: str


def judge_scenes(series: Series, settings: CompositeSettings, feedback: Feedback) -> list[Verdict]:
    previews = _with_bright_clouds(series)
    area = max(1, int(reduce(np.logical_or, (each.seen for each in previews.values())).sum()))
    dates = {
        date: _judge_date(
            [p for scene, p in previews.items() if scene.date == date], area, settings
        )
        for date in sorted(set(map(date_of, previews)))
    }
    _keep_clearest_if_none(dates, settings, feedback)
    return [
        Verdict(scene, _record(scene, preview, dates[date_of(scene)], area, settings))
        for scene, preview in previews.items()
    ]


def _with_bright_clouds(series: Series) -> dict[Image, Preview]:
    """Ground far bluer than on its clearest date is cloud, or a doubt if the scene has a mask."""
    clearest: dict[str, np.ndarray] = {}
    for scene, preview in series.previews.items():
        if preview.blue is not None:
            own = np.where(preview.states == CLEAR, preview.blue, np.nan)
            clearest[scene.reading.level] = np.fmin(clearest.get(scene.reading.level, own), own)
    judged = {}
    for scene, preview in series.previews.items():
        if (blue := preview.blue) is not None:
            above = blue - clearest[scene.reading.level]
            is_clear = preview.states == CLEAR
            bright = is_clear & (blue > _LEAST_CLOUD_BLUE) & (above > _BLUE_ABOVE_CLEAREST)
            share = bright.sum() / max(1, is_clear.sum())
            shows_cloud = (preview.states == CLOUD).any()
            if not masks_of(scene):
                preview = replace(preview, states=np.where(bright, np.uint8(CLOUD), preview.states))
            elif share > (_MISSED_BY_A_MASK if shows_cloud else _MISSED_BY_AN_EMPTY_MASK):
                scene = scene.doubted(
                    tr(
                        "{share:.0%} of what the mask of {scene} calls clear is far brighter than "
                        "on other dates. That may be cloud, haze or snow which the mask missed. "
                        "Look at that date in the result.",
                        share=share,
                        scene=scene.name,
                    )
                )
        judged[scene] = preview
    return judged


def _is_clear(preview: Preview, settings: CompositeSettings) -> np.ndarray:
    return np.asarray(preview.states <= (SNOW if settings.keep_snow else CLEAR))


def _wholly_hidden(previews: Sequence[Preview]) -> str:
    has_snow = any((preview.states == SNOW).any() for preview in previews)
    return tr("wholly under snow or cloud") if has_snow else tr("wholly cloudy")


def _judge_date(previews: Sequence[Preview], area: int, settings: CompositeSettings) -> _Date:
    seen = int(reduce(np.logical_or, (p.seen for p in previews)).sum())
    clear = int(reduce(np.logical_or, (_is_clear(p, settings) for p in previews)).sum())
    cloudless = int(reduce(np.logical_or, (p.states < CLOUD for p in previews)).sum())
    cloud, limit = 1 - clear / max(seen, 1), settings.cloud_limit
    if not clear:
        reason = _wholly_hidden(previews)
    elif 100 * cloud > limit >= 100 * (1 - cloudless / seen):
        reason = tr(
            "too much snow and cloud: {cloud:.1%} of the date, against a limit of {limit:g}%",
            cloud=cloud,
            limit=limit,
        )
    elif 100 * cloud > limit:
        reason = tr(
            "too cloudy: {cloud:.1%} of the date, against a limit of {limit:g}%",
            cloud=cloud,
            limit=limit,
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


def _record(
    scene: Image, preview: Preview, date: _Date, area: int, settings: CompositeSettings
) -> SceneRecord:
    seen, used, reason = int(preview.seen.sum()), date.used, date.reason
    if not seen:
        used, reason = False, tr("empty: no data within the area")
    elif not _is_clear(preview, settings).any():
        used, reason = False, _wholly_hidden([preview])
    elif used and date.scenes > 1:
        reason = tr(
            "{reason}; one of {count} scenes of this date", reason=reason, count=date.scenes
        )
    unit = scene.reading.units[0]
    return SceneRecord(
        name=scene.name,
        date=scene.date,
        reason=reason,
        used=used,
        level=scene.reading.level,
        mask=", ".join(masks_of(scene)) or "none",
        cloud=int((preview.states == CLOUD).sum()) / seen if seen else None,
        coverage=seen / area,
        offset=round(unit.offset * 10000, 4),
        offset_reason=unit.offset_source,
        snow=int((preview.states == SNOW).sum()) / seen if seen else None,
    )
