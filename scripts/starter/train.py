"""Train the starter model: python -m starter.train STEPS OUTPUT"""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence

import checkout  # noqa: F401
import numpy as np
import torch

from silvascope.algorithms.crowns.classes import CROWN_LEGEND
from silvascope.algorithms.crowns.histograms import image_quantiles
from silvascope.algorithms.crowns.onnx.description import RESNET, Architecture, Description
from silvascope.algorithms.crowns.onnx.graphs import write_model
from silvascope.algorithms.crowns.settings import TREE_CHOICES
from silvascope.algorithms.crowns.training.fitting import Schedule, fit
from silvascope.algorithms.crowns.training.network import new_network, weights_of
from silvascope.algorithms.feedback import Feedback

from . import recipe
from .encoder import load_encoder
from .labels import LONG_DEAD, RECENTLY_DEAD, meanings

ARCHITECTURE = Architecture(depth=4, filters=64, kind=RESNET)
# On sites that it has not seen, the network misses more dead crowns than it invents. This is added
# to the logits of the dead of any species.
_DEAD_BIAS = 1.0


def train(ingredients: Sequence[recipe.Ingredient], steps: int, output: str) -> None:
    """The file is written at each check, and the last one stands: no score chooses among them."""
    torch.set_num_threads(1)
    firs = ingredients[0].scenes
    description = Description.of_ours(
        CROWN_LEGEND,
        ARCHITECTURE,
        pixel_size=0.1,
        reference=image_quantiles([s.image for each in ingredients for s in each.scenes]),
        starter=True,
        outputs=TREE_CHOICES,
    )
    torch.manual_seed(0)
    network = new_network(ARCHITECTURE, description.channels)
    load_encoder(network)

    def save() -> None:
        # Rounded to half precision, the weights take half the room in a ZIP and in git.
        weights = {
            name: values.astype(np.float16).astype(np.float32) if values.ndim == 4 else values
            for name, values in weights_of(network).items()
        }
        weights["head.bias"] = weights["head.bias"].copy()
        weights["head.bias"][[RECENTLY_DEAD, LONG_DEAD]] += _DEAD_BIAS
        write_model(weights, description, output)

    schedule = Schedule(
        seconds=math.inf,
        steps=steps,
        learning_rate=0.003,
        batch=8,
        weight_decay=0.02,
        encoder_rate_share=0.5,
    )
    fit(
        network,
        recipe.Mixture(ingredients),
        validation=firs[::20],
        names=CROWN_LEGEND.names,
        schedule=schedule,
        feedback=Feedback(on_info=print),
        meanings=meanings(),
        on_check=save,
    )


if __name__ == "__main__":
    train(recipe.ingredients(), int(sys.argv[1]), sys.argv[2])
