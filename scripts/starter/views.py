"""Scenes from photos with few labels or none. All their masks are model-labelled: a rule of colour,
within rectangles that a model chose by looking at each photo."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from checkout import DATA
from scipy import ndimage

from silvascope.algorithms.crowns.training.scene import IGNORED, LabelledPiece

from .labels import BACKGROUND, DEAD, LIVING, LONG_DEAD, NOT_DEAD, RECENTLY_DEAD
from .scenes import Canvas, ellipses
from .sources import as_bytes, read_image

# Left, top, right and bottom, in hundredths of the photo.
Box = tuple[float, float, float, float]
_WHOLE = (0, 0, 100, 100)


@dataclass(frozen=True)
class View:
    """`side` is the photo's width at about 10 cm. Lit pixels get the label `green` where their
    greenness is above `parting`, and else the label of the last box in `pale` that holds them."""

    side: int
    green: int
    pale: tuple[tuple[int, Box], ...] = ()
    ground: tuple[Box, ...] = ()
    parting: float = 0.06
    least_light: float = 0.55


_ALL_GROUND = ((BACKGROUND, _WHOLE),)
GALLERY = {
    1: View(480, NOT_DEAD, ((LONG_DEAD, _WHOLE),)),
    2: View(450, NOT_DEAD, ((LONG_DEAD, _WHOLE),), parting=0.13),
    3: View(
        350,
        LIVING,
        ((LONG_DEAD, (15, 48, 90, 100)), (LONG_DEAD, (20, 0, 60, 20))),
        parting=0.2,
        least_light=0.3,
    ),
    4: View(
        300,
        LIVING,
        (
            *_ALL_GROUND,
            (IGNORED, (42, 24, 66, 42)),
            (IGNORED, (48, 60, 90, 97)),
            (IGNORED, (15, 58, 50, 90)),
        ),
    ),
    5: View(520, LIVING, ((DEAD, (8, 0, 100, 78)),), ((0, 88, 25, 100),), parting=0.07),
    6: View(500, LIVING, ((DEAD, (42, 35, 62, 47)),), parting=0.15),
    7: View(650, LIVING, parting=0.11),
    8: View(
        480,
        LIVING,
        (*_ALL_GROUND, (IGNORED, (0, 0, 25, 40)), (IGNORED, (55, 25, 100, 80))),
        parting=0.1,
    ),
    9: View(500, NOT_DEAD, ground=(_WHOLE,)),
    10: View(450, NOT_DEAD, _ALL_GROUND),
    11: View(450, NOT_DEAD, _ALL_GROUND, least_light=0.8),
    12: View(450, NOT_DEAD, _ALL_GROUND),
    13: View(450, LIVING, ((LONG_DEAD, _WHOLE),), parting=0.05, least_light=0.72),
    14: View(
        330,
        LIVING,
        ((RECENTLY_DEAD, (33, 8, 100, 88)),),
        ((0, 0, 17, 100),),
        parting=0.08,
        least_light=0.65,
    ),
    15: View(600, LIVING, ((RECENTLY_DEAD, _WHOLE),), least_light=0.65),
    16: View(
        420, LIVING, ground=((0, 68, 55, 100), (55, 72, 85, 92), (0, 30, 16, 68)), parting=0.13
    ),
    17: View(520, LIVING, ((RECENTLY_DEAD, (20, 0, 90, 50)),), least_light=0.65),
    18: View(450, NOT_DEAD, _ALL_GROUND),
    19: View(650, LIVING, ((BACKGROUND, (0, 55, 100, 100)),), parting=0.02),
    20: View(420, NOT_DEAD, ((BACKGROUND, (0, 0, 45, 100)),)),
    21: View(550, LIVING, _ALL_GROUND, parting=0.04),
    22: View(600, LIVING, ((BACKGROUND, (0, 52, 100, 100)),), parting=0.15, least_light=0.45),
    23: View(550, NOT_DEAD, _ALL_GROUND, parting=0.1),
}
# Fields, meadows and water, some under long shadows.
_MORAVA_GROUND = (
    (54, 18, 67, 28), (20, 28, 30, 37), (9, 59, 25, 71), (32, 41, 42, 47), (61, 45, 74, 58),
    (46, 23, 52, 30), (28, 13.2, 45, 16.5), (43, 71, 52, 75.5), (74, 34, 82, 41), (33, 47, 43, 52),
    (17, 68, 25, 75), (66, 57, 74, 64),
)  # fmt: skip


def gallery_scene(number: int) -> LabelledPiece:
    view = GALLERY[number]
    image = read_image(DATA / f"uav/deadtrees-gallery/image{number}.jpg")
    image = _zoomed(image, view.side / image.shape[2])
    greenness, light = _greenness_and_light(image)
    lit = light > view.least_light
    labels = np.full(light.shape, IGNORED, np.uint8)
    for label, box in view.pale:
        labels[_slices(box, labels.shape)] = label
    is_crown = np.isin(labels, (DEAD, RECENTLY_DEAD, LONG_DEAD))
    pale = greenness < 0.7 * view.parting - 0.01
    labels[~pale | (is_crown & ~ndimage.binary_opening(pale & lit, iterations=2))] = IGNORED
    green = greenness > 1.15 * view.parting
    labels[green] = NOT_DEAD
    labels[ndimage.binary_opening(green & lit, iterations=2)] = view.green
    labels[ndimage.binary_opening(light < 0.4 * view.least_light, iterations=2)] = BACKGROUND
    for box in view.ground:
        labels[_slices(box, labels.shape)] = BACKGROUND
    return _without_outlines(image, labels)


@cache
def open_ground() -> list[np.ndarray]:
    """Real ground with no trees, from Morava and the gallery."""
    morava = read_image(DATA / "uav/morava-autumn/ortho.tif")
    pieces = [morava[(slice(None), *_slices(box, morava.shape[1:]))] for box in _MORAVA_GROUND]
    grounds = [_zoomed(piece, zoom) for piece in pieces for zoom in (1.0, 1.9)]
    for number in (9, 10, 11, 12, 18):
        grounds += [gallery_scene(number).image / np.float32(255)] * 3
    return grounds


def huoditang_scenes() -> list[LabelledPiece]:
    """The canopy around each boxed dead or sick tree."""
    scenes = []
    for path in sorted((DATA / "uav/huoditang-dead-trees/images").glob("*.jpg")):
        text = (path.parent.parent / "labels" / f"{path.stem}.txt").read_text()
        rows = [line.split() for line in text.splitlines() if len(line.split()) == 5]
        if not rows:
            continue
        image = _zoomed(read_image(path), 1.6)
        boxes = np.array(rows, float)[:, 1:] * image.shape[1]
        crowns, radius = ellipses(boxes, image.shape[1:])
        greenness, light = _greenness_and_light(image)
        usual = np.median(greenness)
        labels = np.where(greenness > 0.6 * usual, NOT_DEAD, IGNORED).astype(np.uint8)
        labels[(greenness > 0.7 * usual) & (light > 0.7)] = LIVING
        labels[radius < 1.3] = IGNORED
        labels[(crowns >= 0) & (greenness < min(0.4 * usual, 0.09)) & (light > 0.5)] = DEAD
        for x, y in boxes[:, :2].astype(int):
            around = np.s_[max(0, y - 96) : y + 96, max(0, x - 96) : x + 96]
            if (labels[around] == DEAD).sum() > 100:
                scenes.append(_without_outlines(image[(slice(None), *around)], labels[around]))
    return scenes


def neon_plot_scene(path: Path) -> LabelledPiece:
    """A plot whose boxes say nothing of health, so its grey crowns get no class."""
    image, text = read_image(path), path.with_suffix(".xml").read_text()
    left, top, right, bottom = (
        np.array(re.findall(rf"<{tag}>([\d.]+)<", text), float)
        for tag in ("xmin", "ymin", "xmax", "ymax")
    )
    boxes = np.column_stack([(left + right) / 2, (top + bottom) / 2, right - left, bottom - top])
    crowns, radius = ellipses(boxes, image.shape[1:])
    greenness = ndimage.mean(_greenness_and_light(image)[0], crowns, np.arange(len(boxes)))
    scene = Canvas(image, crowns, np.where(greenness > 0.025, LIVING, IGNORED).tolist()).scene()
    # Small trees have no box, so only ground close to a boxed crown, or deep in shadow, is sure.
    unsure = (radius > 1.35) & (_greenness_and_light(image)[1] > 0.6)
    scene.labels[unsure], scene.centres[unsure] = NOT_DEAD, IGNORED
    return scene


def _without_outlines(image: np.ndarray, labels: np.ndarray) -> LabelledPiece:
    centres = np.where(labels == BACKGROUND, 0, IGNORED).astype(np.uint8)
    return LabelledPiece(as_bytes(image), labels.copy(), centres)


def _greenness_and_light(image: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Light is a share of that of the photo's bright parts."""
    red, green, blue = ndimage.gaussian_filter(image, (0, 1.5, 1.5))
    light = red + green + blue + 1e-3
    return (2 * green - red - blue) / light, light / np.percentile(light, 95)


def _slices(box: Box, shape: tuple[int, ...]) -> tuple[slice, slice]:
    left, top, right, bottom = np.multiply(box, [shape[1], shape[0]] * 2).astype(int) // 100
    return np.s_[top:bottom, left:right]


def _zoomed(image: np.ndarray, zoom: float) -> np.ndarray:
    soft = ndimage.gaussian_filter(image, (0, 0.35 / zoom, 0.35 / zoom)) if zoom < 1 else image
    return np.stack([ndimage.zoom(band, zoom, order=1) for band in soft])
