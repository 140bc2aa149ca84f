"""Class rasters: writing ours with their legend, and reading anyone's."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from osgeo import gdal

from ..errors import InputError, listed
from ..feedback import Feedback
from ..files.limits import MAX_CLASSES
from ..files.outputs import PathLike
from ..imagery.nodata import THEIA_FILL, as_codes
from ..raster.bands import Band
from ..raster.dataset import Raster, format_tags, open_dataset, open_raster, reading
from ..raster.extent import Extent, within_extent
from ..raster.grid import Window
from ..raster.open_files import OpenFiles
from ..raster.pixels import Pixels
from ..raster.writing import RasterTarget
from ..translation import tr
from .attribute_tables import read_class_table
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
    """A source of classes, in which values of one name are one class.

    `empty` are the values that mean no data, besides the file's own nodata value.
    """

    raster: Raster
    names: Mapping[int, str]
    colours: Mapping[int, str]
    empty: tuple[int, ...] = ()

    @property
    def pixels(self) -> Pixels:
        return Pixels(as_codes(self.raster, self.empty), (0,))

    def read(self, window: Window, files: OpenFiles) -> np.ndarray | None:
        """(1, rows, columns) of joined values, with NaN for no data; None where there is none."""
        values = self.pixels.read(window, files)
        return None if values is None else self.joined(values)

    def joined(self, values: np.ndarray) -> np.ndarray:
        """Stored values, each replaced by the one that stands for all values of its name."""
        stored, standing = self._twins
        if not len(stored):
            return values
        at = np.searchsorted(stored[:-1], values)
        return np.where(stored[at] == values, standing[at].astype(values.dtype), values)

    @cached_property
    def values_by_name(self) -> dict[str, int]:
        """The value that stands for each name in lower case: its lowest, but 0 only if alone."""
        order = sorted(self.names, key=lambda value: (value == 0, value), reverse=True)
        return {self.names[value].casefold(): value for value in order}

    @cached_property
    def _twins(self) -> np.ndarray:
        """(2, twins): the values that another stands for, in ascending order, and that other."""
        pairs = [(at, self.values_by_name[name.casefold()]) for at, name in self.names.items()]
        return np.array(sorted(p for p in pairs if p[0] != p[1]), np.int64).reshape(-1, 2).T

    def own_names(
        self, labels: Sequence[str], values: Iterable[int], layer: str, feedback: Feedback
    ) -> list[str]:
        """The labels of `layer` or, where those are the map's pixel values, the map's names.

        `values` are those that the map has besides its named ones.
        """
        known = {str(at): self.names.get(at, str(at)) for at in sorted({*self.names, *values})}
        if {name.casefold() for name in known.values()} & {name.casefold() for name in labels}:
            return list(labels)
        if pairs := [f"{name} = {known[name]}" for name in labels if name in known]:
            feedback.warn(
                tr(
                    "{layer} has numbers but the map has names, so the numbers were read as the "
                    "map's pixel values: {pairs}. Check that this is right.",
                    layer=layer,
                    pairs=listed(pairs),
                )
            )
            return [known.get(name, name) for name in labels]
        problem = tr(
            "No class of {layer} ({names}) is a class of {raster} ({mapped_names}).",
            layer=layer,
            names=listed(labels),
            raster=self.raster.name,
            mapped_names=listed(dict.fromkeys(known.values())) or "1, 2, 3…",
        )
        remedy = (
            tr("Choose the field that matches the map.")
            if self.names
            else tr(
                "The map has no class names. Choose a field that holds its pixel values, or put "
                "its attribute table (.vat.dbf or .aux.xml) beside it."
            )
        )
        raise InputError(f"{problem} {remedy}")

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


def open_classes(
    path: PathLike,
    extent: Extent | None = None,
    labels: Iterable[str | None] = (),
    feedback: Feedback | None = None,
) -> ClassRaster:
    """Anyone's class map, with the names and colours that it states.

    `labels` are the classes that it will be compared with. They choose among the text columns of
    an attribute table.
    """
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
        texts = dict(enumerate(band.GetCategoryNames() or []))
        names = {value: name for value, text in texts.items() if (name := class_name(text))}
        colours = _colours(band)
    with suppress(LookupError, TypeError, ValueError):
        entries = Legend.from_json(json.loads(raster.tags[LEGEND_TAG])).entries
        names = names or {entry.value: entry.name for entry in entries}
        colours = colours or {entry.value: entry.colour for entry in entries}
    if not names:
        with reading(raster.path):
            table = read_class_table(raster.path, band, feedback or Feedback())
        names, colours = table.names(set(filter(None, labels))), colours or table.colours()
    # A first guess, which `settle_empty_values` improves.
    empty = (0, THEIA_FILL) if raster.nodata[0] is None else ()
    return ClassRaster(raster, names, colours, empty)


def _colours(band: gdal.Band) -> dict[int, str]:
    table = band.GetColorTable()
    count = table.GetCount() if table else 0
    return {value: "#" + bytes(table.GetColorEntry(value)[:3]).hex() for value in range(count)}
