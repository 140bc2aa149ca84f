"""ENVI images: the header's own words."""

from __future__ import annotations

import re

from osgeo import gdal

# Far more than the lists of the most bands that we take.
_LONGEST_HEADER = 16 << 20


def header_fields(text: str) -> dict[str, str]:
    """Each field of a header by its name in lower case, without braces."""
    pairs = re.findall(r"(?m)^[ \t]*([^=\n{}]+)=[ \t]*(\{[^}]*\}|.*)", text)
    return {key.strip().casefold(): value.strip("{} \t\r\n") for key, value in pairs}


def header_of(dataset: gdal.Dataset) -> dict[str, str]:
    """Empty for other formats. GDAL's own copy lacks the fields that hold an equals sign."""
    if dataset.GetDriver().ShortName != "ENVI":
        return {}
    path = next(name for name in dataset.GetFileList() if name.lower().endswith(".hdr"))
    file = gdal.VSIFOpenL(path, "rb")
    try:
        text = gdal.VSIFReadL(1, min(gdal.VSIStatL(path).size, _LONGEST_HEADER), file)
    finally:
        gdal.VSIFCloseL(file)
    return header_fields(bytes(text).decode("utf-8", "replace"))
