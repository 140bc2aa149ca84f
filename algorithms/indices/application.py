"""Applying learned indices to an image."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..errors import InputError, listed
from ..feedback import Feedback
from ..files.outputs import PathLike, staged
from ..imagery.dates import DateMix, model_bands
from ..imagery.finding import BandQuery, are_identifiable, find_bands
from ..imagery.image import Image, open_image
from ..imagery.settings import ImageSettings
from ..labels.class_raster import class_target
from ..raster.bands import CODES, OTHER
from ..raster.blocks import BlockResult, BlockRunner
from ..raster.dataset import simulated_tags
from ..raster.extent import Extent
from ..raster.grid import Window
from ..raster.writing import FLOAT_NODATA, check_geotiff_names, layer_target
from ..running.threads import AUTOMATIC, Execution
from ..spectra.resampling import centres_and_widths
from ..translation import tr
from .model import IndexModel, load_model

_SAME_NM = 0.01
# A band that is this much wider than the interval that it stands in for measures something else.
_TOO_BROAD_NM = 25


def apply_indices(
    image: PathLike,
    model: IndexModel | PathLike,
    output: PathLike,
    *,
    classes: PathLike | None = None,
    wavelengths: str = "",
    scale: float | None = None,
    product: str = "auto",
    offset: float | None = None,
    extent: Extent | None = None,
    feedback: Feedback | None = None,
    execution: Execution = AUTOMATIC,
) -> None:
    """Write an index image for each class, and optionally the class map."""
    feedback = feedback or Feedback()
    check_geotiff_names(output, classes)
    settings = ImageSettings(product, wavelengths, scale=scale, offset=offset)
    opened = open_image(image, settings, feedback, execution).within(extent)
    raster = opened.raster
    inputs = [*raster.files, "" if isinstance(model, IndexModel) else os.fspath(model)]
    learned = model if isinstance(model, IndexModel) else load_model(model)
    with staged([output, classes], inputs) as staging:
        if learned.band_count:
            members, dates = _numbered_bands(learned, opened, feedback)
        else:
            members, dates = _bands_by_wavelength(learned, opened, feedback), None
        used = np.unique(np.concatenate(members))
        pixels = opened.pixels(dates[0] if dates else used.tolist())

        def block(window: Window, values: np.ndarray) -> BlockResult:
            flat = (dates[1].apply(values) if dates else values).reshape(len(used), -1)
            means = np.array(
                [flat[np.searchsorted(used, own)].mean(axis=0, dtype=float) for own in members]
            )
            indices, empty = learned.indices(means), np.isnan(means).any(axis=0)
            found = np.where(empty, -1, learned.classes(indices)) if classes else np.array([-1])
            shown = np.where(empty, FLOAT_NODATA, indices).astype(np.float32)
            return BlockResult([shown, learned.map_legend.pixel_values(found)])

        simulated = raster.simulated or learned.simulated
        targets = [
            layer_target(staging.path(output), learned.legend.names, simulated),
            class_target(staging.path(classes), learned.map_legend, simulated_tags(simulated))
            if classes
            else None,
        ]
        runner = BlockRunner.following(raster, len(used) + 4 * len(learned.legend), execution)
        runner.shared().write(block, [pixels], targets, feedback)
    feedback.info(
        tr(
            "Index images were computed for these classes: {classes}.",
            classes=listed(learned.legend.names),
        )
    )


def _numbered_bands(
    model: IndexModel, image: Image, feedback: Feedback
) -> tuple[Sequence[np.ndarray], tuple[Sequence[int], DateMix] | None]:
    """For each interval, the positions of the bands whose mean gives it.

    For an image of other dates, they are positions in the mix of the bands that come with it.
    """
    raster, count = image.raster, model.band_count or 0
    members = [np.arange(math.ceil(each.low) - 1, int(each.high)) for each in model.intervals]
    if model.bands:
        used = np.unique(np.concatenate(members))
        found, mix = model_bands(model.bands, used.tolist(), raster, feedback)
        places = np.arange(len(used)) if mix else np.array(found)
        placed = [places[np.searchsorted(used, own)] for own in members]
        return placed, (found, mix) if mix else None
    # A band that is tagged as alpha may have been left out in learning, and be data now.
    if count not in (len(raster.bands), len(raster.bands) - (raster.bands[-1].name == "nir")):
        raise InputError(
            tr(
                "The model was learned on {band_count} numbered bands, but {raster} has "
                "{count}. Use an image with the same bands.",
                band_count=count,
                raster=raster.name,
                count=len(raster.bands),
            )
        )
    if are_identifiable(raster.bands) and not image.reading.order_is_assumed:
        feedback.warn(
            tr(
                "The model knows its bands only by their numbers, so those of {raster} are taken "
                "to be in the same order.",
                raster=raster.name,
            )
        )
    # It may have been learned on NDVI or heights too.
    light = image.spectrum(feedback, keep_vapour=True).pixels.bands
    usable = [*light, *image.of_kind(OTHER), *image.of_kind(CODES)]
    return _all_found(model, [own[np.isin(own, usable)] for own in members], image), None


def _bands_by_wavelength(
    model: IndexModel, image: Image, feedback: Feedback
) -> Sequence[np.ndarray]:
    """For each interval, the positions of the bands within it, or of the one that reaches it."""
    source = image.spectrum(feedback, keep_vapour=True)
    if not any(band.wavelength for band in source.bands) or len({b.date for b in source.bands}) > 1:
        raise InputError(
            tr(
                "The model needs one spectrum per pixel, but {raster} has no wavelengths or "
                "several dates. Give PRODUCT or WAVELENGTHS, or learn from spectra extracted from "
                "this image.",
                raster=image.name,
            )
        )
    widths = centres_and_widths(source.bands)[1]
    bands = {
        at: replace(image.bands[at], width=own) for at, own in zip(source.pixels.bands, widths)
    }
    members, too_broad = [], []
    for interval in model.intervals:
        query = BandQuery.between(interval.low - _SAME_NM, interval.high + _SAME_NM)
        own = (
            sorted(find_bands(query, bands)) or find_bands(replace(query, by_width=True), bands)[:1]
        )
        members.append(np.array(own, np.intp))
        if len(own) == 1 and abs((bands[own[0]].wavelength or 0) - interval.centre) > _SAME_NM:
            excess = (bands[own[0]].width or 0) - (interval.high - interval.low)
            too_broad += [interval.label] if excess > _TOO_BROAD_NM else []
    _all_found(model, members, image)
    if too_broad:
        feedback.warn(
            tr(
                "The bands of {raster} are much broader than the intervals {intervals}. Resample "
                "the library to this image with Import spectra, and learn the indices again.",
                raster=image.name,
                intervals=listed(too_broad),
            )
        )
    return members


def _all_found(
    model: IndexModel, members: Sequence[np.ndarray], image: Image
) -> Sequence[np.ndarray]:
    if lacking := [each.label for each, own in zip(model.intervals, members) if not len(own)]:
        raise InputError(
            tr(
                "The model needs {lacking}, where {raster} has no band with data. Resample the "
                "library to this image with Import spectra, and learn the indices again.",
                lacking=listed(lacking),
                raster=image.name,
            )
        )
    return members
