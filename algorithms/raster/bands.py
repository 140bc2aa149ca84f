"""The description of a band, and its form in GDAL's metadata."""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from osgeo import gdal

# The kinds of band: reflected light; whole numbers that stand for classes or flags; and any other
# measurement, such as heat, a height or an index.
LIGHT, CODES, OTHER = "light", "codes", "other"
# The units of light. Counts grow with reflectance, by a factor that is not known.
REFLECTANCE, RADIANCE, COUNTS = "reflectance", "radiance", "counts"

# The lowest and the highest of some stored values.
Span = tuple[float, float]

_COLOURS = {gdal.GCI_RedBand: "red", gdal.GCI_GreenBand: "green", gdal.GCI_BlueBand: "blue"}
_LEADING_DATE = re.compile(r"(\d{4})-?(\d\d)-?(\d\d)(?:T[\d:.]+Z?)?(?:[ _]+|$)")
# No optical band lies between 100 µm and 100 nm, so the size of a number tells its unit.
_LEAST_NANOMETRES = 100
_WAVELENGTH_TAGS = (
    "wavelength",
    "central_wavelength_um",
    "central_wavelength",
    "center_wavelength",
    "centralwavelength",
    "netcdf_dim_wavelength",
    "netcdf_dim_wavelengths",
)
_WIDTH_TAGS = ("fwhm", "fwhm_um", "full_width_half_max", "wavelengthfwhm")


@dataclass(frozen=True)
class Band:
    """Wavelength and width are in nm. The physical value is stored x scale + offset.

    `role` is its part of the spectrum, or the name of the cloud mask that it is. With
    `name_is_tag`, the name is a colour tag. Stored values in `nodata` are no measurement. Those in
    one of `blanks` are none either, but only where all the light of that date is so too.
    """

    name: str = ""
    date: datetime.date | None = None
    wavelength: float | None = None
    width: float | None = None
    scale: float = 1.0
    offset: float = 0.0
    good: bool = True
    role: str = field(default="", compare=False)
    name_is_tag: bool = field(default=False, compare=False)
    kind: str = field(default=LIGHT, compare=False)
    unit: str = field(default="", compare=False)
    nodata: tuple[Span, ...] = field(default=(), compare=False)
    blanks: tuple[Span, ...] = field(default=(), compare=False)

    @property
    def label(self) -> str:
        """As in `2018-04-29 B04`; empty for a band with no name or date."""
        return f"{self.date or ''} {self.name}".strip()

    @property
    def blanks_zero(self) -> bool:
        return (0, 0) in self.nodata or (0, 0) in self.blanks

    def to_json(self) -> dict[str, Any]:
        """What identifies the band. Scale and offset belong to a file, and are left out."""
        date = self.date.isoformat() if self.date else None
        return {"name": self.name, "date": date, "wavelength": self.wavelength, "width": self.width}

    @classmethod
    def from_label(cls, label: str) -> Band:
        date, name = _split_date(label.strip())
        return cls(name, date)

    @classmethod
    def from_json(cls, value: Mapping[str, Any]) -> Band:
        date = datetime.date.fromisoformat(value["date"]) if value["date"] else None
        return cls(str(value["name"]), date, _number(value["wavelength"]), _number(value["width"]))


def in_nanometres(wavelength: float) -> float:
    return round(wavelength * 1000, 6) if wavelength < _LEAST_NANOMETRES else wavelength


def band_labels(bands: Sequence[Band]) -> list[str]:
    """A name for each band in messages."""
    return [band.label or f"band {number}" for number, band in enumerate(bands, 1)]


def spans_of(values: Iterable[float | None]) -> tuple[Span, ...]:
    return tuple((value, value) for value in values if value is not None and not math.isnan(value))


def describe_band(
    dataset: gdal.Dataset, number: int, header: Mapping[str, list[str]], nodata: Sequence[Span]
) -> Band:
    """Read band `number` (from 1). `header` is from `header_lists`."""
    band = dataset.GetRasterBand(number)
    tags = {key: values[number - 1] for key, values in header.items()}
    for domain in ("IMAGERY", "ENVI", ""):
        tags.update({key.lower(): text for key, text in (band.GetMetadata(domain) or {}).items()})
    date, name = _split_date(band.GetDescription().strip())
    colour = _COLOURS.get(band.GetColorInterpretation(), "")

    wavelength, width = _first_number(tags, _WAVELENGTH_TAGS), _first_number(tags, _WIDTH_TAGS)
    if tags.get("wavelength_units", "").lower() == "index":
        wavelength = width = None
    if wavelength is not None and in_nanometres(wavelength) != wavelength:
        wavelength, width = in_nanometres(wavelength), width and width * 1000
    elif width and "fwhm" not in tags and "fwhm_um" in tags:
        width *= 1000
    return Band(
        name=name or colour,
        name_is_tag=bool(colour and not name),
        date=date,
        wavelength=wavelength or None,
        width=width,
        scale=band.GetScale() or 1 / (_number(tags.get("reflectance_scale_factor")) or 1),
        offset=band.GetOffset() or 0.0,
        good=_number(tags.get("bbl")) != 0,
        unit=band.GetUnitType() or tags.get("units", ""),
        nodata=tuple(nodata),
    )


def header_lists(dataset: gdal.Dataset) -> dict[str, list[str]]:
    """Band properties that ENVI headers, and GeoTIFFs made from them, list for the whole file."""
    tags = {**(dataset.GetMetadata() or {}), **(dataset.GetMetadata("ENVI") or {})}
    lists = {}
    for key, text in ((key.lower(), text) for key, text in tags.items()):
        if key in ("wavelength_units", "reflectance_scale_factor"):
            lists[key] = [text.strip()] * dataset.RasterCount
        elif key in ("wavelength", "fwhm", "bbl"):
            lists[key] = text.strip("{} ").split(",")
    return {key: values for key, values in lists.items() if len(values) == dataset.RasterCount}


def write_band_description(target: gdal.Band, band: Band) -> None:
    target.SetDescription(band.label)
    if (band.scale, band.offset) != (1, 0):
        target.SetScale(band.scale)
        target.SetOffset(band.offset)
    if band.wavelength is not None:
        target.SetMetadataItem("wavelength", str(band.wavelength))
        target.SetMetadataItem("wavelength_units", "Nanometers")
    if band.width is not None:
        target.SetMetadataItem("fwhm", str(band.width))
    if not band.good:
        target.SetMetadataItem("bbl", "0")


def _split_date(description: str) -> tuple[datetime.date | None, str]:
    match = _LEADING_DATE.match(description)
    if match:
        with suppress(ValueError):
            return datetime.date(*map(int, match.groups())), description[match.end() :]
    return None, description


def _first_number(tags: Mapping[str, str], keys: Sequence[str]) -> float | None:
    """A tag may give its number in braces, or with a unit after it."""
    texts = (tags[key].strip("{} ").partition(" ")[0] for key in keys if key in tags)
    return next((number for number in map(_number, texts) if number is not None), None)


def _number(text: Any) -> float | None:
    try:
        number = float(text)
    except (TypeError, ValueError):
        return None
    return number if math.isfinite(number) else None
