"""silvascope:comparedates"""

from __future__ import annotations

from typing import Any

from ...algorithms.dieback.settings import LOSS_LEGEND
from ...algorithms.feedback import Feedback
from .. import parameters as p
from .. import styles
from ..arguments import Arguments
from ..base import Algorithm, Declarations
from ..image_parameters import band_order, image_parameters
from ..text import tr
from .shared import min_area, patch_style, reading


class CompareDates(Algorithm):
    ID = "comparedates"
    GROUP = "dieback"

    def displayName(self) -> str:
        return tr("Compare two dates")

    def tags(self) -> list[str]:
        return tr("storm,windthrow,clear-cut,felling,change,before and after,loss").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Finds the forest that was lost between two images, as after a storm. Both need "
            "green, red, near infrared and shortwave infrared, and should be from the same time "
            "of year. It cannot tell dying trees from felling, and gives no early warning. With "
            "a series of scenes, Find dying and felled forest is more certain."
        )

    def declare(self) -> Declarations:
        help_text = tr(
            "A multiband image of one date. A script may also give the folder or ZIP of a scene."
        )
        yield p.raster_or_scenes("BEFORE", tr("Image before"), help_text, optional=False)
        yield p.raster_or_scenes("AFTER", tr("Image after"), help_text, optional=False)
        yield p.mask(
            tr(
                "Only the forest inside these polygons is compared. In a raster mask, pixels with "
                "the value 0 are left out."
            )
        )
        yield p.extent(tr("Only this part is mapped. Empty means the whole image."))
        yield from p.advanced(min_area(), *image_parameters(), band_order())
        yield p.raster_output(
            "OUTPUT",
            tr("Loss map"),
            tr("Unchanged and lost forest. Other ground, and ground under cloud, has no data."),
        )
        yield p.vector_output(
            "PATCHES",
            tr("Patches"),
            tr("The lost patches with their hectares, the largest first."),
            optional=True,
            by_default=True,
        )
        yield p.report(tr("The hectares lost, and the largest patches before and after."))
        yield p.score("LOST_AREA", tr("Lost forest (ha)"))

    def execute(self, arguments: Arguments, feedback: Feedback) -> dict[str, Any]:
        from ...algorithms.dieback.comparison import compare_dates

        result = compare_dates(
            arguments.raster_or_scenes("BEFORE"),
            arguments.raster_or_scenes("AFTER"),
            arguments.layer_output("OUTPUT", styles.classes),
            mask=arguments.features_or_raster("MASK"),
            extent=arguments.extent("EXTENT"),
            image_settings=reading(arguments),
            min_area=arguments.number("MIN_AREA"),
            patches=arguments.vector_output("PATCHES", patch_style(LOSS_LEGEND)),
            report=arguments.output("REPORT"),
            feedback=feedback,
        )
        return {"LOST_AREA": result.areas["loss"]}
