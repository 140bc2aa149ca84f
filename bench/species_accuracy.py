"""The species map with default settings, beside a plain SVM and a random forest.

Each labelled set is halved, and each half trains once and tests once.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from labelled_sets import clustered, indian_pines_by_field, labelled_sets, with_few
from measuring import Row, quiet
from sklearn.ensemble import RandomForestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from splits import Split

from silvascope.algorithms.accuracy.assessment import assess_accuracy
from silvascope.algorithms.raster.dataset import open_raster
from silvascope.algorithms.raster.open_files import OpenFiles
from silvascope.algorithms.raster.pixels import Pixels
from silvascope.algorithms.species.mapping import classify
from silvascope.algorithms.species.settings import TrainingSettings
from silvascope.algorithms.species.training import train_classifier
from silvascope.algorithms.vectors.burning import place_labels
from silvascope.algorithms.vectors.features import Features

_WITH_MANY_FEATURES = ("Harz", "Heide", "Solling", "Costa Rica", "Florida", "Potsdam", "Slovenia")


def labelled_pixels(image: Path, features: Features) -> tuple[np.ndarray, np.ndarray]:
    raster = open_raster(image)
    labels = place_labels(features, raster, quiet())
    good = tuple(at for at, band in enumerate(raster.bands) if band.good)
    with OpenFiles() as files:
        values = Pixels(raster, good).read(raster.grid.whole, files)
    parts = labels.read(raster.grid.whole)
    chosen = (parts >= 0) & ~np.isnan(values).any(axis=0)
    return values[:, chosen].T, np.array(labels.legend.names)[labels.classes[parts[chosen]]]


def species(folder: Path) -> Iterator[Row]:
    yield from _table(folder, labelled_sets(folder))


def species_by_forest(folder: Path) -> Iterator[Row]:
    yield from _table(folder, labelled_sets(folder), "forest")


def species_by_whole_fields(folder: Path) -> Iterator[Row]:
    yield from _table(folder, [("Indian Pines, by field", indian_pines_by_field())])


def species_with_few_labels(folder: Path) -> Iterator[Row]:
    """Five features of each class: the first ones, or neighbours."""
    sets = [each for each in labelled_sets(folder) if each[0] in _WITH_MANY_FEATURES]
    yield from _table(folder, sets, thin=partial(with_few, count=5))
    yield from _table(
        folder, [(f"{n}, clustered", s) for n, s in sets], thin=partial(clustered, count=5)
    )


def _table(
    folder: Path,
    sets: Iterable[tuple[str, Split]],
    classifier: str = "svm",
    thin: Callable[[Split], Split] = lambda split: split,
) -> Iterator[Row]:
    means = []
    for name, split in sets:
        settings = TrainingSettings(classifier=classifier, group_field=split.group_field)
        halves = [
            {
                **(_peers(half) if classifier == "svm" else {}),
                **_ours(half, settings, folder / "map.tif"),
            }
            for half in map(thin, (split, replace(split, training=split.test, test=split.training)))
        ]
        means.append(
            {key: (halves[0][key] + halves[1][key]) / 2 for key in halves[0] if key != "doubted"}
        )
        excess = ", ".join(
            f"{100 * (half['reported'] - half['ours']):+.1f}{' (doubted)' * int(half['doubted'])}"
            for half in halves
        )
        yield name, f"{_listed(means[-1])}; reported less true, by half: {excess} points"
    scored = [key for key in means[0] if key != "reported"]
    yield "Mean", _listed({key: np.mean([each[key] for each in means]) for key in scored})
    errors = np.array([each["reported"] - each["ours"] for each in means])
    yield "Mean error of the reported figure", f"{100 * np.nanmean(np.abs(errors)):.1f} points"


def _peers(split: Split) -> dict[str, float]:
    training, test = (labelled_pixels(split.image, each) for each in (split.training, split.test))
    peers = {
        "plain SVM": make_pipeline(StandardScaler(), SVC(C=100)),
        "random forest": RandomForestClassifier(random_state=0, n_jobs=os.cpu_count()),
    }
    return {name: peer.fit(*training).score(*test) for name, peer in peers.items()}


def _ours(split: Split, settings: TrainingSettings, output: Path) -> dict[str, float]:
    """`reported` is NaN where the headline says that the labels are too few to tell."""
    trained = train_classifier(split.image, split.training, None, settings, feedback=quiet())
    classify(split.image, trained.model, output, feedback=quiet())
    return {
        "ours": assess_accuracy(output, split.test, feedback=quiet()).matrix.overall_accuracy,
        "reported": trained.matrix.overall_accuracy if trained.has_enough_labels else np.nan,
        "doubted": float(not trained.claim or bool(trained.claim.doubts)),
    }


def _listed(scores: dict[str, float]) -> str:
    return ", ".join(
        f"{name} {'none' if np.isnan(score) else f'{score:.3f}'}" for name, score in scores.items()
    )
