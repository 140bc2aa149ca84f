"""The simulated forest: its stands, and each species' reflectance through the season."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ..raster.crs import epsg
from ..raster.grid import Grid

SIDE = 240
_STANDS = 130


@dataclass(frozen=True)
class Species:
    """Invented optics: summer reflectance, and the days of the year when leaves come and go."""

    name: str
    green: float
    infrared: float
    leaf_out: int | None = None
    leaf_fall: int | None = None


SPECIES = (
    Species("aspen", 0.052, 0.355, 126, 275),
    Species("birch", 0.055, 0.335, 118, 282),
    Species("oak", 0.047, 0.375, 135, 296),
    Species("pine", 0.041, 0.255),
    Species("spruce", 0.034, 0.225),
)


@dataclass(frozen=True, eq=False)
class SimulatedForest:
    """`stands` holds each pixel's stand; `species` each stand's position in SPECIES.

    `trees` is each pixel's species, which differs from its stand's where others are mixed in.
    `vigour` is each pixel's brightness against its species' usual one.
    """

    grid: Grid
    stands: np.ndarray
    species: np.ndarray
    trees: np.ndarray
    vigour: np.ndarray


def grow_forest(generator: np.random.Generator) -> SimulatedForest:
    # In the open Atlantic, so that nobody takes it for a real forest.
    grid = Grid(SIDE, SIDE, (400_000.0, 10.0, 0.0, 5_600_000.0, 0.0, -10.0), epsg(32626))
    bent = np.indices((SIDE, SIDE)) + 2.5 * np.stack([blotches(generator, 8) for _ in range(2)])
    centres = generator.uniform(0, SIDE, (_STANDS, 2))
    stands = cKDTree(centres).query(bent.reshape(2, -1).T)[1].reshape(SIDE, SIDE)
    species = generator.permutation(np.arange(_STANDS) % len(SPECIES))
    admixture = generator.integers(len(SPECIES), size=_STANDS)
    trees = np.where(blotches(generator, 0.8) > 1.3, admixture[stands], species[stands])
    vigour = generator.normal(1, 0.06, _STANDS)[stands] + 0.05 * blotches(generator, 1)
    return SimulatedForest(grid, stands, species, trees, vigour)


def blotches(generator: np.random.Generator, size: float, side: int = SIDE) -> np.ndarray:
    """Smooth noise with a deviation of 1."""
    noise = ndimage.gaussian_filter(generator.normal(size=(side, side)), size)
    return np.asarray(noise / noise.std())


def reflectance(species: Species, wavelengths: np.ndarray, day: int) -> np.ndarray:
    """A green peak, a red edge and a plateau, blended with bare ground while the leaves are off."""
    edge = 1 / (1 + np.exp((722 - wavelengths) / 13))
    peak = np.exp(-(((wavelengths - 555) / 45) ** 2))
    leafy = species.green * (0.5 + 0.5 * peak) * (1 - edge) + species.infrared * edge
    cover, bare = leaf_cover(species, day), 0.04 + 0.00042 * (wavelengths - 490)
    return np.asarray(cover * leafy + (1 - cover) * bare)


def leaf_cover(species: Species, day: int) -> float:
    """From 0 to 1, on a day of the year."""
    if species.leaf_out is None or species.leaf_fall is None:
        return 1.0
    return float(
        1 / (1 + np.exp((species.leaf_out - day) / 8) + np.exp((day - species.leaf_fall) / 9))
    )
