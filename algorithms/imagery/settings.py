"""What the user says about an image, which outranks all that the file says."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..errors import InputError, check_choice
from ..translation import tr
from .products import BY_KEY

PRODUCT_CHOICES = (
    "auto",
    *sorted(BY_KEY, key=lambda key: (key != "sentinel-2", key == "other", key)),
)
OFFSET_WORDS = ("auto", "remove", "none")
# What `remove` adds: Sentinel-2's offset since processing baseline 04.00.
SENTINEL2_OFFSET = -0.1


@dataclass(frozen=True)
class ImageSettings:
    """Reflectance is the stored value x `scale` + `offset`. None and empty mean automatic.

    `wavelengths` and `widths` list a number for each band. An offset beyond ±2 is in stored
    numbers, as -1000 is.
    """

    product: str = "auto"
    wavelengths: str = ""
    widths: str = ""
    scale: float | None = None
    offset: float | None = None

    def __post_init__(self) -> None:
        check_choice("PRODUCT", self.product, PRODUCT_CHOICES)
        if self.scale is not None and not 0 <= self.scale < math.inf:
            raise InputError(
                tr("SCALE cannot be {scale:g}. Give a number such as 0.0001.", scale=self.scale)
            )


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
