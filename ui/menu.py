"""The plugin's menu. A panel is imported and built when it is first opened."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.PyQt.QtCore import QCoreApplication, QEventLoop, Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QAction, QDockWidget, QFrame, QScrollArea, QWidget

from ..processing_provider.base import plugin_icon
from ..processing_provider.manual import manual_url
from ..processing_provider.text import tr
from .report_names import ReportNames

_MENU = "&Silvascope"
_SCROLL_BAR = 20


class Menu:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._docks: dict[str, QDockWidget] = {}
        self._packages: Any = None
        self._report_names = ReportNames()
        self.actions: list[QAction] = []
        for title, handler in (
            (tr("Spectra panel"), self.show_spectra),
            (tr("Review panel"), self.show_review),
            (tr("Dieback curve panel"), self.show_curve),
            (tr("Open simulated sample forest"), self.open_sample),
            (tr("Python packages…"), self.show_packages),
            (tr("Manual"), self.open_manual),
        ):
            action = QAction(plugin_icon(), title, iface.mainWindow())
            action.triggered.connect(lambda _, handler=handler: handler())
            iface.addPluginToMenu(_MENU, action)
            self.actions.append(action)

    def show_spectra(self) -> QWidget:
        from .spectra_panel import SpectraPanel

        return self._show("SilvascopeSpectra", tr("Spectra"), SpectraPanel)

    def show_review(self) -> QWidget:
        from .review_panel import ReviewPanel

        return self._show("SilvascopeReview", tr("Review"), ReviewPanel)

    def show_curve(self) -> QWidget:
        from .curve_panel import CurvePanel

        return self._show("SilvascopeCurve", tr("Dieback curve"), CurvePanel)

    def open_sample(self) -> None:
        from .sample import open_sample

        open_sample(self._iface)

    def show_packages(self) -> QWidget:
        from .packages_dialog import PackagesDialog

        self._packages = self._packages or PackagesDialog(self._iface.mainWindow())
        self._packages.show()
        return self._packages

    def open_manual(self) -> None:
        QDesktopServices.openUrl(QUrl(manual_url()))

    def remove(self) -> None:
        self._report_names.remove()
        for dock in self._docks.values():
            dock.widget().widget().shut_down()
            self._iface.removeDockWidget(dock)
            dock.deleteLater()
        if self._packages:
            self._packages.reject()
            self._packages.deleteLater()
        for action in self.actions:
            self._iface.removePluginMenu(_MENU, action)
            action.deleteLater()

    def _share_space(self, dock: QDockWidget) -> None:
        """As a tab beside the tallest panel there. Stacked below it, a plot would have no room."""
        window = self._iface.mainWindow()
        others = [
            other
            for other in window.findChildren(QDockWidget)
            if other is not dock
            and other.isVisible()
            and not other.isFloating()
            and window.dockWidgetArea(other) == window.dockWidgetArea(dock)
        ]
        if others:
            window.tabifyDockWidget(max(others, key=QDockWidget.height), dock)

    def _show(self, name: str, title: str, build: Callable[[Any], QWidget]) -> QWidget:
        if name not in self._docks:
            dock = self._docks[name] = QDockWidget(title, self._iface.mainWindow())
            dock.setObjectName(name)
            # On a small screen, a panel scrolls and does not stretch QGIS's window.
            area = QScrollArea(widgetResizable=True, frameShape=QFrame.Shape.NoFrame)
            area.setWidget(build(self._iface))
            area.setMinimumWidth(area.widget().minimumSizeHint().width() + _SCROLL_BAR)
            dock.setWidget(area)
            self._iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, dock)
            self._share_space(dock)
        dock = self._docks[name]
        dock.show()
        # A new tab can be raised only once the window has laid it out.
        QCoreApplication.processEvents(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
        dock.raise_()
        panel = dock.widget().widget()
        panel.setFocus()
        return panel
