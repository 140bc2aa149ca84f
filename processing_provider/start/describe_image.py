"""silvascope:describeimage"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qgis.core import QgsProcessingParameterCrs

from ...algorithms.errors import InputError
from ...algorithms.feedback import Feedback
from ...algorithms.imagery.settings import parse_band_names
from .. import parameters as p
from ..arguments import Arguments
from ..base import Algorithm, Declarations
from ..image_parameters import image_parameters, image_settings
from ..text import tr


class DescribeImage(Algorithm):
    ID = "describeimage"
    GROUP = "start"

    def displayName(self) -> str:
        return tr("Describe image")

    def tags(self) -> list[str]:
        return tr("check,correct,sensor,band order,scale,offset,nodata,metadata").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Shows how Silvascope reads an image or a folder of scenes, and on what evidence. The "
            "report has a picture and the spectrum of the greenest pixels. Run it first with the "
            "image alone. If the reading is wrong, run it again and fill in what you know. Your "
            "correction is saved in a small file beside the image, and every later job uses it. "
            "The image itself is not changed."
        )

    def declare(self) -> Declarations:
        yield p.raster_or_scenes("INPUT", tr("Image"), tr("Leave it empty to describe a folder."))
        yield p.folder(
            "FOLDER",
            tr("Or a folder of scenes"),
            tr("It is read as Build seasonal composite reads it."),
        )
        yield from image_parameters()
        yield p.text(
            "BAND_ORDER",
            tr("Names of the bands"),
            tr("One for each band, as in blue,green,red,nir or B02,B03,SCL. A dash skips a band."),
        )
        yield p.number(
            "NODATA",
            tr("Value that means no data"),
            tr("As it is stored in the file, before the scale and the offset."),
            least=-1e39,
            most=1e39,
        )
        yield p.described(
            QgsProcessingParameterCrs("CRS", tr("Coordinate system"), optional=True),
            tr("Choose it only if the file has none, or a wrong one. Nothing is reprojected."),
        )
        yield p.flag(
            "FORGET",
            tr("Forget the earlier correction"),
            tr("Without this, your settings are added to those that were saved before."),
        )
        yield from p.advanced(p.extent(tr("The part of a folder of scenes that is looked at.")))
        yield p.report(tr("How the image is read, with a picture, a spectrum and its bands."))
        yield p.score("READ_SCALE", tr("Scale that is used"))
        yield p.score("READ_OFFSET", tr("Offset that is used"))

    def execute(self, arguments: Arguments, feedback: Feedback) -> dict[str, Any]:
        from ...algorithms.description.describing import describe_image

        has_folder = arguments.is_set("FOLDER")
        if has_folder == arguments.is_set("INPUT"):
            raise InputError(tr("Give either an image (INPUT) or a folder of scenes (FOLDER)."))
        settings = replace(
            image_settings(arguments),
            band_order=parse_band_names(arguments.text("BAND_ORDER")),
            nodata=arguments.optional_number("NODATA"),
            crs=arguments.crs("CRS"),
        )
        found = describe_image(
            arguments.file("FOLDER") if has_folder else arguments.raster_or_scenes("INPUT"),
            settings,
            forget=arguments.flag("FORGET"),
            extent=arguments.extent("EXTENT"),
            report=arguments.output("REPORT"),
            feedback=feedback,
        )
        unit = found.shown.reading.units[0]
        return {"READ_SCALE": unit.scale, "READ_OFFSET": unit.offset}
