"""Full training with PyTorch, once the scenes are ready."""

from __future__ import annotations

import copy
import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import torch

from ...errors import InputError
from ...feedback import Feedback
from ...translation import tr
from ..onnx.description import RESNET, Description
from ..onnx.format import Weights
from ..settings import CrownTrainingSettings
from .fitting import Schedule, fit, probabilities
from .history import Outcome
from .network import Network, new_network, weights_of
from .quick import scene_probabilities
from .scene import LabelledPiece
from .tiles import TileSampler

_SCRATCH_RATE, _FINE_TUNING_RATE = 0.002, 0.0005
_SEARCH_FACTORS = (1 / 3, 1, 3)
_SEARCH_SHARE = 0.5
_LARGEST_DIFFERENCE = 1e-3


def train(
    start: Weights | None,
    description: Description,
    training: Sequence[LabelledPiece],
    validation: Sequence[LabelledPiece],
    settings: CrownTrainingSettings,
    deadline: float,
    feedback: Feedback,
) -> Outcome:
    architecture, legend = description.own_network()
    network = _starting_network(start, description, settings.seed)
    tiles = TileSampler(training, len(legend), settings.tile, settings.seed)
    rate = settings.learning_rate or (_FINE_TUNING_RATE if start else _SCRATCH_RATE)
    schedule = Schedule(
        seconds=max(1, deadline - time.monotonic()),
        steps=settings.steps,
        learning_rate=rate,
        batch=settings.batch,
        cross_entropy=settings.cross_entropy,
        # The starter learnt on batches of many sites, and the statistics of one would undo that.
        keeps_statistics=architecture.kind == RESNET,
    )
    trials: dict[float, tuple[Network, float]] = {}
    before = None
    if settings.grid_search:
        share = _SEARCH_SHARE / len(_SEARCH_FACTORS)
        for done, factor in enumerate(_SEARCH_FACTORS):
            steps = max(1, int(share * settings.steps)) if settings.steps else 0
            short = replace(
                schedule, seconds=share * schedule.seconds, steps=steps, learning_rate=rate * factor
            )
            trial, progress = (
                copy.deepcopy(network),
                feedback.part(done * share, (done + 1) * share),
            )
            run = fit(trial, tiles, validation, legend.names, short, progress)
            trials[rate * factor], before = (trial, run.best.validation_loss), run.history[0]
        rate = min(trials, key=lambda tried: trials[tried][1])
        network, feedback = trials[rate][0], feedback.part(_SEARCH_SHARE, 1)
        seconds = max(1, deadline - time.monotonic())
        schedule = replace(
            schedule, seconds=seconds, steps=-(-settings.steps // 2), learning_rate=rate
        )
    run = fit(network, tiles, validation, legend.names, schedule, feedback)
    return Outcome(
        weights=weights_of(network),
        run=run,
        before=before or run.history[0],
        search={tried: loss for tried, (_, loss) in trials.items()},
        tiles=tiles.count,
        export_difference=_export_difference(network, description, validation[0], feedback),
    )


def _starting_network(start: Weights | None, description: Description, seed: int) -> Network:
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        network = new_network(description.own_network()[0], description.channels)
    for name, value in network.state_dict().items():
        if start and value.is_floating_point():
            if start[name].shape != value.shape:
                raise InputError(
                    tr(
                        "The weights of the starting model were changed by another program "
                        "({name}). Use the file as Train crown model wrote it.",
                        name=name,
                    )
                )
            value.copy_(torch.tensor(start[name]))
    return network


def _export_difference(
    network: Network, description: Description, scene: LabelledPiece, feedback: Feedback
) -> float:
    """The largest difference in probability between PyTorch and the ONNX graph."""
    (exported,) = scene_probabilities(weights_of(network), description, [scene], feedback)
    own = probabilities(network, scene.image, slice(len(exported))).numpy()
    difference = float(np.abs(exported - own).max())
    if not difference <= _LARGEST_DIFFERENCE:
        raise InputError(
            tr(
                "The ONNX file differs from the trained network by {difference:.2g}, so it was "
                "not saved. Lower LEARNING_RATE, or update onnxruntime.",
                difference=difference,
            )
        )
    return difference
