"""Applying a species model to an image."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..errors import InputError, check_choice
from ..feedback import Feedback
from ..files.outputs import PathLike, staged
from ..imagery.settings import ImageSettings
from ..labels.class_raster import TRAINING_TAG, class_target
from ..labels.legend import UNCLASSIFIED, UNCLASSIFIED_COLOUR
from ..labels.masks import place_mask
from ..raster.blocks import BlockRunner
from ..raster.dataset import open_raster, simulated_tags
from ..raster.date_matching import has_other_dates
from ..raster.extent import Extent, within_extent
from ..raster.writing import RasterTarget, check_geotiff_names, layer_target
from ..running.threads import AUTOMATIC, Execution
from ..translation import tr
from ..vectors.features import Features
from .block_mapper import UNFAMILIAR_NODATA, BlockMapper, MapTargets
from .image_check import in_model_units
from .map_passes import MapPasses
from .map_report import Classification, map_finding, map_report
from .model import SpeciesModel, load_model
from .model_input import model_stack, open_for_model
from .settings import REFINE_CHOICES


def classify(
    image: PathLike,
    model: SpeciesModel | PathLike,
    output: PathLike,
    *,
    refine: str = "auto",
    mask: Features | PathLike | None = None,
    extent: Extent | None = None,
    layers: Sequence[PathLike] = (),
    image_settings: ImageSettings | None = None,
    by_position: bool = False,
    leave_unfamiliar: bool = False,
    confidence: PathLike | None = None,
    probabilities: PathLike | None = None,
    unfamiliar: PathLike | None = None,
    segments: PathLike | None = None,
    report: PathLike | None = None,
    feedback: Feedback | None = None,
    execution: Execution = AUTOMATIC,
) -> Classification:
    """Write the class map, and the other rasters that are given a path.

    `layers` are the extra layers that the model was trained with. With `leave_unfamiliar`, pixels
    unlike any in training get the class `unclassified`.
    """
    feedback = feedback or Feedback()
    check_choice("REFINE", refine, REFINE_CHOICES)
    outputs = [output, confidence, probabilities, unfamiliar, segments]
    check_geotiff_names(*outputs)
    raster, extra = open_raster(image), [open_raster(layer) for layer in layers]
    inputs = [path for each in (raster, *extra) for path in each.files]
    if not isinstance(model, SpeciesModel):
        inputs.append(os.fspath(model))
        model = load_model(model)
    if model.familiarity is None and (unfamiliar or leave_unfamiliar):
        raise InputError(
            tr(
                "This model is from an earlier version of Silvascope, and cannot tell which "
                "pixels are unfamiliar. Train it again, or skip UNFAMILIAR and LEAVE_UNFAMILIAR."
            )
        )
    area = None
    if mask is not None:
        source = mask if isinstance(mask, Features) else open_raster(mask)
        inputs += [source.path] if isinstance(source, Features) else source.files
        area = place_mask(source, within_extent(raster, extent), feedback)

    with staged([*outputs, report], inputs) as staging:
        stated = image_settings or ImageSettings()
        raster, usual_gain = open_for_model(image, stated, model, feedback, execution)
        stack = model_stack(raster, extra, model, by_position, feedback)
        if model.familiarity and has_other_dates(model.used_bands, raster):
            model = replace(model, familiarity=model.familiarity.for_other_dates())
        # The whole image is compared with the training image, as a small part may be untypical.
        stack = in_model_units(
            stack,
            model,
            usual_gain=usual_gain,
            may_remove_offset=stated.offset is None,
            feedback=feedback,
            execution=execution,
        ).within(extent)
        choice = model.choices[refine]
        feedback.info(tr("Smoothing: {method}.", method=choice.refinement.description))

        legend = model.legend
        if leave_unfamiliar:
            legend = legend.with_extra(UNCLASSIFIED, UNCLASSIFIED_COLOUR)
        simulated = model.simulated or raster.simulated
        map_tags = {**simulated_tags(simulated), TRAINING_TAG: " ".join(model.fingerprints)}
        targets = MapTargets(
            classes=class_target(staging.path(output), legend, map_tags),
            confidence=layer_target(staging.optional(confidence), ["confidence"], simulated),
            probabilities=layer_target(
                staging.optional(probabilities), model.legend.names, simulated
            ),
            unfamiliar=_unfamiliar_target(staging.optional(unfamiliar), simulated),
            segments=layer_target(staging.optional(segments), ["segment"], simulated, np.uint32, 0),
        )
        depth = max(len(stack.bands), len(stack.image.bands), len(legend))
        tally = MapPasses(
            mapper=BlockMapper(
                model, choice, legend, targets, leave_unfamiliar, stack.raster.grid.height
            ),
            pixels=stack,
            mask=area,
            runner=BlockRunner.sized(stack.raster.grid, depth, execution),
            staging=staging,
        ).run(feedback)
        if not tally.counts.any():
            raise InputError(
                tr(
                    "No pixel of {raster} in the area to map has data in all the bands that the "
                    "model needs. Check the image, the mask, the area and any extra layers.",
                    raster=raster.name,
                )
            )
        share = tally.unfamiliar / tally.examined if tally.examined else None
        result = Classification(legend, tuple(tally.counts.tolist()), share)
        if report:
            page = map_report(
                result,
                targets.classes.path,
                stack.raster,
                smoothing=choice.refinement.description,
                warnings=feedback.warnings,
                simulated=simulated,
            )
            page.write(staging.path(report))
    (feedback.warn if result.is_doubtful else feedback.info)(map_finding(result))
    return result


def _unfamiliar_target(path: str | None, simulated: bool) -> RasterTarget | None:
    target = layer_target(path, ["unfamiliar"], simulated, np.uint8, UNFAMILIAR_NODATA)
    names = {0: ("familiar", (240, 240, 240)), 1: ("unfamiliar", (204, 51, 153))}
    return replace(target, categories=names) if target else None
