import re

import numpy as np
import pytest
from drawn_crowns import DISCS, TEN_CM, TRUTH, discs
from support import NORTH, WEST, box, features, page_text, write_raster

from silvascope.algorithms.crowns.splitting import split_at_centres
from silvascope.algorithms.crowns.training.scene import CENTRE, crown_centres
from silvascope.algorithms.errors import InputError
from silvascope.algorithms.raster.extent import Extent
from silvascope.algorithms.running.threads import Execution
from silvascope.algorithms.vectors.features import read_features

FORTY_CM = (WEST, 0.4, 0, NORTH, 0, -0.4)


def cones(tops):
    """A canopy height model of the discs, in pixels of 0.4 m."""
    rows, columns = 4 * (np.indices((50, 58)) + 0.5)
    heights = np.zeros(rows.shape, "float32")
    for (row, column, radius, _), top in zip(DISCS, tops):
        away = np.hypot(rows - row, columns - column) / radius
        dome = (1 - 0.6 * away**2) * (away < 1)
        heights = np.maximum(heights, top * dome / dome.max(), dtype="float32")
    return heights


@pytest.mark.parametrize("execution", [Execution(), Execution(2, 64)])
@pytest.mark.parametrize("step", [1, -1])
def test_a_tree_counts_in_every_plot_that_holds_it(trees, tmp_path, step, execution):
    whole, north, south = box(0, 0, 2, 2.3), box(0, 0, 1.2, 2.3), box(1.2, 0, 0.8, 2.3)
    plots = features([(shape, "plot") for shape in (whole, north, north, south)[::step]])
    outputs = {"summary": tmp_path / "s.gpkg", "report": tmp_path / "r.html"}
    found, warnings = trees(stands=plots, execution=execution, **outputs)
    summary = read_features(outputs["summary"]).columns
    assert (summary["trees"][::step], summary["n_living"][::step]) == ((4, 3, 3, 1), (3, 2, 2, 1))
    assert len(found["class"]) == 4
    assert "share 4 trees" in warnings
    text = page_text(outputs["report"])
    assert "4 trees were found" in text
    assert "4 1 25.0%" in text


def test_learnt_centres_part_crowns_whose_outline_has_no_neck():
    crowns = np.full((60, 120), -1)
    crowns[10:50, 10:45], crowns[10:50, 45:110] = 0, 1
    tops = split_at_centres(np.minimum(crowns, 0), crown_centres(crowns) / CENTRE, crowns > 1, 80)
    assert len(np.unique(tops[crowns >= 0])) == 2
    assert ((tops == tops[30, 25]) == (crowns == 0)).mean() > 0.99


@pytest.mark.parametrize("execution", [Execution(), Execution(2, 64)])
def test_trees_get_their_height_and_a_low_patch_is_none(trees, run, tmp_path, execution):
    heights = write_raster(tmp_path / "h.tif", cones([12, 25, 9, 0.8]), transform=FORTY_CM)
    found, _ = trees(heights=heights, execution=execution)
    assert sorted(found["height"]) == pytest.approx([9, 12, 25], abs=0.01)
    mapped = run(heights=heights)
    assert (mapped[120:] == "background").all()
    np.testing.assert_array_equal(mapped[:118], TRUTH[:118])


@pytest.mark.parametrize("slope", [0, 0.6])
def test_a_red_roof_is_no_dead_tree(trees, tmp_path, slope):
    photo, heights = discs(), cones([12, 25, 9, 20])
    photo[:, 128:192, 8:100] = np.array([200, 60, 40])[:, None, None]
    heights[32:48, 2:25] = 6 - slope * 0.4 * np.abs(np.arange(16) - 7.5)[:, None]
    image = write_raster(tmp_path / "town.tif", photo, transform=TEN_CM)
    assert trees(image)[0]["class"].count("long dead") > 1
    found, _ = trees(image, heights=write_raster(tmp_path / "h.tif", heights, transform=FORTY_CM))
    assert sorted(found["height"]) == pytest.approx([9, 12, 20, 25], abs=0.01)


def test_trees_beyond_the_heights_are_kept(trees, tmp_path):
    heights = write_raster(tmp_path / "h.tif", cones([12, 25, 9, 20])[:30], transform=FORTY_CM)
    found, warnings = trees(heights=heights)
    assert (len(found["height"]), found["height"].count(None)) == (4, 1)
    assert "covers 60%" in warnings


@pytest.mark.parametrize(
    ("values", "west", "message"),
    [
        (cones([20] * 4) + 350, WEST, "surface model"),
        (cones([2000] * 4), WEST, "centimetres"),
        (cones([20] * 4), WEST + 500, "no heights where the photo is"),
        (discs(), WEST, "one band"),
    ],
)
def test_heights_that_do_not_fit(run, tmp_path, values, west, message):
    with pytest.raises(InputError, match=message):
        run(heights=write_raster(tmp_path / "h.tif", values, transform=(west, *FORTY_CM[1:])))


def test_an_extent_gives_that_part_and_marks_the_tree_that_it_cuts(trees, run):
    assert trees()[0]["edge"] == (0, 0, 0, 0)
    extent = Extent(WEST + 1, NORTH - 15, WEST + 22, NORTH - 2)
    np.testing.assert_array_equal(run(extent=extent), TRUTH[20:150, 10:220])
    found, _ = trees(extent=extent)
    assert sorted(found["edge"]) == [0, 0, 0, 1]
    assert found["area"][found["edge"].index(1)] == pytest.approx(np.pi * 3**2 / 2, abs=0.2)


def test_the_report_has_one_definition_of_area(trees, tmp_path):
    photo = discs()
    # Too small to be trees, these specks must count in neither the area nor its share.
    photo[0, 180:200:4, :100] = 200
    image = write_raster(tmp_path / "specks.tif", photo, transform=TEN_CM)
    found, _ = trees(image, report=tmp_path / "r.html")
    area = found["area"][found["class"].index("long dead")]
    text = re.sub(r"\s+", " ", page_text(tmp_path / "r.html"))
    assert f"long dead 1 25.0% 21.7 {area:.0f} {area / 460:.1%}" in text


def test_a_weak_top_makes_a_tree_only_if_it_is_damaged():
    crowns = np.full((60, 120), -1)
    crowns[10:50, 10:50], crowns[10:50, 70:110] = 0, 1
    centres = 0.35 * crown_centres(crowns) / CENTRE
    tops = split_at_centres(crowns, centres, damaged=crowns == 1, largest=80)
    np.testing.assert_array_equal(tops >= 0, crowns == 1)
