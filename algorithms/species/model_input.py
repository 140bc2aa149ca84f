"""An image and its extra layers, read as training or a model needs them."""

from __future__ import annotations

from collections.abc import Sequence

from ..errors import InputError, listed
from ..feedback import Feedback
from ..files.outputs import PathLike
from ..imagery.image import Image, open_image
from ..imagery.masks import MASKS
from ..imagery.settings import ImageSettings
from ..raster.band_matching import match_bands
from ..raster.bands import Band
from ..raster.dataset import Raster, open_raster
from ..raster.date_matching import has_other_dates, match_dates, warn_of_other_dates
from ..raster.pixels import Pixels
from ..running.threads import Execution
from ..translation import tr
from .feature_stack import FeatureStack, place_layers
from .model import SpeciesModel


def training_stack(image: Image, layers: Sequence[Raster] = ()) -> FeatureStack:
    """All good bands but cloud masks. An index or a height among them is worth learning from."""
    raster = image.raster
    usable = (at for at, band in enumerate(raster.bands) if band.good and band.role not in MASKS)
    return FeatureStack(Pixels(raster, tuple(usable)), place_layers(layers, raster))


def guessed_scale(image: Image) -> float:
    """The factor by which the image's reading differs from what its file declares."""
    band = image.spectral[0]
    declared = dict(zip(image.declared.numbers, image.declared.bands))
    return image.raster.bands[band].scale / declared.get(image.raster.numbers[band], Band()).scale


def open_for_model(
    path: PathLike,
    settings: ImageSettings,
    model: SpeciesModel,
    feedback: Feedback,
    execution: Execution,
) -> tuple[Raster, float]:
    """The image, and the factor that would give it the training image's guess at the unit."""
    if model.profile is None and settings == ImageSettings():
        raster = open_raster(path)
        feedback.info(
            tr(
                "{raster} was read with the scale and offset that it declares, because the model "
                "is from an earlier version of Silvascope, which read images in that way.",
                raster=raster.name,
            )
        )
        return raster, 1.0
    image = open_image(path, settings, feedback, execution)
    if model.profile is None or settings.scale:
        return image.raster, 1.0
    return image.raster, model.profile.guessed_scale / guessed_scale(image)


def model_stack(
    raster: Raster,
    layers: Sequence[Raster],
    model: SpeciesModel,
    by_position: bool,
    feedback: Feedback,
) -> FeatureStack:
    """The model's features in its order, not yet checked for their units."""
    wanted = model.used_bands
    positions_fit = by_position and len(model.bands) == len(raster.bands)
    dates = None
    if has_other_dates(wanted, raster) and not positions_fit:
        bands, dates = match_dates(wanted, raster, feedback)
    else:
        bands = match_bands(model.bands, model.used, raster, feedback, positions_fit)
        warn_of_other_dates(wanted, bands, raster, feedback)
    ordered = _in_model_order(layers, model, feedback)
    return FeatureStack(Pixels(raster, bands), place_layers(ordered, raster), dates)


def _in_model_order(
    layers: Sequence[Raster], model: SpeciesModel, feedback: Feedback
) -> Sequence[Raster]:
    """By their file names where those are the same as in training, and else as they are given."""
    names = [layer.name for layer in model.layers]
    if len(layers) != len(names):
        if not names:
            raise InputError(tr("The model was trained without extra layers. Leave LAYERS empty."))
        raise InputError(
            tr(
                "The model was trained with these extra layers: {names}. Give the same kinds of "
                "layer in LAYERS, in that order.",
                names=listed(names),
            )
        )
    given = [layer.name for layer in layers]
    if sorted(given) == sorted(set(names)):
        layers = [layers[given.index(name)] for name in names]
    for layer, trained in zip(layers, model.layers):
        if len(layer.bands) != trained.bands:
            raise InputError(
                tr(
                    "{layer} has {count} bands, but it takes the place of {trained}, which had "
                    "{bands}. Check the order of LAYERS.",
                    layer=layer.name,
                    count=len(layer.bands),
                    trained=trained.name,
                    bands=trained.bands,
                )
            )
        if layer.name != trained.name:
            feedback.info(
                tr(
                    "{layer} takes the place of the training layer {trained}.",
                    layer=layer.name,
                    trained=trained.name,
                )
            )
    return layers
