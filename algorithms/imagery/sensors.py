"""The sensors that Silvascope knows, as data. A new sensor is a new row."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ..raster.bands import Band
from ..translation import tr


@dataclass(frozen=True)
class Role:
    """A part of the spectrum: its letter in index formulas, its range and its usual centre (nm)."""

    letter: str
    low: float
    high: float
    best: float


# The names are STAC's common names; letters and ranges follow the Awesome Spectral Indices.
ROLES = {
    "coastal": Role("A", 400, 455, 443),
    "blue": Role("B", 450, 530, 490),
    "green1": Role("G1", 510, 550, 531),
    "green": Role("G", 510, 600, 560),
    "yellow": Role("Y", 585, 625, 605),
    "red": Role("R", 620, 690, 665),
    "rededge1": Role("RE1", 695, 720, 705),
    "rededge": Role("RE", 695, 745, 717),
    "rededge2": Role("RE2", 730, 750, 740),
    "rededge3": Role("RE3", 765, 795, 783),
    "nir": Role("N", 760, 900, 833),
    "nir08": Role("N2", 850, 880, 865),
    "nir09": Role("WV", 930, 960, 945),
    "cirrus": Role("CIRRUS", 1350, 1400, 1374),
    "swir16": Role("S1", 1550, 1750, 1610),
    "swir22": Role("S2", 2080, 2350, 2200),
}
# A band of the first role may stand in for one of the second.
KIN = {"nir": "nir08", "nir08": "nir", "rededge": "rededge1", "rededge1": "rededge"}


@dataclass(frozen=True)
class SensorBand:
    """`number` is the maker's, as in `B4`. `name` is the band's name in a composite."""

    name: str
    number: str
    role: str
    wavelength: float | None = None
    width: float | None = None

    @property
    def band(self) -> Band:
        return Band(self.name, None, self.wavelength, self.width, role=self.role)


@dataclass(frozen=True)
class Sensor:
    """`other_numbers` are its thermal and panchromatic bands."""

    title: str
    bands: tuple[SensorBand, ...] = ()
    other_numbers: tuple[str, ...] = ()
    source: str = ""

    def band(self, word: str) -> SensorBand | None:
        """The band that a number, a name or a role means."""
        for wanted in (word, KIN.get(word)):
            for band in self.bands:
                if wanted and wanted in (band.number, band.name, band.role):
                    return band
        return None


def sentinel2_name(text: str) -> str | None:
    """`B04` for `B4` or `b04`; None for anything but a Sentinel-2 band's name."""
    match = re.fullmatch(r"B0?(\d{1,2}|8A)", text.strip().upper())
    name = "B" + match[1].zfill(2) if match else None
    return name if name in SENTINEL2 else None


def role_at(wavelength: float) -> str:
    """The broad role of a wavelength in nm; empty where it has none."""
    broad = ("blue", "coastal", "green", "red", "yellow", "rededge", "nir", "swir16", "swir22")
    return next((role for role in broad if ROLES[role].low <= wavelength <= ROLES[role].high), "")


def described_sensor(bands: Sequence[Band | None]) -> tuple[Sensor, tuple[SensorBand | None, ...]]:
    """A sensor that is in no table, from its bands' roles and wavelengths; and each band's row."""
    centres = {(band.role, band.wavelength) for band in bands if band}
    roles = [role for role, _ in centres]

    def row(band: Band | None) -> SensorBand | None:
        if band is None or not (band.role or band.wavelength):
            return None
        is_alone = band.role and roles.count(band.role) == 1
        name = f"{band.wavelength:g} nm" if band.wavelength and not is_alone else band.role
        return SensorBand(name, "", band.role, band.wavelength, band.width)

    def place(band: SensorBand) -> float:
        return band.wavelength or ROLES[band.role].best

    rows = tuple(map(row, bands))
    return Sensor(UNKNOWN.title, tuple(sorted(set(filter(None, rows)), key=place))), rows


def _bands(*rows: tuple[str, str, float, float]) -> tuple[SensorBand, ...]:
    """From (number, role, centre, width). A role that comes again is named with its centre."""
    bands: list[SensorBand] = []
    for number, role, centre, width in rows:
        name = f"{role}-{centre:g}" if role and any(band.role == role for band in bands) else role
        bands.append(SensorBand(name or f"{centre:g} nm", number, role, centre, width))
    return tuple(bands)


# Centre and width in nm of Sentinel-2A's bands, in ESA's order.
SENTINEL2 = {
    "B01": (442.7, 21.0),
    "B02": (492.7, 66.0),
    "B03": (559.8, 36.0),
    "B04": (664.6, 31.0),
    "B05": (704.1, 15.0),
    "B06": (740.5, 15.0),
    "B07": (782.8, 20.0),
    "B08": (832.8, 106.0),
    "B8A": (864.7, 21.0),
    "B09": (945.1, 20.0),
    "B10": (1373.5, 31.0),
    "B11": (1613.7, 91.0),
    "B12": (2202.4, 175.0),
}

_MSI_ROLES = (
    "coastal blue green red rededge1 rededge2 rededge3 nir nir08 nir09 cirrus swir16 swir22"
)
_INDEX_BANDS = "the band table of the Awesome Spectral Indices"
_QUOTED = "{}'s figures, as several public projects quote them"

UNKNOWN = Sensor(tr("unknown sensor"))
MSI = Sensor(
    "Sentinel-2",
    tuple(
        SensorBand(name, name.replace("B0", "B"), role, centre, width)
        for (name, (centre, width)), role in zip(SENTINEL2.items(), _MSI_ROLES.split())
    ),
    source="ESA's product metadata for Sentinel-2A",
)
OLI = Sensor(
    tr("Landsat 8 and 9"),
    _bands(
        ("B1", "coastal", 443, 16),
        ("B2", "blue", 482, 60),
        ("B3", "green", 561, 57),
        ("B4", "red", 655, 37),
        ("B5", "nir", 865, 28),
        ("B6", "swir16", 1609, 85),
        ("B7", "swir22", 2201, 187),
        ("B9", "cirrus", 1373, 20),
    ),
    other_numbers=("B8", "B10", "B11"),
    source=_QUOTED.format("USGS"),
)
ETM = Sensor(
    "Landsat 7",
    _bands(
        ("B1", "blue", 485, 70),
        ("B2", "green", 560, 80),
        ("B3", "red", 660, 60),
        ("B4", "nir", 835, 130),
        ("B5", "swir16", 1650, 200),
        ("B7", "swir22", 2220, 260),
    ),
    other_numbers=("B6", "B8"),
    source=_INDEX_BANDS,
)
TM = Sensor(
    tr("Landsat 4 and 5"),
    _bands(
        ("B1", "blue", 485, 70),
        ("B2", "green", 560, 80),
        ("B3", "red", 660, 60),
        ("B4", "nir", 830, 140),
        ("B5", "swir16", 1650, 200),
        ("B7", "swir22", 2215, 270),
    ),
    other_numbers=("B6",),
    source=_INDEX_BANDS,
)
MODIS = Sensor(
    "MODIS",
    _bands(
        ("B3", "blue", 469, 20),
        ("B4", "green", 555, 20),
        ("B1", "red", 645, 50),
        ("B2", "nir", 858.5, 35),
        ("B5", "", 1240, 20),
        ("B6", "swir16", 1640, 24),
        ("B7", "swir22", 2130, 50),
    ),
    source=_QUOTED.format("NASA"),
)
VENUS = Sensor(
    "VENµS",
    _bands(
        ("B1", "", 420, 40),
        ("B2", "coastal", 443, 40),
        ("B3", "blue", 490, 40),
        ("B4", "green", 555, 40),
        ("B5", "yellow", 620, 40),
        ("B7", "red", 667, 30),
        ("B8", "rededge1", 702, 24),
        ("B9", "rededge2", 742, 16),
        ("B10", "rededge3", 782, 16),
        ("B11", "nir", 865, 40),
        ("B12", "nir09", 910, 20),
    ),
    # It repeats B5 from another angle.
    other_numbers=("B6",),
    source=_QUOTED.format("CNES"),
)
SUPERDOVE = Sensor(
    tr("PlanetScope with 8 bands"),
    _bands(
        ("B1", "coastal", 441.5, 21),
        ("B2", "blue", 490, 50),
        ("B3", "green1", 531, 36),
        ("B4", "green", 565, 36),
        ("B5", "yellow", 610, 20),
        ("B6", "red", 665, 30),
        ("B7", "rededge", 705, 16),
        ("B8", "nir", 865, 40),
    ),
    source=_INDEX_BANDS,
)
DOVE = Sensor(
    tr("PlanetScope with 4 bands"),
    _bands(
        ("B1", "blue", 490, 50),
        ("B2", "green", 565, 36),
        ("B3", "red", 665, 30),
        ("B4", "nir", 865, 40),
    ),
    source=f"{_INDEX_BANDS}; the first Doves had broader bands",
)
_MICASENSE_ROWS = (
    ("B1", "blue", 475, 32),
    ("B2", "green", 560, 27),
    ("B3", "red", 668, 14),
    ("B4", "rededge", 717, 12),
    ("B5", "nir", 842, 57),
)
MICASENSE = Sensor(
    tr("MicaSense RedEdge and Altum"),
    _bands(*_MICASENSE_ROWS),
    other_numbers=("B6", "B7"),
    source=_QUOTED.format("MicaSense"),
)
MICASENSE_DUAL = Sensor(
    "MicaSense Dual",
    _bands(
        *_MICASENSE_ROWS,
        ("B6", "coastal", 444, 28),
        ("B7", "green1", 531, 14),
        ("B8", "red", 650, 16),
        ("B9", "rededge1", 705, 10),
        ("B10", "rededge2", 740, 18),
    ),
    source=_QUOTED.format("MicaSense"),
)
PHANTOM_4 = Sensor(
    "DJI Phantom 4 Multispectral",
    _bands(
        ("B1", "blue", 450, 32),
        ("B2", "green", 560, 32),
        ("B3", "red", 650, 32),
        ("B4", "rededge", 730, 32),
        ("B5", "nir", 840, 52),
    ),
    source=_QUOTED.format("DJI"),
)
MAVIC_3 = Sensor(
    "DJI Mavic 3 Multispectral",
    _bands(
        ("B1", "green", 560, 32),
        ("B2", "red", 650, 32),
        ("B3", "rededge", 730, 32),
        ("B4", "nir", 860, 52),
    ),
    source=_QUOTED.format("DJI"),
)
SEQUOIA = Sensor(
    "Parrot Sequoia",
    _bands(
        ("B1", "green", 550, 40),
        ("B2", "red", 660, 40),
        ("B3", "rededge", 735, 10),
        ("B4", "nir", 790, 40),
    ),
    source="Parrot's user guide, for the centres",
)
