"""The Siberian fir survey: the one open set with true outlines."""

from __future__ import annotations

from functools import cache
from pathlib import Path

import numpy as np
from checkout import DATA
from scipy import ndimage, sparse

from silvascope.algorithms.crowns.training.scene import IGNORED, LabelledPiece, crown_centres

from . import labels as codes
from .sources import Crop, as_bytes, read_image

_HELD_OUT_ONE_IN = 6
# By the mask's red, green and blue as the bits of a number.
_CLASS_OF_COLOUR = np.zeros(8, np.uint8)
_CLASS_OF_COLOUR[[0b001, 0b011, 0b101, 0b110]] = range(codes.LIVING, codes.LONG_DEAD + 1)


def fir_files(left_out: bool) -> list[Path]:
    """Tiles that share ground are on the same side."""
    files, groups = _grouped_files()
    return [
        path for path, group in zip(files, groups) if (group % _HELD_OUT_ONE_IN == 0) == left_out
    ]


@cache
def _grouped_files() -> tuple[list[Path], np.ndarray]:
    """Tiles overlap by half, and some are turned, so quarters are compared as sorted values."""
    files = sorted((DATA / "uav/tomsk-fir/images").glob("*.png"), key=lambda path: int(path.stem))
    first_with: dict[bytes, int] = {}
    shares_ground = np.zeros((len(files), len(files)), bool)
    for number, path in enumerate(files):
        quarters = as_bytes(read_image(path)).reshape(3, 2, 128, 2, 128).transpose(1, 3, 0, 2, 4)
        for quarter in np.sort(quarters.reshape(4, -1), kind="stable"):
            shares_ground[number, first_with.setdefault(quarter.tobytes(), number)] = True
    return files, sparse.csgraph.connected_components(shares_ground, directed=False)[1]


def read_mask(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """Each pixel's class, and its crown or -1."""
    red, green, blue = read_image(path.parent.parent / "masks" / path.name) > 0.5
    classes = _CLASS_OF_COLOUR[4 * red + 2 * green + blue]
    crowns = np.full(classes.shape, -1)
    for label in range(1, 5):
        pieces = ndimage.label(classes == label)[0]
        crowns = np.where(pieces > 0, pieces + crowns.max(), crowns)
    return classes, crowns


def fir_scene(path: Path) -> LabelledPiece:
    """What is not fir is model-labelled: a gap where it is dark, a tree where it is lit."""
    image, (classes, crowns) = read_image(path), read_mask(path)
    red, green, blue = ndimage.gaussian_filter(image, (0, 2.5, 2.5))
    from_fir = ndimage.distance_transform_edt(classes == 0)
    labels = np.full(classes.shape, codes.NOT_FIR, np.uint8)
    dark, lit = np.percentile(green, [12, 55])
    gap = green < min(dark, 0.38)
    labels[gap] = codes.GAP_AMONG_FIR
    labels[(green > max(lit, 0.47)) & (2 * green > red + blue + 0.02) & (from_fir > 4)] = (
        codes.TREE_AMONG_FIR
    )
    labels[classes > 0] = classes[classes > 0] + (codes.LIVING_FIR - codes.LIVING)
    centres = np.where(gap | (from_fir <= 3), crown_centres(crowns), IGNORED)
    return LabelledPiece(as_bytes(image), labels, centres.astype(np.uint8))


def fir_crops(path: Path) -> list[Crop]:
    """The tile's whole, lit crowns, without the survey's haze, for pasting onto other ground."""
    image, (classes, crowns) = read_image(path), read_mask(path)
    image = np.clip(image - np.array([0.17, 0.19, 0.23], np.float32)[:, None, None], 0, 1)
    crops = []
    for number, (rows, columns) in enumerate(ndimage.find_objects(crowns + 1)):
        side = max(rows.stop - rows.start, columns.stop - columns.start) + 8
        top, left = ((part.start + part.stop - side) // 2 for part in (rows, columns))
        if side < 28 or min(top, left) < 0 or max(top, left) + side > len(crowns):
            continue
        around = np.s_[top : top + side, left : left + side]
        inside, pixels = crowns[around] == number, image[(slice(None), *around)]
        label = int(classes[around][inside][0])
        if label != codes.DYING and inside.mean() > 0.25 and pixels[:, inside].mean() > 0.3:
            crops.append(Crop(pixels, ndimage.gaussian_filter(inside.astype(np.float32), 1), label))
    return crops
