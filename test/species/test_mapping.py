from dataclasses import replace

import numpy as np
import pytest
from osgeo import gdal
from support import (
    NORTH,
    WEST,
    box,
    cancelling_at,
    categories,
    features,
    named_classes,
    page_text,
    read,
    warned,
    write_raster,
)

from silvascope.algorithms.accuracy.assessment import assess_accuracy
from silvascope.algorithms.errors import Cancelled, InputError
from silvascope.algorithms.running.threads import Execution
from silvascope.algorithms.species.mapping import classify
from silvascope.algorithms.species.refinement import PAPER, Refinement


@pytest.fixture
def run(stands, trained, tmp_path, feedback):
    def run(image=stands.image, steps=None, **options):
        model = trained.model
        if steps:
            auto = replace(model.choices["auto"], refinement=steps)
            model = replace(model, choices={**model.choices, "auto": auto})
        classify(image, model, tmp_path / "map.tif", **{"feedback": feedback, **options})
        return read(tmp_path / "map.tif")

    return run


def test_the_map_carries_its_legend(stands, run, tmp_path, feedback):
    run(confidence=tmp_path / "c.tif", report=tmp_path / "r.html")
    hectares = (read(tmp_path / "map.tif") == 2).sum() / 100
    assert f"oak {hectares:.2f}" in page_text(tmp_path / "r.html")
    right = named_classes(tmp_path / "map.tif") == stands.truth
    confidence = read(tmp_path / "c.tif")
    assert categories(tmp_path / "map.tif") == ["", "birch", "oak", "pine"]
    assert right.mean() > 0.95
    assert confidence.mean() == pytest.approx(right.mean(), abs=0.03)
    assert confidence[~right].mean() < confidence[right].mean() - 0.1
    (tmp_path / "map.tif.aux.xml").unlink()
    matrix = assess_accuracy(tmp_path / "map.tif", stands.features, feedback=feedback).matrix
    assert matrix.overall_accuracy == right.mean()
    assert warned(feedback, "About 100% of labels lies on ground that was used to train")


@pytest.mark.parametrize(
    "steps",
    [
        Refinement(),
        Refinement(9),
        Refinement(tidy=True),
        PAPER,
        Refinement(1, "kmeans", "vote", 0.7),
        Refinement(1, "gem", "median"),
    ],
    ids=lambda steps: steps.description,
)
def test_blocks_and_workers_do_not_show(even_rounding, stands, run, tmp_path, steps):
    values = stands.values.copy()
    values[:, 10:45, 15:50] = -10000
    image = write_raster(tmp_path / "holed.tif", values, stands.bands)
    extra = {"confidence": tmp_path / "c.tif", "segments": tmp_path / "s.tif"}
    results = [
        np.stack([run(image, steps, execution=execution, **extra), *map(read, extra.values())])
        for execution in (Execution(), Execution(3, 13))
    ]
    np.testing.assert_array_equal(*results)
    np.testing.assert_array_equal(results[0][0], run(image, steps, execution=Execution(1, 31)))
    np.testing.assert_array_equal(results[0][0] == 0, values[0] == -10000)


def test_a_segment_takes_the_majority_of_its_pixels(run, tmp_path):
    pixels = run(refine="none")
    voted = run(
        steps=Refinement(1, "kmeans", "vote"),
        segments=tmp_path / "s.tif",
        execution=Execution(2, 16),
    )
    segments = read(tmp_path / "s.tif")
    assert (pixels != voted).any()
    for segment in np.unique(segments):
        inside = segments == segment
        assert set(voted[inside]) == {np.bincount(pixels[inside]).argmax()}


def test_a_segment_takes_the_class_of_its_median(stands, trained, run, tmp_path):
    found = run(
        steps=Refinement(1, "kmeans", "median"),
        segments=tmp_path / "s.tif",
        execution=Execution(2, 16),
    )
    segments, classifier = read(tmp_path / "s.tif"), trained.model.classifier
    bands = classifier.filtered(
        np.pad(stands.values * np.float32(1e-4), ((0, 0), (1, 1), (1, 1)), constant_values=np.nan)
    )
    small = [s for s, size in zip(*np.unique(segments, return_counts=True)) if size < 60]
    medians = np.array(
        [np.median(classifier.features(bands[:, segments == s]), axis=1) for s in small]
    )
    assert [found[segments == s][0] for s in small] == (
        classifier.classify_features(medians.T) + 1
    ).tolist()


@pytest.mark.parametrize(
    "form", ["reordered", "fraction", "percent", "scaled", "ENVI", "VRT", "JP2OpenJPEG", "unnamed"]
)
def test_other_forms_of_the_image_give_the_same_map(stands, run, tmp_path, form):
    values, names, options = stands.values, stands.bands, {}
    if form == "reordered":
        values, names = values[[3, 0, 2, 1, 0]], ["b8", "B2", "B04", "B03", "B11"]
    elif form == "fraction":
        values = values / 10000
    elif form == "percent":
        values = values / 100
    elif form == "scaled":
        values, options = (values + 1000).astype("uint16"), {"scale": 1e-4, "offset": -0.1}
    elif form == "unnamed":
        names, options = (), {"transform": None}
    path = write_raster(tmp_path / "other.tif", values, names, **options)
    if gdal.GetDriverByName(form):
        lossless = ["REVERSIBLE=YES", "QUALITY=100"] if form == "JP2OpenJPEG" else []
        gdal.Translate(str(tmp_path / "copy.jp2"), str(path), format=form, creationOptions=lossless)
        path = tmp_path / "copy.jp2"
    assert (run(path) == run()).mean() > 0.999


@pytest.mark.parametrize(
    ("change", "names", "message"),
    [
        (lambda v: v, ["B02", "B03", "B04", "B11"], "needs B08"),
        (lambda v: v[:3], (), "trained on 4 bands"),
        (lambda v: v / 1e6, (), "same units"),
        (lambda v: v * np.array([1, np.nan, 1, 1])[:, None, None], (), "no data in band 2"),
    ],
)
def test_an_image_that_differs_is_refused(stands, run, tmp_path, change, names, message):
    with pytest.raises(InputError, match=message):
        run(write_raster(tmp_path / "other.tif", change(stands.values), names))


def test_bands_can_be_matched_by_position(stands, run, tmp_path):
    other = write_raster(tmp_path / "other.tif", stands.values, list("abcd"))
    np.testing.assert_array_equal(run(other, by_position=True), run())


def test_masks_as_polygons_and_as_a_raster(run, tmp_path):
    expected = run(refine="none")
    expected[20:] = 0
    coarse = write_raster(
        tmp_path / "mask.tif",
        np.array([[1] * 4, [0] * 4], "uint8"),
        transform=(WEST, 200, 0, NORTH, 0, -200),
    )
    for mask in (features([(box(0, 0, 20, 99), None)]), coarse):
        np.testing.assert_array_equal(run(refine="none", mask=mask), expected)


@pytest.mark.parametrize("refine", ["window", "paper"])
def test_cancelling_keeps_the_earlier_map(run, tmp_path, refine):
    run(refine="none")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(Cancelled):
        run(refine=refine, feedback=cancelling_at(0.95), execution=Execution(2, 8))
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
