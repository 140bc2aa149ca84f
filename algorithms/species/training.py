"""Training a species model, with every choice made on held-out ground."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import listed
from ..feedback import Feedback
from ..files.outputs import PathLike, staged
from ..imagery.image import Image, open_image
from ..imagery.settings import ImageSettings
from ..learning.familiarity import fit_familiarity
from ..learning.learner import Examples
from ..learning.model_input import TrainedBands, training_stack
from ..raster.dataset import open_raster
from ..raster.grid import without_halo
from ..raster.sampling import ImageSample, sample_with_positions
from ..raster.writing import check_geotiff_names
from ..running.packages import require
from ..running.products import single_threaded_blas
from ..running.threads import AUTOMATIC, Execution
from ..translation import tr
from ..validation.claims import Claim
from ..validation.crossing import cross_validate
from ..validation.distant_folds import classes_tested_too_near, distant_folds, unlabelled_in
from ..validation.ground import TrainingGround
from ..vectors.features import Features
from .clustering import ClusterSpace, Mixture, fit_cluster_space, fit_mixture
from .fitting import FoldModel, RecipeLearner, make_compact
from .held_out_map import write_held_out_map
from .median import median_3x3
from .model import Choice, SpeciesModel, save_model
from .refinement import PIXELS_ALONE, ConfidenceCurve, Refinement, candidates
from .refinement_trial import RefinementTrial, choose_patches, try_refinements
from .reporting import Training, headline, training_report
from .search import search_recipes
from .settings import TrainingSettings
from .training_data import TrainingData, gather_training_data

_SEARCH_SAMPLES = 1500
_LEAST_SEARCH_SAMPLES_A_CLASS = 5
_IMAGE_SAMPLES, _PLACES_TO_JUDGE = 30_000, 4000
# A judgement: the rarest class pays notably once the commonest has so many times its pixels.
_UNEVEN = 3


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
            result = trainer.with_cost_of_priors(result, feedback.part(1, 1))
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
        image = self._image_sample(feedback)
        folds, distances = distant_folds(
            self.data.folds, self.data.labels, self.data.samples, image
        )
        data = replace(self.data, folds=folds)
        samples = data.examples

        feedback.info(
            tr(
                "The settings are being compared. There are {count:,} pixels to train on.",
                count=len(samples.classes),
            )
        )
        search = search_recipes(_search_subset(data), settings, feedback.part(0, 0.3), execution)
        fitted = cross_validate(
            search, samples, feedback.part(0.3, 0.65), execution, with_final=True
        )
        models = fitted.predictors
        compaction = None
        if settings.wants_compact_kernel:
            progress = feedback.part(0.65, 0.7)
            models, compaction = make_compact(fitted, samples, settings.seed, progress, execution)

        feedback.info(tr("Ways to smooth the map are being compared."))
        options, final = candidates(settings), models[None]
        space, mixtures = self._cluster(self._complete(image, median=True), options["auto"])
        validation = try_refinements(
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
        columns = self._complete(image, median)
        familiarity = fit_familiarity(
            samples.with_values(samples.values[:, int(median)]), settings.seed
        )
        model = SpeciesModel(
            **vars(TrainedBands.of(self.image, data.pixels, columns, familiarity)),
            legend=data.labels.legend.subset(final.classes),
            classifier=final.classifier,
            space=space,
            mixtures=mixtures,
            choices={name: _choose(among, validation) for name, among in options.items()},
            fingerprints=(),
            ground=TrainingGround.of_labels(data.labels, data.pixels.raster.grid).text,
            simulated=data.pixels.raster.simulated,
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
        doubts = _doubts(data, final, image)
        return _with_accuracy(result, validation, final.classes, options["auto"], doubts)

    def with_cost_of_priors(self, result: Training, feedback: Feedback) -> Training:
        """Where classes are uneven, with each one's recall as trained and with equal priors."""
        search, recipe = result.search, result.model.classifier.recipe
        pixels = [each.pixels for each in result.classes]
        is_even = max(pixels) < _UNEVEN * min(pixels) or self.settings.weighs_classes_equally
        if is_even or not search.folds:
            return result
        learner = RecipeLearner(recipe, replace(self.settings, equal_priors=True))
        equal = cross_validate(learner, search.samples, feedback, self.execution)
        names, tested = self.data.labels.legend.names, search.samples.classes
        recalls = {
            names[label]: (
                float(search.correct[recipe][tested == label].mean()),
                float(equal.correct[equal.examples.classes == label].mean()),
            )
            for label in np.unique(equal.examples.classes)
        }
        return replace(result, recalls=recalls)

    def map_held_out(self, path: str, result: Training, feedback: Feedback) -> None:
        """An audit is best served by models that saw all the neighbours of each stand."""
        samples, classifier = self.data.examples, result.model.classifier
        learner = RecipeLearner(classifier.recipe, self.settings)
        fitted = cross_validate(learner, samples, feedback.part(0, 0.3), self.execution).predictors
        final = FoldModel(classifier, np.unique(samples.classes), samples.class_count)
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

    def _image_sample(self, feedback: Feedback) -> ImageSample:
        """Its bands as they are, and then again with the median filter."""

        def both(values: np.ndarray) -> np.ndarray:
            return np.concatenate([without_halo(values, 1), median_3x3(values)])

        pixels, seed = self.data.pixels, self.settings.seed
        return sample_with_positions(pixels, _IMAGE_SAMPLES, feedback, self.execution, seed, both)

    def _complete(self, image: ImageSample, median: bool) -> np.ndarray:
        """The sample's pixels that have all bands or, if hardly any has, the labelled ones."""
        columns = np.split(image.values, 2)[int(median)]
        columns = columns[:, ~np.isnan(columns).any(axis=0)]
        if columns.shape[1] > len(self.data.samples.parts) // 10:
            return columns
        return self.data.examples.values[:, int(median)].T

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


def _search_subset(data: TrainingData) -> Examples:
    """A smaller sample, as even among the classes as their sizes allow."""
    counts = np.bincount(data.examples.classes)
    totals = np.array([np.minimum(counts, most).sum() for most in range(counts.max() + 1)])
    most = max(int((totals <= _SEARCH_SAMPLES).sum()) - 1, _LEAST_SEARCH_SAMPLES_A_CLASS)
    return data.examples.thinned(most)


def _choose(among: Sequence[Refinement], validation: RefinementTrial | None) -> Choice:
    if validation is None:
        return Choice(among[0], ConfidenceCurve(), None)
    best = validation.best(among)
    accuracy = float((validation.mapped_fairly(among) == validation.reference).mean())
    return Choice(best, validation.calibration(best), accuracy)


def _doubts(data: TrainingData, final: FoldModel, image: ImageSample) -> list[str]:
    """Why the held-out accuracy may be too high for the map."""
    doubts, legend, examples = [], data.labels.legend, data.examples
    if data.folds.divided:
        doubts.append(
            tr(
                "That is too high, because these classes have only one polygon: {divided}.",
                divided=listed(legend.subset(data.folds.divided).names),
            )
        )
    asked = np.flatnonzero(unlabelled_in(image, data.labels) & ~np.isnan(image.values).any(axis=0))
    asked = asked[:: len(asked) // _PLACES_TO_JUDGE + 1]
    if len(asked):
        mapped = final.predict(np.stack(np.split(image.values[:, asked].T, 2, axis=1), axis=1))
        near = classes_tested_too_near(
            data.samples, examples.classes, examples.folds, image.positions[asked], mapped
        )
        if near := sorted(set(near) - set(data.folds.divided)):
            doubts.append(
                tr(
                    "These classes are mapped far from their labels, and could be tested only near "
                    "them: {names}. The map may be much less accurate there. Add labels of them "
                    "in other parts of the image.",
                    names=listed(legend.subset(near).names),
                )
            )
    return doubts


def _with_accuracy(
    result: Training,
    trial: RefinementTrial,
    classes: np.ndarray,
    refinements: Sequence[Refinement],
    doubts: Sequence[str],
) -> Training:
    reference, mapped = np.searchsorted(
        classes, [trial.reference, trial.mapped_fairly(refinements)]
    )
    claim = Claim.of(result.model.legend.names, reference, mapped, trial.groups, doubts)
    return replace(
        result,
        matrix=claim.matrix,
        margin=claim.margin,
        gains={each: float(trial.correct(each).mean()) for each in refinements},
        tested_groups=claim.groups,
        claim=claim,
    )
