"""Estimating a trait for the spectra of a library."""

from __future__ import annotations

import os
from dataclasses import dataclass

import numpy as np

from ..errors import InputError, listed
from ..feedback import Feedback
from ..files.outputs import PathLike, staged
from ..spectra.library import Library
from ..spectra.reading import read_library
from ..translation import tr
from ..vectors.writing import check_vector_names, write_vector
from .adaptation import for_library
from .findings import trait_finding
from .model import TraitModel, load_trait_model


@dataclass(frozen=True, eq=False)
class TraitEstimates:
    """For each spectrum of the `library`, with NaN where it lacks bands that the `model` needs.

    From `low` to `high` is a 90% interval. It does not hold for an `unfamiliar` spectrum.
    """

    library: Library
    model: TraitModel
    estimates: np.ndarray
    low: np.ndarray
    high: np.ndarray
    unfamiliar: np.ndarray

    @property
    def finding(self) -> str:
        own = tr(
            "“{name}” was estimated for {count:,} spectra.",
            name=self.model.claim.name,
            count=(~np.isnan(self.estimates)).sum(),
        )
        return f"{own} {trait_finding(self.model.claim)}"


def predict_trait(
    library: Library | PathLike,
    model: TraitModel | PathLike,
    output: PathLike | None = None,
    *,
    report: PathLike | None = None,
    feedback: Feedback | None = None,
) -> TraitEstimates:
    """Write a table of the spectra, in their order, with each one's estimate and 90% interval."""
    feedback = feedback or Feedback()
    check_vector_names(output)
    whole = library if isinstance(library, Library) else read_library(library, feedback)
    inputs = [*whole.files, "" if isinstance(model, TraitModel) else os.fspath(model)]
    model = model if isinstance(model, TraitModel) else load_trait_model(model)
    with staged([output, report], inputs) as staging:
        model, spectra = for_library(model, whole, feedback.part(0, 0.8))
        usable = ~np.isnan(spectra).any(axis=1) & ~whole.auxiliary
        _check_usable(whole, usable, feedback)
        found, unfamiliar = np.full((1, len(whole)), np.nan), np.zeros(len(whole), bool)
        found[:, usable] = model.quantities.possible(model.raw(spectra[usable].T))
        unfamiliar[usable] = model.familiarity.unfamiliar(spectra[usable].T)
        if unfamiliar.any():
            feedback.warn(
                tr(
                    "{count:,} of {total:,} spectra are unlike all that the model learnt from, so "
                    "their estimates are guesses, and their intervals do not hold: {names}.",
                    count=unfamiliar.sum(),
                    total=usable.sum(),
                    names=listed(whole.rows(unfamiliar).names),
                )
            )
        low, high = model.quantities.intervals(found)
        result = TraitEstimates(whole, model, found[0], low[0], high[0], unfamiliar)
        if output:
            columns: dict[str, list[object]] = {
                title: [float(f"{value:.6g}") for value in own[0].tolist()]
                for title, own in (("estimate", found), ("low", low), ("high", high))
            }
            columns["unfamiliar"] = [
                int(odd) if known else None for odd, known in zip(unfamiliar, usable)
            ]
            write_vector(staging.path(output), None, whole.table(columns))
        if report:
            # matplotlib takes long to load.
            from .reporting import prediction_report

            prediction_report(result, feedback).write(staging.path(report))
        feedback.progress(1)
    feedback.info(result.finding)
    return result


def _check_usable(library: Library, usable: np.ndarray, feedback: Feedback) -> None:
    if not usable.any():
        raise InputError(
            tr(
                "Every spectrum of {title} lacks some of the bands that the model needs. Import "
                "them on common bands, or learn the trait again within their range.",
                title=library.title,
            )
        )
    if (skipped := ~usable & ~library.auxiliary).any():
        feedback.warn(
            tr(
                "These spectra have no estimate, because they lack bands that the model needs: "
                "{names}.",
                names=listed(library.rows(skipped).names),
            )
        )
