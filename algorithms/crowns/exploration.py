"""The paper's separability analysis of labelled crowns, by their colour histograms."""

from __future__ import annotations

import importlib.util
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..feedback import Feedback
from ..files.outputs import PathLike, staged
from ..imagery.image import open_image
from ..labels.legend import Legend
from ..learning.neighbours import neighbours_verdict
from ..raster.blocks import BlockRunner
from ..raster.grid import Window
from ..report.figures import new_axes, picture_of, plot_label
from ..report.page import Picture, Report, Section, Table
from ..report.plots import scatter_picture
from ..running.packages import require
from ..running.threads import AUTOMATIC, Execution, interruptible
from ..translation import tr
from ..vectors.burning import CONFLICT, GridLabels, place_labels, warn_of_conflicts
from ..vectors.features import Features
from ..vectors.writing import check_vector_names, with_columns, write_vector
from .classes import CROWN_LEGEND, in_crown_colours
from .photo import Photo, open_photo

BINS = 15
_MOST_EMBEDDED = 2000
_MOST_LISTED = 40


@dataclass(frozen=True, eq=False)
class Exploration:
    """A row for each crown that has pixels; `features` gives its position in the layer.

    `likely` is the class of the crowns most like it.
    """

    legend: Legend
    features: np.ndarray
    classes: np.ndarray
    pixels: np.ndarray
    histograms: np.ndarray
    silhouettes: np.ndarray
    likely: np.ndarray

    @property
    def suspect(self) -> np.ndarray:
        return np.asarray((self.silhouettes < 0) & (self.likely != self.classes))


def explore_crowns(
    image: PathLike,
    crowns: Features,
    *,
    report: PathLike | None = None,
    output: PathLike | None = None,
    seed: int = 0,
    feedback: Feedback | None = None,
    execution: Execution = AUTOMATIC,
) -> Exploration:
    feedback = feedback or Feedback()
    metrics = require("sklearn.metrics")
    check_vector_names(output)
    opened = open_image(image, feedback=feedback, with_unit=False)
    raster = opened.raster
    labels = place_labels(crowns, raster, feedback)
    with staged([report, output], [*raster.files, crowns.path]) as staging:
        photo = open_photo(opened, feedback, execution)
        counts = _histograms(
            photo, labels, len(crowns.geometries), feedback.part(0, 0.4), execution
        )
        features = np.flatnonzero(counts.any(axis=1))
        classes = labels.legend.positions(crowns.classes[at] or "" for at in features)
        present, classes = np.unique(classes, return_inverse=True)
        if not 1 < len(present) < len(features) or len(features) < 4:
            raise InputError(
                tr(
                    "{crowns} has {count} crowns of {classes} classes on {raster}. The analysis "
                    "needs two classes, and at least four crowns.",
                    crowns=crowns.name,
                    count=len(features),
                    classes=len(present),
                    raster=raster.name,
                )
            )
        pixels = counts[features, :BINS].sum(axis=1)
        histograms = counts[features] / pixels[:, None]
        legend = labels.legend.subset(present)
        # Beside a user's own classes, ours could repeat a colour of the palette.
        if (CROWN_LEGEND.positions(legend.names) >= 0).all():
            legend = in_crown_colours(legend)
        result = Exploration(
            legend=legend,
            features=features,
            classes=classes,
            pixels=pixels,
            histograms=histograms,
            silhouettes=metrics.silhouette_samples(histograms, classes),
            likely=neighbours_verdict(histograms, classes),
        )
        feedback.progress(0.5)
        if output:
            _write_crowns(staging.path(output), crowns, result)
        finding = tr(
            "Of {count:,} crowns, {suspects:,} may have a wrong label. The mean silhouette is "
            "{silhouette:.3f}. Near 1, colour alone tells the classes apart, and near 0 it does "
            "not.",
            count=len(features),
            suspects=result.suspect.sum(),
            silhouette=result.silhouettes.mean(),
        )
        if report:
            sections = interruptible(lambda: _sections(result, crowns, seed), feedback.check)
            inputs = [
                (tr("Image"), raster.name),
                (tr("Crowns"), crowns.name),
                (tr("Class field"), crowns.field),
            ]
            page = Report(
                tr("Crown separability"),
                finding,
                sections,
                inputs,
                feedback.warnings,
                raster.simulated,
            )
            page.write(staging.path(report))
        feedback.progress(1)
        feedback.info(finding)
    return result


def _histograms(
    photo: Photo, labels: GridLabels, count: int, feedback: Feedback, execution: Execution
) -> np.ndarray:
    totals = np.zeros((count, 3 * BINS), np.int64)
    conflicts: list[int] = []

    def tally(_: Window, parts: np.ndarray, values: np.ndarray | None) -> tuple | None:
        if values is None:
            return None
        inside = (parts >= 0) & ~np.isnan(values).any(axis=0)
        levels = (np.maximum(values[:, inside], 0) * (BINS / 256)).astype(np.int64)
        cells = (labels.features[parts[inside]] * 3 + np.arange(3)[:, None]) * BINS + levels
        return *np.unique(cells, return_counts=True), int((parts == CONFLICT).sum())

    def add(_: Window, found: tuple) -> None:
        totals.ravel()[found[0]] += found[1]
        conflicts.append(found[2])

    BlockRunner.sized(labels.grid, 3, execution).scan(tally, [labels, photo], add, feedback)
    warn_of_conflicts(sum(conflicts), labels.name, feedback)
    return totals


def _write_crowns(path: str, crowns: Features, result: Exploration) -> None:
    def column(values: list[object]) -> list[object]:
        by_feature = dict(zip(result.features.tolist(), values))
        return [by_feature.get(at) for at in range(len(crowns.geometries))]

    added = {
        "silhouette": column(result.silhouettes.round(4).tolist()),
        "looks_like": column([result.legend.names[at] for at in result.likely]),
        "suspect": column(result.suspect.astype(np.int64).tolist()),
    }
    write_vector(
        path, crowns.geometries, with_columns(crowns.columns, added), crowns.crs, ids=crowns.ids
    )


def _sections(result: Exploration, crowns: Features, seed: int) -> list[Section]:
    names = result.legend.names
    rows = [
        (name, own.sum(), result.pixels[own].sum(), result.silhouettes[own].mean())
        for name, own in ((name, result.classes == at) for at, name in enumerate(names))
    ]
    shown = np.random.default_rng(seed).permutation(len(result.classes))[:_MOST_EMBEDDED]
    method, points = _embed(result.histograms[shown], seed)
    worst = [at for at in np.argsort(result.silhouettes) if result.suspect[at]][:_MOST_LISTED]
    suspects = [
        (
            str(crowns.ids[result.features[at]]),
            names[result.classes[at]],
            names[result.likely[at]],
            result.silhouettes[at],
        )
        for at in worst
    ]
    return [
        Section(
            "Classes",
            [Table((tr("Class"), tr("Trees"), tr("Pixels"), tr("Mean silhouette")), rows)],
        ),
        Section(
            tr("Crowns arranged by colour ({method})", method=method),
            [
                scatter_picture(
                    points, result.classes[shown], result.legend, [f"{method} 1", f"{method} 2"]
                ).explained(
                    tr(
                        "Each point is a crown, and crowns of similar colour lie close together. "
                        "Classes that form separate groups are easy to tell apart."
                    )
                ),
            ],
        ),
        Section(
            tr("Silhouettes"),
            [
                _silhouette_picture(result).explained(
                    tr(
                        "Each crown is one thin bar. A bar to the right means that the crown "
                        "looks like its own class, and a bar to the left that it looks more like "
                        "another. The dashed line is the mean."
                    )
                )
            ],
        ),
        Section(
            tr("Crowns that look mislabelled"),
            [
                tr(
                    "Their silhouette is negative, and the crowns most like them have another "
                    "class."
                ),
                Table(
                    (tr("Feature id"), tr("Labelled as"), tr("Looks like"), tr("Silhouette")),
                    suspects,
                )
                if worst
                else tr("No crown looks mislabelled."),
            ],
        ),
    ]


def _embed(histograms: np.ndarray, seed: int) -> tuple[str, np.ndarray]:
    others = len(histograms) - 1
    if importlib.util.find_spec("umap") and others > 5:
        umap = importlib.import_module("umap").UMAP(n_neighbors=min(15, others), random_state=seed)
        return "UMAP", umap.fit_transform(histograms)
    tsne = require("sklearn.manifold").TSNE(
        perplexity=min(30, max(1, others / 3)),
        init="random",
        learning_rate=max(50, len(histograms) / 48),
        random_state=seed,
    )
    return "t-SNE", tsne.fit_transform(histograms)


def _silhouette_picture(result: Exploration) -> Picture:
    axes, top, ticks = new_axes(7.5, 4.5), 0.0, []
    for position, colour in enumerate(result.legend.colours):
        values = np.sort(result.silhouettes[result.classes == position])[::-1]
        rows = top + np.arange(len(values) + 1)
        axes.fill_betweenx(rows, np.append(values, values[-1]), step="post", color=colour)
        ticks.append(rows.mean())
        top = rows[-1] + 0.03 * len(result.classes)
    axes.axvline(result.silhouettes.mean(), color="black", linestyle="--", linewidth=1)
    axes.set(yticks=ticks, yticklabels=list(map(plot_label, result.legend.names)))
    axes.set(xlabel=tr("Silhouette"), ylim=(top, -1))
    return picture_of(axes.figure, tr("Silhouette diagram"))
