"""The weights that training starts from."""

from __future__ import annotations

import numpy as np

from ...labels.legend import Legend
from ..ground import is_dying_or_dead, is_ground
from ..onnx.format import Weights
from ..onnx.graphs import stored_weights
from ..onnx.model import CrownModel


def starting_weights(start: CrownModel, legend: Legend, trees: str) -> Weights:
    """The model's weights, with a last layer for `legend` alone.

    A class that shares a name with an old one keeps its filter. A new one starts as the mean of
    the old classes of its kind, so it knows crowns from ground.
    """
    description = start.description
    weights = stored_weights(start.path, description)
    architecture, old = description.own_network()
    first = description.output_position(trees) * len(old)
    sources = [first + _alike(name, old) for name in legend.names]
    if architecture.finds_centres:
        sources.append(np.array([description.channels - 1]))
    for name in ("head.weight", "head.bias"):
        weights[name] = np.stack([weights[name][rows].mean(axis=0) for rows in sources])
    return weights


def _alike(name: str, old: Legend) -> np.ndarray:
    same = old.positions([name])
    if same[0] >= 0:
        return same
    if is_ground(name) or len(old) == 1:
        return np.array([0])
    trees = np.arange(1, len(old))
    alike = [at for at in trees if is_dying_or_dead(old.names[at]) == is_dying_or_dead(name)]
    return np.array(alike) if alike else trees
