"""Short ways to declare parameters, each with its help."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence

from qgis.core import (
    QgsProcessing,
    QgsProcessingOutputNumber,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDateTime,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterMapLayer,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
    QgsProcessingParameterVectorDestination,
)
from qgis.core import QgsProcessingParameterDefinition as Parameter

from .picking import Picking
from .text import tr

_CONTAINER_ENDINGS = (".nc", ".nc4", ".h5", ".he5", ".hdf5", ".mat", "-metadata.xml")


def described(parameter: Parameter, help_text: str) -> Parameter:
    parameter.setHelp(help_text)
    return parameter


def advanced(*parameters: Parameter) -> Sequence[Parameter]:
    for parameter in parameters:
        parameter.setFlags(parameter.flags() | Parameter.Flag.FlagAdvanced)
    return parameters


def is_container(value: object) -> bool:
    """Whether it names a file that we read, or explain, even where QGIS finds no raster in it."""
    if not isinstance(value, str):
        return False
    is_file = value.lower().endswith(_CONTAINER_ENDINGS) and os.path.isfile(value)
    return is_file or value.startswith(("NETCDF:", "HDF5:"))


def is_scenes(value: object) -> bool:
    return isinstance(value, str) and (os.path.isdir(value) or value.lower().endswith(".zip"))


class _Raster(QgsProcessingParameterRasterLayer):
    def checkValueIsAcceptable(self, value: object, context: object = None) -> bool:
        return is_container(value) or bool(super().checkValueIsAcceptable(value, context))


class _RasterOrScenes(_Raster):
    def checkValueIsAcceptable(self, value: object, context: object = None) -> bool:
        return is_scenes(value) or super().checkValueIsAcceptable(value, context)


def raster(name: str, label: str, help_text: str, optional: bool = False) -> Parameter:
    return described(_Raster(name, label, optional=optional), help_text)


def raster_or_scenes(name: str, label: str, help_text: str, optional: bool = True) -> Parameter:
    """A script may also give it a folder or a ZIP of scenes."""
    return described(_RasterOrScenes(name, label, optional=optional), help_text)


def mask(help_text: str) -> Parameter:
    """Polygons or a raster."""
    kinds = [QgsProcessing.SourceType.TypeRaster, QgsProcessing.SourceType.TypeVectorPolygon]
    parameter = QgsProcessingParameterMapLayer("MASK", tr("Mask"), None, True, kinds)
    return described(parameter, help_text)


def rasters(name: str, label: str, help_text: str, optional: bool = False) -> Parameter:
    kind = QgsProcessing.SourceType.TypeRaster
    parameter = QgsProcessingParameterMultipleLayers(name, label, kind, optional=optional)
    return described(parameter, help_text)


def features(name: str, label: str, help_text: str, optional: bool = False) -> Parameter:
    kinds = [QgsProcessing.SourceType.TypeVectorAnyGeometry]
    parameter = QgsProcessingParameterFeatureSource(name, label, kinds, optional=optional)
    return described(parameter, help_text)


def field(name: str, label: str, help_text: str, layer: str, optional: bool = False) -> Parameter:
    parameter = QgsProcessingParameterField(name, label, None, layer, optional=optional)
    if not optional:
        # QGIS's own widget would choose the first field, which is usually the id.
        Picking("field", parent=layer).attach(parameter)
    return described(parameter, help_text)


def fields(name: str, label: str, help_text: str, layer: str) -> Parameter:
    parameter = QgsProcessingParameterField(
        name, label, None, layer, allowMultiple=True, optional=True
    )
    return described(parameter, help_text)


def name_field(layer: str) -> Parameter:
    help_text = tr(
        "Reports call each stand by its value in this field. Without a field, they use its "
        "feature id."
    )
    return field("NAME_FIELD", tr("Field that names the stands"), help_text, layer, optional=True)


def zero_rule() -> Parameter:
    help_text = tr(
        "Other programs use 0 for a class or for no data. By default the file's nodata value, its "
        "class names and the labels decide, and the log gives the choice."
    )
    labels = {
        "auto": tr("Decide automatically"),
        "class": tr("0 is a class"),
        "nodata": tr("0 is no data"),
    }
    return choice("ZERO", tr("Meaning of 0 in the map"), help_text, list(labels), labels)


def class_field(layer: str, optional: bool = False) -> Parameter:
    help_text = tr("The field that holds each feature's class, as text or a number.")
    return field("CLASS_FIELD", tr("Class field"), help_text, layer, optional)


def file(name: str, label: str, help_text: str, kinds: str, optional: bool = False) -> Parameter:
    """The dialog also offers such files among the project's layers and the latest results."""
    parameter = QgsProcessingParameterFile(name, label, optional=optional)
    # With *.* QGIS would refuse a file that has no extension.
    parameter.setFileFilter(kinds + ";;" + tr("All files") + " (*)")
    return described(Picking("file").attach(parameter), help_text)


def folder(name: str, label: str, help_text: str) -> Parameter:
    behaviour = QgsProcessingParameterFile.Behavior.Folder
    return described(QgsProcessingParameterFile(name, label, behaviour, optional=True), help_text)


def text(name: str, label: str, help_text: str, optional: bool = True) -> Parameter:
    return described(QgsProcessingParameterString(name, label, optional=optional), help_text)


def suggested_text(
    name: str, label: str, help_text: str, labels: Mapping[str, str], default: str | None = None
) -> Parameter:
    """Any text, with a list of the usual values."""
    parameter = QgsProcessingParameterString(name, label, default, optional=True)
    return described(Picking("suggestion", labels).attach(parameter), help_text)


def text_list(name: str, label: str, help_text: str, labels: Mapping[str, str]) -> Parameter:
    """Values separated by commas, which can be ticked in a list."""
    return Picking("ticks", labels).attach(text(name, label, help_text))


def attribute(
    name: str, label: str, help_text: str, library: str = "LIBRARY", optional: bool = True
) -> Parameter:
    """The name of an attribute of the spectral library in the parameter `library`."""
    return Picking("attribute", parent=library).attach(text(name, label, help_text, optional))


def group_attribute() -> Parameter:
    help_text = tr(
        "Spectra with the same value, such as the scans of one tree, are kept together when the "
        "accuracy is tested. Without it, repeated scans are looked for by their names and "
        "attributes."
    )
    return attribute("GROUP_FIELD", tr("Attribute of the tree or plot"), help_text)


def group_field(layer: str) -> Parameter:
    help_text = tr(
        "Features with the same value, such as the trees of one plot, are kept together when the "
        "accuracy is tested. Without it, each polygon is tested by itself."
    )
    return field("GROUP_FIELD", tr("Field of the plot or site"), help_text, layer, optional=True)


def bands(name: str, label: str, help_text: str, image: str = "INPUT") -> Parameter:
    """Band numbers of `image`, from 1, separated by commas, in the order of ticking."""
    return Picking("bands", parent=image).attach(text(name, label, help_text))


def band_roles(
    name: str, label: str, help_text: str, roles: Mapping[str, str], image: str = "INPUT"
) -> Parameter:
    """A text such as N=4,R=3. `roles` goes from each letter to its meaning."""
    return Picking("roles", roles, image).attach(text(name, label, help_text))


class _Names(QgsProcessingParameterEnum):
    """A list to tick in the dialog, which also takes names beyond it."""

    def checkValueIsAcceptable(self, value: object, context: object = None) -> bool:
        return True

    def valueAsPythonString(self, value: object, context: object) -> str:
        """For History and saved batches, where QGIS 3.22 would write an empty text."""
        if isinstance(value, (str, list)):
            return repr(value)
        return str(super().valueAsPythonString(value, context))


def names(
    name: str,
    label: str,
    help_text: str,
    options: Sequence[str],
    labels: Mapping[str, str] | None = None,
) -> Parameter:
    """`labels` gives the meaning that the list shows beside each name."""
    parameter = _Names(name, label, list(options), True, None, True, True)
    meanings = {option: (labels or {}).get(option, "") for option in options}
    return described(Picking("ticks", meanings).attach(parameter), help_text)


def date(name: str, label: str, help_text: str, optional: bool = True) -> Parameter:
    kind = QgsProcessingParameterDateTime.Type.Date
    parameter = QgsProcessingParameterDateTime(name, label, kind, optional=optional)
    return described(parameter, help_text)


def extent(help_text: str, optional: bool = True) -> Parameter:
    parameter = QgsProcessingParameterExtent("EXTENT", tr("Area"), optional=optional)
    return described(parameter, help_text)


def flag(name: str, label: str, help_text: str, default: bool = False) -> Parameter:
    return described(QgsProcessingParameterBoolean(name, label, default), help_text)


def choice(
    name: str,
    label: str,
    help_text: str,
    options: Sequence[str],
    labels: Mapping[str, str] | None = None,
) -> Parameter:
    """The first option is the default. Dialogs show `labels`, and scripts give the options."""
    parameter = QgsProcessingParameterEnum(
        name, label, list(options), defaultValue=options[0], usesStaticStrings=True
    )
    words = {option: (labels or {}).get(option, option) for option in options}
    return described(Picking("choice", words).attach(parameter), help_text)


def integer(
    name: str, label: str, help_text: str, default: int, least: int = 0, most: int = 2**31 - 1
) -> Parameter:
    kind = QgsProcessingParameterNumber.Type.Integer
    parameter = QgsProcessingParameterNumber(name, label, kind, default, False, least, most)
    return described(parameter, help_text)


def optional_integer(name: str, label: str, help_text: str, least: int = 0) -> Parameter:
    kind = QgsProcessingParameterNumber.Type.Integer
    return described(QgsProcessingParameterNumber(name, label, kind, None, True, least), help_text)


def number(
    name: str,
    label: str,
    help_text: str,
    default: float | None = None,
    least: float = 0,
    most: float = 1e12,
) -> Parameter:
    """Without a default, the number is optional."""
    kind = QgsProcessingParameterNumber.Type.Double
    parameter = QgsProcessingParameterNumber(
        name, label, kind, default, default is None, least, most
    )
    return described(parameter, help_text)


def by_position() -> Parameter:
    return flag(
        "BY_POSITION",
        tr("Match bands by position"),
        tr("Use it when the bands have other names than in training, but the same order."),
    )


def caveat() -> Parameter:
    """By which a chain hands the warning of one step to the report of another."""
    parameter = text("CAVEAT", tr("Warning for the report"), tr("A chain fills it in."))
    parameter.setFlags(parameter.flags() | Parameter.Flag.FlagHidden)
    return parameter


def seed() -> Parameter:
    return integer(
        "SEED",
        tr("Random seed"),
        tr("The same number gives the same result. Another number gives other random choices."),
        0,
    )


def scheduler() -> Parameter:
    help_text = tr(
        "To share the work among several computers, give the address of a Dask scheduler on a "
        "network that you trust, as in tcp://HOST:8786. Leave it empty to use this computer."
    )
    return text("SCHEDULER", tr("Dask scheduler"), help_text)


def raster_output(name: str, label: str, help_text: str, optional: bool = False) -> Parameter:
    parameter = QgsProcessingParameterRasterDestination(name, label, None, optional, not optional)
    return described(parameter, help_text)


def vector_output(
    name: str, label: str, help_text: str, optional: bool = False, by_default: bool = False
) -> Parameter:
    kind = QgsProcessing.SourceType.TypeVectorAnyGeometry
    created = by_default or not optional
    parameter = QgsProcessingParameterVectorDestination(name, label, kind, None, optional, created)
    return described(parameter, help_text)


def table_output(name: str, label: str, help_text: str, optional: bool = False) -> Parameter:
    kind = QgsProcessing.SourceType.TypeVector
    return described(
        QgsProcessingParameterVectorDestination(name, label, kind, None, optional), help_text
    )


def file_output(
    name: str, label: str, help_text: str, kinds: str, optional: bool = False
) -> Parameter:
    parameter = QgsProcessingParameterFileDestination(
        name, label, kinds, None, optional, not optional
    )
    return described(parameter, help_text)


def report(help_text: str) -> Parameter:
    kinds = tr("HTML files (*.html)")
    parameter = QgsProcessingParameterFileDestination(
        "REPORT", tr("Report"), kinds, None, True, True
    )
    return described(parameter, help_text)


def score(name: str, label: str) -> QgsProcessingOutputNumber:
    return QgsProcessingOutputNumber(name, label)
