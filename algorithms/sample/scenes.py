"""The simulated forest as Sentinel-2 would see it."""

from __future__ import annotations

import datetime
from functools import partial

import numpy as np
from scipy import ndimage

from ..imagery.sensors import SENTINEL2
from ..imagery.settings import PAPER_BANDS
from ..raster.bands import Band
from .files import Files, write_raster
from .forest import SIDE, SPECIES, SimulatedForest, blotches, reflectance

# Each date's month, day and share of cloud.
_DATES = ((4, 24, 0.0), (5, 14, 0.1), (6, 13, 0.75), (7, 18, 0.0), (8, 27, 0.08), (10, 6, 0.04))
_YEAR = 2024
_SCL_SHADOW, _SCL_VEGETATION, _SCL_CLOUD = 3, 4, 9


def scene_files(forest: SimulatedForest, generator: np.random.Generator) -> Files:
    files: Files = {}
    for month, day, cloud in _DATES:
        files.update(_scene(forest, datetime.date(_YEAR, month, day), cloud, generator))
    return files


def _scene(
    forest: SimulatedForest,
    date: datetime.date,
    cloud_share: float,
    generator: np.random.Generator,
) -> Files:
    """A file for each band, with the offset and the two resolutions of a real product."""
    wavelengths = np.array([SENTINEL2[name][0] for name in PAPER_BANDS])
    day = date.timetuple().tm_yday
    spectra = np.array([reflectance(species, wavelengths, day) for species in SPECIES])
    stand_noise = generator.normal(1, 0.035, (len(wavelengths), len(forest.species)))
    values = spectra.T[:, forest.trees] * forest.vigour * stand_noise[:, forest.stands]
    values = ndimage.gaussian_filter(values * generator.normal(1, 0.1, values.shape), (0, 0.6, 0.6))

    thickness = blotches(generator, 7, SIDE // 2)
    cloud = thickness > np.quantile(thickness, 1 - cloud_share)
    shadow = np.roll(cloud, (-4, -3), (0, 1))
    scl = np.select([cloud, shadow], [_SCL_CLOUD, _SCL_SHADOW], _SCL_VEGETATION).astype(np.uint8)
    fine_scl = scl.repeat(2, axis=0).repeat(2, axis=1)
    values = np.where(
        fine_scl == _SCL_CLOUD, 0.55, values * np.where(fine_scl == _SCL_SHADOW, 0.4, 1)
    )

    coarse = forest.grid.scaled(2, 2)
    stem = f"scenes/simulated_L2A_{date:%Y%m%d}"
    files: Files = {f"{stem}_SCL.tif": partial(write_raster, scl, coarse, [Band("SCL")])}
    for name, layer in zip(PAPER_BANDS, values):
        grid = forest.grid if name in ("B02", "B03", "B04", "B08") else coarse
        step = SIDE // grid.width
        mean = layer.reshape(grid.height, step, grid.width, step).mean(axis=(1, 3))
        stored = np.rint(mean * 10000 + 1000).astype(np.uint16)
        band = Band(name, scale=0.0001, offset=-0.1)
        files[f"{stem}_{name}.tif"] = partial(write_raster, stored, grid, [band])
    return files
