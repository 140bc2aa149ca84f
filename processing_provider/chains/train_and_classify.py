"""silvascope:trainandclassify"""

from __future__ import annotations

from collections.abc import Sequence

from ..species.classify import Classify
from ..species.train_classifier import TrainClassifier
from ..text import tr
from .base import Chain, Step

_FOR_TRAINING = ("INPUT", "TRAINING", "CLASS_FIELD", "GROUP_FIELD", "CLASSIFIER", "LAYERS")
_FOR_MAPPING = ("INPUT", "LAYERS", "EXTENT", "MASK", "LEAVE_UNFAMILIAR")


class TrainAndClassify(Chain):
    ID = "trainandclassify"
    SCORED = TrainClassifier.ID

    def displayName(self) -> str:
        return tr("Train and classify")

    def tags(self) -> list[str]:
        return tr("supervised classification,species map,svm,random forest").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Learns the classes from your polygons or points, and maps the image with them. The "
            "report gives the accuracy on polygons that were held out of training. Give each "
            "class five or more polygons. Set the area to map a small part first. The model is "
            "kept, so that Classify can map other images with it."
        )

    def steps(self) -> Sequence[Step]:
        training = Step(
            TrainClassifier,
            inputs={name: name for name in _FOR_TRAINING},
            outputs={"REPORT": ("REPORT", tr("Accuracy report")), "MODEL": ("MODEL", tr("Model"))},
        )
        mapping = Step(
            Classify,
            inputs={name: name for name in _FOR_MAPPING},
            links={"MODEL": (TrainClassifier, "MODEL")},
            outputs={
                "OUTPUT": ("OUTPUT", tr("Classes")),
                "CONFIDENCE": ("CONFIDENCE", tr("Confidence")),
            },
        )
        return [training, mapping]
