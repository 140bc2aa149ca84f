from dataclasses import replace

import numpy as np
import pytest
import splits
from hypothesis import given
from hypothesis import strategies as st
from osgeo import ogr
from support import FAST, box, features, named_classes, page_text, read, warned, wkt, write_raster

from silvascope.algorithms.errors import InputError
from silvascope.algorithms.inventory.audit import audit_inventory
from silvascope.algorithms.inventory.composition import read_compositions
from silvascope.algorithms.inventory.selection import select_stands
from silvascope.algorithms.running.threads import Execution
from silvascope.algorithms.species.ranking import rank_bands
from silvascope.algorithms.species.training import train_classifier
from silvascope.algorithms.vectors.features import read_features

FORMULAS = {
    "8С2Б": {"С": 0.8, "Б": 0.2},
    "8C2Б": {"С": 0.8, "Б": 0.2},
    "10Е+Ос": {"Е": 1},
    "10E+Oc,Б": {"Е": 1},
    "10C": {"С": 1},
    "9ОС 1Б ед.Д": {"Ос": 0.9, "Б": 0.1},
    "6Д3Ос1Лп": {"Д": 0.6, "Ос": 0.3, "Лп": 0.1},
    "5С(120)3С(60)2Б": {"С": 0.8, "Б": 0.2},
    "8С2Б/10Е": {"С": 0.8, "Б": 0.2},
    "7P 3B": {"P": 0.7, "B": 0.3},
    "pine 80, birch 20": {"pine": 0.8, "birch": 0.2},
    "Scots pine 85,oak 15": {"Scots pine": 0.85, "oak": 0.15},
    "80% Pine + 20% birch": {"pine": 0.8, "birch": 0.2},
    "pine (90%), oak (10%)": {"pine": 0.9, "oak": 0.1},
    "SP80 BI20": {"SP": 0.8, "BI": 0.2},
    "SP80/BI20": {"SP": 0.8, "BI": 0.2},
    "8С3Б": None,
    "8С": None,
    "1С": None,
    "pine 10%": None,
    "вырубка": None,
    "2019": None,
}


def test_formulas():
    assert dict(zip(FORMULAS, read_compositions(list(FORMULAS)))) == FORMULAS


def test_latin_codes_stay_latin_in_a_latin_inventory():
    assert read_compositions(["10C", "8B2E"]) == [{"C": 1}, {"B": 0.8, "E": 0.2}]


@given(st.text("СБОсPB pine0189%+,.;/()-²", max_size=30))
def test_any_text_is_unread_or_adds_up(text):
    (shares,) = read_compositions([text])
    assert shares is None or sum(shares.values()) == pytest.approx(1, abs=0.022)


@pytest.mark.parametrize("least", [0.8, 8, 80])
def test_selecting_and_shrinking(tmp_path, feedback, least):
    records = [
        (box(0, 0, 10, 10), "8С2Б"),
        (box(0, 10, 9, 9), "7С3Б"),
        (box(20, 0, 2, 9), "10Е"),
        (box(9, 9, 9, 9), "??"),
    ]
    select_stands(
        features(records),
        tmp_path / "s.gpkg",
        least_share=least,
        shrink=10,
        report=tmp_path / "r.html",
        feedback=feedback,
    )
    kept = read_features(tmp_path / "s.gpkg")
    assert kept.columns == {"species": ("С",), "share": (0.8,)}
    assert ogr.CreateGeometryFromWkb(kept.geometries[0]).GetArea() == pytest.approx(6400)
    assert warned(feedback, "add up: ??")
    assert warned(feedback, "1 stands have no area left")


def test_shrinking_is_in_metres_in_degrees_too(tmp_path):
    square = "POLYGON((9 60,9.01 60,9.01 60.01,9 60.01,9 60))"
    select_stands(features([(square, "10С")], wkt(4326)), tmp_path / "s.gpkg", shrink=55.8)
    west, _, south, _ = ogr.CreateGeometryFromWkb(
        read_features(tmp_path / "s.gpkg").geometries[0]
    ).GetEnvelope()
    assert (west, south) == pytest.approx((9.001, 60.0005), abs=1e-5)


@pytest.mark.parametrize("execution", [Execution(), Execution(3, 11)])
def test_audit_and_sites_inside_their_patches(tmp_path, feedback, execution):
    values = np.ones((40, 80), "uint8")
    # A ring, whose middle lies outside it; a plain patch; and specks.
    values[2:38, 2:38], values[14:26, 14:26], values[5:15, 50:60], values[30::3, 45::3] = 2, 1, 3, 2
    stands = features([(box(0, 0, 40, 40), 1), (box(0, 40, 40, 40), 1), (box(90, 0, 5, 5), 1)])
    image = write_raster(tmp_path / "map.tif", values)
    result = audit_inventory(
        image,
        stands,
        tmp_path / "a.gpkg",
        sites=tmp_path / "s.gpx",
        report=tmp_path / "r.html",
        feedback=feedback,
        execution=execution,
    )
    written = read_features(tmp_path / "a.gpkg").columns
    assert (written["mapped"], written["suspect"]) == (("2", "1", None), (1, 0, None))
    assert written["agreement"][:2] == pytest.approx(
        [(values[:, :40] == 1).mean(), (values[:, 40:] == 1).mean()], abs=1e-4
    )
    assert [(site.mapped, values[site.row, site.column]) for site in result.sites] == [
        ("2", 2),
        ("3", 3),
    ]
    assert np.hypot(result.sites[1].row - 9.5, result.sites[1].column - 54.5) < 2
    assert 0.5 < result.sites[1].area <= 1
    waypoints = read_features(tmp_path / "s.gpx", "name")
    assert waypoints.classes == ("Site 1", "Site 2")
    assert ogr.CreateGeometryFromWkb(waypoints.geometries[0]).GetPoint_2D() == pytest.approx(
        (9, 50.55), abs=0.01
    )
    assert "1 of 2 stands" in page_text(tmp_path / "r.html")
    assert warned(feedback, "not a held-out map")


OVERLAPS = {
    "nested": [(0, 0, 40, 40), (5, 5, 20, 20)],
    "three deep": [(10, 10, 10, 10), (5, 5, 25, 25), (0, 0, 40, 40), (0, 45, 40, 15)],
    "in part": [(0, 0, 30, 30), (10, 20, 30, 30)],
    "twice the same": [(0, 0, 30, 30), (0, 0, 30, 30)],
}


@pytest.mark.parametrize("execution", [Execution(), Execution(2, 17)])
@pytest.mark.parametrize("species", [(1, 1, 1, 1), (1, 2, 1, 2)])
@pytest.mark.parametrize("form", OVERLAPS)
def test_overlapping_stands_are_judged_as_if_alone(tmp_path, feedback, form, species, execution):
    values = np.ones((40, 60), "uint8")
    values[8:24, 8:28] = 2
    image = write_raster(tmp_path / "map.tif", values, nodata=0)
    records = [(box(*place), name) for place, name in zip(OVERLAPS[form], species)]
    result = audit_inventory(
        image, features(records), tmp_path / "a.gpkg", feedback=feedback, execution=execution
    )
    for at, (row, column, height, width) in enumerate(OVERLAPS[form]):
        own = values[row : row + height, column : column + width]
        assert result.counts[at].tolist() == [(own == 1).sum(), (own == 2).sum()]
        alone = audit_inventory(image, features([records[at]]), tmp_path / "b.gpkg")
        assert [replace(site, stand=0) for site in result.sites if site.stand == at] == alone.sites
    assert result.sites
    assert warned(feedback, "counts in each of its stands")


@pytest.mark.parametrize("whole", [[], [(box(0, 0, 6, 6), 1)]])
def test_a_border_through_pixel_centres_is_no_overlap(tmp_path, feedback, whole):
    image = write_raster(tmp_path / "map.tif", np.ones((6, 6), "uint8"))
    stands = features([(box(0, 0, 2.5, 6), 1), (box(2.5, 0, 3.5, 6), 1), *whole])
    result = audit_inventory(image, stands, tmp_path / "a.gpkg", feedback=feedback)
    assert result.counts[:2].sum() == 36
    assert warned(feedback, "overlap") == bool(whole)


def test_an_audit_with_the_wrong_field(stands, tmp_path):
    with pytest.raises(InputError, match="No class of labels"):
        audit_inventory(
            write_raster(tmp_path / "m.tif", np.ones((9, 9), "uint8")),
            stands.features,
            tmp_path / "a.gpkg",
        )


def test_the_held_out_map_does_not_repeat_a_wrong_label(stands, tmp_path):
    """An extra band lets a model know the first stand by heart."""
    marker = np.zeros((1, 72, 72), "int16")
    marker[0, :12, :12] = 1000
    image = write_raster(tmp_path / "a.tif", np.concatenate([stands.values, marker + 1]))
    wrong = replace(stands.features, classes=("larch", *stands.features.classes[1:-1], "larch"))
    maps = []
    for execution in (Execution(), Execution(2, 20)):
        train_classifier(
            image, wrong, None, FAST, held_out_map=tmp_path / "h.tif", execution=execution
        )
        maps.append(read(tmp_path / "h.tif"))
    np.testing.assert_array_equal(*maps)
    assert (named_classes(tmp_path / "h.tif")[:12, :12] == "larch").mean() < 0.5


@pytest.mark.parametrize("site", ["Harz", "Heide", "Solling"])
def test_relabelled_real_stands_are_flagged(data, tmp_path, feedback, site):
    image, stands, changed = splits.relabelled(site, seed=0)
    train_classifier(image, stands, held_out_map=tmp_path / "map.tif")
    suspect = audit_inventory(
        tmp_path / "map.tif", stands, tmp_path / "a.gpkg", feedback=feedback
    ).suspect
    assert suspect[changed].mean() >= 0.8
    assert suspect[~changed].mean() <= 0.2
    assert not warned(feedback, "held-out")


@pytest.mark.parametrize("criterion", ["discriminant", "svm"])
def test_planted_channels_rank_first(stands, tmp_path, criterion):
    values = np.random.default_rng(0).normal(1, 0.1, (12, 72, 72))
    values[5] += 0.3 * (stands.truth == "oak")
    values[7] += 0.3 * (stands.truth == "pine")
    names = [f"2020-{month:02}-01 {band}" for month in (4, 7, 10) for band in stands.bands]
    result = rank_bands(
        write_raster(tmp_path / "a.tif", values, names),
        stands.features,
        tmp_path / "t.csv",
        count=4,
        criterion=criterion,
        samples_per_class=100,
        report=tmp_path / "r.html",
    )
    assert set(result.order[:2]) == {5, 7}
    assert max(result.by_season, key=result.by_season.get) == "June to August"
    assert result.accuracies[1] > 0.8 > result.accuracies[0]
    assert "with the best first, are 2020-07-01" in page_text(tmp_path / "r.html")
    assert len((tmp_path / "t.csv").read_text().splitlines()) == 5
