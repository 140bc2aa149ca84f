"""Each stand's species and their shares, from whichever form the inventory has."""

from __future__ import annotations

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

from ..errors import InputError, listed
from ..feedback import Feedback
from ..labels.legend import class_name
from ..translation import tr
from ..vectors.features import Features

_SHARE_TITLE = re.compile(
    r"(?i)pct|perc(ent(age)?)?|pro[cz]ent|share|prop(ortion)?|anteil|andel|osuus|дол[яи]|ко[эе]ф+|%"
    r"|(?<![a-z])(kf|ant|per|pc)(?![a-z])"
)
_SPECIES_WORD = re.compile(r"(?i)sp|tree|lead|dom|main|ba(um.*)?$|пор")
# Rounded shares may miss their sum by a little.
_ROUNDING = 1.021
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


def stand_compositions(
    stands: Features, share_fields: Sequence[str], feedback: Feedback
) -> list[Composition | None]:
    """Shares from 0 to 1, or None for a stand that cannot be read.

    The features' classes are formulas or species. One share field goes with the species; several
    are each named after theirs.
    """
    if len(share_fields) > 1 and not _is_one_series(share_fields):
        return _from_species_columns(stands, share_fields, feedback)
    if not stands.field:
        raise InputError(
            tr(
                "Choose the field that holds the composition formula or the species "
                "(COMPOSITION_FIELD), or one share field for each species (SHARE_FIELD)."
            )
        )
    if share_fields:
        return _from_pairs(stands, share_fields[0], feedback)
    formulas = read_compositions(stands.classes)
    if not _holds_species(stands.classes, formulas):
        return formulas
    if share_field := _evident_share_field(stands):
        feedback.warn(
            tr(
                'The field "{field}" holds species, so their shares were taken from the field '
                '"{share_field}". If that is wrong, choose the share field (SHARE_FIELD), or set '
                "MIN_SHARE to 0 to keep every stand.",
                field=stands.field,
                share_field=share_field,
            )
        )
        return _from_pairs(stands, share_field, feedback)
    feedback.warn(
        tr(
            'The field "{field}" holds species without shares, so every stand was taken as pure. '
            "If another field holds the share, choose it (SHARE_FIELD).",
            field=stands.field,
        )
    )
    return [{name: 1.0} if name and _is_species(name) else None for name in stands.classes]


def _is_species(text: str) -> bool:
    return is_species_name(text) or text.isdecimal()


def _holds_species(texts: Sequence[str | None], formulas: Sequence[Composition | None]) -> bool:
    given = [text for text in texts if text]
    codes = [text for text in given if text.isdecimal()]
    # Numbers that hardly repeat are ids or measurements, not species codes.
    if len(set(codes)) > max(12, len(codes) / 2):
        return False
    is_rarely_a_formula = sum(map(bool, formulas)) <= 0.05 * len(given)
    return is_rarely_a_formula and sum(map(_is_species, given)) > len(given) / 2


def _evident_share_field(stands: Features) -> str:
    """The one field of numbers that is called a share, and has the species field's number."""
    rank = _rank(stands.field)
    found = [
        title
        for title, values in stands.columns.items()
        if title != stands.field
        and _names_a_share_of(title, stands.field)
        and _rank(title) == rank
        and any(numbers := [_number(value) for value in values])
        and max(filter(None, numbers)) <= 100
    ]
    if len(found) > 1:
        raise InputError(
            tr(
                'The field "{field}" of {stands} holds species, and their share could be in any '
                "of the fields {found}. Choose the share field (SHARE_FIELD).",
                field=stands.field,
                stands=stands.name,
                found=listed(found),
            )
        )
    return found[0] if found else ""


def _names_a_share_of(title: str, species_field: str) -> bool:
    """True of SPECIES_PCT_1 or share, but not of slope_pct."""
    others = re.findall(r"[^\W\d_]+", _SHARE_TITLE.sub(" ", title).casefold())
    return bool(_SHARE_TITLE.search(title)) and all(
        _SPECIES_WORD.match(word) or word in species_field.casefold() for word in others
    )


def _rank(title: str) -> int:
    numbers = re.findall(r"[0-9]+", title)
    return int(numbers[-1]) if numbers else 1


def _with_rank(title: str, rank: int) -> str:
    return re.sub(r"[0-9]+(?=[^0-9]*$)", lambda old: str(rank).zfill(len(old[0])), title)


def _is_one_series(titles: Sequence[str]) -> bool:
    return len({_with_rank(title, 1) for title in titles}) == 1 and bool(
        _SHARE_TITLE.search(titles[0])
    )


def _from_pairs(stands: Features, share_field: str, feedback: Feedback) -> list[Composition | None]:
    """Fields numbered like the given pair count too, as the first species need not lead."""
    pairs = {stands.field: share_field}
    for rank in range(1, 21):
        species, share = _with_rank(stands.field, rank), _with_rank(share_field, rank)
        if share not in pairs.values() and {species, share} <= set(stands.columns):
            pairs.setdefault(species, share)
    shares = [_numbers(stands, title) for title in pairs.values()]
    names = [stands.classes, *(map(class_name, stands.column(title)) for title in list(pairs)[1:])]
    largest = max(share or 0 for column in shares for share in column)
    whole = _whole(largest)
    if whole is None:
        raise InputError(
            tr(
                'The field "{share_field}" of {stands} holds numbers up to {largest:g}, so it is '
                "not a share. Choose a field of percentages, tenths or fractions.",
                share_field=share_field,
                stands=stands.name,
                largest=largest,
            )
        )
    feedback.info(
        tr(
            "Species are read from {species_fields} and shares from {share_fields}, where {whole} "
            "means a pure stand.",
            species_fields=listed(pairs),
            share_fields=listed(pairs.values()),
            whole=whole,
        )
    )
    spelling: dict[str, str] = {}
    compositions: list[Composition | None] = []
    for own_names, own_shares in zip(zip(*names), zip(*shares)):
        found: Composition = {}
        for name, part in zip(own_names, own_shares):
            if name and part:
                name = spelling.setdefault(name.casefold(), name)
                found[name] = found.get(name, 0) + part / whole
        # More than the whole means that the fields describe several storeys. The first counts.
        if sum(found.values()) > _ROUNDING and own_names[0] and own_shares[0]:
            found = {spelling[own_names[0].casefold()]: own_shares[0] / whole}
        compositions.append({name: round(part, 6) for name, part in found.items()} or None)
    return compositions


def _from_species_columns(
    stands: Features, titles: Sequence[str], feedback: Feedback
) -> list[Composition | None]:
    rows = [[part or 0 for part in row] for row in zip(*(_numbers(stands, t) for t in titles))]
    totals = [sum(row) for row in rows]
    whole = _whole(max(totals))
    # Shares add up to the same whole in many stands; volumes and basal areas do not.
    if whole and sum(total * _ROUNDING >= whole for total in totals) < len(totals) / 10:
        whole = None
    feedback.info(
        tr(
            "Each of the fields {titles} holds the share of one species, where {whole} means a "
            "pure stand.",
            titles=listed(titles),
            whole=whole,
        )
        if whole
        else tr(
            "Each of the fields {titles} holds the amount of one species. Its share is that "
            "amount divided by the sum of all these fields.",
            titles=listed(titles),
        )
    )
    return [
        {name: round(part / (whole or total), 6) for name, part in zip(titles, row) if part} or None
        for row, total in zip(rows, totals)
    ]


def _whole(largest: float) -> int | None:
    return next((whole for whole in (1, 10, 100) if largest <= whole * _ROUNDING), None)


def _numbers(stands: Features, title: str) -> list[float | None]:
    numbers = [_number(value) for value in stands.column(title)]
    if all(number is None for number in numbers):
        raise InputError(
            tr(
                'The field "{title}" of {stands} holds no numbers. Choose the field that holds '
                "the share (SHARE_FIELD).",
                title=title,
                stands=stands.name,
            )
        )
    return numbers


def _number(value: Any) -> float | None:
    try:
        number = float(str(value).replace(",", ".").rstrip("% "))
    except ValueError:
        return None
    return number if math.isfinite(number) and number >= 0 else None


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
