import json
from dataclasses import replace

import numpy as np
import onnx
import pytest
from support import FORMATS, cancelling_at, categories, page_text

from silvascope.algorithms.accuracy.assessment import assess_accuracy
from silvascope.algorithms.crowns.onnx.format import read_weights
from silvascope.algorithms.crowns.segmentation import segment_crowns
from silvascope.algorithms.crowns.settings import CrownTrainingSettings
from silvascope.algorithms.crowns.training import quick
from silvascope.algorithms.crowns.training.data import Ground, hold_out
from silvascope.algorithms.crowns.training.history import Run
from silvascope.algorithms.crowns.training.refitting import LastLayer, LayerSamples
from silvascope.algorithms.crowns.training.scene import (
    CENTRE,
    CENTRE_WEIGHT,
    IGNORED,
    LabelledPiece,
)
from silvascope.algorithms.crowns.training.training import train_crown_model
from silvascope.algorithms.errors import Cancelled, InputError
from silvascope.algorithms.feedback import Feedback
from silvascope.algorithms.vectors.features import read_features

torch = pytest.importorskip("torch")
losses = pytest.importorskip("silvascope.algorithms.crowns.training.losses")

TINY = CrownTrainingSettings("scratch", steps=3, tile=64, batch=4, depth=2, filters=4)
SAVED = FORMATS / "crown-model-1.onnx"


@pytest.fixture
def train(sample, tmp_path):
    def train(settings, rename=None, **options):
        crowns = read_features(sample / "crowns.gpkg", "class")
        crowns = replace(crowns, classes=tuple(map(rename, crowns.classes))) if rename else crowns
        return train_crown_model(
            [sample / "orthophoto.tif"], crowns, tmp_path / "m.onnx", settings, **options
        )

    return train


def test_a_network_learns_from_scratch(train, sample, tmp_path):
    result = train(
        replace(TINY, steps=150, filters=8, learning_rate=0.01), report=tmp_path / "r.html"
    )
    segment_crowns(sample / "orthophoto.tif", tmp_path / "map.tif", model=tmp_path / "m.onnx")
    matrix = assess_accuracy(
        tmp_path / "map.tif", read_features(sample / "crowns.gpkg", "class")
    ).matrix
    metadata = {
        item.key: json.loads(item.value) for item in onnx.load(tmp_path / "m.onnx").metadata_props
    }
    assert matrix.overall_accuracy > 0.8
    assert result.run.best.validation_loss < result.run.history[0].validation_loss - 0.3
    assert result.export_difference < 1e-4
    assert (metadata["model_type"], metadata["resolution"], metadata["class_names"]["4"]) == (
        "Segmentor",
        10,
        "long dead",
    )
    assert "Learning curves" in page_text(tmp_path / "r.html")


def test_the_same_seed_and_steps_give_the_same_file(train, tmp_path):
    state, files = torch.random.get_rng_state(), []
    for _ in range(2):
        train(replace(TINY, match_histograms=True))
        files.append((tmp_path / "m.onnx").read_bytes())
    assert files[0] == files[1]
    assert torch.equal(state, torch.random.get_rng_state())


def test_a_version_1_model_trains_on_with_other_classes(train, sample, tmp_path):
    settings = replace(TINY, start_from=str(SAVED), grid_search=True, steps=6)
    result = train(settings, lambda name: "зелёная" if name == "living" else "сухая")
    segment_crowns(sample / "orthophoto.tif", tmp_path / "map.tif", model=tmp_path / "m.onnx")
    assert categories(tmp_path / "map.tif") == ["", "background", "зелёная", "сухая"]
    assert len(result.search) == 3


def test_the_clock_ends_a_run_of_endless_steps(train):
    assert 0 < train(replace(TINY, steps=10**9, minutes=0.05)).run.history[-1].step < 10**9


def test_a_foreign_model_is_no_start(train, colour_model):
    with pytest.raises(InputError, match="not made by Silvascope"):
        train(replace(TINY, start_from=str(colour_model())))


def test_cancelling_leaves_nothing(train, tmp_path):
    with pytest.raises(Cancelled):
        train(TINY, feedback=cancelling_at(0.3))
    assert not list(tmp_path.iterdir())


def test_validation_shares_no_pixel_and_no_crown_with_training():
    crowns = np.arange(100).reshape(10, 10).repeat(30, 0).repeat(30, 1)
    places = np.stack([*np.divmod(np.arange(300 * 300).reshape(300, 300), 300), crowns])
    (training,), validation = hold_out(
        [Ground(LabelledPiece(places, (1 + crowns % 2).astype("uint8")), crowns)], 3, 0
    )
    held = np.concatenate([scene.image[:, scene.labels != IGNORED] for scene in validation], axis=1)
    assert 0.1 < held.shape[1] / crowns.size < 0.3
    assert not set(held[2]) & set(crowns[training.labels != IGNORED])


@pytest.mark.parametrize("method", ["quick", "full"])
@pytest.mark.parametrize("version", [1, 2])
def test_each_saved_version_is_adapted_by_each_method(train, monkeypatch, method, version):
    monkeypatch.setattr(quick, "_MOST_TRAINING_PIXELS", 600_000)
    monkeypatch.setattr(quick, "_MOST_SAMPLES", 5_000)
    start = FORMATS / f"crown-model-{version}.onnx"
    result = train(replace(TINY, start_from=str(start), method=method))
    assert result.method == method
    assert result.mean_iou >= result.before.matrix.mean_reference_iou
    assert result.export_difference < 1e-4


def test_a_ruinous_run_returns_its_start_and_says_so(train, tmp_path):
    feedback = Feedback(on_warning=lambda _: None)
    train(replace(TINY, start_from=str(SAVED), learning_rate=1), feedback=feedback)
    saved, start = (read_weights(path.read_bytes()) for path in (tmp_path / "m.onnx", SAVED))
    assert all(np.array_equal(saved[name], start[name]) for name in start)
    assert "did not improve" in " ".join(feedback.warnings)


def test_a_saved_model_has_the_one_fixed_tile_that_deepness_needs(train, tmp_path):
    train(TINY)
    onnx.checker.check_model(tmp_path / "m.onnx", full_check=True)
    graph = onnx.load(tmp_path / "m.onnx").graph
    shapes = [
        [size.dim_value for size in value.type.tensor_type.shape.dim]
        for value in (*graph.input, *graph.output)
    ]
    assert shapes == [[1, 3, 512, 512], [1, 5, 512, 512]]
    theirs = {each.name: onnx.numpy_helper.to_array(each) for each in graph.initializer}
    ours = read_weights((tmp_path / "m.onnx").read_bytes())
    assert len(ours) > 50
    assert all(np.array_equal(ours[name], theirs[name]) for name in ours)


def test_the_quick_method_finds_a_minimum_of_the_full_methods_loss():
    random = np.random.default_rng(0)
    labels, centres = random.integers(3, size=200), random.integers(1, CENTRE, size=200)
    features = random.normal(size=(6, 200)).astype("float32")
    samples = LayerSamples(features, labels, (centres / CENTRE).astype("float32"), np.ones(200))
    layer, _ = LastLayer(samples, random.normal(size=(4, 7)), 3, 0.5).fit(0, Feedback())
    weights = torch.tensor(layer, requires_grad=True)
    logits = weights[:, :-1] @ torch.tensor(features).double() + weights[:, -1:]
    found, allowed = logits[:3].softmax(0), torch.eye(3)[:, labels]
    loss = losses.soft_iou_loss(losses.overlap(found, allowed))
    loss = loss + 0.5 * losses.cross_entropy(found, allowed)
    loss = loss + CENTRE_WEIGHT * losses.centre_loss(logits[3].float(), torch.tensor(centres))
    loss.backward()
    assert weights.grad.abs().max() < 0.005


def test_a_pretrained_encoder_keeps_its_statistics(train, monkeypatch, tmp_path):
    monkeypatch.setattr(Run, "best", property(lambda run: run.history[-1]))
    start = FORMATS / "crown-model-2.onnx"
    train(replace(TINY, start_from=str(start)))
    saved, before = (read_weights(path.read_bytes()) for path in (tmp_path / "m.onnx", start))
    assert np.array_equal(saved["bn1.running_mean"], before["bn1.running_mean"])
    assert not np.array_equal(saved["conv1.weight"], before["conv1.weight"])
