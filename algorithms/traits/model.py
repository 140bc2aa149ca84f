"""The model of a trait, and its file.

It is the mean of ten ridge regressions: a straight and a curved one on each of five views of a
spectrum. It keeps the spectra that it learnt from, so that it can be fitted again to other bands.
"""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..files.archive import ArchiveFormat
from ..files.outputs import PathLike
from ..learning.familiarity import Familiarity
from ..learning.kmeans import squared_distances
from ..raster.bands import Band
from ..running.products import matmul
from ..spectra.derivatives import derivative_matrix
from ..spectra.library import Library
from ..translation import tr
from ..validation.regression import ErrorClaim, Quantities

FORMAT = ArchiveFormat("silvascope-trait-model", 1, tr("Learn a trait"))
VIEWS = 5
_ARRAYS = ("centres", "factors", "linear", "weights")
# The curved kernel is exp(-mean squared difference / this), on standardised bands.
_KERNEL_WIDTH = 16
_DARKEST = 0.01
_VALUES_A_CHUNK = 1 << 19


@dataclass(frozen=True, eq=False)
class MeasuredSpectra:
    """A `library` with no gaps, each spectrum's `measured` value, and its group.

    Its bands are the `columns` among the `band_count` of the file. `bands` are those of the image
    that a library of numbered bands came from, if that is known.
    """

    name: str
    library: Library
    measured: np.ndarray
    groups: np.ndarray
    columns: tuple[int, ...]
    band_count: int
    bands: tuple[Band, ...]
    simulated: bool

    @cached_property
    def slope(self) -> sparse.csr_matrix:
        return derivative_matrix(self.library.axis, self.library.has_wavelengths)

    def views(self, spectra: np.ndarray) -> Iterator[np.ndarray]:
        """Of (n, bands): reflectance, absorbance, the shape, and the slopes of the first two."""
        absorbance = -np.log10(np.maximum(spectra, _DARKEST))
        centred = spectra - spectra.mean(axis=1, keepdims=True)
        yield from (spectra, absorbance)
        yield centred / np.maximum(centred.std(axis=1, keepdims=True), 1e-9)
        yield from ((self.slope @ each.T).T for each in (spectra, absorbance))


def curved_kernel(spectra: np.ndarray, landmarks: np.ndarray) -> np.ndarray:
    """(n, landmarks), for views that are standardised and divided by the root of their bands."""
    return np.asarray(np.exp(squared_distances(spectra, landmarks) / -_KERNEL_WIDTH))


@dataclass(frozen=True, eq=False)
class TraitModel:
    """A view is standardised as (view - `centres`) x `factors`.

    Those and `linear` are (VIEWS, bands).
    `weights` (VIEWS, landmarks) go with the kernel at the first spectra that it learnt from.
    """

    learnt: MeasuredSpectra
    centres: np.ndarray
    factors: np.ndarray
    linear: np.ndarray
    weights: np.ndarray
    intercept: float
    claim: ErrorClaim
    familiarity: Familiarity
    seed: int

    @property
    def quantities(self) -> Quantities:
        return Quantities((), (self.claim,))

    @property
    def simulated(self) -> bool:
        return self.learnt.simulated

    def raw(self, columns: np.ndarray) -> np.ndarray:
        """(1, n) for (bands, n) spectra. The values may not be possible yet."""
        found = np.full((1, columns.shape[1]), self.intercept)
        size = max(16, _VALUES_A_CHUNK // max(len(columns), self.weights.shape[1]))
        for start in range(0, columns.shape[1], size):
            views = self._standardised(columns[:, start : start + size].T)
            for view, landmarks, linear, weights in zip(
                views, self._landmarks, self.linear, self.weights
            ):
                found[0, start : start + size] += matmul(view, linear.astype(float)) + matmul(
                    curved_kernel(view, landmarks), weights.astype(float)
                )
        return found

    def _standardised(self, spectra: np.ndarray) -> Iterator[np.ndarray]:
        views = self.learnt.views(np.ascontiguousarray(spectra, np.float64))
        return (
            (view - centre) * factor
            for view, centre, factor in zip(views, self.centres, self.factors)
        )

    @cached_property
    def _landmarks(self) -> list[np.ndarray]:
        return list(self._standardised(self.learnt.library.values[: self.weights.shape[1]]))


def save_trait_model(model: TraitModel, path: PathLike) -> None:
    learnt, library = model.learnt, model.learnt.library
    content = {
        "simulated": learnt.simulated,
        "trait": asdict(model.claim),
        "has_wavelengths": library.has_wavelengths,
        "axis": library.axis.tolist(),
        "widths": None if library.widths is None else library.widths.tolist(),
        "columns": learnt.columns,
        "band_count": learnt.band_count,
        "bands": [band.to_json() for band in learnt.bands],
        "spectra": library.values,
        "measured": learnt.measured,
        "groups": learnt.groups,
        "seed": model.seed,
        "intercept": model.intercept,
        "familiarity": asdict(model.familiarity),
        **{key: getattr(model, key) for key in _ARRAYS},
    }
    FORMAT.write(os.fspath(path), content)


def load_trait_model(path: PathLike) -> TraitModel:
    return FORMAT.read(os.fspath(path), _build)


def _build(content: Mapping[str, Any]) -> TraitModel:
    claim, values = ErrorClaim.from_json(content["trait"]), content["spectra"].astype(np.float64)
    axis, (count, bands) = np.array(content["axis"], float), values.shape
    widths = (
        None if content["widths"] is None else np.array(content["widths"], float).reshape(bands)
    )
    learnt = MeasuredSpectra(
        claim.name,
        Library("", ("",) * count, values, axis, bool(content["has_wavelengths"]), widths),
        content["measured"].astype(np.float64).reshape(count),
        content["groups"].astype(np.int64).reshape(count),
        tuple(map(int, content["columns"])),
        int(content["band_count"]),
        tuple(map(Band.from_json, content["bands"])),
        bool(content["simulated"]),
    )
    model = TraitModel(
        learnt=learnt,
        intercept=float(content["intercept"]),
        claim=claim,
        familiarity=Familiarity.from_json(content["familiarity"]),
        seed=abs(int(content["seed"])),
        **{key: content[key] for key in _ARRAYS},
    )
    is_whole = (
        {each.shape for each in (model.centres, model.factors, model.linear)} == {(VIEWS, bands)}
        and axis.shape == (bands,)
        and (np.diff(axis) > 0).all()
        and len(learnt.columns) == bands
        and 0 <= min(learnt.columns) <= max(learnt.columns) < learnt.band_count
        and len(learnt.bands) in (0, bands)
        and model.weights.ndim == 2
        and len(model.weights) == VIEWS
        and 0 < model.weights.shape[1] <= count
        and len(np.unique(learnt.groups)) > 1
        and model.familiarity.fits(bands)
    )
    if not is_whole:
        raise ValueError("its parts do not fit together")
    return model
