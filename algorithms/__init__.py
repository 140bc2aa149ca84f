"""The methods of Silvascope. Nothing here imports QGIS or Qt.

Every public name can be imported from here, as in `from silvascope.algorithms import classify`.
Its module is loaded when the name is first used, so that QGIS starts without waiting for them all.
"""

from __future__ import annotations

import os
from typing import Any

# Module paths of earlier releases, whose code has moved.
__path__.append(os.path.join(__path__[0], "released"))

_NAMES_BY_MODULE = {
    "errors": "Cancelled InputError OutputInUse",
    "feedback": "Feedback",
    "translation": "use_language",
    "version": "VERSION",
    "running.threads": "Execution",
    "raster.bands": "Band",
    "raster.extent": "Extent",
    "imagery.settings": "ImageSettings",
    "vectors.features": "Features read_features",
    "labels.legend": "Legend",
    "accuracy.assessment": "assess_accuracy",
    "accuracy.confusion": "ConfusionMatrix",
    "accuracy.drawing": "DrawnSample draw_sample",
    "accuracy.reporting": "Assessment",
    "accuracy.design": "SampleSettings",
    "sample.creation": "create_sample",
    "description.describing": "describe_image",
    "description.reporting": "ImageDescription",
    "composite.building": "build_composite",
    "download.scenes": "Download SceneOutcome download_scenes",
    "download.settings": "Connection DownloadSettings",
    "composite.reporting": "Composite",
    "composite.settings": "CompositeSettings",
    "inventory.audit": "RankFilter audit_inventory",
    "inventory.reporting": "Audit Site",
    "inventory.selection": "StandSelection select_stands",
    "dieback.comparison": "compare_dates",
    "dieback.detection": "detect_dieback",
    "dieback.results": "DateComparison Dieback",
    "dieback.settings": "DiebackSettings",
    "estimation.audit": "CompositionAudit audit_composition",
    "estimation.fitting": "StandFit",
    "estimation.mapping": "Estimation estimate",
    "estimation.model": "Estimator",
    "estimation.settings": "EstimatorSettings",
    "estimation.training": "train_estimator",
    "traits.fitting": "TraitFit",
    "traits.learning": "learn_trait",
    "traits.model": "TraitModel",
    "traits.prediction": "TraitEstimates predict_trait",
    "species.mapping": "Classification classify",
    "species.model": "SpeciesModel",
    "species.ranking": "rank_bands",
    "species.ranking_report": "Ranking",
    "species.reporting": "Training",
    "species.settings": "TrainingSettings",
    "species.training": "train_classifier",
    "spectra.extraction": "extract_spectra",
    "spectra.importing": "import_spectra",
    "spectra.library": "Library",
    "spectra.reading": "read_library",
    "spectra.settings": "PreparationSettings",
    "matching.mapping": "match_library",
    "matching.reporting": "Matching",
    "matching.settings": "MatchSettings",
    "matching.unmixing.mapping": "unmix",
    "matching.unmixing.result": "Unmixing",
    "matching.unmixing.settings": "UnmixSettings",
    "indices.application": "apply_indices",
    "indices.images": "compute_indices library_indices",
    "indices.labelling": "label_spectra",
    "indices.labelling_report": "Labelling",
    "indices.learning": "learn_indices",
    "indices.model": "IndexModel",
    "indices.reporting": "Learning",
    "indices.settings": "IndexSettings LearningSettings",
    "health.clustering": "cluster_spectra",
    "health.comparison": "Comparison compare_recipes",
    "health.recipes": "Recipe",
    "health.reporting": "Clustering",
    "crowns.exploration": "Exploration explore_crowns",
    "crowns.reporting": "Segmentation",
    "crowns.segmentation": "segment_crowns",
    "crowns.settings": "CrownTrainingSettings SegmentSettings",
    "crowns.training.reporting": "CrownTraining",
    "crowns.training.training": "train_crown_model",
}
_MODULES = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names.split()}

__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .running.packages import basic_packages

    with basic_packages():
        # QGIS unloads only what came through __import__.
        return getattr(__import__(f"{__name__}.{_MODULES[name]}", fromlist=[name]), name)


def __dir__() -> list[str]:
    return __all__
