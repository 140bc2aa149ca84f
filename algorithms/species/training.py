"""Training a species model, with every choice made on held-out ground."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..accuracy.confusion import ConfusionMatrix
from ..feedback import Feedback
from ..files.outputs import PathLike, staged
from ..imagery.image import Image, open_image
from ..imagery.settings import ImageSettings
from ..raster.dataset import open_raster
from ..raster.sampling import ImageSample, lowest_in_groups, sample_with_positions
from ..raster.writing import check_geotiff_names
from ..running.packages import require
from ..running.products import single_threaded_blas
from ..running.threads import AUTOMATIC, Execution
from ..translation import tr
from ..validation.distant_folds import distant_folds
from ..validation.evidence import accuracy_margin
from ..vectors.features import Features
from .clustering import ClusterSpace, Mixture, fit_cluster_space, fit_mixture
from .familiarity import fit_familiarity
from .fitting import FoldModel, fit_models, make_compact
from .held_out_map import write_held_out_map
from .median import median_3x3
from .model import Choice, ImageProfile, SpeciesModel, save_model
from .model_input import darks_of, levels_of, training_stack, undeclared_unit
from .refinement import PIXELS_ALONE, ConfidenceCurve, Refinement, candidates
from .reporting import Training, headline, training_report
from .search import search_recipes
from .settings import TrainingSettings
from .training_data import TrainingData, TrainingSet, gather_training_data
from .validation import Validation, choose_patches, validate

_SEARCH_SAMPLES = 2400
_LEAST_SEARCH_SAMPLES_A_CLASS = 5
_IMAGE_SAMPLES = 30_000
_MOST_FINGERPRINTS = 1000


def train_classifier(
    image: PathLike,
    features: Features,
    output: PathLike | None = None,
    settings: TrainingSettings | None = None,
    *,
    layers: Sequence[PathLike] = (),
    image_settings: ImageSettings | None = None,
    report: PathLike | None = None,
    held_out_map: PathLike | None = None,
    feedback: Feedback | None = None,
    execution: Execution = AUTOMATIC,
) -> Training:
    """Train on the pixels under labelled features, and save the model as `output`.

    `layers` are further rasters to learn from, such as elevation, on any grid. In `held_out_map`,
    each feature is mapped by a model that did not train on it.
    """
    settings, feedback = settings or TrainingSettings(), feedback or Feedback()
    require("sklearn.svm")
    opened = open_image(image, image_settings, feedback, execution)
    extra = [open_raster(layer) for layer in layers]
    check_geotiff_names(held_out_map)
    inputs = [features.path, *(path for each in (opened.raster, *extra) for path in each.files)]
    with staged([output, report, held_out_map], inputs) as staging, single_threaded_blas():
        stack = training_stack(opened, extra)
        data = gather_training_data(stack, features, settings, feedback.part(0, 0.05), execution)
        trainer = _Trainer(data, features, opened, settings, execution)
        result = trainer.train(feedback.part(0.05, 0.6 if held_out_map else 1))
        if held_out_map:
            trainer.map_held_out(staging.path(held_out_map), result, feedback.part(0.6, 1))
        if output:
            save_model(result.model, staging.path(output))
        if report:
            page = training_report(result, opened, features, settings, feedback)
            page.write(staging.path(report))
        feedback.info(headline(result))
        feedback.progress(1)
    return result


@dataclass(frozen=True, eq=False)
class _Trainer:
    """The folds of `data` hold out single features."""

    data: TrainingData
    features: Features
    image: Image
    settings: TrainingSettings
    execution: Execution

    def train(self, feedback: Feedback) -> Training:
        settings, execution = self.settings, self.execution
        image = self._image_sample(median_3x3, feedback)
        folds, distances = distant_folds(
            self.data.folds, self.data.labels, self.data.samples, image
        )
        data = replace(self.data, folds=folds)
        samples = data.training_set

        feedback.info(
            tr(
                "The settings are being compared. There are {count:,} pixels to train on.",
                count=len(samples.classes),
            )
        )
        search = search_recipes(_search_subset(data), settings, feedback.part(0, 0.3), execution)
        recipes = {fold: search.best(fold) for fold in (None, *search.folds)}
        models = fit_models(samples, recipes, settings, feedback.part(0.3, 0.65), execution)
        compaction = None
        if settings.wants_compact_kernel:
            progress = feedback.part(0.65, 0.7)
            models, compaction = make_compact(models, samples, settings.seed, progress, execution)

        feedback.info(tr("Ways to smooth the map are being compared."))
        options, final = candidates(settings), models[None]
        space, mixtures = self._cluster(self._complete(image, median=True), options["auto"])
        validation = validate(
            data,
            patches=choose_patches(data, final.classifier, settings.seed),
            models=models,
            space=space,
            mixtures=mixtures,
            refinements=options["auto"],
            feedback=feedback.part(0.72, 0.97),
            execution=execution,
        )

        median = final.classifier.recipe.median
        columns = self._complete(image if median else self._image_sample(None, feedback), median)
        familiarity = fit_familiarity(samples, median, settings.seed)
        model = SpeciesModel(
            bands=data.pixels.raster.bands,
            used=data.pixels.image_bands,
            levels=levels_of(columns),
            legend=data.labels.legend.subset(final.classes),
            classifier=final.classifier,
            space=space,
            mixtures=mixtures,
            choices={name: _choose(among, validation) for name, among in options.items()},
            fingerprints=tuple(sorted(self.features.fingerprints())[:_MOST_FINGERPRINTS]),
            simulated=data.pixels.raster.simulated,
            layers=data.pixels.layer_descriptions,
            familiarity=familiarity,
            profile=ImageProfile(
                darks=darks_of(columns),
                unfamiliar_share=float(familiarity.unfamiliar(columns).mean()),
                unit=undeclared_unit(self.image),
                order_is_assumed=self.image.reading.order_is_assumed,
            ),
        )
        divided = data.labels.legend.subset(folds.divided).names
        result = Training(
            model, data.summary, search, compaction=compaction, distances=distances, divided=divided
        )
        if validation is None:
            feedback.warn(
                tr("Too few pixels are labelled to test the model, so its accuracy is unknown.")
            )
            return result
        return _with_accuracy(result, validation, final.classes, options["auto"])

    def map_held_out(self, path: str, result: Training, feedback: Feedback) -> None:
        """An audit is best served by models that saw all the neighbours of each stand."""
        samples, classifier = self.data.training_set, result.model.classifier
        recipes = dict.fromkeys(samples.testable_folds, classifier.recipe)
        fitted = fit_models(samples, recipes, self.settings, feedback.part(0, 0.3), self.execution)
        final = FoldModel(classifier, np.unique(samples.classes))
        smoothing = result.model.choices["window"].refinement
        # A window reaches over the edges of stands, so it is used only where it was of help.
        helps = result.gains.get(smoothing, 0) > result.gains.get(PIXELS_ALONE, 0)
        write_held_out_map(
            path,
            self.data,
            models={**fitted, None: final},
            size=smoothing.window if helps else 1,
            feedback=feedback.part(0.3, 1),
            execution=self.execution,
        )

    def _image_sample(
        self, prepare: Callable[[np.ndarray], np.ndarray] | None, feedback: Feedback
    ) -> ImageSample:
        return sample_with_positions(
            self.data.pixels, _IMAGE_SAMPLES, feedback, self.execution, self.settings.seed, prepare
        )

    def _complete(self, image: ImageSample, median: bool) -> np.ndarray:
        """The sample's pixels that have all bands or, if hardly any has, the labelled ones."""
        columns = image.values[:, ~np.isnan(image.values).any(axis=0)]
        if columns.shape[1] > len(self.data.samples.parts) // 10:
            return columns
        return self.data.training_set.bands(median).T

    def _cluster(
        self, columns: np.ndarray, refinements: Sequence[Refinement]
    ) -> tuple[ClusterSpace, Mapping[str, Mixture]]:
        """Fit the clusterings to pixels from the whole image. They use no label."""
        space = fit_cluster_space(self.data.pixels.described, columns)
        points = space(columns).T
        return space, {
            method: fit_mixture(method, points, self.settings.clusters, self.settings.seed)
            for method in sorted({each.clustering for each in refinements} - {""})
        }


def _search_subset(data: TrainingData) -> TrainingSet:
    """A smaller sample, as even among the classes as their sizes allow."""
    classes = data.training_set.classes
    counts = np.bincount(classes)
    totals = np.array([np.minimum(counts, most).sum() for most in range(counts.max() + 1)])
    most = max(int((totals <= _SEARCH_SAMPLES).sum()) - 1, _LEAST_SEARCH_SAMPLES_A_CLASS)
    return data.training_set.take(lowest_in_groups(classes, data.samples.priority, most))


def _choose(among: Sequence[Refinement], validation: Validation | None) -> Choice:
    if validation is None:
        return Choice(among[0], ConfidenceCurve(), None)
    best = validation.best(among)
    accuracy = float((validation.mapped_fairly(among) == validation.reference).mean())
    return Choice(best, validation.calibration(best), accuracy)


def _with_accuracy(
    result: Training, validation: Validation, classes: np.ndarray, refinements: Sequence[Refinement]
) -> Training:
    mapped = validation.mapped_fairly(refinements)
    positions = np.searchsorted(classes, [validation.reference, mapped])
    return replace(
        result,
        matrix=ConfusionMatrix.from_labels(result.model.legend.names, *positions),
        margin=accuracy_margin(mapped == validation.reference, validation.groups),
        gains={each: float(validation.correct(each).mean()) for each in refinements},
        tested_groups=len(np.unique(validation.groups)),
    )
