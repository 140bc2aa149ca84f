"""Random training tiles: rotated, zoomed, flipped, and seen as by other cameras."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
import torch
from torch.nn import functional

from .cameras import rephotographed
from .scene import IGNORED, LabelledPiece


class Batch(NamedTuple):
    """Images (count, 3, size, size) from 0 to 1, with labels and centres as in a LabelledPiece."""

    images: torch.Tensor
    labels: torch.Tensor
    centres: torch.Tensor


class Tiles(Protocol):
    def batch(self, count: int, stride: int = 1) -> Batch:
        """Labels and centres have pixels `stride` times as large as the images'."""


@dataclass(frozen=True)
class Variation:
    """The largest zoom in or out, and the range of the strength with which colours change."""

    zoom: float = 1.4
    strength: tuple[float, float] = (0.6, 1.4)


ONE_SITE = Variation()


class TileSampler:
    """Draws from tiles at a stride of half their size, those with rare classes more often."""

    def __init__(
        self,
        scenes: Sequence[LabelledPiece],
        classes: int,
        size: int,
        seed: int,
        variation: Variation = ONE_SITE,
    ) -> None:
        self._size, self._variation = size, variation
        self._generator = np.random.default_rng(seed)
        self._noise = torch.Generator().manual_seed(seed)
        self._places: list[tuple[LabelledPiece, float, float]] = []
        counts = []
        for scene in scenes:
            for top in _starts(scene.labels.shape[0], size):
                for left in _starts(scene.labels.shape[1], size):
                    labels = scene.labels[top : top + size, left : left + size]
                    self._places.append((scene, top + len(labels) / 2, left + labels.shape[1] / 2))
                    counts.append(np.bincount(labels[::2, ::2].ravel(), minlength=256)[:classes])
        totals = np.sum(counts, axis=0, dtype=np.int64)
        weights = np.array(counts) @ (1 / np.sqrt(np.maximum(totals, 1)))
        self._chances = weights / weights.sum()
        self.count = int((weights > 0).sum())

    def batch(self, count: int, stride: int = 1) -> Batch:
        chosen = self._generator.choice(len(self._places), count, p=self._chances)
        tiles = [self._tile(self._places[index], stride) for index in chosen]
        return joined(tiles)

    def _tile(self, place: tuple[LabelledPiece, float, float], stride: int) -> Batch:
        generator, size = self._generator, self._size
        scene = place[0]
        row, column = np.array(place[1:]) + generator.uniform(-size / 4, size / 4, 2)
        half = size / 2 * self._variation.zoom ** generator.uniform(-1, 1)
        angle, flip = generator.uniform(0, 2 * math.pi), generator.choice([-1, 1])
        top, left = (max(0, int(centre - 1.5 * half)) for centre in (row, column))
        around = np.s_[
            top : max(top + 1, int(row + 1.5 * half)),
            left : max(left + 1, int(column + 1.5 * half)),
        ]
        labels = scene.labels[around]
        centres = np.full_like(labels, IGNORED) if scene.centres is None else scene.centres[around]

        height, width = labels.shape
        cos, sin = half * math.cos(angle), half * math.sin(angle)
        matrix = np.array([[flip * cos, -sin, column - left], [flip * sin, cos, row - top]])
        matrix = 2 * matrix / [[width], [height]] - [0, 0, 1]
        image = _warped(scene.image[(slice(None), *around)], matrix, size, "bilinear") / 255
        targets = _warped(np.stack([labels, centres]), matrix, size // stride, "nearest").long()
        strength = generator.uniform(*self._variation.strength)
        image = rephotographed(image, strength, generator, self._noise)
        return Batch(image[None], targets[:1], targets[1:])


def joined(batches: Sequence[Batch]) -> Batch:
    return Batch._make(torch.cat(parts) for parts in zip(*batches))


def _warped(layers: np.ndarray, matrix: np.ndarray, size: int, mode: str) -> torch.Tensor:
    grid = functional.affine_grid(torch.tensor(matrix[None]).float(), [1, 1, size, size], False)
    values = torch.from_numpy(layers).float()[None]
    return functional.grid_sample(values, grid, mode, "reflection", False)[0]


def _starts(length: int, size: int) -> list[int]:
    last = max(0, length - size)
    return sorted({*range(0, last, size // 2), last})
