"""One forest, as each sensor and each export stores it."""

from dataclasses import dataclass, field

import numpy as np
from osgeo import gdal
from support import NORTH, WEST, write_raster

SIDE = 12
# Reflectance of a broadleaf canopy, by wavelength in nm.
CURVE = {400: 0.025, 500: 0.03, 560: 0.06, 640: 0.04, 680: 0.04, 705: 0.1, 740: 0.28, 780: 0.35}
CURVE |= {950: 0.35, 1375: 0.003, 1600: 0.17, 1660: 0.17, 2180: 0.07, 2300: 0.07}
RED, NIR = 0.04, 0.35
CLOUDY = np.zeros((SIDE, SIDE), bool)
CLOUDY[:3, :3] = True

MSI = {
    "B1": 443,
    "B2": 493,
    "B3": 560,
    "B4": 665,
    "B5": 704,
    "B6": 740,
    "B7": 783,
    "B8": 833,
    "B8A": 865,
    "B9": 945,
}
MSI |= {"B10": 1374, "B11": 1614, "B12": 2202}
TEN = [name for name in MSI if name not in ("B1", "B9", "B10")]
OLI = [443, 482, 561, 655, 865, 1609, 2201]
TM = [485, 560, 660, 830, 1650, 2215]
CAMERA = [475, 560, 668, 717, 842]
CAMERA_NAMES = ["Blue", "Green", "Red", "Red edge", "NIR"]
CENTIMETRES = (WEST, 0.1, 0, NORTH, 0, -0.1)


def forest(centres):
    values = np.interp(centres, list(CURVE), list(CURVE.values()))
    return np.repeat(values, SIDE * SIDE).reshape(-1, SIDE, SIDE)


def whole(factor, added=0, dtype="uint16"):
    return lambda values: np.rint(values * factor + added).astype(dtype)


def fraction(values):
    return values.astype("float32")


X10000, LANDSAT = whole(10000), whole(1 / 2.75e-5, 0.2 / 2.75e-5)


@dataclass(frozen=True)
class Form:
    """`extra` are further bands by name and value; `first` is the top left pixel's fill value."""

    file: str
    centres: list
    names: list = ()
    store: object = X10000
    extra: dict = field(default_factory=dict)
    first: float = None
    options: dict = field(default_factory=dict)

    def write(self, folder):
        values = self.store(forest(self.centres))
        extra = [np.full((1, SIDE, SIDE), value, values.dtype) for value in self.extra.values()]
        values = np.concatenate([values, *extra])
        if self.first is not None:
            values[:, 0, 0] = self.first
        names = [*self.names, *self.extra] if self.names else ()
        return write_raster(folder / self.file, values, names, **self.options)


def sentinel2(file, bands=TEN, pattern="{}", **options):
    names = [pattern.format(band) for band in bands] if pattern else ()
    return Form(file, [MSI[band] for band in bands], names, **options)


def numbered(pattern, numbers):
    return [pattern.format(number) for number in numbers]


def camera(file="flight_20200601.tif", names=CAMERA_NAMES, centres=CAMERA, **options):
    options.setdefault("options", {})["transform"] = CENTIMETRES
    return Form(file, centres, names, **options)


DATED = "forest_20200601.tif"
FORMS = {
    "Earth Engine": sentinel2(DATED, ["B2", "B3", "B4", "B8"]),
    "Earth Engine reducer": sentinel2(DATED, pattern="{}_median", store=fraction),
    "Earth Engine, all bands": sentinel2(DATED, extra={"AOT": 90, "SCL": 4, "TCI_R": 9, "QA60": 0}),
    "Earth Engine, divided": sentinel2(DATED, store=fraction, extra={"SCL": 0.0004}),
    "toBands": sentinel2("stack.tif", pattern="20200601T105031_20200601T105703_T32UMB_{}"),
    "undeclared offset": sentinel2(DATED, store=whole(10000, 1000), first=0),
    "undeclared offset, divided": sentinel2(DATED, store=lambda v: fraction(v + 0.1)),
    "offset in stored numbers": sentinel2(
        DATED, store=whole(10000, 1000), options={"scale": 1e-4, "offset": -1000}
    ),
    "scale that was applied already": sentinel2(DATED, store=fraction, options={"scale": 1e-4}),
    "untagged -9999": sentinel2(DATED, store=whole(10000, dtype="int16"), first=-9999),
    "untagged 65535": sentinel2(DATED, first=65535),
    "untagged 32767": sentinel2(DATED, store=whole(10000, dtype="int16"), first=32767),
    "Copernicus Browser, renamed": sentinel2(DATED, store=whole(65535)),
    "FORCE": Form(
        "20200601_LEVEL2_SEN2A_BOA.tif",
        [MSI[band] for band in TEN],
        [
            "BLUE",
            "GREEN",
            "RED",
            "REDEDGE1",
            "REDEDGE2",
            "REDEDGE3",
            "BROADNIR",
            "NIR",
            "SWIR1",
            "SWIR2",
        ],
    ),
    "FORCE, unnamed": sentinel2("20200601_LEVEL2_SEN2B_BOA.tif", pattern=""),
    "FORCE, Landsat": Form("20200601_LEVEL2_LND08_BOA.tif", OLI[1:]),
    "sen2r": sentinel2(
        "S2A2A_20200601_051_x_BOA_10.tif", [b for b in MSI if b not in ("B8A", "B10")], ""
    ),
    "HLS L30": Form("HLS.L30.T32UMB.2020153T104512.v2.0.tif", OLI, numbered("B0{}", range(1, 8))),
    "HLS L30, renamed": Form(DATED, OLI, numbered("B0{}", range(1, 8))),
    "Landsat 8": Form(
        DATED, OLI, numbered("SR_B{}", range(1, 8)), LANDSAT, {"ST_B10": 44000, "QA_PIXEL": 21824}
    ),
    "Landsat 8, four bands": Form(DATED, OLI[1:5], numbered("SR_B{}", range(2, 6)), LANDSAT),
    "Landsat 8, scaled": Form(DATED, OLI, numbered("SR_B{}", range(1, 8)), fraction),
    "Landsat 8 x 10000": Form(DATED, OLI, numbered("SR_B{}", range(1, 8))),
    "Landsat, scale only": Form(
        DATED, OLI, numbered("SR_B{}", range(1, 8)), lambda v: fraction(v + 0.2)
    ),
    "Landsat / 10000": Form(
        DATED, OLI, numbered("SR_B{}", range(1, 8)), lambda v: fraction(LANDSAT(v) / 10000)
    ),
    "Landsat, scaled with its fill": Form(
        DATED, OLI, numbered("SR_B{}", range(1, 8)), fraction, first=-0.2
    ),
    "Landsat, Collection 1": Form(
        "LC08_L1TP_195025_20200601_20200608_01_T1_sr.tif", OLI, numbered("sr_band{}", range(1, 8))
    ),
    "Landsat, by position": Form(DATED, OLI[1:], numbered("b{}", range(1, 7))),
    "Sentinel-2, by position": Form(DATED, [MSI[b] for b in TEN], numbered("b{}", range(1, 11))),
    "Sentinel-2, unnamed": sentinel2(
        "S2_T31TCJ_20230708.tif", pattern="", store=whole(10000, 1000)
    ),
    "offset beside an index": sentinel2(DATED, store=whole(10000, 1000), extra={"GNDVI": 70}),
    "textures": sentinel2(DATED, store=fraction, extra={"B8_contrast": 5000, "B8_var": 9000}),
    "MODIS": Form(
        "MOD09A1.061_doy2020153.tif", [645, 858, 469, 555], numbered("sur_refl_b0{}", range(1, 5))
    ),
    "wavelengths that are not Sentinel-2's": camera(
        names=numbered("B0{}", range(1, 6)),
        store=whole(32768),
        options={"band_tags": [{"wavelength": centre} for centre in CAMERA]},
    ),
    "Landsat 9, unnamed": Form("LC09_L2SP_199030_20200601_stack.tif", OLI, (), LANDSAT, first=0),
    "Landsat, by colour": Form(DATED, OLI[1:5], ["blue", "green", "red", "nir"], LANDSAT),
    "Landsat 5": Form("forest_19990601.tif", TM, numbered("SR_B{}", [1, 2, 3, 4, 5, 7]), LANDSAT),
    "Landsat 7, five bands": Form(DATED, TM[:5], numbered("SR_B{}", range(1, 6)), LANDSAT),
    "PlanetScope 4": Form("20200601_103012_1003_3B_AnalyticMS_SR.tif", [490, 565, 665, 865]),
    "PlanetScope 8": Form(
        "20200601_103012_45_2439_3B_AnalyticMS_SR_8b.tif", [442, 490, 531, 565, 610, 665, 705, 865]
    ),
    "Metashape": camera(store=whole(32768), first=65535),
    "Metashape, thermal": camera(store=whole(32768), extra={"LWIR": 29700}),
    "camera x 10000": camera(),
    "thermal in degrees": camera(store=fraction, extra={"Thermal": 24.5}),
    "thermal with another name": camera(store=fraction, extra={"Band 6": 24.5}),
    "OpenDroneMap": camera(
        names=["Red", "Green", "Blue", "NIR", "RedEdge"],
        centres=[668, 560, 475, 842, 717],
        store=fraction,
    ),
    "Mavic 3, unnamed": camera("M3M_20200601.tif", (), [560, 650, 730, 860], store=whole(32768)),
    "described wavelengths": camera(names=numbered("{}.00 Nanometers", CAMERA), store=fraction),
    "described micrometres": camera(names=numbered("0.{} um", CAMERA), store=fraction),
}


def write_band_files(folder, pattern, names, centres, store=X10000, clouded=False):
    values = forest(centres)
    values[:, CLOUDY & clouded] = 0.5
    for name, layer in zip(names, store(values)):
        write_raster(folder / pattern.format(name), layer)


def mask(clear, cloud, dtype="uint8"):
    return np.where(CLOUDY, cloud, clear).astype(dtype)


def write_container(path, dimensions, arrays, attributes=()):
    """A netCDF file. `arrays` maps a name to its dimensions' names and its values."""
    dataset = gdal.GetDriverByName("netCDF").CreateMultiDimensional(str(path))
    root = dataset.GetRootGroup()
    made = {name: root.CreateDimension(name, "", "", size) for name, size in dimensions.items()}
    for name, (axes, values) in arrays.items():
        kind = gdal.ExtendedDataType.Create(gdal.GDT_Float64)
        array = root.CreateMDArray(name, [made[axis] for axis in axes], kind)
        array.Write(np.ascontiguousarray(values, float))
        if name in attributes:
            array.SetUnit(attributes[name])
    return path
