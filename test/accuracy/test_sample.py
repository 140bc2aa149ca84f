from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from osgeo import ogr
from support import NORTH, WEST, page_text, warned, write_raster

from silvascope.algorithms.accuracy.assessment import assess_accuracy
from silvascope.algorithms.accuracy.design import SampleSettings, allocate, sample_size
from silvascope.algorithms.accuracy.drawing import draw_sample
from silvascope.algorithms.accuracy.estimates import StratifiedSample
from silvascope.algorithms.errors import InputError
from silvascope.algorithms.raster.extent import Extent
from silvascope.algorithms.running.threads import Execution
from silvascope.algorithms.vectors.features import read_features

# Olofsson et al. (2014), section 5: pixels of 30 m, and the sample's counts by mapped class.
PIXELS = np.array([200_000, 150_000, 3_200_000, 6_450_000])
COUNTS = np.array([[66, 0, 5, 4], [0, 55, 8, 12], [1, 0, 153, 11], [2, 1, 9, 313]])
NAMES = ["", "oak", "pine", "elm", "unclassified"]
MAP = np.repeat([[1] * 60 + [2] * 30 + [3] * 2 + [4] * 3 + [0] * 5], 100, axis=0).astype("uint8")


@pytest.fixture
def class_map(tmp_path):
    return write_raster(tmp_path / "map.tif", MAP, nodata=0, classes=NAMES)


def pixels_of(points):
    x, y = np.array([ogr.CreateGeometryFromWkb(g).GetPoint_2D() for g in points.geometries]).T
    return ((NORTH - y) // 10).astype(int), ((x - WEST) // 10).astype(int)


def test_the_sample_size_of_olofsson_2014():
    shares = PIXELS / PIXELS.sum()
    assert sample_size(shares, np.array([0.7, 0.6, 0.9, 0.95]), 0.01) == 641
    assert allocate(641, shares, PIXELS, 2).tolist() == [13, 10, 205, 413]
    # The paper's rule gives these. Its Table 5 prints 149 and 292.
    assert allocate(641, shares, PIXELS, 100).tolist() == [100, 100, 146, 295]


def test_the_estimates_of_olofsson_2014_from_drawn_points(tmp_path):
    # One pixel of 300 m stands for a hundred of the paper's.
    values = np.repeat([1, 2, 3, 4], PIXELS // 100).reshape(250, 400).astype("uint8")
    path = write_raster(tmp_path / "m.tif", values, transform=(WEST, 300, 0, NORTH, 0, -300))
    draw_sample(path, tmp_path / "s.shp", SampleSettings(count=1300, least_per_class=325))
    points = read_features(tmp_path / "s.shp", "class")
    labels = {str(n): iter(np.repeat(list("1234"), row)) for n, row in enumerate(COUNTS, 1)}
    classes = tuple(next(labels[stratum], None) for stratum in points.columns["stratum"])
    result = assess_accuracy(path, replace(points, classes=classes), report=tmp_path / "r.html")
    assert result.estimates.areas.value == pytest.approx([21158, 11686, 285770, 581386], abs=1)
    assert result.estimates.areas.margin == pytest.approx([6158, 3756, 15510, 16282], abs=1)
    assert result.estimates.precision.margin.round(2).tolist() == [0.07, 0.10, 0.04, 0.02]
    assert result.estimates.recall.value.round(2).tolist() == [0.75, 0.85, 0.93, 0.96]
    assert "accuracy is 94.7% ± 1.8 percentage points" in page_text(tmp_path / "r.html")


@given(st.lists(st.integers(1, 10**6), min_size=1, max_size=9), st.integers(18, 900))
def test_an_allocation_adds_up_within_its_limits(sizes, count):
    pixels = np.array(sizes)
    points = allocate(count, pixels / pixels.sum(), pixels, 50)
    assert points.sum() == min(count, pixels.sum())
    assert (points <= pixels).all()
    assert (points >= np.minimum(min(50, count // len(sizes)), pixels)).all()


def test_points_are_distinct_in_their_class_and_repeatable(class_map, tmp_path):
    def draw(seed, execution):
        settings = SampleSettings(count=400, seed=seed)
        draw_sample(class_map, tmp_path / "s.gpkg", settings, execution=execution)
        return read_features(tmp_path / "s.gpkg")

    points = draw(0, Execution())
    strata = points.columns["stratum"]
    assert Counter(strata) == {"oak": 200, "pine": 100, "elm": 50, "unclassified": 50}
    assert tuple(np.array(NAMES)[MAP[pixels_of(points)]]) == strata
    assert (len(set(points.geometries)), set(points.columns["class"])) == (400, {None})
    assert len(set(strata[:20])) > 2
    assert draw(0, Execution(3, 17)).geometries == points.geometries
    assert len(set(draw(1, Execution()).geometries) & set(points.geometries)) < 60


def test_the_wanted_margin_is_met_despite_the_floor(class_map, tmp_path):
    result = draw_sample(class_map, tmp_path / "s.gpkg", SampleSettings(margin=0.04))
    assert 0.0399 < result.margin <= 0.04
    assert min(result.points.values()) == 50


def test_intervals_hold_the_truth_of_another_map():
    """Simulated. The strata are not the classes of the map that is assessed."""
    generator = np.random.default_rng(0)
    strata = np.repeat([0, 1, 2], [8000, 1500, 500])
    truth = np.where(generator.random(10_000) < 0.8, strata, generator.integers(3, size=10_000))
    other = np.where(generator.random(10_000) < 0.4 + 0.25 * strata, truth, 1)
    hits = 0
    for _ in range(400):
        at = np.concatenate([generator.choice(np.flatnonzero(strata == s), 80) for s in range(3)])
        sample = StratifiedSample(np.bincount(strata), strata[at], truth[at], other[at])
        overall = sample.estimates(3).overall_accuracy
        hits += abs(overall.value - (truth == other).mean()) <= overall.margin
    assert 0.92 <= hits / 400 <= 0.98


def test_unclassified_ground_counts_for_the_true_classes(class_map, tmp_path):
    draw_sample(class_map, tmp_path / "s.gpkg")
    points = read_features(tmp_path / "s.gpkg", "class")
    classes = tuple(name.replace("unclassified", "elm") for name in points.columns["stratum"])
    estimates = assess_accuracy(class_map, replace(points, classes=classes)).estimates
    assert estimates.areas.value == pytest.approx([60, 30, 5, 0])
    assert estimates.overall_accuracy.value == pytest.approx(92 / 95)


@pytest.mark.parametrize("name", ["s.gpkg", "s.geojson"])
def test_too_few_labels_give_no_estimate(class_map, tmp_path, feedback, name):
    draw_sample(class_map, tmp_path / name)
    points = read_features(tmp_path / name, "class")
    with pytest.raises(InputError, match="has a class yet"):
        assess_accuracy(class_map, points)
    classes = tuple(name if name == "oak" else None for name in points.columns["stratum"])
    assert not assess_accuracy(
        class_map, replace(points, classes=classes), feedback=feedback
    ).estimates
    assert warned(feedback, "Label more points")


@pytest.mark.parametrize(("values", "classes"), [(MAP, 5), (np.pad(MAP, 1), 4)])
def test_an_untagged_zero_is_a_class_unless_it_surrounds_the_map(tmp_path, values, classes):
    path = write_raster(tmp_path / "m.tif", values)
    assert len(draw_sample(path, tmp_path / "s.gpkg").points) == classes


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"count": 7}, "Raise COUNT to 8"),
        ({"count": 99, "margin": 0.1}, "not both"),
        ({"expected_accuracy": (0.7, 0.8)}, "oak, pine, elm"),
    ],
)
def test_refusals(class_map, tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        draw_sample(class_map, tmp_path / "s.gpkg", SampleSettings(**settings))


def test_an_extent_leaves_points_outside_and_not_unlabelled(class_map, tmp_path, feedback):
    draw_sample(class_map, tmp_path / "s.gpkg", SampleSettings(count=2000))
    points = read_features(tmp_path / "s.gpkg", "class")
    points = replace(points, classes=points.columns["stratum"])
    north_half = Extent(WEST, NORTH - 500, WEST + 1000, NORTH)
    areas = assess_accuracy(class_map, points, extent=north_half, feedback=feedback).estimates.areas
    assert (np.abs(areas.value - [30, 15, 1, 1.5]) <= 1.5 * areas.margin).all()
    assert not warned(feedback, "are labelled")
    draw_sample(class_map, tmp_path / "n.gpkg", SampleSettings(extent=north_half))
    assert pixels_of(read_features(tmp_path / "n.gpkg"))[0].max() == 49
