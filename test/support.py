"""Small files for tests, written with GDAL alone."""

import html
import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from osgeo import gdal, gdal_array, ogr, osr

from silvascope.algorithms.feedback import Feedback
from silvascope.algorithms.species.settings import TrainingSettings
from silvascope.algorithms.vectors.features import Features

WEST, NORTH = 500_000, 5_600_000
TRANSFORM = (WEST, 10, 0, NORTH, 0, -10)
FORMATS = Path(__file__).parent / "formats"
FAST = TrainingSettings(samples_per_class=80, folds=3)


def wkt(code):
    reference = osr.SpatialReference()
    reference.SetFromUserInput(f"EPSG:{code}")
    return reference.ExportToWkt()


UTM = wkt(32632)


def write_raster(
    path,
    values,
    names=(),
    nodata=None,
    transform=TRANSFORM,
    crs=UTM,
    scale=None,
    offset=None,
    driver="GTiff",
    options=(),
    tags=None,
    band_tags=(),
    classes=(),
):
    values = np.asarray(values)
    values = values.reshape(-1, *values.shape[-2:])
    code = gdal_array.NumericTypeCodeToGDALTypeCode(values.dtype)
    dataset = gdal.GetDriverByName("MEM").Create("", *values.shape[:0:-1], len(values), code)
    if transform:
        dataset.SetGeoTransform(transform)
        dataset.SetProjection(crs or "")
    dataset.SetMetadata(tags or {})
    for index, layer in enumerate(values):
        band = dataset.GetRasterBand(index + 1)
        band.WriteArray(layer)
        band.SetDescription(names[index] if names else "")
        band.SetMetadata({k: str(v) for k, v in band_tags[index].items()} if band_tags else {})
        for value, setter in (
            (list(classes) or None, band.SetCategoryNames),
            (nodata, band.SetNoDataValue),
            (scale, band.SetScale),
            (offset, band.SetOffset),
        ):
            if value is not None:
                setter(value)
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    gdal.GetDriverByName(driver).CreateCopy(str(path), dataset, options=list(options))
    return path


def read(path):
    return gdal.Open(str(path)).ReadAsArray()


def band_names(path):
    dataset = gdal.Open(str(path))
    return [dataset.GetRasterBand(n + 1).GetDescription() for n in range(dataset.RasterCount)]


def categories(path):
    dataset = gdal.Open(str(path))
    dataset.GetMetadata()
    return dataset.GetRasterBand(1).GetCategoryNames()


def named_classes(path):
    return np.array(categories(path))[read(path)]


def ring(row, column, height, width):
    x, y = WEST + 10 * column, NORTH - 10 * row
    corners = [(0, 0), (width, 0), (width, height), (0, height), (0, 0)]
    return "(" + ",".join(f"{x + 10 * dx} {y - 10 * dy}" for dx, dy in corners) + ")"


def box(row, column, height, width):
    return f"POLYGON({ring(row, column, height, width)})"


def point(row, column):
    return f"POINT({WEST + 10 * column + 5} {NORTH - 10 * row - 5})"


def features(records, crs=UTM):
    pairs = [
        (bytes(ogr.CreateGeometryFromWkt(text).ExportToIsoWkb()) if text else b"", value)
        for text, value in records
    ]
    return Features.from_records("labels", pairs, crs, "kind")


def write_vector(path, records, field="kind", crs=UTM):
    dataset = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = dataset.CreateLayer("labels", osr.SpatialReference(crs) if crs else None)
    layer.CreateField(ogr.FieldDefn(field, ogr.OFTString))
    for text, value in records:
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(ogr.CreateGeometryFromWkt(text) if text else None)
        feature[field] = value
        layer.CreateFeature(feature)
    return path


def make_stands(folder):
    """Simulated: 36 square stands of three species, with noise that confuses single pixels."""
    generator = np.random.default_rng(1)
    names = np.array(["birch", "oak", "pine"])
    layout = generator.permutation(np.arange(36) % 3).reshape(6, 6)
    truth = layout.repeat(12, axis=0).repeat(12, axis=1)
    means = np.array([[400, 700, 500, 3000], [400, 600, 350, 3400], [300, 500, 400, 2400]])
    noise = generator.normal(size=(72, 72, 4)) * [70, 90, 80, 350]
    values = (means[truth] + noise).transpose(2, 0, 1).astype(np.int16)
    bands = ["B02", "B03", "B04", "B08"]
    records = [(box(12 * r, 12 * c, 12, 12), str(names[layout[r, c]])) for r, c in np.ndindex(6, 6)]
    return SimpleNamespace(
        image=write_raster(folder / "image.tif", values, bands),
        vector=write_vector(folder / "stands.gpkg", records),
        model=folder / "model.ssmodel",
        features=features(records),
        records=records,
        values=values,
        bands=bands,
        truth=names[truth],
    )


def page_text(path):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", Path(path).read_text("utf-8"))).split())


def warned(feedback, text):
    return any(text in warning for warning in feedback.warnings)


def cancelling_at(fraction):
    reached = []
    return Feedback(reached.append, is_cancelled=lambda: bool(reached) and reached[-1] >= fraction)
