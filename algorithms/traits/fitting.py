"""Fitting the model of a trait, and finding the wavelengths that tell most about it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from ..feedback import Feedback
from ..learning.familiarity import fit_familiarity
from ..learning.learner import Examples
from ..learning.ridge import RidgeLearner, kernel_basis
from ..running.products import matmul, single_threaded_blas
from ..running.threads import AUTOMATIC, map_tasks
from ..validation.folds import grouped_folds
from ..validation.regression import ErrorClaim, RidgeFit, measured_examples, regress
from .model import VIEWS, MeasuredSpectra, TraitModel, curved_kernel

_LEARNER = RidgeLearner(tuple(np.logspace(-5, 2, 15).tolist()))
_FOLDS = 5
# With more spectra than this, the kernel is taken at a random part of them.
_MOST_LANDMARKS = 1000
_RANGES, _BANDS_A_RANGE = 20, 25


@dataclass(frozen=True, eq=False)
class TraitFit:
    """`held_out` has each spectrum's estimate from the other folds."""

    model: TraitModel
    held_out: np.ndarray


def fit_trait(learnt: MeasuredSpectra, seed: int, feedback: Feedback) -> TraitFit:
    """For spectra in random order, from two groups or more."""
    spectra, examples = learnt.library.values, _examples(learnt, seed)

    def fit_view(view: np.ndarray) -> tuple[np.ndarray, np.ndarray, RidgeFit, RidgeFit, np.ndarray]:
        centre, factor = _standardisation(view)
        scaled = (view - centre) * factor
        kernel = curved_kernel(scaled, scaled[:_MOST_LANDMARKS])
        basis = kernel_basis(kernel[:_MOST_LANDMARKS])
        straight, curved = (
            regress(
                _LEARNER, examples.with_values(own), replace(feedback, on_progress=lambda _: None)
            )
            for own in (scaled, matmul(kernel, basis))
        )
        return centre, factor, straight, curved, matmul(basis, curved.weights)

    centres, factors, straight, curved, weights = zip(
        *map_tasks(fit_view, list(learnt.views(spectra)), feedback, AUTOMATIC)
    )
    held_out = np.mean([fit.held_out[:, 0] for fit in (*straight, *curved)], axis=0)
    held_out = np.maximum(held_out, 0) if learnt.measured.min() >= 0 else held_out
    alike = replace(
        examples, values=spectra, classes=np.zeros(len(spectra), np.int64), class_count=1
    )
    model = TraitModel(
        learnt=learnt,
        centres=np.array(centres),
        factors=np.array(factors),
        linear=(np.array([fit.weights[:, 0] for fit in straight]) / (2 * VIEWS)).astype(np.float32),
        weights=(np.array(weights)[..., 0] / (2 * VIEWS)).astype(np.float32),
        intercept=float(np.mean([fit.intercepts[0] for fit in (*straight, *curved)])),
        claim=ErrorClaim.of(learnt.name, examples, 0, held_out),
        familiarity=fit_familiarity(alike, seed),
        seed=seed,
    )
    return TraitFit(model, held_out)


def telling_ranges(
    learnt: MeasuredSpectra, seed: int, feedback: Feedback
) -> list[tuple[float, float, float]]:
    """The first and last wavelength of each of some ranges, and the held-out R² from it alone."""
    library, examples, found = learnt.library, _examples(learnt, seed), []
    reflectance, absorbance = islice(learnt.views(library.values), 2)
    ranges = np.array_split(np.arange(len(library.axis)), min(_RANGES, len(library.axis)))
    with single_threaded_blas():
        for bands in feedback.each(ranges):
            some = bands[:: -(-len(bands) // _BANDS_A_RANGE)]
            values = np.hstack([reflectance[:, some], absorbance[:, some]])
            centre, factor = _standardisation(values)
            fit = regress(
                _LEARNER, examples.with_values((values - centre) * factor), feedback.part(1, 1)
            )
            r2 = ErrorClaim.of(learnt.name, examples, 0, fit.held_out[:, 0]).r2
            found.append((float(library.axis[bands[0]]), float(library.axis[bands[-1]]), r2))
    return found


def _examples(learnt: MeasuredSpectra, seed: int) -> Examples:
    count = len(learnt.measured)
    folds = grouped_folds(np.zeros(count, np.int64), learnt.groups, np.ones(count), _FOLDS, seed)
    return measured_examples(learnt.library.values, learnt.measured[:, None], learnt.groups, folds)


def _standardisation(view: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As they are saved. With the factor, a product of two spectra is a mean over their bands."""
    spread = view.std(axis=0)
    varies = spread > 1e-6 * spread.max()
    factor = varies / np.where(varies, spread, 1) / np.sqrt(max(1, varies.sum()))
    return view.mean(axis=0).astype(np.float32), factor.astype(np.float32)
