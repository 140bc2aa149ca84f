"""Describe image: open an image or a series as every job does, and keep what the user corrects."""

from __future__ import annotations

import os
from pathlib import Path

from ..errors import InputError
from ..feedback import Feedback
from ..files.outputs import PathLike, staged
from ..imagery.corrections import correction_path, read_correction, write_correction
from ..imagery.image import open_image
from ..imagery.series import open_series, tell_readings
from ..imagery.settings import ImageSettings
from ..raster.containers import file_of
from ..raster.dataset import open_raster
from ..raster.extent import Extent
from ..running.threads import AUTOMATIC, Execution
from ..translation import tr
from .reporting import ImageDescription, description_report


def describe_image(
    source: PathLike,
    settings: ImageSettings | None = None,
    *,
    forget: bool = False,
    extent: Extent | None = None,
    report: PathLike | None = None,
    feedback: Feedback | None = None,
    execution: Execution = AUTOMATIC,
) -> ImageDescription:
    """Tell how a raster, or a folder or ZIP of scenes, is read, and on what evidence.

    What `settings` state is added to the correction in a small file beside `source`, which every
    later job uses. `forget` deletes the earlier correction first. `extent` is the part of a folder
    of scenes that is looked at.

    Raises InputError if it cannot be read with these settings, and then nothing is saved.
    """
    settings, feedback = settings or ImageSettings(), feedback or Feedback()
    path = os.fspath(source)
    is_series = os.path.isdir(path) or path.lower().endswith(".zip")
    saved_in = correction_path(path if is_series else file_of(path))
    if settings.stated and not os.path.isdir(saved_in.parent):
        raise InputError(
            tr(
                "A correction cannot be saved beside {path}, because that is not in a folder of "
                "this computer. Save the image to a folder first.",
                path=path,
            )
        )
    inputs = [file_of(path)] if is_series else open_raster(source).files
    with staged([report, saved_in if settings.stated else None], inputs) as staging:
        if forget:
            _forget(saved_in, feedback)
        earlier = read_correction(saved_in)
        if is_series:
            found = _of_series(path, settings, extent, feedback, execution)
        else:
            found = ImageDescription((open_image(source, settings, feedback, execution),))
        if settings.stated:
            rasters = (part for image in found.images for part in image.parts)
            write_correction(staging.path(saved_in), settings, earlier, rasters)
        if report:
            correction = saved_in if settings.stated or earlier else None
            description_report(found, path, correction, feedback).write(staging.path(report))
    feedback.info(found.finding)
    if settings.stated:
        feedback.info(
            tr("Your correction is saved in {path}, and every later job uses it.", path=saved_in)
        )
    return found


def _of_series(
    path: str,
    settings: ImageSettings,
    extent: Extent | None,
    feedback: Feedback,
    execution: Execution,
) -> ImageDescription:
    series = open_series([path], settings, feedback.part(0, 0.2))
    grid = series.common_grid(list(series.band_counts), extent)
    series = series.on_grid(grid, feedback.part(0.2, 0.9), execution)
    tell_readings(series.scenes, feedback)
    return ImageDescription(series.scenes, series)


def _forget(path: Path, feedback: Feedback) -> None:
    if path.is_file():
        path.unlink()
        feedback.info(tr("The earlier correction in {path} was deleted.", path=path))
