"""The one `Image`. It is opened once, and then answers for its bands, units and nodata."""

from __future__ import annotations

import datetime
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..errors import InputError, listed
from ..feedback import Feedback
from ..files.outputs import PathLike
from ..raster.area import metres_per_unit
from ..raster.bands import CODES, LIGHT, OTHER, REFLECTANCE, Band, band_labels
from ..raster.crs import same_crs
from ..raster.dataset import FORMAT_TAG, Raster, open_raster
from ..raster.extent import Extent, within_extent
from ..raster.grid import Grid, Window
from ..raster.open_files import OpenFiles
from ..raster.pixels import Pixels, without_nodata
from ..raster.regridding import Regridded
from ..raster.sampling import glance, sample_image
from ..running.threads import AUTOMATIC, Execution
from ..translation import tr
from . import products
from .corrections import as_stated, corrected
from .declarations import Declaration, Place, find_declaration
from .finding import BandQuery, find_band
from .land import water_vapour_bands
from .nodata import as_codes, border_value, with_border, with_fills
from .products import Product
from .radiometry import Decision, Evidence, Unit, decide_units, guess_sentence
from .recognition import (
    Clues,
    hints_of,
    identify,
    may_be_light,
    named_bands,
    repeated_bands,
    without_strangers,
)
from .settings import ImageSettings

_SAMPLE = 5000
# A band with pixels this many times smaller than the grid's is averaged, and not resampled.
_MUCH_FINER = 1.5
_COLOURS = ["red", "green", "blue"]


@dataclass(frozen=True)
class Reading:
    """How an image is read, and on what evidence.

    `doubts` are what was assumed and not known. A `question` is what nothing settled.
    """

    product: Product = products.UNKNOWN
    settings: ImageSettings = field(default_factory=ImageSettings)
    declaration: Declaration = field(default_factory=Declaration)
    band_evidence: str = ""
    order_is_assumed: bool = False
    product_is_assumed: bool = False
    level: str = ""
    units: tuple[Unit, ...] = ()
    border: float | None = None
    is_guess: bool = False
    doubts: tuple[str, ...] = ()
    question: str = ""


@dataclass(frozen=True, eq=False)
class Block:
    """(bands, rows, columns) physical values, which are NaN where they are not `valid`."""

    values: np.ndarray

    @property
    def valid(self) -> np.ndarray:
        return np.asarray(~np.isnan(self.values))


@dataclass(frozen=True, eq=False)
class ChosenBands:
    """Some bands of an image, and their (bands, pixels) `sample`."""

    pixels: Pixels
    sample: np.ndarray

    @property
    def bands(self) -> list[Band]:
        return self.pixels.described

    def only(self, positions: Sequence[int] | np.ndarray) -> ChosenBands:
        """By their positions among `bands`."""
        chosen = tuple(self.pixels.bands[position] for position in positions)
        return ChosenBands(replace(self.pixels, bands=chosen), self.sample[list(positions)])


@dataclass(frozen=True, eq=False)
class Image:
    """The bands of one file, or of a scene's files, on `grid`. Light is reflectance from 0 to 1.

    `sample` is (bands, pixels) from the whole image, with NaN for bands that were not sampled.
    A `preview` skips pixels, or takes overviews, where a file is much finer than the grid.
    """

    name: str
    parts: tuple[Raster, ...]
    grid: Grid
    reading: Reading = field(default_factory=Reading)
    date: datetime.date | None = None
    sample: np.ndarray = field(default_factory=lambda: np.empty((0, 0), np.float32))
    resampling: str = "near"
    preview: bool = False

    @cached_property
    def bands(self) -> tuple[Band, ...]:
        return tuple(band for part in self.parts for band in part.bands)

    @cached_property
    def places(self) -> list[tuple[Raster, int]]:
        """Each band's file, and its position there."""
        return [(part, at) for part in self.parts for at in range(len(part.bands))]

    @property
    def raster(self) -> Raster:
        """The file of an image that has only one."""
        return self.parts[0]

    @property
    def files(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(file for part in self.parts for file in part.files))

    @property
    def simulated(self) -> bool:
        return any(part.simulated for part in self.parts)

    def of_kind(self, kind: str) -> tuple[int, ...]:
        """The positions of the good bands of a kind."""
        return tuple(at for at, band in enumerate(self.bands) if band.good and band.kind == kind)

    def find(self, wanted: Sequence[BandQuery]) -> tuple[int | None, ...]:
        """The position of the good band that serves each query best."""
        good = {at: band for at, band in enumerate(self.bands) if band.good}
        return tuple(find_band(query, good) for query in wanted)

    def pixels(self, bands: Sequence[int]) -> Pixels:
        """A source for the block runner, from an image of one file."""
        return Pixels(self.raster, tuple(bands))

    def read(self, window: Window, bands: Sequence[int], files: OpenFiles) -> Block | None:
        """A window of `grid`; None where none of the bands has data."""
        values = self._read(window, bands, files)
        if values is None:
            return None
        # A file sees for itself where all its light is 0. Signed band files need each other.
        if len(self.parts) > 1 and not all(self.bands[at].blanks_zero for at in bands):
            self._blank_black(values, window, bands, files)
        return Block(values)

    def only(self, positions: Sequence[int]) -> Image:
        """Those bands alone, which keep their order."""
        kept: dict[Raster, list[tuple[int, Band]]] = {}
        for at in sorted(positions):
            kept.setdefault(self.places[at][0], []).append((self.places[at][1], self.bands[at]))
        return replace(self, parts=tuple(part.only(bands) for part, bands in kept.items()))

    def with_bands(self, bands: Sequence[Band]) -> Image:
        """The same stored numbers, described anew."""
        each = iter(bands)
        parts = (replace(part, bands=tuple(next(each) for _ in part.bands)) for part in self.parts)
        return replace(self, parts=tuple(parts))

    def scaled(self, gain: float) -> Image:
        """Its light times `gain`."""
        return self.with_bands(
            [
                replace(b, scale=float(f"{b.scale * gain:.12g}"), offset=round(b.offset * gain, 9))
                if b.kind == LIGHT
                else b
                for b in self.bands
            ]
        )

    def doubted(self, doubt: str) -> Image:
        """With one more warning about how it is read."""
        return replace(self, reading=replace(self.reading, doubts=(*self.reading.doubts, doubt)))

    def within(self, extent: Extent | None) -> Image:
        """A part is read as the whole is. For an image of one file."""
        part = within_extent(self.raster, extent)
        return replace(self, parts=(part,), grid=part.grid)

    def check_settled(self) -> None:
        """For a job whose result depends on what each band is, and on its unit."""
        if self.reading.question:
            raise InputError(self.reading.question, self.raster.path)

    @property
    def is_reflectance(self) -> bool:
        return {self.bands[at].unit for at in self.of_kind(LIGHT)} == {REFLECTANCE}

    def spectrum(
        self,
        feedback: Feedback,
        wanted: Sequence[int] | None = None,
        keep_patchy: bool = False,
        keep_vapour: bool = False,
    ) -> ChosenBands:
        """The `wanted` bands, less those that are bad, empty, no light, or spoilt by water vapour.

        A band that is mostly nodata, or all zero, counts as empty unless `keep_patchy`.
        """
        missing, names = np.isnan(self.sample), band_labels(self.bands)
        wanted = range(len(self.bands)) if wanted is None else wanted
        if keep_patchy:
            filled = ~missing.all(axis=1)
        else:
            filled = 2 * missing.sum(axis=1) < missing.shape[1]
            filled &= np.nan_to_num(self.sample).any(axis=1)
        if self.of_kind(LIGHT) and FORMAT_TAG not in self.raster.tags:
            filled &= [band.kind == LIGHT for band in self.bands]
        if not any(filled[at] for at in wanted):
            raise InputError(
                tr("Every band of {raster} is empty or zero. Check the image.", raster=self.name)
            )
        if dropped := [
            names[at] for at in wanted if not filled[at] and self.bands[at].kind == LIGHT
        ]:
            feedback.info(
                tr(
                    "These bands of {raster} are marked as bad or are empty, and were left out: "
                    "{dropped}.",
                    raster=self.name,
                    dropped=listed(dropped),
                )
            )
        spoilt = () if keep_vapour else self.spoilt_by_vapour(np.flatnonzero(filled).tolist())
        kept = [at for at in wanted if filled[at] and at not in spoilt]
        if lost := [self.bands[at].wavelength or 0 for at in wanted if at in spoilt]:
            sides = ([nm for nm in lost if nm < 1600], [nm for nm in lost if nm >= 1600])
            feedback.warn(
                tr(
                    "Water vapour in the air has spoilt {count} bands of {raster}, and the file "
                    "does not mark them. They were left out: {ranges} nm.",
                    count=len(lost),
                    raster=self.name,
                    ranges=listed(f"{min(side):.0f}–{max(side):.0f}" for side in sides if side),
                )
            )
        return ChosenBands(self.pixels(kept), self.sample[kept])

    def spoilt_by_vapour(self, among: Sequence[int]) -> set[int]:
        """A file that lists its bad bands is taken at its word."""
        own = [at for at in among if self.bands[at].wavelength]
        if not all(band.good for band in self.bands) or len({b.date for b in self.bands}) > 1:
            return set()
        wavelengths = np.array([self.bands[at].wavelength for at in own], float)
        return {
            at for at, bad in zip(own, water_vapour_bands(self.sample[own], wavelengths)) if bad
        }

    @property
    def summary(self) -> str:
        """How it is read, as a line for the log and for reports."""
        light = [band for band in self.bands if band.kind == LIGHT]
        centres = sorted({band.wavelength for band in light if band.wavelength})
        title = self.reading.product.title
        sentences = [
            tr("{raster} was read as this product: {title}.", raster=self.name, title=title),
            tr(
                "Its wavelengths run from {first:g} to {last:g} nm.",
                first=centres[0],
                last=centres[-1],
            )
            if centres
            else tr("Its wavelengths are not known."),
            *dict.fromkeys(unit.sentence for unit in self.reading.units),
        ]
        labels = band_labels(self.bands)
        if others := [label for label, band in zip(labels, self.bands) if band.kind != LIGHT]:
            sentences.append(
                tr("These bands are not reflectance: {others}.", others=listed(others))
            )
        if any(band.kind == CODES for band in self.bands):
            sentences.append(
                tr(
                    "Its cloud mask is applied only when a composite is built or lost forest is "
                    "looked for."
                )
            )
        if self.reading.border is not None:
            sentences.append(
                tr("Its border of {value:g} in all bands is nodata.", value=self.reading.border)
            )
        return " ".join(sentences)

    def regridded(self, part: Raster, positions: Sequence[int]) -> Regridded:
        """From a much finer file, a pixel of `grid` takes the mean, or else the largest code."""
        if same_crs(part.grid.crs, self.grid.crs):
            is_finer = part.grid.pixel_size * _MUCH_FINER < self.grid.pixel_size
        else:
            footprint = self.grid.footprint(part.grid)
            is_finer = bool(footprint and footprint.size * _MUCH_FINER**2 < part.grid.whole.size)
        are_codes = part.bands[positions[0]].kind == CODES
        method, coarsening = ("near", "max") if are_codes else (self.resampling, "average")
        method = coarsening if is_finer and not self.preview else method
        return Regridded(Pixels(part, tuple(positions)), self.grid, method, None, self.preview)

    def _read(self, window: Window, bands: Sequence[int], files: OpenFiles) -> np.ndarray | None:
        rows_of: dict[Raster, list[int]] = {}
        for row, at in enumerate(bands):
            rows_of.setdefault(self.places[at][0], []).append(row)
        values, filled = None, set()
        for part, rows in rows_of.items():
            source = self.regridded(part, [self.places[bands[row]][1] for row in rows])
            found = source.read(window, files)
            if found is not None and len(rows_of) == 1:
                return found
            if found is not None:
                values = (
                    np.empty((len(bands), *window.shape), np.float32) if values is None else values
                )
                values[rows] = found
                filled.update(rows)
        if values is not None:
            values[[row for row in range(len(bands)) if row not in filled]] = np.nan
        return values

    def _blank_black(
        self, values: np.ndarray, window: Window, bands: Sequence[int], files: OpenFiles
    ) -> None:
        light = self.of_kind(LIGHT)
        black = (values == 0).any(axis=0)
        for at in sorted(light, key=lambda at: at not in bands):
            if len(light) < 2 or not black.any():
                return
            own = values[bands.index(at)] if at in bands else self._read(window, [at], files)
            if own is not None:
                black &= ~(np.abs(own.reshape(black.shape)) > 0)
        values[black & (values == 0)] = np.nan


def open_image(
    path: PathLike,
    settings: ImageSettings | None = None,
    feedback: Feedback | None = None,
    execution: Execution = AUTOMATIC,
    *,
    roles: Mapping[int, str] | None = None,
    trained: Unit | None = None,
    with_unit: bool = True,
) -> Image:
    """Decide the sensor, bands, unit and nodata; log one line about it, and warn of each guess.

    `settings` outrank a saved correction. `roles` has the bands that the user names by their
    numbers from 1, each with its role or none. `trained` is the unit of a model's training image.
    A job that takes the values as they come, as a photo's, opens it without `with_unit`: light
    then has the scale that the file declares, unless the user has stated one.

    Raises InputError for a file that cannot be read, that is paletted, or that has no data.
    """
    feedback, roles = feedback or Feedback(), roles or {}
    raster = open_raster(path)
    _check_not_paletted(raster)
    settings = corrected(raster, settings or ImageSettings(), feedback)
    raster = as_stated(_with_true_alpha(raster, settings, roles, feedback), settings)
    if settings.band_order and len(settings.band_order) != len(raster.bands):
        raise InputError(
            tr(
                "BAND_ORDER names {given} bands, but {raster} has {count}. Name each band, and "
                "write a dash for one that is to be left out.",
                given=len(settings.band_order),
                raster=raster.name,
                count=len(raster.bands),
            )
        )
    raster = replace(raster, bands=tuple(named_bands(raster, settings.band_order)))
    sampler = _Sampler(raster, feedback, execution)
    clues = Clues(raster.name, raster.bands, hints_of(raster), lambda: sampler.stored)
    identity = identify(clues, settings)
    if with_unit and FORMAT_TAG not in raster.tags:
        identity = without_strangers(identity, sampler.stored, raster)
    raster = replace(raster, bands=identity.bands)
    names = " ".join([*raster.sources[:1], *(band.name for band in raster.bands[:9])])
    place = Place(os.path.dirname(raster.path), raster.file_name)
    reading = Reading(
        product=identity.product,
        settings=settings,
        declaration=find_declaration(identity.product, place, raster.tags, names),
        band_evidence=identity.evidence,
        order_is_assumed=identity.is_assumed,
        doubts=identity.doubts + repeated_bands(identity, raster.name),
    )
    image = Image(raster.name, (raster,), raster.grid, reading)
    if not (with_unit or settings.scale or settings.offset is not None):
        return replace(image, parts=(with_fills(raster),))
    (image,) = calibrated([replace(image, sample=sampler.stored)], roles, trained)
    image = with_its_border(image)
    feedback.info(image.summary)
    reading = image.reading
    guess = [guess_sentence(image.name, reading.units[0])] if reading.is_guess else []
    for doubt in filter(None, (*reading.doubts, *guess, reading.question)):
        feedback.warn(doubt)
    return image


def calibrated(
    images: Sequence[Image], roles: Mapping[int, str] | None = None, trained: Unit | None = None
) -> list[Image]:
    """With their units and nodata, decided once for them all. Their samples come as stored."""
    dates = [
        (number, positions, _evidence(image, positions, roles or {}, trained))
        for number, image in enumerate(images)
        for positions in _light_by_date(image)
    ]
    decisions = decide_units([evidence for _, _, evidence in dates])
    own: list[list[tuple[Sequence[int], Evidence, Decision]]] = [[] for _ in images]
    for (number, positions, evidence), decision in zip(dates, decisions):
        own[number].append((positions, evidence, decision))
    return [
        _with_units(image, decided, any((roles or {}).values()))
        for image, decided in zip(images, own)
    ]


def with_its_border(image: Image) -> Image:
    """A value that fills a corner in all bands is nodata, unless the image holds nothing else."""
    border = border_value(image.raster) if FORMAT_TAG not in image.raster.tags else None
    light = image.sample[list(image.of_kind(LIGHT))] if image.sample.size else image.sample
    if border is None or (light.size and not (light[1:] != light[:1]).any()):
        return image
    sample = image.sample
    if sample.size:
        first = image.bands[image.of_kind(LIGHT)[0]]
        sample = sample[:, ~np.isclose(light, border * first.scale + first.offset).all(axis=0)]
    parts = (with_border(image.raster, border), *image.parts[1:])
    return replace(image, parts=parts, sample=sample, reading=replace(image.reading, border=border))


@dataclass(frozen=True, eq=False)
class _Sampler:
    """Reads the sample when it is first asked for."""

    raster: Raster
    feedback: Feedback
    execution: Execution

    @cached_property
    def stored(self) -> np.ndarray:
        raster = self.raster
        good = [at for at, band in enumerate(raster.bands) if band.good]
        light = [at for at in good if may_be_light(raster.bands[at])]
        # An image of indices has no light, but its bands still serve. So does a composite's NDVI.
        sampled = good if not light or FORMAT_TAG in raster.tags else light
        kinds = (replace(b, kind=LIGHT if may_be_light(b) else OTHER) for b in raster.bands)
        pixels = Pixels(with_fills(replace(raster, bands=tuple(kinds)).unscaled()), tuple(sampled))
        values = sample_image(pixels, _SAMPLE, self.feedback, self.execution) if good else None
        if values is None or not values.size:
            raise InputError(
                tr(
                    "{raster} has no data in its usable bands. Check its nodata value.",
                    raster=raster.name,
                )
            )
        sample = np.full((len(raster.bands), values.shape[1]), np.nan, np.float32)
        sample[sampled] = values
        return sample


def _light_by_date(image: Image) -> list[list[int]]:
    settings = image.reading.settings
    if FORMAT_TAG in image.raster.tags and not settings.scale and settings.offset is None:
        return []
    by_date: dict[datetime.date | None, list[int]] = {}
    for at in image.of_kind(LIGHT):
        by_date.setdefault(image.bands[at].date, []).append(at)
    # One band a date says too little of itself.
    is_thin = len(by_date) > 1 and np.median([len(own) for own in by_date.values()]) == 1
    return [list(image.of_kind(LIGHT))] if is_thin else list(by_date.values())


def _evidence(
    image: Image, positions: Sequence[int], roles: Mapping[int, str], trained: Unit | None
) -> Evidence:
    raster, reading = image.places[positions[0]][0], image.reading
    date = image.bands[positions[0]].date
    on_date = [at for at, band in enumerate(image.bands) if band.date == date]
    told = {
        on_date[number - 1]: role
        for number, role in roles.items()
        if role and number <= len(on_date)
    }
    bands = [image.bands[at] for at in positions]
    if told:
        # The user's roles replace what was found, and no other band keeps one of them.
        bands = [
            replace(band, name="", role=told.get(at, ""), wavelength=None)
            if at in told or band.role in told.values() or reading.order_is_assumed
            else band
            for at, band in zip(positions, bands)
        ]
    grid = raster.grid
    return Evidence(
        name=image.name,
        product=reading.product,
        declaration=reading.declaration,
        settings=reading.settings,
        dtype=raster.dtype,
        bands=bands,
        sample=image.sample[list(positions)],
        date=image.date or date,
        texts=(raster.file_name, raster.description),
        is_close_up=bool(grid.crs) and grid.pixel_size * metres_per_unit(grid) < 1,
        trained=trained,
        product_is_assumed=reading.product_is_assumed,
    )


def _with_units(
    image: Image, decided: Sequence[tuple[Sequence[int], Evidence, Decision]], has_roles: bool
) -> Image:
    bands, reading = list(image.bands), image.reading
    is_ours = FORMAT_TAG in image.raster.tags
    bands = [replace(b, unit=REFLECTANCE) if b.kind == LIGHT and is_ours else b for b in bands]
    doubts, questions = list(reading.doubts), []
    for positions, evidence, decision in decided:
        for row, at in enumerate(positions):
            scale, offset = decision.unit.of_band(row)
            bands[at] = replace(bands[at], scale=scale, offset=offset, unit=decision.unit.light)
        doubts += decision.doubts
        questions.append(decision.question)
        if colour := evidence.land(decision.unit).too_bright_colour():
            is_stated = has_roles or reading.settings.wavelengths or reading.settings.band_order
            (doubts if is_stated else questions).append(_wrong_order(image.name, colour))
    source = tr("the file's metadata")
    first = next((band for band in bands if band.good), bands[0])
    as_declared = Unit(first.scale, first.offset, scale_source=source, offset_source=source)
    reading = replace(
        reading,
        units=tuple(decision.unit for _, _, decision in decided) or (as_declared,),
        is_guess=any(decision.is_guess for _, _, decision in decided),
        doubts=tuple(dict.fromkeys(doubts)),
        question=next(filter(None, questions), ""),
    )
    factors = np.array([(band.scale, band.offset) for band in bands], np.float32)
    image = image.with_bands(bands)
    image = replace(image, parts=tuple(map(with_fills, image.parts)), reading=reading)
    # Some fills show only once the unit is known.
    sample = without_nodata(image.sample, image.bands)
    return replace(image, sample=sample * factors[:, :1] + factors[:, 1:])


def _wrong_order(name: str, colour: str) -> str:
    colours = {"red": tr("red"), "green": tr("green"), "blue": tr("blue")}
    return tr(
        "The plants in {name} are far brighter in the band that was taken as {colour} than in the "
        "near infrared. So the names or the order of its bands are wrong. Give WAVELENGTHS, or "
        "name the bands once in BAND_ORDER of Describe image.",
        name=name,
        colour=colours[colour],
    )


def _check_not_paletted(raster: Raster) -> None:
    if raster.paletted:
        raise InputError(
            tr(
                "{raster} is a paletted image, whose values are colour numbers. Convert it with "
                "PCT to RGB, or choose the multiband image.",
                raster=raster.name,
            )
        )


def _with_true_alpha(
    raster: Raster, settings: ImageSettings, roles: Mapping[int, str], feedback: Feedback
) -> Raster:
    """GDAL tags the fourth band of any new 8-bit GeoTIFF as alpha, though it may be infrared."""
    if raster.alpha is None:
        return raster
    whole = open_raster(raster.layer, alpha_is_data=True)
    counts = len(re.findall(r"[^\s,;{}]+", settings.wavelengths)), len(settings.band_order)
    if len(whole.bands) not in (*counts, *roles):
        values = glance(Pixels(as_codes(whole.unscaled()), (raster.alpha - 1,)))
        shown = values[values > 0]
        # A true alpha band is opaque nearly wherever it shows anything.
        if not len(shown) or np.isin(shown, (1, 255, 32767, 65535)).mean() > 0.5:
            return raster
        feedback.warn(
            tr(
                "Band {alpha} of {raster} is tagged as alpha (transparency), but its values are "
                "those of an image, so it was read as data.",
                alpha=raster.alpha,
                raster=raster.name,
            )
        )
    if [band.name for band in whole.bands] == [*_COLOURS, ""]:
        infrared = replace(whole.bands[3], name="nir", name_is_tag=True)
        return replace(whole, bands=(*whole.bands[:3], infrared))
    return whole
