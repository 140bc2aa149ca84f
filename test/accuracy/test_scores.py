import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics

from silvascope.algorithms.accuracy.confusion import ConfusionMatrix
from silvascope.algorithms.accuracy.estimates import estimate_areas
from silvascope.algorithms.errors import InputError
from silvascope.algorithms.validation.folds import grouped_folds

# Denisova et al., Table 5.
SPECIES = ("birch", "elm", "oak", "willow", "maple", "aspen", "pine", "poplar", "ash")
TABLE_5 = np.array(
    [
        [58423, 0, 858, 0, 88, 4810, 12006, 0, 783],
        [242, 384, 0, 0, 0, 300, 313, 220, 0],
        [283, 0, 148242, 13, 1225, 7662, 4650, 67, 0],
        [16, 0, 17, 2727, 212, 57, 682, 808, 0],
        [137, 0, 2295, 62, 5340, 696, 2405, 0, 0],
        [4036, 0, 11910, 329, 1075, 112376, 14345, 9, 0],
        [13055, 0, 2429, 59, 1381, 19902, 315238, 610, 216],
        [100, 1, 722, 172, 204, 102, 171, 6720, 0],
        [1, 0, 116, 0, 107, 39, 162, 0, 3825],
    ]
)


def test_the_papers_table_5():
    matrix = ConfusionMatrix(SPECIES, TABLE_5)
    assert round(matrix.overall_accuracy, 4) == 0.8535
    assert (100 * matrix.omission[:2]).round(1).tolist() == [24.1, 73.7]
    assert (100 * matrix.commission[:2]).round(1).tolist() == [23.4, 0.3]


def test_scores_equal_scikit_learns():
    generator = np.random.default_rng(0)
    truth = generator.integers(4, size=500)
    mapped = np.where(generator.random(500) < 0.6, truth, generator.integers(1, 5, 500))
    matrix = ConfusionMatrix.from_labels("abcdef", truth, mapped)
    assert matrix.kappa == pytest.approx(metrics.cohen_kappa_score(truth, mapped))
    assert matrix.macro_f1 == pytest.approx(metrics.f1_score(truth, mapped, average="macro"))
    assert matrix.mean_iou == pytest.approx(metrics.jaccard_score(truth, mapped, average="macro"))
    assert matrix.precision[:5] == pytest.approx(
        metrics.precision_score(truth, mapped, average=None)
    )
    (true_negatives, false_positives), _ = metrics.multilabel_confusion_matrix(truth, mapped)[1]
    assert matrix.false_alarm[1] == false_positives / (false_positives + true_negatives)


def test_the_worked_example_of_olofsson_2014():
    by_map_class = np.array([[66, 0, 5, 4], [0, 55, 8, 12], [1, 0, 153, 11], [2, 1, 9, 313]])
    hectares = np.array([200_000, 150_000, 3_200_000, 6_450_000]) * 0.09
    result = estimate_areas(ConfusionMatrix(tuple("abcd"), by_map_class.T), hectares)
    assert result.areas.value == pytest.approx([21158, 11686, 285770, 581386], abs=1)
    assert result.areas.margin == pytest.approx([6158, 3756, 15510, 16282], abs=1)
    assert result.precision.margin.round(2).tolist() == [0.07, 0.10, 0.04, 0.02]
    assert result.recall.value.round(2).tolist() == [0.75, 0.85, 0.93, 0.96]
    assert result.recall.margin[0].round(2) == 0.21
    overall = result.overall_accuracy
    assert (overall.value.round(2), overall.margin.round(2)) == (0.95, 0.02)


def test_an_unsampled_stratum_is_refused():
    with pytest.raises(InputError, match="fewer in b"):
        estimate_areas(ConfusionMatrix(("a", "b"), np.array([[5, 0], [1, 0]])), np.ones(2))


@given(st.lists(st.integers(0, 14), min_size=1, max_size=80), st.integers(2, 6))
def test_folds_keep_groups_whole_and_spread_classes(groups, count):
    groups = np.array(groups)
    classes = groups % 3
    folds = grouped_folds(classes, groups, np.ones(len(groups)), count, 0)
    assert all(len(set(folds[groups == group])) == 1 for group in groups)
    for label in set(classes):
        own = classes == label
        assert len(set(folds[own])) == min(count, len(set(groups[own])))
