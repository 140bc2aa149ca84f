"""Adapting a model to a site without PyTorch: its last layer is refitted on frozen features."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence

import numpy as np

from ...feedback import Feedback
from ...raster.grid import Grid
from ...translation import tr
from ..onnx.description import DEVIATION, MEAN, Description
from ..onnx.format import Weights
from ..onnx.graphs import feature_graph, segmenting_graph
from ..onnx.model import Runtime
from ..settings import CrownTrainingSettings
from .history import Checkpoint, Outcome, Run
from .refitting import LastLayer, LayerSamples
from .scene import CENTRE, IGNORED, LabelledPiece, exact_meanings
from .scores import Scores

# From a layer that stays near its start to one that is nearly free. Validation chooses.
_RESTRAINTS = (0.3, 0.03, 0.003, 0.0003)
_MOST_SAMPLES = 80_000
# These keep a run to about a minute, however much ground is labelled.
_MOST_TRAINING_PIXELS, _MOST_VALIDATION_PIXELS = 12_000_000, 3_000_000
_PIECE = 512


class Frozen:
    """A graph in memory, for scenes of any size."""

    def __init__(self, graph: bytes, multiple: int, feedback: Feedback) -> None:
        self._runtime, self._multiple = Runtime(tr("The model"), graph), multiple
        self._feedback = feedback

    def __call__(self, image: np.ndarray) -> np.ndarray:
        """The output may reach beyond the image's right and lower edges."""
        padding = [(0, 0), *((0, -side % self._multiple) for side in image.shape[1:])]
        values = (np.pad(image, padding, "symmetric") / np.float32(255) - MEAN) / DEVIATION
        name = self._runtime.session.get_outputs()[0].name
        feed = {"image": np.ascontiguousarray(values[None], np.float32)}
        return np.asarray(self._runtime.run(name, feed, self._feedback.check)[0])


def scene_probabilities(
    weights: Weights, description: Description, scenes: Sequence[LabelledPiece], feedback: Feedback
) -> Iterator[np.ndarray]:
    architecture, legend = description.own_network()
    network = Frozen(segmenting_graph(weights, description, 0), architecture.multiple, feedback)
    for scene in scenes:
        height, width = scene.labels.shape
        yield network(scene.image)[: len(legend), :height, :width]


def refit(
    weights: Weights,
    description: Description,
    training: Sequence[LabelledPiece],
    validation: Sequence[LabelledPiece],
    settings: CrownTrainingSettings,
    deadline: float,
    feedback: Feedback,
) -> Outcome:
    """The best of several fits, which may be the start."""
    generator, (_, legend) = np.random.default_rng(settings.seed), description.own_network()
    validation = _some(validation, _MOST_VALIDATION_PIXELS, generator)

    def checkpoint(step: int, tried: Weights, training_loss: float) -> Checkpoint:
        scores = Scores(legend.names, exact_meanings(len(legend))[0])
        for scene, found in zip(
            validation, scene_probabilities(tried, description, validation, feedback)
        ):
            scores.add(found, scene.labels)
        return Checkpoint(step, training_loss, scores.loss, scores.matrix)

    history, tried = [checkpoint(0, weights, math.nan)], [weights]
    samples = _samples(weights, description, training, generator, feedback.part(0, 0.5))
    start = np.column_stack([weights["head.weight"][:, :, 0, 0], weights["head.bias"]])
    last_layer = LastLayer(samples, start, len(legend), settings.cross_entropy)
    for step, restraint in enumerate(_RESTRAINTS, 1):
        layer, loss = last_layer.fit(restraint, feedback)
        head = {"head.weight": layer[:, :-1, None, None], "head.bias": layer[:, -1]}
        tried.append({**weights, **head})
        history.append(checkpoint(step, tried[-1], loss))
        feedback.info(
            tr(
                "Fit {step}: mean IoU {iou:.3f}.",
                step=step,
                iou=history[-1].matrix.mean_reference_iou,
            )
        )
        feedback.progress(0.5 + 0.5 * step / len(_RESTRAINTS))
        if time.monotonic() > deadline:
            break
    run = Run(tuple(history))
    return Outcome(tried[run.best.step], run, before=history[0])


def _samples(
    weights: Weights,
    description: Description,
    scenes: Sequence[LabelledPiece],
    generator: np.random.Generator,
    feedback: Feedback,
) -> LayerSamples:
    """Pixels of rare classes are drawn more often, and weigh less for it."""
    architecture, legend = description.own_network()
    network = Frozen(feature_graph(weights, architecture), architecture.multiple, feedback)
    views, stride = _views(scenes, generator), architecture.stride
    counts = np.zeros(256, np.int64)
    for view in views:
        counts += np.bincount(view.labels[::stride, ::stride].ravel(), minlength=256)
    counts[len(legend) :] = 0
    roots = np.sqrt(counts)
    chances = np.minimum(1, _MOST_SAMPLES * roots / roots.sum() / np.maximum(counts, 1))
    features, labels, centres = [], [], []
    for done, view in enumerate(views):
        own = view.labels[::stride, ::stride]
        rows, columns = np.nonzero(generator.random(own.shape) < chances[own])
        features.append(network(view.image)[:, rows, columns])
        labels.append(own[rows, columns])
        centres.append(view.known_centres[::stride, ::stride][rows, columns])
        feedback.progress((done + 1) / len(views))
    label, centre = np.concatenate(labels), np.concatenate(centres)
    return LayerSamples(
        features=np.concatenate(features, axis=1),
        labels=label,
        centres=np.where(centre == IGNORED, np.nan, centre / CENTRE).astype(np.float32),
        weights=1 / chances[label],
    )


def _views(scenes: Sequence[LabelledPiece], generator: np.random.Generator) -> list[LabelledPiece]:
    """Pieces of the labelled ground, each in as many turns and flips as time allows."""
    pieces = [
        scene.cut(window)
        for scene in scenes
        for window in Grid(scene.labels.shape[1], len(scene.labels)).windows(_PIECE)
    ]
    pieces = [piece for piece in pieces if (piece.labels != IGNORED).any()]
    pieces = _some(pieces, _MOST_TRAINING_PIXELS, generator)
    copies = np.clip(_MOST_TRAINING_PIXELS // sum(piece.labels.size for piece in pieces), 1, 8)
    return [piece.turned(turn) for piece in pieces for turn in generator.permutation(8)[:copies]]


def _some(
    scenes: Sequence[LabelledPiece], most_pixels: int, generator: np.random.Generator
) -> list[LabelledPiece]:
    """A random choice, which starts with the scene that has most of each class."""
    counts = np.array([np.bincount(scene.labels.ravel(), minlength=256) for scene in scenes])
    richest = counts[:, :IGNORED].argmax(axis=0)[counts[:, :IGNORED].any(axis=0)]
    order = list(dict.fromkeys([*richest.tolist(), *generator.permutation(len(scenes)).tolist()]))
    fitting = np.searchsorted(
        np.cumsum(counts.sum(axis=1)[order], dtype=np.int64), most_pixels, "right"
    )
    return [scenes[at] for at in sorted(order[: max(int(fitting), len(set(richest)))])]
