"""How long the jobs that learn may go without noticing that they were cancelled."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from checkout import DATA
from measuring import Row, in_own_process, quiet, write_repeated
from simulated import FEATURES, simulated_stands
from splits import polygons
from starter.score import SCHIEFER_IMAGE

from silvascope.algorithms.crowns.exploration import explore_crowns
from silvascope.algorithms.crowns.segmentation import segment_crowns
from silvascope.algorithms.crowns.settings import CrownTrainingSettings
from silvascope.algorithms.crowns.training.training import train_crown_model
from silvascope.algorithms.health.comparison import compare_recipes
from silvascope.algorithms.indices.learning import learn_indices
from silvascope.algorithms.raster.bands import Band
from silvascope.algorithms.raster.grid import Grid
from silvascope.algorithms.species.ranking import rank_bands
from silvascope.algorithms.species.training import train_classifier
from silvascope.algorithms.vectors.features import read_features


def cancelling(folder: Path) -> Iterator[Row]:
    values, classes = simulated_stands(18, 10)
    grid = Grid(*classes.shape[::-1])
    image = write_repeated(folder / "image.tif", values, grid, [Band()] * FEATURES)
    stands, output = polygons(classes, image), folder / "output.csv"
    segment_crowns(SCHIEFER_IMAGE, folder / "m.tif", crowns=folder / "c.gpkg", feedback=quiet())
    crowns, briefly = read_features(folder / "c.gpkg", "class"), CrownTrainingSettings(minutes=0.3)
    library = DATA / "spectra/parthenium-weed/parthenium_weed_data.csv"
    jobs = {
        "trainclassifier": (train_classifier, image, stands, output),
        "rankbands": (rank_bands, image, stands, output),
        "learnindices": (learn_indices, library, "species", output),
        "comparerecipes": (compare_recipes, library, "species", output),
        "traincrownmodel": (train_crown_model, [SCHIEFER_IMAGE], crowns, output, briefly),
        "explorecrowns": (explore_crowns, SCHIEFER_IMAGE, crowns),
    }
    for name, call in jobs.items():
        usage = in_own_process(*call, report=folder / "report.html")
        yield f"`{name}`", f"cancels within {usage.deaf:.1f} s"
