"""Names for results: the file's name or, for a temporary one, its input's name and its kind."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsMapLayer,
    QgsProcessingUtils,
    QgsProject,
    QgsProviderRegistry,
)

from .text import tr

_DASH = " — "


@dataclass(frozen=True)
class Results:
    """The titles of what the provider's algorithms have made, by path.

    In QGIS, every temporary result is a file OUTPUT.tif, and the user sees only its title.
    """

    titles: dict[Path, str] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of_provider(cls) -> Results:
        provider = QgsApplication.processingRegistry().providerById("silvascope")
        return getattr(provider, "results", None) or cls()

    def remember(self, path: str, title: str, is_layer: bool) -> None:
        self.titles[Path(path)] = title if is_temporary(path) else ""
        if not is_layer:
            self.files.pop(path, None)
            self.files[path] = self.title_of(path) or Path(path).name

    def title_of(self, path: str) -> str:
        """Empty for a file that goes by its own name."""
        return self.titles.get(Path(path), "")

    def recent_files(self) -> dict[str, str]:
        """The models, libraries and reports that still exist, the newest first."""
        return {
            path: title for path, title in reversed([*self.files.items()]) if os.path.isfile(path)
        }


def layer_file(layer: QgsMapLayer) -> str:
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return str(parts.get("path") or "")


def is_named_by_file(layer: QgsMapLayer) -> bool:
    file = Path(layer_file(layer))
    return layer.name() in ("", file.name, file.stem, file.name.split(".")[0])


def layer_title(layer: QgsMapLayer) -> str:
    """Between the steps of a chain, QGIS calls a layer OUTPUT after its temporary file."""
    known = Results.of_provider().title_of(layer_file(layer)) if is_named_by_file(layer) else ""
    return known or str(layer.name())


def file_title(path: str, project: QgsProject | None) -> str:
    """The name of the project's layer with this file, if there is one."""
    layers = project.mapLayers().values() if project else ()
    names = (layer.name() for layer in layers if Path(layer_file(layer)) == Path(path))
    return str(next(names, "") or Results.of_provider().title_of(path) or Path(path).stem)


def is_temporary(path: str) -> bool:
    return Path(QgsProcessingUtils.tempFolder()) in Path(path).parents


def result_title(path: str, source: str, kind: str) -> str:
    """`source` is the title of the main input, which may itself be a result."""
    if not is_temporary(path):
        return Path(path).stem
    origin = source.split(_DASH)[0].removesuffix(as_simulated(""))
    return f"{origin}{_DASH}{kind}" if origin else kind


def as_simulated(name: str) -> str:
    return tr("{name} (simulated)", name=name)
