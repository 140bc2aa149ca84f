"""What a model sees of an image and its extra layers: the bands and the unit of its training."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError, listed
from ..feedback import Feedback
from ..files.outputs import PathLike
from ..imagery.dates import DateMix, has_other_dates, model_bands
from ..imagery.finding import are_identifiable
from ..imagery.image import Image, open_image
from ..imagery.nodata import as_measurements
from ..imagery.products import LANDSAT_OFFSET
from ..imagery.radiometry import COMMON, Unit
from ..imagery.settings import ImageSettings
from ..labels.masks import on_grid_of
from ..raster.area import metres_a_pixel
from ..raster.bands import CODES, LIGHT, OTHER, Band, band_labels
from ..raster.dataset import FORMAT_TAG, Raster
from ..raster.extent import Extent, within_extent
from ..raster.grid import Window
from ..raster.open_files import OpenFiles
from ..raster.pixels import Pixels
from ..raster.regridding import Regridded
from ..raster.sampling import sample_with_positions
from ..running.threads import Execution
from ..translation import tr
from .familiarity import Familiarity

_SAMPLES = 5000
_REFLECTANCE_FACTOR = 10000
# Sentinel-2's offset since 2022, as reflectance, and the most that reflectance can typically be.
_OFFSET, _LARGEST_FRACTION = 0.1, 2
# How many times brighter or darker than the training image another may be.
_DOUBTFUL_RATIO, _ABSURD_RATIO = 1.6, 20
# A judgement: another reading is taken if it is this many times nearer to the training image.
_MUCH_NEARER = 3
_DOUBTFUL_SHARE_OF_BANDS = 0.25
# How much more of an image may be unfamiliar than was of the training image.
_DOUBTFUL_RISE = 0.35


@dataclass(frozen=True)
class LayerDescription:
    """What a model remembers of an extra layer: its file's name and its number of bands."""

    name: str
    bands: int


@dataclass(frozen=True, eq=False)
class ImageProfile:
    """The training image's dark level in each band, and its share of unfamiliar pixels.

    `unit` is its scale and offset, if its file did not give them. With `order_is_assumed`, only
    their order told its bands. In place of those two, format version 2 has `guessed_scale`: what
    its values were multiplied by, beyond the scale that it declared.
    """

    darks: np.ndarray
    unfamiliar_share: float
    unit: tuple[float, float] | None = None
    order_is_assumed: bool = False
    guessed_scale: float | None = None


@dataclass(frozen=True, eq=False)
class TrainedBands:
    """`bands` are all of the training image's, and `used` the positions of those that count.

    `levels` holds the used bands' typical sizes, by which an image in other units is noticed. It
    and all other arrays by band go on with the bands of the extra `layers`. A species model of
    format version 1 has no layers, `familiarity` or `profile`.
    """

    bands: tuple[Band, ...]
    used: tuple[int, ...]
    levels: np.ndarray
    layers: tuple[LayerDescription, ...] = ()
    familiarity: Familiarity | None = None
    profile: ImageProfile | None = None

    @classmethod
    def of(
        cls, image: Image, stack: FeatureStack, sample: np.ndarray, familiarity: Familiarity
    ) -> TrainedBands:
        """`sample` is (features, pixels) from all over the training image."""
        profile = ImageProfile(
            darks=darks_of(sample),
            unfamiliar_share=float(familiarity.unfamiliar(sample).mean()),
            unit=_undeclared_unit(image),
            order_is_assumed=image.reading.order_is_assumed,
        )
        used, layers = stack.image_bands, stack.layer_descriptions
        return cls(stack.raster.bands, used, levels_of(sample), layers, familiarity, profile)

    def to_json(self) -> dict[str, Any]:
        return {
            "bands": [band.to_json() for band in self.bands],
            "used_bands": self.used,
            "levels": self.levels,
            "layers": [asdict(layer) for layer in self.layers],
            "familiarity": asdict(self.familiarity) if self.familiarity else None,
            "profile": asdict(self.profile) if self.profile else None,
        }

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> TrainedBands:
        """Raises ValueError if the parts do not fit together."""
        known, profile = content.get("familiarity"), content.get("profile")
        found = cls(
            bands=tuple(map(Band.from_json, content["bands"])),
            used=tuple(map(int, content["used_bands"])),
            levels=content["levels"],
            layers=tuple(
                LayerDescription(str(each["name"]), int(each["bands"]))
                for each in content.get("layers", ())
            ),
            familiarity=Familiarity.from_json(known) if known else None,
            profile=_profile(profile) if profile else None,
        )
        if not found._is_whole():
            raise ValueError("its parts do not fit together")
        return found

    @property
    def count(self) -> int:
        """Of the features."""
        return len(self.used) + sum(layer.bands for layer in self.layers)

    def for_image(self, raster: Raster) -> TrainedBands:
        if self.familiarity and has_other_dates([self.bands[at] for at in self.used], raster):
            return replace(self, familiarity=self.familiarity.for_other_dates())
        return self

    def _is_whole(self) -> bool:
        profile = self.profile
        scales = (profile.guessed_scale, profile.unit and profile.unit[0]) if profile else ()
        return (
            self.levels.shape == (self.count,)
            and (not self.familiarity or self.familiarity.fits(self.count))
            and (not profile or profile.darks.shape == (self.count,))
            and all(scale > 0 for scale in scales if isinstance(scale, float))
            and all(layer.bands > 0 for layer in self.layers)
            and 0 <= min(self.used) <= max(self.used) < len(self.bands)
            and len(set(self.used)) == len(self.used)
        )


def _profile(content: Mapping[str, Any]) -> ImageProfile:
    unit, guessed = content.get("unit"), content["guessed_scale"]
    return ImageProfile(
        darks=content["darks"],
        unfamiliar_share=float(content["unfamiliar_share"]),
        unit=(float(unit[0]), float(unit[1])) if unit else None,
        order_is_assumed=bool(content.get("order_is_assumed")),
        guessed_scale=None if guessed is None else float(guessed),
    )


@dataclass(frozen=True, eq=False)
class FeatureStack:
    """A source of (features, rows, columns). `dates` turns the image's dates into a model's."""

    image: Pixels
    layers: tuple[Regridded, ...] = ()
    dates: DateMix | None = None

    @property
    def raster(self) -> Raster:
        return self.image.raster

    @property
    def image_bands(self) -> tuple[int, ...]:
        """For each feature from the image, the position of the band that it mostly comes from."""
        own = self.image.bands
        return tuple(own[index] for index in self.dates.nearest) if self.dates else own

    @property
    def bands(self) -> tuple[int, ...]:
        """`image_bands`, and then the layers' bands, as if they followed the image's."""
        first = len(self.raster.bands)
        return (*self.image_bands, *range(first, first + len(self.layer_labels)))

    @property
    def described(self) -> list[Band]:
        own = [self.raster.bands[index] for index in self.image_bands]
        return [*own, *map(Band, self.layer_labels)]

    @property
    def layer_descriptions(self) -> tuple[LayerDescription, ...]:
        return tuple(
            LayerDescription(layer.pixels.raster.name, len(layer.pixels.bands))
            for layer in self.layers
        )

    @property
    def layer_labels(self) -> list[str]:
        """A name for each band of the layers."""
        return [
            layer.name if layer.bands == 1 else f"{layer.name} ({number})"
            for layer in self.layer_descriptions
            for number in range(1, layer.bands + 1)
        ]

    def with_bands(self, bands: Sequence[Band]) -> FeatureStack:
        raster = replace(self.raster, bands=tuple(bands))
        return replace(self, image=replace(self.image, raster=raster))

    def within(self, extent: Extent | None) -> FeatureStack:
        part = within_extent(self.raster, extent)
        layers = place_layers([layer.pixels.raster for layer in self.layers], part)
        return replace(self, image=replace(self.image, raster=part), layers=layers)

    def read(self, window: Window, files: OpenFiles) -> np.ndarray | None:
        values = self.image.read(window, files)
        if values is None:
            return None
        parts = [self.dates.apply(values) if self.dates else values]
        for layer in self.layers:
            found = layer.read(window, files)
            empty = (len(layer.pixels.bands), *window.shape)
            parts.append(np.full(empty, np.nan) if found is None else found)
        if not self.layers:
            return parts[0]
        stacked = np.concatenate(parts, dtype=np.float32)
        # A layer may reach beyond the image, and gives no pixel there.
        stacked[:, np.isnan(values).all(axis=0)] = np.nan
        return stacked


def place_layers(layers: Sequence[Raster], raster: Raster) -> tuple[Regridded, ...]:
    """On the raster's grid: finer layers are averaged, and coarser ones interpolated."""
    placed = []
    for layer in layers:
        pixels = Pixels(as_measurements(layer), tuple(range(len(layer.bands))))
        grid = on_grid_of(pixels, raster).grid
        placed.append(Regridded(pixels, grid, _resampling(layer, raster)))
    return tuple(placed)


def _resampling(layer: Raster, raster: Raster) -> str:
    own, wanted = metres_a_pixel(layer.grid), metres_a_pixel(raster.grid)
    if own is None or wanted is None or layer.grid == raster.grid or layer.paletted:
        return "near"
    return "average" if min(own) < max(wanted) * 1.01 else "bilinear"


def training_stack(image: Image, layers: Sequence[Raster] = ()) -> FeatureStack:
    """All good bands but cloud masks. An index or a height among them is worth learning from."""
    raster = image.raster
    usable = (at for at, band in enumerate(raster.bands) if band.good and band.kind != CODES)
    return FeatureStack(Pixels(raster, tuple(usable)), place_layers(layers, raster))


def usable_features(
    pixels: FeatureStack, plain: np.ndarray, missing: np.ndarray, feedback: Feedback
) -> tuple[FeatureStack, np.ndarray, np.ndarray]:
    """Drop the bands that are constant in the (samples, features), or mostly `missing`.

    Returns the narrower stack, which features are kept, and which samples have them all.
    """
    raster = pixels.raster
    varied = np.fmax.reduce(plain, axis=0) > np.fmin.reduce(plain, axis=0)
    kept = varied & (missing <= 0.5)
    complete = ~np.isnan(plain[:, kept]).any(axis=1)
    in_image = len(pixels.image.bands)
    if unusable := [name for name, fit in zip(pixels.layer_labels, kept[in_image:]) if not fit]:
        raise InputError(
            tr(
                "These extra layers are empty or constant under the training features: "
                "{unusable}. Check that they cover the features, or leave them out.",
                unusable=listed(unusable),
            )
        )
    if not kept[:in_image].any() or not complete.any():
        raise InputError(
            tr(
                "No band of {raster} varies under the training features, or no pixel there has "
                "all bands. Check the image; for a composite, switch on FILL_GAPS.",
                raster=raster.name,
            )
        )
    used = tuple(np.array(pixels.image.bands)[kept[:in_image]].tolist())
    named = enumerate(zip(band_labels(raster.bands), raster.bands))
    if dropped := [name for at, (name, band) in named if at not in used and band.kind != CODES]:
        feedback.warn(
            tr(
                "These bands were left out, because they are marked as bad, mostly empty or "
                "constant: {dropped}.",
                dropped=listed(dropped),
            )
        )
    return replace(pixels, image=replace(pixels.image, bands=used)), kept, complete


def open_for_model(
    path: PathLike,
    settings: ImageSettings,
    model: TrainedBands,
    feedback: Feedback,
    execution: Execution,
) -> Image:
    """The training image's unit counts as evidence for this one's."""
    with_unit, unit = bool(model.profile or settings.stated), model.profile and model.profile.unit
    trained = Unit(*unit) if unit else None
    image = open_image(path, settings, feedback, execution, trained=trained, with_unit=with_unit)
    if not image.reading.units:
        feedback.info(
            tr(
                "{raster} was read with the scale and offset that it declares, because the model "
                "is from an earlier version of Silvascope, which read images in that way.",
                raster=image.name,
            )
        )
    return image


def _undeclared_unit(image: Image) -> tuple[float, float] | None:
    """The scale and offset of a training image whose file does not give them."""
    unit, stated = image.reading.units[0], image.reading.settings
    is_own = FORMAT_TAG in image.raster.tags or not image.of_kind(LIGHT)
    is_told = stated.scale or stated.offset is not None
    return (unit.scale, unit.offset) if is_told or (unit.weight <= COMMON and not is_own) else None


def model_stack(
    image: Image,
    layers: Sequence[Raster],
    model: TrainedBands,
    by_position: bool,
    feedback: Feedback,
) -> FeatureStack:
    """The model's features in its order, not yet checked for their units."""
    # Two stacks whose bands only their order tells are alike, whatever was made of each.
    is_unnamed = not are_identifiable(model.bands) or bool(
        model.profile and model.profile.order_is_assumed
    )
    has_its_names = [band.label for band in model.bands] == [band.label for band in image.bands]
    by_position |= image.reading.order_is_assumed and (is_unnamed or has_its_names)
    bands, dates = model_bands(model.bands, model.used, image.raster, feedback, by_position)
    ordered = _in_model_order(layers, model, feedback)
    return FeatureStack(image.pixels(bands), place_layers(ordered, image.raster), dates)


def _in_model_order(
    layers: Sequence[Raster], model: TrainedBands, feedback: Feedback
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


def levels_of(columns: np.ndarray) -> np.ndarray:
    """Each band's typical size."""
    return np.asarray(np.nanmedian(np.abs(columns), axis=1), np.float32)


def darks_of(columns: np.ndarray) -> np.ndarray:
    """Each band's dark level, which varies less from place to place than its typical size."""
    return np.asarray(np.nanquantile(columns, 0.05, axis=1), np.float32)


def in_model_units(
    stack: FeatureStack,
    model: TrainedBands,
    stated: ImageSettings,
    feedback: Feedback,
    execution: Execution,
    prepare: Callable[[np.ndarray], np.ndarray] | None = None,
) -> FeatureStack:
    """Bridge a unit or an offset in which the image differs from the training image, or warn.

    `prepare` is the filter that the model's pixels go through.
    """
    sample = sample_with_positions(stack, _SAMPLES, feedback, execution, prepare=prepare).values
    name, count = stack.raster.name, len(model.used)
    labels = [band_labels(stack.raster.bands)[index] for index in stack.image_bands]
    labels += stack.layer_labels
    if empty := [label for label, values in zip(labels, sample) if np.isnan(values).all()]:
        raise InputError(
            tr(
                "{name} has no data in {empty}, which the model needs. Check the image, or train "
                "a model on it.",
                name=name,
                empty=listed(empty),
            )
        )
    stack, sample[:count] = _in_nearest_unit(stack, sample[:count], model, stated, feedback)
    rows = np.flatnonzero([band.kind == LIGHT for band in stack.described[:count]])
    offset = _offset(sample, rows, model) if stated.offset is None and len(rows) else 0.0
    if offset:
        _warn_of_offset(offset, name, feedback)
        sample[rows] -= offset
        bands = stack.raster.bands
        stack = stack.with_bands(
            [replace(b, offset=b.offset - offset * (b.kind == LIGHT)) for b in bands]
        )
    _warn_of_differences(sample, labels, model, name, feedback)
    return stack


def _in_nearest_unit(
    stack: FeatureStack,
    sample: np.ndarray,
    model: TrainedBands,
    stated: ImageSettings,
    feedback: Feedback,
) -> tuple[FeatureStack, np.ndarray]:
    """The stack and its (image bands, pixels) sample, read anew if that suits far better."""
    own, name = stack.raster.bands, stack.raster.name

    def read_as(bands: Sequence[Band]) -> np.ndarray:
        pairs = [(own[at], bands[at]) for at in stack.image_bands]
        gains = np.array([[new.scale / old.scale] for old, new in pairs], np.float32)
        before, after = np.array([[[old.offset], [new.offset]] for old, new in pairs]).swapaxes(
            0, 1
        )
        return np.asarray((sample - before) * gains + after, np.float32)

    def log_ratios(bands: Sequence[Band]) -> np.ndarray:
        levels = levels_of(read_as(bands)) + 1e-12
        return np.asarray(np.log(levels / (model.levels[: len(sample)] + 1e-12)))

    def distance(bands: Sequence[Band]) -> float:
        return float(np.abs(log_ratios(bands)).mean())

    nearest = min(_other_readings(own, model, stated), key=distance)
    if _MUCH_NEARER * distance(nearest) >= distance(own):
        nearest = own
    if abs(np.median(log_ratios(nearest))) > np.log(_ABSURD_RATIO):
        raise InputError(
            tr(
                "The values of {name} are about {ratio:.3g} times those that the model was "
                "trained on. Bring it to the same units, or train a model on it.",
                name=name,
                ratio=np.exp(np.median(log_ratios(own))),
            )
        )
    if nearest is own:
        return stack, sample
    band = next((new for old, new in zip(own, nearest) if old != new), nearest[0])
    feedback.info(
        tr(
            "{name} was given the unit of the training image: its scale is now {scale:g}, and its "
            "offset is {offset:g}.",
            name=name,
            scale=band.scale,
            offset=band.offset,
        )
    )
    return stack.with_bands(nearest), read_as(nearest)


def _other_readings(
    bands: Sequence[Band], model: TrainedBands, stated: ImageSettings
) -> Iterator[Sequence[Band]]:
    """The ways in which the training image may have been read, had it these stored numbers."""
    # An index or a height among the light has its own unit.
    kinds = {LIGHT} if any(band.kind == LIGHT for band in bands) else {OTHER}
    for gain in (_REFLECTANCE_FACTOR, 1 / _REFLECTANCE_FACTOR):
        yield [
            replace(b, scale=b.scale * gain, offset=b.offset * gain) if b.kind in kinds else b
            for b in bands
        ]
    profile = model.profile
    if profile is None or stated.scale:
        return
    units = [profile.unit] if profile.unit else []
    if profile.guessed_scale:
        # Format 2 did not save the offset, and took textures for light.
        units = [(profile.guessed_scale, offset) for offset in (0, -_OFFSET, LANDSAT_OFFSET)]
        yield [replace(band, scale=profile.guessed_scale, offset=0) for band in bands]
    for scale, offset in units:
        has_its_scale = any(b.kind in kinds and math.isclose(b.scale, scale) for b in bands)
        # An offset alone is left to `_offset`, which asks for more evidence.
        if not has_its_scale or (profile.guessed_scale and stated.offset is None):
            yield [replace(b, scale=scale, offset=offset) if b.kind in kinds else b for b in bands]


def _offset(sample: np.ndarray, rows: np.ndarray, model: TrainedBands) -> float:
    """Sentinel-2's offset, with its sign, if that is how every band differs; else 0.

    Haze and season move some bands far more than others.
    """
    trained = model.levels[rows]
    step = _OFFSET * (1 if np.median(trained) < _LARGEST_FRACTION else _REFLECTANCE_FACTOR)
    if model.profile:
        steps = (darks_of(sample[rows]) - model.profile.darks[rows]) / step
    else:
        steps = (levels_of(sample[rows]) - trained) / step
    sign = float(np.sign(np.median(steps)))
    errors = np.abs(steps - sign)
    is_offset = len(steps) > 2 and np.median(errors) < 0.15 and np.quantile(errors, 0.9) < 0.5
    return sign * step if is_offset else 0.0


def _warn_of_offset(offset: float, name: str, feedback: Feedback) -> None:
    if offset > 0:
        feedback.warn(
            tr(
                "Every band of {name} is about {offset:g} higher than in training. That looks "
                "like the offset of 1000 that Sentinel-2 has had since 2022, so it was "
                "subtracted. Set OFFSET to 0 to keep the values as they are.",
                name=name,
                offset=offset,
            )
        )
    else:
        feedback.warn(
            tr(
                "Every band of {name} is about {value:g} lower than in training. The training "
                "image seems to hold the offset of 1000 that Sentinel-2 has had since 2022, so it "
                "was added here too. Set OFFSET to 0 to keep the values as they are.",
                name=name,
                value=-offset,
            )
        )


def _warn_of_differences(
    sample: np.ndarray, labels: list[str], model: TrainedBands, name: str, feedback: Feedback
) -> None:
    ratios = (levels_of(sample) + 1e-12) / (model.levels + 1e-12)
    differing = (np.abs(np.log(ratios)) > np.log(_DOUBTFUL_RATIO))[: len(model.used)]
    if differing.mean() >= _DOUBTFUL_SHARE_OF_BANDS:
        examples = (f"{labels[at]} (× {ratios[at]:.2f})" for at in np.flatnonzero(differing))
        feedback.warn(
            tr(
                "These bands of {name} are much brighter or darker than in training: {examples}. "
                "If that comes from an offset, cloud or another season, the map will be poor.",
                name=name,
                examples=listed(examples, 4),
            )
        )
    complete = sample[:, ~np.isnan(sample).any(axis=0)]
    if model.familiarity and model.profile and complete.size:
        share, usual = model.familiarity.unfamiliar(complete).mean(), model.profile.unfamiliar_share
        if share > usual + _DOUBTFUL_RISE * (1 - usual):
            feedback.warn(
                tr(
                    "About {share:.0%} of {name} is unlike the training pixels, where in the "
                    "training image {usual:.0%} was. If that comes from an offset, cloud or other "
                    "dates, the map will be poor. Save the output UNFAMILIAR to see where these "
                    "pixels are.",
                    share=share,
                    name=name,
                    usual=usual,
                )
            )
