"""What a few polygons can tell, and folds that keep their distance."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from support import FAST, box, features, page_text, write_raster

from silvascope.algorithms.species.training import train_classifier
from silvascope.algorithms.validation.evidence import accuracy_margin, steady_choice, sure_lead


def test_the_margin_follows_polygons_and_is_never_zero():
    margins = {
        (polygons, size): accuracy_margin(
            np.ones(polygons * size), np.arange(polygons).repeat(size)
        )
        for polygons in (10, 100)
        for size in (1, 500)
    }
    assert margins[10, 1] == pytest.approx(margins[10, 500])
    for polygons in (10, 100):
        exact = 1 - stats.beta.ppf(0.05, polygons, 1)
        assert 0.6 * exact < margins[polygons, 500] < exact


def test_the_interval_holds_the_truth_19_times_in_20():
    generator, groups = np.random.default_rng(0), np.arange(20).repeat(30)
    trials = [generator.random(600) < generator.beta(0.9, 0.1, 20)[groups] for _ in range(400)]
    assert np.mean([abs(t.mean() - 0.9) <= accuracy_margin(t, groups) for t in trials]) > 0.95


def test_a_sure_lead_is_students_bound_on_the_polygons():
    lead = np.array([1, 1, 1, -1, 1, 1, 1, 1, -1, 1])
    expected = stats.t.interval(0.9, 9, lead.mean(), stats.sem(lead))[0]
    assert sure_lead(lead.repeat(50), np.arange(10).repeat(50), 0.95) == pytest.approx(expected)


def test_one_polygon_does_not_overturn_the_usual_choice():
    groups = np.arange(20).repeat(100)
    usual = (groups > 0) & (np.arange(2000) % 10 > 0)
    assert steady_choice({"usual": usual, "lucky": usual | (groups == 0)}, groups, 0.95) == "usual"
    better = usual | (np.arange(2000) % 20 == 0)
    assert steady_choice({"usual": usual, "better": better}, groups, 0.95) == "better"


def test_clustered_labels_do_not_vouch_for_each_other(tmp_path):
    """Each plot has its own colour and a random class, so other ground is mapped by chance."""
    generator = np.random.default_rng(0)
    values = generator.uniform(0.1, 0.9, (5, 8, 8)).repeat(40, 1).repeat(40, 2)
    image = write_raster(tmp_path / "a.tif", values + generator.normal(0, 0.002, values.shape))
    records = [
        (box(40 * row + 14 + 6 * down, 40 * column + 14 + 6 * across, 4, 4), "ab"[label])
        for (row, column), label in zip(np.ndindex(8, 8), generator.permutation(64) % 2)
        for down, across in np.ndindex(2, 2)
    ]
    result = train_classifier(image, features(records), None, replace(FAST, samples_per_class=600))
    assert result.matrix.overall_accuracy < 0.7
    assert result.distances.of_held_out >= result.distances.of_map


def test_one_polygon_per_class_gives_no_figure(stands, tmp_path):
    one_each = {name: (shape, name) for shape, name in stands.records}
    train_classifier(stands.image, features(one_each.values()), None, FAST, report=tmp_path / "r")
    headline = page_text(tmp_path / "r").partition("It had to be split")[0]
    assert "too few labels to tell how accurate" in headline
    assert "is right on" not in headline
