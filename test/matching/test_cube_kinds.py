"""Cubes that are radiance, or that have unmarked water-vapour bands, through each job."""

import numpy as np
import pytest
from sensor_forms import SIDE, X10000, forest
from support import features, named_classes, point, read, warned, write_raster

from silvascope.algorithms.errors import InputError
from silvascope.algorithms.indices.images import compute_indices
from silvascope.algorithms.indices.settings import IndexSettings
from silvascope.algorithms.matching.mapping import match_library
from silvascope.algorithms.matching.unmixing.mapping import unmix
from silvascope.algorithms.spectra.extraction import extract_spectra
from silvascope.algorithms.spectra.reading import read_library

AXIS = np.arange(400, 2401, 10)
LEAF = np.maximum(forest(AXIS)[:, 0, 0], 0.02)
SOIL = np.interp(AXIS, [400, 1300, 2400], [0.1, 0.4, 0.3])
WET = ((AXIS >= 1340) & (AXIS <= 1445)) | ((AXIS >= 1790) & (AXIS <= 1955))
SPOTS = features([(point(1, 1), "leaf"), (point(9, 9), "soil")])


def ground():
    values = np.where(np.arange(SIDE)[:, None] < 6, LEAF[:, None, None], SOIL[:, None, None])
    return values * np.random.default_rng(0).uniform(0.98, 1.02, (1, SIDE, SIDE))


def cube(folder, values, name="cube.tif", **tags):
    band_tags = [{"wavelength": nm, **tags} for nm in AXIS]
    return write_raster(folder / name, X10000(values), band_tags=band_tags)


def library(folder, leaf=LEAF, soil=SOIL):
    rows = [["name", *AXIS], ["leaf", *leaf], ["soil", *soil]]
    (folder / "library.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    return folder / "library.csv"


def matched(image, spectra, feedback):
    match_library(image, spectra, image.with_name("map.tif"), feedback=feedback)
    return named_classes(image.with_name("map.tif"))[[1, 9], 1].tolist() == ["leaf", "soil"]


def unmixed(image, spectra, feedback):
    unmix(image, spectra, image.with_name("shares.tif"), feedback=feedback)
    return np.allclose(read(image.with_name("shares.tif"))[0, [1, 9], 1], [1, 0], atol=0.05)


def extracted(image, _, feedback):
    extract_spectra(image, SPOTS, image.with_name("own.csv"), feedback=feedback)
    found = read_library(image.with_name("own.csv"))
    kept = ~np.isnan(found.values[0])
    return np.allclose(found.values[0, kept], np.interp(found.axis[kept], AXIS, LEAF), atol=0.01)


@pytest.mark.parametrize("job", [matched, unmixed, extracted])
@pytest.mark.parametrize("content", ["noise", "constant", "good"])
def test_water_vapour_bands_are_left_out_only_if_spoilt(content, job, tmp_path, feedback):
    values = ground()
    noise = np.random.default_rng(1).uniform(0, 1.5, values[WET].shape)
    values[WET] = {"noise": noise, "constant": 1.5, "good": values[WET]}[content]
    assert job(cube(tmp_path, values), library(tmp_path), feedback)
    assert warned(feedback, "1340–1440, 1790–1950 nm") == (content != "good")


def radiance():
    dips = sum(np.exp(-(((AXIS - nm) / 15) ** 2)) for nm in (762, 940, 1130))
    return ground() * (1 - 0.7 * dips)[:, None, None]


@pytest.mark.parametrize("job", [matched, unmixed])
@pytest.mark.parametrize("sign", [{"name": "woods_rdn.tif"}, {"units": "W/m2/sr/um"}])
def test_radiance_matches_only_its_own_spectra(sign, job, tmp_path, feedback):
    image = cube(tmp_path, radiance(), **sign)
    with pytest.raises(InputError, match="holds radiance"):
        job(image, library(tmp_path), feedback)
    extract_spectra(image, SPOTS, tmp_path / "own.csv")
    job(image, tmp_path / "own.csv", feedback)
    compute_indices(image, tmp_path / "ndvi.tif", IndexSettings(("NDVI",)), feedback=feedback)
    assert warned(feedback, "holds radiance")


@pytest.mark.parametrize("job", [matched, unmixed, extracted])
def test_radiance_that_only_its_values_show(job, tmp_path, feedback):
    job(cube(tmp_path, radiance()), library(tmp_path), feedback)
    assert warned(feedback, "probably radiance")


@pytest.mark.parametrize("job", [matched, unmixed])
def test_a_library_without_its_continuum(job, tmp_path, feedback):
    dips = np.clip(1 - np.abs(AXIS - 670) / 100, 0, 1) + np.clip(
        1 - np.abs(AXIS - 1940) / 150, 0, 1
    )
    job(cube(tmp_path, ground()), library(tmp_path, 1 - 0.8 * dips, 1 - 0.3 * dips), feedback)
    assert warned(feedback, "continuum-removed")
