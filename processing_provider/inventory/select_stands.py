"""silvascope:selectstands"""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingOutputString

from ...algorithms.feedback import Feedback
from .. import parameters as p
from .. import vector_styles
from ..arguments import Arguments
from ..base import Algorithm, Declarations
from ..text import tr


class SelectStands(Algorithm):
    ID = "selectstands"
    GROUP = "inventory"

    def displayName(self) -> str:
        return tr("Select pure stands")

    def tags(self) -> list[str]:
        return tr("inventory,composition formula,training data,taxation").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Keeps the stands that one species dominates, as training data. It reads composition "
            "formulas such as 8С2Б, 10Е+Ос, 7P 3B, SP80 BI20 and pine 80, birch 20, and lists "
            "those that it cannot read. It also takes a species field, with or without a share "
            "field, or one share field for each species."
        )

    def declare(self) -> Declarations:
        yield p.features("INPUT", tr("Inventory"), tr("A layer of stand polygons."))
        yield p.field(
            "COMPOSITION_FIELD",
            tr("Composition or species field"),
            tr("It holds a composition formula, or the leading species."),
            "INPUT",
            optional=True,
        )
        yield p.fields(
            "SHARE_FIELD",
            tr("Share field"),
            tr(
                "The share of the species, in percent, tenths or fractions. If the inventory has "
                "a field for each species instead, choose them all."
            ),
            "INPUT",
        )
        yield p.number(
            "MIN_SHARE",
            tr("Minimum share of the leading species"),
            tr("Write it as 0.8, 8 or 80."),
            0.8,
            most=100,
        )
        yield p.number(
            "SHRINK",
            tr("Shrink stands by (m)"),
            tr(
                "The edge of each stand is moved inward by this distance. 10 or 20 m keeps mixed "
                "edge pixels out of training."
            ),
            0,
        )
        yield p.name_field("INPUT")
        yield p.vector_output(
            "OUTPUT",
            tr("Pure stands"),
            tr("The pure stands, with the new fields species and share (0 to 1)."),
        )
        yield p.report(
            tr("The number of stands per species, and the formulas that could not be read.")
        )
        yield QgsProcessingOutputString("CAVEAT", tr("What the pure stands leave out"))

    def execute(self, arguments: Arguments, feedback: Feedback) -> dict[str, Any]:
        from ...algorithms.inventory.selection import select_stands

        result = select_stands(
            arguments.features("INPUT", arguments.text("COMPOSITION_FIELD")),
            arguments.vector_output("OUTPUT", vector_styles.by_category("species")),
            least_share=arguments.number("MIN_SHARE"),
            shrink=arguments.number("SHRINK"),
            share_fields=arguments.fields("SHARE_FIELD"),
            name_field=arguments.field("NAME_FIELD"),
            report=arguments.output("REPORT"),
            feedback=feedback,
        )
        return {"CAVEAT": result.caveat}
