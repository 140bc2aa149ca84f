"""The scale and offset that turn stored numbers into reflectance. All evidence is weighed here.

The units that an image may have are listed by the weight of what speaks for them: the user's
word, metadata, the product's name, a model's training image, and last what is common. The first
one under which the values look like land is taken. A date that its own values do not settle
follows the dates that they do.
"""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..raster.bands import COUNTS, RADIANCE, REFLECTANCE, Band
from ..translation import tr
from ..units import likely_divisor, typical_high, unit_name
from . import products
from .declarations import Declaration
from .land import (
    GROSS,
    LEAST_BANDS_OF_A_CUBE,
    SLIGHT,
    STRONG,
    Fault,
    Land,
    shows_the_air,
    telling_bands,
    without_fills,
)
from .products import (
    CAMERA_SCALE,
    FULL_RANGE_SCALE,
    LANDSAT_OFFSET,
    LANDSAT_SCALE,
    LEVEL_1_OFFSET,
    LEVEL_1_SCALE,
    TEN_THOUSANDTH,
    Product,
)
from .sensors import MSI, OLI
from .settings import SENTINEL2_OFFSET, ImageSettings

# What speaks for a unit. Values overrule a DECLARED one, and only contradict a CERTAIN one.
RARE, COMMON, DECLARED, CERTAIN = range(4)

# In reflectance. All are judgements, tried on the public data sets.
_LARGEST_FRACTION, _LARGEST_PERCENTAGE = 2.0, 105
_BRIGHTEST_LEAVES, _BRIGHTEST_CANOPY = 0.9, 0.7
# An offset that nothing declares must leave something this dark, as shaded leaves or water are.
_DARK = 0.075
# So far apart in time, two scenes may come from different processings.
_SAME_PROCESSING_DAYS = 180
# A judgement. In a real series of 102 dates, 4 had haze that looks like an offset.
_RARE_SHARE_OF_DATES = 0.15
_THOUSANDTH = 0.001
_LANDSAT_OFFSETS = {LANDSAT_SCALE: LANDSAT_OFFSET, LEVEL_1_SCALE: LEVEL_1_OFFSET}
_SAYS_RADIANCE = re.compile(r"(?i)radianc|(?<![a-z])(rdn|rad)(?![a-z])|W\s*[/.*( ].*sr|sr\^?-1")
_SAYS_REFLECTANCE = re.compile(r"(?i)refl|(?<![a-z])(rfl|corr|sr|boa)(?![a-z])")


@dataclass(frozen=True)
class Unit:
    """The value is stored x `scale` + `offset`, unless `by_band` has a pair for each band.

    The sources are a few words for the log. `light` is what the values then are. Leaves are
    `hazy` in a product from above the air, and not in one from below it.
    """

    scale: float
    offset: float = 0.0
    weight: int = COMMON
    scale_source: str = ""
    offset_source: str = ""
    by_band: tuple[tuple[float, float], ...] = ()
    light: str = REFLECTANCE
    hazy: bool | None = None

    def is_like(self, other: Unit) -> bool:
        return self.has_scale(other.scale) and math.isclose(self.offset, other.offset, abs_tol=1e-3)

    def has_scale(self, scale: float) -> bool:
        return math.isclose(self.scale, scale, rel_tol=0.01)

    def of_band(self, position: int) -> tuple[float, float]:
        return self.by_band[position] if self.by_band else (self.scale, self.offset)

    @property
    def scale_text(self) -> str:
        return np.format_float_positional(self.scale, 6, fractional=False, trim="-")

    @property
    def sentence(self) -> str:
        return tr(
            "The scale is {scale} ({scale_source}), and the offset is {offset:g} "
            "({offset_source}).",
            scale=self.scale_text,
            scale_source=self.scale_source,
            offset=self.offset,
            offset_source=self.offset_source,
        )

    @property
    def title(self) -> str:
        if self.has_scale(LANDSAT_SCALE):
            return tr("Landsat Level 2")
        if self.has_scale(LEVEL_1_SCALE):
            return tr("Landsat Level 1")
        plain = unit_name(float(f"{1 / self.scale:.5g}"))
        if self.hazy is not None:
            return tr("Landsat values that still hold their offset")
        if math.isclose(self.offset, SENTINEL2_OFFSET):
            return tr("{unit} with Sentinel-2's offset of 1000", unit=plain)
        if self.offset:
            return tr("{unit} with an offset of {offset:g}", unit=plain, offset=self.offset)
        return plain


@dataclass(frozen=True, eq=False)
class Evidence:
    """All that is known of the light of one date. `sample` is (bands, pixels), as stored.

    A band that was not sampled is NaN. `texts` are the file's name and its own description.
    `is_close_up` is for pixels under a metre. `trained` is the unit of a model's training image.
    """

    name: str
    product: Product
    declaration: Declaration
    settings: ImageSettings
    dtype: np.dtype
    bands: Sequence[Band]
    sample: np.ndarray
    date: datetime.date | None = None
    texts: Sequence[str] = ()
    is_close_up: bool = False
    trained: Unit | None = None
    product_is_assumed: bool = False

    @cached_property
    def _telling(self) -> tuple[list[int], Mapping[str, int], np.ndarray]:
        """The positions of the telling bands, their roles, and their stored values."""
        missing = np.isnan(self.sample).mean(axis=1) if self.sample.size else np.ones(0)
        sampled = [
            at
            for at, share in enumerate(missing)
            if share < 1 and share <= missing.min() + 0.5 and np.nanmax(np.abs(self.sample[at]))
        ]
        if not sampled:
            return [], {}, np.zeros((0, 0))
        chosen, rows = telling_bands([self.bands[at] for at in sampled])
        positions = [sampled[at] for at in chosen]
        return positions, rows, without_fills(self.sample[positions]).astype(float)

    @cached_property
    def level(self) -> float:
        return typical_high(self._telling[2])

    @property
    def is_camera(self) -> bool:
        if self.product.scale is not None:
            return self.product.is_camera
        return self.is_close_up or [band.role for band in self.bands].count("rededge") == 1

    @property
    def is_photo(self) -> bool:
        return sorted(band.role for band in self.bands) == ["blue", "green", "red"]

    @property
    def is_cube(self) -> bool:
        return len(self.bands) >= LEAST_BANDS_OF_A_CUBE and all(b.wavelength for b in self.bands)

    def land(self, unit: Unit) -> Land:
        positions, rows, stored = self._telling
        factors = np.array([unit.of_band(at) for at in positions]).reshape(-1, 2)
        return Land(stored * factors[:, :1] + factors[:, 1:], dict(rows))


@dataclass(frozen=True)
class Decision:
    """`doubts` are warnings. A `question` stops a job that needs true reflectance."""

    unit: Unit
    doubts: tuple[str, ...] = ()
    question: str = ""
    is_guess: bool = False


@dataclass(frozen=True, eq=False)
class _UnitTrial:
    """The units that a date may have, the likeliest first, and what speaks against each."""

    evidence: Evidence
    units: Sequence[Unit]
    _faults: dict[int, Fault | None] = field(default_factory=dict)

    def fault(self, at: int) -> Fault | None:
        if at not in self._faults:
            self._faults[at] = _fault(self.evidence, self.units[at])
        return self._faults[at]

    def weight(self, at: int) -> int:
        return fault.weight if (fault := self.fault(at)) else 0

    @cached_property
    def chosen(self) -> int:
        first, every = self.units[0], range(len(self.units))
        if first.weight == CERTAIN or not self.weight(0):
            return 0
        if self.weight(0) == GROSS:
            return min(every, key=self.weight)
        # Shadow or haze may explain a lesser fault, so only a reading with none replaces it.
        least = COMMON if first.weight == DECLARED else RARE
        fitting = (at for at in every if self.units[at].weight >= least and not self.weight(at))
        return next(fitting, 0)

    @cached_property
    def rival(self) -> Unit | None:
        """Another unit that is as common, and under which the values look like land too."""
        own = self.unit
        others = (
            unit
            for at, unit in enumerate(self.units)
            if own.weight <= min(unit.weight, COMMON) and not unit.is_like(own)
            if not self.weight(at)
        )
        return next(others, None)

    @property
    def unit(self) -> Unit:
        return self.units[self.chosen]

    @property
    def kind(self) -> tuple[object, ...]:
        """Dates of one kind are likely to have one unit."""
        return self.evidence.product.key, self.evidence.dtype, self.evidence.declaration.offset

    @property
    def is_settled(self) -> bool:
        return bool(self.evidence.level) and not self.weight(self.chosen) and not self.rival


def decide_units(dates: Sequence[Evidence]) -> list[Decision]:
    """Once for a series, or for the dates of one stack."""
    trials = [_UnitTrial(evidence, _units(evidence)) for evidence in dates]
    settled = [trial for trial in trials if trial.is_settled]
    settled = [trial for trial in settled if not _is_lone(trial, settled)]
    return [_finished(trial.evidence, _decision(trial, settled)) for trial in trials]


def in_reflectance(offset: float, scale: float) -> float:
    """Files and users give an offset either as reflectance (-0.1) or in stored numbers (-1000)."""
    if abs(offset) < _LARGEST_FRACTION:
        return offset
    return offset * (scale if scale < 1 else TEN_THOUSANDTH)


def _units(evidence: Evidence) -> list[Unit]:
    """Each unit that the image may have, the likeliest first."""
    if evidence.settings.scale:
        return _with_offsets(evidence, _stated_scale(evidence, evidence.settings.scale))
    units = [unit for scale in _declared(evidence) for unit in _with_offsets(evidence, scale)]
    common = list(_common(evidence))
    if (trained := evidence.trained) and evidence.dtype.itemsize > 1:
        source = trained.scale_source or tr("the model's training image")
        same = next((unit for unit in common if unit.is_like(trained)), None)
        sourced = replace(same or trained, scale_source=source, offset_source=source)
        # It settles what the values leave open, but values in another unit keep their own.
        if same and same.weight == COMMON:
            common.insert(0, replace(sourced, weight=DECLARED))
        else:
            common.insert(0 if same else len(common), replace(sourced, weight=RARE))
    return [*units, *common]


def _stated_scale(evidence: Evidence, scale: float) -> Unit:
    is_divisor = scale > 1 and evidence.level * scale > _LARGEST_FRACTION >= evidence.level / scale
    return Unit(1 / scale if is_divisor else scale, scale_source=tr("set by SCALE"))


def _declared(evidence: Evidence) -> Iterator[Unit]:
    """The scales that the file, its metadata and its product's definition give."""
    own, declared, product = evidence.bands, evidence.declaration, evidence.product
    if any(band.scale != 1 for band in own):
        scale = max(band.scale for band in own)
        # Some files declare the factor that gives percentages, or reflectance x 10000.
        divisor = likely_divisor(np.array([evidence.level * scale]))
        if divisor == 1 or (divisor and scale <= 1):
            pairs = tuple((band.scale / divisor, band.offset / divisor) for band in own)
            yield Unit(scale / divisor, scale_source=tr("the file's metadata"), by_band=pairs)
    # A product's scale is for its whole numbers, and no longer holds for fractions.
    is_converted = evidence.dtype.kind == "f" and evidence.level <= _LARGEST_PERCENTAGE
    if evidence.dtype.itemsize == 1 and not declared.scales:
        return
    if declared.scale and not is_converted:
        pairs = tuple((declared.scales.get(band.role, declared.scale), 0.0) for band in own)
        yield Unit(declared.scale, scale_source=declared.source, by_band=pairs)
    # Band names tell the sensor, but not what an export did to the values.
    is_defined = product.scale and not (product.is_camera or product.is_landsat or is_converted)
    if is_defined and (product is not products.SENTINEL_2 or declared.offset is not None):
        yield Unit(product.scale or 1, scale_source=tr("the product's definition"))


def _with_offsets(evidence: Evidence, scaled: Unit) -> list[Unit]:
    """A declared scale with the offset that is declared or goes with it; and then with others."""
    declared, bands = evidence.declaration, evidence.bands
    pairs = scaled.by_band or tuple((scaled.scale, band.offset) for band in bands)
    landsat = next((o for scale, o in _LANDSAT_OFFSETS.items() if scaled.has_scale(scale)), 0.0)
    # Counts that were turned into reflectance elsewhere have lost Landsat's offset with it.
    applies = declared.offset is not None and (
        evidence.product.sensor is MSI or scaled.scale_source == declared.source
    )
    weight, source = DECLARED, declared.source
    if any(offset for _, offset in pairs) and not (applies and declared.is_beside):
        offsets = [in_reflectance(offset, scale) for scale, offset in pairs]
        source = tr("the file's offset")
    elif applies:
        offsets = [declared.offsets.get(band.role, declared.offset or 0.0) for band in bands]
        is_its_own = evidence.level > _LARGEST_PERCENTAGE or not declared.scale
        weight = (
            CERTAIN if declared.authoritative and declared.is_beside and is_its_own else DECLARED
        )
    else:
        offsets, source = [landsat] * len(bands), "Landsat" if landsat else tr("no metadata")
        weight = COMMON if evidence.product.offset_varies and not landsat else DECLARED
    first = replace(
        scaled,
        offset=min(offsets),
        weight=weight,
        offset_source=source,
        by_band=tuple((scale, offset) for (scale, _), offset in zip(pairs, offsets)),
    )
    if scaled.has_scale(LEVEL_1_SCALE) and not declared.scales and not evidence.settings.scale:
        first = replace(first, light=COUNTS)
    may_vary = evidence.product.sensor is MSI or _may_be_any_satellite(evidence)
    may_vary &= evidence.dtype.itemsize > 1
    # Landsat's scale never comes without its offset.
    is_fixed = landsat or (applies and evidence.product.is_landsat)
    others = [0.0] * (not is_fixed) if first.offset else [SENTINEL2_OFFSET] * may_vary
    return [first, *(_shifted(first, offset, tr("dark pixels")) for offset in others)]


def _shifted(unit: Unit, offset: float, source: str, weight: int = COMMON) -> Unit:
    pairs = tuple((scale, offset) for scale, _ in unit.by_band)
    return replace(unit, offset=offset, offset_source=source, by_band=pairs, weight=weight)


def _may_be_any_satellite(evidence: Evidence) -> bool:
    is_foreign = evidence.is_camera or evidence.is_cube or evidence.is_photo
    return (evidence.product.scale is None or evidence.product_is_assumed) and not is_foreign


def _common(evidence: Evidence) -> Iterator[Unit]:
    """The units that such an image has when nothing declares one, the commonest first."""
    product, level, is_any = evidence.product, evidence.level, _may_be_any_satellite(evidence)

    if evidence.dtype.itemsize == 1 and level > _LARGEST_FRACTION:
        yield Unit(1 / 255, 0, CERTAIN, tr("an 8-bit image"), tr("no metadata"), light=COUNTS)
        return
    # Whole percentages are too coarse for anyone to store; those are dark pixels x 10000.
    is_small = level <= (_LARGEST_PERCENTAGE if evidence.dtype.kind == "f" else _LARGEST_FRACTION)
    plain = 1.0 if level <= _LARGEST_FRACTION else 0.01 if is_small else TEN_THOUSANDTH
    may_be_landsat = product.is_landsat or is_any
    times = TEN_THOUSANDTH if is_small else 1.0
    is_landsat_first = plain == 0.01 or (product.is_landsat and not is_small)
    if may_be_landsat and is_landsat_first:
        yield from _of_landsat(evidence, times)
    if evidence.declaration.offset is not None and product.sensor is MSI:
        yield from _with_offsets(evidence, _guess(plain))
    else:
        yield _guess(plain)
        if product.sensor is MSI or is_any:
            yield _guess(plain, SENTINEL2_OFFSET)
    if may_be_landsat and plain == 1:
        yield _guess(1.0, LANDSAT_OFFSET, hazy=False)
    if may_be_landsat and not is_landsat_first:
        yield from _of_landsat(evidence, times)
    if product.sensor is MSI:
        # The offset was taken from values that had lost it already.
        yield _guess(plain, -SENTINEL2_OFFSET, weight=RARE)
    if not is_small:
        yield from _of_other_makers(evidence)
    if not (is_small or may_be_landsat or evidence.is_cube):
        yield _guess(LANDSAT_SCALE, LANDSAT_OFFSET, weight=RARE, hazy=False)


def _guess(
    scale: float,
    offset: float = 0.0,
    weight: int = COMMON,
    light: str = REFLECTANCE,
    hazy: bool | None = None,
) -> Unit:
    source = tr("the values") if scale == 1 else tr("a guess from the values")
    dark = tr("dark pixels") if offset else tr("no metadata")
    return Unit(scale, offset, weight, source, dark, light=light, hazy=hazy)


def _of_landsat(evidence: Evidence, times: float) -> Iterator[Unit]:
    """Its stored numbers, after the user has multiplied them by `times`."""
    yield _guess(LANDSAT_SCALE / times, LANDSAT_OFFSET, hazy=False)
    may_be_level_1 = _may_be_any_satellite(evidence) or evidence.product.sensor is OLI
    if may_be_level_1 and evidence.declaration.scale != LANDSAT_SCALE:
        yield _guess(LEVEL_1_SCALE / times, LEVEL_1_OFFSET, hazy=True, light=COUNTS)


def _of_other_makers(evidence: Evidence) -> Iterator[Unit]:
    camera = _guess(CAMERA_SCALE, weight=COMMON if evidence.is_camera else RARE)
    light = COUNTS if evidence.is_photo else REFLECTANCE
    full_range = _guess(FULL_RANGE_SCALE, weight=RARE, light=light)
    if evidence.is_photo:
        yield full_range
    elif evidence.product.scale is None or evidence.product.is_camera:
        yield from (camera, full_range)
    else:
        # Copernicus Browser and EO Browser export satellite scenes so.
        yield from (full_range, camera)
    yield _guess(_THOUSANDTH, weight=RARE)


def _fault(evidence: Evidence, unit: Unit) -> Fault | None:
    """What the values, or the lack of any sign in them, say against a unit."""
    land = evidence.land(unit)
    if not land.values.size:
        return None
    is_free = evidence.is_camera and unit.weight <= COMMON
    fault = land.fault(_BRIGHTEST_CANOPY if is_free else _BRIGHTEST_LEAVES)
    if evidence.is_cube and fault and fault.weight == SLIGHT:
        # No cube hides an offset, and dry grass has the contrast of leaves without their shade.
        return None
    if unit.weight >= DECLARED or (fault and fault.weight > SLIGHT):
        return fault
    is_own = evidence.product.sensor is MSI or (evidence.product.is_landsat and unit.scale < 1e-4)
    needs_dark = unit.offset < 0 and (land.has_leaves or not is_own)
    if (needs_dark and land.floor > _DARK) or (unit.weight == RARE and not land.has_leaves):
        return Fault(STRONG, "")
    if None not in (unit.hazy, land.is_hazy) and unit.hazy != land.is_hazy:
        return Fault(SLIGHT, "")
    if land.peak > _BRIGHTEST_CANOPY:
        return Fault(SLIGHT, tr("The ground is then far too bright."))
    return fault


def _decision(trial: _UnitTrial, settled: Sequence[_UnitTrial]) -> Decision:
    evidence, at = trial.evidence, trial.chosen
    if trial not in settled and trial.unit.weight <= COMMON:
        followed, is_sure = _by_other_dates(trial, settled)
        if followed is not None and is_sure and (trial.unit.weight == RARE or not trial.is_settled):
            source = tr("the other dates")
            return Decision(replace(trial.units[followed], offset_source=source), is_guess=True)
        at = at if followed is None else followed
    unit, first, fault = trial.units[at], trial.units[0], trial.fault(at)
    name, doubts = evidence.name, []
    # It is haze, if the other dates are sound in the same unit.
    if fault and fault.weight == SLIGHT and any(other.unit.is_like(unit) for other in settled):
        fault = None
    if at and first.weight == DECLARED and not evidence.trained:
        doubts.append(
            tr(
                "{name} should hold {declared} ({source}). {fault} So it was read as {taken}. "
                "If that is wrong, {remedy}.",
                name=name,
                declared=first.title,
                source=first.offset_source if first.has_scale(unit.scale) else first.scale_source,
                fault=_text(trial.fault(0)),
                taken=unit.title,
                remedy=_remedy(unit, first),
            )
        )
    elif other := _other_reading(trial, at):
        doubts.append(
            tr(
                "{name} does not declare its unit. It was read as {taken}. If it is {other}, "
                "{remedy}.",
                name=name,
                taken=unit.title,
                other=other.title,
                remedy=_remedy(unit, other),
            )
        )
    if not fault or not fault.text or evidence.settings.offset is not None:
        return Decision(unit, tuple(doubts), is_guess=not doubts and unit.weight <= COMMON)
    problem = tr(
        "{name} was read as {taken}. {fault} If it is not haze or shadow, this reading is wrong: "
        "set OFFSET or SCALE, or check the image with Describe image.",
        name=name,
        taken=unit.title,
        fault=fault.text,
    )
    # A rare unit is taken only on the word of the values.
    is_bearable = fault.weight < GROSS and unit.weight > RARE
    if is_bearable or unit.weight == CERTAIN or evidence.settings.scale:
        return Decision(unit, (*doubts, problem))
    question = tr(
        "The values of {name} do not look like the reflectance of land in any usual unit. Read as "
        "{taken}: {fault} Give SCALE and OFFSET, here or once in Describe image.",
        name=name,
        taken=unit.title,
        fault=fault.text,
    )
    return Decision(replace(unit, light=COUNTS), question=question)


def _is_lone(trial: _UnitTrial, settled: Sequence[_UnitTrial]) -> bool:
    """Haze lifts a date just as an offset does. But a processing changes once, and for long.

    A low sun darkens a date just as a rare scale does, and no processing changes to one.
    """
    date, is_odd = trial.evidence.date, trial.unit.weight == RARE
    if date is None or trial.unit.weight > COMMON or not (is_odd or trial.weight(0) == SLIGHT):
        return False
    peers = [other for other in settled if other.kind == trial.kind]
    unlike = [other.evidence.date or date for other in peers if not other.unit.is_like(trial.unit)]
    is_rare = len(unlike) >= (1 - _RARE_SHARE_OF_DATES) * len(peers)
    return is_rare and (is_odd or max(unlike) > date)


def _by_other_dates(trial: _UnitTrial, settled: Sequence[_UnitTrial]) -> tuple[int | None, bool]:
    """Its unit that the nearest settled date of its kind has, and whether that leaves no doubt."""
    own = trial.evidence

    def days(other: _UnitTrial) -> int:
        return abs((other.evidence.date - own.date).days) if own.date and other.evidence.date else 0

    peers = [other for other in settled if other.kind == trial.kind]
    if not peers:
        return None, False
    nearest = min(peers, key=days)
    # Cloud has no dark pixel in any unit, so only a reading that is plainly wrong is ruled out.
    bearable = STRONG if trial.unit.weight == RARE else SLIGHT
    fitting = (
        at
        for at, each in enumerate(trial.units)
        if each.is_like(nearest.unit)
        and not ((f := trial.fault(at)) and f.weight > bearable and f.text)
    )
    all_agree = all(other.unit.is_like(nearest.unit) for other in peers)
    return next(fitting, None), all_agree and days(nearest) <= _SAME_PROCESSING_DAYS


def _other_reading(trial: _UnitTrial, at: int) -> Unit | None:
    """The unit that the user should think of beside the one that was taken."""
    if trial.units[at].weight > COMMON:
        return None
    if at != trial.chosen:
        return trial.unit
    passed_over = (
        unit
        for before, unit in enumerate(trial.units[:at])
        if trial.weight(before) < GROSS and unit.weight == COMMON and _text(trial.fault(before))
    )
    return trial.rival or next(passed_over, None)


def _text(fault: Fault | None) -> str:
    return fault.text if fault else ""


def _remedy(taken: Unit, other: Unit) -> str:
    offset = {0.0: "none", SENTINEL2_OFFSET: "remove"}.get(other.offset, f"{other.offset:g}")
    if taken.has_scale(other.scale):
        return tr("set OFFSET to {offset}", offset=offset)
    if not other.offset:
        return tr("set SCALE to {scale}", scale=other.scale_text)
    return tr("set SCALE to {scale} and OFFSET to {offset}", scale=other.scale_text, offset=offset)


def _finished(evidence: Evidence, decision: Decision) -> Decision:
    """With the user's offset, and with what shows that the light is no reflectance."""
    settings, unit, name = evidence.settings, decision.unit, evidence.name
    doubts = list(decision.doubts)
    if settings.offset is not None:
        offset = in_reflectance(settings.offset, unit.scale)
        unit = _shifted(unit, offset, tr("set by OFFSET"), CERTAIN)
        doubts = [doubt for doubt in doubts if "SCALE" in doubt]
        decision = replace(decision, is_guess=decision.is_guess or decision.unit.weight <= COMMON)
    doubts += _about_settings(evidence, unit)
    is_guess = decision.is_guess and unit.scale_source == tr("a guess from the values")
    if doubt := _radiance(evidence):
        is_stated = doubt[1]
        return Decision(replace(unit, light=RADIANCE if is_stated else unit.light), (doubt[0],))
    if unit.light == COUNTS and unit.offset == LEVEL_1_OFFSET:
        doubts.append(
            tr(
                "{name} holds Landsat Level 1, with no MTL.txt file beside it. Neither the air nor "
                "the height of the sun is corrected, so its values are only rough. Use the Level 2 "
                "product if you can.",
                name=name,
            )
        )
    return Decision(unit, tuple(doubts), decision.question, is_guess and not doubts)


def _about_settings(evidence: Evidence, unit: Unit) -> Iterator[str]:
    settings, name = evidence.settings, evidence.name
    if settings.scale and not unit.has_scale(settings.scale):
        yield tr(
            "SCALE is {scale:g}, which would make the reflectance of {name} far too large. The "
            "values were divided by {scale:g} instead.",
            scale=settings.scale,
            name=name,
        )
    if settings.offset is not None and (fault := _fault(evidence, unit)):
        yield tr(
            "With your settings, {name} is read as {taken}. {fault} Check SCALE and OFFSET. The "
            "offset is added to the values, so one that is to be removed needs a minus sign.",
            name=name,
            taken=unit.title,
            fault=fault.text,
        )


def _radiance(evidence: Evidence) -> tuple[str, bool] | None:
    """A warning if the light is radiance, and whether the file says so itself."""
    if evidence.settings.scale:
        return None
    in_values = None
    if evidence.is_cube and (sampled := without_fills(evidence.sample)).size:
        wavelengths = np.array([band.wavelength for band in evidence.bands], float)
        in_values = shows_the_air(sampled.mean(axis=1), wavelengths)
    in_units = any(_SAYS_RADIANCE.search(band.unit) for band in evidence.bands)
    says_reflectance = any(map(_SAYS_REFLECTANCE.search, evidence.texts))
    in_texts = any(map(_SAYS_RADIANCE.search, evidence.texts)) and (
        in_values or (not says_reflectance and evidence.level > _LARGEST_FRACTION)
    )
    by_product = evidence.product.is_radiance and evidence.level > _LARGEST_FRACTION
    if in_units or in_texts or by_product:
        return tr(
            "{name} holds radiance, not reflectance, so indices and spectra from it are only "
            "rough. Use the surface reflectance product. If it is reflectance after all, give its "
            "SCALE.",
            name=evidence.name,
        ), True
    if in_values:
        return tr(
            "The spectra of {name} show deep absorptions of the air, so it is probably radiance "
            "and not reflectance. Indices from it are only rough, and it does not match a library "
            "of reflectance. Use the surface reflectance product.",
            name=evidence.name,
        ), False
    return None


def guess_sentence(name: str, unit: Unit) -> str:
    return tr(
        "{name} does not declare its unit. Its values look like {unit}. If that is wrong, give "
        "PRODUCT or SCALE.",
        name=name,
        unit=unit.title,
    )
