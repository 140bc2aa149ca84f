"""Telling a field of ids from a field of classes."""

from __future__ import annotations

from osgeo import ogr

from ..algorithms.errors import InputError
from ..algorithms.vectors.features import Features
from .text import tr

_ID_NAMES = ("fid", "id", "gid", "objectid", "ogc_fid", "uuid", "globalid")
# Below these counts, one feature for each class is a likely way to label.
_LEAST_IF_CALLED_ID, _LEAST_OTHERWISE = 10, 30


def refuse_ids(features: Features, is_primary_key: bool) -> None:
    named = [name for name in features.classes if name is not None]
    if len(named) < 2 or len(set(named)) < len(named):
        return
    least = _LEAST_IF_CALLED_ID if features.field.casefold() in _ID_NAMES else _LEAST_OTHERWISE
    if is_primary_key or (len(named) >= least and not _is_dissolved(features)):
        raise InputError(
            tr(
                "The field “{field}” has a different value for each of the {count} features of "
                "{layer}, so it holds ids and not classes. Choose the field that holds the class, "
                "such as the species.",
                field=features.field,
                count=len(named),
                layer=features.name,
            )
        )


def _is_dissolved(features: Features) -> bool:
    """Whether most features have several parts, as when each holds a whole class."""
    shapes = [ogr.CreateGeometryFromWkb(wkb) for wkb in features.geometries if wkb]
    several = sum(
        shape.GetGeometryName().startswith("MULTI") and shape.GetGeometryCount() > 1
        for shape in shapes
    )
    return 2 * several > len(shapes)
