"""Labelling the spectra of a library, with learned indices or by labelled spectra."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..accuracy.confusion import ConfusionMatrix
from ..errors import InputError, listed
from ..feedback import Feedback
from ..files.outputs import PathLike, staged
from ..imagery.dates import pair_bands
from ..spectra.intervals import Interval
from ..spectra.library import Library
from ..spectra.reading import read_library
from ..spectra.resampling import resampled_values, spacing
from ..translation import tr
from ..vectors.writing import check_vector_names, write_vector
from .labelling_report import Labelling, labelling_report
from .model import IndexModel, load_model
from .whole_spectrum import learn_whole_spectrum

_SAME_NM = 0.01
# Of an interval's width: bands that reach less far do not stand for it.
_LEAST_SPAN = 0.5


def label_spectra(
    library: Library | PathLike,
    model: IndexModel | PathLike | None = None,
    output: PathLike | None = None,
    *,
    training: Library | PathLike | None = None,
    class_field: str = "",
    group_field: str = "",
    report: PathLike | None = None,
    feedback: Feedback | None = None,
) -> Labelling:
    """Give each spectrum a category and a confidence.

    With a `model`, `class_field` holds labels to check it by. Without one, it holds the labels to
    learn from: those of `training`, or else those that some spectra of `library` have. Spectra with
    one value of `group_field` are held out together; without it, repeated scans are looked for.
    """
    feedback = feedback or Feedback()
    check_vector_names(output)
    whole = library if isinstance(library, Library) else read_library(library, feedback)
    if (model is None and not class_field) or (model is not None and training is not None):
        raise InputError(
            tr(
                "Give either a class attribute to learn from (CLASS_FIELD, with or without "
                "TRAINING), or a model (MODEL)."
            )
        )
    known = whole if training is None else training
    known = known if isinstance(known, Library) else read_library(known, feedback)
    model_path = "" if model is None or isinstance(model, IndexModel) else os.fspath(model)
    with staged([output, report], [*whole.files, *known.files, model_path]) as staging:
        claim = None
        if model is None:
            learned, claim = learn_whole_spectrum(known, class_field, group_field, whole, feedback)
        else:
            learned = model if isinstance(model, IndexModel) else load_model(model)
        means = _interval_means(whole, learned, feedback)
        usable = ~np.isnan(means).any(axis=0) & ~whole.auxiliary
        _check_coverage(whole, learned, means, usable, feedback)
        indices = learned.indices(np.nan_to_num(means))
        result = Labelling(
            whole,
            learned,
            classes=np.where(usable, learned.classes(indices), -1),
            confidence=np.where(usable, learned.confidence(indices), np.nan),
            validation=claim.matrix if claim else None,
            claim=claim,
        )
        has_labels = any(
            key.casefold() == class_field.casefold() and any(texts)
            for key, texts in whole.attributes.items()
        )
        if class_field and (model is not None or (known is not whole and has_labels)):
            result = replace(result, matrix=_agreement(result, class_field, feedback))
        if output:
            write_vector(staging.path(output), None, _table(result))
        if report:
            page = labelling_report(
                result, os.path.basename(model_path) if model else known.title, feedback
            )
            page.write(staging.path(report))
        feedback.progress(1)
    feedback.info(result.finding)
    return result


def _interval_means(library: Library, model: IndexModel, feedback: Feedback) -> np.ndarray:
    """(intervals, spectra), with NaN where a spectrum does not cover an interval."""
    if model.bands and (named := library.source_bands):
        columns = library.values[:, pair_bands(model.bands, named, library.title, feedback)]
        library = replace(library, values=columns, axis=np.arange(1.0, len(model.bands) + 1))
    if model.band_count and model.band_count != len(library.axis):
        raise InputError(
            tr(
                "The model was learned on {band_count} numbered bands, but {title} has {count} "
                "bands. Use spectra with the same bands.",
                band_count=model.band_count,
                title=library.title,
                count=len(library.axis),
            )
        )
    if not model.band_count and not library.has_wavelengths:
        raise InputError(
            tr(
                "The model needs wavelengths, but {title} has band numbers. Put the wavelengths "
                "in its header.",
                title=library.title,
            )
        )
    if model.band_count and library.has_wavelengths:
        numbers = np.arange(1.0, len(library.axis) + 1)
        library = replace(library, axis=numbers, has_wavelengths=False)
    return np.array([_mean_in(library, interval) for interval in model.intervals])


def _mean_in(library: Library, interval: Interval) -> np.ndarray:
    """The mean of the bands inside, as in learning. Other bands are resampled to the interval."""
    axis, width = library.axis, interval.high - interval.low
    inside = (axis >= interval.low - _SAME_NM) & (axis <= interval.high + _SAME_NM)
    means = np.full(len(library), np.nan)
    if inside.any() and np.ptp(axis[inside]) >= _LEAST_SPAN * width:
        means = library.values[:, inside].mean(axis=1)
    lacking = np.isnan(means)
    if lacking.any() and library.has_wavelengths:
        points = np.linspace(interval.low, interval.high, 9)
        widths = np.full(len(points), spacing(axis).min())
        means[lacking] = resampled_values(library.rows(lacking), points, widths).mean(axis=1)
    return means


def _check_coverage(
    library: Library, model: IndexModel, means: np.ndarray, usable: np.ndarray, feedback: Feedback
) -> None:
    lacking = listed(i.label for i, own in zip(model.intervals, means) if np.isnan(own).any())
    if not usable.any():
        raise InputError(
            tr(
                "The model needs the bands {lacking}, which the spectra of {title} lack. Learn it "
                "again, with MIN_WAVELENGTH and MAX_WAVELENGTH within their range.",
                lacking=lacking,
                title=library.title,
            )
        )
    if (skipped := ~usable & ~library.auxiliary).any():
        feedback.warn(
            tr(
                "These spectra have no category, because they lack some of the bands {lacking}: "
                "{names}.",
                lacking=lacking,
                names=listed(library.rows(skipped).names),
            )
        )


def _agreement(result: Labelling, class_field: str, feedback: Feedback) -> ConfusionMatrix | None:
    own, labels = result.library.classes(class_field)
    legend = result.model.map_legend
    if foreign := [name for name, at in zip(own.names, legend.positions(own.names)) if at < 0]:
        feedback.warn(
            tr(
                "The model does not know these labels, and gets them wrong: {foreign}.",
                foreign=listed(foreign),
            )
        )
    for name in foreign:
        legend = legend.with_extra(name, "#000000")
    checked = (labels >= 0) & (result.classes >= 0)
    if not checked.any():
        return None
    truth = legend.positions(own.names)[labels[checked]]
    return ConfusionMatrix.from_labels(legend.names, truth, result.classes[checked])


def _table(result: Labelling) -> dict[str, Sequence[object]]:
    names = (*result.model.map_legend.names, None)
    return result.library.table(
        {
            "category": [names[position] for position in result.classes],
            "confidence": [
                None if np.isnan(c) else round(c, 4) for c in result.confidence.tolist()
            ],
        }
    )
