"""silvascope:downloadscenes"""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterFolderDestination

from ...algorithms.download.settings import DEFAULT_CATALOGUE, MASK, DownloadSettings
from ...algorithms.errors import InputError
from ...algorithms.feedback import Feedback
from ...algorithms.imagery.sensors import SENTINEL2
from ...algorithms.imagery.settings import parse_bands
from .. import parameters as p
from ..arguments import Arguments
from ..base import Algorithm, Declarations
from ..text import tr
from .connection import qgis_connection


class DownloadScenes(Algorithm):
    ID = "downloadscenes"
    GROUP = "species"

    def displayName(self) -> str:
        return tr("Download Sentinel-2 scenes")

    def tags(self) -> list[str]:
        return tr("sentinel-2,stac,earth search,planetary computer,imagery,fetch").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Finds the Sentinel-2 Level-2A scenes of an area and a season, and downloads those "
            "that are clear within the area. It fetches only the chosen bands and only the area, "
            "and needs no account. Build seasonal composite reads the folder. If a download "
            "stops, run it again with the same folder: it fetches only what is missing."
        )

    def declare(self) -> Declarations:
        yield p.extent(tr("Only this area is fetched, and cloud is judged within it."), False)
        yield p.date("START", tr("First date"), tr("The first day of the season."), False)
        yield p.date("END", tr("Last date"), tr("The last day of the season."), False)
        yield p.number(
            "MAX_CLOUD",
            tr("Maximum cloud and shadow in the area (%)"),
            tr("A date with more cloud is skipped. Only its cloud mask is fetched."),
            DownloadSettings.max_cloud,
            most=100,
        )
        yield p.text_list(
            "BANDS",
            tr("Bands"),
            tr("Write them as in B02,B03,B04,B08,B11 or red,nir. Empty means B02 to B8A."),
            {
                band: tr("{wavelength:.0f} nm", wavelength=wavelength)
                for band, (wavelength, _) in SENTINEL2.items()
                # Level-2A products have no cirrus band.
                if band != "B10"
            },
        )
        yield p.suggested_text(
            "CATALOGUE",
            tr("Catalogue"),
            tr("Choose a catalogue, or type the address of a STAC API that needs no account."),
            {"earth-search": "Earth Search", "planetary-computer": "Planetary Computer"},
            DEFAULT_CATALOGUE,
        )
        yield from p.advanced(
            p.text(
                "COLLECTION",
                tr("Collection in the catalogue"),
                tr("Empty means sentinel-2-l2a, or the catalogue's own name for it."),
            )
        )
        yield p.described(
            QgsProcessingParameterFolderDestination("OUTPUT", tr("Folder for the scenes")),
            tr("Choose a permanent folder, so that a later run can reuse the scenes."),
        )
        yield p.report(tr("Each scene's cloud in the area, and why it was fetched or left out."))

    def execute(self, arguments: Arguments, feedback: Feedback) -> dict[str, Any]:
        from ...algorithms.download.scenes import download_scenes

        extent = arguments.extent("EXTENT")
        start, end = arguments.date("START"), arguments.date("END")
        if not (extent and start and end):
            raise InputError(tr("Give the area (EXTENT) and the season (START and END)."))
        bands = tuple(band for band in parse_bands(arguments.text("BANDS")) if band != MASK)
        settings = DownloadSettings(
            extent=extent,
            start=start,
            end=end,
            catalogue=arguments.text("CATALOGUE") or DEFAULT_CATALOGUE,
            bands=bands or DownloadSettings.bands,
            max_cloud=arguments.number("MAX_CLOUD"),
            collection=arguments.text("COLLECTION"),
        )
        download_scenes(
            settings,
            arguments.output("OUTPUT"),
            connection=qgis_connection(),
            report=arguments.output("REPORT"),
            feedback=feedback,
        )
        return {}
