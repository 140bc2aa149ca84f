"""Gathering something from the pixels of each feature, where features may overlap."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..feedback import Feedback
from ..raster.blocks import BlockRunner, Source
from ..raster.grid import Window
from ..translation import tr
from .burning import CONFLICT, GridLabels

Rows = tuple[np.ndarray, ...]


def gather_by_feature(
    labels: GridLabels,
    source: Source,
    gather: Callable[[Window, np.ndarray, np.ndarray], Rows],
    runner: BlockRunner,
    feedback: Feedback,
) -> Rows:
    """Join the rows that `gather(window, owners, block)` gives. Empty if no block has data.

    `owners` (rows, columns) has each pixel's feature, or -1. The first array of the result names
    the feature of each row. A pixel counts in every feature that it lies in.
    """

    def of_layer(layer: GridLabels, progress: Feedback) -> tuple[list[Rows], set[int], int]:
        def in_block(window: Window, parts: np.ndarray, block: np.ndarray | None) -> object:
            if block is None:
                return None
            rows = gather(window, np.where(parts >= 0, layer.features[parts], -1), block)
            shared = parts == CONFLICT
            return rows, layer.features_around(window, shared), np.count_nonzero(shared)

        found = runner.collect(in_block, [layer, source], progress)
        rows, features, counts = zip(*found) if found else ((), (), ())
        return list(rows), set().union(*features), sum(counts)

    blocks, overlapping, shared = of_layer(labels.by_feature(), feedback.part(0, 0.8))
    if overlapping:
        warn_of_overlap(labels, shared, feedback)
        again = np.array(sorted(overlapping), np.int64)
        blocks = [tuple(own[~np.isin(rows[0], again)] for own in rows) for rows in blocks]
        layers = labels.layers(again)
        for done, layer in enumerate(layers):
            progress = feedback.part(0.8, 1).part(done / len(layers), (done + 1) / len(layers))
            blocks += of_layer(layer, progress)[0]
    return tuple(map(np.concatenate, zip(*blocks)))


def warn_of_overlap(stands: GridLabels, pixels: int, feedback: Feedback) -> None:
    feedback.warn(
        tr(
            "Some stands of {stands} overlap or are smaller than a pixel, and so share {count:,} "
            "pixels. Such a pixel counts in each of its stands.",
            stands=stands.name,
            count=pixels,
        )
    )


def sums_by_owner(owners: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The different `owners` (n,), and the sums (owners, columns) of their (columns, n) values."""
    found, which = np.unique(owners, return_inverse=True)
    sums = [np.bincount(which, own, len(found)) for own in values]
    return found, np.array(sums).T
