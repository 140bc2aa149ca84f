"""Auditing an inventory against a species map: each stand's classes, and where they disagree."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from osgeo import ogr
from scipy import ndimage

from ..accuracy.confusion import ratio
from ..errors import InputError, listed
from ..feedback import Feedback
from ..files.outputs import PathLike, staged
from ..labels.class_raster import HELD_OUT_TAG, ClassRaster, open_classes
from ..labels.empty_values import settle_empty_values
from ..labels.legend import UNCLASSIFIED, Legend
from ..raster.area import row_areas
from ..raster.blocks import BlockRunner
from ..raster.extent import Extent
from ..raster.grid import Grid, Window, without_halo
from ..raster.sampling import lowest_in_groups
from ..running.threads import AUTOMATIC, Execution
from ..species.refinement import window_sum
from ..species.segments import Edges, join_blocks, label_pieces
from ..translation import tr
from ..vectors.burning import CONFLICT, GridLabels, place_labels
from ..vectors.features import Features
from ..vectors.writing import VectorWriter, check_vector_names, with_columns, write_vector
from ..vectors.zones import warn_of_overlap
from .reporting import Audit, Site, audit_finding, audit_report

_MOST_SHARE_COLUMNS = 30
_SITE_FIELDS = {
    "name": str,
    "desc": str,
    "rank": int,
    "area": float,
    "stand": int,
    "recorded": str,
    "mapped": str,
}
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
    and the row, column and mapped value of its innermost pixel). Both leave out the `shared`
    pixels, which lie in several stands; `overlapping` has the stands around those."""

    counts: np.ndarray
    patches: np.ndarray
    shared: int = 0
    overlapping: tuple[int, ...] = ()


def audit_inventory(
    classes: PathLike,
    stands: Features,
    output: PathLike,
    *,
    least_agreement: float = 0.5,
    least_area: float = 0.2,
    rank_filter: RankFilter | None = None,
    name_field: str = "",
    zero: str = "auto",
    extent: Extent | None = None,
    sites: PathLike | None = None,
    report: PathLike | None = None,
    feedback: Feedback | None = None,
    execution: Execution = AUTOMATIC,
) -> Audit:
    """A stand is suspect if another species leads and its own has less than `least_agreement`.

    A patch of disagreement becomes a site from `least_area` hectares. Reports call a stand by its
    value in `name_field`. `zero` says what 0 means in the map: auto, class or nodata.
    """
    feedback, rank_filter = feedback or Feedback(), rank_filter or RankFilter()
    check_vector_names(output, sites)
    mapped = open_classes(classes, extent, stands.classes, feedback)
    titles = stands.titles(name_field)
    labels = place_labels(stands, mapped.raster, feedback)
    mapped = settle_empty_values(mapped, zero, labels.legend.names, feedback, execution)
    mapped = _without_unclassified(mapped, feedback)
    with staged([output, sites, report], [*mapped.raster.files, stands.path]) as staging:
        is_held_out = HELD_OUT_TAG in mapped.raster.tags
        if not is_held_out:
            feedback.warn(
                tr(
                    "{raster} is not a held-out map. A model that was trained on a stand tends to "
                    "repeat its error. Use the held-out map (HELD_OUT_MAP) of Train classifier.",
                    raster=mapped.raster.name,
                )
            )
        expected = _expected_values(mapped, labels, stands, feedback)
        census = _take_census(
            mapped, labels, expected, rank_filter, feedback.part(0, 0.8), execution
        )
        if not len(census.counts):
            raise InputError(
                tr(
                    "{raster} has no classes under the stands of {stands}.",
                    raster=mapped.raster.name,
                    stands=stands.name,
                )
            )
        legend, counts = _pixels_by_stand(census, mapped, len(stands.geometries))
        agreement, suspect = _judge(counts, legend, expected, least_agreement)
        pixel_areas, unit = row_areas(mapped.raster.grid)
        stand_rows = np.zeros(len(counts), np.int64)
        stand_rows[labels.features] = labels.bounds[:, 0]
        result = Audit(
            stands=stands,
            legend=legend,
            counts=counts,
            agreement=agreement,
            suspect=suspect,
            areas=counts.sum(axis=1, dtype=np.int64) * pixel_areas[stand_rows],
            area_unit=unit,
            sites=_sites(census, legend, labels.grid, least_area),
            titles=titles,
            name_field=name_field,
            is_held_out=is_held_out,
        )
        write_vector(
            staging.path(output),
            stands.geometries,
            with_columns(stands.columns, _columns(result)),
            stands.crs,
            feedback=feedback,
            ids=stands.ids,
        )
        if sites:
            _write_sites(staging.path(sites), result, labels, feedback)
        if report:
            settings = [
                (tr("Minimum agreement"), f"{least_agreement:.0%}"),
                (tr("Window size (pixels)"), f"{rank_filter.size} x {rank_filter.size}"),
                (tr("Share of the window that must disagree"), f"{rank_filter.share:.0%}"),
                (tr("Minimum area of a patch (ha)"), f"{least_area:g}"),
            ]
            audit_report(result, mapped, settings, feedback).write(staging.path(report))
        feedback.progress(1)
    feedback.info(audit_finding(result))
    return result


def _without_unclassified(mapped: ClassRaster, feedback: Feedback) -> ClassRaster:
    """Where the map names no species, it does not contradict the inventory."""
    values = [value for value, name in mapped.names.items() if name.casefold() == UNCLASSIFIED]
    if values:
        feedback.info(tr("Unclassified pixels count neither for nor against a stand."))
    return replace(mapped, empty=(*mapped.empty, *values))


def _expected_values(
    mapped: ClassRaster, labels: GridLabels, stands: Features, feedback: Feedback
) -> np.ndarray:
    """The pixel value of each stand's recorded class, or NaN if the map cannot show it."""
    names = labels.legend.names
    numbers = {} if mapped.names else {name: int(name) for name in names if name.isdecimal()}
    own = mapped.own_names(names, numbers.values(), stands.name, feedback)
    by_name = mapped.values_by_name or numbers
    values = np.array([by_name.get(name.casefold(), np.nan) for name in own], float)
    if unknown := [name for name, value in zip(names, values) if np.isnan(value)]:
        feedback.warn(
            tr(
                "The map has no class {unknown}, so stands of that species cannot be checked.",
                unknown=listed(unknown),
            )
        )
    recorded = labels.legend.positions(name or "" for name in stands.classes)
    return np.asarray(np.append(values, np.nan)[recorded])


def _pixels_by_stand(census: Census, mapped: ClassRaster, stands: int) -> tuple[Legend, np.ndarray]:
    """The classes that occur under the stands, and their pixels as (stands, classes)."""
    owners, codes, sizes = census.counts.T
    values = np.unique(codes)
    mapped.check_class_count(len(values))
    counts = np.zeros((stands, len(values)), np.uint32)
    np.add.at(counts, (owners, np.searchsorted(values, codes)), sizes.astype(np.uint32))
    return mapped.legend(values.tolist()), counts


def _judge(
    counts: np.ndarray, legend: Legend, expected: np.ndarray, least_agreement: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each stand's agreement, which is NaN if it cannot be told, and whether it is suspect."""
    values = np.array([entry.value for entry in legend.entries], np.int64)
    own = (counts * (values == expected[:, None])).sum(axis=1, dtype=np.int64)
    agreement = np.where(np.isnan(expected), np.nan, ratio(own, counts.sum(axis=1, dtype=np.int64)))
    return agreement, (agreement < least_agreement) & (counts.max(axis=1) > own)


def _sites(census: Census, legend: Legend, grid: Grid, least_area: float) -> list[Site]:
    """The large patches, largest first."""
    pixel_areas, unit = row_areas(grid)
    names = {entry.value: entry.name for entry in legend.entries}
    areas = census.patches[:, 1] * pixel_areas[census.patches[:, 2]]
    # Without a unit, a pixel is taken to be Sentinel-2's.
    large = np.flatnonzero(areas * (1 if unit == "ha" else 0.01) >= least_area - 1e-9)
    sites = []
    for at in large[np.argsort(-areas[large], kind="stable")]:
        stand, _, row, column, value = census.patches[at].tolist()
        x, y = grid.to_world(np.array(column + 0.5), np.array(row + 0.5))
        area, name = float(areas[at]), names[value]
        sites.append(Site(stand, row, column, area, name, x=float(x), y=float(y)))
    return sites


def _columns(result: Audit) -> dict[str, list[object]]:
    shares = ratio(result.counts, result.counts.sum(axis=1, keepdims=True)).round(4)
    columns: dict[str, list[object]] = {
        "mapped": list(result.mapped),
        "agreement": result.agreement.round(4).tolist(),
        "suspect": [
            None if np.isnan(a) else int(s) for a, s in zip(result.agreement, result.suspect)
        ],
        "pixels": result.counts.sum(axis=1).tolist(),
    }
    for at in np.sort(np.argsort(-result.counts.sum(axis=0, dtype=np.int64))[:_MOST_SHARE_COLUMNS]):
        columns["p_" + result.legend.names[at].replace(" ", "_")] = shares[:, at].tolist()
    return columns


def _write_sites(path: str, result: Audit, labels: GridLabels, feedback: Feedback) -> None:
    grid, stands = labels.grid, result.stands
    fields = {**_SITE_FIELDS, "stand_name": str} if result.name_field else _SITE_FIELDS
    with VectorWriter(path, fields, ogr.wkbPoint, grid.crs) as writer:
        for rank, site in enumerate(feedback.each(result.sites), 1):
            point = ogr.Geometry(ogr.wkbPoint)
            point.AddPoint_2D(site.x, site.y)
            recorded = stands.classes[site.stand]
            note = (
                f"Stand {result.titles[site.stand]}: recorded {recorded}, mapped {site.mapped}, "
                f"{site.area:.2f} {result.area_unit}"
            )
            row = (
                f"Site {rank}",
                note,
                rank,
                round(site.area, 3),
                stands.ids[site.stand],
                recorded,
                site.mapped,
                result.titles[site.stand],
            )
            writer.add([bytes(point.ExportToWkb())], [row])


def _take_census(
    mapped: ClassRaster,
    labels: GridLabels,
    expected: np.ndarray,
    rank_filter: RankFilter,
    feedback: Feedback,
    execution: Execution,
) -> Census:
    """One pass for all stands. Those that overlap are counted anew, layer by layer."""
    first = _census_of_layer(
        mapped, labels.by_feature(), expected, rank_filter, feedback.part(0, 0.8), execution
    )
    if not first.shared:
        return first
    warn_of_overlap(labels, first.shared, feedback)
    counts, patches = (
        [table[~np.isin(table[:, 0], first.overlapping)]] for table in (first.counts, first.patches)
    )
    layers = labels.layers(np.array(first.overlapping, np.int64))
    for at, layer in enumerate(layers):
        part = feedback.part(0.8, 1).part(at / len(layers), (at + 1) / len(layers))
        census = _census_of_layer(mapped, layer, expected, rank_filter, part, execution)
        counts.append(census.counts)
        patches.append(census.patches)
    return Census(np.concatenate(counts), np.concatenate(patches))


def _census_of_layer(
    mapped: ClassRaster,
    labels: GridLabels,
    expected: np.ndarray,
    rank_filter: RankFilter,
    feedback: Feedback,
    execution: Execution,
) -> Census:
    halo, width = _DEPTH + rank_filter.size // 2, labels.grid.width

    def survey(window: Window, parts: np.ndarray, values: np.ndarray | None) -> tuple | None:
        if values is None:
            return None
        inside = (parts >= 0) & ~np.isnan(values[0])
        stands = np.where(inside, labels.features[parts], -1)
        codes = mapped.whole_numbers(np.nan_to_num(values[0]))
        wanted = expected[stands]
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
        shared = without_halo(parts, halo) == CONFLICT
        overlap = np.count_nonzero(shared), labels.features_around(window, shared)
        return counts, _innermost(table), window, Edges.of(pieces, owners), *overlap

    runner = BlockRunner.sized(labels.grid, 16, execution)
    results: Sequence[tuple] = runner.collect(survey, [labels, mapped], feedback, halo)
    if not results:
        return Census(np.empty((0, 3), np.int64), np.empty((0, 5), np.int64))
    counts, pieces, windows, edges, shared, around = zip(*results)
    table = np.concatenate(pieces)
    table[:, 0] = join_blocks(dict(zip(windows, edges))).resolve(table[:, 0])
    patches, overlapping = _innermost(table)[:, [1, 2, 5, 6, 4]], set().union(*around)
    return Census(np.concatenate(counts), patches, sum(shared), tuple(overlapping))


def _innermost(table: np.ndarray) -> np.ndarray:
    """Rows are (id, stand, pixels, depth, value, row, column). One is kept for each id: the
    deepest, with the pixels of all."""
    order = (_DEPTH - table[:, 3]) << 56 | table[:, 5] << 28 | table[:, 6]
    kept = table[lowest_in_groups(table[:, 0], order, 1)]
    kept[:, 2] = np.bincount(np.searchsorted(kept[:, 0], table[:, 0]), table[:, 2])
    return np.asarray(kept)
