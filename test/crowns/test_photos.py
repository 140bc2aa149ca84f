import numpy as np
import pytest
from drawn_crowns import TEN_CM, TRUTH, discs
from support import read, write_raster

from silvascope.algorithms.crowns.histograms import apply_tables
from silvascope.algorithms.crowns.light import light_tables, warn_if_unfamiliar
from silvascope.algorithms.crowns.photo import open_photo
from silvascope.algorithms.feedback import Feedback
from silvascope.algorithms.imagery.image import open_image
from silvascope.algorithms.running.threads import AUTOMATIC, Execution

ROWS, COLUMNS = np.indices((200, 230))
CORNER = ROWS + COLUMNS > 330
BLACK_FOREST = "uav/schiefer-blackforest-deadwood/CFB005_2017_rgb_10cm.tif"


@pytest.mark.parametrize("level", [0, 1, 254, 255])
@pytest.mark.parametrize("execution", [Execution(), Execution(2, 64)])
def test_a_margin_is_nodata_and_a_white_patch_inside_is_not(run, tmp_path, level, execution):
    photo = np.where(CORNER, level, discs()).astype("uint8")
    photo[:, 150:180, 20:50] = 255
    found = run(write_raster(tmp_path / "a.tif", photo, transform=TEN_CM), execution=execution)
    np.testing.assert_array_equal(found == "", CORNER)
    np.testing.assert_array_equal(found[:120], np.where(CORNER, "", TRUTH)[:120])


def test_a_margin_in_a_jpeg(run, tmp_path):
    photo = np.where(CORNER, 255, discs()).astype("uint8")
    found = run(write_raster(tmp_path / "a.jpg", photo, transform=TEN_CM, driver="JPEG"))
    assert (found[CORNER] == "").mean() > 0.97
    assert (found[~CORNER] == "").mean() < 0.002


def test_a_photo_comes_out_the_same_however_dark_and_hazy(data):
    colours = read(data / BLACK_FOREST)[:3, ::4, ::4].reshape(3, -1).astype("float32")
    assert light_tables(colours) is None
    veils = (0.3 * colours + 60, 0.35 * colours + np.array([[90], [100], [130]]))
    one, other = (apply_tables(veiled, light_tables(veiled)) for veiled in veils)
    assert np.abs(one - other).mean() < 2
    assert one.std() > 1.5 * veils[0].std()


def warnings_about(path):
    feedback = Feedback(on_warning=lambda _: None)
    photo = open_photo(open_image(path, with_unit=False), feedback, AUTOMATIC)
    warn_if_unfamiliar(photo.colours, "It", feedback)
    return " ".join(feedback.warnings)


def test_autumn_and_snow_are_warned_of_and_summer_is_not(data, tmp_path):
    autumn = warnings_about(data / "uav/morava-autumn/ortho.tif")
    assert "as in autumn" in autumn
    assert "white or black margin" in autumn
    for summer in (BLACK_FOREST, "uav/denmark-crowns/ortho.tif", "uav/tomsk-fir/images/1.png"):
        assert not warnings_about(data / summer)
    forest = read(data / BLACK_FOREST)[:3]
    snowy = np.where(forest.mean(axis=0) < 70, np.array([215, 220, 235])[:, None, None], forest)
    assert "snow" in warnings_about(write_raster(tmp_path / "snow.tif", snowy.astype("uint8")))
