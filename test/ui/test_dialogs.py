"""Every algorithm's real dialog, as QGIS builds it for a single run, a batch and the modeler."""

import ast
import gc
import shutil
import weakref

import pytest
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication, QDate, QEvent, Qt
from qgis.PyQt.QtWidgets import QComboBox, QDialog

from silvascope.processing_provider import parameters as p
from silvascope.processing_provider.picking import Picking
from silvascope.processing_provider.provider import _DECLARED
from silvascope.ui.pickers.wrapper import PickerWrapper

IDS = [algorithm.ID for algorithm in _DECLARED]


@pytest.fixture
def project(provider, sample):
    layers = {
        "image": QgsRasterLayer(str(sample / "orthophoto.tif"), "Photo"),
        "stands": QgsVectorLayer(str(sample / "stands.gpkg"), "Stands"),
        "needles": QgsVectorLayer(str(sample / "needles.csv"), "Needles"),
    }
    assert all(layer.isValid() for layer in layers.values())
    QgsProject.instance().addMapLayers(layers.values())
    yield layers
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    QgsProject.instance().clear()


@pytest.fixture
def open_dialog(project, provider, monkeypatch):
    from processing.gui import ParametersPanel
    from processing.gui.AlgorithmDialog import AlgorithmDialog

    monkeypatch.setattr(ParametersPanel, "iface", None)
    opened = []

    def open_dialog(name):
        opened.append(AlgorithmDialog(provider.algorithm(name).create()))
        return opened[-1]

    yield open_dialog
    for dialog in opened:
        dialog.deleteLater()


def picker(dialog, name):
    return dialog.mainWidget().wrappers[name].picker


def texts(box):
    return [box.itemText(at) for at in range(box.count())]


def other_value(parameter, project, folder):
    """A value that the dialog does not start with."""
    kind, picking = parameter.type(), Picking.of(parameter)
    if picking.kind == "ticks":
        return ",".join(list(picking.labels)[:-3:-1])
    if picking.labels and picking.kind != "roles":
        return list(picking.labels)[-1]
    if kind == "number":
        return min(parameter.maximum(), max(parameter.minimum(), parameter.defaultValue() or 0) + 1)
    if kind == "boolean":
        return not parameter.defaultValue()
    if kind == "field":
        return ["species"] if parameter.allowMultiple() else "species"
    return {
        "string": "N=1",
        "file": str(folder),
        "raster": project["image"].id(),
        "layer": project["image"].id(),
        "source": project["stands"].id(),
        "vector": project["stands"].id(),
        "multilayer": [project["image"].source()],
        "datetime": QDate(2020, 6, 1),
        "extent": "1.000000000,2.000000000,3.000000000,4.000000000 [EPSG:32633]",
    }.get(kind)


def inputs(algorithm):
    shown = (p for p in algorithm.parameterDefinitions() if not p.flags() & p.Flag.FlagHidden)
    return [each for each in shown if not each.isDestination()]


@pytest.mark.parametrize("name", IDS)
def test_dialog_has_no_blank_and_reads_back_what_was_set(name, open_dialog, project, tmp_path):
    dialog = open_dialog(name)
    algorithm, wrappers = dialog.algorithm(), dialog.mainWidget().wrappers
    for parameter in algorithm.parameterDefinitions():
        assert parameter.description().strip(), parameter.name()
        assert parameter.help().strip(), parameter.name()
    values = {each.name(): other_value(each, project, tmp_path) for each in inputs(algorithm)}
    values = {key: value for key, value in values.items() if value is not None}
    dialog.setParameters(values)
    read = dialog.createProcessingParameters()
    assert {key: read[key] for key in values} == values

    for key, wrapper in wrappers.items():
        if Picking.of(wrapper.parameterDefinition()).kind:
            assert isinstance(wrapper, PickerWrapper), key
            for box in wrapper.picker.findChildren(QComboBox):
                box.opening.emit()
                assert texts(box), key
                assert all(texts(box)), key

    command = algorithm.asPythonCommand(read, QgsProcessingContext())
    picked = [key for key in values if isinstance(wrappers[key], PickerWrapper)]
    history = ast.parse(command).body[0].value.args[1]
    recorded = {key.value: value for key, value in zip(history.keys, history.values)}
    assert {k: ast.literal_eval(recorded[k]) for k in picked} == {k: values[k] for k in picked}


@pytest.mark.parametrize("name", ["spectralindices", "matchlibrary", "trainclassifier"])
def test_batch_and_modeler_keep_the_stored_values(name, provider, project, tmp_path, monkeypatch):
    from processing.gui import BatchPanel
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
    from processing.modeler import ModelerParametersDialog as modeler

    monkeypatch.setattr(BatchPanel, "iface", None)
    monkeypatch.setattr(modeler, "iface", None)
    algorithm, context = provider.algorithm(name).create(), QgsProcessingContext()
    context.setProject(QgsProject.instance())
    batch, model = BatchAlgorithmDialog(algorithm.create()), QgsProcessingModelAlgorithm()
    panel, step = batch.mainWidget(), modeler.ModelerParametersDialog(algorithm, model)
    for parameter in inputs(algorithm):
        if not Picking.of(parameter).kind:
            continue
        value = other_value(parameter, project, tmp_path)
        cell = panel.wrappers[0][panel.parameter_to_column[parameter.name()]]
        cell.setParameterValue(value, context)
        assert panel.valueForParameter(0, parameter.name()) == value
        widget = step.widget.widget.wrappers[parameter.name()]
        widget.setWidgetValue(QgsProcessingModelChildParameterSource.fromStaticValue(value))
        assert widget.value().staticValue() == value
    batch.deleteLater()
    step.deleteLater()


def test_every_choice_reads_as_words(provider):
    bare = [
        (algorithm.name(), parameter.name(), value)
        for algorithm in provider.algorithms()
        for parameter in inputs(algorithm)
        if parameter.type() == "enum"
        for value in parameter.options()
        if Picking.of(parameter).labels.get(value, "") in ("", value)
    ]
    assert bare == []


def test_bands_are_picked_from_the_image(open_dialog, project):
    bands = picker(open_dialog("segmentcrowns"), "BANDS")
    bands.button.click()
    window = bands.findChild(QDialog)
    for row in (2, 0, 1):
        window.list.item(row).setCheckState(Qt.CheckState.Checked)
    window.accept()
    assert bands.value() == "3,1,2"

    dialog = open_dialog("spectralindices")
    dialog.setParameters({"INPUT": project["image"]})
    roles = picker(dialog, "BAND_MAP")
    roles.set_value("N = B8A")
    roles.button.click()
    window = roles.findChild(QDialog)
    window.boxes["R"].setCurrentIndex(3)
    window.accept()
    assert roles.value() == "R=3,N=B8A"


def test_class_field_has_no_default_and_lists_the_layer(open_dialog, project):
    dialog = open_dialog("trainclassifier")
    field = picker(dialog, "CLASS_FIELD")
    assert field.value() == ""
    assert texts(field.box) == project["stands"].fields().names()


def test_library_and_its_attribute_are_picked(open_dialog, sample):
    dialog = open_dialog("clusterspectra")
    library = picker(dialog, "LIBRARY")
    assert "Needles" in texts(library.box)
    assert "Stands" not in texts(library.box)
    library.box.setCurrentIndex(library.box.findText("Needles"))
    assert dialog.createProcessingParameters()["LIBRARY"] == str(sample / "needles.csv")
    attribute = picker(dialog, "CLASS_FIELD")
    attribute.box.opening.emit()
    assert "health" in texts(attribute.box)


def test_a_file_with_no_extension_is_accepted(sample, tmp_path):
    path = shutil.copy(sample / "needles.csv", tmp_path / "needles")
    assert p.file("LIBRARY", "Library", "", "Spectra (*.csv)").checkValueIsAcceptable(str(path))


def test_indices_are_ticked_and_typed_names_are_kept(open_dialog):
    indices = picker(open_dialog("spectralindices"), "INDICES")
    indices.set_value(["ndvi", "kNDVI"])
    indices.button.click()
    window = indices.findChild(QDialog)
    window.list.findItems("NBR2", Qt.MatchFlag.MatchStartsWith)[0].setCheckState(
        Qt.CheckState.Checked
    )
    window.accept()
    assert indices.value() == "NDVI,kNDVI,NBR2"


def test_a_pickers_frame_lives_as_long_as_its_dialog(open_dialog, provider, monkeypatch):
    """A frame that is freed earlier is written to when the dialog closes, which can crash QGIS."""
    from processing.gui.AlgorithmDialog import AlgorithmDialog

    from silvascope.ui.pickers import wrapper

    frames, widget = weakref.WeakSet(), wrapper.QWidget
    monkeypatch.setattr(wrapper, "QWidget", lambda: (frame := widget(), frames.add(frame))[0])
    dialog = AlgorithmDialog(provider.algorithm("trainestimator").create())
    gc.collect()
    assert frames
    sip.delete(dialog)
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()
    assert frames.isdisjoint(wrapper._frames)
