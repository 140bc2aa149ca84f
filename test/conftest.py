import os
import re
import shutil

import checkout
import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from qgis_profile import Profile
from support import FAST, make_stands
from threadpoolctl import threadpool_limits

import silvascope
from silvascope.algorithms.feedback import Feedback
from silvascope.algorithms.sample.creation import create_sample
from silvascope.algorithms.species.training import train_classifier

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# The run on the oldest packages has no QGIS. Every other run must have it.
WITHOUT_QGIS = os.environ.get("SILVASCOPE_WITHOUT_QGIS") == "true"
BEYOND_DEBIAN_11 = (
    "test_imports_stay_light[plugin",
    "test_qgis_gives_our_geopackage",
    # GDAL 3.2 cannot warp without a georeference, nor open a file without its overviews.
    "test_other_forms_of_the_photo[no georeference]",
    "test_safe_offsets_masks_and_nodata[T29UNU",
    "test_the_cloud_share_of_a_large_scene",
    "test_earth_search_declares_an_offset_that_is_gone",
)
if WITHOUT_QGIS:
    collect_ignore = [
        str(path)
        for path in (checkout.ROOT / "test").rglob("test_*.py")
        if re.search(r"^from qgis\b", path.read_text("utf-8"), re.MULTILINE)
    ] + ["ui", "processing_provider"]


def pytest_xdist_setupnodes():
    """The test processes fill the cores, where BLAS's and PyTorch's own threads would only spin."""
    os.environ.setdefault("OMP_NUM_THREADS", "1")


def pytest_collection_modifyitems(items):
    for item in items if WITHOUT_QGIS else ():
        if any(name in item.name for name in BEYOND_DEBIAN_11):
            item.add_marker(pytest.mark.skip("It needs QGIS, or a newer GDAL."))


def skip_without_qgis():
    if WITHOUT_QGIS:
        pytest.skip("This run has no QGIS.")


@pytest.fixture(scope="session")
def data(tmp_path_factory):
    """A copy of the public data, because QGIS writes statistics beside the files that it opens."""
    if not checkout.DATA.is_dir():
        reason = f"The public data is not at {checkout.DATA}; set SILVASCOPE_DATA."
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)
    copy = tmp_path_factory.mktemp("public") / "data"
    shutil.copytree(checkout.DATA, copy, copy_function=shutil.copyfile)
    for folder, _, _ in os.walk(copy):
        os.chmod(folder, 0o700)
    yield copy
    shutil.rmtree(copy)


@pytest.fixture
def even_rounding(monkeypatch):
    """Sum float32 products in float64, where a pixel's place in its chunk does not show.

    That is the one way in which blocks may change a result (see `Execution`), so a test with this
    fixture can ask for equal bits on any processor.
    """
    matmul = np.matmul

    def rounded_once(left, right, out=None):
        dtype = np.result_type(left, right)
        if dtype != np.float32:
            return matmul(left, right, out=out)
        precise = matmul(left.astype(float), right.astype(float), out=out, casting="same_kind")
        return precise.astype(dtype, copy=False)

    monkeypatch.setattr(np, "matmul", rounded_once)


@pytest.fixture
def two_blas_threads():
    """For a test that their number is restored, which would prove nothing with one."""
    with threadpool_limits(2, user_api="blas"):
        yield


@pytest.fixture
def feedback():
    return Feedback()


@pytest.fixture(scope="session")
def stands(tmp_path_factory):
    return make_stands(tmp_path_factory.mktemp("stands"))


@pytest.fixture(scope="session")
def trained(stands):
    return train_classifier(stands.image, stands.features, stands.model, FAST)


@pytest.fixture(scope="session")
def sample(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulated")
    create_sample(folder)
    return folder


@pytest.fixture(scope="session")
def provider(request):
    skip_without_qgis()
    request.getfixturevalue("qgis_processing")
    plugin = silvascope.classFactory(None)
    plugin.initProcessing()
    yield plugin.provider
    plugin.unload()


@pytest.fixture
def run(provider, monkeypatch):
    import processing
    from processing.gui import Postprocessing
    from qgis.core import Qgis, QgsProject

    # QGIS 3.44 hands the interface's layer tree to C++, which refuses pytest-qgis's mock.
    if Qgis.QGIS_VERSION_INT >= 34400:
        monkeypatch.setattr(Postprocessing, "iface", None)

    def run(name, load=False, feedback=None, **parameters):
        values = {
            k: str(v) if hasattr(v, "parent") and hasattr(v, "stem") else v
            for k, v in parameters.items()
        }
        method = processing.runAndLoadResults if load else processing.run
        return method(f"silvascope:{name}", values, feedback=feedback)

    yield run
    QgsProject.instance().removeAllMapLayers()


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    skip_without_qgis()
    return Profile.install(tmp_path_factory.mktemp("profile"))
