"""Choosing a date's scenes, by their cloud masks within the area."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from osgeo import gdal, ogr

from ..errors import InputError
from ..imagery.masks import CLOUD, EMPTY, MASKS
from ..raster.dataset import reading
from ..raster.extent import Extent
from ..translation import tr
from .cutting import Cutter, OutsideArea, usable_asset
from .folder import SceneFiles
from .settings import MASK, DownloadSettings, degree_box, part_within

# The masks are compared at so many points along each side of the area.
_SAMPLES = 600
# Two processings' footprints differ a little, and the two halves of a split pass by much.
_LEAST_NEW_FOOTPRINT = 0.02


@dataclass(frozen=True)
class Screening:
    """`cloud` is the date's percentage within the area. Without a `reason`, the scene is wanted.

    `error` is set where the reason is a fault, and not a choice.
    """

    files: SceneFiles
    reason: str = ""
    cloud: float | None = None
    error: InputError | None = None

    def failed(self, error: InputError) -> Screening:
        return replace(self, reason=str(error), error=error)


def screen_date(
    scenes: Sequence[SceneFiles], settings: DownloadSettings, cutter: Cutter
) -> list[Screening]:
    """A scene is wanted if it shows ground that those before it do not, on a clear enough date."""
    box = degree_box(settings.extent)
    footprints = {scene.item.key: part_within(scene.item.geometry, box) for scene in scenes}
    states = np.full((_SAMPLES, _SAMPLES), np.nan, np.float32)
    covered: dict[str, ogr.Geometry] = {}
    verdicts = []
    for scene in _best_first(scenes, footprints):
        tile, footprint = scene.item.tile, footprints[scene.item.key]
        if tile in covered and not _adds_ground(footprint, covered[tile]):
            verdicts.append(Screening(scene, tr("A newer processing of it was taken.")))
        elif not np.isnan(states).any():
            verdicts.append(Screening(scene, tr("Another scene of this date covers the area.")))
        else:
            verdicts.append(_screen(scene, states, settings, cutter))
            if not verdicts[-1].error:
                covered[tile] = footprint.Union(covered[tile]) if tile in covered else footprint
    seen = np.count_nonzero(~np.isnan(states))
    cloud = 100 * np.count_nonzero(states == CLOUD) / seen if seen else None
    return [_by_cloud(verdict, cloud, settings.max_cloud) for verdict in verdicts]


def _best_first(
    scenes: Sequence[SceneFiles], footprints: dict[str, ogr.Geometry]
) -> list[SceneFiles]:
    """The tile that covers most comes first, and within a tile the newest processing."""
    reach: dict[str, float] = {}
    for item in (scene.item for scene in scenes):
        reach[item.tile] = max(reach.get(item.tile, 0), _area(footprints[item.key]))
    largest = max(reach.values()) or 1
    newest = sorted(
        scenes, key=lambda s: (s.item.baseline or 0, s.item.processed, s.item.title), reverse=True
    )
    return sorted(newest, key=lambda s: (-round(reach[s.item.tile] / largest, 3), s.item.tile))


def _area(shape: ogr.Geometry) -> float:
    return float(shape.GetArea()) if shape.GetDimension() == 2 else 0.0


def _adds_ground(footprint: ogr.Geometry, covered: ogr.Geometry) -> bool:
    return _area(footprint.Difference(covered)) > _LEAST_NEW_FOOTPRINT * _area(footprint)


def _screen(
    scene: SceneFiles, states: np.ndarray, settings: DownloadSettings, cutter: Cutter
) -> Screening:
    """Fetch the scene's mask, and enter it where `states` has no data yet."""
    try:
        for band in settings.bands:
            usable_asset(scene.item, band)
        if MASK not in scene.item.assets:
            return Screening(scene)
        if (path := scene.find(MASK)) is None:
            path = scene.waiting_path(MASK)
            cutter.fetch(cutter.plan(scene.item, MASK, scene.area), path)
        own = _states(path, settings.extent)
    except OutsideArea as error:
        return Screening(scene, str(error))
    except InputError as error:
        return Screening(scene).failed(error)
    new = np.isnan(states) & ~np.isnan(own)
    if not new.any():
        is_empty = np.isnan(own).all()
        return Screening(
            scene,
            tr("It has no data in the area.")
            if is_empty
            else tr("Another scene of this date covers the area."),
        )
    states[new] = own[new]
    return Screening(scene)


def _states(mask: Path, area: Extent) -> np.ndarray:
    with reading(str(mask)):
        codes = gdal.Warp(
            "",
            str(mask),
            format="MEM",
            dstSRS=area.crs,
            outputBounds=(area.west, area.south, area.east, area.north),
            width=_SAMPLES,
            height=_SAMPLES,
        ).ReadAsArray()
    states = MASKS[MASK].states(codes[None].astype(np.float32))[0]
    return np.where(states == EMPTY, np.nan, states)


def _by_cloud(verdict: Screening, cloud: float | None, limit: float) -> Screening:
    if verdict.reason:
        return verdict
    item = verdict.files.item
    cloud = cloud if MASK in item.assets else item.tile_cloud
    is_cloudy = cloud is not None and cloud > limit
    return replace(verdict, cloud=cloud, reason=tr("It is too cloudy.") if is_cloudy else "")
