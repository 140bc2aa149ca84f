"""Where a scene is cloud, shadow or snow, by all the masks that it has."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..raster.area import metres_a_pixel
from ..raster.bands import CODES
from ..raster.grid import Window
from ..raster.open_files import OpenFiles
from ..translation import tr
from .image import Image
from .masks import CLEAR, CLOUD, MASKS, UNMASKED, masks_to_use

# In pixels. Each block is read with this margin, so it bounds the memory.
_WIDEST_BUFFER = 1000


def masks_of(scene: Image) -> list[str]:
    """The names of the masks that are used; empty if none of them shows cloud."""
    used = masks_to_use({scene.bands[at].role for at in scene.of_kind(CODES)})
    return used if any(MASKS[name].cloud for name in used) else []


def cloud_states(scene: Image, window: Window, files: OpenFiles, metres: float = 0) -> np.ndarray:
    """(rows, columns) of the states in `masks`: the worst that any of the scene's masks gives.

    Each pixel within `metres` of a cloud is cloud too, even if the cloud is off the grid.
    """
    if metres and masks_of(scene):
        return _widened(scene, window, files, metres)
    worst = np.full(window.shape, CLEAR, np.float32)
    for name in masks_of(scene):
        states = _states(scene, name, window, files)
        states[np.isnan(states)] = UNMASKED
        if not MASKS[name].cloud:
            states[states == UNMASKED] = CLEAR
        np.maximum(worst, states, out=worst)
    return worst


def _states(scene: Image, name: str, window: Window, files: OpenFiles) -> np.ndarray:
    """NaN beyond the mask's files."""
    mask, joined = MASKS[name], np.full(window.shape, np.nan, np.float32)
    for part in scene.parts:
        own = [
            at for at, b in enumerate(part.bands) if b.kind == CODES and b.role == name and b.good
        ]
        if not own:
            continue
        # Cloud Score+ has two bands of one meaning, and the first is the stricter.
        source = scene.regridded(part, own[:1] if mask.score else own)
        states = replace(source, decode=mask.states).read(window, files)
        if states is not None:
            np.fmax(joined, states[0], out=joined)
        elif (place := scene.grid.footprint(part.grid)) and (inside := place.intersection(window)):
            rows = inside.slices_in(window)
            joined[rows] = np.fmin(joined[rows], mask.without_value)
    return joined


def _widened(scene: Image, window: Window, files: OpenFiles, metres: float) -> np.ndarray:
    from scipy import ndimage

    across, down = metres_a_pixel(scene.grid) or (1.0, 1.0)
    halo = math.ceil(metres / min(across, down))
    if halo > _WIDEST_BUFFER:
        raise InputError(
            tr(
                "CLOUD_BUFFER is {width:,} pixels wide, and the limit is {limit:,}. Set a "
                "smaller buffer or a coarser RESOLUTION.",
                width=halo,
                limit=_WIDEST_BUFFER,
            )
        )
    grown = window.grown(halo)
    states = cloud_states(scene, grown, files)
    cloudy = states == CLOUD
    if cloudy.any() and not cloudy.all():
        distances = ndimage.distance_transform_edt(~cloudy, sampling=(down, across))
        states[(distances <= metres * (1 + 1e-6)) & (states < CLOUD)] = CLOUD
    return states[window.slices_in(grown)]
