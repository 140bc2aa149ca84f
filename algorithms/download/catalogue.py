"""Searching a STAC API, page by page."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any
from urllib.parse import unquote, urlencode, urljoin, urlsplit

from ..errors import InputError, listed
from ..feedback import Feedback
from ..translation import tr
from .area import degree_box, part_within
from .items import Item, read_item
from .network import Network, Refused, Request, host_of
from .settings import DownloadSettings
from .signing import Signer

_USUAL_COLLECTION = "sentinel-2-l2a"
_LEVEL_2A = re.compile(r"(?i)s(entinel)?[-_ ]?2.*(l2a|level[-_ ]?2a)")
_PAGE_SIZE = 100
_MOST_ITEMS = 10_000
_MOST_PAGES = 2000
# A link to a next page does not promise more items.
_MOST_PAGES_WITH_NOTHING_NEW = 3


class Catalogue:
    def __init__(self, settings: DownloadSettings, network: Network, feedback: Feedback) -> None:
        self._settings, self._network, self._feedback = settings, network, feedback
        self.host = host_of(settings.address)
        if not self.host:
            raise InputError(tr("CATALOGUE is not a valid web address."))
        parts = urlsplit(settings.address)
        # Users also paste the address of the search, or of a collection.
        inner = re.search(r"/(search|collections(?:/([^/]+)(?:/items)?)?)/?$", parts.path)
        path = parts.path[: inner.start()] if inner else parts.path
        self._collection = settings.collection or (unquote(inner[2] or "") if inner else "")
        self._root = parts._replace(path=path.rstrip("/"), query="", fragment="").geturl()
        self._key = parts.query
        self._landing = network.json(Request(self._with_key(self._root)))
        if not {"links", "stac_version"} & set(self._landing):
            raise InputError(
                tr(
                    "The address on {host} is not that of a STAC API. Check CATALOGUE.",
                    host=self.host,
                )
            )

    def signer(self) -> Signer:
        is_planetary = self._landing.get("id") == "microsoft-pc" or (
            self.host == "planetarycomputer.microsoft.com"
        )
        tokens = re.sub(r"(/api/stac/v1)?$", "/api/sas/v1/token", self._root, count=1)
        return Signer(self._network, tokens if is_planetary else "")

    def search(self) -> list[Item]:
        """The items of the area and the dates."""
        if self._collection:
            return self._search(self._collection)
        refusal = None
        try:
            if items := self._search(_USUAL_COLLECTION):
                return items
        except Refused as error:
            if error.status not in (400, 404, 422):
                raise
            refusal = error
        if other := self._other_collection():
            self._feedback.info(
                tr(
                    "The scenes are taken from the collection {collection}.",
                    collection=_plain(other),
                )
            )
            return self._search(other)
        if refusal:
            raise InputError(
                tr(
                    "{host} cannot be searched (HTTP {status}). Check that CATALOGUE is a STAC "
                    "API with item search.",
                    host=self.host,
                    status=refusal.status,
                )
            )
        return []

    def _search(self, collection: str) -> list[Item]:
        settings, box = self._settings, degree_box(self._settings.extent)
        query = {
            "collections": [collection],
            "bbox": list(box),
            "datetime": f"{settings.start}T00:00:00Z/{settings.end}T23:59:59Z",
            "limit": _PAGE_SIZE,
        }
        links = _links(self._landing, "search")
        address = _joined(self._root + "/", links[0]["href"] if links else "search")
        as_text = {k: ",".join(map(str, v)) if isinstance(v, list) else v for k, v in query.items()}
        by_get = Request(address + ("&" if "?" in address else "?") + urlencode(as_text))
        takes_post = any(str(link.get("method")).upper() == "POST" for link in links)
        try:
            items = self._items(Request(address, query) if takes_post else by_get)
        except Refused as error:
            if error.status != 405:
                raise
            items = self._items(by_get if takes_post else Request(address, query))
        # Not every server applies every condition.
        return [
            replace(item, collection=collection)
            for item in items
            if item.collection in ("", collection)
            and settings.start <= item.date <= settings.end
            and not part_within(item.geometry, box).IsEmpty()
        ]

    def _items(self, first: Request) -> list[Item]:
        items: dict[str, Item] = {}
        unreadable = 0
        for content, address in self._entries(first, "features"):
            if item := read_item(content, address):
                items.setdefault(item.key, item)
            else:
                unreadable += 1
        if unreadable:
            self._feedback.warn(
                tr(
                    "{unreadable:,} entries of the catalogue have no date or no files, and were "
                    "left out.",
                    unreadable=unreadable,
                )
            )
        return list(items.values())

    def _other_collection(self) -> str:
        """Where the catalogue has another name for Sentinel-2 Level-2A."""
        names: list[str] = []
        with suppress(Refused):
            entries = self._entries(Request(self._root + "/collections"), "collections")
            names = [str(entry.get("id")) for entry, _ in entries]
        if not names or _USUAL_COLLECTION in names:
            return ""
        likely = [name for name in names if _LEVEL_2A.search(name)] or names
        if len(likely) > 1:
            raise InputError(
                tr(
                    "{host} has no collection {usual_collection}. Name the one that holds "
                    "Sentinel-2 Level-2A in COLLECTION: {collections}.",
                    host=self.host,
                    usual_collection=_USUAL_COLLECTION,
                    collections=listed(map(_plain, likely), 20),
                )
            )
        return likely[0]

    def _entries(self, request: Request, member: str) -> Iterator[tuple[dict[str, Any], str]]:
        """Each entry of every page once, with its page's address."""
        seen: set[str] = set()
        asked: set[str] = set()
        idle = 0
        while len(seen) <= _MOST_ITEMS and len(asked) < _MOST_PAGES:
            asked.add(_identity(request))
            page = self._network.json(replace(request, address=self._with_key(request.address)))
            if not isinstance(entries := page.get(member), list):
                raise InputError(
                    tr("{host} did not answer as a STAC API does. Check CATALOGUE.", host=self.host)
                )
            idle += 1
            for entry in filter(lambda each: isinstance(each, dict), entries):
                if (name := f"{entry.get('collection')}/{entry.get('id')}") not in seen:
                    seen.add(name)
                    idle = 0
                    yield entry, request.address
            following = _next_request(page, request)
            if not following or _identity(following) in asked:
                return
            if idle >= _MOST_PAGES_WITH_NOTHING_NEW:
                return
            request = following
        raise InputError(
            tr(
                "The search on {host} does not end within the limit of {most_items:,} scenes. "
                "Choose a smaller area or fewer dates.",
                host=self.host,
                most_items=_MOST_ITEMS,
            )
        )

    def _with_key(self, address: str) -> str:
        """A key in the catalogue's address goes with each request to it, and to no other host."""
        if not self._key or self._key in address or host_of(address) != self.host:
            return address
        return address + ("&" if "?" in address else "?") + self._key


def _links(page: Mapping[str, Any], relation: str) -> list[dict[str, Any]]:
    links = page.get("links")
    return [
        link
        for link in (links if isinstance(links, list) else [])
        if isinstance(link, dict)
        and link.get("rel") == relation
        and isinstance(link.get("href"), str)
    ]


def _next_request(page: Mapping[str, Any], last: Request) -> Request | None:
    if not (links := _links(page, "next")):
        return None
    link = links[0]
    body: dict[str, Any] = link["body"] if isinstance(link.get("body"), dict) else {}
    headers: dict[str, Any] = link["headers"] if isinstance(link.get("headers"), dict) else {}
    if link.get("merge") is True:
        body, headers = {**(last.body or {}), **body}, {**last.headers, **headers}
    is_post = str(link.get("method")).upper() == "POST"
    return Request(
        _joined(last.address, link["href"]),
        (body or last.body or {}) if is_post else None,
        {str(name): str(value) for name, value in headers.items()},
    )


def _joined(base: str, address: str) -> str:
    with suppress(ValueError):
        return urljoin(base, address)
    return ""


def _identity(request: Request) -> str:
    return json.dumps([request.address, request.body, request.headers], sort_keys=True)


def _plain(name: str) -> str:
    return re.sub(r"[^\w .-]", "_", name)[:80]
