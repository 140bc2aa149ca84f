"""Libraries whose values show that they are not reflectance."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import ConvexHull
from support import warned

from silvascope.algorithms.spectra.importing import import_spectra
from silvascope.algorithms.spectra.library import Library
from silvascope.algorithms.spectra.preparation import warn_if_not_reflectance, within_range
from silvascope.algorithms.spectra.reading import read_library


def without_continuum(values):
    bands = np.arange(len(values))
    hull = ConvexHull([*zip(bands, values), (0, -1), (bands[-1], -1)])
    top = np.sort(hull.vertices[hull.vertices < len(values)])
    return values / np.interp(bands, top, values[top])


FORMS = {
    "continuum removed": (without_continuum, "continuum-removed"),
    "then smoothed": (
        lambda v: np.convolve(without_continuum(v), np.ones(9) / 9, "same"),
        "continuum-removed",
    ),
    "by the maximum": (lambda v: v / v.max(), "maximum of 1"),
    "band depth": (lambda v: 1 - without_continuum(v), "band depths"),
    "absorbance": (lambda v: -np.log10(v), "absorbance"),
    "slope": (np.gradient, "derivatives"),
    "curvature": (lambda v: np.gradient(np.gradient(v)), "derivatives"),
    "standardised": (lambda v: (v - v.mean()) / v.std(), "standardised"),
    "centred": (lambda v: v - v.mean(), "standardised"),
    "unit length": (lambda v: v / np.linalg.norm(v), "normalised"),
    "unit area": (lambda v: v / v.sum(), "normalised"),
}


@pytest.fixture(scope="module")
def needles(data):
    return read_library(data / "spectra/lake-states-conifers/needles.csv").rows(np.s_[::40])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("longest", [1000, 2400])
def test_each_form_is_named(needles, feedback, form, longest):
    change, words = FORMS[form]
    library = within_range(needles, None, longest)
    warn_if_not_reflectance(
        replace(library, values=np.array([change(row) for row in library.values])), feedback
    )
    assert warned(feedback, words)


def test_an_import_tells_of_published_spectra_without_continuum(data, tmp_path, feedback):
    source = data / "spectra/spruce-beetle-needles/needles.csv"
    import_spectra([source], tmp_path / "l.csv", feedback=feedback)
    assert warned(feedback, "needles.csv looks continuum-removed")


@pytest.mark.parametrize(
    "name",
    [
        "enmap-potsdam/library_berlin.sli",
        "formats/envi-sli/s07_AV95_envi.sli",
        "formats/asd",
        "formats/svc-sig",
        "fraser-fir-adelgid/needles.csv",
        "muufl-gulfport/cloth_lab_spectra.csv",
        "pine-needle-damage/needles.csv",
        "samson/endmembers.csv",
    ],
)
def test_real_reflectance_passes(data, feedback, name):
    warn_if_not_reflectance(read_library(data / "spectra" / name), feedback)
    assert feedback.warnings == []


@pytest.mark.parametrize("levels", [(0.03, 0, 0), (0.98, 0.9, 0.1), (0, 0, 0)])
def test_water_snow_and_shade_pass(feedback, levels):
    axis = np.arange(400.0, 2400, 10)
    values = np.interp(axis, (500, 900, 1500), levels)
    noisy = values + np.random.default_rng(0).normal(0, 0.001 * any(levels), (3, len(axis)))
    warn_if_not_reflectance(Library("l", tuple("abc"), noisy, axis), feedback)
    assert feedback.warnings == []
