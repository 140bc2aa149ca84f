"""silvascope:matchlibrary"""

from __future__ import annotations

from typing import Any

from ...algorithms.errors import InputError
from ...algorithms.feedback import Feedback
from ...algorithms.matching.settings import (
    METRICS,
    SEARCHES,
    MatchSettings,
    metric_labels,
    search_labels,
)
from ...algorithms.vectors.features import Features
from .. import parameters as p
from .. import styles
from ..arguments import Arguments
from ..base import Algorithm, Declarations
from ..image_parameters import image_settings
from ..text import tr
from . import library_parameters as shared


class MatchLibrary(Algorithm):
    ID = "matchlibrary"
    GROUP = "spectra"

    def displayName(self) -> str:
        return tr("Match image to library")

    def tags(self) -> list[str]:
        return tr("hyperspectral,spectral angle,sam,sid,terebizh,classification").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Gives each pixel the class of its nearest library spectrum. The image and the "
            "library must both hold reflectance. The library is resampled to the image, and only "
            "bands that both cover are used. Every pixel gets a class unless you leave unknown "
            "materials unclassified."
        )

    def declare(self) -> Declarations:
        yield shared.reflectance_image()
        yield shared.library_input()
        yield shared.class_attribute(tr("If it is empty, the name of each spectrum is its class."))
        yield p.choice(
            "METRIC",
            tr("Measure of distance"),
            tr("How the difference between a pixel and a spectrum is measured."),
            METRICS,
            metric_labels(),
        )
        yield p.flag(
            "MARK_UNKNOWN",
            tr("Leave unknown materials unclassified"),
            tr("Each class gets a distance limit from the spread of its spectra in the library."),
        )
        yield p.extent(tr("Only this part of the image is matched. Empty means the whole image."))
        yield p.features(
            "REFERENCE",
            tr("Reference features"),
            tr("Polygons or points of known classes, to check the map against."),
            optional=True,
        )
        yield p.field(
            "REFERENCE_FIELD",
            tr("Class field of the reference"),
            tr("If it is empty, the field with the name of the class attribute is used."),
            "REFERENCE",
            optional=True,
        )
        yield from p.advanced(
            p.number(
                "LIMIT_FACTOR",
                tr("Factor on the limits for unknown materials"),
                tr("Above 1, fewer pixels are unclassified. Below 1, more are."),
                MatchSettings.limit_factor,
                least=0.001,
            ),
            p.number(
                "MAX_DISTANCE",
                tr("Maximum distance for all classes"),
                tr(
                    "Pixels that are farther from every spectrum are unclassified. This removes "
                    "dark classes, such as water, first."
                ),
            ),
            p.choice(
                "SEARCH",
                tr("Search"),
                tr(
                    "The search in two stages is faster for a large library, but may miss the "
                    "nearest spectrum."
                ),
                SEARCHES,
                search_labels(),
            ),
            p.integer(
                "CLUSTERS",
                tr("Groups for the search in two stages"),
                tr(
                    "With more groups, the search is faster but misses the nearest spectrum more "
                    "often."
                ),
                MatchSettings.clusters,
                least=1,
                most=100,
            ),
            p.integer(
                "SMOOTHING",
                tr("Smoothing passes"),
                tr(
                    "Each pass evens out noise between bands that are up to 16 nm apart. 0 means "
                    "no smoothing."
                ),
                MatchSettings.smoothing,
                most=50,
            ),
            p.flag(
                "NORMALISE",
                tr("Scale spectra to the same brightness"),
                tr("Light and shade then do not affect the Terebizh and Euclidean distances."),
                default=True,
            ),
            *shared.wavelength_range(
                tr("Use it to leave out noisy bands at the ends of the range.")
            ),
            *shared.image_description(),
            p.scheduler(),
        )
        yield p.raster_output("OUTPUT", tr("Classes"), tr("The map, with its legend."))
        for name, label, help_text in (
            (
                "DISTANCE",
                tr("Distance"),
                tr("The distance from each pixel to its nearest spectrum."),
            ),
            (
                "BEST_SPECTRUM",
                tr("Nearest spectrum"),
                tr("The number of that spectrum in the library, counted from 1."),
            ),
            (
                "MARGIN",
                tr("Margin"),
                tr(
                    "How much farther away the second class is. A small margin means a doubtful "
                    "pixel."
                ),
            ),
        ):
            yield p.raster_output(name, label, help_text, optional=True)
        yield p.report(
            tr("The map, the area of each class, and its spectra compared with the library.")
        )
        yield p.score("OVERALL_ACCURACY", tr("Overall accuracy against the reference"))

    def execute(self, arguments: Arguments, feedback: Feedback) -> dict[str, Any]:
        from ...algorithms.matching.mapping import match_library

        image = image_settings(arguments)
        settings = MatchSettings(
            class_field=arguments.text("CLASS_FIELD"),
            metric=arguments.choice("METRIC"),
            search=arguments.choice("SEARCH"),
            clusters=arguments.integer("CLUSTERS"),
            max_distance=arguments.optional_number("MAX_DISTANCE"),
            mark_unknown=arguments.flag("MARK_UNKNOWN"),
            limit_factor=arguments.number("LIMIT_FACTOR"),
            smoothing=arguments.integer("SMOOTHING"),
            normalise=arguments.flag("NORMALISE"),
            min_wavelength=arguments.optional_number("MIN_WAVELENGTH"),
            max_wavelength=arguments.optional_number("MAX_WAVELENGTH"),
            product=image.product,
            wavelengths=image.wavelengths,
            widths=arguments.text("FWHM"),
            scale=image.scale,
            offset=image.offset,
        )
        result = match_library(
            arguments.raster("INPUT"),
            arguments.file("LIBRARY"),
            arguments.layer_output("OUTPUT", styles.classes),
            settings,
            extent=arguments.extent("EXTENT"),
            distance=arguments.layer_output("DISTANCE", styles.amount),
            best_spectrum=arguments.layer_output("BEST_SPECTRUM", styles.amount),
            margin=arguments.layer_output("MARGIN", styles.amount),
            reference=_reference(arguments),
            report=arguments.output("REPORT"),
            feedback=feedback,
            execution=arguments.execution(),
        )
        return {"OVERALL_ACCURACY": result.matrix.overall_accuracy if result.matrix else None}


def _reference(arguments: Arguments) -> Features | None:
    if not arguments.is_set("REFERENCE"):
        return None
    field = arguments.text("REFERENCE_FIELD") or arguments.text("CLASS_FIELD")
    if not field:
        raise InputError(
            tr("Choose the field of REFERENCE that holds the class (REFERENCE_FIELD).")
        )
    return arguments.features("REFERENCE", field)
