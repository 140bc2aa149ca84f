"""The four bands that are watched, date by date, as a source for the block runner."""

from __future__ import annotations

import datetime
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from ..errors import InputError, listed
from ..feedback import Feedback
from ..files.outputs import PathLike
from ..imagery.clear import NODATA, ClearGround
from ..imagery.clouds import masks_of
from ..imagery.image import Image
from ..imagery.masks import CLEAR
from ..imagery.products import BY_KEY
from ..imagery.sensors import SensorBand
from ..imagery.series import Series, date_of, open_series, places_of
from ..imagery.settings import ImageSettings
from ..raster.dataset import FORMAT_TAG, open_raster
from ..raster.grid import Grid, Window
from ..raster.open_files import OpenFiles
from ..running.threads import Execution, map_tasks
from ..translation import tr
from .signs import ROLES

_TOP_OF_ATMOSPHERE = "L1C"


@dataclass(frozen=True, eq=False)
class DatedGround:
    """Each date counts once, however many tiles show it. `held` has dates that were read whole."""

    grounds: Mapping[datetime.date, ClearGround]
    grid: Grid
    held: Mapping[datetime.date, np.ndarray | None] = field(default_factory=dict)

    @classmethod
    def of(cls, scenes: Sequence[Image], bands: Sequence[SensorBand], grid: Grid) -> DatedGround:
        by_date = defaultdict(list)
        for scene in sorted(scenes, key=lambda s: (date_of(s), not masks_of(s), s.name)):
            # The sample has served, and would only travel to a cluster's workers.
            by_date[date_of(scene)].append(replace(scene, sample=scene.sample[:, :0].copy()))
        return cls({date: ClearGround.of(own, bands) for date, own in by_date.items()}, grid)

    @property
    def dates(self) -> list[datetime.date]:
        return list(self.grounds)

    @property
    def days(self) -> list[int]:
        return [date.toordinal() for date in self.grounds]

    def only(self, dates: Sequence[datetime.date]) -> DatedGround:
        return replace(self, grounds={date: self.grounds[date] for date in dates})

    def in_memory(self, feedback: Feedback, execution: Execution) -> DatedGround:
        def read(ground: ClearGround) -> np.ndarray | None:
            return ground.read(self.grid.whole, files)

        with OpenFiles() as files:
            whole = map_tasks(read, list(self.grounds.values()), feedback, execution)
        return replace(self, held=dict(zip(self.grounds, whole)))

    def read(self, window: Window, files: OpenFiles) -> Iterator[np.ndarray | None]:
        """Int16 (4, pixels) of each date, or None. A date is read only when it is asked for."""
        rows, columns = window.slices_in(self.grid.whole)
        for date, ground in self.grounds.items():
            if date in self.held:
                values = None if (whole := self.held[date]) is None else whole[:, rows, columns]
            else:
                values = ground.read(window, files)
            yield None if values is None else values.reshape(len(ROLES), -1)


def open_scenes(
    sources: Sequence[PathLike],
    settings: ImageSettings,
    feedback: Feedback,
    hazy: bool | None = None,
) -> tuple[Series, tuple[SensorBand, ...]]:
    """The scenes that have the four bands and can be compared with each other; and those bands.

    They are all of Level 1C, which is `hazy`, or none is. By default the commoner kind stays.
    """
    if composite := next(filter(_is_composite, sources), None):
        raise InputError(
            tr(
                "{path} is a composite, whose gaps may be filled from other dates. One date would "
                "then count several times. Give the scenes that it was built from.",
                path=composite,
            )
        )
    series = open_series(sources, settings, feedback)
    found = [series.find(role) for role in ROLES]
    if None in found:
        lacking = [role for role, band in zip(ROLES, found) if band is None]
        raise missing_bands(listed(map(str, sources), 2), lacking)
    bands = tuple(filter(None, found))
    series = series.having(bands, feedback)
    if hazy is None:
        hazy = 2 * sum(map(is_hazy, series.scenes)) > len(series.scenes)
    # The air alone would look like a change of the forest.
    reason = tr("Level 1C and surface reflectance cannot be compared in one series")
    return series.without({s: reason for s in series.scenes if is_hazy(s) != hazy}, feedback), bands


def is_hazy(scene: Image) -> bool:
    return scene.reading.level == _TOP_OF_ATMOSPHERE


def _is_composite(source: PathLike) -> bool:
    # A file that cannot be opened is named when the scenes are.
    with suppress(InputError):
        if os.fspath(source).lower().endswith((".tif", ".tiff")):
            return open_raster(source).tags.get(FORMAT_TAG) == "composite"
    return False


def missing_bands(name: str, roles: Sequence[str]) -> InputError:
    words = {
        "green": tr("green (B03)"),
        "red": tr("red (B04)"),
        "nir08": tr("near infrared (B8A)"),
        "swir16": tr("shortwave infrared (B11)"),
    }
    return InputError(
        tr(
            "{name} lacks these bands: {bands}. Changes of the forest are found from green, red, "
            "near infrared and shortwave infrared, which Sentinel-2 and Landsat have. Add those "
            "bands or, if they are there, name them in Describe image.",
            name=name,
            bands=listed(words[role] for role in roles),
        )
    )


def with_clear_ground(series: Series) -> list[Image]:
    """Of a series that is on its grid."""
    return [scene for scene, look in series.previews.items() if (look.states == CLEAR).any()]


def is_striped(series: Series, bands: Sequence[SensorBand]) -> bool:
    scene = series.scenes[-1]
    return scene.places[places_of(scene, bands[0])[0]][0].striped


def warn_of_the_air(
    scenes: Sequence[Image], feedback: Feedback, earlier: Sequence[str] = ()
) -> None:
    """`earlier` are the titles of the products that the scenes are compared with."""
    if any(map(is_hazy, scenes)):
        feedback.warn(
            tr(
                "The scenes are Level 1C, which is not corrected for the air. The method was made "
                "for surface reflectance, so it may miss forest and damage. Use Level 2A."
            )
        )
    # HLS brings its two sensors to one standard.
    titles = list(dict.fromkeys([*earlier, *(scene.reading.product.title for scene in scenes)]))
    sensors = {product.sensor for product in BY_KEY.values() if product.title in titles}
    if len(sensors) > 1 and not all("HLS" in title for title in titles):
        feedback.warn(
            tr(
                "The scenes come from several sensors: {titles}. Their bands differ a little, so "
                "small changes are less certain.",
                titles=listed(titles),
            )
        )


def stacked(looks: Iterable[np.ndarray | None], count: int, places: np.ndarray) -> np.ndarray:
    """Int16 (dates, 4, places), for places in ascending order."""
    stack = np.empty((count, len(ROLES), len(places)), np.int16)
    for own, look in zip(stack, looks if len(places) else ()):
        if look is None:
            own[:] = NODATA
        else:
            own[:] = look if len(places) == look.shape[1] else look.take(places, axis=1)
    return stack
