"""The ridge learner and its claims, against scikit-learn and against plain refits."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.optimize import brentq
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import Ridge
from sklearn.metrics.pairwise import rbf_kernel

from silvascope.algorithms.learning.ridge import RidgeLearner, kernel_basis
from silvascope.algorithms.validation.regression import (
    ErrorClaim,
    measured_examples,
    nearest_shares,
    regress,
)


def examples(count, features, seed=0, noise=0.5):
    generator = np.random.default_rng(seed)
    values = generator.normal(3, 1, (count, features))
    measured = values[:, :2] + generator.normal(0, noise, (count, 2))
    return measured_examples(values, measured, np.arange(count), np.arange(count) % 5)


@pytest.mark.parametrize("features", [4, 90])
@pytest.mark.parametrize("by_mean", [False, True])
def test_it_is_scikit_learns_ridge(features, by_mean, feedback):
    known = examples(40, features)
    scores = RidgeLearner((0.01, 3), by_mean).fit(known, feedback).scores(known.values + 1)
    for variant, penalty in enumerate((0.01, 3)):
        peer = Ridge(penalty * (40 if by_mean else 1)).fit(known.values, known.classes)
        np.testing.assert_allclose(scores[:, variant], peer.predict(known.values + 1), atol=1e-6)


def test_on_the_kernels_basis_it_is_kernel_ridge():
    known = examples(40, 6)
    kernel, centred = (
        rbf_kernel(known.values, gamma=0.2),
        known.classes - known.classes.mean(axis=0),
    )
    features = kernel @ kernel_basis(kernel)
    ours = Ridge(0.1, fit_intercept=False).fit(features[:30], centred[:30]).predict(features[30:])
    peer = KernelRidge(0.1, kernel="rbf", gamma=0.2).fit(known.values[:30], centred[:30])
    np.testing.assert_allclose(ours, peer.predict(known.values[30:]), atol=1e-6)


@pytest.mark.parametrize("features", [4, 90])
def test_leverage_gives_the_fit_without_each_example(features):
    known = examples(25, features)
    found = RidgeLearner((1, 2)).left_out(known.values, known.classes, 1)
    for at in range(25):
        others = known.take(np.arange(25) != at)
        peer = Ridge(2).fit(others.values, others.classes)
        np.testing.assert_allclose(found[at], peer.predict(known.values[[at]])[0], atol=1e-6)


@given(arrays(float, st.integers(2, 9), elements=st.floats(-2, 3)))
def test_shares_lose_one_constant_and_add_up(raw):
    level = brentq(lambda own: np.maximum(raw - own, 0).sum() - 1, -5, 5)
    np.testing.assert_allclose(
        nearest_shares(raw[:, None])[:, 0], np.maximum(raw - level, 0), atol=1e-6
    )


def test_intervals_cover_nine_in_ten_new_examples(feedback):
    covered = []
    for seed in range(20):
        known, new = examples(120, 5, seed), examples(200, 5, seed + 100)
        fit = regress(RidgeLearner((0.1, 10, 1000)), known, feedback)
        claim = ErrorClaim.of("x", known, 0, fit.held_out[:, 0])
        errors = (new.values @ fit.weights + fit.intercepts - new.classes)[:, 0]
        covered.append((np.abs(errors) <= claim.reach).mean())
    assert np.mean(covered) == pytest.approx(0.905, abs=0.02)


def test_noise_is_never_green_however_many_penalties_are_tried(feedback):
    for seed in range(20):
        known = examples(30, 200, seed, noise=1e4)
        fit = regress(RidgeLearner(tuple(np.logspace(-5, 5, 30))), known, feedback)
        assert ErrorClaim.of("x", known, 0, fit.held_out[:, 0]).tone != "good"
