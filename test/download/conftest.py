import datetime
import socket
from types import SimpleNamespace

import numpy as np
import pytest
from servers import Server
from support import NORTH, TRANSFORM, UTM, WEST

from silvascope.algorithms.download.scenes import download_scenes
from silvascope.algorithms.download.settings import Connection, DownloadSettings
from silvascope.algorithms.feedback import Feedback
from silvascope.algorithms.raster.extent import Extent

SIDE = 768


@pytest.fixture(autouse=True)
def only_loopback(monkeypatch):
    resolve = socket.getaddrinfo

    def guarded(host, *arguments, **options):
        assert host == "127.0.0.1", f"A test tried to reach {host}."
        return resolve(host, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)
    monkeypatch.setattr("urllib.request.getproxies", dict)
    monkeypatch.setattr("urllib.request.proxy_bypass", lambda host: False)


@pytest.fixture
def server():
    server = Server()
    yield server
    server.stop()


@pytest.fixture(scope="session")
def ground():
    """Simulated reflectance x 10000, and an area that crosses the files' tiles."""
    generator = np.random.default_rng(0)
    return SimpleNamespace(
        bands={
            "B04": generator.integers(200, 600, (SIDE, SIDE), "uint16"),
            "B8A": generator.integers(2500, 4000, (SIDE // 2, SIDE // 2), "uint16"),
        },
        area=Extent(WEST + 1200, NORTH - 1200, WEST + 1800, NORTH - 600, UTM),
        pixels=np.s_[60:120, 120:180],
    )


@pytest.fixture
def scene(server, ground, tmp_path):
    def scene(day, cloud=np.s_[:0], added=0, name="", transform=TRANSFORM, **properties):
        mask = np.full((SIDE // 2, SIDE // 2), 4, "uint8")
        mask[cloud] = 9
        bands = {**{band: values + added for band, values in ground.bands.items()}, "SCL": mask}
        name = name or f"S2A_32UNB_202306{day:02}_0_L2A"
        date = f"2023-06-{day:02}"
        return server.add_scene(
            tmp_path / "source", name, date, bands, transform, UTM, **properties
        )

    return scene


@pytest.fixture
def settings(server, ground):
    start, end = datetime.date(2023, 6, 1), datetime.date(2023, 6, 30)
    return DownloadSettings(ground.area, start, end, server.address, ("B04", "B8A"))


@pytest.fixture
def log():
    return []


@pytest.fixture
def download(settings, tmp_path, log):
    def download(settings=settings, is_cancelled=lambda: False, **connection):
        return download_scenes(
            settings,
            tmp_path / "scenes",
            connection=Connection(**{"attempts": 3, "first_pause": 0.01, **connection}),
            report=tmp_path / "report.html",
            feedback=Feedback(on_info=log.append, on_warning=log.append, is_cancelled=is_cancelled),
        )

    return download
