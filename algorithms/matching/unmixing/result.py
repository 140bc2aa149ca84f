"""The result of unmixing."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...labels.legend import Legend
from ...raster.area import row_areas
from ...raster.grid import Grid, Window
from ...translation import tr
from ..alignment import Alignment


@dataclass(frozen=True, eq=False)
class Unmixing:
    """`areas` follows the legend, and sums each class's share of every pixel's area.

    `preview` is a thinned (classes + 1, rows, columns) copy of the shares and the error of fit.
    It has NaN for no data, and for an error that no output needed.
    """

    alignment: Alignment
    legend: Legend
    method: str
    reason: str
    areas: np.ndarray
    area_unit: str
    preview: np.ndarray

    @property
    def finding(self) -> str:
        first, second = np.argsort(-self.areas, kind="stable")[:2]
        shares, names = self.areas / self.areas.sum(), self.legend.names
        return tr(
            "“{first}” covers about {first_share:.0%} of the area and “{second}” about "
            "{second_share:.0%}, but these estimates were not checked on the ground.",
            first=names[first],
            first_share=shares[first],
            second=names[second],
            second_share=shares[second],
        )


class ShareTally:
    """Gathers the areas and the preview from the blocks. The preview has every `step`th pixel."""

    def __init__(self, grid: Grid, classes: int, step: int) -> None:
        self.step = step
        self.row_areas, self.unit = row_areas(grid)
        self.areas = np.zeros(classes)
        shape = (classes + 1, -(-grid.height // step), -(-grid.width // step))
        self.preview = np.full(shape, np.nan, np.float32)

    def add(self, window: Window, summary: tuple[np.ndarray, np.ndarray]) -> None:
        areas, part = summary
        self.areas += areas
        row, column = -(-window.row // self.step), -(-window.column // self.step)
        self.preview[:, row : row + part.shape[1], column : column + part.shape[2]] = part
