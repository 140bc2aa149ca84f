"""One simulated scene in the layout of each hyperspectral product."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from osgeo import gdal, gdal_array
from support import NORTH, WEST, write_raster

CENTRES = np.arange(420.0, 1201, 60)
GRID = (WEST, 30, 0, NORTH, 0, -30)
ROWS, COLUMNS = 6, 8
LEAF = np.interp(CENTRES, [420, 540, 660, 780, 1200], [0.03, 0.09, 0.04, 0.45, 0.4])
GRASS = np.interp(CENTRES, [420, 1200], [0.06, 0.42])
# No turn or mirror image of it is the same.
IS_LEAF = (np.arange(ROWS) > 0)[:, None] & (np.arange(COLUMNS) < 3)
SCENE = np.where(IS_LEAF, LEAF[:, None, None], GRASS[:, None, None])
X10000 = np.round(SCENE * 10000).astype("int16")
X, Y = WEST + 15.0 + 30 * np.arange(COLUMNS), NORTH - 15.0 - 30 * np.arange(ROWS)
ENMAP = "ENMAP01-____{}-DT0000001867_20220724T104526Z_008_V010302_20230628T165614Z"


def write_arrays(path, arrays, attributes=None, axes=None, options=(), version="NC4"):
    """netCDF-4 is HDF5 too. Keys are full names, as in `group/array`; the root's is ""."""
    path.parent.mkdir(exist_ok=True)
    driver = gdal.GetDriverByName("netCDF")
    dataset = driver.CreateMultiDimensional(str(path), [], [f"FORMAT={version}"])
    made, dimensions = {"": dataset.GetRootGroup()}, {}

    def owner(name):
        if name not in made:
            parent, _, own = name.rpartition("/")
            made[name] = owner(parent).CreateGroup(own)
        return made[name]

    for name, values in arrays.items():
        values, (parent, _, own) = np.atleast_1d(values), name.rpartition("/")
        names = (axes or {}).get(name) or [f"n{len(made)}_{at}" for at in range(values.ndim)]
        for axis, size in zip(names, values.shape):
            if axis not in dimensions:
                dimensions[axis] = made[""].CreateDimension(axis, "", "", size)
        is_text = values.dtype.kind == "U"
        made[name] = owner(parent).CreateMDArray(
            own, [dimensions[axis] for axis in names], _kind(values), options * (values.ndim > 2)
        )
        made[name].Write(values.tolist() if is_text else np.ascontiguousarray(values))
    for name, facts in (attributes or {}).items():
        for key, value in facts.items():
            if key == "_FillValue":
                made[name].SetNoDataValueDouble(value)
            elif isinstance(value, str):
                owner(name).CreateAttribute(key, [], _kind(np.array(value))).Write(value)
            else:
                numbers = np.array(value, float)
                attribute = owner(name).CreateAttribute(key, numbers.shape, _kind(numbers))
                attribute.Write(numbers.tolist())
    made.clear()
    return path


def _kind(values):
    if values.dtype.kind == "U":
        return gdal.ExtendedDataType.CreateString()
    return gdal.ExtendedDataType.Create(gdal_array.NumericTypeCodeToGDALTypeCode(values.dtype))


def enmap(folder, ending=".TIF", level="L2A", give="image", part=slice(None), **options):
    stem = ENMAP.format(level)
    gain, offset = (1e-4, 0) if level == "L2A" else (2e-5, -0.01)
    stored = np.round((SCENE - offset) / gain).astype("int16")[part]
    image = write_raster(
        folder / f"{stem}-SPECTRAL_IMAGE{ending}", stored, transform=GRID, **options
    )
    bands = "".join(
        f'<bandID number="{number}"><wavelengthCenterOfBand>{centre}</wavelengthCenterOfBand>\n'
        f"<FWHMOfBand>8</FWHMOfBand><GainOfBand>{gain}</GainOfBand>"
        f"<OffsetOfBand>{offset}</OffsetOfBand></bandID>"
        for number, centre in enumerate(CENTRES, 1)
    )
    xml = folder / f"{stem}-METADATA.{'xml' if 'COG' in ending else 'XML'}"
    xml.write_text(
        f"<level_X><base><level>{level}</level></base><specific>"
        f"<backgroundValue>-32768</backgroundValue><bandCharacterisation>{bands}"
        '</bandCharacterisation></specific><bandStatistics><bandID number="1"><mean>3</mean>'
        "</bandID></bandStatistics></level_X>"
    )
    return image if give == "image" else xml


def prisma(folder, level="L2D", without=""):
    swath, arrays, facts = f"HDFEOS/SWATHS/PRS_{level}_HCO", {}, {}
    for name, part, top in (("Vnir", slice(0, 9), 0.9), ("Swir", slice(9, None), 0.6)):
        if level == "L1":
            stored = (SCENE[part] + 0.01) * top * 1e5
            facts |= {f"ScaleFactor_{name}": top * 1e5, f"Offset_{name}": 0.01}
        else:
            stored = (SCENE[part] - 0.01) / (top - 0.01) * 65535
            facts |= {f"L2Scale{name}Min": 0.01, f"L2Scale{name}Max": top}
        stored = np.concatenate([stored[:1] * 0, stored[::-1]]).round().astype("uint16")
        arrays[f"{swath}/Data Fields/{name.upper()}_Cube"] = stored.transpose(1, 0, 2)
        if level == "L1":
            arrays[f"HDFEOS/SWATHS/PRS_L1_HRC/Data Fields/{name.upper()}_Cube"] = (
                stored.transpose(1, 0, 2) // 2
            )
        facts[f"List_Cw_{name}"] = [0, *CENTRES[part][::-1]]
        facts[f"List_Fwhm_{name}"] = [0] + [8] * (len(stored) - 1)
    if level == "L2D":
        facts |= {"Product_ULcorner_easting": X[0], "Product_ULcorner_northing": Y[0]}
        facts |= {"Product_LRcorner_easting": X[-1], "Product_LRcorner_northing": Y[-1]}
        facts["Epsg_Code"] = 32632
    facts.pop(without, None)
    return write_arrays(folder / f"PRS_{level}_STD_20200813.he5", arrays, {"": facts})


def tanager(folder, kind="GRIDS", name="surface_reflectance", code=True, degrees=None):
    group = f"HDFEOS/{kind}/HYP"
    cubes = {
        f"{group}/Data Fields/{name}_uncertainty": SCENE / 50,
        f"{group}/Data Fields/{name}": SCENE,
    }
    arrays = {f"{group}/Data Fields/nodata_pixels": np.zeros(IS_LEAF.shape, "uint8"), **cubes}
    facts = {cube: {"wavelengths": CENTRES, "fwhm": CENTRES * 0 + 8} for cube in cubes}
    if kind == "GRIDS":
        facts[group] = {"epsg_code": 32632} if code else {}
        arrays["HDFEOS INFORMATION/StructMetadata.0"] = (
            f'GROUP=GRID_1\n\tGridName="HYP"\n\tUpperLeftPointMtrs=({WEST}.00,{NORTH}.00)\n'
            f"\tLowerRightMtrs=({X[-1] + 15},{Y[-1] - 15})\n\tProjection=HE5_GCTP_UTM\n"
            "\tZoneCode=32\n\tSphereCode=12\nEND_GROUP=GRID_1"
        )
    for axis, values in zip(("Longitude", "Latitude"), degrees or ()):
        arrays[f"{group}/Geolocation Fields/{axis}"] = values
    return write_arrays(folder / "20250608_091605_hdf5.h5", arrays, facts)


def neon(folder, site="HARV", name="Reflectance_Data", code=True, turn="0", windows=None):
    group = f"{site}/Reflectance"
    arrays = {
        f"{group}/{name}": X10000.transpose(1, 2, 0),
        f"{group}/Metadata/Spectral_Data/Wavelength": CENTRES,
        f"{group}/Metadata/Coordinate_System/Map_Info": f"UTM,  1.000,  1.000,  {WEST}.00, "
        f"{NORTH}.0, 30.0, 30.0,  32,  North,  WGS-84,  units=Meters, {turn}",
    }
    if code:
        arrays[f"{group}/Metadata/Coordinate_System/EPSG Code"] = "32632"
    facts = {f"{group}/{name}": {"Scale_Factor": 10000, "Data_Ignore_Value": -9999}}
    return write_arrays(folder / f"NEON_{site}.h5", arrays, {**facts, group: windows or {}})


def emit(folder, name="reflectance", unit="unitless"):
    wavelengths = "sensor_band_parameters/wavelengths"
    arrays = {name: SCENE.transpose(1, 2, 0), wavelengths: CENTRES}
    axes = {name: ["downtrack", "crosstrack", "bands"], wavelengths: ["bands"]}
    # The geotransform is that of a lookup table, and not of the swath.
    facts = {"": {"geotransform": [9, 0.001, 0, 50, 0, -0.001]}, name: {"units": unit}}
    return write_arrays(folder / "EMIT_001_20230101.nc", arrays, facts, axes)


def gridded(folder, order="wavelength y x", rows=slice(None)):
    axes = order.split()
    stored = SCENE[:, rows].transpose([["wavelength", "y", "x"].index(axis) for axis in axes])
    arrays = {"wavelength": CENTRES, "y": Y[rows], "x": X, "cube": stored}
    names = {"cube": axes, **{axis: [axis] for axis in axes}}
    return write_arrays(folder / "cube.nc", arrays, {"": {"crs": "EPSG:32632"}}, names)


@dataclass(frozen=True)
class Cube:
    write: object
    is_placed: bool = True
    is_radiance: bool = False


def _envi(interleave):
    return partial(
        enmap, ending=f".{interleave}", driver="ENVI", options=[f"INTERLEAVE={interleave}"]
    )


CUBES = {
    "EnMAP": Cube(enmap),
    "EnMAP COG": Cube(partial(enmap, ending="_COG.TIF", driver="COG")),
    **{f"EnMAP {each}": Cube(_envi(each)) for each in ("BSQ", "BIL", "BIP")},
    "EnMAP by its XML": Cube(partial(enmap, give="xml")),
    "EnMAP L1C": Cube(partial(enmap, level="L1C"), is_radiance=True),
    "PRISMA L2D": Cube(prisma),
    "PRISMA L2C": Cube(partial(prisma, level="L2C"), False),
    "PRISMA L2B": Cube(partial(prisma, level="L2B"), False, True),
    "PRISMA L1": Cube(partial(prisma, level="L1"), False, True),
    "Tanager": Cube(tanager),
    "Tanager by its zone": Cube(partial(tanager, code=False)),
    "Tanager radiance": Cube(partial(tanager, name="toa_radiance"), is_radiance=True),
    "Tanager swath": Cube(partial(tanager, kind="SWATHS"), False),
    "NEON": Cube(neon),
    "NEON by its zone": Cube(partial(neon, site="BART", code=False)),
    "NEON turned": Cube(partial(neon, turn="rotation=12.0"), False),
    "EMIT": Cube(emit, False),
    "EMIT radiance": Cube(partial(emit, name="radiance"), False, True),
    "radiance by its unit": Cube(partial(emit, name="data", unit="uW/cm^2/sr/nm"), False, True),
    "a grid": Cube(gridded),
    "a grid from the south": Cube(partial(gridded, rows=slice(None, None, -1))),
    "a grid by columns": Cube(partial(gridded, order="x y wavelength")),
}
