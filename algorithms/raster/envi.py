"""ENVI images: the header's own words, and reading their numbers straight from the file."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from io import FileIO

import numpy as np
from osgeo import gdal

from ..errors import InputError
from ..files.limits import MAX_METADATA_BYTES
from ..translation import tr
from .arrays import as_slice
from .grid import Window

# The axes of (bands, rows, columns) in the order of each interleave.
_AXES = {"BAND": (0, 1, 2), "LINE": (1, 0, 2), "PIXEL": (1, 2, 0)}
# Whole lines are read. For a window that is narrower than this share, GDAL's cache does better.
_LEAST_SHARE_OF_LINE = 1 / 8


@dataclass(frozen=True)
class RawLayout:
    """An uncompressed array of `shape` (bands, rows, columns), stored in the order of `axes`."""

    offset: int
    dtype: np.dtype
    shape: tuple[int, int, int]
    axes: tuple[int, int, int]

    def suits(self, window: Window) -> bool:
        return self.axes[2] == 0 or window.width >= self.shape[2] * _LEAST_SHARE_OF_LINE

    def read(self, path: str, numbers: Sequence[int], window: Window, stored: np.ndarray) -> None:
        """Fill `stored`, (bands, rows, columns), holding one band or row beside it at a time."""
        bands = np.array(numbers, np.int64) - 1
        wanted = (
            bands,
            np.arange(window.row, window.bottom),
            np.arange(window.column, window.right),
        )
        outer, middle, inner = (wanted[at] for at in self.axes)
        _, lines, length = (self.shape[at] for at in self.axes)
        first = int(middle.min())
        piece = np.empty((int(middle.max()) + 1 - first, length), self.dtype)
        in_lines, in_line = as_slice(middle - first), as_slice(inner)
        is_whole = (len(middle), len(inner)) == piece.shape and self.axes[0] == 0
        is_direct = is_whole and self.dtype == stored.dtype
        try:
            with FileIO(path) as file:
                for at, target in zip(outer.tolist(), stored.transpose(self.axes)):
                    file.seek(self.offset + (at * lines + first) * length * self.dtype.itemsize)
                    _fill(file, target if is_direct else piece)
                    if not is_direct:
                        target[:] = piece[in_lines][:, in_line]
        except EOFError:
            raise _cut_short(path) from None
        except OSError as error:
            raise InputError(
                tr(
                    "{path} cannot be read ({cause}). Check that its drive is connected.",
                    path=path,
                    cause=error.strerror,
                ),
                path,
            ) from error


def raw_layout(dataset: gdal.Dataset, path: str, dtype: np.dtype) -> RawLayout | None:
    """None for other formats, and for ENVI files that only GDAL reads, as in a ZIP."""
    header = header_of(dataset)
    if not header or header.get("file compression", "0") != "0":
        return None
    offset, order = header.get("header offset", "0"), header.get("byte order", "0")
    if not offset.isdecimal() or order not in ("0", "1") or "major frame offsets" in header:
        return None
    shape = (dataset.RasterCount, dataset.RasterYSize, dataset.RasterXSize)
    # GDAL would give zeros for the missing part.
    if gdal.VSIStatL(path).size < int(offset) + shape[0] * shape[1] * shape[2] * dtype.itemsize:
        raise _cut_short(path)
    axes = _AXES.get(dataset.GetMetadataItem("INTERLEAVE", "IMAGE_STRUCTURE"))
    if axes is None or not os.path.isfile(path):
        return None
    return RawLayout(int(offset), dtype.newbyteorder(">" if order == "1" else "<"), shape, axes)


def header_fields(text: str) -> dict[str, str]:
    """Each field of a header by its name in lower case, without braces."""
    pairs = re.findall(r"(?m)^[ \t]*([^=\n{}]+)=[ \t]*(\{[^}]*\}|.*)", text)
    return {
        key.strip().casefold().replace("_", " "): value.strip("{} \t\r\n") for key, value in pairs
    }


def header_of(dataset: gdal.Dataset) -> dict[str, str]:
    """Empty for other formats. GDAL's own copy lacks the fields that hold an equals sign."""
    if dataset.GetDriver().ShortName != "ENVI":
        return {}
    path = next(name for name in dataset.GetFileList() if name.lower().endswith(".hdr"))
    return header_fields(re.sub(r"\r\n?", "\n", first_bytes(path).decode("utf-8", "replace")))


def first_bytes(path: str, most: int = MAX_METADATA_BYTES) -> bytes:
    """Through GDAL, which reads inside a ZIP too."""
    file = gdal.VSIFOpenExL(path, "rb", True)
    try:
        return bytes(gdal.VSIFReadL(1, min(gdal.VSIStatL(path).size, most), file) or b"")
    finally:
        if file:
            gdal.VSIFCloseL(file)


def _fill(file: FileIO, values: np.ndarray) -> None:
    """One read may give less than was asked, above all over a network."""
    rest = values.reshape(-1).view(np.uint8).data
    while rest:
        if not (count := file.readinto(rest)):
            raise EOFError
        rest = rest[count:]


def _cut_short(path: str) -> InputError:
    return InputError(
        tr(
            "{path} cannot be read, because it is cut short: its header describes a larger "
            "image. Copy or export it again.",
            path=path,
        ),
        path,
    )
