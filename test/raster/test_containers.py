import copy
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from cube_forms import (
    CENTRES,
    COLUMNS,
    CUBES,
    GRASS,
    GRID,
    IS_LEAF,
    LEAF,
    ROWS,
    SCENE,
    X,
    Y,
    enmap,
    neon,
    prisma,
    tanager,
    write_arrays,
)
from osgeo import gdal
from support import TRANSFORM, UTM, named_classes, read, wkt, write_raster

from silvascope.algorithms.errors import InputError
from silvascope.algorithms.indices.images import compute_indices
from silvascope.algorithms.indices.settings import IndexSettings
from silvascope.algorithms.matching.mapping import match_library
from silvascope.algorithms.raster import arrays, containers
from silvascope.algorithms.raster.crs import same_crs
from silvascope.algorithms.raster.dataset import open_dataset, open_raster
from silvascope.algorithms.raster.grid import NO_GEOREFERENCE, Window
from silvascope.algorithms.raster.open_files import OpenFiles, SharedFiles
from silvascope.algorithms.raster.reading import read_stored

REFLECTANCE = {name: cube for name, cube in CUBES.items() if not cube.is_radiance}
SERIES = np.arange(2 * 3 * ROWS * COLUMNS, dtype="int16").reshape(2, 3, ROWS, COLUMNS)
DAYS = {"time": {"units": "days since 2020-06-01"}}
LABELS = [f"2020-06-{day} {name}" for day in ("01", "11", "21") for name in ("B04", "B08")]


def stored(raster, bands=None, window=None, shape=None, files=None):
    window = window or raster.grid.whole
    with files or OpenFiles() as opened:
        bands = bands or range(len(raster.bands))
        return read_stored(raster, bands, window, shape or window.shape, opened)


@pytest.mark.parametrize("cube", CUBES.values(), ids=CUBES)
def test_a_cube_as_downloaded(cube, tmp_path):
    path = cube.write(tmp_path)
    before = set(tmp_path.iterdir())
    raster = open_raster(path)
    values = [v * band.scale + band.offset for v, band in zip(stored(raster), raster.bands)]
    np.testing.assert_allclose(values, SCENE, atol=6e-5)
    assert [band.wavelength for band in raster.bands] == CENTRES.tolist()
    assert raster.grid.transform == (GRID if cube.is_placed else NO_GEOREFERENCE)
    assert bool(raster.grid.crs) == cube.is_placed
    assert same_crs(raster.grid.crs, UTM)
    dataset = open_dataset(raster.path)
    assert dataset.GetRasterBand(2).GetUnitType() == ("radiance" if cube.is_radiance else "")
    assert set(map(Path, raster.files)) == before == set(tmp_path.iterdir())


@pytest.mark.parametrize("cube", REFLECTANCE.values(), ids=REFLECTANCE)
def test_a_cube_in_the_jobs(cube, tmp_path):
    path, library, output = cube.write(tmp_path), tmp_path / "library.csv", tmp_path / "out.tif"
    rows = [("name", *CENTRES), ("leaf", *LEAF), ("grass", *GRASS)]
    library.write_text("\n".join(",".join(map(str, row)) for row in rows))
    match_library(path, library, output)
    np.testing.assert_array_equal(named_classes(output), np.where(IS_LEAF, "leaf", "grass"))
    compute_indices(path, output, IndexSettings(formula="R780 - R660"))
    np.testing.assert_allclose(read(output), SCENE[6] - SCENE[4], atol=2e-4)
    assert open_raster(output).grid.transform == GRID or not cube.is_placed


def test_each_spectrometer_of_enmap_level_1b(tmp_path):
    for ending, part in (("_VNIR.TIF", slice(0, 9)), ("_SWIR.TIF", slice(9, None))):
        raster = open_raster(enmap(tmp_path, ending, "L1B", part=part))
        assert [band.wavelength for band in raster.bands] == CENTRES[part].tolist()
        assert raster.nodata[0] == -32768
    with pytest.raises(InputError, match="2 of its images"):
        open_raster(next(tmp_path.glob("*.XML")))


def test_a_part_of_an_enmap_image_is_not_described_by_the_xml(tmp_path):
    assert open_raster(enmap(tmp_path, part=slice(3, 7))).bands[0].wavelength is None


def test_neons_own_bad_ranges(tmp_path):
    raster = open_raster(neon(tmp_path, windows={"Band_Window_1_Nanometers": [890, 970]}))
    assert [band.wavelength for band in raster.bands if not band.good] == [900, 960]


def test_a_chosen_cube_of_a_container(tmp_path):
    path = f'HDF5:"{prisma(tmp_path)}"://HDFEOS/SWATHS/PRS_L2D_HCO/Data_Fields/SWIR_Cube'
    raster = open_raster(path)
    assert [band.wavelength for band in raster.bands] == CENTRES[9:].tolist()
    assert raster.grid.transform == GRID


@pytest.mark.parametrize("bend", [0, 1e-4])
def test_a_swath_is_placed_only_where_its_pixels_form_a_grid(tmp_path, bend):
    rows, columns = np.indices(IS_LEAF.shape) + 0.5
    degrees = 9 + 4e-4 * columns + 1e-4 * rows + bend * rows**2, 50 - 3e-4 * rows
    grid = open_raster(tanager(tmp_path, "SWATHS", degrees=degrees)).grid
    expected = NO_GEOREFERENCE if bend else (9, 4e-4, 1e-4, 50, 0, -3e-4)
    assert grid.transform == pytest.approx(expected, abs=1e-9)
    assert grid.crs == ("" if bend else wkt(4326))


def matlab(version):
    def write(folder):
        inner = write_arrays(folder / "a.h5", {"cube": SCENE}).read_bytes()
        (folder / "a.mat").write_bytes(f"MATLAB {version} MAT-file".encode().ljust(512) + inner)
        return folder / "a.mat"

    return write


def enmap_cut_short(folder):
    xml = enmap(folder, give="xml")
    xml.write_text(xml.read_text()[:900])
    return xml


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (matlab("5.0"), "a.mat is a MATLAB file.*Convert"),
        (matlab("7.3"), "a.mat is a MATLAB file.*Convert"),
        (lambda folder: neon(folder, name="RadianceIntegerPart"), "NEON's radiance"),
        (lambda folder: prisma(folder, without="L2ScaleSwirMax"), "he5 .* incomplete"),
        (enmap_cut_short, "XML does not list the bands"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, write, message):
    with pytest.raises(InputError, match=message):
        open_raster(write(tmp_path))


def series(folder, order="time y x", step=1, marked=False, facts=(), **options):
    axes = order.split()
    turned = SERIES[:, :, ::step].transpose(0, *(1 + ["time", "y", "x"].index(a) for a in axes))
    values = {"time": [0.0, 10, 20], "y": Y[::step], "x": X, "B04": turned[0], "B08": turned[1]}
    values["time_bounds"] = np.zeros((3, 2))
    names = {"B04": axes, "B08": axes, "time_bounds": ["time", "ends"], **{a: [a] for a in axes}}
    marks = {a: {"standard_name": f"projection_{a}_coordinate"} for a in "xy" if marked}
    attributes = {**DAYS, **marks, "B04": dict(facts), "": {"crs": "EPSG:32632"}}
    return write_arrays(folder / "series.nc", values, attributes, names, **options)


@pytest.mark.parametrize("version", ["NC", "NC4"])
@pytest.mark.parametrize("marked", [False, True])
@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("order", ["time y x", "y x time", "time x y"])
def test_a_series_is_north_up_and_in_its_place(tmp_path, order, step, marked, version):
    raster = open_raster(series(tmp_path, order, step, marked, version=version))
    assert [band.label for band in raster.bands] == LABELS
    assert raster.grid.transform == GRID
    assert raster.grid.crs
    assert same_crs(raster.grid.crs, UTM)
    np.testing.assert_array_equal(stored(raster), SERIES.swapaxes(0, 1).reshape(6, ROWS, COLUMNS))


@pytest.mark.parametrize("step", [1, -1])
def test_one_variable_with_unmarked_axes(tmp_path, step):
    values = {"y": Y[::step], "x": X, "height": SERIES[0, 0, ::step]}
    axes = {"y": ["y"], "x": ["x"], "height": ["y", "x"]}
    raster = open_raster(write_arrays(tmp_path / "a.nc", values, axes=axes))
    assert raster.grid.transform == GRID
    np.testing.assert_array_equal(stored(raster), SERIES[0, :1])


def test_a_series_with_an_axis_of_band_names(tmp_path):
    values = {"time": [0.0, 10, 20], "band": ["B04", "B08"], "y": Y, "x": X, "stack": SERIES}
    axes = {**{axis: [axis] for axis in values}, "stack": ["band", "time", "y", "x"]}
    raster = open_raster(write_arrays(tmp_path / "a.nc", values, DAYS, axes))
    assert [band.label for band in raster.bands] == LABELS
    np.testing.assert_array_equal(stored(raster, [3, 0]), [SERIES[1, 1], SERIES[0, 0]])


def test_values_outside_the_valid_range_are_nodata(tmp_path):
    raster = open_raster(series(tmp_path, facts={"valid_range": [5, 20], "scale_factor": 0.5}))
    is_valid = (SERIES[0, 0] >= 5) & (SERIES[0, 0] <= 20)
    np.testing.assert_array_equal(
        stored(raster)[0], np.where(is_valid, SERIES[0, 0], raster.nodata[0])
    )
    assert [band.scale for band in raster.bands[:2]] == [0.5, 1]


@pytest.mark.parametrize("version", ["NC", "NC4C", "NC4"])
@pytest.mark.parametrize("transform", [TRANSFORM, None])
def test_gdals_own_netcdf_comes_back(tmp_path, version, transform):
    values = SERIES[1].astype("uint8")
    options = {"driver": "netCDF", "options": [f"FORMAT={version}"], "transform": transform}
    raster = open_raster(write_raster(tmp_path / "a.nc", values, nodata=200, **options))
    assert (raster.dtype, raster.nodata[0]) == (np.uint8, 200)
    assert raster.grid.transform == (transform or NO_GEOREFERENCE)
    np.testing.assert_array_equal(stored(raster), values)


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(
    "limits", [{}, {"_LARGEST_READ": 30}, {"_LARGE_CHUNK": 1, "_KEPT_BYTES": 99}]
)
@pytest.mark.parametrize("shape", [(5, 6), (2, 4)])
def test_windows_of_a_series_equal_a_geotiffs(tmp_path, monkeypatch, step, limits, shape):
    for name, value in limits.items():
        monkeypatch.setattr(arrays, name, value)
    raster = open_raster(
        series(tmp_path, step=step, options=("BLOCKSIZE=2,4,3", "COMPRESS=DEFLATE"))
    )
    plain = open_raster(write_raster(tmp_path / "a.tif", SERIES.swapaxes(0, 1)))
    wanted = [5, 0, 2, 3], Window(1, 2, 5, 6), shape
    np.testing.assert_array_equal(stored(raster, *wanted), stored(plain, *wanted))


def test_a_series_is_described_once_and_read_quietly_anywhere(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    sent = open_raster(series(tmp_path).name)
    monkeypatch.chdir(tmp_path.parent)
    monkeypatch.delattr(containers, "Contents")
    monkeypatch.delattr(gdal, "Open")
    capfd.readouterr()

    def on_worker(band):
        return stored(copy.deepcopy(sent), [band % 6], files=SharedFiles(str(tmp_path)))[0]

    with ThreadPoolExecutor(4) as threads:
        for band, values in enumerate(threads.map(on_worker, range(60))):
            np.testing.assert_array_equal(values, SERIES[band % 2, band % 6 // 2])
    assert capfd.readouterr().err == ""


def test_a_real_series_with_unmarked_axes_lies_on_its_own_geotiff(data):
    folder = data / "sentinel2/romania-beech"
    cube, scene = map(
        open_raster, (folder / "series/romania_20m.nc", folder / "pair/S2_20180701.tif")
    )
    assert cube.grid.transform == pytest.approx(scene.grid.transform, abs=1e-3)
    assert same_crs(cube.grid.crs, scene.grid.crs)
    in_cube = [band.label for band in cube.bands].index("2018-07-01 B8A")
    in_scene = [band.name for band in scene.bands].index("B8A")
    np.testing.assert_array_equal(stored(cube, [in_cube]), stored(scene, [in_scene]))
