"""The one way from what a reader found to a library: in nm, and as reflectance from 0 to 1."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...errors import InputError, listed
from ...imagery.nodata import FILL_VALUES, LARGEST_MEASUREMENT, TABLE_FILL
from ...raster.bands import COUNTS, RADIANCE, in_nanometres
from ...translation import tr
from ...units import likely_divisor, typical_high, unit_name
from ..library import Library, check_size
from .headers import WAVENUMBER, unit_in
from .notes import ABSORBANCE, NO_SPECTRUM, TRANSMITTANCE
from .raw import NotSpectra, RawSpectra, SpectraFile, are_band_numbers, on_ascending_axis

# Percentages pass 100 on a white panel, and far more in a glint. As x 10000 they would be black.
_WHITE_PERCENT, SURELY_PERCENT, _PERHAPS_PERCENT = 80, 150, 600
_GREATEST_ABSORBANCE = 6
_NM_A_CM = 1e7
# Reflected sunlight ends before this many nm, and Fourier spectrometers reach at least so far in
# wavenumbers. Those for the near infrared end at 780 nm, or 12,820 per cm.
_BEYOND_SUNLIGHT, _GREATEST_WAVENUMBER = 3500, 13_000
# The thermal windows of the air are 3 to 5 µm, and from 7 µm on.
_MIDDLE_WINDOW_NM, _LONG_WINDOW_NM = (2400, 5600), 6900


def to_library(raw: RawSpectra, file: SpectraFile, divisor: float | None) -> Library:
    title = file.path.name
    check_size(len(raw.names), len(raw.axis), title)
    with np.errstate(invalid="ignore"):
        values = np.array(raw.values, float).reshape(len(raw.names), len(raw.axis))
        is_fill = np.isin(values, (*FILL_VALUES, TABLE_FILL))
        values[~(np.abs(values) < LARGEST_MEASUREMENT) | is_fill] = np.nan
    if np.isnan(values).all() or not (np.abs(raw.axis) < 1e9).all() or raw.axis.min() < 0:
        raise InputError(
            tr("{path} has no values, or no valid wavelengths. Check the file.", path=file.path)
        )
    if _has_wavenumbers(raw, file):
        widths = None if raw.widths is None else raw.widths * _NM_A_CM / raw.axis**2
        raw = replace(raw, axis=_NM_A_CM / raw.axis, widths=widths, unit="nm")
    factor = _nanometres_a_unit(raw, file)
    axis, values, widths = on_ascending_axis(
        np.round(raw.axis * (factor or 1), 4),
        _as_reflectance(raw, values, file, divisor),
        None if raw.widths is None or not factor else raw.widths * factor,
    )
    return Library(
        title,
        tuple(name.strip() or f"{file.path.stem} {n}" for n, name in enumerate(raw.names, 1)),
        values,
        axis,
        factor is not None,
        widths,
        {key: tuple(texts) for key, texts in raw.attributes.items()},
        tuple(map(str, raw.files or [file.path])),
        raw.colours,
    )


def look_like_wavenumbers(axis: np.ndarray) -> bool:
    """For numbers with no unit: a Fourier spectrometer's range, in its even steps."""
    first, last, steps = axis.min(), axis.max(), np.diff(np.sort(axis))
    is_thermal = first >= _LONG_WINDOW_NM or (
        _MIDDLE_WINDOW_NM[0] <= first and last <= _MIDDLE_WINDOW_NM[1]
    )
    if is_thermal or len(steps) < 2 or first < 100:
        return False
    # Turned into nm, its steps would grow with the square of the wavelength.
    early, late = (np.median(half) for half in np.array_split(steps, 2))
    return bool(_BEYOND_SUNLIGHT < last <= _GREATEST_WAVENUMBER and abs(late - early) < early / 4)


def _has_wavenumbers(raw: RawSpectra, file: SpectraFile) -> bool:
    unit, name = unit_in([raw.unit]), file.path.name
    if unit == WAVENUMBER:
        if raw.axis.min() <= 0 or raw.axis.max() < 100:
            raise InputError(
                tr(
                    "{path} says that its bands are wavenumbers, but they run from {first:g} to "
                    "{last:g}. Correct the unit in the file.",
                    path=file.path,
                    first=raw.axis.min(),
                    last=raw.axis.max(),
                )
            )
        file.feedback.info(tr("The wavenumbers of {file} were converted to nm.", file=name))
        return True
    if unit or raw.unit.casefold() in ("index", "band"):
        return False
    if look_like_wavenumbers(raw.axis):
        file.feedback.warn(
            tr(
                "The bands of {file} have no unit, and look like wavenumbers. They were converted "
                "to nm. If they are wavelengths, write their unit in the file, as in 4000 nm.",
                file=name,
            )
        )
        return True
    if raw.axis.min() > _BEYOND_SUNLIGHT:
        file.feedback.warn(
            tr(
                "The bands of {file} have no unit, and were read as thermal wavelengths in nm. If "
                "they are wavenumbers, write their unit in the file, as in 4000 cm-1.",
                file=name,
            )
        )
    return False


def _nanometres_a_unit(raw: RawSpectra, file: SpectraFile) -> int | None:
    """None for band numbers. The numbers decide, since files name their unit wrongly at times."""
    unit = raw.unit.casefold()
    declared = 1000 if unit.startswith(("micro", "um", "µm", "μm")) else None
    declared = 1 if unit.startswith(("nano", "nm")) else declared
    if unit in ("index", "band") or (not declared and are_band_numbers(raw.axis)):
        file.feedback.info(tr("{path} has band numbers, and no wavelengths.", path=file.path.name))
        return None
    factor = 1 if in_nanometres(middle := float(np.median(raw.axis))) == middle else 1000
    if factor != declared:
        name, found = file.path.name, tr("µm") if factor > 1 else tr("nm")
        if declared:
            file.feedback.warn(
                tr(
                    "The wavelengths of {file} were read as {unit}, going by their size, although "
                    "the file says {declared}.",
                    file=name,
                    unit=found,
                    declared=raw.unit,
                )
            )
        else:
            file.feedback.info(
                tr(
                    "The wavelengths of {file} were read as {unit}, going by their size.",
                    file=name,
                    unit=found,
                )
            )
    return factor


def _as_reflectance(
    raw: RawSpectra, values: np.ndarray, file: SpectraFile, divisor: float | None
) -> np.ndarray:
    """`values` are the (spectra, bands) of `raw`, with NaN for fills. `divisor` is the user's."""
    if raw.quantity == NO_SPECTRUM:
        raise NotSpectra(
            tr("{path} says that it holds another quantity than reflectance.", path=file.path)
        )
    if raw.quantity == ABSORBANCE:
        return _from_absorbance(values / (divisor or 1), file)
    if raw.quantity in (COUNTS, RADIANCE) and not file.takes_counts:
        raise _not_reflectance(file.path, raw.quantity)
    if raw.quantity == TRANSMITTANCE:
        file.feedback.warn(
            tr(
                "{path} says that it holds transmittance. It was read as reflectance, which is "
                "right only if the light was reflected from the sample.",
                path=file.path.name,
            )
        )
    if divisor:
        return values / divisor
    declared = np.array([each or raw.divisor or 0 for each in raw.own_divisors or [None]], float)
    declared = np.broadcast_to(declared, len(values))
    divisors = np.maximum(declared, 1)
    # A ratio to a white reference needs no unit, and counts have none to find.
    for each in () if file.takes_counts else np.unique(declared):
        divisors[declared == each] = _divisor(values[declared == each], each, raw.trusted, file)
    reflectance = np.asarray(values / divisors[:, None])
    if not (raw.trusted or file.takes_counts):
        _warn_of_other_units(raw, reflectance, divisors, file)
    return reflectance


def _not_reflectance(path: Path, quantity: str = "") -> InputError:
    if quantity == COUNTS:
        cause = tr("{file} holds raw counts, which are not reflectance.", file=path)
    elif quantity == RADIANCE:
        cause = tr("{file} holds radiance or irradiance, which is not reflectance.", file=path)
    else:
        cause = tr(
            "The values of {file} are too large for reflectance, so they must be raw counts or "
            "radiance.",
            file=path,
        )
    remedy = tr(
        "Export reflectance from the instrument's program, or give a scan of the white panel to "
        "Import spectra (WHITE_REFERENCE)."
    )
    return InputError(" ".join([cause, remedy]))


def _from_absorbance(values: np.ndarray, file: SpectraFile) -> np.ndarray:
    if typical_high(values) > _GREATEST_ABSORBANCE:
        raise InputError(
            tr(
                "{path} holds absorbance in an unknown unit. Export reflectance instead.",
                path=file.path,
            )
        )
    file.feedback.warn(
        tr(
            "{path} holds absorbance. It was taken as log10(1 / reflectance) and converted, which "
            "is right only if the light was reflected from the sample.",
            path=file.path.name,
        )
    )
    return np.asarray(10 ** -np.maximum(values, -_GREATEST_ABSORBANCE))


def _divisor(values: np.ndarray, declared: float, trusted: bool, file: SpectraFile) -> float:
    likely, name = _likely_divisor(values), file.path.name
    if declared:
        plausible = likely_divisor(values / declared) == 1 or likely == declared
        too_dark = declared > 1 and likely == 1 and typical_high(values) <= 1
        if trusted or (plausible and not too_dark):
            return declared
    if likely is None:
        raise _not_reflectance(file.path)
    if declared:
        file.feedback.warn(
            tr(
                "The values of {name} were read as {unit}, although the file says {declared}.",
                name=name,
                unit=unit_name(likely),
                declared=unit_name(declared),
            )
        )
    elif likely == 1:
        file.feedback.info(
            tr("The values of {name} were read as fractions, going by their size.", name=name)
        )
    elif likely_divisor(values) == 10000 and typical_high(values) <= _PERHAPS_PERCENT:
        other = 100 if likely == 10000 else 10000
        file.feedback.warn(
            tr(
                "The values of {name} were read as {unit}, but they could be {other_unit}. If "
                "they are, run Import spectra with DIVISOR set to {divisor}.",
                name=name,
                unit=unit_name(likely),
                other_unit=unit_name(other),
                divisor=other,
            )
        )
    else:
        file.feedback.warn(
            tr(
                "The values of {name} were read as {unit}, going by their size.",
                name=name,
                unit=unit_name(likely),
            )
        )
    return likely


def _likely_divisor(values: np.ndarray) -> int | None:
    likely, level = likely_divisor(values), typical_high(values)
    if likely != 10000 or level > _PERHAPS_PERCENT:
        return likely
    if (np.nan_to_num(values) % 1 != 0).any():
        return 100 if np.nanmedian(values) <= SURELY_PERCENT else likely
    # People multiply by 10000 to store whole numbers. As percentages, these would all be white.
    are_all_white = np.nanpercentile(values, 25) > _WHITE_PERCENT
    return 100 if level <= SURELY_PERCENT and not are_all_white else likely


def _warn_of_other_units(
    raw: RawSpectra, reflectance: np.ndarray, divisors: np.ndarray, file: SpectraFile
) -> None:
    """Spectra that were pasted together from several sources."""
    sizes = np.abs(np.nan_to_num(reflectance))
    highest = sizes.max(axis=1)
    too_dark = (divisors > 1) & (highest > 0) & (highest * divisors <= 1)
    odd = too_dark | ((sizes > 2).mean(axis=1) > 0.5)
    if odd.any() and not odd.all():
        names = [raw.names[at] or str(at + 1) for at in np.flatnonzero(odd)]
        file.feedback.warn(
            tr(
                "These spectra of {path} seem to have another unit than the rest: {names}. Check "
                "them, and import them from a file of their own if they do.",
                path=file.path.name,
                names=listed(names),
            )
        )
