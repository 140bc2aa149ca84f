"""Getting needle spectra ready for a recipe, and finding those that would spoil it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..feedback import Feedback
from ..files.limits import MAX_CLUSTERED_SPECTRA
from ..labels.legend import Legend
from ..spectra.cleaning import find_splices, without_splices
from ..spectra.library import Library, complete_part
from ..spectra.preparation import on_common_bands
from ..translation import tr
from .partition import unit_rows
from .recipes import BEST_OF_PAPER, Recipe

_OUTLYING_DEVIATIONS = 3.5


@dataclass(frozen=True, eq=False)
class Needles:
    """The usable spectra, with no value missing. `rows` are their places in the whole library.

    `classes` are positions in `legend`, with -1 for no label.
    """

    library: Library
    rows: np.ndarray
    legend: Legend | None
    classes: np.ndarray


def prepare(whole: Library, class_field: str, fix_splices: bool, feedback: Feedback) -> Needles:
    rows = np.flatnonzero(~whole.auxiliary)
    _check_count(whole.rows(rows))
    library = on_common_bands(whole.rows(rows))
    spectra, bands = complete_part(library, feedback)
    library = library.columns(bands)
    flat = spectra & ~(np.ptp(library.values, axis=1) > 0)
    if flat.any():
        feedback.warn(
            tr(
                "{count:,} spectra are flat, so they have no shape and were left out.",
                count=flat.sum(),
            )
        )
    library, rows = library.rows(spectra & ~flat), rows[spectra & ~flat]
    _check_count(library)
    splices = find_splices(library)
    for splice in splices:
        if fix_splices:
            message = tr(
                "{count:,} spectra had a splice after band {band:g}, with a step of {share:.0%} "
                "of their maximum. It was corrected."
            )
        else:
            message = tr(
                "{count:,} spectra have a splice after band {band:g}, with a step of {share:.0%} "
                "of their maximum. The clusters may follow it, so tick “Correct splices” "
                "(FIX_SPLICES)."
            )
        feedback.warn(
            message.format(
                count=np.count_nonzero(splice.jumps),
                band=library.axis[splice.position],
                share=splice.share_of_maximum,
            )
        )
    library = without_splices(library, splices) if fix_splices else library
    if not class_field:
        return Needles(library, rows, None, np.full(len(rows), -1))
    return Needles(library, rows, *library.classes(class_field))


def _check_count(library: Library) -> None:
    if not 3 <= len(library) <= MAX_CLUSTERED_SPECTRA:
        raise InputError(
            tr(
                "{title} has {count:,} usable spectra. Clustering needs at least 3, and the limit "
                "is {limit:,}.",
                title=library.title,
                count=len(library),
                limit=MAX_CLUSTERED_SPECTRA,
            )
        )


def covers_paper_range(library: Library) -> bool:
    inside = (library.axis >= BEST_OF_PAPER.low) & (library.axis <= BEST_OF_PAPER.high)
    return library.has_wavelengths and inside.sum() >= 3


def with_default_range(recipe: Recipe, library: Library, feedback: Feedback) -> Recipe:
    """The paper's range, unless the user gave an end or the library cannot supply it."""
    if recipe.low is not None or recipe.high is not None or recipe.space == "ndvi":
        return recipe
    if covers_paper_range(library):
        return replace(recipe, low=BEST_OF_PAPER.low, high=BEST_OF_PAPER.high)
    feedback.info(
        tr(
            "{title} does not cover the published range of 700 to 869.5 nm, so its whole range is "
            "used.",
            title=library.title,
        )
    )
    return recipe


def outliers(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which spectra have a shape far from the median one; and each one's correlation with it."""
    units = unit_rows(values)
    correlations = units @ unit_rows(np.median(units, axis=0)[None])[0]
    unlikeness = np.log(np.maximum(1 - correlations, 1e-9))
    deviation = 1.4826 * np.median(np.abs(unlikeness - np.median(unlikeness)))
    return unlikeness - np.median(unlikeness) > max(
        _OUTLYING_DEVIATIONS * deviation, 1
    ), correlations
