"""Applying learned indices to an image."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..errors import InputError, listed
from ..feedback import Feedback
from ..files.outputs import PathLike, staged
from ..imagery.image import open_image
from ..imagery.settings import ImageSettings
from ..labels.class_raster import class_target
from ..raster.blocks import BlockResult, BlockRunner
from ..raster.dataset import simulated_tags
from ..raster.extent import Extent
from ..raster.grid import Window
from ..raster.pixels import Pixels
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
    opened = open_image(image, settings, feedback, execution, extent=extent)
    raster = opened.raster
    inputs = [*raster.files, "" if isinstance(model, IndexModel) else os.fspath(model)]
    learned = model if isinstance(model, IndexModel) else load_model(model)
    with staged([output, classes], inputs) as staging:
        source = opened.reflectance(feedback).pixels
        if learned.band_count:
            # A model of numbered bands may have been learned on NDVI or heights too.
            source = replace(source, bands=tuple(sorted((*source.bands, *opened.others))))
        members = _interval_bands(learned, source, len(opened.declared.bands), feedback)
        used = np.unique(np.concatenate(members))
        pixels = replace(source, bands=tuple(source.bands[at] for at in used))

        def block(window: Window, values: np.ndarray) -> BlockResult:
            flat = values.reshape(len(used), -1)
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


def _interval_bands(
    model: IndexModel, source: Pixels, declared_bands: int, feedback: Feedback
) -> Sequence[np.ndarray]:
    """For each interval, the positions among the source's bands whose mean gives it."""
    raster, bands = source.raster, [source.raster.bands[at] for at in source.bands]
    if model.band_count:
        if model.band_count not in (len(raster.bands), declared_bands):
            raise InputError(
                tr(
                    "The model was learned on {band_count} numbered bands, but {raster} has "
                    "{count}. Use an image with the same bands.",
                    band_count=model.band_count,
                    raster=raster.name,
                    count=len(raster.bands),
                )
            )
        centres, widths = np.array(source.bands) + 1.0, np.zeros(len(bands))
    elif not any(band.wavelength for band in bands) or len({band.date for band in bands}) > 1:
        raise InputError(
            tr(
                "The model needs one spectrum per pixel, but {raster} has no wavelengths or "
                "several dates. Give PRODUCT or WAVELENGTHS, or learn from spectra extracted from "
                "this image.",
                raster=raster.name,
            )
        )
    else:
        centres, widths = centres_and_widths(bands)
    members = []
    for interval in model.intervals:
        beyond = (
            np.nan_to_num(np.abs(centres - interval.centre), nan=np.inf)
            - (interval.high - interval.low) / 2
        )
        inside, nearest = np.flatnonzero(beyond <= _SAME_NM), beyond.argmin()
        members.append(
            inside if len(inside) or beyond[nearest] > widths[nearest] / 2 else np.array([nearest])
        )
    if lacking := [
        interval.label for interval, own in zip(model.intervals, members) if not len(own)
    ]:
        raise InputError(
            tr(
                "The model needs {lacking}, where {raster} has no band with data. Resample the "
                "library to this image with Import spectra, and learn the indices again.",
                lacking=listed(lacking),
                raster=raster.name,
            )
        )
    single = [
        i
        for i, own in zip(model.intervals, members)
        if len(own) == 1
        and abs(centres[own[0]] - i.centre) > _SAME_NM
        and widths[own[0]] > i.high - i.low + _TOO_BROAD_NM
    ]
    if single:
        feedback.warn(
            tr(
                "The bands of {raster} are much broader than the intervals {intervals}. Resample "
                "the library to this image with Import spectra, and learn the indices again.",
                raster=raster.name,
                intervals=listed(i.label for i in single),
            )
        )
    return members
