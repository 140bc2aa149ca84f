"""The estimator of shares and numbers, and its file.

It is linear in the features of a pixel, so it is fitted to the mean features of stands and applied
to single pixels.
"""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..files.archive import ArchiveFormat
from ..files.outputs import PathLike
from ..learning.kernels import KernelSums, KernelTerm, chunk_size, extended_centres
from ..learning.model_input import TrainedBands
from ..running.chunks import fixed_chunks
from ..running.products import matmul
from ..translation import tr
from ..validation.regression import Quantities

FORMAT = ArchiveFormat("silvascope-estimator", 1, tr("Train estimator"))
GAMMA = 0.5
_ARRAYS = ("landmarks", "weights", "linear", "intercepts")
# Added to each component's variance, so that noise is not lifted as far as the signal.
_NOISE = 0.01


@dataclass(frozen=True, eq=False)
class PixelScaling:
    """z = `turn` x asinh((bands - `centre`) / `spread`) - `middle`. Its total variance is 1.

    The asinh keeps clouds and roofs from lying far out.
    """

    centre: np.ndarray
    spread: np.ndarray
    turn: np.ndarray
    middle: np.ndarray

    @classmethod
    def of(cls, columns: np.ndarray) -> PixelScaling:
        """From a (bands, pixels) sample in which every band varies."""
        low, centre, high = np.percentile(columns, [16, 50, 84], axis=1)
        spread = np.where(high > low, (high - low) / 2, columns.std(axis=1))
        spread = np.where(spread > 0, spread, 1)
        bent = np.arcsinh((columns - centre[:, None]) / spread[:, None]).astype(np.float64)
        mean = bent.mean(axis=1)
        bent -= mean[:, None]
        variances, axes = np.linalg.eigh(matmul(bent, bent.T) / bent.shape[1])
        factors = (np.maximum(variances, 0) + _NOISE) ** -0.25
        turn = (axes * factors).T / np.sqrt((variances * factors**2).sum() or 1)
        parts = (centre, spread, turn, (turn * mean).sum(axis=1))
        return cls(*(np.ascontiguousarray(part, np.float32) for part in parts))

    def apply(self, columns: np.ndarray) -> np.ndarray:
        """(bands, pixels) of float32."""
        scaled = (columns - self.centre[:, None]) / self.spread[:, None]
        # numpy's own asinh is several times slower on most processors.
        size = np.minimum(np.abs(scaled), 1e12)
        size += np.sqrt(size * size + 1)
        bent = np.copysign(np.log(size, out=size), scaled, out=size)
        return np.asarray(matmul(self.turn, bent) - self.middle[:, None])


@dataclass(frozen=True, eq=False)
class Estimator:
    """A quantity is `weights` x the kernel at the `landmarks` + `linear` x z + its intercept."""

    inputs: TrainedBands
    scaling: PixelScaling
    landmarks: np.ndarray
    weights: np.ndarray
    linear: np.ndarray
    intercepts: np.ndarray
    quantities: Quantities
    simulated: bool

    def raw(self, columns: np.ndarray) -> np.ndarray:
        """(quantities, pixels) for (features, pixels). The values may not be possible yet."""
        size = chunk_size([self._term])
        sums, found = (
            KernelSums([self._term], size),
            np.empty((len(self.weights), columns.shape[1]), np.float32),
        )
        for place, chunk in fixed_chunks(columns, size):
            found[:, place] = sums(self.scaling.apply(chunk))[0, :, : place.stop - place.start]
        return found

    @cached_property
    def _term(self) -> KernelTerm:
        linear = np.column_stack([self.linear, self.intercepts, np.zeros_like(self.intercepts)])
        return KernelTerm(extended_centres(self.landmarks, GAMMA), self.weights, linear)


def save_estimator(model: Estimator, path: PathLike) -> None:
    content = {
        "simulated": model.simulated,
        **model.quantities.to_json(),
        **model.inputs.to_json(),
        "scaling": asdict(model.scaling),
        **{key: getattr(model, key) for key in _ARRAYS},
    }
    FORMAT.write(os.fspath(path), content)


def load_estimator(path: PathLike) -> Estimator:
    return FORMAT.read(os.fspath(path), _build)


def _build(content: Mapping[str, Any]) -> Estimator:
    model = Estimator(
        inputs=TrainedBands.from_json(content),
        scaling=PixelScaling(**content["scaling"]),
        quantities=Quantities.from_json(content),
        simulated=bool(content["simulated"]),
        **{key: content[key] for key in _ARRAYS},
    )
    bands, count, outputs = model.inputs.count, len(model.landmarks), len(model.quantities.claims)
    scaling = model.scaling
    expected = [
        *((each, (bands,)) for each in (scaling.centre, scaling.spread, scaling.middle)),
        (scaling.turn, (bands, bands)),
        (model.landmarks, (count, bands)),
        (model.weights, (outputs, count)),
        (model.linear, (outputs, bands)),
        (model.intercepts, (outputs,)),
    ]
    is_whole = count and outputs and model.inputs.familiarity and (scaling.spread > 0).all()
    if not (is_whole and all(array.shape == shape for array, shape in expected)):
        raise ValueError("its parts do not fit together")
    return model
