"""The library by class, and the spectrum or seasonal curve of a pixel picked on the map."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsMapLayerProxyModel, QgsPointXY
from qgis.gui import QgsMapLayerComboBox, QgsMapToolEmitPoint
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QFileDialog, QLabel, QPushButton, QVBoxLayout, QWidget

from ..algorithms.errors import InputError
from ..algorithms.feedback import Feedback
from ..algorithms.matching.probe import PixelReading, Probe
from ..algorithms.spectra.library import Library
from ..algorithms.spectra.reporting import class_lines
from ..algorithms.spectra.writing import append_spectrum
from ..processing_provider.arguments import raster_path
from ..processing_provider.spectra.library_parameters import library_output
from ..processing_provider.text import tr
from .background import Background
from .picked_pixels import PickedPixels
from .plot import Plot
from .widgets import button, choices, note, refill, side_by_side


class PixelTab(QWidget):
    """`grown` gives the library with an added pixel, and its class attribute."""

    grown = pyqtSignal(object, str)

    def __init__(self, iface: Any, background: Background) -> None:
        super().__init__()
        self.background = background
        self.saved_as = ""
        self.reading: PixelReading | None = None
        self._library: Library | None = None
        self._field = ""
        self._axis_label = ""
        self._probe: Probe | None = None
        self._canvas = iface.mapCanvas()
        self._tool = QgsMapToolEmitPoint(self._canvas)
        self.held = PickedPixels(self._canvas)

        self.image = QgsMapLayerComboBox()
        self.image.setFilters(QgsMapLayerProxyModel.Filter.RasterLayer)
        self.pick = QPushButton(tr("Pick on the map"))
        self.pick.setCheckable(True)
        self.plot, self.closest, self.label = Plot(200), note(), choices()
        self.label.setEditable(True)
        self.add = button(tr("Add to library"), self._add)
        self.forget = button(tr("Clear pixels"), self._forget_pixels)
        self.band = choices()
        self.band.setToolTip(tr("The band in which the pixels are compared through the season"))
        layout = QVBoxLayout(self)
        layout.addLayout(side_by_side(self.image, self.band, self.pick))
        layout.addWidget(self.plot, 1)
        layout.addWidget(
            note(
                tr(
                    "Turn the wheel to zoom the plot, drag to move it, and double-click to see "
                    "all of it."
                )
            )
        )
        layout.addWidget(self.closest)
        layout.addLayout(side_by_side(QLabel(tr("Class")), self.label, self.add, self.forget))

        self._tool.setButton(self.pick)
        self._tool.canvasClicked.connect(self._read)
        self.pick.clicked.connect(self._switch_tool)
        self.band.activated.connect(self._draw)
        self.image.layerChanged.connect(self._forget_pixels)
        self._canvas.destinationCrsChanged.connect(self.held.place_marks)
        self._forget_pixels()

    def set_library(self, library: Library | None, field: str) -> None:
        self._library, self._field, self._probe = library, field, None
        names = library.classes(field)[0].names if library and field else ()
        refill(self.label, names, self.label.currentText())
        self._forget_pixels()

    def release_map(self) -> None:
        self.held.clear()
        self.image.layerChanged.disconnect(self._forget_pixels)
        self._canvas.destinationCrsChanged.disconnect(self.held.place_marks)
        self._canvas.unsetMapTool(self._tool)
        self._tool.deleteLater()

    def _switch_tool(self, on: bool) -> None:
        (self._canvas.setMapTool if on else self._canvas.unsetMapTool)(self._tool)

    def _forget_pixels(self) -> None:
        self.background.cancel()
        self.held.clear()
        self._show(None)

    def _read(self, point: QgsPointXY) -> None:
        self._show(None)
        try:
            work = self._reader(point)
        except InputError as error:
            self.closest.setText(str(error))
        else:
            crs = self._canvas.mapSettings().destinationCrs()
            self.background.run(work, partial(self._take, place=QgsPointXY(point), crs=crs))

    def _reader(self, point: QgsPointXY) -> Callable[[Feedback], tuple[Probe, PixelReading]]:
        if (layer := self.image.currentLayer()) is None:
            raise InputError(tr("Add an image to the project first."))
        path, library, field, last = raster_path(layer), self._library, self._field, self._probe
        place = self._canvas.mapSettings().mapToLayerCoordinates(layer, point)
        x, y = place.x(), place.y()

        def read(feedback: Feedback) -> tuple[Probe, PixelReading]:
            same = last and last.path == path
            probe = last if last and same else Probe.open(path, library, field, feedback)
            return probe, probe.read(x, y, feedback)

        return read

    def _take(
        self,
        found: tuple[Probe, PixelReading],
        place: QgsPointXY,
        crs: QgsCoordinateReferenceSystem,
    ) -> None:
        self._probe, reading = found
        self.held.add(reading, place, crs)
        self._axis_label = reading.axis_label
        self._show(reading)

    def _show(self, reading: PixelReading | None) -> None:
        self.reading = reading
        self.add.setEnabled(reading is not None)
        self.forget.setEnabled(bool(self.held))
        refill(self.band, self.held.bands(), self.band.currentText())
        self.band.setVisible(bool(self.held.bands()))
        nearest = reading.nearest if reading else ()
        rows = [f"{each.label}: {each.name} ({each.distance:.3g})" for each in nearest]
        heading = tr(
            "The library's spectra closest to the last pixel, with their Terebizh distance:"
        )
        self.closest.setText("\n".join([heading, *rows]) if rows else "")
        self._draw()

    def _draw(self) -> None:
        if self.held:
            lines, axis_label = self.held.lines(self.band.currentText()), self._axis_label
        elif self._library:
            lines, axis_label = class_lines(self._library, self._field), self._library.axis_label
        else:
            lines, axis_label = [], ""
        self.plot.show_lines(lines, axis_label, tr("Reflectance"))

    def _add(self) -> None:
        """The first addition asks for a file, so that the user's own is not rewritten unasked."""
        library, reading, field = self._library, self.reading, self._field or "class"
        path = self.saved_as or self._ask_for_file()
        if not (path and reading):
            return
        attributes = {field: (self.label.currentText().strip(),), **reading.spectrum.attributes}
        try:
            grown = append_spectrum(library, replace(reading.spectrum, attributes=attributes), path)
        except InputError as error:
            self.closest.setText(str(error))
            return
        self.saved_as = path
        self.grown.emit(grown, field)
        self.closest.setText(
            tr(
                "The library {file} now holds {count} spectra.",
                file=Path(path).name,
                count=len(grown),
            )
        )

    def _ask_for_file(self) -> str:
        source = Path(self._library.files[0] if self._library else Path.home() / "library")
        proposed = source.with_name(f"{source.stem}_picked.csv")
        title, kinds = tr("Save the library as"), library_output().fileFilter()
        path = QFileDialog.getSaveFileName(self, title, str(proposed), kinds)[0]
        return str(path + ".csv" if path and not Path(path).suffix else path)
