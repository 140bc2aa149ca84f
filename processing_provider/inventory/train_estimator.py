"""silvascope:trainestimator"""

from __future__ import annotations

from typing import Any

from ...algorithms.feedback import Feedback
from .. import parameters as p
from ..arguments import Arguments
from ..base import Algorithm, Declarations
from ..image_parameters import image_settings
from ..text import tr
from . import estimator_parameters as shared


class TrainEstimator(Algorithm):
    ID = "trainestimator"
    GROUP = "inventory"

    def displayName(self) -> str:
        return tr("Train estimator")

    def tags(self) -> list[str]:
        return tr("mixed stands,species shares,volume,height,biomass,field plots,regression").split(
            ","
        )

    def shortHelpString(self) -> str:
        return tr(
            "Learns species shares, and numbers such as volume or height, from all stands of an "
            "inventory or from field plots. Choose a composition field, share fields or number "
            "fields. The report gives the errors in stands that the model did not learn from, "
            "beside the errors with no image. Estimate shares and numbers makes the maps."
        )

    def declare(self) -> Declarations:
        yield from shared.learning_parameters("TRAINING")
        yield p.file_output(
            "MODEL",
            tr("Estimator"),
            tr("For Estimate shares and numbers."),
            shared.estimator_files(),
        )
        yield p.report(tr("The errors for each species and number, with the image and without it."))
        yield from shared.scores()

    def execute(self, arguments: Arguments, feedback: Feedback) -> dict[str, Any]:
        from ...algorithms.estimation.training import train_estimator

        stands, settings = shared.stands_and_settings(arguments, "TRAINING")
        fit = train_estimator(
            arguments.raster("INPUT"),
            stands,
            arguments.output("MODEL"),
            settings,
            layers=arguments.rasters("LAYERS"),
            image_settings=image_settings(arguments),
            report=arguments.output("REPORT"),
            feedback=feedback,
        )
        return shared.score_values(fit.model.quantities)
