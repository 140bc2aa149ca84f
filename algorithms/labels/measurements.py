"""Measured numbers from a field or an attribute, as people really type them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..errors import InputError, listed
from ..feedback import Feedback
from ..translation import tr

_NUMBER = re.compile(r"([+-]?(?:\d[\d.,' ]*|[.,]\d+)(?:[eE][+-]?\d+)?) ?([^\d\s.,+-].*)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:([., '])\d{3})(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_NO_VALUE = re.compile(r"(?i)n/?a|nan|null|none|nd|n\.d\.|#n/a|нет|н/д|[-–—?.]*")
_FILLS = (-9999, -999, -99, -32768, -99999)
# Judgements: values so many times apart, with nothing between them, may be in two units.
_GAP, _LEAST_SHARE_BESIDE_A_GAP = 5, 0.03


def read_measurements(
    values: Sequence[object], field: str, source: str, feedback: Feedback
) -> np.ndarray:
    """A float for each value, and NaN for none.

    Raises InputError if the field holds mostly text, or numbers in several units.
    """
    about = {"field": field, "source": source}
    numbers, words, matches = np.full(len(values), np.nan), Counter[str](), {}
    for at, value in enumerate(values):
        if isinstance(value, (int, float)):
            numbers[at] = value
        elif not _NO_VALUE.fullmatch(text := " ".join(str(value or "").replace("−", "-").split())):
            if match := _NUMBER.fullmatch(text):
                matches[at] = match
            else:
                words[text] += 1
    units, texts = Counter(_unit(match) for match in matches.values()), {}
    for at, match in matches.items():
        # Several words after a few of the numbers are a remark, as in "7 or more".
        if " " in (match[2] or "") and 2 * units[_unit(match)] <= len(matches):
            words[match[0]] += 1
        else:
            texts[at] = match[1].strip()
    for at, number in zip(texts, _parsed(list(texts.values()), about)):
        numbers[at] = number
        words.update([texts[at]] if np.isnan(number) else [])
    numbers[~(np.abs(numbers) < 1e15)] = np.nan
    if len(named := list(dict.fromkeys(filter(None, (_unit(matches[at]) for at in texts))))) > 1:
        raise InputError(
            tr(
                "“{field}” of {source} has numbers in several units: {units}. Bring them to one "
                "unit, and leave only the numbers.",
                units=listed(named),
                **about,
            )
        )
    _check_words(words, int(np.isfinite(numbers).sum()), about, feedback)
    fills = np.isin(numbers, _FILLS)
    if fills.any() and not (numbers[~fills] < 0).any():
        feedback.warn(
            tr(
                "“{field}” of {source} holds {fill:g} in {count:,} rows. That was taken as no "
                "value.",
                fill=numbers[fills][0],
                count=fills.sum(),
                **about,
            )
        )
        numbers[fills] = np.nan
    return numbers


def is_text(value: object) -> bool:
    """Whether a cell holds words or digits, as opposed to a number or a sign for no value."""
    return isinstance(value, str) and not _NO_VALUE.fullmatch(value.strip())


def warn_of_two_units(numbers: np.ndarray, field: str, source: str, feedback: Feedback) -> None:
    ordered = np.sort(numbers[numbers > 0])
    least = max(2, round(_LEAST_SHARE_BESIDE_A_GAP * len(ordered)))
    steps = (ordered[1:] / ordered[:-1])[least - 1 :]
    if len(ordered) > 10 and steps.max() > _GAP:
        at = least - 1 + int(steps.argmax())
        feedback.warn(
            tr(
                "“{field}” of {source} has no value between {low:.4g} and {high:.4g}. If the "
                "{count:,} larger values are in another unit or are mistakes, correct them, "
                "because they spoil the estimates.",
                field=field,
                source=source,
                low=ordered[at],
                high=ordered[at + 1],
                count=len(ordered) - at - 1,
            )
        )


def _unit(match: re.Match[str]) -> str:
    return (match[2] or "").casefold().replace("³", "3").replace("²", "2").replace(" ", "")


def _parsed(texts: Sequence[str], about: dict[str, str]) -> list[float]:
    """A lone comma before three digits is decided by the other numbers of the field."""
    is_unsure = [bool(re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", text)) for text in texts]
    sure = [text for text, unsure in zip(texts, is_unsure) if not unsure]
    has_comma, has_point = (
        any(re.search(rf"\d{mark}\d+$", t) and not _GROUPED.fullmatch(t) for t in sure)
        for mark in (",", r"\.")
    )
    if any(is_unsure) and not (has_comma or has_point) and sure:
        raise InputError(
            tr(
                "“{field}” of {source} has numbers such as {example}, whose comma may mark "
                "thousands or decimals. Write them without thousands, and with a decimal point.",
                example=texts[is_unsure.index(True)],
                **about,
            )
        )
    numbers = []
    for text, unsure in zip(texts, is_unsure):
        grouped = _GROUPED.fullmatch(text)
        is_decimal = re.fullmatch(r"[+-]?\d+\.\d{3}", text) or (
            unsure and (has_comma or not has_point)
        )
        plain = text.replace(grouped[1], "") if grouped and not is_decimal else text
        try:
            numbers.append(float(plain.replace(",", ".")))
        except ValueError:
            numbers.append(np.nan)
    return numbers


def _check_words(
    words: Counter[str], numbers: int, about: dict[str, str], feedback: Feedback
) -> None:
    count, examples = sum(words.values()), listed((f"“{word}”" for word in words), 4)
    if count > numbers:
        raise InputError(
            tr(
                "“{field}” of {source} holds text such as {examples}, and not numbers. Choose "
                "measured values.",
                examples=examples,
                **about,
            )
        )
    if count:
        feedback.warn(
            tr(
                "“{field}” of {source} holds text in {count:,} rows: {examples}. Those rows were "
                "left out for it.",
                count=count,
                examples=examples,
                **about,
            )
        )
