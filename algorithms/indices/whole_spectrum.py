"""A discriminant of the whole spectrum, which is more accurate than short indices."""

from __future__ import annotations

import numpy as np
from scipy.special import softmax

from ..errors import InputError
from ..feedback import Feedback
from ..learning.discriminant import DiscriminantLearner
from ..spectra.groups import library_examples
from ..spectra.intervals import split_into_intervals
from ..spectra.library import Library, complete_part
from ..spectra.preparation import on_common_bands
from ..spectra.resampling import resampled_values, spacing
from ..translation import tr
from ..validation.claims import Claim
from ..validation.crossing import cross_validate
from .model import IndexModel

_MOST_INTERVALS, _SPECTRA_PER_INTERVAL = 40, 3
_FOLDS = 5
_CAUTIONS = np.geomspace(1, 30, 25)


def learn_whole_spectrum(
    known: Library, class_field: str, group_field: str, new: Library, feedback: Feedback
) -> tuple[IndexModel, Claim]:
    """A model on the range that the `new` spectra have too, and its results on held-out spectra."""
    known.check_categories(class_field)
    usable = on_common_bands(known.rows(~known.auxiliary & (known.classes(class_field)[1] >= 0)))
    if known.has_wavelengths and new.has_wavelengths:
        reach = resampled_values(new, usable.axis, spacing(usable.axis))
        shared = np.isnan(reach).mean(axis=0) < 0.5
        if shared.sum() < 2:
            raise InputError(
                tr(
                    "{known} and {new} have fewer than two bands in common. Check their "
                    "wavelengths.",
                    known=known.title,
                    new=new.title,
                )
            )
        usable = usable.columns(shared)
    spectra, bands = complete_part(usable, feedback)
    usable = usable.rows(spectra).columns(bands)
    legend = usable.classes(class_field)[0]
    if len(legend) < 2 or len(usable) < 2 * _FOLDS:
        raise InputError(
            tr(
                "Learning needs at least two categories and ten labelled spectra. {library} has "
                "fewer in the attribute “{attribute}”.",
                library=known.title,
                attribute=class_field,
            )
        )
    count = min(_MOST_INTERVALS, len(usable) // _SPECTRA_PER_INTERVAL)
    intervals, means = split_into_intervals(usable, count, break_at_gaps=True)
    examples, doubts = library_examples(
        usable, class_field, means, feedback, group_field=group_field
    )
    validation = cross_validate(
        DiscriminantLearner(), examples, feedback.part(0, 0), with_final=True
    )
    caution = _caution(validation.scores, validation.examples.classes)
    fitted = validation.predictors[None]
    model = IndexModel(
        method="discriminant",
        legend=legend,
        intervals=tuple(intervals),
        weights=fitted.weights / caution,
        intercepts=fitted.intercepts / caution,
        tolerance=0,
        band_count=None if known.has_wavelengths else len(known.axis),
        simulated=known.simulated,
    )
    return model, validation.claim(legend.names, doubts)


def _caution(scores: np.ndarray, classes: np.ndarray) -> float:
    """A fit to few spectra is too sure. This divisor of its scores suits held-out ones best."""

    def loss(divisor: float) -> float:
        right = softmax(scores / divisor, axis=1)[np.arange(len(classes)), classes]
        # The floor keeps a class that a fold lacks from deciding.
        return float(-np.log(right + 1e-6).sum())

    return float(min(_CAUTIONS, key=loss))
