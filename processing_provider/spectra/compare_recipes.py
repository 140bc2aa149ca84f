"""silvascope:comparerecipes"""

from __future__ import annotations

from typing import Any

from ...algorithms.feedback import Feedback
from .. import parameters as p
from ..arguments import Arguments
from ..base import Algorithm, Declarations
from ..text import tr
from . import library_parameters as shared


class CompareRecipes(Algorithm):
    ID = "comparerecipes"
    GROUP = "spectra"

    def displayName(self) -> str:
        return tr("Compare clustering recipes")

    def tags(self) -> list[str]:
        return tr("needles,f-score,wavelength range,tuning").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "A recipe is a set of settings for clustering spectra. This tries the 18 recipes that "
            "Martinov published, and many wavelength ranges, on two thirds of a labelled library. "
            "It then checks the best one on the remaining third."
        )

    def declare(self) -> Declarations:
        yield shared.library_input()
        yield shared.class_attribute(
            tr("The attribute that holds each spectrum's category."), False
        )
        yield p.group_attribute()
        yield p.text(
            "CATEGORY",
            tr("Category that matters most"),
            tr(
                "Recipes are ranked by the F-score of this category. If it is empty, all "
                "categories count equally."
            ),
        )
        yield shared.fix_splices()
        yield from p.advanced(p.seed())
        yield p.table_output(
            "OUTPUT", tr("Recipes"), tr("A table of all recipes, with the best one first.")
        )
        yield p.report(tr("The ranking, and the scores of the best recipe on held-out spectra."))

    def execute(self, arguments: Arguments, feedback: Feedback) -> dict[str, Any]:
        from ...algorithms.health.comparison import compare_recipes

        compare_recipes(
            arguments.file("LIBRARY"),
            arguments.text("CLASS_FIELD"),
            arguments.vector_output("OUTPUT"),
            category=arguments.text("CATEGORY"),
            group_field=arguments.text("GROUP_FIELD"),
            fix_splices=arguments.flag("FIX_SPLICES"),
            seed=arguments.integer("SEED"),
            report=arguments.output("REPORT"),
            feedback=feedback,
        )
        return {}
