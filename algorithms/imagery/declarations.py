"""The scale and offset that a product's metadata declares."""

from __future__ import annotations

import datetime
import json
import math
import posixpath
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from osgeo import gdal

from ..errors import InputError
from ..files.limits import MAX_METADATA_BYTES
from ..raster.dataset import reading
from ..translation import tr
from .names import date_in, level_in
from .products import (
    LANDSAT_OFFSET,
    LANDSAT_SCALE,
    LEVEL_1_OFFSET,
    LEVEL_1_SCALE,
    TEN_THOUSANDTH,
    Product,
)
from .sensors import MSI
from .settings import SENTINEL2_OFFSET

_FIRST_BASELINE_WITH_OFFSET = 4
_PRODUCT_METADATA = re.compile(r"(?i).*(MTD_MSIL(1C|2A)|product[-_]metadata)\.xml")


@dataclass(frozen=True)
class Declaration:
    """Offsets are in reflectance. `offsets` and `scales` are by the band's role.

    A producer's own metadata is `authoritative`; catalogues are known to get it wrong.
    """

    source: str = tr("no metadata")
    offset: float | None = None
    offsets: Mapping[str, float] = field(default_factory=dict)
    scale: float | None = None
    scales: Mapping[str, float] = field(default_factory=dict)
    authoritative: bool = False
    # Whether it comes from a file beside the image, which outranks the image's own tags.
    is_beside: bool = False


@dataclass(frozen=True)
class Place:
    """Where a scene lies. If it is `alone` in its folder, all the metadata there is its own."""

    folder: str
    name: str
    alone: bool = False

    def own_files(self) -> list[str]:
        prefix = self.name.partition(".")[0]
        with reading(self.folder):
            files = sorted(gdal.ReadDir(self.folder or ".") or [])
        return [file for file in files if self.alone or file.startswith(prefix)]


def find_declaration(
    product: Product, place: Place, tags: Mapping[str, str], names: str
) -> Declaration:
    """Look in the product's XML, a STAC item, the file's tags and the name, in that order.

    `names` are those of the file and its bands.
    """
    if product.is_landsat:
        return _from_landsat(product, place, f"{place.name} {names}".upper())
    if product.sensor is not MSI:
        return Declaration()
    if not product.offset_varies:
        return Declaration(tr("the product's definition"), 0.0, authoritative=True)
    files = place.own_files()
    catalogue = next(filter(None, map(_from_stac, _json_files(place.folder, files))), None)
    metadata = next((file for file in files if _PRODUCT_METADATA.fullmatch(file)), None)
    # A catalogue that has removed the offset may still ship ESA's XML unchanged.
    if metadata and (catalogue is None or catalogue.offset):
        found = read_product_metadata(posixpath.join(place.folder, metadata))
        return replace(found, authoritative=catalogue is None, is_beside=True)
    if catalogue:
        return replace(catalogue, is_beside=True)
    return _from_tags(tags) or _from_name(place.name) or Declaration()


def catalogue_date(place: Place) -> datetime.date | None:
    """The sensing date in a STAC item beside the scene."""
    for item in _json_files(place.folder, place.own_files()):
        with suppress(LookupError, TypeError):
            return date_in(item["properties"]["datetime"])
    return None


def read_product_metadata(path: str) -> Declaration:
    """Read MTD_MSIL2A.xml or MTD_MSIL1C.xml."""
    text = read_text(path)
    if not re.search(r"</[\w:-]*User_Product>\s*$", text):
        raise InputError(
            tr("{path} is damaged or cut short. Download the product again.", path=path), path
        )
    names = dict(enumerate(band.role for band in MSI.bands))
    found = re.findall(r'_ADD_OFFSET\s+band_id="(\d\d?)"\s*>\s*(-?\d+(?:\.\d+)?)\s*<', text)
    divisor = re.search(r"<(?:L2A_)?(?:BOA_)?QUANTIFICATION_VALUE[^>]*>\s*([1-9]\d*)", text)
    quantification = float(divisor[1]) if divisor else 10000.0
    offsets = {
        names[int(band)]: float(value) / quantification
        for band, value in found
        if int(band) in names
    }
    return Declaration(
        source=posixpath.basename(path),
        offset=min(offsets.values(), default=0.0),
        offsets=offsets,
        scale=1 / quantification,
        authoritative=True,
    )


def _from_landsat(product: Product, place: Place, names: str) -> Declaration:
    """At level 1, reflectance above the air by the factors and the sun in the MTL file."""
    source = tr("the product's name")
    if re.search(r"(SR|TOA)_BAND\d", names):
        return Declaration(source, 0.0, scale=TEN_THOUSANDTH)
    if level_in(names) == "L2A":
        return Declaration(source, LANDSAT_OFFSET, scale=LANDSAT_SCALE)
    if level_in(names) != "L1C":
        return Declaration()
    scene = re.search(r"L[COTEM](0\d_\w{4}_\d{6}_\d{8}|\d{14})", names)
    files = replace(place, name=scene[0] if scene else place.name).own_files()
    file = next((file for file in files if file.upper().endswith("MTL.TXT")), None)
    if file is None:
        return Declaration(source, LEVEL_1_OFFSET, scale=LEVEL_1_SCALE)
    text = read_text(posixpath.join(place.folder, file))
    numbers = dict(re.findall(r"(\w+) = (-?\d+\.?\d*(?:E[-+]?\d+)?)\s", text))
    sun = math.sin(math.radians(float(numbers.get("SUN_ELEVATION", 0))))
    scales, offsets = {}, {}
    for band in product.sensor.bands:
        with suppress(KeyError, ZeroDivisionError):
            scales[band.role] = float(numbers[f"REFLECTANCE_MULT_BAND_{band.number[1:]}"]) / sun
            offsets[band.role] = float(numbers[f"REFLECTANCE_ADD_BAND_{band.number[1:]}"]) / sun
    if not offsets:
        raise InputError(
            tr("{file} has no reflectance factors. Download the product again.", file=file)
        )
    return Declaration(
        source=file,
        offset=min(offsets.values()),
        offsets=offsets,
        scale=min(scales.values()),
        scales=scales,
        authoritative=True,
        is_beside=True,
    )


def read_text(path: str) -> str:
    with reading(path):
        status = gdal.VSIStatL(path)
        if status is None or status.size > MAX_METADATA_BYTES:
            raise InputError(
                tr(
                    "{path} is missing, or larger than the {limit} MB limit for metadata. "
                    "Download the product again.",
                    path=path,
                    limit=MAX_METADATA_BYTES >> 20,
                ),
                path,
            )
        handle = gdal.VSIFOpenL(path, "rb")
        try:
            data = gdal.VSIFReadL(1, status.size, handle)
        finally:
            if handle:
                gdal.VSIFCloseL(handle)
    return bytes(data or b"").decode("utf-8-sig", errors="replace")


def _json_files(folder: str, files: Sequence[str]) -> list[Any]:
    contents = []
    for file in files:
        if file.lower().endswith(".json"):
            with suppress(InputError, ValueError, RecursionError):
                contents.append(json.loads(read_text(posixpath.join(folder, file))))
    return contents


def _from_stac(item: Any) -> Declaration | None:
    # Any JSON file may lie beside a scene; one of another shape is simply not a STAC item.
    with suppress(AttributeError, LookupError, TypeError, ValueError):
        properties = item["properties"]
        if properties.get("earthsearch:boa_offset_applied"):
            return Declaration(tr("STAC item: offset already applied"), 0.0)
        # STAC 1.0 has the offset in `raster:bands`; 1.1 on the item, the asset or its `bands`.
        holders = [properties]
        for asset in item.get("assets", {}).values():
            holders += [asset, *asset.get("raster:bands", []), *asset.get("bands", [])]
        keys = ("offset", "raster:offset")
        if offsets := [float(holder[key]) for holder in holders for key in keys if key in holder]:
            offset = min(offsets)
            return Declaration(tr("STAC item"), offset if abs(offset) < 1 else offset / 10000)
        baseline = properties.get("s2:processing_baseline") or properties["processing:version"]
        return _from_baseline(tr("STAC item"), baseline)
    return None


def _from_tags(tags: Mapping[str, str]) -> Declaration | None:
    for tag in ("BOA_ADD_OFFSET", "RADIO_ADD_OFFSET"):
        with suppress(KeyError, ValueError):
            return Declaration(tr("the file's tag {tag}", tag=tag), float(tags[tag]) / 10000)
    with suppress(KeyError, ValueError):
        return _from_baseline(tr("the file's tag"), tags["PROCESSING_BASELINE"])
    return None


def _from_name(name: str) -> Declaration | None:
    match = re.search(r"_N(\d\d)(\d\d)_", name)
    return _from_baseline(tr("the product's name"), f"{match[1]}.{match[2]}") if match else None


def _from_baseline(source: str, baseline: str) -> Declaration:
    has_offset = float(baseline) >= _FIRST_BASELINE_WITH_OFFSET
    return Declaration(
        tr("{source}: processing baseline {baseline}", source=source, baseline=baseline),
        SENTINEL2_OFFSET if has_offset else 0.0,
    )
