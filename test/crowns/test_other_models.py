import shutil

import numpy as np
import pytest
from checkout import DATA
from drawn_crowns import TRUTH
from support import categories

from silvascope.algorithms.crowns.ground import is_ground
from silvascope.algorithms.crowns.onnx.description import parse_standardization
from silvascope.algorithms.crowns.settings import SegmentSettings
from silvascope.algorithms.errors import InputError

FOUR_TREES = ["living", "living", "living", "long dead"]


@pytest.fixture
def cases(tmp_path):
    folder = DATA.parent / "cases/models"
    if not folder.is_dir():
        pytest.skip("The cases are not here.")
    return shutil.copytree(folder, tmp_path / "cases")


def test_names_of_the_ground_and_of_trees():
    ground = (
        "_background_,__background__,BG,non-tree,NoTree,not a tree,nonforest,no_data,Bare soil,"
        "ground,other,unlabeled,forest floor,tree shadow,dead grass,Hintergrund,Straße,фон,"
        "не дерево,roads,Buildings,low vegetation,arrière-plan,water"
    )
    trees = (
        "tree,dead,living,field maple,water oak,other trees,other species,Norway spruce,not dead,"
        "noble fir,nothofagus,сосна,class 2,Picea abies,red stage"
    )
    assert [name for name in ground.split(",") if not is_ground(name)] == []
    assert [name for name in trees.split(",") if is_ground(name)] == []


@pytest.mark.parametrize(
    "form",
    [
        {"ground": False},
        {"ground": False, "ending": ("Sigmoid",)},
        {"ground": False, "ending": ("Sigmoid",), "seg_thresh": 0.3},
        {"ending": ("ArgMax",)},
        {"ending": ("ArgMax", "Cast")},
        {"ending": ("ArgMax",), "class_names": {"1": "living", "2": "long dead"}},
        {"class_names": ["living", "long dead"]},
    ],
    ids=str,
)
def test_every_kind_of_output_gives_the_same_map(run, colour_model, form):
    np.testing.assert_array_equal(run(model=colour_model(**form)), TRUTH)


def test_background_names_the_ground(trees, colour_model):
    model = colour_model(class_names=["zzz", "living", "long dead"])
    found, warnings = trees(model=model)
    assert sorted(found["class"]) == FOUR_TREES
    assert '"zzz", is taken to be the ground' in warnings
    for given in (("ZZZ", "living"), ("0", "1")):
        found, warnings = trees(model=model, settings=SegmentSettings(background=given))
        assert found["class"] == ("long dead",)
        assert "taken to be the ground" not in warnings
    with pytest.raises(InputError, match='"lawn", which is no class'):
        trees(model=model, settings=SegmentSettings(background=("lawn",)))


def test_a_model_that_cannot_tell_ground_is_warned_of(trees, colour_model):
    _, warnings = trees(model=colour_model(ground=False, ending=("Softmax",)))
    assert "open ground may be counted as trees" in warnings


def test_small_segments_are_left_out_as_the_metadata_asks(trees, colour_model):
    assert len(trees(model=colour_model(seg_small_segment=45))[0]["class"]) == 1


@pytest.mark.parametrize(
    ("model", "classes"),
    [
        ("background-counted-as-trees/underscore", ["dead", "living"]),
        ("background-counted-as-trees/non_tree", ["dead tree", "tree"]),
        ("class-map-output/int64", ["dead", "living"]),
        ("class-map-output/float", ["dead", "living"]),
        ("class-names-python-dict/model", ["dead", "living"]),
        ("deepness-metadata/literal", ["tree"] * 3),
        ("deepness-metadata/lowercase", ["tree"] * 3),
        ("deepness-metadata/underscore", ["tree"] * 3),
    ],
)
def test_models_that_users_brought(trees, cases, model, classes):
    path = cases / f"{model}.onnx"
    found, _ = trees(next(path.parent.glob("*.tif")), path)
    assert sorted(found["class"]) == classes
    assert len(classes) == 3 or found["area"] == pytest.approx([9, 9], abs=0.01)


@pytest.mark.parametrize(
    "given",
    ["ImageNet", "0.485,0.456,0.406;0.229,0.224,0.225", "123.7 116.3 103.5 / 58.4 57.1 57.4"],
)
def test_a_standardization_that_the_model_does_not_state(trees, cases, tmp_path, given):
    files = [cases / "unstated-standardization" / name for name in ("ortho.tif", "model.onnx")]
    assert "states no standardization" in trees(*files)[1]
    found, warnings = trees(*files, SegmentSettings(standardization=given))
    assert found["area"] == pytest.approx([9, 9], abs=0.01)
    assert not warnings
    assert categories(tmp_path / "map.tif") == ["", "background", "living", "dead"]


@pytest.mark.parametrize(
    "text", ["resnet", "0.5, 0.5, 0.5", "0,485 0,456 0,406 0,2 0,2 0,2", "1 0"]
)
def test_a_standardization_that_makes_no_sense(text):
    with pytest.raises(InputError, match="STANDARDIZATION cannot be"):
        parse_standardization(text, 3)


@pytest.mark.parametrize("output", [1, 2])
def test_yolo_is_refused_by_name(run, cases, output):
    with pytest.raises(InputError, match="is a YOLO model"):
        run(model=cases / "yolo-seg-message/model.onnx", settings=SegmentSettings(output=output))
