"""silvascope:predicttrait"""

from __future__ import annotations

from typing import Any

from ...algorithms.feedback import Feedback
from .. import parameters as p
from ..arguments import Arguments
from ..base import Algorithm, Declarations
from ..text import tr
from .learn_trait import trait_files
from .library_parameters import library_input


class PredictTrait(Algorithm):
    ID = "predicttrait"
    GROUP = "spectra"

    def displayName(self) -> str:
        return tr("Predict a trait")

    def tags(self) -> list[str]:
        return tr("chlorophyll,water,nitrogen,leaf mass,needles,estimate,apply").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Estimates a trait for each spectrum of a library, with a model from Learn a trait. "
            "Each estimate has a 90% interval. Spectra that are unlike those that the model "
            "learnt from are marked. The spectra may come from an instrument with other bands."
        )

    def declare(self) -> Declarations:
        yield library_input()
        yield p.file("MODEL", tr("Trait model"), tr("A file from Learn a trait."), trait_files())
        yield p.table_output(
            "OUTPUT",
            tr("Estimates"),
            tr("Each spectrum's name, estimate, interval from low to high, and attributes."),
        )
        yield p.report(tr("The estimates, and how far they can be trusted."))

    def execute(self, arguments: Arguments, feedback: Feedback) -> dict[str, Any]:
        from ...algorithms.traits.prediction import predict_trait

        predict_trait(
            arguments.file("LIBRARY"),
            arguments.file("MODEL"),
            arguments.vector_output("OUTPUT"),
            report=arguments.output("REPORT"),
            feedback=feedback,
        )
        return {}
