"""Which scenes the starter model learns from, and how often it sees each kind."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from checkout import DATA
from scipy import ndimage

from silvascope.algorithms.crowns.training.scene import LabelledPiece
from silvascope.algorithms.crowns.training.tiles import Batch, TileSampler, Variation, joined

from . import fir, views
from .labels import LABEL_COUNT, LIVING
from .scenes import SceneMaker
from .sources import Crop, larch_files, neon_files, read_crop, read_plot, without_grey_living

TILE = 160
_OWN_SURVEY = Variation(zoom=1.2, strength=(0.1, 0.6))
_ANY_CAMERA = Variation(zoom=1.45, strength=(0.4, 1.9))
# Dying larch differs from living only by its tint.
_LIKE_CAMERAS = Variation(zoom=1.45, strength=(0.2, 1.2))
_NEON_PLOTS = ("OSBS_029.tif", "2019_YELL_2_541000_4977000_image_crop.png")


@dataclass(frozen=True)
class Ingredient:
    name: str
    share: float
    scenes: Sequence[LabelledPiece]
    variation: Variation = _ANY_CAMERA


class Mixture:
    """Tiles from all ingredients. Every batch has as nearly their shares as it can."""

    def __init__(self, ingredients: Sequence[Ingredient]) -> None:
        self._samplers = [
            TileSampler(each.scenes, LABEL_COUNT, TILE, seed, each.variation)
            for seed, each in enumerate(ingredients)
        ]
        shares = np.cumsum([each.share for each in ingredients])
        self._bounds = shares / shares[-1]
        self._random = np.random.default_rng(0)

    def batch(self, count: int, stride: int = 1) -> Batch:
        chosen = np.searchsorted(self._bounds, (np.arange(count) + self._random.random()) / count)
        return joined([self._samplers[index].batch(1, stride) for index in chosen])


def ingredients() -> list[Ingredient]:
    """The first is the fir."""
    return mixed(scenes_by_source())


def scenes_by_source() -> dict[str, Sequence[LabelledPiece]]:
    fir_files = fir.fir_files(left_out=False)
    neon_plots = [DATA / "uav/deepforest-neon-plots" / name for name in _NEON_PLOTS]
    neon = list(filter(None, map(read_crop, neon_files(left_out=False))))
    crops = neon + [crop for path in fir_files[::2] for crop in fir.fir_crops(path)]
    plots = [without_grey_living(read_plot(path)) for path in larch_files(left_out=False)]
    larches, paster, tiler = _maker(crops, seed=0), _maker(crops, seed=1), _maker(neon, seed=2)
    return {
        "fir": [fir.fir_scene(path) for path in fir_files],
        "larch": [larches.larch(plot, altered=False) for plot in plots],
        "altered larch": [larches.larch(plot, altered=True) for plot in plots * 2],
        "pasted canopy": [paster.mosaic(closed=True) for _ in range(70)],
        "open ground": [paster.mosaic(closed=False) for _ in range(220)],
        "NEON crops": [tiler.patchwork() for _ in range(100)],
        "NEON plots": [views.neon_plot_scene(path) for path in neon_plots],
        "gallery": [views.gallery_scene(number) for number in views.GALLERY],
        "Huoditang": views.huoditang_scenes(),
    }


def mixed(scenes: Mapping[str, Sequence[LabelledPiece]]) -> list[Ingredient]:
    random = np.random.default_rng(3)
    canopies = [*scenes["altered larch"][::2], *scenes["larch"][::4], *scenes["pasted canopy"]]
    return [
        Ingredient("fir", 0.38, scenes["fir"], _OWN_SURVEY),
        Ingredient("fir by other cameras", 0.08, scenes["fir"]),
        Ingredient("larch", 0.13, scenes["larch"], _LIKE_CAMERAS),
        Ingredient("altered larch", 0.07, scenes["altered larch"]),
        Ingredient("small crowns", 0.08, [_from_higher_up(scene, random) for scene in canopies]),
        Ingredient("pasted canopy", 0.015, scenes["pasted canopy"]),
        Ingredient("open ground", 0.07, scenes["open ground"]),
        Ingredient("NEON crops", 0.06, scenes["NEON crops"]),
        Ingredient("NEON plots", 0.025, scenes["NEON plots"]),
        Ingredient("gallery", 0.07, scenes["gallery"]),
        Ingredient("Huoditang", 0.02, scenes["Huoditang"]),
    ]


def _from_higher_up(scene: LabelledPiece, random: np.random.Generator) -> LabelledPiece:
    """Like a young stand in a soft photo from an aircraft."""
    zoom, blur = random.uniform(0.45, 0.7), random.uniform(0.5, 1.5)
    soft = ndimage.gaussian_filter(scene.image, (0, blur / zoom, blur / zoom))
    rows, columns = (np.arange(0, side, 1 / zoom).astype(int) for side in scene.labels.shape)
    kept = np.ix_(rows, columns)
    return LabelledPiece(soft[:, kept[0], kept[1]], scene.labels[kept], scene.known_centres[kept])


def _maker(crops: Sequence[Crop], seed: int) -> SceneMaker:
    return SceneMaker(
        living=[crop for crop in crops if crop.label == LIVING],
        dead=[crop for crop in crops if crop.label != LIVING],
        grounds=views.open_ground(),
        random=np.random.default_rng(seed),
    )
