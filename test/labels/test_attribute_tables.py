"""Class names that other programs keep in a map's attribute table."""

import numpy as np
import pytest
from osgeo import gdal, ogr
from support import box, features, write_raster

from silvascope.algorithms.accuracy.assessment import assess_accuracy
from silvascope.algorithms.accuracy.design import SampleSettings
from silvascope.algorithms.accuracy.drawing import draw_sample
from silvascope.algorithms.errors import InputError
from silvascope.algorithms.inventory.audit import audit_inventory
from silvascope.algorithms.labels.class_raster import open_classes

VALUES = np.repeat([[1, 1, 2, 2, 5, 5]], 4, axis=0).astype("uint8")
NAMES = ["ель", "бук", "сосна"]
GROUPS = ["conifer", "broadleaf", "conifer"]


def stands(names):
    return features([(box(0, 2 * at, 4, 2), name) for at, name in enumerate(names)])


def with_dbf(folder, columns, name="m.tif.vat.dbf", encoding="UTF-8", is_declared=True):
    dataset = ogr.GetDriverByName("ESRI Shapefile").CreateDataSource(str(folder / "t.dbf"))
    layer = dataset.CreateLayer("t", geom_type=ogr.wkbNone, options=[f"ENCODING={encoding}"])
    for title, cells in columns.items():
        kind = ogr.OFTString if isinstance(cells[0], str) else ogr.OFTReal
        layer.CreateField(ogr.FieldDefn(title, kind))
    for row in zip(*columns.values()):
        feature = ogr.Feature(layer.GetLayerDefn())
        for at, cell in enumerate(row):
            feature.SetField(at, cell)
        layer.CreateFeature(feature)
    del feature, layer, dataset
    (folder / "t.dbf").rename(folder / name)
    if is_declared:
        (folder / "t.cpg").rename((folder / name).with_suffix(".cpg"))
    return write_raster(folder / "m.tif", VALUES, nodata=0)


def with_table(folder, columns, usages=(), name="m.tif", driver="GTiff"):
    table = gdal.RasterAttributeTable()
    for at, (title, cells) in enumerate(columns.items()):
        kind = gdal.GFT_String if isinstance(cells[0], str) else gdal.GFT_Integer
        table.CreateColumn(title, kind, usages[at] if usages else gdal.GFU_Generic)
        for row, cell in enumerate(cells):
            table.SetValueAsString(row, at, str(cell))
    path = write_raster(folder / name, VALUES, nodata=0, driver=driver)
    dataset = gdal.Open(str(path), gdal.GA_Update)
    dataset.GetRasterBand(1).SetDefaultRAT(table)
    return path


PLAIN = {"Value": [1, 2, 5], "Count": [8, 8, 8], "Class_name": NAMES}
FORMS = {
    "dbf": lambda folder: with_dbf(folder, PLAIN),
    "dbf without the map's ending": lambda folder: with_dbf(folder, PLAIN, "m.vat.dbf"),
    "dbf in a legacy encoding": lambda folder: with_dbf(folder, PLAIN, encoding="CP1251"),
    "dbf of unknown encoding": lambda f: with_dbf(f, PLAIN, encoding="CP1251", is_declared=False),
    "dbf in another order": lambda f: with_dbf(f, {"PORODA": NAMES[::-1], "VALUE": [5, 2, 1]}),
    "dbf with groups first": lambda folder: with_dbf(folder, {"Group": GROUPS, **PLAIN}),
    "table without usages": lambda folder: with_table(folder, PLAIN),
    "table with usages": lambda folder: with_table(
        folder,
        {"n": [1, 2, 5], "name": GROUPS, "x": NAMES},
        (gdal.GFU_MinMax, gdal.GFU_Generic, gdal.GFU_Name),
    ),
    "ranges": lambda folder: with_table(
        folder,
        {"from": [1, 2, 4], "to": [1, 3, 9], "x": NAMES},
        (gdal.GFU_Min, gdal.GFU_Max, gdal.GFU_Name),
    ),
    "ERDAS": lambda folder: with_table(
        folder, {"Class_Names": ["", *NAMES[:2], "", "", NAMES[2]]}, (), "m.img", "HFA"
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_job_reads_the_names(tmp_path, form):
    path = FORMS[form](tmp_path)
    for reference in (stands(NAMES), stands([1, 2, 5]), path):
        matrix = assess_accuracy(path, reference).matrix
        assert (list(matrix.names), matrix.correct.tolist()) == (NAMES, [8, 8, 8])
    assert audit_inventory(path, stands(NAMES), tmp_path / "a.gpkg").mapped == NAMES
    drawn = draw_sample(path, tmp_path / "p.gpkg", SampleSettings(count=6))
    assert drawn.points == dict.fromkeys(NAMES, 2)


@pytest.mark.parametrize("labels", [NAMES, GROUPS, [2, 5, 1]])
@pytest.mark.parametrize("make", [with_dbf, with_table])
def test_the_labels_choose_the_column(tmp_path, make, labels):
    path = make(tmp_path, {**PLAIN, "Group": GROUPS, "Classvalue": [2, 5, 1]})
    assert assess_accuracy(path, stands(labels)).matrix.overall_accuracy == 1
    assert audit_inventory(path, stands(labels), tmp_path / "a.gpkg").agreement.tolist() == [1] * 3


@pytest.mark.parametrize("full", [255, 1])
def test_colours_come_from_the_table(tmp_path, full):
    columns = {**PLAIN, "Red": [full, 0, 0], "Green": [0, full, 0], "Blue": [0, 0, full]}
    legend = open_classes(with_dbf(tmp_path, columns)).legend([1, 2, 5])
    assert legend.colours == ("#ff0000", "#00ff00", "#0000ff")


def test_a_table_of_counts_and_remarks_names_nothing(tmp_path):
    path = with_dbf(tmp_path, {"Value": [1, 2, 5], "Count": [8, 8, 8], "Source": ["air"] * 3})
    assert assess_accuracy(path, stands([1, 2, 5])).matrix.names == ("1", "2", "5")
    with pytest.raises(InputError, match="The map has no class names"):
        assess_accuracy(path, stands(NAMES))


def test_a_damaged_table_is_named(tmp_path):
    (tmp_path / "m.tif.vat.dbf").write_bytes(b"cut")
    with pytest.raises(InputError, match=r"m\.tif\.vat\.dbf cannot be read"):
        open_classes(write_raster(tmp_path / "m.tif", VALUES))
