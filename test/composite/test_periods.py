import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from osgeo import gdal
from support import band_names, page_text, read, warned, write_raster

from silvascope.algorithms.composite.building import build_composite
from silvascope.algorithms.composite.periods import periods_between
from silvascope.algorithms.composite.settings import CompositeSettings
from silvascope.algorithms.composite.stacking import median_of_looks
from silvascope.algorithms.running.threads import Execution

NODATA = -32768
FOREST = np.array([200, 300, 3000])[:, None, None] + np.zeros((20, 20), int)
day = datetime.date.fromisoformat


def write_scene(folder, date, values=FOREST, cloudy=False):
    scl = np.where(cloudy, 9, np.full((20, 20), 4))
    stack = np.concatenate([values, [scl]]).astype("uint16")
    write_raster(folder / f"in/{date}.tif", stack, ["B02", "B04", "B08", "SCL"])


def build(folder, execution=None, feedback=None, **settings):
    result = build_composite(
        folder / "in",
        folder / "out.tif",
        CompositeSettings(**{"bands": ("B04", "B08"), "period": "month", **settings}),
        report=folder / "report.html" if feedback else None,
        feedback=feedback,
        execution=execution or Execution(),
    )
    return read(folder / "out.tif"), result


@given(st.lists(st.one_of(st.none(), st.integers(-32767, 32767)), min_size=1, max_size=12))
def test_the_median_equals_numpys(series):
    known = [value for value in series if value is not None]
    looks = [np.array([NODATA if value is None else value], "int16") for value in series]
    assert median_of_looks(looks)[0] == (np.rint(np.median(known)) if known else NODATA)


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("half-month", ["02-23", "03-08", "03-23", "04-08"]),
        ("month", ["02-15", "03-15", "04-15"]),
        ("season", ["01-15", "04-15"]),
        ("whole", ["03-15"]),
    ],
)
@pytest.mark.parametrize("year", [2019, 2020])
def test_periods_have_the_same_days_in_every_year(kind, expected, year):
    periods = periods_between(day(f"{year}-02-20"), day(f"{year}-04-02"), kind)
    assert [str(period.date)[5:] for period in periods] == expected
    assert all((b.first - a.last).days == 1 for a, b in zip(periods, periods[1:]))


def test_months_equal_a_direct_median_and_an_empty_one_is_filled(tmp_path, feedback):
    generator = np.random.default_rng(0)
    dates = ["2020-05-01", "2020-05-11", "2020-05-21", "2020-05-31", "2020-07-02"]
    values = FOREST + generator.integers(0, 300, (5, 3, 20, 20))
    cloudy = generator.random((5, 20, 20)) < np.array([0, 0.6, 0.2, 0.2, 0])[:, None, None]
    for date, scene, clouds in zip(dates, values, cloudy):
        write_scene(tmp_path, date, scene, clouds)
    found, result = build(tmp_path, feedback=feedback)
    may = np.rint(np.nanmedian(np.where(cloudy[:4, None], np.nan, values[:4, 1:]), axis=0))
    np.testing.assert_array_equal(found[:2], may)
    np.testing.assert_allclose(found[2:4], may + (values[4, 1:] - may) * 31 / 61, atol=0.501)
    np.testing.assert_array_equal(build(tmp_path, Execution(3, 7))[0], found)
    assert band_names(tmp_path / "out.tif")[2] == "2020-06-15 B04"
    looks = (~cloudy[:4]).sum(axis=0).mean()
    assert [record.looks for record in result.periods] == pytest.approx([looks, 0, 1])
    assert f"2020-05-01 2020-05-31 4 {looks:.1f}" in page_text(tmp_path / "report.html")
    assert warned(feedback, "2020-06-01 to 2020-06-30")


@pytest.mark.parametrize(("clear", "missed"), [(1, 1), (1, 2), (2, 1), (2, 2)])
def test_a_missed_cloud_does_not_survive_beside_a_clear_date(clear, missed, tmp_path):
    clouded = FOREST.copy()
    clouded[:, :5] += 1500
    for number in range(clear + missed):
        write_scene(tmp_path, f"2020-06-0{number + 1}", clouded if number < missed else FOREST)
    np.testing.assert_array_equal(build(tmp_path)[0], FOREST[1:])


@pytest.mark.parametrize("execution", [Execution(), Execution(2, 4)])
def test_the_buffer_is_a_distance_on_the_ground(execution, tmp_path):
    rows, columns = np.indices((20, 20))
    write_scene(tmp_path, "2020-06-01", cloudy=(rows == 8) & (columns == 7))
    found, _ = build(tmp_path, execution, period="date", cloud_buffer=30)
    np.testing.assert_array_equal(found[0] == NODATA, np.hypot(rows - 8, columns - 7) <= 3)


def test_two_real_years_have_the_same_bands_and_direct_medians(data, tmp_path):
    scenes, names = data / "sentinel2/theia-series-2015-2020/scenes", []
    for year in (2018, 2019):
        season = sorted(scenes.glob(f"SENTINEL2?_{year}0[5-9]*"))
        settings = CompositeSettings(
            start=day(f"{year}-05-01"), end=day(f"{year}-09-30"), period="month"
        )
        build_composite(season, tmp_path / "out.tif", settings)
        names.append([name[5:] for name in band_names(tmp_path / "out.tif")])
    assert names[0] == names[1]
    assert len(names[0]) == 5 * 4

    for month in ("05", "06", "07", "08", "09"):
        looks = []
        for scene in scenes.glob(f"SENTINEL2?_2019{month}*"):
            red, clouds = (
                gdal.Open(str(next(scene.glob(pattern)))).ReadAsArray()
                for pattern in ("*_B4.tif", "MASKS/*CLM*.tif")
            )
            clouds = clouds.repeat(2, axis=0).repeat(2, axis=1)
            looks.append(np.where((clouds > 0) | (red == -10000), np.nan, red))
        found = read(tmp_path / "out.tif")[names[1].index(f"{month}-15 B04")]
        np.testing.assert_array_equal(found, np.rint(np.nanmedian(looks, axis=0)))


def test_a_real_missed_cloud_is_removed_beside_one_clear_date(data, tmp_path):
    scenes = sorted(data.glob("sentinel2/theia-series-2015-2020/scenes/*_2019082[16]*"))
    build_composite(scenes, tmp_path / "dates.tif", CompositeSettings(("B02",)))
    build_composite(scenes, tmp_path / "month.tif", CompositeSettings(("B02",), period="month"))
    clear, clouded = read(tmp_path / "dates.tif")
    cloud = clouded > clear + 1000
    assert cloud.sum() > 20
    np.testing.assert_array_equal(read(tmp_path / "month.tif")[cloud], clear[cloud])
