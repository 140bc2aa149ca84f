"""Each product's scenes and cloud mask, as they lie in a folder."""

import datetime
import json

import numpy as np
import pytest
from sensor_forms import (
    CLOUDY,
    LANDSAT,
    SIDE,
    X10000,
    forest,
    fraction,
    mask,
    whole,
    write_band_files,
    write_container,
)
from support import FORMATS, band_names, read, warned, write_raster

from silvascope.algorithms.composite.building import build_composite
from silvascope.algorithms.composite.settings import CompositeSettings
from silvascope.algorithms.errors import InputError
from silvascope.algorithms.imagery.image import open_image

NODATA = -32768
CENTRES = [665, 865]
S2 = ["B04", "B8A"]
SCL = mask(4, 9)
UDM2 = np.stack([mask(1, 0), *[mask(0, 0)] * 4, mask(0, 1), mask(90, 90), mask(0, 0)])


@pytest.fixture
def build(tmp_path, feedback):
    def build(**settings):
        chosen = CompositeSettings(**{"bands": ("red", "nir"), **settings})
        result = build_composite(tmp_path / "in", tmp_path / "out.tif", chosen, feedback=feedback)
        return read(tmp_path / "out.tif"), result

    return build


def assert_masked(values):
    np.testing.assert_array_equal(values, np.where(CLOUDY, NODATA, [[[400]], [[3500]]]))


@pytest.mark.parametrize(
    ("pattern", "names", "store", "mask_name", "codes"),
    [
        ("HLS.S30.T32UMB.2020153T105031.v2.0.{}.tif", S2, X10000, "Fmask", mask(64, 66)),
        (
            "HLS.L30.T32UMB.2020153T105031.v2.0.{}.tif",
            ["B04", "B05"],
            X10000,
            "Fmask",
            mask(96, 72),
        ),
        (
            "LC08_L2SP_199030_20200601_20200824_02_T1_{}.TIF",
            ["SR_B4", "SR_B5"],
            LANDSAT,
            "QA_PIXEL",
            mask(21824, 22280, "uint16"),
        ),
        (
            "LT05_L2SP_199030_19990601_20200824_02_T1_{}.TIF",
            ["SR_B3", "SR_B4"],
            LANDSAT,
            "QA_PIXEL",
            mask(5440, 7440, "uint16"),
        ),
        (
            "LC09_L2SP_199030_20220601_02_T1/{}.tif",
            ["red", "nir08"],
            LANDSAT,
            "qa_pixel",
            mask(21824, 22280, "uint16"),
        ),
        ("SENTINEL-2_MSI_32UMB_{}_2020-06-01.tif", S2, X10000, "CLOUD", SCL),
        (
            "LANDSAT_OLI_199030_{}_2020-06-01.tif",
            ["RED", "NIR08"],
            LANDSAT,
            "CLOUD",
            mask(21824, 22280, "uint16"),
        ),
        ("2020-06-01/{}.tif", S2, X10000, "cloud_mask", mask(0, 1)),
        ("2020-06-01/{}.tif", S2, X10000, "MSK_CLDPRB", mask(3, 80)),
        (
            "2020-06-01-00_00_2020-06-01-23_59_Sentinel-2_L2A_{}_(Raw).tiff",
            S2,
            whole(65535),
            "SCL",
            SCL,
        ),
    ],
)
def test_band_files_with_their_mask(pattern, names, store, mask_name, codes, tmp_path, build):
    write_band_files(tmp_path / "in", pattern, names, CENTRES, store, clouded=True)
    write_raster(tmp_path / "in" / pattern.format(mask_name), codes)
    assert_masked(build()[0])


@pytest.mark.parametrize(
    ("file", "mask_file", "codes"),
    [
        ("S2_20200601_stack.tif", "S2_20200601_SCL.tif", SCL),
        ("images/a_2020-06-01.tif", "masks/scl_20200601.tif", SCL),
        ("BOA/S2A2A_20200601_051_x_BOA_10.tif", "SCL/S2A2A_20200601_051_x_SCL_10.tif", SCL),
        ("images/20200601.tif", "SCL/20200601.tif", SCL),
        ("20200601_LEVEL2_SEN2A_BOA.tif", "20200601_LEVEL2_SEN2A_QAI.tif", mask(64, 8, "int16")),
        ("20200601_1030_3B_AnalyticMS_SR_clip.tif", "20200601_1030_3B_udm2_clip.tif", UDM2),
    ],
)
def test_a_mask_beside_a_stack_or_in_its_own_folder(file, mask_file, codes, tmp_path, build):
    write_raster(tmp_path / "in" / file, X10000(forest(CENTRES)), ["red", "nir"])
    write_raster(tmp_path / "in" / mask_file, codes)
    write_raster(tmp_path / "in" / "other_20200701_SCL.tif", SCL)
    values, result = build()
    assert_masked(values)
    assert "no scene has its date" in result.skipped["other_20200701_SCL.tif"]


@pytest.mark.parametrize("divisor", [1, 10000])
@pytest.mark.parametrize(
    "masks",
    [
        {"SCL": SCL, "QA60": mask(0, 0)},
        {"QA60": mask(0, 1024, "uint16")},
        {"QA60": mask(0, 0), "MSK_CLDPRB": mask(3, 80)},
        {"probability": mask(5, 90)},
        {"s2cloudless_mask": mask(0, 1)},
        {"oa_s2cloudless_mask": mask(1, 2)},
        {
            "MSK_CLASSI_OPAQUE": mask(0, 0),
            "MSK_CLASSI_CIRRUS": mask(0, 1),
            "MSK_CLASSI_SNOW_ICE": mask(1, 1),
        },
    ],
)
def test_a_mask_inside_the_stack(masks, divisor, tmp_path, build):
    values = np.concatenate([X10000(forest(CENTRES)), list(masks.values())]) / divisor
    write_raster(tmp_path / "in/20200601.tif", fraction(values), [*S2, *masks])
    assert_masked(build(keep_snow=True)[0])


def test_a_mask_with_foreign_codes_is_not_used(tmp_path, build, feedback):
    values = np.concatenate([X10000(forest(CENTRES)), [SCL * 1000.0]])
    write_raster(tmp_path / "in/20200601.tif", fraction(values), [*S2, "SCL"])
    assert (build()[0][0] == 400).all()
    assert warned(feedback, "not its codes")


def test_a_netcdf_series(tmp_path, build):
    red, infrared = X10000(forest(CENTRES))
    axes = ["t", "y", "x"]
    (tmp_path / "in").mkdir()
    write_container(
        tmp_path / "in/openEO.nc",
        {"t": 3, "y": SIDE, "x": SIDE},
        {
            "t": (["t"], [0, 10, 40]),
            "B04": (axes, [red, red + 77, red + 400]),
            "B8A": (axes, [infrared] * 3),
            "SCL": (axes, [mask(4, 4), SCL, mask(4, 4)]),
        },
        {"t": "days since 2020-06-01"},
    )
    values, result = build()
    assert result.dates[2] == datetime.date(2020, 7, 11)
    assert np.unique(values[2], return_counts=True)[1].tolist() == [SIDE * SIDE - 9, 9]
    assert np.unique(values[2]).tolist() == [477, 500]


def test_a_file_for_each_band_with_a_layer_for_each_date(tmp_path, build):
    for name, layer in zip([*S2, "SCL"], [*X10000(forest(CENTRES)), SCL]):
        write_raster(tmp_path / f"in/{name}.tif", [layer, layer], ["2020-06-01", "2020-07-01"])
    values, _ = build()
    assert_masked(values[:2])
    assert_masked(values[2:])


def test_two_sensors_are_joined_by_colour(tmp_path, build, feedback):
    scenes = tmp_path / "in"
    write_band_files(
        scenes,
        "HLS.S30.T32UMB.2020153T105031.v2.0.{}.tif",
        ["B04", "B05", "B08", "B8A"],
        [665, 704, 833, 865],
    )
    write_band_files(scenes, "HLS.L30.T32UMB.2020160T105031.v2.0.{}.tif", ["B04", "B05"], CENTRES)
    assert build(bands=())[0][:, 0, 0].tolist() == [400, 3500] * 2
    assert band_names(tmp_path / "out.tif")[3] == "2020-06-08 B8A"
    assert warned(feedback, "several sensors")


def test_a_drone_flight_with_a_file_for_each_band(tmp_path, build):
    folder, grid = tmp_path / "in/2020-06-01/4_index/reflectance", (0, 0.1, 0, 0, 0, -0.1)
    names = ["green", "red", "red edge", "nir"]
    for name, layer in zip(names, fraction(forest([560, 660, 740, 790]))):
        write_raster(folder / f"oak_transparent_reflectance_{name}.tif", layer, transform=grid)
    values, result = build(bands=())
    assert dict(zip(result.bands, values[:, 0, 0])) == {
        "green": 600,
        "red": 400,
        "rededge": 2800,
        "nir": 3500,
    }


def test_a_browser_band_with_its_data_mask(tmp_path, build):
    for name, layer in zip(S2, fraction(forest(CENTRES))):
        file = f"in/2020-06-01-00_00_2020-06-01-23_59_Sentinel-2_L2A_{name}_(Raw).tiff"
        write_raster(tmp_path / file, [layer, mask(1, 0, "float32")])
    assert_masked(build()[0])


def test_landsat_level_1_needs_its_metadata(tmp_path, build):
    name = "LC08_L1TP_199030_20200601_20200824_02_T1"
    write_band_files(tmp_path / "in", name + "_{}.TIF", ["B4", "B5"], CENTRES, whole(25000, 5000))
    with pytest.raises(InputError, match=r"raw counts.*MTL\.txt"):
        build()
    lines = [
        f"REFLECTANCE_MULT_BAND_{n} = 2.0000E-05\nREFLECTANCE_ADD_BAND_{n} = -0.1" for n in "45"
    ]
    (tmp_path / f"in/{name}_MTL.txt").write_text("\n".join([*lines, "SUN_ELEVATION = 30.0\n"]))
    assert build()[0][:, 0, 0].tolist() == [400, 3500]


@pytest.mark.parametrize(
    "item",
    [
        {"properties": {}, "assets": {"red": {"raster:offset": -0.1}}},
        {"properties": {}, "assets": {"red": {"bands": [{"raster:offset": -0.1}]}}},
        {"properties": {"processing:version": "05.09"}},
    ],
)
def test_the_offset_in_a_stac_1_1_item(item, tmp_path, build, feedback):
    write_band_files(tmp_path / "in/2023-06-01", "{}.tif", S2, CENTRES, whole(10000, 1000))
    (tmp_path / "in/2023-06-01/item.json").write_text(json.dumps(item))
    assert build()[0][:, 0, 0].tolist() == [400, 3500]
    assert not warned(feedback, "OFFSET")


def test_skipped_files_are_named_with_their_reason(tmp_path, build):
    write_raster(tmp_path / "in/height_20200601.tif", SCL)
    (tmp_path / "in/LC08.tar").write_bytes(b"")
    write_raster(tmp_path / "in/visual_20200701.tif", SCL)
    with pytest.raises(InputError, match=r"visual_20200701.tif \(its name marks it"):
        build()
    with pytest.raises(InputError, match=r"height_20200601.tif \(it holds.*LC08.tar \(it is a TAR"):
        build()


@pytest.mark.parametrize("name", ["cs", "cs_cdf"])
def test_cloud_score_plus_is_high_where_it_is_clear(name, tmp_path, build):
    values = np.concatenate([forest(CENTRES), [mask(0.9, 0.2, float)]])
    write_raster(tmp_path / "in/20200601.tif", fraction(values), [*S2, name])
    assert_masked(build()[0])


def test_an_fmask_of_classes_is_told_from_one_of_bits(tmp_path, build):
    classes = mask(1, 2)
    classes[6:] = 5
    values = np.concatenate([X10000(forest(CENTRES)), [classes]])
    write_raster(tmp_path / "in/ga_s2am_ard_2020-06-01.tif", values, ["red", "nir", "fmask"])
    assert_masked(build()[0])


@pytest.mark.parametrize(
    ("name", "codes"),
    [
        ("SCL", mask(4, 11)),
        ("QA_PIXEL", mask(21824, 30048, "uint16")),
        ("Fmask", mask(64, 80)),
        ("QAI", mask(0, 16)),
    ],
)
def test_snow_is_left_out_unless_it_is_kept(name, codes, tmp_path, build):
    values = np.concatenate([X10000(forest(CENTRES)), [codes]])
    write_raster(tmp_path / "in/20200301.tif", values, ["red", "nir", name])
    values, result = build()
    assert_masked(values)
    assert result.scenes[0].snow == pytest.approx(CLOUDY.mean())
    assert (build(keep_snow=True)[0][0] == 400).all()


def write_season(folder, middle):
    """Three dates, of which the second has the mask `middle`, and a cloud."""
    for day, codes in (("0501", mask(4, 4)), ("0511", middle), ("0521", mask(4, 4))):
        pattern = f"T32UMB_2020{day}_{{}}.tif"
        write_band_files(folder, pattern, S2, CENTRES, clouded=codes is middle)
        write_raster(folder / pattern.format("SCL"), codes)


@pytest.mark.parametrize(
    ("period", "expected"), [("date", [mask(1, 1), mask(1, 0), mask(1, 1)]), ("month", mask(3, 2))]
)
def test_the_looks_say_what_was_filled(period, expected, tmp_path):
    write_season(tmp_path / "in", SCL)
    settings, looks = CompositeSettings(period=period), tmp_path / "looks.tif"
    build_composite(tmp_path / "in", tmp_path / "out.tif", settings, looks=looks)
    np.testing.assert_array_equal(read(looks), expected)


def test_saved_looks_open_as_counts():
    looks = open_image(FORMATS / "looks-1.tif")
    assert looks.bands[1].date == datetime.date(2020, 5, 11)
    assert (looks.sample[1] == 0).sum() == CLOUDY.sum()


def test_ground_beyond_the_mask_is_not_clear(tmp_path, build, feedback):
    write_season(tmp_path / "in", SCL[:, :2])
    assert (build(min_coverage=0, max_cloud=100)[0][::2] == 400).all()
    assert warned(feedback, "covers only 17% of it")


@pytest.mark.parametrize(
    ("file", "date"), [("S2_median_2018-05.tif", "2018-05-15"), ("S2_20180513.gtif", "2018-05-13")]
)
def test_scenes_by_month_or_with_a_rare_ending(file, date, tmp_path, build):
    write_raster(tmp_path / "in" / file, X10000(forest(CENTRES)), S2)
    build()
    assert band_names(tmp_path / "out.tif")[0] == f"{date} B04"


@pytest.mark.parametrize("offsets", [(1000, 1000, 1000), (0, 0, 1000), (0, 0, 0)])
def test_a_lake_tips_no_dates_offset(offsets, tmp_path, build):
    for month, added in zip((5, 7, 8), offsets):
        values = forest(CENTRES)
        values[:, 6:] = [[[0.01]], [[-0.008 * (month == 8) + 0.002]]]
        stored = whole(10000, added, "int16")(values)
        write_raster(tmp_path / f"in/S2_20230{month}10.tif", stored, S2)
    assert build()[0][:, 0, 0].tolist() == [400, 3500] * 3


@pytest.mark.parametrize(("lifted", "expected"), [([3], [1400]), ([8, 9], [400, 400])])
def test_one_hazy_date_is_no_change_of_processing(lifted, expected, tmp_path, build, feedback):
    for at in range(10):
        stored = whole(10000, 1000 * (at in lifted))(forest(CENTRES))
        write_raster(tmp_path / f"in/S2_2021{at + 1:02}10.tif", stored, S2)
    assert build()[0][::2, 0, 0][lifted].tolist() == expected
    assert warned(feedback, "set OFFSET")
