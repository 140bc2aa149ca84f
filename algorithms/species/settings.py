"""The settings of training, and the names of the choices."""

from __future__ import annotations

from dataclasses import dataclass

from ..errors import InputError, check_choice
from ..translation import tr

CLASSIFIERS = ("svm", "forest")
REFINE_CHOICES = ("auto", "none", "window", "segments", "paper")
SCALINGS = ("standard", "whitened", "components")
FEATURE_CHOICES = ("auto", "paper", *SCALINGS)
MEDIAN_CHOICES = ("auto", "yes", "no")
CLUSTERING_NAMES = {"gem": "GEM", "kmeans": "k-means++"}
CLUSTERINGS = tuple(CLUSTERING_NAMES)
CRITERIA = ("discriminant", "svm")
SEGMENT_RULES = ("vote", "median")


@dataclass(frozen=True)
class TrainingSettings:
    """`auto`, and None for `c` and `gamma`, take the usual choice unless validation finds a better.

    `features="paper"` is the median filter with principal components scaled to [-1, 1],
    and equal priors. Without those, each class weighs as much as all its labelled pixels.
    `components` keeps only so many of them; 0 keeps all. `compact` shrinks an SVM to a few
    landmarks, except with `features="paper"`. A forest has `trees`, and needs no scaling.
    Features with one value of `group_field` are held out together.
    """

    samples_per_class: int = 2000
    folds: int = 5
    features: str = "auto"
    median_filter: str = "auto"
    components: int = 0
    equal_priors: bool = False
    c: float | None = None
    gamma: float | None = None
    clustering: str = "auto"
    clusters: int = 12
    segment_rule: str = "auto"
    seed: int = 0
    classifier: str = "svm"
    compact: bool = True
    trees: int = 100
    group_field: str = ""

    @property
    def weighs_classes_equally(self) -> bool:
        return self.equal_priors or self.features == "paper"

    @property
    def wants_compact_kernel(self) -> bool:
        return self.compact and self.classifier == "svm" and self.features != "paper"

    def __post_init__(self) -> None:
        check_choice("CLASSIFIER", self.classifier, CLASSIFIERS)
        check_choice("FEATURES", self.features, FEATURE_CHOICES)
        check_choice("MEDIAN_FILTER", self.median_filter, MEDIAN_CHOICES)
        check_choice("CLUSTERING", self.clustering, ("auto", *CLUSTERINGS))
        check_choice("SEGMENT_RULE", self.segment_rule, ("auto", *SEGMENT_RULES))
        if min(self.folds, self.clusters, self.samples_per_class) < 2:
            raise InputError(tr("FOLDS, CLUSTERS and SAMPLES must each be at least 2."))
        if self.trees < 1:
            raise InputError(tr("TREES must be at least 1."))
