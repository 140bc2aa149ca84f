"""The sensors that Silvascope knows, as data. A new sensor is a new row."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..raster.bands import SENTINEL2, Band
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
# The role of a band that holds no reflectance and no cloud mask: heat, an angle, an index.
OTHER = "other"
# A band of the first role may stand in for one of the second.
_KIN = {"nir": "nir08", "nir08": "nir", "rededge": "rededge1", "rededge1": "rededge"}


@dataclass(frozen=True)
class SensorBand:
    """`number` is the maker's, as in `B4`. `name` is the band's name in a composite."""

    name: str
    number: str
    role: str
    wavelength: float | None = None
    width: float | None = None


@dataclass(frozen=True)
class Sensor:
    """`other_numbers` are its thermal and panchromatic bands."""

    title: str
    bands: tuple[SensorBand, ...] = ()
    other_numbers: tuple[str, ...] = ()
    source: str = ""

    def band(self, word: str) -> SensorBand | None:
        """The band that a number, a name or a role means."""
        for wanted in (word, _KIN.get(word)):
            for band in self.bands:
                if wanted and wanted in (band.number, band.name, band.role):
                    return band
        return None


def same_part_of_spectrum(first: str, second: str) -> bool:
    return first == second or _KIN.get(first) == second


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
        name = f"{role}-{centre:g}" if any(band.role == role for band in bands) else role
        bands.append(SensorBand(name, number, role, centre, width))
    return tuple(bands)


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
