"""The container of saved models: a ZIP of versioned JSON and raw little-endian arrays."""

from __future__ import annotations

import json
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ..errors import InputError
from ..translation import tr
from ..version import VERSION
from .limits import MAX_METADATA_BYTES, MAX_MODEL_BYTES

Model = TypeVar("Model")

_MANIFEST = "model.json"
_LARGEST_NUMBER = 1e18
_DAMAGE = (
    ArithmeticError,
    AttributeError,
    EOFError,
    LookupError,
    OSError,
    RuntimeError,
    TypeError,
    ValueError,
    zipfile.BadZipFile,
    zlib.error,
)


@dataclass(frozen=True)
class ArchiveFormat:
    name: str
    version: int
    made_by: str

    @property
    def header(self) -> dict[str, Any]:
        return {"format": self.name, "version": self.version, "silvascope": VERSION}

    def write(self, path: str, content: Mapping[str, Any]) -> None:
        """Save nested JSON values. Arrays among them become float32 members of the ZIP."""
        members: dict[str, bytes] = {}

        def store(array: np.ndarray) -> dict[str, Any]:
            name = f"array{len(members)}.f32"
            members[name] = array.astype("<f4").tobytes()
            return {"array": name, "shape": array.shape}

        text = json.dumps({**self.header, **content}, default=store, ensure_ascii=False, indent=1)
        with zipfile.ZipFile(path, "w") as archive:
            for name, data in {_MANIFEST: text.encode(), **members}.items():
                # A bare ZipInfo has a fixed date, so equal models are equal files.
                archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)

    def is_format_of(self, path: str) -> bool:
        """False for a damaged file too, whose fault `read` names."""
        with suppress(*_DAMAGE), zipfile.ZipFile(path) as archive:
            if archive.getinfo(_MANIFEST).file_size <= MAX_METADATA_BYTES:
                return bool(json.loads(_read(archive, _MANIFEST))["format"] == self.name)
        return False

    def read(self, path: str, build: Callable[[dict[str, Any]], Model]) -> Model:
        """Load a file. `build` makes the model, and raises ValueError if its parts do not fit."""
        with self._reading(path), zipfile.ZipFile(path) as archive:
            self._check(path, archive)
            unread = set(archive.namelist())
            text = _read(archive, _MANIFEST)
            return build(_parse(text, lambda value: _load(archive, unread, value)))

    def read_json(self, path: str, build: Callable[[dict[str, Any]], Model]) -> Model:
        """The same for a model small enough to be plain JSON."""
        with self._reading(path):
            if Path(path).stat().st_size > MAX_METADATA_BYTES:
                raise InputError(
                    tr(
                        "{path} is larger than the limit of {max_metadata_bytes} MB.",
                        path=path,
                        max_metadata_bytes=MAX_METADATA_BYTES >> 20,
                    )
                )
            content = _parse(Path(path).read_bytes())
            self._check_header(path, content)
            return build(content)

    @contextmanager
    def _reading(self, path: str) -> Iterator[None]:
        try:
            yield
        except FileNotFoundError as error:
            raise InputError(tr("The model file {path} does not exist.", path=path)) from error
        except _DAMAGE as error:
            raise InputError(
                tr(
                    "{path} is damaged or is not a Silvascope model ({error}). Choose a file made "
                    "by {made_by}.",
                    path=path,
                    error=error,
                    made_by=self.made_by,
                )
            ) from error

    def _check(self, path: str, archive: zipfile.ZipFile) -> None:
        size = sum(member.file_size for member in archive.infolist())
        if size > MAX_MODEL_BYTES or archive.getinfo(_MANIFEST).file_size > MAX_METADATA_BYTES:
            raise InputError(
                tr(
                    "{path} declares {size:,} MB. The limit for a model is {max_model_bytes:,} "
                    "MB, with {max_metadata_bytes} MB of JSON.",
                    path=path,
                    size=size >> 20,
                    max_model_bytes=MAX_MODEL_BYTES >> 20,
                    max_metadata_bytes=MAX_METADATA_BYTES >> 20,
                )
            )
        self._check_header(path, json.loads(_read(archive, _MANIFEST)))

    def _check_header(self, path: str, header: Mapping[str, Any]) -> None:
        if header["format"] != self.name:
            raise ValueError(f"its format is {header['format']!r}")
        if header["version"] > self.version:
            raise InputError(
                tr(
                    "{path} was saved by a newer Silvascope (format version {found}; this one "
                    "reads up to {version}). Update the plugin.",
                    path=path,
                    found=header["version"],
                    version=self.version,
                )
            )


def model_number(value: str | float) -> float:
    """A number that is safe to calculate with in float32."""
    if not abs(float(value)) < _LARGEST_NUMBER:
        raise ValueError(f"it holds the number {value}")
    return float(value)


def _parse(text: bytes, load: Callable[[dict[str, Any]], Any] | None = None) -> Any:
    def whole(digits: str) -> int:
        model_number(digits)
        return int(digits)

    return json.loads(
        text,
        object_hook=load,
        parse_float=model_number,
        parse_int=whole,
        parse_constant=model_number,
    )


def _read(archive: zipfile.ZipFile, name: str) -> bytes:
    # Reading by the declared size keeps a member that lies about it from filling memory.
    with archive.open(name) as member:
        return member.read(archive.getinfo(name).file_size)


def _load(archive: zipfile.ZipFile, unread: set[str], value: dict[str, Any]) -> Any:
    if set(value) != {"array", "shape"}:
        return value
    unread.remove(value["array"])
    array = np.frombuffer(_read(archive, value["array"]), "<f4").reshape(value["shape"])
    if not np.isfinite(array).all():
        raise ValueError("an array holds values that are not numbers")
    return array.astype(np.float32)
