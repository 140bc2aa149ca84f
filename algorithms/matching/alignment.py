"""Bringing an image and a library to the same bands."""

from __future__ import annotations

import datetime
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..feedback import Feedback
from ..imagery.dates import pair_bands
from ..imagery.image import ChosenBands, Image
from ..imagery.land import shows_the_air
from ..raster.bands import RADIANCE
from ..raster.dataset import Raster
from ..spectra.library import FEATURE_ATTRIBUTE, Library, complete_part, mean_spectrum
from ..spectra.preparation import warn_if_not_reflectance
from ..spectra.resampling import centres_and_widths, gaps, resampled_values
from ..translation import tr
from .search import Neighbours

# Farther apart, neighbouring bands differ by signal more than by noise.
_WIDEST_SMOOTHED_STEP_NM = 16


@dataclass(frozen=True, eq=False)
class Alignment:
    """The image's bands run by date and wavelength, and the library's columns follow them.

    `numbers` are the spectra's places in their file, from 1. `reading` says how the image was read.
    """

    image: ChosenBands
    library: Library
    numbers: np.ndarray
    widths: np.ndarray
    neighbours: Neighbours
    reading: str = ""


def align(
    opened: Image,
    library: Library,
    feedback: Feedback,
    min_wavelength: float | None = None,
    max_wavelength: float | None = None,
) -> Alignment:
    raster = opened.raster
    by_wavelength = library.has_wavelengths and any(band.wavelength for band in raster.bands)
    low, high = min_wavelength or 0, max_wavelength or np.inf
    wanted = [
        index
        for index, band in enumerate(raster.bands)
        if (low <= band.wavelength <= high if band.wavelength else not by_wavelength)
    ]
    if not wanted:
        raise InputError(
            tr("{raster} has no band from MIN_WAVELENGTH to MAX_WAVELENGTH.", raster=raster.name)
        )
    _check_comparable(opened, library, feedback)
    image = opened.spectrum(feedback, wanted)
    order = [(band.date or datetime.date.min, band.wavelength or 0) for band in image.bands]
    image = image.only(sorted(range(len(order)), key=order.__getitem__))
    if by_wavelength:
        axis, widths = centres_and_widths(image.bands)
        values = resampled_values(library, axis, widths)
    else:
        values = _by_position(raster, library, feedback)[:, list(image.pixels.bands)]
        axis, widths = np.array(image.pixels.bands) + 1.0, np.ones(len(order))
    if (~np.isnan(values)).any(axis=0).sum() < 2:
        raise InputError(
            tr(
                "{library} ({first:g} to {last:g}) and {image} ({low:g} to {high:g}) have fewer "
                "than two bands in common. Check their wavelengths.",
                library=library.title,
                first=library.axis[0],
                last=library.axis[-1],
                image=raster.name,
                low=axis.min(),
                high=axis.max(),
            )
        )
    aligned = replace(library, values=values, axis=axis, has_wavelengths=by_wavelength, widths=None)
    spectra, bands = complete_part(aligned, feedback)
    if bands.mean() < 0.5:
        feedback.warn(
            tr(
                "The library covers only {covered} of the image's {bands} bands.",
                covered=bands.sum(),
                bands=len(bands),
            )
        )
    image = image.only(np.flatnonzero(bands))
    return Alignment(
        image,
        aligned.rows(spectra).columns(bands),
        np.flatnonzero(spectra) + 1,
        widths[bands],
        _neighbours(image),
        opened.summary,
    )


def _check_comparable(image: Image, library: Library, feedback: Feedback) -> None:
    """Spectra that were taken from this image, or from one like it, have its unit."""
    own = {round(band.wavelength or 0, 2) for band in image.bands}
    has_its_bands = not library.has_wavelengths or set(library.axis.round(2)) <= own
    if FEATURE_ATTRIBUTE in library.attributes and has_its_bands:
        return
    warn_if_not_reflectance(library, feedback)
    is_radiance = any(band.unit == RADIANCE for band in image.bands)
    if is_radiance and not shows_the_air(mean_spectrum(library.values), library.axis):
        raise InputError(
            tr(
                "{image} holds radiance, so it cannot be compared with the reflectance in "
                "{library}. Use the surface reflectance product, or make the library from this "
                "image with Extract spectra.",
                image=image.name,
                library=library.title,
            )
        )
    image.check_settled()


def _by_position(raster: Raster, library: Library, feedback: Feedback) -> np.ndarray:
    """The library's values as (spectra, the raster's bands)."""
    if named := library.source_bands:
        values = np.full((len(library), len(raster.bands)), np.nan)
        values[:, pair_bands(named, raster.bands, raster.name, feedback)] = library.values
        return values
    if len(library.axis) != len(raster.bands):
        lacking = raster.name if library.has_wavelengths else library.title
        raise InputError(
            tr(
                "{file} has no wavelengths, and the library's {library_bands} bands cannot be "
                "paired with the image's {image_bands} bands. Give the image's wavelengths in "
                "WAVELENGTHS, and put the library's in its header.",
                file=lacking,
                library_bands=len(library.axis),
                image_bands=len(raster.bands),
            )
        )
    tell = feedback.warn if library.has_wavelengths else feedback.info
    tell(tr("The image or the library has no wavelengths, so their bands were paired in order."))
    return library.values


def _neighbours(image: ChosenBands) -> Neighbours:
    bands = image.bands
    joined = np.array([first.date == second.date for first, second in zip(bands, bands[1:])], bool)
    if not all(band.wavelength for band in bands):
        return Neighbours(joined, np.zeros(len(joined), bool))
    axis = np.array([band.wavelength for band in bands], float)
    return Neighbours(joined, joined & ~gaps(axis) & (np.diff(axis) <= _WIDEST_SMOOTHED_STEP_NM))
