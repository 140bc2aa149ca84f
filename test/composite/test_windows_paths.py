import datetime
import zipfile

import numpy as np
import pytest
from support import read, write_raster

from silvascope.algorithms.composite.building import build_composite
from silvascope.algorithms.imagery.discovery import group_files
from silvascope.algorithms.raster.containers import file_of


@pytest.mark.parametrize(
    "top",
    ["C:/scenes", "//server/share/scenes", "/vsizip/C:/a.zip", "/vsizip///server/share/a.zip"],
)
def test_drives_and_shares_survive_grouping(top):
    paths = [f"{top}/2020-06-01/R10m/B04.tif", f"{top}/2020-06-01/R20m/SCL.tif"]
    ((key, grouped),) = group_files(paths).items()
    assert (key.folder, key.date, grouped) == (
        f"{top}/2020-06-01",
        datetime.date(2020, 6, 1),
        paths,
    )


@pytest.mark.parametrize("file", [r"C:\data\cube.nc", "C:/data/cube.nc", r"\\server\share\cube.nc"])
def test_a_subdataset_keeps_its_drive(file):
    assert file_of(f'NETCDF:"{file}":/group/reflectance') == file
    assert file_of(file) == file


def test_a_zip_with_backslashes(tmp_path):
    with zipfile.ZipFile(tmp_path / "scenes.zip", "w") as archive:
        archive.writestr("2020-06-01\\", b"")
        for band, value in (("B04", 300), ("B08", 3000)):
            path = write_raster(tmp_path / f"{band}.tif", np.full((4, 4), value, "uint16"))
            archive.writestr(f"2020-06-01\\{band}.tif", path.read_bytes())
    build_composite(tmp_path / "scenes.zip", tmp_path / "out.tif")
    assert read(tmp_path / "out.tif")[:, 0, 0].tolist() == [300, 3000]
