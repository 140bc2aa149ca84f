"""silvascope:spectralindices"""

from __future__ import annotations

from typing import Any

from ...algorithms.errors import InputError
from ...algorithms.feedback import Feedback
from ...algorithms.indices.builtin import BUILT_IN
from ...algorithms.indices.settings import IndexSettings
from .. import parameters as p
from .. import styles
from ..arguments import Arguments
from ..base import Algorithm, Declarations
from ..image_parameters import image_parameters, image_settings
from ..spectra.library_parameters import library_input
from ..text import tr
from .labels import index_meanings, letter_meanings


class SpectralIndices(Algorithm):
    ID = "spectralindices"
    GROUP = "indices"

    def displayName(self) -> str:
        return tr("Spectral indices")

    def tags(self) -> list[str]:
        return tr("ndvi,evi,red edge,vegetation index,band math,formula").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Computes indices from reflectance, for each date of a composite. Bands are found by "
            "wavelength, name or colour, and the log says which were taken. With no index and no "
            "formula it gives NDVI, or NGRDI for an RGB image. For a spectral library, it gives a "
            "table."
        )

    def declare(self) -> Declarations:
        yield p.raster(
            "INPUT",
            tr("Image"),
            tr("RGB, multispectral, hyperspectral, or a composite."),
            optional=True,
        )
        library = library_input(optional=True)
        library.setDescription(tr("Or a spectral library"))
        yield library
        yield p.names(
            "INDICES",
            tr("Indices"),
            tr("Built-in or catalogue names, as in NDVI,NDRE."),
            [index.name for index in BUILT_IN],
            labels=index_meanings(),
        )
        yield p.text(
            "FORMULA",
            tr("Your own formula"),
            tr(
                "As in mine = (B08 - R550) / b3, with bands by name, wavelength or number. "
                "Separate formulas with a semicolon."
            ),
        )
        yield p.extent(tr("Only this part is computed. Empty means the whole image."))
        yield from p.advanced(
            p.file(
                "CATALOGUE",
                tr("Catalogue"),
                tr(
                    "The Awesome Spectral Indices' spectral-indices-dict.json. Its names go in "
                    "INDICES, or in the dialog's formula field."
                ),
                tr("JSON files (*.json)"),
                optional=True,
            ),
            p.band_roles(
                "BAND_MAP",
                tr("Bands for the letters"),
                tr(
                    "Which band each letter of a formula means, by number or by name, as in "
                    "N=4,R=3 or N=B8A."
                ),
                letter_meanings(),
            ),
            p.text(
                "CONSTANTS",
                tr("Constants"),
                tr(
                    "Values for the constants in formulas, as in L=0.5. Unless it is set here, L "
                    "is 1."
                ),
            ),
            *image_parameters(),
            p.scheduler(),
        )
        images = p.raster_output(
            "OUTPUT", tr("Indices"), tr("A band for each date and index."), optional=True
        )
        images.setCreateByDefault(True)
        yield images
        yield p.table_output(
            "TABLE",
            tr("Indices of the library"),
            tr("A row for each spectrum, and a column for each index."),
            optional=True,
        )

    def execute(self, arguments: Arguments, feedback: Feedback) -> dict[str, Any]:
        from ...algorithms.indices.images import compute_indices, library_indices

        image = image_settings(arguments)
        settings = IndexSettings(
            indices=arguments.names("INDICES"),
            formula=arguments.text("FORMULA"),
            band_map=arguments.text("BAND_MAP"),
            constants=arguments.text("CONSTANTS"),
            wavelengths=image.wavelengths,
            scale=image.scale,
            product=image.product,
            offset=image.offset,
            extent=arguments.extent("EXTENT"),
        )
        output, table = (
            arguments.layer_output("OUTPUT", styles.index),
            arguments.vector_output("TABLE"),
        )
        if library := arguments.file("LIBRARY"):
            if not table:
                raise InputError(tr("For a library, choose where to save its table (TABLE)."))
            library_indices(
                library, table, settings, catalogue=arguments.file("CATALOGUE"), feedback=feedback
            )
        if library and not (arguments.is_set("INPUT") and output):
            return {}
        if not (arguments.is_set("INPUT") and output):
            raise InputError(
                tr(
                    "Give an image (INPUT) and its output (OUTPUT), or a spectral library "
                    "(LIBRARY)."
                )
            )
        compute_indices(
            arguments.raster("INPUT"),
            output,
            settings,
            catalogue=arguments.file("CATALOGUE"),
            feedback=feedback,
            execution=arguments.execution(),
        )
        return {}
