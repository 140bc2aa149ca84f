"""silvascope:auditinventory"""

from __future__ import annotations

from typing import Any

from ...algorithms.feedback import Feedback
from .. import parameters as p
from .. import vector_styles
from ..arguments import Arguments
from ..base import Algorithm, Declarations
from ..text import tr


class AuditInventory(Algorithm):
    ID = "auditinventory"
    GROUP = "inventory"

    def displayName(self) -> str:
        return tr("Audit inventory")

    def tags(self) -> list[str]:
        return tr("inventory,update,field visit,gpx,disagreement").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Compares each stand's recorded species with a map, flags those that are likely out "
            "of date, and picks sites for a field visit. Use the held-out map of Train "
            "classifier: a model that was trained on a stand tends to repeat its error."
        )

    def declare(self) -> Declarations:
        yield p.raster(
            "INPUT",
            tr("Species map"),
            tr("Use the held-out map of Train classifier if you have it."),
        )
        yield p.features("STANDS", tr("Stands"), tr("Polygons with their recorded species."))
        yield p.class_field("STANDS")
        yield p.name_field("STANDS")
        yield p.extent(tr("Only stands in this area are checked. Empty means the whole map."))
        yield from p.advanced(
            p.zero_rule(),
            p.number(
                "MIN_AGREEMENT",
                tr("Minimum agreement"),
                tr(
                    "A stand is suspect if less than this share of it (0 to 1) is mapped as its "
                    "recorded species, and another species covers more."
                ),
                0.5,
                most=1,
            ),
            p.number(
                "MIN_AREA",
                tr("Minimum area of a patch (ha)"),
                tr("A smaller patch of disagreement gets no site for a field visit."),
                0.2,
            ),
            p.integer(
                "WINDOW",
                tr("Window size (pixels)"),
                tr(
                    "Scattered pixels of disagreement are removed with a square window. This is "
                    "its side, an odd number."
                ),
                5,
                1,
                15,
            ),
            p.number(
                "RANK",
                tr("Share of the window that must disagree"),
                tr(
                    "A pixel belongs to a patch only if at least this share of its window (0 to "
                    "1) disagrees with the inventory."
                ),
                0.8,
                most=1,
            ),
        )
        yield p.vector_output(
            "OUTPUT",
            tr("Audited stands"),
            tr(
                "The stands with the new fields mapped, agreement and suspect, and the mapped "
                "share of each species."
            ),
        )
        yield p.vector_output(
            "SITES",
            tr("Field sites"),
            tr(
                "A point in each patch of disagreement, largest first. Save it as .gpx for a GPS "
                "receiver."
            ),
            True,
            True,
        )
        yield p.caveat()
        yield p.report(
            tr("A map, the stands most likely to be out of date, and the sites to visit.")
        )

    def execute(self, arguments: Arguments, feedback: Feedback) -> dict[str, Any]:
        from ...algorithms.inventory.audit import RankFilter, audit_inventory

        if caveat := arguments.text("CAVEAT"):
            feedback.warn(caveat)
        audit_inventory(
            arguments.raster("INPUT"),
            arguments.features("STANDS", arguments.text("CLASS_FIELD")),
            arguments.vector_output("OUTPUT", vector_styles.suspects()),
            least_agreement=arguments.number("MIN_AGREEMENT"),
            least_area=arguments.number("MIN_AREA"),
            rank_filter=RankFilter(arguments.integer("WINDOW") | 1, arguments.number("RANK")),
            name_field=arguments.field("NAME_FIELD"),
            extent=arguments.extent("EXTENT"),
            zero=arguments.choice("ZERO"),
            sites=arguments.vector_output("SITES", vector_styles.rings),
            report=arguments.output("REPORT"),
            feedback=feedback,
        )
        return {}
