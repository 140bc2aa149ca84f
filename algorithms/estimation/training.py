"""Training an estimator on stands or field plots."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ..feedback import Feedback
from ..files.outputs import PathLike, Staging, staged
from ..imagery.image import Image, open_image
from ..imagery.settings import ImageSettings
from ..learning.model_input import training_stack
from ..raster.dataset import open_raster
from ..running.products import single_threaded_blas
from ..running.threads import AUTOMATIC, Execution
from ..vectors.features import Features
from .findings import stands_finding, warn_of_the_useless
from .fitting import StandFit, fit_stands
from .model import save_estimator
from .records import read_records
from .settings import EstimatorSettings


def train_estimator(
    image: PathLike,
    stands: Features,
    output: PathLike | None = None,
    settings: EstimatorSettings | None = None,
    *,
    layers: Sequence[PathLike] = (),
    image_settings: ImageSettings | None = None,
    report: PathLike | None = None,
    feedback: Feedback | None = None,
    execution: Execution = AUTOMATIC,
) -> StandFit:
    """Learn species shares and numbers from all stands or plots, and save the model as `output`.

    The features' classes, if they have a field, are composition formulas or species. `layers` are
    further rasters to learn from, on any grid.
    """
    settings, feedback = settings or EstimatorSettings(), feedback or Feedback()
    with fitted(
        image, stands, settings, layers, image_settings, [output, report], feedback, execution
    ) as (staging, opened, fit):
        if output:
            save_estimator(fit.model, staging.path(output))
        if report:
            # matplotlib takes long to load.
            from .reporting import estimator_report

            estimator_report(fit, opened, stands, settings, feedback).write(staging.path(report))
    feedback.info(stands_finding(fit.model.quantities))
    return fit


@contextmanager
def fitted(
    image: PathLike,
    stands: Features,
    settings: EstimatorSettings,
    layers: Sequence[PathLike],
    image_settings: ImageSettings | None,
    outputs: Sequence[PathLike | None],
    feedback: Feedback,
    execution: Execution,
) -> Iterator[tuple[Staging, Image, StandFit]]:
    """For a job that writes its `outputs` from a fit."""
    records = read_records(stands, settings, feedback)
    opened = open_image(image, image_settings, feedback, execution)
    extra = [open_raster(layer) for layer in layers]
    inputs = [stands.path, *(path for each in (opened.raster, *extra) for path in each.files)]
    with staged(outputs, inputs) as staging, single_threaded_blas():
        stack, progress = training_stack(opened, extra), feedback.part(0, 0.9)
        fit = fit_stands(opened, stack, stands, records, settings, progress, execution)
        warn_of_the_useless(fit.model.quantities, feedback)
        yield staging, opened, fit
        feedback.progress(1)
