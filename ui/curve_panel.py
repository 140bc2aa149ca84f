"""The curve panel: a click on a map of dieback shows what the satellite saw there."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsMapLayerProxyModel, QgsPointXY, QgsProject, QgsRasterLayer
from qgis.gui import QgsFileWidget, QgsMapLayerComboBox, QgsMapToolEmitPoint, QgsVertexMarker
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QLabel, QPushButton, QVBoxLayout, QWidget

from ..algorithms.dieback.curves import Curve, CurveProbe
from ..algorithms.dieback.pictures import draw_curve
from ..algorithms.dieback.settings import RECORD_TAG, class_label
from ..algorithms.dieback.signs import MOISTURE, SWIR
from ..algorithms.feedback import Feedback
from ..algorithms.report.figures import plain_axes
from ..processing_provider.text import tr
from .background import Background
from .plot import Plot
from .widgets import note, side_by_side


class CurvePanel(QWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__()
        self.curve: Curve | None = None
        self._probe: CurveProbe | None = None
        self._canvas = iface.mapCanvas()
        self._tool = QgsMapToolEmitPoint(self._canvas)
        self._mark = QgsVertexMarker(self._canvas)
        self._mark.setIconType(QgsVertexMarker.IconType.ICON_CIRCLE)
        self._mark.setColor(QColor("white"))
        self._mark.setIconSize(14)
        self._mark.setPenWidth(3)

        self.map = QgsMapLayerComboBox()
        self.map.setFilters(QgsMapLayerProxyModel.Filter.RasterLayer)
        self.pick = QPushButton(tr("Pick on the map"))
        self.pick.setCheckable(True)
        self.scenes = QgsFileWidget()
        self.scenes.setStorageMode(QgsFileWidget.StorageMode.GetDirectory)
        self.plot, self.verdict, self.status = Plot(320), note(), note()
        self.background = Background(self.status)
        layout = QVBoxLayout(self)
        layout.addLayout(side_by_side(self.map, self.pick))
        layout.addWidget(self.verdict)
        layout.addWidget(self.plot, 1)
        layout.addWidget(
            note(
                tr(
                    "When trees die, the moisture falls below the usual year. When they are "
                    "felled, the shortwave infrared also rises far above it."
                )
            )
        )
        layout.addLayout(side_by_side(QLabel(tr("Scenes, if they have moved")), self.scenes))
        layout.addWidget(self.status)

        self._tool.setButton(self.pick)
        self._tool.canvasClicked.connect(self._read)
        self.pick.clicked.connect(self._switch_tool)
        self.map.layerChanged.connect(self._forget)
        self.scenes.fileChanged.connect(self._forget)
        self._canvas.destinationCrsChanged.connect(self._mark.hide)
        self._choose_a_map()
        self._forget()

    def shut_down(self) -> None:
        self.map.layerChanged.disconnect(self._forget)
        self._canvas.destinationCrsChanged.disconnect(self._mark.hide)
        self.background.shut_down()
        self._canvas.scene().removeItem(self._mark)
        self._canvas.unsetMapTool(self._tool)
        self._tool.deleteLater()

    def _choose_a_map(self) -> None:
        layers = QgsProject.instance().layerTreeRoot().layerOrder()
        maps = [layer for layer in layers if _is_dieback_map(layer)]
        if maps and self.map.currentLayer() not in maps:
            self.map.setLayer(maps[0])

    def _switch_tool(self, on: bool) -> None:
        self._choose_a_map()
        (self._canvas.setMapTool if on else self._canvas.unsetMapTool)(self._tool)

    def _forget(self) -> None:
        self.background.cancel()
        self._probe = None
        self._mark.hide()
        self._draw(None, tr("Press Pick on the map, and then click on a pixel of the dieback map."))

    def _read(self, point: QgsPointXY) -> None:
        self._draw(None, "")
        if (layer := self.map.currentLayer()) is None or layer.providerType() != "gdal":
            self.status.setText(tr("Add a dieback map to the project first."))
            return
        place = self._canvas.mapSettings().mapToLayerCoordinates(layer, point)
        x, y, path, folder, last = (
            place.x(),
            place.y(),
            layer.source(),
            self.scenes.filePath(),
            self._probe,
        )
        self._mark.setCenter(point)
        self._mark.show()

        def read(feedback: Feedback) -> tuple[CurveProbe, str, Curve]:
            probe = last if last and last.is_current else CurveProbe.open(path, feedback, folder)
            return probe, *probe.read(x, y, feedback)

        self.background.run(read, self._take)

    def _take(self, found: tuple[CurveProbe, str, Curve]) -> None:
        self._probe, name, curve = found
        self._draw(curve, tr("The class of this pixel: {name}", name=class_label(name)))

    def _draw(self, curve: Curve | None, verdict: str) -> None:
        self.curve = curve
        self.verdict.setText(verdict)
        self.plot.figure.clear()
        if curve:
            upper, lower = map(plain_axes, self.plot.figure.subplots(2, sharex=True))
            draw_curve(upper, curve, MOISTURE)
            draw_curve(lower, curve, SWIR, with_legend=False)
        self.plot.canvas.draw()


def _is_dieback_map(layer: Any) -> bool:
    is_raster = isinstance(layer, QgsRasterLayer) and layer.providerType() == "gdal"
    return (
        is_raster and layer.bandCount() == 1 and RECORD_TAG in layer.dataProvider().htmlMetadata()
    )
