"""Mapping the share of each class in every pixel."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ...feedback import Feedback
from ...files.outputs import PathLike, staged
from ...imagery.image import open_image
from ...labels.class_raster import class_target
from ...labels.legend import Legend
from ...raster.blocks import BlockResult, BlockRunner
from ...raster.dataset import simulated_tags
from ...raster.extent import Extent
from ...raster.grid import Window
from ...raster.writing import FLOAT_NODATA, check_geotiff_names, layer_target
from ...running.chunks import complete_pixels
from ...running.products import single_threaded_blas
from ...running.threads import AUTOMATIC, Execution
from ...spectra.library import Library
from ...spectra.reading import read_library
from ...translation import tr
from ..alignment import Alignment, align
from ..columns import ColumnBlock, CompletePixels
from ..references import usable_references
from .endmembers import endmembers_of, is_shade
from .methods import Unmixer, unmixer_for
from .result import ShareTally, Unmixing
from .settings import UnmixSettings

_MOST_CLASSES = 255
_PREVIEW_SIDE = 300


def unmix(
    image: PathLike,
    library: Library | PathLike,
    output: PathLike,
    settings: UnmixSettings | None = None,
    *,
    extent: Extent | None = None,
    classes: PathLike | None = None,
    error: PathLike | None = None,
    report: PathLike | None = None,
    feedback: Feedback | None = None,
    execution: Execution = AUTOMATIC,
) -> Unmixing:
    """Write a band of shares for each class. `classes` gets the leading class, and `error` the
    root mean square difference between each pixel and its fit, in reflectance."""
    settings, feedback = settings or UnmixSettings(), feedback or Feedback()
    check_geotiff_names(output, classes, error)
    opened = open_image(image, settings.image, feedback, execution).within(extent)
    raster = opened.raster
    if not isinstance(library, Library):
        library = read_library(library, feedback.part(0, 0.05))
    with staged([output, classes, error, report], [*raster.files, *library.files]) as staging:
        alignment = align(
            opened, library, feedback, settings.min_wavelength, settings.max_wavelength
        )
        alignment = _usable(alignment, settings.class_field, feedback)
        legend, unmixer = _prepare(alignment, settings, feedback)
        pixels = CompletePixels(alignment.image.pixels)
        simulated = raster.simulated or library.simulated
        tally = ShareTally(raster.grid, len(legend), _preview_step(alignment))
        # The report shows the leading class, even where the user skips that output.
        leading = staging.optional(classes) or (staging.scratch("leading.tif") if report else "")
        job = _Unmixer(
            unmixer,
            legend,
            tally.row_areas,
            tally.step,
            feedback,
            with_classes=bool(leading),
            with_error=bool(error or report),
        )
        tags = simulated_tags(simulated)
        targets = [
            layer_target(staging.path(output), legend.names, simulated),
            class_target(leading, legend, tags) if leading else None,
            layer_target(staging.optional(error), ["error of fit (RMS)"], simulated),
        ]
        layers = len(raster.bands) + 2 * len(legend)
        runner = BlockRunner.following(raster, layers, execution).shared()
        runner.write(job.block, [pixels], targets, feedback.part(0.1, 0.95), consume=tally.add)
        if not tally.areas.any():
            raise _no_pixels(alignment)
        result = Unmixing(
            alignment=alignment,
            legend=legend,
            method=unmixer.method,
            reason=unmixer.reason,
            areas=tally.areas,
            area_unit=tally.unit,
            preview=tally.preview,
        )
        if report:
            # matplotlib takes a while to import.
            from .reporting import unmixing_report

            page = unmixing_report(result, leading, settings, simulated, feedback)
            page.write(staging.path(report))
        feedback.progress(1)
    feedback.info(result.finding)
    return result


@dataclass(frozen=True, eq=False)
class _Unmixer:
    unmixer: Unmixer
    legend: Legend
    row_areas: np.ndarray
    preview_step: int
    feedback: Feedback
    with_classes: bool
    with_error: bool

    def block(self, window: Window, block: ColumnBlock) -> BlockResult:
        """The layers, and what a `ShareTally` adds up."""
        valid, pixels = block.valid, block.columns
        shares, errors = self.unmixer.unmix(pixels, self.with_error, self.feedback.check)
        layers = _spread(np.vstack([shares, errors]), valid, FLOAT_NODATA)
        leading = np.empty(0)
        if self.with_classes:
            leading = _spread(self.legend.pixel_values(shares.argmax(axis=0)), valid, 0)
        by_row = np.maximum(layers[:-1], 0).sum(axis=2, dtype=np.float64)
        areas = (by_row * self.row_areas[window.row : window.bottom]).sum(axis=1)
        step = self.preview_step
        thinned = layers[:, -window.row % step :: step, -window.column % step :: step]
        preview = np.where(thinned == FLOAT_NODATA, np.nan, thinned)
        return BlockResult([layers[:-1], leading, layers[-1]], (areas, preview))


def _spread(flat: np.ndarray, valid: np.ndarray, nodata: float) -> np.ndarray:
    """Put values of the valid pixels, along the last axis, back in their rows and columns."""
    shape = (*flat.shape[:-1], *valid.shape)
    if valid.all():
        return flat.reshape(shape)
    layers = np.full(shape, nodata, flat.dtype)
    layers[..., valid] = flat
    return layers


def _usable(alignment: Alignment, class_field: str, feedback: Feedback) -> Alignment:
    """A black spectrum is shade if its class has no others, and else a failed scan."""
    library = alignment.library
    classes, black = library.classes(class_field or "name")[1], is_shade(library.values.T)
    failed = black & np.isin(classes, classes[~black])
    return usable_references(alignment, class_field, failed, feedback)


def _prepare(
    alignment: Alignment, settings: UnmixSettings, feedback: Feedback
) -> tuple[Legend, Unmixer]:
    library, sample = alignment.library, alignment.image.sample
    legend, classes = library.classes(settings.class_field or "name")
    if len(legend) > _MOST_CLASSES:
        raise InputError(
            tr(
                "{title} has {count:,} classes, and unmixing takes at most {limit}. Set "
                "CLASS_FIELD to an attribute that groups the spectra.",
                title=library.title,
                count=len(legend),
                limit=_MOST_CLASSES,
            )
        )
    sample = sample[:, complete_pixels(sample)]
    if not sample.size:
        raise _no_pixels(alignment)
    feedback.info(
        tr(
            "Each pixel is split into {classes} classes, on {bands} bands.",
            classes=len(legend),
            bands=len(sample),
        )
    )
    # The sums of a product depend on the number of threads.
    with single_threaded_blas():
        endmembers = endmembers_of(library.values.T, classes, library.title, feedback)
        if endmembers.shade is not None:
            feedback.info(
                tr(
                    "The spectrum of “{name}” is black, so it stands for shade. Its share tells "
                    "how much darker a pixel is than the library.",
                    name=legend.names[endmembers.shade],
                )
            )
        return legend, unmixer_for(endmembers, sample, settings, feedback)


def _preview_step(alignment: Alignment) -> int:
    grid = alignment.image.pixels.raster.grid
    return math.ceil(max(grid.width, grid.height) / _PREVIEW_SIDE)


def _no_pixels(alignment: Alignment) -> InputError:
    name, bands = alignment.image.pixels.raster.name, len(alignment.widths)
    return InputError(
        tr(
            "No pixel of {image} has data in all of the {bands} bands that are used.",
            image=name,
            bands=bands,
        )
    )
