"""The arithmetic of a composite: mosaics, gaps along time, and NDVI. All in Int16."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .reading import NODATA, SceneBlock


def mosaic(blocks: Sequence[SceneBlock], has_mask: Sequence[bool]) -> np.ndarray:
    """The first clear value of each pixel."""
    values, cloudy = blocks[0].values, blocks[0].cloudy
    for block, masked in zip(blocks[1:], has_mask[1:]):
        gaps = values == NODATA
        # A scene with no mask shows the very cloud that an earlier one had masked.
        np.copyto(values, block.values, where=gaps if masked else gaps & ~cloudy)
        cloudy = cloudy | block.cloudy
    return values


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
