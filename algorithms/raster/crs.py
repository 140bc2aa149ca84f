"""Coordinate reference systems, given as WKT and always with x before y."""

from __future__ import annotations

import re

import numpy as np
from osgeo import osr

from ..errors import InputError
from ..files.gdal_errors import gdal_errors, quiet_gdal
from ..translation import tr


def spatial_reference(crs: str) -> osr.SpatialReference:
    """The horizontal part of a CRS."""
    with gdal_errors(
        tr("A coordinate system cannot be read"), tr("Assign the layer its CRS in QGIS.")
    ):
        reference = osr.SpatialReference()
        reference.ImportFromWkt(crs)
        if reference.IsCompound():
            reference.DemoteTo2D()
        reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return reference


def epsg(code: int) -> str:
    with quiet_gdal():
        reference = osr.SpatialReference()
        reference.ImportFromEPSG(code)
        return str(reference.ExportToWkt())


def crs_name(crs: str) -> str:
    return str(spatial_reference(crs).GetName()) if crs else "no CRS"


def same_crs(first: str, second: str) -> bool:
    """Whether coordinates carry over unchanged. Without a CRS they are taken to."""
    if first == second or not first or not second:
        return True
    options = ["IGNORE_DATA_AXIS_TO_SRS_AXIS_MAPPING=YES"]
    return bool(_easting_first(first).IsSame(_easting_first(second), options))


def _easting_first(crs: str) -> osr.SpatialReference:
    """ESRI's and older programs write it so, also where EPSG has the northing first."""
    reference = spatial_reference(crs)
    if not reference.EPSGTreatsAsNorthingEasting():
        return reference
    axes = r',AXIS\["[^"]*",NORTH\],AXIS\["[^"]*",EAST\](,AUTHORITY\[[^]]*\])?(?=\]$)'
    return spatial_reference(re.sub(axes, "", reference.ExportToWkt()))


def transformation(source: str, target: str) -> osr.CoordinateTransformation:
    problem = tr(
        "Coordinates cannot be converted from {source} to {target}",
        source=crs_name(source),
        target=crs_name(target),
    )
    remedy = tr("Reproject one layer to the CRS of the other.")
    with gdal_errors(problem, remedy):
        result = osr.CreateCoordinateTransformation(
            spatial_reference(source), spatial_reference(target)
        )
    if result is None:
        raise InputError(f"{problem}. {remedy}")
    return result


def transform_points(
    x: np.ndarray, y: np.ndarray, source: str, target: str
) -> tuple[np.ndarray, np.ndarray]:
    """Convert points. Those that the target CRS does not reach become infinite."""
    convert = transformation(source, target)
    with quiet_gdal():
        try:
            points = np.array(convert.TransformPoints(np.column_stack([x, y]).tolist()))
        except RuntimeError:
            points = np.full((len(x), 2), np.inf)
    return points[:, 0], points[:, 1]
