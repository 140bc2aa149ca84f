"""Each job's time through qgis_process, against its time in plain Python."""

from __future__ import annotations

import shutil
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import splits
from checkout import DATA
from commands import Cost, command_cost, in_qgis
from measuring import Row, write_repeated
from orfeo_speed import dense_image
from osgeo import gdal
from starter.score import SCHIEFER_IMAGE

from silvascope.algorithms.raster.dataset import open_raster
from silvascope.algorithms.raster.grid import Grid
from silvascope.algorithms.vectors.writing import write_vector


def in_python(algorithm: str, **parameters: object) -> Cost:
    values = [f"{name}={value}" for name, value in parameters.items()]
    script = Path(__file__).with_name("bare_python.py")
    return command_cost([sys.executable, script, algorithm, *values])


def overhead(folder: Path) -> Iterator[Row]:
    tiny = dense_image(splits.lower_saxony("Harz").image, folder, 8)

    def start_up(run: Callable[..., Cost]) -> float:
        runs = (run("spectralindices", INPUT=tiny, OUTPUT=folder / "o.tif") for _ in range(3))
        return min(cost.seconds for cost in runs)

    start_ups = {run: start_up(run) for run in (in_qgis, in_python)}
    for name, parameters in _jobs(folder):
        ours, bare = (run(name, **parameters).seconds - start_ups[run] for run in start_ups)
        yield f"`{name}`", f"{ours / bare:.2f} times ({ours:.1f} s against {bare:.1f} s)"


def _jobs(folder: Path) -> list[tuple[str, dict[str, object]]]:
    """In an order in which each finds the outputs that it needs."""
    harz, stands, crowns = splits.lower_saxony("Harz"), folder / "stands.gpkg", folder / "c.gpkg"
    labels = harz.training
    write_vector(str(stands), labels.geometries, {"species": labels.classes}, labels.crs)
    # Copies, because QGIS writes statistics beside the rasters that it opens.
    training = {
        "INPUT": shutil.copy(harz.image, folder),
        "TRAINING": stands,
        "CLASS_FIELD": "species",
    }
    source, library, _ = splits.potsdam()
    pixels = gdal.Open(str(source)).ReadAsArray()[:, 64:128, 32:128].clip(1).astype("int16")
    cube = write_repeated(folder / "cube.tif", pixels, Grid(1024, 768), open_raster(source).bands)
    matching = {"INPUT": cube, "LIBRARY": library, "CLASS_FIELD": "level_3"}
    leaves = dict(zip(("LIBRARY", "CLASS_FIELD"), splits.LIBRARIES["Myrtle rust"]))
    raster, table = {"OUTPUT": folder / "o.tif"}, {"OUTPUT": folder / "o.csv"}
    dense, model = dense_image(harz.image, folder, 4096), folder / "species.ssmodel"
    photo = {"INPUT": shutil.copy(SCHIEFER_IMAGE, folder), "CROWNS": crowns}
    return [
        ("buildcomposite", {"INPUT": DATA / "sentinel2/theia-series-2015-2020", **raster}),
        ("trainclassifier", {**training, "MODEL": model}),
        ("classify", {"INPUT": dense, "MODEL": model, **raster}),
        ("rankbands", {**training, **table}),
        ("matchlibrary", {**matching, **raster}),
        ("unmix", {**matching, **raster}),
        ("spectralindices", {"INPUT": dense, "INDICES": "NDVI,NDRE,EVI,NBR", **raster}),
        ("learnindices", {**leaves, "MODEL": folder / "indices.json"}),
        ("comparerecipes", {**leaves, **table}),
        ("segmentcrowns", {**photo, **raster}),
        ("explorecrowns", {**photo, "CLASS_FIELD": "class", "REPORT": folder / "r.html"}),
    ]
