"""The forms of a series, its state, and the outputs beside the map."""

import datetime
import shutil
from dataclasses import replace

import numpy as np
import pytest
from dieback_sets import CASES, THEIA
from osgeo import gdal, ogr
from series_forms import DATES, DYING, LOST, NAMES, START, scene, truth, write_scene, write_series
from support import (
    FORMATS,
    NORTH,
    WEST,
    box,
    cancelling_at,
    features,
    page_text,
    point,
    read,
    warned,
    wkt,
    write_raster,
)

from silvascope.algorithms.accuracy.assessment import assess_accuracy
from silvascope.algorithms.accuracy.drawing import draw_sample
from silvascope.algorithms.composite.building import build_composite
from silvascope.algorithms.dieback import lattice, passes, patches
from silvascope.algorithms.dieback.curves import CurveProbe
from silvascope.algorithms.dieback.detection import detect_dieback
from silvascope.algorithms.dieback.settings import DiebackSettings
from silvascope.algorithms.errors import Cancelled, InputError
from silvascope.algorithms.feedback import Feedback
from silvascope.algorithms.imagery.series import open_series
from silvascope.algorithms.imagery.settings import ImageSettings
from silvascope.algorithms.raster.extent import Extent
from silvascope.algorithms.running.threads import Execution
from silvascope.algorithms.sample import series as sample_series
from silvascope.algorithms.sample.forest import grow_forest
from silvascope.algorithms.vectors.features import read_features

WESTERN, EASTERN = np.s_[:, :30], np.s_[:, 20:]


def two_tiles(folder, dates=DATES):
    write_series(folder, dates, part=WESTERN, tile="_T32UMB")
    return write_series(folder, dates, part=EASTERN, tile="_T32UNB")


def landsat(folder, dates=DATES, moving=0):
    for date in dates:
        stem = f"LC08_L2SP_196025_{date:%Y%m%d}_20210101_02_T1"
        stored = np.rint((scene(date) + 0.2) / 0.0000275).astype("uint16")
        layers = zip(
            ("SR_B3", "SR_B4", "SR_B5", "SR_B6", "QA_PIXEL"), [*stored, stored[0] * 0 + 21824]
        )
        for name, layer in layers:
            write_raster(
                folder / f"{stem}_{name}.TIF", layer[: len(layer) - moving * (date.month % 3)]
            )
    return folder


def hls(folder):
    for at, date in enumerate(DATES):
        kind, names = ("L30", ("B03", "B04", "B05", "B06")) if at % 2 else ("S30", NAMES)
        stem = f"HLS.{kind}.T32UMB.{date:%Y%j}T104512.v2.0"
        stored = np.rint(scene(date) * 10000).astype("int16")
        for name, layer in zip((*names, "Fmask"), [*stored, np.full((48, 48), 64, "uint8")]):
            write_raster(folder / f"{stem}.{name}.tif", layer)
    return folder


def one_file(folder):
    names = [f"{date} {name}" for date in DATES for name in NAMES]
    values = np.concatenate([scene(date) for date in DATES]).astype("float32")
    return write_raster(folder / "series.tif", values, names)


def with_an_offset_from_2020(folder):
    def change(date, values):
        values += 0.1 * (date >= START)

    return write_series(folder, change=change)


@pytest.mark.parametrize("form", [two_tiles, landsat, hls, one_file, with_an_offset_from_2020])
def test_each_form_gives_the_same_map(form, detect, tmp_path, feedback):
    classes, dates = detect(form(tmp_path / "scenes"))
    np.testing.assert_array_equal(classes, truth())
    assert set(dates[0][DYING].ravel()) == {int(f"{LOST:%Y%m%d}")}
    assert not warned(feedback, "several sensors")


def test_a_date_counts_once_however_many_tiles_show_it(detect, tmp_path):
    assert set(detect(two_tiles(tmp_path / "s"), end=DATES[30])[0][truth() > 2]) == {2}


def test_level_1c_among_surface_reflectance_is_dropped(series, detect, tmp_path, feedback):
    hazy = write_scene(
        tmp_path / "more", datetime.date(2020, 12, 30), scene(START) + 0.03, tile="_L1C"
    )
    np.testing.assert_array_equal(detect([series, hazy])[0], truth())
    assert warned(feedback, "S2_L1C_20201230.tif was dropped: Level 1C")


@pytest.mark.parametrize("held", [0, 1 << 30])
@pytest.mark.parametrize("execution", [Execution(1, 32), Execution(3, 19)])
def test_blocks_and_threads_do_not_show(held, execution, data, detect, monkeypatch, even_rounding):
    monkeypatch.setattr(lattice, "_CELL", 16)
    monkeypatch.setattr(lattice, "_PIXELS", 1000)
    case = CASES["Romania"]
    period = datetime.date(2018, 10, 1), datetime.date(2019, 7, 1)
    expected = detect(case.series, *period)
    monkeypatch.setattr(passes, "_HELD_BYTES", held)
    for found, own in zip(detect(case.series, *period, execution=execution), expected):
        np.testing.assert_array_equal(found, own)
    assert (len(detect.result.record.lattice.cells), detect.result.record.lattice.step) == (8, 2)


@pytest.mark.parametrize(
    ("start", "dates", "message"),
    [
        (DATES[0], DATES, "START is 2018-01-10, but the scenes run from 2018-01-10 to 2020-11-25"),
        (datetime.date(2021, 1, 1), DATES, "START is 2021-01-01, but the scenes run"),
        (START, DATES[::4], "history is too short.* 7 clear dates"),
        (DATES[9], DATES, "history is too short.* 270 days"),
        (None, DATES, r"Give the first date to watch \(START\)"),
    ],
)
def test_too_little_history_is_refused(start, dates, message, detect, tmp_path):
    with pytest.raises(InputError, match=message):
        detect(write_series(tmp_path / "s", dates), start)
    assert not (tmp_path / "map.tif").exists()


def test_a_missing_band_is_named(detect, tmp_path):
    for date in DATES:
        write_raster(tmp_path / f"s/{date}.tif", scene(date)[:3].astype("float32"), NAMES[:3])
    with pytest.raises(InputError, match=r"lacks these bands: shortwave infrared \(B11\)"):
        detect(tmp_path / "s")


def test_a_composite_is_never_watched(series, detect, tmp_path):
    build_composite(series, tmp_path / "composite.tif")
    with pytest.raises(InputError, match=r"composite.*filled from other dates.*scenes"):
        detect(tmp_path / "composite.tif")


@pytest.mark.parametrize("name", ["Theia 2019", "Romania"])
def test_resuming_gives_what_one_run_does(name, data, detect, tmp_path):
    case, state = CASES[name], tmp_path / "watch.ssstate"
    start, end = map(datetime.date.fromisoformat, (case.start, case.end))
    expected = detect(case.series, start, end, state=tmp_path / "whole.ssstate")
    detect(case.series, start, datetime.date(2018, 10, 20), state=state)
    detect(case.series, start, datetime.date(2019, 5, 31), previous=state, state=state)
    for found, own in zip(detect(case.series, None, end, previous=state, state=state), expected):
        np.testing.assert_array_equal(found, own)
    np.testing.assert_array_equal(read(state), read(tmp_path / "whole.ssstate"))


@pytest.fixture
def state(detect, tmp_path):
    """Of two tiles, up to the first date of the losses. Its scenes are gone."""
    detect(two_tiles(tmp_path / "old", DATES[:30]), state=tmp_path / "state.ssstate")
    shutil.rmtree(tmp_path / "old")
    return tmp_path / "state.ssstate"


def test_a_resumed_run_needs_only_the_new_scenes(state, detect, tmp_path, feedback):
    scenes = two_tiles(tmp_path / "new", DATES[30:])
    classes, _ = detect(scenes, None, previous=state, report=tmp_path / "r.html")
    np.testing.assert_array_equal(classes, truth())
    assert "1.28 ha are dying, and 1.20 ha were felled" in page_text(tmp_path / "r.html")
    assert feedback.warnings == []


def test_a_resumed_run_may_have_one_of_the_tiles(state, detect, tmp_path):
    scenes = write_series(tmp_path / "new", DATES[30:], part=EASTERN, tile="_T32UNB")
    classes, _ = detect(scenes, previous=state)
    assert (set(classes[DYING].ravel()), (classes == 4).sum()) == ({2}, 120)


def test_seen_scenes_are_skipped_and_late_ones_named(state, detect, tmp_path, feedback):
    scenes = two_tiles(tmp_path / "new", [*DATES[27:30], datetime.date(2020, 5, 20)])
    classes, _ = detect(scenes, DATES[28], previous=state)
    assert set(classes[truth() > 2]) == {2}
    assert warned(
        feedback, "past their dates without them: S2_T32UMB_20200520.tif, S2_T32UNB_20200520.tif."
    )
    assert warned(feedback, "No scene is newer than 2020-05-29")
    assert warned(feedback, "The earlier run started on 2020-01-01")


def test_a_stated_offset_does_not_bind_the_next_run(detect, tmp_path):
    state, stated = tmp_path / "s.ssstate", {"image": ImageSettings(offset=0)}
    detect(write_series(tmp_path / "old", DATES[:28]), state=state, settings=stated)
    for date in DATES[28:]:
        write_scene(tmp_path / "new", date, scene(date) + 0.1)
    np.testing.assert_array_equal(detect(tmp_path / "new", previous=state)[0], truth())


def test_a_resumed_run_knows_the_kind_of_its_history(series, detect, tmp_path, feedback):
    detect(series, end=DATES[29], state=(state := tmp_path / "s.ssstate"))
    with pytest.raises(InputError, match="Level 1C and surface reflectance cannot be compared"):
        detect(write_series(tmp_path / "hazy", DATES[30:], tile="_L1C"), previous=state)
    detect(landsat(tmp_path / "other", DATES[30:]), previous=state)
    assert warned(feedback, "The scenes come from several sensors")


def test_cloudy_news_do_not_lengthen_the_period(state, detect, tmp_path, feedback):
    scenes = write_series(tmp_path / "new", DATES[30:], lambda *_: 9, part=WESTERN)
    detect(scenes, previous=state, report=tmp_path / "r.html")
    assert "From 2020-01-01 to 2020-05-29" in page_text(tmp_path / "r.html")
    assert warned(feedback, "No new scene shows any clear ground")


def test_a_dark_date_has_the_scale_of_the_others(data, tmp_path):
    for folder in THEIA.glob("SENTINEL2?_2017*"):
        layers = [read(next(folder.glob(f"*_{b}.tif"))) for b in ("B3", "B4", "B8A", "B11")]
        stack = np.array([own[:: len(own) // 40, :: len(own) // 40] for own in layers]).clip(0)
        write_raster(tmp_path / f"S2_{folder.name[11:19]}.tif", stack.astype("uint16"), NAMES)
    series = open_series([tmp_path])
    placed = series.on_grid(series.scenes[0].grid, Feedback(), Execution())
    seen = [scene for scene, look in placed.previews.items() if look.seen.any()]
    assert {scene.reading.units[0].scale for scene in seen} == {0.0001}


def test_the_part_of_a_stand_beyond_the_scenes_is_not_judged(series, detect, tmp_path, feedback):
    stands = replace(features([(box(14, 38, 10, 40), "a")]), columns={"rank": ("my own",)})
    detect(series, stands=stands, summary=tmp_path / "s.gpkg")
    found = read_features(tmp_path / "s.gpkg").columns
    assert (found["healthy_ha"], found["unjudged_ha"], found["old_rank"]) == (
        (1,),
        (3,),
        ("my own",),
    )
    assert warned(feedback, "75% of the area of labels lies beyond the scenes")


def test_landsat_resumes_although_its_frames_move(detect, tmp_path):
    state = tmp_path / "s.ssstate"
    detect(landsat(tmp_path / "old", DATES[:30], moving=1), state=state)
    classes, _ = detect(
        landsat(tmp_path / "new", [d for d in DATES[30:] if d.month % 3], 3), previous=state
    )
    assert (classes[DYING] == 3).all()


@pytest.mark.parametrize(
    "other",
    [
        {"size": 20},
        {"crs": wkt(32633)},
        {"part": np.s_[:40, :30]},
        {"part": np.s_[:, 1:31]},
        {"part": WESTERN, "transform": (WEST + 5, 10, 0, NORTH, 0, -10)},
    ],
)
def test_a_state_from_another_grid_is_refused(other, state, detect, tmp_path):
    with pytest.raises(InputError, match=r"state\.ssstate is from another grid"):
        detect(write_series(tmp_path / "new", DATES[30:], **other), previous=state)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"settings": {"resolution": 20}}, "on another grid than EXTENT and RESOLUTION"),
        ({"settings": {"extent": Extent(WEST, NORTH - 90, WEST + 90, NORTH)}}, "on another grid"),
        ({"end": DATES[28]}, "has already read the scenes up to 2020-05-29"),
    ],
)
def test_settings_that_contradict_the_state_are_refused(given, message, state, series, detect):
    with pytest.raises(InputError, match=message):
        detect(series, previous=state, **given)


def _retagged(key, value):
    def spoil(path):
        gdal.Open(str(path), gdal.GA_Update).SetMetadataItem(key, value)

    return spoil


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.unlink(), "does not exist"),
        (lambda path: path.write_bytes(b"\x80\x04pickle"), "is damaged, or is not a state"),
        (lambda path: shutil.copy(path.with_name("map.tif"), path), "is not a state"),
        (lambda path: path.write_bytes(path.read_bytes()[:-9000]), "cannot be read|is damaged"),
        (_retagged("SILVASCOPE_DIEBACK", '{"start": 1}'), "is damaged"),
        (_retagged("SILVASCOPE_FORMAT_VERSION", "2"), "saved by a newer Silvascope"),
    ],
)
def test_a_bad_state_is_refused_by_name(spoil, message, state, detect, tmp_path):
    spoil(state)
    with pytest.raises(InputError, match=rf"state\.ssstate .*({message})"):
        detect(two_tiles(tmp_path / "new", DATES[30:]), previous=state)


@pytest.mark.parametrize("fraction", [0.1, 0.5, 1])
def test_a_failed_run_leaves_the_earlier_state_whole(fraction, state, tmp_path):
    before, scenes = state.read_bytes(), two_tiles(tmp_path / "new", DATES[30:])
    with pytest.raises(Cancelled):
        detect_dieback(
            scenes,
            tmp_path / "m.tif",
            DiebackSettings(),
            previous=state,
            state=state,
            feedback=cancelling_at(fraction),
        )
    assert state.read_bytes() == before


def test_the_first_format_of_the_state_resumes(detect, tmp_path):
    scenes = write_series(tmp_path / "new", DATES[30:], part=np.s_[:16, :16])
    classes, dates = detect(scenes, None, previous=FORMATS / "dieback-state-1.ssstate")
    np.testing.assert_array_equal(classes, truth()[:16, :16])
    assert dates[0].max() == 20200529


def test_patches_are_whole_across_strips(series, detect, tmp_path, monkeypatch):
    monkeypatch.setattr(patches, "TILE", 5)
    stands = features([(box(0, 0, 48, 10), "west"), (box(0, 10, 20, 38), "north")])
    detect(series, patches=tmp_path / "p.gpkg", stands=stands)
    found = read_features(tmp_path / "p.gpkg")
    assert found.columns == {
        "patch": (1, 2),
        "class": ("dying", "felled"),
        "hectares": (1.28, 1.2),
        "first_date": ("2020-05-29",) * 2,
        "half_date": ("2020-05-29",) * 2,
        "stand": ("2", None),
    }
    for outline, expected in zip(found.geometries, (box(4, 4, 8, 16), box(28, 26, 12, 10))):
        own = ogr.CreateGeometryFromWkb(outline)
        assert own.GetGeometryCount() == 1
        assert own.SymDifference(ogr.CreateGeometryFromWkt(expected)).IsEmpty()
    detect(series, patches=tmp_path / "p.gpkg", settings={"min_area": 1.25})
    assert read_features(tmp_path / "p.gpkg").columns["class"] == ("dying",)


def test_stands_come_by_urgency_with_their_own_fields(series, detect, tmp_path):
    names = ("healthy", "far away", "felled", "field", "dying", "half of the dying")
    boxes = (
        (14, 0, 8, 48),
        (900, 0, 5, 5),
        (24, 24, 20, 20),
        (44, 0, 4, 8),
        (0, 0, 14, 24),
        (0, 0, 8, 24),
    )
    stands = features([(box(*own), name) for own, name in zip(boxes, names)])
    stands = replace(stands, columns={"name": names})
    outputs = {"summary": tmp_path / "s.gpkg", "report": tmp_path / "r.html"}
    detect(series, stands=stands, settings={"name_field": "name"}, **outputs)
    found = read_features(outputs["summary"])
    assert found.columns["name"] == (
        "dying",
        "half of the dying",
        "felled",
        "healthy",
        "far away",
        "field",
    )
    assert (found.ids, found.columns["rank"]) == ((5, 6, 3, 1, 2, 4), (1, 2, 3, 4, 5, 6))
    assert found.columns["dying_ha"] == (1.28, 0.64, 0, 0, None, 0)
    assert found.columns["unjudged_ha"] == (0, 0, 0, 0, None, 0.32)
    assert found.columns["lost_share"] == (0.381, 0.3333, 0.3, 0, None, None)
    text = page_text(outputs["report"])
    assert "2.48 ha of forest were lost" in text
    assert "The most urgent stand is dying." in text
    assert "Nothing could be judged in these stands: far away, field." in text
    assert "This is no early warning" in text
    assert outputs["report"].read_text("utf-8").count("<img") == 3


def test_a_quiet_year_has_no_patches_and_says_so(series, detect, tmp_path):
    outputs = {
        "patches": tmp_path / "p.gpkg",
        "summary": tmp_path / "s.csv",
        "report": tmp_path / "r.html",
    }
    detect(series, end=DATES[28], **outputs)
    assert read_features(outputs["patches"]).geometries == ()
    assert read_features(outputs["summary"]).columns["healthy_ha"] == ("22.72",)
    assert "no dying or felled forest was found" in page_text(outputs["report"])


def test_the_sample_has_a_dying_patch_and_a_clear_cut(sample, detect):
    classes, _ = detect(sample / "series", sample_series.START)
    forest = grow_forest(np.random.default_rng(0))
    for value, lost in zip((3, 4), sample_series.losses(forest)):
        share = lost.reshape(120, 2, 120, 2).mean(axis=(1, 3))
        assert (classes[share == 1] == value).mean() > 0.9
    assert detect.result.lost < 1.2 * sum(own.sum() for own in sample_series.losses(forest)) / 100


def test_the_map_can_be_sampled_and_assessed(series, detect, tmp_path):
    detect(series)
    draw_sample(tmp_path / "map.tif", tmp_path / "points.gpkg")
    assert read_features(tmp_path / "points.gpkg").geometries
    visited = features(
        [(point(5, 5), "Dying"), (point(30, 30), "felled"), (point(20, 40), "dying")]
    )
    matrix = assess_accuracy(tmp_path / "map.tif", visited).matrix
    assert (matrix.total, matrix.overall_accuracy) == (3, pytest.approx(2 / 3))


def test_a_pixel_has_its_curve_with_or_without_the_history(
    state, series, detect, tmp_path, feedback
):
    detect(series)
    place = WEST + 55, NORTH - 55
    name, curve = CurveProbe.open(tmp_path / "map.tif", feedback).read(*place, feedback)
    assert (name, curve.dates) == ("dying", DATES)
    np.testing.assert_allclose(
        curve.seen[:, :4], [scene(date)[:, 5, 5] for date in DATES], atol=1e-4
    )
    np.testing.assert_allclose(curve.usual[:, 4], 0.14 / 0.34, atol=0.02)

    detect(two_tiles(tmp_path / "new", DATES[30:]), previous=state)
    _, resumed = CurveProbe.open(tmp_path / "map.tif", feedback).read(*place, feedback)
    assert resumed.dates == DATES[30:]
    np.testing.assert_allclose(resumed.usual, curve.usual, atol=1e-4)
    state.unlink()
    with pytest.raises(InputError, match="scenes from before 2020-01-01 were not found"):
        CurveProbe.open(tmp_path / "map.tif", feedback).read(*place, feedback)
    shutil.rmtree(tmp_path / "new")
    with pytest.raises(InputError, match="The scenes are no longer in"):
        CurveProbe.open(tmp_path / "map.tif", feedback)
    assert (
        CurveProbe.open(tmp_path / "map.tif", feedback, series).read(*place, feedback)[1].dates
        == DATES
    )
