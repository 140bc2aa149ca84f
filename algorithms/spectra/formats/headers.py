"""Finding bands among a table's headers."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...imagery.sensors import SENTINEL2, sentinel2_name
from ...raster.bands import REFLECTANCE
from .notes import NO_SPECTRUM, Declared, declared_by, plain_words
from .raw import are_band_numbers
from .text import bare, decimal_mark, to_number

_NUMBER = r"\d[\d.,]*(?:e[+-]?\d+)?"
WAVENUMBER = "wavenumber"
# Its spellings hold digits, so they are replaced by one word before any number is looked for.
_WAVENUMBERS = re.compile(
    r"(?i)(?<![a-zа-я])(wave[ _.]?numbers?|wellenzahl|волновое число|wn|per cm|(?<!\d)1 ?/ ?(cm|см)"
    r"|(cm|см) ?\^?(\(-1\)|\{-1\}|[-−–⁻._][1¹]))(?![a-zа-я²])(?!(?<=[1¹])\d)"
)
_UNIT = rf"{WAVENUMBER}|nm|нм|[uµμ]m|мкм|nanomet\w+|microm\w+|microns?"
_BAND = re.compile(
    r"(?P<prefix>x|r|w|v|b|nm|wavenumber|"
    r"wl|wv|wvl|wave|wavelength|band|channel|ch|refl?|reflectance|λ|)[ _.]*"
    rf"(?P<start>{_NUMBER})(?P<a>a)?(?: ?(?P<joint>[-–_]) ?(?P<end>{_NUMBER}))?"
    rf"[ _.]*[(\[]?(?P<unit>{_UNIT})?[)\]]?"
)
_NUMBER_IN_TEXT = re.compile(r"\d+(?:[.,]\d+)?")
_UNIT_WORD = re.compile(rf"(?i)(?<![a-zа-я])({_UNIT})(?![a-zа-я])")
_UNITS = {"нм": "nm", "мкм": "um"}
_AXIS_WORD = re.compile(
    r"(?i)\W*(cent(re|er|ral)[ _.]?)?"
    r"(wave|wv|wl|lambda|λ|nm|nanomet|band|channel|wellenl|longueur|longitud de|длина)"
)
_SPREAD_WORDS = {"sd", "std", "se", "min", "max", "var", "cv", "err"}
# Detectors step back where they join, a few times at most.
_MOST_STEPS_BACK = 0.1
NANOMETRES, _MICROMETRES = (150, 25_000), (0.15, 25)
# Fewer numbered titles, such as `level_1` to `level_7`, are attributes.
_FEWEST_NUMBERED = 10


@dataclass(frozen=True, eq=False)
class Bands:
    """The cells of a row or column that head bands, and what they say.

    `style` is the text around the numbers, and `is_usual` that it is a known way to head a band.
    `twins` are cells that head something else for the same bands, such as a deviation.
    """

    positions: list[int]
    axis: np.ndarray
    widths: np.ndarray | None
    unit: str
    style: str = ""
    is_usual: bool = True
    twins: Sequence[int] = ()

    @property
    def are_numbers(self) -> bool:
        return self.unit == "band" or (not self.unit and are_band_numbers(self.axis))

    @property
    def indirectness(self) -> int:
        """Of several axes in one table, wavelengths serve best and band numbers worst."""
        return 2 if self.are_numbers else int(self.unit == WAVENUMBER)

    @property
    def is_ordered(self) -> bool:
        steps = np.diff(self.axis)
        against = min((steps <= 0).sum(), (steps >= 0).sum())
        return bool(against <= max(_MOST_STEPS_BACK * len(steps), len(steps) > 4))

    @property
    def could_be_wavelengths(self) -> bool:
        return self.is_ordered and not self.are_numbers and _are_wavelengths(self.axis)

    @property
    def is_announced(self) -> bool:
        return bool(self.unit or _AXIS_WORD.match(self.style))

    @property
    def declared(self) -> Declared:
        """What the style says of the values."""
        return declared_beside_axis(self.style)

    def only(self, kept: np.ndarray) -> Bands:
        positions = np.array(self.positions)[kept].tolist()
        widths = None if self.widths is None else self.widths[kept]
        return replace(self, positions=positions, axis=self.axis[kept], widths=widths)


def declared_beside_axis(text: str) -> Declared:
    """For a text that names the axis too. A column headed `band` alone would hold no spectrum."""
    axis_words = rf"#|{WAVENUMBER}|\b(band|channel|pixel)(?![ _]?width)"
    return declared_by(re.sub(axis_words, " ", _folded(text)))


def is_axis_title(cell: str) -> bool:
    """True of `Wavelength (nm)`, and false of `Wave_400` and `Band width`."""
    # Nearly all cells of a table are plain numbers, and are passed over quickly.
    if not cell.strip("0123456789.,-") or not _AXIS_WORD.match(cell := _folded(cell)):
        return False
    return not re.search(r"(?i)\d{3}|\d[.,]\d|(band|channel|wave)\W*_?\d|width|fwhm", cell)


def unit_in(texts: Iterable[str]) -> str:
    matches = (_UNIT_WORD.search(_folded(text)) for text in texts)
    found = next((match[1] for match in matches if match), "")
    return _UNITS.get(found, found)


def parse_band(cell: str) -> re.Match[str] | None:
    """For the usual ways to head a band: `400`, `X400`, `400nm`, `450-520` or `B04`."""
    return _BAND.fullmatch(_folded(cell))


def find_bands(cells: Sequence[str], keep_all: bool = False) -> Bands | None:
    """The cells that head bands, with any text around their numbers.

    Unless `keep_all`, numbers that do not belong with the others are left out.
    """
    usual: dict[str, dict[int, re.Match[str]]] = {}
    free: dict[str, dict[int, list[str]]] = {}
    for at, cell in enumerate(cells):
        match = parse_band(cell)
        if match and not _is_number_and_wavelength(match):
            usual.setdefault(match["prefix"], {})[at] = match
        elif numbers := _NUMBER_IN_TEXT.findall(text := _folded(cell)):
            free.setdefault(_NUMBER_IN_TEXT.sub("#", text), {})[at] = numbers
    found = [_usual_bands(cells, style, own) for style, own in usual.items() if len(own) > 1]
    found += [_free_bands(style, own) for style, own in free.items() if len(own) > 1]
    candidates = [bands for bands in found if bands]
    if not candidates:
        return None
    largest = max(candidates, key=_weight)
    alike = [bands for bands in candidates if np.array_equal(bands.axis, largest.axis)]
    best = max(alike, key=_likeness_to_reflectance)
    best = replace(best, twins=[at for each in alike if each is not best for at in each.positions])
    return best if keep_all else _without_strays(best)


def _folded(cell: str) -> str:
    """In lower case, with one word for wavenumbers, and no spaces that group thousands."""
    text = _WAVENUMBERS.sub(WAVENUMBER, cell.strip().casefold())
    return re.sub(r"^(\d\d?)[\s'’](?=\d{3})", r"\1", text)


def _weight(bands: Bands) -> float:
    """Attributes such as `rain_2019` must outnumber plain wavelengths by far to pass for bands."""
    is_plain = bands.is_usual and len(bands.axis) > 2 and not bands.are_numbers
    return len(bands.axis) * (10 if is_plain else 1) + 0.5 * bands.is_usual


def _likeness_to_reflectance(bands: Bands) -> int:
    quantity = bands.declared.quantity
    if quantity == NO_SPECTRUM or _SPREAD_WORDS & set(plain_words(bands.style).split()):
        return 0
    return {REFLECTANCE: 4, "": 2 + bands.is_usual}.get(quantity, 1)


def _is_number_and_wavelength(match: re.Match[str]) -> bool:
    """`B2_490` is no range."""
    start, end = match["start"], match["end"]
    return bool(end and start.isdecimal() and match["prefix"] and _is_far_apart(start, end))


def _is_far_apart(start: str, end: str) -> bool:
    numbers = _numbers([start, end])
    return numbers is not None and (numbers[1] > 1.6 * numbers[0] or numbers[1] < 1 <= numbers[0])


def _numbers(texts: Iterable[str]) -> np.ndarray | None:
    bared = [bare(text).rstrip(".") for text in texts]
    mark = decimal_mark(bared)
    try:
        numbers = np.array([to_number(text, mark) for text in bared])
    except ValueError:
        return None
    return numbers if np.isfinite(numbers).all() else None


def _usual_bands(
    cells: Sequence[str], prefix: str, matches: dict[int, re.Match[str]]
) -> Bands | None:
    names = [sentinel2_name(cells[at]) for at in matches]
    if all(names) and any(match["a"] or match["start"][0] == "0" for match in matches.values()):
        centres, widths = np.array([SENTINEL2[name] for name in names if name]).T
        return Bands(list(matches), centres, widths, "nm", prefix)

    numbers = _numbers(m[end] or m["start"] for m in matches.values() for end in ("start", "end"))
    if numbers is not None and (numbers[1::2] < numbers[::2]).any():
        # A database writes 400.5 as 400_5.
        texts = [
            f"{m['start']}.{m['end']}" if m["joint"] == "_" else m["start"]
            for m in matches.values()
        ]
        numbers = _numbers(text for text in texts for _ in ("start", "end"))
    if numbers is None:
        return None
    starts, ends = numbers[::2], numbers[1::2]
    unit = unit_in([*dict.fromkeys(match["unit"] or "" for match in matches.values()), prefix])
    numbered = prefix in ("b", "v", "band", "channel", "ch") and not unit and starts.min() < 100
    unit = "band" if numbered and (starts % 1 == 0).all() else unit
    widths = ends - starts if (ends > starts).all() else None
    return Bands(list(matches), (starts + ends) / 2, widths, unit, prefix)


def _free_bands(style: str, texts: dict[int, list[str]]) -> Bands | None:
    """For one style with `#` for each number, such as `band # (# nm)`."""
    slots = [_numbers(slot) for slot in zip(*texts.values())]
    varying = [slot for slot in slots if slot is not None and 2 * len(set(slot)) > len(slot)]
    wavelengths = [slot for slot in varying if _are_wavelengths(slot)]
    positions, unit = list(texts), unit_in([style])
    if len(wavelengths) == 2 and re.search(r"#\D{0,3}?( ?[-–_] ?| to )#", style):
        starts, ends = wavelengths
        if (starts < ends).all() and (ends < 2 * starts).all():
            return Bands(positions, (starts + ends) / 2, ends - starts, unit, style, False)
    if wavelengths:
        # Another number, such as a band's width, may pass for µm.
        axis = max(wavelengths, key=lambda slot: (len(set(slot)), slot.min() > NANOMETRES[0]))
        return Bands(positions, axis, None, unit, style, is_usual=False)
    counting = [slot for slot in varying if are_band_numbers(slot)]
    if counting and (len(positions) >= _FEWEST_NUMBERED or "band" in style):
        return Bands(positions, counting[0], None, "band", style, is_usual=False)
    return None


def _are_wavelengths(numbers: np.ndarray) -> bool:
    low, high = _MICROMETRES if (numbers % 1).any() and numbers.max() < 100 else NANOMETRES
    return bool(low <= numbers.min() and numbers.max() <= high)


def _without_strays(bands: Bands) -> Bands:
    """Columns of a model's parameters may be headed 0, and attributes by a year."""
    axis = bands.axis
    if bands.unit == "band":
        return bands
    small, rest = axis < 100, axis[axis >= 100]
    if len(rest) > 1 and small.any() and rest.min() - axis[small].max() > NANOMETRES[0]:
        stray = small if len(rest) > len(set(axis[small])) else np.zeros(len(axis), bool)
    else:
        stray = (axis == 0) & ((axis == 0).sum() > 1 or bool((axis % 1).any()))
    first = int(np.where(stray, np.inf, axis).argmin())
    is_few = 0 < first <= max(2, _MOST_STEPS_BACK * len(axis)) and len(axis) - first > 2
    if is_few and (axis[:first] > axis[first] + 1000).all():
        stray[:first] = True
    return bands.only(~stray) if (~stray).sum() > 1 else bands
