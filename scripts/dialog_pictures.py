"""Take a picture of each algorithm's real dialog, on the sample forest: dialog_pictures.py FOLDER

No algorithm is run from its dialog.
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path
from typing import Any

import checkout  # noqa: F401
from qgis.core import QgsApplication, QgsProcessingAlgorithm, QgsProject
from qgis.PyQt.QtCore import QCoreApplication, QDate, QEvent, Qt
from qgis.PyQt.QtGui import QImage
from qgis.PyQt.QtWidgets import QScrollArea, QSplitter, QWidget
from render import start_qgis

import silvascope
from silvascope.algorithms.composite.building import build_composite
from silvascope.algorithms.sample.creation import create_sample
from silvascope.ui.sample import write_project

_WIDTH, _HELP_WIDTH, _LEAST_HEIGHT, _MOST_HEIGHT = 760, 260, 400, 1400

# Each is the stem of a sample layer, or a text to type. A group's value overrules the usual one,
# and an algorithm's overrules its group's.
_USUAL = {
    "INPUT": "composite",
    "TRAINING": "stands_training",
    "REFERENCE": "stands_reference",
    "SAMPLES": "stands_training",
    "STANDS": "inventory",
    "COMPOSITION_FIELD": "composition",
    "CLASS_FIELD": "species",
    "LIBRARY": "library",
}
_SEASON = {"START": QDate(2024, 4, 1), "END": QDate(2024, 10, 31)}
_CROWNS = {"INPUT": "orthophoto", "CROWNS": "crowns", "CLASS_FIELD": "class", "STANDS": "plots"}
_NEEDLES = {"LIBRARY": "needles", "CLASS_FIELD": "health"}
_OWN: dict[str, dict[str, Any]] = {
    "spectra": {"INPUT": "hyperspectral", "REFERENCE": None},
    "crowns": _CROWNS,
    "accuracy": {"INPUT": "species_map"},
    "applyindices": {"INPUT": "hyperspectral", "MODEL": "indices.json"},
    "auditinventory": {"INPUT": "species_map", "STANDS": "stands"},
    "buildcomposite": {"INPUT": "scenes", **_SEASON},
    "classify": {"MODEL": "species.ssmodel"},
    "clusterspectra": _NEEDLES,
    "comparedates": {"BEFORE": "before", "AFTER": "after"},
    "comparerecipes": _NEEDLES,
    "damagesummary": _CROWNS,
    "describeimage": {"INPUT": "hyperspectral"},
    "detectdieback": {"INPUT": "series", "START": QDate(2025, 1, 1)},
    "downloadscenes": _SEASON,
    "estimate": {"MODEL": "forest.ssestimator"},
    "importspectra": {"INPUT": "field_spectra.csv"},
    "labelspectra": {"LIBRARY": "needles", "TRAINING": "labelled.csv", "CLASS_FIELD": "health"},
    "learnedindices": {"INPUT": "hyperspectral"},
    "learntrait": {"LIBRARY": "needles", "VALUE_FIELD": "chlorophyll"},
    "mixedaudit": {"INPUT": "scenes"},
    "predicttrait": {"LIBRARY": "needles", "MODEL": "chlorophyll.sstrait"},
    "seasonaudit": _SEASON,
    "seasonmap": _SEASON,
    "selectstands": {"INPUT": "inventory"},
    "speciesaudit": {"INPUT": "scenes"},
    "speciesmap": {"INPUT": "scenes"},
    "standdieback": {"START": QDate(2025, 1, 1)},
    "spectralindices": {"INDICES": "NDVI,NDRE", "LIBRARY": None},
    "trainestimator": {"TRAINING": "inventory"},
}


def open_sample(folder: Path) -> dict[str, Any]:
    """The project's layers by their files' stems."""
    create_sample(folder)
    build_composite(folder / "scenes", folder / "composite.tif")
    write_project(folder / "sample.qgz", folder)
    project = QgsProject.instance()
    project.read(str(folder / "sample.qgz"))
    layers = {layer.name().split()[0]: layer for layer in project.mapLayers().values()}
    # A dialog shows only a layer's name, so any raster can stand for these.
    for name in ("species_map", "before", "after"):
        layers[name] = project.addMapLayer(layers["composite"].clone())
        layers[name].setName(f"{name} (simulated)")
    return layers


def example_values(algorithm: QgsProcessingAlgorithm, layers: dict[str, Any]) -> dict[str, Any]:
    given = {**_USUAL, **_OWN.get(algorithm.groupId(), {}), **_OWN.get(algorithm.name(), {})}
    values = {}
    for parameter in algorithm.parameterDefinitions():
        value = given.get(parameter.name())
        if value is None or parameter.isDestination() or parameter.type() == "number":
            continue
        if isinstance(value, str) and value in layers:
            value = [layers[value].id()] if parameter.type() == "multilayer" else layers[value]
        values[parameter.name()] = value
    return values


def picture_of(dialog: QWidget) -> QImage:
    """Tall enough for all but the advanced parameters, and in 256 colours for a small file."""
    dialog.show()
    dialog.resize(_WIDTH, _MOST_HEIGHT)
    QCoreApplication.processEvents()
    dialog.findChild(QSplitter).setSizes([_WIDTH - _HELP_WIDTH, _HELP_WIDTH])
    QCoreApplication.processEvents()
    area = dialog.mainWidget().findChild(QScrollArea)
    spare = area.viewport().height() - area.widget().sizeHint().height()
    dialog.resize(_WIDTH, max(_MOST_HEIGHT - spare, _LEAST_HEIGHT))
    QCoreApplication.processEvents()
    plain = Qt.ImageConversionFlag.ThresholdDither | Qt.ImageConversionFlag.AvoidDither
    return dialog.grab().toImage().convertToFormat(QImage.Format.Format_Indexed8, plain)


def take_pictures(folder: Path, layers: dict[str, Any]) -> None:
    from processing.gui.AlgorithmDialog import AlgorithmDialog

    for algorithm in QgsApplication.processingRegistry().providerById("silvascope").algorithms():
        dialog = AlgorithmDialog(algorithm.create())
        dialog.setParameters(example_values(algorithm, layers))
        picture_of(dialog).save(str(folder / f"dialog-{algorithm.name()}.png"), quality=0)
        dialog.deleteLater()
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


if __name__ == "__main__":
    qgis = start_qgis()
    font = qgis.font()
    font.setPixelSize(12)
    qgis.setFont(font)
    sys.path.append(str(Path(qgis.pkgDataPath(), "python", "plugins")))
    plugin = silvascope.classFactory(None)
    plugin.initProcessing()
    with tempfile.TemporaryDirectory() as work:
        take_pictures(Path(sys.argv[1]), open_sample(Path(work)))
        QgsProject.instance().clear()
    plugin.unload()
    qgis.exitQgis()
