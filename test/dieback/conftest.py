import pytest
from series_forms import START, write_series
from support import read

from silvascope.algorithms.dieback.detection import detect_dieback
from silvascope.algorithms.dieback.settings import DiebackSettings
from silvascope.algorithms.running.threads import AUTOMATIC


@pytest.fixture(scope="session")
def series(tmp_path_factory):
    return write_series(tmp_path_factory.mktemp("series"))


@pytest.fixture
def detect(tmp_path, feedback):
    """Runs the search, and gives the classes and the dates. `detect.result` is what it returned."""

    def detect(scenes, start=START, end=None, settings=None, execution=AUTOMATIC, **more):
        paths = tmp_path / "map.tif", tmp_path / "dates.tif"
        settings = DiebackSettings(start, end, **(settings or {}))
        detect.result = detect_dieback(
            scenes,
            paths[0],
            settings,
            dates=paths[1],
            feedback=feedback,
            execution=execution,
            **more,
        )
        return read(paths[0]), read(paths[1])

    return detect
