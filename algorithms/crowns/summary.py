"""Counts of trees by stand."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..accuracy.confusion import ratio
from ..raster.grid import Grid
from ..vectors.features import Features
from ..vectors.writing import outlines, with_columns, write_vector
from .onnx.scores import Scoring
from .trees import Trees


def write_summary(
    path: str, trees: Trees, scoring: Scoring, stands: Features | None, grid: Grid
) -> None:
    """Counts and shares by class for each stand or, with none, for the whole image."""
    legend = scoring.legend
    if stands is None:
        whole = outlines(np.ones((1, 1)), grid.scaled(grid.width, grid.height))[0][1]
        stands = Features("", (bytes(whole.ExportToWkb()),), (None,), grid.crs)
        trees = replace(trees, stands=np.zeros_like(trees.classes)[:, None])
    counts = np.column_stack(
        [trees.by_stand(trees.classes == at, len(stands.geometries)) for at in range(len(legend))]
    )
    total = counts.sum(axis=1)
    columns = {"trees": total}
    for position in np.flatnonzero(scoring.is_tree):
        name = legend.names[position].replace(" ", "_")
        columns[f"n_{name}"] = counts[:, position]
        columns[f"share_{name}"] = ratio(counts[:, position], total).round(4)
    if scoring.is_damaged.any():
        columns["damaged"] = ratio(counts[:, scoring.is_damaged].sum(axis=1), total).round(4)
    write_vector(
        path, stands.geometries, with_columns(stands.columns, columns), stands.crs, ids=stands.ids
    )
