"""Crown segmentation against onnxruntime itself, on a real orthophoto repeated."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from measuring import Row, in_own_process, quiet, timed, write_repeated
from osgeo import gdal
from starter.score import SCHIEFER_IMAGE

from silvascope.algorithms.crowns.onnx.loading import load_crown_model
from silvascope.algorithms.crowns.segmentation import segment_crowns
from silvascope.algorithms.crowns.settings import STARTER_MODEL
from silvascope.algorithms.raster.dataset import open_raster


def photo(folder: Path, side: int) -> Path:
    source = open_raster(SCHIEFER_IMAGE)
    grid = replace(source.grid, width=side, height=side)
    return write_repeated(
        folder / "photo.tif", gdal.Open(source.path).ReadAsArray()[:3], grid, source.bands
    )


def crowns(folder: Path) -> Iterator[Row]:
    side = 4096
    image, session = photo(folder, side), load_crown_model(STARTER_MODEL, quiet()).runtime.session

    def seconds_a_pixel(tile: int, count: int) -> float:
        feed = {"image": np.random.default_rng(0).random((1, 3, tile, tile), np.float32)}
        return (
            timed(lambda: [session.run(None, feed) for _ in range(count)], 2)[0] / count / tile**2
        )

    bare = min(seconds_a_pixel(1024, 2), small := seconds_a_pixel(256, 30))
    overlapping = small * ((side - 256) // 128 + 1) ** 2 * 256**2
    ours, _ = timed(lambda: segment_crowns(image, folder / "map.tif", feedback=quiet()))
    yield (
        "Class map, file to file, against bare `session.run`",
        f"{bare * side**2 / ours:.0%} of its throughput",
    )
    yield (
        "The same against tiles of 256 at a stride of 128",
        f"{overlapping / ours:.1f} times faster",
    )


def large_photo(folder: Path) -> Iterator[Row]:
    outputs = {"crowns": folder / "crowns.gpkg", "report": folder / "report.html"}
    tenth, whole = (
        in_own_process(segment_crowns, photo(folder, side), folder / "map.tif", **outputs)
        for side in (6325, 20_000)
    )
    yield "`segmentcrowns` with trees, 20,000 x 20,000", whole.against(tenth)
