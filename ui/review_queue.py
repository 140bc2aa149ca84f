"""Which features of a layer need a look, and recording a verdict in its edit buffer."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsFeature, QgsVectorLayer

from ..algorithms.accuracy.design import LABEL, NUMBER, STRATUM, is_drawn_sample
from ..algorithms.crowns.classes import CROWN_LEGEND
from ..algorithms.errors import InputError
from ..algorithms.files.limits import MAX_CLASSES
from ..algorithms.labels.legend import UNCLASSIFIED, class_name
from ..processing_provider.compatibility import plain_value, text_field
from ..processing_provider.text import tr

VERDICT = "reviewed"
CONFIRMED, CORRECTED, LABELLED = "confirmed", "corrected", "labelled"
CLASS_FIELDS = ("species", "class")
# As our algorithms write them.
SCORES = ("agreement", "silhouette", "confidence")
_SUGGESTIONS = ("mapped", "looks_like")


def attribute(feature: QgsFeature, *names: str) -> Any:
    """The value of the first of these fields that the feature has."""
    known = [at for at in map(feature.fields().lookupField, names) if at >= 0]
    return plain_value(feature[known[0]]) if known else None


def is_blind(source: QgsVectorLayer | QgsFeature | None) -> bool:
    """A drawn sample is labelled with no hint from the map, which would flatter its accuracy."""
    return source is not None and is_drawn_sample(source.fields().names())


def suggestion(feature: QgsFeature) -> str | None:
    return None if is_blind(feature) else class_name(attribute(feature, *_SUGGESTIONS))


def unlabelled_ids(layer: QgsVectorLayer) -> list[int]:
    """In the order of drawing, which is random, so that any first part is a fair sample."""
    found = [
        (attribute(feature, NUMBER) or 0, feature.id())
        for feature in layer.getFeatures()
        if not class_name(attribute(feature, LABEL))
    ]
    return [number for _, number in sorted(found)]


def doubtful_ids(layer: QgsVectorLayer) -> list[int]:
    """The suspects if the layer marks them, or else all: the least sure, then largest, first."""
    marks_suspects, found = layer.fields().lookupField("suspect") >= 0, []
    for feature in layer.getFeatures():
        is_doubted = attribute(feature, "suspect") or not marks_suspects
        if is_doubted and not attribute(feature, VERDICT):
            score = attribute(feature, *SCORES)
            sureness = score if isinstance(score, (int, float)) else 1
            found.append((sureness, -feature.geometry().area(), feature.id()))
    return [number for *_, number in sorted(found)]


def class_names(layer: QgsVectorLayer, field: str) -> list[str]:
    others = (STRATUM,) if is_blind(layer) else _SUGGESTIONS
    columns = [at for at in map(layer.fields().lookupField, (field, *others)) if at >= 0]
    values = (value for at in columns for value in layer.uniqueValues(at, MAX_CLASSES))
    names = {name for name in map(class_name, map(plain_value, values)) if name}
    names = {name for name in names if name.casefold() != UNCLASSIFIED}
    if names and names <= set(CROWN_LEGEND.names):
        # Background comes last; it marks a polygon that is no tree.
        return [*CROWN_LEGEND.names[1:], CROWN_LEGEND.names[0]]
    return sorted(names, key=lambda name: (len(name) * name.isdecimal(), name.casefold()))


def record(layer: QgsVectorLayer, feature: QgsFeature, field: str, name: str | None) -> None:
    """Set the class, or with None confirm it, as one step that can be undone."""
    column = layer.fields().lookupField(field)
    if is_blind(layer) and not (name or class_name(attribute(feature, field))):
        raise InputError(tr("This point has no class to confirm. Choose one, or skip the point."))
    is_changed = name is not None and name != class_name(attribute(feature, field))
    try:
        value = layer.fields().at(column).convertCompatible(name) if is_changed else None
    except ValueError:
        raise InputError(
            tr('The field "{field}" cannot hold the value "{name}".', field=field, name=name)
        ) from None
    refusal = InputError(
        tr("{layer} cannot be edited. Save it as a GeoPackage.", layer=layer.name())
    )
    if not (layer.isEditable() or layer.startEditing()):
        raise refusal
    layer.beginEditCommand(tr("Review a feature"))
    verdict = CORRECTED if is_changed else attribute(feature, VERDICT) or CONFIRMED
    verdict = LABELLED if is_blind(layer) else verdict
    done = (
        (layer.fields().lookupField(VERDICT) >= 0 or layer.addAttribute(text_field(VERDICT)))
        and (not is_changed or layer.changeAttributeValue(feature.id(), column, value))
        and layer.changeAttributeValue(feature.id(), layer.fields().lookupField(VERDICT), verdict)
    )
    if not done:
        layer.destroyEditCommand()
        raise refusal
    layer.endEditCommand()
    layer.triggerRepaint()
