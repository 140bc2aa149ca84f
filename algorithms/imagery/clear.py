"""The clear ground of a date: its scenes without cloud, joined into one block of Int16."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..raster.grid import Window
from ..raster.open_files import OpenFiles
from .clouds import cloud_states, masks_of
from .image import Image
from .masks import CLEAR, EMPTY, SNOW
from .sensors import SensorBand
from .series import places_of

STORED_AS = 10000
NODATA = -32768


@dataclass(frozen=True, eq=False)
class ClearGround:
    """The block runner's source of reflectance x 10000, with NODATA for cloud, shadow and snow.

    Each scene comes with the positions of its bands. A pixel has the first clear value among them.
    `cloud_buffer` is in metres.
    """

    scenes: tuple[tuple[Image, tuple[int, ...]], ...]
    cloud_buffer: float = 0.0
    keep_snow: bool = False

    @classmethod
    def of(
        cls,
        scenes: Sequence[Image],
        bands: Sequence[SensorBand],
        cloud_buffer: float = 0.0,
        keep_snow: bool = False,
    ) -> ClearGround:
        own = ((s.scaled(STORED_AS), tuple(places_of(s, b)[0] for b in bands)) for s in scenes)
        return cls(tuple(own), cloud_buffer, keep_snow)

    def read(self, window: Window, files: OpenFiles) -> np.ndarray | None:
        """(bands, rows, columns); None where nothing is clear."""
        joined, cloudy = None, np.zeros(window.shape, bool)
        for scene, bands in self.scenes:
            states = cloud_states(scene, window, files, self.cloud_buffer)
            hidden = states > (SNOW if self.keep_snow else CLEAR)
            if not masks_of(scene):
                # It shows the very cloud that an earlier scene had masked.
                hidden |= cloudy
            cloudy |= hidden & (states < EMPTY)
            if hidden.all() or (block := scene.read(window, bands, files)) is None:
                continue
            values = _whole_numbers(block.values, hidden)
            joined = values if joined is None else np.where(joined == NODATA, values, joined)
        return joined


def _whole_numbers(values: np.ndarray, hidden: np.ndarray) -> np.ndarray:
    whole = np.empty(values.shape, np.int16)
    for layer, stored in zip(values, whole):
        # In numpy 1 this is several times faster than `clip`. It keeps NaN.
        np.maximum(np.rint(layer, out=layer), NODATA + 1, out=layer)
        np.minimum(layer, -NODATA - 1, out=layer)
        if np.isnan(layer.min()):
            np.fmax(layer, NODATA, out=layer)
        stored[:] = layer
    if hidden.any():
        np.minimum(whole, np.where(hidden, np.int16(NODATA), np.int16(-NODATA - 1)), out=whole)
    return whole
