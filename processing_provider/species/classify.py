"""silvascope:classify"""

from __future__ import annotations

from typing import Any

from ...algorithms.feedback import Feedback
from ...algorithms.species.settings import REFINE_CHOICES
from .. import parameters as p
from .. import styles
from ..arguments import Arguments
from ..base import Algorithm, Declarations
from ..image_parameters import image_parameters, image_settings
from ..text import tr
from .train_classifier import model_files


class Classify(Algorithm):
    ID = "classify"
    GROUP = "species"

    def displayName(self) -> str:
        return tr("Classify")

    def tags(self) -> list[str]:
        return tr("svm,predict,species map,segments,majority filter").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Maps an image of any size with a model from Train classifier. The image may be from "
            "another year. Pixels that are unlike all training pixels, such as roads in a model "
            "of tree species, are called unfamiliar. The log gives their share, and you can map "
            "them or leave them unclassified."
        )

    def declare(self) -> Declarations:
        yield p.raster(
            "INPUT",
            tr("Image"),
            tr("It needs the bands that the model was trained on, in any order."),
        )
        yield p.file(
            "MODEL", tr("Model"), tr("A file that Train classifier has saved."), model_files()
        )
        yield p.choice(
            "REFINE",
            tr("Smoothing of the map"),
            tr(
                "Automatic takes the way that training found best. Choose no smoothing where "
                "single trees or narrow strips matter."
            ),
            REFINE_CHOICES,
            labels={
                "auto": tr("Automatic"),
                "none": tr("No smoothing"),
                "window": tr("In a window"),
                "segments": tr("By segments"),
                "paper": tr("As published (Denisova et al.)"),
            },
        )
        yield p.mask(
            tr(
                "Only pixels inside these polygons are mapped. In a raster mask, pixels with the "
                "value 0 are left out."
            ),
        )
        yield p.extent(tr("Only this part is mapped. Empty means the whole image."))
        yield p.rasters(
            "LAYERS",
            tr("Extra layers"),
            tr("Only for a model that was trained with extra layers: the same kinds of layer."),
            optional=True,
        )
        yield p.flag(
            "LEAVE_UNFAMILIAR",
            tr("Leave unfamiliar pixels unclassified"),
            tr("Pixels that are unlike all training pixels get the class unclassified."),
        )
        yield from p.advanced(
            p.by_position(),
            *image_parameters(),
            p.scheduler(),
        )
        yield p.raster_output("OUTPUT", tr("Classes"), tr("The map, with its legend."))
        yield p.raster_output(
            "CONFIDENCE",
            tr("Confidence"),
            tr(
                "From 0 to 1: how often held-out pixels with such scores were right. It is 0 for "
                "unfamiliar pixels."
            ),
            optional=True,
        )
        yield p.raster_output(
            "PROBABILITIES",
            tr("Probabilities"),
            tr("A band for each class, from 0 to 1. Together they add up to 1."),
            optional=True,
        )
        yield p.raster_output(
            "UNFAMILIAR",
            tr("Unfamiliar ground"),
            tr("1 where a pixel is unlike all training pixels, and 0 elsewhere."),
            optional=True,
        )
        yield p.raster_output(
            "SEGMENTS",
            tr("Segments"),
            tr("A number for each patch of similar pixels."),
            optional=True,
        )
        yield p.report(tr("The map beside the image, and the area of each class."))

    def execute(self, arguments: Arguments, feedback: Feedback) -> dict[str, Any]:
        from ...algorithms.species.mapping import classify

        classify(
            arguments.raster("INPUT"),
            arguments.file("MODEL"),
            arguments.layer_output("OUTPUT", styles.classes),
            refine=arguments.choice("REFINE"),
            mask=arguments.features_or_raster("MASK"),
            extent=arguments.extent("EXTENT"),
            layers=arguments.rasters("LAYERS"),
            image_settings=image_settings(arguments),
            leave_unfamiliar=arguments.flag("LEAVE_UNFAMILIAR"),
            by_position=arguments.flag("BY_POSITION"),
            confidence=arguments.layer_output("CONFIDENCE", styles.share),
            probabilities=arguments.layer_output("PROBABILITIES", styles.share),
            unfamiliar=arguments.layer_output("UNFAMILIAR", styles.unfamiliar),
            segments=arguments.layer_output("SEGMENTS", styles.ids),
            report=arguments.output("REPORT"),
            feedback=feedback,
            execution=arguments.execution(),
        )
        return {}
