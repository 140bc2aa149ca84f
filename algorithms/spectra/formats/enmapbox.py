"""EnMAP-Box libraries: a vector layer with each profile as JSON in a field, in text or binary."""

from __future__ import annotations

import json
import struct
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, ogr

from ...errors import InputError
from ...files.gdal_errors import gdal_errors
from ...files.outputs import WRITE_REMEDY
from ...raster.bands import REFLECTANCE
from ...translation import tr
from ..library import Library, plain_numbers
from .notes import declared_by
from .raw import FORMAT_VERSION, NotSpectra, RawSpectra, SpectraFile, check_version

_PROFILES = "profiles"
_VERSION_TAG = "SILVASCOPE_LIBRARY_VERSION"
# EnMAP-Box knows a profile field by its editor widget, which it takes from the default style.
_STYLE = (
    '<qgis styleCategories="Fields|Forms"><fieldConfiguration><field name="profiles">'
    '<editWidget type="SpectralProfile"><config><Option/></config></editWidget>'
    "</field></fieldConfiguration></qgis>"
)
_STYLES = "layer_styles"
_STYLE_TYPES = {"useAsDefault": ogr.OFTInteger, "update_time": ogr.OFTDateTime}


_QT_MARK = b"qbjs"

_NULL, _BOOLEAN, _NUMBER, _TEXT = range(4)
# A profile is an object of arrays.
_DEEPEST = 2
_MOST_KEYS = 64

Record = Mapping[str, Any]


def is_enmapbox(file: SpectraFile) -> bool:
    return file.start.startswith(b"SQLite format") or file.head.startswith("{")


def read_enmapbox(file: SpectraFile) -> list[RawSpectra]:
    records = _from_geojson(file) if file.head.startswith("{") else _from_geopackage(file.path)
    fields = dict.fromkeys(
        key for record in records for key, value in record.items() if _profile(value)
    )
    if not fields:
        raise NotSpectra(
            tr(
                "{path} has no field of spectral profiles, as EnMAP-Box writes them.",
                path=file.path,
            )
        )
    chosen = _PROFILES if _PROFILES in fields else next(iter(fields))
    if len(fields) > 1:
        file.feedback.info(
            tr(
                "{path} has several fields of profiles; {chosen} was read.",
                path=file.path.name,
                chosen=chosen,
            )
        )
    # Profiles may be of different sensors. Each run of like ones is kept in its place.
    runs: list[list[tuple[Record, Record]]] = []
    for record in records:
        if profile := _profile(record.get(chosen)):
            if not runs or _bands(runs[-1][0][0]) != _bands(profile):
                runs.append([])
            runs[-1].append((profile, {k: v for k, v in record.items() if k not in fields}))
    return [_spectra(run) for run in runs]


def write(library: Library, path: str) -> None:
    taken = {"fid", "geom", "name", _PROFILES}
    attributes = {}
    for key, texts in library.attributes.items():
        while key.casefold() in taken:
            key += "_"
        taken.add(key.casefold())
        attributes[key] = texts
    unit = "Nanometers" if library.has_wavelengths else "Index"
    profiles = (
        json.dumps(
            {
                "x": library.axis.tolist(),
                "y": plain_numbers(row),
                "xUnit": unit,
            }
        )
        for row in library.values
    )
    with gdal_errors(tr("Could not write {path}", path=Path(path).name), WRITE_REMEDY):
        dataset = gdal.GetDriverByName("GPKG").Create(path, 0, 0, 0, gdal.GDT_Unknown)
        dataset.SetMetadataItem(_VERSION_TAG, str(FORMAT_VERSION))
        _add_table(
            dataset, "library", {"name": library.names, _PROFILES: list(profiles), **attributes}
        )
        style = {
            "f_table_catalog": "",
            "f_table_schema": "",
            "f_table_name": "library",
            "f_geometry_column": "",
            "styleName": "library",
            "styleQML": _STYLE,
            "styleSLD": "",
            "useAsDefault": "1",
            "description": "",
            "owner": "",
            "ui": "",
            # QGIS sorts by it. A fixed time keeps the file the same from run to run.
            "update_time": "2000-01-01T00:00:00Z",
        }
        _add_table(dataset, _STYLES, {key: [value] for key, value in style.items()})
        del dataset


def _add_table(dataset: gdal.Dataset, name: str, columns: Mapping[str, Sequence[str]]) -> None:
    layer = dataset.CreateLayer(name, None, ogr.wkbNone)
    for title in columns:
        kind = _STYLE_TYPES.get(title, ogr.OFTString) if name == _STYLES else ogr.OFTString
        layer.CreateField(ogr.FieldDefn(title, kind))
    layer.StartTransaction()
    for row in zip(*columns.values()):
        feature = ogr.Feature(layer.GetLayerDefn())
        for index, value in enumerate(row):
            feature.SetField(index, value)
        layer.CreateFeature(feature)
    layer.CommitTransaction()


def _from_geojson(file: SpectraFile) -> list[Record]:
    features = json.loads(file.text).get("features", [])
    return [feature["properties"] or {} for feature in features]


def _from_geopackage(path: Path) -> list[Record]:
    def value(feature: ogr.Feature, index: int) -> Any:
        is_binary = feature.GetFieldType(index) == ogr.OFTBinary
        return bytes(feature.GetFieldAsBinary(index)) if is_binary else feature.GetField(index)

    with gdal_errors(tr("{path} cannot be read", path=path), tr("Copy or export it again.")):
        dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR, ["GPKG"])
        check_version(dataset.GetMetadataItem(_VERSION_TAG) or 0, path)
        for layer in map(dataset.GetLayer, range(dataset.GetLayerCount())):
            titles = [column.name for column in layer.schema]
            records: list[Record] = [
                {t: value(row, at) for at, t in enumerate(titles)} for row in layer
            ]
            if any(_profile(item) for record in records for item in record.values()):
                return records
            if any(isinstance(v, bytes) and v[:1] == b"\x80" for r in records for v in r.values()):
                raise InputError(
                    tr(
                        "{path} keeps its profiles as Python pickles, which are unsafe to open. "
                        "Save it again with a current EnMAP-Box.",
                        path=path,
                    )
                )
    return []


def _profile(value: Any) -> Record | None:
    if isinstance(value, bytes) and value.startswith(_QT_MARK):
        value = _qt_container(value)
    if isinstance(value, (bytes, str)) and value[:1] in ("{", b"{"):
        with suppress(ValueError):
            value = json.loads(value)
    return value if isinstance(value, dict) and value.get("y") else None


def _bands(profile: Record) -> tuple[Any, ...]:
    return profile.get("x"), profile.get("xUnit"), profile.get("yUnit"), len(profile["y"])


def _spectra(run: Sequence[tuple[Record, Record]]) -> RawSpectra:
    first = run[0][0]
    values = np.array([profile["y"] for profile, _ in run], float)
    for row, (profile, _) in zip(values, run):
        row[np.array(profile.get("bbl") or np.ones(len(row))) == 0] = np.nan
    keys = dict.fromkeys(key for _, record in run for key in record)
    columns = {key: [_text(record.get(key)) for _, record in run] for key in keys}
    axis = np.array(first.get("x") or range(1, values.shape[1] + 1), float)
    names = columns.pop("name", [""] * len(run))
    declared = declared_by(str(first.get("yUnit") or ""))
    return RawSpectra(
        names,
        axis,
        values,
        first.get("xUnit") or "",
        declared.divisor,
        attributes=columns,
        quantity=declared.quantity or REFLECTANCE,
    )


def _text(value: Any) -> str:
    return "" if value is None or isinstance(value, bytes) else str(value)


def _qt_container(data: bytes, base: int = len(_QT_MARK) + 4, depth: int = 1) -> Any:
    """Qt 5's binary JSON, in which some versions of EnMAP-Box store a profile.

    After the mark and a version, an object or array starts with its size, its kind and length, and
    the offset of its table. A value is one word: 3 bits of type, a bit for a short form, a bit for
    a Latin-1 key, and 27 of content.
    """
    _, kind, table = struct.unpack_from("<3I", data, base)
    is_object, length = kind & 1, kind >> 1
    if depth > _DEEPEST or (is_object != (depth == 1)) or (is_object and length > _MOST_KEYS):
        return None
    words = struct.unpack_from(f"<{length}I", data, base + table)
    if not is_object:
        return [_qt_value(data, base, word, depth) for word in words]
    entries = {}
    for offset in words:
        (word,) = struct.unpack_from("<I", data, base + offset)
        key = _qt_text(data, base + offset + 4, is_latin=bool(word & 16))
        entries[key] = _qt_value(data, base, word, depth)
    return entries


def _qt_value(data: bytes, base: int, word: int, depth: int) -> Any:
    kind, is_short, content = word & 7, bool(word & 8), word >> 5
    if kind == _NULL:
        return None
    if kind == _BOOLEAN:
        return bool(content)
    if kind == _NUMBER and is_short:
        return content - (content >> 26 << 27)
    if kind == _NUMBER:
        return struct.unpack_from("<d", data, base + content)[0]
    if kind == _TEXT:
        return _qt_text(data, base + content, is_short) if depth == 1 else None
    return _qt_container(data, base + content, depth + 1)


def _qt_text(data: bytes, start: int, is_latin: bool) -> str:
    if is_latin:
        (length,) = struct.unpack_from("<H", data, start)
        return data[start + 2 : start + 2 + length].decode("latin-1")
    (length,) = struct.unpack_from("<I", data, start)
    return data[start + 4 : start + 4 + 2 * length].decode("utf-16-le")
