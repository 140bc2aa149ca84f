"""The products' cloud masks, brought to one scale on which the worst state is the largest."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

CLEAR, CLOUD, EMPTY = 0.0, 1.0, 2.0

# Earth Engine scripts often divide a whole image by this, its masks included.
_DIVIDED_BY = 10000
_LARGEST_CODE = 65535


@dataclass(frozen=True)
class Mask:
    """A code is cloud or shadow if it is listed, has a listed bit, or is at least `cloud_from`.

    `layers` are the bands to read in a file that has several.
    """

    meaning: str
    cloud_codes: tuple[int, ...] = ()
    cloud_bits: int = 0
    cloud_from: int = _LARGEST_CODE + 1
    empty_codes: tuple[int, ...] = ()
    empty_bits: int = 0
    largest: int = _LARGEST_CODE
    layers: tuple[int, ...] = ()

    def states(self, values: np.ndarray) -> np.ndarray:
        """From the mask's (bands, rows, columns) to one band of states."""
        codes = whole_codes(values)
        # A table of all codes is several times faster than testing each pixel.
        every = np.arange(_LARGEST_CODE + 2, dtype=np.int32)
        cloud = np.isin(every, self.cloud_codes) | (every & self.cloud_bits > 0)
        empty = np.isin(every, self.empty_codes) | (every & self.empty_bits > 0)
        table = np.where(empty, EMPTY, cloud | (every >= self.cloud_from)).astype(np.float32)
        table[-1] = EMPTY
        states: np.ndarray = table[codes].max(axis=0, keepdims=True)
        states[np.isnan(values[:1])] = np.nan
        return states


def whole_codes(values: np.ndarray) -> np.ndarray:
    """Codes as integers, with -1 for a fill value."""
    values = np.where(np.isnan(values), values.dtype.type(0), values)
    rounded = np.rint(values)
    divided = rounded != values
    if divided.any():
        divided &= values * _DIVIDED_BY <= _LARGEST_CODE
        rounded[divided] = np.rint(values[divided] * _DIVIDED_BY)
    rounded[(rounded < 0) | (rounded > _LARGEST_CODE)] = -1
    return np.asarray(rounded.astype(np.int32))


# Where a scene has several, the first is used.
MASKS = {
    # ESA's scene classification. 0 is no data, and 1 is saturated or defective.
    "SCL": Mask("classes 3, 8, 9 and 10", (3, 8, 9, 10), empty_codes=(0, 1), largest=11),
    "CLM": Mask("any value above 0", cloud_from=1),
    "FLG": Mask("value 1", (1,), empty_codes=(0,)),
    # USGS Collection 2: fill; dilated cloud, cirrus, cloud and shadow.
    "QA_PIXEL": Mask("bits 1 to 4", cloud_bits=0b11110, empty_bits=1),
    # HLS 2.0: cloud, its surroundings and shadow. They cover the Fmask program's classes 2 and 4.
    "FMASK": Mask("bits 1 to 3", cloud_bits=0b1110, empty_codes=(255,), largest=255),
    # The FORCE manual: no data; two bits of cloud state, and shadow.
    "QAI": Mask("bits 1 to 3", cloud_bits=0b1110, empty_bits=1),
    # Planet's UDM2: shadow, light haze, heavy haze and cloud.
    "UDM2": Mask("bands 3 to 6", cloud_from=1, layers=(2, 3, 4, 5)),
    # Sentinel-2 L1C: opaque cloud and cirrus. The third band is snow.
    "CLASSI": Mask("bands 1 and 2", cloud_from=1, layers=(0, 1)),
    "QA60": Mask("bits 10 and 11", cloud_bits=0b11 << 10),
    "CLOUD": Mask("value 1; or the product's own codes, as sits writes them", cloud_from=1),
    "CLDPRB": Mask("a probability of 50% or more", cloud_from=50, empty_codes=(255,)),
}
