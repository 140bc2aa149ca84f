"""silvascope:learnindices"""

from __future__ import annotations

from typing import Any

from ...algorithms.feedback import Feedback
from ...algorithms.indices.settings import METHODS, LearningSettings
from .. import parameters as p
from ..arguments import Arguments
from ..base import Algorithm, Declarations
from ..spectra import library_parameters as shared
from ..text import tr


def model_files() -> str:
    return tr("Index models (*.json)")


class LearnIndices(Algorithm):
    ID = "learnindices"
    GROUP = "indices"

    def displayName(self) -> str:
        return tr("Learn indices from spectra")

    def tags(self) -> list[str]:
        return tr("discriminant,band selection,custom index,weed,disease").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Finds a short linear formula for each class of a labelled library, from the fewest "
            "spectral intervals that reach your target. To learn for one sensor, extract the "
            "spectra from its image, or resample them to it first."
        )

    def declare(self) -> Declarations:
        defaults = LearningSettings()
        yield shared.library_input()
        yield shared.class_attribute(tr("The attribute that holds each spectrum's class."), False)
        yield p.group_attribute()
        yield p.choice(
            "METHOD",
            tr("Method"),
            tr(
                "The discriminant learns all classes together, and is far more accurate. The "
                "published method learns each class by itself."
            ),
            METHODS,
            {
                "discriminant": tr("Linear discriminant"),
                "paper": tr("As published (Mikhailenko and Timoshin)"),
            },
        )
        yield p.number(
            "TARGET_RELIABILITY",
            tr("Target reliability"),
            tr(
                "Intervals are added until this share of the spectra, from 0 to 1, gets the right "
                "class."
            ),
            defaults.target,
            most=1,
        )
        yield from p.advanced(
            p.integer(
                "MAX_INTERVALS",
                tr("Maximum intervals per formula"),
                tr("More intervals can be more accurate, but make the formulas longer."),
                defaults.most_intervals,
                least=1,
                most=100,
            ),
            p.integer(
                "INTERVALS",
                tr("Intervals to choose from"),
                tr("The range of wavelengths is split into so many equal parts."),
                defaults.intervals,
                least=2,
                most=1000,
            ),
            p.number(
                "TOLERANCE",
                tr("Tolerance"),
                tr(
                    "Only for the published method: how far an index may lie from the number of "
                    "its class, as a share of that number."
                ),
                defaults.tolerance,
                most=1,
            ),
            *shared.wavelength_range(
                tr("Use it to keep the intervals within the range of your sensor.")
            ),
            p.seed(),
        )
        yield p.file_output(
            "MODEL", tr("Model"), tr("The file for Apply learned indices."), model_files()
        )
        yield p.report(tr("The formulas, their recall and false alarms, and how they were chosen."))
        yield p.score("OVERALL_ACCURACY", tr("Validated overall accuracy"))

    def execute(self, arguments: Arguments, feedback: Feedback) -> dict[str, Any]:
        from ...algorithms.indices.learning import learn_indices

        settings = LearningSettings(
            method=arguments.choice("METHOD"),
            target=arguments.number("TARGET_RELIABILITY"),
            intervals=arguments.integer("INTERVALS"),
            most_intervals=arguments.integer("MAX_INTERVALS"),
            tolerance=arguments.number("TOLERANCE"),
            min_wavelength=arguments.optional_number("MIN_WAVELENGTH"),
            max_wavelength=arguments.optional_number("MAX_WAVELENGTH"),
            seed=arguments.integer("SEED"),
            group_field=arguments.text("GROUP_FIELD"),
        )
        result = learn_indices(
            arguments.file("LIBRARY"),
            arguments.text("CLASS_FIELD"),
            arguments.output("MODEL"),
            settings,
            report=arguments.output("REPORT"),
            feedback=feedback,
        )
        return {"OVERALL_ACCURACY": result.matrix.overall_accuracy}
