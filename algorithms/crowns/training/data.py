"""From orthophotos and crown polygons to training and validation scenes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError, listed
from ...feedback import Feedback
from ...files.limits import MAX_CROWN_CLASSES, MAX_TRAINING_PIXELS
from ...labels.legend import Legend, LegendEntry
from ...raster.blocks import BlockRunner
from ...raster.grid import Grid, Window
from ...running.threads import Execution
from ...translation import tr
from ...validation.folds import grouped_folds
from ...vectors.burning import CONFLICT, NO_LABEL, GridLabels, place_labels, warn_of_conflicts
from ...vectors.features import Features
from ..classes import BACKGROUND, CROWN_LEGEND
from ..onnx.model import SHADOW_LEVEL
from ..photo import Photo
from .scene import IGNORED, LabelledPiece, crown_centres, part_touching

_CONTEXT = 32
_VALIDATION_ONE_IN = 5
_LEAST_CELLS = 15


@dataclass(frozen=True, eq=False)
class Ground:
    """A scene with each pixel's crown, or -1."""

    scene: LabelledPiece
    crowns: np.ndarray


def choose_legend(
    crowns: Features, start: Legend | None, feedback: Feedback
) -> tuple[Legend, Features]:
    """The starting model's classes or the paper's if the names fit, and else the user's own."""
    own = Legend.from_names(filter(None, crowns.classes))
    by_value = {str(entry.value): entry.name for entry in CROWN_LEGEND.entries[1:]}
    if own.names and set(own.names) <= set(by_value):
        feedback.warn(
            tr(
                "Class numbers were read as {pairs}.",
                pairs=listed(f"{n} = {by_value[n]}" for n in own.names),
            )
        )
        return CROWN_LEGEND, replace(
            crowns, classes=tuple(by_value.get(n or "") for n in crowns.classes)
        )
    for known in filter(None, (start, CROWN_LEGEND)):
        if (known.positions(own.names) >= 0).all():
            return known, crowns
    if len(own) > MAX_CROWN_CLASSES:
        raise InputError(
            tr(
                "{crowns} has {count} classes, and the limit is {limit}. Choose the field that "
                "holds the class, not an id.",
                crowns=crowns.name,
                count=len(own),
                limit=MAX_CROWN_CLASSES,
            )
        )
    entries = [entry for entry in own.entries if entry.name.casefold() != BACKGROUND]
    if not all(entry.name == str(entry.value) for entry in entries):
        entries = [replace(entry, value=value) for value, entry in enumerate(entries, 2)]
    free = 1 if entries[0].value > 1 else entries[-1].value + 1
    feedback.info(tr("The model will have your own classes: {names}.", names=listed(own.names)))
    return Legend((LegendEntry(free, BACKGROUND, CROWN_LEGEND.colours[0]), *entries)), crowns


def read_ground(
    photos: Sequence[Photo],
    crowns: Features,
    area: Features | None,
    legend: Legend,
    with_centres: bool,
    feedback: Feedback,
    execution: Execution,
) -> list[Ground]:
    """Touching crowns are told apart by their centres or else by a line of background."""
    if area is None:
        feedback.warn(
            tr(
                "No fully labelled area (AREA) was given, so the whole rectangle around the "
                "crowns counts as labelled. A tree there that has no polygon is learnt as "
                "background."
            )
        )
    ground: list[Ground] = []
    faults, conflicts = [], []

    def keep(_: Window, found: tuple[Ground, int]) -> None:
        ground.append(found[0])
        conflicts.append(found[1])
        if sum(each.crowns.size for each in ground) > MAX_TRAINING_PIXELS:
            raise InputError(
                tr(
                    "The labelled area is larger than the limit of {limit:,} pixels at the "
                    "model's pixel size. Use AREA to mark only the parts that are fully labelled.",
                    limit=MAX_TRAINING_PIXELS,
                )
            )

    for done, photo in enumerate(photos):
        # With several images, most crowns lie outside each one, which is no cause for a warning.
        told = feedback if len(photos) == 1 else Feedback(on_warning=feedback.info)
        try:
            labels = place_labels(crowns, photo.raster, told).scaled(*photo.scale)
            marked = place_labels(area.of_one_class(), photo.raster, told) if area else None
        except InputError as error:
            faults.append(error)
            feedback.warn(
                tr("{raster} was left out: {error}", raster=photo.raster.name, error=error)
            )
            continue
        reader = _Reader(
            labels,
            marked and marked.scaled(*photo.scale),
            legend.positions(labels.legend.names),
            with_centres,
        )
        runner = BlockRunner.sized(photo.grid, 8, execution, largest=1024)
        progress = feedback.part(done / len(photos), (done + 1) / len(photos))
        runner.scan(reader.piece, [photo], keep, progress, windows=reader.windows(runner.windows))
    warn_of_conflicts(sum(conflicts), crowns.name, feedback)
    if not any((piece.crowns >= 0).any() for piece in ground):
        images = listed(photo.raster.name for photo in photos)
        nowhere = tr(
            "No crown of {crowns} lies on the data of {images} within AREA.",
            crowns=crowns.name,
            images=images,
        )
        raise faults[0] if faults else InputError(nowhere)
    return ground


@dataclass(frozen=True, eq=False)
class _Reader:
    labels: GridLabels
    area: GridLabels | None
    positions: np.ndarray
    with_centres: bool

    def windows(self, blocks: Sequence[Window]) -> list[Window]:
        bounds = (self.area or self.labels).bounds
        (top, left), (bottom, right) = (
            bounds[:, :2].min(axis=0).tolist(),
            bounds[:, 2:].max(axis=0).tolist(),
        )
        around = Window(top, left, bottom - top, right - left).grown(_CONTEXT)
        inside = filter(None, (block.intersection(around) for block in blocks))
        return [
            window for window in inside if self.area is None or self.area.read(window) is not None
        ]

    def piece(self, window: Window, values: np.ndarray) -> tuple[Ground, int]:
        """With the number of its pixels that lie under different classes."""
        parts = self.labels.read(window)
        parts = np.full(window.shape, NO_LABEL) if parts is None else parts
        crowns = np.where(parts >= 0, self.labels.features[parts], -1).astype(np.int32)
        labels = np.where(parts >= 0, self.positions[self.labels.classes[parts]], 0).astype(
            np.uint8
        )
        centres = crown_centres(np.where(labels > 0, crowns, -1)) if self.with_centres else None
        if centres is None:
            labels[part_touching(crowns)] = 0
        unknown = np.isnan(values).any(axis=0) | (parts == CONFLICT)
        if self.area:
            unknown |= self.area.read(window) == NO_LABEL
        labels[unknown], crowns[unknown] = IGNORED, -1
        fill = SHADOW_LEVEL if self.with_centres else 127
        image = np.clip(np.nan_to_num(values, nan=fill) + 0.5, 0, 255).astype(np.uint8)
        return Ground(LabelledPiece(image, labels, centres), crowns), int((parts == CONFLICT).sum())


def hold_out(
    ground: Sequence[Ground], classes: int, seed: int
) -> tuple[list[LabelledPiece], list[LabelledPiece]]:
    """Training and validation scenes. A fifth of the squares is validation, with every class in
    it that can be spared; those squares, and the crowns that reach into them, are masked out."""
    labelled = sum(int((piece.scene.labels != IGNORED).sum()) for piece in ground)
    side = int(np.clip(np.sqrt(labelled / _LEAST_CELLS), 32, 256))
    cells, counts = [], []
    for number, piece in enumerate(ground):
        grid = Grid(piece.crowns.shape[1], len(piece.crowns))
        for window in grid.windows(side):
            found = np.bincount(
                piece.scene.labels[window.slices_in(grid.whole)].ravel(), minlength=256
            )
            if found[:classes].any():
                cells.append((number, window))
                counts.append(found[:classes])
    table = np.array(counts)
    rarest = np.where(table > 0, table.sum(axis=0), np.inf).argmin(axis=1)
    sizes = table[np.arange(len(table)), rarest]
    folds = grouped_folds(rarest, np.arange(len(cells)), sizes, _VALIDATION_ONE_IN, seed)
    shares = np.array([table[folds == fold].sum(axis=0) for fold in range(_VALIDATION_ONE_IN)])
    shares = (shares / np.maximum(table.sum(axis=0), 1))[:, table.any(axis=0)]
    # A fold that lacks a class, or takes most of one, is a poor choice.
    cost = np.abs(shares - 1 / _VALIDATION_ONE_IN) + 0.5 * (shares == 0) + 5 * (shares > 0.6)
    held = [cell for cell, fold in zip(cells, folds) if fold == cost.sum(axis=1).argmin()]
    if not 0 < len(held) < len(cells):
        raise InputError(
            tr("The labelled area is too small to keep a part for validation. Label more crowns.")
        )

    training = [replace(piece.scene, labels=piece.scene.labels.copy()) for piece in ground]
    validation, held_crowns = [], [np.empty(0, np.int32)]
    for number, window in held:
        scene, whole = ground[number].scene, Window(0, 0, *ground[number].crowns.shape)
        around = window.grown(_CONTEXT).intersection(whole) or window
        labels = np.full(around.shape, IGNORED, np.uint8)
        labels[window.slices_in(around)] = scene.labels[window.slices_in(whole)]
        validation.append(
            LabelledPiece(scene.image[(slice(None), *around.slices_in(whole))], labels)
        )
        training[number].labels[window.slices_in(whole)] = IGNORED
        held_crowns.append(np.unique(ground[number].crowns[window.slices_in(whole)]))
    for piece, scene in zip(ground, training):
        scene.labels[np.isin(piece.crowns, np.concatenate(held_crowns)) & (piece.crowns >= 0)] = (
            IGNORED
        )
    if not any((scene.labels != IGNORED).any() for scene in training):
        raise InputError(tr("The labelled area is too small to train on. Label more crowns."))
    return [_with_centres_masked(scene) for scene in training], validation


def _with_centres_masked(scene: LabelledPiece) -> LabelledPiece:
    if scene.centres is None:
        return scene
    return replace(scene, centres=np.where(scene.labels == IGNORED, scene.labels, scene.centres))
