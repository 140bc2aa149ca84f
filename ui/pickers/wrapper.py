"""Puts our pickers into QGIS's dialogs: single runs, batches and the modeler."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterField,
    QgsProcessingParameterString,
    QgsProject,
)
from qgis.gui import (
    QgsAbstractProcessingParameterWidgetWrapper,
    QgsGui,
    QgsProcessingGui,
    QgsProcessingParameterWidgetFactoryInterface,
)
from qgis.PyQt import sip
from qgis.PyQt.QtWidgets import QHBoxLayout, QWidget

from ...processing_provider.compatibility import plain_value
from ...processing_provider.picking import Picking, wrapper_request
from .base import Picker
from .files import FilePicker
from .lists import AttributePicker, ChoicePicker, FieldPicker, SuggestionPicker
from .several import BandPicker, RolePicker, TickPicker

_WIDGET_TYPE = "silvascope_picker"
_PICKERS: dict[str, type[Picker]] = {
    "choice": ChoicePicker,
    "suggestion": SuggestionPicker,
    "field": FieldPicker,
    "attribute": AttributePicker,
    "file": FilePicker,
    "ticks": TickPicker,
    "bands": BandPicker,
    "roles": RolePicker,
}
# The C++ half of a frame goes on pointing to its stripped Python half, and writes to it when it is
# deleted. If that half is freed first, it spoils whatever took its place, and QGIS can crash.
_frames: set[QWidget] = set()


class PickerWrapper(QgsAbstractProcessingParameterWidgetWrapper):
    def createWidget(self) -> QWidget:
        parameter = self.parameterDefinition()
        self.picker = _PICKERS[Picking.of(parameter).kind](parameter)
        self.picker.setToolTip(parameter.toolTip())
        self.picker.changed.connect(self._announce)
        # QGIS's bindings strip the returned widget of its Python half, so that is only a frame.
        frame = QWidget()
        layout = QHBoxLayout(frame)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.picker)
        _frames.add(frame)
        self.picker.destroyed.connect(lambda: _frames.discard(frame))
        return frame

    def setWidgetValue(self, value: Any, context: QgsProcessingContext) -> None:
        self.picker.set_value(plain_value(value))

    def widgetValue(self) -> str | None:
        return self.picker.value() or None

    def postInitialize(self, wrappers: list[Any]) -> None:
        super().postInitialize(wrappers)
        parameter = self.parameterDefinition()
        name = Picking.of(parameter).parent
        if isinstance(parameter, QgsProcessingParameterField):
            # A chain renames the layer's parameter.
            name = parameter.parentLayerParameterName()
        for wrapper in wrappers:
            if wrapper.parameterDefinition().name() == name:
                wrapper.widgetValueHasChanged.connect(self._follow)
                self._follow(wrapper)

    def _follow(self, parent: QgsAbstractProcessingParameterWidgetWrapper) -> None:
        if not sip.isdeleted(self.picker):
            context = QgsProcessingContext()
            context.setProject(QgsProject.instance())
            self.picker.follow(plain_value(parent.parameterValue()), context)

    def _announce(self) -> None:
        self.widgetValueHasChanged.emit(self)


class WrapperByClass:
    """QGIS 3.22 knows no `widget_type`, and calls a class that the metadata names instead."""

    def __new__(cls, parameter: QgsProcessingParameterDefinition, dialog: Any, *cell: int) -> Any:
        if type(dialog).__name__ == "ModelerParametersDialog":
            wrapper = _modeler_widget(parameter, dialog)
        else:
            kinds = QgsProcessingGui.WidgetType
            is_batch = type(dialog).__name__ == "BatchAlgorithmDialog"
            wrapper = PickerWrapper(parameter, kinds.Batch if is_batch else kinds.Standard)
        wrapper.setDialog(dialog)
        return wrapper


def _modeler_widget(parameter: QgsProcessingParameterDefinition, dialog: Any) -> Any:
    """QGIS's own, as only that can link steps. Its list of ticks is blank, so those are typed."""
    if Picking.of(parameter).kind == "ticks":
        name, label = parameter.name(), parameter.description()
        parameter = QgsProcessingParameterString(name, label, optional=True)
    registry = QgsGui.processingGuiRegistry()
    widget = registry.createModelerParameterWidget(
        dialog.model, dialog.childId, parameter, dialog.context
    )
    # The widget only points to its parameter.
    widget.kept_parameter = parameter
    return widget


class PickerFactory(QgsProcessingParameterWidgetFactoryInterface):
    @classmethod
    def register(cls) -> PickerFactory | None:
        """None if another copy of the plugin has done so."""
        factory, registry = cls(), QgsGui.processingGuiRegistry()
        if not registry.addParameterWidgetFactory(factory):
            return None
        probe = QgsProcessingParameterString("PROBE")
        request = {"widget_type": _WIDGET_TYPE}
        probe.setMetadata({"widget_wrapper": request})
        wrapper = registry.createParameterWidgetWrapper(probe, QgsProcessingGui.WidgetType.Standard)
        if not isinstance(wrapper, PickerWrapper):
            request = {"class": f"{__name__}.{WrapperByClass.__name__}"}
        wrapper_request.update(request)
        return factory

    def unregister(self) -> None:
        wrapper_request.clear()
        QgsGui.processingGuiRegistry().removeParameterWidgetFactory(self)

    def parameterType(self) -> str:
        return _WIDGET_TYPE

    def createWidgetWrapper(
        self, parameter: QgsProcessingParameterDefinition, dialog_type: Any
    ) -> PickerWrapper:
        return PickerWrapper(parameter, dialog_type)

    def compatibleParameterTypes(self) -> list[str]:
        """The inputs of a model that can fill such a parameter."""
        return ["string", "enum", "number", "field", "file"]

    def compatibleOutputTypes(self) -> list[str]:
        return [
            "outputString",
            "outputNumber",
            "outputFile",
            "outputFolder",
            "outputVector",
            "outputLayer",
        ]
