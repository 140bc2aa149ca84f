import numpy as np
import pytest
from osgeo import gdal
from support import NORTH, TRANSFORM, UTM, WEST, wkt, write_raster

from silvascope.algorithms.errors import InputError
from silvascope.algorithms.imagery.nodata import with_fills
from silvascope.algorithms.raster.area import hectares_by_row
from silvascope.algorithms.raster.dataset import open_raster
from silvascope.algorithms.raster.grid import Grid, Window
from silvascope.algorithms.raster.open_files import OpenFiles
from silvascope.algorithms.raster.pixels import Pixels
from silvascope.algorithms.raster.regridding import Regridded

VALUES = np.arange(1, 61).reshape(3, 4, 5)
HOLE = np.arange(20).reshape(4, 5) == 7
EXPECTED = np.where(HOLE, np.nan, VALUES)


def read_all(path, window=None):
    raster = with_fills(open_raster(path))
    with OpenFiles() as files:
        return Pixels(raster, tuple(range(len(raster.bands)))).read(
            window or raster.grid.whole, files
        )


@pytest.mark.parametrize(
    ("dtype", "fill", "tag"),
    [
        ("uint8", 255, 255),
        ("int16", -10000, None),
        ("uint16", 0, None),
        ("float32", np.nan, None),
        ("float32", -9999.9, -9999.9),
        ("float32", -3.4e38, None),
        ("float64", -1.7e308, -1.7e308),
    ],
)
def test_every_form_of_nodata(tmp_path, dtype, fill, tag):
    path = write_raster(tmp_path / "a.tif", np.where(HOLE, fill, VALUES).astype(dtype), nodata=tag)
    np.testing.assert_array_equal(read_all(path), EXPECTED)


def test_alpha_band(tmp_path):
    rgba = np.concatenate([VALUES, [~HOLE * 255]]).astype("uint8")
    np.testing.assert_array_equal(
        read_all(write_raster(tmp_path / "a.png", rgba, driver="PNG")), EXPECTED
    )


def test_mask_band(tmp_path):
    dataset = gdal.Open(
        str(write_raster(tmp_path / "a.tif", VALUES.astype("int16"))), gdal.GA_Update
    )
    dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
    dataset.GetRasterBand(1).GetMaskBand().WriteArray(~HOLE * 255)
    del dataset
    np.testing.assert_array_equal(read_all(tmp_path / "a.tif"), EXPECTED)


def test_a_zero_in_one_band_is_a_value_but_a_black_date_is_not(tmp_path):
    values = np.ones((6, 1, 2), "int16")
    values[0, 0, 0] = values[3:, 0, 1] = 0
    names = [f"2020-0{month}-01 B0{band}" for month in (5, 6) for band in (2, 3, 4)]
    found = read_all(write_raster(tmp_path / "a.tif", values, names))[:, 0]
    np.testing.assert_array_equal(found.T, [[0, 1, 1, 1, 1, 1], [1, 1, 1, *[np.nan] * 3]])


def test_scale_offset_and_padding(tmp_path):
    path = write_raster(tmp_path / "a.tif", VALUES.astype("uint16"), scale=0.5, offset=-1)
    expected = np.pad(VALUES * 0.5 - 1, ((0, 0), (1, 1), (1, 1)), constant_values=np.nan)
    np.testing.assert_array_equal(read_all(path, Window(-1, -1, 6, 7)), expected)


def test_wavelengths_of_real_files(data):
    envi = open_raster(data / "spectra/indian-pines/indian_pines.bsq").bands
    assert (envi[0].wavelength, envi[0].width, len(envi)) == (400.02, 9.78, 200)
    image = data / "spectra/enmap-potsdam/enmap_potsdam_mosaic.tif"
    enmap = open_raster(image).bands
    assert [n for n, band in enumerate(enmap, 1) if not band.good] == list(range(130, 136))
    assert (enmap[0].wavelength, enmap[0].scale) == pytest.approx((418.24, 0.0001))


def test_a_truncated_file_is_named(tmp_path):
    path = write_raster(tmp_path / "cut.tif", np.ones((1, 300, 300), "int16"))
    path.write_bytes(path.read_bytes()[:50_000])
    with pytest.raises(InputError, match=r"cut\.tif cannot be read"):
        read_all(path)


def test_an_absurd_size_is_refused(tmp_path):
    (tmp_path / "a.vrt").write_text(
        '<VRTDataset rasterXSize="900000" rasterYSize="900000"><VRTRasterBand/></VRTDataset>'
    )
    with pytest.raises(InputError, match="limit"):
        open_raster(tmp_path / "a.vrt")


@pytest.mark.parametrize(
    ("grid", "method"),
    [
        (Grid(50, 45, (WEST - 35, 5, 0, NORTH + 15, 0, -5), UTM), "near"),
        (Grid(12, 12, (WEST, 20, 0, NORTH, 0, -20), UTM), "average"),
        (Grid(40, 40, (9.0, 1e-4, 0, 50.5521, 0, -1e-4), wkt(4326)), "near"),
    ],
)
def test_regridding_by_windows_equals_gdal_warp(tmp_path, grid, method):
    values = np.random.default_rng(0).uniform(1, 9, (1, 24, 24)).astype("float32")
    path = write_raster(tmp_path / "a.tif", values, nodata=np.nan)
    west, dx, _, north, _, dy = grid.transform
    bounds = (west, north + dy * grid.height, west + dx * grid.width, north)
    expected = gdal.Warp(
        "",
        str(path),
        format="MEM",
        outputBounds=bounds,
        width=grid.width,
        height=grid.height,
        dstSRS=grid.crs,
        resampleAlg=method,
        errorThreshold=0,
    ).ReadAsArray()
    found = np.full(grid.whole.shape, np.nan)
    with OpenFiles() as files:
        for window in grid.windows(7):
            block = Regridded(Pixels(open_raster(path), (0,)), grid, method).read(window, files)
            if block is not None:
                found[window.slices_in(grid.whole)] = block[0]
    assert np.isfinite(expected).sum() > 100
    np.testing.assert_allclose(found, expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("transform", "code", "hectares"),
    [
        (TRANSFORM, 32632, 0.01),
        (TRANSFORM, "32632+5773", 0.01),
        # At 60 degrees north, a degree is 55.80 km wide and 111.41 km high.
        ((10, 1e-3, 0, 60, 0, -1e-3), 4326, 0.6217),
        ((0, 10, 0, 8_399_738, 0, -10), 3857, 0.002508),
    ],
)
def test_pixel_area(transform, code, hectares):
    assert hectares_by_row(Grid(3, 3, transform, wkt(code))) == pytest.approx(hectares, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "driver", "tags"),
    [
        ("a.tif", "GTiff", {"TIFFTAG_IMAGEDESCRIPTION": "Radiance, x 10"}),
        ("a.nc", "netCDF", {"NC_GLOBAL#title": "Radiance, x 10"}),
        ("a.bsq", "ENVI", {}),
    ],
)
def test_a_files_own_description(tmp_path, name, driver, tags):
    path = write_raster(tmp_path / name, VALUES.astype("int16"), driver=driver, tags=tags)
    if driver == "ENVI":
        assert open_raster(path).description == ""
        header = path.with_suffix(".hdr")
        header.write_text(header.read_text().replace(str(path), "Radiance,\n x = 10"))
    raster = open_raster(path)
    assert (raster.description, raster.sources) == (
        next(iter(tags.values()), "Radiance, x = 10"),
        (),
    )


def test_a_virtual_raster_names_its_single_band_sources(tmp_path):
    parts = {"T_B04.tif": VALUES[0], "in/R&D_B8A.tif": VALUES[1], "stack.tif": VALUES}
    paths = [str(write_raster(tmp_path / name, v.astype("int16"))) for name, v in parts.items()]
    gdal.BuildVRT(str(tmp_path / "a.vrt"), paths, separate=True)
    assert open_raster(tmp_path / "a.vrt").sources[:3] == ("T_B04", "R&D_B8A", "")
    gdal.BuildVRT(str(tmp_path / "mosaic.vrt"), paths[:2])
    assert open_raster(tmp_path / "mosaic.vrt").sources == ("",)


def with_control_points(path, place):
    write_raster(path, VALUES.astype("int16"), transform=None)
    corners = [(0, 0), (5, 0), (0, 4), (5, 4), (2, 2)]
    points = [gdal.GCP(*place(column, row), 0, column, row) for column, row in corners]
    gdal.Open(str(path), gdal.GA_Update).SetGCPs(points, UTM)
    return path


@pytest.mark.parametrize("transform", [TRANSFORM, (WEST + 0.1, 8, 6, NORTH, 6, -8)])
def test_control_points_on_a_grid_place_the_image(tmp_path, transform):
    path = with_control_points(tmp_path / "a.tif", Grid(5, 4, transform).to_world)
    grid = open_raster(path).grid
    assert grid.transform == pytest.approx(transform, abs=1e-6)
    assert grid.rotated == bool(transform[2])
    assert "32N" in grid.crs


@pytest.mark.parametrize(
    "place", [lambda c, r: (WEST + 10 * c + c * r, NORTH - 10 * r), lambda c, r: (WEST, NORTH - r)]
)
def test_other_control_points_need_warping(tmp_path, place):
    with pytest.raises(InputError, match=r"a\.tif .* control points.*Warp"):
        open_raster(with_control_points(tmp_path / "a.tif", place))


def test_rpcs_need_warping_unless_the_image_has_a_grid(tmp_path):
    model = {
        f"{axis}_{part}": "1"
        for axis in ("LINE", "SAMP", "LAT", "LONG", "HEIGHT")
        for part in ("OFF", "SCALE")
    }
    model |= {
        f"{axis}_{part}_COEFF": "1 " * 20 for axis in ("LINE", "SAMP") for part in ("NUM", "DEN")
    }
    for name, transform in (("raw.tif", None), ("ortho.tif", TRANSFORM)):
        path = write_raster(tmp_path / name, VALUES.astype("int16"), transform=transform)
        gdal.Open(str(path), gdal.GA_Update).SetMetadata(model, "RPC")
    assert open_raster(tmp_path / "ortho.tif").grid.transform == TRANSFORM
    with pytest.raises(InputError, match=r"raw\.tif .* RPCs.*warp"):
        open_raster(tmp_path / "raw.tif")


@pytest.mark.parametrize("tag", [-128, 128])
@pytest.mark.parametrize("form", ["tif", "vrt", "nc"])
def test_signed_bytes(tmp_path, form, tag):
    values = np.where(HOLE, -128, VALUES - 30).astype("int8")
    path = tmp_path / "a.tif"
    if hasattr(gdal, "GDT_Int8"):
        write_raster(path, values, nodata=-128)
    else:
        write_raster(path, values.view("uint8"), nodata=tag, options=["PIXELTYPE=SIGNEDBYTE"])
    if form != "tif":
        options = ["PIXELTYPE=SIGNEDBYTE"] * (form == "nc" and not hasattr(gdal, "GDT_Int8"))
        gdal.Translate(str(path.with_suffix(f".{form}")), str(path), creationOptions=options)
    raster = open_raster(path.with_suffix(f".{form}"))
    assert (raster.dtype, raster.nodata[0]) == (np.int8, -128)
    np.testing.assert_array_equal(read_all(raster.path), EXPECTED - 30)
