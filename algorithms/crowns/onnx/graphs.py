"""Our networks as ONNX graphs.

Each weight keeps its PyTorch name, so a model's file is its own checkpoint. An exporter would
rename and fuse them, differently in each release. The file's graph is the plain one that other
programs load: one tile of a fixed size in, one output out. We run graphs made from its weights.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ...errors import InputError
from ...translation import tr
from .description import BANDS, RESNET, Architecture, Description
from .format import Graph, Weights, read_weights

_IMAGE = "image"
_FREE_IMAGE = (_IMAGE, (1, BANDS, "height", "width"))


def write_model(weights: Weights, description: Description, path: str) -> None:
    architecture, legend = description.own_network()
    graph, side = Graph(weights), description.tile_size or 0
    levels = _levels(graph, architecture)
    found = graph.add("Softmax", _logits(graph, architecture, levels, 0, len(legend)), axis=1)
    result = _at_full_size(graph, architecture, found), (1, len(legend), side, side)
    source = _IMAGE, (1, BANDS, side, side)
    content = graph.finish(source, {"probabilities": result}, description.to_metadata())
    Path(path).write_bytes(content)


def stored_weights(path: str, description: Description) -> Weights:
    """Of one of our own models, checked to be those of its architecture."""
    if description.architecture is None:
        raise InputError(
            tr(
                "{path} was not made by Silvascope, so training cannot go on from it. Start from "
                "the built-in model, or from scratch.",
                path=path,
            )
        )
    try:
        weights = read_weights(Path(path).read_bytes())
        _levels(Graph(weights), description.architecture)
        shape = (description.channels, sum(description.architecture.feature_widths), 1, 1)
        if (weights["head.weight"].shape, weights["head.bias"].shape) != (shape, shape[:1]):
            raise ValueError("head.weight")
    except (LookupError, ValueError) as error:
        raise InputError(
            tr(
                "The weights in {path} were changed by another program ({error}). Use the file as "
                "Train crown model wrote it.",
                path=path,
                error=error,
            )
        ) from error
    return weights


def segmenting_graph(weights: Weights, description: Description, output: int) -> bytes:
    """For an image of any size: one output's probabilities, and then any centres."""
    architecture, legend = description.own_network()
    graph, first = Graph(weights), output * len(legend)
    levels = _levels(graph, architecture)
    logits = _logits(graph, architecture, levels, first, first + len(legend))
    found = graph.add("Softmax", logits, axis=1)
    if architecture.finds_centres:
        last = description.channels
        centres = graph.add("Sigmoid", _logits(graph, architecture, levels, last - 1, last))
        found = graph.add("Concat", found, centres, axis=1)
    shape = (1, len(legend) + architecture.finds_centres, "height", "width")
    result = _at_full_size(graph, architecture, found), shape
    return graph.finish(_FREE_IMAGE, {"probabilities": result}, {})


def feature_graph(weights: Weights, architecture: Architecture) -> bytes:
    """What the last layer reads, on pixels of the architecture's stride."""
    graph = Graph(weights)
    features, *finer = _levels(graph, architecture)
    for level in finer:
        features = graph.add("Concat", _interpolated(graph, features), level, axis=1)
    shape = (1, sum(architecture.feature_widths), "rows", "columns")
    return graph.finish(_FREE_IMAGE, {"features": (features, shape)}, {})


def _logits(
    graph: Graph, architecture: Architecture, levels: list[str], first: int, last: int
) -> str:
    def sliced(name: str, starts: list[int], ends: list[int]) -> str:
        bounds = (graph.constant(np.array(bound, np.int64)) for bound in (starts, ends))
        return graph.add("Slice", graph.weight(name), *bounds)

    edges = np.cumsum([0, *architecture.feature_widths], dtype=np.int64).tolist()
    filters = [
        sliced("head.weight", [first, start], [last, end]) for start, end in zip(edges, edges[1:])
    ]
    logits = graph.add("Conv", levels[0], filters[0], sliced("head.bias", [first], [last]))
    for level, weight in zip(levels[1:], filters[1:]):
        logits = graph.add("Add", _interpolated(graph, logits), graph.add("Conv", level, weight))
    return logits


def _at_full_size(graph: Graph, architecture: Architecture, value: str) -> str:
    return _interpolated(graph, value) if architecture.stride == 2 else value


def _levels(graph: Graph, architecture: Architecture) -> list[str]:
    return _resnet(graph) if architecture.kind == RESNET else [_unet(graph, architecture.depth)]


def _unet(graph: Graph, depth: int) -> str:
    def level(value: str, name: str) -> str:
        for at in (0, 3):
            weights = (graph.weight(f"{name}.{at}.{part}") for part in ("weight", "bias"))
            value = graph.add("Relu", graph.add("Conv", value, *weights, pads=[1] * 4))
            value = _normalised(graph, value, f"{name}.{at + 2}")
        return value

    skips = [level(_IMAGE, "down.0")]
    for index in range(1, depth + 1):
        pooled = graph.add("MaxPool", skips[-1], kernel_shape=[2, 2], strides=[2, 2])
        skips.append(level(pooled, f"down.{index}"))
    value = skips.pop()
    for index, skip in enumerate(reversed(skips)):
        value = level(graph.add("Concat", _repeated(graph, value), skip, axis=1), f"up.{index}")
    return value


def _resnet(graph: Graph) -> list[str]:
    def convolved(value: str, name: str, size: int, stride: int = 1) -> str:
        weight = graph.weight(f"{name}.weight")
        return graph.add("Conv", value, weight, pads=[size // 2] * 4, strides=[stride] * 2)

    def activated(value: str, norm: str) -> str:
        return graph.add("Relu", _normalised(graph, value, norm))

    def residual(value: str, name: str, stride: int) -> str:
        inner = activated(convolved(value, f"{name}.conv1", 3, stride), f"{name}.bn1")
        inner = _normalised(graph, convolved(inner, f"{name}.conv2", 3), f"{name}.bn2")
        if stride > 1:
            value = convolved(value, f"{name}.downsample.0", 1, stride)
            value = _normalised(graph, value, f"{name}.downsample.1")
        return graph.add("Relu", graph.add("Add", inner, value))

    skips = [activated(convolved(_IMAGE, "conv1", 7, 2), "bn1")]
    value = graph.add("MaxPool", skips[0], kernel_shape=[3, 3], strides=[2, 2], pads=[1] * 4)
    for stage, stride in (("layer1", 1), ("layer2", 2), ("layer3", 2)):
        value = residual(residual(value, f"{stage}.0", stride), f"{stage}.1", 1)
        skips.append(value)
    levels = []
    for index, (skip, convolutions) in enumerate(zip(skips[-2::-1], (2, 2, 1))):
        name = f"up.{index}"
        coarse = _repeated(graph, convolved(value, f"{name}.coarse", 1))
        value = graph.add("Add", coarse, convolved(skip, f"{name}.skip", 1))
        for at in range(convolutions):
            value = activated(convolved(value, f"{name}.convs.{at}", 3), f"{name}.norms.{at}")
        levels.append(value)
    return levels


def _normalised(graph: Graph, value: str, name: str) -> str:
    parts = ("weight", "bias", "running_mean", "running_var")
    weights = (graph.weight(f"{name}.{part}") for part in parts)
    return graph.add("BatchNormalization", value, *weights)


def _repeated(graph: Graph, value: str) -> str:
    return _doubled(
        graph,
        value,
        mode="nearest",
        coordinate_transformation_mode="asymmetric",
        nearest_mode="floor",
    )


def _interpolated(graph: Graph, value: str) -> str:
    return _doubled(graph, value, mode="linear", coordinate_transformation_mode="half_pixel")


def _doubled(graph: Graph, value: str, **attributes: str) -> str:
    scales = graph.constant(np.array([1, 1, 2, 2], np.float32))
    return graph.add("Resize", value, "", scales, **attributes)
