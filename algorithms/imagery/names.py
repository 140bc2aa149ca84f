"""What the names of bands, files and folders tell."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

from ..raster.bands import OTHER, in_nanometres

_GAP = "[-_ ]?"
# Each pattern is a whole word of an upper-case name. Codes outrank colours, which may be part of
# a place's name, and colours outrank everyday words.
_CODES = (
    (r"ST_B\d+|SR_QA_AEROSOL|SR_AEROSOL|SR_CLOUD_QA|BQA|QC_\d+M|RADSAT_QA", OTHER),
    ("MSK_CLASSI_SNOW_ICE", "SNOW"),
    ("(MSK_)?SNWPRB|SNW", "SNWPRB"),
    ("MG2", "MG2"),
    ("PIXEL_QA", "PIXEL_QA"),
    ("STATE_(500M|1KM)", "STATE"),
    ("CS_CDF|CLOUD_?SCORE_?PLUS", "CS"),
    # Digital Earth Australia gives it in Fmask's classes. Elsewhere it is 0 or 1.
    ("OA_S2CLOUDLESS_MASK", "FMASK"),
    (f"S2CLOUDLESS{_GAP}MASK", "CLOUD"),
    (f"S2CLOUDLESS({_GAP}PROB)?", "S2CLOUDLESS"),
    ("SCL|SCENE_CLASSIFICATION(_MAP)?", "SCL"),
    ("CLM", "CLM"),
    ("FLG", "FLG"),
    ("QA_?PIXEL", "QA_PIXEL"),
    ("C?FMASK4?", "FMASK"),
    ("QAI", "QAI"),
    ("UDM2", "UDM2"),
    ("(MSK_)?CLASSI(_OPAQUE|_CIRRUS)?", "CLASSI"),
    ("QA60", "QA60"),
    ("(MSK_)?CLDPRB|CLD", "CLDPRB"),
    (r"(B|(?:(?<=SR_)|(?<=TOA_))BAND)(0?[1-9]|1[0-2]|0?8A)", "number"),
)
_COLOURS = (
    (f"COASTAL({_GAP}(BLUE|AEROSOL))?|AEROSOL", "coastal"),
    (f"GREEN{_GAP}[I1]", "green1"),
    (f"RED{_GAP}EDGE{_GAP}1|RE1", "rededge1"),
    (f"RED{_GAP}EDGE{_GAP}2|RE2", "rededge2"),
    (f"RED{_GAP}EDGE{_GAP}3|RE3", "rededge3"),
    (f"RED{_GAP}EDGE{_GAP}4|NIR08|NIR{_GAP}2|NIR{_GAP}NARROW|NARROW{_GAP}NIR", "nir08"),
    (f"RED{_GAP}EDGE|^REG?$", "rededge"),
    (f"BROAD{_GAP}NIR|NIR{_GAP}BROAD", "B8"),
    (f"NIR|NEAR{_GAP}(IR|INFRA{_GAP}RED)", "nir"),
    ("NIR09", "nir09"),
    (f"SWIR{_GAP}16?", "swir16"),
    (f"SWIR{_GAP}22?", "swir22"),
    (f"SWIR{_GAP}3", "swir3"),
    ("BLUE|^B$", "blue"),
    ("GREEN|GRE$|^G$", "green"),
    ("YELLOW", "yellow"),
    ("RED|^R$", "red"),
    ("CIRRUS", "cirrus"),
)
_EVERYDAY = (
    (f"CLOUDS?{_GAP}PROB(ABILITY)?|(?<![A-Z]_)PROBABILITY$", "S2CLOUDLESS"),
    ("CS$", "CS"),
    ("CLP", "CLP"),
    (f"CLOUDS?{_GAP}MASK|CLOUDS?(?!{_GAP}(FREE|PROB|SCORE))", "CLOUD"),
    (
        r"LWIR\d*|THERMAL|TIRS?\d?|TEMP(ERATURE)?|PAN(CHRO(MATIC)?)?|ALPHA|DATAMASK|MASK|QA\d*"
        r"|ST_[A-Z]+|SR_ATMOS_OPACITY|[SV][ZA]A|(SUN|VIEW)(ZENITH|AZIMUTH)[A-Z]*"
        r"|[A-Z]?ND[A-Z]{1,2}I|NDRE|[A-Z]{1,3}AVI|EVI2?|NBR2?|LAI|F?COVER"
        r"|D[EST]M|CHM|ELEVATION|HEIGHT|SLOPE|ASPECT|[VH][VH]",
        OTHER,
    ),
)
_BY_PRODUCT = re.compile(
    r"(?<![A-Z0-9])(AOT|WVP|TCI|PVI|QKL|VISUAL|PREVIEW|THUMBNAIL"
    r"|(ATB|EDG|SAT|IAB|IAO|DFP|DTF|DTS|WGT|NDT|USI)_(R\d|XS|ALL)"
    r"|MSK_(?!CLASSI|CLDPRB|SNWPRB)[A-Z]+)(?![A-Z0-9])"
)
# After a band's name, these mark a texture or another statistic that is no reflectance. The first
# line is Earth Engine's glcmTexture.
_STATISTIC = re.compile(
    r"(?<![A-Z0-9])(ASM|CONTRAST|[SD]?VAR|IDM|SAVG|[SD]?ENT|IMCORR[12]|MAXCORR|DISS|INERTIA|SHADE"
    r"|PROM|GLCM|TEXTURE|ENTROPY|HOMOGENEITY|DISSIMILARITY|CORRELATION|VARIANCE|STD(DEV)?|SD|COUNT"
    r"|DIFF|RATIO|AMPLITUDE|PHASE|SLOPE|TREND)(?![A-Z0-9])"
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
_DAY_FIRST = re.compile(rf"(?<![\d.])(\d\d)\.(\d\d)\.{_YEAR}(?!\d)")
_MONTH_NAMES = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC"
_MONTH = (
    rf"(?<![A-Z])({_MONTH_NAMES.replace(' ', '|')})(?:[A-Z]*(?:ARY|BER)|CH|IL|E|Y|UST|T)?(?![A-Z])"
)
_MONTHS = (
    re.compile(rf"(?<!\d)(?P<year>{_YEAR})[-_. /]?(?P<month>0[1-9]|1[0-2])(?!\d)"),
    re.compile(rf"(?<!\d)(?P<year>{_YEAR})[-_. /]?(?P<month>{_MONTH})"),
    re.compile(rf"(?P<month>{_MONTH})[-_. ]?(?P<year>{_YEAR})(?!\d)"),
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


@lru_cache(maxsize=4096)
def parse_name(text: str) -> Name:
    """For a file's stem, or a description such as `SR_B4`, `B4_median` or `Red edge`."""
    text = text.strip().upper()
    word, start, end = _last_word(text)
    resolution = re.search(r"(?<!\d)([126]0)M(?![A-Z])", text[end:])
    is_by_product = bool(
        _BY_PRODUCT.search(text[end:]) or re.match("MSK_(?!CLASSI|CLDPRB|SNWPRB)", text)
    )
    # Earth Engine's `B8_corr` is a texture, but a file `red_corr` is more likely corrected.
    is_statistic = _STATISTIC.search(text[end:]) or (
        is_number(word) and text[end:] == "_CORR" and not start
    )
    return Name(
        word=OTHER if is_by_product or (is_statistic and word) else word,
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
    with suppress(ValueError):
        if day_first := _DAY_FIRST.search(text):
            return datetime.date(*map(int, day_first.groups()[::-1]))
    return None


def month_in(text: str) -> datetime.date | None:
    """The 15th of the month in a name such as `median_2018-05` or `May2018`."""
    match = next(filter(None, (pattern.search(text.upper()) for pattern in _MONTHS)), None)
    if match is None:
        return None
    month = match["month"]
    number = int(month) if month.isdecimal() else _MONTH_NAMES.split().index(month[:3]) + 1
    return datetime.date(int(match["year"]), number, 15)


def tile_in(text: str) -> str:
    match = re.search(r"(?<![A-Z0-9])T?(\d\d[C-X][A-Z]{2})(?![A-Z0-9])", text.upper())
    return match[1] if match else ""


def level_in(text: str) -> str:
    """`L1C` stands for the top of the atmosphere, whatever the sensor."""
    text = text.upper()
    # Before Collection 2, Landsat's surface reflectance kept the name of its Level-1 scene.
    if re.search(r"S2[A-D]2A_|_L2S[PR]_|_BOA(?![A-Z])|(?<![A-Z])SR_B(AND)?\d", text):
        return "L2A"
    if re.search(r"S2[A-D]1C_|_L1(TP|GT|GS)_|_TOA(?![A-Z])|L[COTEM]\d{14}[A-Z]{3}\d\d", text):
        return "L1C"
    match = re.search(r"L(1C|2A|3A)(?![A-Z0-9])", text)
    return match[0] if match else ""
