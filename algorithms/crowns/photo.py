"""An orthophoto as a network takes it: its bands, from 0 to 255, at the model's pixel size."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..feedback import Feedback
from ..imagery.finding import colour_bands
from ..imagery.image import Image, with_its_border
from ..imagery.nodata import border_value, fill_values
from ..raster.area import metres_a_pixel
from ..raster.bands import LIGHT
from ..raster.blocks import BlockRunner
from ..raster.dataset import Raster
from ..raster.grid import Grid, Window
from ..raster.open_files import OpenFiles
from ..raster.pixels import Pixels
from ..raster.regridding import Regridded
from ..raster.sampling import sample_image
from ..running.threads import Execution
from ..translation import tr
from .histograms import apply_tables, quantiles
from .light import light_tables
from .margins import PixelsWithoutMargin, find_margin
from .overview import read_overview

_FULL_SCALES = (1.5, 255, 1023, 4095, 16383, 65535)
# A difference in pixel size that is too small to be worth the blur of resampling.
_SAME_SIZE = 0.05
_MOST_ENLARGEMENT = 5
_MOST_SOURCE_SIDE = 2048
_OVERVIEW_SIDE = 1024
_MOST_COLOURS = 60_000


@dataclass(frozen=True, eq=False)
class Photo:
    """A block runner source on `grid`, whose pixels are `scale` times the file's, and `metres`
    in size where that is known. `colours` are a sample of it, and `tables` change its levels."""

    pixels: Pixels
    scale: tuple[float, float]
    metres: tuple[float, float] | None
    colours: np.ndarray
    tables: np.ndarray | None = None

    @property
    def raster(self) -> Raster:
        return self.pixels.raster

    @property
    def grid(self) -> Grid:
        return self.raster.grid.scaled(*self.scale)

    @property
    def is_resampled(self) -> bool:
        return self.scale != (1, 1)

    def in_usual_light(self, trees: str, feedback: Feedback) -> Photo:
        tables = light_tables(self.colours, trees)
        if tables is not None:
            feedback.info(
                tr(
                    "{raster} is dark or hazy, so the model sees it with more contrast. To "
                    "prevent that, set MATCH_HISTOGRAMS to no.",
                    raster=self.raster.name,
                )
            )
        return replace(self, tables=tables)

    def cut_to(self, part: Raster) -> Photo:
        raster = replace(self.raster, grid=part.grid, origin=part.origin)
        return replace(self, pixels=replace(self.pixels, raster=raster))

    def read(self, window: Window, files: OpenFiles) -> np.ndarray | None:
        values = (
            self._resampled(window, files) if self.is_resampled else self.pixels.read(window, files)
        )
        if values is None:
            return None
        return np.minimum(values, 255) if self.tables is None else apply_tables(values, self.tables)

    def _resampled(self, window: Window, files: OpenFiles) -> np.ndarray | None:
        """In pieces, since a fine image has many pixels under one window."""
        source = Regridded(self.pixels, self.grid, "average" if min(self.scale) > 1 else "bilinear")
        values = np.full((len(self.pixels.bands), *window.shape), np.nan, np.float32)
        side = math.ceil(_MOST_SOURCE_SIDE / max(self.scale))
        for piece in Grid(window.width, window.height).windows(side):
            moved = replace(piece, row=piece.row + window.row, column=piece.column + window.column)
            if (found := source.read(moved, files)) is not None:
                values[(slice(None), *moved.slices_in(window))] = found
        return None if np.isnan(values[0]).all() else values

    def histogram(self, feedback: Feedback, execution: Execution) -> tuple[tuple[float, ...], ...]:
        """Each band's quantiles over the whole image."""

        def count(_: Window, values: np.ndarray) -> np.ndarray:
            valid = ~np.isnan(values).any(axis=0)
            levels = (np.clip(band[valid] + 0.5, 0, 255).astype(np.uint8) for band in values)
            return np.array([np.bincount(band, minlength=256) for band in levels])

        runner = BlockRunner.following(self.raster, len(self.pixels.bands), execution)
        empty = np.zeros((len(self.pixels.bands), 256), np.int64)
        return quantiles(sum(runner.collect(count, [self.pixels], feedback), empty))


def open_photo(
    image: Image,
    feedback: Feedback,
    execution: Execution,
    model_size: float | None = None,
    pixel_size: float | None = None,
    count: int = 3,
    bands: Sequence[int] = (),
) -> Photo:
    """`count` bands at `model_size` metres a pixel. `pixel_size` overrules the georeference."""
    chosen = _choose_bands(image, count, bands, feedback)
    # For other borders `_without_margin` does better: it leaves the glare inside a photo.
    is_filled = border_value(image.raster) in fill_values(LIGHT, image.raster.dtype)
    raster = (with_its_border(image) if is_filled else image).raster
    pixels = _to_eight_bits(Pixels(raster.unscaled(), chosen), feedback, execution)
    pixels, colours = _without_margin(pixels, feedback, execution)
    metres = (pixel_size, pixel_size) if pixel_size else metres_a_pixel(raster.grid)
    if metres is None and model_size:
        feedback.warn(
            tr(
                "{raster} has no georeference, so its pixels are taken to be the model's "
                "{model_size:g} cm. If they are not, give PIXEL_SIZE.",
                raster=raster.name,
                model_size=100 * model_size,
            )
        )
        metres = (model_size, model_size)
    if (
        not (metres and model_size)
        or max(abs(model_size / side - 1) for side in metres) < _SAME_SIZE
    ):
        return Photo(pixels, (1, 1), metres, colours)
    if not model_size / 200 < min(metres) <= max(metres) < _MOST_ENLARGEMENT * model_size:
        raise InputError(
            tr(
                "{raster} has pixels of {metres:.3g} m, but the model needs about {model_size:g} "
                "m. Use an image with a similar pixel size. If the size is wrong, give PIXEL_SIZE "
                "in metres.",
                raster=raster.name,
                metres=max(metres),
                model_size=model_size,
            )
        )
    feedback.info(
        tr(
            "The photo is resampled from {size:.3g} cm to the model's {model_size:g} cm per pixel.",
            size=100 * metres[0],
            model_size=100 * model_size,
        )
    )
    scale = model_size / metres[0], model_size / metres[1]
    return Photo(pixels, scale, (model_size, model_size), colours)


def _without_margin(
    pixels: Pixels, feedback: Feedback, execution: Execution
) -> tuple[Pixels, np.ndarray]:
    """With a sample (bands, pixels) of what is left."""
    overview, cell = read_overview(pixels, _OVERVIEW_SIDE, feedback, execution)
    margin, covered = find_margin(overview, cell)
    colours = overview[:, ~(covered | np.isnan(overview).any(axis=0))]
    colours = np.clip(colours[:, :: colours.shape[1] // _MOST_COLOURS + 1], 0, 255)
    if margin is None or len(pixels.bands) < 3:
        return pixels, colours
    feedback.warn(
        tr(
            "{raster} has a white or black margin with no nodata value. The margin covers "
            "{share:.0%} of the image, and is left out.",
            raster=pixels.raster.name,
            share=covered.mean(),
        )
    )
    return PixelsWithoutMargin(pixels.raster, pixels.bands, margin=margin), colours


def _choose_bands(
    image: Image, count: int, given: Sequence[int], feedback: Feedback
) -> tuple[int, ...]:
    raster, have = image.raster, len(image.bands)
    if given:
        if len(given) != count or not all(1 <= number <= have for number in given):
            raise InputError(
                tr(
                    "BANDS needs {count} numbers from 1 to {have}, as in 3,2,1.",
                    count=count,
                    have=have,
                )
            )
        return tuple(number - 1 for number in given)
    if have < count:
        if have == 1:
            raise InputError(
                tr(
                    "The model takes {count} bands, but {image} is a greyscale image. Choose an "
                    "image and a model that fit each other.",
                    count=count,
                    image=raster.name,
                )
            )
        raise InputError(
            tr(
                "The model takes {count} bands, but {image} is an image of {have} bands (not "
                "counting alpha). Choose an image and a model that fit each other.",
                count=count,
                image=raster.name,
                have=have,
            )
        )
    if count == 3 and (colours := colour_bands(image.bands)):
        for doubt in image.reading.doubts:
            feedback.warn(doubt)
        return colours
    if have > count:
        feedback.warn(
            tr(
                "The model takes {count} bands, so the first of the {have} in {raster} are used. "
                "BANDS can choose others.",
                count=count,
                have=have,
                raster=raster.name,
            )
        )
    return tuple(range(count))


def _to_eight_bits(pixels: Pixels, feedback: Feedback, execution: Execution) -> Pixels:
    if pixels.raster.dtype == np.uint8:
        return pixels
    sample = sample_image(pixels, 50_000, feedback, execution)
    bright = np.nanpercentile(sample, 99.9) if sample.size else 1
    full = next((scale for scale in _FULL_SCALES if bright <= scale), bright)
    full = 1 if full == _FULL_SCALES[0] else full
    feedback.info(
        tr(
            "The values of {raster} are taken to run from 0 to {full:g}.",
            raster=pixels.raster.name,
            full=full,
        )
    )
    bands = tuple(replace(band, scale=255 / full) for band in pixels.raster.bands)
    return replace(pixels, raster=replace(pixels.raster, bands=bands))
