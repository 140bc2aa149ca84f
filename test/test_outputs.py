import os
from pathlib import Path

import pytest

from silvascope.algorithms.errors import InputError, OutputInUse
from silvascope.algorithms.files.outputs import staged, write_csv
from silvascope.algorithms.report.page import Report, Section, Table
from silvascope.algorithms.report.plots import bar_picture


def write_all(paths, inputs=(), failure=None):
    with staged(paths, inputs) as staging:
        for path in paths:
            write_csv(staging.path(path), [["new"]])
        if failure:
            raise failure


def test_a_failure_leaves_the_earlier_file_and_nothing_else(tmp_path):
    (tmp_path / "a.csv").write_text("old")
    with pytest.raises(InputError, match="No space left"):
        write_all([tmp_path / "a.csv", tmp_path / "b.csv"], (), OSError(28, "No space left"))
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a.csv": "old"}


@pytest.fixture
def open_files(monkeypatch):
    """As on Windows, the paths that are put in this set cannot be moved."""
    locked, move = set(), os.replace

    def guarded(source, target):
        if source in locked:
            raise PermissionError(13, "In use")
        move(source, target)

    monkeypatch.setattr(os, "replace", guarded)
    return locked


@pytest.mark.parametrize("held", ["stands.shp", "stands.dbf"])
def test_an_open_output_is_noticed_before_the_job(tmp_path, open_files, held):
    for name in ("stands.shp", "stands.dbf"):
        (tmp_path / name).write_text("old")
    open_files.add(tmp_path / held)
    with pytest.raises(OutputInUse, match=r"stands\.shp cannot be replaced") as refusal:
        write_all([tmp_path / "stands.shp"], failure=AssertionError("The job has run."))
    assert refusal.value.path == str(tmp_path / "stands.shp")
    assert sorted(os.listdir(tmp_path)) == ["stands.dbf", "stands.shp"]


def test_an_output_that_is_locked_at_the_end_is_kept_under_another_name(tmp_path, open_files):
    outputs = [tmp_path / "a.tif", tmp_path / "b.csv"]
    earlier = dict.fromkeys(("a.tif", "b.csv", "b (2).csv"), "old")
    for name in earlier:
        (tmp_path / name).write_text("old")

    def job():
        with staged(outputs) as staging:
            for path in (*map(staging.path, outputs), staging.path(outputs[0]) + ".aux.xml"):
                Path(path).write_text("new")
            open_files.add(outputs[1])

    with pytest.raises(InputError, match=r"In use.*a \(3\)\.tif, .*b \(3\)\.csv"):
        job()
    kept = dict.fromkeys(["a (3).tif", "a (3).tif.aux.xml", "b (3).csv"], "new")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {**earlier, **kept}


def test_the_work_folder_has_the_permissions_of_any_new_folder(tmp_path):
    (tmp_path / "plain").mkdir()
    with staged([tmp_path / "a"]) as staging:
        work = Path(staging.path(tmp_path / "a")).parent.parent
        assert work.stat().st_mode == (tmp_path / "plain").stat().st_mode


def test_a_folder_that_denies_writing_fails_at_once(tmp_path, monkeypatch):
    tries = []

    def denied(path):
        tries.append(path)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(Path, "mkdir", lambda path, **_: path.exists() or denied(path))
    with pytest.raises(InputError, match="Access is denied"):
        write_all([tmp_path / "a"])
    assert len(tries) == 1


def test_a_path_that_is_too_long_is_refused_before_the_job(tmp_path):
    with pytest.raises(InputError, match="is too long"):
        write_all([tmp_path / ("a" * 250)], failure=AssertionError("The job has run."))


def test_stale_side_files_go_with_the_earlier_output(tmp_path):
    (tmp_path / "a.tif.aux.xml").write_text("old legend")
    write_all([tmp_path / "a.tif"])
    assert os.listdir(tmp_path) == ["a.tif"]


def test_an_input_is_known_through_a_link(tmp_path):
    (tmp_path / "input").write_text("precious")
    (tmp_path / "link").symlink_to(tmp_path / "input")
    with pytest.raises(InputError, match="also an input"):
        write_all([tmp_path / "link"], [tmp_path / "input"])
    assert (tmp_path / "input").read_text() == "precious"


@pytest.mark.parametrize(
    ("names", "message"),
    [(["a", "a"], "Two outputs"), (["."], "folder"), (["file/a"], "Could not")],
)
def test_impossible_outputs_are_refused(tmp_path, names, message):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=message):
        write_all([tmp_path / name for name in names])


def test_text_stays_text_in_csv(tmp_path):
    write_csv(tmp_path / "t.csv", [["=1+1", "-3", -4, "ель"]])
    assert (tmp_path / "t.csv").read_bytes() == "\ufeff'=1+1,-3,-4,ель\r\n".encode()


def test_text_stays_text_in_reports():
    hostile = "<script>$\\nope$</script>"
    picture = bar_picture([hostile], [1], ["#000000"], "area")
    section = Section(hostile, [hostile, Table([hostile], [[hostile]]), picture])
    page = Report(hostile, hostile, [section], [(hostile, hostile)], [hostile]).html()
    assert "<script>" not in page
    assert page.count("&lt;script&gt;") == 10


@pytest.mark.parametrize(
    ("output", "side_file", "content", "owner"),
    [
        ("plot.shp", "plot.prj", "", "plot.asc"),
        ("plot.shp", "plot.prj", "", "plot.csv"),
        ("plot.shp", "plot.dbf", "", "plot.dbf"),
        ("plot.dbf", "plot.dbf", "", "plot.shp"),
        ("plot.hdr", "plot.hdr", "ENVI", "plot.bsq"),
        ("plot.hdr", "plot.hdr", "ENVI", "plot"),
        ("plot.csv", "plot.csv", "spectra names,kind", "plot.sli"),
        ("plot.sli.csv", "plot.sli.csv", "spectra names,kind", "plot.sli"),
        ("plot.json", "plot.json", '{"kind": {"categories": []}}', "plot.sli"),
        ("plot.tif.ovr", "plot.tif.ovr", "", "plot.tif"),
    ],
)
def test_no_side_file_of_another_data_set_is_replaced(tmp_path, output, side_file, content, owner):
    earlier = {owner: "data", side_file: content}
    for name, text in earlier.items():
        (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=rf"replace {side_file}, .*\({owner}\)"):
        write_all([tmp_path / output])
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == earlier


@pytest.mark.parametrize(
    ("output", "others"),
    [
        ("plot.shp", "plot.shx plot.dbf plot.prj plot.tif plot.csv"),
        ("plot.csv", "plot.sli plot.hdr"),
        ("plot.json", "plot.sli plot.hdr"),
    ],
)
def test_a_shared_stem_does_not_stop_a_second_run(tmp_path, output, others):
    for name in [output, *others.split()]:
        (tmp_path / name).write_text("old")
    write_all([tmp_path / output])
    assert (tmp_path / output).read_text() == "new\n"
