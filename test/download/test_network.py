"""Faults of the network, and replies that cannot be trusted."""

import base64
import shutil
import ssl
import subprocess
import time
from collections import Counter
from dataclasses import replace

import pytest
from qgis.core import QgsSettings
from servers import Server

from silvascope.algorithms.download.network import Network, Request
from silvascope.algorithms.download.settings import Connection
from silvascope.algorithms.errors import Cancelled, InputError
from silvascope.processing_provider.download.connection import qgis_connection

SECOND_RED = "/S2A_32UNB_20230602_0_L2A/B04.tif"


def visible(tmp_path):
    return sorted(path.name[3:11] for path in (tmp_path / "scenes").glob("[!.]*"))


def all_written(tmp_path):
    files = [tmp_path / "report.html", *(tmp_path / "scenes").rglob("*")]
    return b"".join(path.read_bytes() for path in files if path.is_file())


@pytest.mark.parametrize("fault", [429, 500, 503, "cut"])
def test_each_request_may_fail_twice(server, scene, download, fault):
    server.offer([scene(1)])
    attempts = Counter()

    def twice(request):
        attempts[request.path, request.headers["Range"]] += 1
        return fault if attempts[request.path, request.headers["Range"]] <= 2 else None

    server.fault = twice
    assert len(download().kept) == 1


def test_pauses_grow_and_follow_the_server(server, download, monkeypatch):
    pauses, faults = [], iter([503, 503, (429, {"Retry-After": 7}), 503])
    monkeypatch.setattr(Network, "_wait", lambda _, seconds: pauses.append(seconds))
    server.fault = lambda request: next(faults)
    with pytest.raises(InputError, match="HTTP 503"):
        download(attempts=4, first_pause=1)
    assert pauses == [1, 2, 7]


def test_a_silent_server_times_out(server, download):
    server.fault = lambda request: server.stopped.wait(30) and None
    with pytest.raises(InputError, match="did not answer in time"):
        download(timeout=0.05)


def test_a_broken_transfer_is_no_scene_and_is_resumed(server, scene, download, tmp_path):
    server.offer([scene(1), scene(2)])
    server.fault = lambda r: (
        "cut" if r.path == SECOND_RED and "=0-" not in r.headers["Range"] else None
    )
    with pytest.raises(InputError, match=r"not complete.*broke off"):
        download()
    assert visible(tmp_path) == ["20230601"]
    server.fault = lambda request: None
    server.requests.clear()
    assert len(download().kept) == 2
    assert not server.asked("20230601")


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: None, "HTTP 404"),
        (lambda data: data[: len(data) // 5], "incomplete"),
        (lambda data: data[:2000] + b"\xff" * len(data), "cannot be cut out"),
        (lambda data: b"<VRTDataset><SourceFilename>a.tif</SourceFilename>", "not a GeoTIFF"),
    ],
)
def test_a_bad_file_costs_only_its_scene(server, scene, download, tmp_path, log, damage, message):
    server.offer([scene(1), scene(2)])
    server.routes[SECOND_RED] = damage(server.routes[SECOND_RED])
    download()
    assert visible(tmp_path) == ["20230601"]
    assert any(message in line and "20230602" in line for line in log)


def test_cancelling_does_not_wait_for_the_server(server, scene, download, tmp_path):
    server.offer([scene(1)])
    server.fault = lambda request: (
        server.stopped.wait(60) and None if "B04" in request.path else None
    )
    started = time.monotonic()
    with pytest.raises(Cancelled):
        download(is_cancelled=lambda: bool(server.asked("B04")))
    assert time.monotonic() - started < 30
    assert not visible(tmp_path)
    assert not (tmp_path / "report.html").exists()


def test_names_stay_in_the_folder(server, scene, download, tmp_path):
    item = scene(1)
    item["id"] = item["properties"]["grid:code"] = "../../<b>escaped"
    item["assets"]["../escaped"] = item["assets"]["B04"]
    server.offer([item])
    download()
    assert visible(tmp_path) == ["20230601"]
    assert not list(tmp_path.parent.rglob("*escaped*"))
    assert b"<b>" not in all_written(tmp_path)


@pytest.mark.parametrize("form", ["file://{}", "{}", "/vsisubfile/0,{}", "redirect"])
def test_addresses_open_no_local_file(server, scene, download, tmp_path, form):
    item = scene(1)
    local = tmp_path / "private.tif"
    local.write_bytes(server.routes[f"/{item['id']}/B04.tif"])
    if form == "redirect":
        server.fault = lambda r: (302, {"Location": local.as_uri()}) if "B04" in r.path else None
    else:
        item["assets"]["B04"]["href"] = form.format(local)
    server.offer([item])
    with pytest.raises(InputError, match=r"not a web address|HTTP 404"):
        download()
    assert not visible(tmp_path)


def test_a_catalogue_elsewhere_cannot_point_at_this_computer(server):
    network = Network(Connection(), "https://catalogue.invalid", lambda: None)
    with pytest.raises(InputError, match="on this computer"):
        network.send(Request(server.address))
    assert not server.requests


def test_tokens_are_used_renewed_and_never_shown(server, scene, settings, download, tmp_path, log):
    server.offer([scene(1), scene(2)], "/api/stac/v1")
    server.routes["/api/stac/v1"]["id"] = "microsoft-pc"
    server.routes[SECOND_RED] = None
    tokens = iter(["sig=SECRET1", "sig=SECRET2"])
    server.routes["/api/sas/v1/token/sentinel-2-l2a"] = lambda request: {
        "token": next(tokens),
        "msft:expiry": "2999-01-01T00:00:00Z",
    }
    server.fault = lambda r: 403 if ".tif" in r.path and r.query != "sig=SECRET2" else None
    result = download(replace(settings, catalogue=f"{server.address}/api/stac/v1?key=SECRET"))
    assert len(result.kept) == 1
    assert server.asked("/search")[0].query == "key=SECRET"
    assert "SECRET" not in f"{log}{result}"
    assert b"SECRET" not in all_written(tmp_path)


@pytest.mark.parametrize(
    ("landing", "fault", "message"),
    [(None, 401, "needs an account"), (b"<html>", None, "STAC"), ({"a": 1}, None, "STAC")],
)
def test_what_is_no_open_catalogue(server, download, landing, fault, message):
    server.routes["/"], server.fault = landing, lambda request: fault
    with pytest.raises(InputError, match=message):
        download()


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed.")
def test_https_needs_a_trusted_certificate(server, scene, settings, download, tmp_path):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    command = "openssl req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=test"
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run([*command.split(), *names], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    secure, item = Server(tls), scene(1)
    for asset in item["assets"].values():
        asset["href"] = asset["href"].replace(server.address, secure.address)
    secure.routes = server.routes
    secure.offer([item])
    settings = replace(settings, catalogue=secure.address)
    try:
        with pytest.raises(InputError, match="cannot be verified"):
            download(settings)
        assert len(download(settings, certificates=certificate.read_text()).kept) == 1
    finally:
        secure.stop()


def test_qgis_proxy_settings_are_used(qgis_app, server, scene, download):
    server.offer([scene(1)])
    proxy, stored = Server(), QgsSettings()
    proxy.routes = server.routes
    values = {"Enabled": True, "Type": "HttpProxy", "Host": "127.0.0.1", "Port": proxy.port}
    for name, value in {**values, "User": "ann", "Password": "p@ss"}.items():
        stored.setValue(f"proxy/proxy{name}", value)
    try:
        assert len(download(proxy=qgis_connection().proxy).kept) == 1
        assert not server.requests
        account = base64.b64encode(b"ann:p@ss").decode()
        assert {r.headers["Proxy-Authorization"] for r in proxy.requests} == {f"Basic {account}"}
        stored.setValue("proxy/noProxyUrls", [server.address])
        download(proxy=qgis_connection().proxy, direct=qgis_connection().direct)
        assert server.requests
    finally:
        stored.remove("proxy")
        proxy.stop()
