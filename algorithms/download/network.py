"""Web requests that are repeated, timed out and cancelled, and that reach only web servers.

An address may hold a token, so messages name its host alone and quote no reply.
"""

from __future__ import annotations

import datetime
import http.client
import ipaddress
import json
import socket
import ssl
import threading
import time
import urllib.request
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from email.message import Message
from typing import Any
from urllib.parse import quote, urljoin, urlsplit

from ..errors import InputError
from ..running.threads import interruptible
from ..translation import tr
from ..version import VERSION
from .settings import Connection

_LARGEST_JSON = 64 << 20
_MOST_REDIRECTS = 5
_LONGEST_PAUSE = 120.0
_CHUNK = 1 << 16
# A reply that trickles in more slowly than this, in bytes per second, has timed out.
_SLOWEST = 2000
_STORAGE_DOMAIN = ".blob.core.windows.net"
# Tokens are rate-limited, so a wrong clock must not make every request ask for one.
_SHORTEST_USE = 60.0
_RENEW_EARLY = 120.0


class Unavailable(InputError):
    """A fault that may pass, so that running again can help."""


class Refused(InputError):
    """The server answered that it will not do this."""

    def __init__(self, message: str, status: int) -> None:
        super().__init__(message)
        self.status = status


@dataclass(frozen=True)
class Request:
    """With a `body` it is a POST of JSON. `limit` is the largest reply, in bytes."""

    address: str = field(repr=False)
    body: Mapping[str, Any] | None = field(default=None, repr=False)
    headers: Mapping[str, str] = field(default_factory=dict, repr=False)
    limit: int = _LARGEST_JSON


@dataclass(frozen=True)
class Reply:
    status: int
    headers: Message
    body: bytes = field(repr=False)


def host_of(address: str) -> str:
    with suppress(ValueError):
        return urlsplit(address).hostname or ""
    return ""


def needs_account(host: str) -> str:
    return tr(
        "{host} needs an account, which Silvascope cannot use. Choose the catalogue earth-search "
        "or planetary-computer, which need none.",
        host=host,
    )


class Network:
    """Any thread may use it. `check` raises when the user has cancelled."""

    def __init__(self, connection: Connection, catalogue: str, check: Callable[[], None]) -> None:
        self._connection, self.check = connection, check
        self._allows_this_machine = _is_this_machine(host_of(catalogue))
        self._lock = threading.Lock()
        self.received = 0
        context = ssl.create_default_context()
        if connection.certificates:
            with suppress(ssl.SSLError):
                context.load_verify_locations(cadata=connection.certificates)
        proxies = dict.fromkeys(("http", "https"), connection.proxy) if connection.proxy else None
        self._proxied, self._direct = _opener(proxies, context), _opener({}, context)

    def json(self, request: Request) -> dict[str, Any]:
        reply = self.send(request)
        with suppress(ValueError, RecursionError):
            if isinstance(content := json.loads(reply.body), dict):
                return content
        raise InputError(
            tr(
                "The reply of {host} is not that of a STAC catalogue. Check CATALOGUE, and "
                "whether your network asks you to sign in first.",
                host=host_of(request.address),
            )
        )

    def send(self, request: Request) -> Reply:
        """The reply, if its status is one of success."""
        for _ in range(_MOST_REDIRECTS + 1):
            self._check_address(request.address)
            reply, host = self._with_retries(request), host_of(request.address)
            if 200 <= reply.status < 300:
                return reply
            if reply.status not in (301, 302, 303, 307, 308) or not reply.headers["Location"]:
                raise _refusal(host, reply.status)
            request = _redirected(request, reply)
        raise InputError(tr("{host} redirects without end. Try another catalogue.", host=host))

    def _check_address(self, address: str) -> None:
        host = host_of(address)
        if not host or urlsplit(address).scheme not in ("http", "https"):
            raise InputError(tr("The catalogue gave an address that is not a web address."))
        if "@" in urlsplit(address).netloc:
            raise InputError(needs_account(host))
        if _is_this_machine(host) and not self._allows_this_machine:
            raise InputError(
                tr("The catalogue gave an address on this computer, which was refused.")
            )

    def _with_retries(self, request: Request) -> Reply:
        host, attempts = host_of(request.address), self._connection.attempts
        for attempt in range(attempts):
            pause = self._connection.first_pause * 2**attempt
            try:
                reply = self._attempt(request)
            except (ValueError, http.client.InvalidURL) as error:
                raise _permanent(host, error) from None
            except (OSError, http.client.HTTPException) as error:
                cause = getattr(error, "reason", error)
                if isinstance(cause, ssl.SSLCertVerificationError) or " 407" in str(cause):
                    raise _permanent(host, cause) from None
                problem = _problem(host, cause)
            else:
                if reply.status not in (408, 429) and reply.status < 500:
                    return reply
                problem = tr(
                    "{host} is busy or out of order (HTTP {status}). Try again later.",
                    host=host,
                    status=reply.status,
                )
                wanted = str(reply.headers["Retry-After"]).strip()
                pause = max(pause, float(wanted) if wanted.isdecimal() else 0)
            if attempt + 1 < attempts:
                self._wait(min(pause, _LONGEST_PAUSE))
        raise Unavailable(problem)

    def _wait(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            self.check()
            time.sleep(min(left, 0.1))

    def _attempt(self, request: Request) -> Reply:
        abandoned = threading.Event()
        try:
            return interruptible(lambda: self._transfer(request, abandoned), self.check)
        finally:
            abandoned.set()

    def _transfer(self, request: Request, abandoned: threading.Event) -> Reply:
        headers = {"User-Agent": f"Silvascope/{VERSION}", **request.headers}
        data = None if request.body is None else json.dumps(request.body).encode()
        if data:
            headers["Content-Type"] = "application/json"
        address = quote(request.address, safe="%/:=&?~+!$,;'@()*[]#")
        is_direct = address.startswith(self._connection.direct)
        outgoing = urllib.request.Request(address, data, headers)  # noqa: S310
        timeout, body = self._connection.timeout, bytearray()
        with (self._direct if is_direct else self._proxied).open(outgoing, None, timeout) as answer:
            started, promised = time.monotonic(), answer.length or 0
            while answer.status < 300 and not abandoned.is_set():
                if max(promised, len(body)) > request.limit:
                    raise InputError(
                        tr(
                            "A reply of {host} is larger than the limit of {limit} MB. Try "
                            "another catalogue.",
                            host=host_of(address),
                            limit=request.limit >> 20,
                        )
                    )
                if not (chunk := answer.read1(_CHUNK)):
                    if len(body) < promised:
                        raise http.client.IncompleteRead(b"")
                    break
                body += chunk
                with self._lock:
                    self.received += len(chunk)
                if time.monotonic() - started > timeout + len(body) / _SLOWEST:
                    raise TimeoutError
            return Reply(answer.status, answer.headers, bytes(body))


def _opener(
    proxies: dict[str, str] | None, context: ssl.SSLContext
) -> urllib.request.OpenerDirector:
    """Unlike urllib's own, it has no handler for files, FTP or redirects."""
    opener = urllib.request.OpenerDirector()
    opener.add_handler(urllib.request.ProxyHandler(proxies))
    opener.add_handler(urllib.request.HTTPHandler())
    opener.add_handler(urllib.request.HTTPSHandler(context=context))
    opener.add_handler(urllib.request.UnknownHandler())
    return opener


def _is_this_machine(host: str) -> bool:
    with suppress(OSError, ValueError):
        # The system also reads forms such as 127.1, which `ipaddress` refuses.
        number = ipaddress.ip_address(host if ":" in host else socket.inet_aton(host))
        number = getattr(number, "ipv4_mapped", None) or number
        return number.is_loopback or number.is_link_local or number.is_unspecified
    return host.rstrip(".").rpartition(".")[2] == "localhost"


def _redirected(request: Request, reply: Reply) -> Request:
    try:
        address = urljoin(request.address, reply.headers["Location"])
    except ValueError:
        address = ""
    headers = request.headers
    if host_of(address) != host_of(request.address):
        headers = {name: value for name, value in headers.items() if name == "Range"}
    body = None if reply.status == 303 else request.body
    return replace(request, address=address, body=body, headers=headers)


def _refusal(host: str, status: int) -> Refused:
    if status in (401, 403):
        return Refused(needs_account(host), status)
    if status == 407:
        return _proxy_refusal()
    if status in (404, 410):
        return Refused(
            tr(
                "{host} has nothing at the requested address (HTTP {status}).",
                host=host,
                status=status,
            ),
            status,
        )
    return Refused(
        tr("{host} refused the request (HTTP {status}).", host=host, status=status), status
    )


def _proxy_refusal() -> Refused:
    return Refused(
        tr(
            "The proxy asks for a user name and password. Set them in Settings > Options > Network."
        ),
        407,
    )


def _permanent(host: str, cause: object) -> InputError:
    if isinstance(cause, ssl.SSLCertVerificationError):
        return InputError(
            tr(
                "The certificate of {host} cannot be verified. If your organisation inspects web "
                "traffic, add its certificate in Settings > Options > Authentication.",
                host=host,
            )
        )
    if isinstance(cause, OSError):
        return _proxy_refusal()
    return InputError(tr("An address on {host} is not valid.", host=host))


def _problem(host: str, cause: object) -> str:
    if isinstance(cause, (socket.timeout, TimeoutError)):
        return tr("{host} did not answer in time. Check your connection, and try again.", host=host)
    if isinstance(cause, (http.client.HTTPException, ConnectionResetError)):
        return tr(
            "The transfer from {host} broke off. Check your connection, and try again.", host=host
        )
    return tr(
        "{host} cannot be reached. Check the address, your connection, and the proxy in Settings "
        "> Options > Network.",
        host=host,
    )


class Signer:
    """Planetary Computer's signed addresses: a token per collection, free and short-lived.

    Without a token service, it leaves addresses as they are. Any thread may use it.
    """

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
