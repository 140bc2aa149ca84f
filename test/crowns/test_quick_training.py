import sys
from dataclasses import replace

import pytest
from support import categories, page_text

from silvascope.algorithms.crowns.segmentation import segment_crowns
from silvascope.algorithms.crowns.settings import CrownTrainingSettings
from silvascope.algorithms.crowns.training import quick
from silvascope.algorithms.crowns.training.training import train_crown_model
from silvascope.algorithms.errors import InputError
from silvascope.algorithms.vectors.features import read_features


@pytest.fixture(autouse=True)
def without_pytorch(monkeypatch):
    for package in ("torch", "onnx"):
        monkeypatch.setitem(sys.modules, package, None)
    monkeypatch.setattr(quick, "_MOST_TRAINING_PIXELS", 600_000)
    monkeypatch.setattr(quick, "_MOST_SAMPLES", 10_000)


def test_the_starter_learns_a_users_own_classes(sample, tmp_path):
    photo, crowns = sample / "orthophoto.tif", read_features(sample / "crowns.gpkg", "class")
    own = tuple("сухая" if "dead" in name else "зелёная" for name in crowns.classes)
    model, report = tmp_path / "m.onnx", tmp_path / "r.html"
    result = train_crown_model([photo], replace(crowns, classes=own), model, report=report)
    trees = segment_crowns(
        photo, tmp_path / "map.tif", model=model, crowns=tmp_path / "c.gpkg"
    ).trees
    assert result.method == "quick"
    assert result.mean_iou > 0.75 > result.before.matrix.mean_reference_iou
    assert categories(tmp_path / "map.tif") == ["", "background", "зелёная", "сухая"]
    assert (trees.classes == 2).sum() == pytest.approx(own.count("сухая"), rel=0.2)
    assert "IoU before" in page_text(report)


@pytest.mark.parametrize("options", [{"method": "full"}, {"start_from": "scratch"}])
def test_what_needs_pytorch_says_so(sample, tmp_path, options):
    crowns = read_features(sample / "crowns.gpkg", "class")
    with pytest.raises(InputError, match="needs torch"):
        train_crown_model(
            [sample / "orthophoto.tif"],
            crowns,
            tmp_path / "m.onnx",
            CrownTrainingSettings(**options),
        )
