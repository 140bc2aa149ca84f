"""Describe image, and the corrections that it keeps for every later job."""

import json
import shutil
import zipfile

import numpy as np
import pytest
from sensor_forms import FORMS, NIR, RED, X10000, forest, whole
from support import FORMATS, UTM, page_text, read, warned, write_raster

from silvascope.algorithms.composite.building import build_composite
from silvascope.algorithms.description.describing import describe_image
from silvascope.algorithms.errors import Cancelled, InputError
from silvascope.algorithms.feedback import Feedback
from silvascope.algorithms.imagery.image import open_image
from silvascope.algorithms.imagery.settings import ImageSettings
from silvascope.algorithms.indices.images import compute_indices
from silvascope.algorithms.indices.settings import IndexSettings
from silvascope.algorithms.raster.crs import same_crs

ORDER = ("nir", "red", "green", "blue")
CORRECT = ImageSettings(band_order=ORDER, scale=0.002)


def odd_stack(path, **options):
    """Its order and its unit are those of no product."""
    return write_raster(path, whole(500)(forest([840, 665, 560, 490])), **options)


def red_and_infrared(path, feedback=None, **settings):
    output = path.with_name("out.tif")
    compute_indices(path, output, IndexSettings(formula="R; N", **settings), feedback=feedback)
    return read(output)[:, 5, 5]


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_each_form_is_described_as_land_and_nothing_is_saved(form, tmp_path):
    found = describe_image(form.write(tmp_path))
    assert found.is_settled
    assert found.shown.is_reflectance
    assert not list(tmp_path.glob("*.json"))


def test_the_report_has_the_evidence_a_picture_and_a_spectrum(tmp_path):
    path = FORMS["undeclared offset"].write(tmp_path / "лес <u>")
    describe_image(path, report=tmp_path / "r.html")
    page, text = (tmp_path / "r.html").read_text("utf-8"), page_text(tmp_path / "r.html")
    assert page.count("<img") == 2
    assert "<u>" not in page
    assert 'class="finding doubtful"' in page
    for words in ("Sentinel-2", "-0.1", "dark pixels", "the names of the bands", "832.8"):
        assert words in text


def test_a_correction_is_said_once_and_the_image_is_untouched(tmp_path, feedback):
    path = odd_stack(tmp_path / "a.tif")
    before = path.read_bytes()
    describe_image(path, ImageSettings(band_order=ORDER))
    describe_image(path, ImageSettings(scale=0.002))
    assert red_and_infrared(path, feedback) == pytest.approx([RED, NIR])
    assert not feedback.warnings
    assert path.read_bytes() == before
    assert red_and_infrared(path, scale=0.004) == pytest.approx([2 * RED, 2 * NIR])
    describe_image(path, forget=True)
    assert not list(tmp_path.glob("*.json"))


def test_nodata_and_a_crs_are_kept(tmp_path):
    values = X10000(forest([665, 840]))
    values[:, 5, 5] = 777
    path = write_raster(tmp_path / "a.tif", values, ["red", "nir"], crs="")
    describe_image(path, ImageSettings(nodata=777, crs=UTM))
    assert red_and_infrared(path).tolist() == [-9999, -9999]
    assert same_crs(open_image(tmp_path / "out.tif").grid.crs or "none", UTM)


@pytest.mark.parametrize("is_zipped", [False, True])
def test_a_folders_correction_serves_all_its_scenes(is_zipped, tmp_path):
    source = tmp_path / "scenes"
    scenes = [odd_stack(source / "summer" / f"a_2020-0{month}-01.tif") for month in (6, 7)]
    if is_zipped:
        with zipfile.ZipFile(source := tmp_path / "scenes.zip", "w") as archive:
            for scene in scenes:
                archive.write(scene, scene.name)
    found = describe_image(source, CORRECT, report=tmp_path / "r.html")
    assert len(found.images) == 2
    assert "0.350" in page_text(tmp_path / "r.html")
    build_composite(source, composite := tmp_path / "scenes" / "composite.tif")
    assert sorted(read(composite)[:, 5, 5]) == [300, 300, 400, 400, 600, 600, 3500, 3500]
    assert red_and_infrared(composite)[:2] == pytest.approx([RED, NIR])


def test_a_correction_passes_to_no_other_file(tmp_path, feedback):
    describe_image(path := odd_stack(tmp_path / "a.tif"), CORRECT)
    write_raster(path, X10000(forest([665, 840])), ["red", "nir"])
    assert red_and_infrared(path, feedback) == pytest.approx([RED, NIR])
    assert warned(feedback, "made for a file with other bands")
    describe_image(odd_stack(tmp_path / "out.tif"), CORRECT)
    red_and_infrared(path)
    assert not (tmp_path / "out.tif.silvascope.json").exists()


def test_a_failed_or_cancelled_run_keeps_the_earlier_correction(tmp_path):
    describe_image(path := odd_stack(tmp_path / "a.tif"), CORRECT)
    saved = tmp_path / "a.tif.silvascope.json"
    before = saved.read_bytes()
    with pytest.raises(InputError, match="BAND_ORDER names 2 bands"):
        describe_image(path, ImageSettings(band_order=ORDER[:2]))
    with pytest.raises(Cancelled):
        describe_image(path, ImageSettings(scale=1), feedback=Feedback(is_cancelled=lambda: True))
    with pytest.raises(InputError, match="also an input"):
        describe_image(path, forget=True, report=path)
    assert saved.read_bytes() == before


def test_a_saved_correction_opens_and_a_newer_one_is_refused_by_name(tmp_path):
    path, saved = odd_stack(tmp_path / "a.tif"), tmp_path / "a.tif.silvascope.json"
    shutil.copy(FORMATS / "correction-1.json", saved)
    assert red_and_infrared(path) == pytest.approx([RED, NIR])
    for text in (json.dumps({**json.loads(saved.read_text()), "version": 2}), "{"):
        saved.write_text(text)
        with pytest.raises(InputError, match=r"correction .*a.tif.silvascope.json cannot be read"):
            red_and_infrared(path)
    assert describe_image(path, CORRECT, forget=True).is_settled


def test_wrongly_named_bands_are_shown_and_stop_the_jobs(tmp_path):
    path = write_raster(tmp_path / "a.tif", X10000(forest([490, 560, 840, 665])), ORDER[::-1])
    found = describe_image(path, report=tmp_path / "r.html")
    assert not found.is_settled
    assert "order of its bands are wrong" in page_text(tmp_path / "r.html")
    with pytest.raises(InputError, match="brighter in the band that was taken as red"):
        red_and_infrared(path)


@pytest.mark.parametrize("shape", [(1, 1, 1), (1, 9, 9), (2, 9, 1), (30, 9, 9)])
@pytest.mark.parametrize("dtype", ["uint8", "int16", "float32"])
def test_any_raster_gets_a_report(shape, dtype, tmp_path):
    values = np.random.default_rng(0).uniform(1, 200, shape).astype(dtype)
    describe_image(write_raster(tmp_path / "a.tif", values, transform=None), report=tmp_path / "r")
    assert "unknown sensor" in page_text(tmp_path / "r")
