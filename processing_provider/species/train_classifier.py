"""silvascope:trainclassifier"""

from __future__ import annotations

from typing import Any

from ...algorithms.feedback import Feedback
from ...algorithms.species.settings import (
    CLASSIFIERS,
    CLUSTERING_NAMES,
    CLUSTERINGS,
    FEATURE_CHOICES,
    MEDIAN_CHOICES,
    SEGMENT_RULES,
    TrainingSettings,
)
from .. import parameters as p
from .. import styles
from ..arguments import Arguments
from ..base import Algorithm, Declarations
from ..image_parameters import image_parameters, image_settings
from ..text import tr


def model_files() -> str:
    return tr("Silvascope species models (*.ssmodel)")


class TrainClassifier(Algorithm):
    ID = "trainclassifier"
    GROUP = "species"

    def displayName(self) -> str:
        return tr("Train classifier")

    def tags(self) -> list[str]:
        return tr("svm,random forest,supervised,species,machine learning,validation").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Learns classes, such as tree species, from polygons or points on an image, and saves "
            "a model for Classify. It tests the model on polygons that were kept out of training, "
            "and the report gives that accuracy. Give each class at least five polygons, spread "
            "over the area. It needs the Python package scikit-learn."
        )

    def declare(self) -> Declarations:
        defaults = TrainingSettings()
        yield p.raster(
            "INPUT",
            tr("Image"),
            tr("A seasonal composite, or any other raster with several bands."),
        )
        yield p.features(
            "TRAINING",
            tr("Training polygons or points"),
            tr("Places where you know the class, such as pure stands."),
        )
        yield p.class_field("TRAINING")
        yield p.group_field("TRAINING")
        yield p.choice(
            "CLASSIFIER",
            tr("Classifier"),
            tr("The SVM is usually more accurate than the random forest, and it maps much faster."),
            CLASSIFIERS,
            labels={"svm": tr("Support vector machine (SVM)"), "forest": tr("Random forest")},
        )
        yield p.rasters(
            "LAYERS",
            tr("Extra layers"),
            tr(
                "Further rasters to learn from, such as elevation or canopy height. They may have "
                "any pixel size and CRS. Classify will need them too."
            ),
            optional=True,
        )
        yield from p.advanced(
            p.flag(
                "COMPACT",
                tr("Make the SVM compact"),
                tr("It maps much faster, and loses at most half a point of accuracy."),
                defaults.compact,
            ),
            p.integer(
                "TREES",
                tr("Trees in the random forest"),
                tr("More trees are a little more accurate, and slower."),
                defaults.trees,
                least=1,
                most=1000,
            ),
            p.integer(
                "SAMPLES",
                tr("Maximum pixels per class"),
                tr("From a class with more pixels, a random sample of this size is taken."),
                defaults.samples_per_class,
                least=2,
            ),
            p.integer(
                "FOLDS",
                tr("Number of test rounds"),
                tr(
                    "The polygons are split into this many parts. Each part tests a model that "
                    "was trained on the others."
                ),
                defaults.folds,
                least=2,
                most=20,
            ),
            p.choice(
                "FEATURES",
                tr("Preparation of the bands"),
                tr(
                    "How the bands are scaled for the SVM. The published way uses a median filter "
                    "and principal components, and weighs all classes equally. A random forest "
                    "needs no scaling."
                ),
                FEATURE_CHOICES,
                labels={
                    "auto": tr("Automatic"),
                    "paper": tr("As published (Denisova et al.)"),
                    "standard": tr("Standardised bands"),
                    "whitened": tr("Variation within classes evened out"),
                    "components": tr("Principal components"),
                },
            ),
            p.choice(
                "MEDIAN_FILTER",
                tr("Median filter (3 x 3 pixels)"),
                tr("It lowers noise, but it blurs lines that are one pixel wide."),
                MEDIAN_CHOICES,
                labels={"auto": tr("Automatic"), "yes": tr("Yes"), "no": tr("No")},
            ),
            p.integer(
                "COMPONENTS",
                tr("Principal components to keep"),
                tr("0 keeps all of them. With fewer, the map is made faster."),
                defaults.components,
            ),
            p.flag(
                "EQUAL_PRIORS",
                tr("Weigh all classes equally"),
                tr("The model then finds more of a rare class, but its overall accuracy may fall."),
            ),
            p.number(
                "C",
                tr("Cost (C) of the SVM"),
                tr(
                    "A higher value follows the training pixels more closely. Empty means "
                    "automatic."
                ),
                most=1e6,
            ),
            p.number(
                "GAMMA",
                tr("Gamma of the SVM"),
                tr(
                    "A higher value allows finer borders between classes. The usual value is "
                    "0.25. Empty means automatic."
                ),
                most=1e6,
            ),
            p.choice(
                "CLUSTERING",
                tr("Clustering for segments"),
                tr("GEM finds the number of clusters itself."),
                ("auto", *CLUSTERINGS),
                labels={"auto": tr("Automatic"), **CLUSTERING_NAMES},
            ),
            p.integer(
                "CLUSTERS",
                tr("Number of clusters for k-means++"),
                tr("More clusters make smaller segments."),
                defaults.clusters,
                least=2,
                most=200,
            ),
            p.choice(
                "SEGMENT_RULE",
                tr("Class of a segment"),
                tr(
                    "How a patch of similar pixels gets its class, when the map is smoothed by "
                    "segments."
                ),
                ("auto", *SEGMENT_RULES),
                labels={
                    "auto": tr("Automatic"),
                    "vote": tr("The class of most of its pixels"),
                    "median": tr("The class of its median spectrum"),
                },
            ),
            *image_parameters(),
            p.seed(),
        )
        yield p.file_output(
            "MODEL", tr("Model"), tr("The file that Classify uses to make a map."), model_files()
        )
        yield p.raster_output(
            "HELD_OUT_MAP",
            tr("Map for an inventory audit"),
            tr("In this map, each stand is drawn by a model that was not trained on that stand."),
            optional=True,
        )
        yield p.caveat()
        yield p.report(tr("The accuracy of each class, and how it was measured."))
        yield p.score("OVERALL_ACCURACY", tr("Overall accuracy on the test polygons"))

    def execute(self, arguments: Arguments, feedback: Feedback) -> dict[str, Any]:
        from ...algorithms.species.training import train_classifier

        if caveat := arguments.text("CAVEAT"):
            feedback.warn(caveat)
        settings = TrainingSettings(
            samples_per_class=arguments.integer("SAMPLES"),
            folds=arguments.integer("FOLDS"),
            features=arguments.choice("FEATURES"),
            median_filter=arguments.choice("MEDIAN_FILTER"),
            components=arguments.integer("COMPONENTS"),
            equal_priors=arguments.flag("EQUAL_PRIORS"),
            c=arguments.optional_number("C"),
            gamma=arguments.optional_number("GAMMA"),
            clustering=arguments.choice("CLUSTERING"),
            clusters=arguments.integer("CLUSTERS"),
            segment_rule=arguments.choice("SEGMENT_RULE"),
            seed=arguments.integer("SEED"),
            group_field=arguments.text("GROUP_FIELD"),
            classifier=arguments.choice("CLASSIFIER"),
            compact=arguments.flag("COMPACT"),
            trees=arguments.integer("TREES"),
        )
        result = train_classifier(
            arguments.raster("INPUT"),
            arguments.features("TRAINING", arguments.text("CLASS_FIELD")),
            arguments.output("MODEL"),
            settings,
            layers=arguments.rasters("LAYERS"),
            image_settings=image_settings(arguments),
            report=arguments.output("REPORT"),
            held_out_map=arguments.layer_output("HELD_OUT_MAP", styles.classes),
            feedback=feedback,
        )
        return {"OVERALL_ACCURACY": result.matrix.overall_accuracy if result.matrix else None}
