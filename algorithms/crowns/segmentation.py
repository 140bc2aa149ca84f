"""Segmenting an orthophoto: classes, probabilities, trees and their summary."""

from __future__ import annotations

import math
import os
from dataclasses import replace

from ..errors import InputError
from ..feedback import Feedback
from ..files.outputs import PathLike, staged
from ..imagery.image import open_image
from ..labels.class_raster import class_target
from ..raster.dataset import open_raster, simulated_tags
from ..raster.extent import Extent
from ..raster.pixels import Pixels
from ..raster.regridding import Regridded
from ..raster.writing import check_geotiff_names, layer_target
from ..running.threads import AUTOMATIC, Execution
from ..translation import tr
from ..vectors.burning import GridLabels, place_labels
from ..vectors.features import Features
from ..vectors.writing import check_vector_names
from .heights import NoTrees, open_heights
from .histograms import matching_tables
from .light import warn_if_unfamiliar
from .onnx.loading import load_crown_model
from .onnx.model import CrownModel
from .passes import Passes
from .photo import Photo, open_photo
from .reporting import Segmentation, segmentation_report
from .settings import STARTER_MODEL, SegmentSettings
from .summary import write_summary
from .trees import TreeFinder

# Crowns are traced on pixels of about this size, in metres, or on the model's if those are larger.
_TRACING_SIZE = 0.1


def segment_crowns(
    image: PathLike,
    output: PathLike,
    settings: SegmentSettings | None = None,
    *,
    model: PathLike | None = None,
    stands: Features | None = None,
    heights: PathLike | None = None,
    extent: Extent | None = None,
    probabilities: PathLike | None = None,
    crowns: PathLike | None = None,
    summary: PathLike | None = None,
    report: PathLike | None = None,
    feedback: Feedback | None = None,
    execution: Execution = AUTOMATIC,
) -> Segmentation:
    """Without `model`, the starter model is used. Trees are found only if an output needs them.

    `heights` is a raster of canopy heights in metres.
    """
    settings, feedback = settings or SegmentSettings(), feedback or Feedback()
    check_geotiff_names(output, probabilities)
    check_vector_names(crowns, summary)
    whole = open_image(image, feedback=feedback, with_unit=False)
    path = os.fspath(model or STARTER_MODEL)
    raster = whole.within(extent).raster
    height_raster = open_raster(heights) if heights else None
    inputs = [*raster.files, path, stands.path if stands else ""]
    inputs += height_raster.files if height_raster else ()
    with staged([output, probabilities, crowns, summary, report], inputs) as staging:
        network = load_crown_model(path, feedback, settings)
        # The margin and the light are judged on the whole photo, so that a part gives the same.
        photo = open_photo(
            whole,
            feedback.part(0, 0.02),
            execution,
            model_size=network.description.pixel_size,
            pixel_size=settings.pixel_size,
            count=network.bands,
            bands=settings.bands,
        )
        is_unfamiliar = network.description.starter and warn_if_unfamiliar(
            photo.colours, raster.name, feedback
        )
        photo = _relit(photo, network, settings, feedback.part(0.02, 0.05), execution)
        photo = photo.cut_to(raster)
        titles = stands.titles(settings.name_field) if stands else []
        canopy = no_trees = None
        if height_raster:
            canopy = open_heights(height_raster, raster.grid, feedback.part(0.05, 0.05), execution)
            no_trees = NoTrees(canopy, photo.grid, _metres(photo), settings.least_height)
        placed = place_labels(stands.of_one_class(), raster, feedback) if stands else None
        simulated = raster.simulated or network.description.simulated
        targets = [
            class_target(staging.path(output), network.map_legend, simulated_tags(simulated)),
            layer_target(staging.optional(probabilities), network.legend.names, simulated),
        ]
        wants_trees = bool(crowns or summary or report)
        passes = Passes(network, photo, no_trees, staging.scratch("probabilities.tif"), execution)
        counts = passes.run(targets, wants_trees, feedback.part(0.05, 0.7 if wants_trees else 1))
        if not counts.any():
            raise InputError(
                tr(
                    "{raster} has no data. Check its nodata value and alpha band.",
                    raster=raster.name,
                )
            )
        result = Segmentation(network, photo, counts, simulated, is_unfamiliar=is_unfamiliar)
        if not wants_trees:
            return result

        finder = _tree_finder(passes, settings, placed, canopy, feedback)
        trees = finder.run(staging.optional(crowns), feedback.part(0.7, 0.98), execution)
        result = replace(result, trees=trees, tree_grid=finder.grid)
        if summary:
            write_summary(staging.path(summary), trees, network.scoring, stands, finder.grid)
        if report:
            page = segmentation_report(
                result,
                class_map=staging.path(output),
                stands=stands,
                titles=titles,
                heights=height_raster,
                settings=settings,
                feedback=feedback.part(0.98, 1),
            )
            page.write(staging.path(report))
        feedback.progress(1)
        feedback.info(result.finding)
    return result


def _relit(
    photo: Photo,
    model: CrownModel,
    settings: SegmentSettings,
    feedback: Feedback,
    execution: Execution,
) -> Photo:
    description = model.description
    choice = settings.match_histograms
    matches = choice == "yes" or (choice == "auto" and description.matches_histograms)
    if choice == "auto" and not matches and model.is_of_starter_kind:
        photo = photo.in_usual_light(description.output_for(settings.trees), feedback)
    if not matches:
        return photo
    if len(description.reference) != model.bands:
        raise InputError(
            tr(
                "{model} stores no reference histogram. Set MATCH_HISTOGRAMS to no.",
                model=model.name,
            )
        )
    tables = matching_tables(photo.histogram(feedback, execution), description.reference)
    return replace(photo, tables=tables)


def _tree_finder(
    passes: Passes,
    settings: SegmentSettings,
    stands: GridLabels | None,
    canopy: Pixels | None,
    feedback: Feedback,
) -> TreeFinder:
    photo, size = passes.photo, _metres(passes.photo)
    if photo.metres is None:
        feedback.warn(
            tr("The pixel size is unknown, so crown sizes assume 10 cm. Give PIXEL_SIZE.")
        )
    step = max(1, int(_TRACING_SIZE / size + 1e-6))
    across, down = (side * step for side in photo.scale)
    least_area = (passes.model.description.least_side * size) ** 2
    if least_area > settings.least_area:
        feedback.info(
            tr(
                "The model's metadata leaves out crowns under {least_area:.3g} m².",
                least_area=least_area,
            )
        )
    return TreeFinder(
        model=passes.model,
        source=passes.stored(step),
        grid=photo.raster.grid.as_drawn().scaled(across, down),
        pixel_area=(size * step) ** 2,
        least_area=max(least_area, settings.least_area),
        stands=stands.scaled(across, down).layers() if stands else (),
        heights=canopy and Regridded(canopy, photo.raster.grid.scaled(across, down), "near"),
        least_height=settings.least_height,
    )


def _metres(photo: Photo) -> float:
    """The side of a pixel as the model sees it."""
    return math.sqrt(math.prod(photo.metres)) if photo.metres else _TRACING_SIZE
