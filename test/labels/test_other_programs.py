"""Class maps, inventories and text as other programs write them."""

from dataclasses import replace

import numpy as np
import pytest
from osgeo import gdal, ogr, osr
from qgis.core import QgsProcessingException, QgsVectorLayer
from support import UTM, box, features, page_text, point, warned, write_raster

from silvascope.algorithms.accuracy.assessment import assess_accuracy
from silvascope.algorithms.accuracy.design import SampleSettings
from silvascope.algorithms.accuracy.drawing import draw_sample
from silvascope.algorithms.errors import InputError
from silvascope.algorithms.inventory import audit
from silvascope.algorithms.inventory.audit import audit_inventory
from silvascope.algorithms.inventory.selection import select_stands
from silvascope.algorithms.labels import legend
from silvascope.algorithms.vectors import burning
from silvascope.algorithms.vectors.encodings import guess_encoding
from silvascope.algorithms.vectors.features import read_features

FROM_ZERO = np.repeat([[0, 0, 0, 0, 1, 1, 1, 2, 2, 2]], 10, axis=0)
STANDS = [(box(0, 0, 10, 5), 0), (box(0, 5, 10, 2), 1), (box(0, 7, 10, 3), 2)]


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "int32", "float32"])
def test_zero_is_a_class_where_the_labels_have_it(tmp_path, feedback, dtype):
    path = write_raster(tmp_path / "m.tif", FROM_ZERO.astype(dtype))
    assert assess_accuracy(path, features(STANDS), feedback=feedback).matrix.overall_accuracy == 0.9
    assert warned(feedback, "set ZERO to nodata")
    result = audit_inventory(path, features(STANDS), tmp_path / "a.gpkg")
    assert result.agreement.tolist() == [0.8, 1, 1]


@pytest.mark.parametrize(("name", "total"), [("water", 100), ("Unclassified", 60), ("", 60)])
def test_the_name_of_zero_decides(tmp_path, name, total):
    path = write_raster(tmp_path / "m.tif", FROM_ZERO.astype("uint8"), classes=[name, "oak", "elm"])
    assert assess_accuracy(path, features([(box(0, 0, 10, 10), "oak")])).matrix.total == total


@pytest.mark.parametrize(("zero", "nodata", "total"), [("class", 0, 100), ("nodata", None, 60)])
def test_the_user_overrules(tmp_path, zero, nodata, total):
    path = write_raster(tmp_path / "m.tif", FROM_ZERO.astype("uint8"), nodata=nodata)
    assert assess_accuracy(path, features(STANDS), zero=zero).matrix.total == total


@pytest.mark.parametrize(
    ("row", "total"),
    [
        ([0, 0, 0, 1, 1, 1, 1, 2, 2, 0], 100),  # It counts from 0 too.
        ([0, 0, 0, 0, 1, 1, 2, 2, 2, 2], 60),  # Both have the same margin.
        ([0, 0, 0, 0, 0, 1, 0, 0, 2, 0], 20),  # It is sparse.
    ],
)
def test_zero_in_a_reference_raster(tmp_path, row, total):
    path = write_raster(tmp_path / "m.tif", FROM_ZERO.astype("uint8"))
    reference = write_raster(tmp_path / "r.tif", np.repeat([row], 10, axis=0).astype("uint8"))
    assert assess_accuracy(path, reference).matrix.total == total


def test_an_untagged_fill_value_is_no_class(tmp_path):
    values = np.where(np.arange(10)[:, None] < 2, 255, FROM_ZERO).astype("uint8")
    matrix = assess_accuracy(write_raster(tmp_path / "m.tif", values), features(STANDS)).matrix
    assert (matrix.names, matrix.total) == (("0", "1", "2"), 80)


def test_both_values_of_a_binary_map_are_classes(tmp_path):
    path = write_raster(tmp_path / "m.tif", (FROM_ZERO > 0).astype("uint8"))
    reference = features([(point(0, 0), 1), (point(0, 9), 1)])
    assert assess_accuracy(path, reference).matrix.overall_accuracy == 0.5


def test_unclassified_pixels_do_not_make_a_stand_suspect(tmp_path):
    values = np.where(FROM_ZERO == 2, 1, 2).astype("uint8")
    path = write_raster(tmp_path / "m.tif", values, nodata=0, classes=["", "oak", "unclassified"])
    result = audit_inventory(path, features([(box(0, 0, 10, 10), "oak")]), tmp_path / "a.gpkg")
    assert (result.agreement.tolist(), result.sites) == ([1], [])


@pytest.mark.parametrize("labels", [("pine", "oak", "PINE"), (1, 2, 3), (3, 2, 1)])
@pytest.mark.parametrize("twin", ["pine", " Pine"])
def test_values_of_one_name_are_one_class_in_every_job(tmp_path, labels, twin):
    values = (FROM_ZERO + 1).astype("uint8")
    path = write_raster(tmp_path / "m.tif", values, nodata=0, classes=["", "pine", "oak", twin])
    stands = features(zip((box(0, 0, 10, 4), box(0, 4, 10, 3), box(0, 7, 10, 3)), labels))
    result = audit_inventory(path, stands, tmp_path / "a.gpkg", least_area=0)
    assert (result.agreement.tolist(), result.sites) == ([1, 1, 1], [])
    assert read_features(tmp_path / "a.gpkg").columns["p_pine"] == (1, 0, 1)
    for reference in (stands, path):
        matrix = assess_accuracy(path, reference).matrix
        assert (matrix.names, matrix.counts.tolist()) == (("pine", "oak"), [[70, 0], [0, 30]])
    drawn = draw_sample(path, tmp_path / "p.gpkg", SampleSettings(count=20, least_per_class=2))
    assert drawn.points == {"pine": 14, "oak": 6}


def test_the_audit_where_the_default_integer_has_32_bits(tmp_path, monkeypatch):
    class Narrow(int):
        dtype = np.dtype("int32")

    for module in (legend, burning, audit):
        monkeypatch.setattr(module, "int", Narrow, raising=False)
    path = write_raster(tmp_path / "m.tif", FROM_ZERO.astype("uint8"), nodata=255)
    result = audit_inventory(path, features(STANDS), tmp_path / "a.gpkg")
    assert result.counts.sum(axis=1).tolist() == [50, 20, 30]


def inventory(field, **columns):
    values = columns.get(field) or [1] * 3
    stands = features([(box(0, 5 * at, 5, 5), value) for at, value in enumerate(values)])
    return replace(stands, field=field, columns=columns)


LEADING = ["PL", "FD", "AT"]
INVENTORIES = {
    "percent": (inventory("SP", SP=LEADING, X=[90, 60, 80]), ["X"]),
    "tenths": (inventory("SP", SP=LEADING, X=[9, 6, 8]), ["x"]),
    "text": (inventory("SP", SP=LEADING, X=["0,9", None, "0,8"]), ["X"]),
    "found": (inventory("CD_1", CD_1=LEADING, PCT_1=[90, 60, 80], PCT_2=[10, 40, 20]), []),
    "unsorted": (
        inventory("S1", S1=["SX", "FD", "AT"], A1=[1, 6, 5], S2=["PL", "PL", "AT"], A2=[9, 4, 3]),
        ["A1"],
    ),
    "by species": (inventory("", PL=[90, 40, 20], AT=[None, 60, 80]), ["PL", "AT"]),
    "volumes": (inventory("", PL=[180, 40, 50], AT=[20, 60, 200]), ["PL", "AT"]),
}


@pytest.mark.parametrize("form", INVENTORIES)
def test_species_and_shares_in_columns(tmp_path, form):
    stands, share_fields = INVENTORIES[form]
    select_stands(stands, tmp_path / "s.gpkg", share_fields=share_fields)
    kept = read_features(tmp_path / "s.gpkg")
    assert (kept.columns["species"], kept.columns["share"]) == (("PL", "AT"), (0.9, 0.8))


def by_species(*titles, whole=1):
    shares = [
        [0.9, 0.5, 0.05, 0.3, 0.05],
        [0.05, 0.3, 0.8, 0.45, 0.1],
        [0.05, 0.2, 0.15, 0.25, 0.85],
    ]
    return {title: [whole * share for share in own] for title, own in zip(titles, shares)}


CODES, WORDS = ["1", "1", "2", "2", "29"], ["pine", "pine", "spruce", "spruce", "birch"]
UNASKED = {
    "Finland": (CODES, by_species("PROPORTIONPINE", "PROPORTIONSPRUCE", "PROPORTIONOTHER")),
    "in a shapefile": (CODES, by_species("PROPORTION", "PROPORTI_1", "PROPORTI_2")),
    "Sweden": (WORDS, by_species("TALLANDEL", "GRANANDEL", "LOVANDEL", whole=10)),
    "an unknown language": (CODES, by_species("arany_ef", "arany_lf", "arany_ny", whole=100)),
    "bare names": (WORDS, by_species("Pine", "Spruce", "Birch", whole=100)),
    "beside a slope": (
        CODES,
        {**by_species("pine_pct", "spruce_pct", "other_pct", whole=100), "slope_pct": [30] * 5},
    ),
    "Spain": (
        CODES,
        {"SP2": [2, 2, 1, 1, 1], "O1": [9, 5, 8, 5, 8.5], "O2": [1, 5, 2, 4, 1], "FCC1": [80] * 5},
    ),
    "Poland": (WORDS, {"part": ["9", "5", "8", "PJD", "8,5"], "spec_age": [80] * 5}),
}


@pytest.mark.parametrize("form", UNASKED)
def test_shares_are_found_beside_the_main_species(tmp_path, feedback, form):
    species, columns = UNASKED[form]
    stands = inventory("SP1", SP1=species, **columns)
    select_stands(stands, tmp_path / "s.gpkg", feedback=feedback)
    kept = read_features(tmp_path / "s.gpkg").columns
    assert (list(kept["species"]), kept["share"]) == (species[::2], (0.9, 0.8, 0.85))
    assert warned(feedback, "taken from")


DOUBTFUL = {
    "volumes": by_species("VOL_PINE", "VOL_SPRUCE", "VOL_BIRCH", whole=300),
    "soil": {"sand_pct": [60, 70, 80, 60, 90], "clay_pct": [40, 30, 20, 40, 10]},
    "two shares": {"share": [90] * 5, "SP_PCT": [60] * 5},
    "shares that contradict": by_species("spruce_pct", "pine_pct", "birch_pct"),
}


@pytest.mark.parametrize("form", DOUBTFUL)
def test_doubtful_shares_are_asked_for(tmp_path, form):
    stands = inventory("SP", SP=WORDS, **DOUBTFUL[form])
    with pytest.raises(InputError, match=", ".join(DOUBTFUL[form])):
        select_stands(stands, tmp_path / "s.gpkg")
    assert sum(select_stands(stands, tmp_path / "s.gpkg", least_share=0).kept.values()) == 5


@pytest.mark.parametrize(
    ("species", "others"),
    [
        (
            ["Hêtre", "Chênes décidus", "Sapin, épicéa", "Pin d'Alep", "Pin autre"],
            ["Feuillus", "Conifères", "Mixte", "Pins mélangés", "NC", "NR"],
        ),
        (["Fichte", "Heimische Eiche"], ["Laubmischwald", "Sonstige Laubbäume", "Blöße"]),
        (["Water oak", "Spruce/fir", "NO"], ["Mixed broadleaves", "Non-forest", "N/A", "Other"]),
        (["лиственница", "сосна"], ["Смешанный лес", "хвойные", "вырубка", "мягколиственные"]),
        (["Mänty", "Lehtikuusi"], ["Lehtipuu", "Sekametsä", "Muu havupuu"]),
        (["Pinus nigra"], ["Otras frondosas", "Sin arbolado", "Mezcla de coníferas"]),
        (["Conifer", "Broadleaved"], ["Mixed mainly conifer", "Felled"]),
    ],
)
def test_a_mixture_or_bare_land_is_no_pure_stand(tmp_path, feedback, species, others):
    stands = inventory("SP", SP=species + others)
    assert list(select_stands(stands, tmp_path / "s.gpkg", feedback=feedback).kept) == species
    assert warned(feedback, "without trees: " + ", ".join(sorted(others)))
    assert list(select_stands(stands, tmp_path / "s.gpkg", least_share=0).kept) == species + others


def test_a_plain_species_field_keeps_every_stand(tmp_path, feedback):
    stands = inventory("SP", SP=["Pinus sylvestris", "oak", "oak"], slope_pct=[5, 9, 30])
    result = select_stands(stands, tmp_path / "s.gpkg", feedback=feedback)
    assert result.kept == {"Pinus sylvestris": 1, "oak": 2}
    assert warned(feedback, "every stand was taken as pure")


def test_a_field_that_is_no_share_is_refused(tmp_path):
    with pytest.raises(InputError, match="up to 350"):
        select_stands(
            inventory("SP", SP=LEADING, X=[350, 2, 3]), tmp_path / "s.gpkg", share_fields=["X"]
        )


@pytest.mark.parametrize("ending", ["gpkg", "shp", "geojson"])
def test_ids_and_names_reach_the_audit(tmp_path, ending):
    stands = inventory("F", F=["10A", "5A5B", "10B"], label=["12a", "12b", "<13>"])
    select_stands(replace(stands, ids=(0, 66, 71)), tmp_path / f"s.{ending}")
    pure = read_features(tmp_path / f"s.{ending}", "species")
    path = write_raster(tmp_path / "m.tif", np.ones((5, 15), "uint8"), classes=["", "A", "B"])
    outputs = {"sites": tmp_path / "p.gpkg", "report": tmp_path / "r.html"}
    audit_inventory(path, pure, tmp_path / "a.gpkg", name_field="label", **outputs)
    assert read_features(tmp_path / "a.gpkg").ids == (0, 71)
    sites = read_features(tmp_path / "p.gpkg").columns
    assert (sites["stand"], sites["stand_name"]) == ((71,), ("<13>",))
    assert "<13> B A" in page_text(tmp_path / "r.html")


TEXTS = [
    ("Windows-1251", ["10С", "8С2Б", "10Олч", "9Лп1Д"]),
    ("Windows-1251", ["сосна", "берёза", "ЕЛЬ"]),
    ("CP866", ["10С", "8С2Б", "10Олч", "9Лп1Д"]),
    ("KOI8-R", ["сосна", "береза", "Ель"]),
    ("Windows-1252", ["chêne", "hêtre", "épicéa", "mélèze"]),
    ("Windows-1252", ["Lärche", "Föhre", "Weißtanne"]),
    ("Windows-1250", ["świerk", "dąb", "jodła"]),
    ("Windows-1250", ["modřín", "bříza", "olše"]),
    ("UTF-8", ["10С", "chêne"]),
]


@pytest.mark.parametrize(("encoding", "texts"), TEXTS)
def test_encodings_are_recognised(encoding, texts):
    assert guess_encoding(text.encode(encoding) for text in texts) == encoding


def legacy_file(path, encoding, texts, language_byte=0):
    """GDAL writes placeholders, which are then replaced byte by byte."""
    driver = "MapInfo File" if path.suffix == ".tab" else "ESRI Shapefile"
    dataset = gdal.GetDriverByName(driver).Create(str(path), 0, 0, 0, gdal.GDT_Unknown)
    layer = dataset.CreateLayer("stands", osr.SpatialReference(UTM))
    layer.CreateField(ogr.FieldDefn("QQQQQQ", ogr.OFTString))
    stored = {b"QQQQQQ": "СОСТАВ".encode(encoding)}
    for at, text in enumerate(texts):
        placeholder = "WXYZ"[at] * len(text)
        stored[placeholder.encode()] = text.encode(encoding)
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetField(0, placeholder)
        feature.SetGeometry(ogr.CreateGeometryFromWkt(box(0, 5 * at, 5, 5)))
        layer.CreateFeature(feature)
    del feature, layer, dataset
    for file in filter(lambda file: file.suffix in (".dbf", ".dat", ".tab"), path.parent.iterdir()):
        data = bytearray(file.read_bytes())
        for placeholder, text in stored.items():
            data = data.replace(placeholder, text)
        if file.suffix == ".dbf":
            data[29] = language_byte
        file.write_bytes(data)
    return path


@pytest.mark.parametrize("encoding", ["Windows-1251", "CP866"])
@pytest.mark.parametrize(("name", "language_byte"), [("a.shp", 0), ("a.shp", 0x57), ("a.tab", 0)])
def test_legacy_text_is_read(run, tmp_path, feedback, encoding, name, language_byte):
    path = legacy_file(tmp_path / name, encoding, TEXTS[0][1], language_byte)
    assert list(read_features(path, "СОСТАВ", feedback=feedback).classes) == TEXTS[0][1]
    assert warned(feedback, f"read as {encoding}")
    run("selectstands", INPUT=path, COMPOSITION_FIELD="СОСТАВ", OUTPUT=tmp_path / "s.gpkg")
    assert read_features(tmp_path / "s.gpkg", "species").classes == ("С", "С", "Олч", "Лп")


def test_the_encoding_that_the_user_chose_stands(run, tmp_path):
    layer = QgsVectorLayer(str(legacy_file(tmp_path / "a.shp", "Windows-1251", ["10Б"])))
    layer.setProviderEncoding("windows-1252")
    field = layer.fields().names()[0]
    run("selectstands", INPUT=layer, COMPOSITION_FIELD=field, OUTPUT=tmp_path / "s.gpkg")
    assert read_features(tmp_path / "s.gpkg", "species").classes == ("Á",)


@pytest.mark.parametrize(
    ("name", "value"),
    [("RESOLUTION", text) for text in ("1/3", "2,5", "20 m", "nan")] + [("FILL_GAPS", "maybe")],
)
def test_a_value_that_cannot_be_read_is_an_error(run, sample, tmp_path, name, value):
    with pytest.raises(QgsProcessingException, match=name):
        run("buildcomposite", INPUT=sample / "scenes", OUTPUT=tmp_path / "c.tif", **{name: value})
