"""What the user says about an image, which outranks all that the file says."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace
from typing import Any

from ..errors import InputError, check_choice
from ..translation import tr
from .masks import MASKS
from .names import is_number, parse_name
from .products import BY_KEY
from .sensors import MSI, ROLES, SENTINEL2, sentinel2_name

PRODUCT_CHOICES = (
    "auto",
    *sorted(BY_KEY, key=lambda key: (key != "sentinel-2", key == "other", key)),
)
# The bands of Denisova et al.
PAPER_BANDS = ("B02", "B03", "B04", "B05", "B06", "B07", "B08", "B8A")
OFFSET_WORDS = ("auto", "remove", "none")
# What `remove` adds: Sentinel-2's offset since processing baseline 04.00.
SENTINEL2_OFFSET = -0.1


@dataclass(frozen=True)
class ImageSettings:
    """Reflectance is the stored value x `scale` + `offset`. None and empty mean automatic.

    `wavelengths` and `widths` list a number for each band. An offset beyond ±2 is in stored
    numbers, as -1000 is. `band_order` names each band of a stack, and an empty name leaves one
    out. `nodata` is a stored value, and `crs` is WKT.
    """

    product: str = "auto"
    wavelengths: str = ""
    widths: str = ""
    scale: float | None = None
    offset: float | None = None
    band_order: tuple[str, ...] = ()
    nodata: float | None = None
    crs: str = ""

    def __post_init__(self) -> None:
        check_choice("PRODUCT", self.product, PRODUCT_CHOICES)
        if self.scale is not None and not 0 <= self.scale < math.inf:
            raise InputError(
                tr("SCALE cannot be {scale:g}. Give a number such as 0.0001.", scale=self.scale)
            )

    @property
    def stated(self) -> dict[str, Any]:
        """The settings that are not automatic."""
        automatic = ImageSettings(scale=self.scale if self.scale == 0 else None)
        return {key: own for key, own in vars(self).items() if own != getattr(automatic, key)}

    def over(self, earlier: ImageSettings) -> ImageSettings:
        """These settings, and the `earlier` ones wherever these are automatic."""
        return replace(earlier, **self.stated)


def parse_offset(text: str) -> float | None:
    """A number, or one of OFFSET_WORDS."""
    word = text.strip().lower().replace("−", "-") or "auto"
    if word in OFFSET_WORDS:
        return {"auto": None, "remove": SENTINEL2_OFFSET, "none": 0.0}[word]
    try:
        offset = float(word)
    except ValueError:
        offset = math.nan
    if not math.isfinite(offset):
        raise InputError(
            tr(
                "OFFSET cannot be {text!r}. Give a number with a decimal point, such as -0.1, or "
                "one of the words auto, remove and none.",
                text=text,
            )
        )
    return offset


def parse_band_names(text: str) -> tuple[str, ...]:
    """`B2, 8A, Red` as `B02,B8A,red`. Cloud masks may be named, and `-` skips a band of a stack."""
    bands = []
    for word in filter(None, re.split(r"[\s,;]+", re.sub(r"(?i)red edge", "rededge", text))):
        name = "" if word == "-" else _band_name(word) or _band_name("B" + word)
        if name is None:
            known = ",".join((*SENTINEL2, *ROLES, *MASKS))
            raise InputError(
                tr(
                    "{word!r} is not the name of a band. Choose among {known}.",
                    word=word,
                    known=known,
                )
            )
        if name and name in bands:
            raise InputError(
                tr("{name} is listed twice in {text!r}. Name each band once.", name=name, text=text)
            )
        bands.append(name)
    return tuple(bands)


def parse_bands(text: str) -> tuple[str, ...]:
    """As `parse_band_names`, with colours as Sentinel-2's codes: `red` is `B04`."""
    return tuple(sentinel2_code(name) or name for name in parse_band_names(text))


def sentinel2_code(word: str) -> str | None:
    """The Sentinel-2 band or the mask that a word such as `B4`, `nir08` or `scl` names."""
    name = _band_name(word)
    band = MSI.band(name or "")
    return band.name if band else name if name in MASKS else None


def _band_name(text: str) -> str | None:
    parsed = parse_name(text)
    if parsed.prefix:
        return None
    if is_number(parsed.word):
        return sentinel2_name(parsed.word)
    return parsed.word if parsed.word in (*ROLES, *MASKS) else None
