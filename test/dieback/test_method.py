"""The rules of the search, each on a simulated series; and its results on the real series."""

import datetime

import numpy as np
import plain_dieback
import pytest
from dieback_sets import CASES, THEIA, score
from hypothesis import given
from hypothesis import strategies as st
from series_forms import DATES, DYING, FELLED, FIELD, LOST, START, scene, truth, write_series
from support import box, features, page_text, read, warned, wkt, write_raster

from silvascope.algorithms.dieback import baseline
from silvascope.algorithms.dieback.comparison import compare_dates
from silvascope.algorithms.errors import InputError
from silvascope.algorithms.imagery.settings import ImageSettings

SPOT = np.s_[14:20, 30:40]
DEAD = np.array([0.04, 0.045, 0.19, 0.14])[:, None, None]


def number(date):
    return int(f"{date:%Y%m%d}")


def test_each_kind_is_found_with_its_dates(series, detect):
    classes, (first, felling, last) = detect(series)
    np.testing.assert_array_equal(classes, truth())
    np.testing.assert_array_equal(first, np.where(truth() > 2, number(LOST), 0))
    np.testing.assert_array_equal(felling, np.where(truth() == 4, number(DATES[31]), 0))
    # The broadleaf half is last judged before its leaves fall.
    assert last[0, 0] == number(DATES[-1]) > last[25, 0] > number(LOST)
    assert detect.result.areas == pytest.approx(
        {"healthy": 20.24, "suspected": 0, "dying": 1.28, "felled": 1.2}
    )
    assert detect.result.no_forest == pytest.approx(0.32)


@pytest.mark.parametrize(
    ("brown", "expected", "first"),
    [
        ([35], 2, 35),
        ([34, 35], 2, 34),
        ([33, 34], 1, None),
        ([31, 32, 34, 35], 2, 34),
        ([31, 32, 33], 3, 31),
        ([29, 30, 31, 34], 3, 29),
        ([30, 31, 32], 1, None),
        ([26, 27, 28, 33, 34, 35], 3, 33),
    ],
)
def test_three_dates_confirm_and_three_undo(brown, expected, first, detect, tmp_path):
    def change(date, values):
        if DATES.index(date) in brown:
            values[(..., *SPOT)] = DEAD

    classes, dates = detect(write_series(tmp_path / "s", change=change))
    assert set(classes[SPOT].ravel()) == {expected}
    assert set(dates[0][SPOT].ravel()) == {number(DATES[first]) if first else 0}


@pytest.mark.parametrize("cover", ["masked", "cloud", "shadow"])
def test_a_hidden_date_neither_extends_nor_breaks_a_run(cover, detect, tmp_path):
    def change(date, values):
        at, scl = DATES.index(date), np.full(values.shape[1:], 4)
        if at in (32, 35):
            values[(..., *SPOT)] = DEAD
        if at in (20, 33, 34):
            spot = values[(..., *SPOT)]
            spot[:] = {"masked": DEAD, "cloud": spot + 0.08, "shadow": spot * 0.4}[cover]
            scl[SPOT] = 9 if cover == "masked" else 4
        return scl

    classes, dates = detect(write_series(tmp_path / "s", change=change))
    assert (set(classes[SPOT].ravel()), dates[0][SPOT].max()) == ({2}, number(DATES[32]))


def test_felling_is_for_good_although_the_ground_turns_green(detect, tmp_path):
    def change(date, values):
        if date > DATES[31]:
            values[(..., *FELLED)] = values[:, 26:27, :1]

    assert (detect(write_series(tmp_path / "s", change=change))[0][FELLED] == 4).all()


def test_a_drought_of_the_whole_forest_is_no_dieback(detect, tmp_path):
    def change(date, values):
        if date >= LOST:
            values[:, :24] += np.array([0.005, 0.012, -0.02, 0.025])[:, None, None]

    np.testing.assert_array_equal(detect(write_series(tmp_path / "s", change=change))[0], truth())
    assert detect.result.record.watched[LOST].change[0, 4] == -800


def test_the_loss_of_all_the_forest_is_not_subtracted(detect, tmp_path, feedback):
    def change(date, values):
        if date >= DATES[26]:
            values[:, :24] = np.array([0.085, 0.11, 0.24, 0.3])[:, None, None]

    assert (detect(write_series(tmp_path / "s", change=change))[0][:24] == 4).all()


def test_a_mask_has_the_last_word_on_what_is_forest(series, detect):
    classes, _ = detect(series, mask=features([(box(24, 0, 24, 48), "forest")]))
    assert not classes[:24].any()
    assert (classes[FIELD] > 2).all()
    assert (detect.result.no_forest, detect.result.unjudged) == (0, 0)


def test_ground_that_is_never_seen_is_not_called_healthy(detect, tmp_path):
    def change(date, values):
        scl = np.full(values.shape[1:], 4)
        scl[SPOT] = 9 if date >= START else 4
        scl[DYING] = 9 if DATES[6] < date < START else 4
        return scl

    classes, _ = detect(write_series(tmp_path / "s", change=change))
    assert not classes[SPOT].any()
    assert not classes[DYING].any()
    assert (detect.result.unseen, detect.result.short_history) == pytest.approx((0.6, 1.28))
    assert detect.result.unjudged_share == pytest.approx(1.88 / 22.72)


def test_a_winter_is_not_compared_with_a_history_of_summers(detect, tmp_path, feedback):
    dates = [d for d in DATES if d >= START or 5 <= d.month <= 9]
    classes, _ = detect(write_series(tmp_path / "s", dates))
    # Such a history cannot tell broadleaf from evergreen, so felling may count as dying.
    np.testing.assert_array_equal(classes > 2, truth() > 2)
    assert warned(feedback, "the history has no scene from their time of year: 2020-01-30")


def test_southern_broadleaf_is_bare_in_july(detect, tmp_path):
    def change(date, values):
        values[:, 24:] = scene(date - datetime.timedelta(2 * 365 + 182))[:, 24:]

    classes, dates = detect(
        write_series(tmp_path / "s", change=change, crs=wkt(32732)), end=DATES[31]
    )
    assert (classes[24:44] == 1).all()
    assert dates[2][30, 0] < 20200601 < dates[2][0, 0]


def test_new_scenes_in_another_unit_do_not_pass_as_healthy_forest(detect, tmp_path, feedback):
    def change(date, values):
        values += 0.1 * (date >= START)

    scenes = write_series(tmp_path / "s", change=change)
    classes, _ = detect(scenes, settings={"image": ImageSettings(offset=0)})
    assert not (classes == 1).any()
    assert warned(feedback, "the forest looks like cloud or snow although no mask says so")


def test_only_cloud_since_the_start_is_no_result(detect, tmp_path):
    scenes = write_series(tmp_path / "s", change=lambda date, _: 9 if date >= START else 4)
    with pytest.raises(InputError, match=r"No scene from 2020-01-01 .* shows the forest clear"):
        detect(scenes)
    outputs = {"state": tmp_path / "s.ssstate", "report": tmp_path / "r.html"}
    assert not detect(scenes, end=DATES[26], **outputs)[0].any()
    assert "nothing could be judged" in page_text(outputs["report"])
    classes, _ = detect(write_series(tmp_path / "new", DATES[27:]), previous=outputs["state"])
    np.testing.assert_array_equal(classes, truth())


def test_an_empty_mask_is_named(series, detect, tmp_path):
    with pytest.raises(InputError, match="MASK holds no pixel of the scenes"):
        detect(series, mask=write_raster(tmp_path / "mask.tif", np.zeros((48, 48), "uint8")))


@given(st.lists(st.tuples(st.integers(0, 4095), st.booleans()), min_size=1, max_size=300))
def test_the_median_by_bits_is_numpys(pairs):
    values, kept = (np.array(each)[:, None] for each in zip(*pairs))
    kept[0] = True
    assert baseline._median(values.astype("float32"), kept)[0] == np.median(values[kept])


@pytest.mark.parametrize("name", CASES)
def test_the_real_series_meet_their_targets(name, data, detect, tmp_path):
    case = CASES[name]
    classes, dates = detect(case.series, *map(datetime.date.fromisoformat, (case.start, case.end)))
    found = score(case, classes > 2, classes, dates[0])
    compare_dates(*case.pair, tmp_path / "pair.tif")
    paired = score(case, read(tmp_path / "pair.tif") == 2)
    # Theia's target is a mean of 0.90 over its two periods.
    assert min(found.f1, paired.f1) >= (0.85 if case.browning else 0.95)
    assert max(found.false_alarms, paired.false_alarms) <= 0.01
    assert found.right_kind >= 0.75
    assert found.on_time >= 0.7 if case.browning else found.found >= 0.95


def test_a_real_series_gets_the_classes_of_the_plain_method(data, detect):
    end, scenes, days = datetime.date(2018, 11, 30), [], []
    for folder in sorted(THEIA.glob("SENTINEL*"), key=lambda folder: folder.name[11:]):
        date = datetime.datetime.strptime(folder.name[11:19], "%Y%m%d").date()
        files = [
            next(folder.rglob(f"*_{name}.tif")) for name in ("B3", "B4", "B8A", "B11", "CLM_R2")
        ]
        layers = [np.kron(own, np.ones((80 // len(own),) * 2)) for own in map(read, files)]
        values = np.array(layers[:4]) / 10000
        values[:, (layers[4] > 0) | (values == -1).any(axis=0)] = np.nan
        if date <= end and not np.isnan(values).all():
            scenes.append(values.reshape(4, -1))
            days.append(date.toordinal())
    start = datetime.date(2018, 1, 1)
    expected, _ = plain_dieback.watch(np.array(scenes), days, start.toordinal())
    classes = detect(THEIA, start, end)[0].ravel()
    assert (classes > 0).mean() > 0.99
    # Ours is in float32 and whole numbers, so a pixel at a threshold may go the other way.
    assert (classes == expected)[classes > 0].mean() > 0.995
