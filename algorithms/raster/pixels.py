"""Reading a window of a raster, with every form of nodata turned into NaN."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .dataset import Raster
from .grid import Window
from .open_files import OpenFiles
from .reading import hidden_pixels, padded, read_stored

THEIA_NODATA = -10000
# Fill values that exports often leave untagged, and that no measurement takes.
COMMON_FILLS = (THEIA_NODATA, -9999, -32768)
# Larger numbers are fill values, such as the least float32 or USGS's -1.23e34.
_LARGEST_MEASUREMENT = 1e30
_BANDS_FOR_BLACK_TO_BE_EMPTY = 3
_CACHE_VALUES = 1 << 18


@dataclass(frozen=True)
class Pixels:
    """Chosen bands (by position) as physical values times `gain`."""

    raster: Raster
    bands: tuple[int, ...]
    gain: float = 1.0
    untagged_nodata: tuple[float, ...] = COMMON_FILLS
    # Codes, not measurements: 0 is a value, and overviews may have blended them.
    categorical: bool = False

    @property
    def dtype(self) -> type:
        return np.float64 if self.categorical and self.raster.dtype.itemsize > 2 else np.float32

    def read(self, window: Window, files: OpenFiles) -> np.ndarray | None:
        """(bands, rows, columns), with NaN beyond the raster; None where there is no data."""
        inside = window.intersection(self.raster.grid.whole)
        values = None if inside is None else self.read_inside(inside, inside.shape, files)
        if inside is None or values is None:
            return None
        return padded(values, inside, window, np.nan)

    def read_inside(
        self, window: Window, shape: tuple[int, int], files: OpenFiles
    ) -> np.ndarray | None:
        """Read a window within the raster, thinned to `shape`."""
        raster = self.raster
        overviews = shape == window.shape or not self.categorical
        stored = read_stored(raster, self.bands, window, shape, files, overviews)
        hidden = hidden_pixels(raster, window, shape, files, overviews)
        if self._is_blank(stored):
            return None
        values: np.ndarray = np.empty(stored.shape, self.dtype)
        step = max(1, _CACHE_VALUES // stored[0].size)
        for start in range(0, len(stored), step):
            part = slice(start, start + step)
            self._convert(stored[part], self.bands[part], values[part])
        if hidden is not None:
            values[:, hidden] = np.nan
        elif not self.categorical:
            self._blank_black_dates(stored, values)
        if raster.margin is not None:
            np.copyto(values, np.nan, where=(stored == raster.margin).all(axis=0))
        return None if all(np.isnan(layer).all() for layer in values) else values

    def _is_blank(self, stored: np.ndarray) -> bool:
        """A quick test that spares empty blocks the conversion."""
        first = stored.flat[0]
        tagged = all(self.raster.nodata[index] == first for index in self.bands)
        return bool(tagged and stored.min() == first == stored.max())

    def _convert(self, stored: np.ndarray, bands: Sequence[int], values: np.ndarray) -> None:
        """A few bands at a time, so that the work stays in the processor's cache."""

        def each(numbers: Sequence[float | None]) -> np.ndarray:
            return np.array(numbers, float).astype(values.dtype)[:, None, None]

        described = [self.raster.bands[index] for index in bands]
        with np.errstate(over="ignore", invalid="ignore"):
            values[:] = stored
            low, high = map(values.dtype.type, (stored.min(), stored.max()))
            if np.isnan(low):
                low, high = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
            if low < -_LARGEST_MEASUREMENT or high > _LARGEST_MEASUREMENT:
                np.copyto(values, np.nan, where=np.abs(values) > _LARGEST_MEASUREMENT)
            # Most blocks hold no value as low or as high as a nodata value.
            tags = each([self.raster.nodata[index] for index in bands])
            if ((low <= tags) & (tags <= high)).any():
                np.copyto(values, np.nan, where=values == tags)
            for fill in map(values.dtype.type, (*self.untagged_nodata, *self.raster.fills)):
                if low <= fill <= high:
                    np.copyto(values, np.nan, where=values == fill)
        if any(band.scale * self.gain != 1 for band in described):
            values *= each([band.scale * self.gain for band in described])
        if any(band.offset for band in described):
            values += each([band.offset * self.gain for band in described])

    def _blank_black_dates(self, stored: np.ndarray, values: np.ndarray) -> None:
        """Zero in every band of a date is SAFE's nodata, which exports often leave untagged."""
        dates = [self.raster.bands[index].date for index in self.bands]
        for date in set(dates):
            layers = [position for position, other in enumerate(dates) if other == date]
            if len(layers) < _BANDS_FOR_BLACK_TO_BE_EMPTY and stored.dtype != np.uint16:
                continue
            black = stored[layers[0]] == 0
            if black.any():
                for layer in layers[1:]:
                    black &= stored[layer] == 0
                for layer in layers:
                    np.copyto(values[layer], np.nan, where=black)
