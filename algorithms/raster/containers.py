"""netCDF and HDF5 files as one raster: a cube by wavelength, or a series by date and variable."""

from __future__ import annotations

import datetime
import math
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np
from osgeo import gdal, gdal_array

from .arrays import ArrayLayout, Variable, open_root
from .bands import RADIANCE
from .contents import (
    X_NAMES,
    Y_NAMES,
    Contents,
    Slice,
    StatedBand,
    own_name,
    plain_name,
)
from .crs import epsg
from .envi import first_bytes
from .placing import fitted_transform, transform_of_centres
from .products import (
    Transform,
    in_neon_windows,
    prisma_slices,
    product_place,
    refuse_split_radiance,
)

CONTAINER_DRIVERS = ("netCDF", "HDF5", "HDF5Image")
_SUBDATASET = re.compile(r'(?i)(?:NETCDF|HDF5):"?(.+?)"?:/*([^:"]+)')
_WAVELENGTHS = r"(cent(er|re|ral)_?)?(wavelengths?|wvl|wl)"
_SECONDS = {
    "day": 86400,
    "hour": 3600,
    "minute": 60,
    "second": 1,
    "millisecond": 1e-3,
    "nanosecond": 1e-9,
}
_SINCE = re.compile(r"(\w+?)s? since (\d{1,4})-(\d\d?)-(\d\d?)(?:[ T](\d\d?):(\d\d))?")
# A swath's place is tried on so many of its rows and of its columns.
_SWATH_LINES = 20
_WGS84 = 4326


def file_of(path: str) -> str:
    """The file that holds a subdataset."""
    match = _SUBDATASET.fullmatch(path)
    return match[1] if match else path


def band_dtype(band: gdal.Band) -> np.dtype:
    """Before 3.7, GDAL has no type for signed bytes, and marks them in the metadata."""
    is_signed = (band.GetMetadata("IMAGE_STRUCTURE") or {}).get("PIXELTYPE") == "SIGNEDBYTE"
    if is_signed and band.DataType == gdal.GDT_Byte:
        return np.dtype(np.int8)
    return np.dtype(gdal_array.GDALTypeCodeToNumericTypeCode(band.DataType))


def as_one_raster(dataset: gdal.Dataset, path: str) -> tuple[gdal.Dataset, ArrayLayout] | None:
    """A dataset that has the description but no values, and where in the file the values lie.

    None where GDAL's own view of the file is right, or where its arrays cannot be listed.
    """
    try:
        contents, chosen = Contents(file_of(path)), _SUBDATASET.fullmatch(path)
    except (RuntimeError, AttributeError):
        return None
    is_netcdf = dataset.GetDriver().ShortName == "netCDF"
    names = [
        name
        for name in contents.images()
        if not chosen or plain_name(name.strip("/")) == plain_name(chosen[2])
    ]
    cube = prisma_slices(contents, names) or _cube(contents, names)
    slices = cube or _series(contents, names, is_netcdf, is_alone=bool(dataset.RasterCount))
    if not slices:
        return None
    first = slices[0].variable
    transform, crs = _place(contents, first, _classic(contents, first) if is_netcdf else None)
    is_dated = any(each.band.name[:4].isdecimal() for each in slices)
    is_placed = dataset.GetGeoTransform(can_return_null=True) and first.rows < first.columns
    if dataset.RasterCount and not cube and not is_dated and (is_placed or not transform):
        return None
    # With no place stated, GDAL and so QGIS show a netCDF variable with its first row lowest.
    bottom_up = transform[5] > 0 and not transform[4] if transform else is_netcdf and not cube
    raster = gdal.GetDriverByName("VRT").Create("", *first.size[::-1], 0)
    if transform:
        x0, xc, xr, y0, yc, yr = transform
        rows = first.size[0]
        raster.SetGeoTransform(
            (x0 + xr * rows, xc, -xr, y0 + yr * rows, yc, -yr) if bottom_up else transform
        )
    raster.SetProjection(crs)
    if title := contents.attributes("").get("title"):
        raster.SetMetadataItem("title", str(title))
    for each in slices:
        # The layout has the true type.
        raster.AddBand(gdal.GDT_Float64)
        each.band.write_to(raster.GetRasterBand(raster.RasterCount))
    bands = tuple((each.variable, each.index) for each in slices)
    quiet = is_netcdf and _opens_as_hdf5(contents.file, {variable for variable, _ in bands})
    return raster, ArrayLayout(bands, bottom_up, quiet)


def _cube(contents: Contents, names: Sequence[str]) -> list[Slice]:
    """The array that has an axis as long as the file's list of wavelengths."""
    cubes = {
        name: centres
        for name in names
        if len(shape := contents.shape(name)) == 3
        for count in shape
        if (centres := contents.numbers(_WAVELENGTHS, name, count)) is not None
        and not any(_dates(contents, name, axis) for axis in range(3))
    }
    if not cubes:
        return []

    def merit(name: str) -> tuple[bool, bool, int]:
        is_value = not re.search("unc|err|mask|quality", own_name(name))
        return is_value, "refl" in own_name(name), math.prod(contents.shape(name))

    name = max(cubes, key=merit)
    refuse_split_radiance(contents, name)
    centres, axes = cubes[name], contents.axis_names(name)
    own = [
        axis for each in contents.named(_WAVELENGTHS, name) for axis in contents.axis_names(each)
    ]
    # Where sizes are equal and names tell nothing, HDF-EOS has the bands first, and others last.
    along = max(
        (at for at in range(3) if contents.shape(name)[at] == len(centres)),
        key=lambda at: (
            axes[at] in own and not re.fullmatch(r"dim\d", axes[at]),
            axes[at] not in (*X_NAMES, *Y_NAMES),
            -at if name.startswith("/HDFEOS/") else at,
        ),
    )
    variable = contents.variable(name, [at for at in range(3) if at != along])
    band = _stated(contents, name)
    # NEON's scale factor is a divisor.
    band = replace(band, scale=1 / band.scale if band.scale > 1 and not band.unit else band.scale)
    good = contents.numbers("good_wavelengths|bbl", name, len(centres))
    lists = {
        "wavelength": centres,
        "fwhm": contents.numbers("fwhm", name, len(centres)),
        "bbl": ~in_neon_windows(contents, name, centres) * (1.0 if good is None else good),
    }
    tags = [
        {tag: values[at] for tag, values in lists.items() if values is not None}
        for at in range(len(centres))
    ]
    return [
        Slice(variable, (at,), replace(band, tags={**band.tags, **each}))
        for at, each in enumerate(tags)
    ]


def _stated(contents: Contents, name: str) -> StatedBand:
    array, attributes = contents.arrays[name], contents.attributes(name)

    def number(*keys: str) -> float | None:
        found = (np.ravel(attributes[key])[0] for key in keys if key in attributes)
        with suppress(StopIteration, ValueError):
            return float(next(found))
        return None

    nodata = number("data_ignore_value", "missing_value")
    unit = array.GetUnit() or str(attributes.get("units", attributes.get("unit", "")))
    words = f"{own_name(name)} {attributes.get('standard_name', '')}"
    is_radiance = re.search(r"(?<!ir)radiance|(\b|_)rdn", words) or re.search(r"W.*sr", unit)
    return StatedBand(
        scale=array.GetScale() or number("scale_factor", "reflectance_scale_factor") or 1.0,
        offset=array.GetOffset() or number("add_offset") or 0.0,
        nodata=array.GetNoDataValueAsDouble() if nodata is None else nodata,
        unit=RADIANCE if is_radiance else "",
        tags={key: text for key, text in attributes.items() if isinstance(text, (str, int, float))},
    )


def _series(
    contents: Contents, names: Sequence[str], is_netcdf: bool, is_alone: bool
) -> list[Slice]:
    """The variables that share the commonest grid, as bands described `2018-05-13 B04`."""
    helpers = {
        plain_name(word)
        for name in contents.arrays
        for key in ("coordinates", "bounds")
        for word in str(contents.attributes(name).get(key, "")).split()
    }
    variables = [
        contents.variable(name, _image_axes(contents, name))
        for name in names
        if own_name(name) not in helpers or len(names) == 1
    ]
    dated = [v for v in variables if any(_dates(contents, v.name, at) for at in v.other_axes)]
    # Among others, an undated variable of many bands has an axis that nothing explains.
    variables = dated or [
        each for each in variables if is_alone or math.prod(each.shape) == math.prod(each.size)
    ]
    counts = Counter(variable.size for variable in variables)
    size = max(counts, key=lambda size: (counts[size], math.prod(size)), default=None)
    layers = [
        layer
        for variable in variables
        if variable.size == size
        for layer in _layers(contents, variable, is_netcdf)
    ]
    return [each for _, each in sorted(layers, key=lambda layer: (layer[0], layer[1].index))]


def _image_axes(contents: Contents, name: str) -> list[int]:
    """Those named as x and y, or else the last two that are not time."""
    names = contents.axis_names(name)
    named = [at for at, axis in enumerate(names) if axis in (*X_NAMES, *Y_NAMES)]
    timeless = [at for at in range(len(names)) if len(names) == 2 or not _dates(contents, name, at)]
    return named if len(named) == 2 else (timeless if len(timeless) > 1 else [0, 1])[-2:]


def _layers(contents: Contents, variable: Variable, is_netcdf: bool) -> list[tuple[str, Slice]]:
    """Each band of a variable, with its date."""
    name, band = variable.name, _stated(contents, variable.name)
    if is_netcdf and (classic := _classic(contents, variable, any_axes=True)):
        # GDAL knows netCDF's default fill values, and its marks of unsigned numbers.
        first = classic.GetRasterBand(1)
        variable = replace(variable, dtype=band_dtype(first))
        band = replace(band, nodata=first.GetNoDataValue())
    limits = contents.numbers("valid_range", name, 2)
    if limits is None and {"valid_min", "valid_max"} <= band.tags.keys():
        limits = np.array([band.tags["valid_min"], band.tags["valid_max"]], float)
    if is_netcdf and limits is not None and limits[0] < limits[1] and band.nodata is not None:
        variable = replace(variable, valid=(limits[0], limits[1], band.nodata))
    axes = []
    for at in variable.other_axes:
        coordinates = contents.coordinates(name, at)
        values = contents.values(coordinates).tolist() if coordinates else []
        axes.append((contents.axis_names(name)[at], values, _dates(contents, name, at)))
    layers = []
    for index in product(*(range(variable.shape[at]) for at in variable.other_axes)):
        date, label, tags = "", name.rpartition("/")[2], dict(band.tags)
        for at, (axis, values, dates) in zip(index, axes):
            if dates:
                date = dates[at]
            elif values and isinstance(values[at], str):
                label = values[at]
            elif values:
                tags[f"NETCDF_DIM_{axis}"] = values[at]
        described = replace(band, name=f"{date} {label}".strip(), tags=tags)
        layers.append((date, Slice(variable, index, described)))
    return layers


def _dates(contents: Contents, name: str, axis: int) -> list[str]:
    """Along an axis whose unit is as in `days since 1990-01-01`; empty for any other."""
    if (times := contents.coordinates(name, axis)) is None:
        return []
    unit = contents.arrays[times].GetUnit() or str(contents.attributes(times).get("units", ""))
    if match := _SINCE.match(unit):
        with suppress(KeyError, ValueError, OverflowError):
            year, month, day, hour, minute = (int(part or 0) for part in match.groups()[1:])
            start = datetime.datetime(year, month, day, hour, minute)
            seconds = contents.values(times).astype(float) * _SECONDS[match[1].lower()]
            return [(start + datetime.timedelta(seconds=s)).date().isoformat() for s in seconds]
    return []


def _classic(contents: Contents, variable: Variable, any_axes: bool = False) -> gdal.Dataset | None:
    """GDAL's own view of a netCDF variable, which takes its last two axes for the image."""
    if any_axes or (variable.rows, variable.columns) == tuple(range(len(variable.shape))[-2:]):
        with suppress(RuntimeError):
            return gdal.Open(f'NETCDF:"{contents.file}":{variable.name}')
    return None


def _place(
    contents: Contents, variable: Variable, classic: gdal.Dataset | None
) -> tuple[Transform | None, str]:
    """The geotransform of the rows as they are stored, and the CRS."""
    name = variable.name
    reference = contents.arrays[name].GetSpatialRef()
    crs = (classic and classic.GetProjection()) or (reference and reference.ExportToWkt()) or ""
    transform, code = (
        product_place(contents, variable)
        or _place_by_axes(contents, variable, classic)
        or _place_of_swath(contents, variable)
        or (None, 0)
    )
    stated = re.fullmatch(
        r"(?i)(?:.*epsg:)?(\d{4,5})(?:\.0)?", str(contents.fact("epsg(_code)?|crs", name)).strip()
    )
    # Degrees stay degrees, whatever projection the file names beside them.
    if code == _WGS84 and not (crs and reference and reference.IsGeographic()):
        return transform, epsg(code)
    code = int(stated[1]) if stated else code
    return transform, crs or (epsg(code) if code and transform else "")


def _place_by_axes(
    contents: Contents, variable: Variable, classic: gdal.Dataset | None
) -> tuple[Transform, int] | None:
    axes = (variable.columns, variable.rows)
    found = (contents.coordinates(variable.name, at) for at in axes)
    x, y = (contents.values(name) if name else np.empty(0) for name in found)
    x_name, y_name = (contents.axis_names(variable.name)[at] for at in axes)
    code = _WGS84 if y_name.startswith("lat") else 0
    if classic and (transform := classic.GetGeoTransform(can_return_null=True)):
        x0, xc, xr, y0, yc, yr = transform
        # GDAL has turned such rows over.
        if len(y) > 1 and y[0] < y[-1] and yr < 0:
            y0, yr = y0 + yr * len(y), -yr
        return (x0, xc, xr, y0, yc, yr), 0 if classic.GetProjection() else code
    is_marked = contents.arrays[variable.name].GetDimensions()[axes[0]].GetType() == "HORIZONTAL_X"
    if not (is_marked or (x_name in X_NAMES and y_name in Y_NAMES)) or not len(x) or not len(y):
        return None
    # The pixels' own numbers are no place.
    if "U" in (x.dtype.kind, y.dtype.kind) or (x[0] in (0, 1) and x[-1] == x[0] + len(x) - 1):
        return None
    transform = transform_of_centres(x.astype(float), y.astype(float))
    return (transform, code) if transform else None


def _place_of_swath(contents: Contents, variable: Variable) -> tuple[Transform, int] | None:
    """From each pixel's longitude and latitude, in the rare swath where they form a grid."""
    steps = [max(1, (size - 1) // _SWATH_LINES) for size in variable.size]
    rows, columns = (range(0, size, step) for size, step in zip(variable.size, steps))
    degrees = [
        contents.arrays[name].ReadAsArray([0, 0], [len(rows), len(columns)], steps).ravel()
        for pattern in ("lon(gitude)?(_vnir)?", "lat(itude)?(_vnir)?")
        for name in contents.named(pattern, variable.name)[:1]
        if contents.shape(name) == variable.size
    ]
    if len(degrees) != 2:
        return None
    points = [
        gdal.GCP(float(x), float(y), 0, column + 0.5, row + 0.5)
        for (row, column), x, y in zip(product(rows, columns), *degrees)
    ]
    transform = fitted_transform(points, max(variable.size))
    return (transform, _WGS84) if transform else None


def _opens_as_hdf5(file: str, variables: set[Variable]) -> bool:
    """Whether it is netCDF-4, and HDF5 finds the same arrays in it."""
    with suppress(RuntimeError, AttributeError):
        if first_bytes(file, 4) == b"\x89HDF":
            root = open_root(file, through_hdf5=True)
            arrays = {each: root.OpenMDArrayFromFullname(each.name) for each in variables}
            return all(tuple(array.shape) == each.shape for each, array in arrays.items())
    return False
