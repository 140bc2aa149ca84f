"""Training scenes for the starter model, put together from boxes and crops.

The larch has no masks and no dead trees. So boxes become ellipses, some larches are recoloured,
and NEON and fir crowns are pasted into canopy and onto real or made-up ground.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from silvascope.algorithms.crowns.training.scene import IGNORED, LabelledPiece, crown_centres
from silvascope.algorithms.sample.forest import blotches

from .labels import BACKGROUND, LIVING, LONG_DEAD, RECENTLY_DEAD
from .sources import Crop, Plot, as_bytes
from .towns import build_houses

# Crowns cut by a larch image's edge have no box.
_UNLABELLED_RIM = 28
_SIDE = 384
_GROUNDS = np.array(
    [
        (0.62, 0.52, 0.42),
        (0.75, 0.70, 0.60),
        (0.50, 0.50, 0.52),
        (0.38, 0.28, 0.22),
        (0.58, 0.38, 0.28),
        (0.42, 0.50, 0.25),
        (0.62, 0.60, 0.38),
        (0.80, 0.80, 0.80),
        (0.22, 0.23, 0.25),
    ]
)


@dataclass
class Canvas:
    """`crowns` numbers the crowns from 0, with -1 between them; `classes` has one for each."""

    image: np.ndarray
    crowns: np.ndarray
    classes: list[int]

    def scene(self) -> LabelledPiece:
        labels = np.array([*self.classes, BACKGROUND], np.uint8)[self.crowns]
        return LabelledPiece(as_bytes(self.image), labels, crown_centres(self.crowns))


@dataclass(frozen=True)
class SceneMaker:
    living: Sequence[Crop]
    dead: Sequence[Crop]
    grounds: Sequence[np.ndarray]
    random: np.random.Generator

    def larch(self, plot: Plot, altered: bool) -> LabelledPiece:
        random = self.random
        zoom = random.uniform(0.42, 1.1 if altered else 0.85)
        soft = ndimage.gaussian_filter(plot.image, (0, *[0.35 / zoom] * 2))
        image = np.stack([ndimage.zoom(band, zoom, order=1) for band in soft])
        crowns, radius = ellipses(plot.boxes * zoom, image.shape[1:])
        canvas = Canvas(image, crowns, plot.classes.tolist())
        if altered:
            # Larch under cloud is pale; spruce and fir in the sun are dark, with black gaps.
            grey = image.mean(axis=0) + 1e-3
            toned = grey ** random.uniform(1, 2.8)
            image *= toned / grey * random.uniform(0.5, 0.9) / np.percentile(toned, 95)
            if random.random() < 0.6:
                self._light_from_one_side(canvas, radius)
            self._kill_some(canvas, radius)
            self._scatter(canvas, random.integers(2, 9), dead_share=0.65)
        scene = canvas.scene()
        rim = np.ones(crowns.shape, bool)
        inset = int(_UNLABELLED_RIM * zoom)
        rim[inset:-inset, inset:-inset] = False
        scene.labels[rim & (canvas.crowns < 0)] = IGNORED
        scene.centres[rim & (canvas.crowns < 0)] = IGNORED
        return scene

    def mosaic(self, closed: bool) -> LabelledPiece:
        """Pasted crowns: a closed canopy in shade, or a few trees on open ground or in a town."""
        random = self.random
        ground = self._real_ground() if random.random() < 0.6 else self._ground()
        if not closed and random.random() < 0.45:
            build_houses(ground, random)
        ground *= random.uniform(0.1, 0.5) if closed else random.uniform(0.7, 1.15)
        canvas = Canvas(ground, np.full(ground.shape[1:], -1), [])
        count = random.integers(80, 200) if closed else random.integers(0, 50)
        self._scatter(canvas, count, dead_share=random.uniform(0.03, 0.35))
        return canvas.scene()

    def patchwork(self) -> LabelledPiece:
        """NEON crops side by side, unaltered, so that crowns are seen in their true setting."""
        random = self.random
        image, labels = np.zeros((3, _SIDE, _SIDE), np.float32), np.zeros((_SIDE, _SIDE), np.uint8)
        side = random.choice([48, 64, 96])
        for top, left in side * np.argwhere(np.ones((_SIDE // side,) * 2)):
            crop = self._any_crop(dead_share=0.4)
            place = np.s_[top : top + side, left : left + side]
            image[(slice(None), *place)], mask = self._resized(crop, side)
            # The rim may hold other trees; only its shadow is surely background.
            light = ndimage.gaussian_filter(image[(slice(None), *place)].mean(axis=0), 1.5)
            rim = np.where(
                light < 0.5 * np.average(light, weights=mask + 1e-6), BACKGROUND, IGNORED
            )
            labels[place] = np.where(_body(mask) > 0.4, crop.label, rim)
        return LabelledPiece(as_bytes(image), labels)

    def _any_crop(self, dead_share: float) -> Crop:
        crops = self.dead if self.random.random() < dead_share else self.living
        return crops[self.random.integers(len(crops))]

    def _resized(self, crop: Crop, side: int) -> tuple[np.ndarray, np.ndarray]:
        layers = np.concatenate([crop.image, crop.mask[None]])
        layers = np.rot90(layers, self.random.integers(4), (1, 2))
        zoom = np.divide(side, layers.shape[1:])
        *bands, mask = (ndimage.zoom(layer, zoom, order=1, mode="nearest") for layer in layers)
        return np.stack(bands), mask

    def _real_ground(self) -> np.ndarray:
        ground = self.grounds[self.random.integers(len(self.grounds))]
        ground = np.pad(ground, ((0, 0), (0, _SIDE), (0, _SIDE)), "symmetric")
        top, left = (self.random.integers(side - _SIDE) for side in ground.shape[1:])
        return ground[:, top : top + _SIDE, left : left + _SIDE].astype(np.float32)

    def _light_from_one_side(self, canvas: Canvas, radius: np.ndarray) -> None:
        """As under a low sun: each crown has a shaded side, and the gaps are dark."""
        dome = ndimage.gaussian_filter(np.sqrt(np.clip(1.2 - radius**2, 0, None)), 2)
        angle = self.random.uniform(0, 2 * np.pi)
        down, across = np.gradient(dome)
        slope = np.cos(angle) * down + np.sin(angle) * across
        shading = self.random.uniform(0.1, 0.35) * np.tanh(slope / (slope.std() + 1e-6))
        canvas.image *= (1 + shading) * (1 - self.random.uniform(0, 0.5) * np.clip(1 - dome, 0, 1))

    def _ground(self) -> np.ndarray:
        """Soil, grass and rock in patches, with roads and fallen stems."""
        random = self.random

        def noise(size: float) -> np.ndarray:
            return blotches(random, size, _SIDE)

        def colour() -> np.ndarray:
            return (random.choice(_GROUNDS) * random.normal(1, 0.04, 3))[:, None, None]

        image = colour() * np.ones((3, _SIDE, _SIDE))
        for _ in range(random.integers(1, 4)):
            patches = noise(random.uniform(5, 30)) + 0.2 * noise(2) - random.uniform(0, 1.5)
            image += (colour() - image) * np.clip(patches * random.uniform(1, 6), 0, 1)
        rows, columns = np.indices((_SIDE, _SIDE))
        for width in [random.uniform(10, 35)] * (random.random() < 0.5) + [1.6] * random.integers(
            14
        ):
            angle, (row, column) = random.uniform(0, np.pi), random.uniform(0, _SIDE, 2)
            across = (rows - row) * np.cos(angle) + (columns - column) * np.sin(angle)
            length = _SIDE if width > 5 else random.uniform(20, 90)
            inside = np.hypot(rows - row, columns - column) < length
            pale = colour() if width > 5 else random.uniform(0.55, 0.85)
            image += (pale - image) * np.clip(width - np.abs(across), 0, 1) * inside
        for size in (0.6, 1.5, 5):
            image *= 1 + random.uniform(0, 0.1) * noise(size)
        return image.astype(np.float32)

    def _kill_some(self, canvas: Canvas, radius: np.ndarray) -> None:
        """Give a few real crowns the colour of red or faded needles, or of bare branches. Some get
        another green, so that being recoloured is no sign of death either."""
        random, grey = self.random, canvas.image.mean(axis=0)
        detail = grey - ndimage.gaussian_filter(grey, 2)
        for crown in np.flatnonzero(
            random.random(len(canvas.classes)) < random.uniform(0.05, 0.35)
        ):
            inside = canvas.crowns == crown
            if inside.sum() < 100:
                continue
            label = random.choice([LIVING, RECENTLY_DEAD, LONG_DEAD], p=[0.3, 0.33, 0.37])
            redness = random.uniform(0, 1) ** 2
            tint = {
                LIVING: [
                    random.uniform(0.8, 1.05),
                    random.uniform(1.12, 1.3),
                    random.uniform(0.6, 0.92),
                ],
                RECENTLY_DEAD: [
                    1.1 + 0.4 * redness,
                    1 - 0.07 * redness,
                    random.uniform(0.85, 0.93) - 0.3 * redness,
                ],
                LONG_DEAD: random.normal([1.01, 1.0, 1.0], [0.025, 0.008, 0.04]),
            }[label]
            level = (
                grey[inside] + random.uniform(0, 2 if label == LONG_DEAD else 0.6) * detail[inside]
            )
            level *= random.uniform(0.7, 1.25 if label == LIVING else 1.6)
            level *= min(1, 0.95 / np.percentile(level, 95))
            blend = np.clip((1.08 - radius[inside]) / 0.2, 0, 1) * random.uniform(0.85, 1)
            canvas.image[:, inside] += (np.outer(tint, level) - canvas.image[:, inside]) * blend
            canvas.classes[crown] = label

    def _scatter(self, canvas: Canvas, count: int, dead_share: float) -> None:
        """Living crowns are pasted too, so that a pasted look is no sign of death."""
        random, taken = self.random, [(-999.0, -999.0, 0.0)]
        level = np.clip(np.percentile(canvas.image.mean(axis=0), 90), 0.4, 0.7)
        for _ in range(count):
            crop = self._any_crop(dead_share)
            side = int(
                np.clip(len(crop.mask) * random.uniform(0.6, 1.4), 26, random.uniform(70, 115))
            )
            top, left = (random.integers(size - side) for size in canvas.crowns.shape)
            row, column = top + side / 2, left + side / 2
            if all(np.hypot(row - r, column - c) > 0.3 * (side + s) for r, c, s in taken):
                taken.append((row, column, side))
                self._paste(canvas, crop, np.s_[top : top + side, left : left + side], level)

    def _paste(self, canvas: Canvas, crop: Crop, place: tuple[slice, slice], level: float) -> None:
        random, side = self.random, place[0].stop - place[0].start
        image, mask = self._resized(crop, side)
        # Aircraft images are hazier than a drone's.
        image -= random.uniform(0, 0.8) * np.percentile(image, 1)
        brightness = random.uniform(0.5, 1.0) if crop.label == LIVING else random.uniform(0.7, 1.4)
        image *= level * brightness / np.average(image.mean(axis=0), weights=mask + 1e-6)
        body = _body(mask)
        under = canvas.image[(slice(None), *place)]
        under *= 1 - random.uniform(0.2, 0.8) * np.clip(2 * body, 0, 1)
        under += (image - under) * mask
        canvas.crowns[place][ndimage.binary_fill_holes(body > 0.3)] = len(canvas.classes)
        canvas.classes.append(crop.label)


def _body(mask: np.ndarray) -> np.ndarray:
    """The crown as a whole, with the gaps between its branches closed."""
    return ndimage.gaussian_filter(mask, len(mask) / 22, mode="constant")


def ellipses(boxes: np.ndarray, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Each pixel's crown (or -1), and how far out in that crown's ellipse it lies."""
    crowns, nearest = np.full(shape, -1), np.full(shape, np.inf)
    rows, columns = np.ogrid[: shape[0], : shape[1]]
    for crown, (x, y, width, height) in enumerate(boxes):
        radius = np.hypot((columns - x) / (0.47 * width + 0.1), (rows - y) / (0.47 * height + 0.1))
        crowns[radius < np.minimum(nearest, 1)] = crown
        np.minimum(nearest, radius, out=nearest)
    return crowns, nearest
