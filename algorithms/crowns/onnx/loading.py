"""Opening an ONNX file, and finding out what it takes and what it gives."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import InputError, listed
from ...feedback import Feedback
from ...files.limits import MAX_CLASSES, MAX_TILE
from ...files.outputs import PathLike
from ...translation import tr
from ..settings import SegmentSettings
from .description import Description, parse_standardization, read_description
from .graphs import segmenting_graph, stored_weights
from .model import INPUT_TYPES, CrownModel, Runtime
from .scores import infer_scoring, own_scoring

_MOST_BANDS = 16
_PROBE_SIDE = 256
_YOLO_PROTOTYPES = 32


def load_crown_model(
    path: PathLike, feedback: Feedback, settings: SegmentSettings | None = None
) -> CrownModel:
    settings = settings or SegmentSettings()
    model = _opened(os.fspath(path), settings.output, feedback)
    model = replace(model, description=_standardised(model, settings.standardization, feedback))
    if settings.trees != "all" and settings.trees not in model.description.outputs:
        feedback.warn(
            tr(
                "TREES={trees} applies only to the built-in model, so {model} maps the trees that "
                "it was trained on.",
                trees=settings.trees,
                model=model.name,
            )
        )
    if model.description.architecture and model.tile:
        model = _rebuilt(model, settings, feedback)
    if model.runtime.is_file:
        model = _probed(model, settings, feedback)
    if model.scoring.ground:
        names = listed((model.legend.names[at] for at in model.scoring.ground), 20)
        feedback.info(tr("These classes are not counted as trees: {names}.", names=names))
    return model


def _opened(path: str, output: int, feedback: Feedback) -> CrownModel:
    runtime = Runtime(path)
    session = runtime.session
    if session.get_providers()[0] == "CPUExecutionProvider":
        feedback.info(tr("{model} runs on the processor.", model=os.path.basename(path)))
    else:
        feedback.info(tr("{model} runs on the graphics card.", model=os.path.basename(path)))
    if _is_yolo(session):
        raise InputError(
            tr(
                "{path} is a YOLO model. YOLO models find boxes and single objects, and are not "
                "supported. Choose a semantic segmentation model, such as a U-Net, which gives a "
                "class for each pixel.",
                path=path,
            )
        )
    inputs, outputs = session.get_inputs(), session.get_outputs()
    if len(inputs) != 1 or len(inputs[0].shape) != 4 or inputs[0].type not in INPUT_TYPES:
        takes = ", ".join(f"{each.type} {each.shape}" for each in inputs)
        raise InputError(
            tr(
                "{path} takes {takes}, but a segmentation model takes one batch of images.",
                path=path,
                takes=takes,
            )
        )
    if not 1 <= output <= len(outputs):
        raise InputError(
            tr(
                "{path} has {count} outputs, so MODEL_OUTPUT cannot be {output}.",
                path=path,
                count=len(outputs),
                output=output,
            )
        )
    if len(outputs) > 1:
        feedback.info(
            tr(
                "The model has {count} outputs; number {output} is used.",
                count=len(outputs),
                output=output,
            )
        )
    description = read_description(session.get_modelmeta().custom_metadata_map, path, output - 1)
    shape = [size if isinstance(size, int) and size > 0 else None for size in inputs[0].shape]
    first, last = (shape[at] or _MOST_BANDS + 1 for at in (1, 3))
    channels_last = last <= _MOST_BANDS and last < first
    bands, (rows, columns) = (last, shape[1:3]) if channels_last else (shape[1] or 3, shape[2:])
    if max(rows or 0, columns or 0, bands) > MAX_TILE:
        raise InputError(
            tr(
                "{path} takes tiles of {shape}, and the limit is {limit} pixels per side.",
                path=path,
                shape=shape,
                limit=MAX_TILE,
            )
        )
    # Another's free-sized model may look at its whole tile, so it gets the size it asks for.
    side = rows or columns or (None if description.architecture else description.tile_size)
    tile = (rows or side, columns or side) if side else None
    name = outputs[output - 1].name
    return CrownModel(path, runtime, description, name, bands, channels_last, tile)


def _is_yolo(session: Any) -> bool:
    """By Ultralytics' or Deepness's metadata, or by a list of boxes beside mask prototypes."""
    metadata = session.get_modelmeta().custom_metadata_map
    makers = " ".join(metadata.get(key, "") for key in ("author", "description", "det_type"))
    shapes = [output.shape or [] for output in session.get_outputs()]
    has_boxes = any(len(shape) == 3 for shape in shapes)
    has_prototypes = any(len(shape) == 4 and shape[1] == _YOLO_PROTOTYPES for shape in shapes)
    is_named = "yolo" in makers.casefold() or {"stride", "names"} <= set(metadata)
    return has_boxes and (is_named or has_prototypes)


def _standardised(model: CrownModel, given: str, feedback: Feedback) -> Description:
    description = model.description
    takes_bytes = INPUT_TYPES[model.runtime.session.get_inputs()[0].type] is np.uint8
    if given.strip().casefold() not in ("", "auto"):
        mean, deviation = parse_standardization(given, model.bands)
        if takes_bytes:
            feedback.warn(
                tr("{model} takes 8-bit values, so STANDARDIZATION is not used.", model=model.name)
            )
        return replace(description, mean=mean, deviation=deviation)
    if {len(description.mean), len(description.deviation)} - {0, 1, model.bands}:
        raise InputError(
            tr(
                "The standardization in {path} does not fit its {bands} bands.",
                path=model.path,
                bands=model.bands,
            )
        )
    if not description.mean and not takes_bytes:
        feedback.warn(
            tr(
                "{model} states no standardization, so the photo's values are only divided by "
                "255. If the result is poor, set STANDARDIZATION. Many models need imagenet.",
                model=model.name,
            )
        )
    return description


def _rebuilt(model: CrownModel, settings: SegmentSettings, feedback: Feedback) -> CrownModel:
    """One of our own, freed from the fixed tile that other programs need."""
    description = model.description
    architecture, legend = description.own_network()
    try:
        weights = stored_weights(model.path, description)
    except InputError:
        if settings.trees != "all":
            raise
        feedback.warn(
            tr(
                "{model} was changed by another program, so it runs tile by tile, and touching "
                "crowns are separated less well.",
                model=model.name,
            )
        )
        return model
    graph = segmenting_graph(weights, description, description.output_position(settings.trees))
    return replace(
        model,
        runtime=Runtime(model.path, graph),
        output="probabilities",
        channels_last=False,
        tile=None,
        scoring=own_scoring(legend, settings.background),
        has_centres=architecture.finds_centres,
    )


def _probed(model: CrownModel, settings: SegmentSettings, feedback: Feedback) -> CrownModel:
    """Learn from a trial image what the file does not say: the output's size and its kind."""
    rows, columns = model.tile or (_PROBE_SIDE, _PROBE_SIDE)
    colours = np.random.default_rng(0).choice(
        [0, 90, 160, 255], (model.bands, rows // 16 + 1, columns // 16 + 1)
    )
    image = colours.repeat(16, axis=1).repeat(16, axis=2)[:, :rows, :columns].astype(np.float32)
    scores = model.run(image)
    # Decided here, as a narrow image may have fewer columns than there are classes.
    scores_last = scores.shape[2] < min(scores.shape[:2]) or (
        model.channels_last and scores.shape[:2] == (rows, columns)
    )
    scores = scores.transpose(2, 0, 1) if scores_last else scores
    channels, out_rows, out_columns = scores.shape
    is_divided = scores.size and (rows % out_rows, columns % out_columns) == (0, 0)
    coarser = rows // out_rows if is_divided else 1
    border = (rows - out_rows * coarser) // 2
    fitted = tuple(size * coarser + 2 * border for size in (out_rows, out_columns))
    if fitted != (rows, columns) or not 0 <= border < rows / 3 or not 0 < channels <= MAX_CLASSES:
        raise InputError(
            tr(
                "{path} turns a tile of {rows} x {columns} pixels into {shape}, which is no map "
                "of that tile. Choose a semantic segmentation model, such as a U-Net. Models that "
                "find boxes, such as YOLO, are not supported.",
                path=model.path,
                rows=rows,
                columns=columns,
                shape=scores.shape,
            )
        )
    description = model.description
    if description.legend and len(description.legend) == channels:
        scoring = own_scoring(description.legend, settings.background)
    else:
        scoring = infer_scoring(scores, description, settings.background, model.name, feedback)
    return replace(
        model,
        tile=model.tile or ((rows, columns) if border else None),
        scores_last=scores_last,
        border=border,
        coarser=coarser,
        scoring=scoring,
    )
