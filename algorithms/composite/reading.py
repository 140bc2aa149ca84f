"""A scene's bands and cloud mask on the composite's grid."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..imagery.glances import fill_values
from ..imagery.masks import CLEAR, CLOUD, MASKS
from ..raster.area import metres_a_pixel
from ..raster.bands import Band
from ..raster.crs import same_crs
from ..raster.grid import Grid, Window
from ..raster.open_files import OpenFiles
from ..raster.pixels import COMMON_FILLS, Pixels
from ..raster.regridding import Regridded
from ..translation import tr
from .calibration import Calibration
from .scene import Layer, Scene

NODATA = -32768
# In pixels. Each block is read with this margin, so it bounds the memory.
_WIDEST_BUFFER = 1000


@dataclass(frozen=True)
class SceneOnGrid:
    """Stored numbers, with no scale or offset. `pixel_size` chooses among a band's resolutions."""

    scene: Scene
    grid: Grid
    pixel_size: float
    resampling: str = "near"
    preview: bool = False

    def bands(
        self, names: Sequence[str], window: Window, files: OpenFiles
    ) -> dict[str, np.ndarray]:
        """Those of the bands that have data in the window."""
        layers = [self.scene.layer(name, self.pixel_size) for name in names]
        found: dict[str, np.ndarray] = {}
        for raster in dict.fromkeys(layer.raster for layer in layers):
            together = [layer for layer in layers if layer.raster is raster]
            unscaled = replace(raster, bands=(Band(),) * len(raster.bands))
            nodata = (
                *COMMON_FILLS,
                *fill_values(raster.dtype),
                *([0] if self.scene.zero_is_nodata else []),
            )
            pixels = Pixels(unscaled, tuple(layer.index for layer in together), 1.0, nodata)
            method = "average" if self._is_finer(together[0]) else self.resampling
            values = Regridded(pixels, self.grid, method, None, self.preview).read(window, files)
            if values is not None:
                found.update(zip((layer.name for layer in together), values))
        return found

    def cloud_states(self, window: Window, files: OpenFiles) -> np.ndarray:
        name = self.scene.mask_name
        states = None
        if name:
            layer = self.scene.layer(name, self.pixel_size)
            parts = [
                x.index for x in self.scene.layers if x.name == name and x.raster is layer.raster
            ]
            indices = tuple(parts) if MASKS[name].layers else (layer.index,)
            raster = layer.raster.unscaled()
            untagged = replace(raster, nodata=(None,) * len(raster.bands))
            pixels = Pixels(untagged, indices, untagged_nodata=(), categorical=True)
            method = "max" if self._is_finer(layer) else "near"
            source = Regridded(pixels, self.grid, method, MASKS[name].states, self.preview)
            states = source.read(window, files)
        return np.full(window.shape, CLEAR, np.float32) if states is None else states[0]

    def widened_cloud_states(self, window: Window, files: OpenFiles, metres: float) -> np.ndarray:
        """With every clear pixel within `metres` of a cloud as cloud, even one off the grid."""
        if not metres or not self.scene.mask_name:
            return self.cloud_states(window, files)
        from scipy import ndimage

        across, down = metres_a_pixel(self.grid) or (1.0, 1.0)
        halo = math.ceil(metres / min(across, down))
        if halo > _WIDEST_BUFFER:
            raise InputError(
                tr(
                    "CLOUD_BUFFER is {width:,} pixels wide, and the limit is {limit:,}. Set a "
                    "smaller buffer or a coarser RESOLUTION.",
                    width=halo,
                    limit=_WIDEST_BUFFER,
                )
            )
        grown = window.grown(halo)
        states = self.cloud_states(grown, files)
        cloudy = states == CLOUD
        if cloudy.any() and not cloudy.all():
            distances = ndimage.distance_transform_edt(~cloudy, sampling=(down, across))
            states[(distances <= metres * (1 + 1e-6)) & ~(states > CLEAR)] = CLOUD
        return states[window.slices_in(grown)]

    def _is_finer(self, layer: Layer) -> bool:
        source = layer.raster.grid
        if self.preview:
            return False
        if same_crs(source.crs, self.grid.crs):
            return source.pixel_size * 1.5 < self.grid.pixel_size
        footprint = self.grid.footprint(source)
        return footprint is not None and footprint.size * 1.5**2 < source.whole.size


@dataclass(frozen=True, eq=False)
class SceneBlock:
    """Int16 reflectance x 10000 with clouds as nodata, and where those clouds are."""

    values: np.ndarray
    cloudy: np.ndarray


@dataclass(frozen=True)
class Reflectance:
    """The block runner's source for a scene."""

    scene: SceneOnGrid
    bands: tuple[str, ...]
    calibration: Calibration
    cloud_buffer: float = 0.0

    def read(self, window: Window, files: OpenFiles) -> SceneBlock | None:
        stored = self.scene.bands(self.bands, window, files)
        if not stored:
            return None
        states = self.scene.widened_cloud_states(window, files, self.cloud_buffer)
        hidden = states > CLEAR
        values = np.full((len(self.bands), *window.shape), NODATA, np.int16)
        for name, layer in stored.items():
            layer *= self.calibration.gains[name]
            layer += self.calibration.offsets[name]
            np.clip(np.rint(layer, out=layer), NODATA + 1, np.iinfo(np.int16).max, out=layer)
            shown = ~(hidden | np.isnan(layer))
            layer[~shown] = NODATA
            values[self.bands.index(name)] = layer
        return SceneBlock(values, states == CLOUD)
