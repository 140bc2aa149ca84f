"""Mapping an image by its nearest library spectra."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from ..accuracy.assessment import assess_accuracy
from ..errors import InputError
from ..feedback import Feedback
from ..files.outputs import PathLike, staged
from ..imagery.image import open_image
from ..labels.class_raster import class_target
from ..labels.legend import UNCLASSIFIED, UNCLASSIFIED_COLOUR, Legend
from ..raster.area import class_areas, row_areas
from ..raster.blocks import BlockResult, BlockRunner
from ..raster.dataset import simulated_tags
from ..raster.extent import Extent
from ..raster.grid import Window
from ..raster.writing import FLOAT_NODATA, check_geotiff_names, layer_target
from ..running.chunks import complete_pixels
from ..running.products import single_threaded_blas
from ..running.threads import AUTOMATIC, Execution
from ..spectra.library import Library
from ..spectra.places import ground_tags
from ..spectra.reading import read_library
from ..translation import tr
from ..vectors.features import Features
from .alignment import Alignment, align
from .columns import ColumnBlock, Columns, CompletePixels
from .limits import class_limits
from .references import usable_references
from .reporting import ClassLimits, Matching, TwoStageCheck, finding, matching_report
from .search import Matcher, Metric
from .settings import MatchSettings

_MEAN_SAMPLE = 20_000


def match_library(
    image: PathLike,
    library: Library | PathLike,
    output: PathLike,
    settings: MatchSettings | None = None,
    *,
    extent: Extent | None = None,
    distance: PathLike | None = None,
    best_spectrum: PathLike | None = None,
    margin: PathLike | None = None,
    reference: Features | None = None,
    report: PathLike | None = None,
    feedback: Feedback | None = None,
    execution: Execution = AUTOMATIC,
) -> Matching:
    """Write each pixel's class. `best_spectrum` numbers the library's spectra from 1."""
    settings, feedback = settings or MatchSettings(), feedback or Feedback()
    check_geotiff_names(output, distance, best_spectrum, margin)
    opened = open_image(image, settings.image, feedback, execution).within(extent)
    raster = opened.raster
    if not isinstance(library, Library):
        library = read_library(library, feedback.part(0, 0.05))
    inputs = [*raster.files, *library.files, reference.path if reference else ""]
    with staged([output, distance, best_spectrum, margin, report], inputs) as staging:
        alignment = align(
            opened, library, feedback, settings.min_wavelength, settings.max_wavelength
        )
        job = _prepare(alignment, settings, feedback)
        job = replace(job, with_distance=bool(distance), with_margin=bool(margin))
        simulated = raster.simulated or library.simulated
        tags = {**simulated_tags(simulated), **ground_tags(library, raster)}
        targets = [
            class_target(staging.path(output), job.legend, tags),
            layer_target(staging.optional(distance), [f"{settings.metric} distance"], simulated),
            layer_target(staging.optional(best_spectrum), ["spectrum"], simulated, np.uint32, 0),
            layer_target(staging.optional(margin), ["margin to the next class"], simulated),
        ]
        bands = len(job.alignment.widths)
        totals = np.zeros((len(job.legend), 2 + bands))

        def add(_: Window, summary: np.ndarray) -> None:
            totals[:] += summary

        pixels = CompletePixels(alignment.image.pixels)
        runner = BlockRunner.following(raster, len(raster.bands), execution).shared()
        runner.write(job.block, [pixels], targets, feedback.part(0.05, 0.95), consume=add)
        if not totals[:, 0].any():
            raise InputError(
                tr(
                    "No pixel of {image} has data in all of the {bands} bands that are used.",
                    image=raster.name,
                    bands=bands,
                )
            )
        means = totals[:, 2:] / np.where(totals[:, 1:2], totals[:, 1:2], np.nan)
        result = Matching(
            job.alignment, job.legend, job.matcher.classes, totals[:, 0], job.unit, means
        )
        if report or settings.mark_unknown:
            result = replace(result, limits=_check_limits(job))
        if settings.search == "two-stage":
            result = replace(result, two_stage=_check_two_stage(job))
        if reference:
            progress = feedback.part(0.95, 1)
            assessed = assess_accuracy(staging.path(output), reference, feedback=progress)
            result = replace(result, matrix=assessed.matrix, assessment=assessed)
        if report:
            page = matching_report(result, staging.path(output), settings, simulated, feedback)
            page.write(staging.path(report))
        feedback.progress(1)
    feedback.info(finding(result))
    return result


@dataclass(frozen=True, eq=False)
class _Matcher:
    """`limits` has the greatest distance for each class, if there is any."""

    alignment: Alignment
    settings: MatchSettings
    legend: Legend
    matcher: Matcher
    pixel_areas: np.ndarray
    unit: str
    feedback: Feedback
    limits: np.ndarray | None
    with_distance: bool = False
    with_margin: bool = False

    def block(self, window: Window, block: ColumnBlock) -> BlockResult:
        """The layers and, for each class: its area, and the count and sum of sampled spectra."""
        valid = block.valid
        found = self.matcher.match(
            block.columns,
            with_distance=self.with_distance or self.limits is not None,
            with_margin=self.with_margin,
            check=self.feedback.check,
        )
        classes = np.where(found.best < 0, -1, self.matcher.classes[found.best])
        if self.limits is not None:
            far = ~(found.distance <= self.limits[classes])
            classes[far] = self.legend.positions([UNCLASSIFIED])[0]

        def spread(flat: np.ndarray, nodata: float) -> np.ndarray:
            layer = np.full(window.shape, nodata, flat.dtype)
            layer[valid] = np.where(np.isnan(flat), nodata, flat)
            return layer

        positions = spread(classes, -1)
        numbers = np.append(self.alignment.numbers, 0).astype(np.uint32)[found.best]
        layers = [self.legend.pixel_values(positions), spread(found.distance, FLOAT_NODATA)]
        layers += [spread(numbers, 0), spread(found.margin, FLOAT_NODATA)]

        summary = np.zeros((len(self.legend), 2 + len(self.alignment.widths)))
        areas = self.pixel_areas[window.row : window.bottom]
        summary[:, 0] = class_areas(positions, len(self.legend), areas)
        step = math.ceil(
            math.sqrt(self.alignment.image.pixels.raster.grid.whole.size / _MEAN_SAMPLE)
        )
        lattice = np.zeros(window.shape, bool)
        lattice[-window.row % step :: step, -window.column % step :: step] = True
        chosen = np.flatnonzero(lattice[valid])
        sampled, spectra = classes[chosen], block.columns.only(chosen).reflectance()
        for position in np.unique(sampled[sampled >= 0]):
            own = spectra[:, sampled == position]
            summary[position, 1:] = np.append(own.shape[1], own.sum(axis=1, dtype=float))
        return BlockResult(layers, summary)


def _prepare(alignment: Alignment, settings: MatchSettings, feedback: Feedback) -> _Matcher:
    metric = Metric(settings.metric, alignment.widths if settings.normalise else None)
    shapeless = np.isnan(metric.prepare(alignment.library.values.T)).any(axis=0)
    shapeless |= ~alignment.library.values.any(axis=1)
    alignment = usable_references(alignment, settings.class_field, shapeless, feedback)
    legend, classes = alignment.library.classes(settings.class_field or "name")
    clusters = settings.clusters if settings.search == "two-stage" else 1
    matcher = Matcher.build(
        alignment.library.values.T,
        classes,
        metric,
        alignment.neighbours,
        settings.smoothing,
        clusters,
    )
    feedback.info(
        tr(
            "Each pixel is compared with {spectra:,} spectra, on {bands} bands.",
            spectra=len(classes),
            bands=len(alignment.widths),
        )
    )
    limits = None
    if settings.mark_unknown:
        limits = settings.limit_factor * class_limits(alignment.library.values.T, matcher, feedback)
    if settings.max_distance is not None:
        limits = np.minimum(
            np.full(len(legend), settings.max_distance), np.inf if limits is None else limits
        )
    if limits is not None:
        legend = legend.with_extra(UNCLASSIFIED, UNCLASSIFIED_COLOUR)
    pixel_areas, unit = row_areas(alignment.image.pixels.raster.grid)
    return _Matcher(alignment, settings, legend, matcher, pixel_areas, unit, feedback, limits)


def _check_limits(job: _Matcher) -> ClassLimits:
    """What the limits in use, or else the suggested ones, do to a sample."""
    limits = job.limits
    if limits is None:
        limits = class_limits(job.alignment.library.values.T, job.matcher, job.feedback)
    sample = job.alignment.image.sample
    found = job.matcher.match(Columns(sample[:, complete_pixels(sample)]), check=job.feedback.check)
    classes = np.where(found.best < 0, -1, job.matcher.classes[found.best])
    typical, beyond = np.full((2, len(limits)), np.nan)
    for position in np.unique(classes[classes >= 0]):
        own = found.distance[classes == position]
        typical[position], beyond[position] = np.median(own), (own > limits[position]).mean()
    return ClassLimits(limits, typical, beyond, are_applied=job.limits is not None)


def _check_two_stage(job: _Matcher) -> TwoStageCheck | None:
    """Run both searches on a sample."""
    sample, staged_search = job.alignment.image.sample, job.matcher
    sample = sample[:, complete_pixels(sample)]
    if not sample.size:
        return None
    exhaustive = staged_search.among(job.alignment.library.values.T, staged_search.classes)
    seconds, best = [], []
    with single_threaded_blas():
        for matcher in (exhaustive, staged_search):
            start = time.perf_counter()
            best.append(matcher.match(Columns(sample), check=job.feedback.check).best)
            seconds.append(time.perf_counter() - start)
    return TwoStageCheck(
        tuple(len(shelf.members) for shelf in staged_search.shelves),
        sample.shape[1],
        float((best[0] == best[1]).mean()),
        float((exhaustive.classes[best[0]] == exhaustive.classes[best[1]]).mean()),
        seconds[0] / seconds[1],
    )
