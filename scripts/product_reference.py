"""Write the tables of products, sensors and masks in docs/formats.md from the code's own."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

import numpy as np
from checkout import ROOT

from silvascope.algorithms.imagery.masks import MASKS
from silvascope.algorithms.imagery.products import PRODUCTS, Product

PAGE = ROOT / "docs/formats.md"
_GENERATED = re.compile(r"(?s)(?<=<!-- scripts/product_reference.py -->\n).*(?=<!-- end -->)")


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]]) + "\n"


def _unit(product: Product) -> str:
    if product.scale is None:
        return "Not reflectance"
    if product.offset:
        return f"x {np.format_float_positional(product.scale)}, then {product.offset:g}"
    return f"/ {1 / product.scale:.0f}" + (", with or without the offset" * product.offset_varies)


def tables() -> str:
    products = [
        (f"`{p.key}`", p.title, f"`{p.example}`", _unit(p), p.mask or "–") for p in PRODUCTS
    ]
    sensors = [
        (s.title, ", ".join(f"{b.name} {b.wavelength:g}" for b in s.bands), s.source)
        for s in dict.fromkeys(product.sensor for product in PRODUCTS)
    ]
    masks = [(name, mask.cloud or "–", mask.snow or "–") for name, mask in MASKS.items()]
    return "\n".join(
        [
            _table(("PRODUCT", "Product", "A typical name", "Whole numbers", "Mask"), products),
            _table(("Sensor", "Bands and their centres (nm)", "Source"), sensors),
            _table(("Mask, by preference", "Cloud or shadow", "Snow"), masks),
        ]
    )


def page() -> str:
    return _GENERATED.sub(lambda _: tables(), PAGE.read_text("utf-8"))


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
