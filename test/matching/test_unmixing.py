from dataclasses import replace

import numpy as np
import pytest
import splits
from osgeo import gdal
from scipy.optimize import lsq_linear, nnls
from support import NORTH, WEST, named_classes, page_text, read, warned, write_raster

from silvascope.algorithms.accuracy.assessment import assess_accuracy
from silvascope.algorithms.errors import InputError
from silvascope.algorithms.matching.unmixing.least_squares import solver_for
from silvascope.algorithms.matching.unmixing.mapping import unmix
from silvascope.algorithms.matching.unmixing.settings import UnmixSettings
from silvascope.algorithms.raster.extent import Extent
from silvascope.algorithms.running.threads import Execution
from silvascope.algorithms.spectra.library import Library
from silvascope.algorithms.spectra.reading import read_library

AXIS = np.arange(400.0, 1000, 15)
RANDOM = np.random.default_rng(0)
PURE = np.array(
    [
        0.05 + 0.2 * (AXIS - 400) / 600,
        0.04 + 0.4 / (1 + np.exp((715 - AXIS) / 15)),
        0.3 - 0.1 * np.cos((AXIS - 400) / 130),
    ]
)
NAMES = ("dead", "green", "soil")
LIBRARY = Library("l", NAMES, PURE, AXIS)
VARIED = Library(
    "l",
    NAMES * 4,
    np.tile(PURE, (4, 1)) * (1 + 0.03 * np.sin(AXIS / RANDOM.uniform(30, 90, (12, 1)))),
    AXIS,
)
SHARES = RANDOM.dirichlet([0.7] * 3, 600).T.reshape(3, 20, 30)
PIXELS = np.einsum("kb,krc->brc", PURE, SHARES)


@pytest.fixture
def run(tmp_path, feedback):
    def run(pixels=PIXELS, library=LIBRARY, method="auto", bands=slice(None), **options):
        tags = [{"wavelength": nm} for nm in AXIS[bands]]
        image = write_raster(tmp_path / "a.tif", pixels[bands].astype("float32"), band_tags=tags)
        result = unmix(
            image,
            library.columns(bands),
            tmp_path / "shares.tif",
            UnmixSettings(method=method),
            classes=tmp_path / "classes.tif",
            error=tmp_path / "error.tif",
            feedback=feedback,
            **options,
        )
        return read(tmp_path / "shares.tif"), read(tmp_path / "error.tif"), result

    return run


def rmse(found, expected):
    return np.sqrt(np.square(found - expected).mean())


@pytest.mark.parametrize(("bands", "count"), [(30, 1), (30, 5), (7, 7), (30, 20), (6, 40)])
@pytest.mark.parametrize("twins", [False, True])
def test_the_solvers_fit_as_well_as_scipy(bands, count, twins):
    random = np.random.default_rng(count)
    spectra = random.uniform(0, 0.5, (bands, count))
    spectra[:, -1] = 2 * spectra[:, 0] if twins else spectra[:, -1]
    pixels = spectra @ random.normal(0.1, 0.3, (count, 200)) + random.normal(0, 0.02, (bands, 200))
    amounts = solver_for(spectra).solve(pixels.astype("float32"))
    # scipy 1.15's nnls misreports its residual where there are more spectra than bands.
    fits = [lsq_linear(spectra, pixel, (0, np.inf), method="bvls", tol=1e-14) for pixel in pixels.T]
    residuals = [np.linalg.norm(fit.fun) for fit in fits]
    assert amounts.min() >= 0
    found = np.linalg.norm(spectra @ amounts - pixels, axis=0)
    np.testing.assert_allclose(found, residuals, atol=1e-5)
    if count <= bands and not twins:
        expected = [nnls(spectra, pixel)[0] for pixel in pixels.T]
        np.testing.assert_allclose(amounts.T, expected, atol=1e-4)


@pytest.mark.parametrize("count", [3, 5, 7])
@pytest.mark.parametrize("likeness", [0, 0.99])
def test_exact_mixtures_of_a_few_spectra_are_solved(count, likeness):
    """Rounding decides the sign of each absent spectrum's amount."""
    random = np.random.default_rng(count)
    spectra = likeness * PURE[1][:, None] + (1 - likeness) * random.random((len(AXIS), count))
    amounts = random.random((count, 5000)) * (random.random((count, 5000)) < 0.4)
    found = solver_for(spectra).solve((spectra @ amounts).astype("float32"))
    np.testing.assert_allclose(found, amounts, atol=1e-4)


@pytest.mark.parametrize("library", [LIBRARY, VARIED], ids=["subsets", "active set"])
def test_shares_and_error_are_those_of_nnls(run, library):
    pixels = PIXELS + np.random.default_rng(0).normal(0, 0.02, PIXELS.shape)
    shares, error, _ = run(pixels, library, "least-squares")
    columns = pixels.reshape(len(AXIS), -1)
    amounts = np.array([nnls(library.values.T, pixel)[0] for pixel in columns.T]).T
    misfit = np.sqrt(np.square(library.values.T @ amounts - columns).mean(axis=0))
    by_class = amounts.reshape(-1, 3, columns.shape[1]).sum(axis=0)
    np.testing.assert_allclose(shares.reshape(3, -1), by_class / by_class.sum(axis=0), atol=1e-5)
    np.testing.assert_allclose(error.ravel(), misfit, atol=1e-6)


def test_least_squares_finds_the_shares_whatever_the_light(run, tmp_path):
    report = tmp_path / "r.html"
    shares, error, result = run(PIXELS * RANDOM.uniform(0.3, 1.5, (20, 30)), report=report)
    np.testing.assert_allclose(shares, SHARES, atol=1e-4)
    assert error.max() < 1e-6
    assert (named_classes(tmp_path / "classes.tif") == np.array(NAMES)[SHARES.argmax(0)]).all()
    dataset = gdal.Open(str(tmp_path / "shares.tif"))
    assert tuple(dataset.GetRasterBand(n).GetDescription() for n in (1, 2, 3)) == NAMES
    np.testing.assert_allclose(result.areas, SHARES.sum(axis=(1, 2)) * 0.01, rtol=1e-4)
    assert "few spectra per class" in page_text(report)


@pytest.mark.parametrize("method", ["least-squares", "learned"])
def test_odd_pixels_get_shares_and_a_large_error(run, method):
    pixels = PIXELS.copy()
    pixels[:, 0, 0], pixels[5, 0, 1] = -0.02, np.nan
    pixels[:, 0, 2] = 0.2 + 0.15 * np.sin(AXIS / 20)
    shares, error, _ = run(pixels, method=method)
    assert (shares[:, 0, 1] == -9999).all()
    assert error[0, 1] == -9999
    known = shares[:, error >= 0]
    assert known.min() >= 0
    np.testing.assert_allclose(known.sum(axis=0), 1, atol=1e-5)
    assert error[0, 2] > 0.05 > 5 * np.median(error)


@pytest.mark.parametrize(("method", "most"), [("least-squares", 1e-4), ("learned", 0.08)])
def test_a_black_spectrum_is_shade(run, method, most):
    library = Library("l", (*NAMES, "z shade"), np.vstack([PURE, 0 * AXIS]), AXIS)
    shares = run(0.7 * PIXELS, library, method)[0]
    assert rmse(shares, np.vstack([0.7 * SHARES, np.full((1, 20, 30), 0.3)])) < most


@pytest.mark.parametrize("bands", [slice(None), slice(4, None, 6)])
@pytest.mark.parametrize("brightness", [1, 0.4])
def test_a_varied_library_is_learned_from(run, bands, brightness):
    shares, _, result = run(PIXELS * brightness, VARIED, bands=bands)
    assert result.method == "learned"
    assert rmse(shares, SHARES) < 0.1


def test_a_library_that_explains_the_image_needs_no_learning(run):
    pixels = np.einsum("kb,krc->brc", VARIED.values[3:6], SHARES)
    noisy = pixels + RANDOM.normal(0, 0.001, pixels.shape)
    assert run(noisy, VARIED)[2].method == "least-squares"


def test_more_spectra_than_bands_are_warned_of(run, feedback):
    run(library=VARIED, method="least-squares", bands=slice(4, None, 6))
    assert warned(feedback, "6 bands cannot tell 12 spectra")


each_model = pytest.mark.parametrize(
    ("library", "method"), [(LIBRARY, "auto"), (VARIED, "least-squares"), (VARIED, "learned")]
)


@each_model
def test_workers_change_nothing_and_blocks_only_the_rounding(run, library, method):
    whole, one_worker, three_workers = (
        np.vstack([shares, [error]])
        for execution in (Execution(), Execution(1, 7), Execution(3, 7))
        for shares, error, _ in [run(PIXELS, library, method, execution=execution)]
    )
    np.testing.assert_array_equal(one_worker, three_workers)
    np.testing.assert_allclose(one_worker, whole, rtol=0, atol=1e-4)


@each_model
def test_blocks_workers_and_an_extent_do_not_show(even_rounding, run, library, method):
    shares, error, result = run(PIXELS, library, method)
    in_blocks = run(PIXELS, library, method, execution=Execution(3, 7))
    np.testing.assert_array_equal(in_blocks[0], shares)
    np.testing.assert_array_equal(in_blocks[1], error)
    np.testing.assert_array_equal(in_blocks[2].preview, result.preview)
    extent = Extent(WEST + 50, NORTH - 120, WEST + 200, NORTH - 20)
    part = run(PIXELS, library, method, extent=extent)[0]
    np.testing.assert_array_equal(part, shares[:, 2:12, 5:20])


def test_a_large_library_is_thinned(run):
    values = np.tile(PURE, (400, 1)) + RANDOM.normal(0, 1e-4, (1200, len(AXIS)))
    shares = run(library=Library("l", NAMES * 400, values, AXIS), method="least-squares")[0]
    assert rmse(shares, SHARES) < 0.01


def test_one_class_is_refused(run):
    with pytest.raises(InputError, match="two classes or more"):
        run(library=replace(LIBRARY, names=("a",) * 3))


def test_samson_equals_scipy_and_the_published_shares(data, tmp_path):
    folder = data / "spectra/samson"
    unmix(folder / "samson.tif", folder / "endmembers.csv", tmp_path / "s.tif")
    shares = read(tmp_path / "s.tif")
    assert rmse(shares, read(folder / "abundances.tif")) < 0.02
    spectra = read_library(folder / "endmembers.csv").values.T
    pixels = read(folder / "samson.tif").reshape(156, -1).T[::20]
    amounts = np.array([nnls(spectra, pixel)[0] for pixel in pixels]).T
    np.testing.assert_allclose(shares.reshape(3, -1)[:, ::20], amounts / amounts.sum(0), atol=1e-5)


def test_potsdams_leading_class(data, tmp_path):
    image, library, reference = splits.potsdam()
    unmix(image, library, tmp_path / "s.tif", UnmixSettings("level_3"), classes=tmp_path / "c.tif")
    assert assess_accuracy(tmp_path / "c.tif", reference).matrix.overall_accuracy >= 0.62
