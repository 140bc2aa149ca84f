"""A model reads its next image as it read the first, and no valid pixel is lost on the way."""

import numpy as np
import pytest
from sensor_forms import LANDSAT, OLI, forest, whole
from support import box, features, named_classes, write_raster

from silvascope.algorithms.composite.building import build_composite
from silvascope.algorithms.composite.settings import CompositeSettings
from silvascope.algorithms.species.mapping import classify
from silvascope.algorithms.species.settings import TrainingSettings
from silvascope.algorithms.species.training import train_classifier

QUICK = TrainingSettings(c=10, gamma=1)
S2 = {"B02": 490, "B03": 560, "B04": 665, "B08": 833}
OFFSET = whole(10000, 1000)


def wood_and_lake(centres, shore=6):
    """Reflectance, with the lake from row `shore` on."""
    values = forest(centres)
    values[:, shore:] = np.interp(centres, [450, 700, 800], [0.04, 0.02, 0.002])[:, None, None]
    return values + np.random.default_rng(0).uniform(0, 0.002, values.shape)


def mapped(image, folder, other=None):
    halves = [
        (box(row, at, 6, 2), name)
        for row, name in ((0, "wood"), (6, "lake"))
        for at in range(0, 12, 2)
    ]
    train_classifier(image, features(halves), folder / "m.ssmodel", QUICK)
    classify(other or image, folder / "m.ssmodel", folder / "map.tif", refine="none")
    return named_classes(folder / "map.tif")[:, 0].tolist()


@pytest.mark.parametrize("shore", [0, 2])
@pytest.mark.parametrize("store", [LANDSAT, OFFSET, whole(10000), whole(32768)])
def test_the_next_tile_is_read_as_the_first_was(store, shore, tmp_path):
    west, east = (
        write_raster(tmp_path / f"{row}.tif", store(wood_and_lake(OLI[1:], row)))
        for row in (6, shore)
    )
    assert mapped(west, tmp_path, east) == ["wood"] * shore + ["lake"] * (12 - shore)


def with_height(folder):
    height = np.repeat([25, 0], 72).reshape(1, 12, 12).astype("uint16")
    values = np.concatenate([OFFSET(wood_and_lake(list(S2.values()))), height])
    return write_raster(folder / "stack.tif", values, [*S2, "height"])


def with_ndvi_of_minus_one(folder):
    values = OFFSET(wood_and_lake(list(S2.values())))
    values[3, 6:] = 1000
    scene = write_raster(folder / "in/S2_20230610.tif", values, list(S2))
    build_composite(scene, folder / "composite.tif", CompositeSettings(ndvi=True))
    return folder / "composite.tif"


def features_below_zero(folder):
    values = np.repeat([0.5, -0.5], 72).reshape(12, 12) + wood_and_lake([500] * 3)
    return write_raster(folder / "features.tif", values.astype("float32"))


@pytest.mark.parametrize("write", [with_height, with_ndvi_of_minus_one, features_below_zero])
def test_a_value_that_is_a_fill_elsewhere_is_mapped(write, tmp_path):
    assert mapped(write(tmp_path), tmp_path) == ["wood"] * 6 + ["lake"] * 6
