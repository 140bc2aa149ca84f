"""netCDF and HDF5 files as one raster: a cube by wavelength, or a series by date and variable."""

from __future__ import annotations

import datetime
import html
import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress

from osgeo import gdal

CONTAINER_DRIVERS = ("netCDF", "HDF5", "HDF5Image")
_SUBDATASET = re.compile(r'(?i)(?:NETCDF|HDF5):"?(.+?)"?:/*([^:"]+)')
_WAVELENGTHS = re.compile(r"(?i)(cent(er|re|ral)_?)?(wavelengths?|wvl|wl)")
_SECONDS = {
    "day": 86400,
    "hour": 3600,
    "minute": 60,
    "second": 1,
    "millisecond": 1e-3,
    "nanosecond": 1e-9,
}
_DEEPEST_GROUP = 6
_SCALE_DIVISORS = ("scale_factor", "reflectance_scale_factor")
_NODATA_ATTRIBUTES = ("data_ignore_value", "missing_value")


def file_of(path: str) -> str:
    """The file that holds a subdataset."""
    match = _SUBDATASET.fullmatch(path)
    return match[1] if match else path


def as_one_raster(dataset: gdal.Dataset, path: str) -> gdal.Dataset:
    """A virtual raster with described bands; or the dataset itself, where it is plain."""
    raster = _cube(path) or _series(dataset, path) or dataset
    if raster is not dataset and (title := dataset.GetMetadataItem("NC_GLOBAL#title")):
        raster.SetMetadataItem("title", title)
    return raster


def _cube(path: str) -> gdal.Dataset | None:
    """The largest array that has a dimension as long as the file's list of wavelengths."""
    chosen = _SUBDATASET.fullmatch(path)
    source = gdal.OpenEx(file_of(path), gdal.OF_MULTIDIM_RASTER)
    arrays = list(_arrays(source.GetRootGroup())) if source else []
    lists = {a.GetName().lower(): a for a in arrays if a.GetDimensionCount() == 1}
    centres = next((a for name, a in lists.items() if _WAVELENGTHS.fullmatch(name)), None)
    if centres is None:
        return None
    count = _shape(centres)[0]
    cubes = [
        array
        for array in arrays
        if array.GetDimensionCount() == 3 and count in _shape(array)
        if not chosen or array.GetFullName().strip("/") == chosen[2]
    ]
    if not cubes:
        return None
    cube = max(cubes, key=lambda a: ("refl" in a.GetName().lower(), math.prod(_shape(a))))
    own = centres.GetDimensions()[0].GetName()
    # Where sizes are equal and names tell nothing, the bands come last.
    along = max(
        (at for at in range(3) if _shape(cube)[at] == count),
        key=lambda at: (cube.GetDimensions()[at].GetName() == own, at),
    )
    rows, columns = (at for at in range(3) if at != along)
    raster = gdal.Translate("", cube.AsClassicDataset(columns, rows), format="VRT")
    tags = {"wavelength": centres, "fwhm": lists.get("fwhm"), "bbl": lists.get("good_wavelengths")}
    for tag, array in tags.items():
        if array is not None and _shape(array) == (count,):
            for number, value in enumerate(array.ReadAsArray(), 1):
                raster.GetRasterBand(number).SetMetadataItem(tag, f"{value:.7g}")
    _apply_attributes(raster, cube)
    return raster


def _arrays(group: gdal.Group, depth: int = 0) -> Iterator[gdal.MDArray]:
    yield from filter(None, map(group.OpenMDArray, group.GetMDArrayNames() or []))
    if depth < _DEEPEST_GROUP:
        for inner in filter(None, map(group.OpenGroup, group.GetGroupNames() or [])):
            yield from _arrays(inner, depth + 1)


def _shape(array: gdal.MDArray) -> tuple[int, ...]:
    return tuple(dimension.GetSize() for dimension in array.GetDimensions())


def _apply_attributes(raster: gdal.Dataset, cube: gdal.MDArray) -> None:
    """HDF5 products such as NEON's give their divisor and nodata in attributes of their own."""
    attributes = {each.GetName().lower(): each for each in cube.GetAttributes()}
    divisor, nodata = (
        next((attributes[name].ReadAsDouble() for name in names if name in attributes), None)
        for names in (_SCALE_DIVISORS, _NODATA_ATTRIBUTES)
    )
    for number in range(1, raster.RasterCount + 1):
        band = raster.GetRasterBand(number)
        if divisor and divisor > 1:
            band.SetScale(1 / divisor)
        if nodata is not None:
            band.SetNoDataValue(nodata)


def _series(dataset: gdal.Dataset, path: str) -> gdal.Dataset | None:
    """The variables that share the commonest grid, as bands described `2018-05-13 B04`."""
    names = [name for name, _ in dataset.GetSubDatasets()] or [path]
    variables = {name: opened for name in names if (opened := gdal.Open(name)) is not None}
    sizes = {name: (each.RasterXSize, each.RasterYSize) for name, each in variables.items()}
    counts = Counter(size for name, size in sizes.items() if variables[name].RasterCount)
    if not counts:
        return None
    size = max(counts, key=lambda size: (counts[size], size))
    layers = [
        (_date(variable.GetRasterBand(number), variable.GetMetadata()), name, number)
        for name, variable in variables.items()
        if sizes[name] == size
        for number in range(1, variable.RasterCount + 1)
    ]
    dated = [layer for layer in layers if layer[0]]
    # An undated variable of many bands has a dimension that nothing explains.
    layers = dated or [layer for layer in layers if variables[layer[1]].RasterCount == 1]
    if not layers or (dataset.RasterCount and not dated):
        return None
    first = variables[layers[0][1]]
    raster = gdal.GetDriverByName("VRT").Create("", size[0], size[1], 0)
    if transform := first.GetGeoTransform(can_return_null=True):
        raster.SetGeoTransform(transform)
    raster.SetProjection(first.GetProjection())
    for date, name, number in sorted(layers, key=lambda layer: (layer[0], layer[2])):
        _add_band(raster, name, variables[name].GetRasterBand(number), date)
    return raster


def _add_band(raster: gdal.Dataset, source: str, band: gdal.Band, date: str) -> None:
    raster.AddBand(band.DataType)
    added = raster.GetRasterBand(raster.RasterCount)
    added.SetMetadataItem(
        "source_0",
        f'<SimpleSource><SourceFilename shared="0">{html.escape(source)}</SourceFilename>'
        f"<SourceBand>{band.GetBand()}</SourceBand></SimpleSource>",
        "new_vrt_sources",
    )
    variable = band.GetMetadataItem("NETCDF_VARNAME") or re.split("[:/]", source)[-1]
    added.SetDescription(f"{date} {variable}".strip())
    added.SetMetadata(band.GetMetadata())
    added.SetScale(band.GetScale() or 1)
    added.SetOffset(band.GetOffset() or 0)
    if band.GetNoDataValue() is not None:
        added.SetNoDataValue(band.GetNoDataValue())


def _date(band: gdal.Band, tags: Mapping[str, str]) -> str:
    """From a dimension whose unit is as in `days since 1990-01-01`; empty if there is none."""
    for tag, value in band.GetMetadata().items():
        unit = tags.get(f"{tag.removeprefix('NETCDF_DIM_')}#units", "")
        if match := re.match(
            r"(\w+?)s? since (\d{1,4})-(\d\d?)-(\d\d?)(?:[ T](\d\d?):(\d\d))?", unit
        ):
            with suppress(KeyError, ValueError, OverflowError):
                year, month, day, hour, minute = (int(part or 0) for part in match.groups()[1:])
                passed = datetime.timedelta(seconds=float(value) * _SECONDS[match[1].lower()])
                return (
                    (datetime.datetime(year, month, day, hour, minute) + passed).date().isoformat()
                )
    return ""
