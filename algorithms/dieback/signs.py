"""The signs of forest, cloud and damage in a pixel's green, red, infrared and moisture.

Every value is x 10000, and a `change` is what was seen less what was expected. The thresholds were
set on two real series, which docs/dieback.md names.
"""

from __future__ import annotations

import numpy as np

from ..imagery.clear import NODATA, STORED_AS

ROLES = ("green", "red", "nir08", "swir16")
GREEN, RED, NIR, SWIR, MOISTURE = range(5)

# So that a large loss is not taken for a change of the whole forest. Near infrared has none.
COMMON_CAPS = np.array([200, 200, 0, 300, 800], np.float32)
LEAST_COMMON_PIXELS = 100


def with_moisture(looks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From Int16 (..., 4, pixels): float32 (..., 5, pixels), and where all four bands have data."""
    values = np.empty((*looks.shape[:-2], 5, looks.shape[-1]), np.float32)
    values[..., :MOISTURE, :] = looks
    nir, swir, moisture = (values[..., row, :] for row in (NIR, SWIR, MOISTURE))
    np.divide((nir - swir) * STORED_AS, np.maximum(nir + swir, 1), out=moisture)
    # Dark water has bands below zero.
    np.minimum(np.maximum(moisture, -STORED_AS, out=moisture), STORED_AS, out=moisture)
    return values, looks.min(axis=-2) != NODATA


def is_forest(values: np.ndarray) -> np.ndarray:
    """In leaf, and darker in green than fields and meadows are."""
    return np.asarray(is_in_leaf(values) & (values[..., GREEN, :] < 600))


def is_in_leaf(values: np.ndarray) -> np.ndarray:
    """NDVI above 0.6."""
    return np.asarray(values[..., NIR, :] > 4 * values[..., RED, :])


def is_screened(values: np.ndarray, change: np.ndarray) -> np.ndarray:
    """Cloud, snow or shadow that the product's mask missed.

    Cloud is white, whereas bare ground gains more in red and shortwave infrared than in green.
    Shadow leaves under 60% of the near infrared, and under 70% of the shortwave.
    """
    green, red, nir, swir = (change[..., row, :] for row in range(MOISTURE))
    is_cloud = (green > 300) & (green > 0.8 * red) & (green > 0.5 * swir)
    is_shadow = (values[..., NIR, :] * (1 - 1 / 0.6) > nir) & (
        values[..., SWIR, :] * (1 - 1 / 0.7) > swir
    )
    return np.asarray(is_cloud | is_shadow)


def is_opened(change: np.ndarray) -> np.ndarray:
    """The ground shows where the canopy was."""
    return np.asarray((change[SWIR] > 500) & (change[GREEN] > 120) & (change[MOISTURE] < 0))


def common_change(change: np.ndarray) -> np.ndarray:
    """What the whole forest shares on a date, as drought or an early spring: (5,) of (5, pixels).

    It is whole numbers, so that it is the same whether it was just found or read from a file.
    """
    if change.shape[1] < LEAST_COMMON_PIXELS:
        return np.zeros(5, np.float32)
    return np.asarray(np.rint(np.clip(np.median(change, axis=1), -COMMON_CAPS, COMMON_CAPS)))
