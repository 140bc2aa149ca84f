"""Learned indices, and their file: readable, versioned JSON."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..files.archive import ArchiveFormat
from ..files.limits import MAX_BANDS, MAX_CLASSES
from ..files.outputs import PathLike
from ..labels.legend import UNCLASSIFIED, UNCLASSIFIED_COLOUR, Legend
from ..raster.bands import Band
from ..spectra.intervals import Interval
from ..translation import tr
from . import paper
from .settings import METHODS

FORMAT = ArchiveFormat("silvascope-index-model", 2, tr("Learn indices from spectra"))
AMBIGUOUS = "ambiguous"


@dataclass(frozen=True, eq=False)
class IndexModel:
    """Class k's index is weights[k] @ interval means + intercepts[k].

    `band_count` is set where the intervals are band numbers, and an image must have as many,
    unless `bands` has their names and dates. A model of format version 1 has no `bands`.
    """

    method: str
    legend: Legend
    intervals: tuple[Interval, ...]
    weights: np.ndarray
    intercepts: np.ndarray
    tolerance: float
    band_count: int | None = None
    simulated: bool = False
    bands: tuple[Band, ...] = ()

    @property
    def map_legend(self) -> Legend:
        if self.method != "paper":
            return self.legend
        return self.legend.with_extra(UNCLASSIFIED, UNCLASSIFIED_COLOUR).with_extra(
            AMBIGUOUS, "#000000"
        )

    def indices(self, means: np.ndarray) -> np.ndarray:
        """(intervals, n) to (classes, n). Summed in one order, so that blocks do not show."""
        result = np.repeat(self.intercepts[:, None], means.shape[1], axis=1)
        for weights, mean in zip(self.weights.T, means):
            result += weights[:, None] * mean
        return result

    def classes(self, indices: np.ndarray) -> np.ndarray:
        """Positions in `map_legend`."""
        if self.method != "paper":
            return np.asarray(indices.argmax(axis=0))
        contested, unclaimed = self.map_legend.positions([AMBIGUOUS, UNCLASSIFIED])
        positions = np.array([*range(len(self.legend)), contested, unclaimed])
        return np.asarray(positions[paper.sole_claimant(paper.claims(indices, self.tolerance))])

    def confidence(self, indices: np.ndarray) -> np.ndarray:
        """From 0 to 1: the discriminant's probability of the class that it chose.

        The paper's method has none. There it is 1 at a class's number, and 0 at the edge of the
        tolerance, or where no class or several claim the spectrum.
        """
        if self.method != "paper":
            return np.asarray(1 / np.exp(indices - indices.max(axis=0)).sum(axis=0))
        numbers = np.arange(1, len(indices) + 1, dtype=np.int64)[:, None]
        closeness = 1 - np.abs(indices - numbers) / np.maximum(self.tolerance * numbers, 1e-12)
        is_sole = paper.claims(indices, self.tolerance).sum(axis=0) == 1
        return np.where(is_sole, closeness.max(axis=0), 0)

    def formula(self, position: int) -> str:
        symbol = "band" if self.band_count else "R"
        terms = [
            f"{w:+.6g} {symbol}[{i.label}]" for w, i in zip(self.weights[position], self.intervals)
        ]
        terms += [f"{self.intercepts[position]:+.6g}"] if self.intercepts[position] else []
        return " ".join(f"{term[0]} {term[1:]}" for term in terms).lstrip("+ ")


def save_model(model: IndexModel, path: str) -> None:
    classes = [
        {
            **entry,
            "formula": model.formula(at),
            "weights": model.weights[at].tolist(),
            "intercept": float(model.intercepts[at]),
        }
        for at, entry in enumerate(model.legend.to_json())
    ]
    content = {
        **FORMAT.header,
        "method": model.method,
        "tolerance": model.tolerance,
        "band_count": model.band_count,
        "bands": [band.label for band in model.bands],
        "simulated": model.simulated,
        "intervals": [[interval.low, interval.high] for interval in model.intervals],
        "classes": classes,
    }
    Path(path).write_text(json.dumps(content, ensure_ascii=False, indent=1), encoding="utf-8")


def load_model(path: PathLike) -> IndexModel:
    return FORMAT.read_json(str(path), _build)


def _build(content: Mapping[str, Any]) -> IndexModel:
    classes, count = content["classes"], content["band_count"]
    model = IndexModel(
        content["method"],
        Legend.from_json(classes),
        tuple(Interval(float(low), float(high)) for low, high in content["intervals"]),
        np.array([each["weights"] for each in classes], float),
        np.array([each["intercept"] for each in classes], float),
        float(content["tolerance"]),
        None if count is None else int(count),
        bool(content["simulated"]),
        tuple(Band.from_label(label) for label in content.get("bands", ())),
    )
    fits = (
        model.weights.shape == (len(classes), len(model.intervals)) and model.intercepts.ndim == 1
    )
    if count is not None:
        are_numbered = all(
            1 <= each.low <= each.high <= count <= MAX_BANDS for each in model.intervals
        )
        fits = fits and are_numbered and len(model.bands) in (0, count)
    if len(classes) > MAX_CLASSES:
        raise ValueError(f"it has {len(classes):,} classes, and the limit is {MAX_CLASSES}")
    numbers = [*model.weights.ravel(), *model.intercepts.ravel()]
    numbers += [interval.centre for interval in model.intervals]
    if not (fits and model.intervals and model.method in METHODS and np.isfinite(numbers).all()):
        raise ValueError("its parts do not fit together")
    return model
