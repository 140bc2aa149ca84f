"""A raster's bands as physical values, with NaN wherever the bands say that there is no data."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .bands import CODES, LIGHT, Band, Span
from .dataset import Raster
from .grid import Window
from .open_files import OpenFiles
from .reading import hidden_pixels, padded, read_stored

# So many values are converted at a time, so that the work stays in the processor's cache.
_CACHE_VALUES = 1 << 18


@dataclass(frozen=True)
class Pixels:
    """A source for the block runner: the bands at these positions in the raster.

    Where a band has data never depends on which other bands are read with it.
    """

    raster: Raster
    bands: tuple[int, ...]

    @cached_property
    def described(self) -> list[Band]:
        return [self.raster.bands[at] for at in self.bands]

    @property
    def are_codes(self) -> bool:
        return self.described[0].kind == CODES

    @property
    def dtype(self) -> type:
        return np.float64 if self.are_codes and self.raster.dtype.itemsize > 2 else np.float32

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
        return self.physical(self.stored(window, shape, files), window, files)

    def stored(self, window: Window, shape: tuple[int, int], files: OpenFiles) -> np.ndarray:
        return read_stored(
            self.raster, self.bands, window, shape, files, self._takes_overviews(window, shape)
        )

    def is_whole(self, stored: np.ndarray) -> bool:
        """Whether these stored numbers surely are all measurements. It is a quick test."""
        if self.raster.alpha or self.raster.has_mask:
            return False
        low, high = stored.min(), stored.max()
        spans = {span for band in self.described for span in band.nodata}
        if np.isnan(low) or _reached(spans, low, high):
            return False
        return not any(True for _ in self._maybe_blank(stored, low, high))

    def physical(self, stored: np.ndarray, window: Window, files: OpenFiles) -> np.ndarray | None:
        """What `read_inside` gives for the stored numbers of that window."""
        first, shape = stored.flat[0], (stored.shape[1], stored.shape[2])
        is_tagged = all((first, first) in band.nodata for band in self.described)
        if is_tagged and stored.min() == first == stored.max():
            return None
        values: np.ndarray = np.empty(stored.shape, self.dtype)
        step = max(1, _CACHE_VALUES // stored[0].size)
        parts = (slice(start, start + step) for start in range(0, len(stored), step))
        ranges = [_convert(stored[part], self.described[part], values[part]) for part in parts]
        overviews = self._takes_overviews(window, shape)
        if (hidden := hidden_pixels(self.raster, window, shape, files, overviews)) is not None:
            values[:, hidden] = np.nan
        low, high = np.fmin.reduce(ranges, axis=None), np.fmax.reduce(ranges, axis=None)
        for span, rows, blank in self._maybe_blank(stored, low, high):
            self._confirm_blank(blank, span, self.described[rows[0]], window, files)
            for row in rows:
                np.copyto(values[row], np.nan, where=blank & _within(stored[row], [span]))
        return None if all(np.isnan(layer).all() for layer in values) else values

    def _takes_overviews(self, window: Window, shape: tuple[int, int]) -> bool:
        """Overviews may have blended codes."""
        return shape == window.shape or not self.are_codes

    def _maybe_blank(
        self, stored: np.ndarray, low: float, high: float
    ) -> Iterator[tuple[Span, list[int], np.ndarray]]:
        """Each blank value of each date: its rows in `stored`, and where they leave it possible."""
        rows_of: dict[tuple[object, Span], list[int]] = {}
        for row, band in enumerate(self.described):
            for span in _reached(band.blanks, low, high):
                rows_of.setdefault((band.date, span), []).append(row)
        for (date, span), rows in rows_of.items():
            blank = np.ones(stored.shape[1:], bool)
            for layer, band in zip(stored, self.described):
                if band.date == date and _is_witness(band):
                    blank &= _is_empty(layer, band, span)
                if not blank.any():
                    break
            else:
                if any((blank & _within(stored[row], [span])).any() for row in rows):
                    yield span, rows, blank

    def _confirm_blank(
        self, blank: np.ndarray, span: Span, like: Band, window: Window, files: OpenFiles
    ) -> None:
        """Narrow `blank` by the date's bands that were not asked for. Few blocks get this far."""
        unread = [
            at
            for at, band in enumerate(self.raster.bands)
            if band.date == like.date and _is_witness(band) and at not in self.bands
        ]
        # The first band alone mostly shows that the pixel is only dark.
        for batch in (unread[:1], unread[1:]):
            if batch and blank.any():
                others = Pixels(self.raster, tuple(batch))
                layers = others.stored(window, (blank.shape[0], blank.shape[1]), files)
                for layer, band in zip(layers, others.described):
                    blank &= _is_empty(layer, band, span)


def without_nodata(stored: np.ndarray, bands: Sequence[Band]) -> np.ndarray:
    """A float sample (bands, pixels) of stored numbers, with NaN where `bands` have no data."""
    values = np.where([_within(own, b.nodata) for own, b in zip(stored, bands)], np.nan, stored)
    for date, span in {(band.date, span) for band in bands for span in band.blanks}:
        own = [at for at, band in enumerate(bands) if band.date == date]
        rows = [at for at in own if span in bands[at].blanks]
        empty = [_is_empty(stored[at], bands[at], span) for at in own if _is_witness(bands[at])]
        values[rows] = np.where(
            np.all(empty, axis=0) & _within(stored[rows], [span]), np.nan, values[rows]
        )
    return values


def _is_witness(band: Band) -> bool:
    return band.kind == LIGHT and band.good


def _is_empty(stored: np.ndarray, band: Band, blank: Span) -> np.ndarray:
    return np.asarray(_within(stored, [blank, *band.nodata]) | (stored != stored))


def _reached(spans: Iterable[Span], low: float, high: float) -> list[Span]:
    """The spans that values from `low` to `high` may fall in, whatever float32 made of them."""
    slack = 1e-6 * min(max(abs(float(low)), abs(float(high))), 1e30)
    return [(a, b) for a, b in spans if a <= float(high) + slack and b >= float(low) - slack]


def _within(values: np.ndarray, spans: Iterable[Span]) -> np.ndarray:
    """A tag such as -9999.9 is compared as the values' own type stores it."""
    kind = values.dtype.type if values.dtype.kind == "f" else float
    found = np.zeros(values.shape, bool)
    with np.errstate(over="ignore", invalid="ignore"):
        for low, high in spans:
            if low != high:
                found |= (values >= kind(low)) & (values <= kind(high))
            else:
                # A whole number is compared without a copy of the values as floats.
                found |= values == (int(low) if kind is float and low % 1 == 0 else kind(low))
    return found


def _convert(stored: np.ndarray, bands: Sequence[Band], values: np.ndarray) -> Span:
    """Fill `values`, and return the range of the stored numbers."""

    def each(numbers: Sequence[float]) -> np.ndarray:
        return np.array(numbers, values.dtype)[:, None, None]

    with np.errstate(over="ignore", invalid="ignore"):
        values[:] = stored
        low, high = stored.min(), stored.max()
        if np.isnan(low):
            low, high = np.fmin.reduce(stored, axis=None), np.fmax.reduce(stored, axis=None)
    for layer, own, band in zip(values, stored, bands):
        # Most blocks hold no value as low or as high as a nodata value.
        if spans := _reached(band.nodata, low, high):
            np.copyto(layer, np.nan, where=_within(own, spans))
    if any(band.scale != 1 for band in bands):
        values *= each([band.scale for band in bands])
    if any(band.offset for band in bands):
        values += each([band.offset for band in bands])
    return float(low), float(high)
