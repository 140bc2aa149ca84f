"""From a recipe to clusters, and from clusters to categories.

The corrections and spaces are the paper's. Spectra are rows here, where the paper has columns.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.cluster import hierarchy
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from scipy.stats import rankdata

from ..errors import InputError
from ..feedback import Feedback
from ..files.limits import MAX_FULL_CORRELATION_SPECTRA
from ..running.products import matmul
from ..running.threads import interruptible
from ..spectra.library import Library
from ..spectra.preparation import within_range
from ..spectra.resampling import resampled_values
from ..translation import tr
from .recipes import Recipe

_VALUES_A_STEP = 1 << 27
# A coordinate that varies less than this is rounding noise, which standardising would blow up.
_LEAST_DEVIATION = 1e-9
_ROWS_A_STEP = 512
_NDVI_BANDS = np.array([670.0, 800.0]), np.array([20.0, 20.0])


@dataclass(frozen=True, eq=False)
class Partition:
    """`tree` is scipy's linkage matrix. `clusters` count from 0, in order of first appearance."""

    tree: np.ndarray
    clusters: np.ndarray


def recipe_spectra(library: Library, recipe: Recipe) -> np.ndarray:
    return _corrected(within_range(library, recipe.low, recipe.high).values, recipe.correction)


def partition(library: Library, recipe: Recipe, count: int, feedback: Feedback) -> Partition:
    """`library` has no missing value."""
    points, metric = _points(library, recipe)
    distances = _distances(points, metric, feedback)
    tree = interruptible(lambda: hierarchy.linkage(distances, recipe.linkage), feedback.check)
    return Partition(tree, _cut(tree, min(count, len(points))))


def categories(clusters: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """Each cluster's class by the one-to-one assignment with most agreement; -1 for none.

    `classes` is -1 where unlabelled. A cluster left over takes its labelled members' majority.
    """
    known = classes >= 0
    table = np.zeros((clusters.max() + 1, max(1, classes.max() + 1)), np.int64)
    np.add.at(table, (clusters[known], classes[known]), 1)
    result = table.argmax(axis=1)
    rows, columns = linear_sum_assignment(-table)
    result[rows] = columns
    # With all spectra labelled, one class a cluster is the paper's score; with few, a cluster
    # that holds no label has no claim to the class that happens to be left.
    return np.where(table.any(axis=1), result, -1)


def _points(library: Library, recipe: Recipe) -> tuple[np.ndarray, str]:
    """Points, and the plain metric between them that equals the recipe's distance."""
    distance = recipe.distance
    if recipe.space == "ndvi":
        if distance in ("cosine", "correlation", "spearman"):
            raise InputError(
                tr(
                    "NDVI is one number, so it has no {distance} distance. Use euclidean.",
                    distance=distance,
                )
            )
        points = _ndvi(library)
    else:
        points = recipe_spectra(library, recipe)
    if recipe.space == "components":
        points = components(points)
    elif recipe.space == "axes":
        points = axis_correlations(points, axis_spectra(points))
    elif recipe.space == "correlation":
        points, distance = _correlation_points(points, distance)
    if distance == "seuclidean":
        deviations = points.std(axis=0, ddof=1)
        return points / np.where(deviations > _LEAST_DEVIATION, deviations, np.inf), "euclidean"
    if distance in ("correlation", "spearman"):
        ranked = rankdata(points, axis=1) if distance == "spearman" else points
        return unit_rows(ranked), "cosine"
    return points, distance


def _correlation_points(spectra: np.ndarray, distance: str) -> tuple[np.ndarray, str]:
    shorter = {
        "euclidean": "euclidean",
        "seuclidean": "euclidean",
        "cosine": "cosine",
        "correlation": "cosine",
    }
    if distance not in shorter and len(spectra) > MAX_FULL_CORRELATION_SPECTRA:
        raise InputError(
            tr(
                "The {distance} distance between correlations takes at most {limit:,} spectra. "
                "Choose another DISTANCE or SPACE.",
                distance=distance,
                limit=MAX_FULL_CORRELATION_SPECTRA,
            )
        )
    is_short = distance in shorter and len(spectra) > spectra.shape[1]
    return _correlation_rows(spectra, distance), shorter[distance] if is_short else distance


def _distances(points: np.ndarray, metric: str, feedback: Feedback) -> np.ndarray:
    """The condensed matrix, a few rows at a time so that it can be cancelled."""
    count = len(points)
    condensed, filled = np.empty(count * (count - 1) // 2), 0
    step = int(np.clip(_VALUES_A_STEP // points.size, 1, 256))
    for start in range(0, count - 1, step):
        feedback.progress(filled / len(condensed))
        block = cdist(points[start : start + step], points[start:], metric)
        upper = block[np.triu_indices(len(block), 1, block.shape[1])]
        # A spectrum of no shape has no angle to the others.
        condensed[filled : filled + len(upper)] = np.maximum(np.nan_to_num(upper, nan=1), 0)
        filled += len(upper)
    return condensed


def _cut(tree: np.ndarray, count: int) -> np.ndarray:
    """Undo the last merges. Unlike a cut by height, this gives `count` clusters despite ties."""
    size = len(tree) + 1
    root = np.arange(2 * size - 1)
    for merge in reversed(range(size - count)):
        root[tree[merge, :2].astype(np.int64)] = root[size + merge]
    _, first, clusters = np.unique(root[:size], return_index=True, return_inverse=True)
    return np.asarray(np.argsort(np.argsort(first))[clusters])


def standardised(values: np.ndarray) -> np.ndarray:
    """Each spectrum by its own mean and deviation."""
    centred = values - values.mean(axis=1, keepdims=True)
    return np.asarray(centred / np.maximum(centred.std(axis=1, keepdims=True), 1e-12))


def unit_rows(values: np.ndarray) -> np.ndarray:
    """Rows whose products with each other are their correlations."""
    return np.asarray(standardised(values) / np.sqrt(values.shape[1]))


def _corrected(values: np.ndarray, correction: str) -> np.ndarray:
    """Standardise, and take out the common shape: the first component over the spectra."""
    spectra = standardised(values)
    if correction == "none":
        return spectra
    shape = _leading_axes(spectra, 1)[0]
    if correction == "zero":
        return np.asarray(spectra - np.outer(spectra @ shape, shape))
    shape *= np.sign(shape @ spectra.mean(axis=0)) or 1
    return np.asarray(spectra * (1 - (shape - shape.min()) / (np.ptp(shape) or 1)))


def _leading_axes(rows: np.ndarray, count: int) -> np.ndarray:
    """The first right singular vectors, by way of the smaller of the two cross products."""
    if len(rows) >= rows.shape[1]:
        return np.asarray(np.linalg.eigh(matmul(rows.T, rows))[1].T[::-1][:count])
    axes = matmul(np.linalg.eigh(matmul(rows, rows.T))[1].T[::-1][:count], rows)
    return np.asarray(axes / np.maximum(np.linalg.norm(axes, axis=1, keepdims=True), 1e-300))


def components(spectra: np.ndarray) -> np.ndarray:
    """(n, 3) scores, with the channels as the variables."""
    centred = spectra - spectra.mean(axis=0)
    scores = matmul(centred, _leading_axes(centred, 3).T)
    return np.pad(scores, ((0, 0), (0, 3 - scores.shape[1])))


def axis_spectra(spectra: np.ndarray) -> list[int]:
    """The least correlated pair, and the spectrum least correlated with both."""
    units, lowest = unit_rows(spectra), []
    for start in range(0, len(units), _ROWS_A_STEP):
        block = matmul(units[start : start + _ROWS_A_STEP], units.T)
        row, column = divmod(int(block.argmin()), len(units))
        lowest.append((block[row, column], start + row, column))
    pair = sorted(min(lowest)[1:])
    sums = units @ units[pair].sum(axis=0)
    sums[pair] = np.inf
    return [*pair, int(sums.argmin())]


def axis_correlations(spectra: np.ndarray, axes: list[int]) -> np.ndarray:
    units = unit_rows(spectra)
    return matmul(units, units[axes].T)


def _correlation_rows(spectra: np.ndarray, distance: str) -> np.ndarray:
    """The rows of the correlation matrix or, where the distance allows, shorter rows that lie at
    exactly the same distances. Those spare the n x n matrix."""
    units = unit_rows(spectra)
    if len(units) <= units.shape[1] or distance in ("cityblock", "chebyshev", "spearman"):
        return matmul(units, units.T)
    # Row i is basis @ units[i], so only the basis's cross product matters.
    basis = units - units.mean(axis=0) if distance == "correlation" else units
    if distance == "seuclidean":
        centred = units - units.mean(axis=0)
        covariance = matmul(centred.T, centred) / (len(units) - 1)
        variances = (matmul(units, covariance) * units).sum(axis=1)
        basis = units / np.sqrt(np.maximum(variances, 1e-300))[:, None]
    return matmul(units, np.transpose(np.linalg.qr(basis, mode="r")))


def _ndvi(library: Library) -> np.ndarray:
    values = (
        resampled_values(library, *_NDVI_BANDS) if library.has_wavelengths else np.array([np.nan])
    )
    if np.isnan(values).any():
        raise InputError(
            tr(
                "NDVI needs 670 and 800 nm, which {title} does not cover. Choose another SPACE.",
                title=library.title,
            )
        )
    red, infrared = values.T
    return np.asarray((infrared - red) / np.maximum(infrared + red, 1e-9))[:, None]
