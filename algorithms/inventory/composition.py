"""Each stand's species and their shares, from whichever form the inventory has."""

from __future__ import annotations

import math
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import InputError, listed
from ..feedback import Feedback
from ..labels.legend import class_name
from ..labels.words import plain_words
from ..translation import tr
from ..vectors.features import Features
from .names import lists_several, without_one_species

_SHARE_TITLE = re.compile(
    r"(?i)pct|perc(ent(age)?)?|p(ro|or|our)[cz]ent(a[gj]e)?|share|prop(ortion)?|anteil|a+nde+l"
    r"|osuus|osakaal|udzia[lł]|zast(oupen[ií])?|ocupa(ci[oó]n)?|дол[яи]|частка|ко[эе]ф+|%"
    r"|(?<![a-z])(kf|ant|per|pc|part)(?![a-z])"
)
_SPECIES_WORDS = re.compile(
    r"(sp(p|ec(ies)?)?|tree|lead(ing)?|dom(inant)?|main|prim(ary)?|haupt|ba(um(art)?)?|пор\w*)+"
)
# Rounded shares may miss their sum by a little.
_ROUNDING = 1.021
# Judgements. Fields are shares if they hold 90% of a whole in half of the stands, as minor species
# may be missing. They belong to the main species if its field is the largest in 80% of the stands.
_NEARLY_WHOLE, _LEAST_AGREEMENT = 0.9, 0.8
# So many stands are enough to tell what a field holds.
_STANDS_TO_JUDGE = 1000

_LOOK_ALIKES = str.maketrans("ABCEHKMOPTXYaceopxyk", "АВСЕНКМОРТХУасеорхук")
# The usual Russian species codes that can be typed wholly in Latin look-alikes.
_TYPABLE_CODES = {"С", "Е", "К", "В", "Т", "Ос", "Ак", "Ор"}
_CYRILLIC = re.compile("[\u0400-\u04ff]")
_NAME = r"[^\W\d_]+(?:[ .'’-]+[^\W\d_]+)*\.?"
_NUMBER = r"\d{1,3}(?:\.\d+|,\d+(?=\D|$))?"
_SHARE_FIRST = re.compile(rf"({_NUMBER}) ?%? ?({_NAME})[ ,;|]*")
_NAME_FIRST = re.compile(rf"({_NAME})[ :=-]*({_NUMBER}) ?%?[ ,;|]*")
_LONGEST = 300

Composition = dict[str, float]


def stand_compositions(
    stands: Features, share_fields: Sequence[str], needs_shares: bool, feedback: Feedback
) -> list[Composition | None]:
    """Shares from 0 to 1: None for a stand that cannot be read, and empty if it has no one species.

    The features' classes are formulas or species. One share field goes with the species; several
    are each named after theirs. Without `needs_shares`, unknown shares count as whole.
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
    found, doubtful = _find_shares(stands)
    if isinstance(found, dict):
        return _from_own_fields(stands, found, feedback)
    if found:
        feedback.warn(
            tr(
                'The field "{field}" holds species, so their shares were taken from the field '
                '"{share_field}". If that is wrong, choose the share field (SHARE_FIELD), or set '
                "MIN_SHARE to 0 to keep every stand.",
                field=stands.field,
                share_field=found,
            )
        )
        return _from_pairs(stands, found, feedback)
    if doubtful and needs_shares:
        raise InputError(
            tr(
                'The field "{field}" of {stands} holds species, and their shares may be in the '
                "fields {found}. Choose the share field, or one for each species (SHARE_FIELD). "
                "If these are no shares, set MIN_SHARE to 0 to keep every stand.",
                field=stands.field,
                stands=stands.name,
                found=listed(doubtful, 20),
            )
        )
    return _from_names(stands, needs_shares, feedback)


def _from_names(
    stands: Features, needs_shares: bool, feedback: Feedback
) -> list[Composition | None]:
    names = {name for name in stands.classes if name and _is_species(name)}
    left_out = without_one_species(names) if needs_shares else set()
    feedback.warn(
        tr(
            'The field "{field}" holds species without shares, so every stand was taken as pure: '
            "{names}. If another field holds the share, choose it (SHARE_FIELD).",
            field=stands.field,
            names=listed(sorted(names - left_out), 30),
        )
    )
    if left_out:
        feedback.warn(
            tr(
                "{count:,} stands were left out, because these names mean mixed forest, a group "
                "of species or land without trees: {names}. To keep them, set MIN_SHARE to 0.",
                count=sum(name in left_out for name in stands.classes),
                names=listed(sorted(left_out), 30),
            )
        )
    if lists := sorted(filter(lists_several, names - left_out)):
        feedback.warn(
            tr(
                "These names list several species, and each was kept as one class: {names}. If "
                "they mean mixed stands, filter them out of the layer.",
                names=listed((f'"{name}"' for name in lists), 30),
            )
        )
    by_name = {name: {} if name in left_out else {name: 1.0} for name in names}
    return [by_name.get(name or "") for name in stands.classes]


def _is_species(text: str) -> bool:
    """True of a code, or of one or more names."""
    words = re.sub(r"[_×(),;/+&]", " ", text).strip()
    return text.isdecimal() or (len(text) <= _LONGEST and bool(re.fullmatch(_NAME, words)))


def _holds_species(texts: Sequence[str | None], formulas: Sequence[Composition | None]) -> bool:
    given = [text for text in texts if text]
    codes = [text for text in given if text.isdecimal()]
    # Numbers that hardly repeat are ids or measurements, not species codes.
    if len(set(codes)) > max(12, len(codes) / 2):
        return False
    is_rarely_a_formula = sum(map(bool, formulas)) <= 0.05 * len(given)
    return is_rarely_a_formula and sum(map(_is_species, given)) > len(given) / 2


def _find_shares(stands: Features) -> tuple[str | dict[str, str], list[str]]:
    """The field with the share of the stands' species, or such a field for each species.

    Where the evidence settles nothing, that is empty, and the list has the fields in doubt. Values
    that add up to a whole weigh more than a title, which may be cut short or in any language.
    """
    step = len(stands.classes) // _STANDS_TO_JUDGE + 1
    series, species = _with_rank(stands.field, 1), {name for name in stands.classes if name}
    further = [title for title in stands.columns if _with_rank(title, 1) == series]
    numbers = {
        title: column
        for title, values in stands.columns.items()
        if title not in further and (column := _amounts(values[::step])).any()
    }
    small = [title for title, column in numbers.items() if column.max() <= 100]
    of_rank = [title for title in small if _rank(title) == _rank(stands.field)]
    titled = [title for title in of_rank if _names_a_share_of(title, stands.field)]
    named = [title for title in numbers if _species_in(title, species)]
    wholes = _adding_up(numbers, named)

    if len(further) > 1:
        # Numbered species go with shares that are numbered alike.
        paired = [
            title
            for title in of_rank
            if any(_with_rank(title, _rank(other)) in numbers.keys() - {title} for other in further)
        ]
        summed = [title for title in paired if any(title in family for family in wholes)]
        likeliest = [title for title in titled if title in summed] or titled or summed
        if len(likeliest) == 1:
            return likeliest[0], []
        if likeliest or paired:
            return "", likeliest or paired
    fitting = [own for family in wholes if (own := _own_fields(stands, family, titled))]
    if len(fitting) == 1:
        fields = set(fitting[0].values())
        return fields.pop() if len(fields) == 1 and fields <= set(titled) else fitting[0], []
    in_wholes = [title for family in wholes for title in family]
    if len(titled) == 1 and titled[0] not in in_wholes:
        return titled[0], []
    doubtful = {*titled, *in_wholes, *(named if len(named) > 1 else ())}
    return "", [title for title in numbers if title in doubtful]


def _adding_up(numbers: Mapping[str, np.ndarray], named: Sequence[str]) -> list[list[str]]:
    """The sets of like titles whose fields add up to a whole. `named` are named after species."""
    families: dict[tuple[str, str], list[str]] = defaultdict(list)
    for title in numbers:
        letters = plain_words(title)
        keys = {"series": _with_rank(title, 1), "start": letters[:2], "end": letters[-2:]}
        keys.update({"share": ""} if _SHARE_TITLE.search(title) else {})
        keys.update({"species": ""} if title in named else {})
        for key in keys.items():
            families[key].append(title)
    # A set may have caught one field too many, such as slope_pct among the species' percentages.
    sets = {
        tuple(title for title in family if title != odd)
        for family in families.values()
        for odd in ("", *family)
    }
    found = [own for own in sets if len(own) > 1 and _is_whole(sum(numbers[t] for t in own))]
    return [list(own) for own in sorted(found) if not any(set(own) < set(o) for o in found)]


def _is_whole(totals: Any) -> bool:
    totals = totals[totals > 0]
    whole = _whole(np.quantile(totals, 0.95))
    return whole is not None and np.median(totals) >= _NEARLY_WHOLE * whole


def _own_fields(stands: Features, family: Sequence[str], titled: Sequence[str]) -> dict[str, str]:
    """Each species' field among the `family`: the one of its name, or the largest in its stands.

    Empty if the fields do not follow the species, as the shares of sand and clay would not.
    """
    table = np.column_stack([_amounts(stands.columns[title]) for title in family])
    leads = (table == table.max(axis=1, keepdims=True)) & (table > 0)
    votes: dict[str, Any] = defaultdict(int)
    for name, row in zip(stands.classes, leads):
        if name:
            votes[name] += np.append(row, row.any()).astype(np.int64)
    by_title = {_species_in(title, votes): at for at, title in enumerate(family)}
    own = {name: by_title.get(name, int(count[:-1].argmax())) for name, count in votes.items()}
    agreeing = sum(votes[name][at] for name, at in own.items())
    is_telling = len(set(own.values())) > 1 or all(
        family[at] in titled or name in by_title for name, at in own.items()
    )
    if not is_telling or agreeing < _LEAST_AGREEMENT * sum(count[-1] for count in votes.values()):
        return {}
    return {name: family[at] for name, at in own.items()}


def _from_own_fields(
    stands: Features, fields: Mapping[str, str], feedback: Feedback
) -> list[Composition | None]:
    """`fields` has the share field of each species."""
    columns = {title: _amounts(stands.columns[title]) for title in set(fields.values())}
    shares = [columns[fields[name]][at] if name else 0 for at, name in enumerate(stands.classes)]
    whole = _whole(float(np.quantile([share for share in shares if share], 0.95))) or 100
    feedback.warn(
        tr(
            'The field "{field}" holds species, and the share of each was taken from its own '
            "field: {pairs}. If that is wrong, choose the share fields (SHARE_FIELD).",
            field=stands.field,
            pairs=listed((f"{name} = {title}" for name, title in sorted(fields.items())), 30),
        )
    )
    return [
        {name: round(float(share) / whole, 6)} if name and 0 < share <= whole * _ROUNDING else None
        for name, share in zip(stands.classes, shares)
    ]


def _species_in(title: str, species: Collection[str]) -> str:
    """The species that a title such as pine, VOL_PINE or ProportionPine is named after."""
    words = f" {plain_words(_SHARE_TITLE.sub(' ', title))} "
    found = (name for name in species if len(name) > 1 and f" {plain_words(name)} " in words)
    return max((name for name in found if plain_words(name)), key=len, default="")


def _names_a_share_of(title: str, species_field: str) -> bool:
    """True of SPECIES_PCT_1 or share, but not of slope_pct or spruce_pct."""
    others = re.findall(r"[^\W\d_]+", _SHARE_TITLE.sub(" ", title).casefold())
    return bool(_SHARE_TITLE.search(title)) and all(
        _SPECIES_WORDS.fullmatch(word) or word in species_field.casefold() for word in others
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


def _amounts(values: Sequence[Any]) -> np.ndarray:
    return np.array([_number(value) or 0 for value in values], np.float64)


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


def unread_formulas(
    stands: Features,
    compositions: Sequence[Composition | None],
    titles: Sequence[str],
    feedback: Feedback,
) -> dict[str, list[str]]:
    """The stands under each text that could not be read, the commonest first."""
    unread: dict[str, list[str]] = {}
    for text, found, title in zip(stands.classes, compositions, titles):
        if stands.field and text and found is None:
            unread.setdefault(text, []).append(title)
    is_any_read = any(found is not None for found in compositions)
    if not is_any_read and not unread:
        raise InputError(
            tr(
                "The chosen fields are empty in every stand of {stands}. Choose the field that "
                "holds the composition formula or the species.",
                stands=stands.name,
            )
        )
    if not is_any_read:
        raise InputError(
            tr(
                'No formula in the field "{field}" of {stands} can be read ({unread}). Choose a '
                "field with formulas such as 8С2Б or pine 80, birch 20, or a field with species.",
                field=stands.field,
                stands=stands.name,
                unread=listed(unread),
            )
        )
    if unread:
        feedback.warn(
            tr(
                "The composition of {count:,} stands cannot be read, or their shares are missing "
                "or do not add up: {unread}.",
                count=sum(map(len, unread.values())),
                unread=listed(unread, 20),
            )
        )
    return dict(sorted(unread.items(), key=lambda item: -len(item[1])))
