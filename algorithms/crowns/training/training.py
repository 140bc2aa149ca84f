"""Training a crown model from orthophotos and crown polygons."""

from __future__ import annotations

import os
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from ...errors import InputError
from ...feedback import Feedback
from ...files.outputs import PathLike, staged
from ...imagery.image import open_image
from ...running.packages import require
from ...running.threads import AUTOMATIC, Execution, interruptible
from ...translation import tr
from ...vectors.features import Features
from ..histograms import matching_tables
from ..onnx.description import Architecture, Description
from ..onnx.graphs import write_model
from ..onnx.loading import load_crown_model
from ..photo import Photo, open_photo
from ..settings import AUTO, FULL, QUICK, SCRATCH, STARTER, STARTER_MODEL, CrownTrainingSettings
from .data import choose_legend, hold_out, read_ground
from .quick import refit, scene_probabilities
from .reporting import CrownTraining, example_tiles, training_report, warn_of_losses
from .start import starting_weights

# Kept back from MINUTES for the export and the report.
_SECONDS_TO_FINISH = 5


def train_crown_model(
    images: Sequence[PathLike],
    crowns: Features,
    output: PathLike,
    settings: CrownTrainingSettings | None = None,
    *,
    area: Features | None = None,
    report: PathLike | None = None,
    feedback: Feedback | None = None,
    execution: Execution = AUTOMATIC,
) -> CrownTraining:
    """`area` marks where every crown was labelled."""
    settings, feedback = settings or CrownTrainingSettings(), feedback or Feedback()
    deadline = time.monotonic() + 60 * settings.minutes - _SECONDS_TO_FINISH
    interruptible(partial(require, "onnxruntime"), feedback.check)
    method = _method(settings, feedback)
    opened = [open_image(image, feedback=feedback, with_unit=False) for image in images]
    rasters = [each.raster for each in opened]
    if not rasters or (len(rasters) > 1 and not all(r.grid.georeferenced for r in rasters)):
        raise InputError(tr("Give one orthophoto, or several that are all georeferenced."))
    origin = {STARTER: os.fspath(STARTER_MODEL), SCRATCH: ""}.get(
        settings.start_from, settings.start_from
    )
    inputs = [*(file for raster in rasters for file in raster.files), crowns.path, origin]
    with staged([output, report], [*inputs, area.path if area else ""]) as staging:
        start = load_crown_model(origin, feedback) if origin else None
        legend, crowns = choose_legend(
            crowns, start.description.legend if start else None, feedback
        )
        weights = starting_weights(start, legend, settings.trees) if start else None
        architecture = Architecture(settings.depth, settings.filters)
        architecture = start.description.own_network()[0] if start else architecture
        size = (start and start.description.pixel_size) or settings.model_pixel_size
        trees = start.description.output_for(settings.trees) if start else settings.trees
        reading = feedback.part(0, 0)
        photos = [
            open_photo(each, reading, execution, size, settings.pixel_size) for each in opened
        ]
        reference = photos[0].histogram(reading, execution)
        if settings.match_histograms:
            photos = [_matched(photo, reference, reading, execution) for photo in photos]
        elif start and start.is_of_starter_kind:
            photos = [photo.in_usual_light(trees, feedback) for photo in photos]
        ground = read_ground(
            photos,
            crowns,
            area,
            legend,
            architecture.finds_centres,
            feedback.part(0, 0.03),
            execution,
        )
        training, validation = hold_out(ground, len(legend), settings.seed)
        description = Description.of_ours(
            legend,
            architecture,
            size,
            reference=reference,
            outputs=(trees,),
            matches_histograms=settings.match_histograms,
            simulated=any(raster.simulated for raster in rasters),
        )
        fitting = feedback.part(0.03, 0.98)
        if weights and method == QUICK:
            outcome = refit(weights, description, training, validation, settings, deadline, fitting)
        else:
            from .procedure import train

            outcome = train(weights, description, training, validation, settings, deadline, fitting)
        write_model(outcome.weights, description, staging.path(output))
        result = CrownTraining(
            description=description,
            legend=legend,
            run=outcome.run,
            search=outcome.search,
            training_tiles=outcome.tiles,
            validation_squares=len(validation),
            export_difference=outcome.export_difference,
            before=outcome.before,
            method=method,
            has_new_classes=not start or bool((start.legend.positions(legend.names) < 0).any()),
        )
        warn_of_losses(result, feedback)
        if report:
            shown = example_tiles(validation)
            stages = {tr("Before"): weights, tr("After"): outcome.weights}
            maps = {
                stage: [p.argmax(0) for p in scene_probabilities(own, description, shown, feedback)]
                for stage, own in stages.items()
                if own
            }
            names = [raster.name for raster in rasters]
            page = training_report(result, shown, maps, names, crowns, settings, feedback)
            page.write(staging.path(report))
        feedback.info(result.finding)
        feedback.progress(1)
    return result


def _method(settings: CrownTrainingSettings, feedback: Feedback) -> str:
    if settings.method == QUICK:
        return QUICK
    try:
        interruptible(partial(require, "torch"), feedback.check)
    except InputError:
        if settings.method != AUTO or settings.start_from == SCRATCH:
            raise
        feedback.info(tr("PyTorch is not available, so the quick method refits the last layer."))
        return QUICK
    return FULL


def _matched(
    photo: Photo, reference: Sequence[Sequence[float]], feedback: Feedback, execution: Execution
) -> Photo:
    return replace(photo, tables=matching_tables(photo.histogram(feedback, execution), reference))
