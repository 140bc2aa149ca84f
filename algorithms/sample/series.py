"""Three years of the simulated forest. In the last, some spruce dies and a stand is felled."""

from __future__ import annotations

import datetime
from functools import partial
from pathlib import Path

import numpy as np

from ..imagery.listing import SEPARATE
from ..raster.bands import Band
from .files import Files, write_raster
from .forest import SIDE, SPECIES, SimulatedForest, blotches, leaf_cover, reflectance

START = datetime.date(2025, 1, 1)
BROWNING, FELLING = datetime.date(2025, 6, 20), datetime.date(2025, 5, 25)
_BANDS = ("B03", "B04", "B8A", "B11")
_WAVELENGTHS = np.array([560.0, 665, 865])
# Invented reflectance in those bands.
_DEAD, _FELLED = np.array([0.055, 0.06, 0.19, 0.165]), np.array([0.085, 0.11, 0.24, 0.3])
_SWIR_A_NIR, _SWIR_LEAFLESS = 0.47, 0.21
_DAYS_TO_BROWN = 40
_SCL_VEGETATION, _SCL_CLOUD = 4, 9


def losses(forest: SimulatedForest) -> tuple[np.ndarray, np.ndarray]:
    """The pixels that die, in the largest spruce stand; and the largest pine stand."""
    sizes, names = np.bincount(forest.stands.ravel()), np.array([each.name for each in SPECIES])
    spruce, pine = (
        forest.stands == np.argmax(sizes * (names[forest.species] == name)[: len(sizes)])
        for name in ("spruce", "pine")
    )
    row, column = np.argwhere(spruce).mean(axis=0)
    rows, columns = np.indices(spruce.shape)
    return spruce & (np.hypot(rows - row, (columns - column) / 1.4) < 8), pine


def series_files(forest: SimulatedForest, generator: np.random.Generator) -> Files:
    """A file for each date, at 20 m."""
    # So that a composite of the whole sample folder has one season's scenes.
    files: Files = {f"series/{SEPARATE}": lambda path: Path(path).touch()}
    bands = [*(Band(name, scale=0.0001) for name in _BANDS), Band("SCL")]
    (dying, felled), half = losses(forest), SIDE // 2
    for year in range(START.year - 2, START.year + 1):
        for day in range(85 + year % 3 * 6, 310, 18):
            date = datetime.date(year, 1, 1) + datetime.timedelta(day)
            values = _spectra(day).T[:, forest.trees] * forest.vigour
            brown = np.clip((date - BROWNING).days / _DAYS_TO_BROWN, 0, 1)
            values[:, dying] += brown * (_DEAD[:, None] - values[:, dying])
            if date >= FELLING:
                values[:, felled] = _FELLED[:, None] * forest.vigour[felled]
            values = values.reshape(-1, half, 2, half, 2).mean(axis=(2, 4))
            values *= generator.normal(1, 0.03, values.shape) * generator.normal(1, 0.02)
            cloud = blotches(generator, 7, half) > generator.uniform(0.3, 4)
            values[:, cloud] = 0.55
            scl = np.where(cloud, _SCL_CLOUD, _SCL_VEGETATION)
            stored = np.rint([*values * 10000, scl]).astype(np.uint16)
            files[f"series/simulated_L2A_{date:%Y%m%d}.tif"] = partial(
                write_raster, stored, forest.grid.scaled(2, 2), bands
            )
    return files


def _spectra(day: int) -> np.ndarray:
    """(species, bands)"""
    shorter = np.array([reflectance(species, _WAVELENGTHS, day) for species in SPECIES])
    cover = np.array([leaf_cover(species, day) for species in SPECIES])
    leafy = _SWIR_A_NIR * np.array([species.infrared for species in SPECIES])
    return np.column_stack([shorter, cover * leafy + (1 - cover) * _SWIR_LEAFLESS])
