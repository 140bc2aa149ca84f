"""The starter model on sites that it never saw, and what fine-tuning adds."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from measuring import Row, quiet
from osgeo import gdal, ogr
from starter import score
from starter.sources import larch_files, read_plot

from silvascope.algorithms.crowns.classes import CROWN_LEGEND
from silvascope.algorithms.crowns.settings import CrownTrainingSettings
from silvascope.algorithms.crowns.training.training import train_crown_model
from silvascope.algorithms.raster.crs import epsg
from silvascope.algorithms.raster.grid import Grid
from silvascope.algorithms.vectors.features import Features

# What black and white become in each band.
_WEATHER = {
    "as it is": [(0, 255)] * 3,
    "half as bright": [(0, 128)] * 3,
    "dark and hazy": [(50, 170)] * 3,
    "in blue haze": [(70, 235), (85, 245), (115, 255)],
    "with a warm cast": [(0, 255), (0, 230), (0, 190)],
    "with a cold cast": [(0, 200), (0, 230), (0, 255)],
}


def _text(scores: Mapping[str, float]) -> str:
    return ", ".join(f"{name} {value:.2f}" for name, value in scores.items())


def crowns(folder: Path) -> Iterator[Row]:
    yield "Fir, TREES=fir", _text(score.fir(folder, trees="fir"))
    yield "Fir, TREES=all", f"dead IoU {score.fir(folder)['dead IoU']:.2f}"
    yield "Larch", _text(score.larch(folder))
    yield "SOAP", _text(score.soap(folder))
    yield "Campo Grande", f"{score.town(folder):.1%} called dead"
    heights = score.DENMARK / "heights.tif"
    yield "Denmark with heights", _text(score.denmark(folder, heights=heights))
    for name, levels in _WEATHER.items():
        photo = _changed(score.DENMARK / "ortho.tif", levels, folder)
        yield f"Denmark {name}", _text(score.denmark(folder, image=photo))
        photo = _changed(score.SCHIEFER_IMAGE, levels, folder)
        iou, found, false = score.schiefer(folder, image=photo)
        yield f"Black Forest {name}", f"IoU {iou:.2f}, {found} of 8 found, {false} false"


def _changed(photo: Path, levels: Sequence[tuple[int, int]], folder: Path) -> Path:
    gdal.Translate(str(folder / "changed.tif"), str(photo), bandList=[1, 2, 3])
    dataset = gdal.Open(str(folder / "changed.tif"), gdal.GA_Update)
    for number, (black, white) in enumerate(levels, 1):
        band = dataset.GetRasterBand(number)
        band.WriteArray(np.interp(band.ReadAsArray(), [0, 255], [black, white]).round())
    return folder / "changed.tif"


def fine_tuning(folder: Path) -> Iterator[Row]:
    """The first 20 images of the left-out larch site train, and its last 40 test."""
    files = larch_files(left_out=True)
    images, labels = _georeferenced(files[:20], folder)
    yield "Larch before", _text(score.larch(folder, files=files[-40:]))
    for method in ("quick", "full"):
        settings = CrownTrainingSettings(minutes=3, method=method)
        train_crown_model(images, labels, folder / "tuned.onnx", settings, feedback=quiet())
        yield (
            f"Larch after METHOD={method}",
            _text(score.larch(folder, folder / "tuned.onnx", files[-40:])),
        )


def _georeferenced(files: Sequence[Path], folder: Path) -> tuple[list[Path], Features]:
    """The images in a row on the map, with an ellipse for each box."""
    size, angles, images, records = score.LARCH_PIXEL_SIZE, np.linspace(0, 2 * np.pi, 25), [], []
    grid = Grid(640, 640, (), epsg(32633))
    for number, path in enumerate(files):
        grid = replace(
            grid, transform=(500_000.0 + 100 * number, size, 0.0, 6_400_000.0, 0.0, -size)
        )
        images.append(folder / f"{path.stem}.tif")
        copy = gdal.Translate(str(images[-1]), str(path))
        copy.SetGeoTransform(grid.transform)
        copy.SetProjection(grid.crs)
        del copy
        plot = read_plot(path)
        for (x, y, width, height), label in zip(plot.boxes, plot.classes):
            ring = zip(
                *grid.to_world(
                    x + 0.47 * width * np.cos(angles), y + 0.47 * height * np.sin(angles)
                )
            )
            ellipse = ogr.CreateGeometryFromWkt(
                f"POLYGON(({','.join(f'{e} {n}' for e, n in ring)}))"
            )
            records.append((bytes(ellipse.ExportToWkb()), CROWN_LEGEND.names[label]))
    return images, Features.from_records("boxes", records, grid.crs, "class")
