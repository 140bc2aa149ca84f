"""Each numpy kernel against a library or a direct formula."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from sklearn.datasets import make_blobs, make_classification
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture
from sklearn.svm import SVC

from silvascope.algorithms.feedback import Feedback
from silvascope.algorithms.learning.svm import fit_svm, sample_weights, winners
from silvascope.algorithms.raster.grid import Grid
from silvascope.algorithms.species.classifier import fit_projection
from silvascope.algorithms.species.clustering import fit_mixture
from silvascope.algorithms.species.gem import fit_gem
from silvascope.algorithms.species.median import median_3x3
from silvascope.algorithms.species.refinement import ClassMap, settle, window_sum
from silvascope.algorithms.species.segment_rules import SegmentVotes, Vote
from silvascope.algorithms.species.segments import Edges, join_blocks, label_pieces

seeds = st.integers(0, 10_000)


@pytest.mark.parametrize(("classes", "size"), [(2, 300), (5, 600), (2, 2600), (4, 2800)])
def test_fit_and_prediction_equal_scikit_learns(classes, size):
    x, y = make_classification(size + 2000, 12, n_informative=8, n_classes=classes, random_state=0)
    x = (x / 6).astype("float32")
    order = np.argsort(y[:size], kind="stable")
    weights = sample_weights(y[order], equal_priors=True)
    svm = fit_svm(x[order], y[order], weights, 10, 0.7, Feedback())
    peer = SVC(C=10, gamma=0.7, class_weight="balanced", decision_function_shape="ovo")
    expected = peer.fit(x[order], y[order]).decision_function(x[size:])
    margins = svm.margins(x[size:].T)
    pairs = margins[np.triu_indices(classes, 1)].T
    np.testing.assert_allclose(pairs if classes > 2 else -pairs[:, 0], expected, atol=0.02)
    assert (winners(margins) == peer.predict(x[size:])).mean() > 0.998


def test_the_papers_components_are_uncorrelated_and_of_one_range():
    generator = np.random.default_rng(0)
    samples = generator.normal(size=(400, 5)) @ generator.normal(size=(5, 5))
    found = fit_projection(samples, np.zeros(400, int), "components", 3)(samples.T)
    np.testing.assert_allclose(np.corrcoef(found), np.eye(3), atol=1e-5)
    np.testing.assert_allclose(np.ptp(found, axis=1), np.ptp(found[0]), rtol=1e-5)


@given(seeds, st.sampled_from([0, 0.3]))
def test_median_ignores_nodata(seed, gaps):
    generator = np.random.default_rng(seed)
    values = generator.integers(9, size=(2, 6, 7)).astype("float32")
    values[generator.random(values.shape) < gaps] = np.nan
    found = median_3x3(values)
    for band, row, column in np.ndindex(found.shape):
        around = values[band, row : row + 3, column : column + 3]
        expected = np.nan if np.isnan(around[1, 1]) else np.nanmedian(around)
        np.testing.assert_equal(found[band, row, column], expected)


def test_the_median_of_several_strips_equals_scipys():
    values = np.random.default_rng(0).random((2, 330, 300), np.float32)
    expected = ndimage.median_filter(values, (1, 3, 3))[:, 1:-1, 1:-1]
    np.testing.assert_array_equal(median_3x3(values), expected)


@given(seeds, st.sampled_from([1, 3, 5, 7, 9]))
def test_window_sum(seed, size):
    values = np.random.default_rng(seed).integers(800, size=(7, 12)).astype("uint16")
    expected = ndimage.convolve(values, np.ones((size, size)), mode="constant")
    np.testing.assert_array_equal(window_sum(values, size), expected)


@given(seeds)
def test_the_papers_window_needs_six_of_nine(seed):
    classes = np.random.default_rng(seed).choice([-1, 0, 1, 1, 1, 2], (9, 9)).astype("int16")
    expected = classes.copy()
    for label in range(3):
        count = ndimage.convolve((classes == label) * 1, np.ones((3, 3)))
        expected[(count > 5) & (classes >= 0)] = label
    found = settle(ClassMap(classes, np.zeros((9, 9), "uint16")), classes, tidy=True)
    np.testing.assert_array_equal(found.classes, expected[1:-1, 1:-1])


@given(seeds, st.integers(1, 20))
def test_segments_across_blocks_equal_scipys_components(seed, block):
    clusters = np.random.default_rng(seed).choice([-1, 0, 0, 0, 1, 1], (13, 17)).astype("int16")
    grid, pieces, edges = Grid(17, 13), np.zeros((13, 17), "uint32"), {}
    for window in grid.windows(block):
        at = window.slices_in(grid.whole)
        pieces[at] = label_pieces(clusters[at], window, grid.width)
        edges[window] = Edges.of(pieces[at], clusters[at])
    expected = np.zeros_like(pieces)
    for cluster in (0, 1):
        labels, count = ndimage.label(clusters == cluster)
        for label in range(1, count + 1):
            expected[labels == label] = np.flatnonzero(labels == label)[0] + 1
    np.testing.assert_array_equal(join_blocks(edges).resolve(pieces), expected)


@pytest.mark.parametrize("dimensions", [3, 17])
def test_gem_finds_the_mixture_that_em_on_pixels_finds(dimensions):
    points, _ = make_blobs(
        20_000, dimensions, centers=4, cluster_std=[0.4, 0.5, 0.6, 0.7], random_state=3
    )
    expected = GaussianMixture(4, random_state=0).fit(points).means_
    found = fit_gem(points)
    nearest = np.linalg.norm(found.means[:, None] - expected, axis=2).argmin(axis=1)
    # GEM chooses its own number of clusters, and may cut a blob in several.
    assert np.bincount(nearest, found.counts) / found.counts.sum() == pytest.approx(0.25, abs=0.01)
    for cluster, mean in enumerate(expected):
        own = nearest == cluster
        np.testing.assert_allclose(
            np.average(found.means[own], 0, found.counts[own]), mean, atol=0.05
        )


def test_kmeans_finds_blobs():
    points, truth = make_blobs(900, 4, centers=5, cluster_std=0.3, random_state=0)
    valid = np.ones((30, 30), bool)
    found = fit_mixture("kmeans", points, 5, 0).assign(
        lambda x: x, points.T.reshape(4, 30, 30), valid
    )
    assert adjusted_rand_score(truth, found.ravel()) == 1


def test_a_large_segments_vote_does_not_overflow_32_bits():
    """The counts come in as numpy 1 on Windows would give them."""
    counts = np.array([20_000, 30, 20_000], np.int32)
    evidence = SegmentVotes(np.ones(3, np.int64), np.array([0, 1, 0], np.int64), counts)
    assert Vote(0.6).decide(Vote(0.6).merge(evidence)).tolist() == [0]
