"""What a file says of its spectra: their quantity and unit, and when and where they were taken."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field

from ...raster.bands import COUNTS, RADIANCE, REFLECTANCE
from .text import key_values

TRANSMITTANCE, ABSORBANCE = "transmittance", "absorbance"
# Band widths, deviations and the like.
NO_SPECTRUM = "no spectrum"

# The first that fits holds. A heading may be a sample's name, so short words must stand alone.
_WORDS = (
    (
        NO_SPECTRUM,
        r"\b(fwhm|band ?widths?|bandpass|stdev|stddev|std dev|deviation|uncertainty|variance"
        r"|std err\w*|standard error|absorptance|emissivity|wavenumbers?)\b"
        r"|^(width|resolution|error|bbl|bad bands?|good bands?|pixel( no| number| index)?"
        r"|(band|channel)( no| nr| number| index| id)?)( (nm|[uµμ]m))?$",
    ),
    (
        ABSORBANCE,
        r"\b(absorban[czs]\w*|log ?(10 )?1 r(efl\w*)?|optical density|оптическая плотность)\b"
        r"|^abs( a ?u| units?)?$| abs8$",
    ),
    (REFLECTANCE, r"\b(refl|reflect\w+|réflectance|reflexion|reflektanz|отражени\w+)\b| rfl8$"),
    (TRANSMITTANCE, r"\b(transmittance|transmission)\b"),
    (RADIANCE, r"\b((ir)?radiance|[mµμu]?w(att)? c?m ?[2²])\b|^(rad|irr)$| asd (rad|irr)$| irr8$"),
    (COUNTS, r"\b(counts|digital numbers?)\b|^(raw |norm )?(dn|intensity|scope)\b|^raw$| raw8$"),
)
_PATTERNS = tuple((quantity, re.compile(words)) for quantity, words in _WORDS)
_PERCENT = re.compile(r"(?i)^\W*%|[(\[] ?%|(?<![\d ]) ?%|per ?cent|\bpct\b|_pct")
_FRACTION = re.compile(r"(?i)[(\[] ?(0 ?[-–.]+ ?1|fraction|ratio) ?[)\]]|^fraction$")
_TIMES_10000 = re.compile(r"(?i)[x×*] ?10[ ,.]?000\b")
_NUMERIC_TIME = re.compile(
    r"(?i)(\d\d?)([./])(\d\d?)\2(\d{4})\D+(\d\d?):(\d\d):(\d\d)(?:\.\d+)? ?([ap]m)?"
)
_JAVA_TIME = re.compile(r"\w{3} (\w{3}) (\d\d?) (\d\d:\d\d:\d\d) \S+ (\d{4})")
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
# A title of the whole table, and not a row of headings.
_ABSORBANCE_TITLE = re.compile(r"(?i)((nir|ft-?n?ir) )?absorbance (spectr|data|values|of |\(a)")
_AXIS_KEY = re.compile(r"x[ _-]?(axis|(axis )?units?)|wavelength units?")
_QUANTITY_KEY = re.compile(
    r"y[ _-]?(axis )?(units?|mode)|(measurement|processing)( mode| type)?|quantity|data type|units?"
)


@dataclass(frozen=True)
class Declared:
    """An empty `quantity` and no `divisor` mean that nothing is said."""

    quantity: str = ""
    divisor: float | None = None

    def or_else(self, other: Declared) -> Declared:
        return Declared(self.quantity or other.quantity, self.divisor or other.divisor)


def plain_words(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", text.casefold()))


def declared_by(*texts: str) -> Declared:
    """The earlier text prevails."""
    found = Declared()
    for text in texts:
        words = plain_words(text)
        quantity = next((name for name, pattern in _PATTERNS if pattern.search(words)), "")
        if not quantity and re.search(r"(?i)[(\[]dn[)\]]|_dn$", text):
            quantity = COUNTS
        found = found.or_else(Declared(quantity, _divisor(text)))
    return found


def is_only_a_quantity(text: str) -> bool:
    """True of `Reflectance (%)`, and false of `oak reflectance`."""
    words = plain_words(re.sub(r"[(\[].*", "", text))
    return " " not in words and bool(declared_by(words).quantity)


def _divisor(text: str) -> float | None:
    for pattern, divisor in ((_PERCENT, 100), (_FRACTION, 1), (_TIMES_10000, 10000)):
        if pattern.search(text):
            return divisor
    return None


@dataclass(frozen=True)
class Preamble:
    """What the lines above a table say of all its spectra."""

    declared: Declared = field(default_factory=Declared)
    notes: dict[str, str] = field(default_factory=dict)
    axis_unit: str = ""


def field_notes(
    time: str = "",
    latitude: float | None = None,
    longitude: float | None = None,
    instrument: str = "",
) -> dict[str, str]:
    """Only those that are known. An instrument without a GPS fix writes zeros."""
    notes = {"time": time}
    if latitude and longitude and abs(latitude) <= 90 and abs(longitude) <= 180:
        notes.update(latitude=f"{latitude:.6f}", longitude=f"{longitude:.6f}")
    notes["instrument"] = " ".join(instrument.split())
    return {key: text for key, text in notes.items() if text}


def as_attributes(notes: dict[str, str], count: int = 1) -> dict[str, list[str]]:
    return {key: [text] * count for key, text in notes.items()}


def degrees_of_minutes(number: float) -> float:
    """GPS receivers write 48° 15.05' as 4815.05."""
    degrees, minutes = divmod(abs(number), 100)
    return (degrees + minutes / 60) * (-1 if number < 0 else 1)


def gps_degrees(text: str) -> float | None:
    """For a text such as `01332.0665E` or `N4815.05`."""
    match = re.fullmatch(r"([NSEW]?) ?(\d+\.\d+) ?([NSEW]?)", text.strip())
    if not match or not match[1] + match[3]:
        return None
    return degrees_of_minutes(float(match[2])) * (-1 if match[1] + match[3] in "SW" else 1)


def iso_time(text: str, month_first: bool = False) -> str:
    """As 2019-07-21 13:36:11. A time that could be read in two ways stays as it is written."""
    text = text.strip()
    if (match := _JAVA_TIME.fullmatch(text)) and match[1] in _MONTHS:
        return f"{match[4]}-{_MONTHS.index(match[1]) + 1:02}-{int(match[2]):02} {match[3]}"
    if match := _NUMERIC_TIME.fullmatch(text):
        day, month, year, hour, minute, second = (int(match[n]) for n in (1, 3, 4, 5, 6, 7))
        if match[2] == "/" and day <= 12:
            if not (month_first or match[8] or month > 12):
                return text
            day, month = month, day
        if match[8]:
            hour = hour % 12 + (12 if match[8].lower() == "pm" else 0)
        with suppress(ValueError):
            return str(datetime.datetime(year, month, day, hour, minute, second))
    return text


def read_preamble(lines: Iterable[str]) -> Preamble:
    """For the text exports of ASD, Avantes, Ocean Optics and CRAIC, and for plain titles."""
    lines = [line.strip("# \t") for line in lines]
    text, header = "\n".join(lines), key_values(lines, ":")

    def after(words: str) -> str:
        match = re.search(rf"(?m)^{words} +(.+)", text)
        return match[1] if match else ""

    statements = [after("Spectrum file is").partition(" data")[0]]
    statements += [value for key, value in header.items() if _QUANTITY_KEY.fullmatch(key)]
    statements += filter(is_only_a_quantity, lines)
    if "refl" not in text.casefold():
        titles = (line.rpartition(":")[2].strip() for line in lines)
        statements += (title for title in titles if _ABSORBANCE_TITLE.match(title))
    declared = declared_by(*statements)
    if header.get("reference spectrum present", "").casefold().startswith("no"):
        declared = declared.or_else(Declared(COUNTS))
    is_asd = "ASD spectrum file" in text
    serial = after("The instrument number was").partition("/")[0]
    named = [value for key, value in header.items() if re.search(r"\bspectrometers?\b", key)]
    notes = field_notes(
        time=iso_time(header.get("spectrum saved") or header.get("date", ""), month_first=is_asd),
        latitude=gps_degrees(after("GPS-Latitude is")),
        longitude=gps_degrees(after("GPS-Longitude is")),
        instrument=f"ASD {serial}" if serial else next(reversed(named), ""),
    )
    axis_units = (value for key, value in header.items() if _AXIS_KEY.fullmatch(key))
    return Preamble(declared, notes, next(axis_units, ""))
