import numpy as np
import pytest
import spectral
import splits
from scipy.spatial import distance as scipy_distance
from scipy.stats import entropy
from support import NORTH, WEST, features, named_classes, page_text, point, read, write_raster

from silvascope.algorithms.errors import InputError
from silvascope.algorithms.matching.mapping import match_library
from silvascope.algorithms.matching.settings import METRICS, MatchSettings
from silvascope.algorithms.raster.extent import Extent
from silvascope.algorithms.running.threads import Execution
from silvascope.algorithms.spectra.extraction import extract_spectra
from silvascope.algorithms.spectra.library import Library

AXIS = np.arange(400.0, 700, 10)
WIDTHS = np.linspace(6, 10, 30)
RANDOM = np.random.default_rng(0)
SPECTRA = np.abs(0.3 + RANDOM.normal(0, 0.03, (40, 30)).cumsum(axis=1))
SPECTRA[0, :2] = 0, -0.01
CLASSES = np.array(["a", "b", "c", "d"] * 10)
LIBRARY = Library(
    "l", tuple(map(str, range(40))), SPECTRA, AXIS, True, WIDTHS, {"kind": tuple(CLASSES)}
)
PIXELS = (SPECTRA[RANDOM.integers(40, size=300)] * 0.8 + RANDOM.normal(0, 0.02, (300, 30))).astype(
    "float32"
)


@pytest.fixture
def match(tmp_path):
    def match(
        pixels=PIXELS, library=LIBRARY, declared=True, execution=None, report=False, **settings
    ):
        tags = (
            [{"wavelength": nm, "fwhm": width} for nm, width in zip(AXIS, WIDTHS)]
            if declared
            else ()
        )
        image = write_raster(tmp_path / "a.tif", pixels.T.reshape(-1, 15, 20), band_tags=tags)
        outputs = {
            name: tmp_path / f"{name}.tif" for name in ("distance", "best_spectrum", "margin")
        }
        chosen = MatchSettings(**{"class_field": "kind", **settings})
        match_library(
            image,
            library,
            tmp_path / "map.tif",
            chosen,
            report=tmp_path / "r.html" if report else None,
            execution=execution or Execution(),
            **outputs,
        )
        return named_classes(tmp_path / "map.tif").ravel(), *(
            read(path).ravel() for path in outputs.values()
        )

    return match


def scaled(spectra):
    return spectra / np.sqrt((spectra**2 * WIDTHS).sum(axis=1, keepdims=True))


def direct(metric, pixels, references):
    floored = np.maximum(references, 0.001)
    if metric == "terebizh":
        return ((scaled(pixels)[:, None] - scaled(floored)) ** 2 / scaled(floored)).sum(axis=2)
    if metric == "divergence":
        p, r = np.broadcast_arrays(np.maximum(pixels, 0.001)[:, None], floored)
        return entropy(p, r, axis=2) + entropy(r, p, axis=2)
    if metric == "angle":
        return spectral.spectral_angles(pixels[None], references)[0]
    if metric == "euclidean":
        pixels, references = scaled(pixels), scaled(references)
    return scipy_distance.cdist(pixels, references, metric)


@pytest.mark.parametrize("metric", METRICS)
def test_each_metric_equals_its_float64_formula(match, metric):
    classes, distance, best, margin = match(metric=metric, smoothing=0)
    expected = direct(metric, PIXELS.astype(float), SPECTRA)
    rival = np.where(classes[:, None] == CLASSES, np.inf, expected).min(axis=1)
    np.testing.assert_array_equal(best, expected.argmin(axis=1) + 1)
    np.testing.assert_array_equal(classes, CLASSES[best - 1])
    np.testing.assert_allclose(distance, expected.min(axis=1), rtol=1e-4)
    np.testing.assert_allclose(margin + distance, rival, rtol=1e-4)


def smoothed(spectra):
    return np.array(
        [np.convolve(np.pad(row, 1, "edge"), [0.25, 0.5, 0.25], "valid") for row in spectra]
    )


def test_smoothing_applies_to_both(match):
    expected = direct("terebizh", smoothed(PIXELS), smoothed(SPECTRA)).min(axis=1)
    np.testing.assert_allclose(match()[1], expected, rtol=1e-3)


@pytest.mark.parametrize("metric", METRICS)
def test_a_spectrum_finds_itself_at_no_distance(match, metric):
    _, distance, best, _ = match(SPECTRA[1:31].repeat(10, axis=0).astype("float32"), metric=metric)
    assert best.tolist() == np.arange(2, 32).repeat(10).tolist()
    assert distance.max() < 1e-5


def test_two_stage_search_stays_within_the_pixels_cluster(match, tmp_path):
    rising, falling = 0.1 + 0.01 * np.arange(30), 0.4 - 0.01 * np.arange(30)
    library = Library("l", ("rising", "falling"), np.array([rising, falling]), AXIS)
    # It falls at one stroke, and rises a little at all other steps.
    pixels = np.tile(np.where(AXIS < 550, 0.35, 0.15) + 0.0001 * np.arange(30), (300, 1))
    assert set(match(pixels, library, class_field="")[0]) == {"falling"}
    assert set(match(pixels, library, class_field="", search="two-stage", report=True)[0]) == {
        "rising"
    }
    assert "same spectrum as the full search for 0%" in page_text(tmp_path / "r.html")


@pytest.mark.parametrize("search", ["exhaustive", "two-stage"])
def test_blocks_and_workers_do_not_show(even_rounding, match, search):
    for first, second in zip(match(search=search), match(search=search, execution=Execution(3, 7))):
        np.testing.assert_array_equal(first, second)


def test_far_pixels_are_unclassified_and_empty_ones_nodata(match):
    pixels = PIXELS.copy()
    pixels[0], pixels[1], pixels[2] = np.nan, 0, np.arange(30) % 10 / 10
    classes, distance, _, _ = match(pixels, metric="angle", max_distance=0.3)
    assert classes[:3].tolist() == ["", "", "unclassified"]
    np.testing.assert_array_equal(classes == "unclassified", distance > 0.3)


def test_limits_by_class_keep_a_dark_class_and_mark_an_unknown_one(match, tmp_path):
    spectra = np.array([0.1 + 0.01 * np.arange(30), 0.012 - 0.0003 * np.arange(30)])
    library = Library("l", ("land", "water"), spectra, AXIS)
    unknown = 0.25 + 0.04 * np.sin(np.arange(30) / 2) + 0.004 * np.arange(30)
    pixels = np.vstack([spectra, unknown]).repeat(100, axis=0) + RANDOM.normal(0, 0.003, (300, 30))
    classes, distance, _, _ = match(pixels, library, class_field="", mark_unknown=True, report=True)
    assert classes.tolist() == ["land"] * 100 + ["water"] * 100 + ["unclassified"] * 100
    # No single limit could do that.
    assert distance[100:200].max() > distance[200:].min()
    assert "Distance limit" in page_text(tmp_path / "r.html")
    wide = match(pixels, library, class_field="", mark_unknown=True, limit_factor=1000)
    assert "unclassified" not in wide[0]


def test_without_a_class_attribute_the_others_are_offered(match, tmp_path):
    match(class_field="", report=True)
    assert "kind (4)" in page_text(tmp_path / "r.html")


def test_an_extent_gives_that_part_of_the_map(match, tmp_path):
    whole = match()[0].reshape(15, 20)
    extent = Extent(WEST + 50, NORTH - 120, WEST + 150, NORTH - 20)
    settings = MatchSettings("kind")
    match_library(tmp_path / "a.tif", LIBRARY, tmp_path / "part.tif", settings, extent=extent)
    np.testing.assert_array_equal(named_classes(tmp_path / "part.tif"), whole[2:12, 5:15])


def test_undeclared_scale_and_wavelengths(match):
    given = {"wavelengths": " ".join(map(str, AXIS / 1000)), "widths": ",".join(map(str, WIDTHS))}
    found = match(PIXELS * 10000, declared=False, normalise=False, **given)
    np.testing.assert_allclose(found[1], match(normalise=False)[1], rtol=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"declared": False, "pixels": PIXELS[:, :20]}, "WAVELENGTHS"),
        ({"library": Library("l", ("a",), SPECTRA[:1], AXIS + 1000)}, "bands in common"),
        ({"class_field": "species"}, "It has name, kind"),
        ({"wavelengths": "400,500"}, "each of the 30 bands"),
    ],
)
def test_refusals(match, options, message):
    with pytest.raises(InputError, match=message):
        match(**options)


def test_a_composite_matches_the_spectra_taken_from_it(tmp_path):
    names = [
        f"2020-0{month}-01 {band}" for month in (5, 6) for band in ("B03", "B02", "B04", "B8A")
    ]
    image = write_raster(tmp_path / "c.tif", RANDOM.uniform(0.02, 0.4, (8, 40, 40)), names)
    samples = features([(point(4, 5), "x"), (point(29, 30), "y")])
    extract_spectra(image, samples, tmp_path / "l.csv")
    match_library(
        image,
        tmp_path / "l.csv",
        tmp_path / "m.tif",
        MatchSettings("kind"),
        distance=tmp_path / "d.tif",
    )
    assert named_classes(tmp_path / "m.tif")[[4, 29], [5, 30]].tolist() == ["x", "y"]
    assert read(tmp_path / "d.tif")[4, 5] < 1e-9
    result = match_library(image, LIBRARY, tmp_path / "m.tif", report=tmp_path / "r.html")
    assert [band.name for band in result.alignment.image.bands] == ["B02", "B03", "B04"] * 2


def test_potsdam_against_the_berlin_library(data, tmp_path):
    image, library, reference = splits.potsdam()
    result = match_library(
        image, library, tmp_path / "m.tif", MatchSettings("level_3"), reference=reference
    )
    axis = result.alignment.library.axis
    assert result.matrix.overall_accuracy >= 0.53
    assert not ((axis > 1335) & (axis < 1510) | (axis > 1795) & (axis < 2030)).any()


def test_gulfport_panels_match_their_cloth(data, tmp_path):
    folder = data / "spectra/muufl-gulfport"
    match_library(
        folder / "panels_31x20.bsq",
        folder / "field_asd_spectra.csv",
        tmp_path / "m.tif",
        MatchSettings("class"),
    )
    found, labels = named_classes(tmp_path / "m.tif"), read(folder / "panels_31x20_labels.tif")
    assert [set(found[labels == n]) for n in (1, 2, 3)] == [
        {"BlueCloth"},
        {"GreenCloth"},
        {"BlackCloth"},
    ]
