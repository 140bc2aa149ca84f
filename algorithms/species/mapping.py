"""Applying a species model to an image, and reporting on the map."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError, check_choice
from ..feedback import Feedback
from ..files.outputs import PathLike, staged
from ..imagery.settings import ImageSettings
from ..labels.class_raster import TRAINING_TAG, class_target
from ..labels.legend import UNCLASSIFIED, UNCLASSIFIED_COLOUR, Legend
from ..labels.masks import place_mask
from ..learning.familiarity import MUCH_UNFAMILIAR, unfamiliar_target
from ..learning.model_input import in_model_units, model_stack, open_for_model
from ..raster.area import row_areas
from ..raster.blocks import BlockRunner
from ..raster.dataset import Raster, open_raster, simulated_tags
from ..raster.extent import Extent, within_extent
from ..raster.writing import check_geotiff_names, layer_target
from ..report.page import DOUBTFUL, PLAIN, Report, Section
from ..running.threads import AUTOMATIC, Execution
from ..translation import tr
from ..validation.ground import GROUND_TAG
from ..vectors.features import Features
from .map_passes import BlockMapper, MapPasses, MapTargets
from .median import median_3x3
from .model import SpeciesModel, load_model
from .settings import REFINE_CHOICES


@dataclass(frozen=True)
class Classification:
    """`unfamiliar_share` is None for a model of format version 1, which cannot tell."""

    legend: Legend
    pixel_counts: tuple[int, ...]
    unfamiliar_share: float | None = None

    @property
    def is_doubtful(self) -> bool:
        return (self.unfamiliar_share or 0) > MUCH_UNFAMILIAR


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

    `refine` is one of REFINE_CHOICES. Only the pixels in `mask` and `extent` are mapped. `layers`
    are the extra layers that the model was trained with. Bands are found by wavelength, name and
    time of year, unless `by_position`. With `leave_unfamiliar`, pixels unlike any in training get
    the class `unclassified`. `confidence` and `probabilities` run from 0 to 1.

    Returns each class's number of pixels. Raises InputError if the image does not suit the model.
    """
    feedback = feedback or Feedback()
    check_choice("REFINE", refine, REFINE_CHOICES)
    outputs = [output, confidence, probabilities, unfamiliar, segments]
    check_geotiff_names(*outputs)
    extra = [open_raster(layer) for layer in layers]
    inputs = [path for layer in extra for path in layer.files]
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
    opened = open_for_model(
        image, image_settings or ImageSettings(), model.inputs, feedback, execution
    )
    raster, area = opened.raster, None
    if mask is not None:
        source = mask if isinstance(mask, Features) else open_raster(mask)
        inputs += [source.path] if isinstance(source, Features) else source.files
        area = place_mask(source, within_extent(raster, extent), feedback)

    with staged([*outputs, report], [*opened.files, *inputs]) as staging:
        trained = model.inputs.for_image(raster)
        model = replace(model, familiarity=trained.familiarity)
        stack = model_stack(opened, extra, trained, by_position, feedback)
        prepare = median_3x3 if model.classifier.recipe.median else None
        # The whole image is compared with the training image, as a small part may be untypical.
        stated = opened.reading.settings
        stack = in_model_units(stack, trained, stated, feedback, execution, prepare).within(extent)
        choice = model.choices[refine]
        feedback.info(tr("Smoothing: {method}.", method=choice.refinement.description))

        legend = model.legend
        if leave_unfamiliar:
            legend = legend.with_extra(UNCLASSIFIED, UNCLASSIFIED_COLOUR)
        simulated = model.simulated or raster.simulated
        seen = {GROUND_TAG: model.ground, TRAINING_TAG: " ".join(model.fingerprints)}
        map_tags = {
            **simulated_tags(simulated),
            **{tag: text for tag, text in seen.items() if text},
        }
        targets = MapTargets(
            classes=class_target(staging.path(output), legend, map_tags),
            confidence=layer_target(staging.optional(confidence), ["confidence"], simulated),
            probabilities=layer_target(
                staging.optional(probabilities), model.legend.names, simulated
            ),
            unfamiliar=unfamiliar_target(staging.optional(unfamiliar), simulated),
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


def map_finding(result: Classification) -> str:
    counts = np.array(result.pixel_counts, np.int64)
    largest = tr(
        "The largest class is {name}, with {share:.0%} of the mapped pixels.",
        name=result.legend.names[int(counts.argmax())],
        share=counts.max() / counts.sum(),
    )
    if result.unfamiliar_share is None:
        return largest
    if result.is_doubtful:
        doubt = tr(
            "{share:.1%} of the mapped pixels are unfamiliar: they are unlike all training "
            "pixels, so their class is a guess. The output UNFAMILIAR shows them. Add training "
            "polygons there, give a mask, or leave them unclassified (LEAVE_UNFAMILIAR).",
            share=result.unfamiliar_share,
        )
    else:
        doubt = tr(
            "{share:.1%} of the mapped pixels are unfamiliar: they are unlike all training pixels.",
            share=result.unfamiliar_share,
        )
    return f"{largest} {doubt}"


def map_report(
    result: Classification,
    classes: str,
    image: Raster,
    *,
    smoothing: str,
    warnings: Sequence[str],
    simulated: bool,
) -> Report:
    """`classes` is the path of the map."""
    # matplotlib takes longer to load than a small map does to make.
    from ..accuracy.reporting import area_section
    from ..report.maps import map_picture

    pixel_areas, unit = row_areas(image.grid)
    areas = np.array(result.pixel_counts) * pixel_areas.mean()
    picture = map_picture(classes, image).explained(
        tr(
            "Compare the map with the image. Roads, clearings and water get one of the trained "
            "classes too, unless you leave unfamiliar pixels unclassified."
        )
    )
    advice = tr(
        "These areas count mapped pixels, and so include the map's mistakes. For areas with a "
        "margin of error, draw sample points on the map, label them, and assess its accuracy."
    )
    by_class = area_section(result.legend.names, areas, result.legend.colours, unit)
    return Report(
        title=tr("Classified map"),
        finding=map_finding(result),
        sections=[
            Section(tr("Map"), [picture]),
            Section(by_class.title, [*by_class.content, advice]),
        ],
        inputs=[(tr("Image"), image.name), (tr("Smoothing"), smoothing)],
        warnings=warnings,
        simulated=simulated,
        tone=DOUBTFUL if result.is_doubtful else PLAIN,
    )
