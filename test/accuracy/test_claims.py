"""No job claims more than new ground will show."""

import re
from dataclasses import replace

import numpy as np
import pytest
from jobs import AXIS, JOBS, SIDE, clean_inputs, write_table
from osgeo import ogr
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from support import (
    NORTH,
    UTM,
    WEST,
    box,
    features,
    named_classes,
    page_text,
    point,
    warned,
    wkt,
    write_raster,
)

from silvascope.algorithms import (
    Extent,
    Feedback,
    InputError,
    LearningSettings,
    MatchSettings,
    SampleSettings,
    TrainingSettings,
    assess_accuracy,
    classify,
    cluster_spectra,
    compare_recipes,
    draw_sample,
    extract_spectra,
    label_spectra,
    learn_indices,
    learn_trait,
    match_library,
    predict_trait,
    read_features,
    read_library,
    train_classifier,
)
from silvascope.algorithms.learning.discriminant import DiscriminantLearner
from silvascope.algorithms.learning.learner import Examples
from silvascope.algorithms.raster.crs import transformation
from silvascope.algorithms.raster.grid import Grid
from silvascope.algorithms.validation.crossing import cross_validate
from silvascope.algorithms.validation.folds import grouped_folds
from silvascope.algorithms.validation.ground import GROUND_TAG, TrainingGround

QUICK = TrainingSettings(c=10, gamma=1)
TREES, SCANS = 40, 6


def test_cross_validation_equals_scikit_learns():
    random = np.random.default_rng(0)
    classes, folds = random.integers(3, size=200), random.integers(4, size=200)
    values = random.normal(size=(200, 5)) + classes[:, None]
    examples = Examples(values, classes, np.arange(200), folds, np.ones(200), 3)
    found = cross_validate(DiscriminantLearner(), examples, Feedback()).found
    peer = cross_val_predict(
        LinearDiscriminantAnalysis(), values, classes, cv=PredefinedSplit(folds)
    )
    assert (found == peer).mean() > 0.99


@pytest.mark.parametrize("seed", range(5))
def test_a_group_of_several_classes_stays_in_one_fold(seed):
    classes, groups = np.random.default_rng(seed).integers([[3], [20]], size=(2, 300))
    folds = grouped_folds(classes, groups, np.ones(300), 5, seed)
    assert len(set(zip(groups, folds))) == 20
    assert len(set(zip(classes, folds))) == 15


def scans(folder, name="t{tree}_{scan}", title="note", kind=None):
    """Each tree has its own shape, and a coin gave it its class."""
    random = np.random.default_rng(1)
    shapes = 0.3 + 0.01 * random.normal(size=(TREES, len(AXIS))).cumsum(axis=1)
    kinds = kind or random.permutation(["sick", "well"] * (TREES // 2))
    rows = [
        [
            name.format(tree=tree, scan=scan, row=tree * SCANS + scan, kind=kinds[tree]),
            kinds[tree],
            f"no {tree}",
            *shapes[tree] + random.normal(0, 0.001, len(AXIS)),
        ]
        for tree in range(TREES)
        for scan in range(SCANS)
    ]
    return write_table(folder / "scans.csv", [["name", "kind", title, *AXIS], *rows])


SPECTRAL_JOBS = {
    "labelspectra": lambda path, group, **more: (
        label_spectra(path, class_field="kind", group_field=group, **more).claim
    ),
    "learnindices": lambda path, group, **more: (
        learn_indices(path, "kind", None, LearningSettings(group_field=group), **more).claim
    ),
    "comparerecipes": lambda path, group, **more: (
        compare_recipes(path, "kind", group_field=group, **more).claim
    ),
    "clusterspectra": lambda path, group, **more: (
        cluster_spectra(path, class_field="kind", group_field=group, **more).agreement
    ),
}
each_spectral_job = pytest.mark.parametrize("job", SPECTRAL_JOBS.values(), ids=SPECTRAL_JOBS)


@each_spectral_job
@pytest.mark.parametrize(
    ("name", "title", "group"),
    [
        ("t{tree}_{scan}", "note", ""),
        ("t{tree}-scan{scan}x", "note", ""),
        ("leaf{row}", "Tree_ID", ""),
        ("leaf{row}", "note", "note"),
    ],
)
def test_repeated_scans_stay_together(name, title, group, job, tmp_path):
    claim = job(scans(tmp_path, name, title), group)
    assert claim.groups == TREES
    assert not claim.beats_baseline


@pytest.mark.parametrize("name", ["leaf{row}", "{kind}_{row}"])
def test_names_that_only_count_are_no_groups(name, tmp_path, feedback):
    claim = SPECTRAL_JOBS["labelspectra"](scans(tmp_path, name), "", feedback=feedback)
    assert (claim.groups, feedback.warnings) == (TREES * SCANS, [])


@each_spectral_job
def test_an_unknown_group_and_a_measured_class_are_refused(job, tmp_path):
    with pytest.raises(InputError, match="has no attribute 'plot'"):
        job(scans(tmp_path), "plot")
    with pytest.raises(InputError, match="measurements of a trait"):
        job(scans(tmp_path, kind=[20 + 0.7 * tree for tree in range(TREES)]), "")
    assert job(scans(tmp_path, kind=[1 + tree % 6 for tree in range(TREES)]), "").groups == TREES


def test_clusters_at_chance_say_so(tmp_path):
    assert "about what chance gives" in cluster_spectra(scans(tmp_path), class_field="kind").finding


def stands(folder, side=4, count=10):
    """Each stand has its own colour, and a coin gave it its class."""
    random = np.random.default_rng(2)
    colours = random.uniform(0.02, 0.3, (6, count, count)).repeat(side, 1).repeat(side, 2)
    values = (colours + random.normal(0, 0.002, colours.shape)).astype("float32")
    names = [f"{nm} nm" for nm in range(500, 1001, 100)]
    classes = iter(random.permutation(["oak", "pine"] * (count**2 // 2)))
    places = [(row * side, column * side) for row, column in np.ndindex(count, count)]
    labels = features([(box(*at, side, side), next(classes)) for at in places])
    return write_raster(folder / "image.tif", values, names), labels


def in_degrees(labels):
    shapes = [ogr.CreateGeometryFromWkb(each) for each in labels.geometries]
    for shape in shapes:
        shape.Transform(transformation(UTM, wkt(4326)))
    return replace(labels, geometries=tuple(bytes(s.ExportToWkb()) for s in shapes), crs=wkt(4326))


def by_model(image, labels, folder):
    model = train_classifier(image, labels, folder / "m.ssmodel", replace(QUICK, gamma=20)).model
    classify(image, folder / "m.ssmodel", folder / "map.tif")
    return model


def by_library(mode):
    def run(image, labels, folder):
        extract_spectra(image, labels, folder / "l.csv", mode=mode, most_per_feature=1)
        match_library(image, folder / "l.csv", folder / "map.tif", MatchSettings(labels.field))

    return run


@pytest.mark.parametrize("make_map", [by_model, by_library("pixel"), by_library("mean")])
def test_training_ground_is_known_by_its_place(make_map, tmp_path, feedback):
    image, labels = stands(tmp_path)
    west, east = (
        replace(
            labels,
            classes=tuple(c * ((n % 10 < 5) == own) or None for n, c in enumerate(labels.classes)),
        )
        for own in (True, False)
    )
    make_map(image, west, tmp_path)
    result = assess_accuracy(tmp_path / "map.tif", in_degrees(west), feedback=feedback)
    assert result.matrix.overall_accuracy > 0.7
    assert (result.was_trained_on, result.claim.tone) == (True, "doubtful")
    assert warned(feedback, "About 100% of")
    assert not assess_accuracy(tmp_path / "map.tif", east).was_trained_on


def test_a_map_of_an_earlier_release_still_knows_its_features(tmp_path):
    labels = features([(box(0, 0, 4, 4), "oak")])
    tags = {"SILVASCOPE_TRAINING_FEATURES": " ".join(labels.fingerprints())}
    old = write_raster(tmp_path / "a.tif", np.ones((8, 8), "uint8"), classes=["", "oak"], tags=tags)
    assert assess_accuracy(old, labels).was_trained_on


def test_much_training_ground_fits_in_a_tag(tmp_path):
    rows, columns = np.random.default_rng(0).integers(10_000, size=(2, 50_000))
    grid = Grid(10_000, 10_000, (WEST, 10, 0, NORTH, 0, -10), UTM)
    text = TrainingGround.of_pixels(rows, columns, grid).text
    ground = TrainingGround.in_tags({GROUND_TAG: text})
    assert len(text) < 30_000
    assert ground.holds(grid, grid.whole, rows, columns).mean() == pytest.approx(ground.share, 0.01)


def test_points_and_rasters_on_training_ground_are_known_too(tmp_path):
    image, labels = stands(tmp_path)
    by_model(image, labels, tmp_path)
    spots = features([(point(4 * row + 1, 2), labels.classes[10 * row]) for row in range(10)])
    for reference in (spots, tmp_path / "map.tif"):
        assert assess_accuracy(tmp_path / "map.tif", reference).was_trained_on


@pytest.mark.parametrize(
    "name", [name for name, job in JOBS.items() if job.has_report and job.takes != "raster"]
)
def test_random_labels_earn_no_green_headline(name, tmp_path):
    inputs, random = clean_inputs(tmp_path)[JOBS[name].kind.name], np.random.default_rng(3)
    pixel = JOBS[name].kind.pixel
    _, labels = stands(tmp_path, side=SIDE // 12, count=12)
    if pixel != 10:
        labels = replace(inputs.labels, classes=tuple(random.permutation(inputs.labels.classes)))
    library = scans(tmp_path) if JOBS[name].takes == "library" else inputs.library
    if name == "labelspectra":
        label_spectra(scans(tmp_path), class_field="kind", report=tmp_path / "out/report.html")
    elif name in ("learntrait", "predicttrait"):
        spectra, report = read_library(scans(tmp_path)), tmp_path / "out/report.html"
        spectra = replace(spectra, attributes={"x": tuple(map(str, random.random(len(spectra))))})
        model = learn_trait(spectra, "x", report=report).model
        if name == "predicttrait":
            predict_trait(spectra, model, report=report)
    else:
        labels = replace(labels, classes=tuple(map(str, labels.classes)))
        JOBS[name].run(
            replace(inputs, labels=labels, library=library, report=True), tmp_path / "out"
        )
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert re.search(r'class="finding (\w*)', page)[1] != "good"


def test_no_share_is_estimated_from_points_beyond_the_area(tmp_path):
    values = np.indices((40, 40))[0] % 2 + 1
    image = write_raster(tmp_path / "map.tif", values.astype("uint8"), classes=["", "oak", "pine"])
    draw_sample(image, tmp_path / "points.gpkg", SampleSettings(count=100))
    points = read_features(tmp_path / "points.gpkg", "stratum")
    part = Extent(WEST, NORTH - 400, WEST + 200, NORTH)
    estimates = assess_accuracy(image, points, extent=part).estimates
    assert estimates.overall_accuracy.value == pytest.approx(1)


def uneven_forest(path, seed):
    """Spruce has 85%, and three species resemble it."""
    random = np.random.default_rng(seed)
    kinds = random.choice(4, (24, 24), p=[0.85, 0.05, 0.05, 0.05])
    means = np.array([250, 400, 250, 2400]) * (1 + 0.1 * np.eye(4, k=-1))
    values = (means[kinds] * random.normal(1, 0.05, (24, 24, 4))).repeat(4, 0).repeat(4, 1)
    values *= random.normal(1, 0.05, values.shape)
    names = np.array(["spruce", "fir", "larch", "pine"])[kinds]
    return write_raster(path, values.transpose(2, 0, 1).astype("int16")), names


@pytest.mark.parametrize("classifier", ["svm", "forest"])
def test_capped_classes_keep_their_true_shares(classifier, tmp_path):
    (image, names), (other, truth) = (uneven_forest(tmp_path / f"{n}.tif", n) for n in (1, 2))
    labels = features([(box(4 * r, 4 * c, 4, 4), name) for (r, c), name in np.ndenumerate(names)])
    truth, right = truth.repeat(4, 0).repeat(4, 1), {}
    for equal in (False, True):
        settings = TrainingSettings(400, equal_priors=equal, classifier=classifier, trees=30)
        model = train_classifier(image, labels, None, settings, report=tmp_path / "r.html").model
        assert ("Found with equal weights" in page_text(tmp_path / "r.html")) != equal
        classify(other, model, tmp_path / "map.tif")
        right[equal] = named_classes(tmp_path / "map.tif") == truth
    assert right[False].mean() >= (truth == "spruce").mean() - 0.01
    assert right[True][truth != "spruce"].mean() > right[False][truth != "spruce"].mean() + 0.1


def test_a_group_field_holds_whole_plots_out(tmp_path):
    image, _ = stands(tmp_path, side=8, count=6)
    kinds = np.random.default_rng(0).permutation(["oak", "pine"] * 18)
    records = [(box(4 * r, 4 * c, 4, 4), kinds[r // 2 * 6 + c // 2]) for r, c in np.ndindex(12, 12)]
    plots = tuple(r // 2 * 6 + c // 2 for r, c in np.ndindex(12, 12))
    labels = replace(features(records), columns={"plot": plots})
    alone, together = (
        train_classifier(image, labels, None, replace(QUICK, group_field=field)).claim
        for field in ("", "plot")
    )
    assert alone.value > 0.8 > together.value
    assert (together.groups, together.beats_baseline) == (36, False)


def test_classes_that_were_each_drawn_in_one_corner_earn_no_green(tmp_path):
    slope = np.indices((200, 200))[1] * [[[0.001]], [[0.002]]] + 0.02
    image = write_raster(tmp_path / "a.tif", slope.astype("float32"))
    corners = [(0, "oak"), (176, "pine")]
    records = [
        (box(4 * r, x + 4 * c, 3, 3), name) for x, name in corners for r, c in np.ndindex(6, 6)
    ]
    claim = train_classifier(image, features(records), None, QUICK).claim
    assert (claim.value, claim.tone) == (1, "doubtful")
    assert "mapped far from their labels" in claim.doubts[0]


def test_five_polygons_a_class_are_not_asked_to_be_five(tmp_path):
    image, labels = stands(tmp_path)
    kept = [
        name if labels.classes[:at].count(name) < 5 else None
        for at, name in enumerate(labels.classes)
    ]
    train_classifier(image, replace(labels, classes=tuple(kept)), report=tmp_path / "r.html")
    assert "too few labels" in page_text(tmp_path / "r.html")
    assert "at least five" not in page_text(tmp_path / "r.html")
