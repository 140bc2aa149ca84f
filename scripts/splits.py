"""The public data sets, each split into training and test labels, for tests and benchmarks."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from checkout import DATA
from osgeo import gdal

from silvascope.algorithms.raster.dataset import open_raster
from silvascope.algorithms.vectors.features import Features, read_features
from silvascope.algorithms.vectors.writing import outlines


@dataclass(frozen=True)
class Split:
    image: Path
    training: Features
    test: Features
    group_field: str = ""


def lower_saxony(site: str) -> Split:
    """Even feature ids train, and odd ones test."""
    folder = DATA / "sentinel2" / "lower-saxony-species-2017"
    halves = (
        read_features(folder / "stands.gpkg", "species", where=f"site='{site}' AND fid % 2={odd}")
        for odd in (0, 1)
    )
    return Split(folder / f"S2B_L2A_20170823_{site}_sparse.tif", *halves)


def indian_pines() -> Split:
    folder = DATA / "spectra" / "indian-pines"
    return chessboard(folder / "indian_pines.bsq", folder / "indian_pines_labels.tif", 15)


def chessboard(image: Path, labels: Path, side: int) -> Split:
    """Alternate squares train and test."""
    classes = gdal.Open(str(labels)).ReadAsArray()
    rows, columns = np.indices(classes.shape) // side
    black = (rows + columns) % 2 == 0
    return Split(image, polygons(classes * black, image), polygons(classes * ~black, image))


def polygons(classes: np.ndarray, image: Path) -> Features:
    """A feature for each patch of a class array that lies on the image's grid."""
    grid = open_raster(image).grid
    records = [(bytes(outline.ExportToWkb()), value) for value, outline in outlines(classes, grid)]
    return Features.from_records("patches", records, grid.crs, "class")


def potsdam() -> tuple[Path, Path, Features]:
    """The image, the independent library, and the reference with its classes named."""
    folder = DATA / "spectra" / "enmap-potsdam"
    image = folder / "enmap_potsdam_mosaic.tif"
    names = dict(line.split(",") for line in (folder / "classes.csv").read_text().splitlines())
    patches = polygons(gdal.Open(str(folder / "landcover_level3.tif")).ReadAsArray(), image)
    named = replace(patches, classes=tuple(names[number] for number in patches.classes))
    return image, folder / "library_berlin.sli", named


# Each labelled library's file and class attribute.
LIBRARIES = {
    "Myrtle rust": (DATA / "spectra/myrtle-rust-leaves/data.wo.out.binned.cut.csv", "Type"),
    "Parthenium": (DATA / "spectra/parthenium-weed/parthenium_weed_data.csv", "species"),
}


def relabelled(site: str, seed: int) -> tuple[Path, Features, np.ndarray]:
    """A Lower Saxony site in which a random tenth of the stands has another species, and which."""
    folder = DATA / "sentinel2" / "lower-saxony-species-2017"
    stands = read_features(
        folder / "stands.gpkg", "species", where=f"site='{site}' AND n_pixels > 0"
    )
    generator, count = np.random.default_rng(seed), len(stands.classes)
    changed = generator.permutation(count) < round(count / 10)
    classes = tuple(
        str(generator.choice(sorted(set(stands.classes) - {name}))) if wrong else name
        for name, wrong in zip(stands.classes, changed)
    )
    return folder / f"S2B_L2A_20170823_{site}_sparse.tif", replace(stands, classes=classes), changed
