"""Labelled geometries as plain data, from QGIS or from a file."""

from __future__ import annotations

import dataclasses
import hashlib
import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from osgeo import gdal, ogr

from ..errors import InputError, listed
from ..feedback import Feedback
from ..files.gdal_errors import gdal_errors
from ..files.outputs import PathLike
from ..labels.legend import class_name
from ..translation import tr
from .encodings import AttributeTable, with_readable_text
from .writing import ID_FIELD


@dataclass(frozen=True)
class Features:
    """Geometries as WKB (empty where there is none), each with a class name or None.

    `columns` has all attributes, for outputs that repeat them. `colours` are those of the
    layer's style, by class name.
    """

    name: str
    geometries: tuple[bytes, ...]
    classes: tuple[str | None, ...]
    crs: str = ""
    field: str = ""
    path: str = ""
    ids: tuple[int, ...] = ()
    columns: Mapping[str, tuple[Any, ...]] = dataclasses.field(default_factory=dict)
    colours: Mapping[str, str] = dataclasses.field(default_factory=dict)

    @classmethod
    def from_records(
        cls,
        name: str,
        records: Iterable[tuple[bytes, object]],
        crs: str = "",
        field: str = "",
        path: str = "",
        ids: Iterable[int] = (),
    ) -> Features:
        """Without `ids`, the features are numbered from 1."""
        pairs = [(geometry, class_name(value)) for geometry, value in records]
        geometries, classes = tuple(p[0] for p in pairs), tuple(p[1] for p in pairs)
        numbers = tuple(ids) or tuple(range(1, len(pairs) + 1))
        return cls(name, geometries, classes, crs, field, path, numbers)

    @classmethod
    def from_table(
        cls,
        name: str,
        geometries: Sequence[bytes],
        table: AttributeTable,
        crs: str,
        field: str,
        path: str,
    ) -> Features:
        """Without `field`, all features are of one class."""
        columns = {
            title: tuple(row[column] for row in table.rows)
            for column, title in enumerate(table.fields)
        }
        field = field and _title(name, field, columns)
        classes = columns[field] if field else (1,) * len(geometries)
        kept_ids = columns.get(ID_FIELD, (None,))
        ids = map(int, kept_ids) if all(str(n).isdecimal() for n in kept_ids) else table.ids
        features = cls.from_records(name, zip(geometries, classes), crs, field, path, ids)
        return replace(features, columns=columns)

    @property
    def described(self) -> str:
        return tr('{layer}, field "{field}"', layer=self.name, field=self.field)

    def column(self, field: str) -> tuple[Any, ...]:
        return self.columns[_title(self.name, field, self.columns)]

    def titles(self, field: str = "") -> list[str]:
        """What to call each feature in a report: its value in `field`, or else its id."""
        values = self.column(field) if field else (None,) * len(self.ids)
        return [class_name(value) or str(number) for value, number in zip(values, self.ids)]

    def of_one_class(self) -> Features:
        return replace(self, classes=("inside",) * len(self.geometries))

    def fingerprints(self) -> set[str]:
        """Short hashes by which a map knows its training features again."""
        return {
            hashlib.blake2b(geometry, digest_size=6).hexdigest()
            for geometry, name in zip(self.geometries, self.classes)
            if geometry and name
        }


def missing_field(layer: str, field: str, fields: Iterable[str]) -> InputError:
    return InputError(
        tr(
            '{layer} has no field "{field}". Its fields are {fields}.',
            layer=layer,
            field=field,
            fields=listed(fields, 20),
        )
    )


def read_features(
    path: PathLike,
    field: str = "",
    layer: str | None = None,
    where: str | None = None,
    feedback: Feedback | None = None,
) -> Features:
    """Read a vector file. Without `field`, all features are of one class, as in a mask."""
    path = os.fspath(path)
    ids, geometries, rows = [], [], []
    with gdal_errors(
        tr("{path} cannot be read", path=path), tr("Choose a vector file that QGIS opens.")
    ):
        dataset = gdal.OpenEx(path, gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR)
        source = dataset.GetLayerByName(layer) if layer else dataset.GetLayer(0)
        if source is None:
            raise InputError(
                tr('{path} has no layer called "{layer}".', path=path, layer=layer)
                if layer
                else tr("{path} has no vector layer.", path=path)
            )
        titles = [column.name for column in source.schema]
        source.SetAttributeFilter(where)
        for row in source:
            ids.append(row.GetFID())
            geometries.append(_wkb(row))
            rows.append([row.GetField(column) for column in range(len(titles))])
        reference = source.GetSpatialRef()
        crs = reference.ExportToWkt(["FORMAT=WKT2_2019"]) if reference else ""
    table = with_readable_text(AttributeTable(titles, ids, rows), path, feedback or Feedback())
    return Features.from_table(os.path.basename(path), geometries, table, crs, field, path)


def _title(layer: str, field: str, titles: Collection[str]) -> str:
    """The field's name as the layer spells it."""
    alike = [title for title in titles if title.casefold() == field.casefold()]
    if not alike:
        raise missing_field(layer, field, titles)
    return field if field in alike else alike[0]


def _wkb(feature: ogr.Feature) -> bytes:
    geometry = feature.GetGeometryRef()
    return bytes(geometry.ExportToIsoWkb(ogr.wkbNDR)) if geometry else b""
