"""A piece of labelled imagery at the model's pixel size."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...raster.grid import Window

IGNORED = 255
# The value of `LabelledPiece.centres` at the very centre of a crown.
CENTRE = 250
# The weight of the centres' loss beside that of the classes.
CENTRE_WEIGHT = 4.0


@dataclass(frozen=True, eq=False)
class LabelledPiece:
    """`image` is uint8 (3, rows, columns). `labels` holds class positions, or IGNORED.

    `centres` rises from 0 outside the crowns to CENTRE, and is IGNORED where outlines are unknown.
    """

    image: np.ndarray
    labels: np.ndarray
    centres: np.ndarray | None = None

    @property
    def known_centres(self) -> np.ndarray:
        return np.full_like(self.labels, IGNORED) if self.centres is None else self.centres

    def cut(self, window: Window) -> LabelledPiece:
        rows, columns = window.slices_in(Window(0, 0, *self.labels.shape))
        return self._changed(lambda layer: layer[..., rows, columns])

    def turned(self, turn: int) -> LabelledPiece:
        """One of the eight turns and flips."""
        step = -1 if turn >= 4 else 1
        return self._changed(lambda layer: np.rot90(layer, turn % 4, (-2, -1))[..., ::step])

    def _changed(self, change: Callable[[np.ndarray], np.ndarray]) -> LabelledPiece:
        centres = None if self.centres is None else change(self.centres)
        return LabelledPiece(change(self.image), change(self.labels), centres)


def exact_meanings(classes: int) -> np.ndarray:
    """Meanings say which classes each label allows, as (outputs, 256, classes). These are for one
    output, whose labels are class positions."""
    meanings = np.ones((1, 256, classes), bool)
    meanings[0, :classes] = np.eye(classes, dtype=bool)
    return meanings


def part_touching(crowns: np.ndarray) -> np.ndarray:
    """Where a crown (numbered from 0) borders on another.

    Trained as background, these lines teach a network with no centres to leave a gap between trees.
    """
    lines = np.zeros(crowns.shape, bool)
    for here, there in ((np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1])):
        differ = (crowns[here] != crowns[there]) & (np.minimum(crowns[here], crowns[there]) >= 0)
        lines[here] |= differ
        lines[there] |= differ
    return lines


def crown_centres(crowns: np.ndarray) -> np.ndarray:
    """Each pixel's distance from its crown's edge, scaled so that every crown peaks at CENTRE."""
    inside = (crowns >= 0) & ~part_touching(crowns)
    if inside.all():
        return np.full(crowns.shape, IGNORED, np.uint8)
    distance = ndimage.distance_transform_edt(inside)
    _, numbers = np.unique(crowns.ravel(), return_inverse=True)
    deepest = np.asarray(ndimage.maximum(distance.ravel(), numbers, np.arange(numbers.max() + 1)))
    shares = distance / np.maximum(deepest, 1)[numbers].reshape(crowns.shape)
    return np.asarray(CENTRE * shares + 0.5, np.uint8)
