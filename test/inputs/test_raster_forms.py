"""Each form of raster, through each algorithm that takes one."""

import re
from dataclasses import replace

import numpy as np
import pytest
from jobs import EMPTY, JOBS, MAP, PHOTO, SCENE, SIDE, assert_same, stand_records, taking
from osgeo import gdal
from support import NORTH, UTM, WEST, features, read, wkt, write_raster

from silvascope.algorithms.description.describing import describe_image
from silvascope.algorithms.errors import InputError
from silvascope.algorithms.imagery.settings import ImageSettings
from silvascope.algorithms.raster.dataset import RasterLayer


def filled(kind, fill, dtype, factor=1):
    return np.where(EMPTY, fill, kind.codes * factor).astype(dtype)


def stored_as(dtype, fill, tagged=True):
    def write(kind, folder):
        values = filled(kind, fill, dtype)
        return kind.write(folder, values, nodata=fill if tagged else None, scale=kind.unit)

    return write


def with_mask(kind, folder):
    path = kind.write(folder, filled(kind, 77, "uint8"), scale=kind.unit)
    dataset = gdal.Open(str(path), gdal.GA_Update)
    dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
    dataset.GetRasterBand(1).GetMaskBand().WriteArray(np.where(EMPTY, 0, 255))
    return path


def with_alpha(kind, folder):
    values = np.concatenate([filled(kind, 77, "uint8"), [np.where(EMPTY, 0, 255).astype("uint8")]])
    path = kind.write(folder, values, names=(*kind.bands, ""), scale=kind.unit)
    dataset = gdal.Open(str(path), gdal.GA_Update)
    dataset.GetRasterBand(len(values)).SetColorInterpretation(gdal.GCI_AlphaBand)
    return path


def as_vrt(kind, folder):
    source = kind.write(folder / "source")
    gdal.Translate(str(folder / f"{source.stem}.vrt"), str(source))
    return folder / f"{source.stem}.vrt"


def with_empty_band(kind, folder):
    values = np.concatenate([filled(kind, 0, "uint8"), np.zeros((1, SIDE, SIDE), "uint8")])
    return kind.write(folder, values, names=(*kind.bands, "B09"), nodata=0, scale=kind.unit)


def with_bad_band(kind, folder):
    noise = np.random.default_rng(0).integers(1, 255, (1, SIDE, SIDE), "uint8")
    return kind.write(
        folder,
        np.concatenate([filled(kind, 0, "uint8"), noise]),
        names=(*kind.bands, "B09"),
        nodata=0,
        scale=kind.unit,
        band_tags=[*[{}] * len(kind.bands), {"bbl": 0}],
    )


def set_on_the_layer(kind, folder):
    path = kind.write(folder, filled(kind, 9999, "uint16"), scale=kind.unit, crs="")
    return RasterLayer(str(path), crs=UTM, nodata=(((9999, 9999),),) * len(kind.bands))


def said_once(kind, folder):
    path = kind.write(folder, filled(kind, 9999, "uint16"), names=(), crs=wkt(3857))
    scale = kind.unit if kind is SCENE else None
    describe_image(path, ImageSettings(band_order=kind.bands, scale=scale, nodata=9999, crs=UTM))
    return path


def of_band_files(kind, folder):
    values = filled(kind, 0, "uint16", 40)
    files = [
        str(write_raster(folder / "bands" / f"T32UMB_20200601_{name}.tif", layer))
        for name, layer in zip(kind.bands, values)
    ]
    gdal.BuildVRT(str(folder / "scene_2020-06-01.vrt"), files, separate=True)
    return folder / "scene_2020-06-01.vrt"


def shifted(kind, folder):
    """The user removed the offset from all values, and so also from the fill of 0."""
    return kind.write(folder, filled(kind, -0.1, "float32", kind.unit))


ALL = (SCENE, PHOTO, MAP)
FORMS = {
    "tagged UInt16": (ALL, stored_as("uint16", 65535)),
    "tagged Int16": (ALL, stored_as("int16", -1)),
    "tagged float": (ALL, stored_as("float32", -3.4028235e38)),
    "NaN": (ALL, stored_as("float64", np.nan, tagged=False)),
    "untagged -10000": (ALL, stored_as("int16", -10000, tagged=False)),
    "untagged 0": (ALL, stored_as("uint16", 0, tagged=False)),
    "mask band": (ALL, with_mask),
    "alpha band": (ALL, with_alpha),
    "empty band": ([SCENE], with_empty_band),
    "bad band": ([SCENE], with_bad_band),
    "reflectance": ([SCENE], lambda k, f: k.write(f, filled(k, np.nan, "float32", k.unit))),
    "undeclared x 10000": ([SCENE], lambda k, f: k.write(f, filled(k, 0, "int16", 40), nodata=0)),
    "scale and offset": (
        [SCENE],
        lambda k, f: k.write(
            f, filled(k, -1000, "int16", 40) + 1000, nodata=0, scale=1e-4, offset=-0.1
        ),
    ),
    "undeclared offset": (
        [SCENE],
        lambda k, f: k.write(f, (filled(k, -1000, "int16", 40) + 1000).astype("uint16")),
    ),
    "signed 0 in all bands": ([SCENE], lambda k, f: k.write(f, filled(k, 0, "int16", 40))),
    "a fill that was scaled": ([SCENE], shifted),
    "set on the layer": (ALL, set_on_the_layer),
    "said in Describe image": ([SCENE, PHOTO], said_once),
    "VRT of band files": ([SCENE], of_band_files),
    "photo by wavelengths": (
        [PHOTO],
        lambda k, f: replace(k, codes=k.codes[::-1], bands=("475 nm", "560 nm", "668 nm")).write(f),
    ),
    "16-bit photo": ([PHOTO], lambda k, f: k.write(f, filled(k, 0, "uint16", 257), nodata=0)),
    "tiled TIFF": (ALL, lambda k, f: k.write(f, options=["TILED=YES", "INTERLEAVE=BAND"])),
    "strips of one row": (ALL, lambda k, f: k.write(f, options=["BLOCKYSIZE=1"])),
    "VRT": (ALL, as_vrt),
    "ENVI": (ALL, lambda k, f: k.write(f, ending="bsq", driver="ENVI")),
    "JPEG 2000": (
        ALL,
        lambda k, f: k.write(
            f, ending="jp2", driver="JP2OpenJPEG", options=["REVERSIBLE=YES", "QUALITY=100"]
        ),
    ),
    "PNG": ([PHOTO, MAP], lambda k, f: k.write(f, ending="png", driver="PNG")),
    "vertical CRS": (ALL, lambda k, f: k.write(f, crs=wkt("32632+5773"))),
}


def crossed(forms):
    jobs = [(name, JOBS[name].kind) for name in taking("raster")]
    pairs = [(form, name) for form in forms for name, kind in jobs if kind in forms[form][0]]
    return pytest.mark.parametrize(("form", "name"), pairs)


@crossed(FORMS)
def test_a_form_gives_the_clean_result(form, name, inputs_of, result_of, tmp_path):
    job = JOBS[name]
    inputs = replace(inputs_of(name), raster=FORMS[form][1](job.kind, tmp_path))
    assert_same(job.run(inputs, tmp_path / "out"), result_of(name))


GRIDS = {
    "no CRS": ("", lambda size: (WEST, size, 0, NORTH, 0, -size)),
    "geographic": (wkt(4326), lambda size: (9, size / 111_319.5, 0, 0.01, 0, -size / 110_574.3)),
    "rotated": (UTM, lambda size: (WEST, 0.8 * size, 0.6 * size, NORTH, 0.6 * size, -0.8 * size)),
}


@pytest.mark.parametrize("name", [name for name in taking("raster") if name != "buildcomposite"])
@pytest.mark.parametrize("grid", GRIDS)
def test_the_grid_changes_no_pixel(grid, name, inputs_of, result_of, tmp_path):
    job, crs, transform = JOBS[name], GRIDS[grid][0], GRIDS[grid][1](JOBS[name].kind.pixel)
    raster = job.kind.write(tmp_path, crs=crs, transform=transform)
    labels = features(stand_records(transform), crs)
    found = job.run(replace(inputs_of(name), raster=raster, labels=labels), tmp_path / "out")
    expected = dict(result_of(name))
    if grid != "rotated" and name == "auditinventory":
        # The sites' areas are then in pixels, or differ with the latitude.
        assert len(found.pop("sites.shp")) == len(expected.pop("sites.shp"))
    if name == "extractspectra":
        # One column has each spectrum's place on the ground.
        for result in (found, expected):
            cells = result["l.csv"] = list(result["l.csv"])
            start = cells.index("source_place")
            del cells[start : start + 1 + len(labels.classes)]
    if name == "drawsample":
        # The fourth of five fields is the stratum's area, of which only the share stays the same.
        for result in (found, expected):
            cells = result["points.gpkg"] = list(result["points.gpkg"])
            cells[3::5] = np.divide(cells[3::5], max(cells[3::5])).tolist()
    assert_same(found, expected)


@pytest.mark.parametrize("grid", GRIDS)
def test_a_composite_keeps_the_area_and_level_of_its_scene(grid, inputs_of, tmp_path):
    raster = SCENE.write(tmp_path, crs=GRIDS[grid][0], transform=GRIDS[grid][1](10))
    inputs = replace(inputs_of("buildcomposite"), raster=raster)
    JOBS["buildcomposite"].run(inputs, tmp_path / "out")
    red = read(tmp_path / "out/composite.tif")[2]
    assert (red > 0).sum() == pytest.approx((~EMPTY).sum(), rel=0.03)
    assert red[red > 0].mean() == pytest.approx(40 * SCENE.codes[2].mean(), rel=0.01)


@pytest.mark.parametrize("name", ["segmentcrowns", "explorecrowns", "traincrownmodel"])
def test_a_jpeg_equals_its_decoded_pixels(name, inputs_of, tmp_path):
    jpeg = PHOTO.write(tmp_path, PHOTO.codes.astype("uint8"), "jpg", driver="JPEG")
    results = [
        JOBS[name].run(replace(inputs_of(name), raster=raster), tmp_path / raster.suffix[1:])
        for raster in (jpeg, PHOTO.write(tmp_path, read(jpeg)))
    ]
    assert_same(*results)


@pytest.mark.parametrize(
    "name",
    [
        "buildcomposite",
        "classify",
        "matchlibrary",
        "spectralindices",
        "applyindices",
        "segmentcrowns",
    ],
)
def test_named_bands_may_come_in_any_order(name, inputs_of, result_of, tmp_path):
    kind = JOBS[name].kind
    raster = replace(kind, codes=kind.codes[::-1], bands=kind.bands[::-1]).write(tmp_path)
    found = JOBS[name].run(replace(inputs_of(name), raster=raster), tmp_path / "out")
    assert_same(found, result_of(name))


TOO_SMALL = {
    (1, "trainclassifier"): "No band .* varies",
    (1, "rankbands"): "No band .* varies",
    **{(1, name): "No band .* varies" for name in ("trainestimator", "auditcomposition")},
    **{(SIDE, name): "Only 4 features" for name in ("trainestimator", "auditcomposition")},
    (1, "explorecrowns"): "two classes",
    (1, "traincrownmodel"): "too (few|small|little)",
}


@pytest.mark.parametrize("name", taking("raster"))
@pytest.mark.parametrize("height", [1, SIDE])
def test_a_raster_one_pixel_wide(height, name, inputs_of, tmp_path):
    kind = JOBS[name].kind
    raster = kind.write(tmp_path, kind.codes[:, :height, :1].astype("uint8"), scale=kind.unit)
    inputs = replace(inputs_of(name), raster=raster, report=True)
    if (height, name) in TOO_SMALL:
        with pytest.raises(InputError, match=TOO_SMALL[height, name]):
            JOBS[name].run(inputs, tmp_path / "out")
        return
    assert JOBS[name].run(inputs, tmp_path / "out")
    assert all(read(path).shape[-2:] == (height, 1) for path in tmp_path.glob("out/*.tif"))


def paletted(kind, folder):
    path = kind.write(folder, kind.codes[:1].astype("uint8"), names=())
    dataset, colours = gdal.Open(str(path), gdal.GA_Update), gdal.ColorTable()
    colours.CreateColorRamp(0, (0, 0, 0, 255), 255, (0, 255, 0, 255))
    dataset.GetRasterBand(1).SetColorTable(colours)
    return path


def truncated(kind, folder):
    path = kind.write(folder)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    return path


UNUSABLE = {
    "paletted": ([SCENE, PHOTO], paletted),
    "greyscale": ([PHOTO], lambda k, f: k.write(f, k.codes[:1].astype("uint8"), names=())),
    "all nodata": (ALL, lambda k, f: k.write(f, (0 * k.codes).astype("uint8"), nodata=0)),
    "truncated": (ALL, truncated),
    "missing": (ALL, lambda k, f: f / "missing_2020-06-01.tif"),
}


@crossed(UNUSABLE)
def test_an_unusable_raster_is_refused_by_name(form, name, inputs_of, tmp_path):
    raster = UNUSABLE[form][1](JOBS[name].kind, tmp_path)
    with pytest.raises(InputError, match=re.escape(raster.stem)):
        JOBS[name].run(replace(inputs_of(name), raster=raster), tmp_path / "out")
    assert not list(tmp_path.glob("out/*"))
