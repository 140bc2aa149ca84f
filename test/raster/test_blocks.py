import resource
import signal

import numpy as np
import pytest
from osgeo import gdal
from scipy import ndimage
from support import NORTH, WEST, cancelling_at, read, write_raster
from threadpoolctl import threadpool_info

from silvascope.algorithms.errors import Cancelled, InputError
from silvascope.algorithms.feedback import Feedback
from silvascope.algorithms.raster import open_files
from silvascope.algorithms.raster.blocks import BlockResult, BlockRunner
from silvascope.algorithms.raster.dataset import open_raster
from silvascope.algorithms.raster.extent import Extent, within_extent
from silvascope.algorithms.raster.grid import without_halo
from silvascope.algorithms.raster.pixels import Pixels
from silvascope.algorithms.raster.writing import RasterTarget
from silvascope.algorithms.running.threads import Execution


def local_maximum(folder, values, execution, feedback=None, calls=None):
    raster = open_raster(write_raster(folder / "in.tif", values, nodata=-1))

    def compute(window, block):
        if calls is not None:
            calls.append(window)
        return BlockResult([without_halo(ndimage.maximum_filter(np.nan_to_num(block[0]), 3), 1)])

    target = RasterTarget(str(folder / "out.tif"), np.float32, -1)
    runner = BlockRunner.sized(raster.grid, 1, execution)
    runner.write(compute, [Pixels(raster, (0,))], [target], feedback or Feedback(), halo=1)
    return read(target.path)


@pytest.mark.parametrize("shape", [(300, 270), (40, 1)])
@pytest.mark.parametrize("execution", [Execution(), Execution(1, 37), Execution(5, 256)])
def test_blocks_and_workers_do_not_show(tmp_path, shape, execution):
    values = np.random.default_rng(0).random(shape, np.float32)
    found = local_maximum(tmp_path, values, execution)
    np.testing.assert_array_equal(found, ndimage.maximum_filter(values, 3))


@pytest.mark.parametrize("room", [512 << 20, 100_000])
@pytest.mark.parametrize("execution", [Execution(1, 256), Execution(4, 256), Execution(3, 100)])
@pytest.mark.parametrize(
    "extent", [None, Extent(WEST + 330, NORTH - 5000, WEST + 6000, NORTH - 70)]
)
def test_shared_tiles_give_the_files_values(tmp_path, monkeypatch, room, execution, extent):
    monkeypatch.setattr(open_files, "_MOST_TILE_BYTES", room)
    values = np.random.default_rng(0).random((2, 600, 643), np.float32)
    tiled = ["TILED=YES", "BLOCKXSIZE=128", "BLOCKYSIZE=128"]
    raster = within_extent(
        open_raster(write_raster(tmp_path / "a.tif", values, options=tiled)), extent
    )
    part = values[:, 7:500, 33:600] if extent else values
    expected = np.pad(part, ((0, 0), (5, 5), (5, 5)), constant_values=np.nan)

    def is_right(window, block):
        rows, columns = window.grown(5).slices_in(raster.grid.whole.grown(5))
        return np.array_equal(block, expected[:, rows, columns], equal_nan=True)

    runner = BlockRunner.sized(raster.grid, 2, execution)
    assert set(runner.collect(is_right, [Pixels(raster, (0, 1))], Feedback(), halo=5)) == {True}


def test_empty_blocks_are_not_computed(tmp_path):
    values, calls = np.full((100, 100), -1, np.float32), []
    values[50, 50] = 3
    found = local_maximum(tmp_path, values, Execution(2, 20), calls=calls)
    assert len(calls) == 1
    assert (found[50, 51], found[0, 0]) == (3, -1)


def test_cancelling_stops_early_and_restores_the_process(two_blas_threads, tmp_path):
    before, calls = (threadpool_info(), gdal.GetUseExceptions()), []
    with pytest.raises(Cancelled):
        local_maximum(tmp_path, np.ones((100, 100)), Execution(2, 10), cancelling_at(0.1), calls)
    assert len(calls) < 20
    assert (threadpool_info(), gdal.GetUseExceptions()) == before


@pytest.mark.parametrize("exceptions", [False, True])
def test_a_disk_that_fills_is_an_input_error(tmp_path, exceptions):
    values = np.random.default_rng(0).random((600, 600), np.float32)
    limits, mode = resource.getrlimit(resource.RLIMIT_FSIZE), gdal.GetUseExceptions()

    def shrink(_):
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, limits[1]))

    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    (gdal.UseExceptions if exceptions else gdal.DontUseExceptions)()
    try:
        with pytest.raises(InputError, match="disk has room"):
            local_maximum(tmp_path, values, Execution(2, 256), Feedback(shrink))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
        (gdal.UseExceptions if mode else gdal.DontUseExceptions)()
