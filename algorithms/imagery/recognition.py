"""Telling the product, and what each band is: from the user's word, metadata, names and values."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError, listed
from ..raster.bands import CODES, LIGHT, OTHER, Band, in_nanometres
from ..raster.dataset import Raster
from ..translation import tr
from . import products
from .land import canopy_fit, without_fills
from .masks import MASKS
from .names import date_in, is_number, parse_name, wavelengths_in
from .products import BY_KEY, PRODUCTS, Product
from .sensors import MSI, ROLES, Sensor, SensorBand, role_at
from .settings import ImageSettings

# In nm: a declared wavelength is a sensor's band within this, or within a sixth of its width.
_NEAR_NM = 12
_THERMAL_NM = 3000
_MOST_BANDS_OF_A_SENSOR = 13
_MOST_BANDS_OF_A_PHOTO = 4
# Correlations with a canopy. In their true order, the public forest scenes have 0.95 or more.
_LIKE_A_CANOPY, _UNLIKE_A_CANOPY = 0.9, 0.75
# Fractions of reflectance lie below this, and thermal cameras store hundredths of a kelvin.
_LARGEST_FRACTION, _CENTIKELVIN = 2.0, (26000, 34000)
_MOST_BANDS_WITH_STRANGERS = 32
_MAKER_TAGS = re.compile(
    r"(?i).*(SPACECRAFT|SATELLITE|PLATFORM|SENSOR|MAKE|MODEL|PRODUCT_(ID|URI)).*"
)
_ANONYMOUS = re.compile(r"(?i)(.*(band|layer|lyr)[-_. ]?\d+.*|.*[_.]\d+|[XV]?\d+)?")
_NO_LIGHT = (OTHER, *MASKS)


@dataclass(frozen=True)
class Clues:
    """`hints` are the file's name, its tags and its folder's name, the most telling first.

    `sample` gives (bands, pixels) of stored values, and is called only where names leave a doubt.
    `likely` is the product to take where nothing speaks for another.
    """

    name: str
    bands: Sequence[Band]
    hints: Sequence[str]
    sample: Callable[[], np.ndarray]
    likely: Product = products.UNKNOWN


@dataclass(frozen=True)
class Identity:
    """`bands` have their kinds, roles, dates and wavelengths. `known` are their rows in the table.

    `evidence` is a few words on what told the bands. `is_assumed` if only their order did.
    With `product_is_assumed`, nothing but being the likeliest speaks for the product.
    """

    product: Product
    bands: tuple[Band, ...]
    known: tuple[SensorBand | None, ...]
    evidence: str = ""
    doubts: tuple[str, ...] = ()
    is_assumed: bool = False
    product_is_assumed: bool = False


@dataclass(frozen=True)
class _Guess:
    """A product, and the word for each band that goes with it."""

    product: Product
    words: Sequence[str]
    is_by_order: bool = False


def hints_of(raster: Raster) -> list[str]:
    """The texts in which a product's name may stand, the most telling first."""
    tags = " ".join(text for tag, text in raster.tags.items() if _MAKER_TAGS.fullmatch(tag))
    folder = os.path.basename(os.path.dirname(raster.path))
    # A folder speaks for its files only where it is a scene's own, and so has a date.
    is_own = re.search(r"\d{7}|\d{4}-\d\d-\d\d", folder)
    return [*raster.sources[:1], raster.file_name, tags, folder if is_own else ""]


def named_bands(raster: Raster, band_order: Sequence[str]) -> list[Band]:
    """Under the names that the user gives or, in a virtual raster, that their own files have."""
    bands = list(raster.bands)
    if len(band_order) == len(bands):
        return [
            replace(band, name=word, wavelength=None, name_is_tag=False)
            if word
            else replace(band, good=False)
            for band, word in zip(bands, band_order)
        ]
    words = [parse_name(stem).word for stem in raster.sources]
    dates = [date_in(stem) for stem in raster.sources]
    for at, (word, date) in enumerate(zip(words, dates)):
        if word and _is_anonymous(bands[at]) and len(set(zip(words, dates))) > 1:
            name = raster.sources[at]
            if parse_name(word).word == word != OTHER:
                # As the file spells it.
                name = next(iter(re.findall(rf"B0{word[1:]}(?!\w)", name.replace("_", " "))), word)
            own = bands[at].date or (date if len(set(dates) - {None}) > 1 else None)
            bands[at] = replace(bands[at], name=name, date=own, name_is_tag=False)
    return bands


def may_be_light(band: Band) -> bool:
    """By its name alone."""
    return band.good and bool(band.wavelength or _word(band) not in _NO_LIGHT)


def identify(clues: Clues, settings: ImageSettings) -> Identity:
    """Raises InputError where the bands contradict the product that the user has chosen."""
    bands = _described(clues, settings)
    words = [_word(band) for band in bands]
    if settings.product == "auto":
        guesses, is_named = _guesses(clues, bands, words)
    else:
        guesses, is_named = _ways(BY_KEY[settings.product], bands, words), True
        if settings.product == products.UNKNOWN.key:
            guesses = [_Guess(products.UNKNOWN, words)]
        if not guesses:
            raise InputError(
                tr(
                    "The {count} bands of {name} do not fit the product {title}. Choose another "
                    "PRODUCT, or give WAVELENGTHS.",
                    count=len(bands),
                    name=clues.name,
                    title=BY_KEY[settings.product].title,
                )
            )
    guess = _likeliest(guesses, clues, bands, is_named) or _Guess(products.UNKNOWN, words)
    product = guess.product
    known = [_in_table(product, band, word) for band, word in zip(bands, guess.words)]
    doubts = _doubts(guess, guesses, clues, bands, is_named)
    if guess.is_by_order:
        labels = [row.name if row else word for row, word in zip(known, guess.words)]
        bands = [
            band if word else replace(band, name=label, name_is_tag=False)
            for band, word, label in zip(bands, words, labels)
        ]
    has_rows = any(known)
    bands = [
        _completed(band, word, row, product.sensor, has_rows)
        for band, word, row in zip(bands, guess.words, known)
    ]
    evidence = _evidence(guess, clues, settings)
    is_told = settings.product != "auto" or re.search(
        product.pattern, " ".join(clues.hints).upper()
    )
    is_likely = product is clues.likely and not is_told and not any(map(is_number, words))
    return Identity(
        product, tuple(bands), tuple(known), evidence, tuple(doubts), guess.is_by_order, is_likely
    )


def without_strangers(identity: Identity, sample: np.ndarray, raster: Raster) -> Identity:
    """Heat or heights in a band with no telling name are no light. `sample` is as stored."""
    bands, known = list(identity.bands), identity.known
    light = [at for at, band in enumerate(bands) if band.kind == LIGHT and band.good]
    if raster.dtype == np.int8 and (sample < 0).any():
        # No sensor stores light in signed bytes, but embeddings come so.
        return replace(identity, bands=tuple(replace(band, kind=OTHER) for band in bands))
    rows = [sample[at][~np.isnan(sample[at])] for at in light]
    if not 4 <= len(rows) <= _MOST_BANDS_WITH_STRANGERS or not all(map(len, rows)):
        return identity
    low, high = np.array([np.percentile(values, (10, 90)) for values in rows]).T
    copies = Counter((bands[at].date, known[at]) for at in light)
    is_sure = np.array(
        [
            bool(bands[at].role or bands[at].wavelength)
            and (not known[at] or copies[bands[at].date, known[at]] == 1)
            for at in light
        ]
    )
    strange = (high > 2 * _LARGEST_FRACTION) & ~is_sure
    are_few = 3 * strange.sum() <= len(rows) or any(known)
    if strange.all() or not are_few or high[~strange].max() > _LARGEST_FRACTION:
        is_kelvin = _CENTIKELVIN[0] < low[-1] <= high[-1] < _CENTIKELVIN[1] and not is_sure[-1]
        strange[:] = False
        strange[-1] = is_kelvin and len(rows) > 5 and high[-1] > 1.3 * high[:-1].max()
    if not strange.any():
        return identity
    strangers = [at for at, is_strange in zip(light, strange) if is_strange]
    for at in strangers:
        bands[at] = replace(bands[at], kind=OTHER, role="", wavelength=None, width=None)
    doubt = tr(
        "These bands of {raster} look like temperatures or heights, so the unit was judged "
        "without them: {bands}. If they are reflectance, give WAVELENGTHS.",
        raster=raster.name,
        bands=listed(bands[at].label or str(at + 1) for at in strangers),
    )
    return replace(identity, bands=tuple(bands), doubts=(*identity.doubts, doubt))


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
    spectral = [at for at, band in enumerate(bands) if _word(band) not in _NO_LIGHT]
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
    return parse_name(band.name).word or (band.name.upper() if is_number(band.name.upper()) else "")


def _is_anonymous(band: Band) -> bool:
    return band.name_is_tag or (not _word(band) and bool(_ANONYMOUS.fullmatch(band.name)))


def _may_be_positions(bands: Sequence[Band], words: Sequence[str]) -> bool:
    """Programs name the bands of any stack b1, b2 and so on."""
    light = [word for word in words if word not in _NO_LIGHT]
    is_one_file = all(re.fullmatch(r"(?i)b\d+", band.name) for band in bands[: len(light)])
    return is_one_file and len(light) > 2 and light == [f"B{at + 1}" for at in range(len(light))]


def _ways(product: Product, bands: Sequence[Band], words: Sequence[str]) -> list[_Guess]:
    """The ways in which the bands may be this product's, the likeliest first."""
    sensor = product.sensor
    if any(band.wavelength for band in bands):
        fits = _has_wavelengths_of(sensor, bands) or (
            product.is_camera and len({band.wavelength for band in bands}) > 1 and any(words)
        )
        return [_Guess(product, words)] if fits else []
    light = [at for at, word in enumerate(words) if word not in _NO_LIGHT]

    def in_order(places: Sequence[int]) -> list[_Guess]:
        orders = (dict(zip(places, order)) for order in product.orders_of(len(places)))
        return [
            _Guess(product, [order.get(at, word) for at, word in enumerate(words)], True)
            for order in orders
        ]

    if not any(words[at] for at in light):
        places = [at for at in light if _is_anonymous(bands[at])]
        return (in_order(places) or in_order(range(len(bands)))) if places else []
    optical = {words[at] for at in light} - {"", *sensor.other_numbers}
    fits = all(sensor.band(product.aliases.get(word, word)) for word in optical)
    as_named = [_Guess(product, words)] if fits else []
    if not _may_be_positions(bands, words):
        return as_named
    by_order = in_order(light)
    if any(list(guess.words) == list(words) for guess in by_order[:1]):
        return as_named
    # Only a program that counts would give B1 where the product's stacks start at B2.
    return [*by_order, *as_named]


def _guesses(
    clues: Clues, bands: Sequence[Band], words: Sequence[str]
) -> tuple[list[_Guess], bool]:
    """What the bands may be, the likeliest first; and whether a name or a wavelength says so."""

    def ways(*chosen: Product) -> list[_Guess]:
        return [guess for product in chosen for guess in _ways(product, bands, words)]

    centres = {band.wavelength for band in bands} - {None}
    if len(centres) > _MOST_BANDS_OF_A_SENSOR:
        return [], True
    descriptions = " ".join(band.name for band in bands[: 2 * _MOST_BANDS_OF_A_SENSOR]).upper()
    hinted = [
        product
        for hint in (*(hint.upper() for hint in clues.hints), descriptions)
        for product in PRODUCTS
        if re.search(product.pattern, hint) and ways(product)
        if not _needs_panchromatic(product, words) or re.match(r"L[COTE]0\d_", hint)
    ]
    # A tile's name is also in HLS's and many other names, so it is the weakest of the hints.
    if particular := [product for product in hinted if product is not products.SENTINEL_2]:
        return ways(particular[0]), True
    if re.search("BROAD_?NIR", descriptions):
        return ways(products.FORCE), True
    if {444, 531} <= centres:
        return ways(BY_KEY["micasense-dual"]), True
    numbers = {word for word in words if is_number(word)}
    if centres:
        # Only Sentinel-2 is worth telling by wavelengths, as they leave its offset in question.
        is_enough = hinted or numbers or len(bands) > _MOST_BANDS_OF_A_PHOTO + 1
        return ways(products.SENTINEL_2) if is_enough or clues.likely.sensor is MSI else [], True
    if numbers:
        return _by_numbers(clues, bands, words, descriptions, bool(hinted))
    if hinted or {"rededge1", "rededge2", "rededge3", "nir08"} <= set(words):
        return ways(products.SENTINEL_2), True
    if {"green1", "yellow"} <= set(words) and ways(products.PLANET_8):
        return ways(products.PLANET_8), True
    # Without a name, only all of Sentinel-2's bands are too many for another sensor.
    is_likely = "rededge" not in words and (any(w in ROLES for w in words) or len(bands) >= 12)
    return ways(clues.likely) if is_likely else [], True


def _needs_panchromatic(product: Product, words: Sequence[str]) -> bool:
    """Landsat's B8 is panchromatic, and nobody takes it without the near infrared."""
    return "B8" in product.sensor.other_numbers and "B8" in words and "B5" not in words


def _by_numbers(
    clues: Clues, bands: Sequence[Band], words: Sequence[str], descriptions: str, hinted: bool
) -> tuple[list[_Guess], bool]:
    """`B5` is red edge to Sentinel-2, near infrared to Landsat 8 and shortwave to Landsat 5."""
    numbers, texts = set(words), " ".join((descriptions, *clues.hints)).upper()
    is_landsat = re.search(r"(?<![A-Z])(S[RT]_B(AND)?\d|QA_PIXEL|PIXEL_QA|LANDSAT)", texts)
    old, new, sentinel2 = (
        _ways(product, bands, words)
        for product in (products.LANDSAT_5, products.LANDSAT_8, products.SENTINEL_2)
    )
    are_positions = _may_be_positions(bands, words)
    if "B8A" in numbers or (hinted and (are_positions or numbers & {"B8", "B12"})):
        return sentinel2, True
    if re.search("SR_B6|ST_B10", descriptions):
        return new, True
    if "ST_B6" in descriptions or (is_landsat and {"B5", "B7"} <= numbers and "B6" not in numbers):
        return old, True
    if is_landsat:
        return (old + new if "B1" in numbers and "B5" not in numbers else new + old), False
    if "B8" in numbers and ("B5" not in numbers or not {"B9", "B10"} <= numbers):
        old = new = []
    # B1, B2, B3 and so on may be mere positions; B02 is Sentinel-2's way.
    is_own_way = re.search(r"B0\d", descriptions) or numbers & {"SCL", "QA60"}
    if hinted or is_own_way or (not are_positions and numbers & {"B8", "B12"}):
        return sentinel2 + new + old, False
    first = sentinel2 if clues.likely.sensor is MSI and not are_positions else []
    return [*(first or [_Guess(products.UNKNOWN, words)]), *new, *old, *sentinel2], False


def _likeliest(
    guesses: Sequence[_Guess], clues: Clues, bands: Sequence[Band], is_named: bool
) -> _Guess | None:
    """The first, unless the leaves in the image have their shape under another, or under none."""
    if not guesses or (is_named and len(guesses) == 1):
        return guesses[0] if guesses else None
    sample = clues.sample()
    fits = [_fit(guess, bands, sample) for guess in guesses]
    best = max(fits)
    if best >= _LIKE_A_CANOPY:
        # Two orders that differ in like bands fit about as well, and then the likelier one holds.
        chosen = next(g for g, fit in zip(guesses, fits) if 1 - fit <= 2 * (1 - best) + 0.01)
        is_too_little = guesses[0].product is products.UNKNOWN and len(bands) < 5
        return guesses[0] if is_too_little else chosen
    has_leaves = _fit(guesses[0], bands, sample, any_order=True) >= _LIKE_A_CANOPY
    is_foreign = (
        not is_named and has_leaves and fits[0] < _UNLIKE_A_CANOPY and _is_contrasty(sample)
    )
    return None if is_foreign else guesses[0]


def _fit(
    guess: _Guess, bands: Sequence[Band], sample: np.ndarray, any_order: bool = False
) -> float:
    rows = [_in_table(guess.product, band, word) for band, word in zip(bands, guess.words)]
    centres = {
        at: row.wavelength
        for at, row in enumerate(rows)
        if row and row.wavelength and not np.isnan(sample[at]).all()
        # The air dims this band in some products, and not in others.
        if row.role != "nir09" or guess.is_by_order
    }
    has_both_sides = centres and min(centres.values()) < 700 and max(centres.values()) > 730
    if not has_both_sides:
        return 0.0
    return canopy_fit(sample[list(centres)], list(centres.values()), any_order)


def _is_contrasty(sample: np.ndarray) -> bool:
    """Leaves are five times as bright in one band as in another. Soil and haze are not."""
    values = without_fills(sample[~np.isnan(sample).all(axis=1)])
    return bool(values.size and (values.max(axis=0) > 5 * values.min(axis=0)).mean() > 0.5)


def _doubts(
    guess: _Guess, guesses: Sequence[_Guess], clues: Clues, bands: Sequence[Band], is_named: bool
) -> list[str]:
    product, doubts = guess.product, []
    if guess.is_by_order and not product.fixed_order:
        rows = map(product.sensor.band, guess.words)
        labels = ",".join(row.name if row else word for row, word in zip(rows, guess.words))
        message = (
            tr(
                "The band names b1, b2 and so on may be only positions. Such files of {count} "
                "bands are read as {labels} ({title}). If their order differs, give WAVELENGTHS, "
                "or BAND_ORDER in Describe image."
            )
            if any(is_number(_word(band)) for band in bands)
            else tr(
                "Files of {count} unnamed bands are read as {labels} ({title}). If their order "
                "differs, give WAVELENGTHS, or BAND_ORDER in Describe image."
            )
        )
        doubts.append(message.format(count=len(bands), labels=labels, title=product.title))
    elif len(bands) > _MOST_BANDS_OF_A_PHOTO and any(band.name_is_tag for band in bands):
        doubts.append(
            tr(
                "Only colour tags say which bands of {name} are red, green and blue, and in an "
                "image of {count} bands they are often wrong. Give PRODUCT or WAVELENGTHS.",
                name=clues.name,
                count=len(bands),
            )
        )
    is_usual = product.sensor is MSI and guess is guesses[0] if guesses else False
    if not is_named and product is not products.UNKNOWN and not is_usual:
        doubts.append(
            tr(
                "The band numbers of {name} fit several sensors. By its values it was read as "
                "{title}. If that is wrong, choose the sensor in PRODUCT.",
                name=clues.name,
                title=product.sensor.title,
            )
        )
    return doubts


def _evidence(guess: _Guess, clues: Clues, settings: ImageSettings) -> str:
    if settings.wavelengths or len(settings.band_order) == len(clues.bands):
        return tr("your settings")
    if any(band.wavelength for band in clues.bands):
        return tr("the file's metadata")
    if guess.is_by_order:
        return tr("the product's usual order of bands")
    return tr("the names of the bands") if any(b.name for b in clues.bands) else tr("no metadata")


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
    if word in _NO_LIGHT:
        return None
    if band.wavelength:
        return _nearest(product.sensor, band.wavelength)
    return product.sensor.band(product.aliases.get(word, word))


def _completed(
    band: Band, word: str, known: SensorBand | None, sensor: Sensor, among_known: bool
) -> Band:
    if known:
        centre = band.wavelength or known.wavelength
        return replace(band, role=known.role, wavelength=centre, width=band.width or known.width)
    if band.wavelength:
        is_thermal = band.wavelength > _THERMAL_NM
        return replace(band, role=role_at(band.wavelength), kind=OTHER if is_thermal else LIGHT)
    if word in MASKS:
        return replace(band, role=word, kind=CODES)
    # Beside a known sensor's bands, any other one was added by the user.
    if word == OTHER or word in sensor.other_numbers or (among_known and not word):
        return replace(band, kind=OTHER)
    return replace(band, role=band.name if band.name_is_tag else word if word in ROLES else "")


def repeated_bands(identity: Identity, name: str) -> tuple[str, ...]:
    """A doubt, if one date of a file has a band more than once."""
    counts = Counter((b.date, row.name) for b, row in zip(identity.bands, identity.known) if row)
    repeated = listed(dict.fromkeys(band for (_, band), count in counts.items() if count > 1))
    doubt = tr(
        "{raster} has {repeated} more than once, with no dates to tell them apart. Where "
        "one band is needed, the first is taken.",
        raster=name,
        repeated=repeated,
    )
    return (doubt,) if repeated else ()
