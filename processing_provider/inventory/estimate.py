"""silvascope:estimate"""

from __future__ import annotations

from typing import Any

from ...algorithms.feedback import Feedback
from .. import parameters as p
from .. import styles, vector_styles
from ..arguments import Arguments
from ..base import Algorithm, Declarations
from ..image_parameters import image_parameters, image_settings
from ..text import tr


class Estimate(Algorithm):
    ID = "estimate"
    GROUP = "inventory"

    def displayName(self) -> str:
        return tr("Estimate shares and numbers")

    def tags(self) -> list[str]:
        return tr(
            "mixed stands,species shares,volume,height,biomass,chlorophyll,map,predict"
        ).split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Makes a map of each species share and each number of a model from Train estimator, "
            "and a map of the leading species. With stands, it gives each one its estimates and "
            "their 90% intervals. It also maps a trait, with a model from Learn a trait."
        )

    def declare(self) -> Declarations:
        yield p.raster(
            "INPUT", tr("Image"), tr("It needs the bands that the model was trained on.")
        )
        yield p.file(
            "MODEL",
            tr("Model"),
            tr("A file from Train estimator, or from Learn a trait."),
            tr("Silvascope estimators and trait models (*.ssestimator *.sstrait)"),
        )
        yield p.features(
            "STANDS", tr("Stands"), tr("Each gets the mean of its pixels."), optional=True
        )
        yield p.mask(
            tr(
                "Only pixels inside these polygons are mapped. In a raster mask, pixels with the "
                "value 0 are left out."
            )
        )
        yield p.extent(tr("Only this part is mapped. Empty means the whole image."))
        yield from p.advanced(
            p.rasters(
                "LAYERS",
                tr("Extra layers"),
                tr("Only for a model that was trained with extra layers: the same kinds of layer."),
                optional=True,
            ),
            p.by_position(),
            *image_parameters(),
            p.scheduler(),
        )
        yield p.raster_output(
            "OUTPUT",
            tr("Estimates"),
            tr("A band for each share, from 0 to 1, and for each number."),
        )
        classes = p.raster_output(
            "CLASSES",
            tr("Leading species"),
            tr("The species with the largest share."),
            optional=True,
        )
        classes.setCreateByDefault(True)
        yield classes
        yield p.vector_output(
            "ESTIMATES",
            tr("Estimates by stand"),
            tr("The stands with NAME_est, and the 90% interval from NAME_low to NAME_high."),
            optional=True,
            by_default=True,
        )
        yield p.raster_output(
            "UNFAMILIAR",
            tr("Unfamiliar pixels"),
            tr("The pixels that are unlike all that the model learnt from, such as water."),
            optional=True,
        )
        yield p.report(tr("The maps, and how far their values can be trusted."))

    def execute(self, arguments: Arguments, feedback: Feedback) -> dict[str, Any]:
        from ...algorithms.estimation.mapping import estimate

        estimate(
            arguments.raster("INPUT"),
            arguments.file("MODEL"),
            arguments.layer_output("OUTPUT", styles.largest_amount),
            stands=arguments.optional_features("STANDS"),
            mask=arguments.features_or_raster("MASK"),
            extent=arguments.extent("EXTENT"),
            layers=arguments.rasters("LAYERS"),
            image_settings=image_settings(arguments),
            by_position=arguments.flag("BY_POSITION"),
            classes=arguments.layer_output("CLASSES", styles.classes),
            estimates=arguments.vector_output("ESTIMATES", vector_styles.outlines),
            unfamiliar=arguments.layer_output("UNFAMILIAR", styles.unfamiliar),
            report=arguments.output("REPORT"),
            feedback=feedback,
            execution=arguments.execution(),
        )
        return {}
