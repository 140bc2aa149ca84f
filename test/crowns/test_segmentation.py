import numpy as np
import onnxruntime
import pytest
from drawn_crowns import TEN_CM, TRUTH, discs
from osgeo import gdal, ogr
from starter import score
from support import (
    NORTH,
    WEST,
    box,
    cancelling_at,
    categories,
    features,
    page_text,
    read,
    wkt,
    write_raster,
)

from silvascope.algorithms.crowns.exploration import explore_crowns
from silvascope.algorithms.crowns.histograms import apply_tables, image_quantiles, matching_tables
from silvascope.algorithms.crowns.segmentation import segment_crowns
from silvascope.algorithms.crowns.settings import STARTER_MODEL, SegmentSettings
from silvascope.algorithms.errors import Cancelled, InputError
from silvascope.algorithms.running.threads import Execution
from silvascope.algorithms.vectors.features import read_features


@pytest.mark.parametrize(
    "form",
    [
        {},
        {"channels_last": True},
        {"size": (64, 96)},
        {"size": (256, 256), "channels_last": True},
        {"size": (64, 64), "border": 5},
        {"tiles_size": 96, "tiles_overlap": 30},
    ],
    ids=str,
)
@pytest.mark.parametrize("execution", [Execution(), Execution(2, 70)])
def test_every_layout_of_model_gives_the_same_map(run, colour_model, form, execution):
    np.testing.assert_array_equal(run(model=colour_model(**form), execution=execution), TRUTH)


@pytest.mark.parametrize("execution", [Execution(), Execution(2, 64)])
def test_touching_crowns_are_split_and_none_is_cut(run, tmp_path, execution):
    stands = features(
        [
            (box(0, 0, 1.2, 2.3), "north"),
            (box(1.2, 0, 0.8, 2.3), "south"),
            (box(9, 9, 1, 1), "away"),
        ]
    )
    outputs = {
        "crowns": tmp_path / "c.gpkg",
        "summary": tmp_path / "s.shp",
        "report": tmp_path / "r.html",
    }
    run(stands=stands, probabilities=tmp_path / "p.tif", execution=execution, **outputs)
    crowns = read_features(outputs["crowns"]).columns
    trees = sorted(zip(crowns["class"], crowns["diameter"]))
    assert [name for name, _ in trees] == ["living"] * 3 + ["long dead"]
    assert [size for _, size in trees] == pytest.approx([4.3, 4.3, 6, 3.6], abs=0.12)
    assert min(crowns["confidence"]) > 0.99
    summary = read_features(outputs["summary"]).columns
    assert (summary["trees"], summary["damaged"]) == (
        (3, 1, 0),
        (pytest.approx(1 / 3, abs=1e-3), 0, None),
    )
    np.testing.assert_allclose(read(tmp_path / "p.tif").sum(axis=0), 1, atol=1e-5)
    assert "4 trees were found. 1 of them (25.0%) is dying" in page_text(outputs["report"])


@pytest.mark.parametrize(
    "form", ["16 bits", "12 bits", "float", "BGR", "degrees", "5 cm", "no georeference"]
)
def test_other_forms_of_the_photo(run, tmp_path, form):
    values, options, settings = discs(), {"transform": TEN_CM}, None
    if form.endswith("bits"):
        values = values.astype("uint16") * (257 if form == "16 bits" else 16)
    elif form == "float":
        values = values / 255
    elif form == "BGR":
        values, options["names"] = values[::-1], ["Blue", "Green", "Red"]
    elif form == "degrees":
        options = {"transform": (9, 0.1 / 55_800, 0, 60, 0, -0.1 / 111_412), "crs": wkt(4326)}
    elif form == "5 cm":
        values, options = discs(2), {"transform": (WEST, 0.05, 0, NORTH, 0, -0.05)}
    else:
        values, options, settings = discs(2), {"transform": None}, SegmentSettings(pixel_size=0.05)
    found = run(
        write_raster(tmp_path / "other.tif", values, **options),
        settings=settings,
        crowns=tmp_path / "c.gpkg",
    )
    step = len(found) // 200
    assert found.shape == values.shape[1:]
    assert (found[::step, ::step] == TRUTH).mean() > 0.99
    assert max(read_features(tmp_path / "c.gpkg").columns["diameter"]) == pytest.approx(6, abs=0.1)


def test_alpha_is_nodata(run, tmp_path):
    alpha = np.where(np.arange(230) < 120, 255, 0) * np.ones((1, 200, 1))
    photo = write_raster(
        tmp_path / "a.png",
        np.concatenate([discs(), alpha]).astype("uint8"),
        transform=TEN_CM,
        driver="PNG",
    )
    np.testing.assert_array_equal(run(photo), np.where(alpha[0], TRUTH, ""))


@pytest.mark.parametrize(
    ("values", "size", "message"),
    [
        (discs()[0], 0.1, "greyscale"),
        (discs(), 10, "pixels of 10 m"),
        (discs() * 0, 0.1, "no data"),
    ],
)
def test_photos_that_do_not_fit(run, tmp_path, values, size, message):
    with pytest.raises(InputError, match=message):
        run(
            write_raster(tmp_path / "other.tif", values, transform=(WEST, size, 0, NORTH, 0, -size))
        )


@pytest.mark.parametrize(
    ("metadata", "message"),
    [
        ({"model_type": "Detector"}, "Detector model"),
        ({"tile_size": 10**9}, "limits"),
        ({"silvascope": {"version": 99}}, "newer"),
    ],
)
def test_models_that_do_not_fit(run, colour_model, metadata, message):
    with pytest.raises(InputError, match=message):
        run(model=colour_model(**metadata))


def test_a_file_that_is_no_model(run, tmp_path):
    (tmp_path / "cut.onnx").write_bytes(STARTER_MODEL.read_bytes()[:9999])
    with pytest.raises(InputError, match=r"cut\.onnx is damaged"):
        run(model=tmp_path / "cut.onnx")


def test_cancelling_leaves_nothing(run, tmp_path):
    with pytest.raises(Cancelled):
        run(crowns=tmp_path / "c.shp", feedback=cancelling_at(0.9), execution=Execution(1, 64))
    assert {path.name for path in tmp_path.iterdir()} == {"photo.tif", "colours.onnx"}


def test_every_third_party_model_runs(run, data, tmp_path):
    models = sorted((data / "uav/onnx-models").glob("*/*.onnx"))
    assert len(models) == 10
    for model in models[:-1]:
        assert (run(model=model, crowns=tmp_path / "c.gpkg") != "").all(), model.name
    run(
        model=next(m for m in models if m.name.startswith("two_outputs_softmax")),
        settings=SegmentSettings(output=2),
    )
    assert categories(tmp_path / "map.tif") == ["", "Juice", "Beer"]
    with pytest.raises(InputError, match=r"takes 4 bands, but photo\.tif is an image of 3"):
        run(model=models[-1])
    four = write_raster(tmp_path / "four.tif", discs()[[0, 1, 2, 1]].astype("uint16"))
    assert set(run(four, models[-1]).ravel()) <= {"background", "class 1"}


def test_tiles_equal_one_whole_run(data, tmp_path):
    photo = read(score.SCHIEFER_IMAGE)[:3, :512, :512]
    session = onnxruntime.InferenceSession(str(STARTER_MODEL))
    whole = session.run(None, {"image": ((photo[None] / 255 - 0.5) / 0.25).astype("float32")})[0][0]
    image = write_raster(tmp_path / "a.tif", photo, transform=TEN_CM)
    areas = []
    for execution in (Execution(2, 200), Execution()):
        segment_crowns(image, tmp_path / "map.tif", crowns=tmp_path / "c.gpkg", execution=execution)
        assert (read(tmp_path / "map.tif") == whole.argmax(axis=0) + 1).mean() >= 0.999
        areas.append(sorted(read_features(tmp_path / "c.gpkg").columns["area"]))
    assert areas[0] == pytest.approx(areas[1], abs=0.05)
    assert all(
        ogr.CreateGeometryFromWkb(g).IsValid()
        for g in read_features(tmp_path / "c.gpkg").geometries
    )


def test_histogram_matching_undoes_a_change_of_tone():
    image = np.random.default_rng(0).normal(120, 30, (3, 80, 80)).clip(0, 255).astype("uint8")
    darker = (255 * (image / 255) ** 1.4).astype("uint8")
    tables = matching_tables(image_quantiles([darker]), image_quantiles([image]))
    assert np.abs(apply_tables(darker.astype("float32"), tables) - image).mean() < 1


def test_exploring_finds_a_wrong_label(sample, tmp_path):
    gdal.VectorTranslate(str(tmp_path / "c.gpkg"), str(sample / "crowns.gpkg"), layerName="c")
    dataset = ogr.Open(str(tmp_path / "c.gpkg"), 1)
    dataset.ExecuteSQL(
        "UPDATE c SET class = 'long dead' "
        "WHERE fid = (SELECT min(fid) FROM c WHERE class = 'living')"
    )
    del dataset
    crowns = read_features(tmp_path / "c.gpkg", "class")
    original = read_features(sample / "crowns.gpkg", "class").classes
    result = explore_crowns(
        sample / "orthophoto.tif", crowns, report=tmp_path / "r.html", output=tmp_path / "o.gpkg"
    )
    written = read_features(tmp_path / "o.gpkg").columns
    assert list(written["suspect"]) == [int(a != b) for a, b in zip(original, crowns.classes)]
    assert written["looks_like"] == original
    assert result.legend.colours[result.legend.names.index("long dead")] == "#332288"
    assert "t-SNE" in page_text(tmp_path / "r.html") or "UMAP" in page_text(tmp_path / "r.html")
