"""Joining cloud masks to their scenes, wherever the files lie, and checking their codes."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np

from ..imagery.glances import glance
from ..imagery.masks import MASKS, whole_codes
from ..imagery.names import tile_in
from ..raster.open_files import OpenFiles
from ..raster.pixels import Pixels
from ..translation import tr
from .scene import Layer, Scene

_THINNED_SIDE = 256
_YES_OR_NO = (0, 1, 255)


@dataclass(frozen=True)
class LooseMask:
    """A mask whose name or folder differs from its scene's."""

    date: datetime.date | None
    layers: tuple[Layer, ...]

    @property
    def name(self) -> str:
        return self.layers[0].raster.file_name


def with_masks(
    scenes: Sequence[Scene], masks: Sequence[LooseMask]
) -> tuple[list[Scene], list[LooseMask]]:
    """The scenes with their masks, and the masks that belong to none."""
    joined, unused = list(scenes), []
    for mask in masks:
        likeness = {at: fit for at, scene in enumerate(scenes) if (fit := _likeness(mask, scene))}
        if not likeness:
            unused.append(mask)
        for at, fit in likeness.items():
            if fit == max(likeness.values()):
                joined[at] = replace(joined[at], layers=joined[at].layers + mask.layers)
    return [_checked(scene) for scene in joined], unused


def _likeness(mask: LooseMask, scene: Scene) -> tuple[float, int] | None:
    """How well their ground agrees, and then their names. None if they do not belong together."""
    own, other = scene.layers[0].raster, mask.layers[0].raster
    tiles = {tile_in(own.file_name), tile_in(other.file_name)} - {""}
    if mask.date != scene.date or len(tiles) > 1:
        return None
    footprint = own.grid.footprint(other.grid)
    shared = footprint.intersection(own.grid.whole) if footprint else None
    if footprint is None or shared is None:
        return None
    overlap = shared.size / footprint.union(own.grid.whole).size
    same_start = takewhile(lambda pair: pair[0] == pair[1], zip(own.file_name, other.file_name))
    return round(overlap, 1), len(list(same_start))


def _checked(scene: Scene) -> Scene:
    """Tell what a mask that is merely called cloud holds, and drop one with foreign codes."""
    name = scene.mask_name
    if name is None:
        return scene
    layer = scene.layer(name)
    if name == "CLOUD" and scene.product.mask and not _is_yes_or_no(layer):
        own = scene.product.mask
        layers = (replace(x, name=own) if x.name == name else x for x in scene.layers)
        return _checked(replace(scene, layers=tuple(layers)))
    # ESA's own files need no check, and a look into JPEG 2000 is slow.
    if MASKS[name].largest >= np.iinfo(np.uint16).max or layer.raster.path.endswith(".jp2"):
        return scene
    codes = whole_codes(glance(layer.raster, layer.index))
    codes = codes[(codes > 0) & ~np.isin(codes, (255, 65535))]
    if not len(codes) or np.median(codes) <= MASKS[name].largest:
        return scene
    doubt = tr(
        "The mask {name} of {scene} holds values such as {median:g}, which are not its codes, so "
        "it was not used. Export the mask without scaling it.",
        name=name,
        scene=scene.name,
        median=np.median(codes),
    )
    others = tuple(layer for layer in scene.layers if layer.name != name)
    return _checked(replace(scene, layers=others, doubts=(*scene.doubts, doubt)))


def _is_yes_or_no(layer: Layer) -> bool:
    whole = layer.raster.grid.whole
    shape = (min(whole.height, _THINNED_SIDE), min(whole.width, _THINNED_SIDE))
    with OpenFiles() as files:
        pixels = Pixels(layer.raster.unscaled(), (layer.index,), categorical=True)
        values = pixels.read_inside(whole, shape, files)
    return values is None or bool(np.isin(whole_codes(values), _YES_OR_NO).all())
