"""The two passes over a series: the lattice, for the common change, and then every block."""

from __future__ import annotations

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..feedback import Feedback
from ..imagery.clear import NODATA
from ..labels.masks import AreaMask
from ..raster.area import class_areas, row_areas
from ..raster.blocks import BlockResult, BlockRunner, Source
from ..raster.dataset import Raster
from ..raster.grid import Window
from ..raster.reading import Stored
from ..raster.writing import TILE, RasterTarget
from ..running.threads import Execution
from .looks import DatedGround, stacked
from .settings import FELLED, HEALTHY
from .signs import ROLES
from .state import Record, WatchedDate
from .watch import (
    FELLING_DAY,
    FIRST_DAY,
    LAST_DAY,
    LAYERS,
    OUTSIDE,
    SHORT_HISTORY,
    STATUS,
    Watch,
    start_watch,
)

# The status, for the areas alone, of a watched pixel that had no clear date since the start.
UNSEEN = -3
_STATUSES = range(UNSEEN, FELLED + 1)
# A pixel's bytes in a block: for each date of the history, and for the watch.
_BYTES_A_DATE, _BYTES_A_WATCH = 2 * len(ROLES), 600
# With QGIS itself and GDAL's caches, these keep a run under 2 GB.
_BLOCK_BYTES, _ALL_BLOCKS_BYTES, _HELD_BYTES = 384 << 20, 1024 << 20, 400 << 20

Looks = Iterator["np.ndarray | None"]


@dataclass(frozen=True, eq=False)
class SeriesPasses:
    """The baselines come from the `history` or else from a `previous` state.

    `new` are the dates to watch. On a state, the `mask` only hides pixels from the results.
    """

    history: DatedGround
    new: DatedGround
    previous: Raster | None
    mask: AreaMask | None
    striped: bool
    execution: Execution

    def held_if_small(self, feedback: Feedback) -> SeriesPasses:
        """Most of a small area is in the lattice's cells, so it is read once for both passes."""
        dates = len(self.history.dates) + len(self.new.dates)
        if (
            self.execution.scheduler
            or dates * _BYTES_A_DATE * self.new.grid.whole.size > _HELD_BYTES
        ):
            return self
        share = len(self.history.dates) / max(1, dates)
        return replace(
            self,
            history=self.history.in_memory(feedback.part(0, share), self.execution),
            new=self.new.in_memory(feedback.part(share, 1), self.execution),
        )

    def common_changes(
        self, record: Record, feedback: Feedback
    ) -> dict[datetime.date, WatchedDate]:
        """Watch the lattice alone, since each date's change leaves out what has died before."""
        if not self.new.dates:
            return {}

        def sample(
            window: Window, state: np.ndarray | None, inside: np.ndarray | None, *looks: Looks
        ) -> tuple[np.ndarray, np.ndarray]:
            places = record.lattice.places(window)
            layers = self.opening(record, state, inside, looks[0], places)
            return layers, stacked(looks[1], len(self.new.dates), places)

        parts: list[tuple[np.ndarray, np.ndarray]] = []
        self._runner.scan(
            sample,
            self._sources,
            lambda _, part: parts.append(part),
            feedback,
            windows=record.lattice.windows(self.new.grid),
            skip_empty=False,
        )
        layers, looks = (np.concatenate(each, axis=-1) for each in zip(*parts))
        watch, found = Watch(layers, record.midsummer), {}
        for date, look in feedback.each(zip(self.new.dates, looks)):
            seen = watch.sight(look, date.toordinal())
            common = watch.common(seen)
            watch.advance(seen, common, record.number_of(date))
            clear, unmasked = (
                own.sum() / max(1, len(watch)) for own in (seen.is_clear, seen.has_data)
            )
            changes = tuple(map(tuple, common.tolist()))
            found[date] = WatchedDate(changes, round(clear, 4), round(unmasked - clear, 4))
        return found

    def write(
        self, record: Record, targets: Sequence[RasterTarget | None], feedback: Feedback
    ) -> dict[int, float]:
        """Write the classes, the dates and the state. Returns the area of each status."""
        areas = np.zeros(len(_STATUSES))

        def add(_: Window, own: np.ndarray) -> None:
            areas[:] += own

        function = _WatchBlock(self, record, row_areas(self.new.grid)[0], bool(targets[2]))
        runner = self._runner.shared()
        runner.write(function, self._sources, targets, feedback, consume=add, skip_empty=False)
        return dict(zip(_STATUSES, areas.round(6).tolist()))

    @property
    def _sources(self) -> list[Source | None]:
        state = Stored(self.previous) if self.previous else None
        return [state, self.mask, self.history, self.new]

    @property
    def _runner(self) -> BlockRunner:
        grid, execution = self.new.grid, self.execution
        each = len(self.history.dates) * _BYTES_A_DATE + _BYTES_A_WATCH
        # Large blocks unpack each tile of a file fewer times.
        is_large = not self.new.held and (2 * TILE) ** 2 * each <= _BLOCK_BYTES
        size = execution.block_size or (2 * TILE if is_large else TILE)
        workers = min(execution.worker_count, max(2, _ALL_BLOCKS_BYTES // (size * size * each)))
        runner = BlockRunner(grid, replace(execution, workers=workers, block_size=size))
        in_strips = self.striped and not (self.previous or self.new.held or execution.block_size)
        return runner.in_strips(size * size) if in_strips else runner

    def opening(
        self,
        record: Record,
        state: np.ndarray | None,
        inside: np.ndarray | None,
        history: Looks,
        places: np.ndarray,
    ) -> np.ndarray:
        """(LAYERS, places) before the new dates."""
        if state is not None:
            return np.ascontiguousarray(state.reshape(len(LAYERS), -1)[:, places])
        layers = np.zeros((len(LAYERS), len(places)), np.int16)
        if self.mask and inside is None:
            return layers
        chosen = np.flatnonzero(inside.ravel()[places]) if inside is not None else slice(None)
        stack = stacked(history, len(self.history.dates), places[chosen])
        layers[:, chosen] = start_watch(
            stack, self.history.days, None if self.mask else record.midsummer
        )
        return layers


@dataclass(frozen=True, eq=False)
class _WatchBlock:
    """The block runner's function. It is a class so that it can travel to a cluster."""

    passes: SeriesPasses
    record: Record
    areas: np.ndarray
    with_state: bool

    def __call__(
        self,
        window: Window,
        state: np.ndarray | None,
        inside: np.ndarray | None,
        history: Looks,
        new: Looks,
    ) -> BlockResult | None:
        passes, record = self.passes, self.record
        if passes.mask and inside is None and state is None:
            return None
        layers = passes.opening(record, state, inside, history, np.arange(window.size))
        watch = Watch(layers, record.midsummer)
        # Ground that only the new scenes show has no history, and is not simply outside.
        is_new = np.zeros(window.size, bool)
        for date, look in zip(passes.new.dates, new):
            if look is not None:
                is_new |= look[0] != NODATA
                seen = watch.sight(look, date.toordinal())
                watch.advance(seen, record.watched[date].change, record.number_of(date))
        layers = watch.layers
        if not record.is_masked:
            layers[STATUS, is_new & (layers[STATUS] == OUTSIDE)] = SHORT_HISTORY

        status = layers[STATUS].reshape(window.shape).copy()
        status[(status >= HEALTHY) & (layers[LAST_DAY] == 0).reshape(window.shape)] = UNSEEN
        if passes.mask:
            inside = np.zeros(window.shape, bool) if inside is None else inside
            status[inside & (status == OUTSIDE)] = SHORT_HISTORY
            status *= inside
        days = layers[[FIRST_DAY, FELLING_DAY, LAST_DAY]] * (status >= HEALTHY).ravel()
        rows = self.areas[window.row : window.bottom]
        return BlockResult(
            [
                np.maximum(status, 0).astype(np.uint8),
                _as_dates(days, record.start),
                layers if self.with_state else layers[:0],
            ],
            class_areas(status - UNSEEN, len(_STATUSES), rows),
        )


def _as_dates(numbers: np.ndarray, start: datetime.date) -> np.ndarray:
    """YYYYMMDD for the numbers of days, and 0 for 0."""
    days = (start + datetime.timedelta(after) for after in range(int(numbers.max())))
    table = np.array([0, *(10000 * day.year + 100 * day.month + day.day for day in days)], np.int32)
    return np.asarray(table[numbers])
