import datetime
import shutil

import numpy as np
import pytest
from osgeo import gdal
from support import band_names, page_text, read, warned

from silvascope.algorithms.composite.building import build_composite
from silvascope.algorithms.composite.settings import CompositeSettings
from silvascope.algorithms.errors import InputError
from silvascope.algorithms.imagery.declarations import read_product_metadata
from silvascope.algorithms.imagery.settings import PAPER_BANDS

NODATA = -32768


@pytest.fixture
def out(tmp_path):
    return tmp_path / "composite.tif"


def safe(data, tile):
    return next((data / "sentinel2/safe-products").glob(f"*{tile}*.SAFE"))


def test_bouconne_equals_its_source(data, out):
    folder = data / "sentinel2/bouconne-2018/series"
    build_composite(folder, out)
    expected = np.concatenate(
        [read(path)[[0, 1, 2, 4, 5, 6, 3, 7]] for path in sorted(folder.glob("*.tif"))]
    )
    assert expected.shape == (56, 246, 227)
    np.testing.assert_array_equal(read(out), expected)
    assert band_names(out)[:8] == [f"2018-04-29 {band}" for band in PAPER_BANDS]
    dataset = gdal.Open(str(out))
    band = dataset.GetRasterBand(3)
    assert (band.DataType, band.GetScale(), band.GetNoDataValue()) == (gdal.GDT_Int16, 1e-4, NODATA)
    assert float(band.GetMetadataItem("wavelength")) == pytest.approx(665, abs=1)
    assert dataset.GetGeoTransform() == (356040, 10, 0, 4835680, 0, -10)


def test_a_shifted_20_m_grid(data, out):
    folder = data / "sentinel2/bouconne-2018/august_wide"
    build_composite(folder, out, CompositeSettings(bands=("B08", "B05")))
    fine, coarse = (read(next(folder.glob(f"*_{band}_*"))) for band in ("B8", "B5"))
    np.testing.assert_array_equal(read(out)[0], fine)
    np.testing.assert_array_equal(read(out)[1, :943], coarse.repeat(2, 0).repeat(2, 1)[1:])


@pytest.mark.parametrize(
    ("tile", "offset", "band", "scl"),
    [
        ("T29UNU", -1000, "60m", "60m"),
        ("T22HBD", 0, "10m", "20m"),
        ("T07HFE", 0, "10m", "20m"),
        ("T01UBT", -1000, "10m", "20m"),
    ],
)
def test_safe_offsets_masks_and_nodata(data, out, tile, offset, band, scl):
    product = safe(data, tile)
    (record,) = build_composite(product, out).scenes
    red = read(next(product.rglob(f"*B04_{band}.*"))).astype(int)
    hidden = np.isin(read(next(product.rglob(f"*SCL_{scl}.*"))), [0, 1, 3, 8, 9, 10, 11]) | (
        red == 0
    )
    np.testing.assert_array_equal(read(out)[2], np.where(hidden, NODATA, red + offset))
    assert record.offset == offset


def test_the_cloud_share_of_a_large_scene(data, out):
    (record,) = build_composite(safe(data, "T29UNU"), out, CompositeSettings(resolution=120)).scenes
    assert record.cloud == pytest.approx((205725 + 757674 + 210178 + 224258) / 1995070, abs=0.005)


def test_a_zip_equals_its_folder(data, tmp_path, out):
    product = safe(data, "T22HBD")
    shutil.make_archive(tmp_path / "архив сцен" / "product", "zip", product.parent, product.name)
    build_composite(tmp_path / "архив сцен", out)
    build_composite(product, tmp_path / "folder.tif")
    np.testing.assert_array_equal(read(out), read(tmp_path / "folder.tif"))


@pytest.mark.parametrize("band", ["B04_10m", "B06_20m"])
def test_a_truncated_band_drops_its_scene(data, tmp_path, out, band):
    shutil.copytree(safe(data, "T22HBD"), tmp_path / "p.SAFE", copy_function=shutil.copyfile)
    file = next(tmp_path.rglob(f"*{band}.jp2"))
    file.write_bytes(file.read_bytes()[:5000])
    with pytest.raises(InputError, match=f"{band}.jp2 cannot be read"):
        build_composite(tmp_path, out)
    assert not out.exists()


def test_offsets_in_real_metadata(data):
    files = sorted((data / "sentinel2/safe-products/metadata-only").glob("*/MTD_MSI*.xml"))
    assert [read_product_metadata(str(file)).offset for file in files] == [0, -0.1, -0.1]


def test_tiles_from_all_over_the_world_are_refused(data, out):
    with pytest.raises(InputError, match="far apart"):
        build_composite(data / "sentinel2/safe-products", out)


def test_theia(data, tmp_path, out):
    folder = data / "sentinel2/theia-l2a-2018"
    settings = CompositeSettings(fill_gaps=False)
    result = build_composite(folder, out, settings, report=tmp_path / "r.html")
    reasons = [scene.reason.split(":")[0] for scene in result.scenes]
    assert [reasons.count(r) for r in ("empty", "clear enough", "wholly cloudy")] == [23, 21, 7]
    product = next(folder.glob("*20180702*"))
    cloudy = read(next(product.rglob("*CLM_R2.tif"))).repeat(2, 0).repeat(2, 1) > 0
    expected = np.where(cloudy, NODATA, read(next(product.glob("*B4.tif"))))
    np.testing.assert_array_equal(read(out)[band_names(out).index("2018-07-02 B04")], expected)
    assert all(scene.name in page_text(tmp_path / "r.html") for scene in result.scenes)


def test_earth_search_declares_an_offset_that_is_gone(data, out):
    result = build_composite(
        data / "sentinel2/earthsearch-item", out, CompositeSettings(max_cloud=100)
    )
    assert (result.dates, result.scenes[0].offset) == ((datetime.date(2023, 8, 20),), 0)
    assert 280 < np.median(read(out)[read(out) != NODATA]) < 370


@pytest.mark.parametrize("files", ["S2_*.tif", "*.tif"])
def test_cloudy_dates_are_dropped_with_or_without_a_mask(files, data, out, feedback):
    folder = data / "sentinel2/slovenia-eolearn"
    result = build_composite(sorted(folder.glob(files)), out, feedback=feedback)
    assert [f"{date:%m%d}" for date in result.dates] == ["0711", "0830", "0909"]
    np.testing.assert_allclose(
        read(out)[0], read(folder / "S2_L1C_20150711.tif")[1] * 1e4, atol=0.5
    )
    assert warned(feedback, "no cloud mask") == (files == "S2_*.tif")
