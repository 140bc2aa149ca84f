"""Mapping shares and numbers with an estimator, or a trait with a trait model."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..feedback import Feedback
from ..files.outputs import PathLike, staged
from ..imagery.image import open_image
from ..imagery.settings import ImageSettings
from ..labels.class_raster import class_target
from ..labels.legend import Legend
from ..labels.masks import place_mask
from ..learning.familiarity import (
    MUCH_UNFAMILIAR,
    UNFAMILIAR_NODATA,
    Familiarity,
    unfamiliar_target,
)
from ..learning.model_input import FeatureStack, in_model_units, model_stack, open_for_model
from ..raster.blocks import BlockResult, BlockRunner, Source
from ..raster.dataset import Raster, open_raster, simulated_tags
from ..raster.extent import Extent
from ..raster.grid import Window
from ..raster.open_files import OpenFiles
from ..raster.writing import FLOAT_NODATA, check_geotiff_names, layer_target
from ..running.chunks import columns_of, complete_pixels, scattered
from ..running.threads import AUTOMATIC, Execution
from ..traits.adaptation import for_image
from ..traits.findings import trait_finding
from ..traits.model import FORMAT as TRAIT_FORMAT
from ..traits.model import TraitModel, load_trait_model
from ..translation import tr
from ..validation.regression import Quantities
from ..vectors.burning import GridLabels, place_labels
from ..vectors.features import Features
from ..vectors.writing import check_vector_names, with_columns, write_vector
from ..vectors.zones import gather_by_feature, sums_by_owner
from .findings import stands_finding, warn_of_the_useless
from .model import Estimator, load_estimator

# Without an output that needs them all, every so many rows are checked for unfamiliar pixels.
_ROWS_A_CHECK = 16


@dataclass(frozen=True, eq=False)
class Estimation:
    """`means` are of the mapped pixels, for each of the `quantities`.

    `stands` is (quantities, stands), with NaN for a stand that has no mapped pixel.
    """

    quantities: Quantities
    means: np.ndarray
    unfamiliar_share: float
    is_trait: bool
    stands: np.ndarray | None = None

    @property
    def is_doubtful(self) -> bool:
        return self.unfamiliar_share > MUCH_UNFAMILIAR

    @property
    def finding(self) -> str:
        doubt = tr(
            "{share:.0%} of the mapped pixels are unlike all that the model learnt from, so their "
            "estimates are guesses. The output UNFAMILIAR shows them.",
            share=self.unfamiliar_share,
        )
        own = (
            trait_finding(self.quantities.numbers[0])
            if self.is_trait
            else stands_finding(self.quantities)
        )
        return f"{doubt} {own}" if self.is_doubtful else own


@dataclass(frozen=True, eq=False)
class _Predictor:
    """Either kind of model, made ready for one image."""

    stack: FeatureStack
    raw: Callable[[np.ndarray], np.ndarray]
    quantities: Quantities
    familiarity: Familiarity | None
    simulated: bool


def estimate(
    image: PathLike,
    model: Estimator | TraitModel | PathLike,
    output: PathLike,
    *,
    stands: Features | None = None,
    mask: Features | PathLike | None = None,
    extent: Extent | None = None,
    layers: Sequence[PathLike] = (),
    image_settings: ImageSettings | None = None,
    by_position: bool = False,
    classes: PathLike | None = None,
    estimates: PathLike | None = None,
    unfamiliar: PathLike | None = None,
    report: PathLike | None = None,
    feedback: Feedback | None = None,
    execution: Execution = AUTOMATIC,
) -> Estimation:
    """Write a Float32 band for each share (0 to 1) and each number of the model.

    `classes` is the map of the leading species. `estimates` are the `stands` with their estimates
    and 90% intervals. Raises InputError if the image does not suit the model.
    """
    feedback, settings = feedback or Feedback(), image_settings or ImageSettings()
    check_geotiff_names(output, classes, unfamiliar)
    check_vector_names(estimates)
    extra = [open_raster(layer) for layer in layers]
    inputs = [path for layer in extra for path in layer.files]
    if not isinstance(model, (Estimator, TraitModel)):
        inputs.append(path := os.fspath(model))
        model = load_trait_model(path) if TRAIT_FORMAT.is_format_of(path) else load_estimator(path)
    ready = _prepared(image, model, extra, settings, by_position, feedback.part(0, 0.05), execution)
    stack, quantities = ready.stack.within(extent), ready.quantities
    outline = mask if mask is None or isinstance(mask, Features) else open_raster(mask)
    inside = place_mask(outline, stack.raster, feedback) if outline else None
    placed = place_labels(stands.of_one_class(), stack.raster, feedback) if stands else None
    inputs += [*stack.raster.files, *(each.path for each in (outline, stands) if each)]
    if estimates and not stands:
        feedback.info(tr("No stands are given (STANDS), so there are no estimates by stand."))
    if classes and not quantities.shares:
        feedback.info(
            tr("The model has no species shares, so there is no map of the leading species.")
        )
    classes, estimates = classes if quantities.shares else None, estimates if stands else None

    with staged([output, classes, estimates, unfamiliar, report], inputs) as staging:
        species = [claim.name for claim in quantities.shares]
        legend = Legend.from_names(species) if classes else None
        targets = [
            layer_target(staging.path(output), quantities.names, ready.simulated),
            class_target(staging.path(classes), legend, simulated_tags(ready.simulated))
            if classes and legend
            else None,
            unfamiliar_target(staging.optional(unfamiliar), ready.simulated),
        ]
        codes = legend.pixel_values(legend.positions(species)) if legend else None
        source = _Masked(stack, inside)
        runner = BlockRunner.following(
            stack.raster, len(stack.bands) + 2 * len(quantities.names), execution
        )
        totals = np.zeros(len(quantities.names) + 3)

        def add(_: Window, own: np.ndarray) -> None:
            totals[:] += own

        function, middle = _EstimateBlock(ready, codes, bool(unfamiliar)), 0.6 if stands else 0.95
        runner.shared().write(function, [source], targets, feedback.part(0.05, middle), consume=add)
        mapped, checked, strange = totals[-3:]
        if not mapped:
            raise InputError(
                tr(
                    "No pixel of {raster} in the area to map has data in all the bands that the "
                    "model needs. Check the image, the mask, the area and any extra layers.",
                    raster=stack.raster.name,
                )
            )
        result = Estimation(
            quantities,
            totals[:-3] / mapped,
            strange / max(1, checked),
            isinstance(model, TraitModel),
        )
        if stands and placed:
            by_stand = _by_stand(
                ready, source, placed, len(stands.ids), feedback.part(middle, 0.95), execution
            )
            result = replace(result, stands=by_stand)
            if estimates:
                _write_estimates(staging.path(estimates), stands, quantities, by_stand, feedback)
        if report:
            # matplotlib takes long to load.
            from .reporting import estimation_report

            page = estimation_report(
                result, open_raster(staging.path(output)), stack.raster, feedback
            )
            page.write(staging.path(report))
        feedback.progress(1)
    if not result.is_trait:
        warn_of_the_useless(quantities, feedback)
    (feedback.warn if result.is_doubtful else feedback.info)(result.finding)
    return result


def _prepared(
    path: PathLike,
    model: Estimator | TraitModel,
    layers: Sequence[Raster],
    settings: ImageSettings,
    by_position: bool,
    feedback: Feedback,
    execution: Execution,
) -> _Predictor:
    if isinstance(model, TraitModel):
        if layers:
            raise InputError(tr("The model was trained without extra layers. Leave LAYERS empty."))
        image = open_image(path, settings, feedback, execution)
        model, bands = for_image(model, image, feedback)
        stack, known = FeatureStack(image.pixels(bands)), model.familiarity
        return _Predictor(
            stack, model.raw, model.quantities, known, model.simulated or image.simulated
        )
    image = open_for_model(path, settings, model.inputs, feedback, execution)
    trained = model.inputs.for_image(image.raster)
    stack = model_stack(image, layers, trained, by_position, feedback)
    stack = in_model_units(stack, trained, image.reading.settings, feedback, execution)
    return _Predictor(
        stack, model.raw, model.quantities, trained.familiarity, model.simulated or image.simulated
    )


@dataclass(frozen=True, eq=False)
class _Masked:
    """A source of the features, which are NaN outside the mask."""

    stack: FeatureStack
    mask: Source | None

    def read(self, window: Window, files: OpenFiles) -> np.ndarray | None:
        if self.mask is None:
            return self.stack.read(window, files)
        inside = self.mask.read(window, files)
        values = None if inside is None else self.stack.read(window, files)
        if values is not None:
            values[0, ~inside] = np.nan
        return values


@dataclass(frozen=True, eq=False)
class _EstimateBlock:
    """The block runner's function. `codes` are the pixel values of the species, for their map."""

    ready: _Predictor
    codes: np.ndarray | None
    checks_all: bool

    def __call__(self, window: Window, values: np.ndarray) -> BlockResult | None:
        valid, ready = complete_pixels(values), self.ready
        if not valid.any():
            return None
        columns = columns_of(values, valid)
        found = ready.quantities.possible(ready.raw(columns))
        leading = strange = np.empty(0, np.uint8)
        if self.codes is not None:
            leading = scattered(self.codes[found[: len(self.codes)].argmax(axis=0)][None], valid, 0)
        checked = valid.copy()
        if not self.checks_all:
            checked[np.arange(window.row, window.bottom) % _ROWS_A_CHECK > 0] = False
        flags = np.zeros(int(checked.sum()), bool)
        if ready.familiarity:
            flags = ready.familiarity.unfamiliar(columns_of(values, checked))
        if self.checks_all:
            strange = scattered(flags[None].astype(np.uint8), valid, UNFAMILIAR_NODATA)
        totals = [*found.sum(axis=1, dtype=np.float64), found.shape[1], len(flags), flags.sum()]
        return BlockResult(
            [scattered(found, valid, FLOAT_NODATA), leading, strange], np.array(totals)
        )


def _by_stand(
    ready: _Predictor,
    source: Source,
    stands: GridLabels,
    count: int,
    feedback: Feedback,
    execution: Execution,
) -> np.ndarray:
    """The pixels are averaged before they are made possible, as they were in training."""

    def add(_: Window, owners: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, ...]:
        valid = complete_pixels(values) & (owners >= 0)
        raw = ready.raw(columns_of(values, valid))
        return sums_by_owner(owners[valid], np.vstack([raw, np.ones(raw.shape[1], np.float32)]))

    sums = np.zeros((count, len(ready.quantities.names) + 1))
    runner = BlockRunner.sized(stands.grid, len(ready.stack.bands) + sums.shape[1], execution)
    if found := gather_by_feature(stands, source, add, runner, feedback):
        np.add.at(sums, found[0], found[1])
    known, means = sums[:, -1] > 0, np.full(sums[:, :-1].T.shape, np.nan)
    means[:, known] = ready.quantities.possible((sums[known, :-1] / sums[known, -1:]).T)
    if empty := int((~known[np.unique(stands.features)]).sum()):
        feedback.warn(tr("{count:,} stands have no mapped pixel, and so no estimate.", count=empty))
    return means


def _write_estimates(
    path: str, stands: Features, quantities: Quantities, found: np.ndarray, feedback: Feedback
) -> None:
    low, high = quantities.intervals(found)
    added = {
        f"{name}_{kind}": [float(f"{value:.6g}") for value in own[at].tolist()]
        for at, name in enumerate(quantities.names)
        for kind, own in (("est", found), ("low", low), ("high", high))
    }
    columns = with_columns(stands.columns, added)
    write_vector(path, stands.geometries, columns, stands.crs, feedback=feedback, ids=stands.ids)
