"""Needle clustering, the inventory audit and band ranking on real data."""

from __future__ import annotations

import csv
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import splits
from checkout import DATA
from measuring import Row, quiet, write_repeated

from silvascope.algorithms.health.clustering import cluster_spectra
from silvascope.algorithms.health.comparison import compare_recipes
from silvascope.algorithms.inventory.audit import audit_inventory
from silvascope.algorithms.raster.bands import Band
from silvascope.algorithms.raster.grid import Grid
from silvascope.algorithms.species.ranking import rank_bands
from silvascope.algorithms.species.settings import CRITERIA
from silvascope.algorithms.species.training import train_classifier
from silvascope.algorithms.vectors.features import Features
from silvascope.algorithms.vectors.writing import outlines


def needles(_: Path) -> Iterator[Row]:
    for name, (path, field) in splits.LIBRARIES.items():
        result = cluster_spectra(path, class_field=field, feedback=quiet())
        scores = result.matrix.overall_accuracy, result.supervised.overall_accuracy
        yield f"{name}, default recipe", "agreement {:.3f}; supervised {:.3f}".format(*scores)
        compared = compare_recipes(path, field, feedback=quiet())
        recipe, score, _ = compared.ranking[0]
        yield (
            f"{name}, best recipe",
            f"{recipe.description}: F {score:.3f}, validated {compared.validated_score:.3f}",
        )


def inventory(folder: Path) -> Iterator[Row]:
    for site in ("Harz", "Heide", "Solling"):
        image, stands, changed = splits.relabelled(site, seed=0)
        train_classifier(image, stands, held_out_map=folder / "map.tif", feedback=quiet())
        suspect = audit_inventory(
            folder / "map.tif", stands, folder / "a.gpkg", feedback=quiet()
        ).suspect
        yield (
            f"{site}, flagged",
            f"{suspect[changed].sum()} of {changed.sum()} relabelled, "
            f"{suspect[~changed].sum()} of {(~changed).sum()} others",
        )
    image, patches = _germany(folder)
    for criterion in CRITERIA:
        ranking = rank_bands(image, patches, count=15, criterion=criterion, feedback=quiet())
        ranks = ranking.mean_ranks("season")
        seasons = [
            f"{name} {score:.3f} (mean rank {ranks[name]:.1f})"
            for name, score in ranking.by_season.items()
        ]
        yield f"Germany by `{criterion}`", ", ".join([*seasons, f"all {ranking.of_all:.3f}"])


def _germany(folder: Path) -> tuple[Path, Features]:
    """The table's patches of 5 x 5 pixels, one below the other."""
    with open(DATA / "sentinel2/germany-3season-species-2022/pixels.csv", newline="") as file:
        header, *rows = csv.reader(file)
    values = np.array([[float(cell or "nan") for cell in row[4:]] for row in rows], np.float32)
    grid = Grid(5, len(rows) // 5)
    image = write_repeated(
        folder / "germany.tif",
        values.T.reshape(-1, grid.height, 5),
        grid,
        list(map(Band, header[4:])),
    )
    numbers = np.arange(len(rows)).reshape(-1, 5) // 25 + 1
    records = [
        (bytes(shape.ExportToWkb()), rows[25 * number - 1][1])
        for number, shape in outlines(numbers, grid)
    ]
    return image, Features.from_records("patches", records, field="species")
