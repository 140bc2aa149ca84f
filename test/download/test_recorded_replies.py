"""Replies that the public catalogues really gave, served on loopback."""

import datetime
from dataclasses import replace

import pytest
from support import wkt

from silvascope.algorithms.download.catalogue import Catalogue
from silvascope.algorithms.download.network import Network
from silvascope.algorithms.download.settings import PAPER_BANDS, Connection
from silvascope.algorithms.errors import InputError
from silvascope.algorithms.feedback import Feedback
from silvascope.algorithms.raster.extent import Extent

ROOTS = {"earthsearch": "/v1", "planetary": "/api/stac/v1", "cdse": "/v1"}
WORLD = (-89, -80, 89, 80)


@pytest.fixture
def replay(server, settings, data):
    def replay(service, pages, box, collection=""):
        """The pages are given in turn, whatever is asked, and then an empty one."""
        folder, root = data / "sentinel2/stac-responses" / service, ROOTS[service]
        replies = iter([server.replay(folder / f"{page}.json") for page in pages])
        server.routes[root] = server.replay(folder / "landing.json")
        for path in ("/search", "/collections/sentinel-2-l2a/items"):
            server.routes[root + path] = lambda request: next(replies, {"features": []})
        return replace(
            settings,
            extent=Extent(*box, wkt(4326)),
            start=datetime.date(2015, 1, 1),
            end=datetime.date(2026, 1, 1),
            catalogue=server.address + root,
            collection=collection,
        )

    return replay


def search(settings):
    network = Network(Connection(attempts=1), settings.address, lambda: None)
    return Catalogue(settings, network, Feedback()).search()


def test_earth_search_has_removed_the_offset_that_it_lists(server, replay):
    pages = ["search_page1", "search_page2_empty"]
    items = search(replay("earthsearch", pages, (29.3865, 53.162, 29.3894, 53.1638)))
    assert (len(items), items[0].name) == (8, "S2_20231109_T35UPU_L2A")
    assert {item.assets[band].offset for item in items for band in PAPER_BANDS} == {0}
    assert items[0].assets["B08"].address.endswith("/B08.tif")
    assert server.requests[-1].body["next"].startswith("2023-11-01T09:15:28")


@pytest.mark.parametrize(
    ("collection", "count", "offset"), [("", 6, 0), ("sentinel-2-c1-l2a", 6, -0.1)]
)
def test_other_collections_are_left_out(replay, collection, count, offset):
    items = search(replay("earthsearch", ["mixed_page1", "mixed_page2"], WORLD, collection))
    assert [item.assets["B04"].offset for item in items] == [offset] * count


def test_items_without_files_are_left_out(replay):
    assert search(replay("earthsearch", ["c1_fields_only"], WORLD, "sentinel-2-c1-l2a")) == []


@pytest.mark.parametrize(("service", "mark"), [("earthsearch", "next="), ("cdse", "token=next")])
def test_paging_by_address(server, replay, service, mark):
    assert len(search(replay(service, ["items_get_next"], WORLD))) == 10
    assert (server.requests[-1].method, mark in server.requests[-1].query) == ("GET", True)


def test_planetary_computer_pages_by_a_token_in_the_body(server, replay):
    items = search(replay("planetary", ["naip_page1", "naip_page2"], WORLD, "naip"))
    assert len(items) > 10
    assert server.requests[2].body["token"].startswith("next:naip:")


def test_planetary_computer_has_no_offset_in_old_processings(replay):
    items = search(replay("planetary", ["search_33_items"], (173.6, 57.7, 174.1, 58.3)))
    assert "60VUK" in {item.tile for item in items}
    assert {(item.baseline, item.assets["B8A"].offset) for item in items} == {(2.12, 0)}


def test_copernicus_needs_an_account(server, replay, download):
    pages, box = ["search_4_items"], (9.0, 47.0, 9.1, 47.1)
    red = search(replay("cdse", pages, box))[0].assets["B04"]
    assert (red.offset, red.resolution) == (-0.1, 10)
    with pytest.raises(InputError, match="needs an account"):
        download(replay("cdse", pages, box))
    assert not server.asked(".jp2")


def test_paging_merges_and_ends(server, scene, settings):
    server.offer([])
    link = {"rel": "next", "href": "search", "method": "POST", "merge": True, "body": {"page": 2}}
    items = {None: scene(1), 2: scene(2)}
    server.routes["/search"] = lambda r: {"features": [items[r.body.get("page")]], "links": [link]}
    assert len(search(settings)) == 2
    assert "bbox" in server.requests[-1].body


def test_another_name_for_the_collection(server, scene, settings):
    server.offer([{**scene(1), "collection": "s2_l2a"}])
    server.routes["/collections"] = {"collections": [{"id": "landsat"}, {"id": "s2_l2a"}]}
    assert [item.collection for item in search(settings)] == ["s2_l2a"]
