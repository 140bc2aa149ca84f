"""Counting a map's classes in each stand, and finding the large patches of disagreement."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..feedback import Feedback
from ..labels.class_raster import ClassRaster
from ..raster.blocks import BlockRunner
from ..raster.grid import Window, without_halo
from ..raster.sampling import lowest_in_groups
from ..running.threads import Execution
from ..species.refinement import window_sum
from ..species.segments import Edges, join_blocks, label_pieces
from ..vectors.burning import CONFLICT, GridLabels, warn_of_conflicts

# How deep inside a patch, in pixels, a site need be to count as central.
_DEPTH = 16


@dataclass(frozen=True)
class RankFilter:
    """A pixel stays if at least `share` of the judged pixels in its window disagree too."""

    size: int = 5
    share: float = 0.8


@dataclass(frozen=True, eq=False)
class Census:
    """`counts` has rows of (stand, mapped value, pixels). `patches` has rows of (stand, pixels,
    and the row, column and mapped value of its innermost pixel)."""

    counts: np.ndarray
    patches: np.ndarray


def take_census(
    mapped: ClassRaster,
    labels: GridLabels,
    expected: np.ndarray,
    rank_filter: RankFilter,
    feedback: Feedback,
    execution: Execution,
) -> Census:
    """`expected` is each legend class's value in the map, or NaN if the map cannot show it."""
    halo, width = _DEPTH + rank_filter.size // 2, labels.grid.width

    def survey(window: Window, parts: np.ndarray, values: np.ndarray | None) -> tuple | None:
        if values is None:
            return None
        inside = (parts >= 0) & ~np.isnan(values[0])
        stands = np.where(inside, labels.features[parts], -1)
        codes = mapped.whole_numbers(np.nan_to_num(values[0]))
        wanted = expected[labels.classes[parts]]
        judged = inside & ~np.isnan(wanted)
        wrong = judged & (codes != wanted)
        near = [window_sum(mask.astype(np.uint16), rank_filter.size) for mask in (wrong, judged)]
        kept = wrong & (near[0] >= rank_filter.share * near[1] - 1e-6)
        # A patch ends at its stand's edge.
        core = kept & (ndimage.maximum_filter(stands, 3) == ndimage.minimum_filter(stands, 3))
        depth = np.minimum(ndimage.distance_transform_cdt(np.pad(core, 1))[1:-1, 1:-1], _DEPTH - 1)
        stands, codes, kept, depth = (without_halo(a, halo) for a in (stands, codes, kept, depth))

        keys, sizes = np.unique(
            stands[stands >= 0] << 32 | codes[stands >= 0] & 0xFFFFFFFF, return_counts=True
        )
        counts = np.column_stack([keys >> 32, keys.astype(np.int32), sizes])
        owners = np.where(kept, stands, -1)
        pieces = label_pieces(owners, window, width)
        rows, columns = np.nonzero(kept)
        cells = [pieces, stands, np.ones_like(stands), depth, codes]
        table = np.column_stack(
            [*(a[kept] for a in cells), rows + window.row, columns + window.column]
        )
        conflicts = int((without_halo(parts, halo) == CONFLICT).sum())
        return counts, _innermost(table), window, Edges.of(pieces, owners), conflicts

    runner = BlockRunner.sized(labels.grid, 16, execution)
    results: Sequence[tuple] = runner.collect(survey, [labels, mapped.pixels], feedback, halo)
    if not results:
        return Census(np.empty((0, 3), np.int64), np.empty((0, 5), np.int64))
    counts, pieces, windows, edges, conflicts = zip(*results)
    warn_of_conflicts(sum(conflicts), labels.name, feedback)
    table = np.concatenate(pieces)
    table[:, 0] = join_blocks(dict(zip(windows, edges))).resolve(table[:, 0])
    return Census(np.concatenate(counts), _innermost(table)[:, [1, 2, 5, 6, 4]])


def _innermost(table: np.ndarray) -> np.ndarray:
    """Rows are (id, stand, pixels, depth, value, row, column). One is kept for each id: the
    deepest, with the pixels of all."""
    order = (_DEPTH - table[:, 3]) << 56 | table[:, 5] << 28 | table[:, 6]
    kept = table[lowest_in_groups(table[:, 0], order, 1)]
    kept[:, 2] = np.bincount(np.searchsorted(kept[:, 0], table[:, 0]), table[:, 2])
    return np.asarray(kept)
