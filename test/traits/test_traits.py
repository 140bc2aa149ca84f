from dataclasses import replace

import numpy as np
import pytest
from estimation_sets import TRAITS
from scipy.signal import savgol_filter
from scipy.stats import norm
from support import FORMATS, band_names, page_text, read, warned, write_raster

from silvascope.algorithms.errors import InputError
from silvascope.algorithms.estimation.mapping import estimate
from silvascope.algorithms.indices.images import compute_indices, library_indices
from silvascope.algorithms.indices.settings import IndexSettings
from silvascope.algorithms.spectra.derivatives import derivatives
from silvascope.algorithms.spectra.importing import import_spectra
from silvascope.algorithms.spectra.library import Library
from silvascope.algorithms.spectra.reading import read_library
from silvascope.algorithms.spectra.settings import PreparationSettings
from silvascope.algorithms.spectra.writing import write_library_csv
from silvascope.algorithms.traits.learning import learn_trait
from silvascope.algorithms.traits.prediction import predict_trait
from silvascope.algorithms.vectors.features import read_features

AXIS = np.arange(400.0, 1001, 5)


def leaves(count=60, seed=0, axis=AXIS):
    """Simulated: more chlorophyll moves the red edge up. With the true chlorophyll."""
    generator = np.random.default_rng(seed)
    chlorophyll, brightness = (
        generator.uniform(20, 60, (count, 1)),
        generator.normal(1, 0.1, (count, 1)),
    )
    # A band averages the light over a width that equals the step between bands.
    within = norm.ppf(np.linspace(0.02, 0.98, 25))[:, None, None] * (axis[1] - axis[0]) / 2.355
    rise = np.mean(1 / (1 + np.exp((695 + chlorophyll / 2 - axis - within) / 14)), axis=0)
    values = (0.05 + 0.42 * rise) * brightness + generator.normal(0, 0.001, rise.shape)
    texts = tuple(f"{own:.3f}" for own in chlorophyll[:, 0] + generator.normal(0, 1, count))
    names = tuple(f"leaf{at}" for at in range(count))
    return Library("leaves", names, values, axis, attributes={"chl": texts}), chlorophyll[:, 0]


def error(estimates, truth):
    """The simulated laboratory errs by 1, and the mean of all leaves by 11.5."""
    return np.sqrt(np.mean((estimates - truth) ** 2))


def as_image(path, library):
    tags = [{"wavelength": nm} for nm in library.axis]
    return write_raster(
        path, library.values.T.reshape(len(tags), 6, -1).astype("float32"), band_tags=tags
    )


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("trait") / "chl.sstrait"
    learn_trait(leaves()[0], "chl", path, report=path.with_name("r.html"))
    return path


def test_new_spectra_get_estimates_and_intervals_in_their_order(model, tmp_path, feedback):
    new, chlorophyll = leaves(30, 1)
    new.values[3, :80] = np.nan
    predict_trait(new, model, tmp_path / "t.gpkg", report=tmp_path / "r.html", feedback=feedback)
    table = read_features(tmp_path / "t.gpkg").columns
    assert (list(table), table["name"]) == (
        ["name", "estimate", "low", "high", "unfamiliar", "chl"],
        new.names,
    )
    low, found, high = (np.array(table[key], float) for key in ("low", "estimate", "high"))
    chlorophyll[3] = np.nan
    np.testing.assert_allclose(found, chlorophyll, atol=1.5)
    assert 1.3 < np.nanmean(high - found) == pytest.approx(np.nanmean(found - low), abs=1e-3)
    assert feedback.warnings == [
        "These spectra have no estimate, because they lack bands that the model needs: leaf3."
    ]


def test_the_report_names_the_red_edge(model):
    text = page_text(model.with_name("r.html"))
    assert 660 <= int(text.split("The best is from ")[1][:3]) <= 740
    assert "and with no spectrum by" in text


@pytest.mark.parametrize(
    ("axis", "is_fitted_again"),
    [
        (np.arange(350.0, 1100), False),
        (np.arange(402.0, 1000, 20), True),
        (np.arange(500.0, 800, 2), True),
    ],
)
def test_another_instrument_or_an_image_gets_the_same_estimates(
    axis, is_fitted_again, model, tmp_path, feedback
):
    new, chlorophyll = leaves(30, 1, axis)
    assert error(predict_trait(new, model, feedback=feedback).estimates, chlorophyll) < 1.5
    assert warned(feedback, "the model was fitted again") == is_fitted_again
    result = estimate(
        as_image(tmp_path / "cube.tif", new), model, tmp_path / "e.tif", report=tmp_path / "r.html"
    )
    assert error(read(tmp_path / "e.tif").ravel(), chlorophyll) < 1.5
    assert (band_names(tmp_path / "e.tif"), result.is_doubtful) == (["chl"], False)


def test_an_image_on_the_models_bands_is_estimated_as_its_spectra_are(model, tmp_path):
    new = leaves(30, 1)[0]
    estimate(as_image(tmp_path / "cube.tif", new), model, tmp_path / "e.tif")
    np.testing.assert_allclose(
        read(tmp_path / "e.tif").ravel(), predict_trait(new, model).estimates, rtol=1e-4
    )


def test_soil_is_marked_in_a_library_and_in_an_image(model, tmp_path, feedback):
    new = leaves(30, 1)[0]
    new.values[:10] = 0.1 + (AXIS - 400) / 3000
    assert (
        predict_trait(new, model, feedback=feedback).unfamiliar.tolist()
        == [True] * 10 + [False] * 20
    )
    assert warned(feedback, "10 of 30 spectra are unlike all that the model learnt from")
    estimate(
        as_image(tmp_path / "cube.tif", new),
        model,
        tmp_path / "e.tif",
        unfamiliar=tmp_path / "u.tif",
        feedback=feedback,
    )
    assert read(tmp_path / "u.tif").sum() == 10
    assert warned(feedback, "33% of the mapped pixels are unlike")


def test_spectra_of_another_range_are_refused(model):
    with pytest.raises(InputError, match="learnt from 400 to 1000 nm, and leaves has only 0 bands"):
        predict_trait(leaves(5, 1, np.arange(1400.0, 2400, 5))[0], model)


def test_numbered_bands_pair_in_order(feedback):
    def numbered(library):
        return replace(library, axis=np.arange(1.0, len(library.axis) + 1), has_wavelengths=False)

    known, (new, chlorophyll) = numbered(leaves()[0]), leaves(30, 1)
    known.values[:, 7] = np.nan
    model = learn_trait(known, "chl").model
    np.testing.assert_allclose(predict_trait(numbered(new), model).estimates, chlorophyll, atol=1.5)
    with pytest.raises(InputError, match="the model's 121 bands cannot be paired with the 120"):
        predict_trait(numbered(new.columns(np.arange(120))), model)


@pytest.mark.parametrize("named_by", ["GROUP_FIELD", "tree", "name", "value"])
def test_repeated_scans_of_noise_are_not_called_predictable(named_by, feedback):
    generator, trees = np.random.default_rng(0), np.arange(120) // 4
    values = generator.uniform(0.1, 0.5, (30, len(AXIS)))[trees] + generator.normal(
        0, 1e-3, (120, len(AXIS))
    )
    measured = generator.uniform(1, 2, 30)[trees] + generator.normal(0, 0.01, 120) * (
        named_by != "value"
    )
    attributes = {
        "x": tuple(map(str, measured)),
        "tree" if named_by == "tree" else "g": tuple(map(str, trees)),
    }
    names = tuple(
        f"t{tree}_{at}" if named_by == "name" else f"s{at}" for at, tree in enumerate(trees)
    )
    library = Library("noise", names, values, AXIS, attributes=attributes)
    claim = learn_trait(
        library, "x", group_field="g" * (named_by == "GROUP_FIELD"), feedback=feedback
    ).model.claim
    assert (claim.groups, claim.tone) == (30, "poor")
    assert warned(feedback, "These spectra cannot predict “x”")


@pytest.mark.parametrize(
    ("texts", "group", "message"),
    [
        (("oak",) * 60, "", "holds text such as “oak”"),
        (("1", "2", *[""] * 58), "", "Only 2 spectra"),
        (("5",) * 60, "", "is the same for all spectra"),
        (tuple(map(str, range(60))), "site", "belong to one tree, plot or polygon"),
    ],
)
def test_what_cannot_be_learnt_is_refused(texts, group, message):
    library = replace(leaves()[0], attributes={"chl": texts, "site": ("a",) * 60})
    with pytest.raises(InputError, match=message):
        learn_trait(library, "chl", group_field=group)


def test_the_first_format_of_the_trait_model_gives_its_estimates():
    new, chlorophyll = leaves(30, 1, AXIS[::4])
    found = predict_trait(new, FORMATS / "trait-model-1.sstrait").estimates
    assert error(found, chlorophyll) < 1.5
    np.testing.assert_allclose(found[:3], [41.531, 58.616, 26.791], atol=0.002)


@pytest.mark.parametrize(("source", "field", "group", "least"), TRAITS)
def test_real_needles_meet_their_targets(source, field, group, least, data, feedback):
    path = data / "spectra" / source / "needles.csv"
    claim = learn_trait(path, field, group_field=group, feedback=feedback).model.claim
    assert (
        claim.r2 >= least
        if least
        else warned(feedback, "R² is low") or warned(feedback, "cannot predict")
    )


@pytest.mark.parametrize("order", [1, 2])
def test_derivatives_are_those_of_savitzky_and_golay_and_stop_at_gaps(order):
    library = leaves(3)[0]
    library.values[0, 50:70] = np.nan
    found = derivatives(library, order).values
    np.testing.assert_allclose(
        found[1:], savgol_filter(library.values[1:], 7, 2, order, 5), atol=1e-9
    )
    np.testing.assert_allclose(
        found[0, 70:], savgol_filter(library.values[0, 70:], 7, 2, order, 5), atol=1e-9
    )
    assert np.isnan(found[0, 50:70]).all()


def test_a_derivative_is_per_nanometre_on_uneven_bands():
    axis = 1e7 / np.linspace(7400, 3900, 200)
    found = derivatives(Library("x", ("a",), (axis[None] / 1000) ** 2, axis), 1).values[0]
    np.testing.assert_allclose(found, 2 * axis / 1e6)


def test_imported_derivatives_can_be_read_again(tmp_path):
    library = leaves(5)[0]
    write_library_csv(library, str(tmp_path / "in.csv"))
    settings = PreparationSettings(smoothing=11, derivative="first")
    import_spectra(
        [tmp_path / "in.csv"],
        tmp_path / "out.csv",
        preparation=settings,
        report=tmp_path / "r.html",
    )
    expected = savgol_filter(library.values, 11, 2, 1, 5)
    np.testing.assert_allclose(read_library(tmp_path / "out.csv").values, expected, atol=1e-8)


def test_a_library_gets_the_indices_that_its_image_would(run, tmp_path):
    library, settings = leaves(12)[0], IndexSettings(("NDVI", "NDRE", "PRI"), "ratio = R750 / R705")
    compute_indices(as_image(tmp_path / "cube.tif", library), tmp_path / "i.tif", settings)
    library_indices(library, tmp_path / "t.gpkg", settings)
    table = read_features(tmp_path / "t.gpkg").columns
    assert list(table) == ["name", "NDVI", "NDRE", "PRI", "ratio", "chl"]
    np.testing.assert_allclose(
        list(table.values())[1:5], read(tmp_path / "i.tif").reshape(4, -1), atol=1e-5
    )
    np.testing.assert_allclose(table["ratio"], library.values[:, 70] / library.values[:, 61])
    write_library_csv(library, str(tmp_path / "in.csv"))
    found = run(
        "spectralindices",
        LIBRARY=tmp_path / "in.csv",
        TABLE=tmp_path / "t.csv",
        OUTPUT=tmp_path / "none.tif",
    )
    assert (list(found), list(read_features(tmp_path / "t.csv").columns)) == (
        ["TABLE"],
        ["name", "NDVI", "chl"],
    )
