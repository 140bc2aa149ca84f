"""silvascope:clusterspectra"""

from __future__ import annotations

from typing import Any

from ...algorithms.feedback import Feedback
from ...algorithms.health.recipes import (
    CORRECTIONS,
    DISTANCES,
    LINKAGES,
    SPACES,
    Recipe,
    correction_labels,
    distance_labels,
    linkage_labels,
    space_labels,
)
from .. import parameters as p
from ..arguments import Arguments
from ..base import Algorithm, Declarations
from ..text import tr
from . import library_parameters as shared


class ClusterSpectra(Algorithm):
    ID = "clusterspectra"
    GROUP = "spectra"

    def displayName(self) -> str:
        return tr("Cluster spectra into health categories")

    def tags(self) -> list[str]:
        return tr("needles,spruce,ward,dendrogram,unsupervised,health").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Groups spectra by their shape. With labels on all or some, each cluster gets a "
            "category, and so do its unlabelled spectra. The defaults are the recipe that was "
            "best for spruce needles; the report shows if learning from the labels would do "
            "better."
        )

    def declare(self) -> Declarations:
        yield shared.library_input()
        yield shared.class_attribute(tr("The known categories. It may be empty for some spectra."))
        yield p.group_attribute()
        yield p.integer(
            "CLUSTERS",
            tr("Number of clusters"),
            tr("0 means one cluster for each category, or three clusters if there are no labels."),
            default=0,
            most=500,
        )
        yield from shared.wavelength_range(
            tr("If both ends are empty, the range is 700 to 869.5 nm.")
        )
        yield shared.fix_splices()
        yield from p.advanced(
            p.choice(
                "SPACE",
                tr("What is compared"),
                tr(
                    "The spectra can be compared as they are, or by a few numbers that sum them up."
                ),
                SPACES,
                space_labels(),
            ),
            p.choice(
                "CORRECTION",
                tr("Correction"),
                tr("All green needles share one shape. Removing it brings out their differences."),
                CORRECTIONS,
                correction_labels(),
            ),
            p.choice(
                "LINKAGE",
                tr("Linkage"),
                tr("The rule for joining small clusters into larger ones."),
                LINKAGES,
                linkage_labels(),
            ),
            p.choice(
                "DISTANCE",
                tr("Measure of distance"),
                tr("How the difference between two spectra is measured."),
                DISTANCES,
                distance_labels(),
            ),
        )
        yield p.table_output(
            "OUTPUT", tr("Clusters"), tr("Each spectrum's name, cluster and category.")
        )
        yield p.report(tr("Scores, diagrams, the dendrogram, outliers and doubtful labels."))
        yield p.score("OVERALL_ACCURACY", tr("Agreement with the labels"))

    def execute(self, arguments: Arguments, feedback: Feedback) -> dict[str, Any]:
        from ...algorithms.health.clustering import cluster_spectra

        recipe = Recipe(
            space=arguments.choice("SPACE"),
            correction=arguments.choice("CORRECTION"),
            distance=arguments.choice("DISTANCE"),
            linkage=arguments.choice("LINKAGE"),
            low=arguments.optional_number("MIN_WAVELENGTH"),
            high=arguments.optional_number("MAX_WAVELENGTH"),
        )
        result = cluster_spectra(
            arguments.file("LIBRARY"),
            arguments.vector_output("OUTPUT"),
            recipe,
            class_field=arguments.text("CLASS_FIELD"),
            clusters=arguments.integer("CLUSTERS"),
            group_field=arguments.text("GROUP_FIELD"),
            fix_splices=arguments.flag("FIX_SPLICES"),
            report=arguments.output("REPORT"),
            feedback=feedback,
        )
        return {"OVERALL_ACCURACY": result.matrix.overall_accuracy if result.matrix else None}
