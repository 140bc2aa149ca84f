"""The factor that turns an image's stored values into reflectance."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..raster.bands import Band
from ..translation import tr
from ..units import likely_divisor, typical_high, unit_name
from .declarations import Declaration
from .products import (
    CAMERA_SCALE,
    FULL_RANGE_SCALE,
    LANDSAT_OFFSET,
    LANDSAT_SCALE,
    SENTINEL_2,
    TEN_THOUSANDTH,
    Product,
)
from .settings import ImageSettings

# All in reflectance.
_LARGEST = 2.0
_LARGEST_PERCENTAGE = 105
_BRIGHTEST_CLOUD = 1.6
_BRIGHTEST_LEAVES = 0.9
_BRIGHTEST_CANOPY = 0.7
_DARKEST_LEAVES = 0.06
_MOST_NEGATIVE = -0.08
# Landsat stores a reflectance of 0 as 7273, so its darkest band lies a little above that.
_LANDSAT_DARK_BAND = (7000, 10000)
_FEW_BANDS = (4, 16)
_CENTIKELVIN = (26000, 34000)
_COLOURS = {"red", "green", "blue"}


@dataclass(frozen=True, eq=False)
class Evidence:
    """`values` holds each band's sample of stored values, without nodata; it may be empty.

    `names` are the bands' names in the sensor's table. `is_close_up` is for pixels under a metre.
    """

    name: str
    product: Product
    declaration: Declaration
    dtype: np.dtype
    bands: Sequence[Band]
    names: Sequence[str]
    values: Sequence[np.ndarray]
    is_close_up: bool = False
    # One image that a user made, and not a scene among others.
    is_export: bool = False
    is_level_1: bool = False

    @cached_property
    def level(self) -> float:
        return typical_high(np.concatenate(self.values))

    @cached_property
    def medians(self) -> list[float]:
        return [float(np.median(values)) for values in self.values if len(values)] or [0.0]

    @property
    def holds_counts(self) -> bool:
        is_raw_landsat = self.product.scale == LANDSAT_SCALE and self.is_level_1
        return self.level > _LARGEST and (self.product.is_radiance or is_raw_landsat)

    @property
    def is_leafy(self) -> bool:
        """Vegetation is far brighter in some bands than in others; cloud and snow are not."""
        return max(self.medians) > 2 * min(self.medians)


@dataclass(frozen=True)
class Scaling:
    """A scale for each band, and the offsets that go with it unless metadata gives others.

    `source` is a few words for the log, and `doubt` a warning.
    """

    scales: tuple[float, ...]
    offsets: tuple[float, ...]
    source: str
    doubt: str = ""
    is_reflectance: bool = True


def decide_scales(evidence: Evidence, settings: ImageSettings) -> Scaling:
    if settings.scale:
        return _from_user(evidence, settings.scale)
    return _from_file(evidence) or _from_product(evidence) or _from_values(evidence)


def foreign_rows(sample: np.ndarray) -> list[int]:
    """The rows of (bands, pixels) whose values are of another kind than those of the others."""
    rows = [values[~np.isnan(values)] for values in sample]
    if not _FEW_BANDS[0] <= len(rows) <= _FEW_BANDS[1] or not all(map(len, rows)):
        return []
    low, high = np.array([np.percentile(values, (10, 90)) for values in rows]).T
    large = np.flatnonzero(high > _LARGEST).tolist()
    if 0 < 3 * len(large) <= len(rows) and high[large].min() > 2 * _LARGEST:
        return large
    # Thermal cameras store hundredths of a kelvin, in their last band.
    is_kelvin = _CENTIKELVIN[0] < low[-1] <= high[-1] < _CENTIKELVIN[1]
    return (
        [len(rows) - 1] if is_kelvin and len(rows) > 5 and high[-1] > 1.3 * high[:-1].max() else []
    )


def in_reflectance(offset: float, scale: float) -> float:
    """Files and users give an offset either as reflectance (-0.1) or in stored numbers (-1000)."""
    if abs(offset) < _LARGEST:
        return offset
    return offset * (scale if scale < 1 else TEN_THOUSANDTH)


def _uniform(evidence: Evidence, scale: float, source: str, doubt: str = "") -> Scaling:
    scales = (scale,) * len(evidence.bands)
    return Scaling(scales, _offsets(evidence, scales), source, doubt)


def _offsets(evidence: Evidence, scales: Sequence[float]) -> tuple[float, ...]:
    """The file's own, or else Landsat's, which belongs to its scale."""
    return tuple(
        in_reflectance(band.offset, scale)
        or (LANDSAT_OFFSET if math.isclose(scale, LANDSAT_SCALE, rel_tol=0.01) else 0.0)
        for band, scale in zip(evidence.bands, scales)
    )


def _from_user(evidence: Evidence, scale: float) -> Scaling:
    level, doubt = evidence.level, ""
    if scale > 1 and level * scale > _LARGEST >= level / scale:
        doubt = tr(
            "SCALE is {scale:g}, which would make the reflectance of {name} far too large. The "
            "values were divided by {scale:g} instead.",
            scale=scale,
            name=evidence.name,
        )
        scale = 1 / scale
    elif level * scale > _LARGEST:
        doubt = tr(
            "With a SCALE of {scale:g}, the reflectance of {name} reaches {level:.3g}, but it "
            "should lie between 0 and 1. Check SCALE.",
            scale=scale,
            name=evidence.name,
            level=level * scale,
        )
    return _uniform(evidence, scale, tr("set by SCALE"), doubt)


def _from_file(evidence: Evidence) -> Scaling | None:
    scales = tuple(band.scale for band in evidence.bands)
    is_fraction = evidence.dtype.kind == "f" and evidence.level <= _LARGEST
    if all(scale == 1 for scale in scales):
        declared = evidence.declaration.scales
        if is_fraction or not all(name in declared for name in evidence.names):
            return None
        scales = tuple(declared[name] for name in evidence.names)
        scaling = Scaling(scales, _offsets(evidence, scales), evidence.declaration.source)
        return scaling if max(evidence.medians) * max(scales) <= _LARGEST else None
    if is_fraction and max(scales) < 0.001:
        doubt = tr(
            "{name} declares a scale of {scale:g}, but its values are reflectance already, so it "
            "was not applied. SCALE can set it.",
            name=evidence.name,
            scale=max(scales),
        )
        return Scaling((1.0,) * len(scales), (0.0,) * len(scales), tr("the values"), doubt)
    scaled = [values * scale for values, scale in zip(evidence.values, scales)]
    divisor = likely_divisor(np.concatenate(scaled))
    if divisor == 1:
        return Scaling(scales, _offsets(evidence, scales), tr("the file's metadata"))
    if divisor is None or min(scales) > 1:
        return None
    return Scaling(
        tuple(scale / divisor for scale in scales),
        tuple(band.offset / divisor for band in evidence.bands),
        tr("the file's metadata and its values"),
        _undeclared(evidence, divisor),
    )


def _from_product(evidence: Evidence) -> Scaling | None:
    product, level = evidence.product, evidence.level
    if evidence.holds_counts:
        doubt = tr(
            "{name} holds radiance or raw counts, not reflectance, so indices and spectra from it "
            "are only rough. Use the surface reflectance product, or give SCALE.",
            name=evidence.name,
        )
        return replace(_from_values(evidence), doubt=doubt, is_reflectance=False)
    was_converted = evidence.dtype.kind == "f" and level <= _LARGEST_PERCENTAGE
    if not product.scale or product.is_camera or was_converted or evidence.dtype.itemsize == 1:
        return None
    darkest, brightest = (
        median * product.scale + product.offset
        for median in (min(evidence.medians), max(evidence.medians))
    )
    if level and not _is_plausible(evidence, darkest, brightest):
        return None
    # Band names tell the sensor, but not what an export did to the values.
    is_guess = product is SENTINEL_2 and evidence.declaration.offset is None and evidence.is_export
    doubt = _undeclared(evidence, 10000) if is_guess else ""
    return _uniform(evidence, product.scale, tr("the product's definition"), doubt)


def _is_plausible(evidence: Evidence, darkest: float, brightest: float) -> bool:
    if darkest < _MOST_NEGATIVE and evidence.product.offset:
        return False
    if not evidence.is_leafy:
        return brightest <= _BRIGHTEST_CLOUD
    # Water is far brighter in some bands too, but not in the near infrared.
    sampled = [band for band, values in zip(evidence.bands, evidence.values) if len(values)]
    peaks_in_infrared = sampled[int(np.argmax(evidence.medians))].role in ("nir", "nir08")
    if evidence.product.scale == FULL_RANGE_SCALE and peaks_in_infrared:
        return brightest >= _DARKEST_LEAVES
    return brightest <= _BRIGHTEST_LEAVES


def _from_values(evidence: Evidence) -> Scaling:
    name, level, source = evidence.name, evidence.level, tr("a guess from the values")
    if level <= _LARGEST:
        return _uniform(evidence, 1.0, tr("the values"))
    if evidence.dtype.itemsize == 1:
        return replace(_uniform(evidence, 1 / 255, tr("an 8-bit image")), is_reflectance=False)
    # Whole percentages are too coarse for anyone to store; those are dark pixels x 10000.
    if level <= _LARGEST_PERCENTAGE and evidence.dtype.kind == "f":
        return _uniform(evidence, 0.01, source, _undeclared(evidence, 100))
    if _looks_like_landsat(evidence):
        doubt = tr(
            "{name} does not declare its unit. Its values look like Landsat Collection 2, so they "
            "were multiplied by 0.0000275, and 0.2 was subtracted. If they are reflectance x "
            "32768, set SCALE to 0.0000305176.",
            name=name,
        )
        return _uniform(evidence, LANDSAT_SCALE, source, doubt)
    is_camera = _is_from_camera(evidence)
    brightest = max(evidence.medians) * TEN_THOUSANDTH
    too_bright = likely_divisor(np.array([level])) is None or (
        evidence.is_leafy and brightest > (_BRIGHTEST_CANOPY if is_camera else _BRIGHTEST_LEAVES)
    )
    if not too_bright:
        doubt = _either(name, 10000, 32768) if is_camera else _undeclared(evidence, 10000)
        return _uniform(evidence, TEN_THOUSANDTH, source, doubt)
    is_photo = {band.role for band in evidence.bands} == _COLOURS
    is_satellite = evidence.product.scale is not None and not evidence.product.is_camera
    if is_satellite and evidence.is_leafy and level * FULL_RANGE_SCALE <= 1:
        return _uniform(evidence, FULL_RANGE_SCALE, source, _either(name, 65535, 10000))
    if not is_photo and not is_satellite and level * CAMERA_SCALE <= 1:
        other = 10000 if brightest <= _BRIGHTEST_CLOUD else 65535
        return _uniform(evidence, CAMERA_SCALE, source, _either(name, 32768, other))
    doubt = tr(
        "The values of {name} are too large for reflectance. They were divided by 65535, and only "
        "their ratios mean anything. Give SCALE if you know it.",
        name=name,
    )
    return replace(_uniform(evidence, FULL_RANGE_SCALE, source, doubt), is_reflectance=False)


def _looks_like_landsat(evidence: Evidence) -> bool:
    darkest, brightest = min(evidence.medians), max(evidence.medians)
    is_photo = {band.role for band in evidence.bands} == _COLOURS
    if is_photo or evidence.is_close_up or evidence.product.is_camera:
        return False
    return _LANDSAT_DARK_BAND[0] <= darkest <= _LANDSAT_DARK_BAND[1] and brightest > 1.5 * darkest


def _is_from_camera(evidence: Evidence) -> bool:
    if evidence.product.scale is not None:
        return evidence.product.is_camera
    has_one_red_edge = [band.role for band in evidence.bands].count("rededge") == 1
    return evidence.dtype == np.uint16 and (has_one_red_edge or evidence.is_close_up)


def _undeclared(evidence: Evidence, divisor: int) -> str:
    return tr(
        "{name} does not declare its unit. Its values look like {unit}, and were divided by "
        "{divisor}. If that is wrong, give PRODUCT or SCALE.",
        name=evidence.name,
        unit=unit_name(divisor),
        divisor=divisor,
    )


def _either(name: str, taken: int, other: int) -> str:
    factor = np.format_float_positional(1 / other, precision=6, fractional=False, trim="-")
    return tr(
        "{name} does not declare its unit. It was read as reflectance x {taken}. If it is "
        "reflectance x {other}, set SCALE to {factor}.",
        name=name,
        taken=taken,
        other=other,
        factor=factor,
    )
