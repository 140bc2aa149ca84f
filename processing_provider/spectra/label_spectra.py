"""silvascope:labelspectra"""

from __future__ import annotations

from typing import Any

from ...algorithms.feedback import Feedback
from .. import parameters as p
from ..arguments import Arguments
from ..base import Algorithm, Declarations
from ..indices.learn_indices import model_files
from ..text import tr
from . import library_parameters as shared


class LabelSpectra(Algorithm):
    ID = "labelspectra"
    GROUP = "spectra"

    def displayName(self) -> str:
        return tr("Label spectra")

    def tags(self) -> list[str]:
        return tr("needles,leaves,health,supervised,predict,apply,library,confidence").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Gives each spectrum of a library a category, such as its health, and a confidence "
            "from 0 to 1. It learns from the spectra that already have a label, in this library "
            "or in another one. This is usually far more accurate than clustering. It can also "
            "apply a model from “Learn indices from spectra”."
        )

    def declare(self) -> Declarations:
        yield shared.library_input()
        yield p.file(
            "TRAINING",
            tr("Labelled spectra to learn from"),
            tr("If it is empty, the labelled spectra of the library above are used."),
            shared.library_files(),
            optional=True,
        )
        yield shared.class_attribute(tr("The attribute that holds the known categories."))
        yield p.group_attribute()
        yield p.file(
            "MODEL",
            tr("Or a model of learned indices"),
            tr(
                "A file from “Learn indices from spectra”. Known categories are then only used to "
                "check it."
            ),
            model_files(),
            optional=True,
        )
        yield p.table_output(
            "OUTPUT",
            tr("Labelled spectra"),
            tr("Each spectrum's name, category, confidence and attributes."),
        )
        yield p.report(tr("The spectra of each category, and those to check first."))
        yield p.score("OVERALL_ACCURACY", tr("Agreement with the labels"))

    def execute(self, arguments: Arguments, feedback: Feedback) -> dict[str, Any]:
        from ...algorithms.indices.labelling import label_spectra

        result = label_spectra(
            arguments.file("LIBRARY"),
            arguments.file("MODEL") or None,
            arguments.vector_output("OUTPUT"),
            training=arguments.file("TRAINING") or None,
            class_field=arguments.text("CLASS_FIELD"),
            group_field=arguments.text("GROUP_FIELD"),
            report=arguments.output("REPORT"),
            feedback=feedback,
        )
        matrix = result.matrix or result.validation
        return {"OVERALL_ACCURACY": matrix.overall_accuracy if matrix else None}
