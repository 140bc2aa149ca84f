"""A simulated hyperspectral image of the forest, and a library of its species."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..raster.bands import Band
from ..spectra.library import SIMULATED_ATTRIBUTE, Library
from ..spectra.writing import write_library_csv
from .files import Files, write_raster
from .forest import SPECIES, SimulatedForest, reflectance

_MIDSUMMER_DAY = 200
_SPECTRA_A_SPECIES = 12


def spectra_files(forest: SimulatedForest, generator: np.random.Generator) -> Files:
    centres = np.arange(420.0, 1001, 10)
    values = _summer(centres).T[:, forest.trees] * forest.vigour
    values += generator.normal(0, 0.004, values.shape)
    stored = np.rint(np.maximum(values, 0.0001) * 10000).astype(np.int16)
    bands = [Band(f"{nm:g} nm", None, nm, 10.0, scale=0.0001) for nm in centres.tolist()]

    axis = np.arange(400.0, 1021, 2)
    species = np.arange(len(SPECIES)).repeat(_SPECTRA_A_SPECIES)
    measured = _summer(axis)[species] * generator.normal(1, 0.08, (len(species), 1))
    measured += generator.normal(0, 0.002, measured.shape)
    library = _library(axis, measured, "species", [SPECIES[each].name for each in species])
    return {
        "hyperspectral.tif": partial(write_raster, stored, forest.grid, bands),
        "needles.csv": partial(write_library_csv, _needles(axis, generator)),
        "library.csv": partial(write_library_csv, library),
    }


def _needles(axis: np.ndarray, generator: np.random.Generator) -> Library:
    """As needles lose chlorophyll, the red edge moves toward blue. Every fourth has no label."""
    categories = np.arange(90) % 3
    edges = generator.normal(np.array([724, 717, 708])[categories], 1.5)[:, None]
    rise = 1 / (1 + np.exp((edges - axis) / 12))
    values = (0.04 + 0.03 * categories[:, None]) * (1 - rise) + 0.45 * rise
    values = values * generator.normal(1, 0.08, edges.shape) + generator.normal(
        0, 0.0004, rise.shape
    )
    names = np.array(["1 healthy", "2 weakened", "4 dying"])[categories]
    library = _library(axis, values, "health", np.where(np.arange(90) % 4 == 3, "", names).tolist())
    chlorophyll = tuple(f"{2 * (edge - 700):.1f}" for edge in edges[:, 0])
    return replace(library, attributes={**library.attributes, "chlorophyll": chlorophyll})


def _summer(wavelengths: np.ndarray) -> np.ndarray:
    return np.array([reflectance(species, wavelengths, _MIDSUMMER_DAY) for species in SPECIES])


def _library(axis: np.ndarray, values: np.ndarray, field: str, classes: Sequence[str]) -> Library:
    names = tuple(f"simulated {number}" for number in range(1, len(values) + 1))
    attributes = {field: tuple(classes), SIMULATED_ATTRIBUTE: ("yes",) * len(names)}
    return Library("simulated", names, values.round(4), axis, attributes=attributes)
