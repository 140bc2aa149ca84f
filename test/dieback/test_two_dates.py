import numpy as np
import pytest
from series_forms import DATES, DYING, FIELD, NAMES, scene, truth, write_scene, write_series
from support import NORTH, WEST, box, features, page_text, read, warned, wkt, write_raster

from silvascope.algorithms.composite.building import build_composite
from silvascope.algorithms.composite.settings import CompositeSettings
from silvascope.algorithms.dieback.comparison import compare_dates
from silvascope.algorithms.errors import InputError
from silvascope.algorithms.raster.extent import Extent
from silvascope.algorithms.running.threads import Execution
from silvascope.algorithms.vectors.features import read_features

BEFORE, AFTER = DATES[18], DATES[30]
EXPECTED = np.array([0, 1, 0, 2, 2])[truth()]


@pytest.fixture
def compare(tmp_path, feedback):
    def compare(before=None, after=None, **more):
        pair = before or write_scene(tmp_path, BEFORE), after or write_scene(tmp_path, AFTER)
        compare.result = compare_dates(*pair, tmp_path / "loss.tif", feedback=feedback, **more)
        return read(tmp_path / "loss.tif")

    return compare


@pytest.mark.parametrize("block_size", [0, 4, 7])
def test_loss_is_found_in_any_blocks(block_size, compare, tmp_path, feedback):
    outputs = {"patches": tmp_path / "p.gpkg", "report": tmp_path / "r.html"}
    np.testing.assert_array_equal(compare(execution=Execution(2, block_size), **outputs), EXPECTED)
    assert read_features(outputs["patches"]).columns == {
        "patch": (1, 2),
        "class": ("loss", "loss"),
        "hectares": (1.28, 1.2),
    }
    assert "2.48 ha of forest were lost, which is 10.9%" in page_text(outputs["report"])
    assert not [warning for warning in feedback.warnings if "declare its unit" not in warning]


def _composite(folder):
    build_composite(
        write_scene(folder / "scene", AFTER), folder / "composite.tif", CompositeSettings(NAMES)
    )
    return folder / "composite.tif"


def _two_tiles(folder):
    for tile, part in (("_T32UMB", np.s_[:, :30]), ("_T32UNB", np.s_[:, 20:])):
        write_scene(folder / "tiles", AFTER, part=part, tile=tile)
    return folder / "tiles"


def _finer(folder):
    return write_scene(folder, AFTER, scene(AFTER).repeat(2, 1).repeat(2, 2), size=5)


def _fractions_in_another_order(folder):
    return write_raster(folder / "after.tif", scene(AFTER)[::-1].astype("float32"), NAMES[::-1])


def _with_offset(folder):
    return write_scene(folder, AFTER, scene(AFTER) + 0.1)


@pytest.mark.parametrize(
    "form", [_composite, _two_tiles, _finer, _fractions_in_another_order, _with_offset]
)
def test_the_images_need_not_be_alike(form, compare, tmp_path):
    np.testing.assert_array_equal(compare(after=form(tmp_path)), EXPECTED)


@pytest.mark.parametrize("masked", [True, False])
def test_cloud_is_no_loss(masked, compare, tmp_path):
    values, scl, cloud = scene(AFTER), np.full((48, 48), 4), np.s_[14:20, 30:40]
    values[(..., *cloud)] += np.array([0.12, 0.12, 0.08, 0.1])[:, None, None]
    scl[cloud] = 9 if masked else 4
    assert not compare(after=write_scene(tmp_path, AFTER, values, scl))[cloud].any()
    assert compare.result.hidden == pytest.approx(0.6)


def test_a_cloud_mask_beside_the_image_counts_and_its_lack_is_told(compare, tmp_path, feedback):
    stored = np.rint(scene(AFTER) * 10000).astype("uint16")
    after = write_raster(tmp_path / "a/S2_20200628.tif", stored, NAMES)
    np.testing.assert_array_equal(compare(after=after), EXPECTED)
    assert warned(feedback, "These scenes have no cloud mask: S2_20200628.tif")
    write_raster(tmp_path / "a/S2_20200628_SCL.tif", np.where(truth() == 3, 9, 4).astype("uint8"))
    np.testing.assert_array_equal(compare(after=after), EXPECTED * (truth() != 3))


def test_a_band_file_stands_for_its_scene(compare, tmp_path):
    for name, band in zip(NAMES, np.rint(scene(AFTER) * 10000).astype("uint16")):
        after = write_raster(tmp_path / f"a/T32UMB_20200628_{name}.tif", band)
    np.testing.assert_array_equal(compare(after=after), EXPECTED)


def test_a_mask_makes_bright_leaves_forest(compare):
    assert (compare(mask=features([(box(0, 0, 48, 48), "own")]))[FIELD] == 2).all()


def test_a_single_pixel_is_no_patch(compare, tmp_path):
    values = scene(AFTER)
    values[:, [20, 21, 16, 16], [40, 41, 30, 31]] = values[:, 30, 30, None]
    found = compare(after=write_scene(tmp_path, AFTER, values), execution=Execution(1, 31))
    assert found[[20, 21, 16, 16], [40, 41, 30, 31]].tolist() == [1, 1, 2, 2]


def test_a_mask_and_an_extent_limit_the_map(compare):
    extent = Extent(WEST, NORTH - 240, WEST + 480, NORTH)
    found = compare(
        mask=features([(box(0, 0, 48, 10), "own")]), extent=extent, execution=Execution(1, 16)
    )
    np.testing.assert_array_equal(found, EXPECTED[:24] * (np.arange(48) < 10))


def test_other_seasons_and_unknown_dates_are_warned_of(compare, tmp_path, feedback):
    assert (compare(after=write_scene(tmp_path, DATES[35]))[DYING] == 2).all()
    assert warned(feedback, "from different seasons (2019-07-04 and 2020-11-25)")
    compare(after=_fractions_in_another_order(tmp_path))
    assert warned(feedback, "The dates of the images are not known")


@pytest.mark.parametrize(
    ("after", "message"),
    [
        (
            lambda f: write_scene(f, DATES[6]),
            "BEFORE is from 2019-07-04, which is later than AFTER",
        ),
        (lambda f: write_scene(f, AFTER, scl=9), "shows none of the forest .* free of cloud"),
        (lambda f: write_scene(f, AFTER, transform=None), "have no georeference"),
        (lambda f: write_scene(f, AFTER, crs=wkt(32633)), "does not overlap"),
        (lambda f: write_series(f / "s", DATES[:2]), "holds several dates"),
        (
            lambda f: write_raster(f / "a.tif", scene(AFTER)[:3].astype("float32"), NAMES[:3]),
            r"a\.tif lacks these bands: shortwave infrared",
        ),
    ],
)
def test_images_that_cannot_be_compared_are_refused(after, message, compare, tmp_path):
    with pytest.raises(InputError, match=message):
        compare(after=after(tmp_path))
    assert not (tmp_path / "loss.tif").exists()
