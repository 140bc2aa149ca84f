"""The Processing provider."""

from __future__ import annotations

import inspect
import pkgutil
from pathlib import Path

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..algorithms.vectors.writing import DRIVERS
from ..algorithms.version import VERSION
from .base import Algorithm, plugin_icon
from .chains.base import Chain
from .compatibility import format_and_extension
from .naming import Results


def _declared_in_groups() -> tuple[type[Algorithm], ...]:
    """Each class with an `ID` of its own in a group's package. A new file needs no entry here."""
    found = []
    for group in pkgutil.iter_modules([str(_FOLDER)]):
        for file in pkgutil.iter_modules([str(_FOLDER / group.name)] if group.ispkg else []):
            # QGIS unloads only what came through __import__: importlib would leave old classes.
            module = __import__(f"{__package__}.{group.name}.{file.name}", fromlist=["_"])
            found += [
                member
                for _, member in inspect.getmembers(module, inspect.isclass)
                if member.__module__ == module.__name__
                and issubclass(member, Algorithm)
                and "ID" in vars(member)
            ]
    return tuple(found)


_FOLDER = Path(__file__).parent
_DECLARED = _declared_in_groups()
CHAINS = tuple(each for each in _DECLARED if issubclass(each, Chain))


class SilvascopeProvider(QgsProcessingProvider):
    def __init__(self) -> None:
        super().__init__()
        self.results = Results()

    def id(self) -> str:
        return "silvascope"

    def name(self) -> str:
        return "Silvascope"

    def versionInfo(self) -> str:
        return VERSION

    def icon(self) -> QIcon:
        return plugin_icon()

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[object]:
        """QGIS 4 asks this in place of the method above."""
        endings = self.supportedOutputRasterLayerExtensions()
        return [format_and_extension("GTiff", ending) for ending in endings]

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        return [ending[1:] for ending in DRIVERS]

    def loadAlgorithms(self) -> None:
        for algorithm in _DECLARED:
            self.addAlgorithm(algorithm())
