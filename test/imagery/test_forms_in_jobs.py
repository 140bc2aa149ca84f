"""Each sensor's and each export's way to store one forest, through each job that reads it."""

from dataclasses import replace

import numpy as np
import pytest
from osgeo import gdal
from sensor_forms import (
    CAMERA,
    CAMERA_NAMES,
    FORMS,
    NIR,
    RED,
    SIDE,
    camera,
    forest,
    fraction,
    whole,
    write_container,
)
from support import NORTH, WEST, features, named_classes, read, warned, write_raster

from silvascope.algorithms.composite.building import build_composite
from silvascope.algorithms.composite.settings import CompositeSettings
from silvascope.algorithms.errors import InputError
from silvascope.algorithms.feedback import Feedback
from silvascope.algorithms.imagery.image import open_image
from silvascope.algorithms.imagery.settings import ImageSettings, parse_offset
from silvascope.algorithms.indices.images import compute_indices
from silvascope.algorithms.indices.settings import IndexSettings
from silvascope.algorithms.matching.mapping import match_library
from silvascope.algorithms.matching.settings import MatchSettings
from silvascope.algorithms.raster.extent import Extent
from silvascope.algorithms.spectra.extraction import extract_spectra

FLOAT_NODATA = -9999
each_form = pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)


def indices(path, feedback=None, **settings):
    output = path.with_name("out.tif")
    compute_indices(
        path, output, IndexSettings(**{"formula": "R; N", **settings}), feedback=feedback
    )
    return read(output)


@each_form
def test_indices_take_red_and_infrared_as_reflectance(form, tmp_path):
    lines = []
    found = indices(form.write(tmp_path), Feedback(on_info=lines.append))
    assert found[:, 5, 5] == pytest.approx([RED, NIR], abs=1e-4)
    assert (found[0, 0, 0] == FLOAT_NODATA) == (form.first is not None)
    assert sum(line.startswith(f"{form.file} was read as") for line in lines) == 1


@each_form
def test_spectra_hold_the_reflectance_bands_alone(form, tmp_path):
    inside = 5.5 * form.options.get("transform", (0, 10))[1]
    point = features([(f"POINT({WEST + inside} {NORTH - inside})", "oak")])
    library = extract_spectra(form.write(tmp_path), point, tmp_path / "out.csv")
    values = library.values[0][~np.isnan(library.values[0])]
    assert np.sort(values) == pytest.approx(np.sort(forest(form.centres)[:, 0, 0]), abs=1e-4)
    if library.has_wavelengths:
        assert library.axis == pytest.approx(sorted(form.centres), abs=30)


@each_form
def test_matching_tells_the_forest_from_its_misreadings(form, tmp_path):
    """The other spectra are what a wrong scale or offset would make of it."""
    centres = np.array(form.centres)
    true = forest(centres)[:, 0, 0]
    spectra = {"true": true, "shifted": true + 0.1, "bright": true * 2.5, "dark": true / 3}
    lines = [["name", *centres], *([name, *values] for name, values in spectra.items())]
    library = tmp_path / "library.csv"
    library.write_text("\n".join(",".join(map(str, line)) for line in lines))
    settings = MatchSettings(metric="euclidean", normalise=False)
    if not open_image(form.write(tmp_path)).raster.bands[0].wavelength:
        heat = [11000] * len(form.extra)
        settings = replace(settings, wavelengths=",".join(map(str, [*centres, *heat])))
    match_library(tmp_path / form.file, library, tmp_path / "map.tif", settings)
    assert named_classes(tmp_path / "map.tif")[5, 5] == "true"


@each_form
def test_a_composite_has_red_and_infrared_x_10000(form, tmp_path):
    settings = CompositeSettings(bands=("red", "nir"))
    build_composite(form.write(tmp_path / "scenes").parent, tmp_path / "out.tif", settings)
    found = read(tmp_path / "out.tif")
    assert found[:, 5, 5].tolist() == [400, 3500]
    assert (found[0, 0, 0] == -32768) == (form.first is not None)
    composite = (tmp_path / "out.tif").rename(tmp_path / "composite.tif")
    assert indices(composite)[:, 5, 5] == pytest.approx([RED, NIR])


@pytest.mark.parametrize(
    ("domain", "tag", "factor"),
    [("IMAGERY", "CENTRAL_WAVELENGTH_UM", 0.001), ("ENVI", "wavelength", 1), ("", "Wavelength", 1)],
)
def test_wavelengths_in_any_domain_outrank_colour_tags(domain, tag, factor, tmp_path):
    path = write_raster(tmp_path / "five.tif", fraction(forest(CAMERA)))
    dataset = gdal.Open(str(path), gdal.GA_Update)
    for number, centre in enumerate(CAMERA, 1):
        dataset.GetRasterBand(number).SetMetadataItem(tag, str(centre * factor), domain)
    dataset.GetRasterBand(1).SetColorInterpretation(gdal.GCI_RedBand)
    del dataset
    assert indices(path)[:, 5, 5] == pytest.approx([RED, NIR])


def test_given_wavelengths_outrank_colour_tags_and_names(tmp_path):
    values = np.array([180, 40, 60], "uint8")[:, None, None].repeat(4, 1).repeat(4, 2)
    for names in ((), ("red", "green", "blue")):
        path = write_raster(tmp_path / "cir.tif", values, names, options=["PHOTOMETRIC=RGB"])
        assert 255 * indices(path, wavelengths="850,660,550")[:, 0, 0] == pytest.approx([40, 180])


@pytest.mark.parametrize("settings", [{}, {"band_map": "N=4"}, {"wavelengths": "660,550,470,850"}])
def test_infrared_that_is_tagged_as_alpha(settings, tmp_path):
    values = np.array([40, 60, 30, 180], "uint8")[:, None, None].repeat(4, 1).repeat(4, 2)
    path = write_raster(tmp_path / "rgbn.tif", values, options=["PHOTOMETRIC=RGB", "ALPHA=YES"])
    assert 255 * indices(path, **settings)[:, 0, 0] == pytest.approx([40, 180])


def test_a_white_margin_is_nodata(tmp_path):
    values = whole(255, dtype="uint8")(forest(CAMERA))
    values[:, :, :2] = 255
    found = indices(write_raster(tmp_path / "mosaic.tif", values, CAMERA_NAMES))
    assert (found[0] == FLOAT_NODATA).sum() == 2 * SIDE


@pytest.mark.parametrize("edge", [705, 717, 730, 740])
def test_one_red_edge_serves_anywhere_on_the_slope(edge, tmp_path):
    centres = [560, 660, edge, 850]
    path = write_raster(tmp_path / "camera.tif", fraction(forest(centres)))
    given = ",".join(map(str, centres))
    found = indices(path, formula="RE1", wavelengths=given)
    assert found[0, 0] == pytest.approx(forest([edge])[0, 0, 0])
    with pytest.raises(InputError, match="MTCI needs"):
        indices(path, formula="MTCI", wavelengths=given)


def test_two_plausible_units_are_both_named_and_the_advice_works(tmp_path, feedback):
    dark = camera(store=lambda values: whole(32768)(values / 2)).write(tmp_path)
    assert indices(dark, feedback)[1, 0, 0] > NIR
    assert "x 10000. If it is reflectance x 32768, set SCALE to" in feedback.warnings[0]
    advised = float(feedback.warnings[0].split()[-1].rstrip("."))
    assert indices(dark, scale=advised)[1, 0, 0] == pytest.approx(NIR / 2, abs=1e-4)


def test_the_user_overrules_product_scale_and_offset(tmp_path, feedback):
    path = write_raster(
        tmp_path / "a.tif", FORMS["Landsat 8"].store(forest([480, 560, 655, 865, 1609, 2201]))
    )
    with pytest.raises(InputError, match=r"No wavelengths were found.*PRODUCT.*WAVELENGTHS"):
        indices(path)
    assert indices(path, product="landsat-8-9")[:, 0, 0] == pytest.approx([RED, NIR], abs=1e-4)
    assert indices(path, product="landsat-8-9", offset=0)[0, 0, 0] == pytest.approx(0.24, abs=1e-4)
    found = indices(path, feedback, band_map="R=3,N=4", scale=10000, offset=-1000)
    assert found[0, 0, 0] == pytest.approx(read(path)[2, 0, 0] / 10000 - 0.1)
    assert warned(feedback, "divided by 10000 instead")
    with pytest.raises(InputError, match="do not fit"):
        open_image(path, ImageSettings(product="planetscope-8"))
    with pytest.raises(InputError, match="OFFSET cannot be '-0,1'"):
        parse_offset("-0,1")


def test_each_date_of_a_stack_has_its_own_offset(tmp_path):
    form = FORMS["Earth Engine"]
    values = form.store(forest(form.centres))
    names = [f"{date}_{name}" for date in ("20210601", "20220601") for name in form.names]
    path = write_raster(tmp_path / "years.tif", np.concatenate([values, values + 1000]), names)
    assert indices(path)[:, 0, 0] == pytest.approx([RED, NIR] * 2)


def test_indices_at_their_papers_wavelengths(tmp_path):
    centres = np.arange(400, 901, 1)
    values = fraction(forest(centres))
    path = write_raster(tmp_path / "leaf.tif", values, [f"{nm} nm" for nm in centres])
    r = dict(zip(centres, values[:, 0, 0]))
    expected = [
        (r[754] - r[709]) / (r[709] - r[681]),
        ((r[700] - r[670]) - 0.2 * (r[700] - r[550])) * (r[700] / r[670]),
    ]
    assert indices(path, formula="MTCI; MCARI")[:, 0, 0] == pytest.approx(expected, rel=1e-5)
    with pytest.raises(InputError, match="needs B11"):
        indices(path, formula="(B8A - B11) / (B8A + B11)")


@pytest.mark.parametrize("order", ["row column band", "band row column", "row band column"])
def test_a_cube_in_netcdf_in_any_order(order, tmp_path):
    centres, axes = np.arange(400, 900, 20), order.split()
    values = forest(centres)[:, :, :7] * np.linspace(0.5, 1, 7)
    stored = values.transpose([["band", "row", "column"].index(axis) for axis in axes])
    path = write_container(
        tmp_path / "cube.nc",
        dict(zip(axes, stored.shape)),
        {"reflectance": (axes, stored), "wavelengths": (["band"], centres)},
    )
    assert indices(path, formula="R840") == pytest.approx(values[22])


def test_an_extent_is_read_as_the_whole_image_is(tmp_path):
    form = FORMS["undeclared offset"]
    part = indices(form.write(tmp_path), extent=Extent(WEST, NORTH - 20, WEST + 30, NORTH))
    np.testing.assert_array_equal(part, indices(form.write(tmp_path))[:, :2, :3])
