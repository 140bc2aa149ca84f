"""The arithmetic of a composite: medians, gaps along time, and NDVI. All in Int16."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..imagery.clear import NODATA
from ..raster.grid import without_halo

# In reflectance x 10000: the least value of a cloud, and how much it adds to the clearest look.
# Felling and harvest brighten green and red far more than blue, so those need more.
_CLOUD_IN_BLUE = (800, 500)
_CLOUD_IN_OTHERS = (1500, 1000)
_SURELY_CLOUD = 1000
# Of the nine pixels around and at a cloudy one.
_LEAST_PATCH = 4
_ABOVE_ALL = np.iinfo(np.int16).max


def missed_clouds(visible: np.ndarray, is_blue: bool) -> np.ndarray:
    """Which of the (looks, rows, columns) of a visible band are cloud that would reach the median.

    Where most looks are clear the median ignores a cloud by itself, and nothing is removed.
    `visible` has a halo of one pixel, and the result has none.
    """
    least, above_clearest = _CLOUD_IN_BLUE if is_blue else _CLOUD_IN_OTHERS
    seen = visible != NODATA
    clearest = np.where(seen, visible, np.int16(_ABOVE_ALL)).min(axis=0).astype(np.int32)
    cloudy = visible > np.maximum(clearest + above_clearest, least)
    # A track or a roof that moves by a pixel between dates is bright too, but it is no patch.
    counts = cloudy.astype(np.uint8)
    counts = counts[:, :-2] + counts[:, 1:-1] + counts[:, 2:]
    counts = counts[:, :, :-2] + counts[:, :, 1:-1] + counts[:, :, 2:]
    is_glaring = without_halo(visible > clearest + _SURELY_CLOUD, 1)
    cloudy = without_halo(cloudy, 1) & ((counts >= _LEAST_PATCH) | is_glaring)
    looks = without_halo(seen, 1).sum(axis=0, dtype=np.int32)
    return np.asarray(cloudy & (2 * cloudy.sum(axis=0, dtype=np.int32) >= looks))


def median_of_looks(looks: Sequence[np.ndarray]) -> np.ndarray:
    """The median of Int16 arrays without their nodata, rounded. The arrays are overwritten."""
    count = len(looks)
    if count == 1:
        return looks[0]
    # Sorting by whole arrays is many times faster than numpy's sort of each pixel's few values.
    ordered = list(looks)
    for size in range(1, count):
        for at in range(size, 0, -1):
            lower = np.minimum(ordered[at - 1], ordered[at])
            np.maximum(ordered[at - 1], ordered[at], out=ordered[at])
            ordered[at - 1] = lower
    # Nodata sorts first, so the middle moves up by half a place for each missing look.
    missing = np.zeros(ordered[0].shape, np.int16)
    for look in ordered[:-1]:
        missing += look == NODATA
    low_place, high_place = (count - 1 + missing) >> 1, (count + missing) >> 1
    low, high = ordered[-1].copy(), ordered[-1].copy()
    for at in range((count - 1) // 2, count - 1):
        np.copyto(low, ordered[at], where=low_place == at)
        np.copyto(high, ordered[at], where=high_place == at)
    return np.asarray(np.rint((low.astype(np.float32) + high) / 2).astype(np.int16))


def fill_along_time(series: np.ndarray, days: np.ndarray) -> np.ndarray:
    """Fill nodata in (dates, rows, columns) in place, and return the count filled on each date.

    Between two clear dates the value is linear in time; before the first and after the last it
    is the nearest.
    """
    missing = series == NODATA
    rows, columns = np.nonzero(missing.any(axis=0) & ~missing.all(axis=0))
    values, gaps = series[:, rows, columns], missing[:, rows, columns]
    count = len(days)
    dates = np.arange(count, dtype=np.int16)[:, None]
    before, after = np.where(gaps, np.int16(-1), dates), np.where(gaps, np.int16(count), dates)
    for date in range(1, count):
        np.maximum(before[date], before[date - 1], out=before[date])
        np.minimum(after[-date - 1], after[-date], out=after[-date - 1])

    date_of, pixel = np.nonzero(gaps)
    early, late = before[gaps], after[gaps]
    early, late = np.where(early < 0, late, early), np.where(late == count, early, late)
    weight = (days[date_of] - days[early]) / np.maximum(days[late] - days[early], 1)
    start = values[early, pixel].astype(float)
    filled = np.rint(start + weight * (values[late, pixel] - start))
    series[date_of, rows[pixel], columns[pixel]] = filled
    return np.asarray(gaps.sum(axis=1, dtype=np.int64))


def ndvi(red: np.ndarray, infrared: np.ndarray) -> np.ndarray:
    """NDVI x 10000. Reflectance below zero counts as zero."""
    red_part, infrared_part = (np.maximum(band, 0).astype(np.float32) for band in (red, infrared))
    total = red_part + infrared_part
    index = np.rint(10000 * (infrared_part - red_part) / np.maximum(total, 1))
    return np.where((red == NODATA) | (infrared == NODATA), NODATA, index).astype(np.int16)
