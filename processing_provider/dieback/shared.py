"""What the two ways to find lost forest have in common."""

from __future__ import annotations

from dataclasses import replace

from qgis.core import QgsProcessingParameterDefinition as Parameter

from ...algorithms.dieback.settings import class_label
from ...algorithms.imagery.settings import ImageSettings, parse_band_names
from ...algorithms.labels.legend import Legend
from .. import parameters as p
from ..arguments import Arguments
from ..image_parameters import image_settings
from ..styling import Style
from ..text import tr
from ..vector_styles import by_category


def min_area() -> Parameter:
    help_text = tr("Smaller patches stay on the map, but are left out of the layer of patches.")
    return p.number("MIN_AREA", tr("Minimum area of a patch (ha)"), help_text, 0)


def reading(arguments: Arguments) -> ImageSettings:
    order = parse_band_names(arguments.text("BAND_ORDER"))
    return replace(image_settings(arguments), band_order=order)


def patch_style(legend: Legend) -> Style:
    labels: dict[object, str] = {name: class_label(name) for name in legend.names}
    return by_category("class", dict(zip(legend.names, legend.colours)), labels)
