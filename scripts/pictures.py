"""Make the manual's pictures, through qgis_process: pictures.py FOLDER"""

from __future__ import annotations

import base64
import re
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import splits
from checkout import DATA
from qgis_profile import Profile
from render import render, start_qgis
from starter.fir import fir_files, read_mask

from silvascope.algorithms.vectors.features import read_features
from silvascope.algorithms.vectors.writing import write_vector

_ENGLISH = {"feuillu": "broadleaf", "resineux": "conifer", "eau": "water", "milieu ouvert": "grass"}


def sentinel2(qgis: Profile, work: Path, out: Path) -> None:
    source = shutil.copytree(DATA / "sentinel2/bouconne-2018", work / "bouconne")
    image, model, labels = work / "composite.tif", work / "m.ssmodel", work / "labels.gpkg"
    french = read_features(source / "ROI.gpkg", "type")
    english = [_ENGLISH.get(name, name) for name in french.classes]
    write_vector(str(labels), french.geometries, {"type": english}, french.crs)
    qgis.run("buildcomposite", INPUT=source / "series", OUTPUT=image)
    qgis.run("trainclassifier", INPUT=image, TRAINING=labels, CLASS_FIELD="type", MODEL=model)
    qgis.run("classify", INPUT=image, MODEL=model, LEAVE_UNFAMILIAR=True, OUTPUT=work / "map.tif")
    render(out / "species.jpg", [work / "map.tif"], "Forest of Bouconne", image)
    qgis.run("spectralindices", INPUT=image, INDICES="NDRE", OUTPUT=work / "ndre.tif")
    render(out / "indices.jpg", [work / "ndre.tif"], "NDRE, first date", image)


def audit(qgis: Profile, work: Path, out: Path) -> None:
    qgis.run("createsample", OUTPUT=work / "sample")
    inputs = {"INPUT": work / "sample/scenes", "STANDS": work / "sample/inventory.gpkg"}
    layers = {"OUTPUT": work / "audit.gpkg", "MAP": work / "audit_map.tif"}
    qgis.run("speciesaudit", COMPOSITION_FIELD="composition", SHRINK=10, **inputs, **layers)
    render(out / "inventory.jpg", [layers["OUTPUT"]], "Simulated stands", layers["MAP"])


def spectra(qgis: Profile, work: Path, out: Path) -> None:
    source = shutil.copytree(DATA / "spectra/enmap-potsdam", work / "potsdam")
    inputs = {
        "INPUT": source / "enmap_potsdam_mosaic.tif",
        "LIBRARY": source / "library_berlin.sli",
    }
    qgis.run("matchlibrary", CLASS_FIELD="level_3", OUTPUT=work / "matched.tif", **inputs)
    render(out / "spectra.jpg", [work / "matched.tif"], "Potsdam")
    library, field = splits.LIBRARIES["Myrtle rust"]
    outputs = {"OUTPUT": work / "clusters.csv", "REPORT": work / "clusters.html"}
    qgis.run("clusterspectra", LIBRARY=library, CLASS_FIELD=field, **outputs)
    diagram = re.findall(r'base64,([^"]+)', outputs["REPORT"].read_text("utf-8"))[1]
    (out / "needles.png").write_bytes(base64.b64decode(diagram))


def crowns(qgis: Profile, work: Path, out: Path) -> None:
    """The left-out tile of fir that has most of its rarest class."""
    tile = max(
        fir_files(left_out=True),
        key=lambda path: np.bincount(read_mask(path)[0].ravel(), minlength=5).min(),
    )
    photo, trees = Path(shutil.copy(tile, work)), work / "trees.gpkg"
    outputs = {"OUTPUT": work / "crowns.tif", "CROWNS": trees}
    qgis.run("segmentcrowns", INPUT=photo, PIXEL_SIZE=0.1, TREES="fir", **outputs)
    render(out / "crowns.jpg", [trees, photo], "Siberian fir", photo)


if __name__ == "__main__":
    folder, application = Path(sys.argv[1]), start_qgis()
    folder.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as home:
        profile = Profile.install(Path(home))
        for job in (sentinel2, audit, spectra, crowns):
            job(profile, Path(home), folder)
    application.exitQgis()
