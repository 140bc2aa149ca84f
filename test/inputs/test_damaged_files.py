"""A damaged file gives a result or our input error, never another exception."""

import copy
import json
import shutil
import zipfile
from contextlib import suppress
from dataclasses import replace

import numpy as np
import onnx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from jobs import JOBS, library_rows
from support import FORMATS

from silvascope.algorithms.errors import InputError
from silvascope.algorithms.indices.images import compute_indices
from silvascope.algorithms.indices.settings import IndexSettings
from silvascope.algorithms.spectra.reading import read_library
from silvascope.algorithms.vectors.writing import write_vector

ODD_VALUES = [None, True, -1, 0, 1, 7, 0.5, 1e300, 10**30, float("nan"), "", "x", [], [[]], {}, [1]]
ODD_WORDS = [b"", b"0", b"-1", b"nan", b"1e999", b"9" * 30, b'"', b"{", b"\n", b"\0", b"\xff"]


@st.composite
def damaged_bytes(draw, content):
    """Cut short, or with a stretch replaced. Headers, at the start, get more than their share."""
    start = draw(st.integers(0, len(content)) | st.integers(0, min(700, len(content))))
    cut = draw(st.sampled_from([0, 1, 2, 4, 30, len(content)]))
    noise = draw(st.sampled_from(ODD_WORDS) | st.binary(min_size=min(cut, 4), max_size=4))
    return content[:start] + noise + content[start + cut :]


def places(node):
    keys = (
        node
        if isinstance(node, dict)
        else range(min(2, len(node)))
        if isinstance(node, list)
        else ()
    )
    for key in keys:
        yield node, key
        yield from places(node[key])


@st.composite
def damaged_json(draw, content):
    """With one value, at any depth, removed or replaced."""
    content = copy.deepcopy(content)
    node, key = draw(st.sampled_from(list(places(content))))
    value = draw(st.sampled_from([..., *ODD_VALUES]))
    if value is ...:
        del node[key]
    else:
        node[key] = value
    return content


def gives_a_result_or_refuses(name, inputs, folder):
    with suppress(InputError):
        assert JOBS[name].run(inputs, folder / "out")


def reads_or_refuses(path):
    with suppress(InputError):
        library = read_library(path)
        assert library.values.shape == (len(library), len(library.axis))
        assert (np.diff(library.axis) > 0).all()
        assert not np.isinf(library.values).any()


@pytest.mark.parametrize(
    "kind",
    [
        "asd",
        "ecosis-csv",
        "ecostress-aster",
        "enmapbox",
        "envi-ascii-plot",
        "envi-sli",
        "spectral-evolution-sed",
        "svc-sig",
        "usgs-splib07",
    ],
)
@given(st.data())
def test_real_libraries(data, tmp_path, kind, draws):
    folder = shutil.copytree(data / "spectra/formats" / kind, tmp_path / kind, dirs_exist_ok=True)
    small = [p for p in sorted(folder.rglob("*")) if p.is_file() and p.stat().st_size < 300_000]
    path = draws.draw(st.sampled_from(small))
    path.write_bytes(draws.draw(damaged_bytes(path.read_bytes())))
    reads_or_refuses(path.with_suffix(".sli") if path.with_suffix(".sli").exists() else path)


@pytest.mark.parametrize("name", ["csv.csv", "gpkg.gpkg", "sli.sli", "sli.hdr", "sli.csv"])
@given(st.data())
def test_our_own_libraries(tmp_path, name, draws):
    path = shutil.copytree(FORMATS, tmp_path, dirs_exist_ok=True) / f"library-1-{name}"
    path.write_bytes(draws.draw(damaged_bytes(path.read_bytes())))
    reads_or_refuses(path.with_suffix(".sli") if "sli" in name else path)


@pytest.mark.parametrize(
    "member", ["xl/workbook.xml", "xl/sharedStrings.xml", "xl/worksheets/sheet1.xml", None]
)
@given(st.data())
def test_workbooks(tmp_path, member, draws):
    path = tmp_path / "damaged.xlsx"
    header, *rows = library_rows()
    write_vector(str(path), None, dict(zip(map(str, header), zip(*rows[:3]))))
    if member:
        rewrite_member(path, member, lambda content: draws.draw(damaged_bytes(content)))
    else:
        path.write_bytes(draws.draw(damaged_bytes(path.read_bytes())))
    reads_or_refuses(path)


def rewrite_member(path, member, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in {**members, member: change(members[member])}.items():
            archive.writestr(name, content)


@pytest.mark.parametrize(
    ("name", "field"),
    [
        ("classify", "species_model"),
        ("applyindices", "index_model"),
        ("segmentcrowns", "crown_model"),
    ],
)
@given(st.data())
def test_the_bytes_of_models(inputs_of, tmp_path, name, field, draws):
    content = getattr(inputs_of(name), field).read_bytes()
    (tmp_path / "model").write_bytes(draws.draw(damaged_bytes(content)))
    gives_a_result_or_refuses(
        name, replace(inputs_of(name), **{field: tmp_path / "model"}), tmp_path
    )


@settings(max_examples=200)
@given(st.data())
def test_the_values_of_a_species_model(inputs_of, tmp_path, draws):
    inputs = inputs_of("classify")
    path = shutil.copy(inputs.species_model, tmp_path)
    rewrite_member(
        path, "model.json", lambda text: json.dumps(draws.draw(damaged_json(json.loads(text))))
    )
    gives_a_result_or_refuses("classify", replace(inputs, species_model=path), tmp_path)


@settings(max_examples=200)
@given(st.data())
def test_the_values_of_an_index_model(inputs_of, tmp_path, draws):
    inputs, path = inputs_of("applyindices"), tmp_path / "model.json"
    path.write_text(
        json.dumps(draws.draw(damaged_json(json.loads(inputs.index_model.read_bytes()))))
    )
    gives_a_result_or_refuses("applyindices", replace(inputs, index_model=path), tmp_path)


@settings(max_examples=100)
@given(st.data())
def test_the_metadata_of_a_crown_model(inputs_of, tmp_path, draws):
    inputs, path = inputs_of("segmentcrowns"), tmp_path / "model.onnx"
    model = onnx.load(inputs.crown_model)
    values = draws.draw(damaged_json({e.key: json.loads(e.value) for e in model.metadata_props}))
    onnx.helper.set_model_props(model, {key: json.dumps(value) for key, value in values.items()})
    onnx.save(model, path)
    gives_a_result_or_refuses("segmentcrowns", replace(inputs, crown_model=path), tmp_path)


CATALOGUE = {
    "SpectralIndices": {"X": {"formula": "(N - R) / (N + L)", "application_domain": "soil"}},
    "constants": {"L": {"default": 1.0}},
}
WORDS = [
    "N",
    "R",
    "R550",
    "@1",
    "#9",
    "B8A",
    "0",
    "1e99",
    "-",
    "+",
    "/",
    "**",
    "(",
    ")",
    ",",
    "=",
    ";",
    "min(",
    "sqrt(",
    '"',
    "é",
]


@settings(max_examples=100)
@given(damaged_json(CATALOGUE), st.lists(st.sampled_from(WORDS), max_size=7).map(" ".join))
def test_catalogues_and_formulas(inputs_of, tmp_path, catalogue, formula):
    path, image = tmp_path / "catalogue.json", inputs_of("spectralindices").raster
    path.write_text(json.dumps(catalogue))
    with suppress(InputError):
        assert compute_indices(image, tmp_path / "i.tif", IndexSettings(("X",)), catalogue=path)
    with suppress(InputError):
        assert compute_indices(image, tmp_path / "i.tif", IndexSettings(formula=formula))
