"""Score a crown model on sites that the starter model never saw."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from checkout import DATA
from osgeo import gdal, ogr
from scipy.optimize import linear_sum_assignment
from sklearn.linear_model import LogisticRegression

from silvascope.algorithms.accuracy.confusion import ConfusionMatrix
from silvascope.algorithms.crowns.classes import CROWN_LEGEND, DEAD
from silvascope.algorithms.crowns.segmentation import segment_crowns
from silvascope.algorithms.crowns.settings import SegmentSettings
from silvascope.algorithms.feedback import Feedback
from silvascope.algorithms.raster.grid import Grid
from silvascope.algorithms.vectors.features import read_features
from silvascope.algorithms.vectors.writing import outlines

from .fir import fir_files, read_mask
from .labels import DYING, RECENTLY_DEAD
from .sources import Plot, larch_files, read_plot

SCHIEFER = DATA / "uav/schiefer-blackforest-deadwood"
SCHIEFER_IMAGE = SCHIEFER / "CFB005_2017_rgb_10cm.tif"
# The larch images' pixel size is not published; this is an estimate from their crowns.
LARCH_PIXEL_SIZE = 0.07
DENMARK = DATA / "uav/denmark-crowns"
_LEAST_BOX_IOU = 0.4
_LEAST_FIR_PIXELS = 100


def segment(
    image: Path, folder: Path, model: Path | None, heights: Path | None = None, **settings: object
) -> list[tuple]:
    """Write map.tif, and return each tree's polygon and class."""
    crowns, quiet = folder / "crowns.gpkg", Feedback(on_warning=lambda _: None)
    segment_crowns(
        image,
        folder / "map.tif",
        SegmentSettings(**settings),
        model=model,
        heights=heights,
        crowns=crowns,
        feedback=quiet,
    )
    found = read_features(crowns, "class")
    return list(zip(map(ogr.CreateGeometryFromWkb, found.geometries), found.classes))


def fir(
    folder: Path, model: Path | None = None, files: Sequence[Path] = (), **settings: object
) -> dict[str, float]:
    """Pixels by class, and trees of 100 pixels or more, on the tiles that were left out."""
    counts, trees = np.zeros((5, 5), np.int64), np.zeros(3)
    for path in files or fir_files(left_out=True):
        classes, crowns = read_mask(path)
        found = segment(path, folder, model, pixel_size=0.1, **settings)
        mapped = gdal.Open(str(folder / "map.tif")).ReadAsArray() - 1
        counts += ConfusionMatrix.from_labels(
            CROWN_LEGEND.names, classes.ravel(), mapped.ravel()
        ).counts
        drawn = [shape for _, shape in outlines(crowns + 1, Grid(256, 256).as_drawn())]
        ours = [shape for shape, _ in found if shape.GetArea() >= _LEAST_FIR_PIXELS]
        trees += _matches(ours, [s for s in drawn if s.GetArea() >= _LEAST_FIR_PIXELS])
    matrix, dead = ConfusionMatrix(CROWN_LEGEND.names, counts), np.s_[RECENTLY_DEAD:]
    both = counts[dead, dead].sum()
    return {
        **dict(zip(matrix.names, matrix.iou)),
        "mean IoU": matrix.mean_reference_iou,
        "dead IoU": both / (counts[dead].sum() + counts[:, dead].sum() - both),
        "tree F1": 2 * trees[0] / trees[1:].sum(),
    }


def denmark(
    folder: Path, model: Path | None = None, image: Path = DENMARK / "ortho.tif", **settings: object
) -> dict[str, float]:
    ours = [shape for shape, _ in segment(image, folder, model, **settings)]
    drawn = read_features(DENMARK / "crowns.gpkg").geometries
    same, found, real = _matches(ours, [ogr.CreateGeometryFromWkb(g).Buffer(0) for g in drawn])
    return {"precision": same / found, "recall": same / real, "tree F1": 2 * same / (found + real)}


def town(folder: Path, model: Path | None = None) -> float:
    """The share of Campo Grande that is called dead."""
    shares = []
    for path in sorted((DATA / "uav/campo-grande-town").glob("*.jpg")):
        segment(path, folder, model, pixel_size=0.1)
        shares.append((gdal.Open(str(folder / "map.tif")).ReadAsArray() > RECENTLY_DEAD).mean())
    return float(np.mean(shares))


def _matches(ours: Sequence[ogr.Geometry], drawn: Sequence[ogr.Geometry]) -> tuple[int, int, int]:
    """The number of pairs with an IoU above 0.5, and of the crowns on each side."""
    west, east, south, north = np.array([shape.GetEnvelope() for shape in drawn]).reshape(-1, 4).T
    same = 0
    for shape in ours:
        left, right, low, high = shape.GetEnvelope()
        near = np.flatnonzero((west < right) & (east > left) & (south < high) & (north > low))
        same += any(
            3 * _shared_area(shape, drawn[at]) > shape.GetArea() + drawn[at].GetArea()
            for at in near
        )
    return same, len(ours), len(drawn)


def _shared_area(one: ogr.Geometry, other: ogr.Geometry) -> float:
    """By way of the union, since the intersection of crowns that only touch is a line."""
    return one.GetArea() + other.GetArea() - one.Union(other).GetArea()


def schiefer(
    folder: Path, model: Path | None = None, image: Path = SCHIEFER_IMAGE, **settings: object
) -> tuple[float, int, int]:
    """IoU of the dead classes; how many of the 8 dead crowns are found; and the false ones."""
    dead = [shape for shape, name in segment(image, folder, model, **settings) if name in DEAD]
    mask = gdal.Open(str(SCHIEFER / "CFB005_2017_deadmask_10cm.tif"))
    mapped = (
        gdal.Open(str(folder / "map.tif")).ReadAsArray(buf_xsize=921, buf_ysize=921) > RECENTLY_DEAD
    )
    truth = mask.ReadAsArray() == 1
    drawn = [
        ogr.CreateGeometryFromWkb(wkb).Buffer(0)
        for wkb in read_features(SCHIEFER / "poly_CFB005_deadwood.shp").geometries
    ]
    shared = np.array([[a.Intersection(b).GetArea() for a in drawn] for b in dead]).reshape(
        -1, len(drawn)
    )
    found = shared.sum(axis=0) >= 0.5 * np.array([shape.GetArea() for shape in drawn])
    return (
        (mapped & truth).sum() / (mapped | truth).sum(),
        int(found.sum()),
        int((~shared.any(axis=1)).sum()),
    )


def matched(trees: Sequence[tuple], boxes: np.ndarray) -> Iterator[tuple[int, int]]:
    """Pairs of a tree and a box (centre x, y, width, height in pixels), one to one."""
    west, east, south, north = (
        np.array([shape.GetEnvelope() for shape, _ in trees]).reshape(-1, 4).T
    )
    ours = np.stack([west, -north, east, -south], axis=1)[:, None]
    theirs = np.hstack([boxes[:, :2] - boxes[:, 2:] / 2, boxes[:, :2] + boxes[:, 2:] / 2])[None]
    sides = np.minimum(ours[..., 2:], theirs[..., 2:]) - np.maximum(ours[..., :2], theirs[..., :2])
    shared = np.maximum(sides, 0).prod(axis=2)
    iou = shared / (sum((b[..., 2:] - b[..., :2]).prod(axis=2) for b in (ours, theirs)) - shared)
    return (pair for pair in zip(*linear_sum_assignment(-iou)) if iou[pair] >= _LEAST_BOX_IOU)


def larch(
    folder: Path, model: Path | None = None, files: Sequence[Path] = (), **settings: object
) -> dict[str, float]:
    """Detection against the boxes; and on the detected trees, dying against living."""
    colour_only = _colour_model()
    counts, truth, ours, theirs = np.zeros(2), [], [], []
    for path in files or larch_files(left_out=True):
        plot = read_plot(path)
        trees = segment(path, folder, model, pixel_size=LARCH_PIXEL_SIZE, **settings)
        # Crowns cut by the image's edge have no box.
        inner = [t for t in trees if all(24 < abs(v) < 616 for v in t[0].Centroid().GetPoint_2D())]
        boxed = ((plot.boxes[:, :2] > 24) & (plot.boxes[:, :2] < 616)).all(axis=1)
        counts += len(inner), boxed.sum()
        for tree, box in matched(inner, plot.boxes[boxed]):
            truth.append(plot.classes[boxed][box] == DYING)
            ours.append(inner[tree][1] != CROWN_LEGEND.names[1])
            theirs.append(_colours(plot)[boxed][box])
    truth = np.array(truth)
    scores = {"precision": len(truth) / counts[0], "recall": len(truth) / counts[1]}
    for name, said in (("model", np.array(ours)), ("colour", colour_only.predict(theirs))):
        scores[f"{name} dying F1"] = 2 * (said & truth).sum() / (said.sum() + truth.sum())
        scores[f"{name} balanced accuracy"] = (said[truth].mean() + (~said[~truth]).mean()) / 2
    return scores


def soap(folder: Path, model: Path | None = None, **settings: object) -> dict[str, float]:
    """A NEON plot on bare soil: the share of its living and dead boxes that are mapped so."""
    source = DATA / "uav/deepforest-neon-plots/SOAP_061"
    segment(source.with_suffix(".png"), folder, model, pixel_size=0.1, **settings)
    classes = gdal.Open(str(folder / "map.tif")).ReadAsArray()
    right, boxed = {"Alive": [], "Dead": []}, np.zeros(classes.shape, bool)
    for text in re.findall("<object>(.*?)</object>", source.with_suffix(".xml").read_text(), re.S):
        tags = dict(re.findall(r"<(\w+)>([^<]+)</", text))
        left, top, end, bottom = (int(tags[key]) for key in ("xmin", "ymin", "xmax", "ymax"))
        inside = classes[top:bottom, left:end]
        boxed[top:bottom, left:end] = True
        is_dead = (inside > RECENTLY_DEAD).sum() > (inside == 2).sum()
        right[tags["name"]].append(
            (inside > 1).mean() > 0.25 and is_dead == (tags["name"] == "Dead")
        )
    false = (classes[~boxed] > RECENTLY_DEAD).mean()
    return {
        "living found": np.mean(right["Alive"]),
        "dead found": np.mean(right["Dead"]),
        "other ground called dead": false,
    }


def _colours(plot: Plot) -> np.ndarray:
    """Each box's mean chromaticity and brightness, from its middle half."""
    means = plot.crown_colours()
    light = means.sum(axis=1, keepdims=True)
    return np.hstack([30 * means / light, light])


def _colour_model() -> LogisticRegression:
    plots = [read_plot(path) for path in larch_files(left_out=False)[::3]]
    dying = np.concatenate([plot.classes == DYING for plot in plots])
    return LogisticRegression(class_weight="balanced", max_iter=500).fit(
        np.concatenate([_colours(p) for p in plots]), dying
    )
