import datetime
import json
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from osgeo import gdal
from support import NORTH, WEST, band_names, read, warned, wkt, write_raster

from silvascope.algorithms.composite.building import build_composite
from silvascope.algorithms.composite.settings import CompositeSettings, Extent
from silvascope.algorithms.composite.stacking import fill_along_time
from silvascope.algorithms.errors import InputError
from silvascope.algorithms.imagery.settings import parse_bands
from silvascope.algorithms.running.threads import Execution

NODATA = -32768
BANDS = ("B04", "B08")
FOREST = (np.arange(200).reshape(2, 10, 10) + np.array([300, 3000])[:, None, None]).astype("uint16")
CLEAR = np.full((10, 10), 4, "uint8")


@pytest.fixture
def scenes(tmp_path):
    return tmp_path / "scenes"


@pytest.fixture
def build(scenes, tmp_path, feedback):
    def build(execution=None, **settings):
        path = tmp_path / "out.tif"
        chosen = CompositeSettings(**{"bands": BANDS, **settings})
        result = build_composite(
            scenes, path, chosen, feedback=feedback, execution=execution or Execution()
        )
        return read(path), result

    return build


def write_scene(folder, stem, values=FOREST, scl=CLEAR, **options):
    for band, layer in zip(BANDS, values):
        write_raster(folder / f"{stem}_{band}.tif", layer, **options)
    if scl is not None:
        placing = {key: options[key] for key in ("transform", "crs") if key in options}
        write_raster(folder / f"{stem}_SCL.tif", scl, **placing)


@pytest.mark.parametrize(
    ("pattern", "names"),
    [
        ("T32UMB_20200601T103031_{}_10m.tif", BANDS),
        ("S2B_32UMB_20200601_0_L2A/{}.tif", ("red", "nir")),
        ("tiles/32/U/MB/2020/6/1/0/R10m/{}.tif", BANDS),
        ("2020-06-01-00_00_2020-06-01-23_59_Sentinel-2_L2A_{}_(Raw).tiff", BANDS),
        ("20200601T103031_20200602T000000_T32UMB.{}.tif", ("B4", "B8")),
        ("Red Hill лес/2020_06_01/{}.TIF", ("b4", "b8")),
        ("{}_20200601.tif", BANDS),
    ],
)
def test_band_files_as_catalogues_name_them(scenes, build, pattern, names):
    for name, layer in zip(names, FOREST):
        write_raster(scenes / pattern.format(name), layer)
    values, result = build()
    np.testing.assert_array_equal(values, FOREST)
    assert result.dates == (datetime.date(2020, 6, 1),)


def test_l1c_safe_with_its_offset_and_mask(scenes, build):
    product = scenes / "S2A_MSIL1C_20190601T103031_N0500_R108_T32UMB_20230101T000000.SAFE"
    granule = product / "GRANULE/L1C_T32UMB_A020581_20190601T103026"
    write_scene(granule / "IMG_DATA", "T32UMB_20190601T103031", FOREST + 1000, None)
    mask = np.zeros((3, 10, 10), "uint8")
    mask[0, 0, 0] = mask[1, 0, 1] = mask[2, 0, 2] = 1
    write_raster(granule / "QI_DATA/MSK_CLASSI_B00.tif", mask)
    write_raster(granule / "QI_DATA/MSK_DETFOO_B04.tif", CLEAR)
    offsets = "".join(
        f'<RADIO_ADD_OFFSET band_id="{n}">-1000</RADIO_ADD_OFFSET>' for n in range(13)
    )
    (product / "MTD_MSIL1C.xml").write_text(
        f"<n1:Level-1C_User_Product>{offsets}</n1:Level-1C_User_Product>"
    )
    assert build()[0][0, 0, :4].tolist() == [NODATA, NODATA, NODATA, 303]
    assert build(keep_snow=True)[0][0, 0, :4].tolist() == [NODATA, NODATA, 302, 303]


@pytest.mark.parametrize(
    ("added", "declared", "override", "expected", "doubt"),
    [
        (1000, -0.1, "auto", 0, False),
        (0, -0.1, "auto", 0, True),
        (1000, None, "auto", 0, True),
        (0, None, "auto", 0, False),
        (1000, -0.1, "none", 1000, False),
        (0, None, "remove", -1000, False),
    ],
)
def test_offsets_against_dark_pixels(
    scenes, build, feedback, added, declared, override, expected, doubt
):
    write_scene(scenes, "20230601", FOREST + added, scale=declared and 1e-4, offset=declared)
    np.testing.assert_array_equal(build(offset=override)[0], FOREST.astype(int) + expected)
    assert warned(feedback, "set OFFSET") == doubt


def test_baselines_may_differ_within_a_season(scenes, build, feedback):
    for date, baseline, added in (("20210601", "03.00", 0), ("20210701", "05.00", 1000)):
        write_scene(scenes / date, "T32UMB", FOREST + added)
        item = {"properties": {"s2:processing_baseline": baseline}}
        (scenes / date / "item.json").write_text(json.dumps(item))
    np.testing.assert_array_equal(build()[0], np.concatenate([FOREST, FOREST]))
    assert not feedback.warnings


def test_gaps_are_filled_by_date_and_ndvi_follows(scenes, build, tmp_path):
    cloud = CLEAR.copy()
    cloud[0, 0] = 9
    write_scene(scenes, "20200601")
    write_scene(scenes, "20200611", FOREST + 77, cloud)
    write_scene(scenes, "20200711", FOREST + 400)
    values, result = build(ndvi=True)
    assert values[3:6, 0, 0].tolist() == [400, 3200, round(10000 * 2800 / 3600)]
    assert band_names(tmp_path / "out.tif")[5] == "2020-06-11 NDVI"
    assert list(result.filled.values()) == [0, 0.01, 0]
    assert build(fill_gaps=False)[0][2, 0, 0] == NODATA


@given(st.lists(st.one_of(st.none(), st.integers(-32767, 32767)), min_size=1, max_size=9))
def test_filling_equals_numpy_interp(series):
    days = np.arange(len(series)) ** 2 + np.arange(len(series))
    known = [index for index, value in enumerate(series) if value is not None]
    cube = np.array([NODATA if value is None else value for value in series], "int16")[
        :, None, None
    ]
    expected = np.interp(days, days[known], cube[known, 0, 0]) if known else cube.ravel().copy()
    fill_along_time(cube, days)
    np.testing.assert_allclose(cube.ravel(), expected, atol=0.501)


def test_two_tiles_make_one_date(scenes, build):
    cloud = CLEAR.copy()
    cloud[:, 9] = 8
    write_scene(scenes, "T32UMB_20200601", scl=cloud)
    write_scene(scenes, "T32UNB_20200601", FOREST + 5, transform=(WEST + 90, 10, 0, NORTH, 0, -10))
    expected = np.concatenate([FOREST[:, :, :9], FOREST + 5], axis=2)
    for execution in (Execution(), Execution(3, 4)):
        np.testing.assert_array_equal(build(execution)[0], expected)


def test_two_utm_zones(scenes, build, tmp_path):
    write_scene(scenes, "T32UMB_20200601")
    write_scene(scenes, "T32UMB_20200801")
    write_scene(tmp_path / "other", "T31UGS_20200701")
    for path in (tmp_path / "other").iterdir():
        gdal.Warp(str(scenes / path.name), str(path), dstSRS=wkt(32631), xRes=2, yRes=2)
    values, _ = build(
        extent=Extent(WEST, NORTH - 100, WEST + 100, NORTH, wkt(32632)), resolution=10
    )
    np.testing.assert_allclose(values[2:4, 1:-1, 1:-1], FOREST[:, 1:-1, 1:-1], atol=5)


def test_cloud_is_judged_within_the_extent_and_season(scenes, build):
    cloud = CLEAR.copy()
    cloud[:, 5:] = 3
    for date, scl in (("20200101", CLEAR), ("20200601", CLEAR), ("20200701", cloud)):
        write_scene(scenes, date, scl=scl)
    start = datetime.date(2020, 4, 1)
    assert [scene.used for scene in build(start=start)[1].scenes] == [False, True, False]
    values, _ = build(start=start, extent=Extent(WEST + 12, NORTH - 100, WEST + 48, NORTH))
    np.testing.assert_array_equal(values, np.tile(FOREST[:, :, 1:5], (2, 1, 1)))
    with pytest.raises(InputError, match="Raise MAX_CLOUD"):
        build(start=datetime.date(2020, 7, 1), max_cloud=20)


def test_bad_scenes_are_dropped_by_name(scenes, build):
    write_scene(scenes, "20200601")
    write_scene(scenes, "20200602", FOREST[:1])
    write_scene(scenes, "20200603", (FOREST // 20).astype("uint8"))
    write_scene(scenes, "LC08_L2SP_20200604")
    (scenes / "20200605.zip").write_bytes(b"PK\x03\x04 cut short")
    with zipfile.ZipFile(scenes / "20200606.zip", "w") as archive:
        archive.writestr("B04.tif", b"")
        archive.filelist[0].file_size = 1 << 50
    reasons = [scene.reason for scene in build()[1].scenes]
    expected = ["clear", "lacks B08", "8-bit", "Landsat", "cut short", "limit"]
    assert [text in reason for text, reason in zip(expected, reasons)] == [True] * 6


def test_unnamed_bands_need_their_order(scenes, build):
    write_raster(scenes / "20200601.tif", FOREST[::-1])
    with pytest.raises(InputError, match="BAND_ORDER"):
        build()
    np.testing.assert_array_equal(build(band_order=parse_bands("8, b4"))[0], FOREST)


def test_a_composite_among_the_scenes_is_no_scene(scenes):
    write_scene(scenes, "20200601")
    for _ in range(2):
        assert len(build_composite(scenes, scenes / "all_20200701.tif").scenes) == 1
    with pytest.raises(InputError, match="also an input"):
        build_composite(scenes, scenes / "20200601_B04.tif")


def test_an_empty_folder(scenes, build):
    scenes.mkdir()
    with pytest.raises(InputError, match="No Sentinel-2 scene"):
        build()
