import numpy as np
import pytest
from clicks import click, drag, wait_until
from matplotlib.backend_bases import MouseEvent
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsPointXY, QgsRasterLayer
from qgis.gui import QgsVertexMarker
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QFileDialog
from support import read

from silvascope.algorithms.composite.building import build_composite
from silvascope.algorithms.matching.mapping import match_library
from silvascope.algorithms.matching.settings import MatchSettings
from silvascope.algorithms.spectra.reading import read_library


@pytest.fixture
def panel(menu):
    return menu.show_spectra()


def open_library(panel, path):
    QTest.keyClicks(panel.file.box.lineEdit(), str(path))
    QTest.keyClick(panel.file.box.lineEdit(), Qt.Key.Key_Return)
    wait_until(lambda: not panel.background.busy)


def pick(desktop, panel, layer, row, column):
    """Clicks on a pixel, with the map in another CRS than the image."""
    canvas, (x, size, _, y, _, _) = desktop.mapCanvas(), gdal.Open(layer.source()).GetGeoTransform()
    canvas.setDestinationCrs(QgsCoordinateReferenceSystem("EPSG:3857"))
    canvas.setExtent(
        canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent()).buffered(500)
    )
    place = QgsPointXY(x + size * (column + 0.5), y - size * (row + 0.5))
    spot = canvas.getCoordinateTransform().transform(
        canvas.mapSettings().layerToMapCoordinates(layer, place)
    )
    if not panel.pixels.pick.isChecked():
        click(panel.pixels.pick)
    click(canvas.viewport(), spot.x(), spot.y())
    wait_until(lambda: not panel.pixels.background.busy)
    return panel.pixels.reading


def legend(plot):
    return [text.get_text().strip() for text in plot.figure.axes[0].get_legend().get_texts()]


def test_a_library_is_plotted_by_its_class(panel, sample):
    open_library(panel, sample / "library.csv")
    species = set(read_library(sample / "library.csv").attributes["species"])
    assert panel.field.currentText() == "species"
    assert set(legend(panel.pixels.plot)) == species


def test_a_file_that_is_no_library_says_so(panel, sample):
    open_library(panel, sample / "orthophoto.tif")
    assert "orthophoto.tif" in panel.status.text()
    assert not panel.clusters.start.isEnabled()


def test_a_pixel_gets_the_reference_that_matching_finds(desktop, panel, sample, tmp_path):
    image, library = sample / "hyperspectral.tif", sample / "library.csv"
    layers = {"distance": tmp_path / "d.tif", "best_spectrum": tmp_path / "b.tif"}
    match_library(image, library, tmp_path / "m.tif", MatchSettings("species"), **layers)
    open_library(panel, library)
    layer = desktop.show_layer(QgsRasterLayer(str(image)))
    closest = pick(desktop, panel, layer, 30, 41).nearest[0]
    assert closest.name == read_library(library).names[read(tmp_path / "b.tif")[30, 41] - 1]
    assert closest.distance == pytest.approx(read(tmp_path / "d.tif")[30, 41], rel=1e-3)
    assert closest.label in panel.pixels.closest.text()

    assert pick(desktop, panel, layer, -4, 41) is None
    assert "no data at that point" in panel.status.text()


def test_picked_pixels_are_saved_in_a_new_file(desktop, panel, sample, tmp_path, monkeypatch):
    before, asked = (sample / "library.csv").read_bytes(), [(str(tmp_path / "mine"), "")]
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: asked.pop())
    open_library(panel, sample / "library.csv")
    layer, count = (
        desktop.show_layer(QgsRasterLayer(str(sample / "hyperspectral.tif"))),
        len(panel.library),
    )
    for row in (10, 20):
        pick(desktop, panel, layer, row, 5)
        panel.pixels.label.lineEdit().selectAll()
        QTest.keyClicks(panel.pixels.label, "elm")
        click(panel.pixels.add)
    saved = read_library(tmp_path / "mine.csv")
    assert saved.attributes["species"][count:] == ("elm", "elm")
    values = saved.values[-1][~np.isnan(saved.values[-1])]
    assert values == pytest.approx(read(layer.source())[:, 20, 5] / 10000, abs=1e-6)
    assert "elm" in legend(panel.pixels.plot)
    assert (sample / "library.csv").read_bytes() == before


def test_a_composite_gives_seasonal_curves(desktop, panel, sample, tmp_path):
    build_composite(sample / "scenes", tmp_path / "c.tif")
    layer = desktop.show_layer(QgsRasterLayer(str(tmp_path / "c.tif")))
    curves = pick(desktop, panel, layer, 30, 41).lines
    assert legend(panel.pixels.plot)[:3] == ["B02", "B03", "B04"]
    assert curves[2].y == pytest.approx(read(layer.source())[2 :: len(curves), 30, 41] / 10000)
    pick(desktop, panel, layer, 10, 5)
    assert legend(panel.pixels.plot) == ["Pixel 1", "Pixel 2"]
    assert panel.pixels.band.currentText() in ("B07", "B08", "B8A")


def marks(desktop):
    items = desktop.mapCanvas().scene().items()
    return [item for item in items if isinstance(item, QgsVertexMarker)]


def test_several_pixels_are_marked_and_compared(desktop, panel, sample):
    layer = desktop.show_layer(QgsRasterLayer(str(sample / "hyperspectral.tif")))
    for row in (10, 40):
        pick(desktop, panel, layer, row, 5)
    assert legend(panel.pixels.plot) == ["Pixel 1", "Pixel 2"]
    desktop.mapCanvas().setDestinationCrs(layer.crs())
    top, size = layer.extent().yMaximum(), layer.rasterUnitsPerPixelY()
    assert {int((top - mark.center().y()) / size) for mark in marks(desktop)} == {10, 40}
    click(panel.pixels.forget)
    assert not marks(desktop)


def test_the_wheel_zooms_and_a_double_click_shows_all(panel, sample):
    open_library(panel, sample / "library.csv")
    canvas, axes = panel.pixels.plot.canvas, panel.pixels.plot.figure.axes[0]
    whole, (x, y) = axes.get_xlim(), axes.transAxes.transform((0.5, 0.5))
    canvas.callbacks.process("scroll_event", MouseEvent("scroll_event", canvas, x, y, step=2))
    assert np.ptp(axes.get_xlim()) == pytest.approx(np.ptp(whole) / 1.3**2)
    QTest.mouseDClick(canvas, Qt.MouseButton.LeftButton)
    assert axes.get_xlim() == whole


def test_the_diagram_turns_and_a_click_shows_a_spectrum(panel, sample):
    open_library(panel, sample / "needles.csv")
    tab, bar = panel.clusters, panel.tabs.tabBar()
    click(bar, bar.tabRect(1).center().x(), 8)
    QTest.keyClick(tab.count, Qt.Key.Key_Up)
    QTest.keyClick(tab.count, Qt.Key.Key_Up)
    click(tab.start)
    wait_until(lambda: tab.result)
    assert legend(tab.diagram) == ["Cluster 1", "Cluster 2"]

    canvas, azimuth = tab.diagram.canvas, tab.axes.azim
    x, y = map(int, tab.on_screen().mean(axis=0))
    drag(canvas, (x, canvas.height() - y), (x + 40, canvas.height() - y))
    canvas.draw()
    assert abs(tab.axes.azim - azimuth) > 5
    assert not tab.spectrum.figure.axes

    places = tab.on_screen()
    leftmost = places[:, 0].argmin()
    click(canvas, places[leftmost, 0] - 3, canvas.height() - places[leftmost, 1])
    assert legend(tab.spectrum)[1] == tab.result.needles.library.names[leftmost]
