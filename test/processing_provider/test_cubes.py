"""Files in which QGIS itself finds no raster, from the command line."""

from functools import partial

import numpy as np
import pytest
from cube_forms import GRID, SCENE, enmap, prisma
from osgeo import gdal
from support import read


@pytest.mark.parametrize("write", [partial(enmap, give="xml"), prisma], ids=["EnMAP", "PRISMA"])
def test_a_product_that_is_no_layer(installed, tmp_path, write):
    output = tmp_path / "out.tif"
    installed.run("spectralindices", INPUT=write(tmp_path), FORMULA="R780", OUTPUT=output)
    np.testing.assert_allclose(read(output), SCENE[6], atol=1e-4)
    assert gdal.Open(str(output)).GetGeoTransform() == GRID


def test_a_matlab_file_is_named(installed, tmp_path):
    (tmp_path / "a.mat").write_bytes(b"MATLAB 5.0 MAT-file".ljust(128))
    values = (f"INPUT={tmp_path}/a.mat", "INDICES=NDVI", f"OUTPUT={tmp_path}/out.tif")
    refused = installed.call("run", "silvascope:spectralindices", "--", *values)
    assert refused.returncode
    assert "a.mat is a MATLAB file" in refused.stderr
