"""An ONNX segmentation model, ours or anyone's, behind one interface."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ...files.limits import MAX_MODEL_BYTES
from ...labels.legend import UNCLASSIFIED, UNCLASSIFIED_COLOUR, Legend
from ...running.packages import require
from ...translation import tr
from ..classes import CROWN_LEGEND
from .description import RESNET, Description
from .scores import Kind, Scoring

_GPU_PROVIDERS = ("CUDAExecutionProvider", "DmlExecutionProvider", "ROCMExecutionProvider")
INPUT_TYPES = {
    "tensor(float)": np.float32,
    "tensor(float16)": np.float16,
    "tensor(double)": np.float64,
    "tensor(uint8)": np.uint8,
}
# Nodata enters the starter's kind of network as deep shadow, which it never takes for a crown.
SHADOW_LEVEL = 30
_OUR_SCORING = Scoring(CROWN_LEGEND, ground=(0,))


class Runtime:
    """An onnxruntime session. It travels to a cluster as `content`, so workers need no file."""

    def __init__(self, path: str, content: bytes = b"") -> None:
        self._path, self._content = path, content
        self._session: Any = None
        # One run at a time, on all cores: it needs far less memory than a run on each.
        self._turn = threading.RLock()

    def __reduce__(self) -> tuple[type, tuple[str, bytes]]:
        return Runtime, (self._path, self._content or Path(self._path).read_bytes())

    @property
    def is_file(self) -> bool:
        """False for a graph that was made in memory."""
        return not self._content

    @property
    def session(self) -> Any:
        if self._session is None:
            with self._turn:
                self._session = self._session or self._open()
        return self._session

    def run(self, output: str, feed: Mapping[str, np.ndarray], check: Callable[[], None]) -> Any:
        with self._turn:
            check()
            session = self.session
            try:
                return session.run([output], feed)[0]
            # onnxruntime's errors share no base class but Exception.
            except Exception as error:
                raise InputError(
                    tr(
                        "{path} failed on a tile ({error}). Export it again.",
                        path=self._path,
                        error=error,
                    )
                ) from error

    def _open(self) -> Any:
        runtime, path = require("onnxruntime"), self._path
        if not self._content and not os.path.isfile(path):
            raise InputError(tr("The model file {path} does not exist.", path=path))
        if not self._content and os.path.getsize(path) > MAX_MODEL_BYTES:
            raise InputError(
                tr(
                    "{path} is larger than the limit of {limit} MB.",
                    path=path,
                    limit=MAX_MODEL_BYTES >> 20,
                )
            )
        options = runtime.SessionOptions()
        options.log_severity_level = 4
        options.enable_mem_pattern = False
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        gpus = [name for name in _GPU_PROVIDERS if name in runtime.get_available_providers()]
        try:
            providers = [*gpus, "CPUExecutionProvider"]
            return runtime.InferenceSession(self._content or path, options, providers)
        except Exception as error:
            raise InputError(
                tr("{path} is damaged or is not an ONNX model ({error}).", path=path, error=error)
            ) from error


@dataclass(frozen=True, eq=False)
class CrownModel:
    """`tile` is the input's fixed (rows, columns), if it has one.

    The output lacks `border` pixels on each side, or has pixels `coarser` times as large.
    With `has_centres`, a last channel rises from 0 at each crown's edge to 1 at its centre.
    """

    path: str
    runtime: Runtime
    description: Description
    output: str
    bands: int
    channels_last: bool
    tile: tuple[int, int] | None
    scores_last: bool = False
    border: int = 0
    coarser: int = 1
    scoring: Scoring = _OUR_SCORING
    has_centres: bool = False

    @property
    def name(self) -> str:
        return os.path.basename(self.path)

    @property
    def legend(self) -> Legend:
        return self.scoring.legend

    @property
    def channels(self) -> int:
        return len(self.legend) + self.has_centres

    @property
    def is_of_starter_kind(self) -> bool:
        """The starter model, or one that was trained on from it."""
        architecture = self.description.architecture
        return architecture is not None and architecture.kind == RESNET

    @property
    def map_legend(self) -> Legend:
        """With `unclassified`, where several classes must reach the model's least score."""
        if self.description.threshold and self.scoring.kind is Kind.SHARES:
            return self.legend.with_extra(UNCLASSIFIED, UNCLASSIFIED_COLOUR)
        return self.legend

    def classes(self, probabilities: np.ndarray) -> np.ndarray:
        """Positions in `map_legend`."""
        threshold, scoring = self.description.threshold, self.scoring
        layers = list(probabilities[: len(self.legend)])
        if threshold and scoring.adds_background:
            layers[0] = np.full_like(layers[0], threshold)
        classes, best = np.zeros(probabilities.shape[1:], np.int16), layers[0].copy()
        for position, layer in enumerate(layers[1:], 1):
            np.copyto(classes, position, where=layer > best)
            np.maximum(best, layer, out=best)
        if threshold and scoring.kind is Kind.SHARES:
            classes[best < threshold] = self.map_legend.positions([UNCLASSIFIED])[0]
        elif threshold and scoring.kind is Kind.SEPARATE:
            classes[best < threshold] = scoring.ground[0]
        return classes

    def predict(self, image: np.ndarray, check: Callable[[], None] = lambda: None) -> np.ndarray:
        """(channels, rows, columns) from 0 to 1, for (bands, rows, columns) from 0 to 255."""
        scores = self.scoring.probabilities(self.run(image, check))
        if self.coarser > 1:
            scores = scores.repeat(self.coarser, axis=1).repeat(self.coarser, axis=2)
        return scores

    def run(self, image: np.ndarray, check: Callable[[], None] = lambda: None) -> np.ndarray:
        """The raw output as (channels, rows, columns). Nodata goes in as the mean colour."""
        spec = self.runtime.session.get_inputs()[0]
        dtype = INPUT_TYPES[spec.type]
        if self.is_of_starter_kind:
            image = np.where(np.isnan(image), np.float32(SHADOW_LEVEL), image)
        if dtype is not np.uint8:
            mean = np.array(self.description.mean or [0], np.float32)[:, None, None]
            deviation = np.array(self.description.deviation or [1], np.float32)[:, None, None]
            image = (image / np.float32(255) - mean) / deviation
        values = np.where(np.isnan(image), 0, image).astype(dtype, copy=False)
        values = np.ascontiguousarray(values.transpose(1, 2, 0) if self.channels_last else values)
        batch = spec.shape[0] if isinstance(spec.shape[0], int) and spec.shape[0] > 0 else 1
        feed = {spec.name: np.broadcast_to(values, (batch, *values.shape))}
        output = self.runtime.run(self.output, feed, check)
        is_map = isinstance(output, np.ndarray) and output.ndim in (2, 3, 4)
        if not is_map or output.dtype.kind not in "fiub":
            raise InputError(
                tr(
                    "{path} gives neither a score nor a class for each pixel, so it cannot "
                    "segment. Choose a semantic segmentation model.",
                    path=self.path,
                )
            )
        output = output[0] if output.ndim == 4 else output[None] if output.ndim == 2 else output[:1]
        return np.asarray(output.transpose(2, 0, 1) if self.scores_last else output, np.float32)
