"""silvascope:buildcomposite"""

from __future__ import annotations

from typing import Any

from ...algorithms.composite.settings import (
    MAX_CLOUD_BUFFER,
    PERIODS,
    RESAMPLINGS,
    CompositeSettings,
)
from ...algorithms.feedback import Feedback
from ...algorithms.imagery.sensors import MSI
from ...algorithms.imagery.settings import parse_band_names
from .. import parameters as p
from .. import styles
from ..arguments import Arguments
from ..base import Algorithm, Declarations
from ..image_parameters import band_order, image_parameters, scene_parameters, scene_sources
from ..text import tr


def _band_labels() -> dict[str, str]:
    """Sentinel-2's bands by number, and then the colours that serve for any sensor."""
    numbers = {
        band.name: tr("Sentinel-2, {wavelength:.0f} nm", wavelength=band.wavelength)
        for band in MSI.bands
    }
    return {
        **numbers,
        "blue": tr("Blue"),
        "green": tr("Green"),
        "red": tr("Red"),
        "rededge": tr("Red edge"),
        "nir": tr("Near infrared"),
        "swir1": tr("Shortwave infrared 1"),
        "swir2": tr("Shortwave infrared 2"),
    }


class BuildComposite(Algorithm):
    ID = "buildcomposite"
    GROUP = "species"

    def displayName(self) -> str:
        return tr("Build seasonal composite")

    def tags(self) -> list[str]:
        words = tr("sentinel-2,landsat,hls,planetscope,SAFE,theia,stack,median,cloud mask,mosaic")
        return words.split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Stacks the clear scenes of a season into one raster, ready for Train classifier. It "
            "reads Sentinel-2, Landsat, HLS, PlanetScope and drone mosaics, as product folders, "
            "ZIPs, band files, multiband GeoTIFFs or netCDF series. It converts them to "
            "reflectance, masks cloud and shadow, joins the tiles of a date, and fills gaps from "
            "the dates around them. With monthly medians, one model serves every year."
        )

    def declare(self) -> Declarations:
        yield from scene_parameters(tr("Subfolders and ZIPs are searched too."))
        yield p.text_list(
            "BANDS",
            tr("Bands"),
            tr(
                "As in B02,B03,B04,B08,B11 or green,red,nir,swir1. Empty means B02 to B8A for "
                "Sentinel-2, and all the land bands of another sensor."
            ),
            _band_labels(),
        )
        yield p.date("START", tr("First date"), tr("Earlier scenes are left out."))
        yield p.date("END", tr("Last date"), tr("Later scenes are left out."))
        yield p.choice(
            "PERIOD",
            tr("Period"),
            tr(
                "Keep every clear date, or take the median of the clear pixels in each "
                "half-month, month or season (such as June to August), or in the whole time from "
                "the first date to the last."
            ),
            PERIODS,
            labels={
                "date": tr("Every clear date"),
                "half-month": tr("Median of each half-month"),
                "month": tr("Median of each month"),
                "season": tr("Median of each season of the year"),
                "whole": tr("One median of all dates"),
            },
        )
        yield p.extent(
            tr(
                "The composite is cut to this area, and cloud is judged within it. Leave it empty "
                "for all that the scenes cover."
            ),
        )
        yield p.number(
            "RESOLUTION",
            tr("Pixel size (m)"),
            tr("Leave it empty for the pixel size of the finest band."),
        )
        yield p.number(
            "MAX_CLOUD",
            tr("Maximum cloud and shadow on a date (%)"),
            tr(
                "From 0 to 100. Empty means 30; if no date is that clear, the clearest is kept. "
                "For medians, empty means no limit."
            ),
            most=100,
        )
        yield p.number(
            "CLOUD_BUFFER",
            tr("Buffer around clouds (m)"),
            tr("Pixels this near to a masked cloud or shadow are masked too."),
            CompositeSettings.cloud_buffer,
            most=MAX_CLOUD_BUFFER,
        )
        yield p.flag(
            "FILL_GAPS",
            tr("Fill gaps from other dates"),
            tr("Without this, a pixel that is cloudy on any date cannot be classified."),
            default=True,
        )
        yield p.flag(
            "KEEP_SNOW",
            tr("Keep snow"),
            tr("Without this, the snow that a mask shows is left out, as cloud is."),
        )
        yield p.flag(
            "NDVI", tr("Add NDVI for each date"), tr("It is placed after each date's other bands.")
        )
        yield from p.advanced(
            *image_parameters(),
            p.number(
                "MIN_COVERAGE",
                tr("Minimum coverage of a date (%)"),
                tr("A date is dropped if it has data on less than this share of the area."),
                CompositeSettings.min_coverage,
                most=100,
            ),
            p.choice(
                "RESAMPLING",
                tr("Resampling"),
                tr(
                    "How bands with larger pixels than the composite are resampled. Bands with "
                    "smaller pixels are averaged."
                ),
                RESAMPLINGS,
                labels={
                    "nearest": tr("Nearest neighbour"),
                    "bilinear": tr("Bilinear"),
                    "cubic": tr("Cubic"),
                },
            ),
            band_order(),
        )
        yield p.raster_output(
            "OUTPUT",
            tr("Composite"),
            tr(
                "Reflectance x 10000. The bands run by date, and then by wavelength or as listed "
                "in Bands."
            ),
        )
        yield p.raster_output(
            "LOOKS",
            tr("Clear looks"),
            tr(
                "For each date of the composite, the number of clear scenes behind each pixel. It "
                "is 0 where the pixel was filled from other dates."
            ),
            optional=True,
        )
        yield p.report(tr("Each scene's cloud share and offset, and why it was used or dropped."))

    def execute(self, arguments: Arguments, feedback: Feedback) -> dict[str, Any]:
        from ...algorithms.composite.building import build_composite

        sources = scene_sources(arguments)
        settings = CompositeSettings(
            bands=parse_band_names(arguments.text("BANDS")),
            start=arguments.date("START"),
            end=arguments.date("END"),
            extent=arguments.extent("EXTENT"),
            resolution=arguments.optional_number("RESOLUTION"),
            max_cloud=arguments.optional_number("MAX_CLOUD"),
            min_coverage=arguments.number("MIN_COVERAGE"),
            fill_gaps=arguments.flag("FILL_GAPS"),
            keep_snow=arguments.flag("KEEP_SNOW"),
            ndvi=arguments.flag("NDVI"),
            offset=arguments.text("OFFSET") or "auto",
            period=arguments.choice("PERIOD"),
            cloud_buffer=arguments.number("CLOUD_BUFFER"),
            product=arguments.choice("PRODUCT"),
            wavelengths=arguments.text("WAVELENGTHS"),
            scale=arguments.optional_number("SCALE"),
            resampling=arguments.choice("RESAMPLING"),
            band_order=parse_band_names(arguments.text("BAND_ORDER")),
        )
        output = arguments.layer_output("OUTPUT", styles.composite)
        build_composite(
            sources,
            output,
            settings,
            report=arguments.output("REPORT"),
            looks=arguments.layer_output("LOOKS", styles.looks),
            feedback=feedback,
        )
        return {}
