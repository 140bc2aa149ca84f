"""`estimate` against `classify` through qgis_process, on Saxony's pixels repeated."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import splits
from commands import in_qgis
from estimation_sets import INVENTORIES
from measuring import Row, quiet, write_repeated
from osgeo import gdal

from silvascope.algorithms import (
    EstimatorSettings,
    read_features,
    train_classifier,
    train_estimator,
)
from silvascope.algorithms.raster.dataset import open_raster


def against_classify(folder: Path) -> Iterator[Row]:
    """Both write a class map and a Float32 band for each of six species."""
    saxony, harz = INVENTORIES["Saxony"], splits.lower_saxony("Harz")
    image, stands = saxony.files()
    settings = EstimatorSettings(tuple(saxony.shares.split(";")))
    train_estimator(image, read_features(stands), folder / "e", settings, feedback=quiet())
    train_classifier(harz.image, harz.training, folder / "c", feedback=quiet())
    source, values = open_raster(image), gdal.Open(str(image)).ReadAsArray()
    pixels = values[:, (values > 0).all(axis=0)]
    # 251 columns, so that no tile repeats its own rows and compresses too well.
    dense = pixels[:, : pixels.shape[1] // 251 * 251].reshape(len(values), -1, 251)
    for side in (3000, 10_980):
        grid = replace(source.grid, width=side, height=side)
        large = write_repeated(folder / "image.tif", dense, grid, source.bands)
        maps = folder / "classes.tif", folder / "bands.tif"
        repeats = range(2 if side < 5000 else 1)
        ours = [
            in_qgis("estimate", INPUT=large, MODEL=folder / "e", CLASSES=maps[0], OUTPUT=maps[1])
            for _ in repeats
        ]
        seconds = min(cost.seconds for cost in ours)
        result = f"{seconds:.0f} s, {ours[0].megabytes:,} MB with QGIS"
        if side < 5000:
            theirs = min(
                in_qgis(
                    "classify",
                    INPUT=large,
                    MODEL=folder / "c",
                    OUTPUT=maps[0],
                    PROBABILITIES=maps[1],
                ).seconds
                for _ in repeats
            )
            result += f"; {seconds / theirs:.2f} times the time of `classify`"
        yield f"`estimate`, {side:,} x {side:,} pixels of 10 bands", result
