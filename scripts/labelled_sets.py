"""Every labelled image of the public data, halved, for judging the species classifier."""

from __future__ import annotations

import csv
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import splits
from checkout import DATA
from osgeo import gdal, gdal_array, ogr
from splits import Split

from silvascope.algorithms.composite.building import build_composite
from silvascope.algorithms.composite.settings import CompositeSettings
from silvascope.algorithms.feedback import Feedback
from silvascope.algorithms.vectors.features import Features, read_features

BOUCONNE = DATA / "sentinel2" / "bouconne-2018"
TEN_BANDS = ("B02", "B03", "B04", "B05", "B06", "B07", "B08", "B8A", "B11", "B12")

_LAND_COVER = {
    "Pará": ("para-landsat5", "class"),
    "Amazon": ("amazon-sentinel2", "class"),
    "Costa Rica": ("costa-rica-landsat5", "class_2001"),
    "Florida": ("florida-species", "species"),
}
_PATCH, _PATCHES_ACROSS = 5, 25


def labelled_sets(folder: Path) -> Iterator[tuple[str, Split]]:
    """Images that have to be built go into `folder`."""
    for site in ("Harz", "Heide", "Solling"):
        yield site, splits.lower_saxony(site)
    yield "Indian Pines", splits.indian_pines()
    slovenia = DATA / "sentinel2" / "slovenia-eolearn"
    build_composite(slovenia, folder / "slovenia.tif", feedback=Feedback(on_warning=len))
    yield "Slovenia", splits.chessboard(folder / "slovenia.tif", slovenia / "lulc.tif", 25)
    for name, (stem, field) in _LAND_COVER.items():
        labels = read_features(DATA / "landcover" / f"{stem}.gpkg", field)
        yield name, halved(DATA / "landcover" / f"{stem}.tif", labels)
    yield "Florida, by plot", florida_by_plot()
    yield "Bouconne", halved(*bouconne(folder))
    potsdam = DATA / "spectra" / "enmap-potsdam"
    image, labels = potsdam / "enmap_potsdam_mosaic.tif", potsdam / "landcover_level3.tif"
    yield "Potsdam", splits.chessboard(image, labels, 16)
    yield "Germany", halved(*_germany(folder / "germany.tif"))


def halved(image: Path, labels: Features) -> Split:
    """Within each class, the features go to the two halves in turn."""
    turns = [labels.classes[:at].count(name) for at, name in enumerate(labels.classes)]
    return _divided(image, labels, [turn % 2 == 0 for turn in turns])


def indian_pines_by_field() -> Split:
    """Whole fields are held out, as training holds them out. Classes of one field are left out."""
    folder = DATA / "spectra" / "indian-pines"
    image, classes = folder / "indian_pines.bsq", gdal.Open(str(folder / "indian_pines_labels.tif"))
    fields = splits.polygons(classes.ReadAsArray(), image)
    return halved(image, subset(fields, [fields.classes.count(n) > 1 for n in fields.classes]))


def with_few(split: Split, count: int) -> Split:
    """Only the first few training features of each class."""
    classes = split.training.classes
    kept = [classes[:at].count(name) < count for at, name in enumerate(classes)]
    return replace(split, training=subset(split.training, kept))


def clustered(split: Split, count: int) -> Split:
    """Of each class, only the few training features that lie nearest to its first."""
    shapes = (ogr.CreateGeometryFromWkb(each) for each in split.training.geometries)
    places = np.array([shape.Centroid().GetPoint_2D() for shape in shapes])
    classes, kept = np.array(split.training.classes), np.zeros(len(places), bool)
    for name in set(classes):
        own = np.flatnonzero(classes == name)
        kept[own[np.argsort(np.hypot(*(places[own] - places[own[0]]).T))[:count]]] = True
    return replace(split, training=subset(split.training, kept))


def florida_by_plot() -> Split:
    labels = read_features(DATA / "landcover" / "florida-species.gpkg", "species")
    plots = labels.columns["plot"]
    first = set(sorted(set(plots))[::2])
    image = DATA / "landcover" / "florida-species.tif"
    split = _divided(image, labels, [plot in first for plot in plots])
    return replace(split, group_field="plot")


def bouconne(folder: Path) -> tuple[Path, Features]:
    """One August scene of 1 Mpx, with eight classes of land cover."""
    image, settings = folder / "bouconne.tif", CompositeSettings(TEN_BANDS)
    build_composite(BOUCONNE / "august_wide", image, settings, feedback=Feedback(on_warning=len))
    return image, read_features(BOUCONNE / "ROI.gpkg", "type")


def subset(labels: Features, chosen: Sequence[bool]) -> Features:
    def kept(values: Sequence) -> tuple:
        return tuple(value for value, wanted in zip(values, chosen) if wanted)

    return replace(
        labels,
        geometries=kept(labels.geometries),
        classes=kept(labels.classes),
        ids=kept(labels.ids),
        columns={name: kept(values) for name, values in labels.columns.items()},
    )


def _divided(image: Path, labels: Features, trains: Sequence[bool]) -> Split:
    return Split(image, subset(labels, trains), subset(labels, [not each for each in trains]))


def _germany(image: Path) -> tuple[Path, Features]:
    """The table's patches have no coordinates, so they are laid out at random, with gaps."""
    table = DATA / "sentinel2" / "germany-3season-species-2022" / "pixels.csv"
    with open(table, newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    bands = [name for name in rows[0] if "_B" in name]
    names = sorted({row["species"] for row in rows})
    count, step = len(rows) // _PATCH**2, 2 * _PATCH
    shape = (-(-count // _PATCHES_ACROSS) * step, _PATCHES_ACROSS * step)
    values, classes = np.full((len(bands), *shape), np.nan, np.float32), np.zeros(shape, np.int32)
    places = np.random.default_rng(0).permutation(count)
    for number, row in enumerate(rows):
        patch, pixel = divmod(number, _PATCH**2)
        top, left = (step * at for at in divmod(places[patch], _PATCHES_ACROSS))
        at = (top + pixel // _PATCH, left + pixel % _PATCH)
        values[(slice(None), *at)] = [float(row[band] or "nan") for band in bands]
        classes[at] = names.index(row["species"]) + 1
    gdal.GetDriverByName("GTiff").CreateCopy(str(image), gdal_array.OpenArray(values))
    return image, splits.polygons(classes, image)
