"""Shares, numbers and traits on held-out stands and groups, beside the usual methods.

The folds here lie outside the jobs: each job is run on four of them, and scored on the fifth.
"""

from __future__ import annotations

import shutil
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from checkout import DATA
from commands import results_in_qgis
from estimation_sets import INVENTORIES, TRAITS, Inventory
from measuring import Row, quiet
from osgeo import gdal
from sklearn.cluster import KMeans
from sklearn.cross_decomposition import PLSRegression
from sklearn.ensemble import RandomForestRegressor
from sklearn.model_selection import GroupKFold
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from silvascope.algorithms import (
    EstimatorSettings,
    Features,
    audit_composition,
    estimate,
    learn_trait,
    predict_trait,
    read_features,
    read_library,
    train_estimator,
)
from silvascope.algorithms.estimation.fitting import stand_pixels
from silvascope.algorithms.estimation.records import read_records
from silvascope.algorithms.imagery.image import open_image
from silvascope.algorithms.learning.model_input import training_stack
from silvascope.algorithms.running.threads import AUTOMATIC


def stands(folder: Path) -> Iterator[Row]:
    for name, inventory in INVENTORIES.items():
        # QGIS writes beside the files that it opens.
        image, layer = (Path(shutil.copy(each, folder)) for each in inventory.files())
        claimed = results_in_qgis(
            "trainestimator", INPUT=image, TRAINING=layer, MODEL=folder / "m", **inventory.fields
        )
        features, settings = read_features(layer, inventory.composition), _settings(inventory)
        records = read_records(features, settings, quiet())
        stack = training_stack(open_image(image, feedback=quiet()))
        found = stand_pixels(stack, features, records, 0, quiet(), AUTOMATIC)
        bands = (
            np.column_stack([np.bincount(found.owners, b) for b in found.values.T])
            / np.bincount(found.owners)[:, None]
        )
        truth, count = records.values[found.stands], len(records.species)
        clusters = KMeans(20, n_init=3, random_state=0).fit_predict(found.centres)
        ours, low, high = np.full((3, *truth.shape), np.nan)
        leading = []
        for seen, tested in GroupKFold(5).split(bands, groups=clusters):
            known, new = (_some(features, found.stands[each]) for each in (seen, tested))
            model = train_estimator(image, known, None, settings, feedback=quiet()).model
            outputs = {"mask": new, "stands": new, "classes": folder / "c.tif"}
            result = estimate(image, model, folder / "e.tif", **outputs, feedback=quiet())
            order = [
                model.quantities.names.index(own) for own in (*records.species, *records.fields)
            ]
            for whole, own in zip(
                (ours, low, high), (result.stands, *model.quantities.intervals(result.stands))
            ):
                whole[tested] = own[order].T
            leading += _right_pixels(inventory, folder / "c.tif", records.species)
        for title, columns in (("shares", slice(count)), (inventory.values, slice(count, None))):
            if truth[:, columns].size:
                rows = ~np.isnan(truth[:, columns][:, 0])
                measured, own = truth[rows, columns], ours[rows, columns]
                scores = {"Silvascope": own, **_peers(bands[rows], measured, clusters[rows])}
                is_share = title == "shares"
                figures = ", ".join(
                    f"{key} {_score(measured, each, is_share)}" for key, each in scores.items()
                )
                covered = (
                    (low[rows, columns] <= measured) & (measured <= high[rows, columns])
                ).mean(axis=0)
                claim = claimed["SHARE_RMSE" if is_share else "R2"]
                shift = (
                    f"; means within {100 * np.abs((own - measured).mean(axis=0)).max():.1f} points"
                )
                yield (
                    f"{name}, {title}: {'RMSE' if is_share else 'R²'}",
                    f"{figures}; `qgis_process` reports {claim:.3f}; intervals cover "
                    f"{covered.min():.0%} to {covered.max():.0%}{shift * is_share}",
                )
        if leading:
            yield f"{name}: leading species of held-out pixels", f"{np.mean(leading):.1%} right"


def audit(folder: Path) -> Iterator[Row]:
    """A tenth of Knapp's stands get the composition of a stand that differs by 0.6 or more."""
    image, layer = INVENTORIES["Knapp"].files()
    features = read_features(layer, "composition")
    shares = read_records(features, EstimatorSettings(), quiet()).shares
    listed, scores = np.flatnonzero(~np.isnan(shares[:, 0])), []
    for seed in range(10):
        generator, formulas = np.random.default_rng(seed), list(features.classes)
        wrong = generator.choice(listed, len(listed) // 10, replace=False)
        for at in wrong:
            unlike = listed[np.abs(shares[listed] - shares[at]).sum(axis=1) / 2 >= 0.6]
            formulas[at] = features.classes[generator.choice(unlike)]
        result = audit_composition(
            image, replace(features, classes=tuple(formulas)), folder / "a.gpkg", feedback=quiet()
        )
        right = np.setdiff1d(result.order, wrong)
        scores.append(
            (
                np.isin(wrong, result.order[: len(wrong)]).mean(),
                np.isin(right, result.suspects).mean(),
            )
        )
    found, false = np.mean(scores, axis=0)
    yield (
        "Knapp, ten draws of wrong stands",
        f"{found:.0%} rank in the first tenth; {false:.0%} of the others are suspect",
    )


def traits(folder: Path) -> Iterator[Row]:
    for source, field, group, _ in TRAITS:
        path = DATA / "spectra" / source / "needles.csv"
        claimed = results_in_qgis(
            "learntrait", LIBRARY=path, VALUE_FIELD=field, GROUP_FIELD=group, MODEL=folder / "m"
        )
        library = read_library(path, quiet())
        library = library.rows(np.array(library.texts(field)) != "")
        measured = np.array(library.texts(field), float)[:, None]
        numbers, runs = np.unique(library.texts(group), return_inverse=True)[1], []
        for seed in range(3):
            groups = np.random.default_rng(seed).permutation(numbers.max() + 1)[numbers]
            ours, covered = np.empty_like(measured), np.empty(len(measured), bool)
            for seen, tested in _folds(groups):
                model = learn_trait(
                    library.rows(seen), field, group_field=group, feedback=quiet()
                ).model
                found = predict_trait(library.rows(tested), model, feedback=quiet())
                ours[tested, 0] = found.estimates
                covered[tested] = (found.low <= measured[tested, 0]) & (
                    measured[tested, 0] <= found.high
                )
            scores = {
                "Silvascope": ours,
                **_peers(library.values, measured, groups, _folds(groups)),
            }
            runs.append([*(_r2(measured, own) for own in scores.values()), covered.mean()])
        *means, coverage = np.mean(runs, axis=0)
        figures = ", ".join(f"{key} {own:.2f}" for key, own in zip(scores, means))
        yield (
            f"{source}, {field}: R²",
            f"{figures}; `qgis_process` reports {claimed['R2']:.2f}; intervals cover "
            f"{coverage:.0%}",
        )


def _folds(groups: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    return [
        (np.flatnonzero(groups % 5 != fold), np.flatnonzero(groups % 5 == fold))
        for fold in range(5)
    ]


def _peers(
    values: np.ndarray,
    measured: np.ndarray,
    groups: np.ndarray,
    folds: Sequence[tuple[np.ndarray, np.ndarray]] = (),
) -> dict[str, np.ndarray]:
    found = {key: np.empty_like(measured) for key in ("no image", "neighbours", "forest", "PLSR")}
    # Neighbouring bands of a spectrometer say the same, and would only slow the forest.
    some = values[:, :: 1 + values.shape[1] // 200]
    for seen, tested in folds or GroupKFold(5).split(values, groups=groups):
        learners = {
            "neighbours": make_pipeline(
                StandardScaler(), KNeighborsRegressor(10, weights="distance")
            ),
            "forest": RandomForestRegressor(
                200, min_samples_leaf=5, max_features=1 / 3, random_state=0, n_jobs=-1
            ),
        }
        found["no image"][tested] = measured[seen].mean(axis=0)
        for key, learner in learners.items():
            estimates = learner.fit(some[seen], measured[seen].squeeze()).predict(some[tested])
            found[key][tested] = estimates.reshape(len(tested), -1)
        most = min(30, values.shape[1], len(seen) // 2)
        errors = sum(
            np.square(
                _plsr(values, measured, seen[fit], seen[held], most) - measured[seen[held]]
            ).sum(axis=(1, 2))
            for fit, held in GroupKFold(5).split(seen, groups=groups[seen])
        )
        found["PLSR"][tested] = _plsr(values, measured, seen, tested, most)[np.argmin(errors)]
    return found


def _plsr(
    values: np.ndarray, measured: np.ndarray, seen: np.ndarray, tested: np.ndarray, most: int
) -> np.ndarray:
    """(most, tested, quantities): the estimates by 1 to `most` components, which are nested."""
    model = PLSRegression(most).fit(values[seen], measured[seen])
    parts = model.transform(values[tested]).T[:, :, None] * model.y_loadings_.T[:, None]
    return parts.cumsum(axis=0) * measured[seen].std(axis=0, ddof=1) + measured[seen].mean(axis=0)


def _r2(measured: np.ndarray, estimated: np.ndarray) -> float:
    return 1 - np.square(estimated - measured).mean() / measured.var()


def _score(measured: np.ndarray, estimated: np.ndarray, is_share: bool) -> str:
    rmse = np.sqrt(np.square(estimated - measured).mean())
    return f"{rmse:.3f}" if is_share else f"{_r2(measured, estimated):.2f}"


def _settings(inventory: Inventory) -> EstimatorSettings:
    shares, values = (
        tuple(filter(None, own.split(";"))) for own in (inventory.shares, inventory.values)
    )
    return EstimatorSettings(shares, values)


def _some(features: Features, chosen: np.ndarray) -> Features:
    def of(values: Sequence) -> tuple:
        return tuple(values[at] for at in chosen)

    columns = {title: of(values) for title, values in features.columns.items()}
    parts = {key: of(getattr(features, key)) for key in ("geometries", "classes", "ids")}
    return replace(features, columns=columns, **parts)


def _right_pixels(inventory: Inventory, classes: Path, species: Sequence[str]) -> list[bool]:
    truth = inventory.files()[0].with_name("truth.tif")
    if not truth.exists():
        return []
    mapped, known = (gdal.Open(str(each)).ReadAsArray() for each in (classes, truth))
    judged = (mapped > 0) & (known > 0)
    return (
        np.array(sorted(species))[mapped[judged] - 1] == np.array(species)[known[judged] - 1]
    ).tolist()
