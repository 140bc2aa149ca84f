"""Getting a library ready for analysis: its range, its gaps and its validation folds."""

from __future__ import annotations

import numpy as np

from ..errors import InputError
from ..feedback import Feedback
from ..translation import tr
from ..validation.folds import grouped_folds
from .library import Library
from .resampling import resampled_values, spacing


def within_range(library: Library, low: float | None, high: float | None) -> Library:
    inside = (library.axis >= (low or 0)) & (library.axis <= (high or np.inf))
    if inside.sum() < 2:
        raise InputError(
            tr(
                "{title} runs from {first:g} to {last:g}, and has fewer than two bands from "
                "MIN_WAVELENGTH to MAX_WAVELENGTH. Widen the range.",
                title=library.title,
                first=library.axis[0],
                last=library.axis[-1],
            )
        )
    return library.columns(inside)


def on_common_bands(library: Library) -> Library:
    """Where spectra of several instruments were merged, interpolate all to the commonest bands."""
    present = ~np.isnan(library.values)
    if not library.has_wavelengths or present.mean(axis=1).min() > 0.8:
        return library
    patterns, counts = np.unique(present, axis=0, return_counts=True)
    common = library.columns(patterns[counts.argmax()])
    if len(common.axis) < 2:
        return library
    found = resampled_values(library, common.axis, spacing(common.axis))
    common.values[:] = np.where(np.isnan(common.values), found, common.values)
    return common


def library_folds(
    library: Library, classes: np.ndarray, count: int, seed: int, feedback: Feedback | None = None
) -> np.ndarray:
    """Folds that keep a source feature's spectra together, unless it is a class's only one."""
    groups = library.groups
    lone = [
        c for c in np.unique(classes) if len(set(groups[classes == c])) == 1 < (classes == c).sum()
    ]
    if lone and feedback:
        feedback.warn(
            tr(
                "{count} classes come from a single polygon. Validation had to split it between "
                "training and testing, so the accuracy is too high. Add more polygons.",
                count=len(lone),
            )
        )
    # In strips, since spectra that follow each other are neighbours on the ground.
    for label in lone:
        own = np.flatnonzero(classes == label)
        groups[own] = groups.max() + 1 + np.arange(len(own), dtype=np.int64) * count // len(own)
    return grouped_folds(classes, groups, np.ones(len(classes)), count, seed)
