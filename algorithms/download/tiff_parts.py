"""Copying some tiles of a remote GeoTIFF into a local one in which the others are empty.

GDAL then decodes a local file of known tags. It never sees a catalogue's address, which could name
a local file, and no option of the whole process has to change for proxies or retries.
"""

from __future__ import annotations

import re
import struct
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..raster.grid import Window
from ..translation import tr

Read = Callable[[int, int], bytes]

_WIDTH, _HEIGHT, _SAMPLES, _ROWS_PER_STRIP = 256, 257, 277, 278
_TILE_WIDTH, _TILE_HEIGHT = 322, 323
_STRIP_TABLES, _TILE_TABLES = (273, 279), (324, 325)
_GDAL_METADATA = 42112
# Size, sample type, compression, layout, georeference and nodata.
_COPIED_TAGS = {256, 257, 258, 259, 262, 277, 278, 284, 317, 322, 323, 339, 50674} | {
    33550, 33922, 34264, 34735, 34736, 34737, 42113,
}  # fmt: skip
_READ_TAGS = {*_COPIED_TAGS, *_STRIP_TABLES, *_TILE_TABLES, _GDAL_METADATA}
_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 7: 1, 12: 8, 16: 8}
_LONG8 = 16

_FIRST_READ = 8 << 10
_LARGEST_TAG = 4 << 20
_LARGEST_SIDE = 25_000
_LARGEST_BLOCK = 256 << 20
_LARGEST_REQUEST = 4 << 20
# Cloud-optimised files put a few bytes between tiles.
_BRIDGED_GAP = 64


@dataclass(frozen=True)
class _Tag:
    kind: int
    count: int
    data: bytes


@dataclass(frozen=True, eq=False)
class TiffLayout:
    """The full-resolution image of a TIFF. Its blocks are tiles or strips, row by row."""

    order: str
    tags: Mapping[int, _Tag]
    tables: tuple[int, int]
    block_shape: tuple[int, int]
    blocks_across: int
    offsets: np.ndarray
    sizes: np.ndarray

    @property
    def stated_offset(self) -> float | None:
        """GDAL's offset of the band, if the file has one."""
        text = self.tags[_GDAL_METADATA].data if _GDAL_METADATA in self.tags else b""
        found = re.search(rb'role="offset">(-?[0-9]{1,6}(?:\.[0-9]+)?)<', text)
        return float(found[1]) if found else None

    def blocks_in(self, window: Window) -> list[int]:
        """Those that hold any data, in the order of the file."""
        height, width = self.block_shape
        blocks = [
            row * self.blocks_across + column
            for row in range(window.row // height, (window.bottom - 1) // height + 1)
            for column in range(window.column // width, (window.right - 1) // width + 1)
        ]
        return sorted((block for block in blocks if self.sizes[block]), key=self.offsets.item)

    def write(self, path: Path, blocks: Sequence[int], read: Read) -> None:
        """A BigTIFF of the same size and georeference, with only these blocks."""
        offsets, sizes = np.zeros((2, len(self.offsets)), self.order + "u8")
        with open(path, "wb") as file:
            file.seek(16)
            for start, end, run in self._runs(blocks):
                data = _exactly(read, start, end - start)
                for block in run:
                    offsets[block], sizes[block] = file.tell(), self.sizes[block]
                    first = int(self.offsets[block]) - start
                    file.write(data[first : first + int(self.sizes[block])])
            tags = {number: tag for number, tag in self.tags.items() if number in _COPIED_TAGS}
            for number, table in zip(self.tables, (offsets, sizes)):
                tags[number] = _Tag(_LONG8, len(table), table.tobytes())
            entries = []
            for number, tag in sorted(tags.items()):
                value = tag.data
                if len(value) > 8:
                    file.write(bytes(file.tell() % 2))
                    value = struct.pack(self.order + "Q", file.tell())
                    file.write(tag.data)
                entries.append(
                    struct.pack(self.order + "HHQ8s", number, tag.kind, tag.count, value)
                )
            file.write(bytes(file.tell() % 2))
            directory = file.tell()
            file.write(struct.pack(self.order + "Q", len(entries)) + b"".join(entries) + bytes(8))
            file.seek(0)
            mark = b"II" if self.order == "<" else b"MM"
            file.write(mark + struct.pack(self.order + "HHHQ", 43, 8, 0, directory))

    def _runs(self, blocks: Sequence[int]) -> Iterator[tuple[int, int, list[int]]]:
        """Blocks that follow each other in the file, which one request can fetch."""
        start = end = 0
        run: list[int] = []
        for block in blocks:
            first = int(self.offsets[block])
            if run and (first > end + _BRIDGED_GAP or end - start > _LARGEST_REQUEST):
                yield start, end, run
                run = []
            if not run:
                start = end = first
            run.append(block)
            end = max(end, first + int(self.sizes[block]))
        if run:
            yield start, end, run


def read_layout(read: Read) -> TiffLayout:
    head = read(0, _FIRST_READ)
    order = {b"II": "<", b"MM": ">"}.get(head[:2], "")
    if not order or head[2:4] not in (struct.pack(order + "H", 42), struct.pack(order + "H", 43)):
        raise InputError(tr("The file on the server is not a GeoTIFF."))
    try:
        return _layout(order, _read_tags(order, head, read))
    except (LookupError, ValueError, struct.error):
        raise InputError(tr("The file on the server is damaged.")) from None


def _exactly(read: Read, start: int, size: int) -> bytes:
    data = read(start, size)
    if len(data) != size:
        raise InputError(tr("The file on the server is incomplete."))
    return data


def _read_tags(order: str, head: bytes, read: Read) -> dict[int, _Tag]:
    pieces = {0: head}

    def part(start: int, size: int) -> bytes:
        for first, data in pieces.items():
            if first <= start and start + size <= first + len(data):
                return data[start - first : start - first + size]
        pieces[start] = read(start, max(size, _FIRST_READ))
        return _exactly(lambda *_: pieces[start][:size], start, size)

    is_big = struct.unpack_from(order + "H", head, 2)[0] == 43
    pointer = struct.Struct(order + ("Q" if is_big else "I"))
    counter = struct.Struct(order + ("Q" if is_big else "H"))
    entry = struct.Struct(order + ("HHQ8s" if is_big else "HHI4s"))
    (directory,) = pointer.unpack_from(head, pointer.size)
    (count,) = counter.unpack(part(directory, counter.size))
    if count > 1000:
        raise ValueError
    tags = {}
    for number, kind, length, value in entry.iter_unpack(
        part(directory + counter.size, count * entry.size)
    ):
        if number in _READ_TAGS and number not in tags:
            size = length * _TYPE_BYTES[kind]
            if size > _LARGEST_TAG:
                raise ValueError
            data = value[:size] if size <= pointer.size else part(pointer.unpack(value)[0], size)
            tags[number] = _Tag(kind, length, data)
    return tags


def _layout(order: str, tags: Mapping[int, _Tag]) -> TiffLayout:
    def numbers(tag: int) -> np.ndarray:
        stored = np.frombuffer(tags[tag].data, f"{order}u{_TYPE_BYTES[tags[tag].kind]}")
        return stored.astype(np.int64)

    def first(tag: int, default: int = 0) -> int:
        return int(numbers(tag)[0]) if tag in tags else default

    height, width = first(_HEIGHT), first(_WIDTH)
    if max(height, width) > _LARGEST_SIDE:
        raise InputError(
            tr(
                "The file on the server has over {largest_side:,} pixels along a side.",
                largest_side=_LARGEST_SIDE,
            )
        )
    if first(_SAMPLES, 1) != 1:
        raise InputError(tr("The file on the server has several bands where one is expected."))
    if _TILE_WIDTH in tags:
        tables, shape = _TILE_TABLES, (first(_TILE_HEIGHT), first(_TILE_WIDTH))
    else:
        tables, shape = _STRIP_TABLES, (min(height, first(_ROWS_PER_STRIP, height)), width)
    if min(height, width, *shape) < 1 or 2 * shape[0] * shape[1] > _LARGEST_BLOCK:
        raise ValueError
    across, down = -(-width // shape[1]), -(-height // shape[0])
    offsets, sizes = numbers(tables[0]), numbers(tables[1])
    # No compression makes a block much larger than its pixels as float64.
    largest = min(_LARGEST_BLOCK, 10 * shape[0] * shape[1] + 1024)
    if not len(offsets) == len(sizes) == across * down or sizes.max() > largest:
        raise ValueError
    if min(offsets.min(), sizes.min()) < 0:
        raise ValueError
    return TiffLayout(order, tags, tables, shape, across, offsets, sizes)
