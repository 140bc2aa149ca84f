"""Reading parts of a file on a web server."""

from __future__ import annotations

import re
from pathlib import Path

from ..errors import InputError
from ..translation import tr
from .network import Network, Refused, Reply, Request, Unavailable, host_of
from .signing import Signer

# A band of a whole tile has 241 MB uncompressed.
_LARGEST_WHOLE_FILE = 300 << 20


class RemoteFile:
    """A server that cannot send parts sends it all, which is then kept at `spare`."""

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
