"""Telling the product, and what each band is, from names, tags, wavelengths and last the values."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from ..errors import InputError, listed
from ..raster.bands import Band, in_nanometres
from ..translation import tr
from . import products
from .instruments import MSI, OTHER, ROLES, Sensor, SensorBand, role_at
from .masks import MASKS
from .names import date_in, is_number, parse_name, wavelengths_in
from .products import BY_KEY, PRODUCTS, Product
from .settings import ImageSettings

_NEAR_NM = 12
_THERMAL_NM = 3000
_MOST_BANDS_OF_A_SENSOR = 13
# Over land, near infrared is at least this many times as bright as the band before it.
_INFRARED_STEP = 1.3
_MOST_BANDS_OF_A_PHOTO = 4


@dataclass(frozen=True)
class Clues:
    """`hints` are the file's name, its tags and its folder's name, the most telling first.

    `level` gives a band's median, and is called only where names leave a doubt. `likely` is the
    product to take where nothing speaks for another.
    """

    name: str
    bands: Sequence[Band]
    hints: Sequence[str]
    level: Callable[[int], float]
    likely: Product = products.UNKNOWN
    # The parameter by which the user gives another order of bands.
    order_parameter: str = "WAVELENGTHS"


@dataclass(frozen=True)
class Identity:
    """`bands` have their roles, dates and wavelengths. `known` are their rows in the table."""

    product: Product
    bands: tuple[Band, ...]
    known: tuple[SensorBand | None, ...]
    doubts: tuple[str, ...] = ()


def is_spectral(band: Band) -> bool:
    return band.role != OTHER and band.role not in MASKS


def identify(clues: Clues, settings: ImageSettings) -> Identity:
    bands = _described(clues, settings)
    words = [_word(band) for band in bands]
    doubts: list[str] = []
    if settings.product != "auto":
        product = BY_KEY[settings.product]
        if product is not products.UNKNOWN and not _fits(product, bands, words):
            raise InputError(
                tr(
                    "The {count} bands of {name} do not fit the product {title}. Choose another "
                    "PRODUCT, or give WAVELENGTHS.",
                    count=len(bands),
                    name=clues.name,
                    title=product.title,
                )
            )
    else:
        product, doubts = _recognise(clues, bands, words)
    if order := _order(product, bands, words):
        words = order
        labels = [band.name if (band := product.sensor.band(word)) else OTHER for word in words]
        bands = [replace(b, name=label, name_is_tag=False) for b, label in zip(bands, labels)]
        if not product.fixed_order:
            doubts.append(
                tr(
                    "Files of {count} unnamed bands are read as {labels} ({title}). If their "
                    "order differs, give {order_parameter}.",
                    count=len(bands),
                    labels=",".join(labels),
                    title=product.title,
                    order_parameter=clues.order_parameter,
                )
            )
    elif len(bands) > _MOST_BANDS_OF_A_PHOTO and any(band.name_is_tag for band in bands):
        doubts.append(
            tr(
                "Only colour tags say which bands of {name} are red, green and blue, and in an "
                "image of {count} bands they are often wrong. Give PRODUCT or WAVELENGTHS.",
                name=clues.name,
                count=len(bands),
            )
        )
    known = [_in_table(product, band, word) for band, word in zip(bands, words)]
    bands = [
        _completed(band, word, row, product.sensor) for band, word, row in zip(bands, words, known)
    ]
    return Identity(product, tuple(bands), tuple(known), tuple(doubts))


def _described(clues: Clues, settings: ImageSettings) -> list[Band]:
    """With the dates and wavelengths that the descriptions or the user give."""
    bands = []
    for band, centre in zip(clues.bands, wavelengths_in([band.name for band in clues.bands])):
        date = band.date or (date_in(band.name) if _word(band) else None)
        bands.append(replace(band, date=date, wavelength=band.wavelength or centre))
    if settings.wavelengths:
        centres = _numbers("WAVELENGTHS", settings.wavelengths, bands, clues.name)
        bands = [replace(b, wavelength=nm and in_nanometres(nm)) for b, nm in zip(bands, centres)]
    if settings.widths:
        sizes = _numbers("FWHM", settings.widths, bands, clues.name)
        factor = 1000 if max(filter(None, sizes)) < 0.5 else 1
        bands = [replace(band, width=size and size * factor) for band, size in zip(bands, sizes)]
    # A colour tag is often just the format's default, so any wavelength or name outranks it.
    named = {_word(band) for band in bands} & set(ROLES) or any(is_number(_word(b)) for b in bands)
    return [
        replace(band, name="", name_is_tag=False)
        if band.name_is_tag and (band.wavelength or named)
        else band
        for band in bands
    ]


def _numbers(parameter: str, text: str, bands: Sequence[Band], name: str) -> list[float | None]:
    """A number for each band. The list may leave out masks and the like, or cover one date."""
    try:
        numbers = [float(word) for word in re.split(r"[\s,;{}]+", text) if word]
    except ValueError as error:
        raise InputError(
            tr(
                "{parameter} must be numbers, as in 450,550.5,650 ({error}).",
                parameter=parameter,
                error=error,
            )
        ) from error
    spectral = [at for at, band in enumerate(bands) if _word(band) not in (OTHER, *MASKS)]
    repeats = len(spectral) if parameter == "FWHM" and len(numbers) == 1 else 1
    for places in (range(len(bands)), spectral):
        for times in (repeats, len({band.date for band in bands})):
            if len(numbers) * times == len(places) > 0 and all(0 < n < 1e6 for n in numbers):
                given = dict(zip(places, numbers * times))
                return [given.get(at) for at in range(len(bands))]
    raise InputError(
        tr(
            "{parameter} needs a positive number for each of the {count} bands of {name}, and has "
            "{given} entries.",
            parameter=parameter,
            count=len(bands),
            name=name,
            given=len(numbers),
        )
    )


def _word(band: Band) -> str:
    if band.name_is_tag:
        return ""
    # Beyond B12, a number belongs to no sensor in the table.
    return parse_name(band.name).word or (band.name if is_number(band.name) else "")


def _order(product: Product, bands: Sequence[Band], words: Sequence[str]) -> list[str] | None:
    """The product's own order, for a file that says nothing of its bands."""
    if any(band.wavelength for band in bands) or set(words) - {"", OTHER, *MASKS}:
        return None
    is_anonymous = re.compile(r"(?i)(.*(band|layer|lyr)[-_. ]?\d+.*|.*[_.]\d+)?").fullmatch
    if not all(band.name_is_tag or is_anonymous(band.name) for band in bands):
        return None
    return product.order_of(len(bands))


def _fits(product: Product, bands: Sequence[Band], words: Sequence[str]) -> bool:
    sensor = product.sensor
    named = set(words) - {"", OTHER, *MASKS}
    if not named:
        centres = [band.wavelength for band in bands if band.wavelength]
        if centres:
            return _has_wavelengths_of(sensor, bands)
        return _order(product, bands, words) is not None
    optical = named - set(sensor.other_numbers)
    return all(_in_table(product, b, word) for b, word in zip(bands, words) if word in optical)


def _recognise(
    clues: Clues, bands: Sequence[Band], words: Sequence[str]
) -> tuple[Product, list[str]]:
    if len({band.wavelength for band in bands} - {None}) > _MOST_BANDS_OF_A_SENSOR:
        return products.UNKNOWN, []
    descriptions = " ".join(band.name for band in bands[: 2 * _MOST_BANDS_OF_A_SENSOR]).upper()
    hints = [*(hint.upper() for hint in clues.hints), descriptions]
    hinted = [
        product
        for hint in hints
        for product in PRODUCTS
        if re.search(product.pattern, hint) and _fits(product, bands, words)
        if not _needs_panchromatic(product, words) or re.match(r"L[COTE]0\d_", hint)
    ]
    # A tile's name is also in HLS's and many other names, so it is the weakest of the hints.
    if particular := [product for product in hinted if product is not products.SENTINEL_2]:
        return particular[0], []
    if re.search("BROAD_?NIR", descriptions):
        return products.FORCE, []
    numbers = {word for word in words if is_number(word)}
    if numbers:
        return _by_numbers(clues, words, descriptions, bool(hinted))
    if hinted or {"rededge1", "rededge2", "rededge3", "nir08"} <= set(words):
        return products.SENTINEL_2, []
    if {"green1", "yellow"} <= set(words) and _fits(products.PLANET_8, bands, words):
        return products.PLANET_8, []
    if {444, 531} <= {band.wavelength for band in bands}:
        return BY_KEY["micasense-dual"], []
    if any(band.wavelength for band in bands):
        # Only Sentinel-2 is worth telling by wavelengths, as they leave its offset in question.
        is_enough = len(bands) > _MOST_BANDS_OF_A_PHOTO + 1 or clues.likely is products.SENTINEL_2
        is_sentinel2 = is_enough and _has_wavelengths_of(MSI, bands)
        return products.SENTINEL_2 if is_sentinel2 else products.UNKNOWN, []
    is_likely = "rededge" not in words and _fits(clues.likely, bands, words)
    return clues.likely if is_likely else products.UNKNOWN, []


def _needs_panchromatic(product: Product, words: Sequence[str]) -> bool:
    """Landsat's B8 is panchromatic, and nobody takes it without the near infrared."""
    return "B8" in product.sensor.other_numbers and "B8" in words and "B5" not in words


def _by_numbers(
    clues: Clues, words: Sequence[str], descriptions: str, hinted: bool
) -> tuple[Product, list[str]]:
    """`B5` is red edge to Sentinel-2, near infrared to Landsat 8 and shortwave to Landsat 5."""
    numbers = {word for word in words if is_number(word)}
    if not all(MSI.band(number) for number in numbers):
        return products.UNKNOWN, []
    texts = " ".join((descriptions, *clues.hints)).upper()
    is_landsat = bool(re.search(r"(?<![A-Z])(S[RT]_B(AND)?\d|QA_PIXEL)", texts))
    if numbers & {"B8A", "B12"} or ("B8" in numbers and "B5" not in numbers):
        return products.SENTINEL_2, []
    if re.search("SR_B6|ST_B10", descriptions):
        return products.LANDSAT_8, []
    skips_six = {"B5", "B7"} <= numbers and "B6" not in numbers
    if "ST_B6" in descriptions or (is_landsat and skips_six):
        return products.LANDSAT_5, []
    if landsat := _landsat_by_values(clues, words, is_landsat):
        return landsat, [
            tr(
                "The band numbers of {name} fit several sensors. By its values it was read as "
                "{title}. If that is wrong, choose the sensor in PRODUCT.",
                name=clues.name,
                title=landsat.sensor.title,
            )
        ]
    # B1, B2, B3 and so on may be mere positions; B02 is Sentinel-2's way.
    are_positions = numbers == {f"B{number + 1}" for number in range(len(numbers))}
    is_own_way = bool(re.search(r"B0\d", descriptions)) or ("B8" in numbers and not are_positions)
    if hinted or is_own_way or "SCL" in words or "QA60" in words:
        return products.SENTINEL_2, []
    return products.UNKNOWN if are_positions else clues.likely, []


def _landsat_by_values(clues: Clues, words: Sequence[str], is_landsat: bool) -> Product | None:
    """The step up to the near infrared comes at B4 in older Landsats, and at B5 in newer ones."""

    def brighter(first: str, second: str) -> bool:
        if first not in words or second not in words:
            return False
        return clues.level(words.index(first)) > _INFRARED_STEP * clues.level(words.index(second))

    if "B8" in words and not {"B9", "B10"} <= set(words):
        return None
    if brighter("B4", "B3") and (is_landsat or ("B5" in words and brighter("B4", "B7"))):
        return products.LANDSAT_5
    if brighter("B5", "B4") and (is_landsat or brighter("B5", "B7")):
        return products.LANDSAT_8
    if is_landsat:
        return products.LANDSAT_5 if "B1" in words and "B5" not in words else products.LANDSAT_8
    return None


def _has_wavelengths_of(sensor: Sensor, bands: Sequence[Band]) -> bool:
    centres = {b.wavelength for b in bands if b.wavelength and b.wavelength < _THERMAL_NM}
    nearest = {_nearest(sensor, centre) for centre in centres}
    return None not in nearest and len(nearest) == len(centres)


def _nearest(sensor: Sensor, wavelength: float) -> SensorBand | None:
    def distance(band: SensorBand) -> float:
        return abs((band.wavelength or 0) - wavelength)

    band = min(sensor.bands, key=distance, default=None)
    return band if band and distance(band) <= max(_NEAR_NM, (band.width or 0) / 6) else None


def _in_table(product: Product, band: Band, word: str) -> SensorBand | None:
    if word == OTHER or word in MASKS:
        return None
    if band.wavelength:
        return _nearest(product.sensor, band.wavelength)
    return product.sensor.band(product.aliases.get(word, word))


def _completed(band: Band, word: str, known: SensorBand | None, sensor: Sensor) -> Band:
    if known:
        width = band.width or known.width
        centre = band.wavelength or known.wavelength
        return replace(band, role=known.role, wavelength=centre, width=width)
    if word in MASKS:
        return replace(band, role=word)
    if band.wavelength:
        is_thermal = band.wavelength > _THERMAL_NM
        return replace(band, role=OTHER if is_thermal else role_at(band.wavelength))
    if word == OTHER or word in sensor.other_numbers:
        return replace(band, role=OTHER)
    return replace(band, role=band.name if band.name_is_tag else word if word in ROLES else "")


def repeated_bands(identity: Identity) -> str:
    """The bands that one date has more than once, for a message."""
    keys = [(band.date, known.name) for band, known in zip(identity.bands, identity.known) if known]
    return listed(dict.fromkeys(name for date, name in keys if keys.count((date, name)) > 1))
