"""The review panel: step through doubtful features with the keyboard, and confirm or correct."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from qgis.core import QgsFeature, QgsMapLayerProxyModel, QgsWkbTypes
from qgis.gui import QgsFieldComboBox, QgsMapLayerComboBox, QgsRubberBand
from qgis.PyQt.QtCore import QEvent, QObject, Qt
from qgis.PyQt.QtGui import QColor, QKeySequence
from qgis.PyQt.QtWidgets import QCheckBox, QFormLayout, QLineEdit, QListWidget, QWidget

from ..algorithms.accuracy.design import LABEL
from ..algorithms.errors import InputError
from ..algorithms.labels.legend import class_name
from ..processing_provider.text import tr
from . import review_queue as queue
from .review_maps import HiddenMaps, show_category
from .widgets import button, note, side_by_side

_VIEW_TO_FEATURE = 5
# A point is shown at the first scale if the map is zoomed out beyond the second.
_POINT_SCALE, _WIDEST_POINT_SCALE = 2500, 10_000


class ReviewPanel(QWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__()
        self._canvas = iface.mapCanvas()
        self._ids: list[int] = []
        self._names: list[str] = []
        self._position = 0
        # The position of the feature that each of our steps on the undo stack changed.
        self._steps: dict[int, int] = {}
        self._outline = QgsRubberBand(self._canvas, QgsWkbTypes.GeometryType.PolygonGeometry)
        self._outline.setStrokeColor(QColor("#f0e442"))
        self._outline.setFillColor(QColor(Qt.GlobalColor.transparent))
        self._outline.setWidth(3)
        self._outline.setIcon(QgsRubberBand.IconType.ICON_BOX)
        self._outline.setIconSize(28)
        self._maps = HiddenMaps()

        self.layers, self.field = QgsMapLayerComboBox(), QgsFieldComboBox()
        self.layers.setFilters(QgsMapLayerProxyModel.Filter.HasGeometry)
        self.layers.setLayer(iface.activeLayer() or self.layers.currentLayer())
        self.summary, self.status, self.classes, self.other = (
            note(),
            note(),
            QListWidget(),
            QLineEdit(),
        )
        self.other.setPlaceholderText(tr("Type another class and press Enter"))
        self.confirm = button(tr("Confirm"), partial(self._decide, None))
        self.undo = button(tr("Undo"), self._undo)
        self.hide_maps = QCheckBox(tr("Hide class maps while labelling"))
        self.hide_maps.setChecked(True)
        self._keys = note()
        self._lay_out()

        self.setFocusProxy(self.classes)
        self.classes.installEventFilter(self)
        self.classes.itemClicked.connect(lambda item: self._choose(self.classes.row(item)))
        self.other.returnPressed.connect(self._take_typed)
        self.layers.layerChanged.connect(self._restart)
        self.hide_maps.toggled.connect(self._cover_maps)
        self.field.activated.connect(self._list_classes)
        self._restart()

    @property
    def feature(self) -> QgsFeature | None:
        layer = self.layers.currentLayer()
        if layer is None or self._position >= len(self._ids):
            return None
        feature = layer.getFeature(self._ids[self._position])
        return feature if feature.isValid() else None

    def shut_down(self) -> None:
        self.layers.layerChanged.disconnect(self._restart)
        self._maps.restore()
        self._canvas.scene().removeItem(self._outline)

    def hideEvent(self, event: QEvent) -> None:
        self._outline.hide()
        self._maps.restore()

    def showEvent(self, event: QEvent) -> None:
        self._outline.show()
        self._cover_maps()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Our keys win over QGIS's shortcuts while the list of classes has the focus."""
        kinds = QEvent.Type
        if event.type() not in (kinds.ShortcutOverride, kinds.KeyPress):
            return False
        if (action := self._action_for(event)) is None:
            return False
        event.accept()
        if event.type() == kinds.KeyPress:
            action()
        return True

    def _action_for(self, event: QEvent) -> Callable[[], None] | None:
        if event.matches(QKeySequence.StandardKey.Undo):
            return self._undo
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            return None
        if Qt.Key.Key_1 <= event.key() <= Qt.Key.Key_9:
            return partial(self._choose, event.key() - Qt.Key.Key_1)
        actions: dict[int, Callable[[], None]] = {
            Qt.Key.Key_Right: partial(self._move, 1),
            Qt.Key.Key_Left: partial(self._move, -1),
            Qt.Key.Key_Return: partial(self._decide, None),
            Qt.Key.Key_Enter: partial(self._decide, None),
            Qt.Key.Key_Space: self._take_suggestion,
        }
        return actions.get(event.key())

    def _lay_out(self) -> None:
        back = button(tr("Back"), partial(self._move, -1))
        skip = button(tr("Skip"), partial(self._move, 1))
        layout = QFormLayout(self)
        layout.addRow(tr("Layer"), self.layers)
        layout.addRow(tr("Class field"), self.field)
        layout.addRow(self.hide_maps)
        layout.addRow(self.summary)
        layout.addRow(side_by_side(back, skip, self.confirm, self.undo))
        for widget in (self._keys, self.status, self.classes, self.other):
            layout.addRow(widget)

    def _restart(self) -> None:
        layer = self.layers.currentLayer()
        self.field.setLayer(layer)
        self._ids, self._position, self._steps = [], 0, {}
        is_blind = queue.is_blind(layer)
        self.hide_maps.setVisible(is_blind)
        self.confirm.setVisible(not is_blind)
        self._keys.setText(_keys(is_blind))
        self._cover_maps()
        if layer is not None:
            self._ids = queue.unlabelled_ids(layer) if is_blind else queue.doubtful_ids(layer)
            wanted = (LABEL,) if is_blind else queue.CLASS_FIELDS
            names = [name for name in layer.fields().names() if name.lower() in wanted]
            self.field.setField(names[0] if names else "")
        self._list_classes(follow=self.isVisible())

    def _cover_maps(self, *_: object) -> None:
        is_labelling = self.isVisible() and queue.is_blind(self.layers.currentLayer())
        if is_labelling and self.hide_maps.isChecked():
            self._maps.hide()
        else:
            self._maps.restore()

    def _list_classes(self, *_: object, follow: bool = False) -> None:
        layer, field = self.layers.currentLayer(), self.field.currentField()
        self._names = queue.class_names(layer, field) if layer is not None and field else []
        self._show(follow)

    def _move(self, step: int) -> None:
        self._position = min(max(self._position + step, 0), len(self._ids))
        self._show()

    def _choose(self, row: int) -> None:
        if row < len(self._names):
            self._decide(self._names[row])

    def _take_suggestion(self) -> None:
        if (feature := self.feature) is not None and (name := queue.suggestion(feature)):
            self._decide(name)

    def _take_typed(self) -> None:
        if name := class_name(self.other.text()):
            self._names += [] if name in self._names else [name]
            self.other.clear()
            self._decide(name)

    def _decide(self, name: str | None) -> None:
        layer, feature, field = self.layers.currentLayer(), self.feature, self.field.currentField()
        if feature is None or not field:
            return
        try:
            queue.record(layer, feature, field, name)
        except InputError as error:
            self.status.setText(str(error))
            return
        if name:
            show_category(layer, field, name)
        self._steps[layer.undoStack().index()] = self._position
        self._move(1)

    def _undo(self) -> None:
        if (layer := self.layers.currentLayer()) is not None and layer.undoStack().canUndo():
            self._position = self._steps.pop(layer.undoStack().index(), self._position)
            layer.undoStack().undo()
            layer.triggerRepaint()
            self._show()

    def _show(self, follow: bool = True) -> None:
        feature, field = self.feature, self.field.currentField()
        self.status.setText("" if field or feature is None else tr("Choose the class field."))
        self.classes.clear()
        self.classes.addItems([f"{key}  {name}" for key, name in enumerate(self._names, 1)])
        self._outline.reset(QgsWkbTypes.GeometryType.PolygonGeometry)
        if feature is None:
            gone = self._position < len(self._ids)
            self.summary.setText(
                tr("This feature has been deleted.")
                if gone
                else tr("There is nothing more to review.")
            )
            return
        own = class_name(queue.attribute(feature, field))
        self.classes.setCurrentRow(self._names.index(own) if own and own in self._names else -1)
        self.summary.setText(self._description(feature, own or tr("no class")))
        self._outline.setToGeometry(feature.geometry(), self.layers.currentLayer())
        if follow:
            self.classes.setFocus()
            self._follow(feature)

    def _description(self, feature: QgsFeature, own: str) -> str:
        number, count = self._position + 1, len(self._ids)
        lines = [tr("{number} of {count}: {name}", number=number, count=count, name=own)]
        if queue.is_blind(feature):
            return lines[0]
        if suggested := queue.suggestion(feature):
            lines.append(tr("Suggested class: {name}", name=suggested))
        titles = {
            "agreement": tr("Agreement with the map"),
            "silhouette": tr("Likeness to its own class"),
            "confidence": tr("Confidence"),
        }
        for field in queue.SCORES:
            if isinstance(score := queue.attribute(feature, field), (int, float)):
                lines.append(f"{titles[field]}: {score:.2f}")
        if queue.attribute(feature, queue.VERDICT):
            lines.append(tr("You have already reviewed this feature."))
        return "\n".join(lines)

    def _follow(self, feature: QgsFeature) -> None:
        if feature.hasGeometry():
            box = self._canvas.mapSettings().layerExtentToOutputExtent(
                self.layers.currentLayer(), feature.geometry().boundingBox()
            )
            box.scale(_VIEW_TO_FEATURE)
            # For a point, QGIS keeps the scale and moves the centre.
            self._canvas.setExtent(box)
            has_scale = self._canvas.mapSettings().destinationCrs().isValid()
            if box.isEmpty() and has_scale and self._canvas.scale() > _WIDEST_POINT_SCALE:
                self._canvas.zoomScale(_POINT_SCALE)
            self._canvas.refresh()


def _keys(is_blind: bool) -> str:
    if is_blind:
        return tr(
            "Judge each point from the image: its mapped class is not shown. Press 1 to 9 to set "
            "a class, ← or → to move on, and Ctrl+Z to undo. Save the layer's edits to keep them."
        )
    return tr(
        "Press 1 to 9 to set a class, Enter to confirm, Space to take the suggestion, ← or → to "
        "move on, and Ctrl+Z to undo. Save the layer's edits to keep them."
    )
