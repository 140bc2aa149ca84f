"""What the makers of hyperspectral cubes state in their own ways: EnMAP, PRISMA, NEON, Tanager.

The layouts follow those products' public readers.
"""

from __future__ import annotations

import os
import re
from collections.abc import Sequence

import numpy as np
from osgeo import gdal

from ..errors import InputError
from ..translation import tr
from .arrays import Variable
from .bands import RADIANCE
from .contents import Contents, Slice, StatedBand, own_name
from .envi import first_bytes
from .placing import transform_of_centres

Transform = tuple[float, ...]

_ENMAP_IMAGE = re.compile(
    r"(?i)(.+)-SPECTRAL_IMAGE(?:_(VNIR|SWIR))?(?:_COG)?\.(?:TIFF?|BSQ|BIL|BIP|JP2)"
)
_ENMAP_METADATA = re.compile(r"(?i)(.+)-METADATA\.XML")
_PRISMA_CUBE = re.compile(r"/HDFEOS/SWATHS/PRS_(L1|L2[BCD])_H[CR][OC]/Data.Fields/(VNIR|SWIR)_Cube")
_PRISMA_LARGEST_STORED = 65535
# The EPSG codes of WGS 84's UTM zones start from these.
_UTM_NORTH, _UTM_SOUTH = 32600, 32700


def enmap_image(path: str) -> str:
    """The image that an EnMAP product's XML describes. Any other path stays as it is."""
    if not _ENMAP_METADATA.fullmatch(os.path.basename(path)) or not gdal.VSIStatL(path):
        return path
    images = _enmap_files(path, _ENMAP_METADATA, _ENMAP_IMAGE)
    if len(images) != 1:
        raise InputError(
            tr(
                "{path} describes an EnMAP product, and {count} of its images lie beside it. "
                "Choose the file with SPECTRAL_IMAGE in its name, and keep both in one folder.",
                path=path,
                count=len(images),
            ),
            path,
        )
    return images[0]


def enmap_bands(dataset: gdal.Dataset, path: str) -> tuple[str, list[StatedBand]] | None:
    """The XML beside an EnMAP image and what it says of each band, if it lists as many."""
    image = _ENMAP_IMAGE.fullmatch(os.path.basename(path))
    if not image or not (found := _enmap_files(path, _ENMAP_IMAGE, _ENMAP_METADATA)):
        return None
    text, count = first_bytes(found[0]).decode("utf-8", "replace"), dataset.RasterCount
    listed = _elements("".join(_elements(text, "bandCharacterisation")), "bandID")
    # Level 1B has an image for each spectrometer.
    listed = {"VNIR": listed[:count], "SWIR": listed[-count:]}.get((image[2] or "").upper(), listed)
    level = "".join(_elements(text, "level")[:1]) or image[1]
    first = dataset.GetRasterBand(1)
    # An image of fractions has had its gains applied.
    is_scaled = first.DataType in (gdal.GDT_Float32, gdal.GDT_Float64)
    try:
        background = [*map(float, _elements(text, "backgroundValue")), None][0]
        bands = [
            StatedBand(
                scale=1.0 if is_scaled else _number(band, "GainOfBand"),
                offset=0.0 if is_scaled else _number(band, "OffsetOfBand"),
                nodata=background if first.GetNoDataValue() is None else first.GetNoDataValue(),
                unit=RADIANCE if re.search("L1[BC]", level) else "",
                tags={
                    "wavelength": _number(band, "wavelengthCenterOfBand"),
                    "fwhm": _number(band, "FWHMOfBand"),
                },
            )
            for band in listed
        ]
    except ValueError:
        bands = []
    if not bands:
        raise InputError(
            tr(
                "{path} does not list the bands of its EnMAP image. Download it again.",
                path=found[0],
            ),
            found[0],
        )
    return (found[0], bands) if len(bands) == count else None


def _enmap_files(path: str, own: re.Pattern[str], wanted: re.Pattern[str]) -> list[str]:
    """The files of one kind that belong to the same product as `path`."""
    folder, name = os.path.split(path)
    product = own.sub(r"\1", name).upper()
    return [
        path[: -len(name)] + other
        for other in sorted(gdal.ReadDir(folder or ".") or [])
        if (match := wanted.fullmatch(other)) and match[1].upper() == product
    ]


def _elements(xml: str, tag: str) -> list[str]:
    return re.findall(rf"(?s)<{tag}(?:\s[^>]*)?>(.*?)</{tag}>", xml)


def _number(xml: str, tag: str) -> float:
    return float("".join(_elements(xml, tag)))


def prisma_slices(contents: Contents, names: Sequence[str]) -> list[Slice]:
    """Both spectrometers' bands that are in use, by wavelength. Empty for other products."""
    cubes = [match for name in names if (match := _PRISMA_CUBE.fullmatch(name))]
    # Level 1 has each cube twice, and only in HCO do their pixels lie on each other.
    cubes = [cube for cube in cubes if "_HCO/" in cube[0]] or cubes
    slices = []
    for cube in cubes:
        name, level, part = cube[0], cube[1], cube[2].lower()
        variable = contents.variable(name, (0, 2))
        centres, widths, used = (
            contents.numbers(fact, name, variable.shape[1])
            for fact in (f"list_cw_{part}", f"list_fwhm_{part}", f"list_cw_{part}_flags")
        )
        if level == "L1":
            scale = 1 / contents.fact(f"scalefactor_{part}", name)
            offset = -contents.fact(f"offset_{part}", name, 0.0)
        else:
            offset = contents.fact(f"l2scale{part}min", name)
            scale = (contents.fact(f"l2scale{part}max", name) - offset) / _PRISMA_LARGEST_STORED
        unit = RADIANCE if level in ("L1", "L2B") else ""
        for at, centre in enumerate(() if centres is None else centres):
            if centre > 0 and (used is None or used[at]):
                tags = {"wavelength": centre, **({} if widths is None else {"fwhm": widths[at]})}
                slices.append(
                    Slice(variable, (at,), StatedBand("", scale, offset, None, unit, tags))
                )
    return sorted(slices, key=lambda each: float(each.band.tags["wavelength"]))


def refuse_split_radiance(contents: Contents, name: str) -> None:
    """NEON keeps the digits before and after the decimal point in two arrays."""
    if own_name(name) in ("radianceintegerpart", "radiancedecimalpart"):
        raise InputError(
            tr(
                "{path} is NEON's radiance, whose numbers are split between two arrays. Download "
                "the surface reflectance of the same place.",
                path=contents.file,
            ),
            contents.file,
        )


def in_neon_windows(contents: Contents, name: str, centres: np.ndarray) -> np.ndarray:
    """Which bands lie in the ranges of water vapour that NEON declares as bad."""
    bad = np.zeros(len(centres), bool)
    for window in contents.facts(r"band_window_\d_nanometers", name):
        if window.dtype.kind in "iuf":
            bad |= (window.min() <= centres) & (centres <= window.max())
    return bad


def product_place(contents: Contents, variable: Variable) -> tuple[Transform, int] | None:
    """The geotransform, and the EPSG code that goes with it (0 if it names none)."""
    readers = (_prisma_place, _neon_place, _hdfeos_place)
    return next(filter(None, (reader(contents, variable) for reader in readers)), None)


def _prisma_place(contents: Contents, variable: Variable) -> tuple[Transform, int] | None:
    """The corners are the centres of their pixels."""
    west, east, north, south = (
        contents.fact(f"product_{corner}corner_{axis}", variable.name)
        for axis in ("easting", "northing")
        for corner in ("ul", "lr")
    )
    if "PRS_L2D" not in variable.name or None in (west, east, north, south):
        return None
    rows, columns = variable.size
    x, y = np.linspace(west, east, columns), np.linspace(north, south, rows)
    transform = transform_of_centres(x, y)
    return (transform, 0) if transform else None


def _neon_place(contents: Contents, variable: Variable) -> tuple[Transform, int] | None:
    """ENVI's map info: a pixel (from 1), its corner, the pixel's size, the zone, a rotation."""
    fields = [each.strip() for each in str(contents.fact("map_info", variable.name)).split(",")]
    if len(fields) < 7:
        return None
    column, row, x, y, across, down = map(float, fields[1:7])
    turns = (re.fullmatch(r"(?i)(?:rotation *= *)?(-?[\d.]+)", each) for each in fields[10:])
    if any(turn and float(turn[1]) for turn in turns):
        return None
    code = 0
    if fields[0] == "UTM" and fields[9:10] == ["WGS-84"]:
        code = int(fields[7]) + (_UTM_SOUTH if fields[8].lower() == "south" else _UTM_NORTH)
    return (x - (column - 1) * across, across, 0.0, y + (row - 1) * down, 0.0, -down), code


def _hdfeos_place(contents: Contents, variable: Variable) -> tuple[Transform, int] | None:
    """A grid of HDF-EOS, such as Tanager's. Its corners are the image's outer ones."""
    text = str(contents.fact(r"structmetadata\.0", variable.name))
    for grid in text.split("GridName=")[1:]:
        fields = dict(re.findall(r"(\w+)=\(?([^\s)]+)", grid.replace(", ", ",")))
        is_ours = "/GRIDS/{}/".format(grid.split('"')[1]) in variable.name
        if is_ours and fields.get("Projection", "").endswith("UTM"):
            west, north = map(float, fields["UpperLeftPointMtrs"].split(","))
            east, south = map(float, fields["LowerRightMtrs"].split(","))
            (rows, columns), zone = variable.size, int(fields.get("ZoneCode", 0))
            transform = (west, (east - west) / columns, 0.0, north, 0.0, (south - north) / rows)
            # Sphere 12 is WGS 84, and southern zones are negative.
            is_known = zone and fields.get("SphereCode") == "12"
            code = _UTM_NORTH + zone if zone > 0 else _UTM_SOUTH - zone
            return transform, code if is_known else 0
    return None
