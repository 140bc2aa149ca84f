"""A block's complete pixels as columns, which become reflectance a chunk at a time.

A hyperspectral block is far larger than the processor's cache. Where it can hold no nodata, it
stays as it is stored, and that spares several passes through memory.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..raster.grid import Window
from ..raster.open_files import OpenFiles
from ..raster.pixels import Pixels
from ..running.chunks import columns_of, complete_pixels, fixed_chunks


@dataclass(frozen=True, eq=False)
class Columns:
    """(bands, n) `values`. Reflectance is those times `scales` plus `offsets`, where given."""

    values: np.ndarray
    scales: np.ndarray | None = None
    offsets: np.ndarray | None = None

    def __len__(self) -> int:
        return int(self.values.shape[1])

    def only(self, positions: np.ndarray) -> Columns:
        return replace(self, values=self.values.take(positions, axis=1))

    def chunks(self, size: int) -> Iterator[tuple[slice, np.ndarray]]:
        """As `fixed_chunks`, in reflectance."""
        for place, chunk in fixed_chunks(self.values, size):
            yield place, self._convert(chunk)

    def reflectance(self) -> np.ndarray:
        return self._convert(self.values.astype(np.float32))

    def _convert(self, values: np.ndarray) -> np.ndarray:
        if self.scales is not None:
            values *= self.scales
        if self.offsets is not None:
            values += self.offsets
        return values


@dataclass(frozen=True, eq=False)
class ColumnBlock:
    """`columns` are the pixels at which `valid`, of the window's shape, is true."""

    valid: np.ndarray
    columns: Columns


@dataclass(frozen=True)
class CompletePixels:
    """A source for the block runner. Its values are exactly those of `pixels`."""

    pixels: Pixels

    def read(self, window: Window, files: OpenFiles) -> ColumnBlock | None:
        stored = self.pixels.stored(window, window.shape, files)
        if self.pixels.is_whole(stored):
            bands = self.pixels.described
            scales = np.array([[band.scale] for band in bands], np.float32)
            offsets = np.array([[band.offset] for band in bands], np.float32)
            flat = stored.reshape(len(stored), -1)
            columns = Columns(flat, scales, offsets if offsets.any() else None)
            return ColumnBlock(np.ones(window.shape, bool), columns)
        values = self.pixels.physical(stored, window, files)
        if values is None or not (valid := complete_pixels(values)).any():
            return None
        return ColumnBlock(valid, Columns(columns_of(values, valid)))
