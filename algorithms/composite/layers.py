"""The bands and masks that one file holds."""

from __future__ import annotations

import posixpath
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..imagery.glances import glance
from ..imagery.instruments import OTHER
from ..imagery.masks import MASKS
from ..imagery.names import Name, date_in, parse_name
from ..raster.bands import Band
from ..raster.dataset import FORMAT_TAG, Raster
from ..translation import tr
from .scene import Layer

_MASK_VALUES = (0, 1, 255, 65535)


class NotAScene(Exception):
    """The file is readable, but holds nothing for a composite. The message says why."""


def stem_of(path: str) -> str:
    return posixpath.splitext(posixpath.basename(path))[0]


def layers_in(raster: Raster, band_order: Sequence[str]) -> list[Layer]:
    """Each layer's band is named as the file tells it; only masks have their final names."""
    if FORMAT_TAG in raster.tags:
        raise NotAScene(tr("it is a result of Silvascope"))
    stem = stem_of(raster.path)
    name = parse_name(stem)
    # A mask in a folder of its own may be named by its date alone.
    folder = posixpath.basename(posixpath.dirname(raster.path))
    if not name.word and len(raster.bands) == 1 and (told := parse_name(folder)).word:
        stem, name = (folder, told) if not told.prefix else (stem, name)
    raster = _without_data_mask(raster) if name.word else raster
    if name.word in MASKS and MASKS[name.word].layers and len(raster.bands) > 1:
        indices = [at for at in MASKS[name.word].layers if at < len(raster.bands)]
        return [
            Layer(name.word, raster, at, replace(raster.bands[at], date=None)) for at in indices
        ]
    dates = [band.date or date_in(band.name) for band in raster.bands]
    is_series = all(dates) and len(set(dates)) == len(dates)
    if len(raster.bands) == 1 or is_series:
        return _one_band(raster, stem, name)
    if len(band_order) == len(raster.bands):
        bands = [
            replace(band, name=word, wavelength=None, name_is_tag=False)
            for band, word in zip(raster.bands, band_order)
        ]
        return [_layer(raster, at, band) for at, band in enumerate(bands) if band.name]
    if raster.dtype.itemsize == 1 and raster.bands[0].scale == 1:
        raise NotAScene(tr("it is an 8-bit picture, not reflectance"))
    return [
        _layer(raster, at, replace(band, date=date))
        for at, (band, date) in enumerate(zip(raster.bands, dates))
        if band.good
    ]


def _layer(raster: Raster, index: int, band: Band, resolution: int | None = None) -> Layer:
    word = parse_name(band.name).word
    return Layer(word if word in MASKS else "", raster, index, band, None, resolution)


def _one_band(raster: Raster, stem: str, name: Name) -> list[Layer]:
    """A file of one band, on one date or on several."""
    first = raster.bands[0]
    word = name.word or ("" if first.name_is_tag else parse_name(first.name).word)
    if word == OTHER:
        raise NotAScene(tr("it holds neither reflectance nor a cloud mask"))
    if not word:
        raise NotAScene(tr("it has one band, and its name does not say which"))
    is_series = len(raster.bands) > 1 or not date_in(stem)
    return [
        _layer(
            raster,
            at,
            replace(
                band,
                name=stem if name.word else band.name,
                date=(band.date or date_in(band.name)) if is_series else None,
                name_is_tag=False,
            ),
            name.resolution,
        )
        for at, band in enumerate(raster.bands)
    ]


def _without_data_mask(raster: Raster) -> Raster:
    """Copernicus Browser and Pix4D may follow a file's band by one that marks where it has data."""
    if len(raster.bands) != 2 or raster.alpha or raster.bands[1].date:
        return raster
    if not np.isin(glance(raster, 1), _MASK_VALUES).all():
        return raster
    return replace(
        raster,
        bands=raster.bands[:1],
        numbers=raster.numbers[:1],
        nodata=raster.nodata[:1],
        alpha=raster.numbers[1],
    )
