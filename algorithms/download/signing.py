"""Planetary Computer's signed addresses: a token per collection, free and short-lived."""

from __future__ import annotations

import datetime
import threading
import time
from contextlib import suppress
from urllib.parse import quote

from ..errors import InputError
from ..translation import tr
from .network import Network, Request, host_of

_STORAGE_DOMAIN = ".blob.core.windows.net"
# Tokens are rate-limited, so a wrong clock must not make every request ask for one.
_SHORTEST_USE = 60.0
_RENEW_EARLY = 120.0


class Signer:
    """Without a token service, it leaves addresses as they are. Any thread may use it."""

    def __init__(self, network: Network, token_service: str) -> None:
        self._network, self._service = network, token_service
        self._lock = threading.Lock()
        self._tokens: dict[str, tuple[str, float]] = {}

    def signs(self, address: str) -> bool:
        host = host_of(address)
        is_own = host.endswith(_STORAGE_DOMAIN) or host == host_of(self._service)
        return bool(self._service) and is_own and "sig=" not in address

    def signed(self, address: str, collection: str, refused: str = "") -> str:
        """`refused` is a signed address that the server has just turned down."""
        if not self.signs(address):
            return address
        with self._lock:
            token, until = self._tokens.get(collection, ("", 0.0))
            if not token or time.monotonic() > until or refused.endswith(token):
                token, _ = self._tokens[collection] = self._new_token(collection)
        return address + ("&" if "?" in address else "?") + token

    def _new_token(self, collection: str) -> tuple[str, float]:
        reply = self._network.json(Request(f"{self._service}/{quote(collection, safe='')}"))
        token = reply.get("token")
        if not token or not isinstance(token, str):
            raise InputError(
                tr("{host} gave no access token. Try again later.", host=host_of(self._service))
            )
        seconds = 0.0
        with suppress(ValueError):
            expiry = datetime.datetime.fromisoformat(str(reply.get("msft:expiry"))[:19] + "+00:00")
            seconds = expiry.timestamp() - time.time() - _RENEW_EARLY
        return token, time.monotonic() + max(seconds, _SHORTEST_USE)
