"""Cancelling, a full disk, a killed process and clashing paths, through every algorithm."""

import os
import resource
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import pytest
from checkout import ROOT
from jobs import JOBS, NAMES, SCENE, assert_same, library_rows, stand_records, write_table
from support import features, point, read

from silvascope.algorithms.errors import Cancelled, InputError
from silvascope.algorithms.feedback import Feedback
from silvascope.algorithms.files.outputs import staged
from silvascope.algorithms.vectors.features import read_features
from silvascope.algorithms.vectors.writing import DRIVERS, write_vector


def snapshot(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def test_every_algorithm_is_among_the_jobs(provider):
    ids = {each.name() for each in provider.algorithms() if each.groupId() != "chains"}
    # A download keeps what has come, so that it can be resumed. test/download has its faults.
    # Describe image writes no result, and test/imagery/test_description.py has its faults.
    assert ids == {*JOBS, "downloadscenes", "describeimage"}


@pytest.fixture(scope="module", params=JOBS)
def earlier(request, inputs_of, tmp_path_factory):
    """A job, its inputs, and the folder of a finished run."""
    job, inputs = JOBS[request.param], inputs_of(request.param)
    job.run(inputs, folder := tmp_path_factory.mktemp("earlier"))
    return job, inputs, folder


def test_cancelling_leaves_the_earlier_files(earlier):
    job, inputs, folder = earlier
    before = snapshot(folder)
    for fraction in (0, 0.5, 1):
        reached = [0]
        feedback = Feedback(reached.append, is_cancelled=lambda r=reached, f=fraction: r[-1] >= f)
        with pytest.raises(Cancelled):
            job.run(inputs, folder, feedback)
        assert snapshot(folder) == before


@contextmanager
def disk_with_room_for(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def test_a_full_disk_leaves_the_earlier_files(earlier):
    job, inputs, folder = earlier
    before = snapshot(folder)
    largest = max(map(len, before.values()))
    for room in (0, largest // 2, largest - 20):
        with pytest.raises(InputError, match="disk has room"), disk_with_room_for(room):
            job.run(inputs, folder)
        assert snapshot(folder) == before


@pytest.mark.parametrize("ending", DRIVERS)
def test_no_vector_format_is_cut_short_in_silence(ending, tmp_path):
    path, spots = tmp_path / f"layer{ending}", features([(point(n, n), "oak") for n in range(300)])

    def write():
        with staged([path]) as staging:
            write_vector(staging.path(path), spots.geometries, {"name": spots.classes}, spots.crs)

    write()
    before = snapshot(tmp_path)
    # GDAL takes a sheet's header for a row when all cells are text.
    assert len(read_features(path).geometries) == 300 + (ending == ".xlsx")
    with (
        pytest.raises(InputError, match="disk has room"),
        disk_with_room_for(path.stat().st_size - 99),
    ):
        write()
    assert snapshot(tmp_path) == before


def test_an_unwritable_folder_is_named(earlier, tmp_path):
    job, inputs, _ = earlier
    # Root may write anywhere, but not below a file.
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=r"Could not write .*file"):
        job.run(inputs, tmp_path / "file" / "folder")


@pytest.mark.parametrize(
    ("name", "field"), [(name, field) for name, job in JOBS.items() for field in job.takes.split()]
)
def test_no_input_can_be_an_output(name, field, inputs_of, tmp_path):
    inputs = inputs_of(name)
    if field == "labels":
        source = tmp_path / "labels.gpkg"
        source.write_text("precious")
        inputs = replace(inputs, labels=replace(inputs.labels, path=str(source)))
    else:
        source = Path(shutil.copy(getattr(inputs, field), tmp_path))
        inputs = replace(inputs, **{field: source})
    before = source.read_bytes()

    def linked(output):
        if len(os.listdir(tmp_path)) == 1:
            (tmp_path / output).symlink_to(source)
        return tmp_path / output

    with pytest.raises(InputError, match="also an input"):
        JOBS[name].run(inputs, tmp_path, place=linked)
    assert source.read_bytes() == before


@pytest.mark.parametrize("name", [name for name, job in JOBS.items() if job.has_report])
def test_paths_and_names_stay_text_in_reports(name, inputs_of, result_of, tmp_path):
    job, folder = JOBS[name], tmp_path / "лес <u> é"
    reads_formulas = name in ("selectstands", "trainestimator", "auditcomposition")
    names = NAMES if reads_formulas else ("<u>ель", "=1+$\\x$", "o'ak\";--")
    labels = replace(features(stand_records(job.kind.transform, names=names)), name="<u>слой")
    raster = job.kind.write(folder, classes=names)
    library = write_table(folder / "<u>.csv", library_rows(names=names))
    inputs = replace(inputs_of(name), raster=raster, labels=labels, library=library, report=True)
    found = job.run(inputs, folder / "out")
    assert list(found) == list(result_of(name))
    assert "<u>" not in (folder / "out/report.html").read_text("utf-8")
    tables = [cell for key, cells in found.items() if key.endswith(".csv") for cell in cells]
    assert not [cell for cell in tables if str(cell).startswith("=")]


KILLED = """
import os, signal, sys, checkout
from silvascope.algorithms.feedback import Feedback
from silvascope.algorithms.indices.images import compute_indices
from silvascope.algorithms.running.threads import Execution
feedback = Feedback(lambda done: done > 0.5 and os.kill(os.getpid(), signal.SIGKILL))
compute_indices(*sys.argv[1:], feedback=feedback, execution=Execution(block_size=16))
"""


def test_a_killed_process_leaves_the_earlier_file_and_the_next_run_tidies_up(inputs_of, tmp_path):
    job, inputs = JOBS["spectralindices"], inputs_of("spectralindices")
    expected = job.run(inputs, tmp_path)
    command = [sys.executable, "-c", KILLED, inputs.raster, tmp_path / "i.tif"]
    assert subprocess.run(command, cwd=ROOT / "scripts").returncode == -signal.SIGKILL
    assert read(tmp_path / "i.tif").shape == (2, *SCENE.codes.shape[1:])
    assert [name[0] for name in sorted(os.listdir(tmp_path))] == [".", "i"]
    assert_same(job.run(inputs, tmp_path), expected)
    assert os.listdir(tmp_path) == ["i.tif"]


def test_a_running_job_keeps_its_folder(inputs_of, tmp_path):
    with staged([tmp_path / "slow.txt"]) as staging:
        Path(staging.path(tmp_path / "slow.txt")).write_text("half")
        JOBS["spectralindices"].run(inputs_of("spectralindices"), tmp_path)
    assert sorted(os.listdir(tmp_path)) == ["i.tif", "slow.txt"]
