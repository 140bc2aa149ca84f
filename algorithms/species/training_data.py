"""From an image and labelled features to samples, usable bands and validation folds."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..errors import InputError, listed
from ..feedback import Feedback
from ..labels.legend import refuse_measurements
from ..labels.samples import LabelCensus, Samples, sample_labels
from ..learning.learner import Examples
from ..learning.model_input import FeatureStack, usable_features
from ..running.threads import Execution
from ..translation import tr
from ..validation.folds import SpatialFolds, numbered_groups, spatial_folds
from ..vectors.burning import GridLabels, place_labels
from ..vectors.features import Features
from .median import median_at
from .settings import TrainingSettings

_MOST_SAMPLES = 60_000
_FEW_PIXELS = 20


@dataclass(frozen=True)
class ClassSummary:
    name: str
    value: int
    features: int
    pixels: int
    sampled: int


@dataclass(frozen=True, eq=False)
class TrainingData:
    pixels: FeatureStack
    labels: GridLabels
    samples: Samples
    folds: SpatialFolds
    summary: tuple[ClassSummary, ...]

    @cached_property
    def examples(self) -> Examples:
        """In random order within each class. Values are (pixels, 2, bands): plain, and filtered."""
        samples, legend = self.samples, self.labels.legend
        classes, stands_for = self.labels.classes[samples.parts], np.ones(len(legend))
        for each in self.summary:
            stands_for[legend.positions([each.name])] = each.pixels / each.sampled
        return Examples(
            values=samples.values,
            classes=classes,
            groups=self.folds.groups[samples.parts],
            folds=self.folds.of_pixels(samples.parts, samples.rows, samples.columns),
            weights=stands_for[classes],
            class_count=len(legend),
        )


def gather_training_data(
    pixels: FeatureStack,
    features: Features,
    settings: TrainingSettings,
    feedback: Feedback,
    execution: Execution,
) -> TrainingData:
    raster = pixels.raster
    refuse_measurements(features.classes, features.field, features.name)
    stated = (
        numbered_groups(features.column(settings.group_field)) if settings.group_field else None
    )
    labels = place_labels(features, raster, feedback)
    per_class = min(settings.samples_per_class, _MOST_SAMPLES // len(set(labels.classes)))
    samples, census = sample_labels(
        pixels, labels, per_class, _plain_and_median, 1, settings.seed, feedback, execution
    )
    if samples is None:
        raise InputError(
            tr(
                "{raster} has no data under the features of {features}. Check that they lie on "
                "the image and not on its nodata.",
                raster=raster.name,
                features=features.name,
            )
        )
    pixels, samples = _usable_bands(pixels, samples, census, feedback)
    summary = _summarise(labels, samples, census)
    _check_classes(summary, labels, features, feedback)
    folds = spatial_folds(labels, census.by_part, samples, settings.folds, settings.seed, stated)
    if folds.divided:
        feedback.warn(
            tr(
                "These classes have only one polygon or group of points: {names}. It had to be "
                "split between training and testing, so their accuracy is too high. Add more "
                "polygons.",
                names=listed(labels.legend.subset(folds.divided).names),
            )
        )
    return TrainingData(pixels, labels, samples, folds, summary)


def _plain_and_median(values: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    medians = np.array([median_at(band, rows, columns) for band in values])
    return np.stack([values[:, rows, columns].T, medians.T], axis=1)


def _usable_bands(
    pixels: FeatureStack, samples: Samples, census: LabelCensus, feedback: Feedback
) -> tuple[FeatureStack, Samples]:
    missing = census.missing_by_band / census.by_part.sum()
    narrowed, kept, complete = usable_features(pixels, samples.values[:, 0], missing, feedback)
    if gaps := census.missing_by_band[kept].max():
        feedback.warn(
            tr(
                "At least {gaps:,} labelled pixels lack some bands. Such pixels are left out "
                "here, and will be nodata in the map.",
                gaps=gaps,
            )
        )
    samples = samples.take(complete)
    return narrowed, replace(samples, values=samples.values[:, :, kept])


def _summarise(
    labels: GridLabels, samples: Samples, census: LabelCensus
) -> tuple[ClassSummary, ...]:
    sampled = np.bincount(labels.classes[samples.parts], minlength=len(labels.legend))
    return tuple(
        ClassSummary(
            entry.name,
            entry.value,
            len(set(labels.features[(labels.classes == position) & (census.by_part > 0)])),
            int(census.by_part[labels.classes == position].sum()),
            int(sampled[position]),
        )
        for position, entry in enumerate(labels.legend.entries)
        if sampled[position]
    )


def _check_classes(
    summary: tuple[ClassSummary, ...], labels: GridLabels, features: Features, feedback: Feedback
) -> None:
    trained = {each.name for each in summary}
    if len(trained) < 2:
        raise InputError(
            tr(
                "Only one class ({summary}) of the field {field!r} in {features} has pixels on "
                "the image. A classifier needs at least two.",
                summary=summary[0].name,
                field=features.field,
                features=features.name,
            )
        )
    if absent := [name for name in labels.legend.names if name not in trained]:
        feedback.warn(
            tr(
                "These classes have no pixel on the image, and cannot be mapped: {absent}.",
                absent=listed(absent),
            )
        )
    if few := [each.name for each in summary if each.sampled < _FEW_PIXELS]:
        feedback.warn(
            tr(
                "These classes have fewer than {few_pixels} pixels to learn from: {few}.",
                few_pixels=_FEW_PIXELS,
                few=listed(few),
            )
        )
