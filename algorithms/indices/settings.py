"""The settings of index images and of learning indices."""

from __future__ import annotations

from dataclasses import dataclass

from ..errors import InputError, check_choice
from ..imagery.settings import ImageSettings
from ..raster.extent import Extent
from ..translation import tr

METHODS = ("discriminant", "paper")
THEME_TAG = "SILVASCOPE_INDEX_THEME"


@dataclass(frozen=True)
class IndexSettings:
    """With no index and no formula, it is NDVI. `band_map` and `constants` are as in `N=4,R=3`.

    `wavelengths`, `scale`, `product` and `offset` are as in `ImageSettings`.
    """

    indices: tuple[str, ...] = ()
    formula: str = ""
    band_map: str = ""
    constants: str = ""
    wavelengths: str = ""
    scale: float | None = None
    product: str = "auto"
    offset: float | None = None
    extent: Extent | None = None

    @property
    def image(self) -> ImageSettings:
        return ImageSettings(self.product, self.wavelengths, scale=self.scale, offset=self.offset)


@dataclass(frozen=True)
class LearningSettings:
    """`tolerance` is the paper's delta, as a share of the class's number.

    Spectra with one value of the attribute `group_field` are held out together.
    """

    method: str = "discriminant"
    target: float = 0.95
    intervals: int = 100
    most_intervals: int = 10
    tolerance: float = 0.1
    min_wavelength: float | None = None
    max_wavelength: float | None = None
    folds: int = 5
    seed: int = 0
    group_field: str = ""

    def __post_init__(self) -> None:
        check_choice("METHOD", self.method, METHODS)
        if not 0 < self.target <= 1:
            raise InputError(tr("TARGET_RELIABILITY is a share from 0 to 1, as in 0.95."))
