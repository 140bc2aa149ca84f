"""Labelled geometries on a raster's grid, burnt window by window."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from osgeo import gdal, ogr, osr

from ..errors import InputError
from ..feedback import Feedback
from ..files.gdal_errors import gdal_errors, quiet_gdal
from ..files.limits import MAX_CLASSES
from ..labels.legend import Legend
from ..raster.crs import crs_name, same_crs, transformation
from ..raster.dataset import Raster
from ..raster.grid import Grid, Window
from ..raster.open_files import OpenFiles
from ..translation import tr
from .features import Features
from .writing import memory_layer

NO_LABEL = -1
CONFLICT = -2

# Larger polygons are taken to hold a pixel's centre without a test.
_SMALL_PIXELS = 8
# GDAL gives pixel centres that lie exactly on a level border to the polygons on both sides. A shift
# of this part of a pixel leaves them to one.
_NUDGE = 1e-4


@dataclass(frozen=True, eq=False)
class GridLabels:
    """The single parts of the features, ordered by class. Arrays have one row for each part.

    A pixel belongs to the polygon that holds its centre. `bounds` is top, left, bottom, right.
    """

    name: str
    grid: Grid
    legend: Legend
    geometries: tuple[bytes, ...]
    classes: np.ndarray
    features: np.ndarray
    bounds: np.ndarray
    nudge: float = 0.0

    def scaled(self, across: float, down: float) -> GridLabels:
        """On the grid that `Grid.scaled` gives."""
        bounds = self.bounds / [down, across, down, across]
        outward = np.hstack([np.floor(bounds[:, :2]), np.ceil(bounds[:, 2:])]).astype(np.int64)
        return replace(self, grid=self.grid.scaled(across, down), bounds=outward)

    def by_feature(self) -> GridLabels:
        """With a class for each feature, so that every overlap of two features is a CONFLICT."""
        numbers = np.cumsum(np.diff(self.features, prepend=-1) != 0, dtype=np.int64)
        return replace(self, classes=numbers, nudge=_NUDGE)

    def layers(self, features: np.ndarray | None = None) -> list[GridLabels]:
        """These features, or all, in layers within which none overlap. Their classes are dropped.

        For sums by stand, since one pixel may lie in several stands.
        """
        layer_of = np.full(len(self.features), -1, np.int64)
        for feature in np.unique(self.features if features is None else features):
            own = self.features == feature
            top, left = self.bounds[own, :2].min(axis=0).tolist()
            bottom, right = self.bounds[own, 2:].max(axis=0).tolist()
            taken = set(layer_of[self._near(Window(top, left, bottom - top, right - left))])
            layer_of[own] = next(layer for layer in itertools.count() if layer not in taken)
        return [
            replace(
                self,
                geometries=tuple(self.geometries[part] for part in parts),
                classes=np.zeros_like(parts),
                features=self.features[parts],
                bounds=self.bounds[parts],
                nudge=_NUDGE,
            )
            for parts in (np.flatnonzero(layer_of == at) for at in range(layer_of.max() + 1))
        ]

    def pixels_beyond(self) -> tuple[np.ndarray, np.ndarray]:
        """For each part, the area of a polygon in pixels: beyond the grid, and in all."""
        grid, beyond, whole = self.grid, *np.zeros((2, len(self.geometries)))
        x, y = grid.to_world(
            np.array([0, 1, 1, 0, 0]) * grid.width, np.array([0, 0, 1, 1, 0]) * grid.height
        )
        ring = ",".join(f"{east} {north}" for east, north in zip(x.tolist(), y.tolist()))
        frame = ogr.CreateGeometryFromWkt(f"POLYGON(({ring}))")
        at_edge = (self.bounds == [0, 0, grid.height, grid.width]).any(axis=1)
        with quiet_gdal():
            for at, shape in enumerate(map(ogr.CreateGeometryFromWkb, self.geometries)):
                if shape.GetDimension() == 2:
                    whole[at] = shape.GetArea()
                    rest = (shape.MakeValid() or shape).Difference(frame) if at_edge[at] else None
                    beyond[at] = rest.GetArea() if rest and not rest.IsEmpty() else 0
        pixel = frame.GetArea() / grid.whole.size
        return beyond / pixel, whole / pixel

    def features_around(self, window: Window, marked: np.ndarray) -> list[int]:
        """The features whose bounds hold one of the window's `marked` pixels."""
        near = self._near(window) if marked.any() else np.empty(0, np.int64)
        boxes = np.maximum(self.bounds[near] - [window.row, window.column] * 2, 0)
        return [
            int(feature)
            for feature, (top, left, bottom, right) in zip(self.features[near], boxes)
            if marked[top:bottom, left:right].any()
        ]

    def _near(self, window: Window) -> np.ndarray:
        top, left, bottom, right = self.bounds.T
        return np.flatnonzero(
            (top < window.bottom)
            & (bottom > window.row)
            & (left < window.right)
            & (right > window.column)
        )

    def read(self, window: Window, files: OpenFiles | None = None) -> np.ndarray | None:
        """Each pixel's part, NO_LABEL, or CONFLICT where different classes overlap."""
        near = self._near(window)
        if not len(near):
            return None
        grid = self.grid.cropped(window)
        if self.nudge:
            x, across, skew, y, turn, down = grid.transform
            x, y = x - self.nudge * skew, y - self.nudge * down
            grid = replace(grid, transform=(x, across, skew, y, turn, down))
        parts = _burn(((part, self.geometries[part]) for part in near), grid)
        if self.classes[near[0]] != self.classes[near[-1]]:
            # The last shape burnt wins, so the two orders give the highest and the lowest class.
            lowest = _burn(((part, self.geometries[part]) for part in near[::-1]), grid)
            parts[self.classes[parts] != self.classes[lowest]] = CONFLICT
        return parts if (parts != NO_LABEL).any() else None


def place_labels(features: Features, raster: Raster, feedback: Feedback) -> GridLabels:
    """Bring features onto the raster's grid, and warn of those that cannot be used."""
    usable = _usable(features, feedback)
    grid = raster.grid
    convert = None
    if grid.georeferenced and not same_crs(features.crs, grid.crs):
        convert = transformation(features.crs, grid.crs)
    elif grid.georeferenced and bool(features.crs) != bool(grid.crs):
        without = features.name if grid.crs else raster.name
        feedback.warn(
            tr(
                "{layer} has no CRS, so the coordinates of {features} and {raster} are taken to "
                "be in the same one.",
                layer=without,
                features=features.name,
                raster=raster.name,
            )
        )

    with quiet_gdal():
        parts = [
            (feature, part)
            for feature in feedback.each(usable)
            for part in _parts(features.geometries[feature], convert)
        ]
        boxes = np.array([part.GetEnvelope() for _, part in parts]).reshape(-1, 4)
        grid = grid.as_drawn() if boxes[:, 2:].sum() < 0 else grid
        bounds = _pixel_bounds(boxes, grid)
        inside = np.flatnonzero((bounds[:, 2:] > bounds[:, :2]).all(axis=1))
        geometries = [
            _burnable(parts[index][1], bounds[index], grid) for index in feedback.each(inside)
        ]
    owners = np.array([parts[index][0] for index in inside], np.int64)
    if not len(owners):
        raise InputError(
            tr(
                "No feature of {features} ({features_crs}) lies on {raster} ({raster_crs}). Check "
                "that both have the right CRS and cover the same ground.",
                features=features.name,
                features_crs=crs_name(features.crs),
                raster=raster.name,
                raster_crs=crs_name(grid.crs),
            )
        )
    if unplaced := len(usable) - len(set(owners)):
        feedback.warn(
            tr(
                "{unplaced:,} of {count:,} features of {features} are empty or lie outside "
                "{raster}, and were left out.",
                unplaced=unplaced,
                count=len(usable),
                features=features.name,
                raster=raster.name,
            )
        )

    # All features shape the legend, so that each tile of a forest gets the same pixel values.
    legend = Legend.from_names(usable.values(), features.colours)
    classes = legend.positions(usable[owner] for owner in owners)
    if len(set(classes)) > MAX_CLASSES:
        raise InputError(
            tr(
                'The field "{field}" of {features} holds {count:,} classes, and the limit is '
                "{max_classes}. Choose the field that holds the class, not an id.",
                field=features.field,
                features=features.name,
                count=len(set(classes)),
                max_classes=MAX_CLASSES,
            )
        )
    order = np.argsort(classes, kind="stable")
    ordered = tuple(geometries[index] for index in order)
    return GridLabels(
        name=features.name,
        grid=grid,
        legend=legend,
        geometries=ordered,
        classes=classes[order],
        features=owners[order],
        bounds=bounds[inside[order]],
    )


def warn_of_conflicts(count: int, name: str, feedback: Feedback) -> None:
    if count:
        feedback.warn(
            tr(
                "{count:,} pixels were left out, because features of different classes overlap "
                "there in {name}.",
                count=count,
                name=name,
            )
        )


def _usable(features: Features, feedback: Feedback) -> dict[int, str]:
    """The class of each feature that has one."""
    if not features.geometries:
        raise InputError(
            tr(
                "{features} has no features. Check its filter and selection.",
                features=features.name,
            )
        )
    usable = {index: name for index, name in enumerate(features.classes) if name}
    if not usable:
        raise InputError(
            tr(
                'The field "{field}" is empty in every feature of {features}. Choose the field '
                "that holds the class.",
                field=features.field,
                features=features.name,
            )
        )
    if unnamed := len(features.classes) - len(usable):
        feedback.warn(
            tr(
                '{unnamed:,} features of {features} have no class in the field "{field}", and '
                "were left out.",
                unnamed=unnamed,
                features=features.name,
                field=features.field,
            )
        )
    return usable


def _parts(wkb: bytes, convert: osr.CoordinateTransformation | None) -> Sequence[ogr.Geometry]:
    try:
        geometry = ogr.CreateGeometryFromWkb(wkb) if wkb else None
        if geometry is None or geometry.IsEmpty():
            return []
        geometry = geometry.GetLinearGeometry()
        geometry.FlattenTo2D()
        geometry.CloseRings()
        if convert and geometry.Transform(convert) != ogr.OGRERR_NONE:
            return []
    except RuntimeError:
        return []
    return list(_single_parts(geometry))


def _single_parts(geometry: ogr.Geometry) -> Iterator[ogr.Geometry]:
    if ogr.GT_IsSubClassOf(geometry.GetGeometryType(), ogr.wkbGeometryCollection):
        for index in range(geometry.GetGeometryCount()):
            yield from _single_parts(geometry.GetGeometryRef(index))
    elif not geometry.IsEmpty() and np.isfinite(geometry.GetEnvelope()).all():
        yield geometry.Clone()


def _pixel_bounds(boxes: np.ndarray, grid: Grid) -> np.ndarray:
    """Envelopes as top, left, bottom, right, cut to the grid."""
    columns, rows = grid.to_pixels(boxes[:, [0, 0, 1, 1]], boxes[:, [2, 3, 2, 3]])
    edges = [rows.min(axis=1), columns.min(axis=1), rows.max(axis=1) + 1, columns.max(axis=1) + 1]
    within = np.clip(np.floor(np.column_stack(edges)), 0, [grid.height, grid.width] * 2)
    return within.astype(np.int64)


def _burnable(part: ogr.Geometry, bounds: np.ndarray, grid: Grid) -> bytes:
    """The part itself or, for a polygon that misses every pixel's centre, its middle."""
    wkb = bytes(part.ExportToWkb())
    top, left, bottom, right = map(int, bounds)
    window = Window(top, left, bottom - top, right - left)
    is_small = part.GetDimension() == 2 and part.GetArea() < _SMALL_PIXELS * grid.pixel_size**2
    if not is_small or window.size > 1e6 or (_burn([(0, wkb)], grid.cropped(window)) == 0).any():
        return wkb
    west, east, south, north = part.GetEnvelope()
    middle = ogr.Geometry(ogr.wkbPoint)
    middle.AddPoint_2D((west + east) / 2, (south + north) / 2)
    return bytes(middle.ExportToWkb())


def _burn(shapes: Iterable[tuple[int, bytes]], grid: Grid) -> np.ndarray:
    with gdal_errors(
        tr("The features cannot be turned into pixels"), tr("Run Fix geometries on them.")
    ):
        store, layer = memory_layer("part")
        definition = layer.GetLayerDefn()
        for part, wkb in shapes:
            feature = ogr.Feature(definition)
            feature.SetField(0, int(part))
            feature.SetGeometryDirectly(ogr.CreateGeometryFromWkb(wkb))
            layer.CreateFeature(feature)
        canvas = gdal.GetDriverByName("MEM").Create("", grid.width, grid.height, 1, gdal.GDT_Int32)
        canvas.SetGeoTransform(grid.transform)
        canvas.GetRasterBand(1).Fill(NO_LABEL)
        gdal.RasterizeLayer(canvas, [1], layer, options=["ATTRIBUTE=part"])
        del layer, store
        return np.asarray(canvas.ReadAsArray())
