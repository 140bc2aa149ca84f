"""Writing the simulated forest's files."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import numpy as np

from ..feedback import Feedback
from ..files.outputs import PathLike, staged
from ..translation import tr
from .files import Files, write_patches
from .forest import SPECIES, SimulatedForest, grow_forest
from .orthophoto import orthophoto_files
from .scenes import scene_files
from .series import series_files
from .spectra import spectra_files

_ABOUT = """This forest is simulated.
It shows how Silvascope works, and says nothing about its accuracy.

Try this first: run Build seasonal composite on the folder scenes. Then run Train and classify on
the composite, with stands_training.gpkg and its field `species`.

scenes/                Sentinel-2-like scenes with clouds, for Build seasonal composite
series/                three years of scenes, for Find dying and felled forest; start on 2025-01-01
stands.gpkg            all stands, with the class field `species`
stands_training.gpkg   half of them, for Train classifier
stands_reference.gpkg  the other half, for Assess accuracy
inventory.gpkg         the stands with a `composition` formula; one in twelve is out of date
hyperspectral.tif      a summer image of 59 bands, for Match image to library
library.csv            field spectra, with the class attribute `species`
needles.csv            needle spectra, some with the class attribute `health`, for Cluster spectra
orthophoto.tif         a UAV image at 10 cm, for Segment crowns
plots.gpkg             its four quarters, to count trees in
crowns.gpkg            its crowns, with the class field `class`, for Train crown model
"""


def create_sample(folder: PathLike, seed: int = 0, feedback: Feedback | None = None) -> None:
    feedback = feedback or Feedback()
    generator = np.random.default_rng(seed)
    forest = grow_forest(generator)
    files: Files = {
        "README.txt": lambda path: Path(path).write_text(_ABOUT, encoding="utf-8"),
        **scene_files(forest, generator),
        **spectra_files(forest, generator),
        **orthophoto_files(forest, generator),
        **_stand_files(forest),
        **_inventory_file(forest, generator),
        **series_files(forest, generator),
    }
    with staged([Path(folder, name) for name in files]) as staging:
        for done, (name, write) in enumerate(files.items(), 1):
            write(staging.path(Path(folder, name)))
            feedback.progress(done / len(files))
    feedback.info(
        tr(
            "The simulated forest is in {folder}. Its README.txt says what to try first.",
            folder=folder,
        )
    )


def _inventory_file(forest: SimulatedForest, generator: np.random.Generator) -> Files:
    count = len(forest.species)
    recorded = np.where(
        np.arange(count) % 12 == 5, (forest.species + 2) % len(SPECIES), forest.species
    )
    formulas = [
        f"{SPECIES[own].name} {share}"
        + (f", {SPECIES[own - 1].name} {100 - share}" if share < 100 else "")
        for own, share in zip(
            recorded, generator.choice([60, 80, 90, 100], count, p=[0.1, 0.3, 0.3, 0.3])
        )
    ]
    return {
        "inventory.gpkg": partial(
            write_patches, forest.stands, forest.grid, {"composition": formulas}
        )
    }


def _stand_files(forest: SimulatedForest) -> Files:
    fields = {"species": [SPECIES[each].name for each in forest.species]}
    by_species = np.argsort(forest.species, kind="stable")
    parts = {"": by_species, "_training": by_species[::2], "_reference": by_species[1::2]}
    return {
        f"stands{suffix}.gpkg": partial(
            write_patches,
            np.where(np.isin(forest.stands, chosen), forest.stands, -1),
            forest.grid,
            fields,
        )
        for suffix, chosen in parts.items()
    }
