import numpy as np
from clicks import click, wait_until
from qgis.core import QgsCoordinateReferenceSystem, QgsPointXY, QgsRasterLayer

from silvascope.algorithms.dieback.detection import detect_dieback
from silvascope.algorithms.dieback.settings import DiebackSettings
from silvascope.algorithms.sample.series import START


def test_a_click_on_a_patch_shows_its_curve(menu, desktop, sample, tmp_path):
    path = tmp_path / "map.tif"
    found = detect_dieback(
        sample / "series", path, DiebackSettings(START), patches=tmp_path / "p.gpkg"
    )
    layer = desktop.show_layer(QgsRasterLayer(str(path), "map"))
    desktop.show_layer(QgsRasterLayer(str(sample / "hyperspectral.tif"), "an image"))
    panel, canvas = menu.show_curve(), desktop.mapCanvas()
    assert panel.map.currentLayer() is layer
    canvas.setDestinationCrs(QgsCoordinateReferenceSystem("EPSG:3857"))
    canvas.setExtent(
        canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent()).buffered(900)
    )
    click(panel.pick)

    def pick(x, y):
        place = canvas.mapSettings().layerToMapCoordinates(layer, QgsPointXY(x, y))
        spot = canvas.getCoordinateTransform().transform(place)
        click(canvas.viewport(), spot.x(), spot.y())
        wait_until(lambda: not panel.background.busy)

    pick(*next(patch for patch in found.patches if patch.value == 3).point)
    assert panel.verdict.text() == "The class of this pixel: Dying"
    assert panel.curve.seen[-1, 4] < np.min(panel.curve.usual[:, 4]) - 0.15
    assert [axes.get_ylabel() for axes in panel.plot.figure.axes] == [
        "Moisture",
        "Shortwave infrared",
    ]

    pick(layer.extent().xMinimum() - 200, layer.extent().yMinimum() - 200)
    assert (panel.curve, panel.plot.figure.axes) == (None, [])
    assert "does not judge that point" in panel.status.text()
