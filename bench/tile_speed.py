"""A whole Sentinel-2 tile of 48 bands through qgis_process: time, and memory with QGIS.

No labelled scene is that large. The image is 48 bands of Indian Pines, repeated, and the model is
trained on its 16 real classes with default settings.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import splits
from commands import Cost, in_qgis
from measuring import Row, quiet, write_repeated
from osgeo import gdal, ogr

from silvascope.algorithms.raster.crs import epsg
from silvascope.algorithms.raster.dataset import open_raster
from silvascope.algorithms.raster.grid import Grid
from silvascope.algorithms.species.training import train_classifier
from silvascope.algorithms.vectors.writing import write_vector

TILE = Grid(10_980, 10_980, (500_000.0, 10.0, 0.0, 5_600_000.0, 0.0, -10.0), epsg(32632))
BANDS, STANDS_ACROSS = slice(0, 192, 4), 316


def whole_tile(folder: Path) -> Iterator[Row]:
    split = splits.indian_pines()
    source = open_raster(split.image)
    values = gdal.Open(source.path).ReadAsArray()[BANDS].astype(np.int16)
    bands = [replace(band, scale=1e-4) for band in source.bands[BANDS]]
    small = write_repeated(folder / "small.tif", values, source.grid, bands)
    model, classes = folder / "model.ssmodel", folder / "map.tif"
    training = train_classifier(small, split.training, model, feedback=quiet())
    shrunk = training.compaction
    size = f"{shrunk.landmarks} landmarks for {shrunk.vectors:,} vectors" if shrunk else "exact"

    image = write_repeated(folder / "tile.tif", values, TILE, bands)
    yield (
        f"`classify` ({size})",
        _told(in_qgis("classify", INPUT=image, MODEL=model, OUTPUT=classes)),
    )
    yield (
        "`spectralindices`",
        _told(in_qgis("spectralindices", INPUT=image, OUTPUT=folder / "i.tif")),
    )
    stands = _square_stands(folder / "stands.gpkg", training.model.legend.names)
    cost = in_qgis(
        "auditinventory",
        INPUT=classes,
        STANDS=stands,
        CLASS_FIELD="class",
        OUTPUT=folder / "a.gpkg",
    )
    yield f"`auditinventory`, {STANDS_ACROSS**2:,} stands", _told(cost)


def _told(cost: Cost) -> str:
    return f"{cost.seconds / 60:.1f} minutes, {cost.megabytes:,} MB"


def _square_stands(path: Path, names: tuple[str, ...]) -> Path:
    side, outlines = TILE.width / STANDS_ACROSS, []
    across, down = np.array([0, 1, 1, 0, 0]), np.array([0, 0, 1, 1, 0])
    for row, column in np.ndindex(STANDS_ACROSS, STANDS_ACROSS):
        x, y = TILE.to_world(side * (column + across), side * (row + down))
        ring = ",".join(f"{east} {north}" for east, north in zip(x, y))
        outlines.append(bytes(ogr.CreateGeometryFromWkt(f"POLYGON(({ring}))").ExportToWkb()))
    classes = [names[number % len(names)] for number in range(len(outlines))]
    write_vector(str(path), outlines, {"class": classes}, TILE.crs)
    return path
