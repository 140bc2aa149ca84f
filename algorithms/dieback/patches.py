"""Patches of lost forest, from a finished class raster."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from osgeo import ogr
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components

from ..feedback import Feedback
from ..files.gdal_errors import quiet_gdal
from ..raster.area import row_areas
from ..raster.blocks import BlockRunner
from ..raster.dataset import Raster
from ..raster.grid import Window
from ..raster.reading import Stored
from ..raster.writing import TILE
from ..running.threads import Execution
from ..vectors.burning import GridLabels
from ..vectors.writing import outlines

NO_STAND = -1


@dataclass(frozen=True, eq=False)
class LostPatch:
    """Pixels of one class that share sides. `area` is in hectares where the grid has a CRS.

    `window` is its rectangle on the grid, and `outline` is WKB. `dates` counts its pixels by
    their first dates as YYYYMMDD, and `stands` by the positions of their stands.
    """

    value: int
    area: float
    window: Window
    outline: bytes
    dates: Mapping[int, int]
    stands: Mapping[int, int]

    @property
    def first(self) -> int:
        """0 on a map with no dates."""
        return min(self.dates, default=0)

    @property
    def middle(self) -> int:
        """The date by which half of it had changed."""
        dates = sorted(self.dates)
        sums = np.cumsum([self.dates[date] for date in dates], dtype=np.int64)
        return dates[int(np.searchsorted(sums, sums[-1] / 2))] if dates else 0

    @property
    def stand(self) -> int:
        """The one that holds most of it."""
        return max(sorted(self.stands), key=self.stands.__getitem__, default=NO_STAND)

    @property
    def point(self) -> tuple[float, float]:
        """A place inside it, in the grid's CRS."""
        inside = ogr.CreateGeometryFromWkb(self.outline).PointOnSurface()
        return inside.GetX(), inside.GetY()


@dataclass(frozen=True, eq=False)
class _Strip:
    """The pieces of patches in some whole rows, and their numbers from 1 in its first and last."""

    pieces: list[LostPatch]
    edges: np.ndarray


def trace_patches(
    classes: Raster,
    values: Collection[int],
    dates: Raster | None,
    stands: GridLabels | None,
    feedback: Feedback,
    execution: Execution,
) -> list[LostPatch]:
    """The patches of these pixel values, the largest first."""
    grid, areas = classes.grid, row_areas(classes.grid)[0]

    def trace(
        window: Window, codes: np.ndarray, first_dates: np.ndarray | None, parts: np.ndarray | None
    ) -> _Strip:
        numbers, kinds = np.zeros(window.shape, np.int32), [0]
        for value in values:
            own, found = ndimage.label(codes[0] == value)
            numbers += (own + len(kinds) - 1) * (own > 0)
            kinds += [value] * found
        places = np.nonzero(numbers)
        owners = numbers[places].astype(np.int64)
        area = np.bincount(owners, areas[window.row + places[0]])
        by_date = _counts(owners, None if first_dates is None else first_dates[0][places])
        by_stand = _counts(owners, None)
        if stands and parts is not None:
            inside = parts[places] >= 0
            by_stand = _counts(owners[inside], stands.features[parts[places][inside]])
        shapes = dict(outlines(numbers, grid.as_drawn().cropped(window))) if len(owners) else {}
        pieces = [
            LostPatch(
                kinds[at],
                float(area[at]),
                Window(window.row + down.start, across.start, *numbers[down, across].shape),
                bytes(shapes[at].ExportToWkb()),
                by_date[at],
                by_stand[at],
            )
            for at, (down, across) in enumerate(ndimage.find_objects(numbers), 1)
        ]
        return _Strip(pieces, numbers[[0, -1]])

    first = Stored(dates.only([(0, dates.bands[0])])) if dates else None
    runner = BlockRunner.with_blocks(grid, TILE, 32 * TILE * grid.width, execution)
    strips = replace(runner, block_width=grid.width).collect(
        trace, [Stored(classes), first, stands], feedback
    )
    return sorted(
        _joined(strips, feedback),
        key=lambda p: (-round(p.area, 6), p.window.row, p.window.column, p.value),
    )


def _counts(owners: np.ndarray, values: np.ndarray | None) -> dict[int, dict[int, int]]:
    """For each owner, how often it has each value. The values are below 2**32."""
    found: dict[int, dict[int, int]] = defaultdict(dict)
    if values is not None:
        keys, sizes = np.unique(owners << 32 | values.astype(np.int64), return_counts=True)
        for key, size in zip(keys.tolist(), sizes.tolist()):
            found[key >> 32][key & 0xFFFFFFFF] = size
    return found


def _joined(strips: Sequence[_Strip], feedback: Feedback) -> list[LostPatch]:
    pieces = [piece for strip in strips for piece in strip.pieces]
    if not pieces:
        return []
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
    for piece, patch in zip(pieces, connected_components(graph, directed=False)[1]):
        members[patch].append(piece)
    return [_whole(own) if own[1:] else own[0] for own in feedback.each(members.values())]


def _whole(pieces: Sequence[LostPatch]) -> LostPatch:
    parts = ogr.Geometry(ogr.wkbMultiPolygon)
    for piece in pieces:
        parts.AddGeometry(ogr.CreateGeometryFromWkb(piece.outline))
    with quiet_gdal():
        outline = parts.UnionCascaded() or parts
    return LostPatch(
        pieces[0].value,
        sum(piece.area for piece in pieces),
        reduce(Window.union, (piece.window for piece in pieces)),
        bytes(outline.ExportToWkb()),
        sum((Counter(piece.dates) for piece in pieces), Counter[int]()),
        sum((Counter(piece.stands) for piece in pieces), Counter[int]()),
    )
