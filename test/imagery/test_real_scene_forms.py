"""One real scene, stored in many ways, gives its true reflectance or a message on the cause."""

import re

import numpy as np
import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st
from osgeo import gdal
from sensor_forms import MSI, TEN
from support import read, write_raster

from silvascope.algorithms.composite.building import build_composite
from silvascope.algorithms.composite.settings import CompositeSettings
from silvascope.algorithms.errors import InputError
from silvascope.algorithms.feedback import Feedback
from silvascope.algorithms.indices.images import compute_indices
from silvascope.algorithms.indices.settings import IndexSettings

SIDE, BORDER = 60, 6
COLOURS = dict(zip(TEN, ("blue", "green", "red", "rededge1", "rededge2", "rededge3", "nir")))
COLOURS |= {"B8A": "nir08", "B11": "swir16", "B12": "swir22"}
# The type, and the scale and offset that give reflectance.
UNITS = [
    ("uint16", 1e-4, 0),
    ("int16", 1e-4, 0),
    ("float32", 1e-4, 0),
    ("uint16", 1e-4, -0.1),
    ("float32", 1e-4, -0.1),
    ("float32", 1, 0),
    ("float64", 1, -0.1),
    ("float32", 0.01, 0),
    ("uint16", 1 / 65535, 0),
    ("uint16", 1 / 32768, 0),
    ("uint16", 2.75e-5, -0.2),
    ("int16", 1e-3, 0),
]
NAMES = {
    "numbers": lambda band: band,
    "ESA's numbers": lambda band: band if len(band) > 2 else f"B0{band[1]}",
    "Earth Engine's": lambda band: f"{band}_median",
    "colours": COLOURS.get,
    "wavelengths": lambda band: f"{MSI[band]} nm",
    "tags": lambda band: "",
    "none": lambda band: "",
}
CONTAINERS = {
    "tif": {},
    "tiled.tif": {"options": ["TILED=YES", "COMPRESS=DEFLATE"]},
    "bsq": {"driver": "ENVI"},
    "bip": {"driver": "ENVI", "options": ["INTERLEAVE=BIP"]},
    "vrt": {},
}
# What a message must speak of, for each way in which a result can be wrong.
# The routine line that a unit was guessed does not count.
CAUSES = {"unit": "set SCALE|set OFFSET|Give SCALE", "bands": "BAND_ORDER|WAVELENGTHS|BAND_MAP"}

forms = st.fixed_dictionaries(
    {
        "corner": st.tuples(st.integers(0, 880), st.integers(0, 1050)),
        "bands": st.sampled_from([TEN, ["B2", "B3", "B4", "B8"], TEN[:7]]).flatmap(
            lambda bands: st.just(bands) | st.permutations(bands)
        ),
        "unit": st.sampled_from(UNITS),
        "is_declared": st.booleans(),
        "names": st.sampled_from(list(NAMES)),
        "fill": st.sampled_from([None, 0, -9999, -10000, -32768, 65535, np.nan]),
        "is_tagged": st.booleans(),
        "container": st.sampled_from(list(CONTAINERS)),
        "file": st.sampled_from(["wood_2018-08-15", "S2_T31TCJ_20180815"]),
    }
)


@pytest.fixture(scope="module")
def scene(data):
    """Reflectance of the forest of Bouconne and its fields, by band."""
    folder = data / "sentinel2/bouconne-2018/august_wide"
    bands = {band: read(next(folder.glob(f"*_{band}_crop.tif"))) / 10000 for band in TEN}
    steps = {band: round(len(bands["B2"]) / len(own)) for band, own in bands.items()}
    return {band: own.repeat(steps[band], 0).repeat(steps[band], 1) for band, own in bands.items()}


def store(form, true, folder):
    dtype, scale, offset = form["unit"]
    values = (np.array(list(true.values())) - offset) / scale
    if np.dtype(dtype).kind != "f":
        limits = np.iinfo(dtype)
        if form["fill"] is not None and not limits.min <= form["fill"] <= limits.max:
            form = {**form, "fill": 0}
        values = np.rint(values).clip(1, limits.max - 1)
    if form["fill"] is not None:
        values[:, :, :BORDER] = form["fill"]
    ending, options = form["container"], dict(CONTAINERS[form["container"]])
    if form["is_declared"]:
        options |= {"scale": scale, "offset": offset}
    if form["names"] == "tags":
        options["band_tags"] = [{"wavelength": MSI[band]} for band in true]
    path = folder / "in" / f"{form['file']}.{ending}"
    written = write_raster(
        folder / "source.tif" if ending == "vrt" else path,
        values.astype(dtype),
        [NAMES[form["names"]](band) for band in true],
        form["fill"] if form["is_tagged"] else None,
        **options,
    )
    if ending == "vrt":
        path.parent.mkdir()
        gdal.Translate(str(path), str(written))
    return path


def by_indices(path, output, feedback):
    compute_indices(path, output, IndexSettings(formula="G; R; N"), feedback=feedback)
    return np.where(read(output) == -9999, np.nan, read(output))


def by_composite(path, output, feedback):
    chosen = CompositeSettings(bands=("green", "red", "nir"))
    build_composite(path.parent, output, chosen, feedback=feedback)
    return np.where(read(output) == -32768, np.nan, read(output) / 10000)


@pytest.mark.parametrize("job", [by_indices, by_composite])
@settings(max_examples=150)
@given(form=forms)
def test_the_true_values_or_a_message_on_the_cause(job, form, scene, tmp_path_factory):
    window = tuple(slice(start, start + SIDE) for start in form["corner"])
    true = {band: scene[band][window] for band in form["bands"]}
    folder, feedback = tmp_path_factory.mktemp("form"), Feedback(on_warning=len)
    path = store(form, true, folder)
    doubtful = {"unit": not form["is_declared"], "bands": form["names"] == "none"}
    causes = "|".join(words for cause, words in CAUSES.items() if doubtful[cause])
    expected = np.array([true[band] for band in ("B3", "B4", "B8")])
    expected[:, :, : 0 if form["fill"] is None else BORDER] = np.nan
    try:
        found = job(path, folder / "out.tif", feedback)
    except InputError as error:
        found, messages = None, [str(error)]
    else:
        messages = feedback.warnings
    if found is not None and np.allclose(found, expected, atol=1.1e-3, equal_nan=True):
        event("right")
        return
    event("refused" if found is None else "warned")
    # A file that declares its unit and names its bands leaves nothing to ask.
    assert causes, messages
    assert re.search(causes, " ".join(messages)), messages
