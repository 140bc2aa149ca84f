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
from ..learning.forest import Forest
from ..learning.svm import CompactSvm, Svm
from ..raster.bands import Band
from ..translation import tr
from .classifier import Classifier, PixelRecipe, Predictor, Projection
from .clustering import ClusterSpace, Mixture
from .familiarity import Familiarity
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


@dataclass(frozen=True)
class LayerDescription:
    """What a model remembers of an extra layer: its file's name and its number of bands."""

    name: str
    bands: int


@dataclass(frozen=True, eq=False)
class ImageProfile:
    """The training image's dark level in each band, and its share of unfamiliar pixels.

    `unit` is its scale and offset, if its file did not give them. With `order_is_assumed`, only
    their order told its bands. In place of those two, format version 2 has `guessed_scale`: what
    its values were multiplied by, beyond the scale that it declared.
    """

    darks: np.ndarray
    unfamiliar_share: float
    unit: tuple[float, float] | None = None
    order_is_assumed: bool = False
    guessed_scale: float | None = None


@dataclass(frozen=True, eq=False)
class SpeciesModel:
    """`bands` are all of the training image's, and `used` the positions of those that count.

    `levels` holds the used bands' typical sizes, by which an image in other units is noticed. It
    and all other arrays by band go on with the bands of the extra `layers`. A model of format
    version 1 has no layers, `familiarity` or `profile`.
    """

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


def save_model(model: SpeciesModel, path: PathLike) -> None:
    classifier = model.classifier
    content = {
        "simulated": model.simulated,
        "classes": model.legend.to_json(),
        "bands": [band.to_json() for band in model.bands],
        "used_bands": model.used,
        "levels": model.levels,
        "classifier": {
            "recipe": asdict(classifier.recipe),
            "projection": asdict(classifier.projection),
            _PREDICTOR_KEYS[type(classifier.predictor)]: asdict(classifier.predictor),
        },
        "layers": [asdict(layer) for layer in model.layers],
        "familiarity": asdict(model.familiarity) if model.familiarity else None,
        "profile": asdict(model.profile) if model.profile else None,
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
    known, profile = content.get("familiarity"), content.get("profile")
    model = SpeciesModel(
        bands=tuple(map(Band.from_json, content["bands"])),
        used=tuple(map(int, content["used_bands"])),
        levels=content["levels"],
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
        layers=tuple(
            LayerDescription(str(each["name"]), int(each["bands"]))
            for each in content.get("layers", ())
        ),
        familiarity=Familiarity(**{**known, "limit": float(known["limit"])}) if known else None,
        profile=_profile(profile) if profile else None,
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


def _profile(content: Mapping[str, Any]) -> ImageProfile:
    unit, guessed = content.get("unit"), content["guessed_scale"]
    return ImageProfile(
        darks=content["darks"],
        unfamiliar_share=float(content["unfamiliar_share"]),
        unit=(float(unit[0]), float(unit[1])) if unit else None,
        order_is_assumed=bool(content.get("order_is_assumed")),
        guessed_scale=None if guessed is None else float(guessed),
    )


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
    bands = len(model.used) + sum(layer.bands for layer in model.layers)
    features, components = len(projection.weights), len(space.projection.weights)
    axes = len(space.ndvi_pairs) or components
    expected = [
        (model.levels, (bands,)),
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
    if known := model.familiarity:
        expected += [
            (known.centre, (bands,)),
            (known.weights, (bands,)),
            (known.prototypes, (max(1, len(known.prototypes)), bands)),
        ]
    if model.profile:
        expected += [(model.profile.darks, (bands,))]
    return all(array.shape == shape for array, shape in expected)


def _values_fit(model: SpeciesModel) -> bool:
    classifier, profile = model.classifier, model.profile
    scales = (profile.guessed_scale, profile.unit[0] if profile.unit else None) if profile else ()
    return (
        2 <= len(model.legend) <= MAX_CLASSES
        and classifier.predictor.fits(len(classifier.projection.weights), len(model.legend))
        and all(scale > 0 for scale in scales if scale is not None)
        and all(layer.bands > 0 for layer in model.layers)
        and 0 <= min(model.used) <= max(model.used) < len(model.bands)
        and len(set(model.used)) == len(model.used)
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
