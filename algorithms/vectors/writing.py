"""Writing vector layers and tables, and tracing a raster's patches."""

from __future__ import annotations

import math
import uuid
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, ogr

from ..errors import InputError
from ..feedback import Feedback
from ..files.gdal_errors import gdal_errors, quiet_gdal
from ..files.outputs import WRITE_REMEDY, PathLike, as_spreadsheet_text
from ..raster.crs import epsg, spatial_reference, transformation
from ..raster.grid import Grid
from ..raster.regridding import in_memory
from ..translation import tr

DRIVERS = {
    ".gpkg": "GPKG",
    ".shp": "ESRI Shapefile",
    ".geojson": "GeoJSON",
    ".csv": "CSV",
    ".gpx": "GPX",
    ".kml": "KML",
    ".xlsx": "XLSX",
}
# Holds the input's feature ids where the format numbers its features itself.
ID_FIELD = "silva_fid"
_FIELD_TYPES = {int: ogr.OFTInteger64, float: ogr.OFTReal, str: ogr.OFTString}


def check_vector_names(*paths: PathLike | None) -> None:
    for path in paths:
        if path and Path(path).suffix.lower() not in DRIVERS:
            raise InputError(
                tr(
                    "The name of {path} must end in one of these: {drivers}.",
                    path=path,
                    drivers=", ".join(DRIVERS),
                )
            )


class VectorWriter:
    """A layer that is written a few features at a time. `fields` are int, float or str."""

    def __init__(
        self, path: str, fields: Mapping[str, type], kind: int, crs: str, name: str = ""
    ) -> None:
        self._path, self._kind = Path(path), kind
        self._driver = DRIVERS[self._path.suffix.lower()]
        if self._driver == "GPX" and (kind != ogr.wkbPoint or not crs):
            raise InputError(
                tr(
                    "A GPX file can hold only points with a CRS. Save {path} as a .gpkg file.",
                    path=self._path.name,
                )
            )
        self._to_degrees = transformation(crs, epsg(4326)) if self._driver == "GPX" else None
        crs = epsg(4326) if self._to_degrees else crs
        options = {"GPX": ["GPX_USE_EXTENSIONS=YES"]}.get(self._driver, [])
        layer_options = {
            "ESRI Shapefile": ["ENCODING=UTF-8"],
            "GPKG": ["FID=fid_1"] if "fid" in map(str.casefold, fields) else [],
        }.get(self._driver, [])
        # Most of GDAL's drivers miss a full disk, so they write to memory and we copy from there.
        self._memory = "" if self._driver == "GPKG" else f"/vsimem/{uuid.uuid4().hex}"
        path = f"{self._memory}/{self._path.name}" if self._memory else str(self._path)
        try:
            with self._writing():
                if self._memory:
                    gdal.Mkdir(self._memory, 0o700)
                driver = gdal.GetDriverByName(self._driver)
                self._dataset = driver.Create(path, 0, 0, 0, gdal.GDT_Unknown, options)
                reference = spatial_reference(crs) if crs else None
                self._layer = self._dataset.CreateLayer(
                    name or self._path.stem, reference, kind, layer_options
                )
                # Formats rename and reorder fields, so each is found again after it is made.
                self._indices = [self._field(title, dtype) for title, dtype in fields.items()]
                self._layer.StartTransaction()
        except InputError:
            self._release()
            raise

    def __enter__(self) -> VectorWriter:
        return self

    def __exit__(self, failure: type | None, *_: object) -> None:
        try:
            with suppress(InputError) if failure else nullcontext(), self._writing():
                try:
                    self._layer.CommitTransaction()
                finally:
                    self._layer = self._dataset = None
            if self._memory and not failure:
                _copy_out(self._memory, self._path.parent)
        finally:
            self._release()

    def add(
        self, geometries: Iterable[bytes], rows: Iterable[Sequence[Any]], ids: Iterable[int] = ()
    ) -> None:
        numbers = iter(ids)
        with self._writing():
            definition = self._layer.GetLayerDefn()
            for wkb, row in zip(geometries, rows):
                feature = ogr.Feature(definition)
                feature.SetFID(next(numbers, ogr.NullFID))
                if wkb and definition.GetGeomFieldCount():
                    geometry = ogr.ForceTo(ogr.CreateGeometryFromWkb(wkb), self._kind)
                    if self._to_degrees:
                        geometry.Transform(self._to_degrees)
                    feature.SetGeometry(geometry)
                for index, value in zip(self._indices, row):
                    if value is not None and not (isinstance(value, Real) and math.isnan(value)):
                        feature.SetField(index, self._plain(value))
                    elif self._driver == "GeoJSON":
                        # A field that no feature mentions would vanish.
                        feature.SetFieldNull(index)
                self._layer.CreateFeature(feature)

    def _release(self) -> None:
        with quiet_gdal(), suppress(RuntimeError):
            self._layer = self._dataset = None
            if self._memory:
                gdal.RmdirRecursive(self._memory)

    def _field(self, title: str, dtype: type) -> int:
        if self._driver == "GPX" and (index := self._layer.FindFieldIndex(title, True)) >= 0:
            return int(index)
        self._layer.CreateField(ogr.FieldDefn(title, _FIELD_TYPES[dtype]))
        return int(self._layer.GetLayerDefn().GetFieldCount()) - 1

    def _plain(self, value: Any) -> Any:
        if isinstance(value, (Real, np.bool_)):
            return int(value) if isinstance(value, (Integral, np.bool_)) else float(value)
        return as_spreadsheet_text(str(value)) if self._driver == "CSV" else str(value)

    def _writing(self) -> AbstractContextManager[None]:
        return gdal_errors(tr("Could not write {path}", path=self._path.name), WRITE_REMEDY)


def _copy_out(memory: str, folder: Path) -> None:
    for name in gdal.ReadDir(memory):
        (folder / name).write_bytes(gdal.VSIGetMemFileBuffer_unsafe(f"{memory}/{name}"))


def write_vector(
    path: str,
    geometries: Sequence[bytes] | None,
    columns: Mapping[str, Sequence[Any] | np.ndarray],
    crs: str = "",
    name: str = "",
    feedback: Feedback | None = None,
    ids: Sequence[int] = (),
) -> None:
    """Write a whole layer or, without geometries, a table. Types follow from the values.

    The features keep their `ids`: as their own in a GeoPackage, and otherwise in a field.
    """
    # Unsaved features have negative ids, and merged layers may repeat theirs.
    is_key = len(set(ids)) == len(ids) and min(ids, default=0) >= 0
    if ids and not (is_key and path.lower().endswith(".gpkg")):
        columns, ids = {**columns, ID_FIELD: ids}, ()
    fields = {title: _type_of(values) for title, values in columns.items()}
    rows = list(zip(*columns.values()))
    with VectorWriter(path, fields, _kind_of(geometries), crs, name) as writer:
        shapes = (feedback or Feedback()).each(geometries or [b""] * len(rows))
        writer.add(shapes, rows or [()] * len(geometries or ()), ids)


def with_columns(own: Mapping[str, Any], added: Mapping[str, Any]) -> dict[str, Any]:
    """A layer's own columns and new ones. An own one of the same name is kept as `old_NAME`."""
    taken, kept = {*map(str.casefold, [*own, *added])}, {}
    new = {key.casefold(): values for key, values in added.items()}
    for key, values in own.items():
        if key.casefold() == "fid" or (key == ID_FIELD and key in new):
            continue
        if key.casefold() not in new:
            kept[key] = values
        elif list(values) != list(new[key.casefold()]):
            while key.casefold() in taken:
                key = f"old_{key}"
            kept[key] = values
    return {**kept, **added}


def memory_layer(field: str) -> tuple[gdal.Dataset, ogr.Layer]:
    """A layer with one integer field, and the dataset that must outlive it."""
    # GDAL 3.11 merged the Memory driver into MEM.
    driver = gdal.GetDriverByName("MEM")
    driver = driver if driver.GetMetadataItem("DCAP_VECTOR") else gdal.GetDriverByName("Memory")
    store = driver.Create("", 0, 0, 0, gdal.GDT_Unknown)
    layer = store.CreateLayer("layer")
    layer.CreateField(ogr.FieldDefn(field, ogr.OFTInteger))
    return store, layer


def outlines(numbers: np.ndarray, grid: Grid) -> list[tuple[int, ogr.Geometry]]:
    """A polygon for each 4-connected patch of one number, 0 excepted."""
    with gdal_errors(tr("Patches cannot be turned into polygons"), tr("Close other programs.")):
        values = np.ascontiguousarray(numbers, np.int32)
        source = in_memory(values, grid)
        store, layer = memory_layer("number")
        gdal.Polygonize(source.GetRasterBand(1), source.GetRasterBand(1), layer, 0)
        found = [(row.GetField(0), row.GetGeometryRef().Clone()) for row in layer]
        del layer, store
    return found


def _type_of(values: Iterable[Any]) -> type:
    kinds = {type(value) for value in values if value is not None}
    if kinds and all(issubclass(kind, (Integral, np.bool_)) for kind in kinds):
        return int
    return float if kinds and all(issubclass(kind, Real) for kind in kinds) else str


def _kind_of(geometries: Sequence[bytes] | None) -> int:
    if geometries is None:
        return int(ogr.wkbNone)
    # The first five bytes are the byte order and the type.
    examples = {wkb[:5]: wkb for wkb in geometries if wkb}.values()
    kinds = {ogr.GT_GetLinear(ogr.CreateGeometryFromWkb(wkb).GetGeometryType()) for wkb in examples}
    if len(kinds) > 1:
        kinds = {ogr.GT_GetCollection(kind) or kind for kind in map(ogr.GT_Flatten, kinds)}
    return int(kinds.pop() if len(kinds) == 1 else ogr.wkbUnknown)
