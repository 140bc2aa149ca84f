"""The parameters that give scenes, and those by which the user overrules how an image is read."""

from __future__ import annotations

from qgis.core import QgsProcessingParameterDefinition as Parameter

from ..algorithms.errors import InputError
from ..algorithms.files.outputs import PathLike
from ..algorithms.imagery.products import BY_KEY
from ..algorithms.imagery.settings import PRODUCT_CHOICES, ImageSettings, parse_offset
from . import parameters as p
from .arguments import Arguments
from .text import tr


def image_parameters() -> list[Parameter]:
    """PRODUCT, WAVELENGTHS, SCALE and OFFSET. The caller puts them under Advanced."""
    scale = p.number(
        "SCALE",
        tr("Scale of the image"),
        tr("Stored values are multiplied by it, as in 0.0001. Empty means automatic."),
    )
    # The dialog's usual six decimals would round Landsat's 0.0000275.
    scale.setMetadata({"widget_wrapper": {"decimals": 10}})
    titles = {key: product.title for key, product in BY_KEY.items()}
    titles["other"] = tr("Another sensor")
    return [
        p.choice(
            "PRODUCT",
            tr("Sensor or product"),
            tr("The log says what was recognised. Choose the product here if that is wrong."),
            PRODUCT_CHOICES,
            labels={"auto": tr("Recognise automatically"), **titles},
        ),
        p.text(
            "WAVELENGTHS",
            tr("Wavelengths of the image"),
            tr("One for each band, in nm or µm, as in 475,560,668,717,842."),
        ),
        scale,
        p.suggested_text(
            "OFFSET",
            tr("Offset of the image"),
            tr("Choose from the list, or type a number that is added after the scale, as in -0.2."),
            {
                "auto": tr("Find automatically"),
                "remove": tr("Remove Sentinel-2's offset of 1000"),
                "none": tr("No offset"),
            },
        ),
    ]


def image_settings(arguments: Arguments) -> ImageSettings:
    return ImageSettings(
        product=arguments.choice("PRODUCT"),
        wavelengths=arguments.text("WAVELENGTHS"),
        scale=arguments.optional_number("SCALE"),
        offset=parse_offset(arguments.text("OFFSET")),
    )


def scene_parameters(help_text: str) -> list[Parameter]:
    return [
        p.folder("INPUT", tr("Folder of scenes"), help_text),
        p.rasters(
            "LAYERS",
            tr("Or raster layers"),
            tr("Scenes or band files that are open in QGIS. Include their cloud masks."),
            optional=True,
        ),
    ]


def scene_sources(arguments: Arguments) -> list[PathLike]:
    sources: list[PathLike] = [
        *filter(None, [arguments.file("INPUT")]),
        *arguments.rasters("LAYERS"),
    ]
    if not sources:
        raise InputError(tr("Give a folder of scenes (INPUT) or raster layers (LAYERS)."))
    return sources


def band_order() -> Parameter:
    return p.text(
        "BAND_ORDER",
        tr("Band order of multiband files"),
        tr("For files with unnamed bands, as in B02,B03,B04,B08,SCL. A dash skips a band."),
    )
