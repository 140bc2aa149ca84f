"""What is fetched, and that a composite of it has the source's values."""

import json
import shutil
import socket
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import series_forms
from osgeo import gdal
from support import (
    NORTH,
    UTM,
    WEST,
    band_names,
    box,
    categories,
    page_text,
    read,
    write_raster,
    write_vector,
)

from silvascope.algorithms.composite.building import build_composite
from silvascope.algorithms.errors import InputError
from silvascope.algorithms.raster.extent import Extent
from silvascope.algorithms.vectors.features import read_features

BASELINE = "s2:processing_baseline"


def visible(tmp_path):
    return sorted(path.name for path in (tmp_path / "scenes").glob("[!.]*"))


def red_of_composite(tmp_path):
    build_composite([str(tmp_path / "scenes")], tmp_path / "composite.tif")
    names = band_names(tmp_path / "composite.tif")
    return read(tmp_path / "composite.tif")[[name.endswith("B04") for name in names]]


@pytest.fixture
def stac_server(tmp_path):
    program = shutil.which("rustac", path=Path(sys.executable).parent) or shutil.which("rustac")
    if not program:
        pytest.skip("rustac is not installed.")
    started = []

    def start(items):
        path = tmp_path / "items.json"
        path.write_text(json.dumps({"type": "FeatureCollection", "features": items}))
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        command = [program, "serve", path, "--create-collections", "--addr", f"127.0.0.1:{port}"]
        started.append(subprocess.Popen(command, stdout=subprocess.DEVNULL))
        for _ in range(600):
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.05)
        return f"http://127.0.0.1:{port}"

    yield start
    for process in started:
        process.kill()
        process.wait()


def test_a_real_stac_server(
    stac_server, server, scene, settings, download, ground, tmp_path, monkeypatch
):
    monkeypatch.setattr("silvascope.algorithms.download.catalogue._PAGE_SIZE", 2)
    items = [scene(day, added=1000, **{BASELINE: "05.09"}) for day in (1, 11, 30)]
    download(replace(settings, catalogue=stac_server(items)))
    assert server.sent < sum(map(len, server.routes.values())) / 5
    assert np.array_equal(red_of_composite(tmp_path), [ground.bands["B04"][ground.pixels]] * 3)


def test_every_form_of_offset(server, scene, download, ground, tmp_path, log):
    items = [
        scene(1, **{BASELINE: "02.12"}),
        scene(2, added=1000, **{BASELINE: "04.00"}),
        scene(3, **{BASELINE: "05.09", "earthsearch:boa_offset_applied": True}),
        scene(4, added=1000),
        scene(5, added=1000),
    ]
    for band in ("B04", "B8A"):
        for item in items[2:4]:
            item["assets"][band]["raster:bands"] = [{"scale": 0.0001, "offset": -0.1}]
        items[4]["assets"][band]["raster:offset"] = -0.1
    server.offer(items)
    assert [each.offset for each in download().kept] == [0, -0.1, 0, -0.1, -0.1]
    assert np.array_equal(red_of_composite(tmp_path), [ground.bands["B04"][ground.pixels]] * 5)
    assert any("MB will be fetched from 10 band files" in line for line in log)


def test_cloud_is_judged_in_the_area(server, scene, download, tmp_path):
    server.offer([scene(1, cloud=np.s_[100:]), scene(2, cloud=np.s_[30:45, 60:90])])
    assert [round(each.cloud) for each in download().scenes] == [0, 50]
    assert visible(tmp_path) == ["S2_20230601_T32UNB_L2A"]
    assert not server.asked("0602_0_L2A/B")
    assert "50.0% It is too cloudy" in page_text(tmp_path / "report.html")


def test_no_clear_date_names_the_clearest(server, scene, download):
    server.offer([scene(1, cloud=np.s_[:]), scene(2, cloud=np.s_[:45])])
    with pytest.raises(InputError, match=r"clearest is 2023-06-02, with 50\.0%"):
        download()


def test_only_the_newest_processing_is_fetched(server, scene, download):
    names = [f"S2A_MSIL2A_20230601T101559_N0{number}_T32UNB_2023" for number in (509, 400)]
    server.offer([scene(1, name=name) for name in names[::-1]])
    assert [each.name for each in download().kept] == names[:1]
    assert not server.asked("N0400")


def test_two_tiles_share_an_area(server, scene, download, ground, tmp_path):
    west = scene(1, transform=(WEST - 6180, 10, 0, NORTH, 0, -10), name="S2A_32UMB_20230601_0_L2A")
    server.offer([west, scene(1, transform=(WEST + 1500, 10, 0, NORTH, 0, -10))])
    assert len(download().kept) == 2
    red = ground.bands["B04"][60:120]
    assert np.array_equal(red_of_composite(tmp_path), [np.hstack([red[:, -30:], red[:, :30]])])


def test_a_second_run_fetches_only_what_is_missing(server, scene, settings, download, tmp_path):
    server.offer([scene(1), scene(2), scene(3, cloud=np.s_[:])])
    download(replace(settings, bands=("B04",)))
    (tmp_path / "scenes/S2_20230602_T32UNB_L2A/B04.tif").write_bytes(b"II")
    server.requests.clear()
    download()
    fetched = {request.path[17:] for request in server.asked(".tif")}
    assert fetched == {"01_0_L2A/B8A.tif", "02_0_L2A/B8A.tif", "02_0_L2A/B04.tif"}
    server.requests.clear()
    assert len(download().kept) == 2
    assert not server.asked(".tif")


def test_another_area_replaces_nothing(server, scene, settings, download, tmp_path, log):
    server.offer([scene(1)])
    download()
    download(replace(settings, extent=replace(settings.extent, east=WEST + 2400)))
    assert visible(tmp_path) == ["S2_20230601_T32UNB_L2A", "S2_20230601_T32UNB_L2A_2"]
    assert any("earlier download" in line for line in log)
    assert red_of_composite(tmp_path).shape == (1, 60, 120)


@pytest.mark.parametrize(
    "options",
    [
        [],
        ["COMPRESS=LZW", "BLOCKYSIZE=7"],
        ["TILED=YES", "BIGTIFF=YES", "COMPRESS=ZSTD"],
        ["TILED=YES", "ENDIANNESS=BIG", "COMPRESS=DEFLATE", "PREDICTOR=2"],
    ],
)
@pytest.mark.parametrize("takes_ranges", [True, False])
def test_any_geotiff_and_server(server, scene, download, ground, tmp_path, options, takes_ranges):
    server.offer([scene(1)])
    server.takes_ranges = takes_ranges
    path = write_raster(tmp_path / "red.tif", ground.bands["B04"], options=options)
    server.routes["/S2A_32UNB_20230601_0_L2A/B04.tif"] = path.read_bytes()
    cut = gdal.Open(str(tmp_path / "scenes" / download().kept[0].folder / "B04.tif"))
    assert np.array_equal(cut.ReadAsArray(), ground.bands["B04"][ground.pixels])
    assert cut.GetGeoTransform() == (WEST + 1200, 10, 0, NORTH - 600, 0, -10)


@pytest.mark.parametrize(
    ("area", "message"),
    [(Extent(5e5, 56e5, 6e5, 57e5), "no CRS"), (Extent(0, 5e6, 9e5, 6e6, UTM), "km across")],
)
def test_a_mistaken_area_is_refused_at_once(server, settings, download, area, message):
    with pytest.raises(InputError, match=message):
        download(replace(settings, extent=area))
    assert not server.requests


def test_an_inventory_and_a_season_become_a_map(run, server, stands, tmp_path):
    bands = dict(zip(stands.bands, stands.values.astype("uint16") + 1000))
    bands["SCL"] = np.full((36, 36), 4, "uint8")
    transform = (WEST, 10, 0, NORTH, 0, -10)
    item = server.add_scene(
        tmp_path, "a", "2023-06-01", bands, transform, UTM, **{BASELINE: "05.09"}
    )
    server.offer([item])
    (tmp_path / "scenes").mkdir()
    result = run(
        "seasonmap",
        STANDS=stands.vector,
        COMPOSITION_FIELD="kind",
        START="2023-05-01",
        END="2023-09-30",
        BANDS="blue,green,red,nir",
        PERIOD="month",
        CATALOGUE=server.address,
        SCENES=tmp_path / "scenes",
        OUTPUT=tmp_path / "map.tif",
    )
    assert result["OVERALL_ACCURACY"] > 0.7
    assert categories(tmp_path / "map.tif")[1:] == ["birch", "oak", "pine"]


def test_stands_become_dieback_patches_and_a_second_run_fetches_only_news(run, server, tmp_path):
    def item(date):
        bands = dict(zip(series_forms.NAMES, (series_forms.scene(date) * 10000).astype("uint16")))
        bands["SCL"] = np.full((24, 24), 9 if date.month == 3 else 4, "uint8")
        return server.add_scene(
            tmp_path, f"s{date}", date, bands, (WEST, 10, 0, NORTH, 0, -10), UTM
        )

    def patches(**end):
        server.requests.clear()
        run(
            "standdieback",
            STANDS=write_vector(tmp_path / "stands.gpkg", stands),
            NAME_FIELD="kind",
            START="2020-01-01",
            CATALOGUE=server.address,
            SCENES=tmp_path / "scenes",
            OUTPUT=tmp_path / "patches.gpkg",
            **end,
        )
        columns = read_features(tmp_path / "patches.gpkg").columns
        return list(zip(columns["class"], columns["hectares"], columns["stand"]))

    items = [item(date) for date in series_forms.DATES]
    stands = [(box(0, 0, 24, 48), "north"), (box(24, 0, 20, 48), "south")]
    server.offer(items[:31])
    assert patches(END="2020-06-30") == []
    (search,) = (each.body for each in server.requests if each.body)
    assert search["datetime"] == "2017-12-31T00:00:00Z/2020-06-30T23:59:59Z"
    server.offer(items)
    assert patches() == [("dying", 1.28, "north"), ("felled", 1.2, "south")]
    fetched = {each.path.split("/")[1] for each in server.requests if each.path.endswith(".tif")}
    assert fetched == {each["id"] for each in items[31:]}
