"""A run's parameter values, as the plain data that the methods take."""

from __future__ import annotations

import datetime
import math
import re
from dataclasses import replace
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsMapLayer,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
    QgsRasterDataProvider,
    QgsRasterRange,
    QgsVectorLayer,
)

from ..algorithms import translation
from ..algorithms.errors import InputError, check_choice
from ..algorithms.feedback import Feedback
from ..algorithms.raster.dataset import RasterLayer
from ..algorithms.raster.extent import Extent
from ..algorithms.running.threads import Execution
from ..algorithms.vectors.encodings import AttributeTable, with_readable_text
from ..algorithms.vectors.features import Features
from .class_fields import refuse_ids
from .compatibility import plain_value
from .naming import (
    Results,
    file_title,
    is_named_by_file,
    layer_file,
    layer_title,
    result_title,
)
from .parameters import is_container, is_scenes
from .styling import Style, StyledOutput
from .text import tr
from .vector_styles import label_colours

_YES, _NO = ("true", "yes", "on", "1"), ("false", "no", "off", "0")
# What QGIS falls back on when a file names no encoding.
_DEFAULT_ENCODINGS = ("", "utf-8", "iso-8859-1", "system")
# Elsewhere a field may well differ in each feature: a stand's composition, a sample's name.
_LAYERS_OF_CLASSES = ("TRAINING", "REFERENCE", "CROWNS", "STANDS")


class Arguments:
    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: Feedback | None = None,
    ) -> None:
        self._algorithm = algorithm
        self._parameters = parameters
        self._context = context
        self._feedback = feedback or Feedback()
        self._true_fields: dict[str, str] = {}
        self.destinations: dict[str, str] = {}
        self.styled: list[StyledOutput] = []

    def _as(self, kind: str, name: str) -> Any:
        read = getattr(self._algorithm, f"parameterAs{kind}")
        return read(self._parameters, name, self._context)

    def _given(self, name: str) -> Any:
        value = self._parameters.get(name)
        # A batch wraps even an empty output in a definition.
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value = value.sink
        if isinstance(value, QgsProperty):
            value = value.value(self._context.expressionContext())[0]
        return plain_value(value)

    def _called(self, name: str) -> str:
        """The label for those who see the dialog, and the name for those who write a script."""
        return f"{self._algorithm.parameterDefinition(name).description()} ({name})"

    def is_set(self, name: str) -> bool:
        return self._given(name) not in (None, "", [])

    def text(self, name: str) -> str:
        return str(self._as("String", name)).strip()

    def names(self, name: str) -> tuple[str, ...]:
        """From a text with commas or a list. Some QGIS versions give a list's positions."""
        value = self._parameters.get(name)
        items = value if isinstance(value, list) else re.findall(r"[^\s,;]+", self.text(name))
        options = dict(enumerate(self._algorithm.parameterDefinition(name).options()))
        return tuple(options.get(int(i), str(i)) if str(i).isdecimal() else str(i) for i in items)

    def flag(self, name: str) -> bool:
        # QGIS's own reader takes any other word, even "no", as yes.
        value = self._given(name)
        if not isinstance(value, str) or not value:
            return bool(self._as("Boolean", name))
        if value.strip().lower() not in (*_YES, *_NO):
            raise InputError(
                tr(
                    '{parameter} cannot be "{value}". Write true or false.',
                    parameter=self._called(name),
                    value=value,
                )
            )
        return value.strip().lower() in _YES

    def integer(self, name: str) -> int:
        number = self.number(name)
        if not number.is_integer():
            raise InputError(
                tr(
                    "{parameter} must be a whole number, and {value} is not.",
                    parameter=self._called(name),
                    value=number,
                )
            )
        return int(number)

    def number(self, name: str) -> float:
        if not self.is_set(name):
            return float(self._as("Double", name))
        # QGIS's own reader would take the default in place of anything that is no number.
        value, definition = self._given(name), self._algorithm.parameterDefinition(name)
        try:
            number = float(value)
        except (TypeError, ValueError):
            number = math.nan
        if not math.isfinite(number):
            raise InputError(
                tr(
                    '{parameter} is "{value}", which is not a number. Write it with digits and a '
                    "decimal point, as in 0.25.",
                    parameter=self._called(name),
                    value=value,
                )
            )
        least, most = definition.minimum(), definition.maximum()
        if not least <= number <= most:
            raise InputError(
                tr(
                    "{parameter} is {value}, but it must be from {least:g} to {most:g}.",
                    parameter=self._called(name),
                    value=value,
                    least=least,
                    most=most,
                )
            )
        return number

    def optional_number(self, name: str) -> float | None:
        return self.number(name) if self.is_set(name) else None

    def choice(self, name: str) -> str:
        # QGIS's own reader would take the default in place of a misspelt choice.
        value = self.text(name)
        check_choice(name, value, self._algorithm.parameterDefinition(name).options())
        return value

    def date(self, name: str) -> datetime.date | None:
        if not self.is_set(name):
            return None
        value = self._as("DateTime", name).date()
        if not value.isValid():
            raise InputError(
                tr(
                    "{parameter} is not a date. Write it as in 2018-04-29.",
                    parameter=self._called(name),
                )
            )
        return datetime.date(value.year(), value.month(), value.day())

    def extent(self, name: str) -> Extent | None:
        if not self.is_set(name):
            return None
        box = self._as("Extent", name)
        if box.isEmpty():
            raise InputError(
                tr(
                    "{parameter} has no area. Give it as xmin,xmax,ymin,ymax [CRS].",
                    parameter=self._called(name),
                )
            )
        crs = _wkt(self._as("ExtentCrs", name))
        return Extent(box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum(), crs)

    def crs(self, name: str) -> str:
        """As WKT; empty if none is given."""
        crs, given = self._as("Crs", name), self._given(name)
        if isinstance(given, str) and given and not crs.isValid():
            raise InputError(
                tr(
                    '{parameter} cannot be "{value}". Write it as in EPSG:32633.',
                    parameter=self._called(name),
                    value=given,
                )
            )
        return _wkt(crs) if crs.isValid() else ""

    def execution(self) -> Execution:
        address = self.text("SCHEDULER")
        return Execution(scheduler="" if address == "threads" else address)

    def file(self, name: str) -> str:
        return str(self._as("File", name))

    def raster(self, name: str) -> RasterLayer:
        if is_container(given := self._given(name)):
            return RasterLayer(str(given))
        return raster_path(self._as("RasterLayer", name) or self._refuse(name))

    def raster_or_scenes(self, name: str) -> RasterLayer | str:
        return str(given) if is_scenes(given := self._given(name)) else self.raster(name)

    def rasters(self, name: str) -> list[RasterLayer]:
        return [raster_path(layer) for layer in self._as("LayerList", name)]

    def features(self, name: str, field: str = "", are_classes: bool = True) -> Features:
        """Read through a feature source, which honours filters, selections and unsaved edits."""
        source = self._as("Source", name) or self._refuse(name)
        # Invalid rings burn into pixels well enough, so they need not stop the run.
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        ids, geometries, rows = [], [], []
        for feature in self._feedback.each(source.getFeatures(QgsFeatureRequest(), unchecked)):
            ids.append(feature.id())
            geometries.append(bytes(feature.geometry().asWkb()))
            rows.append([plain_value(value) for value in feature.attributes()])
        table, path = AttributeTable(source.fields().names(), ids, rows), self.layer_path(name)
        if _has_default_encoding(self._layer(name)):
            table = with_readable_text(table, path, self._feedback)
        # The dialog offers a field under the name that QGIS read, however garbled.
        self._true_fields.update(zip(source.fields().names(), table.fields))
        if field and (column := source.fields().lookupField(field)) >= 0:
            field = table.fields[column]
        crs = _wkt(source.sourceCrs())
        layer = self._layer(name)
        title = source.sourceName() if layer is None else layer_title(layer)
        features = Features.from_table(title, geometries, table, crs, field, path)
        if field and are_classes and name in _LAYERS_OF_CLASSES:
            keys = layer.primaryKeyAttributes() if isinstance(layer, QgsVectorLayer) else []
            refuse_ids(features, is_primary_key=keys == [table.fields.index(features.field)])
        return replace(features, colours=label_colours(layer, field))

    def fields(self, name: str) -> tuple[str, ...]:
        """The chosen fields, of a layer that `features` has read."""
        value = self._parameters.get(name)
        chosen = value if isinstance(value, list) else [self.text(name)]
        if len(chosen) == 1 and chosen[0] not in self._true_fields:
            chosen = [part.strip() for part in re.split("[;,]", chosen[0])]
        return tuple(self._true_fields.get(field, field) for field in chosen if field)

    def field(self, name: str) -> str:
        return self._true_fields.get(self.text(name), self.text(name))

    def optional_features(self, name: str) -> Features | None:
        return self.features(name) if self.is_set(name) else None

    def features_or_raster(self, name: str) -> Features | RasterLayer | None:
        if not self.is_set(name):
            return None
        layer = self._as("Layer", name) or self._refuse(name)
        return self.features(name) if isinstance(layer, QgsVectorLayer) else raster_path(layer)

    def output(self, name: str) -> str:
        """A file or folder to write; empty if the user skipped it."""
        path = str(self._as("FileOutput", name)) if self._is_wanted(name) else ""
        if path:
            self._name_result(name, path, is_layer=False)
        return self._record(name, path)

    def layer_output(self, name: str, style: Style) -> str:
        path = str(self._as("OutputLayer", name)) if self._is_wanted(name) else ""
        if path:
            title = self._name_result(name, path, is_layer=True)
            self.styled.append(StyledOutput(path, title, style, is_main=name == "OUTPUT"))
        return self._record(name, path)

    def vector_output(self, name: str, style: Style | None = None) -> str:
        """Written as a file, so that it appears whole or not at all."""
        if str(self._parameters.get(name, "")).startswith("memory:"):
            self._parameters = {**self._parameters, name: QgsProcessing.TEMPORARY_OUTPUT}
        return self.layer_output(name, style or (lambda layer: None))

    def _name_result(self, name: str, path: str, is_layer: bool) -> str:
        kind = self._algorithm.parameterDefinition(name).description()
        if name == "REPORT":
            kind = self._algorithm.displayName()
        elif self._context.willLoadLayerOnCompletion(path):
            # A chain has its own words for its results, which its model file holds in English.
            kind = translation.tr(self._context.layerToLoadOnCompletionDetails(path).name) or kind
        title = result_title(path, self._source_title(), kind)
        Results.of_provider().remember(path, title, is_layer)
        return title

    def _source_title(self) -> str:
        """The name of the first input that is given."""
        for definition in self._algorithm.parameterDefinitions():
            name, kind = definition.name(), definition.type()
            if (kind == "file" and self.is_set(name)) or is_scenes(self._given(name)):
                return file_title(self.file(name), self._context.project())
            if kind in ("raster", "source") and self.is_set(name):
                layer = self._layer(name)
                return "" if layer is None else layer_title(layer)
        return ""

    def _is_wanted(self, name: str) -> bool:
        definition = self._algorithm.parameterDefinition(name)
        return self.is_set(name) or not definition.flags() & definition.Flag.FlagOptional

    def _record(self, name: str, path: str) -> str:
        if path:
            self.destinations[name] = path
        return path

    def _layer(self, name: str) -> QgsMapLayer | None:
        value = self._parameters.get(name)
        # "Selected features only" wraps the layer in a definition.
        is_wrapped = isinstance(getattr(value, "source", None), QgsProperty)
        unwrapped = {name: value.source} if value and is_wrapped else self._parameters
        return self._algorithm.parameterAsLayer(unwrapped, name, self._context)

    def layer_path(self, name: str) -> str:
        layer = self._layer(name)
        return "" if layer is None else layer_file(layer)

    def _refuse(self, name: str) -> Any:
        raise InputError(
            tr(
                "{parameter} cannot be opened: {value}. Check the path, and that QGIS opens the "
                "file.",
                parameter=self._called(name),
                value=self._parameters.get(name),
            )
        )


def raster_path(layer: QgsMapLayer) -> RasterLayer:
    """The layer's file, with its name and what the user has set in its properties."""
    if layer.providerType() != "gdal":
        raise InputError(
            tr(
                "The layer “{layer}” is not a raster file. Export it as GeoTIFF first.",
                layer=layer.name(),
            )
        )
    path, source = str(layer.source()), layer.dataProvider()
    bands = range(1, layer.bandCount() + 1)
    # From a project that names a CRS by its code alone, QGIS 3.22 keeps only that code.
    crs = (
        layer.crs() if layer.crs().isValid() else QgsCoordinateReferenceSystem(layer.crs().authid())
    )
    return RasterLayer(
        path,
        title=Results.of_provider().title_of(path) if is_named_by_file(layer) else layer.name(),
        crs=_wkt(crs) if crs.isValid() and crs != source.crs() else "",
        nodata=tuple(
            tuple(_stored_span(source, n, each) for each in source.userNoDataValues(n))
            for n in bands
        ),
        ignored_tags=tuple(
            n
            for n in bands
            if source.sourceHasNoDataValue(n) and not source.useSourceNoDataValue(n)
        ),
    )


def _stored_span(
    source: QgsRasterDataProvider, band: int, shown: QgsRasterRange
) -> tuple[float, float]:
    """QGIS compares a user's nodata with the values as it shows them, after scale and offset."""
    low = -math.inf if math.isnan(shown.min()) else shown.min()
    high = math.inf if math.isnan(shown.max()) else shown.max()
    scale, offset = source.bandScale(band) or 1, source.bandOffset(band)
    if (scale, offset) != (1, 0):
        low, high = sorted(round((end - offset) / scale, 4) for end in (low, high))
    return low, high


def _has_default_encoding(layer: QgsMapLayer | None) -> bool:
    if not isinstance(layer, QgsVectorLayer) or layer.providerType() != "ogr":
        return False
    return layer.dataProvider().encoding().lower() in _DEFAULT_ENCODINGS


def _wkt(crs: QgsCoordinateReferenceSystem) -> str:
    return str(crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED_GDAL))
