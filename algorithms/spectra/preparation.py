"""Getting a library ready for analysis: its quantity, range and gaps."""

from __future__ import annotations

import numpy as np

from ..errors import InputError, listed
from ..feedback import Feedback
from ..translation import tr
from .library import Library, mean_spectrum
from .resampling import resampled_values, spacing

# These are judgements, checked against the public libraries that the tests read.
# A library of minerals has a few spectra of any form, so one odd spectrum proves nothing.
_LEAST_ODD_SHARE = 0.25
_ROUNDING = 0.002
_RED_NM, _NEAR_INFRARED_NM, _RED_EDGE_NM = (640, 690), (760, 900), (685, 750)


def warn_if_not_reflectance(library: Library, feedback: Feedback) -> None:
    """Warn if the values show a form that cannot be compared with an image's reflectance."""
    spectra = library.rows(~library.auxiliary & ((~np.isnan(library.values)).sum(axis=1) > 3))
    if not len(spectra):
        return
    forms = _other_forms(spectra)
    cause, odd = max(forms.items(), key=lambda form: form[1].sum())
    if odd.mean() >= _LEAST_ODD_SHARE:
        extent = tr(
            "That holds for {count:,} of {total:,} spectra, such as {names}. They can serve to "
            "label other spectra of the same form. To compare with an image, use the spectra as "
            "they were measured.",
            count=odd.sum(),
            total=len(odd),
            names=listed(spectra.rows(odd).names[:3]),
        )
        feedback.warn(f"{cause.format(title=library.title)} {extent}")


def _other_forms(library: Library) -> dict[str, np.ndarray]:
    """The message for each form, and which spectra have it. Of equal counts, the first holds."""
    values = library.values

    def mean_within(span: tuple[int, int]) -> np.ndarray:
        inside = (library.axis >= span[0]) & (library.axis <= span[1]) & library.has_wavelengths
        return mean_spectrum(values[:, inside].T)

    red, infrared, edge = map(mean_within, (_RED_NM, _NEAR_INFRARED_NM, _RED_EDGE_NM))
    low, high, peak = np.nanpercentile(values, (10, 90, 100), axis=1)
    swings_about_zero = (low < -0.25 * high) & ((values < 0).mean(axis=1) > 0.2)
    # The slope of a leaf's spectrum is all in its red edge.
    is_slope = edge > 5 * np.maximum(np.abs(red), np.abs(infrared))
    # A hull touches its spectrum at places far apart, and a mere maximum of 1 does not.
    on_hull = (np.abs(values - 1) < _ROUNDING) & (peak < 1 + _ROUNDING)[:, None]
    reach = values.shape[1] - on_hull.argmax(axis=1) - on_hull[:, ::-1].argmax(axis=1)
    has_hull = on_hull.any(axis=1) & (reach > values.shape[1] / 3)
    # Smoothing or broad bands move the hull off 1, but no leaf reflects all near infrared.
    is_too_bright = (infrared > 0.93) & (peak < 1.02) & (red < infrared / 2)
    totals = np.array([np.nansum(values, 1), np.nansum(values**2, 1), np.nanmean(values, 1)])
    has_shape = low < 0.95 * peak
    return {
        tr(
            "{title} looks like derivatives or standardised spectra, which are not reflectance."
        ): swings_about_zero | is_slope,
        tr("{title} looks like absorbance or band depths, which are not reflectance."): (red > 0.6)
        & (infrared < red / 2),
        tr("{title} looks normalised to one brightness, so it is not reflectance."): (
            np.abs(totals - 1) < _ROUNDING
        ).any(axis=0)
        & has_shape,
        tr(
            "{title} looks continuum-removed, or scaled to a maximum of 1, so it is not "
            "reflectance."
        ): (has_hull & has_shape) | is_too_bright,
    }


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
