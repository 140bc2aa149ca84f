"""The plugin as installed from its ZIP, run from the command line."""

import numpy as np
import pytest
import splits
from support import categories, page_text, read

from silvascope.algorithms.accuracy.assessment import assess_accuracy
from silvascope.algorithms.vectors.writing import write_vector


def test_real_scenes_become_a_styled_map(installed, data, tmp_path):
    folder, out = data / "sentinel2/bouconne-2018", tmp_path / "лес é"
    composite, model, classes = out / "c.tif", out / "m.ssmodel", out / "map.tif"
    labels = {"CLASS_FIELD": "type"}
    installed.run("buildcomposite", INPUT=folder / "series", OUTPUT=composite)
    installed.run(
        "trainclassifier",
        INPUT=composite,
        TRAINING=folder / "ROI.gpkg",
        MODEL=model,
        REPORT=out / "t.html",
        **labels,
    )
    installed.run("classify", INPUT=composite, MODEL=model, OUTPUT=classes)
    scores = installed.run(
        "assessaccuracy",
        INPUT=classes,
        REFERENCE=folder / "ROI.gpkg",
        REPORT=out / "a.html",
        **labels,
    )
    assert len(read(composite)) == 56
    assert np.unique(read(classes)).size == len(list(filter(None, categories(classes)))) == 4
    assert scores["OVERALL_ACCURACY"] > 0.95
    assert "only one polygon" in page_text(out / "t.html")
    assert "used to train this map" in page_text(out / "a.html")


def test_without_optional_packages_only_training_stops(installed, stands, trained, tmp_path):
    for package in ("sklearn", "threadpoolctl", "onnxruntime"):
        (tmp_path / f"{package}.py").write_text("raise ImportError('not on this laptop')")

    def call(name, *values):
        command = ("run", f"silvascope:{name}", "--", f"INPUT={stands.image}", *values)
        return installed.call(*command, PYTHONPATH=str(tmp_path))

    mapped = call("classify", f"MODEL={stands.model}", "REFINE=paper", f"OUTPUT={tmp_path}/m.tif")
    assert mapped.returncode == 0, mapped.stderr
    assert read(tmp_path / "m.tif").all()
    refused = call(
        "trainclassifier", f"TRAINING={stands.vector}", "CLASS_FIELD=kind", f"MODEL={tmp_path}/m"
    )
    assert refused.returncode
    assert all(
        text in refused.stderr for text in ("scikit-learn", "not on this laptop", "pip install")
    )
    assert "Traceback" not in refused.stderr


def test_a_real_library_matches_a_real_image(installed, data, tmp_path):
    folder = data / "spectra/enmap-potsdam"
    image, library = folder / "enmap_potsdam_mosaic.tif", tmp_path / "library.gpkg"
    points = folder / "landcover_potsdam_point.gpkg"
    installed.run(
        "importspectra", INPUT=folder / "library_berlin.sli", SENSOR=image, OUTPUT=library
    )
    installed.run(
        "extractspectra",
        INPUT=image,
        SAMPLES=points,
        CLASS_FIELD="level_2",
        OUTPUT=tmp_path / "own.csv",
    )
    scores = [
        installed.run(
            "matchlibrary",
            INPUT=image,
            LIBRARY=each,
            CLASS_FIELD="level_2",
            REFERENCE=points,
            OUTPUT=tmp_path / "map.tif",
            DISTANCE=tmp_path / "d.tif",
            REPORT=tmp_path / "r.html",
        )["OVERALL_ACCURACY"]
        for each in (folder / "library_berlin.sli", library, tmp_path / "own.csv")
    ]
    assert scores[0] == scores[1]
    assert scores[2] == 1
    assert "Probability of false alarm" in page_text(tmp_path / "r.html")


def test_crowns_go_from_segmentation_back_into_training(installed, data, tmp_path):
    pytest.importorskip("torch")
    image, crowns = (
        data / "uav/schiefer-blackforest-deadwood/CFB005_2017_rgb_10cm.tif",
        tmp_path / "crowns.gpkg",
    )
    installed.run(
        "segmentcrowns",
        INPUT=image,
        OUTPUT=tmp_path / "map.tif",
        CROWNS=crowns,
        REPORT=tmp_path / "r.html",
    )
    labels = {"INPUT": image, "CROWNS": crowns, "CLASS_FIELD": "class"}
    installed.run("explorecrowns", REPORT=tmp_path / "e.html", OUTPUT=tmp_path / "e.gpkg", **labels)
    trained = installed.run(
        "traincrownmodel", STEPS=1, TILE=64, MODEL=tmp_path / "m.onnx", **labels
    )
    assert "starting point to fine-tune" in page_text(tmp_path / "r.html")
    assert "long dead" in (tmp_path / "crowns.qml").read_text()
    assert "mean silhouette" in page_text(tmp_path / "e.html")
    assert trained["MEAN_IOU"] > 0.5


def test_learned_indices_go_from_labels_to_a_map(installed, data, tmp_path):
    split, library, model = splits.indian_pines(), tmp_path / "l.csv", tmp_path / "m.json"
    image = data / "spectra/indian-pines/indian_pines.bsq"
    write_vector(tmp_path / "t.gpkg", split.training.geometries, {"class": split.training.classes})
    installed.run(
        "extractspectra",
        INPUT=image,
        SAMPLES=tmp_path / "t.gpkg",
        CLASS_FIELD="class",
        OUTPUT=library,
    )
    installed.run(
        "learnindices",
        LIBRARY=library,
        CLASS_FIELD="class",
        MODEL=model,
        REPORT=tmp_path / "r.html",
    )
    installed.run(
        "applyindices",
        INPUT=image,
        MODEL=model,
        OUTPUT=tmp_path / "i.tif",
        CLASSES=tmp_path / "c.tif",
    )
    assert read(tmp_path / "i.tif").shape == (15, 145, 145)
    # The largest class alone would give 0.24.
    assert assess_accuracy(tmp_path / "c.tif", split.test).matrix.overall_accuracy > 0.5
    assert "is not reached" in page_text(tmp_path / "r.html")


def test_built_in_and_catalogue_indices_by_name(installed, data, tmp_path):
    image = data / "sentinel2/bouconne-2018/series/S2_L3A_T31TCJ_20180708.tif"
    catalogue = data / "spectra/spectral-indices/spectral-indices-dict.json"
    installed.run(
        "spectralindices",
        INPUT=image,
        INDICES="NDVI,NDRE,kNDVI",
        FORMULA="TriVI",
        CATALOGUE=catalogue,
        OUTPUT=tmp_path / "i.tif",
    )
    red, infrared = read(image)[2:4].astype(float)
    np.testing.assert_allclose(
        read(tmp_path / "i.tif")[0], (infrared - red) / (infrared + red), atol=1e-6
    )
    assert len(read(tmp_path / "i.tif")) == 4


def test_real_spectra_cluster_into_a_table(installed, data, tmp_path):
    labels = {
        "LIBRARY": data / "spectra/parthenium-weed/parthenium_weed_data.csv",
        "CLASS_FIELD": "species",
    }
    scores = installed.run(
        "clusterspectra", OUTPUT=tmp_path / "c.csv", REPORT=tmp_path / "r.html", **labels
    )
    lines = (tmp_path / "c.csv").read_text().splitlines()
    assert (lines[0].split(",")[:3], len(lines)) == (["name", "cluster", "category"], 150)
    assert scores["OVERALL_ACCURACY"] == pytest.approx(0.62, abs=0.01)
    assert "suits these data better" in page_text(tmp_path / "r.html")
