"""Every algorithm on small simulated inputs, behind one interface."""

import csv
import json
import math
import zipfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import onnx
import pytest
from osgeo import gdal
from series_forms import DATES, START, write_series
from support import FORMATS, NORTH, UTM, WEST, categories, features, write_raster

from silvascope.algorithms.accuracy.assessment import assess_accuracy
from silvascope.algorithms.accuracy.drawing import draw_sample
from silvascope.algorithms.composite.building import build_composite
from silvascope.algorithms.crowns.exploration import explore_crowns
from silvascope.algorithms.crowns.segmentation import segment_crowns
from silvascope.algorithms.crowns.settings import CrownTrainingSettings
from silvascope.algorithms.crowns.training.training import train_crown_model
from silvascope.algorithms.dieback.comparison import compare_dates
from silvascope.algorithms.dieback.detection import detect_dieback
from silvascope.algorithms.dieback.settings import DiebackSettings
from silvascope.algorithms.estimation.audit import audit_composition
from silvascope.algorithms.estimation.mapping import estimate
from silvascope.algorithms.estimation.training import train_estimator
from silvascope.algorithms.feedback import Feedback
from silvascope.algorithms.health.clustering import cluster_spectra
from silvascope.algorithms.health.comparison import compare_recipes
from silvascope.algorithms.imagery.sensors import SENTINEL2
from silvascope.algorithms.indices.application import apply_indices
from silvascope.algorithms.indices.images import compute_indices
from silvascope.algorithms.indices.labelling import label_spectra
from silvascope.algorithms.indices.learning import learn_indices
from silvascope.algorithms.indices.settings import IndexSettings
from silvascope.algorithms.inventory.audit import audit_inventory
from silvascope.algorithms.inventory.selection import select_stands
from silvascope.algorithms.matching.mapping import match_library
from silvascope.algorithms.matching.settings import MatchSettings
from silvascope.algorithms.matching.unmixing.mapping import unmix
from silvascope.algorithms.matching.unmixing.settings import UnmixSettings
from silvascope.algorithms.sample.creation import create_sample
from silvascope.algorithms.species.mapping import classify
from silvascope.algorithms.species.ranking import rank_bands
from silvascope.algorithms.species.settings import TrainingSettings
from silvascope.algorithms.species.training import train_classifier
from silvascope.algorithms.spectra.extraction import extract_spectra
from silvascope.algorithms.spectra.importing import import_spectra
from silvascope.algorithms.spectra.reading import read_spectra
from silvascope.algorithms.traits.learning import learn_trait
from silvascope.algorithms.traits.prediction import predict_trait
from silvascope.algorithms.vectors.features import Features, read_features

SIDE, STAND, HOLE = 96, 24, 5
NAMES = ("birch", "oak", "pine")
BANDS = ("B02", "B03", "B04", "B05", "B06", "B07", "B08", "B8A")
CENTRES = np.array([SENTINEL2[name][0] for name in BANDS])
AXIS = np.arange(400, 1001, 20)
LAYOUT = np.add.outer(np.arange(4), np.arange(4)) % 3
TRUTH = LAYOUT.repeat(STAND, 0).repeat(STAND, 1)
# The top left corner of each raster has no data.
EMPTY = (np.indices((SIDE, SIDE)) < HOLE).all(axis=0)


@dataclass(frozen=True, eq=False)
class Kind:
    """A kind of raster. `codes` run from 1 to 255, and times `unit` are the physical values."""

    name: str
    codes: np.ndarray
    unit: float
    pixel: float
    bands: tuple

    @property
    def transform(self):
        return (WEST, self.pixel, 0, NORTH, 0, -self.pixel)

    def write(self, folder, values=None, ending="tif", classes=NAMES, **options):
        """By default it is the clean form."""
        if values is None:
            values = np.where(EMPTY, 0, self.codes).astype("uint8")
            options = {"nodata": 0, "scale": self.unit, **options}
        options = {"names": self.bands, "transform": self.transform, **options}
        if self.name == "map":
            options["classes"] = ["", *classes]
        return write_raster(folder / f"{self.name}_2020-06-01.{ending}", values, **options)


def reflectance(nanometres):
    """(classes, bands)"""
    edge = 1 / (1 + np.exp((np.array([[700], [725], [750]]) - nanometres) / 20))
    return np.array([[0.1], [0.07], [0.04]]) * (1 - edge) + np.array([[0.3], [0.5], [0.4]]) * edge


def _noisy(means):
    values = means[TRUTH].transpose(2, 0, 1)
    return np.rint(values + np.random.default_rng(0).normal(0, 1.5, values.shape)).clip(1, 255)


_COLOURS = np.array([(88, 125, 62), (185, 122, 88), (178, 176, 178)])
SCENE = Kind("scene", _noisy(reflectance(CENTRES) * 250), 0.004, 10, BANDS)
PHOTO = Kind("photo", _noisy(_COLOURS), 1, 0.1, ("red", "green", "blue"))
MAP = Kind("map", np.roll(TRUTH, 8, 1)[None] + 1.0, 1, 10, ("class",))

SPECIES = np.arange(36) % 3
SPECTRA = reflectance(AXIS)[SPECIES] + np.random.default_rng(0).normal(0, 0.003, (36, len(AXIS)))
SPECTRA = SPECTRA.round(4)


def ring(corners, transform, z=""):
    """For corners as (row, column)."""
    points = (gdal.ApplyGeoTransform(transform, column, row) for row, column in corners)
    return "(" + ",".join(f"{x!r} {y!r}{z}" for x, y in points) + ")"


def corners(row, column, height=STAND, width=STAND):
    steps = [(0, 0), (0, width), (height, width), (height, 0), (0, 0)]
    return [(row + down, column + across) for down, across in steps]


def stand_records(transform, shape=lambda row, column: corners(row, column), names=NAMES):
    return [
        (f"POLYGON({ring(shape(STAND * row, STAND * column), transform)})", names[kind])
        for (row, column), kind in np.ndenumerate(LAYOUT)
    ]


def library_rows(axis=AXIS, values=SPECTRA, names=NAMES):
    rows = ([f"leaf {n}", names[SPECIES[n]], *own] for n, own in enumerate(values.tolist()))
    return [["name", "kind", *np.asarray(axis).tolist()], *rows]


def write_table(path, rows, encoding="utf-8", **dialect):
    with open(path, "w", newline="", encoding=encoding) as file:
        csv.writer(file, **dialect).writerows(rows)
    return path


@dataclass(frozen=True)
class Inputs:
    raster: Path
    labels: Features
    library: Path
    species_model: Path
    index_model: Path
    series: Path
    estimator: Path
    trait_model: Path
    crown_model: Path = FORMATS / "crown-model-1.onnx"
    report: bool = False


def clean_inputs(folder):
    """The inputs for each kind of raster."""
    library = write_table(folder / "library.csv", library_rows())
    models = folder / "species.ssmodel", folder / "indices.json"
    series = write_series(folder / "series", DATES[::2], size=20)
    fitted = folder / "m.ssestimator", folder / "m.sstrait"
    inputs = {
        kind.name: Inputs(
            kind.write(folder),
            features(stand_records(kind.transform), UTM),
            library,
            *models,
            series,
            *fitted,
        )
        for kind in (SCENE, PHOTO, MAP)
    }
    scene = inputs["scene"]
    train_classifier(scene.raster, scene.labels, models[0], _QUICK)
    import_spectra([library], folder / "resampled.csv", sensor=scene.raster)
    learn_indices(folder / "resampled.csv", "kind", models[1])
    train_estimator(scene.raster, scene.labels, fitted[0])
    _learn_trait(scene, lambda _: fitted[1])
    return inputs


_QUICK = TrainingSettings(30, 2, "standard", "no", c=10, gamma=1, clustering="kmeans", clusters=3)
_ONE_STEP = CrownTrainingSettings("scratch", steps=1, tile=64, batch=1, depth=1, filters=2)


def _select(i, out, **more):
    formulas = tuple(name and f"{name} 100" for name in i.labels.classes)
    select_stands(replace(i.labels, classes=formulas), out("stands.gpkg"), **more)


def _learn_trait(i, out, **more):
    library = read_spectra(i.library, more.get("feedback") or Feedback())
    measured = tuple(str(10 * kind + at / 50) for at, kind in enumerate(SPECIES[: len(library)]))
    learn_trait(replace(library, attributes={"x": measured}), "x", out("m.sstrait"), **more)


def _train_crowns(i, out, **more):
    pytest.importorskip("torch")
    train_crown_model([i.raster], i.labels, out("crowns.onnx"), _ONE_STEP, **more)


@dataclass(frozen=True)
class Job:
    """`takes` names its fields of Inputs. `call` gets them, and a function that places outputs."""

    kind: Kind
    takes: str
    call: object
    has_report: bool = True

    def run(self, inputs, folder, feedback=None, place=None):
        place = place or (lambda name: folder / name)
        more = {"report": place("report.html")} if inputs.report and self.has_report else {}
        self.call(inputs, place, feedback=feedback or Feedback(on_warning=len), **more)
        return contents(folder)


JOBS = {
    "createsample": Job(SCENE, "", lambda i, out, **k: create_sample(out("new"), **k), False),
    "buildcomposite": Job(
        SCENE,
        "raster",
        lambda i, out, **k: build_composite([i.raster], out("composite.tif"), **k),
    ),
    "detectdieback": Job(
        SCENE,
        "labels",
        lambda i, out, **k: detect_dieback(
            i.series,
            out("m.tif"),
            DiebackSettings(START),
            stands=i.labels,
            summary=out("stands.gpkg"),
            state=out("s.ssstate"),
            **k,
        ),
    ),
    "comparedates": Job(
        SCENE,
        "labels",
        lambda i, out, **k: compare_dates(
            *sorted(i.series.glob("*.tif"))[9::6],
            out("m.tif"),
            mask=i.labels,
            patches=out("p.gpkg"),
            **k,
        ),
    ),
    "trainclassifier": Job(
        SCENE,
        "raster labels",
        lambda i, out, **k: train_classifier(
            i.raster, i.labels, out("m.ssmodel"), _QUICK, held_out_map=out("held.tif"), **k
        ),
    ),
    "classify": Job(
        SCENE,
        "raster species_model",
        lambda i, out, **k: classify(i.raster, i.species_model, out("m.tif"), refine="paper", **k),
        False,
    ),
    "assessaccuracy": Job(
        MAP,
        "raster labels",
        lambda i, out, **k: assess_accuracy(i.raster, i.labels, matrix=out("matrix.csv"), **k),
    ),
    "drawsample": Job(
        MAP, "raster", lambda i, out, **k: draw_sample(i.raster, out("points.gpkg"), **k), False
    ),
    "selectstands": Job(SCENE, "labels", _select),
    "auditinventory": Job(
        MAP,
        "raster labels",
        lambda i, out, **k: audit_inventory(
            i.raster, i.labels, out("audit.gpkg"), sites=out("sites.shp"), **k
        ),
    ),
    "trainestimator": Job(
        SCENE,
        "raster labels",
        lambda i, out, **k: train_estimator(i.raster, i.labels, out("m.ssestimator"), **k),
    ),
    "estimate": Job(
        SCENE,
        "raster labels estimator",
        lambda i, out, **k: estimate(
            i.raster,
            i.estimator,
            out("e.tif"),
            classes=out("m.tif"),
            stands=i.labels,
            estimates=out("stands.gpkg"),
            **k,
        ),
    ),
    "auditcomposition": Job(
        SCENE,
        "raster labels",
        lambda i, out, **k: audit_composition(
            i.raster, i.labels, out("audit.gpkg"), sites=out("sites.gpkg"), **k
        ),
    ),
    "learntrait": Job(SCENE, "library", _learn_trait),
    "predicttrait": Job(
        SCENE,
        "library trait_model",
        lambda i, out, **k: predict_trait(i.library, i.trait_model, out("t.csv"), **k),
    ),
    "rankbands": Job(
        SCENE,
        "raster labels",
        lambda i, out, **k: rank_bands(
            i.raster, i.labels, out("ranks.csv"), count=1, samples_per_class=100, **k
        ),
    ),
    "importspectra": Job(
        SCENE, "library", lambda i, out, **k: import_spectra([i.library], out("l.csv"), **k)
    ),
    "extractspectra": Job(
        SCENE,
        "raster labels",
        lambda i, out, **k: extract_spectra(i.raster, i.labels, out("l.csv"), mode="mean", **k),
        False,
    ),
    "matchlibrary": Job(
        SCENE,
        "raster library",
        lambda i, out, **k: match_library(
            i.raster, i.library, out("m.tif"), MatchSettings("kind"), distance=out("d.tif"), **k
        ),
    ),
    "unmix": Job(
        SCENE,
        "raster library",
        lambda i, out, **k: unmix(
            i.raster, i.library, out("s.tif"), UnmixSettings("kind"), classes=out("m.tif"), **k
        ),
    ),
    "clusterspectra": Job(
        SCENE,
        "library",
        lambda i, out, **k: cluster_spectra(i.library, out("c.csv"), class_field="kind", **k),
    ),
    "comparerecipes": Job(
        SCENE, "library", lambda i, out, **k: compare_recipes(i.library, "kind", out("r.csv"), **k)
    ),
    "spectralindices": Job(
        SCENE,
        "raster",
        lambda i, out, **k: compute_indices(
            i.raster, out("i.tif"), IndexSettings(("NDVI", "SAVI")), **k
        ),
        False,
    ),
    "learnindices": Job(
        SCENE, "library", lambda i, out, **k: learn_indices(i.library, "kind", out("m.json"), **k)
    ),
    "labelspectra": Job(
        SCENE,
        "library index_model",
        lambda i, out, **k: label_spectra(i.library, i.index_model, out("labels.csv"), **k),
    ),
    "applyindices": Job(
        SCENE,
        "raster index_model",
        lambda i, out, **k: apply_indices(
            i.raster, i.index_model, out("i.tif"), classes=out("m.tif"), **k
        ),
        False,
    ),
    "segmentcrowns": Job(
        PHOTO,
        "raster labels crown_model",
        lambda i, out, **k: segment_crowns(
            i.raster,
            out("m.tif"),
            model=i.crown_model,
            stands=i.labels,
            probabilities=out("p.tif"),
            summary=out("stands.gpkg"),
            **k,
        ),
    ),
    "explorecrowns": Job(
        PHOTO,
        "raster labels",
        lambda i, out, **k: explore_crowns(i.raster, i.labels, output=out("crowns.gpkg"), **k),
    ),
    "traincrownmodel": Job(PHOTO, "raster labels", _train_crowns),
}


def taking(field):
    return [name for name, job in JOBS.items() if field in job.takes.split()]


def contents(folder):
    """What each output holds, as a flat list of numbers and texts."""
    paths = (path for path in sorted(folder.rglob("*")) if path.suffix in _READERS)
    return {path.name: _READERS[path.suffix](path) for path in paths}


def _raster_content(path):
    values = gdal.Open(str(path)).ReadAsArray()
    return [*values.shape, *(categories(path) or ()), *values.ravel().tolist()]


def _cell(text):
    try:
        return float(text)
    except ValueError:
        return text.casefold()


def _table_content(path):
    columns = zip(*csv.reader(path.read_text("utf-8-sig").splitlines()))
    return [_cell(cell) for column in columns if any(column[1:]) for cell in column]


def _layer_content(path):
    rows = zip(*read_features(path).columns.values())
    return [v.casefold() if isinstance(v, str) else v for row in rows for v in row]


def _index_model_content(path):
    model = json.loads(path.read_text("utf-8"))
    parts = ([each["name"], *each["weights"]] for each in model["classes"])
    return [*np.ravel(model["intervals"]), *(value for part in parts for value in part)]


def _crown_model_content(path):
    metadata = {entry.key: entry.value for entry in onnx.load(path).metadata_props}
    own = json.loads(metadata["silvascope"])
    return [metadata["class_names"], *np.ravel(own["histogram_reference"])]


def _claims_content(path):
    content = json.loads(zipfile.ZipFile(path).read("model.json"))
    claims = content.get("shares") or [content["trait"]]
    return [own[key] for own in claims for key in ("mean", "count", "rmse")]


_READERS = {
    ".ssestimator": _claims_content,
    ".sstrait": _claims_content,
    ".tif": _raster_content,
    ".csv": _table_content,
    ".gpkg": _layer_content,
    ".shp": _layer_content,
    ".json": _index_model_content,
    ".onnx": _crown_model_content,
}


def _are_close(*pair):
    are_numbers = all(isinstance(value, (int, float)) for value in pair)
    return are_numbers and math.isclose(*pair, rel_tol=1e-3, abs_tol=1e-3)


def assert_same(found, expected):
    """Numbers may differ by float32's rounding."""
    assert expected
    assert list(found) == list(expected)
    for name, values in found.items():
        assert len(values) == len(expected[name]), name
        different = [
            (ours, theirs)
            for ours, theirs in zip(values, expected[name])
            if ours != theirs and not _are_close(ours, theirs)
        ]
        assert not different[:5], name
