"""An image as reflectance from 0 to 1, in the bands that hold data."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..translation import tr
from .bands import Band
from .dataset import Raster
from .pixels import Pixels


@dataclass(frozen=True, eq=False)
class ReflectanceImage:
    """`sample` is (bands, pixels), in the bands and the unit of `pixels`."""

    pixels: Pixels
    sample: np.ndarray

    @property
    def bands(self) -> list[Band]:
        return [self.pixels.raster.bands[index] for index in self.pixels.bands]

    def only(self, positions: Sequence[int] | np.ndarray) -> ReflectanceImage:
        """Some of its bands, by their positions among `bands`."""
        chosen = tuple(self.pixels.bands[position] for position in positions)
        return ReflectanceImage(replace(self.pixels, bands=chosen), self.sample[list(positions)])


def check_not_paletted(raster: Raster) -> None:
    if raster.paletted:
        raise InputError(
            tr(
                "{raster} is a paletted image, whose values are colour numbers. Convert it with "
                "PCT to RGB, or choose the multiband image.",
                raster=raster.name,
            )
        )
