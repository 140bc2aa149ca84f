"""The result of training, and its report."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ..accuracy.confusion import ConfusionMatrix
from ..accuracy.reporting import accuracy_sections, extremes
from ..errors import listed
from ..feedback import Feedback
from ..imagery.image import Image
from ..learning.forest import Forest
from ..learning.svm import Svm
from ..report.page import DOUBTFUL, Formatted, Report, Section, Table, percent
from ..report.plots import gain_picture
from ..translation import tr
from ..validation.claims import Claim
from ..validation.distant_folds import Distances
from ..vectors.features import Features
from .classifier import PixelRecipe
from .fitting import Compaction
from .model import SpeciesModel
from .refinement import PIXELS_ALONE, Refinement
from .search import Search
from .settings import CLUSTERING_NAMES, TrainingSettings
from .training_data import ClassSummary

_SCALINGS = {
    "none": tr("Bands as they are"),
    "standard": tr("Standardised bands"),
    "whitened": tr("Variation within classes evened out"),
    "components": tr("Principal components"),
}
_ADVISED_POLYGONS = 5
# Held-out labels should be at least this share of the map's distance from the training labels.
_LEAST_SHARE_OF_DISTANCE = 0.5


@dataclass(frozen=True, eq=False)
class Training:
    """`matrix` is the held-out result of the whole chain, with `margin` as its 95% half-width.

    `gains` gives each refinement's held-out accuracy. The `divided` classes had one polygon, which
    validation had to split. `recalls` are each class's as trained, and with equal priors.
    """

    model: SpeciesModel
    classes: tuple[ClassSummary, ...]
    search: Search
    matrix: ConfusionMatrix | None = None
    margin: float = math.nan
    gains: Mapping[Refinement, float] = field(default_factory=dict)
    compaction: Compaction | None = None
    distances: Distances | None = None
    divided: tuple[str, ...] = ()
    tested_groups: int = 0
    claim: Claim | None = None
    recalls: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    @property
    def has_enough_labels(self) -> bool:
        """Whether the held-out accuracy says anything about new ground."""
        mostly_divided = 2 * len(self.divided) >= len(self.classes)
        return bool(self.claim and self.claim.is_telling and not mostly_divided)


def headline(result: Training) -> str:
    claim = result.claim
    if claim is None:
        return tr("The model was trained, but its accuracy could not be measured.")
    if not result.has_enough_labels:
        few = [each.name for each in result.classes if each.features < _ADVISED_POLYGONS]
        advice = (
            tr(
                "Give these classes at least five polygons, spread over the area: {names}.",
                names=listed(few),
            )
            if few
            else tr("The polygons differ too much from each other, so add more of them.")
        )
        fact = tr("The model was trained, but there are too few labels to tell how accurate it is.")
        return f"{fact} {advice}"
    figure = tr(
        "The model is right on {accuracy:.1%} of the labelled pixels that were kept out of its "
        "training to test it (held-out pixels).",
        accuracy=claim.value,
    )
    interval = tr(
        "With {tested_groups:,} polygons or groups of points, the true figure is likely to lie "
        "between {low:.0%} and {high:.0%}.",
        tested_groups=claim.groups,
        low=claim.interval[0],
        high=claim.interval[1],
    )
    plain = replace(claim, doubts=()).caveats
    return " ".join([figure, *(claim.doubts or [interval]), plain])


def training_report(
    result: Training,
    image: Image,
    features: Features,
    settings: TrainingSettings,
    feedback: Feedback,
) -> Report:
    model, matrix, finding = result.model, result.matrix, headline(result)
    sections = []
    if matrix:
        if result.has_enough_labels:
            finding = f"{finding} {extremes(matrix)}"
        sections = [*accuracy_sections(matrix), *_priors(result), _method(result), _search(result)]
        sections.append(_refinements(result))
    sections.append(Section(tr("The saved model"), [_size(result, settings)]))
    rows = [
        (c.name, Formatted(str(c.value)), c.features, c.pixels, c.sampled) for c in result.classes
    ]
    header = (
        tr("Class"),
        tr("Pixel value"),
        tr("Polygons or points"),
        tr("Labelled pixels"),
        tr("Sampled pixels"),
    )
    sections.append(Section(tr("Training data"), [Table(header, rows)]))

    return Report(
        title=tr("Classifier training"),
        finding=finding,
        sections=sections,
        inputs=_inputs(model, image, features, settings),
        warnings=feedback.warnings,
        simulated=model.simulated,
        tone=result.claim.tone if result.claim and result.has_enough_labels else DOUBTFUL,
    )


def _inputs(
    model: SpeciesModel, image: Image, features: Features, settings: TrainingSettings
) -> list[tuple[str, str]]:
    recipe = model.classifier.recipe
    clusters = (f"{CLUSTERING_NAMES[name]}: {len(m.priors)}" for name, m in model.mixtures.items())
    clustered = tr("NDVI on each date") if model.space.ndvi_pairs else tr("The leading components")
    return [
        (tr("Image"), image.summary),
        (tr("Bands used"), tr("{used} of {count}", used=len(model.used), count=len(model.bands))),
        (tr("Extra layers"), ", ".join(layer.name for layer in model.layers) or tr("None")),
        (tr("Training polygons or points"), features.name),
        (tr("Class field"), features.field),
        (tr("Preparation of the bands"), _features(recipe)),
        (tr("Principal components to keep"), str(settings.components or tr("All"))),
        *([("C, γ", f"{recipe.c:g}, {recipe.gamma:g}")] if recipe.c else []),
        (tr("Clusters for segments"), ", ".join(clusters)),
        (tr("The clusters are based on"), clustered),
        (tr("Maximum pixels per class"), f"{settings.samples_per_class:,}"),
        (
            tr("Weigh all classes equally"),
            tr("Yes") if settings.weighs_classes_equally else tr("No"),
        ),
        (tr("Random seed"), str(settings.seed)),
    ]


def _features(recipe: PixelRecipe) -> str:
    scaling = _SCALINGS[recipe.scaling]
    return tr("{scaling}, after a median filter", scaling=scaling) if recipe.median else scaling


def _gain(accuracy: float, baseline: float) -> Formatted:
    return Formatted(f"{100 * (accuracy - baseline):+.1f}")


def _size(result: Training, settings: TrainingSettings) -> str:
    predictor = result.model.classifier.predictor
    if compaction := result.compaction:
        return tr(
            "The support vector machine (SVM) was made compact, so that it maps faster: "
            "{landmarks:,} landmarks take the place of its {vectors:,} support vectors. On "
            "held-out pixels, before any smoothing, the exact SVM is right on "
            "{exact_accuracy:.1%} and the compact one on {compact_accuracy:.1%}. The accuracy and "
            "confidence in this report are those of the compact model.",
            landmarks=compaction.landmarks,
            vectors=compaction.vectors,
            exact_accuracy=compaction.exact_accuracy,
            compact_accuracy=compaction.compact_accuracy,
        )
    if isinstance(predictor, Forest):
        return tr("It is a random forest of {trees:,} trees.", trees=predictor.trees)
    vectors = len(predictor.vectors) if isinstance(predictor, Svm) else 0
    if settings.wants_compact_kernel:
        return tr(
            "It is the exact support vector machine (SVM), with {vectors:,} support vectors. No "
            "compact form of it was both clearly faster and as accurate.",
            vectors=vectors,
        )
    return tr(
        "It is the exact support vector machine (SVM), with {vectors:,} support vectors.",
        vectors=vectors,
    )


def _priors(result: Training) -> list[Section]:
    total = sum(each.pixels for each in result.classes)
    rows = [
        (each.name, percent(each.pixels / total), *map(percent, result.recalls[each.name]))
        for each in result.classes
        if each.name in result.recalls
    ]
    text = tr(
        "Each class weighs as much as its share of the labelled pixels. That makes the map right "
        "most often, if the ground has the same shares, but rare classes are missed more. The "
        "table shows how much of each class is found, before smoothing. If the rare classes "
        "matter most, tick “Weigh all classes equally” (EQUAL_PRIORS)."
    )
    header = (tr("Class"), tr("Share"), tr("Found as trained"), tr("Found with equal weights"))
    return [Section(tr("Common and rare classes"), [text, Table(header, rows)])] if rows else []


def _search(result: Training) -> Section:
    search, best = result.search, result.model.classifier.recipe
    recipes = list(search.correct)
    baseline = search.accuracy(recipes[0])
    rows = [
        (
            _features(recipe),
            Formatted(f"{recipe.c:g}" if recipe.c else "–"),
            Formatted(f"{recipe.gamma:g}" if recipe.gamma else "–"),
            search.accuracy(recipe),
            _gain(search.accuracy(recipe), baseline),
        )
        for recipe in recipes
    ]
    return Section(
        tr("Settings that were compared"),
        [
            tr(
                "They were compared on {count:,} held-out pixels. Settings that fell behind early "
                "were dropped, and are not listed. "
                "Gains are in percentage points over the first row, which is the usual choice. It "
                "stays unless another row is better on so many polygons that this is unlikely to "
                "be chance.",
                count=len(search.samples.classes),
            ),
            Table(
                (tr("Preparation of the bands"), "C", tr("Gamma"), tr("Accuracy"), tr("Gain")),
                rows,
                [recipes.index(best)],
            ),
        ],
        is_detail=True,
    )


def _refinements(result: Training) -> Section:
    choices = result.model.choices
    gains = {PIXELS_ALONE: result.gains[PIXELS_ALONE], **result.gains}
    chosen = list(gains).index(choices["auto"].refinement)
    rows = [
        (
            refinement.description,
            accuracy,
            _gain(accuracy, gains[PIXELS_ALONE]),
            ", ".join(name for name, choice in choices.items() if choice.refinement == refinement),
        )
        for refinement, accuracy in gains.items()
    ]
    return Section(
        tr("Ways to smooth the map that were compared"),
        [
            gain_picture(
                [each.description for each in gains], list(gains.values()), chosen
            ).explained(
                tr("A point further to the right is more accurate. The green one was chosen.")
            ),
            tr(
                "The window of 3 x 3 pixels stays unless another way is surely better. Gains are "
                "in percentage points over no smoothing. The last column shows what each choice "
                "of REFINE runs in Classify."
            ),
            Table((tr("Smoothing"), tr("Accuracy"), tr("Gain"), "REFINE"), rows, [chosen]),
        ],
        is_detail=True,
    )


def _method(result: Training) -> Section:
    content = [
        tr(
            "The labels were split into {count} parts, without cutting a polygon. Each part was "
            "mapped by a model that was trained on the other parts, with the settings that those "
            "parts chose. The range in the headline counts polygons, not pixels. Expect less "
            "accuracy along the edges of stands and in mixed stands.",
            count=len(result.search.folds),
        )
    ]
    if distances := result.distances:
        content.append(
            tr(
                "Ground near a training label is easier to map, so neighbouring labels were held "
                "out together where that was needed. A typical unlabelled pixel of the image is "
                "{of_map:,.0f} pixels from the nearest label, and a typical held-out pixel was "
                "{of_held_out:,.0f} pixels from the nearest one that was trained on.",
                of_map=distances.of_map,
                of_held_out=distances.of_held_out,
            )
        )
        if distances.of_held_out < _LEAST_SHARE_OF_DISTANCE * distances.of_map:
            content.append(
                tr(
                    "Much of the image is further from the labels than could be tested. The "
                    "accuracy may be lower there. Add labels in those parts."
                )
            )
    return Section(tr("How accuracy was measured"), content)
