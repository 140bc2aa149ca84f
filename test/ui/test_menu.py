import threading

import pytest
from clicks import click
from qgis.core import QgsProject
from qgis.PyQt.QtCore import QCoreApplication, QEvent
from qgis.PyQt.QtWidgets import QWidget

from silvascope.ui.menu import Menu


@pytest.mark.parametrize("panel", [lambda menu: menu.show_spectra().pixels, Menu.show_curve])
def test_removing_the_menu_leaves_nothing(panel, desktop):
    def census():
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        canvas = desktop.mapCanvas()
        counts = len(desktop.findChildren(QWidget)), len(canvas.scene().items())
        return counts, desktop.plugins.actions(), canvas.mapTool(), threading.active_count()

    before, menu = census(), Menu(desktop)
    click(panel(menu).pick)
    menu.show_packages()
    assert census() != before
    menu.remove()
    assert census() == before


def test_the_sample_opens_as_a_project(provider, desktop, menu, tmp_path, monkeypatch):
    monkeypatch.setattr("silvascope.ui.sample.own_folder", lambda: tmp_path)
    next(action for action in menu.actions if "sample" in action.text()).trigger()
    layers = {layer.name(): layer for layer in QgsProject.instance().mapLayers().values()}
    assert all(layer.isValid() and name.endswith("(simulated)") for name, layer in layers.items())
    assert {"composite", "inventory", "orthophoto", "needles"} <= {n.split()[0] for n in layers}
    assert layers["stands (simulated)"].renderer().classAttribute() == "species"
    assert layers["needles (simulated)"].fields().names()[:2] == ["name", "health"]
    assert desktop.bar.currentItem().text().startswith("Try this first")
