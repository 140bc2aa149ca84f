"""Run Silvascope's jobs on the simulated forest, through qgis_process: demo.py FOLDER"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

import checkout  # noqa: F401
from qgis_profile import Profile
from render import render, start_qgis

from silvascope.ui.sample import write_project


def map_species(qgis: Profile, sample: Path, out: Path) -> list[Path]:
    qgis.run(
        "buildcomposite",
        INPUT=sample / "scenes",
        OUTPUT=out / "composite.tif",
        REPORT=out / "composite.html",
    )
    qgis.run(
        "trainclassifier",
        INPUT=out / "composite.tif",
        TRAINING=sample / "stands_training.gpkg",
        CLASS_FIELD="species",
        MODEL=out / "species.ssmodel",
        REPORT=out / "training.html",
    )
    qgis.run(
        "classify",
        INPUT=out / "composite.tif",
        MODEL=out / "species.ssmodel",
        OUTPUT=out / "species.tif",
        CONFIDENCE=out / "confidence.tif",
        UNFAMILIAR=out / "unfamiliar.tif",
        REPORT=out / "species.html",
    )
    qgis.run("drawsample", INPUT=out / "species.tif", COUNT=200, OUTPUT=out / "points.gpkg")
    scores = qgis.run(
        "assessaccuracy",
        INPUT=out / "species.tif",
        REFERENCE=sample / "stands_reference.gpkg",
        CLASS_FIELD="species",
        REPORT=out / "accuracy.html",
        MATRIX=out / "matrix.csv",
    )
    print(f"Tree species: accuracy {scores['OVERALL_ACCURACY']:.3f} on simulated stands")
    return [
        out / name
        for name in (
            "points.gpkg",
            "unfamiliar.tif",
            "species.tif",
            "confidence.tif",
            "composite.tif",
        )
    ]


def audit_stands(qgis: Profile, sample: Path, out: Path) -> list[Path]:
    pure, held_out = out / "pure_stands.gpkg", out / "held_out.tif"
    labels = {"INPUT": out / "composite.tif", "TRAINING": pure, "CLASS_FIELD": "species"}
    qgis.run(
        "selectstands",
        INPUT=sample / "inventory.gpkg",
        COMPOSITION_FIELD="composition",
        SHRINK=10,
        OUTPUT=pure,
    )
    qgis.run("trainclassifier", MODEL=out / "inventory.ssmodel", HELD_OUT_MAP=held_out, **labels)
    qgis.run(
        "auditinventory",
        INPUT=held_out,
        STANDS=pure,
        CLASS_FIELD="species",
        OUTPUT=out / "audit.gpkg",
        SITES=out / "sites.gpx",
        REPORT=out / "audit.html",
    )
    qgis.run("rankbands", OUTPUT=out / "ranking.csv", REPORT=out / "ranking.html", **labels)
    print("Inventory: audited the simulated stands")
    return [out / "audit.gpkg"]


def find_dieback(qgis: Profile, sample: Path, out: Path) -> list[Path]:
    found = qgis.run(
        "detectdieback",
        INPUT=sample / "series",
        START="2025-01-01",
        STANDS=sample / "inventory.gpkg",
        OUTPUT=out / "dieback.tif",
        PATCHES=out / "patches.gpkg",
        SUMMARY=out / "urgent_stands.gpkg",
        REPORT=out / "dieback.html",
    )
    print(f"Dieback: {found['LOST_AREA']:.1f} simulated hectares are dying or felled")
    return [out / name for name in ("patches.gpkg", "urgent_stands.gpkg", "dieback.tif")]


def sort_needles(qgis: Profile, sample: Path, out: Path) -> list[Path]:
    labels = {"LIBRARY": sample / "needles.csv", "CLASS_FIELD": "health"}
    scores = qgis.run(
        "clusterspectra", OUTPUT=out / "needles.csv", REPORT=out / "needles.html", **labels
    )
    qgis.run("comparerecipes", OUTPUT=out / "recipes.csv", REPORT=out / "recipes.html", **labels)
    print(f"Needle health: agreement {scores['OVERALL_ACCURACY']:.3f} on simulated spectra")
    return []


def match_spectra(qgis: Profile, sample: Path, out: Path) -> list[Path]:
    library = out / "library.sli"
    qgis.run(
        "importspectra", INPUT=sample / "library.csv", OUTPUT=library, REPORT=out / "library.html"
    )
    scores = qgis.run(
        "matchlibrary",
        INPUT=sample / "hyperspectral.tif",
        LIBRARY=library,
        CLASS_FIELD="species",
        REFERENCE=sample / "stands.gpkg",
        OUTPUT=out / "matched.tif",
        REPORT=out / "matching.html",
    )
    print(f"Library matching: accuracy {scores['OVERALL_ACCURACY']:.3f} on simulated stands")
    qgis.run(
        "unmix",
        INPUT=sample / "hyperspectral.tif",
        LIBRARY=library,
        CLASS_FIELD="species",
        OUTPUT=out / "shares.tif",
        REPORT=out / "unmixing.html",
    )
    return [out / "matched.tif", out / "shares.tif"]


def make_indices(qgis: Profile, sample: Path, out: Path) -> list[Path]:
    image, model = sample / "hyperspectral.tif", out / "indices.json"
    qgis.run("spectralindices", INPUT=image, INDICES="NDVI,NDRE,PRI", OUTPUT=out / "indices.tif")
    scores = qgis.run(
        "learnindices",
        LIBRARY=sample / "library.csv",
        CLASS_FIELD="species",
        MODEL=model,
        REPORT=out / "learning.html",
    )
    qgis.run(
        "applyindices",
        INPUT=image,
        MODEL=model,
        OUTPUT=out / "learned.tif",
        CLASSES=out / "learned_classes.tif",
    )
    print(f"Learned indices: accuracy {scores['OVERALL_ACCURACY']:.3f} on simulated spectra")
    return [out / "indices.tif", out / "learned_classes.tif"]


def find_crowns(qgis: Profile, sample: Path, out: Path) -> list[Path]:
    qgis.run(
        "segmentcrowns",
        INPUT=sample / "orthophoto.tif",
        STANDS=sample / "plots.gpkg",
        OUTPUT=out / "crown_classes.tif",
        CROWNS=out / "trees.gpkg",
        SUMMARY=out / "damage.gpkg",
        REPORT=out / "crowns.html",
    )
    print("Crowns: segmented the simulated orthophoto")
    return [out / name for name in ("crown_classes.tif", "trees.gpkg", "damage.gpkg")]


def main(out: Path) -> None:
    sample = out / "simulated-forest"
    with tempfile.TemporaryDirectory() as home:
        qgis = Profile.install(Path(home))
        qgis.run("createsample", OUTPUT=sample)
        layers = [
            layer
            for job in (
                map_species,
                audit_stands,
                find_dieback,
                match_spectra,
                make_indices,
                sort_needles,
                find_crowns,
            )
            for layer in job(qgis, sample, out)
        ]
    application = start_qgis()
    for layer in layers:
        render(layer.with_suffix(".png"), [layer], "Simulated data")
    write_project(out / "demo.qgz", sample, layers)
    application.exitQgis()
    print(f"Maps, reports and the project demo.qgz are in {out}")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
