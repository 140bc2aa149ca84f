"""Each form of labels, through each algorithm that takes them."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from jobs import (
    HOLE,
    JOBS,
    NAMES,
    SIDE,
    STAND,
    assert_same,
    corners,
    ring,
    stand_records,
    taking,
)
from osgeo import ogr, osr
from support import UTM, features, warned, wkt

from silvascope.algorithms.errors import InputError
from silvascope.algorithms.feedback import Feedback

ON_A_RASTER = [name for name in taking("labels") if name in taking("raster")]
ESTIMATORS = ("trainestimator", "auditcomposition")
BY_STAND = ("auditinventory", "estimate", *ESTIMATORS)
# These repeat every feature with its attributes, and an unusable one adds an empty row.
A_ROW_A_FEATURE = ("audit.gpkg", "stands.gpkg", "crowns.gpkg")


def changed(change):
    def records(transform):
        shapes = [(ogr.CreateGeometryFromWkt(t), name) for t, name in stand_records(transform)]
        return [(change(shape).ExportToIsoWkt(), name) for shape, name in shapes]

    return records


def with_height(shape):
    shape.Set3D(True)
    return shape


def in_degrees(shape):
    references = [osr.SpatialReference(crs) for crs in (UTM, wkt(4326))]
    references[1].SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    shape.Transform(osr.CoordinateTransformation(*references))
    return shape


def with_spike(row, column):
    first, *rest = corners(row, column)
    return [first, (row - 3, column), first, *rest]


def past_the_edge(row, column):
    return corners(row, column, STAND + 9 * (row + STAND == SIDE))


def with_hole(transform):
    (_, name), *rest = stand_records(transform)
    rings = (ring(each, transform) for each in (corners(0, 0), corners(1, 1, HOLE - 2, HOLE - 2)))
    return [(f"POLYGON({','.join(rings)})", name), *rest]


def untidy_names(transform):
    records = stand_records(transform)
    return [(t, f" {n.upper()}\t" if at < 3 else f"{n} ") for at, (t, n) in enumerate(records)]


def square(transform, row, column, side=1.0):
    return f"POLYGON({ring(corners(row, column, side, side), transform)})"


def adding(extra):
    return lambda transform: [*stand_records(transform), *extra(transform)]


FORMS = {
    "another CRS": changed(in_degrees),
    "multipolygons": changed(ogr.ForceToMultiPolygon),
    "Z values": changed(with_height),
    "invalid rings": lambda t: stand_records(t, with_spike),
    "partly outside": lambda t: stand_records(t, past_the_edge),
    "a hole": with_hole,
    "spaces and case": untidy_names,
    "empty geometries": adding(lambda t: [("", "oak"), ("POLYGON EMPTY", "oak")]),
    "wholly outside": adding(lambda t: [(square(t, -500, -500, 9), "oak")]),
    "NULL class": adding(lambda t: [(square(t, 1, 1, 2), None)]),
}


@pytest.mark.parametrize("name", ON_A_RASTER)
@pytest.mark.parametrize("form", FORMS)
def test_a_form_gives_the_clean_result(form, name, inputs_of, result_of, tmp_path):
    crs = wkt(4326) if form == "another CRS" else UTM
    labels = features(FORMS[form](JOBS[name].kind.transform), crs)
    found = JOBS[name].run(replace(inputs_of(name), labels=labels), tmp_path)
    for output in set(found) & set(A_ROW_A_FEATURE):
        del found[output][len(result_of(name)[output]) :]
    assert_same(found, result_of(name))


@pytest.mark.parametrize("form", FORMS)
def test_stands_of_each_form_are_selected(form, inputs_of, result_of, tmp_path):
    labels = features(FORMS[form](JOBS["selectstands"].kind.transform))
    found = JOBS["selectstands"].run(replace(inputs_of("selectstands"), labels=labels), tmp_path)
    expected = result_of("selectstands")["stands.gpkg"]
    assert found["stands.gpkg"][: len(expected)] == expected


def dotted(shape):
    def records(transform):
        spots = np.ndindex(SIDE // 8, SIDE // 8)
        return [
            (shape(transform, 8 * r + 6, 8 * c + 6), NAMES[(r // 3 + c // 3) % 3]) for r, c in spots
        ]

    return records


def dot(transform, row, column):
    return "POINT" + ring([(row + 0.3, column + 0.3)], transform)


def named(*names):
    return lambda transform: stand_records(transform, names=names)


TWINS = {
    "points": (dotted(dot), dotted(square)),
    "smaller than a pixel": (
        dotted(lambda t, r, c: square(t, r + 0.1, c + 0.1, 0.2)),
        dotted(square),
    ),
    "3.0 for 3": (named(1.0, "2.0", " 3,0"), named(1, 2, 3)),
}


@pytest.mark.parametrize("name", ON_A_RASTER)
@pytest.mark.parametrize("form", TWINS)
def test_a_form_equals_its_plain_twin(form, name, inputs_of, tmp_path):
    def result(records, folder):
        labels = features(records(JOBS[name].kind.transform))
        return JOBS[name].run(replace(inputs_of(name), labels=labels), tmp_path / folder)

    assert_same(result(TWINS[form][0], "messy"), result(TWINS[form][1], "plain"))


@pytest.mark.parametrize("name", ON_A_RASTER)
@pytest.mark.parametrize(
    "names", [("0", "1", "2"), ("берёза", "chêne <b>", "松")], ids=["0", "scripts"]
)
def test_class_names_change_only_the_names(names, name, inputs_of, result_of, tmp_path):
    job = JOBS[name]
    if name in ESTIMATORS:
        # They read the field as a composition, which has no such signs.
        names = [text.removesuffix(" <b>") for text in names]
    inputs = replace(
        inputs_of(name),
        raster=job.kind.write(tmp_path, classes=names),
        labels=features(named(*names)(job.kind.transform)),
    )
    found = job.run(inputs, tmp_path / "out")
    assert list(map(len, found.values())) == list(map(len, result_of(name).values()))


@pytest.mark.parametrize("name", [name for name in ON_A_RASTER if name != "segmentcrowns"])
def test_overlapping_classes_are_told(name, inputs_of, tmp_path):
    records = adding(lambda t: [(square(t, 8, 8, 10), "pine")])(JOBS[name].kind.transform)
    feedback = Feedback()
    JOBS[name].run(replace(inputs_of(name), labels=features(records)), tmp_path, feedback)
    told = "share 100 pixels" if name in BY_STAND else "100 pixels were left out, because"
    assert warned(feedback, told)


def three_hundred_classes(transform):
    spots = np.ndindex(20, 30)
    return [(square(transform, 4 * r + 8, 3 * c, 2), 1 + (30 * r + c) // 2) for r, c in spots]


LEARNERS = ("trainclassifier", "rankbands", "explorecrowns")
SCARCE = {
    "a single class": (
        named("oak", "oak", "oak"),
        {**dict.fromkeys(LEARNERS, "class"), **dict.fromkeys(ESTIMATORS, "species in labels is 1")},
    ),
    "a class of one polygon": (lambda t: [(square(t, 8, 8, 9), "elm"), *stand_records(t)[1:]], {}),
    "a class of one pixel": (lambda t: [(square(t, 8, 8), "elm"), *stand_records(t)[1:]], {}),
    "one polygon a class": (
        lambda t: stand_records(t)[:3],
        {"explorecrowns": "four crowns", **dict.fromkeys(ESTIMATORS, "Only 3 features")},
    ),
    "300 classes": (three_hundred_classes, {"traincrownmodel": "limit is 254"}),
    "all outside": (
        lambda t: [(square(t, -500, -500, 9), name) for name in NAMES],
        dict.fromkeys(ON_A_RASTER, "No feature of labels"),
    ),
    "no features": (lambda t: [], dict.fromkeys(ON_A_RASTER, "labels has no features")),
}


# The tests of training have that slow case.
@pytest.mark.parametrize(
    ("form", "name"),
    [pair for pair in product(SCARCE, ON_A_RASTER) if pair != ("300 classes", "trainclassifier")],
)
def test_scarce_labels_serve_or_are_refused(form, name, inputs_of, result_of, tmp_path):
    records, refusals = SCARCE[form]
    inputs = replace(inputs_of(name), labels=features(records(JOBS[name].kind.transform)))
    if name in refusals:
        with pytest.raises(InputError, match=refusals[name]):
            JOBS[name].run(inputs, tmp_path)
    else:
        assert list(JOBS[name].run(inputs, tmp_path)) == list(result_of(name))
