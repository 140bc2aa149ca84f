"""silvascope:assessaccuracy"""

from __future__ import annotations

import math
from typing import Any

from ...algorithms.accuracy.design import LABEL, is_drawn_sample
from ...algorithms.errors import InputError
from ...algorithms.feedback import Feedback
from ...algorithms.raster.dataset import RasterLayer
from ...algorithms.vectors.features import Features
from .. import parameters as p
from ..arguments import Arguments
from ..base import Algorithm, Declarations
from ..text import tr


class AssessAccuracy(Algorithm):
    ID = "assessaccuracy"
    GROUP = "accuracy"

    def displayName(self) -> str:
        return tr("Assess accuracy")

    def tags(self) -> list[str]:
        return tr("confusion matrix,kappa,f1,iou,area,olofsson,validation").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Compares any class map with reference polygons, points or a raster. Classes are "
            "matched by name, in upper or lower case. Use a reference that was not used in "
            "training."
        )

    def declare(self) -> Declarations:
        yield p.raster("INPUT", tr("Class map"), tr("A raster of classes, from any program."))
        yield p.features(
            "REFERENCE", tr("Reference features"), tr("Polygons or points of known class."), True
        )
        yield p.class_field("REFERENCE", optional=True)
        yield p.raster(
            "REFERENCE_RASTER",
            tr("Or a reference raster"),
            tr("A class map that you trust. Its pixel size and CRS may differ."),
            True,
        )
        yield p.flag(
            "AREA_ADJUSTED",
            tr("Reference is a probability sample"),
            tr(
                "Adds area-adjusted accuracy and areas with 95% intervals. The points must have "
                "been drawn at random, over the whole map or within each mapped class. The points "
                "of Draw sample points are recognised without this."
            ),
        )
        yield p.extent(tr("Only this part of the map is assessed. Empty means the whole map."))
        yield from p.advanced(p.zero_rule())
        yield p.report(tr("The confusion matrix, scores for each class, and areas."))
        yield p.file_output(
            "MATRIX",
            tr("Confusion matrix"),
            tr("Pixel counts, with reference classes as rows."),
            tr("CSV files (*.csv)"),
            optional=True,
        )
        yield p.score("OVERALL_ACCURACY", tr("Overall accuracy"))
        yield p.score("KAPPA", tr("Kappa"))
        yield p.score("MACRO_F1", tr("Macro F1"))
        yield p.score("MEAN_IOU", tr("Mean IoU"))
        yield p.score("ADJUSTED_ACCURACY", tr("Area-adjusted overall accuracy"))

    def execute(self, arguments: Arguments, feedback: Feedback) -> dict[str, Any]:
        from ...algorithms.accuracy.assessment import assess_accuracy

        result = assess_accuracy(
            arguments.raster("INPUT"),
            _reference(arguments),
            report=arguments.output("REPORT"),
            matrix=arguments.output("MATRIX"),
            area_adjusted=arguments.flag("AREA_ADJUSTED"),
            extent=arguments.extent("EXTENT"),
            zero=arguments.choice("ZERO"),
            feedback=feedback,
        )
        matrix, estimates = result.matrix, result.estimates
        return {
            "OVERALL_ACCURACY": matrix.overall_accuracy,
            "KAPPA": None if math.isnan(matrix.kappa) else matrix.kappa,
            "MACRO_F1": matrix.macro_f1,
            "MEAN_IOU": matrix.mean_iou,
            "ADJUSTED_ACCURACY": float(estimates.overall_accuracy.value) if estimates else None,
        }


def _reference(arguments: Arguments) -> Features | RasterLayer:
    if arguments.is_set("REFERENCE") == arguments.is_set("REFERENCE_RASTER"):
        raise InputError(tr("Give one reference: either REFERENCE or REFERENCE_RASTER."))
    if arguments.is_set("REFERENCE_RASTER"):
        return arguments.raster("REFERENCE_RASTER")
    field = arguments.text("CLASS_FIELD")
    if not field and is_drawn_sample(arguments.features("REFERENCE").columns):
        field = LABEL
    if not field:
        raise InputError(tr("Choose the field of REFERENCE that holds the class (CLASS_FIELD)."))
    return arguments.features("REFERENCE", field)
