"""Header styles, long tables, other quantities and instruments' exports."""

import numpy as np
import pytest
from osgeo import gdal, ogr
from support import warned

from silvascope.algorithms.errors import InputError
from silvascope.algorithms.feedback import Feedback
from silvascope.algorithms.spectra.importing import import_spectra
from silvascope.algorithms.spectra.reading import read_library

AXIS = np.array([450, 550, 650, 750, 850, 950])
LEAVES = np.array([[0.03, 0.08, 0.04, 0.35, 0.42, 0.41], [0.04, 0.11, 0.06, 0.45, 0.52, 0.5]])
WHITE = np.array([9000, 14000, 15000, 12000, 8000, 4000])
DARK = np.full(6, 500)


def lines(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def columns(header, *values, separator=","):
    return header + "\n" + lines(zip(AXIS, *(np.round(v, 6) for v in values)), separator)


@pytest.fixture
def read(tmp_path, feedback):
    def read(text, expected=LEAVES, axis=AXIS):
        (tmp_path / "scan.txt").write_text(text, "utf-8")
        library = read_library(tmp_path / "scan.txt", feedback)
        np.testing.assert_allclose(library.axis, axis)
        np.testing.assert_allclose(library.values, np.atleast_2d(expected), rtol=1e-4)
        # What was converted once is not converted again.
        import_spectra([tmp_path / "scan.txt"], tmp_path / "again.csv", feedback=feedback)
        np.testing.assert_allclose(read_library(tmp_path / "again.csv").values, library.values)
        return library

    return read


STYLES = [
    *("Wave_{nm}", "wl{nm}", "nm_{nm}", "Band_{nm}", "spc.{nm}", "rho({nm})", "{nm}_refl"),
    *("Band {n} ({nm} nm)", "B{n}_{nm}", "b00{n}_{nm}.0nm", "{nm} nm (band {n})", "S2_{nm}"),
    *("Reflectance at {nm} nm", "Канал {nm} нм", "Band {n}: {um} Micrometers", "mean_{um}um"),
    *("Band {n} {nm}", "X{nm}_0", "refl {low}-{high} nm", "{n}: {nm}"),
]


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("ids", [("a", "b"), ("401", "402"), ("tree_401", "tree_402")])
def test_any_text_around_a_wavelength(read, style, ids):
    titles = [
        style.format(n=n, nm=nm, um=nm / 1000, low=nm - 10, high=nm + 10)
        for n, nm in enumerate(AXIS, 1)
    ]
    rows = [[name, "oak", "x", *values] for name, values in zip(ids, LEAVES)]
    library = read(lines([["ID", "level_1", "level_2", *titles], *rows]))
    assert (library.names, library.attributes["level_1"]) == (ids, ("oak", "oak"))


@pytest.mark.parametrize("title", ["wavelength", "", "x"])
def test_numbered_samples_in_columns_are_no_bands(read, title):
    assert read(columns(f"{title},plot_401,plot_402", *LEAVES)).names == ("plot_401", "plot_402")


@pytest.mark.parametrize("titles", [(0, 0, 0), (1, 2, 3), (2019, 2020, "lai")])
def test_numbers_that_head_no_band(read, titles):
    library = read(lines([[*titles, *AXIS], *([32.5, 0.01, 5, *values] for values in LEAVES)]))
    assert list(library.attributes.values()) == [("32.5",) * 2, ("0.01",) * 2, ("5",) * 2]


def test_deviations_beside_the_means_are_left_out(read, feedback):
    header = ["name", *(f"sd_{nm}" for nm in AXIS), *(f"mean_{nm}" for nm in AXIS)]
    library = read(lines([header, *(["a", *values / 9, *values] for values in LEAVES)]))
    assert library.attributes == {}
    assert warned(feedback, "sd_450")


def long_rows(row, by_wavelength=False):
    order = [(leaf, band) for leaf in range(2) for band in range(6)]
    order = sorted(order, key=lambda pair: pair[1]) if by_wavelength else order
    return "".join(
        row.format(
            row=at,
            id=leaf + 1,
            kind=("oak", "ash")[leaf],
            n=band + 1,
            nm=AXIS[band],
            um=AXIS[band] / 1000,
            value=LEAVES[leaf, band],
            percent=round(100 * LEAVES[leaf, band], 3),
            sd=at / 1000,
        )
        + "\n"
        for at, (leaf, band) in enumerate(order, 1)
    )


LONG = {
    "sample,kind,wavelength,reflectance": "t{id},{kind},{nm},{value}",
    "wvl;Reflectance (%);id;kind": "{nm};{percent};{id};{kind}",
    ",kind,variable,value": "{row},{kind},X{nm},{value}",
    "kind,band,wavelength_um,fwhm,mean,sd": "{kind},{n},{um},1{n},{value},{sd}",
    "kind,dbh,lambda,measured": "{kind},3{id}.5,{nm},{value}",
    "kind,wavelength,value,unit": "{kind},{nm},{percent},%",
}


@pytest.mark.parametrize("header", LONG)
@pytest.mark.parametrize("by_wavelength", [False, True])
def test_long_tables(read, header, by_wavelength):
    library = read(f"{header}\n{long_rows(LONG[header], by_wavelength)}")
    assert library.attributes["kind"] == ("oak", "ash")


def test_a_slip_and_a_total_do_not_spoil_a_long_table(read):
    rows = long_rows("t{id},{kind},{nm},{value}").replace("oak", "Oak.", 1)
    library = read(f"sample,kind,wavelength,value\n{rows}Total,,8400,3.01\n")
    assert library.attributes["kind"] == ("oak", "ash")


def test_a_long_table_with_nothing_to_tell_its_scans_apart(read, feedback):
    read("wavelength,reflectance\n" + long_rows("{nm},{value}"))
    assert warned(feedback, "several values for one sample")


def test_a_long_table_whose_samples_have_other_wavelengths(read):
    rows = [("a", 400, 0.1), ("a", 500, 0.2), ("a", 600, 0.3)]
    rows += [("b", 401, 0.4), ("b", 501, 0.5), ("b", 601, 0.6)]
    expected = np.full((2, 6), np.nan)
    expected[0, ::2], expected[1, 1::2] = (0.1, 0.2, 0.3), (0.4, 0.5, 0.6)
    read("sample,wavelength,value\n" + lines(rows), expected, [400, 401, 500, 501, 600, 601])


def test_tables_side_by_side_keep_their_own_wavelengths(read):
    text = "wavelength,a,wavelength,b\n400,0.1,410,0.3\n500,0.2,510,0.4\n"
    read(text, [[0.1, np.nan, 0.2, np.nan], [np.nan, 0.3, np.nan, 0.4]], [400, 410, 500, 510])


SCANS = (LEAVES[0] * (WHITE - DARK) + DARK, DARK, WHITE)
AVANTES = "Integration time [ms]: 6,00\nData measured with spectrometer [name]: 12U1\n"
OCEAN = "Date: Fri Jan 15 16:15:16 GMT 2016\nSpectrometer: 12U1\n"
BEGIN, END = ">>>>>Begin Processed Spectral Data<<<<<", ">>>>>End Processed Spectral Data<<<<<\n"
ONE_LEAF = {
    "widths": columns("wavelength,FWHM (nm),leaf", WHITE / 1000, LEAVES[0]),
    "statistics": columns("wavelength,mean,sd,n", LEAVES[0], LEAVES[1] / 9, DARK),
    "transmittance": columns("nm,Reflectance,Transmittance", *LEAVES),
    "radiance beside": columns("nm,Radiance (W/m2/sr),Refl. %", WHITE, 100 * LEAVES[0]),
    "absorbance": columns("Wavelength (nm),Absorbance", -np.log10(LEAVES[0])),
    "absorbance in a title": columns("Absorbance\nnm,leaf", -np.log10(LEAVES[0])),
    "absorbance in headers": lines([[f"abs_{nm}" for nm in AXIS], -np.log10(LEAVES[0])]),
    "absorbance in a field": lines([["measurement", *AXIS], ["log(1/R)", *-np.log10(LEAVES[0])]]),
    "Avantes": columns(
        f"{AVANTES}Wave ;Sample ;Dark ;Reference;Reflectance\n[nm];[counts];[counts];[counts];[%]",
        *SCANS,
        100 * LEAVES[0],
        separator=";",
    ).replace(".", ","),
    "Avantes scans": columns(
        f"{AVANTES}Wave ;Sample ;Dark ;Ref\n[nm];[counts];[counts];[counts]", *SCANS, separator=";"
    ),
    "OceanView": columns(
        f"Data from a_Reflection_1.txt Node\n\n{OCEAN}{BEGIN}", 100 * LEAVES[0], separator="\t"
    ),
    "SpectraSuite": columns(
        f"SpectraSuite Data File\n++++\n{OCEAN}{BEGIN}", 100 * LEAVES[0], separator="\t"
    ).replace(".", ",")
    + END,
    "Jaz": columns(
        f"Jaz Data File\n{OCEAN}{BEGIN}\nW\tS\tD\tR\tP", *SCANS, 100 * LEAVES[0], separator="\t"
    )
    + END,
}


@pytest.mark.parametrize("form", ONE_LEAF)
def test_only_the_reflectance_is_read(read, form):
    library = read(ONE_LEAF[form], LEAVES[0])
    if form[0].isupper():
        assert (library.names, library.attributes["instrument"]) == (("scan",), ("12U1",))


@pytest.mark.parametrize("header", ["nm,dark soil,SD", "nm,sample,reference", "nm,N,50% shade"])
def test_samples_with_misleading_names_stay(read, header):
    read(columns(header, *LEAVES))


@pytest.mark.parametrize("header", ["nm,a (%),b", "nm,a,b\nunit,percent,fraction"])
def test_each_column_has_its_own_unit(read, header):
    read(columns(header, 100 * LEAVES[0], LEAVES[1]))


def test_an_undeclared_mix_of_units_is_told(read, feedback):
    read(columns("nm,a,b", 100 * LEAVES[0], LEAVES[1]), LEAVES / [[1], [100]])
    assert warned(feedback, "another unit than the rest: b")


@pytest.mark.parametrize(
    ("values", "divisor"),
    [
        ([[101, 101, 106, 106, 106, 106], 100 * LEAVES[0]], 100),
        ([[13.4, 6.3, 179.2, 160.1, 20.5, 11.5]], 100),
        ([[310, 420, 250, 90, 60, 20]], 10000),
    ],
)
def test_percentages_above_105_and_dark_water(read, feedback, values, divisor):
    read(columns("nm" + ",a" * len(values), *values), np.array(values) / divisor)
    assert warned(feedback, "DIVISOR")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (columns("Wave;Sample\n[nm];[counts]", WHITE / 10, separator=";"), "raw counts"),
        (columns("wavelength,Radiance", LEAVES[0]), "radiance"),
        (columns("wavelength,L (W m-2 sr-1 nm-1)", LEAVES[0]), "radiance"),
        (columns("Wavelength\ta.asd.rad", LEAVES[0], separator="\t"), "radiance"),
        (columns("Spectrum file is raw data\nnm\ta", WHITE / 10, separator="\t"), "raw counts"),
        (columns("# Y units: irradiance\nnm,a", LEAVES[0]), "irradiance"),
        (lines([[f"DN_{nm}" for nm in AXIS], WHITE // 10]), "raw counts"),
        ("kind,wavelength,radiance\n" + long_rows("{kind},{nm},{value}"), "radiance"),
        (columns(f"Data from a.txt Node\n{BEGIN}", WHITE / 10, separator="\t"), "raw counts"),
        (columns(f"Reference Spectrum Present: No\n{BEGIN}", DARK / 9, separator="\t"), "counts"),
        ("p,q\n" + long_rows("{nm},{value}"), "long table"),
        ("AVS82\x02\x0e\0\0\0\x05\0\0\x01\x03" * 40, "binary file"),
        ("AVS" + "\0" * 300 + "1511108U1", "binary file"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("given", ["plot.spec", "plot.spec.hdr"])
def test_a_resonon_spectrum(tmp_path, given):
    LEAVES[0].astype("<f4").tofile(tmp_path / "plot.spec")
    (tmp_path / "plot.spec.hdr").write_text(
        "ENVI\nsamples = 1\nlines = 1\nbands = 6\ndata type = 4\ninterleave = bip\n"
        f"wavelength = {{{', '.join(map(str, AXIS))}}}\n"
    )
    library = read_library(tmp_path / given)
    assert (library.names, library.axis.tolist()) == (("plot",), AXIS.tolist())
    np.testing.assert_allclose(library.values[0], LEAVES[0], rtol=1e-6)


def test_the_attributes_of_an_sli_are_joined_by_any_column_of_names(read, tmp_path, feedback):
    read(columns("nm,a,b", *LEAVES))
    import_spectra([tmp_path / "scan.txt"], tmp_path / "l.sli")
    (tmp_path / "l.csv").write_text("kind;Label\nash;b\noak;a\n")
    assert read_library(tmp_path / "l.sli").attributes == {"kind": ("oak", "ash")}
    (tmp_path / "l.csv").write_text("kind\nash\noak\n")
    assert read_library(tmp_path / "l.sli", feedback).attributes == {}
    assert warned(feedback, "l.csv was not used")


def test_profiles_in_qts_binary_json(read, tmp_path):
    document = pytest.importorskip("PyQt5.QtCore").QJsonDocument
    profile = b'{"x": [500, 600.5, 700], "y": [0.1, null, -1], "xUnit": "\xce\xbcm nm", "a": {}}'
    dataset = gdal.GetDriverByName("GPKG").Create(str(tmp_path / "l.gpkg"), 0, 0, 0, 0)
    layer = dataset.CreateLayer("l", None, ogr.wkbNone)
    layer.CreateField(ogr.FieldDefn("profiles", ogr.OFTBinary))
    feature = ogr.Feature(layer.GetLayerDefn())
    feature.SetFieldBinaryFromHexString(0, bytes(document.fromJson(profile).toBinaryData()).hex())
    layer.CreateFeature(feature)
    del layer, dataset
    library = read_library(tmp_path / "l.gpkg")
    assert library.axis.tolist() == [500, 600.5, 700]
    np.testing.assert_array_equal(library.values, [[0.1, np.nan, -1]])


def test_qgis_gives_our_geopackage_the_widget_of_enmapbox(read, tmp_path, qgis_app):
    from qgis.core import QgsVectorLayer

    read(columns("nm,a,b", *LEAVES))
    import_spectra([tmp_path / "scan.txt"], tmp_path / "l.gpkg")
    field = QgsVectorLayer(str(tmp_path / "l.gpkg")).fields().field("profiles")
    assert field.editorWidgetSetup().type() == "SpectralProfile"


@pytest.mark.parametrize(
    ("name", "notes"),
    [
        ("asd/ww00045.asd", ("2022-04-21 12:51:28", "48.250907", "11.709875", "ASD 16076")),
        ("svc-sig/ACPL_D2_P1_T_1_000.sig", ("2015-08-06 09:34:48", "46.679203", "-92.519377")),
        ("svc-sig/250527_0942_R001_T002-de.sig", ("2025-05-27 09:42:59", "52.432913", "13.534150")),
        ("spectral-evolution-sed/darwin.sed", ("2018-08-15 12:31:28", "72.356700", "126.317470")),
    ],
)
def test_field_files_keep_time_position_and_instrument(data, name, notes):
    attributes = read_library(data / "spectra/formats" / name).attributes
    assert list(attributes) == ["time", "latitude", "longitude", "instrument"]
    assert tuple(texts[0] for texts in attributes.values())[: len(notes)] == notes


PER_CM = np.arange(4000, 9001, 1000)


def in_rows(titles, corner="name", values=LEAVES):
    return lines([[corner, *titles], *([name, *own] for name, own in zip("ab", values))])


def down(header, *values):
    return header + "\n" + lines(zip(*values))


WAVENUMBER_STYLES = ("{} cm-1", "{}cm⁻¹", "{} (1/cm)", "X{}.cm.1", "wn{}", "R {} cm^-1", "{} см-1")
WAVENUMBERS = {
    **{style: in_rows(map(style.format, PER_CM)) for style in WAVENUMBER_STYLES},
    "prefix": in_rows(f"wavenumber_{each}" for each in PER_CM),
    **{
        title: down(f"{title},a,b", PER_CM, *LEAVES)
        for title in ("Wavenumber", "cm-1", "Wave number [1/cm]", "Wellenzahl", "x (cm-1)")
    },
    "beside wavelengths": down("wavenumber,nm,a,b", PER_CM, 1e7 / PER_CM, *LEAVES),
    "in a note": "# X units: 1/cm\n" + down("x,a,b", PER_CM, *LEAVES),
    "long": down("id,wavenumber,value", "aaaaaabbbbbb", [*PER_CM] * 2, LEAVES.ravel()),
    "ENVI plot": "ENVI ASCII Plot File\nColumn 1: Wavenumber\nColumn 2: a\nColumn 3: b\n"
    + lines(zip(PER_CM, *LEAVES), " "),
    "bare": in_rows(PER_CM),
    "bare and descending": down("x,a,b", PER_CM[::-1], *LEAVES[:, ::-1]),
}


@pytest.mark.parametrize("form", WAVENUMBERS)
def test_wavenumbers_become_wavelengths(read, feedback, form):
    read(WAVENUMBERS[form], LEAVES[:, ::-1], 1e7 / PER_CM[::-1])
    assert warned(feedback, "look like wavenumbers") == form.startswith("bare")


@pytest.mark.parametrize(
    ("titles", "axis"),
    [
        (PER_CM / 1000, PER_CM),
        ([f"{each} nm" for each in PER_CM], PER_CM),
        (PER_CM + 4000, PER_CM + 4000),
        (np.round(1e7 / np.arange(3500, 999, -500)), np.round(1e7 / np.arange(3500, 999, -500))),
    ],
)
def test_thermal_wavelengths_stay_even_when_saved(read, tmp_path, titles, axis):
    read(in_rows(titles), axis=axis)
    np.testing.assert_allclose(read_library(tmp_path / "again.csv").axis, axis)


ABSORBED = -np.log10(LEAVES)
CORNERS = (
    "Absorbance",
    "Abs (a.u.)",
    "log(1/R)",
    "axis: wavelength (nm) / data: absorbance (a.u.)",
)


@pytest.mark.parametrize("corner", CORNERS)
@pytest.mark.parametrize("in_columns", [False, True])
def test_the_corner_cell_speaks_for_the_table(read, feedback, corner, in_columns):
    text = down(f"{corner},a,b", AXIS, *ABSORBED) if in_columns else in_rows(AXIS, corner, ABSORBED)
    library = read(text)
    assert (library.names, library.attributes) == (("a", "b"), {})
    assert warned(feedback, "holds absorbance")


@pytest.mark.parametrize("title", [*CORNERS[::3], "NIR absorbance spectra of needles"])
def test_a_title_speaks_for_the_table(read, title):
    read(f"{title}\n{in_rows(AXIS, 'name', ABSORBED)}")


@pytest.mark.parametrize(
    ("titles", "cells"),
    [("Absorbance", "1 2"), ("Absorbance", "a a"), ("id,Absorbance", "a, b,")],
)
def test_a_corner_over_numbers_repeats_or_nothing(read, titles, cells):
    read(lines([[titles, *AXIS], *([cell, *own] for cell, own in zip(cells.split(), ABSORBED))]))


def test_a_corner_gives_the_axis_and_refuses_radiance(read):
    text = in_rows(PER_CM + 4000, "axis: wavenumber (cm-1) / data: absorbance", ABSORBED)
    read(text, LEAVES[:, ::-1], 1e7 / (PER_CM[::-1] + 4000))
    with pytest.raises(InputError, match="radiance"):
        read(in_rows(AXIS, "Radiance"))


@pytest.mark.parametrize(
    ("title", "cells"),
    [("absorbance", ("0.61", "0.7")), ("intensity", ("high", "high")), ("counts", ("3", "3"))],
)
@pytest.mark.parametrize("in_columns", [False, True])
def test_an_attribute_named_like_a_quantity_stays_one(read, title, cells, in_columns):
    rows = [["name", title, *AXIS], *([*about, *own] for *about, own in zip("ab", cells, LEAVES))]
    library = read(lines(zip(*rows) if in_columns else rows))
    assert library.attributes == {title: cells}


ROWS = range(1, 7)
QUOTED = [f'"{number}"' for number in ROWS]
ROW_NUMBERS = {
    "write.csv": down('"","wv","a","b"', QUOTED, AXIS, *LEAVES),
    "any title": down(",position,a,b", ROWS, AXIS, *LEAVES),
    "micrometres": down(",x,a,b", ROWS, AXIS / 1000, *LEAVES),
    "pandas twice": down(",Unnamed: 0,0,a,b", range(6), range(6), AXIS, *LEAVES),
    "sorted rows": down("no,position,a,b", [4, 2, 9, 1, 7, 3], AXIS, *LEAVES),
    "later rows": down(",position,a,b", range(201, 207), AXIS, *LEAVES),
    "band numbers": down("band,centre,a,b", ROWS, AXIS, *LEAVES),
    "write.table": '"wavelength" "a" "b"\n' + lines(zip(QUOTED, AXIS, *LEAVES), " "),
    "row names": down("wl,a,b", [f"V{number}" for number in ROWS], AXIS, *LEAVES),
    "numbers over wavelengths": lines([["name", *ROWS]]) + in_rows(AXIS, ""),
    "short header": down("position,a,b", ROWS, AXIS, *LEAVES),
    "short header filled up": down("wavelength,a,b,", ROWS, AXIS, *LEAVES),
    "decimal commas": '"wl" "a" "b"\n' + lines(zip(QUOTED, AXIS, *LEAVES), " ").replace(".", ","),
    "wavelengths as row names": down("a,b", AXIS, *LEAVES),
    "spectra as row names": lines([AXIS, ["a", *LEAVES[0]], ["b", *LEAVES[1]]], " "),
    "spectra in rows": lines(
        [["name", "site", *AXIS], [1, "a", '"x y"', *LEAVES[0]], [2, "b", "z", *LEAVES[1]]], " "
    ),
    "long": down("id,nm,value", range(12), "aaaaaabbbbbb", [*AXIS] * 2, LEAVES.ravel()),
}


@pytest.mark.parametrize("form", ROW_NUMBERS)
def test_row_numbers_are_neither_bands_nor_spectra(read, feedback, form):
    assert read(ROW_NUMBERS[form]).names == ("a", "b")
    assert not feedback.warnings


@pytest.mark.parametrize("scale", [1, 10000])
def test_a_rising_spectrum_beside_band_numbers_is_no_axis(read, scale):
    soils = np.sqrt(np.linspace((0.04, 0.03), (0.3, 0.2), 30)).T.round(4)
    read(down("band,a,b", range(1, 31), *(soils * scale).round(4)), soils, range(1, 31))


def test_a_missing_last_title_moves_no_other(read):
    assert read(down("wavelength,a", AXIS, *LEAVES)).names[0] == "a"
    with pytest.raises(InputError, match="but the header has"):
        read(in_rows(AXIS[:-1]))


PROSE = "Needles of the north slope\nby our lab\nNot for use in any other work\n\n"
USGS = (
    "USGS Digital Spectral Library splib06a\nline 6 title\nline 7 history\n"
    "line 8 to end:  3-columns of data:\n     wavelength    reflectance    standard deviation\n"
    "Fir  needles\ncopy of r 932\n  -1.23e34  0.1***************\n"
)
ABOVE_DEVIATIONS = {
    USGS: "Fir needles",
    PROSE + "wavelength reflectance standard deviation\n": "scan",
    PROSE + "Wavelength (um) Reflectance (fraction) SD\n-----\n": "scan",
    PROSE + "wavelength   fir needles   fir needles sd\n": "fir needles",
}


@pytest.mark.parametrize("above", ABOVE_DEVIATIONS)
def test_prose_and_deviations_in_a_table_parted_by_spaces(read, above):
    library = read(above + lines(zip(AXIS / 1000, LEAVES[0], LEAVES[1] / 9), "  "), LEAVES[0])
    assert (library.names, library.attributes) == ((ABOVE_DEVIATIONS[above],), {})


BINARY = bytes(range(256))
DAY = {
    "binary twins": ({"{}.raw": BINARY}, 0),
    "twins of a longer name": ({"{}.asd": BINARY, "{}.asd.txt": columns("x,a", WHITE / 1e5)}, 0),
    "twins with counts": ({"{}.dat": columns("nm,counts", WHITE)}, 0),
    "unknown files": ({"other {}.raw": BINARY}, 1),
    "numbered endings": ({"{}.001": columns("nm,a", LEAVES[0]), "{}.002": BINARY}, 1),
    "percentages": ({"more/{}.csv": columns("nm,a", 100 * LEAVES[0])}, 1),
    "lists": ({"more/{}.csv": columns("nm,a,{} fwhm", *LEAVES)}, 1),
}


@pytest.mark.parametrize("kind", DAY)
def test_a_folder_gets_one_line_for_each_kind_of_message(tmp_path, kind):
    others, warnings = DAY[kind]
    (tmp_path / "more").mkdir()
    for scan in ("oak", "ash", "fir_1", "fir_2", "elm (2)", "yew", "lime"):
        for name, content in {"{}.txt": columns("x,a", LEAVES[0]), **others}.items():
            data = content if content is BINARY else content.format(scan).encode()
            (tmp_path / name.format(scan)).write_bytes(data)
    log = []
    feedback = Feedback(on_info=log.append, on_warning=log.append)
    read_library(tmp_path, feedback)
    assert len(log) <= 4
    assert ["6 more of the files" in line for line in feedback.warnings] == [True] * warnings
