"""The block runner, which every per-pixel job goes through.

A job gives sources and a pure function. The function is called as `function(window, *blocks)`,
with one block from each source, read on the window grown by the halo. Where the first source has
no data, the function is not called and the other sources are not read. A source that is None
gives None.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol

import numpy as np

from ..feedback import Feedback
from ..running.dask_backend import run_on_cluster
from ..running.threads import Execution, run_tasks
from .dataset import Raster
from .grid import Grid, Window
from .open_files import OpenFiles, SharedFiles, SharedTiles
from .writing import RasterTarget, RasterWriter

_BLOCK_SIZES = (1024, 512, 256, 128, 64)
_BLOCK_BYTES = 64 << 20
# Each worker holds a few copies of its block, so this bounds a run on a machine of many cores.
_ALL_BLOCKS_BYTES = 256 << 20
# With a wider halo, the borders of a tile would be most of it.
_WIDEST_SHARED_HALO = 16


class Source(Protocol):
    def read(self, window: Window, files: OpenFiles) -> Any:
        """The window's content, or None where it has none. Called from many threads."""


@dataclass(frozen=True)
class BlockResult:
    """One array for each target, without halo, and anything else that the job gathers."""

    layers: Sequence[np.ndarray]
    summary: Any = None


@dataclass(frozen=True, eq=False)
class _BlockTask:
    function: Callable[..., Any]
    sources: Sequence[Source | None]
    halo: int
    skip_empty: bool

    def compute(self, files: OpenFiles, window: Window) -> Any:
        grown = window.grown(self.halo)
        blocks = (None if source is None else source.read(grown, files) for source in self.sources)
        first = next(blocks)
        if first is None and self.skip_empty:
            return None
        return self.function(window, first, *blocks)

    def on_worker(self, folder: str, window: Window) -> Any:
        with SharedFiles(folder) as files:
            return self.compute(files, window)


@dataclass(frozen=True)
class BlockRunner:
    grid: Grid
    execution: Execution
    block_width: int = 0
    on_cluster: bool = False

    @classmethod
    def following(cls, raster: Raster, layers: int, execution: Execution) -> BlockRunner:
        """For a job with no halo: blocks that follow the file, so that each part is read once."""
        runner = cls.sized(raster.grid, layers, execution)
        if execution.block_size or not raster.striped:
            return runner
        return runner.in_strips(runner.execution.block_size**2 // 2)

    @classmethod
    def sized(
        cls, grid: Grid, layers: int, execution: Execution, largest: int = 512
    ) -> BlockRunner:
        """A runner whose blocks fit memory when they hold `layers` float32 values a pixel."""
        size = execution.block_size or next(
            (n for n in _BLOCK_SIZES if n <= largest and n * n * layers * 4 <= _BLOCK_BYTES),
            _BLOCK_SIZES[-1],
        )
        return cls.with_blocks(grid, size, size * size * layers * 4, execution)

    @classmethod
    def with_blocks(
        cls, grid: Grid, size: int, block_bytes: int, execution: Execution
    ) -> BlockRunner:
        workers = min(execution.worker_count, max(2, _ALL_BLOCKS_BYTES // block_bytes))
        return cls(grid, replace(execution, workers=workers, block_size=size))

    def in_strips(self, pixels: int) -> BlockRunner:
        """With blocks of up to so many pixels that span the grid, as the strips of a file do."""
        rows = max(1, pixels // self.grid.width)
        # A power of two, so that the strips end where the output's tiles do.
        strips = replace(self.execution, block_size=1 << rows.bit_length() - 1)
        return replace(self, execution=strips, block_width=self.grid.width)

    def shared(self) -> BlockRunner:
        """On the cluster, if the execution names one. For a pass that reads only the inputs."""
        return replace(self, on_cluster=bool(self.execution.scheduler))

    @property
    def windows(self) -> list[Window]:
        return self.grid.windows(self.execution.block_size, self.block_width)

    def scan(
        self,
        function: Callable[..., Any],
        sources: Sequence[Source | None],
        consume: Callable[[Any, Any], None],
        feedback: Feedback,
        halo: int = 0,
        windows: Sequence[Window] | None = None,
        skip_empty: bool = True,
    ) -> None:
        """Call `consume(window, result)` in order, for each result that is not None."""

        def deliver(window: Window, result: Any) -> None:
            if result is not None:
                consume(window, result)

        task = _BlockTask(function, sources, halo, skip_empty)
        chosen = self.windows if windows is None else windows
        if self.on_cluster:
            remote = partial(task.on_worker, os.getcwd())
            run_on_cluster(remote, chosen, deliver, feedback, self.execution.scheduler)
        else:
            shares_tiles = windows is None and 0 < halo <= _WIDEST_SHARED_HALO
            with OpenFiles(SharedTiles(halo) if shares_tiles else None) as files:
                run_tasks(partial(task.compute, files), chosen, deliver, feedback, self.execution)

    def collect(
        self,
        function: Callable[..., Any],
        sources: Sequence[Source | None],
        feedback: Feedback,
        halo: int = 0,
        windows: Sequence[Window] | None = None,
    ) -> list[Any]:
        """The results of a function whose results are small."""
        results: list[Any] = []
        self.scan(function, sources, lambda _, r: results.append(r), feedback, halo, windows)
        return results

    def write(
        self,
        function: Callable[..., BlockResult | None],
        sources: Sequence[Source | None],
        targets: Sequence[RasterTarget | None],
        feedback: Feedback,
        halo: int = 0,
        consume: Callable[[Window, Any], None] | None = None,
        skip_empty: bool = True,
    ) -> None:
        """Write each result's layers to the targets that are not None; `consume` its summary."""
        with ExitStack() as stack:
            writers = [
                stack.enter_context(RasterWriter(target, self.grid)) if target else None
                for target in targets
            ]

            def store(window: Window, result: BlockResult) -> None:
                for writer, values in zip(writers, result.layers):
                    if writer:
                        writer.write(window, values)
                if consume:
                    consume(window, result.summary)

            self.scan(function, sources, store, feedback, halo, skip_empty=skip_empty)
