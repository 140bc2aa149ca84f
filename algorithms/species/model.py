"""The trained species model and its file."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ..files.archive import ArchiveFormat
from ..files.limits import MAX_CLASSES
from ..files.outputs import PathLike
from ..labels.legend import Legend
from ..learning.familiarity import Familiarity
from ..learning.forest import Forest
from ..learning.model_input import ImageProfile, LayerDescription, TrainedBands
from ..learning.svm import CompactSvm, Svm
from ..raster.bands import Band
from ..translation import tr
from .classifier import Classifier, PixelRecipe, Predictor, Projection
from .clustering import ClusterSpace, Mixture
from .refinement import WINDOW_SIZES, ConfidenceCurve, Refinement
from .settings import CLUSTERINGS, REFINE_CHOICES, SEGMENT_RULES

FORMAT = ArchiveFormat("silvascope-species-model", 3, tr("Train classifier"))

_PREDICTOR_KEYS = {Svm: "svm", CompactSvm: "compact", Forest: "forest"}


@dataclass(frozen=True)
class Choice:
    """What a REFINE choice means for one model, and its validated accuracy, if any."""

    refinement: Refinement
    calibration: ConfidenceCurve
    accuracy: float | None


@dataclass(frozen=True, eq=False)
class SpeciesModel:
    """The fields that say what it takes of an image are those of `TrainedBands`."""

    bands: tuple[Band, ...]
    used: tuple[int, ...]
    levels: np.ndarray
    legend: Legend
    classifier: Classifier
    space: ClusterSpace
    mixtures: Mapping[str, Mixture]
    choices: Mapping[str, Choice]
    fingerprints: tuple[str, ...]
    simulated: bool
    layers: tuple[LayerDescription, ...] = ()
    familiarity: Familiarity | None = None
    profile: ImageProfile | None = None
    # The text of a `TrainingGround`. Formats 1 and 2 have `fingerprints` in its place.
    ground: str = ""

    @property
    def used_bands(self) -> list[Band]:
        return [self.bands[index] for index in self.used]

    @property
    def inputs(self) -> TrainedBands:
        return TrainedBands(
            self.bands, self.used, self.levels, self.layers, self.familiarity, self.profile
        )


def save_model(model: SpeciesModel, path: PathLike) -> None:
    classifier = model.classifier
    content = {
        "simulated": model.simulated,
        "classes": model.legend.to_json(),
        **model.inputs.to_json(),
        "classifier": {
            "recipe": asdict(classifier.recipe),
            "projection": asdict(classifier.projection),
            _PREDICTOR_KEYS[type(classifier.predictor)]: asdict(classifier.predictor),
        },
        "cluster_space": asdict(model.space),
        "mixtures": {name: asdict(mixture) for name, mixture in model.mixtures.items()},
        "refine": {name: asdict(choice) for name, choice in model.choices.items()},
        "training_features": model.fingerprints,
        "training_ground": model.ground,
    }
    FORMAT.write(os.fspath(path), content)


def load_model(path: PathLike) -> SpeciesModel:
    return FORMAT.read(os.fspath(path), _build)


def _build(content: Mapping[str, Any]) -> SpeciesModel:
    classifier, space = content["classifier"], content["cluster_space"]
    model = SpeciesModel(
        **vars(TrainedBands.from_json(content)),
        legend=Legend.from_json(content["classes"]),
        classifier=Classifier(
            PixelRecipe(**classifier["recipe"]),
            Projection(**classifier["projection"]),
            _predictor(classifier),
        ),
        space=ClusterSpace(
            tuple((int(red), int(infrared)) for red, infrared in space["ndvi_pairs"]),
            Projection(**space["projection"]),
        ),
        mixtures={name: Mixture(**parts) for name, parts in content["mixtures"].items()},
        choices={name: _choice(content["refine"][name]) for name in REFINE_CHOICES},
        fingerprints=tuple(map(str, content["training_features"])),
        ground=str(content.get("training_ground", "")),
        simulated=bool(content["simulated"]),
    )
    if not (_shapes_fit(model) and _values_fit(model)):
        raise ValueError("its parts do not fit together")
    return model


def _predictor(classifier: Mapping[str, Any]) -> Predictor:
    if parts := classifier.get("forest"):
        return Forest(**{**parts, "trees": int(parts["trees"])})
    if parts := classifier.get("compact"):
        return CompactSvm(**{**parts, "gamma": float(parts["gamma"])})
    parts = classifier["svm"]
    counts = tuple(map(int, parts["counts"]))
    return Svm(**{**parts, "gamma": float(parts["gamma"]), "counts": counts})


def _choice(content: Mapping[str, Any]) -> Choice:
    steps, table, accuracy = content["refinement"], content["calibration"], content["accuracy"]
    return Choice(
        Refinement(
            **{**steps, "window": int(steps["window"]), "majority": float(steps["majority"])}
        ),
        ConfidenceCurve(tuple(map(float, table["support"])), tuple(map(float, table["accuracy"]))),
        None if accuracy is None else float(accuracy),
    )


def _shapes_fit(model: SpeciesModel) -> bool:
    projection, space = model.classifier.projection, model.space
    bands = model.inputs.count
    features, components = len(projection.weights), len(space.projection.weights)
    axes = len(space.ndvi_pairs) or components
    expected = [
        (projection.centre, (bands,)),
        (projection.weights, (features, bands)),
        (space.projection.centre, (bands,)),
        (space.projection.weights, (components, bands)),
    ]
    for mixture in model.mixtures.values():
        count = max(1, len(mixture.priors))
        expected += [
            (mixture.priors, (count,)),
            (mixture.means, (count, axes)),
            (mixture.whiteners, (count, axes, axes)),
        ]
    return all(array.shape == shape for array, shape in expected)


def _values_fit(model: SpeciesModel) -> bool:
    classifier = model.classifier
    return (
        2 <= len(model.legend) <= MAX_CLASSES
        and classifier.predictor.fits(len(classifier.projection.weights), len(model.legend))
        and all(0 <= band < len(model.used) for pair in model.space.ndvi_pairs for band in pair)
        and model.choices["segments"].refinement.clustering in model.mixtures
        and all(_choice_fits(choice, model) for choice in model.choices.values())
    )


def _choice_fits(choice: Choice, model: SpeciesModel) -> bool:
    steps, table = choice.refinement, choice.calibration
    is_known = steps.clustering in model.mixtures and steps.clustering in CLUSTERINGS
    has_segments = is_known and steps.rule in SEGMENT_RULES
    return (
        steps.window in (1, *WINDOW_SIZES)
        and (has_segments or not (steps.clustering or steps.rule))
        and 0 < len(table.support) == len(table.accuracy)
    )
