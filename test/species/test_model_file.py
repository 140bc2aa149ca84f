import json
import pickle
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import FORMATS, named_classes, read, write_raster

from silvascope.algorithms.errors import InputError
from silvascope.algorithms.labels.class_raster import open_classes
from silvascope.algorithms.raster.dataset import open_raster
from silvascope.algorithms.species.mapping import classify
from silvascope.algorithms.species.model import load_model

MODEL = FORMATS / "species-model-1.ssmodel"


def edited(path, change):
    with zipfile.ZipFile(MODEL) as source, zipfile.ZipFile(path, "w") as target:
        for name in source.namelist():
            content = source.read(name)
            if name == "model.json":
                manifest = json.loads(content)
                change(manifest)
                content = json.dumps(manifest)
            target.writestr(name, content)
    return path


def test_version_1_files_still_give_their_map(tmp_path):
    composite = FORMATS / "composite-1.tif"
    assert open_raster(composite).bands[2].label == "2024-04-24 B04"
    classify(composite, MODEL, tmp_path / "map.tif")
    saved = open_classes(FORMATS / "classes-1.tif")
    expected = np.vectorize(saved.names.get)(read(FORMATS / "classes-1.tif"))
    assert (named_classes(tmp_path / "map.tif") == expected).mean() > 0.995


@pytest.mark.parametrize(
    ("kind", "agreement"), [("2-compact", 0.8825), ("2-forest", 0.86375), ("3", 0.841875)]
)
def test_later_files_still_give_their_map(tmp_path, kind, agreement):
    model = FORMATS / f"species-model-{kind}.ssmodel"
    classify(FORMATS / "composite-1.tif", model, tmp_path / "m.tif", unfamiliar=tmp_path / "u.tif")
    same = read(tmp_path / "m.tif") == read(FORMATS / "classes-1.tif")
    assert same.mean() == pytest.approx(agreement, abs=0.002)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.update(version=4), "newer Silvascope"),
        (lambda m: m.update(format="other"), "not a Silvascope model"),
        (lambda m: m["classes"].pop(), "do not fit"),
        (lambda m: m["levels"].update(shape=[10**9, 10**9]), "damaged"),
        (lambda m: m["refine"]["auto"]["refinement"].update(window=10**6), "do not fit"),
    ],
)
def test_other_models_are_refused_by_name(tmp_path, change, message):
    with pytest.raises(InputError, match=f"odd.ssmodel.*{message}"):
        load_model(edited(tmp_path / "odd.ssmodel", change))


def test_a_pickle_is_not_opened(tmp_path):
    (tmp_path / "m").write_bytes(pickle.dumps({"format": "silvascope-species-model"}))
    with pytest.raises(InputError, match="not a Silvascope model"):
        load_model(tmp_path / "m")


def test_an_absurd_size_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "m", "w") as archive:
        archive.writestr("model.json", "{}")
        archive.filelist[0].file_size = 1 << 40
    with pytest.raises(InputError, match="limit"):
        load_model(tmp_path / "m")


@given(st.floats(0, 0.999))
def test_a_truncated_model_is_an_input_error(tmp_path, share):
    content = MODEL.read_bytes()
    (tmp_path / "m").write_bytes(content[: int(share * len(content))])
    with pytest.raises(InputError):
        load_model(tmp_path / "m")


def test_a_newer_composite_is_refused(tmp_path):
    tags = {"SILVASCOPE_FORMAT": "composite", "SILVASCOPE_FORMAT_VERSION": "2"}
    with pytest.raises(InputError, match="newer Silvascope"):
        open_raster(write_raster(tmp_path / "a.tif", np.ones((2, 2)), tags=tags))
