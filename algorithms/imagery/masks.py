"""The products' cloud masks, brought to one scale on which the worst state is the largest."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

# UNMASKED is ground that lies beyond its scene's mask.
CLEAR, SNOW, CLOUD, EMPTY, UNMASKED = 0.0, 1.0, 2.0, 3.0, 4.0

# Earth Engine scripts often divide a whole image by this, its masks included.
_DIVIDED_BY = 10000
_LARGEST_CODE = 65535
_YES_OR_NO = (0, 1, 255)


@dataclass(frozen=True)
class Mask:
    """A code is cloud or shadow if it is listed, has a listed bit, or is at least `cloud_from`.

    A `score` is a share from 0 to 1 in place of codes, and means cloud within that range. In a
    file of several bands, `layers` name the mask that each one is. One that `is_partial` misses
    much, such as shadows, so it is used together with others.
    """

    cloud: str
    snow: str = ""
    cloud_codes: tuple[int, ...] = ()
    cloud_bits: int = 0
    cloud_from: int = _LARGEST_CODE + 1
    snow_codes: tuple[int, ...] = ()
    snow_bits: int = 0
    empty_codes: tuple[int, ...] = ()
    empty_bits: int = 0
    largest: int = _LARGEST_CODE
    score: tuple[float, float] | None = None
    layers: tuple[str, ...] = ()
    is_partial: bool = False

    def states(self, values: np.ndarray) -> np.ndarray:
        """From the mask's (bands, rows, columns) to one band of states."""
        if self.score:
            with np.errstate(invalid="ignore"):
                cloudy = (self.score[0] <= values) & (values <= self.score[1])
                each = np.where((values < 0) | (values > 1.001), EMPTY, CLOUD * cloudy)
        else:
            each = self._table.take(whole_codes(values))
        states: np.ndarray = each.max(axis=0, keepdims=True).astype(np.float32, copy=False)
        states[np.isnan(values).all(axis=0, keepdims=True)] = self.without_value
        return states

    @property
    def without_value(self) -> float:
        """A plain cloud layer is often saved with no value where it is clear."""
        return UNMASKED if self.score or self.empty_codes or self.empty_bits else CLEAR

    @cached_property
    def _table(self) -> np.ndarray:
        """A table of all codes is several times faster than testing each pixel."""
        every = np.arange(_LARGEST_CODE + 2, dtype=np.int32)
        snow = np.isin(every, self.snow_codes) | (every & self.snow_bits > 0)
        cloud = np.isin(every, self.cloud_codes) | (every & self.cloud_bits > 0)
        empty = np.isin(every, self.empty_codes) | (every & self.empty_bits > 0)
        kinds = [empty | (every > self.largest), cloud | (every >= self.cloud_from), snow]
        return np.select(kinds, [EMPTY, CLOUD, SNOW], CLEAR).astype(np.float32)


def whole_codes(values: np.ndarray) -> np.ndarray:
    """Codes as integers, with -1 for a fill value."""
    # Most blocks hold nothing but codes.
    if values.size and values.min() >= 0 and values.max() <= _LARGEST_CODE:
        codes = values.astype(np.uint16)
        if (codes == values).all():
            return codes
    values = np.where(np.isnan(values), values.dtype.type(0), values)
    rounded = np.rint(values)
    divided = rounded != values
    if divided.any():
        divided &= values * _DIVIDED_BY <= _LARGEST_CODE
        rounded[divided] = np.rint(values[divided] * _DIVIDED_BY)
    rounded[(rounded < 0) | (rounded > _LARGEST_CODE)] = -1
    return np.asarray(rounded.astype(np.int32))


# In order of preference.
MASKS = {
    # ESA's scene classification. 0 is no data, and 1 is saturated or defective.
    "SCL": Mask(
        "classes 3, 8, 9 and 10",
        "class 11",
        (3, 8, 9, 10),
        snow_codes=(11,),
        empty_codes=(0, 1),
        largest=11,
    ),
    "CLM": Mask("any value above 0", cloud_from=1),
    "FLG": Mask("value 1", "value 2", (1,), snow_codes=(2,), empty_codes=(0,)),
    # USGS Collection 2: fill; dilated cloud, cirrus, cloud and shadow.
    "QA_PIXEL": Mask("bits 1 to 4", "bit 5", cloud_bits=0b11110, snow_bits=1 << 5, empty_bits=1),
    # USGS Collection 1, surface reflectance.
    "PIXEL_QA": Mask("bits 3 and 5", "bit 4", cloud_bits=0b101000, snow_bits=1 << 4, empty_bits=1),
    # HLS 2.0: cloud, its surroundings and shadow.
    "FMASK": Mask("bits 1 to 3", "bit 4", cloud_bits=0b1110, snow_bits=1 << 4, largest=254),
    # The Fmask program's own classes, and those of python-fmask and Digital Earth Australia.
    "FMASK_FROM_0": Mask("classes 2 and 4", "class 3", (2, 4), snow_codes=(3,), largest=4),
    "FMASK_FROM_1": Mask(
        "classes 2 and 3", "class 4", (2, 3), snow_codes=(4,), empty_codes=(0,), largest=5
    ),
    # The FORCE manual: no data; two bits of cloud state, and shadow.
    "QAI": Mask("bits 1 to 3", "bit 4", cloud_bits=0b1110, snow_bits=1 << 4, empty_bits=1),
    # MOD09's state: two bits of cloud, and shadow.
    "STATE": Mask("bits 0 to 2", "bit 12", cloud_bits=0b111, snow_bits=1 << 12),
    # Planet's UDM2: clear, snow, shadow, light haze, heavy haze and cloud.
    "UDM2": Mask("bands 3 to 6", cloud_from=1, layers=("", "SNOW", *["UDM2"] * 4)),
    # Cloud Score+ gives the clearness. Its authors advise a limit of 0.5 to 0.65.
    "CS": Mask("`cs` or `cs_cdf` below 0.6", score=(0, 0.5999)),
    "S2CLOUDLESS": Mask("`probability` of 50% or more", score=(0.4999, 1.001)),
    # Sentinel Hub stores the same probability from 0 to 255.
    "CLP": Mask("a probability of 50% or more", score=(0.4999, 1.001)),
    # Sentinel-2 L1C: opaque cloud, cirrus and snow.
    "CLASSI": Mask(
        "bands 1 and 2", cloud_from=1, layers=("CLASSI", "CLASSI", "SNOW"), is_partial=True
    ),
    # Earth Engine left it empty from 2022 to 2024.
    "QA60": Mask("bits 10 and 11", cloud_bits=0b11 << 10, is_partial=True),
    "CLOUD": Mask(
        "value 1; or the product's own codes, as sits writes them", cloud_from=1, is_partial=True
    ),
    "CLDPRB": Mask("a probability of 50% or more", cloud_from=50, largest=100, is_partial=True),
    "MG2": Mask("", "bit 2", snow_bits=1 << 2),
    "SNOW": Mask("", "UDM2's band 2, or CLASSI's band 3", snow_codes=(1,)),
    "SNWPRB": Mask("", "a probability of 50% or more", snow_codes=tuple(range(50, 101))),
}


def masks_to_use(names: Collection[str]) -> list[str]:
    """A product's own full mask, or else all its partial ones; and any score that was added."""
    present = {name: mask for name, mask in MASKS.items() if name in names}
    scores = [name for name, mask in present.items() if mask.score]
    coded = [name for name, mask in present.items() if mask.cloud and not mask.score]
    used = [name for name in coded if not MASKS[name].is_partial][:1] or coded
    if not any(MASKS[name].snow for name in used):
        used += [name for name, mask in present.items() if not mask.cloud]
    return used + scores


def is_in_doubt(name: str) -> bool:
    """Whether the values of a mask of this name can show that it is another, or scaled."""
    return name == "CLOUD" or bool(MASKS[name].score) or MASKS[name].largest < _LARGEST_CODE


def true_mask(name: str, own_mask: str, values: np.ndarray) -> tuple[str, float]:
    """What a mask of this name is by its stored `values`, and the scale to read it with.

    `own_mask` is the product's. The name is empty if the values are not the mask's.
    """
    if MASKS[name].score:
        return name, _scale_of_score(name, values)
    codes = whole_codes(values)
    if name == "CLOUD" and own_mask and not np.isin(codes, _YES_OR_NO).all():
        name = own_mask
    codes = codes[(codes >= 0) & ~np.isin(codes, (255, _LARGEST_CODE))]
    if name == "FMASK" and len(codes) and 0 < codes.max() <= MASKS["FMASK_FROM_1"].largest:
        # Clear land is 0 in the one and 1 in the other, and the values are from pixels with data.
        name = "FMASK_FROM_0" if codes.max() < 5 and (codes == 0).mean() > 0.01 else "FMASK_FROM_1"
    shown = codes[codes > 0]
    is_foreign = len(shown) and np.median(shown) > MASKS[name].largest
    is_unfilled = len(codes) and not len(shown) and 0 in MASKS[name].empty_codes
    return "" if is_foreign or is_unfilled else name, 1.0


def _scale_of_score(name: str, values: np.ndarray) -> float:
    """Scores come as shares, as percentages, in 8 bits or x 10000; and divided with the image."""
    values = values[(values >= 0) & (values < _LARGEST_CODE)]
    most = values.max(initial=0)
    if (values != np.rint(values)).any() or (name == "CS" and most <= 1):
        codes = values * _DIVIDED_BY
        if most <= 0.0101 and np.allclose(codes, np.rint(codes), atol=1e-3):
            return _DIVIDED_BY / 100
        # A clearness is near 1 somewhere, so a tiny one was divided too.
        return _DIVIDED_BY if name == "CS" and most <= 1.01e-4 else 1.0 if most <= 1 else 0.01
    fulls = (255,) if name == "CLP" else (100, 255)
    return 1 / next((full for full in fulls if most <= full), _DIVIDED_BY)
