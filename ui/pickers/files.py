"""The picker of a file among the project's layers, the latest results and the disk."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from qgis.core import (
    QgsFileUtils,
    QgsMapLayer,
    QgsProcessingParameterDefinition,
    QgsProject,
    QgsSettings,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QDragEnterEvent, QDropEvent
from qgis.PyQt.QtWidgets import QFileDialog

from ...processing_provider.naming import Results, layer_file
from ...processing_provider.text import tr
from .lists import SuggestionPicker

_LAST_FOLDER = "/Processing/LastInputPath"
_PROFILE_TYPES = ("json", "binary")
_LEAST_BANDS = 3


class FilePicker(SuggestionPicker):
    def __init__(self, parameter: QgsProcessingParameterDefinition) -> None:
        super().__init__(parameter)
        self._filter = parameter.fileFilter()
        self.prompt(tr("Choose a file"))
        self.box.lineEdit().setAcceptDrops(False)
        self.setAcceptDrops(True)
        self.add_button(tr("Choose a file on the disk"), self._browse)
        self.box.opening.connect(self._list_files)
        self._list_files()

    def set_value(self, value: Any) -> None:
        super().set_value(layer_file(value) if isinstance(value, QgsMapLayer) else value)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.set_value(event.mimeData().urls()[0].toLocalFile())

    def _list_files(self) -> None:
        titles = Results.of_provider().recent_files()
        for layer in QgsProject.instance().mapLayers().values():
            if isinstance(layer, QgsVectorLayer) and _may_hold_spectra(layer):
                titles[layer_file(layer)] = layer.name()
        own_kinds = self._filter.split(";;")[0]
        titles = {
            path: title
            for path, title in titles.items()
            if os.path.isfile(path) and QgsFileUtils.fileMatchesFilter(path, own_kinds)
        }
        labels = _told_apart(titles)
        self.offer(labels)
        if not labels:
            self.explain(tr("The project has no such file. Use the … button."))
        for position, path in enumerate(labels):
            self.box.setItemData(position, path, Qt.ItemDataRole.ToolTipRole)

    def _browse(self) -> None:
        start = self.value() or str(QgsSettings().value(_LAST_FOLDER, ""))
        path, _ = QFileDialog.getOpenFileName(self, self.title, start, self._filter)
        if path:
            QgsSettings().setValue(_LAST_FOLDER, os.path.dirname(path))
            self.set_value(path)


def _told_apart(titles: Mapping[str, str]) -> dict[str, str]:
    """Files of one title are shown with their times or, failing that, by their paths."""

    def with_time(path: str, title: str) -> str:
        return f"{title} [{datetime.fromtimestamp(os.path.getmtime(path)):%H:%M:%S}]"

    labels = dict(titles)
    for longer in (with_time, lambda path, _: path):
        counts = Counter(labels.values())
        labels = {
            p: longer(p, label) if counts[label] > 1 else label for p, label in labels.items()
        }
    return labels


def _may_hold_spectra(layer: QgsVectorLayer) -> bool:
    """Any table may. A layer with shapes needs EnMAP-Box's profiles, or a field for each band."""
    fields = list(layer.fields())
    return (
        not layer.isSpatial()
        or any(field.typeName().lower() in _PROFILE_TYPES for field in fields)
        or any("profile" in field.name().lower() for field in fields)
        or sum(any(c.isdigit() for c in field.name()) for field in fields) >= _LEAST_BANDS
    )
