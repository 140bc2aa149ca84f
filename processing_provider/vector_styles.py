"""How vector outputs are drawn."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsFeatureRequest,
    QgsFillSymbol,
    QgsGraduatedSymbolRenderer,
    QgsMapLayer,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsRendererCategory,
    QgsRendererRange,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsTextBufferSettings,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor

from ..algorithms.labels.colours import class_colours
from ..algorithms.labels.legend import class_name
from .compatibility import plain_value
from .styling import Style
from .text import tr

ALARM, CALM = "#d55e00", "#dddddd"
_UNKNOWN = "#808080"
_WARM = (CALM, "#fff176", "#ffb300", "#f4511e", "#d500a0")


def by_category(
    field: str,
    colours: Mapping[object, str] | None = None,
    labels: Mapping[object, str] | None = None,
) -> Style:
    """A colour for each value: the one given, or else the one that its name has on a map."""

    def style(layer: QgsVectorLayer) -> None:
        index = layer.fields().lookupField(field)
        if index < 0 or not (symbol := QgsSymbol.defaultSymbol(layer.geometryType())):
            return
        known = list(colours or {})
        values = sorted(
            layer.uniqueValues(index),
            key=lambda v: (known.index(v) if v in known else len(known), str(v)),
        )
        categories = []
        given = {str(value): colour for value, colour in (colours or {}).items()}
        for value, colour in zip(values, class_colours([str(value) for value in values], given)):
            label = (labels or {})[value] if value in list(labels or {}) else str(value)
            # Qt 5 reads an empty number as "0", and its category would replace that of 0.
            if plain_value(value) is None:
                categories.append(
                    QgsRendererCategory("", _marked(symbol, _UNKNOWN), tr("No value"))
                )
            else:
                categories.append(QgsRendererCategory(value, _marked(symbol, colour), label))
        layer.setRenderer(QgsCategorizedSymbolRenderer(field, categories))

    return style


def label_colours(layer: QgsMapLayer | None, field: str) -> dict[str, str]:
    """The colour of each class, if the layer is styled by categories of this field."""
    renderer = layer.renderer() if isinstance(layer, QgsVectorLayer) else None
    if not isinstance(renderer, QgsCategorizedSymbolRenderer):
        return {}
    if renderer.classAttribute().strip('"').casefold() != field.casefold():
        return {}
    colours = {}
    for category in renderer.categories():
        values, symbol = category.value(), category.symbol()
        if symbol is None or not symbol.symbolLayerCount():
            continue
        colour = symbol.symbolLayer(0).strokeColor() if is_outline(symbol) else symbol.color()
        # Merged categories hold a list of values.
        for value in values if isinstance(values, list) else [values]:
            if name := class_name(plain_value(value)):
                colours[name] = colour.name()
    return colours


def is_outline(symbol: QgsSymbol) -> bool:
    drawn = symbol.symbolLayer(0)
    has_no_brush = hasattr(drawn, "brushStyle") and drawn.brushStyle() == Qt.BrushStyle.NoBrush
    return bool(has_no_brush or symbol.color().alpha() == 0)


def suspects() -> Style:
    labels: dict[object, str] = {1: tr("Suspect"), 0: tr("Not suspect")}
    return by_category("suspect", {1: ALARM, 0: CALM}, labels)


def rings(layer: QgsVectorLayer) -> None:
    """One hollow marker for all points, which tells no class and leaves the ground visible."""
    symbol = QgsMarkerSymbol.createSimple(
        {"color": "0,0,0,0", "outline_color": "#f0e442", "outline_width": "0.5", "size": "3"}
    )
    edge = symbol.symbolLayer(0).clone()
    edge.setStrokeColor(QColor("#222222"))
    edge.setStrokeWidth(1)
    symbol.insertSymbolLayer(0, edge)
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))


def numbered(field: str) -> Style:
    """Rings with their numbers."""

    def style(layer: QgsVectorLayer) -> None:
        if layer.isSpatial():
            rings(layer)
            show_labels(layer, f'"{field}"')

    return style


def outlines(layer: QgsVectorLayer) -> None:
    if symbol := QgsSymbol.defaultSymbol(layer.geometryType()):
        layer.setRenderer(QgsSingleSymbolRenderer(_marked(symbol, CALM)))


def by_share(field: str, edges: Sequence[float] = (0, 0.02, 0.05, 0.1, 0.25, 1)) -> Style:
    """Outlines, so that the map below stays visible, and each share above 0 as a label."""

    def style(layer: QgsVectorLayer) -> None:
        if layer.fields().lookupField(field) < 0 or not layer.isSpatial():
            return
        symbol = QgsSymbol.defaultSymbol(layer.geometryType())
        ranges = [
            QgsRendererRange(low, high, _marked(symbol, colour), f"{low:.0%} – {high:.0%}")
            for low, high, colour in zip(edges, edges[1:], _WARM)
        ]
        renderer = QgsGraduatedSymbolRenderer(field, ranges)
        # A border that two stands share shows the worse of them.
        renderer.setOrderBy(QgsFeatureRequest.OrderBy([QgsFeatureRequest.OrderByClause(field)]))
        renderer.setOrderByEnabled(True)
        layer.setRenderer(renderer)
        show_labels(layer, f"if(\"{field}\" >= 0.005, round(100 * \"{field}\") || '%', '')")

    return style


def show_labels(layer: QgsVectorLayer, expression: str) -> None:
    """Black on a white rim, which can be read on any image."""
    rim, text, settings = QgsTextBufferSettings(), QgsTextFormat(), QgsPalLayerSettings()
    rim.setEnabled(True)
    text.setBuffer(rim)
    text.setSize(9)
    settings.fieldName, settings.isExpression = expression, True
    settings.setFormat(text)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)


def _marked(symbol: QgsSymbol, colour: str) -> QgsSymbol:
    """Polygons are outlines, so that the image below can be judged."""
    if isinstance(symbol, QgsFillSymbol):
        width = "0.2" if colour == CALM else "0.7"
        return QgsFillSymbol.createSimple(
            {"style": "no", "color": colour, "outline_color": colour, "outline_width": width}
        )
    copy = symbol.clone()
    copy.setColor(QColor(colour))
    if isinstance(copy, QgsMarkerSymbol):
        copy.setSize(3)
    return copy
