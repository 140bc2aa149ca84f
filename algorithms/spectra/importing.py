"""Converting, preparing, merging and resampling libraries."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..errors import InputError, listed
from ..feedback import Feedback
from ..files.outputs import PathLike, staged
from ..imagery.image import open_bands
from ..imagery.recognition import is_spectral
from ..translation import tr
from .cleaning import cleaned
from .library import Library, merge
from .reading import read_parts
from .reporting import library_finding, library_report, preparation_steps
from .resampling import resample_to
from .samples import averaged, kept
from .settings import PreparationSettings
from .white_reference import divided_by_white
from .writing import library_files, write_library


def import_spectra(
    sources: Sequence[PathLike],
    output: PathLike,
    *,
    sensor: PathLike | None = None,
    divisor: float | None = None,
    white_reference: PathLike | None = None,
    preparation: PreparationSettings | None = None,
    class_field: str = "",
    report: PathLike | None = None,
    feedback: Feedback | None = None,
) -> Library:
    """Merge files and folders into one library, optionally on the bands of the raster `sensor`."""
    feedback, preparation = feedback or Feedback(), preparation or PreparationSettings()
    files = library_files(output)
    parts = read_parts(sources, feedback.part(0, 0.7), divisor, bool(white_reference))
    inputs = [file for part in parts for file in part.files]
    if white_reference:
        scans = read_parts([white_reference], feedback.part(0.7, 0.7), takes_counts=True)
        white = merge(scans, Path(white_reference).name)
        inputs += white.files
        parts = divided_by_white(parts, white, preparation.panel_reflectance, feedback)
    parts = cleaned(kept(parts, preparation.keep, feedback), preparation, feedback)
    if sensor:
        raster = open_bands(sensor)
        inputs += raster.files
        bands = [band for band in raster.bands if is_spectral(band)]
        if any(band.wavelength and not band.width for band in bands):
            feedback.info(
                tr(
                    "{image} gives no band widths, so the distance between its bands is used as "
                    "their width.",
                    image=raster.name,
                )
            )
        parts = [resample_to(part, bands, raster.name) for part in parts]
    library = merge(parts, listed(Path(source).name for source in sources))
    if np.isnan(library.values).all():
        raise InputError(
            tr(
                "The spectra of {title} cover none of the bands of {sensor}.",
                title=library.title,
                sensor=sensor,
            )
        )
    if preparation.average_by:
        library = averaged(library, preparation.average_by, feedback)
    if len({part.axis.tobytes() for part in parts}) > 1:
        feedback.warn(
            tr(
                "The spectra have different bands, so the library has many empty cells. To bring "
                "them to the same bands, choose an image to resample to (SENSOR)."
            )
        )
    with staged([*files, report], inputs) as staging:
        write_library(library, files, staging)
        if report:
            steps = preparation_steps(preparation, Path(white_reference or "").name)
            page = library_report(library, class_field, Path(sensor or "").name, feedback, steps)
            page.write(staging.path(report))
        feedback.info(library_finding(library))
        feedback.progress(1)
    return library
