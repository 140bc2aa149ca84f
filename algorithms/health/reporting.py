"""The result of clustering needle spectra, and its report."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.cluster import hierarchy

from ..accuracy.confusion import ConfusionMatrix, ratio
from ..feedback import Feedback
from ..labels.legend import Legend
from ..report.figures import new_axes, picture_of
from ..report.page import PLAIN, Picture, Report, Section, Table, percent
from ..report.plots import GREEN, GREY, lines_picture, scatter_picture
from ..spectra.reporting import DRAWN_RANGE, spectrum_lines
from ..translation import tr
from ..validation.claims import Claim
from .partition import Partition
from .preparation import Needles
from .recipes import Recipe

_LEAVES = 40
_MOST_LISTED = 40
# A judgement: a smaller difference in accuracy is of no use to a forester.
_NOTABLE = 0.1


@dataclass(frozen=True, eq=False)
class Clustering:
    """Arrays have a row for each usable spectrum. `assigned` is its cluster's category, or -1.

    `likely` is the category that its neighbours and the supervised model agree on, or its own.
    """

    needles: Needles
    recipe: Recipe
    partition: Partition
    assigned: np.ndarray
    matrix: ConfusionMatrix | None
    supervised: ConfusionMatrix | None
    outlying: np.ndarray
    likely: np.ndarray
    axes: list[int]
    by_correlation: np.ndarray
    by_components: np.ndarray
    agreement: Claim | None = None

    @property
    def finding(self) -> str:
        clusters, agreement, learned = self.partition.clusters, self.agreement, self.supervised
        sentences = [
            tr(
                "{spectra:,} spectra fall into {clusters} clusters.",
                spectra=len(clusters),
                clusters=clusters.max() + 1,
            )
        ]
        if not agreement:
            return sentences[0]
        sentences.append(
            tr(
                "The clusters agree with {accuracy:.1%} of {labels:,} labels, but the same "
                "labels gave them their categories. With shuffled labels, they would agree with "
                "{chance:.0%}.",
                accuracy=agreement.value,
                labels=agreement.matrix.total,
                chance=agreement.baseline,
            )
        )
        is_chance = not agreement.beats_baseline or agreement.value < agreement.baseline + _NOTABLE
        if is_chance:
            sentences.append(
                tr(
                    "That is about what chance gives, so these clusters do not show your "
                    "categories. Use “Label spectra”, which learns from the labels."
                )
            )
        if learned:
            sentences.append(
                tr(
                    "A model that learns from the labels is right for {accuracy:.1%} of held-out "
                    "spectra.",
                    accuracy=learned.overall_accuracy,
                )
            )
            if learned.overall_accuracy > agreement.value + _NOTABLE and not is_chance:
                sentences.append(tr("It suits these data better, so use “Label spectra”."))
        return " ".join(sentences)

    @property
    def colouring(self) -> tuple[np.ndarray, Legend]:
        """By label or, with none, by cluster."""
        if self.needles.legend:
            return self.needles.classes, self.needles.legend
        return self.by_cluster

    @property
    def axis_titles(self) -> list[str]:
        return [tr("Spectrum {row}", row=self.needles.rows[at] + 1) for at in self.axes]

    @property
    def by_cluster(self) -> tuple[np.ndarray, Legend]:
        clusters = self.partition.clusters
        return clusters, Legend.from_values(
            {n: tr("Cluster {number}", number=n) for n in range(1, clusters.max() + 2)}
        )


def score_table(matrix: ConfusionMatrix) -> Table:
    """As in the paper."""
    counts = (matrix.correct, matrix.true_negatives, matrix.false_positives, matrix.false_negatives)
    scores = (matrix.class_accuracy, matrix.precision, matrix.recall, matrix.f1)
    header = (
        tr("Category"),
        "TP",
        "TN",
        "FP",
        "FN",
        tr("Accuracy"),
        tr("Precision"),
        tr("Recall"),
        tr("F-score"),
    )
    shares = [[percent(share) for share in score] for score in scores]
    return Table(header, list(zip(matrix.names, *counts, *shares)))


def score_terms() -> str:
    return tr(
        "TP counts the spectra that rightly got a category, and TN those that rightly did not. FP "
        "counts the spectra that wrongly got it, and FN those that were missed."
    )


def clustering_report(result: Clustering, class_field: str, feedback: Feedback) -> Report:
    library = result.needles.library
    sections = [
        *_scores(result),
        _clusters(result),
        _diagrams(result),
        Section(tr("Dendrogram"), [_dendrogram(result.partition)]),
        Section(tr("Mean and deviation"), _means(result)),
        _doubts(result),
    ]
    inputs = [
        (tr("Library"), library.title),
        (tr("Class attribute"), class_field or "–"),
        (tr("Recipe"), result.recipe.description),
    ]
    tone = result.agreement.tone if result.agreement else PLAIN
    return Report(
        tr("Clusters of spectra"),
        result.finding,
        sections,
        inputs,
        feedback.warnings,
        library.simulated,
        tone,
    )


def _scores(result: Clustering) -> list[Section]:
    if not result.matrix:
        return []
    content: list[str | Table] = [
        tr("Each cluster gets one category, in the way that agrees with the most labels."),
        score_table(result.matrix),
        score_terms(),
    ]
    if result.supervised:
        content += [
            tr(
                "For comparison, these are the scores of a discriminant analysis of the whole "
                "spectrum, on held-out spectra."
            ),
            score_table(result.supervised),
        ]
    return [Section(tr("Scores"), content)]


def _diagrams(result: Clustering) -> Section:
    classes, legend = result.colouring
    components = [tr("Component {number}", number=number) for number in (1, 2, 3)]
    pictures = [
        scatter_picture(result.by_correlation, classes, legend, result.axis_titles).explained(
            tr(
                "Each point is a spectrum, placed by its likeness to three typical spectra. "
                "Colours that form separate clouds can be told apart."
            )
        ),
        scatter_picture(result.by_components, classes, legend, components).explained(
            tr(
                "These are the same spectra, placed along the three directions in which they "
                "differ most."
            )
        ),
    ]
    return Section(tr("Spectra as points"), pictures)


def _clusters(result: Clustering) -> Section:
    clusters, legend = result.partition.clusters, result.needles.legend
    names = (*(legend.names if legend else ()), "–")
    rows = [
        (
            number + 1,
            size,
            (result.needles.classes[clusters == number] >= 0).sum(),
            names[result.assigned[clusters == number][0]],
        )
        for number, size in enumerate(np.bincount(clusters))
    ]
    header = (tr("Cluster"), tr("Spectra"), tr("Spectra with a label"), tr("Category"))
    return Section(tr("Clusters"), [Table(header, rows)])


def _dendrogram(found: Partition) -> Picture:
    axes, count = new_axes(8.5, 3.6), found.clusters.max() + 1
    last_kept = 2 * len(found.clusters) - count - 1
    hierarchy.dendrogram(
        found.tree,
        max(_LEAVES, count),
        "lastp",
        ax=axes,
        link_color_func=lambda merge: GREEN if merge <= last_kept else GREY,
        leaf_font_size=7,
        leaf_rotation=90,
    )
    axes.set(
        ylabel=tr("Distance"), xlabel=tr("Branches, with their numbers of spectra in brackets")
    )
    return picture_of(axes.figure, tr("Dendrogram")).explained(
        tr(
            "Similar spectra join low in the tree. Each green part is one cluster, and long grey "
            "lines mean that the clusters are well apart."
        )
    )


def _means(result: Clustering) -> list[Picture]:
    library, (classes, legend) = result.needles.library, result.colouring
    axis, mean, deviation = library.axis, library.values.mean(axis=0), library.values.std(axis=0)
    spread = np.clip([mean - deviation, mean + deviation], *DRAWN_RANGE)
    overall = {
        tr("Mean and deviation"): [
            spectrum_lines(axis, mean, GREEN),
            spectrum_lines(axis, spread, GREY, faint=True),
        ],
        tr("Deviation divided by the mean"): [
            spectrum_lines(axis, np.minimum(ratio(deviation, np.abs(mean)), 2), GREEN)
        ],
    }
    by_class = [
        spectrum_lines(axis, library.values[classes == at].mean(axis=0), entry.colour, entry.name)
        for at, entry in enumerate(legend.entries)
        if (classes == at).any()
    ]
    label, quantity = library.axis_label, tr("Reflectance")
    return [
        lines_picture(overall, label, quantity).explained(
            tr(
                "On the left, the grey lines lie one standard deviation from the mean. On the "
                "right, peaks show where the spectra differ most."
            )
        ),
        lines_picture({tr("Mean of each group"): by_class}, label, quantity).explained(
            tr(
                "Groups are easiest to tell apart at the wavelengths where their lines are far "
                "apart."
            )
        ),
    ]


def _doubts(result: Clustering) -> Section:
    needles = result.needles
    names = (*(needles.legend.names if needles.legend else ()), "–")
    doubtful = result.likely != needles.classes
    rows = [
        (
            needles.rows[at] + 1,
            needles.library.names[at],
            names[needles.classes[at]],
            tr("Unusual shape")
            if result.outlying[at]
            else tr("Looks like “{category}”", category=names[result.likely[at]]),
        )
        for at in [*np.flatnonzero(result.outlying), *np.flatnonzero(doubtful & ~result.outlying)]
    ]
    text = tr(
        "{outliers:,} spectra have a shape unlike the rest. {doubtful:,} labels are doubtful, "
        "because both the most similar spectra and a learned model give another category.",
        outliers=result.outlying.sum(),
        doubtful=doubtful.sum(),
    )
    header = (tr("Row"), tr("Spectrum"), tr("Label"), tr("Reason"))
    table = [Table(header, rows[:_MOST_LISTED])] if rows else []
    return Section(tr("Outliers and doubtful labels"), [text, *table])
