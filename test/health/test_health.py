import csv
from dataclasses import replace

import numpy as np
import pytest
import splits
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import pdist
from scipy.stats import rankdata, zscore
from sklearn.decomposition import PCA
from sklearn.metrics import adjusted_rand_score
from support import page_text, warned

from silvascope.algorithms.accuracy.confusion import ConfusionMatrix
from silvascope.algorithms.errors import InputError
from silvascope.algorithms.feedback import Feedback
from silvascope.algorithms.health.clustering import cluster_spectra
from silvascope.algorithms.health.comparison import compare_recipes
from silvascope.algorithms.health.partition import partition
from silvascope.algorithms.health.recipes import LINKAGES, PAPER_RECIPES, Recipe
from silvascope.algorithms.spectra.library import Library
from silvascope.algorithms.spectra.reading import read_library
from silvascope.algorithms.spectra.resampling import resampled_values

AXIS = np.arange(600.0, 900, 3)
STATES = np.arange(60) % 3
RANDOM = np.random.default_rng(0)
EDGES = RANDOM.normal(np.array([725, 717, 709])[STATES], 0.6)[:, None]
NEEDLES = 0.05 + 0.4 / (1 + np.exp((EDGES - AXIS) / 12)) + RANDOM.normal(0, 0.0002, (60, 100))
LABELS = np.array(["1", "2", "4"])[STATES]


def library(values=NEEDLES, labels=LABELS):
    return Library(
        "l",
        tuple(f"s{n}" for n in range(len(values))),
        values,
        AXIS,
        attributes={"health": tuple(labels)},
    )


def test_the_papers_counts_give_its_scores():
    # One of the matrices that have the paper's TP, FP and FN.
    matrix = ConfusionMatrix(("1", "2", "4"), np.array([[47, 3, 0], [11, 42, 15], [10, 6, 67]]))
    counts = [matrix.correct, matrix.true_negatives, matrix.false_positives, matrix.false_negatives]
    scores = [matrix.class_accuracy, matrix.precision, matrix.recall, matrix.f1]
    assert np.transpose(counts).tolist() == [[47, 130, 21, 3], [42, 124, 9, 26], [67, 103, 15, 16]]
    assert (100 * np.transpose(scores)).round(2).tolist() == [
        [88.06, 69.12, 94.00, 79.66],
        [82.59, 82.35, 61.76, 70.59],
        [84.58, 81.71, 80.72, 81.21],
    ]


def plain_scipy(spectra, recipe):
    """The method note, step by step, with channels as rows."""
    inside = (spectra.axis >= (recipe.low or 0)) & (spectra.axis <= (recipe.high or 1e9))
    x = zscore(spectra.values[:, inside].T)
    a = np.linalg.eigh(np.cov(x.T))[1][:, ::-1]
    z = x @ a
    if recipe.correction == "zero":
        z[:, 0] = 0
        x = z @ a.T
    elif recipe.correction == "weight":
        first = z[:, 0] * np.sign(np.corrcoef(z[:, 0], x.mean(axis=1))[0, 1])
        x = x * (1 - (first - first.min()) / np.ptp(first))[:, None]
    r = np.corrcoef(x.T)
    s, t = np.unravel_index(r.argmin(), r.shape)
    k = min(set(range(len(r))) - {s, t}, key=lambda other: r[other, s] + r[other, t])
    red, infrared = resampled_values(spectra, np.array([670.0, 800]), np.array([20.0, 20])).T
    points = {
        "pure": x.T,
        "correlation": r,
        "axes": r[:, [s, t, k]],
        "components": PCA(3, svd_solver="full").fit_transform(x.T),
        "ndvi": ((infrared - red) / (infrared + red))[:, None],
    }[recipe.space]
    distances = (
        pdist(rankdata(points, axis=1), "correlation")
        if recipe.distance == "spearman"
        else pdist(points, recipe.distance)
    )
    return fcluster(linkage(distances, recipe.linkage), 3, "maxclust")


@pytest.fixture(scope="module", params=["fewer spectra than bands", "more spectra than bands"])
def leaves(request, data):
    whole = read_library(splits.LIBRARIES["Myrtle rust"][0]).rows(np.arange(0, 680, 6))
    return whole if request.param.startswith("fewer") else whole.columns(np.arange(60))


@pytest.mark.parametrize(
    "recipe",
    [
        *PAPER_RECIPES,
        Recipe("pure", "weight", "euclidean"),
        Recipe("correlation", "weight", "euclidean"),
        *(Recipe(linkage=name) for name in LINKAGES[1:5]),
    ],
    ids=lambda recipe: recipe.description,
)
def test_each_partition_equals_plain_scipy(leaves, recipe):
    assert len(set(PAPER_RECIPES)) == 18
    assert (
        adjusted_rand_score(
            partition(leaves, recipe, 3, Feedback()).clusters, plain_scipy(leaves, recipe)
        )
        == 1
    )


def test_unlabelled_spectra_get_their_clusters_category(tmp_path):
    values = NEEDLES.copy()
    values[7] = np.nan
    result = cluster_spectra(
        library(values, np.where(np.arange(60) < 12, LABELS, "")),
        tmp_path / "c.csv",
        class_field="health",
        report=tmp_path / "r.html",
    )
    with open(tmp_path / "c.csv") as file:
        rows = list(csv.DictReader(file))
    assert [row["name"] for row in rows] == [f"s{n}" for n in range(60)]
    assert [row["category"] for row in rows] == [label * (n != 7) for n, label in enumerate(LABELS)]
    assert (result.recipe.low, result.matrix.total) == (700, 11)


def test_no_labels_and_no_wavelengths(tmp_path):
    numbered = replace(library(), axis=np.arange(1.0, 101), has_wavelengths=False)
    result = cluster_spectra(
        numbered, recipe=Recipe(distance="euclidean"), report=tmp_path / "r.html"
    )
    assert (result.partition.clusters.tolist(), result.matrix, result.recipe.low) == (
        STATES.tolist(),
        None,
        None,
    )


def test_a_splice_is_told_and_can_be_corrected(feedback):
    spliced = NEEDLES + 0.032 * (np.arange(60) % 2)[:, None] * (AXIS > 800)
    assert (
        cluster_spectra(
            library(spliced), class_field="health", feedback=feedback
        ).matrix.overall_accuracy
        < 0.9
    )
    assert warned(feedback, "30 spectra have a splice after band 798, with a step of 7%")
    assert (
        cluster_spectra(
            library(spliced), class_field="health", fix_splices=True
        ).matrix.overall_accuracy
        == 1
    )


def test_outliers_and_doubtful_labels(tmp_path, feedback):
    values, labels = NEEDLES.copy(), LABELS.copy()
    values[5], labels[9] = np.linspace(0.1, 0.3, 100), "4"
    result = cluster_spectra(
        library(values, labels), class_field="health", report=tmp_path / "r.html", feedback=feedback
    )
    assert np.flatnonzero(result.outlying).tolist() == [5]
    assert "s9 4 Looks like “1”" in page_text(tmp_path / "r.html")
    assert not warned(feedback, "splice")


def test_too_many_spectra_are_refused():
    with pytest.raises(InputError, match="limit is 12,000"):
        cluster_spectra(library(np.tile(NEEDLES, (201, 1)), np.tile(LABELS, 201)))


def test_the_winning_recipe_is_validated_apart(tmp_path):
    result = compare_recipes(
        library(), "health", tmp_path / "r.csv", category="2.0", report=tmp_path / "r.html"
    )
    assert set(PAPER_RECIPES) < {recipe for recipe, _, _ in result.ranking}
    assert (result.validated_score, result.validation.total) == (1, 60)
    chance = compare_recipes(library(labels=RANDOM.permutation(LABELS)), "health")
    assert chance.validated_score < chance.ranking[0][1]
