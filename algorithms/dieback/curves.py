"""The evidence for a place: what was seen there on each date, against its usual year."""

from __future__ import annotations

import datetime
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError, listed
from ..feedback import Feedback
from ..files.outputs import PathLike
from ..imagery.clear import NODATA, STORED_AS
from ..imagery.sensors import SensorBand
from ..imagery.series import Series
from ..raster.dataset import Raster, open_raster
from ..raster.grid import Grid, Window
from ..raster.open_files import OpenFiles
from ..raster.reading import Stored
from ..running.threads import AUTOMATIC, Execution
from ..translation import tr
from .looks import DatedGround, open_scenes, stacked
from .settings import DIEBACK_LEGEND
from .signs import MOISTURE
from .state import Record, open_state
from .watch import LAYERS, Watch, start_watch

# The units of scenes that this run has not read are decided from a square of this side.
_LOOK_SIDE = 256
_DAYS_A_STEP = 7


@dataclass(frozen=True, eq=False)
class Curve:
    """`seen` (dates, 5) is the mean of some pixels on their clear dates, in reflectance.

    A date does not `count` if the leaves were off. `usual` (days, 5) is the baseline on `days`.
    """

    start: datetime.date
    dates: Sequence[datetime.date]
    seen: np.ndarray
    counts: np.ndarray
    days: Sequence[datetime.date]
    usual: np.ndarray


@dataclass(frozen=True, eq=False)
class Story:
    """A window's `looks` (dates, 4, pixels) on all `dates`, and the baselines of its pixels."""

    record: Record
    dates: Sequence[datetime.date]
    looks: np.ndarray
    watch: Watch

    @classmethod
    def read(
        cls, ground: DatedGround, record: Record, state: Raster | None, window: Window
    ) -> Story:
        """Without a `state`, the baselines are fitted again."""
        dates = [date for date in ground.dates if date <= record.last]
        with OpenFiles() as files:
            looks = stacked(
                ground.only(dates).read(window, files), len(dates), np.arange(window.size)
            )
            saved = Stored(state).read(window, files) if state else None
        if saved is None:
            days = [date.toordinal() for date in dates if date < record.start]
            unknown = np.zeros((len(LAYERS), window.size), np.int16)
            layers = start_watch(looks[: len(days)], days) if days else unknown
        else:
            layers = saved.reshape(len(LAYERS), -1)
        return cls(record, dates, looks, Watch(layers, record.midsummer))

    def curve(self, chosen: np.ndarray) -> Curve:
        """Of the `chosen` (pixels,), on the dates when at least half of them are clear."""
        watch, own = self.watch, chosen[self.watch.is_watched]
        dates, seen, counts = [], [], []
        for date, look in zip(self.dates, self.looks):
            sighting = watch.sight(look, date.toordinal())
            if 2 * (clear := own & sighting.is_clear).sum() >= max(1, own.sum()):
                watched = self.record.watched.get(date)
                shift = watch.shift(watched.change if watched else np.zeros((2, 5)))
                in_leaf = watch.is_in_leaf(sighting, shift)[clear].mean() >= 0.5
                dates.append(date)
                seen.append(sighting.values[:, clear].mean(axis=1) / STORED_AS)
                counts.append(date < self.record.start or (bool(watched) and in_leaf))
        first, last = min(self.record.history).toordinal(), self.record.last.toordinal()
        days = range(first, last + _DAYS_A_STEP, _DAYS_A_STEP)
        return Curve(
            self.record.start,
            dates,
            np.reshape(seen, (-1, MOISTURE + 1)),
            np.array(counts, bool),
            list(map(datetime.date.fromordinal, days)),
            watch.usual(days, own) / STORED_AS,
        )

    def clear_share(self, date: datetime.date) -> float:
        """Of the window's watched pixels."""
        sighting = self.watch.sight(self.looks[self.dates.index(date)], date.toordinal())
        return float(sighting.is_clear.sum() / max(1, len(self.watch)))

    def usual_look(self, date: datetime.date) -> np.ndarray:
        """(4, pixels) as the baselines expect them."""
        look = np.full(self.looks.shape[1:], NODATA, np.int16)
        usual = self.watch.sight(look, date.toordinal()).usual[:MOISTURE]
        look[:, self.watch.is_watched] = usual.clip(0, STORED_AS)
        return look


def ground_near(
    series: Series,
    bands: Sequence[SensorBand],
    record: Record,
    grid: Grid,
    window: Window,
    feedback: Feedback,
    execution: Execution,
) -> DatedGround:
    """All the scenes, with no more read of them than the surroundings of a window."""
    part = window.grown(_LOOK_SIDE // 2).intersection(grid.whole)
    placed = series.on_grid(grid, feedback, execution, earlier=record.unit, within=part)
    return DatedGround.of(placed.scenes, bands, grid)


@dataclass(frozen=True, eq=False)
class CurveProbe:
    """The curves behind a map of dieback, one pixel at a time."""

    classes: Raster
    record: Record
    series: Series
    bands: tuple[SensorBand, ...]
    state: Raster | None

    @classmethod
    def open(cls, path: PathLike, feedback: Feedback, folder: str = "") -> CurveProbe:
        """`folder` holds the scenes, if they are no longer where the map was made from."""
        classes = open_raster(path)
        if (record := Record.of(classes)) is None or len(classes.bands) != 1:
            raise InputError(
                tr(
                    "{raster} is not a map that Find dying and felled forest has made. Choose "
                    "such a map.",
                    raster=classes.name,
                )
            )
        sources = [folder] if folder else list(filter(os.path.exists, record.sources))
        if not sources:
            raise InputError(
                tr(
                    "The scenes are no longer in {paths}. Choose the folder that holds them now.",
                    paths=listed(record.sources, 2),
                )
            )
        state = open_state(record.previous)[0] if os.path.isfile(record.previous) else None
        series, bands = open_scenes(sources, record.image, feedback, record.is_hazy)
        return cls(
            classes, record, series, bands, state if state and state.grid == classes.grid else None
        )

    @property
    def is_current(self) -> bool:
        """A later run may have replaced the map."""
        return open_raster(self.classes.path).tags == self.classes.tags

    def read(self, x: float, y: float, feedback: Feedback) -> tuple[str, Curve]:
        """The class and the curve at a point in the map's coordinates."""
        grid = self.classes.grid
        column, row = map(math.floor, grid.as_drawn().to_pixels(np.array(x), np.array(y)))
        pixel, value = Window(row, column, 1, 1), 0
        if pixel.intersection(grid.whole):
            with OpenFiles() as files:
                value = Stored(self.classes).read(pixel, files).item()
        names = {entry.value: entry.name for entry in DIEBACK_LEGEND.entries}
        if value not in names:
            raise InputError(tr("The map does not judge that point. Click on a coloured pixel."))
        ground = ground_near(self.series, self.bands, self.record, grid, pixel, feedback, AUTOMATIC)
        story = Story.read(ground, self.record, self.state, pixel)
        if not len(story.watch):
            raise InputError(
                tr(
                    "The scenes from before {start} were not found, so the usual year cannot be "
                    "drawn. Choose a folder that holds all the scenes.",
                    start=self.record.start,
                )
            )
        return names[value], story.curve(np.ones(1, bool))
