"""silvascope:learntrait"""

from __future__ import annotations

from typing import Any

from ...algorithms.feedback import Feedback
from .. import parameters as p
from ..arguments import Arguments
from ..base import Algorithm, Declarations
from ..text import tr
from . import library_parameters as shared


def trait_files() -> str:
    return tr("Silvascope trait models (*.sstrait)")


class LearnTrait(Algorithm):
    ID = "learntrait"
    GROUP = "spectra"

    def displayName(self) -> str:
        return tr("Learn a trait")

    def tags(self) -> list[str]:
        return tr("chlorophyll,water,nitrogen,leaf mass,needles,regression,plsr,calibration").split(
            ","
        )

    def shortHelpString(self) -> str:
        return tr(
            "Learns a measured number, such as chlorophyll or water, from the spectra that have "
            "it. The report sets the measured values against the estimates for samples that the "
            "model did not see, and shows the wavelengths that matter. Predict a trait applies "
            "the model to other spectra, and Estimate shares and numbers to an image."
        )

    def declare(self) -> Declarations:
        yield shared.library_input()
        yield p.attribute(
            "VALUE_FIELD",
            tr("Attribute with the measured values"),
            tr("Spectra without a value are left out."),
            optional=False,
        )
        yield p.group_attribute()
        yield from p.advanced(
            *shared.wavelength_range(
                tr("Use it to leave out noisy bands at the ends of the range.")
            ),
            p.seed(),
        )
        yield p.file_output(
            "MODEL",
            tr("Trait model"),
            tr("It holds the spectra and the values that it learnt from."),
            trait_files(),
        )
        yield p.report(tr("Measured against estimated values, and the wavelengths that matter."))
        yield p.score("R2", tr("R² on held-out spectra"))
        yield p.score("RMSE", tr("Error on held-out spectra (RMSE)"))

    def execute(self, arguments: Arguments, feedback: Feedback) -> dict[str, Any]:
        from ...algorithms.traits.learning import learn_trait

        claim = learn_trait(
            arguments.file("LIBRARY"),
            arguments.text("VALUE_FIELD"),
            arguments.output("MODEL"),
            group_field=arguments.text("GROUP_FIELD"),
            min_wavelength=arguments.optional_number("MIN_WAVELENGTH"),
            max_wavelength=arguments.optional_number("MAX_WAVELENGTH"),
            seed=arguments.integer("SEED"),
            report=arguments.output("REPORT"),
            feedback=feedback,
        ).model.claim
        return {"R2": claim.r2, "RMSE": claim.rmse}
