"""Class rasters: writing ours with their legend, and reading anyone's."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from osgeo import gdal

from ..errors import InputError
from ..files.limits import MAX_CLASSES
from ..files.outputs import PathLike
from ..raster.bands import Band
from ..raster.dataset import Raster, format_tags, open_dataset, open_raster, reading
from ..raster.extent import Extent, within_extent
from ..raster.pixels import THEIA_NODATA, Pixels
from ..raster.writing import RasterTarget
from ..translation import tr
from .legend import Legend, class_name

# GDAL keeps category names in a side file, which is easily lost; this tag is inside the TIFF.
LEGEND_TAG = "SILVASCOPE_LEGEND"
HELD_OUT_TAG = "SILVASCOPE_HELD_OUT"
TRAINING_TAG = "SILVASCOPE_TRAINING_FEATURES"


def class_target(path: str, legend: Legend, tags: Mapping[str, str]) -> RasterTarget:
    return RasterTarget(
        path,
        legend.dtype,
        nodata=0,
        bands=(Band("class"),),
        tags={**format_tags("classes"), LEGEND_TAG: json.dumps(legend.to_json()), **tags},
        categories={entry.value: (entry.name, entry.rgb) for entry in legend.entries},
    )


@dataclass(frozen=True, eq=False)
class ClassRaster:
    """`empty` are the values that mean no data, besides the file's own nodata value."""

    raster: Raster
    names: Mapping[int, str]
    colours: Mapping[int, str]
    empty: tuple[int, ...] = ()

    @property
    def pixels(self) -> Pixels:
        return Pixels(self.raster, (0,), untagged_nodata=self.empty, categorical=True)

    def legend(self, values: Iterable[int]) -> Legend:
        """The legend for these pixel values. One without a name is called by its number."""
        names = {value: self.names.get(value, str(value)) for value in values}
        own = {name: self.colours[value] for value, name in names.items() if value in self.colours}
        return Legend.from_values(names, own)

    def check_class_count(self, count: int) -> None:
        if count > MAX_CLASSES:
            raise InputError(
                tr(
                    "{raster} has more than {max_classes} different values, the limit for "
                    "classes. Choose a classified map.",
                    raster=self.raster.name,
                    max_classes=MAX_CLASSES,
                )
            )

    def whole_numbers(self, values: np.ndarray) -> np.ndarray:
        codes = values.astype(np.int64)
        if not np.array_equal(codes, values):
            raise InputError(
                tr(
                    "{raster} holds fractions, so it is not a class raster. Choose a classified "
                    "map.",
                    raster=self.raster.name,
                )
            )
        return codes


def open_classes(path: PathLike, extent: Extent | None = None) -> ClassRaster:
    raster = within_extent(open_raster(path), extent)
    if len(raster.bands) != 1:
        raise InputError(
            tr(
                "{raster} has {count} bands, but a class raster has one. Choose a classified map.",
                raster=raster.name,
                count=len(raster.bands),
            )
        )
    dataset = open_dataset(raster.path)
    with reading(raster.path):
        # GeoTIFF reads its side file, which holds the names, only when asked for metadata.
        dataset.GetMetadata()
        band = dataset.GetRasterBand(raster.numbers[0])
        texts = dict(enumerate(band.GetCategoryNames() or [])) or _table_names(band)
        names = {value: name for value, text in texts.items() if (name := class_name(text))}
        colours = _colours(band)
    with suppress(LookupError, TypeError, ValueError):
        entries = Legend.from_json(json.loads(raster.tags[LEGEND_TAG])).entries
        names = names or {entry.value: entry.name for entry in entries}
        colours = colours or {entry.value: entry.colour for entry in entries}
    # A first guess, which `settle_empty_values` improves.
    empty = (0, THEIA_NODATA) if raster.nodata[0] is None else ()
    return ClassRaster(raster, names, colours, empty)


def _table_names(band: gdal.Band) -> dict[int, str]:
    """Names from a raster attribute table, where ArcGIS and newer QGIS keep them."""
    table = band.GetDefaultRAT()
    if table is None:
        return {}
    name, value = table.GetColOfUsage(gdal.GFU_Name), table.GetColOfUsage(gdal.GFU_MinMax)
    if name < 0:
        return {}
    return {
        row if value < 0 else table.GetValueAsInt(row, value): table.GetValueAsString(row, name)
        for row in range(table.GetRowCount())
    }


def _colours(band: gdal.Band) -> dict[int, str]:
    table = band.GetColorTable()
    count = table.GetCount() if table else 0
    return {value: "#" + bytes(table.GetColorEntry(value)[:3]).hex() for value in range(count)}
