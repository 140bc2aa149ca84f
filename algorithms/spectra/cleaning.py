"""Mending splices, cutting noisy ranges and smoothing.

A splice is a step in a spectrum where one detector of a spectrometer takes over from another.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..errors import InputError, listed
from ..feedback import Feedback
from ..translation import tr
from .digest import digest
from .library import Library
from .preparation import within_range
from .resampling import gaps
from .settings import PreparationSettings

# As a share of a spectrum's maximum.
_LEAST_SPLICE = 0.005
_NUMBER = r"\d+(?:\.\d+)?"
_LEAST_STEP = 0.02
_TIMES_THE_NOISE = 8
_NEIGHBOURING_STEPS = 6
_LEAST_SHARE_OF_SPECTRA = 0.05


def cleaned(
    parts: Sequence[Library], settings: PreparationSettings, feedback: Feedback
) -> list[Library]:
    """Splices come first, as smoothing would hide them. Noise is cut before it can spread."""
    parts = list(parts)
    if settings.fix_splices or settings.splices:
        parts = _mended(parts, _wavelengths(settings.splices), feedback)
    if settings.min_wavelength or settings.max_wavelength:
        low, high = settings.min_wavelength, settings.max_wavelength
        parts = [within_range(part, low, high) for part in parts]
    for low, high in _ranges(settings.cut):
        parts = _without_range(parts, low, high, feedback)
    if settings.smoothing:
        with digest(feedback) as about:
            parts = [
                _smoothed(part, settings.smoothing, about(Path(part.title)))
                for part in feedback.each(parts)
            ]
    return parts


def _wavelengths(text: str) -> list[float]:
    words = re.findall(r"[^\s,;]+", text.replace("nm", ""))
    if not all(re.fullmatch(_NUMBER, word) for word in words):
        raise InputError(
            tr("SPLICES cannot be “{text}”. Give wavelengths in nm, as in 1000,1800.", text=text)
        )
    return sorted(set(map(float, words)))


def _ranges(text: str) -> list[tuple[float, float]]:
    pattern = rf"({_NUMBER}) *(?:nm)? *(?:[-–:]|to) *({_NUMBER}) *(?:nm)?"
    if re.sub(pattern, "", text).strip(" ,;"):
        raise InputError(
            tr("CUT cannot be “{text}”. Give ranges in nm, as in 1350-1460,1790-1960.", text=text)
        )
    ends = [(float(first), float(second)) for first, second in re.findall(pattern, text)]
    return [(min(pair), max(pair)) for pair in ends]


def _mended(parts: list[Library], wavelengths: list[float], feedback: Feedback) -> list[Library]:
    mended = []
    counts: Counter[float] = Counter()
    for part in feedback.each(parts):
        if wavelengths:
            splices = [_splice_at(part, wavelength) for wavelength in wavelengths]
        else:
            splices = find_splices(part, _LEAST_SPLICE, fewest=1)
        for splice in splices:
            counts[part.axis[splice.position]] += int(np.count_nonzero(splice.jumps))
        mended.append(without_splices(part, splices))
    if counts:
        places = listed((f"{place:g} ({count:,})" for place, count in sorted(counts.items())), 10)
        feedback.info(
            tr(
                "Splices were corrected after these bands, with the number of spectra in "
                "brackets: {places}.",
                places=places,
            )
        )
    else:
        feedback.warn(
            tr("No splice was found. If there are small ones, give their places in SPLICES.")
        )
    return mended


def _splice_at(part: Library, wavelength: float) -> Splice:
    position = int(np.searchsorted(part.axis, wavelength, side="right")) - 1
    if not 1 <= position < len(part.axis) - 2:
        raise InputError(
            tr(
                "{title} runs from {first:g} to {last:g}, so it has no splice at {wavelength:g}. "
                "Check SPLICES.",
                title=part.title,
                first=part.axis[0],
                last=part.axis[-1],
                wavelength=wavelength,
            )
        )
    return _splice_after(part, position)


def _without_range(
    parts: list[Library], low: float, high: float, feedback: Feedback
) -> list[Library]:
    masks = [(part.axis < low) | (part.axis > high) for part in parts]
    if all(mask.all() for mask in masks):
        feedback.warn(
            tr(
                "No band lies from {low:g} to {high:g} nm, so nothing was cut there.",
                low=low,
                high=high,
            )
        )
    for part, mask in zip(parts, masks):
        if mask.sum() < 2:
            raise InputError(
                tr("CUT leaves fewer than two bands of {title}. Cut less.", title=part.title)
            )
    return [part.columns(mask) for part, mask in zip(parts, masks)]


def _smoothed(part: Library, window: int, feedback: Feedback) -> Library:
    """A Savitzky-Golay filter of the second order, which reaches across no gap."""
    # It takes a while to import.
    from scipy.signal import savgol_filter

    is_gap = gaps(part.axis) if part.has_wavelengths else np.diff(part.axis) > 1
    stretches = np.append(0, np.cumsum(is_gap, dtype=np.int64))
    values, is_changed = part.values.copy(), False
    patterns, pattern_of = np.unique(np.isnan(values), axis=0, return_inverse=True)
    for number, missing in enumerate(patterns):
        rows = np.flatnonzero(pattern_of.ravel() == number)
        runs = stretches + np.cumsum(missing, dtype=np.int64)
        for run in np.unique(runs[~missing]):
            columns = np.flatnonzero((runs == run) & ~missing)
            if len(columns) >= window:
                place, is_changed = np.ix_(rows, columns), True
                values[place] = savgol_filter(values[place], window, 2, axis=1)
    if not is_changed:
        feedback.warn(
            tr(
                "{title} has no {window} bands in a row, so it was not smoothed.",
                title=part.title,
                window=window,
            )
        )
    return replace(part, values=values)


@dataclass(frozen=True, eq=False)
class Splice:
    """A jump after band `position`, with its size in each spectrum (0 where there is none)."""

    position: int
    jumps: np.ndarray
    share_of_maximum: float


def find_splices(
    library: Library, least_step: float = _LEAST_STEP, fewest: int = 2
) -> list[Splice]:
    """Single steps that are far out of line with the steps around them, in `fewest` spectra.

    `least_step` is a share of a spectrum's maximum.
    """
    values, reach = library.values, _NEIGHBOURING_STEPS
    if values.shape[1] < 4 * reach:
        return []
    steps, peaks = np.diff(values, axis=1), _peaks(values)
    bridged = ~gaps(library.axis) if library.has_wavelengths else np.diff(library.axis) == 1
    splices = []
    for at in range(reach, steps.shape[1] - reach):
        jumps = steps[:, at] - (steps[:, at - 1] + steps[:, at + 1]) / 2
        large = np.flatnonzero(np.abs(jumps) > least_step * peaks)
        around = np.delete(steps[large, at - reach : at + reach + 1], reach, axis=1)
        noise = np.abs(np.diff(around, axis=1)).mean(axis=1)
        found = large[np.abs(jumps[large]) > _TIMES_THE_NOISE * noise]
        if bridged[at] and len(found) >= max(fewest, _LEAST_SHARE_OF_SPECTRA * len(values)):
            own = np.where(np.isin(np.arange(len(values)), found), jumps, 0)
            splices.append(Splice(at, own, float(np.median(np.abs(jumps[found]) / peaks[found]))))
    return splices


def _splice_after(library: Library, position: int) -> Splice:
    """In every spectrum, however small. Both sides of it need two bands."""
    before, across, after = np.diff(library.values[:, position - 1 : position + 3], axis=1).T
    jumps = np.nan_to_num(across - (before + after) / 2)
    shares = np.abs(jumps) / np.maximum(_peaks(library.values), 1e-12)
    return Splice(position, jumps, float(np.median(shares)))


def _peaks(values: np.ndarray) -> np.ndarray:
    return np.asarray(np.percentile(np.abs(np.nan_to_num(values)), 98, axis=1))


def without_splices(library: Library, splices: list[Splice]) -> Library:
    """Shift what follows each splice, so that it goes on from what came before."""
    values = library.values.copy()
    for splice in splices:
        values[:, splice.position + 1 :] -= splice.jumps[:, None]
    return replace(library, values=values)
