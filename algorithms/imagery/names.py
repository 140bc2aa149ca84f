"""What the names of bands, files and folders tell."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from ..raster.bands import in_nanometres
from .instruments import OTHER

_GAP = "[-_ ]?"
# Each pattern is a whole word of an upper-case name. Codes outrank colours, which may be part of
# a place's name, and colours outrank everyday words.
_CODES = (
    (r"ST_B\d+|MSK_CLASSI_SNOW_ICE|SR_QA_AEROSOL|SR_CLOUD_QA", OTHER),
    ("SCL|SCENE_CLASSIFICATION(_MAP)?", "SCL"),
    ("CLM", "CLM"),
    ("FLG", "FLG"),
    ("QA_?PIXEL", "QA_PIXEL"),
    ("FMASK4?", "FMASK"),
    ("QAI", "QAI"),
    ("UDM2", "UDM2"),
    ("(MSK_)?CLASSI(_OPAQUE|_CIRRUS)?", "CLASSI"),
    ("QA60", "QA60"),
    ("(MSK_)?CLDPRB|CLD", "CLDPRB"),
    (r"(B|(?<=SR_)BAND)(0?[1-9]|1[0-2]|0?8A)", "number"),
)
_COLOURS = (
    (f"COASTAL({_GAP}(BLUE|AEROSOL))?|AEROSOL", "coastal"),
    (f"GREEN{_GAP}[I1]", "green1"),
    (f"RED{_GAP}EDGE{_GAP}1|RE1", "rededge1"),
    (f"RED{_GAP}EDGE{_GAP}2|RE2", "rededge2"),
    (f"RED{_GAP}EDGE{_GAP}3|RE3", "rededge3"),
    (f"RED{_GAP}EDGE{_GAP}4|NIR08|NIR2|NIR{_GAP}NARROW|NARROW{_GAP}NIR", "nir08"),
    (f"RED{_GAP}EDGE|^REG?$", "rededge"),
    (f"BROAD{_GAP}NIR|NIR{_GAP}BROAD", "B8"),
    (f"NIR|NEAR{_GAP}(IR|INFRA{_GAP}RED)", "nir"),
    ("NIR09", "nir09"),
    (f"SWIR{_GAP}16?", "swir16"),
    (f"SWIR{_GAP}22?", "swir22"),
    ("BLUE", "blue"),
    ("GREEN|GRE$", "green"),
    ("YELLOW", "yellow"),
    ("RED", "red"),
    ("CIRRUS", "cirrus"),
)
_EVERYDAY = (
    (f"CLOUDS?{_GAP}MASK|CLOUDS?(?!{_GAP}(FREE|PROB|SCORE))", "CLOUD"),
    (
        r"LWIR\d*|THERMAL|TIRS?\d?|TEMP(ERATURE)?|PAN(CHRO(MATIC)?)?|ALPHA|DATAMASK|MASK|QA\d*"
        r"|ST_[A-Z]+|SR_ATMOS_OPACITY|[SV][ZA]A|(SUN|VIEW)(ZENITH|AZIMUTH)[A-Z]*|CLP|SNW"
        r"|NDVI|NDRE|NDWI|NDMI|EVI|NBR|D[EST]M|CHM|ELEVATION|HEIGHT|SLOPE|ASPECT|V[VH]",
        OTHER,
    ),
)
_BY_PRODUCT = re.compile(
    r"(?<![A-Z0-9])(AOT|WVP|TCI|PVI|QKL|VISUAL|PREVIEW|THUMBNAIL|STDDEV|VARIANCE"
    r"|(ATB|EDG|SAT|MG2|IAB|IAO|DFP|DTF|DTS|WGT|NDT|USI)_(R\d|XS|ALL)"
    r"|MSK_(?!CLASSI|CLDPRB)[A-Z]+)(?![A-Z0-9])"
)
_YEAR = r"(19[7-9]\d|20\d\d)"
_DATES = (
    re.compile(rf"(?<!\d){_YEAR}(\d\d)(\d\d)(?:\d{{6}})?(?!\d)"),
    re.compile(rf"(?<!\d){_YEAR}[-_.](\d\d)[-_.](\d\d)(?!\d)"),
    re.compile(rf"/{_YEAR}/(\d\d?)/(\d\d?)/"),
    # By day of the year, as HLS, AppEEARS and old Landsat names give it.
    re.compile(rf"(?i)(?:(?<=\.)|(?<=doy)){_YEAR}(\d{{3}})(?=T\d{{6}}|[._]|$)"),
    re.compile(rf"L[COTE]\d{{7}}{_YEAR}(\d{{3}})[A-Z]{{3}}"),
)
_NUMBER = r"\d+(?:\.\d+)?"
_WITH_UNIT = re.compile(
    rf"(?i)(?<![\d.A-Z])({_NUMBER})(?:[-–]({_NUMBER}))?[ _]?"
    r"(nm(?![A-Z])|nanomet|[µμu]m(?![A-Z])|micro)"
)
_AFTER_COLOUR = re.compile(r"(?i)(?:blue|green|red|edge|nir)[-_ (]*([4-9]\d\d)\)?$")
_BARE = re.compile(rf"(?i)(?:X|R|WL|WVL|WAVELENGTH)?[_= ]?({_NUMBER})")
_OPTICAL_NM = (300, 2600)
_YEARS = (1950, 2100)


def _compiled(rows: Sequence[tuple[str, str]]) -> re.Pattern[str]:
    choices = "|".join(f"(?P<row{at}>{pattern})" for at, (pattern, _) in enumerate(rows))
    return re.compile(f"(?<![A-Z0-9])(?:{choices})(?![A-Z0-9])")


_RANKS = tuple((_compiled(rows), rows) for rows in (_CODES, _COLOURS, _EVERYDAY))


@dataclass(frozen=True)
class Name:
    """`word` is a band's number (`B4`), its role (`red`), a mask's name, OTHER, or empty.

    Files of one scene share their `prefix`.
    """

    word: str
    prefix: str
    resolution: int | None = None
    is_by_product: bool = False


def parse_name(text: str) -> Name:
    """For a file's stem, or a description such as `SR_B4`, `B4_median` or `Red edge`."""
    text = text.strip().upper()
    word, start, end = _last_word(text)
    resolution = re.search(r"(?<!\d)([126]0)M(?![A-Z])", text[end:])
    is_by_product = bool(_BY_PRODUCT.search(text[end:]) or re.match("MSK_(?!CLASSI|CLDPRB)", text))
    return Name(
        word=OTHER if is_by_product else word,
        prefix=re.sub(r"(FRE|SRE|FRC|MSK|(?<![A-Z])SR)_$|(?<!\d)[126]0M(_|$)", "", text[:start]),
        resolution=int(resolution[1]) if resolution else None,
        is_by_product=is_by_product,
    )


def _last_word(text: str) -> tuple[str, int, int]:
    for pattern, rows in _RANKS:
        if matches := list(pattern.finditer(text)):
            match = matches[-1]
            word = rows[int(str(match.lastgroup)[3:])][1]
            if word == "number":
                word = "B" + match[0].lstrip("BAND").lstrip("0")
            return word, match.start(), match.end()
    return "", len(text), 0


def is_number(word: str) -> bool:
    return bool(re.fullmatch(r"B\d+A?", word))


def wavelengths_in(descriptions: Sequence[str]) -> list[float | None]:
    """In nm, from descriptions such as `668.00 Nanometers`, `Red edge-740` or, in all, `668`."""
    bare = [_BARE.fullmatch(text.strip()) for text in descriptions]
    numbers = [float(match[1]) for match in bare if match]
    are_years = all(_YEARS[0] <= number <= _YEARS[1] for number in numbers)
    if len(numbers) == len(descriptions) and not are_years:
        centres = [in_nanometres(number) for number in numbers]
        are_counted = all(number.is_integer() and number < 100 for number in numbers)
        if not are_counted and _OPTICAL_NM[0] <= min(centres) <= max(centres) <= _OPTICAL_NM[1]:
            return list(centres)
    return [_wavelength_in(text) for text in descriptions]


def _wavelength_in(description: str) -> float | None:
    if match := _WITH_UNIT.search(description):
        centre = (float(match[1]) + float(match[2] or match[1])) / 2
        centre = centre if match[3][0] in "nN" else round(centre * 1000, 6)
        return centre if centre >= _OPTICAL_NM[0] else None
    match = _AFTER_COLOUR.search(description.strip())
    return float(match[1]) if match else None


def date_in(text: str) -> datetime.date | None:
    """The first date in a name. Product names give the sensing date before the processing date."""
    matches = [match for pattern in _DATES for match in pattern.finditer(text)]
    for match in sorted(matches, key=lambda match: match.start()):
        year, *rest = map(int, match.groups())
        with suppress(ValueError):
            if len(rest) == 2:
                return datetime.date(year, rest[0], rest[1])
            if 1 <= rest[0] <= 366:
                return datetime.date(year, 1, 1) + datetime.timedelta(days=rest[0] - 1)
    return None


def tile_in(text: str) -> str:
    match = re.search(r"(?<![A-Z0-9])T?(\d\d[C-X][A-Z]{2})(?![A-Z0-9])", text.upper())
    return match[1] if match else ""


def level_in(text: str) -> str:
    """`L1C` stands for the top of the atmosphere, whatever the sensor."""
    text = text.upper()
    if re.search(r"S2[A-D]1C_|_L1(TP|GT|GS)_|_TOA(?![A-Z])", text):
        return "L1C"
    if re.search(r"S2[A-D]2A_|_L2S[PR]_|_BOA(?![A-Z])", text):
        return "L2A"
    match = re.search(r"L(1C|2A|3A)(?![A-Z0-9])", text)
    return match[0] if match else ""
