"""What the classifier sees of a pixel: the image's bands, and those of extra layers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..labels.masks import on_grid_of
from ..raster.area import metres_a_pixel
from ..raster.bands import Band
from ..raster.dataset import Raster
from ..raster.date_matching import DateMix
from ..raster.extent import Extent, within_extent
from ..raster.grid import Window
from ..raster.open_files import OpenFiles
from ..raster.pixels import Pixels
from ..raster.regridding import Regridded

# Fill values that elevation models often leave untagged.
_UNTAGGED_NODATA = (-9999.0, -10000.0, -32767.0, -32768.0)


@dataclass(frozen=True)
class LayerDescription:
    """What a model remembers of an extra layer: its file's name and its number of bands."""

    name: str
    bands: int


@dataclass(frozen=True, eq=False)
class FeatureStack:
    """A source of (features, rows, columns). `dates` turns the image's dates into a model's."""

    image: Pixels
    layers: tuple[Regridded, ...] = ()
    dates: DateMix | None = None

    @property
    def raster(self) -> Raster:
        return self.image.raster

    @property
    def image_bands(self) -> tuple[int, ...]:
        """For each feature from the image, the position of the band that it mostly comes from."""
        own = self.image.bands
        return tuple(own[index] for index in self.dates.nearest) if self.dates else own

    @property
    def bands(self) -> tuple[int, ...]:
        """`image_bands`, and then the layers' bands, as if they followed the image's."""
        first = len(self.raster.bands)
        return (*self.image_bands, *range(first, first + len(self.layer_labels)))

    @property
    def described(self) -> list[Band]:
        own = [self.raster.bands[index] for index in self.image_bands]
        return [*own, *map(Band, self.layer_labels)]

    @property
    def layer_descriptions(self) -> tuple[LayerDescription, ...]:
        return tuple(
            LayerDescription(layer.pixels.raster.name, len(layer.pixels.bands))
            for layer in self.layers
        )

    @property
    def layer_labels(self) -> list[str]:
        """A name for each band of the layers."""
        return [
            layer.name if layer.bands == 1 else f"{layer.name} ({number})"
            for layer in self.layer_descriptions
            for number in range(1, layer.bands + 1)
        ]

    def within(self, extent: Extent | None) -> FeatureStack:
        part = within_extent(self.raster, extent)
        layers = place_layers([layer.pixels.raster for layer in self.layers], part)
        return replace(self, image=replace(self.image, raster=part), layers=layers)

    def read(self, window: Window, files: OpenFiles) -> np.ndarray | None:
        values = self.image.read(window, files)
        if values is None:
            return None
        parts = [self.dates.apply(values) if self.dates else values]
        for layer in self.layers:
            found = layer.read(window, files)
            empty = (len(layer.pixels.bands), *window.shape)
            parts.append(np.full(empty, np.nan) if found is None else found)
        if not self.layers:
            return parts[0]
        stacked = np.concatenate(parts, dtype=np.float32)
        # A layer may reach beyond the image, and gives no pixel there.
        stacked[:, np.isnan(values).all(axis=0)] = np.nan
        return stacked


def place_layers(layers: Sequence[Raster], raster: Raster) -> tuple[Regridded, ...]:
    """On the raster's grid: finer layers are averaged, and coarser ones interpolated."""
    placed = []
    for layer in layers:
        # As codes, since a height of 0 is a value and not nodata.
        pixels = Pixels(
            layer,
            tuple(range(len(layer.bands))),
            untagged_nodata=_UNTAGGED_NODATA,
            categorical=True,
        )
        grid = on_grid_of(pixels, raster).grid
        placed.append(Regridded(pixels, grid, _resampling(layer, raster)))
    return tuple(placed)


def _resampling(layer: Raster, raster: Raster) -> str:
    own, wanted = metres_a_pixel(layer.grid), metres_a_pixel(raster.grid)
    if own is None or wanted is None or layer.grid == raster.grid or layer.paletted:
        return "near"
    return "average" if min(own) < max(wanted) * 1.01 else "bilinear"
