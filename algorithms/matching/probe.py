"""One pixel at a time: its spectrum or seasonal curves, and its nearest references."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..feedback import Feedback
from ..files.outputs import PathLike
from ..imagery.image import ChosenBands, open_image
from ..labels.legend import palette_colour
from ..raster.grid import Window
from ..raster.open_files import OpenFiles
from ..raster.pixels import Pixels
from ..report.plots import Lines
from ..spectra.extraction import image_library
from ..spectra.library import Library
from ..spectra.reporting import spectrum_lines
from ..translation import tr
from .alignment import Alignment, align
from .search import Metric
from .settings import MatchSettings

_NEAREST = 3


@dataclass(frozen=True)
class Reference:
    name: str
    label: str
    distance: float
    lines: Lines


@dataclass(frozen=True, eq=False)
class PixelReading:
    """`lines` are the spectrum and its references or, for a composite, each band by date."""

    spectrum: Library
    nearest: Sequence[Reference]
    lines: Sequence[Lines]
    axis_label: str


@dataclass(frozen=True, eq=False)
class Probe:
    """`mismatch` tells why a library cannot be compared with the image."""

    path: PathLike
    image: ChosenBands
    class_field: str
    alignment: Alignment | None = None
    mismatch: str = ""

    @classmethod
    def open(
        cls, path: PathLike, library: Library | None, class_field: str, feedback: Feedback
    ) -> Probe:
        opened = open_image(path, feedback=feedback)
        image = opened.spectrum(feedback)
        try:
            aligned = align(opened, library, feedback) if library else None
        except InputError as error:
            return cls(path, image, class_field, mismatch=str(error))
        return cls(path, image, class_field, aligned)

    def read(self, x: float, y: float, feedback: Feedback) -> PixelReading:
        """At a point in the image's coordinates."""
        raster = self.image.pixels.raster
        column, row = map(math.floor, raster.grid.as_drawn().to_pixels(np.array(x), np.array(y)))
        values = _pixel(self.image.pixels, row, column)
        if np.isnan(values).all():
            raise InputError(tr("{raster} has no data at that point.", raster=raster.name))
        if self.mismatch:
            feedback.warn(self.mismatch)
        name = f"{raster.name} row {row} column {column}"
        spectrum = image_library(self.image, (name,), values[None], {}, feedback)
        nearest = self._nearest(self.alignment, row, column) if self.alignment else []
        if len({band.date for band in self.image.bands} - {None}) > 1:
            return PixelReading(spectrum, nearest, self._seasonal_curves(values), tr("Date"))
        own = spectrum_lines(spectrum.axis, spectrum.values, "#000000", tr("Pixel"))
        return PixelReading(
            spectrum, nearest, [own, *(n.lines for n in nearest)], spectrum.axis_label
        )

    def _nearest(self, alignment: Alignment, row: int, column: int) -> list[Reference]:
        """As `match_library` measures with its default settings."""
        library, settings = alignment.library, MatchSettings()
        metric = Metric(settings.metric, alignment.widths)
        pixel, references = (
            alignment.neighbours.smooth(spectra, settings.smoothing)
            for spectra in (_pixel(alignment.image.pixels, row, column)[:, None], library.values.T)
        )
        distances = metric.distance(metric.prepare(pixel), metric.prepare(references, True))
        labels = library.attributes.get(self.class_field, ("",) * len(library))
        found = []
        for rank, at in enumerate(np.argsort(distances)[:_NEAREST]):
            name = library.names[at]
            lines = spectrum_lines(library.axis, library.values[at], palette_colour(rank), name)
            found.append(Reference(name, labels[at], float(distances[at]), lines))
        return [reference for reference in found if math.isfinite(reference.distance)]

    def _seasonal_curves(self, values: np.ndarray) -> list[Lines]:
        bands = self.image.bands
        dates = np.array([band.date for band in bands], "datetime64[D]")
        names = np.array([band.name for band in bands])
        return [
            Lines(dates[names == name], values[names == name], palette_colour(at), name)
            for at, name in enumerate(dict.fromkeys(names.tolist()))
        ]


def _pixel(pixels: Pixels, row: int, column: int) -> np.ndarray:
    with OpenFiles() as files:
        values = pixels.read(Window(row, column, 1, 1), files)
    return np.full(len(pixels.bands), np.nan) if values is None else values[:, 0, 0].astype(float)
