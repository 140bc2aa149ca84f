"""Learning a measured trait from the spectra of a library."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..feedback import Feedback
from ..files.outputs import PathLike, staged
from ..labels.measurements import read_measurements, warn_of_two_units
from ..spectra.groups import measured_groups
from ..spectra.library import Library, complete_part
from ..spectra.preparation import on_common_bands, within_range
from ..spectra.reading import read_spectra
from ..translation import tr
from .findings import trait_doubt, trait_finding
from .fitting import TraitFit, fit_trait, telling_ranges
from .model import MeasuredSpectra, save_trait_model

_LEAST_SPECTRA = 10


def learn_trait(
    library: Library | PathLike,
    value_field: str,
    output: PathLike | None = None,
    *,
    group_field: str = "",
    min_wavelength: float | None = None,
    max_wavelength: float | None = None,
    seed: int = 0,
    report: PathLike | None = None,
    feedback: Feedback | None = None,
) -> TraitFit:
    """Learn the attribute `value_field`, and save the model as `output`.

    Spectra with one value of `group_field` are held out together; without it, repeated scans are
    looked for. Raises InputError if too few spectra have a number.
    """
    feedback = feedback or Feedback()
    whole = library if isinstance(library, Library) else read_spectra(library, feedback)
    with staged([output, report], whole.files) as staging:
        learnt = _measured(
            whole, value_field, group_field, (min_wavelength, max_wavelength), seed, feedback
        )
        fit = fit_trait(learnt, seed, feedback.part(0, 0.8))
        if output:
            save_trait_model(fit.model, staging.path(output))
        if report:
            # matplotlib takes long to load.
            from .reporting import learning_report

            ranges = telling_ranges(learnt, seed, feedback.part(0.8, 0.9))
            learning_report(fit, ranges, group_field, feedback).write(staging.path(report))
        feedback.progress(1)
    claim = fit.model.claim
    (feedback.warn if trait_doubt(claim) else feedback.info)(trait_finding(claim))
    return fit


def _measured(
    whole: Library,
    field: str,
    group_field: str,
    span: tuple[float | None, float | None],
    seed: int,
    feedback: Feedback,
) -> MeasuredSpectra:
    """In random order, and rounded as the model's file will hold them."""
    values = read_measurements(whole.texts(field), field, whole.title, feedback)
    warn_of_two_units(values, field, whole.title, feedback)
    known = ~np.isnan(values)
    if not known.all():
        feedback.info(
            tr(
                "{count:,} spectra have no value in the attribute “{attribute}”, and were left "
                "out.",
                count=(~known).sum(),
                attribute=field,
            )
        )
    _check_values(values[known], field, whole)
    library = within_range(on_common_bands(whole.rows(known)), *span)
    spectra, bands = complete_part(library, feedback)
    library, values = library.rows(spectra).columns(bands), values[known][spectra]
    _check_values(values, field, whole)
    groups = measured_groups(library, field, values, group_field, feedback)
    if not np.ptp(groups):
        raise InputError(
            tr(
                "All spectra of {title} belong to one tree, plot or polygon, so none can be held "
                "out to test the estimates. Add others, or choose another GROUP_FIELD.",
                title=whole.title,
            )
        )
    named, columns = whole.source_bands, tuple(np.searchsorted(whole.axis, library.axis).tolist())
    of_image = tuple(named[at] for at in columns) if named else ()
    order = np.random.default_rng(seed).permutation(len(library))
    library = replace(
        library.rows(order), values=library.values[order].astype(np.float32).astype(float)
    )
    values = values[order].astype(np.float32).astype(float)
    return MeasuredSpectra(
        field, library, values, groups[order], columns, len(whole.axis), of_image, whole.simulated
    )


def _check_values(values: np.ndarray, field: str, library: Library) -> None:
    if len(values) < _LEAST_SPECTRA:
        raise InputError(
            tr(
                "Only {count} spectra of {title} have a number in “{field}”, and at least {least} "
                "are needed. Add measurements, or choose another attribute.",
                count=len(values),
                title=library.title,
                field=field,
                least=_LEAST_SPECTRA,
            )
        )
    if not np.ptp(values):
        raise InputError(
            tr(
                "“{field}” is the same for all spectra of {title}, so there is nothing to learn.",
                field=field,
                title=library.title,
            )
        )
