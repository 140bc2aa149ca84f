"""The parameters that training an estimator and auditing a composition share."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsProcessingOutputNumber
from qgis.core import QgsProcessingParameterDefinition as Parameter

from ...algorithms.estimation.settings import EstimatorSettings
from ...algorithms.vectors.features import Features
from .. import parameters as p
from ..arguments import Arguments
from ..image_parameters import image_parameters
from ..text import tr

if TYPE_CHECKING:
    from ...algorithms.validation.regression import Quantities


def learning_parameters(layer: str) -> list[Parameter]:
    """`layer` is the name of the parameter for the stands."""
    return [
        p.raster(
            "INPUT",
            tr("Image"),
            tr("A seasonal composite serves best. Its bands may also be radar or heights."),
        ),
        p.features(
            layer,
            tr("Stands or field plots"),
            tr("Polygons or points. Mixed stands count as much as pure ones."),
        ),
        p.field(
            "COMPOSITION_FIELD",
            tr("Composition field"),
            tr("A formula such as 8С2Б or pine 80, birch 20."),
            layer,
            optional=True,
        ),
        p.fields(
            "SHARE_FIELDS",
            tr("Or a share field for each species"),
            tr("Percentages, tenths, fractions, or amounts such as the volume of each species."),
            layer,
        ),
        p.fields(
            "VALUE_FIELDS",
            tr("Number fields"),
            tr(
                "Values per hectare or per tree, such as volume, height or age. Not totals of a "
                "stand."
            ),
            layer,
        ),
        p.name_field(layer),
        *p.advanced(
            p.rasters(
                "LAYERS",
                tr("Extra layers"),
                tr("Further rasters to learn from, such as canopy height or elevation."),
                optional=True,
            ),
            p.field(
                "GROUP_FIELD",
                tr("Field of the plot or site"),
                tr("Features with the same value are kept together when the errors are tested."),
                layer,
                optional=True,
            ),
            *image_parameters(),
            p.seed(),
        ),
    ]


def scores() -> list[QgsProcessingOutputNumber]:
    return [
        p.score("SHARE_RMSE", tr("Error of the shares (RMSE, from 0 to 1)")),
        p.score("R2", tr("R² of the first number field")),
    ]


def stands_and_settings(arguments: Arguments, layer: str) -> tuple[Features, EstimatorSettings]:
    stands = arguments.features(layer, arguments.text("COMPOSITION_FIELD"), are_classes=False)
    return stands, EstimatorSettings(
        share_fields=arguments.fields("SHARE_FIELDS"),
        value_fields=arguments.fields("VALUE_FIELDS"),
        group_field=arguments.field("GROUP_FIELD"),
        name_field=arguments.field("NAME_FIELD"),
        seed=arguments.integer("SEED"),
    )


def score_values(quantities: Quantities) -> dict[str, float | None]:
    shares, numbers = quantities.of_all_shares, quantities.numbers
    return {"SHARE_RMSE": shares.rmse if shares else None, "R2": numbers[0].r2 if numbers else None}


def estimator_files() -> str:
    return tr("Silvascope estimators (*.ssestimator)")
