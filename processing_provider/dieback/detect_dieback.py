"""silvascope:detectdieback"""

from __future__ import annotations

from typing import Any

from ...algorithms.dieback.settings import DIEBACK_LEGEND, DiebackSettings
from ...algorithms.feedback import Feedback
from .. import parameters as p
from .. import styles
from ..arguments import Arguments
from ..base import Algorithm, Declarations
from ..image_parameters import band_order, image_parameters, scene_parameters, scene_sources
from ..text import tr
from ..vector_styles import by_share
from .shared import min_area, patch_style, reading


class DetectDieback(Algorithm):
    ID = "detectdieback"
    GROUP = "dieback"

    def displayName(self) -> str:
        return tr("Find dying and felled forest")

    def tags(self) -> list[str]:
        words = tr(
            "dieback,bark beetle,clear-cut,felling,change,monitoring,time series,sentinel-2,landsat"
        )
        return words.split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Learns each pixel's usual year from the scenes before the start date, and then finds "
            "where the forest has turned brown or was felled. It needs Sentinel-2, Landsat or HLS "
            "scenes with green, red, near infrared and shortwave infrared, and about two years of "
            "them before the start date. It gives no early warning: trees that are attacked but "
            "still green count as healthy. Save the state, and the next run reads only the new "
            "scenes."
        )

    def declare(self) -> Declarations:
        yield from scene_parameters(
            tr(
                "Subfolders and ZIPs are searched too. You can also type the path of a file that "
                "holds a whole series, such as a netCDF file."
            )
        )
        yield p.date(
            "START",
            tr("Start date"),
            tr(
                "Earlier scenes are the history of the healthy forest, and later ones are "
                "watched. Leave it empty only with the state of an earlier run."
            ),
        )
        yield p.date("END", tr("Last date"), tr("Later scenes are left out."))
        yield p.mask(
            tr(
                "The forest to watch, as polygons or as a raster in which 0 is left out. Without "
                "a mask, all that looks like closed forest in the history is watched."
            )
        )
        yield p.features(
            "STANDS", tr("Stands"), tr("The summary gives the areas of each stand."), optional=True
        )
        yield p.name_field("STANDS")
        yield p.extent(tr("Only this part is watched. Empty means all that the scenes cover."))
        kinds = tr("States of Silvascope (*.ssstate)")
        yield p.file(
            "PREVIOUS",
            tr("State of an earlier run"),
            tr("The run goes on from there, and needs only the scenes that have come since."),
            kinds,
            optional=True,
        )
        yield from p.advanced(
            min_area(),
            p.number(
                "RESOLUTION",
                tr("Pixel size (m)"),
                tr("Leave it empty for the pixel size of the finest band."),
            ),
            *image_parameters(),
            band_order(),
            p.scheduler(),
        )
        yield p.raster_output(
            "OUTPUT", tr("Dieback map"), tr("Healthy, suspected, dying and felled forest.")
        )
        yield p.raster_output(
            "DATES",
            tr("First dates"),
            tr(
                "As YYYYMMDD, and 0 for none: the first date of the change, the date on which "
                "felling was certain, and the last clear date."
            ),
            optional=True,
        )
        yield p.vector_output(
            "PATCHES",
            tr("Patches"),
            tr("Dying and felled patches with their hectares and first dates, the largest first."),
            optional=True,
            by_default=True,
        )
        yield p.vector_output(
            "SUMMARY",
            tr("Summary by stand"),
            tr("The hectares of each class in each stand, with the most urgent stand first."),
            optional=True,
            by_default=True,
        )
        yield p.file_output(
            "STATE",
            tr("State for the next run"),
            tr("Save it in a permanent folder. It may replace the state of the earlier run."),
            kinds,
            optional=True,
        )
        yield p.report(tr("The hectares lost, and the largest patches before and after."))
        yield p.score("LOST_AREA", tr("Dying and felled forest (ha)"))

    def execute(self, arguments: Arguments, feedback: Feedback) -> dict[str, Any]:
        from ...algorithms.dieback.detection import detect_dieback

        sources, stands = scene_sources(arguments), arguments.optional_features("STANDS")
        settings = DiebackSettings(
            start=arguments.date("START"),
            end=arguments.date("END"),
            extent=arguments.extent("EXTENT"),
            resolution=arguments.optional_number("RESOLUTION"),
            min_area=arguments.number("MIN_AREA"),
            name_field=arguments.field("NAME_FIELD"),
            image=reading(arguments),
        )
        result = detect_dieback(
            sources,
            arguments.layer_output("OUTPUT", styles.classes),
            settings,
            mask=arguments.features_or_raster("MASK"),
            stands=stands,
            previous=arguments.file("PREVIOUS"),
            dates=arguments.layer_output("DATES", styles.first_dates),
            patches=arguments.vector_output("PATCHES", patch_style(DIEBACK_LEGEND)),
            summary=arguments.vector_output("SUMMARY", by_share("lost_share")),
            state=arguments.output("STATE"),
            report=arguments.output("REPORT"),
            feedback=feedback,
            execution=arguments.execution(),
        )
        return {"LOST_AREA": result.lost}
