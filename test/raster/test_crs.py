import pytest
from support import wkt

from silvascope.algorithms.raster.crs import same_crs, spatial_reference


@pytest.mark.parametrize(("code", "other"), [(3035, 3034), (28407, 28408), (4326, 4284)])
def test_the_order_of_the_axes_does_not_make_another_crs(code, other):
    esri = spatial_reference(wkt(code)).ExportToWkt(["FORMAT=WKT1_ESRI"])
    assert same_crs(esri, wkt(code))
    assert not same_crs(esri, wkt(other))
    assert not same_crs(wkt(code), wkt(other))
