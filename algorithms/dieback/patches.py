"""Patches of lost forest, from a finished class raster."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from osgeo import ogr
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components

from ..feedback import Feedback
from ..imagery.nodata import as_codes
from ..raster.area import row_areas
from ..raster.blocks import BlockRunner, Source
from ..raster.dataset import Raster
from ..raster.grid import Window
from ..raster.pixels import Pixels
from ..raster.reading import Stored
from ..raster.writing import TILE
from ..running.threads import Execution
from ..vectors.burning import GridLabels
from ..vectors.writing import outlines

NO_STAND = -1


@dataclass(frozen=True, eq=False)
class Patch:
    """Pixels of one class that share sides. `area` is in hectares where the grid has a CRS.

    `first` is its earliest date as YYYYMMDD, and `stand` the position of the stand that holds most
    of it. `window` is its rectangle on the grid, and `outline` is WKB.
    """

    value: int
    area: float
    first: int
    stand: int
    window: Window
    outline: bytes

    @property
    def point(self) -> tuple[float, float]:
        """A place inside it, in the grid's CRS."""
        shape = ogr.CreateGeometryFromWkb(self.outline)
        inside = shape.PointOnSurface()
        return inside.GetX(), inside.GetY()


@dataclass(frozen=True, eq=False)
class _Strip:
    """The pieces of patches in some whole rows, and their numbers from 1 in its first and last."""

    pieces: list[Patch]
    in_stands: list[dict[int, int]]
    edges: np.ndarray


def trace_patches(
    classes: Raster,
    values: Collection[int],
    dates: Raster | None,
    stands: GridLabels | None,
    feedback: Feedback,
    execution: Execution,
) -> list[Patch]:
    """The patches of these pixel values, the largest first."""
    grid, areas = classes.grid, row_areas(classes.grid)[0]

    def trace(window: Window, codes: np.ndarray, *others: np.ndarray | None) -> _Strip:
        numbers, count = np.zeros(window.shape, np.int32), 0
        for value in values:
            own, found = ndimage.label(codes[0] == value)
            numbers += (own + count) * (own > 0)
            count += found
        rows, columns = np.nonzero(numbers)
        if not count:
            return _Strip([], [], numbers[[0, -1]])
        piece = numbers[rows, columns].astype(np.int64) - 1
        first, kind = np.full(count, np.iinfo(np.int32).max if dates else 0), np.zeros(count, int)
        kind[piece] = codes[0, rows, columns]
        if dates and others[0] is not None:
            np.minimum.at(first, piece, others[0][0, rows, columns].astype(np.int64))
        in_stands: list[dict[int, int]] = [{} for _ in range(count)]
        if stands and others[-1] is not None:
            parts = others[-1][rows, columns]
            pairs = np.stack([piece, stands.features[parts]])[:, parts >= 0]
            for at, stand, size in zip(*np.vstack(np.unique(pairs, axis=1, return_counts=True))):
                in_stands[at][int(stand)] = int(size)
        area = np.bincount(piece, areas[window.row + rows], count)
        shapes = dict(outlines(numbers, grid.as_drawn().cropped(window)))
        pieces = [
            Patch(
                int(kind[at]),
                float(area[at]),
                int(first[at]),
                NO_STAND,
                Window(
                    window.row + down.start,
                    across.start,
                    down.stop - down.start,
                    across.stop - across.start,
                ),
                bytes(shapes[at + 1].ExportToWkb()),
            )
            for at, (down, across) in enumerate(ndimage.find_objects(numbers))
        ]
        return _Strip(pieces, in_stands, numbers[[0, -1]])

    sources: list[Source] = [
        Stored(classes),
        *([Pixels(as_codes(dates), (0,))] if dates else []),
        *filter(None, [stands]),
    ]
    runner = BlockRunner.with_blocks(grid, TILE, 32 * TILE * grid.width, execution)
    strips = replace(runner, block_width=grid.width).collect(trace, sources, feedback)
    patches = _joined(strips, feedback)
    return sorted(
        patches, key=lambda p: (-round(p.area, 6), p.window.row, p.window.column, p.value)
    )


def _joined(strips: Sequence[_Strip], feedback: Feedback) -> list[Patch]:
    pieces = [piece for strip in strips for piece in strip.pieces]
    if not pieces:
        return []
    in_stands = [own for strip in strips for own in strip.in_stands]
    values = np.array([piece.value for piece in pieces])
    starts = np.cumsum([0, *(len(strip.pieces) for strip in strips)], dtype=np.int64)
    links = [np.empty((2, 0), np.int64)]
    for at in range(len(strips) - 1):
        touching = np.stack([strips[at].edges[1], strips[at + 1].edges[0]])
        pairs = touching[:, touching.all(axis=0)] - 1 + starts[at : at + 2, None]
        links.append(pairs[:, values[pairs[0]] == values[pairs[1]]])
    above, below = np.hstack(links)
    graph = sparse.coo_matrix((np.ones(len(above)), (above, below)), (len(pieces),) * 2)
    members = defaultdict(list)
    for at, patch in enumerate(connected_components(graph, directed=False)[1]):
        members[patch].append(at)
    return [
        _whole([pieces[at] for at in own], [in_stands[at] for at in own])
        for own in feedback.each(members.values())
    ]


def _whole(pieces: Sequence[Patch], in_stands: Sequence[dict[int, int]]) -> Patch:
    sizes: Counter[int] = sum(map(Counter, in_stands), Counter())
    outline = pieces[0].outline
    if len(pieces) > 1:
        parts = ogr.Geometry(ogr.wkbMultiPolygon)
        for piece in pieces:
            parts.AddGeometry(ogr.CreateGeometryFromWkb(piece.outline))
        outline = bytes((parts.UnionCascaded() or parts).ExportToWkb())
    return Patch(
        pieces[0].value,
        sum(piece.area for piece in pieces),
        min(piece.first for piece in pieces),
        max(sorted(sizes), key=sizes.__getitem__, default=NO_STAND),
        reduce(Window.union, (piece.window for piece in pieces)),
        outline,
    )
