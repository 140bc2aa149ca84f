"""The pixels that the Spectra panel holds: their marks on the map, and their curves."""

from __future__ import annotations

from dataclasses import dataclass, replace

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsPointXY,
    QgsProject,
)
from qgis.gui import QgsMapCanvas, QgsVertexMarker
from qgis.PyQt.QtGui import QColor

from ..algorithms.matching.probe import PixelReading
from ..algorithms.report.plots import Lines
from ..processing_provider.text import tr

# Bright on dark forest, and still readable on the white plot.
_COLOURS = ("#e6194b", "#0082ff", "#f58231", "#f032e6", "#00b5b5", "#911eb4", "#b8a000", "#9a6324")
_REFERENCE_GREYS = ("#222222", "#888888", "#c4c4c4")


@dataclass(frozen=True)
class _Pixel:
    number: int
    reading: PixelReading
    place: QgsPointXY
    crs: QgsCoordinateReferenceSystem
    marks: tuple[QgsVertexMarker, ...]

    def own(self, lines: Lines) -> Lines:
        label = tr("Pixel {number}", number=self.number)
        return replace(lines, colour=_colour(self.number), label=label)


class PickedPixels:
    """It holds as many as there are colours, and then drops the oldest."""

    def __init__(self, canvas: QgsMapCanvas) -> None:
        self._canvas = canvas
        self._pixels: list[_Pixel] = []

    def __len__(self) -> int:
        return len(self._pixels)

    def add(
        self, reading: PixelReading, place: QgsPointXY, crs: QgsCoordinateReferenceSystem
    ) -> None:
        number = self._pixels[-1].number + 1 if self._pixels else 1
        marks = self._mark("white", width=6), self._mark(_colour(number), width=3)
        self._pixels.append(_Pixel(number, reading, place, crs, marks))
        if len(self._pixels) > len(_COLOURS):
            self._drop_oldest()
        self.place_marks()

    def clear(self) -> None:
        while self._pixels:
            self._drop_oldest()

    def place_marks(self) -> None:
        target = self._canvas.mapSettings().destinationCrs()
        for pixel in self._pixels:
            to_map = QgsCoordinateTransform(pixel.crs, target, QgsProject.instance())
            try:
                centre = to_map.transform(pixel.place)
            except QgsCsException:
                continue
            for mark in pixel.marks:
                mark.setCenter(centre)

    def bands(self) -> list[str]:
        """Where pixels of a composite are compared, the bands to choose from: brightest first."""
        if len(self._pixels) < 2 or not _is_seasonal(newest := self._pixels[-1].reading):
            return []
        by_brightness = sorted(newest.lines, key=lambda lines: -lines.y[lines.y > 0].sum())
        return [lines.label for lines in by_brightness]

    def lines(self, band: str) -> list[Lines]:
        """Spectra and the newest one's references. On a composite, `band` through the season."""
        newest = self._pixels[-1].reading
        if not _is_seasonal(newest):
            references = zip(newest.nearest, _REFERENCE_GREYS)
            return [
                *(pixel.own(pixel.reading.lines[0]) for pixel in self._pixels),
                *(replace(reference.lines, colour=grey) for reference, grey in references),
            ]
        if len(self._pixels) == 1:
            return list(newest.lines)
        return [
            pixel.own(lines)
            for pixel in self._pixels
            for lines in pixel.reading.lines
            if lines.label == band
        ]

    def _mark(self, colour: str, width: int) -> QgsVertexMarker:
        mark = QgsVertexMarker(self._canvas)
        mark.setIconType(QgsVertexMarker.IconType.ICON_CIRCLE)
        mark.setIconSize(14)
        mark.setPenWidth(width)
        mark.setColor(QColor(colour))
        return mark

    def _drop_oldest(self) -> None:
        for mark in self._pixels.pop(0).marks:
            self._canvas.scene().removeItem(mark)


def _colour(number: int) -> str:
    return _COLOURS[(number - 1) % len(_COLOURS)]


def _is_seasonal(reading: PixelReading) -> bool:
    return bool(reading.lines[0].x.dtype.kind == "M")
