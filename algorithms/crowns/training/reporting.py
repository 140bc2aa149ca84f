"""The result of crown training, and its report."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...accuracy.reporting import accuracy_sections
from ...errors import listed
from ...feedback import Feedback
from ...labels.legend import Legend
from ...report.figures import new_figure, picture_of
from ...report.page import Formatted, Picture, Report, Section, Table
from ...report.plots import GREEN, GREY, Lines, lines_picture
from ...translation import tr
from ...validation.claims import Claim
from ...vectors.features import Features
from ..onnx.description import RESNET, Description
from ..settings import QUICK, CrownTrainingSettings
from .history import Checkpoint, Run
from .scene import IGNORED, LabelledPiece

_EXAMPLES = 4
# The paper counts a class with a higher IoU as acceptable.
_ACCEPTABLE_IOU = 0.5
_NOTABLE_LOSS_OF_IOU = 0.03


@dataclass(frozen=True, eq=False)
class CrownTraining:
    """`search` gives each learning rate that was tried its validation loss.

    `before` scores the starting model, which lacks some of the classes if `has_new_classes`.
    """

    description: Description
    legend: Legend
    run: Run
    search: Mapping[float, float]
    training_tiles: int
    validation_squares: int
    export_difference: float
    before: Checkpoint
    method: str
    has_new_classes: bool

    @property
    def mean_iou(self) -> float:
        return self.run.best.matrix.mean_reference_iou

    @property
    def claim(self) -> Claim:
        """Of the mean IoU. Its baseline is that of a map with the commonest class everywhere."""
        claim = Claim.of_matrix(self.run.best.matrix, self.validation_squares)
        baseline = claim.baseline / np.count_nonzero(claim.matrix.reference_totals)
        return replace(claim, value=self.mean_iou, baseline=baseline, good=_ACCEPTABLE_IOU)

    @property
    def finding(self) -> str:
        if self.has_new_classes:
            return tr(
                "Mean IoU on ground that was kept out of training is {after:.2f}. It was "
                "{before:.2f} before training, when the model did not yet know your classes.",
                after=self.mean_iou,
                before=self.before.matrix.mean_reference_iou,
            )
        return tr(
            "Mean IoU on ground that was kept out of training is {after:.2f}. It was {before:.2f} "
            "before training.",
            after=self.mean_iou,
            before=self.before.matrix.mean_reference_iou,
        )


def warn_of_losses(result: CrownTraining, feedback: Feedback) -> None:
    before, after = result.before, result.run.best
    if np.array_equal(before.matrix.counts, after.matrix.counts):
        feedback.warn(
            tr(
                "Training did not improve the model on the ground that was kept out, so the saved "
                "model is the same as at the start. Label more crowns, or train for longer."
            )
        )
    labelled = after.matrix.reference_totals > 0
    for name, old, new, is_labelled in zip(
        result.legend.names, before.matrix.iou, after.matrix.iou, labelled
    ):
        if is_labelled and new < old - _NOTABLE_LOSS_OF_IOU:
            feedback.warn(
                tr(
                    'The class "{name}" is mapped worse than before training: its IoU fell from '
                    "{old:.2f} to {new:.2f}. Label more crowns of this class.",
                    name=name,
                    old=old,
                    new=new,
                )
            )
    if not labelled.all():
        feedback.warn(
            tr(
                "These classes do not occur on the ground that was kept out, so the model was not "
                "checked on them and may have become worse: {names}.",
                names=listed(np.array(result.legend.names)[~labelled]),
            )
        )


def example_tiles(validation: Sequence[LabelledPiece]) -> list[LabelledPiece]:
    """Those with the most classes, and then the most crown."""

    def interest(scene: LabelledPiece) -> tuple[int, int]:
        crown = scene.labels[(scene.labels > 0) & (scene.labels != IGNORED)]
        return len(np.unique(crown)), len(crown)

    return sorted(validation, key=interest, reverse=True)[:_EXAMPLES]


def training_report(
    result: CrownTraining,
    examples: Sequence[LabelledPiece],
    maps: Mapping[str, Sequence[np.ndarray]],
    images: Sequence[str],
    crowns: Features,
    settings: CrownTrainingSettings,
    feedback: Feedback,
) -> Report:
    """`maps` has the classes of the examples at each stage of the model."""
    matrix, finding = result.run.best.matrix, result.finding
    weak = [
        n
        for n, iou, size in zip(matrix.names, matrix.iou, matrix.reference_totals)
        if size and iou < _ACCEPTABLE_IOU
    ]
    finding += " " + tr(
        "A map with the commonest class everywhere would have {baseline:.2f}.",
        baseline=result.claim.baseline,
    )
    if weak:
        finding += " " + tr(
            "These classes are below the acceptable IoU of {limit}: {names}.",
            limit=_ACCEPTABLE_IOU,
            names=listed(weak),
        )
    how_to_read = tr("The last row should look like the labels. White ground is not scored.")
    sections = [
        _before_and_after(result),
        Section(
            tr("Example tiles"), [_examples(examples, maps, result.legend).explained(how_to_read)]
        ),
        *accuracy_sections(matrix),
    ]
    shape = result.description.own_network()[0]
    network = tr(
        "U-Net of depth {depth} with {filters} filters", depth=shape.depth, filters=shape.filters
    )
    inputs = [
        (tr("Images"), listed(images)),
        (tr("Crowns"), crowns.name),
        (tr("Class field"), crowns.field),
        (tr("Started from"), os.path.basename(settings.start_from)),
        (
            tr("Method"),
            tr("Quick (last layer only)") if result.method == QUICK else tr("Full (all layers)"),
        ),
        (tr("Network"), tr("U-Net with a ResNet-18 encoder") if shape.kind == RESNET else network),
        (tr("Squares kept out of training"), f"{result.validation_squares:,}"),
        (tr("Histogram matching"), tr("yes") if settings.match_histograms else tr("no")),
        (tr("Random seed"), str(settings.seed)),
    ]
    if result.method != QUICK:
        sections += _course_of_training(result)
        steps = result.run.history[-1].step
        inputs += [
            (tr("Training tiles"), f"{result.training_tiles:,}"),
            (tr("Tile size (pixels)"), str(settings.tile)),
            (tr("Steps"), f"{steps:,}"),
            (tr("Tiles per step"), str(settings.batch)),
            (tr("Largest difference of ONNX from PyTorch"), f"{result.export_difference:.1e}"),
        ]
    is_doubtful = weak or not matrix.reference_totals.all()
    return Report(
        title=tr("Crown model training"),
        finding=finding,
        sections=sections,
        inputs=inputs,
        warnings=feedback.warnings,
        simulated=result.description.simulated,
        tone=replace(result.claim, doubts=(finding,) if is_doubtful else ()).tone,
    )


def _before_and_after(result: CrownTraining) -> Section:
    before, after = result.before.matrix, result.run.best.matrix
    scores = [
        (name, old, new)
        for name, old, new, size in zip(after.names, before.iou, after.iou, after.reference_totals)
        if size
    ]
    scores.append((tr("Mean"), before.mean_reference_iou, after.mean_reference_iou))
    rows = [(name, old, new, Formatted(f"{new - old:+.3f}")) for name, old, new in scores]
    note = tr(
        "IoU is the overlap of the mapped and the labelled area of a class, from 0 (none) to 1 "
        "(perfect). About a fifth of the labelled ground was kept out of training for these "
        "scores. It also chose the best stage of training, so they are a little high."
    )
    table = Table(
        (tr("Class"), tr("IoU before"), tr("IoU after"), tr("Change")), rows, chosen=[len(rows) - 1]
    )
    return Section(tr("Before and after"), [table, note])


def _course_of_training(result: CrownTraining) -> list[Section]:
    history = result.run.history
    steps = np.array([checkpoint.step for checkpoint in history])
    curves = [
        Lines(steps, np.array([c.training_loss for c in history]), GREY, tr("Training")),
        Lines(steps, np.array([c.validation_loss for c in history]), GREEN, tr("Validation")),
    ]
    note = tr(
        "Lower is better. If the green line still falls at the end, longer training will help. "
        "The model of step {step:,} was kept.",
        step=result.run.best.step,
    )
    picture = lines_picture({"": curves}, tr("Step"), tr("Loss (1 - mean soft IoU)"))
    sections = [Section(tr("Learning curves"), [picture.explained(note)], is_detail=True)]
    if result.search:
        rows = [(Formatted(f"{rate:.2g}"), loss) for rate, loss in result.search.items()]
        chosen = [int(np.argmin(list(result.search.values())))]
        sections.append(
            Section(
                tr("Search for the learning rate"),
                [Table((tr("Learning rate"), tr("Validation loss")), rows, chosen)],
                is_detail=True,
            )
        )
    return sections


def _examples(
    examples: Sequence[LabelledPiece], maps: Mapping[str, Sequence[np.ndarray]], legend: Legend
) -> Picture:
    colours = np.full((256, 3), 255, np.uint8)
    colours[: len(legend)] = [entry.rgb for entry in legend.entries]
    figure = new_figure(2.3 * len(examples), 2.2 * (2 + len(maps)))
    for column, scene in enumerate(examples):
        views = {
            tr("Image"): scene.image.transpose(1, 2, 0),
            tr("Labels"): colours[scene.labels],
            **{stage: colours[found[column]] for stage, found in maps.items()},
        }
        for row, (title, view) in enumerate(views.items()):
            axes = figure.add_subplot(len(views), len(examples), row * len(examples) + column + 1)
            axes.imshow(view, interpolation="nearest")
            axes.set(xticks=[], yticks=[], ylabel="" if column else title)
    figure.tight_layout()
    return picture_of(figure, tr("Validation tiles with their labels and the model's classes"))
