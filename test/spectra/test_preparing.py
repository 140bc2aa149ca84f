import numpy as np
import pytest
from jobs import write_table
from support import page_text, warned

from silvascope.algorithms.errors import InputError
from silvascope.algorithms.spectra.importing import import_spectra
from silvascope.algorithms.spectra.reading import read_library
from silvascope.algorithms.spectra.settings import PreparationSettings

AXIS = np.arange(900, 1500, 2)
CURVE = 0.4 - ((AXIS - 1100) / 1000) ** 2
VALUES = CURVE * np.array([[1], [0.8], [0.5], [0.7]])
ABOUT = [("oak00001.asd", "Oak", 1), ("oak00002.asd", "oak", 2), ("ash_1", "ash", 3), ("x", "", 3)]


@pytest.fixture
def prepare(tmp_path, feedback):
    def prepare(values=VALUES, white=None, **settings):
        rows = ([*about, *own] for about, own in zip(ABOUT, values))
        source = write_table(tmp_path / "in.csv", [["name", "kind", "site", *AXIS], *rows])
        import_spectra(
            [source],
            tmp_path / "out.csv",
            white_reference=white,
            preparation=PreparationSettings(**settings),
            feedback=feedback,
        )
        return read_library(tmp_path / "out.csv")

    return prepare


@pytest.mark.parametrize(
    ("keep", "rows"),
    [
        ("kind=OAK", [0, 1]),
        ("Kind = oak, ash; site != 2.0", [0, 2]),
        ("name=*_1", [2]),
        ("kind!=", [0, 1, 2]),
        ("\"kind\" = 'ash'", [2]),
    ],
)
def test_keeping_by_attribute(prepare, keep, rows):
    np.testing.assert_allclose(prepare(keep=keep).values, VALUES[rows])


@pytest.mark.parametrize(
    ("by", "names"), [("kind", ("Oak", "ash", "x")), ("stem", ("oak", "ash", "x"))]
)
def test_repeats_are_averaged(prepare, by, names):
    library = prepare(average_by=by)
    np.testing.assert_allclose(library.values, [0.9 * CURVE, *VALUES[2:]])
    assert library.names == names
    assert library.attributes == {
        "kind": ("Oak", "ash", ""),
        "site": ("", "3", "3"),
        "repeats": ("2", "1", "1"),
    }


def test_noise_is_cut_before_smoothing_can_spread_it(prepare):
    noisy = (AXIS >= 1350) & (AXIS <= 1420)
    values = np.where(noisy, 1.5, VALUES)
    values[0, 40] = np.nan
    library = prepare(values, cut="1350-1420", min_wavelength=910, smoothing=11)
    kept = ~noisy & (AXIS >= 910)
    assert library.axis.tolist() == AXIS[kept].tolist()
    # The filter leaves a parabola as it is.
    np.testing.assert_allclose(library.values, values[:, kept], atol=1e-8)


def test_smoothing_has_the_weights_of_savitzky_and_golay(prepare):
    values = VALUES + 0.035 * (AXIS == 1000)
    found = (prepare(values, smoothing=5).values - VALUES)[0, 48:53]
    np.testing.assert_allclose(1000 * found, [-3, 12, 17, 12, -3], atol=1e-5)


@pytest.mark.parametrize(
    ("step", "settings"), [(0.01, {"fix_splices": True}), (0.0005, {"splices": "1000"})]
)
def test_a_splice_is_mended(prepare, step, settings):
    library = prepare(VALUES[:1] + step * (AXIS > 1000), **settings)
    np.testing.assert_allclose(library.values, VALUES[:1], atol=1e-6)


def test_counts_are_divided_by_a_white_reference_in_the_same_folder(tmp_path, feedback):
    lamp, folder = 20_000 + 10.0 * AXIS, tmp_path / "day"
    folder.mkdir()
    write_table(folder / "leaf.txt", [("nm", "counts"), *zip(AXIS, lamp * CURVE)])
    scans = zip(AXIS, 0.9 * lamp, 1.1 * lamp)
    white = write_table(folder / "white.txt", [("nm", "a", "b"), *scans])
    library = import_spectra(
        [folder],
        tmp_path / "out.csv",
        white_reference=white,
        preparation=PreparationSettings(panel_reflectance=0.5),
        report=tmp_path / "r.html",
        feedback=feedback,
    )
    np.testing.assert_allclose(library.values, [0.5 * CURVE])
    assert "White reference white.txt" in page_text(tmp_path / "r.html")


def test_a_white_reference_in_another_unit_is_refused(prepare, tmp_path):
    white = write_table(tmp_path / "white.txt", [("nm", "a"), *zip(AXIS, 20 * AXIS)])
    with pytest.raises(InputError, match="same unit"):
        prepare(white=white)


def test_a_value_that_no_spectrum_has_is_told(prepare, feedback):
    assert len(prepare(keep="kind=oak,elm")) == 2
    assert warned(feedback, "elm")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"keep": "oak"}, "KEEP cannot be read"),
        ({"keep": "species=oak"}, "It has name, kind, site"),
        ({"keep": "kind=ash; site=1"}, "No spectrum meets"),
        ({"cut": "water"}, "CUT cannot be"),
        ({"cut": "0-3000"}, "fewer than two bands"),
        ({"smoothing": 4}, "odd number"),
        ({"splices": "1800"}, "no splice at 1800"),
        ({"average_by": "tree"}, "no attribute 'tree'"),
    ],
)
def test_refusals(prepare, settings, message):
    with pytest.raises(InputError, match=message):
        prepare(**settings)


WHITE = np.ones(len(AXIS))
PANELS = {
    "plain": 0.995 * WHITE,
    "in changing light": 0.85 + AXIS / 30_000,
    "with noise at a water band": np.where(abs(AXIS - 1400) < 50, 1 + np.sin(AXIS), 1.05),
    "with a gap": np.where(abs(AXIS - 1000) < 50, np.nan, 1),
}


@pytest.mark.parametrize("panel", PANELS)
@pytest.mark.parametrize("average_by", ["", "stem", "kind"])
def test_a_scan_of_the_panel_is_named_and_not_averaged(prepare, feedback, panel, average_by):
    library = prepare([PANELS[panel], *VALUES[1:]], average_by=average_by)
    np.testing.assert_allclose(library.values[0], VALUES[1] if average_by else PANELS[panel])
    assert ["oak00001" in line for line in feedback.warnings if "panel" in line] == [True]


def test_repeats_that_are_all_white_stay(prepare, feedback):
    library = prepare([0.95 * WHITE, 0.75 * WHITE], average_by="stem")
    np.testing.assert_allclose(library.values, [0.85 * WHITE])
    assert not warned(feedback, "panel")
