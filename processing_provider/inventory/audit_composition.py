"""silvascope:auditcomposition"""

from __future__ import annotations

from typing import Any

from ...algorithms.feedback import Feedback
from .. import parameters as p
from .. import vector_styles
from ..arguments import Arguments
from ..base import Algorithm, Declarations
from ..image_parameters import image_settings
from ..text import tr
from . import estimator_parameters as shared


class AuditComposition(Algorithm):
    ID = "auditcomposition"
    GROUP = "inventory"

    def displayName(self) -> str:
        return tr("Audit composition")

    def tags(self) -> list[str]:
        return tr("inventory,mixed stands,update,check,volume,field visit,gpx").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Checks every stand of an inventory against an image, also the mixed ones. It compares "
            "each stand's composition and numbers with what all the other stands say of its "
            "pixels, ranks the stands by doubt, and picks sites to visit. A suspect stand is only "
            "a reason for a visit."
        )

    def declare(self) -> Declarations:
        yield from shared.learning_parameters("STANDS")
        yield p.vector_output(
            "OUTPUT",
            tr("Audited stands"),
            tr(
                "The stands with their estimates, suspect (1 or 0) and rank (1 is the most "
                "doubtful)."
            ),
        )
        yield p.vector_output(
            "SITES",
            tr("Field sites"),
            tr("A point inside each suspect stand, in order of rank. Save it as .gpx for a GPS."),
            optional=True,
            by_default=True,
        )
        yield p.report(tr("The suspect stands, with what is recorded and what is estimated."))
        yield from shared.scores()

    def execute(self, arguments: Arguments, feedback: Feedback) -> dict[str, Any]:
        from ...algorithms.estimation.audit import audit_composition

        stands, settings = shared.stands_and_settings(arguments, "STANDS")
        result = audit_composition(
            arguments.raster("INPUT"),
            stands,
            arguments.vector_output("OUTPUT", vector_styles.suspects()),
            settings,
            layers=arguments.rasters("LAYERS"),
            image_settings=image_settings(arguments),
            sites=arguments.vector_output("SITES", vector_styles.numbered("rank")),
            report=arguments.output("REPORT"),
            feedback=feedback,
        )
        return shared.score_values(result.fit.model.quantities)
