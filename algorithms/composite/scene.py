"""A scene: one tile on one date, in whatever files it came."""

from __future__ import annotations

import datetime
from dataclasses import dataclass

from ..imagery.declarations import Declaration
from ..imagery.instruments import Sensor, SensorBand
from ..imagery.masks import MASKS
from ..imagery.products import Product
from ..raster.bands import Band
from ..raster.dataset import Raster


@dataclass(frozen=True)
class Layer:
    """A band or a cloud mask: the band at `index` of a raster.

    `name` is the band's name in the composite, or the mask's. `band` is as `sensors` identified
    it, and `known` is its row in the scene's own sensor.
    """

    name: str
    raster: Raster
    index: int
    band: Band
    known: SensorBand | None = None
    named_resolution: int | None = None


@dataclass(frozen=True, eq=False)
class Scene:
    """`doubts` are warnings about how its bands were identified."""

    name: str
    date: datetime.date
    level: str
    product: Product
    sensor: Sensor
    layers: tuple[Layer, ...]
    declaration: Declaration
    zero_is_nodata: bool = False
    doubts: tuple[str, ...] = ()

    @property
    def band_names(self) -> set[str]:
        return {layer.name for layer in self.layers if layer.known}

    @property
    def mask_name(self) -> str | None:
        names = {layer.name for layer in self.layers}
        return next((name for name in MASKS if name in names), None)

    @property
    def files(self) -> set[str]:
        return {file for layer in self.layers for file in layer.raster.files}

    def name_of(self, *roles: str) -> str | None:
        """The name of its band in the first of these roles that it has."""
        named = (x.name for role in roles for x in self.layers if x.known and x.known.role == role)
        return next(named, None)

    def layer(self, name: str, pixel_size: float = 0) -> Layer:
        """Of a band's resolutions, the coarsest that is fine enough, or else the finest."""

        def rank(layer: Layer) -> tuple[bool, float, int]:
            size = round(layer.raster.grid.pixel_size, 6)
            too_coarse = size > pixel_size * 1.001
            return too_coarse, size if too_coarse else -size, layer.named_resolution or 0

        return min((layer for layer in self.layers if layer.name == name), key=rank)


@dataclass(frozen=True)
class SceneRecord:
    """A scene's line in the report. Shares run from 0 to 1, and are None where not measured.

    `offset` is in reflectance x 10000.
    """

    name: str
    date: datetime.date | None
    reason: str
    used: bool = False
    level: str = ""
    mask: str = ""
    cloud: float | None = None
    coverage: float | None = None
    offset: float | None = None
    offset_reason: str = ""
