"""Searching a STAC API page by page, and reading its items as scenes.

Nothing in an item is trusted, and its text names no file.
"""

from __future__ import annotations

import datetime
import hashlib
import json
import math
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any
from urllib.parse import unquote, urlencode, urljoin, urlsplit

from ..errors import InputError, listed
from ..feedback import Feedback
from ..imagery.settings import sentinel2_code
from ..translation import tr
from .network import Network, Refused, Request, Signer, host_of
from .settings import DownloadSettings, degree_box, part_within

_TILE = r"(\d\d[C-X][A-Z]{2})"
_FIRST_BASELINE_WITH_OFFSET = 4
_STANDARD_OFFSET, STANDARD_SCALE = -0.1, 0.0001
_ACCOUNT_SCHEMES = ("s3", "gs", "abfs", "az")
_USUAL_COLLECTION = "sentinel-2-l2a"
_LEVEL_2A = re.compile(r"(?i)s(entinel)?[-_ ]?2.*(l2a|level[-_ ]?2a)")
_PAGE_SIZE = 100
_MOST_ITEMS = 10_000
_MOST_PAGES = 2000
# A link to a next page does not promise more items.
_MOST_PAGES_WITH_NOTHING_NEW = 3


@dataclass(frozen=True)
class Asset:
    """Reflectance is stored x scale + offset. The offset is None where nothing tells it."""

    address: str = field(repr=False)
    needs_account: bool
    is_jpeg2000: bool
    resolution: float
    scale: float
    offset: float | None

    @property
    def is_on_the_web(self) -> bool:
        return self.address.lower().startswith(("http://", "https://"))


@dataclass(frozen=True)
class Item:
    """`key` stands for its id, and `title` is that id made safe to show."""

    key: str
    title: str
    collection: str
    date: datetime.date
    tile: str
    level: str
    baseline: float | None
    processed: str
    offset_applied: bool
    tile_cloud: float | None
    geometry: Any
    assets: Mapping[str, Asset]

    @property
    def name(self) -> str:
        """The name of its folder."""
        day = f"S2_{self.date:%Y%m%d}"
        if self.tile:
            return f"{day}_T{self.tile}_{self.level}"
        # Letters only, so that no reader takes the ending for a date or a band.
        return f"{day}_{self.level}_{self.key[:8].translate(_DIGITS_AS_LETTERS)}"


_DIGITS_AS_LETTERS = str.maketrans("0123456789", "ghijklmnop")


def read_item(content: Any, page_address: str) -> Item | None:
    """None for anything that lacks an id, a date or assets."""
    with suppress(AttributeError, LookupError, TypeError, ValueError):
        properties, name = content["properties"], str(content["id"])
        day = properties.get("datetime") or properties["start_datetime"]
        product = f"{name} {properties.get('s2:product_uri', '')}"
        baseline = _baseline(properties, product)
        applied = properties.get("earthsearch:boa_offset_applied") is True
        links = content.get("links") or []
        base = next((each["href"] for each in links if each.get("rel") == "self"), "")
        base = urljoin(page_address, base)
        assets: dict[str, Asset] = {}
        for key, entry in content["assets"].items():
            with suppress(AttributeError, LookupError, TypeError, ValueError):
                if role := _role(key, entry):
                    offered = _asset(entry, base, baseline, applied)
                    assets[role] = min(assets.get(role, offered), offered, key=_drawbacks)
        collection = str(content.get("collection") or "")
        times = ("s2:generation_time", "processing:datetime", "updated", "created")
        return Item(
            key=hashlib.sha256(ascii((collection, name)).encode()).hexdigest()[:16],
            title=re.sub(r"[^A-Za-z0-9_.-]", "_", name.partition("?")[0])[:100],
            collection=collection,
            date=datetime.date.fromisoformat(day[:10]),
            tile=_tile(properties, product),
            level="L1C" if "L1C" in f"{product} {collection}".upper() else "L2A",
            baseline=baseline,
            processed=next((str(properties[key]) for key in times if properties.get(key)), ""),
            offset_applied=applied,
            tile_cloud=_number(properties.get("eo:cloud_cover")),
            geometry=content.get("geometry"),
            assets=assets,
        )
    return None


def _role(key: str, entry: Mapping[str, Any]) -> str | None:
    """From a key such as `red`, `B04` or `B04_10m`, or else from the name of its only band."""
    bands = entry.get("eo:bands") or entry.get("bands") or []
    only = str(bands[0].get("name", "")) if len(bands) == 1 else ""
    # One whole word, so that a layer such as `B04_quality` is not taken for the band.
    words = filter(str.isalnum, (re.sub(r"(?i)[_-]([126]0m|jp2)$", "", key), only))
    return next(filter(None, map(sentinel2_code, words)), None)


def _asset(entry: Mapping[str, Any], base: str, baseline: float | None, applied: bool) -> Asset:
    address = urljoin(base, entry["href"])
    # STAC 1.0 has these in `raster:bands`; 1.1 has them in `bands` or on the asset itself.
    places = [*(entry.get("raster:bands") or [])[:1], *(entry.get("bands") or [])[:1], entry]

    def stated(name: str) -> float | None:
        values = (_number(each.get(key)) for each in places for key in (name, f"raster:{name}"))
        return next((value for value in values if value is not None), None)

    scale, offset = stated("scale") or STANDARD_SCALE, stated("offset")
    # Earth Search still lists the offset of files from which it has removed it.
    if applied:
        offset = 0.0
    elif offset is None and baseline is not None:
        offset = _STANDARD_OFFSET if baseline >= _FIRST_BASELINE_WITH_OFFSET else 0.0
    elif offset is not None and abs(offset) >= 1:
        offset *= STANDARD_SCALE
    parts = urlsplit(address)
    return Asset(
        address=address,
        needs_account=parts.scheme in _ACCOUNT_SCHEMES or bool(entry.get("auth:refs")),
        is_jpeg2000="jp2" in str(entry.get("type")) or parts.path.lower().endswith(".jp2"),
        resolution=_number(entry.get("gsd")) or stated("spatial_resolution") or math.inf,
        scale=scale if 0 < scale < 1 else STANDARD_SCALE,
        offset=offset,
    )


def _drawbacks(asset: Asset) -> tuple[bool, bool, bool, float]:
    return not asset.is_on_the_web, asset.needs_account, asset.is_jpeg2000, asset.resolution


def _baseline(properties: Mapping[str, Any], product: str) -> float | None:
    named = re.search(r"_N(\d\d)(\d\d)_", product)
    version = str(properties.get("processing:version"))
    return (
        _number(properties.get("s2:processing_baseline"))
        or (float(version) if re.fullmatch(r"\d\d\.\d\d", version) else None)
        or (float(f"{named[1]}.{named[2]}") if named else None)
    )


def _tile(properties: Mapping[str, Any], product: str) -> str:
    text = f"{properties.get('s2:mgrs_tile', '')} {properties.get('grid:code', '')} {product}"
    found = re.search(rf"(?<![A-Z0-9])T?{_TILE}(?![A-Z0-9])", text, re.ASCII)
    return found[1] if found else ""


def _number(value: Any) -> float | None:
    with suppress(TypeError, ValueError, OverflowError):
        return float(value) if math.isfinite(float(value)) else None
    return None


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
