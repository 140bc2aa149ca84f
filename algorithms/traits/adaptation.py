"""Bringing a trait model and new spectra to the same bands.

Finer spectra are resampled to the model. For coarser ones, or a shorter range, the model is fitted
again to its own spectra on those bands, so that its errors are those of what is really measured.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..feedback import Feedback
from ..imagery.dates import pair_bands
from ..imagery.image import Image
from ..raster.bands import Band
from ..report.page import significant
from ..spectra.library import Library
from ..spectra.resampling import centres_and_widths, resampled_values, spacing
from ..translation import tr
from .fitting import fit_trait
from .model import TraitModel

# In nm: two lists of one instrument's bands differ by less.
_SAME_BAND = 0.06
_LEAST_BANDS = 3
# Bands up to so many times as far apart as the model's still show all that it needs.
_AS_FINE = 1.25


def for_library(
    model: TraitModel, library: Library, feedback: Feedback
) -> tuple[TraitModel, np.ndarray]:
    """The model, and the (spectra, bands) that it takes. A spectrum with a gap is NaN there."""
    own = model.learnt.library
    if not (own.has_wavelengths and library.has_wavelengths):
        bands = library.source_bands or (Band(),) * len(library.axis)
        return model, library.values[:, _in_order(model, bands, library.title, feedback)]
    found = resampled_values(
        library, own.axis, spacing(own.axis) if own.widths is None else own.widths
    )
    if (same := _same_bands(own.axis, library.axis)) is not None:
        found = np.where(np.isnan(library.values[:, same]), found, library.values[:, same])
    near = spacing(library.axis)[np.searchsorted(library.axis[:-1], own.axis)]
    is_fine = same is not None or np.median(near / spacing(own.axis)) <= _AS_FINE
    if is_fine and 2 * (~np.isnan(found).any(axis=1)).sum() >= len(library):
        return model, found
    usual = np.flatnonzero(np.isnan(library.values).mean(axis=0) <= 0.5)
    axis = library.axis[usual]
    widths = spacing(axis) if library.widths is None else library.widths[usual]
    model, kept = _refitted(model, axis, widths, library.title, feedback)
    return model, library.values[:, usual[kept]]


def for_image(model: TraitModel, image: Image, feedback: Feedback) -> tuple[TraitModel, list[int]]:
    """The model, and the positions of the bands that it takes."""
    if not model.learnt.library.has_wavelengths:
        return model, _in_order(model, image.bands, image.name, feedback)
    image.check_settled()
    chosen = image.spectrum(feedback)
    bands = sorted(
        (at for at in chosen.pixels.bands if image.bands[at].wavelength),
        key=lambda at: image.bands[at].wavelength or 0,
    )
    axis, widths = centres_and_widths([image.bands[at] for at in bands])
    if not bands or len({image.bands[at].date for at in bands}) > 1:
        raise InputError(
            tr(
                "The model needs one spectrum per pixel, but {raster} has no wavelengths or "
                "several dates. Give PRODUCT or WAVELENGTHS, or learn from spectra extracted from "
                "this image.",
                raster=image.name,
            )
        )
    once = np.flatnonzero(np.diff(axis, prepend=-1) > 0)
    kept = _same_bands(model.learnt.library.axis, axis[once])
    if kept is None:
        model, kept = _refitted(model, axis[once], widths[once], image.name, feedback)
    return model, [bands[at] for at in once[kept]]


def _same_bands(wanted: np.ndarray, axis: np.ndarray) -> np.ndarray | None:
    """Where each `wanted` band is, if the axis has them all and none much finer between them."""
    nearest = np.searchsorted((axis[1:] + axis[:-1]) / 2, wanted)
    is_same = (np.abs(axis[nearest] - wanted) <= _SAME_BAND).all() and np.median(
        np.diff(nearest)
    ) <= 1
    return nearest if is_same else None


def _in_order(model: TraitModel, bands: Sequence[Band], name: str, feedback: Feedback) -> list[int]:
    """For a model or for spectra whose bands have no wavelengths."""
    learnt = model.learnt
    if learnt.bands and any(band.label for band in bands):
        return pair_bands(learnt.bands, bands, name, feedback)
    if (count := learnt.band_count) != len(bands):
        raise InputError(
            tr(
                "The model or {name} has no wavelengths, and the model's {count} bands cannot be "
                "paired with the {other} there. Use spectra with the same bands, or put the "
                "wavelengths in the libraries' headers.",
                name=name,
                count=count,
                other=len(bands),
            )
        )
    feedback.warn(
        tr(
            "The model or {name} has no wavelengths, so their bands were paired in order.",
            name=name,
        )
    )
    return list(learnt.columns)


def _refitted(
    model: TraitModel, axis: np.ndarray, widths: np.ndarray, name: str, feedback: Feedback
) -> tuple[TraitModel, np.ndarray]:
    """On those of the bands that the model's own spectra cover; and their positions."""
    own = model.learnt.library
    values = resampled_values(own, axis, widths) if len(axis) else np.empty((len(own), 0))
    kept = np.flatnonzero(~np.isnan(values).any(axis=0))
    if len(kept) < min(_LEAST_BANDS, len(own.axis)):
        raise InputError(
            tr(
                "The model has learnt from {first:g} to {last:g} nm, and {name} has only {count} "
                "bands there. Use spectra that cover that range.",
                first=own.axis[0],
                last=own.axis[-1],
                name=name,
                count=len(kept),
            )
        )
    library = replace(own, values=values[:, kept], axis=axis[kept], widths=widths[kept])
    fitted = fit_trait(replace(model.learnt, library=library), model.seed, feedback).model
    feedback.warn(
        tr(
            "{name} has other bands than the model, so the model was fitted again to {count} "
            "bands from {first:g} to {last:g} nm. Its typical error is now {rmse}, and was "
            "{earlier}.",
            name=name,
            count=len(kept),
            first=axis[kept[0]],
            last=axis[kept[-1]],
            rmse=significant(fitted.claim.rmse),
            earlier=significant(model.claim.rmse),
        )
    )
    return fitted, kept
