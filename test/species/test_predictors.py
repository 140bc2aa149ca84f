"""The compact kernel and the random forest, against the models that they are made from."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from checkout import ROOT
from sklearn.datasets import make_classification
from sklearn.ensemble import RandomForestClassifier
from sklearn.svm import SVC
from support import FAST, named_classes, page_text

from silvascope.algorithms.errors import InputError
from silvascope.algorithms.learning.forest import from_fitted
from silvascope.algorithms.learning.scores import SCORE_SCALE
from silvascope.algorithms.learning.svm import CompactSvm, Lesson, Svm, from_solver
from silvascope.algorithms.species.classifier import Classifier, PixelRecipe, Projection
from silvascope.algorithms.species.mapping import classify
from silvascope.algorithms.species.model import load_model, save_model
from silvascope.algorithms.species.training import train_classifier

MANY = replace(FAST, samples_per_class=500, median_filter="no")


def points(classes):
    x, y = make_classification(4000, 6, n_informative=4, n_classes=classes, random_state=0)
    return (x / 4).astype("float32"), y


def predict(predictor, x):
    identity = Projection.identity(x.shape[1])
    return Classifier(PixelRecipe(False, "none", 0, 0), identity, predictor).predict(x.T)


@pytest.mark.parametrize("classes", [2, 5])
def test_a_compact_kernel_gives_nearly_scikit_learns_labels(classes):
    x, y = points(classes)
    peer = SVC(C=10, gamma=0.25).fit(x[:1500], y[:1500])
    svm = from_solver(peer, peer.support_vectors_, 0.25)
    compact = Lesson.of(svm, x[:1500], y[:1500]).compact(64, seed=0)
    assert len(compact.landmarks) == 64 < len(svm.vectors) / 4
    assert (predict(compact, x[1500:])[0] == peer.predict(x[1500:])).mean() > 0.97


@pytest.mark.parametrize("decimals", [0, 1, 7], ids=["impure leaves", "ties", "distinct"])
def test_a_forest_gives_scikit_learns_labels(decimals):
    x, y = points(4)
    x = x.round(decimals)
    peer = RandomForestClassifier(23, random_state=0).fit(x[:1500], y[:1500])
    found, scores = predict(from_fitted(peer), x[1500:])
    np.testing.assert_array_equal(found, peer.predict(x[1500:]))
    np.testing.assert_allclose(scores.T / SCORE_SCALE, peer.predict_proba(x[1500:]), atol=1e-3)


def test_training_saves_and_reports_the_compact_model(stands, tmp_path):
    result = train_classifier(
        stands.image, stands.features, tmp_path / "m", MANY, report=tmp_path / "r.html"
    )
    saved, shrunk = load_model(tmp_path / "m").classifier.predictor, result.compaction
    assert isinstance(saved, CompactSvm)
    assert len(saved.landmarks) == shrunk.landmarks < shrunk.vectors / 4
    assert shrunk.exact_accuracy - shrunk.compact_accuracy <= 0.005
    assert f"{shrunk.landmarks} landmarks take the place of its" in page_text(tmp_path / "r.html")


@pytest.mark.parametrize("change", [{"compact": False}, {"features": "paper"}])
def test_the_exact_svm_can_be_kept(stands, change):
    result = train_classifier(stands.image, stands.features, None, replace(MANY, **change))
    assert isinstance(result.model.classifier.predictor, Svm)


@pytest.fixture(scope="module")
def forest(stands, tmp_path_factory):
    folder = tmp_path_factory.mktemp("forest")
    settings = replace(FAST, classifier="forest", trees=15)
    result = train_classifier(
        stands.image, stands.features, folder / "m", settings, report=folder / "r.html"
    )
    return result, folder


def test_a_forest_is_validated_and_maps_without_scikit_learn(stands, forest):
    result, folder = forest
    code = (
        "import sys, checkout; sys.modules['sklearn'] = None\n"
        "from silvascope.algorithms.species.mapping import classify; classify(*sys.argv[1:])"
    )
    paths = [stands.image, folder / "m", folder / "map.tif"]
    subprocess.run([sys.executable, "-c", code, *paths], cwd=ROOT / "scripts", check=True)
    accuracy = (named_classes(folder / "map.tif") == stands.truth).mean()
    assert accuracy > 0.95
    assert result.matrix.overall_accuracy == pytest.approx(accuracy, abs=0.03)
    assert "a random forest of 15 trees" in page_text(folder / "r.html")


@pytest.mark.parametrize("damage", ["a path in a circle", "an unknown band", "an unknown leaf"])
def test_a_damaged_forest_is_refused(stands, forest, tmp_path, damage):
    model = forest[0].model
    trees = model.classifier.predictor
    changes = {
        "a path in a circle": {"features": np.sort(trees.features)},
        "an unknown band": {"features": np.where(trees.features == 0, 4, trees.features)},
        "an unknown leaf": {"outcomes": trees.outcomes + 1},
    }
    classifier = replace(model.classifier, predictor=replace(trees, **changes[damage]))
    save_model(replace(model, classifier=classifier), tmp_path / "m")
    with pytest.raises(InputError, match="do not fit"):
        classify(stands.image, tmp_path / "m", tmp_path / "map.tif")
