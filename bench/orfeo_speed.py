"""Classifying from file to file against Orfeo Toolbox, both trained on the Harz polygons.

The timed image is the real pixels of the Harz stands, repeated to fill a square.
"""

from __future__ import annotations

import shutil
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import splits
from commands import Cost, command_cost, in_qgis, without_start_up
from measuring import Row, quiet, write_repeated
from osgeo import gdal
from sklearn.svm import SVC
from species_accuracy import labelled_pixels

from silvascope.algorithms.accuracy.assessment import assess_accuracy
from silvascope.algorithms.labels.legend import Legend
from silvascope.algorithms.learning.svm import from_solver
from silvascope.algorithms.raster.dataset import open_raster
from silvascope.algorithms.species.classifier import Classifier, PixelRecipe, Projection
from silvascope.algorithms.species.model import save_model
from silvascope.algorithms.species.settings import TrainingSettings
from silvascope.algorithms.species.training import train_classifier
from silvascope.algorithms.vectors.writing import write_vector

STORED = 10_000
NO_ORFEO = "not run; it needs Debian's `otb-bin`"


def numbered_harz() -> splits.Split:
    """Orfeo takes only whole numbers as classes."""
    split = splits.lower_saxony("Harz")
    legend = Legend.from_names(split.training.classes)
    training, test = (
        replace(labels, classes=tuple(str(at + 1) for at in legend.positions(labels.classes)))
        for labels in (split.training, split.test)
    )
    return splits.Split(split.image, training, test)


def dense_image(source: Path, folder: Path, side: int) -> Path:
    raster, values = open_raster(source), gdal.Open(str(source)).ReadAsArray()
    pixels = values[:, values.all(axis=0)].astype(np.int16)
    edge = int(np.sqrt(pixels.shape[1]))
    square = pixels[:, : edge * edge].reshape(-1, edge, edge)
    grid = replace(raster.grid, width=side, height=side)
    return write_repeated(folder / f"dense-{side}.tif", square, grid, raster.bands)


def against_forest(folder: Path) -> Iterator[Row]:
    if not shutil.which("otbcli_ImageClassifier"):
        yield "Against Orfeo's random forest", NO_ORFEO
        return
    split, theirs, labels = numbered_harz(), folder / "forest.txt", folder / "labels.gpkg"
    # A copy, because QGIS writes statistics beside the rasters that it opens.
    split = replace(split, image=Path(shutil.copy(split.image, folder)))
    codes = {"code": list(map(int, split.training.classes))}
    write_vector(str(labels), split.training.geometries, codes, split.training.crs)
    training = ["otbcli_TrainImagesClassifier", "-io.il", split.image, "-io.vd", labels]
    command_cost([*training, "-sample.vfn", "code", "-classifier", "rf", "-io.out", theirs])
    peer_rate = _rate(partial(_orfeo, theirs), split.image, folder, 1024)
    _orfeo(theirs, split.image, folder)
    yield "Orfeo's default random forest", f"{peer_rate:.2f} Mpx/s; {_accuracy(split, folder)}"
    for classifier, side in (("svm", 4096), ("forest", 1024)):
        model, settings = folder / "model.ssmodel", TrainingSettings(classifier=classifier)
        train_classifier(split.image, split.training, model, settings, feedback=quiet())
        rate = _rate(partial(_ours, model, "auto"), split.image, folder, side)
        _ours(model, "auto", split.image, folder)
        yield (
            f"`CLASSIFIER={classifier}`, with refinement",
            f"{rate:.2f} Mpx/s, {rate / peer_rate:.1f} times as fast; {_accuracy(split, folder)}",
        )


def training(folder: Path) -> Iterator[Row]:
    """Whole runs, with the start-up of both programs."""
    if not shutil.which("otbcli_ImageClassifier"):
        yield "Training against Orfeo's random forest", NO_ORFEO
        return
    split, labels = numbered_harz(), folder / "labels.gpkg"
    image, theirs, ours = (
        Path(shutil.copy(split.image, folder)),
        folder / "rf.txt",
        folder / "m.ssmodel",
    )
    codes = {"code": list(map(int, split.training.classes))}
    write_vector(str(labels), split.training.geometries, codes, split.training.crs)
    command = ["otbcli_TrainImagesClassifier", "-io.il", image, "-io.vd", labels, "-io.out", theirs]
    command += ["-sample.vfn", "code", "-classifier", "rf"]
    train = partial(
        in_qgis, "trainclassifier", INPUT=image, TRAINING=labels, CLASS_FIELD="code", MODEL=ours
    )

    def least(run: Callable[[], Cost]) -> float:
        return min(run().seconds for _ in range(3))

    peer, own = least(partial(command_cost, command)), least(train)
    yield "Training", f"{own / peer:.1f} times Orfeo's time ({own:.1f} s against {peer:.1f} s)"
    large = dense_image(image, folder, 3000)
    peer += _orfeo(theirs, large, folder).seconds
    own += _ours(ours, "auto", large, folder).seconds
    yield (
        "From labels to a map of 9 Mpx",
        f"{peer / own:.1f} times as fast ({own:.1f} s against {peer:.1f} s)",
    )
    grown = ["-classifier.rf.max", "50", "-classifier.rf.min", "2", "-classifier.rf.acc", "0"]
    command_cost([*command, *grown, "-sample.bm", "0", "-sample.mt", "2000", "-sample.vtr", "0"])
    train(CLASSIFIER="forest")
    peer, own = (
        _rate(run, image, folder, 1024)
        for run in (partial(_orfeo, theirs), partial(_ours, ours, "auto"))
    )
    yield (
        "Mapping with 100 fully grown trees",
        f"{own / peer:.1f} times as fast ({own:.2f} against {peer:.2f} Mpx/s)",
    )


def against_svm(folder: Path) -> Iterator[Row]:
    """Both programs get the same exact SVM, so their maps can be compared too."""
    if not shutil.which("otbcli_ImageClassifier"):
        yield "Against Orfeo's SVM", NO_ORFEO
        return
    split, theirs, ours = numbered_harz(), folder / "libsvm.txt", folder / "model.ssmodel"
    samples, classes = labelled_pixels(split.image, split.training)
    gamma = float(0.5 / samples.var(axis=0).sum())
    solver = SVC(C=100, gamma=gamma).fit(samples, classes.astype(np.int64))
    centre = solver.support_vectors_.mean(axis=0)
    _write_libsvm(solver, theirs)
    stored = STORED * np.eye(len(centre), dtype=np.float32)
    classifier = Classifier(
        PixelRecipe(False, "standard", gamma, solver.C),
        Projection((centre / STORED).astype(np.float32), stored),
        from_solver(solver, solver.support_vectors_ - centre, gamma),
    )
    quick = TrainingSettings(samples_per_class=100, median_filter="no")
    model = train_classifier(split.image, split.training, None, quick, feedback=quiet()).model
    save_model(replace(model, classifier=classifier), ours)

    peer_rate = _rate(partial(_orfeo, theirs), split.image, folder, 384, repeats=1)
    expected = gdal.Open(str(folder / "map.tif")).ReadAsArray()
    rate = _rate(partial(_ours, ours, "none"), split.image, folder, 1536)
    found = gdal.Open(str(folder / "map.tif")).ReadAsArray()[:384, :384]
    yield (
        f"The exact SVM against Orfeo's, {len(solver.support_):,} support vectors",
        f"{rate:.2f} Mpx/s, {rate / peer_rate:.0f} times as fast; "
        f"{(found == expected).mean():.3%} of pixels equal",
    )


def _rate(run: partial[Cost], source: Path, folder: Path, side: int, repeats: int = 2) -> float:
    """Million pixels per second. The last run leaves the map of the large image."""
    image, tiny = (dense_image(source, folder, each) for each in (side, 8))
    return side**2 / 1e6 / without_start_up(partial(run, folder=folder), image, tiny, repeats)


def _ours(model: Path, refine: str, image: Path, folder: Path) -> Cost:
    return in_qgis("classify", INPUT=image, MODEL=model, REFINE=refine, OUTPUT=folder / "map.tif")


def _orfeo(model: Path, image: Path, folder: Path) -> Cost:
    for old in folder.glob("map.*"):
        old.unlink()
    output = folder / "map.tif"
    return command_cost(["otbcli_ImageClassifier", "-in", image, "-model", model, "-out", output])


def _accuracy(split: splits.Split, folder: Path) -> str:
    result = assess_accuracy(folder / "map.tif", split.test, feedback=quiet())
    return f"accuracy {result.matrix.overall_accuracy:.3f}"


def _write_libsvm(solver: SVC, path: Path) -> None:
    header = {
        "svm_type": ["c_svc"],
        "kernel_type": ["rbf"],
        "gamma": [solver.gamma],
        "nr_class": [len(solver.classes_)],
        "total_sv": [len(solver.support_)],
        "rho": -solver.intercept_,
        "label": solver.classes_,
        "nr_sv": solver.n_support_,
        "SV": [],
    }
    lines = [[key, *values] for key, values in header.items()]
    for alphas, vector in zip(solver.dual_coef_.T, solver.support_vectors_):
        lines.append([*alphas, *(f"{n}:{value}" for n, value in enumerate(vector, 1))])
    path.write_text("".join(" ".join(map(str, line)) + "\n" for line in lines))
