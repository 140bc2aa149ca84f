import numpy as np
import pytest
from support import write_raster

from silvascope.algorithms.imagery.nodata import with_fills
from silvascope.algorithms.matching.columns import CompletePixels
from silvascope.algorithms.raster.dataset import open_raster
from silvascope.algorithms.raster.open_files import OpenFiles
from silvascope.algorithms.raster.pixels import Pixels


@pytest.mark.parametrize("hole", [None, 0, -9999, -32768, 77])
def test_columns_are_exactly_the_complete_pixels(tmp_path, hole):
    values = np.random.default_rng(0).integers(100, 5000, (5, 6, 7)).astype("int16")
    if hole is not None:
        values[:, 2, 3] = hole
    raster = open_raster(write_raster(tmp_path / "a.tif", values, nodata=77, scale=0.0002))
    pixels = Pixels(with_fills(raster), (3, 0, 4))
    with OpenFiles() as files:
        block = CompletePixels(pixels).read(raster.grid.whole, files)
        expected = pixels.read(raster.grid.whole, files)
    assert (block.columns.values.dtype == np.int16) == (hole is None)
    np.testing.assert_array_equal(block.valid, ~np.isnan(expected[0]))
    np.testing.assert_array_equal(block.columns.reflectance(), expected[:, block.valid])
