"""silvascope:rankbands"""

from __future__ import annotations

from typing import Any

from ...algorithms.feedback import Feedback
from ...algorithms.species.settings import CRITERIA
from .. import parameters as p
from ..arguments import Arguments
from ..base import Algorithm, Declarations
from ..image_parameters import image_parameters, image_settings
from ..text import tr


class RankBands(Algorithm):
    ID = "rankbands"
    GROUP = "species"

    def displayName(self) -> str:
        return tr("Rank dates and bands")

    def tags(self) -> list[str]:
        return tr("feature selection,importance,season,forward selection").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Tells which dates and bands are the most useful for your classes, and so worth "
            "downloading. It adds the bands of a composite one by one, and each time takes the "
            "one that helps most on test polygons."
        )

    def declare(self) -> Declarations:
        yield p.raster(
            "INPUT",
            tr("Image"),
            tr("A seasonal composite, or any other raster with several bands."),
        )
        yield p.features(
            "TRAINING",
            tr("Training polygons or points"),
            tr("Places where you know the class, such as pure stands."),
        )
        yield p.class_field("TRAINING")
        yield p.group_field("TRAINING")
        yield p.integer(
            "COUNT", tr("Number of bands to choose"), tr("A band counts once for each date."), 60, 1
        )
        yield from p.advanced(
            p.choice(
                "CRITERION",
                tr("Method"),
                tr("The published method uses an SVM, and is far slower."),
                CRITERIA,
                labels={
                    "discriminant": tr("Linear discriminant"),
                    "svm": tr("As published (Denisova et al.)"),
                },
            ),
            p.integer(
                "SAMPLES",
                tr("Maximum pixels per class"),
                tr("From a class with more pixels, a random sample of this size is taken."),
                1000,
                2,
            ),
            *image_parameters(),
            p.seed(),
        )
        yield p.table_output(
            "OUTPUT", tr("Ranking"), tr("A table of the chosen bands, with the best first.")
        )
        yield p.report(tr("The rank of each date and band, and the accuracy of each season."))

    def execute(self, arguments: Arguments, feedback: Feedback) -> dict[str, Any]:
        from ...algorithms.species.ranking import rank_bands

        rank_bands(
            arguments.raster("INPUT"),
            arguments.features("TRAINING", arguments.text("CLASS_FIELD")),
            arguments.vector_output("OUTPUT"),
            count=arguments.integer("COUNT"),
            criterion=arguments.choice("CRITERION"),
            samples_per_class=arguments.integer("SAMPLES"),
            seed=arguments.integer("SEED"),
            group_field=arguments.text("GROUP_FIELD"),
            image_settings=image_settings(arguments),
            report=arguments.output("REPORT"),
            feedback=feedback,
        )
        return {}
