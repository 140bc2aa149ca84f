"""Comparing an image with the one that a model was trained on: its unit, offset and season."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..errors import InputError, listed
from ..feedback import Feedback
from ..imagery.recognition import is_spectral
from ..raster.bands import band_labels
from ..raster.sampling import sample_with_positions
from ..running.threads import Execution
from ..translation import tr
from .feature_stack import FeatureStack
from .median import median_3x3
from .model import SpeciesModel

_SAMPLES = 5000
_REFLECTANCE_FACTOR = 10000
# Sentinel-2's offset since 2022, as reflectance, and the most that reflectance can typically be.
_OFFSET, _LARGEST_FRACTION = 0.1, 2
# How many times brighter or darker than the training image another may be.
_DOUBTFUL_RATIO, _ABSURD_RATIO = 1.6, 20
_DOUBTFUL_SHARE_OF_BANDS = 0.25
# How much more of an image may be unfamiliar than was of the training image.
_DOUBTFUL_RISE = 0.35


def levels_of(columns: np.ndarray) -> np.ndarray:
    """Each band's typical size."""
    return np.asarray(np.nanmedian(np.abs(columns), axis=1), np.float32)


def darks_of(columns: np.ndarray) -> np.ndarray:
    """Each band's dark level, which varies less from place to place than its typical size."""
    return np.asarray(np.nanquantile(columns, 0.05, axis=1), np.float32)


def in_model_units(
    stack: FeatureStack,
    model: SpeciesModel,
    *,
    usual_gain: float,
    may_remove_offset: bool,
    feedback: Feedback,
    execution: Execution,
) -> FeatureStack:
    """Bridge an undeclared factor of 10000 or offset of 0.1, and warn of other differences.

    `usual_gain` is one more factor to try: it would undo a different guess at the unit.
    """
    prepare = median_3x3 if model.classifier.recipe.median else None
    sample = sample_with_positions(stack, _SAMPLES, feedback, execution, prepare=prepare).values
    name, count = stack.raster.name, len(model.used)
    labels = [band_labels(stack.raster.bands)[index] for index in stack.image_bands]
    labels += stack.layer_labels
    if empty := [label for label, values in zip(labels, sample) if np.isnan(values).all()]:
        raise InputError(
            tr(
                "{name} has no data in {empty}, which the model needs. Check the image, or train "
                "a model on it.",
                name=name,
                empty=listed(empty),
            )
        )
    # An index or a height among the bands has its own unit.
    is_light = [is_spectral(band) for band in stack.described[:count]]
    rows = np.flatnonzero(is_light) if any(is_light) else np.arange(count)
    gain = _gain(sample, rows, model, usual_gain, name)
    sample[rows] *= gain
    if gain != 1:
        feedback.info(
            tr(
                "The values of {name} were multiplied by {gain:g}, to give them the unit of the "
                "training image.",
                name=name,
                gain=gain,
            )
        )
    offset = _offset(sample, rows, model) if may_remove_offset and any(is_light) else 0.0
    if offset:
        _warn_of_offset(offset, name, feedback)
        sample[rows] -= offset
    stack = _converted(stack, gain, -offset, all_bands=not any(is_light))
    _warn_of_differences(sample, labels, model, name, feedback)
    return stack


def _gain(
    sample: np.ndarray, rows: np.ndarray, model: SpeciesModel, usual: float, name: str
) -> float:
    trained = np.median(model.levels[rows])
    ratio = float((np.median(levels_of(sample[rows])) + 1e-12) / (trained + 1e-12))
    gains = (1, usual, _REFLECTANCE_FACTOR, 1 / _REFLECTANCE_FACTOR)
    gain = min(gains, key=lambda each: abs(np.log(ratio * each)))
    if abs(np.log(ratio * gain)) > np.log(_ABSURD_RATIO):
        raise InputError(
            tr(
                "The values of {name} are about {ratio:.3g} times those that the model was "
                "trained on. Bring it to the same units, or train a model on it.",
                name=name,
                ratio=ratio,
            )
        )
    return gain


def _offset(sample: np.ndarray, rows: np.ndarray, model: SpeciesModel) -> float:
    """Sentinel-2's offset, with its sign, if that is how every band differs; else 0.

    Haze and season move some bands far more than others.
    """
    trained = model.levels[rows]
    step = _OFFSET * (1 if np.median(trained) < _LARGEST_FRACTION else _REFLECTANCE_FACTOR)
    if model.profile:
        steps = (darks_of(sample[rows]) - model.profile.darks[rows]) / step
    else:
        steps = (levels_of(sample[rows]) - trained) / step
    sign = float(np.sign(np.median(steps)))
    errors = np.abs(steps - sign)
    is_offset = len(steps) > 2 and np.median(errors) < 0.15 and np.quantile(errors, 0.9) < 0.5
    return sign * step if is_offset else 0.0


def _warn_of_offset(offset: float, name: str, feedback: Feedback) -> None:
    if offset > 0:
        feedback.warn(
            tr(
                "Every band of {name} is about {offset:g} higher than in training. That looks "
                "like the offset of 1000 that Sentinel-2 has had since 2022, so it was "
                "subtracted. Set OFFSET to 0 to keep the values as they are.",
                name=name,
                offset=offset,
            )
        )
    else:
        feedback.warn(
            tr(
                "Every band of {name} is about {value:g} lower than in training. The training "
                "image seems to hold the offset of 1000 that Sentinel-2 has had since 2022, so it "
                "was added here too. Set OFFSET to 0 to keep the values as they are.",
                name=name,
                value=-offset,
            )
        )


def _converted(stack: FeatureStack, gain: float, offset: float, all_bands: bool) -> FeatureStack:
    bands = tuple(
        replace(band, scale=band.scale * gain, offset=band.offset * gain + offset)
        if all_bands or is_spectral(band)
        else band
        for band in stack.raster.bands
    )
    return replace(stack, image=replace(stack.image, raster=replace(stack.raster, bands=bands)))


def _warn_of_differences(
    sample: np.ndarray, labels: list[str], model: SpeciesModel, name: str, feedback: Feedback
) -> None:
    ratios = (levels_of(sample) + 1e-12) / (model.levels + 1e-12)
    differing = (np.abs(np.log(ratios)) > np.log(_DOUBTFUL_RATIO))[: len(model.used)]
    if differing.mean() >= _DOUBTFUL_SHARE_OF_BANDS:
        examples = (f"{labels[at]} (× {ratios[at]:.2f})" for at in np.flatnonzero(differing))
        feedback.warn(
            tr(
                "These bands of {name} are much brighter or darker than in training: {examples}. "
                "If that comes from an offset, cloud or another season, the map will be poor.",
                name=name,
                examples=listed(examples, 4),
            )
        )
    complete = sample[:, ~np.isnan(sample).any(axis=0)]
    if model.familiarity and model.profile and complete.size:
        share, usual = model.familiarity.unfamiliar(complete).mean(), model.profile.unfamiliar_share
        if share > usual + _DOUBTFUL_RISE * (1 - usual):
            feedback.warn(
                tr(
                    "About {share:.0%} of {name} is unlike the training pixels, where in the "
                    "training image {usual:.0%} was. If that comes from an offset, cloud or other "
                    "dates, the map will be poor. Save the output UNFAMILIAR to see where these "
                    "pixels are.",
                    share=share,
                    name=name,
                    usual=usual,
                )
            )
