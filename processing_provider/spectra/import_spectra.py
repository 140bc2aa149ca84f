"""silvascope:importspectra"""

from __future__ import annotations

from typing import Any

from ...algorithms.errors import InputError
from ...algorithms.feedback import Feedback
from ...algorithms.spectra.settings import DERIVATIVES, PreparationSettings
from .. import parameters as p
from ..arguments import Arguments
from ..base import Algorithm, Declarations
from ..text import tr
from .library_parameters import (
    class_attribute,
    fix_splices,
    library_files,
    library_input,
    library_output,
    wavelength_range,
)


class ImportSpectra(Algorithm):
    ID = "importspectra"
    GROUP = "spectra"

    def displayName(self) -> str:
        return tr("Import spectra")

    def tags(self) -> list[str]:
        return tr(
            "library,convert,merge,resample,smooth,derivative,average,asd,envi,svc,sed,usgs,avantes,resonon"
        ).split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Converts and merges spectra into one library, in nm and reflectance from 0 to 1. The "
            "format is told from the content, and the log names each unit that had to be "
            "inferred. It can also prepare field spectra: keep some, mend splices, cut noisy "
            "ranges, smooth, and average the repeats of each sample."
        )

    def declare(self) -> Declarations:
        yield library_input("INPUT", optional=True)
        yield p.folder(
            "FOLDER",
            tr("Or a folder of spectra"),
            tr("Each spectrum gets its folder's name in the attribute “folder”."),
        )
        yield p.raster(
            "SENSOR",
            tr("Image to resample to"),
            tr("The spectra are brought to the bands of this image, which must have wavelengths."),
            True,
        )
        yield class_attribute(
            tr(
                "The report has a plot for each class. If it is empty, a likely attribute is "
                "chosen."
            ),
            library="INPUT",
        )
        yield p.text(
            "KEEP",
            tr("Keep only these spectra"),
            tr("As in species=oak,ash; site!=3; name=leaf*. A star stands for any text."),
        )
        yield p.attribute(
            "AVERAGE_BY",
            tr("Average repeated scans by"),
            tr(
                "One attribute or several, as in plot,tree. The word stem means the name without "
                "its last number, so that oak00001 and oak00002 are repeats."
            ),
            library="INPUT",
        )
        yield p.text(
            "CUT",
            tr("Noisy ranges to cut out (nm)"),
            tr("For the water vapour bands of field spectra, give 1350-1460,1790-1960."),
        )
        yield p.integer(
            "SMOOTHING",
            tr("Smoothing window (bands)"),
            tr("An odd number such as 11, for a Savitzky-Golay filter. 0 means no smoothing."),
            default=0,
            most=999,
        )
        yield fix_splices()
        yield p.choice(
            "DERIVATIVE",
            tr("Derivative"),
            tr(
                "The slope or the curvature per nm, in place of the reflectance. Its window is "
                "the smoothing window, or else about 35 nm."
            ),
            DERIVATIVES,
            labels={"none": tr("None"), "first": tr("First"), "second": tr("Second")},
        )
        yield from p.advanced(
            p.text(
                "SPLICES",
                tr("Wavelengths of the splices (nm)"),
                tr(
                    "Steps at these wavelengths, such as 1000,1800, are corrected even if they "
                    "are small."
                ),
            ),
            *wavelength_range(tr("Use it to leave out noisy bands at the ends of the range.")),
            p.file(
                "WHITE_REFERENCE",
                tr("White reference"),
                tr("A scan of the white panel, by which counts or radiance are divided."),
                library_files(),
                optional=True,
            ),
            p.number(
                "PANEL_REFLECTANCE",
                tr("Reflectance of the white panel"),
                tr("From 0 to 1, as on the panel's certificate."),
                PreparationSettings.panel_reflectance,
                most=1,
            ),
            p.number(
                "DIVISOR",
                tr("Divide values by"),
                tr(
                    "If the unit was misjudged, give 1 for fractions, 100 for percentages, or "
                    "10000."
                ),
            ),
        )
        yield library_output()
        yield p.report(tr("The spectra by class."))

    def execute(self, arguments: Arguments, feedback: Feedback) -> dict[str, Any]:
        from ...algorithms.spectra.importing import import_spectra

        sources = [path for name in ("INPUT", "FOLDER") if (path := arguments.file(name))]
        if not sources:
            raise InputError(tr("Give a file of spectra (INPUT) or a folder of them (FOLDER)."))
        preparation = PreparationSettings(
            panel_reflectance=arguments.number("PANEL_REFLECTANCE"),
            keep=arguments.text("KEEP"),
            fix_splices=arguments.flag("FIX_SPLICES"),
            splices=arguments.text("SPLICES"),
            cut=arguments.text("CUT"),
            min_wavelength=arguments.optional_number("MIN_WAVELENGTH"),
            max_wavelength=arguments.optional_number("MAX_WAVELENGTH"),
            smoothing=arguments.integer("SMOOTHING"),
            average_by=arguments.text("AVERAGE_BY"),
            derivative=arguments.choice("DERIVATIVE"),
        )
        import_spectra(
            sources,
            arguments.output("OUTPUT"),
            sensor=arguments.raster("SENSOR") if arguments.is_set("SENSOR") else None,
            divisor=arguments.optional_number("DIVISOR"),
            white_reference=arguments.file("WHITE_REFERENCE"),
            preparation=preparation,
            class_field=arguments.text("CLASS_FIELD"),
            report=arguments.output("REPORT"),
            feedback=feedback,
        )
        return {}
