import json

import numpy as np
import pytest
import splits
from scipy.stats import entropy
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from support import FORMATS, band_names, named_classes, page_text, read, write_raster

from silvascope.algorithms.errors import InputError
from silvascope.algorithms.feedback import Feedback
from silvascope.algorithms.indices import paper
from silvascope.algorithms.indices.application import apply_indices
from silvascope.algorithms.indices.learning import learn_indices
from silvascope.algorithms.indices.model import IndexModel, load_model
from silvascope.algorithms.indices.settings import LearningSettings
from silvascope.algorithms.labels.legend import Legend
from silvascope.algorithms.learning.discriminant import fit_discriminant, select_forward
from silvascope.algorithms.spectra.intervals import Interval
from silvascope.algorithms.spectra.library import Library

# Mikhailenko and Timoshin: x2 and x4 of Table 1, and b1 and b2 of Table 4.
TABLES = np.array(
    [
        [4.75, 6.68, 0.07175, 0.09685],
        [4.78, 6.32, 0.15193, 0.19765],
        [3.94, 4.39, 0.33588, 0.37310],
        [3.76, 5.45, 0.34083, 0.48952],
        [3.42, 4.60, 0.51534, 0.68969],
        [1.67, 3.77, 0.58559, 1.30939],
        [1.87, 3.79, 0.72659, 1.46233],
        [0.96, 2.78, 0.87877, 2.52582],
        [1.58, 3.61, 0.90715, 2.05981],
        [2.04, 3.96, 1.01760, 1.96592],
        [1.50, 3.14, 1.34589, 2.80647],
        [1.76, 3.46, 1.38494, 2.71301],
        [1.99, 3.80, 1.38991, 2.64499],
    ]
)
RANDOM = np.random.default_rng(0)
CLASSES = np.arange(240) % 3
AXIS = np.arange(400.0, 700, 10)
# Only 450 and 600 nm tell the classes apart, and 460 repeats 450.
SPECTRA = RANDOM.normal(0.3, 0.01, (240, 30))
SPECTRA[:, 5] += 0.08 * (CLASSES == 1)
SPECTRA[:, 20] += 0.08 * (CLASSES == 2)
SPECTRA[:, 6] = SPECTRA[:, 5]


def library(values=SPECTRA, **attributes):
    return Library(
        "l", ("",) * 240, values, AXIS, attributes={"kind": tuple("abc" * 80), **attributes}
    )


def test_table_4_on_table_1_gives_the_class_numbers(tmp_path):
    legend = Legend.from_names(map(str, range(1, 14)))
    model = IndexModel(
        "paper",
        legend,
        (Interval(530, 610), Interval(680, 740)),
        10 * TABLES[:, 2:],
        np.zeros(13),
        0.1,
    )
    pixels = np.append(TABLES[:, :2] / 10, [[0.001, 0.001]], axis=0).T[:, None]
    image = write_raster(
        tmp_path / "a.tif", pixels, band_tags=[{"wavelength": 570}, {"wavelength": 710}]
    )
    apply_indices(image, model, tmp_path / "i.tif", classes=tmp_path / "c.tif")
    np.testing.assert_allclose(np.diag(read(tmp_path / "i.tif")[:, 0]), np.arange(1, 14), rtol=0.02)
    found = named_classes(tmp_path / "c.tif")[0].tolist()
    assert (found.count("ambiguous"), found[-1]) == (11, "unclassified")


def test_recursive_least_squares_equals_batch():
    samples = SPECTRA[:, :5]
    expected = np.linalg.lstsq(samples, np.full(240, 3), rcond=None)[0]
    np.testing.assert_allclose(paper.recursive_least_squares(samples, 3)[0], expected, rtol=1e-5)


def test_informativeness_is_one_less_the_conditional_entropy():
    above = SPECTRA[:, 5] > 0.31
    conditional = sum(
        side.mean() * entropy(np.bincount(CLASSES[side]), base=3) for side in (above, ~above)
    )
    assert paper.informativeness(SPECTRA, CLASSES, 0.31)[5] == pytest.approx(1 - conditional)


def test_the_discriminant_and_its_forward_steps_equal_scikit_learns():
    samples, folds = SPECTRA[:, 10:22] @ RANDOM.normal(size=(12, 12)), np.arange(240) // 60
    peer = LinearDiscriminantAnalysis()
    assert (
        fit_discriminant(samples, CLASSES, 3).scores(samples).argmax(axis=1)
        == peer.fit(samples, CLASSES).predict(samples)
    ).mean() > 0.99
    chosen = []
    for feature, accuracy in list(select_forward(samples, CLASSES, folds, Feedback()))[:5]:
        chosen.append(feature)
        found = cross_val_predict(peer, samples[:, chosen], CLASSES, cv=PredefinedSplit(folds))
        assert accuracy == pytest.approx((found == CLASSES).mean(), abs=0.005)


def test_the_fewest_intervals_are_taken_and_applied(tmp_path):
    result = learn_indices(library(), "kind", tmp_path / "m.json", report=tmp_path / "r.html")
    assert {interval.low for interval in result.model.intervals} in ({450, 600}, {460, 600})
    assert "R[600]" in json.loads((tmp_path / "m.json").read_text())["classes"][0]["formula"]
    assert "is reached" in page_text(tmp_path / "r.html")
    stored = np.rint(SPECTRA.T[::-1].reshape(30, 12, 20) * 10000).astype("int16")
    image = write_raster(
        tmp_path / "a.tif", stored, band_tags=[{"wavelength": nm / 1000} for nm in AXIS[::-1]]
    )
    for model in (tmp_path / "m.json", FORMATS / "index-model-1.json"):
        apply_indices(image, model, tmp_path / "i.tif", classes=tmp_path / "c.tif")
        assert (named_classes(tmp_path / "c.tif").ravel() == np.array(list("abc"))[CLASSES]).all()
    short = write_raster(
        tmp_path / "b.tif", stored[15:], band_tags=[{"wavelength": nm} for nm in AXIS[14::-1]]
    )
    with pytest.raises(InputError, match="needs 600"):
        apply_indices(short, tmp_path / "m.json", tmp_path / "i.tif")


def test_noise_validates_at_chance_even_with_polygons_of_like_pixels(tmp_path):
    polygons = np.arange(240) % 30
    values = RANDOM.normal(0.3, 0.02, (30, 30))[polygons] + RANDOM.normal(0, 0.001, (240, 30))
    result = learn_indices(
        library(values, source_feature=tuple(map(str, polygons))),
        "kind",
        report=tmp_path / "r.html",
    )
    assert result.matrix.overall_accuracy < 0.6
    assert "was not reached" in page_text(tmp_path / "r.html")


def test_the_papers_reliability_hides_its_false_alarms(tmp_path):
    result = learn_indices(
        library(), "kind", None, LearningSettings("paper"), report=tmp_path / "r.html"
    )
    assert result.reliability > 0.95
    assert result.false_alarm.max() > 0.3
    assert not result.model.intercepts.any()


@pytest.mark.parametrize(("name", "least"), [("Myrtle rust", 0.90), ("Parthenium", 0.88)])
def test_real_libraries(data, name, least):
    result = learn_indices(*splits.LIBRARIES[name])
    assert result.matrix.overall_accuracy >= least
    assert len(result.model.intervals) <= 10


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 3', "newer"),
        ('"weights": [', '"weights": [1,', "do not fit"),
        ("}", "", "damaged"),
    ],
)
def test_other_models_are_refused(tmp_path, old, new, message):
    (tmp_path / "m.json").write_text((FORMATS / "index-model-1.json").read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        load_model(tmp_path / "m.json")


def two_dates(path, step=1):
    values, names = read(FORMATS / "composite-1.tif"), band_names(FORMATS / "composite-1.tif")
    names = [*names, *(name.replace("-04-", "-07-") for name in names)]
    values = np.concatenate([values, values[:, ::-1]])
    return write_raster(path, values[::step], names[::step], scale=1e-4)


@pytest.mark.parametrize("step", [1, -1])
def test_a_model_finds_its_dated_bands_in_any_order(step, tmp_path):
    image, model = two_dates(tmp_path / "a.tif", step), FORMATS / "index-model-2.json"
    apply_indices(image, model, tmp_path / "i.tif", classes=tmp_path / "c.tif")
    assert (read(tmp_path / "c.tif") == read(FORMATS / "classes-1.tif")).mean() > 0.75
