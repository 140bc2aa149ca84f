"""From class probabilities to a list of trees."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, fields

import numpy as np
from osgeo import ogr
from scipy import ndimage

from ..feedback import Feedback
from ..raster.blocks import BlockRunner, Source
from ..raster.grid import Grid, Window, without_halo
from ..running.threads import Execution
from ..translation import tr
from ..vectors.burning import GridLabels
from ..vectors.writing import VectorWriter, outlines
from .classes import DEAD, DYING, LIVING
from .onnx.model import CrownModel
from .splitting import split_at_centres, split_crowns

_LARGEST_RADIUS_M = 8
_LEAST_RADIUS_PIXELS = 16
_FIELDS = {"class": str, "confidence": float, "area": float, "diameter": float, "edge": int}
# Narrower holes in the data are specks, such as pure black shadow, and cut no tree.
_LEAST_EDGE_PIXELS = 5


@dataclass(frozen=True, eq=False)
class Trees:
    """A row for each tree. `areas` are in m², and `heights` in m or NaN.

    `stands` is (trees, layers): the positions of the stands that hold the tree's top, filled up
    with -1. `on_edge` is 1 where the edge of the photo's data cuts the crown.
    """

    classes: np.ndarray
    confidence: np.ndarray
    areas: np.ndarray
    rows: np.ndarray
    columns: np.ndarray
    stands: np.ndarray
    heights: np.ndarray
    on_edge: np.ndarray

    @classmethod
    def joined(cls, parts: Sequence[Trees]) -> Trees:
        if not parts:
            return cls(*(np.empty(0, np.int64) for _ in fields(cls)))
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def by_stand(self, chosen: np.ndarray, stand_count: int) -> np.ndarray:
        """How many of the `chosen` trees each stand has. A tree counts in all that hold it."""
        owners = self.stands[chosen]
        return np.bincount(owners[owners >= 0], minlength=stand_count)


@dataclass(frozen=True, eq=False)
class TreeFinder:
    """Each tree belongs to the block that holds its top, and is traced there whole.

    `stands` are the layers of `GridLabels.layers`.
    """

    model: CrownModel
    source: Source
    grid: Grid
    pixel_area: float
    least_area: float
    stands: Sequence[GridLabels]
    heights: Source | None
    least_height: float

    def run(self, path: str | None, feedback: Feedback, execution: Execution) -> Trees:
        found: list[Trees] = []
        names = self.model.legend.names
        columns = {**_FIELDS, "height": float} if self.heights else _FIELDS
        with ExitStack() as stack:
            writer = path and stack.enter_context(
                VectorWriter(path, columns, ogr.wkbPolygon, self.grid.crs)
            )

            def keep(_: Window, result: tuple[Trees, list[bytes]]) -> None:
                trees, polygons = result
                found.append(trees)
                if writer:
                    values = {
                        "class": [names[at] for at in trees.classes],
                        "confidence": trees.confidence.round(3),
                        "area": trees.areas.round(2),
                        "diameter": (2 * np.sqrt(trees.areas / np.pi)).round(2),
                        "edge": trees.on_edge,
                        "height": trees.heights.round(2),
                    }
                    writer.add(polygons, zip(*(values[name] for name in columns)))

            runner = BlockRunner.sized(self.grid, 12, execution, largest=1024)
            sources = [self.source, self.heights] if self.heights else [self.source]
            runner.scan(self._block, sources, keep, feedback, self._halo)
        if shared := sum(np.count_nonzero((part.stands >= 0).sum(axis=1) > 1) for part in found):
            feedback.warn(
                tr(
                    "Stands of {stands} overlap, and share {count:,} trees. Such a tree counts in "
                    "each of its stands, and once in the total.",
                    stands=self.stands[0].name,
                    count=shared,
                )
            )
        return Trees.joined(found)

    @property
    def _largest(self) -> int:
        return max(_LEAST_RADIUS_PIXELS, round(_LARGEST_RADIUS_M / math.sqrt(self.pixel_area)))

    @property
    def _halo(self) -> int:
        return 2 * self._largest

    def _block(
        self, window: Window, channels: np.ndarray, canopy: np.ndarray | None = None
    ) -> tuple[Trees, list[bytes]] | None:
        missing = np.isnan(channels[0])
        channels = np.nan_to_num(channels, copy=False)
        classes = self.model.classes(channels)
        groups = np.where(missing, -1, self._groups()[classes])
        if (without_halo(groups, self._halo) < 0).all():
            return None
        numbers, tops = self._numbered(classes, groups, channels)
        sizes = np.bincount(numbers.ravel(), minlength=len(tops) + 1)
        heights = np.full(len(sizes), np.nan) if canopy is None else _highest(canopy[0], numbers)
        unwanted = (sizes * self.pixel_area < self.least_area) | (heights < self.least_height)
        numbers[unwanted[numbers]] = 0

        grid = self.grid.cropped(window.grown(self._halo))
        unit_area = abs(np.linalg.det(np.reshape(grid.transform, (2, 3))[:, 1:]))
        # Pixels that touch a crown only at a corner trace apart, and the largest piece is kept.
        traced = dict(
            sorted(outlines(numbers, grid), key=lambda pair: (pair[0], pair[1].GetArea()))
        )
        kept = np.array(list(traced), np.int64)
        is_tree = self.model.scoring.is_tree
        sums = [
            np.bincount(numbers.ravel(), p.ravel(), len(sizes)) for p in channels[: len(is_tree)]
        ]
        means = np.array(sums)[:, kept] / sizes[kept] * is_tree[:, None]
        rows, columns = np.subtract(np.divmod(tops[kept - 1], numbers.shape[1]), self._halo)
        areas = np.array([outline.GetArea() for outline in traced.values()])
        trees = Trees(
            classes=means.argmax(axis=0),
            confidence=means.max(axis=0),
            areas=areas / unit_area * self.pixel_area,
            rows=rows + window.row,
            columns=columns + window.column,
            stands=self._stands_at(window, rows, columns),
            heights=heights[kept],
            on_edge=np.isin(kept, numbers[_beside_edge(missing)]).astype(np.int64),
        )
        return trees, [bytes(outline.ExportToWkb()) for outline in traced.values()]

    def _numbered(
        self, classes: np.ndarray, groups: np.ndarray, channels: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The block's own crowns, numbered from 1, and the flat index of each one's top."""
        if self.model.has_centres:
            damaged = np.append(self.model.scoring.is_damaged, False)[classes]
            tops = split_at_centres(groups, channels[-1], damaged, self._largest)
        else:
            sureness = np.minimum(channels[self.model.scoring.is_tree].sum(axis=0), 1)
            tops = split_crowns(groups, sureness, self._largest)
        own = without_halo(np.arange(tops.size, dtype=np.int64).reshape(tops.shape), self._halo)
        own = own[without_halo(tops, self._halo) == own]
        lookup = np.zeros(tops.size + 1, np.int32)
        lookup[own] = np.arange(1, len(own) + 1)
        return lookup[tops], own

    def _stands_at(self, window: Window, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        owners = np.full((len(rows), len(self.stands)), -1, np.int64)
        for at, layer in enumerate(self.stands):
            if (parts := layer.read(window)) is not None:
                owners[:, at] = np.append(layer.features, -1)[parts[rows, columns]]
        return owners

    def _groups(self) -> np.ndarray:
        """For each class of the map. One crown may shade from living to dying, or from red to
        grey, but not from one pair to the other. What is no tree is -1."""
        names = [name.casefold() for name in self.model.legend.names]
        same_as = {DYING: LIVING, DEAD[1]: DEAD[0]}
        groups = [
            names.index(same_as[n]) if same_as.get(n) in names else at for at, n in enumerate(names)
        ]
        return np.append(np.where(self.model.scoring.is_tree, groups, -1), -1).astype(np.int16)


def _highest(canopy: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """Each crown's greatest height. Its rim counts only where it has nothing else, because a
    taller neighbour reaches into it."""
    count = int(numbers.max()) + 1
    inner = ndimage.minimum_filter(numbers, 7) == ndimage.maximum_filter(numbers, 7)
    known = ~np.isnan(canopy) & (numbers > 0)
    heights = np.full(count, np.nan)
    for part in (known, known & inner):
        order = np.argsort(canopy[part])
        heights[numbers[part][order]] = canopy[part][order]
    return heights


def _beside_edge(missing: np.ndarray) -> np.ndarray:
    if not missing.any():
        return missing
    wide = ndimage.minimum_filter(missing, _LEAST_EDGE_PIXELS)
    return np.asarray(ndimage.maximum_filter(wide, _LEAST_EDGE_PIXELS + 4))
