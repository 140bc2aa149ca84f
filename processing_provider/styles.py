"""How each kind of output layer is drawn."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import (
    QgsBasicNumericFormat,
    QgsColorRampLegendNodeSettings,
    QgsColorRampShader,
    QgsContrastEnhancement,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsMultiBandColorRenderer,
    QgsPalettedRasterRenderer,
    QgsRasterLayer,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor

from ..algorithms.crowns.classes import BACKGROUND
from ..algorithms.dieback.settings import MONTHS_TAG
from ..algorithms.imagery.finding import picture_bands
from ..algorithms.indices.settings import THEME_TAG
from ..algorithms.labels.class_raster import open_classes
from ..algorithms.raster.dataset import open_raster
from .text import tr

VIRIDIS = ("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725")

_BROWN_TO_GREEN = ("#8c510a", "#d8b365", "#f6f0d0", "#7fbf7b", "#00441b")
_RAMPS_BY_THEME = {
    "vegetation": _BROWN_TO_GREEN,
    "chlorophyll and red edge": _BROWN_TO_GREEN,
    "RGB": _BROWN_TO_GREEN,
    "water": ("#8c510a", "#d8b365", "#f5f5f5", "#67a9cf", "#053061"),
    "soil": ("#ffffe5", "#fee391", "#fe9929", "#cc4c02", "#662506"),
}
_TINT = 0.3
_DARKEST_WHITE = 0.12
_STRETCH_SAMPLE = 250_000


def classes(layer: QgsRasterLayer) -> None:
    """Only the classes of the legend, where QGIS would list every entry of the palette."""
    raster = open_classes(layer.source())
    entries = [
        QgsPalettedRasterRenderer.Class(entry.value, QColor(entry.colour), entry.name)
        for entry in raster.legend(raster.names).entries
    ]
    for entry in entries:
        if entry.label.casefold() == BACKGROUND:
            entry.color = QColor(0, 0, 0, 0)
    renderer = QgsPalettedRasterRenderer(layer.dataProvider(), 1, entries)
    # A map of objects on a background is read together with the photo beneath it.
    if any(entry.color.alpha() == 0 for entry in entries):
        renderer.setOpacity(_TINT)
    layer.setRenderer(renderer)


def composite(layer: QgsRasterLayer) -> None:
    """True colour on the date nearest to midsummer, if it has those bands."""
    shown = [at + 1 for at in picture_bands(open_raster(layer.source()).bands)]
    renderer = QgsMultiBandColorRenderer(layer.dataProvider(), *shown)
    setters = (
        renderer.setRedContrastEnhancement,
        renderer.setGreenContrastEnhancement,
        renderer.setBlueContrastEnhancement,
    )
    # One range for all three keeps the colours true. Forest is dark, so bright fields may clip.
    ranges = [_bulk_range(layer, number) for number in shown]
    brightest = min(max(high for _, high in ranges), 8 * max(low for low, _ in ranges))
    brightest = max(brightest, _DARKEST_WHITE)
    for number, set_contrast in zip(shown, setters):
        contrast = QgsContrastEnhancement(layer.dataProvider().dataType(number))
        contrast.setContrastEnhancementAlgorithm(
            QgsContrastEnhancement.ContrastEnhancementAlgorithm.StretchToMinimumMaximum
        )
        contrast.setMinimumValue(0)
        contrast.setMaximumValue(brightest)
        set_contrast(contrast)
    layer.setRenderer(renderer)


def looks(layer: QgsRasterLayer) -> None:
    """On the date that the composite shows, only the filled pixels are marked."""
    number = picture_bands(open_raster(layer.source()).bands)[0] + 1
    marked = QgsPalettedRasterRenderer.Class(0, QColor("#cc3399"), tr("Filled from other dates"))
    layer.setRenderer(QgsPalettedRasterRenderer(layer.dataProvider(), number, [marked]))


def first_dates(layer: QgsRasterLayer) -> None:
    """A colour for each month, from dark for the earliest to bright for the latest."""
    months = open_raster(layer.source()).tags[MONTHS_TAG].split(",")
    colours = QgsGradientColorRamp(QColor(VIRIDIS[0]), QColor(VIRIDIS[-1]))
    colours.setStops([QgsGradientStop(at / 4, QColor(VIRIDIS[at])) for at in (1, 2, 3)])
    items = [
        # The end lies between two months, as QGIS may round such large numbers.
        QgsColorRampShader.ColorRampItem(
            int(month.replace("-", "")) * 100 + 60,
            colours.color(at / max(1, len(months) - 1)),
            month,
        )
        for at, month in enumerate(months)
    ]
    function = QgsColorRampShader(items[0].value - 60, items[-1].value)
    function.setColorRampType(QgsColorRampShader.Type.Discrete)
    function.setColorRampItemList(items)
    _shade(layer, function)


def unfamiliar(layer: QgsRasterLayer) -> None:
    """Familiar ground is left clear, so that the map shows through."""
    marked = QgsPalettedRasterRenderer.Class(1, QColor("#cc3399"), tr("Unlike all training pixels"))
    layer.setRenderer(QgsPalettedRasterRenderer(layer.dataProvider(), 1, [marked]))


def share(layer: QgsRasterLayer) -> None:
    ramp(layer, 0, 1, VIRIDIS)


def first_band_share(layer: QgsRasterLayer) -> None:
    """For probabilities: bright where the first class, the background, is unlikely."""
    ramp(layer, 0, 1, VIRIDIS[::-1])


def amount(layer: QgsRasterLayer) -> None:
    ramp(layer, *_bulk_range(layer, 1), VIRIDIS)


def index(layer: QgsRasterLayer) -> None:
    theme = open_raster(layer.source()).tags.get(THEME_TAG, "")
    ramp(layer, *_bulk_range(layer, 1), _RAMPS_BY_THEME.get(theme, VIRIDIS))


def ids(layer: QgsRasterLayer) -> None:
    """Ids follow position, so a ramp that repeats many times sets neighbours apart."""
    ramp(layer, 1, layer.width() * layer.height(), VIRIDIS * 40)


def largest_amount(layer: QgsRasterLayer) -> None:
    """Of shares and numbers, that is a number such as the volume, or else the commonest species."""
    ranges = {band: _bulk_range(layer, band) for band in range(1, layer.bandCount() + 1)}
    band = max(ranges, key=lambda band: ranges[band][1])
    ramp(layer, *ranges[band], VIRIDIS, band)


def ramp(
    layer: QgsRasterLayer, low: float, high: float, colours: Sequence[str], band: int = 1
) -> None:
    values = [low + (high - low) * step / (len(colours) - 1) for step in range(len(colours))]
    function = QgsColorRampShader(low, high)
    function.setColorRampItemList(
        [
            QgsColorRampShader.ColorRampItem(v, QColor(c), f"{v:.3g}")
            for v, c in zip(values, colours)
        ]
    )
    function.setSourceColorRamp(function.createColorRamp())
    digits = QgsBasicNumericFormat()
    digits.setRoundingType(QgsBasicNumericFormat.RoundingType.SignificantFigures)
    digits.setNumberDecimalPlaces(3)
    legend = QgsColorRampLegendNodeSettings()
    legend.setNumericFormat(digits)
    function.setLegendSettings(legend)
    _shade(layer, function, band)


def _shade(layer: QgsRasterLayer, function: QgsColorRampShader, band: int = 1) -> None:
    low, high = function.minimumValue(), function.maximumValue()
    shader = QgsRasterShader()
    shader.setRasterShaderFunction(function)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), band, shader)
    renderer.setClassificationMin(low)
    renderer.setClassificationMax(high)
    layer.setRenderer(renderer)


def _bulk_range(layer: QgsRasterLayer, band: int) -> tuple[float, float]:
    low, high = layer.dataProvider().cumulativeCut(
        band, 0.02, 0.98, layer.extent(), _STRETCH_SAMPLE
    )
    return low, high
