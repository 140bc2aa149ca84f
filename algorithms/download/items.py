"""A catalogue's items as scenes. Nothing in an item is trusted, and its text names no file."""

from __future__ import annotations

import datetime
import hashlib
import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urljoin, urlsplit

from ..composite.settings import sentinel2_code

_TILE = r"(\d\d[C-X][A-Z]{2})"
_FIRST_BASELINE_WITH_OFFSET = 4
_STANDARD_OFFSET, STANDARD_SCALE = -0.1, 0.0001
_ACCOUNT_SCHEMES = ("s3", "gs", "abfs", "az")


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
