import numpy as np
import pytest
from osgeo import ogr, osr
from support import UTM, box, features, point, ring, warned, wkt, write_raster, write_vector

from silvascope.algorithms.errors import InputError
from silvascope.algorithms.labels.legend import Legend, class_name
from silvascope.algorithms.raster.dataset import open_raster
from silvascope.algorithms.vectors.burning import CONFLICT, place_labels
from silvascope.algorithms.vectors.features import read_features


@pytest.fixture
def burn(tmp_path, feedback):
    def burn(labels, **georeference):
        raster = open_raster(write_raster(tmp_path / "a.tif", np.ones((10, 10)), **georeference))
        return place_labels(labels, raster, feedback).read(raster.grid.whole)

    return burn


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([" Ель", "ель ", "ель", "Oak"], {1: "Oak", 2: "ель"}),
        (["e\u0301rable", "\u00e9rable"], {1: "érable"}),
        ([211, "3.0", 3.0, 10], {3: "3", 10: "10", 211: "211"}),
        ([0, 1, 2], {1: "1", 2: "2", 3: "0"}),
        ([2.5, 7], {1: "2.5", 2: "7"}),
    ],
)
def test_legend(values, expected):
    legend = Legend.from_names(map(class_name, values))
    assert {entry.value: entry.name for entry in legend.entries} == expected


def test_empty_attributes_are_no_class():
    assert [class_name(value) for value in (None, float("nan"), " \t")] == [None] * 3


@pytest.mark.parametrize(
    ("geometry", "pixels"),
    [
        (box(2, 2, 3, 4), 12),
        (box(-5, -5, 7, 8), 6),
        (box(2.1, 2.1, 0.2, 0.2), 1),
        (point(3, 3), 1),
        (f"POLYGON({ring(0, 0, 5, 5)},{ring(1, 1, 2, 2)})", 21),
        (f"MULTIPOLYGON(({ring(0, 0, 2, 2)}),({ring(5, 5, 3, 3)}))", 13),
        (
            box(0, 0, 2, 2)
            .replace("POLYGON", "POLYGON Z")
            .replace(",", " 9,")
            .replace("))", " 9))"),
            4,
        ),
        (
            "POLYGON((500000 5600000,500080 5599960,500080 5600000,500000 5599960,500000 5600000))",
            16,
        ),
    ],
)
def test_geometries(burn, geometry, pixels):
    assert (burn(features([(geometry, "a")])) >= 0).sum() == pixels


def test_another_crs(burn):
    target = osr.SpatialReference(wkt(4326))
    target.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    geometry = ogr.CreateGeometryFromWkt(box(2, 3, 4, 5), osr.SpatialReference(UTM))
    geometry.TransformTo(target)
    expected = burn(features([(box(2, 3, 4, 5), "a")]))
    for crs in (UTM, wkt("32632+5773")):
        found = burn(features([(geometry.ExportToWkt(), "a")], wkt(4326)), crs=crs)
        np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("sign", ["", "-"])
def test_no_georeference_with_y_as_gdal_or_as_qgis_has_it(burn, sign):
    parts = burn(features([(f"POINT(7.5 {sign}2.5)", "a")], ""), transform=None)
    assert np.argwhere(parts == 0).tolist() == [[2, 7]]


def test_rotated_grid(burn):
    parts = burn(features([("POINT(125 175)", "a")]), transform=(100, 0, 10, 100, 10, 0))
    assert np.argwhere(parts == 0).tolist() == [[2, 7]]


def test_only_different_classes_conflict(burn):
    parts = burn(features([(box(0, 0, 4, 4), "a"), (box(3, 3, 4, 4), "b"), (box(0, 0, 2, 9), "A")]))
    assert np.argwhere(parts == CONFLICT).tolist() == [[3, 3]]


def test_unusable_features_are_counted(burn, feedback):
    burn(
        features(
            [
                (point(1, 1), "a"),
                (point(2, 2), None),
                (None, "a"),
                ("POLYGON EMPTY", "a"),
                (point(99, 9), "a"),
            ]
        )
    )
    assert warned(feedback, "1 features of labels have no class")
    assert warned(feedback, "3 of 4 features")


@pytest.mark.parametrize(
    ("records", "message"),
    [
        ([], "no features"),
        ([(point(1, 1), None)], "empty in every feature"),
        ([(point(99, 99), "a")], "No feature of labels"),
        ([(point(1, 1), number) for number in range(600)], "not an id"),
    ],
)
def test_labels_that_cannot_serve(burn, records, message):
    with pytest.raises(InputError, match=message):
        burn(features(records))


def test_a_missing_field_lists_the_others(tmp_path):
    with pytest.raises(InputError, match="Its fields are kind"):
        read_features(write_vector(tmp_path / "a.gpkg", [(point(1, 1), "a")]), "species")
