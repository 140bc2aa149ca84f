"""Fetching the part of one band that lies in the area."""

from __future__ import annotations

import os
import re
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from osgeo import gdal

from ..errors import InputError
from ..files.gdal_errors import gdal_errors
from ..raster.extent import Extent
from ..raster.grid import Grid, Window
from ..translation import tr
from .catalogue import STANDARD_SCALE, Asset, Item
from .network import Network, Refused, Reply, Request, Signer, Unavailable, host_of, needs_account
from .settings import window_to_cut
from .tiff_parts import TiffLayout, read_layout

# A band of a whole tile has 241 MB uncompressed.
_LARGEST_WHOLE_FILE = 300 << 20
_CREATION_OPTIONS = ["TILED=YES", "COMPRESS=DEFLATE", "PREDICTOR=2", "ZLEVEL=1"]


class RemoteFile:
    """A file on a web server, read in parts. If it comes only whole, it is kept at `spare`."""

    def __init__(
        self, address: str, collection: str, network: Network, signer: Signer, spare: Path
    ) -> None:
        self._address, self._collection = address, collection
        self._network, self._signer, self._spare = network, signer, spare
        self._version: tuple[str, str] | None = None
        self.came_whole = False

    def read(self, start: int, size: int) -> bytes:
        """Fewer bytes come only where the file ends."""
        if not self.came_whole:
            reply = self._ask(f"bytes={start}-{start + size - 1}")
            if reply.status == 206:
                return self._checked(reply, start, size)
            self._spare.write_bytes(reply.body)
            self.came_whole = True
        if start >= self._spare.stat().st_size:
            return b""
        with open(self._spare, "rb") as file:
            file.seek(start)
            return file.read(size)

    def _ask(self, part: str) -> Reply:
        def send(address: str) -> Reply:
            return self._network.send(Request(address, None, {"Range": part}, _LARGEST_WHOLE_FILE))

        address = self._signer.signed(self._address, self._collection)
        try:
            return send(address)
        except Refused as error:
            if error.status == 416:
                raise InputError(tr("The file on the server is incomplete.")) from None
            if error.status not in (401, 403) or not self._signer.signs(self._address):
                raise
        return send(self._signer.signed(self._address, self._collection, refused=address))

    def _checked(self, reply: Reply, start: int, size: int) -> bytes:
        host = host_of(self._address)
        sent = re.fullmatch(
            r"bytes ([0-9]+)-[0-9]+/([0-9]+|\*)", str(reply.headers["Content-Range"])
        )
        length = min(size, int(sent[2]) - start) if sent and sent[2] != "*" else size
        if not sent or int(sent[1]) != start or len(reply.body) != length:
            raise Unavailable(
                tr("{host} sent another part of a file than was asked for.", host=host)
            )
        version = sent[2], str(reply.headers["ETag"])
        if self._version not in (None, version):
            raise Unavailable(
                tr("A file on {host} changed while it was fetched. Try again.", host=host)
            )
        self._version = version
        return reply.body


class OutsideArea(InputError):
    """The catalogue's footprint reaches the area, but the file does not."""


@dataclass(frozen=True, eq=False)
class Cut:
    """A band whose header has been read, so that the cost of fetching it is known."""

    role: str
    asset: Asset
    remote: RemoteFile
    layout: TiffLayout
    window: Window
    blocks: Sequence[int]

    @property
    def size(self) -> int:
        return int(self.layout.sizes[list(self.blocks)].sum())

    @property
    def whole_size(self) -> int:
        return int(self.layout.sizes.sum())


@dataclass(frozen=True)
class Cutter:
    """`scratch` is a folder that is removed after the run. Any thread may use it."""

    network: Network
    signer: Signer
    scratch: Path

    def plan(self, item: Item, role: str, area: Extent) -> Cut:
        asset = usable_asset(item, role)
        remote = RemoteFile(
            asset.address, item.collection, self.network, self.signer, self._new_path()
        )
        layout, header = read_layout(remote.read), self._new_path()
        layout.write(header, [], remote.read)
        with gdal_errors(tr("The file on the server is damaged"), tr("Try another catalogue.")):
            dataset = _open(header)
            transform = tuple(dataset.GetGeoTransform())
            grid = Grid(
                dataset.RasterXSize, dataset.RasterYSize, transform, dataset.GetProjection()
            )
            del dataset
        header.unlink()
        if not (grid.crs and grid.georeferenced and abs(transform[1] * transform[5]) > 0):
            raise InputError(tr("The file on the server has no georeference."))
        if (window := window_to_cut(area, grid)) is None:
            raise OutsideArea(tr("It has no data in the area."))
        return Cut(role, asset, remote, layout, window, layout.blocks_in(window))

    def fetch(self, cut: Cut, destination: Path) -> None:
        """The stored numbers are unchanged. The file appears whole or not at all."""
        blocks, result, window = self._new_path(), self._new_path(), cut.window
        cut.layout.write(blocks, cut.blocks, cut.remote.read)
        remedy = tr("The file on the server may be damaged, or the disk may be full.")
        with gdal_errors(tr("The band {role} cannot be cut out", role=cut.role), remedy):
            source = _open(blocks)
            nodata = source.GetRasterBand(1).GetNoDataValue()
            output = gdal.Translate(
                str(result),
                source,
                format="GTiff",
                srcWin=[window.column, window.row, window.width, window.height],
                noData=0 if nodata is None else nodata,
                creationOptions=_CREATION_OPTIONS,
            )
            self._describe(output.GetRasterBand(1), cut)
            output.FlushCache()
            del source, output
        blocks.unlink()
        # After a power cut, a name must not stand for data that never reached the disk.
        with open(result, "rb+") as file:
            os.fsync(file.fileno())
        destination.parent.mkdir(exist_ok=True)
        os.replace(result, destination)

    def _describe(self, band: gdal.Band, cut: Cut) -> None:
        band.SetDescription(cut.role)
        if cut.asset.scale != STANDARD_SCALE:
            band.SetScale(cut.asset.scale)
        if cut.asset.offset is None and cut.layout.stated_offset:
            band.SetOffset(cut.layout.stated_offset)

    def _new_path(self) -> Path:
        return self.scratch / f"{uuid.uuid4().hex[:12]}.part"


def usable_asset(item: Item, role: str) -> Asset:
    if (asset := item.assets.get(role)) is None:
        raise InputError(tr("The catalogue lists no band {role} for it.", role=role))
    if asset.needs_account:
        raise InputError(needs_account(host_of(asset.address)))
    if not asset.is_on_the_web:
        raise InputError(tr("The catalogue gave an address that is not a web address."))
    if asset.is_jpeg2000:
        raise InputError(
            tr(
                "Its files are JPEG 2000, which Silvascope cannot download in parts. Choose a "
                "catalogue of cloud-optimised GeoTIFFs, such as earth-search."
            )
        )
    return asset


def _open(path: Path) -> gdal.Dataset:
    flags = gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR
    return gdal.OpenEx(str(path), flags, ["GTiff"], ["GEOREF_SOURCES=INTERNAL"])
