"""The training loop: Adam on 1 - mean soft IoU, against the clock, keeping the best checkpoint."""

from __future__ import annotations

import copy
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import torch

from ...accuracy.confusion import ConfusionMatrix
from ...feedback import Feedback
from ...translation import tr
from . import losses
from .history import Checkpoint, Run
from .network import Network, doubled, standardised
from .scene import CENTRE_WEIGHT, LabelledPiece, exact_meanings
from .scores import Scores
from .tiles import Tiles

_CHECKS = 16
_WARM_UP = 0.03
# Validation gets at most this share of the time.
_VALIDATION_SHARE = 0.15


@dataclass(frozen=True)
class Schedule:
    """Training ends after `seconds` or, if that comes first, after `steps` (0 for no limit).

    With `keeps_statistics`, batch normalisation goes on with the means and variances that it has.
    """

    seconds: float
    steps: int = 0
    learning_rate: float = 0.002
    batch: int = 4
    cross_entropy: float = 0.5
    weight_decay: float = 0.0
    encoder_rate_share: float = 1.0
    keeps_statistics: bool = False


def fit(
    network: Network,
    tiles: Tiles,
    validation: Sequence[LabelledPiece],
    names: Sequence[str],
    schedule: Schedule,
    feedback: Feedback,
    meanings: np.ndarray | None = None,
    on_check: Callable[[], None] = lambda: None,
) -> Run:
    """Train in place, and leave the network at its best checkpoint, which may be its start.

    `meanings` are as in `exact_meanings`. Validation scores the last of their outputs.
    """
    meanings = exact_meanings(len(names)) if meanings is None else meanings
    started = time.monotonic()
    device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
    network.to(device).to(memory_format=torch.channels_last)
    optimiser = _optimiser(network, schedule)
    tables = torch.from_numpy(meanings).float().transpose(1, 2).contiguous().to(device)
    history = [Checkpoint(0, math.nan, *evaluate(network, validation, names, meanings, feedback))]
    best_weights = copy.deepcopy(network.state_dict())
    check_seconds = time.monotonic() - started
    interval = max(1 / _CHECKS, check_seconds / (_VALIDATION_SHARE * schedule.seconds))
    seconds = max(schedule.seconds - check_seconds, 1e-3)

    step, done, checked, recent = 0, 0.0, 0.0, []
    while done < 1:
        for group in optimiser.param_groups:
            warmed = min(1.0, (done + 1e-3) / _WARM_UP)
            group["lr"] = group["peak"] * warmed * (1 + math.cos(math.pi * done)) / 2
        with _cancellable(feedback):
            recent.append(_step(network, optimiser, tiles, schedule, tables))
        step += 1
        elapsed = (time.monotonic() - started) / seconds
        # With a step limit, the clock only stops the run, so that a finished one can be repeated.
        done = step / schedule.steps if schedule.steps and elapsed < 1 else elapsed
        feedback.progress(min(done, 1))
        if done >= 1 or done - checked >= (1 / _CHECKS if schedule.steps else interval):
            loss, matrix = evaluate(network, validation, names, meanings, feedback)
            history.append(Checkpoint(step, float(np.mean(recent)), loss, matrix))
            feedback.info(
                tr(
                    "Step {step}: loss {loss:.3f}, mean IoU {iou:.3f}.",
                    step=step,
                    loss=loss,
                    iou=matrix.mean_reference_iou,
                )
            )
            checked, recent = done, []
            if Run(tuple(history)).best is history[-1]:
                best_weights = copy.deepcopy(network.state_dict())
            on_check()
    network.load_state_dict(best_weights)
    network.cpu().eval()
    return Run(tuple(history))


def probabilities(network: Network, image: np.ndarray, channels: slice) -> torch.Tensor:
    """(classes, rows, columns) from one output's `channels`, for a uint8 image of any size."""
    height, width = image.shape[1:]
    multiple = network.architecture.multiple
    padded = np.pad(image, ((0, 0), (0, -height % multiple), (0, -width % multiple)), "symmetric")
    values = torch.from_numpy(padded).to(network.head.weight.device)[None] / 255
    with torch.no_grad():
        found = network.eval()(standardised(values))[:, channels].softmax(1)
    found = doubled(found) if network.architecture.stride == 2 else found
    return found[0, :, :height, :width].cpu()


def evaluate(
    network: Network,
    scenes: Sequence[LabelledPiece],
    names: Sequence[str],
    meanings: np.ndarray,
    feedback: Feedback,
) -> tuple[float, ConfusionMatrix]:
    channels = slice((len(meanings) - 1) * len(names), len(meanings) * len(names))
    scores = Scores(tuple(names), meanings[-1])
    for scene in scenes:
        feedback.check()
        scores.add(probabilities(network, scene.image, channels).numpy(), scene.labels)
    return scores.loss, scores.matrix


def _optimiser(network: Network, schedule: Schedule) -> torch.optim.Optimizer:
    decoder = [*network.up.parameters(), *network.head.parameters()]
    in_decoder = set(map(id, decoder))
    encoder = [weight for weight in network.parameters() if id(weight) not in in_decoder]
    groups = [
        {"params": encoder, "peak": schedule.learning_rate * schedule.encoder_rate_share},
        {"params": decoder, "peak": schedule.learning_rate},
    ]
    return torch.optim.AdamW(groups, weight_decay=schedule.weight_decay)


def _cancellable(feedback: Feedback) -> torch.autograd.graph.saved_tensors_hooks:
    """A step of a large network takes many seconds, so ask at each layer, in both passes."""

    def checked(tensor: torch.Tensor) -> torch.Tensor:
        feedback.check()
        return tensor.detach()

    return torch.autograd.graph.saved_tensors_hooks(checked, checked)


def _step(
    network: Network,
    optimiser: torch.optim.Optimizer,
    tiles: Tiles,
    schedule: Schedule,
    tables: torch.Tensor,
) -> float:
    """`tables` are the meanings, as (outputs, classes, 256). Returns the mean soft IoU loss."""
    device, architecture = tables.device, network.architecture
    batch = tiles.batch(schedule.batch, architecture.stride)
    images, labels, centres = (part.to(device) for part in batch)
    with torch.autocast(device.type, torch.bfloat16, enabled=_has_bfloat16(device)):
        logits = network.train(not schedule.keeps_statistics)(standardised(images))
    logits = logits.float().transpose(0, 1).flatten(1).contiguous()
    iou_losses, terms = [], []
    for table, scores in zip(tables, logits.split(tables.shape[1])):
        found, allowed = scores.softmax(0), table.index_select(1, labels.flatten())
        iou_losses.append(losses.soft_iou_loss(losses.overlap(found, allowed)))
        terms.append(schedule.cross_entropy * losses.cross_entropy(found, allowed))
    if architecture.finds_centres:
        terms.append(CENTRE_WEIGHT * losses.centre_loss(logits[-1], centres.flatten()))
    optimiser.zero_grad()
    torch.stack([*iou_losses, *terms]).sum().backward()
    optimiser.step()
    return torch.stack(iou_losses).mean().item()


def _has_bfloat16(device: torch.device) -> bool:
    """It doubles the speed where the processor has it, and is far slower where it is emulated."""
    if device.type == "cuda":
        return bool(torch.cuda.is_bf16_supported())
    return bool(getattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False)())
