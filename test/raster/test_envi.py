import gzip
import os
import zipfile

import numpy as np
import pytest
from osgeo import gdal

from silvascope.algorithms.errors import InputError
from silvascope.algorithms.raster.dataset import open_raster
from silvascope.algorithms.raster.grid import Window
from silvascope.algorithms.raster.open_files import OpenFiles
from silvascope.algorithms.raster.reading import read_stored

VALUES = np.random.default_rng(0).integers(0, 250, (5, 7, 20))
AXES = {"bsq": (0, 1, 2), "bil": (1, 0, 2), "bip": (1, 2, 0)}
CODES = {"u1": 1, "i2": 2, "f4": 4, "f8": 5, "u2": 12}


def write(folder, interleave="bsq", dtype="<i2", offset=0, more=""):
    path = folder / "куб.img"
    path.write_bytes(b"x" * offset + VALUES.transpose(AXES[interleave]).astype(dtype).tobytes())
    path.with_suffix(".hdr").write_bytes(
        f"ENVI\r\nsamples = 20\r\nlines = 7\r\nbands = 5\r\nHeader Offset = {offset}\r\n"
        f"data type = {CODES[dtype[1:]]}\r\ninterleave = {interleave}\r\n"
        f"byte order = {int(dtype[0] == '>')}\r\n{more}".encode()
    )
    return path


def read(raster, bands=range(5), window=None):
    window = window or raster.grid.whole
    with OpenFiles() as files:
        return read_stored(raster, bands, window, window.shape, files)


@pytest.mark.parametrize("interleave", AXES)
@pytest.mark.parametrize(
    ("dtype", "offset"), [("<u1", 0), ("<i2", 3), (">u2", 0), (">f4", 128), ("<f8", 0)]
)
def test_direct_reading_equals_gdals(tmp_path, monkeypatch, interleave, dtype, offset):
    path = write(tmp_path, interleave, dtype, offset)
    raster, expected = open_raster(path), gdal.Open(str(path)).ReadAsArray()
    np.testing.assert_array_equal(expected, VALUES)
    np.testing.assert_array_equal(read(raster, [1], Window(2, 3, 4, 1)), expected[1:2, 2:6, 3:4])
    monkeypatch.delattr(OpenFiles, "dataset")
    for bands in ([0, 1, 2, 3, 4], [3], [4, 0, 2], [1, 1], [2, 1]):
        for window in (raster.grid.whole, Window(2, 0, 3, 20), Window(6, 5, 1, 15)):
            found = read(raster, bands, window)
            assert found.dtype == expected.dtype
            rows, columns = window.slices_in(raster.grid.whole)
            np.testing.assert_array_equal(found, expected[bands][:, rows, columns])


@pytest.mark.parametrize("interleave", AXES)
def test_a_file_that_is_cut_short_before_or_after_it_is_opened(tmp_path, interleave):
    path = write(tmp_path, interleave)
    raster = open_raster(path)
    os.truncate(path, path.stat().st_size - 2)
    for attempt in (lambda: open_raster(path), lambda: read(raster)):
        with pytest.raises(InputError, match=r"куб\.img .* cut short"):
            attempt()
    path.unlink()
    with pytest.raises(InputError, match=r"куб\.img cannot be read"):
        read(raster)


def test_packed_files_are_left_to_gdal(tmp_path):
    path = write(tmp_path)
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for each in (path, path.with_suffix(".hdr")):
            archive.write(each, f"a{each.suffix}")
    np.testing.assert_array_equal(read(open_raster(f"/vsizip/{tmp_path}/a.zip/a.img")), VALUES)
    write(tmp_path, more="file compression = 1")
    path.write_bytes(gzip.compress(path.read_bytes()))
    np.testing.assert_array_equal(read(open_raster(path)), VALUES)


@pytest.mark.skipif(not os.path.isdir("/proc/self/fd"), reason="Only Linux lists open files so.")
def test_no_file_stays_open(tmp_path):
    raster = open_raster(write(tmp_path))
    with OpenFiles() as files:
        read_stored(raster, [0], raster.grid.whole, raster.grid.whole.shape, files)
        held = [os.path.realpath(entry) for entry in os.scandir("/proc/self/fd")]
    assert not [name for name in held if name.startswith(str(tmp_path))]
