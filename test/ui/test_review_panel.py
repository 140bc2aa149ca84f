import shutil

import numpy as np
import pytest
from clicks import click
from qgis.core import QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAction, QApplication
from support import page_text, write_raster

from silvascope.algorithms.vectors.writing import write_vector
from silvascope.processing_provider import styles, vector_styles

Key = Qt.Key


@pytest.fixture
def audited(desktop, stands, tmp_path):
    """Stands 1 to 3 are suspect, and the third most of all."""
    features, others = stands.features, len(stands.records) - 3
    columns = {
        "species": ["ash", "ash", "ash", *features.classes[3:]],
        "mapped": list(features.classes),
        "agreement": [0.2, 0.3, 0.1] + [0.9] * others,
        "suspect": [1, 1, 1] + [0] * others,
    }
    write_vector(str(tmp_path / "audit.gpkg"), features.geometries, columns, features.crs)
    return desktop.show_layer(QgsVectorLayer(str(tmp_path / "audit.gpkg"), "audit"))


def press(key, modifier=Qt.KeyboardModifier.NoModifier):
    QApplication.processEvents()
    QTest.keyClick(QApplication.focusWidget(), key, modifier)


def state(layer):
    return [(f["species"], f["reviewed"] or None) for f in map(layer.getFeature, (1, 2, 3))]


def test_keys_step_decide_and_undo(desktop, audited, menu, stands):
    rival = QAction(desktop, shortcut="2", triggered=lambda: pytest.fail("QGIS took the key"))
    desktop.addAction(rival)
    panel = menu.show_review()
    assert panel.summary.text().startswith("1 of 3: ash")
    assert panel.feature.id() == 3
    press(Key.Key_Space)
    centre = panel.feature.geometry().boundingBox().center()
    assert panel.feature.id() == 1
    assert desktop.mapCanvas().center().distance(centre) < 0.01
    press(Key.Key_Return)
    press(Key.Key_2)
    suggested = (stands.features.classes[2], "corrected")
    assert state(audited) == [("ash", "confirmed"), ("birch", "corrected"), suggested]
    assert panel.feature is None

    press(Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
    assert state(audited)[1] == ("ash", None)
    assert panel.feature.id() == 2
    press(Key.Key_Left)
    assert panel.feature.id() == 1
    assert "reviewed" not in QgsVectorLayer(audited.source()).fields().names()
    assert audited.commitChanges()
    assert state(QgsVectorLayer(audited.source())) == [
        ("ash", "confirmed"),
        ("ash", None),
        suggested,
    ]


def test_unsaved_corrections_go_into_training(provider, audited, menu, stands, tmp_path):
    import processing

    menu.show_review()
    for _ in range(3):
        press(Key.Key_Space)
    inputs = {"INPUT": str(stands.image), "TRAINING": audited, "CLASS_FIELD": "species"}
    outputs = {"MODEL": "TEMPORARY_OUTPUT", "REPORT": str(tmp_path / "r.html")}
    processing.run("silvascope:trainclassifier", {**inputs, **outputs, "SAMPLES": 50})
    words = page_text(tmp_path / "r.html").split()
    assert "birch" in words
    assert "ash" not in words


def test_crowns_are_corrected_with_the_mouse(desktop, menu, sample, tmp_path):
    crowns = desktop.show_layer(QgsVectorLayer(shutil.copy(sample / "crowns.gpkg", str(tmp_path))))
    panel = menu.show_review()
    QApplication.processEvents()
    last = panel.classes.visualItemRect(panel.classes.item(4)).center()
    click(panel.classes.viewport(), last.x(), last.y())
    QTest.keyClicks(panel.other, "snag\r")
    click(panel.confirm)
    largest = sorted(crowns.getFeatures(), key=lambda crown: -crown.geometry().area())
    assert [crown["class"] for crown in largest[:2]] == ["background", "snag"]
    assert [crown["reviewed"] for crown in largest[:3]] == ["corrected", "corrected", "confirmed"]
    for _ in range(3):
        click(panel.undo)
    assert not crowns.isModified()


def test_a_field_that_cannot_hold_the_class_and_a_removed_layer(audited, menu):
    panel = menu.show_review()
    panel.field.setField("suspect")
    QTest.keyClicks(panel.other, "oak\r")
    assert 'cannot hold the value "oak"' in panel.status.text()
    assert not audited.isModified()
    QgsProject.instance().removeAllMapLayers()
    click(panel.confirm)
    assert panel.summary.text() == "There is nothing more to review."


def test_a_sample_is_labelled_blind_and_then_assessed(desktop, menu, run, tmp_path):
    values = np.repeat([[1] * 14 + [2] * 4 + [3] * 2], 20, axis=0).astype("uint8")
    names = ["", "oak", "pine", "unclassified"]
    path = write_raster(tmp_path / "m.tif", values, nodata=0, classes=names)
    run("drawsample", INPUT=path, COUNT=9, OUTPUT=tmp_path / "s.gpkg")
    class_map = desktop.show_layer(QgsRasterLayer(str(path), "map"))
    styles.classes(class_map)
    points = desktop.show_layer(QgsVectorLayer(str(tmp_path / "s.gpkg"), "sample"))
    node = QgsProject.instance().layerTreeRoot().findLayer(class_map)
    panel = menu.show_review()
    assert not node.isVisible()
    assert [panel.classes.item(n).text() for n in range(panel.classes.count())] == [
        "1  oak",
        "2  pine",
    ]
    for key in (Key.Key_Space, Key.Key_Return):
        press(key)
    for number in range(1, 10):
        assert panel.summary.text() == f"{number} of 9: no class"
        assert not panel.classes.selectedItems()
        press(Key.Key_1)
    result = run("assessaccuracy", INPUT=path, REFERENCE=points)
    assert result["ADJUSTED_ACCURACY"] == pytest.approx(0.7)
    panel.hide()
    assert node.isVisible()
    points.rollBack()


def test_a_new_class_gets_a_symbol(audited, menu):
    vector_styles.by_category("species")(audited)
    panel = menu.show_review()
    panel.other.setText("yew")
    panel.other.returnPressed.emit()
    assert "yew" in [category.value() for category in audited.renderer().categories()]
