import numpy as np
import pytest
import spectral
from osgeo import gdal
from support import FORMATS, box, features, page_text, point, warned, write_raster

from silvascope.algorithms.errors import InputError
from silvascope.algorithms.running.threads import Execution
from silvascope.algorithms.spectra.extraction import extract_spectra
from silvascope.algorithms.spectra.importing import import_spectra
from silvascope.algorithms.spectra.library import Library
from silvascope.algorithms.spectra.reading import read_library
from silvascope.algorithms.spectra.resampling import resampled_values

TABLE = 'name,kind,400,500.5,600\n"a, {b}",=ель,0.05,,0.4\nc,,0.06,-0.01,0.5\n'


def check(library):
    assert (library.names, library.attributes) == (("a, {b}", "c"), {"kind": ("=ель", "")})
    assert library.axis.tolist() == [400, 500.5, 600]
    np.testing.assert_array_equal(library.values, [[0.05, np.nan, 0.4], [0.06, -0.01, 0.5]])


@pytest.mark.parametrize("ending", ["csv", "gpkg", "sli"])
def test_round_trip_and_version_1(tmp_path, ending):
    (tmp_path / "in.csv").write_text(TABLE, "utf-8")
    import_spectra([tmp_path / "in.csv"], tmp_path / f"out.{ending}")
    check(read_library(tmp_path / f"out.{ending}"))
    check(read_library(FORMATS / f"library-1-{ending}.{ending}"))


def test_an_sli_beside_its_source_table_leaves_it_alone(tmp_path):
    (tmp_path / "x.csv").write_text(TABLE, "utf-8")
    import_spectra([tmp_path / "x.csv"], tmp_path / "x.sli")
    assert (tmp_path / "x.csv").read_text("utf-8") == TABLE
    check(read_library(tmp_path / "x.sli"))


def test_spectral_python_opens_our_sli(data, tmp_path):
    source = data / "spectra/enmap-potsdam/library_berlin"
    import_spectra(
        [f"{source}.sli"], tmp_path / "l.sli", class_field="level_3", report=tmp_path / "r.html"
    )
    ours, theirs = (spectral.envi.open(f"{p}.hdr", f"{p}.sli") for p in (tmp_path / "l", source))
    np.testing.assert_allclose(ours.spectra, theirs.spectra / 10000)
    np.testing.assert_allclose(ours.bands.centers, np.array(theirs.bands.centers) * 1000)
    assert ours.names == theirs.names
    assert "roof 23" in page_text(tmp_path / "r.html")


def test_resampling_equals_a_gaussian_response(data):
    library = read_library(data / "spectra/muufl-gulfport/field_asd_spectra.csv")
    centres, widths = np.array([500, 715.5, 840]), np.array([10, 15, 100])
    response = np.exp(-4 * np.log(2) * ((library.axis - centres[:, None]) / widths[:, None]) ** 2)
    expected = library.values @ (response / response.sum(axis=1, keepdims=True)).T
    np.testing.assert_allclose(resampled_values(library, centres, widths), expected, atol=5e-4)


def test_resampling_bridges_no_gap_and_reaches_past_no_end():
    axis = np.arange(1000.0, 1700, 10)
    values = np.tile(axis / 2000, (2, 1))
    values[0, (axis > 1340) & (axis < 1460)] = np.nan
    found = resampled_values(
        Library("l", ("a", "b"), values, axis), np.array([980, 1105, 1400.0]), np.full(3, 10.0)
    )
    np.testing.assert_allclose(found, [[np.nan, 0.5525, np.nan], [np.nan, 0.5525, 0.7]])


def test_a_sensor_without_wavelengths_is_refused(tmp_path):
    sensor = write_raster(tmp_path / "s.tif", np.ones((3, 2, 2)))
    with pytest.raises(InputError, match=r"s\.tif has no wavelengths"):
        import_spectra([FORMATS / "library-1-csv.csv"], tmp_path / "o.csv", sensor=sensor)


@pytest.mark.parametrize("execution", [Execution(), Execution(2, 3)])
def test_extraction(tmp_path, execution):
    values = (np.arange(300).reshape(3, 10, 10) + 1000).astype("int16")
    values[:, 0, 0] = -1
    tags = [{"wavelength": um} for um in (0.8, 0.5, 0.6)]
    image = write_raster(tmp_path / "a.tif", values, nodata=-1, band_tags=tags)
    samples = features([(box(0, 0, 4, 5), "oak"), (point(7, 7), "pine"), (point(7, 7), "elm")])

    def extract(**options):
        extract_spectra(image, samples, tmp_path / "l.csv", execution=execution, **options)
        return read_library(tmp_path / "l.csv")

    expected = values[[1, 2, 0], :4, :5].reshape(3, -1).T[1:] / 10000
    pixels, means = extract(), extract(mode="mean")
    np.testing.assert_allclose(pixels.values[:19], expected, rtol=1e-6)
    np.testing.assert_allclose(means.values[0], expected.mean(axis=0), rtol=1e-6)
    assert np.bincount(pixels.groups).tolist() == [19, 1, 1]
    assert (means.attributes["kind"], means.axis.tolist()) == (
        ("oak", "pine", "elm"),
        [500, 600, 800],
    )
    assert len(extract(most_per_feature=4)) == 6


@pytest.mark.parametrize(
    ("name", "driver", "options"),
    [
        ("plot.dat", "ENVI", []),
        ("plot", "ENVI", []),
        ("plot.cube", "ENVI", []),
        ("plot.bsq", "ENVI", ["SUFFIX=ADD"]),
        ("plot.bil", "EHdr", []),
    ],
)
@pytest.mark.parametrize("job", ["import", "extract"])
def test_an_sli_beside_an_image_of_its_stem(tmp_path, name, driver, options, job):
    source = write_raster(tmp_path / "a.tif", np.full((3, 4, 4), 0.25, "float32"))
    gdal.Translate(str(tmp_path / name), str(source), format=driver, creationOptions=options)
    (tmp_path / "in.csv").write_text(TABLE, "utf-8")
    earlier = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for _ in range(2):
        if job == "import":
            import_spectra([tmp_path / "in.csv"], tmp_path / "plot.sli")
            check(read_library(tmp_path / "plot.sli"))
        else:
            extract_spectra(source, features([(point(1, 1), "oak")]), tmp_path / "plot.sli")
            assert read_library(tmp_path / "plot.sli.hdr").values.tolist() == [[0.25] * 3]
    assert {path: path.read_bytes() for path in earlier} == earlier
    assert gdal.Open(str(tmp_path / name)).ReadAsArray().shape == (3, 4, 4)


def test_an_sli_is_saved_again_under_its_own_names(tmp_path):
    (tmp_path / "in.csv").write_text(TABLE, "utf-8")
    (tmp_path / "x.tif").touch()
    for _ in range(2):
        import_spectra([tmp_path / "in.csv"], tmp_path / "x.sli")
    assert sorted(path.suffix for path in tmp_path.glob("x.*")) == [".csv", ".hdr", ".sli", ".tif"]


def write_envi(path, values, wavelengths="400, 410, 420", names="fir"):
    path.write_bytes(values.astype("<f8").tobytes())
    path.with_suffix(".hdr").write_text(
        "ENVI\nsamples = 3\nlines = 1\nbands = 1\ndata type = 5\nreflectance scale factor = 1\n"
        f"spectra names = {{\n {names}}}\nwavelength = {{\n {wavelengths}}}\n"
    )
    return path


@pytest.mark.parametrize("start", [b"{", b" {", b"PK\x03\x04", b"ASD\0", b"as7\0", b"\xff\xfe{\0"])
@pytest.mark.parametrize("name", ["l.sli", "l", "l.img", "l.SLI"])
def test_envi_data_may_start_like_another_format(tmp_path, start, name):
    values = np.frombuffer(start + np.array([0.04, 0.11, 0.05]).tobytes()[len(start) :])
    assert read_library(write_envi(tmp_path / name, values)).values.tolist() == [values.tolist()]


def test_a_geopackage_beside_an_sli_of_its_stem(tmp_path):
    write_envi(tmp_path / "l.sli", np.ones(3))
    import_spectra([FORMATS / "library-1-csv.csv"], tmp_path / "l.gpkg")
    check(read_library(tmp_path / "l.gpkg"))


@pytest.mark.parametrize(
    ("wavelengths", "names"),
    [
        ("c(400, 401, \n402)", "fir (old)"),
        ('c("400", "401", "402")', 'c("fir (old)")'),
        ('c("X400", "X401", "X402")', "fir (old)"),
        ("c(400L, 401L, 402L)", "fir (old)"),
        ("400:402", "fir (old)"),
        ("4e+02, 401, 402,", "fir (old)"),
    ],
)
def test_header_lists_as_r_writes_them(tmp_path, feedback, wavelengths, names):
    path = write_envi(tmp_path / "l.sli", np.array([4, 11, 50]), wavelengths, names)
    library = read_library(path, feedback)
    assert (library.names, library.axis.tolist()) == (("fir (old)",), [400, 401, 402])
    assert library.values.tolist() == [[0.04, 0.11, 0.5]]
    assert warned(feedback, "read as percentages")


def test_a_photo_beside_a_library_is_not_its_data(tmp_path):
    write_envi(tmp_path / "l.sli", np.full(3, 0.5))
    (tmp_path / "l.jpg").write_bytes(bytes(range(24)) * 9)
    assert read_library(tmp_path).values.tolist() == [[0.5] * 3]
