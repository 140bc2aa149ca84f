import os
import socket

import numpy as np
import pytest
from osgeo import gdal
from series_forms import START, truth, write_series
from support import box, cancelling_at, features, read, write_raster, write_vector

from silvascope.algorithms.errors import Cancelled, InputError
from silvascope.algorithms.estimation.training import train_estimator
from silvascope.algorithms.feedback import Feedback
from silvascope.algorithms.indices.images import compute_indices
from silvascope.algorithms.indices.learning import learn_indices
from silvascope.algorithms.running import dask_backend as back_end
from silvascope.algorithms.running.threads import Execution
from silvascope.algorithms.species.mapping import classify
from silvascope.algorithms.version import VERSION


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(back_end, "PATIENCE_SECONDS", 1.0)


def on(cluster, block_size=16):
    return Execution(block_size=block_size, scheduler=cluster.address)


@pytest.fixture(scope="module")
def jobs(sample, stands, trained, tmp_path_factory):
    model, image = tmp_path_factory.mktemp("learned") / "m.json", sample / "hyperspectral.tif"
    learn_indices(sample / "library.csv", "species", model)
    estimator = model.with_name("m.ssestimator")
    train_estimator(stands.image, stands.features, estimator)
    library = {"LIBRARY": sample / "library.csv", "CLASS_FIELD": "species"}
    return {
        "classify": ({"INPUT": stands.image, "MODEL": stands.model}, "SEGMENTS"),
        "estimate": ({"INPUT": stands.image, "MODEL": estimator}, "CLASSES"),
        "matchlibrary": ({"INPUT": image, **library}, "DISTANCE"),
        "unmix": ({"INPUT": image, **library}, "ERROR"),
        "spectralindices": ({"INPUT": image, "INDICES": "NDVI,PRI"}, "OUTPUT"),
        "applyindices": ({"INPUT": image, "MODEL": model}, "CLASSES"),
        "segmentcrowns": ({"INPUT": sample / "orthophoto.tif"}, "PROBABILITIES"),
    }


@pytest.mark.parametrize(
    "name",
    [
        "classify",
        "estimate",
        "matchlibrary",
        "unmix",
        "spectralindices",
        "applyindices",
        "segmentcrowns",
    ],
)
def test_each_algorithm_gives_its_local_output(name, jobs, cluster, run, tmp_path):
    inputs, extra = jobs[name]

    def outputs(where, scheduler):
        paths = {key: tmp_path / f"{where}-{key}.tif" for key in ("OUTPUT", extra)}
        run(name, SCHEDULER=scheduler, **inputs, **paths)
        return [read(path) for path in paths.values()]

    local, before = outputs("local", "threads"), sum(cluster.tasks_done().values())
    for found, expected in zip(outputs("remote", cluster.address), local):
        np.testing.assert_array_equal(found, expected)
    assert sum(cluster.tasks_done().values()) > before


def test_dieback_is_the_same_on_the_cluster_in_a_first_and_a_resumed_run(cluster, run, tmp_path):
    scenes, state = write_series(tmp_path / "scenes"), tmp_path / "state.ssstate"
    inputs = {"INPUT": scenes, "START": str(START), "SCHEDULER": cluster.address}
    mask = write_vector(tmp_path / "mask.gpkg", [(box(0, 0, 44, 48), "forest")])
    outputs = {"OUTPUT": tmp_path / "map.tif", "STATE": state}
    for more in ({"END": "2020-06-01", "MASK": mask}, {"PREVIOUS": state}):
        before = sum(cluster.tasks_done().values())
        run("detectdieback", **inputs, **more, **outputs)
        assert sum(cluster.tasks_done().values()) > before
    remote = read(state)
    run("detectdieback", **{**inputs, "SCHEDULER": "", "MASK": mask}, **outputs)
    np.testing.assert_array_equal(remote, read(state))
    np.testing.assert_array_equal(read(outputs["OUTPUT"])[:44], truth()[:44])


def test_qgis_process_reaches_the_cluster(installed, cluster, stands, trained, tmp_path):
    inputs = {"INPUT": stands.image, "MODEL": stands.model, "SCHEDULER": cluster.address}
    installed.run("classify", OUTPUT=tmp_path / "remote.tif", **inputs)
    classify(stands.image, stands.model, tmp_path / "local.tif")
    np.testing.assert_array_equal(read(tmp_path / "remote.tif"), read(tmp_path / "local.tif"))


@pytest.mark.parametrize("refine", ["window", "paper"])
def test_both_workers_share_a_masked_map_at_a_relative_path(
    refine, cluster, stands, trained, tmp_path, monkeypatch
):
    monkeypatch.chdir(stands.image.parent)
    options = {"refine": refine, "mask": features([(box(5, 5, 60, 50), "forest")])}
    before = cluster.tasks_done()
    classify("image.tif", stands.model, tmp_path / "r.tif", execution=on(cluster, 8), **options)
    classify("image.tif", stands.model, tmp_path / "l.tif", **options)
    np.testing.assert_array_equal(read(tmp_path / "r.tif"), read(tmp_path / "l.tif"))
    assert [count > before[name] for name, count in cluster.tasks_done().items()] == [True, True]


def test_a_killed_worker_changes_nothing(empty_cluster, stands, trained, tmp_path):
    victim, _ = empty_cluster.add_workers(2)
    feedback = Feedback(lambda done: done > 0.3 and victim.kill())
    execution = on(empty_cluster, 8)
    classify(stands.image, stands.model, tmp_path / "r.tif", feedback=feedback, execution=execution)
    classify(stands.image, stands.model, tmp_path / "l.tif")
    assert victim.wait() == -9
    np.testing.assert_array_equal(read(tmp_path / "r.tif"), read(tmp_path / "l.tif"))


@pytest.mark.parametrize(("lost", "message"), [(0, "has failed"), (1, "has no workers")])
def test_losing_the_scheduler_or_every_worker_ends_the_job(
    lost, message, empty_cluster, stands, tmp_path, impatient
):
    empty_cluster.add_workers(1)
    feedback = Feedback(lambda done: done > 0.3 and empty_cluster.processes[lost].kill())
    with pytest.raises(InputError, match=message):
        compute_indices(
            stands.image, tmp_path / "i.tif", feedback=feedback, execution=on(empty_cluster)
        )
    assert os.listdir(tmp_path) == []


def test_cancelling_leaves_nothing(cluster, stands, tmp_path):
    with pytest.raises(Cancelled):
        compute_indices(
            stands.image, tmp_path / "i.tif", feedback=cancelling_at(0.3), execution=on(cluster)
        )
    assert os.listdir(tmp_path) == []


def test_an_unreachable_scheduler_is_named(stands, tmp_path, impatient):
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = "tcp://{}:{}".format(*unanswered.getsockname())
        with pytest.raises(InputError, match=f"{address} cannot be reached"):
            compute_indices(
                stands.image, tmp_path / "i.tif", execution=Execution(scheduler=address)
            )


def test_a_text_that_is_no_address_is_refused(stands, tmp_path):
    with pytest.raises(InputError, match="SCHEDULER cannot be 'my cluster'"):
        compute_indices(
            stands.image, tmp_path / "i.tif", execution=Execution(scheduler="my cluster")
        )


def test_another_version_on_a_worker_is_named(empty_cluster, older_site, stands, tmp_path):
    empty_cluster.add_workers(1, older_site)
    with pytest.raises(InputError, match=rf"worker at .* silvascope 0\.0\.1, but .*{VERSION}"):
        compute_indices(stands.image, tmp_path / "i.tif", execution=on(empty_cluster))


@pytest.mark.parametrize(("found", "message"), [(None, "no Python"), ("3.12.1", "Python 3.12.1")])
def test_an_unlike_installation_is_named(found, message):
    back_end.check_version("The worker", "Python", "3.1.2", "3.1")
    with pytest.raises(InputError, match=f"The worker has {message}, but this machine has 3.1"):
        back_end.check_version("The worker", "Python", found, "3.1")


def test_a_file_that_workers_cannot_see_is_named(cluster, stands, tmp_path):
    private = "/vsimem/private.tif"
    gdal.Translate(private, str(stands.image))
    with pytest.raises(InputError, match=f"worker at tcp://.* cannot see {private}"):
        compute_indices(private, tmp_path / "i.tif", execution=on(cluster))
    gdal.Unlink(private)


def test_another_file_at_the_same_path_is_not_read(cluster, stands, tmp_path):
    image = write_raster(tmp_path / "image.tif", stands.values, stands.bands)

    def replace_image(message):
        if "Running on the cluster" in message:
            write_raster(image, stands.values.astype("float32"), stands.bands)

    feedback = Feedback(on_info=replace_image)
    with pytest.raises(InputError, match="sees another file"):
        compute_indices(image, tmp_path / "i.tif", feedback=feedback, execution=on(cluster))
