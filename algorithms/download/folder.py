"""The output folder. A scene's files wait in a hidden folder until all of them have come."""

from __future__ import annotations

import dataclasses
import hashlib
import itertools
import json
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..raster.extent import Extent
from .catalogue import Item
from .settings import MASK, contains

WAITING = ".download"
_ITEM_FILE = "item.json"
_KEY, _AREA = "silvascope:key", "silvascope:area"


@dataclass(frozen=True)
class _Earlier:
    """A scene of an earlier run. `sizes` has the bytes of each band's file."""

    path: Path
    key: str
    area: Extent
    sizes: Mapping[str, int]


@dataclass(frozen=True)
class SceneFiles:
    """Where an item's bands are or will be. `area` is what all of them are cut to."""

    item: Item
    area: Extent
    waiting: Path
    earlier: _Earlier | None

    def waiting_path(self, role: str) -> Path:
        return self.waiting / f"{role}.tif"

    def find(self, role: str) -> Path | None:
        """The band's file, if it is here and whole."""
        if role in self._whole_earlier() and self.earlier:
            return self.earlier.path / f"{role}.tif"
        return self.waiting_path(role) if self.waiting_path(role).is_file() else None

    def publish(self, roles: Sequence[str]) -> Path:
        """Make the scene visible with these bands, which have all come."""
        kept = self._whole_earlier()
        new = [role for role in roles if role not in kept]
        if self.earlier and not new:
            return self.earlier.path
        sizes = {**kept, **{role: self.waiting_path(role).stat().st_size for role in new}}
        (self.waiting / _ITEM_FILE).write_text(json.dumps(self._as_stac(sizes), indent=1), "utf-8")
        if self.earlier:
            for name in (*(f"{role}.tif" for role in new), _ITEM_FILE):
                os.replace(self.waiting / name, self.earlier.path / name)
            with suppress(OSError):
                self.waiting.rmdir()
            return self.earlier.path
        endings = itertools.chain([""], (f"_{number}" for number in itertools.count(2)))
        paths = (self.waiting.parents[1] / (self.item.name + ending) for ending in endings)
        path = next(path for path in paths if not os.path.lexists(path))
        self.waiting.rename(path)
        return path

    def _whole_earlier(self) -> dict[str, int]:
        if self.earlier is None:
            return {}
        files = {role: self.earlier.path / f"{role}.tif" for role in self.earlier.sizes}
        return {
            role: size
            for role, size in self.earlier.sizes.items()
            if files[role].is_file() and files[role].stat().st_size == size
        }

    def _as_stac(self, sizes: Mapping[str, int]) -> dict[str, Any]:
        """An item of our own, as the catalogue's may hold tokens and a wrong offset."""
        item = self.item
        properties: dict[str, Any] = {
            "datetime": f"{item.date}T00:00:00Z",
            _KEY: item.key,
            _AREA: dataclasses.asdict(self.area),
        }
        if item.baseline is not None:
            properties["s2:processing_baseline"] = f"{item.baseline:05.2f}"
        if item.offset_applied:
            properties["earthsearch:boa_offset_applied"] = True
        assets: dict[str, dict[str, Any]] = {}
        for role, size in sizes.items():
            assets[role] = {"href": f"{role}.tif", "file:size": size}
            asset = item.assets.get(role)
            if role != MASK and asset and asset.offset is not None:
                assets[role]["raster:bands"] = [{"scale": asset.scale, "offset": asset.offset}]
        return {
            "type": "Feature",
            "stac_version": "1.0.0",
            "id": item.title,
            "geometry": None,
            "properties": properties,
            "links": [],
            "assets": assets,
        }


class SceneFolder:
    def __init__(self, path: Path, area: Extent) -> None:
        self.path, self._area = path, area
        (path / WAITING).mkdir(parents=True, exist_ok=True)
        found = (_read_earlier(file) for file in sorted(path.glob(f"S2_*/{_ITEM_FILE}")))
        self._earlier = [scene for scene in found if scene]

    @property
    def earlier_paths(self) -> set[Path]:
        return {scene.path for scene in self._earlier}

    def files_of(self, item: Item) -> SceneFiles:
        """An earlier download serves if it holds the whole area."""
        fitting = (e for e in self._earlier if e.key == item.key and contains(e.area, self._area))
        earlier = next(fitting, None)
        area = earlier.area if earlier else self._area
        name = hashlib.sha256(f"{item.key} {area}".encode()).hexdigest()[:16]
        return SceneFiles(item, area, self.path / WAITING / name, earlier)


def _read_earlier(file: Path) -> _Earlier | None:
    with suppress(AttributeError, LookupError, OSError, TypeError, ValueError):
        content = json.loads(file.read_bytes())
        sizes = {role: asset["file:size"] for role, asset in content["assets"].items()}
        properties = content["properties"]
        return _Earlier(file.parent, properties[_KEY], Extent(**properties[_AREA]), sizes)
    return None
