import json

import numpy as np
import onnx
import pytest
from drawn_crowns import TEN_CM, discs
from onnx import helper, numpy_helper
from support import named_classes, write_raster

from silvascope.algorithms.crowns.segmentation import segment_crowns
from silvascope.algorithms.feedback import Feedback
from silvascope.algorithms.vectors.features import read_features


@pytest.fixture
def colour_model(tmp_path):
    """Makes a model whose logits are 20 x (0.3, green, red): ground, living and dead.

    Without `ground`, it has a logit of its own for each tree class. `ending` adds operations.
    """

    def make(size=("h", "w"), channels_last=False, border=0, ground=True, ending=(), **metadata):
        weights = np.zeros((3, 3, 2 * border + 1, 2 * border + 1), "float32")
        weights[1, 1, border, border] = weights[2, 0, border, border] = 20
        stored = {"w": weights, "b": np.array([6, 0, 0], "float32")}
        if not ground:
            stored = {"w": weights[1:], "b": np.array([-6, -6], "float32")}
        nodes = [
            helper.make_node("Conv", ["first" if channels_last else "x", "w", "b"], ["logits"])
        ]
        if channels_last:
            nodes.insert(0, helper.make_node("Transpose", ["x"], ["first"], perm=[0, 3, 1, 2]))
            nodes.append(helper.make_node("Transpose", ["logits"], ["last"], perm=[0, 2, 3, 1]))
        for operation in ending:
            options = {"Cast": {"to": 1}, "Sigmoid": {}}.get(operation, {"axis": 1})
            nodes.append(helper.make_node(operation, nodes[-1].output, [operation], **options))
        kind = onnx.TensorProto.INT64 if ending[-1:] == ("ArgMax",) else onnx.TensorProto.FLOAT
        shape = [1, *size, 3] if channels_last else [1, 3, *size]
        graph = helper.make_graph(
            nodes,
            "colours",
            [helper.make_tensor_value_info("x", onnx.TensorProto.FLOAT, shape)],
            [helper.make_tensor_value_info(nodes[-1].output[0], kind, None)],
            [numpy_helper.from_array(value, name) for name, value in stored.items()],
        )
        model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 13)], ir_version=7)
        names = {"0": "background", "1": "living", "2": "long dead"}
        names = names if ground else {"0": "living", "1": "long dead"}
        values = {"class_names": names, "resolution": 10, **metadata}
        helper.set_model_props(model, {key: json.dumps(value) for key, value in values.items()})
        onnx.save(model, tmp_path / "colours.onnx")
        return tmp_path / "colours.onnx"

    return make


@pytest.fixture
def run(tmp_path, colour_model):
    def run(image=None, model=None, settings=None, **options):
        image = image or write_raster(tmp_path / "photo.tif", discs(), transform=TEN_CM)
        segment_crowns(
            image, tmp_path / "map.tif", settings, model=model or colour_model(), **options
        )
        return named_classes(tmp_path / "map.tif")

    return run


@pytest.fixture
def trees(run, tmp_path):
    """Runs a model, and returns the columns of its crowns and its warnings."""

    def trees(*arguments, **options):
        feedback = Feedback(on_warning=lambda _: None)
        run(*arguments, crowns=tmp_path / "trees.gpkg", feedback=feedback, **options)
        return read_features(tmp_path / "trees.gpkg").columns, " ".join(feedback.warnings)

    return trees
