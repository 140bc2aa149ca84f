"""A simulated UAV orthophoto of a few stands, with the outline and state of every crown."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ..crowns.classes import CROWN_LEGEND
from ..raster.bands import Band
from .files import Files, write_patches, write_raster
from .forest import SimulatedForest, blotches

_SIDE, _SPACING, _PIXEL_SIZE = 768, 48, 0.1
# Living, dying, recently dead and long dead.
_COLOURS = np.array([(88, 125, 62), (165, 165, 88), (185, 122, 88), (178, 176, 178)])


def orthophoto_files(forest: SimulatedForest, generator: np.random.Generator) -> Files:
    west, _, _, north, _, _ = forest.grid.transform
    transform = (west, _PIXEL_SIZE, 0.0, north, 0.0, -_PIXEL_SIZE)
    grid = replace(forest.grid, width=_SIDE, height=_SIDE, transform=transform)
    grain = 1 + 0.16 * blotches(generator, 0.8, _SIDE)
    image = np.array([30, 36, 24.0])[:, None, None] * (1 + 0.2 * blotches(generator, 5, _SIDE))
    crowns = np.full((_SIDE, _SIDE), -1)
    states: list[str] = []
    rows, columns = np.indices((_SPACING, _SPACING)) - _SPACING / 2
    for top, left in _SPACING * np.argwhere(generator.random((_SIDE // _SPACING,) * 2) < 0.92):
        # An outbreak spreads from one place.
        risk = 0.05 + 0.8 * np.exp(-((np.hypot(top - 220, left - 520) / 190) ** 2))
        state = generator.integers(1, 4) if generator.random() < risk else 0
        y, x = rows + generator.uniform(-3, 3), columns + generator.uniform(-3, 3)
        angle = np.arctan2(y, x) + generator.uniform(0, 7)
        branches = np.cos(generator.integers(9, 15) * angle + np.sin(3 * angle))
        radius = np.hypot(y, x) / (generator.uniform(14, 20) * (1 + 0.08 * branches))
        light = (
            (1.1 - 0.45 * radius**2) * (1 + 0.25 * branches * radius) * generator.uniform(0.85, 1.1)
        )
        place, inside = np.s_[top : top + _SPACING, left : left + _SPACING], radius < 1
        image[(slice(None), *place)][:, inside] = np.outer(_COLOURS[state], light[inside])
        crowns[place][inside] = len(states)
        states.append(CROWN_LEGEND.names[1 + state])
    stored = np.clip(image * grain, 1, 255).astype(np.uint8)
    quarters = np.arange(4).reshape(2, 2)
    return {
        "orthophoto.tif": partial(
            write_raster, stored, grid, list(map(Band, ("red", "green", "blue")))
        ),
        "crowns.gpkg": partial(write_patches, crowns, grid, {"class": states}),
        "plots.gpkg": partial(
            write_patches, quarters, grid.scaled(_SIDE / 2, _SIDE / 2), {"plot": list("ABCD")}
        ),
    }
