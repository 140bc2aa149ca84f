"""Composition formulas as inventories write them: `8С2Б`, `10Е+Ос`, `pine 80, birch 20`."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence

_LOOK_ALIKES = str.maketrans("ABCEHKMOPTXYaceopxyk", "АВСЕНКМОРТХУасеорхук")
# The usual Russian species codes that can be typed wholly in Latin look-alikes.
_TYPABLE_CODES = {"С", "Е", "К", "В", "Т", "Ос", "Ак", "Ор"}
_CYRILLIC = re.compile("[\u0400-\u04ff]")
_NAME = r"[^\W\d_]+(?:[ .'’-]+[^\W\d_]+)*\.?"
_NUMBER = r"\d{1,3}(?:\.\d+|,\d+(?=\D|$))?"
_SHARE_FIRST = re.compile(rf"({_NUMBER}) ?%? ?({_NAME})[ ,;]*")
_NAME_FIRST = re.compile(rf"({_NAME})[ :=-]*({_NUMBER}) ?%?[ ,;]*")
_LONGEST = 300

Composition = dict[str, float]


def read_compositions(formulas: Sequence[str | None]) -> list[Composition | None]:
    """Each formula's shares from 0 to 1, or None if it cannot be read.

    Latin look-alikes become Cyrillic in a formula that has Cyrillic, and in a formula of nothing
    but known Russian codes if most of the others are Cyrillic.
    """
    parsed = {text: _parse(text) for text in set(formulas) if text}
    cyrillic = [text for text in formulas if text and _CYRILLIC.search(text)]
    is_russian = 2 * len(cyrillic) >= sum(map(bool, formulas))
    known = {_russian(name) for text in set(cyrillic) for name, _ in parsed[text] or ()}
    known = known | _TYPABLE_CODES if is_russian else known
    spelt = {text: _spelt(pairs, known) for text, pairs in parsed.items() if pairs}
    spelling: dict[str, str] = {}
    for name, _ in Counter(
        n for text in formulas for n, _ in spelt.get(text or "", ())
    ).most_common():
        spelling.setdefault(name.casefold(), name)
    compositions: dict[str | None, Composition] = {}
    for text, pairs in spelt.items():
        shares = compositions[text] = {}
        for name, share in pairs:
            # One species may be listed twice, for two generations.
            name = spelling[name.casefold()]
            shares[name] = round(shares.get(name, 0) + share, 6)
    return [compositions.get(text) for text in formulas]


def is_species_name(text: str) -> bool:
    return len(text) <= _LONGEST and bool(re.fullmatch(_NAME, re.sub(r"[_×()]", " ", text).strip()))


def _parse(text: str) -> list[tuple[str, float]] | None:
    text = unicodedata.normalize("NFKC", text[: _LONGEST + 1])
    # Ages stand in brackets; traces follow `+` or `ед.`; a second storey follows `/`.
    text = re.sub(r"\((?![\d., ]+%)[^)]*\)", " ", text).replace("(", " ").replace(")", " ")
    text = re.sub(
        r"(?i)\+ *[^\W\d_]+(?![^\W\d_]| *\d)([ ,]+[^\W\d_]+(?![^\W\d_]| *\d))*|[ ,]ед\b.*",
        " ",
        text,
    )
    text = " ".join(text.replace("+", " ").split())
    if len(text) > _LONGEST:
        return None
    return _shares(text.replace("/", " ")) or _shares(re.split("[/;]", text)[0].strip())


def _shares(text: str) -> list[tuple[str, float]] | None:
    share_first = text[:1].isdecimal()
    pattern, pairs, position = _SHARE_FIRST if share_first else _NAME_FIRST, [], 0
    while position < len(text):
        if not (match := pattern.match(text, position)):
            return None
        number, name = match.groups() if share_first else match.groups()[::-1]
        pairs.append((name.rstrip("."), float(number.replace(",", "."))))
        position = match.end()
    total = sum(share for _, share in pairs)
    wholes = (100,) if "%" in text else (10, 100, 1)
    # Rounded percentages may miss their sum by a little; tenths may not.
    whole = next((each for each in wholes if abs(total - each) <= 0.021 * each), None)
    if whole is None or (whole == 1 and len(pairs) == 1 and not re.search(r"1[.,]0", text)):
        return None
    return [(name, share / whole) for name, share in pairs]


def _spelt(pairs: list[tuple[str, float]], known: Collection[str]) -> list[tuple[str, float]]:
    has_cyrillic = any(_CYRILLIC.search(name) for name, _ in pairs)
    if has_cyrillic or all(_russian(name) in known for name, _ in pairs):
        return [(_russian(name), share) for name, share in pairs]
    return pairs


def _russian(name: str) -> str:
    converted = name.translate(_LOOK_ALIKES)
    return name if re.search("[A-Za-z]", converted) else converted.capitalize()
