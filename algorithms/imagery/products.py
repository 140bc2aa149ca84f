"""The products that Silvascope knows, as data: how each is named, ordered and scaled."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from ..translation import tr
from . import sensors as on
from .sensors import Sensor

TEN_THOUSANDTH = 1e-4
# USGS, Landsat Collection 2 Level 2.
LANDSAT_SCALE, LANDSAT_OFFSET = 2.75e-5, -0.2
# USGS: Level 1 of Landsat 8 and 9, before it is divided by the sine of the sun's height.
LEVEL_1_SCALE, LEVEL_1_OFFSET = 2e-5, -0.1
# Metashape and MicaSense's own tools store 100% as the middle of the 16-bit range.
CAMERA_SCALE = 1 / 32768
FULL_RANGE_SCALE = 1 / 65535


@dataclass(frozen=True)
class Product:
    """Reflectance is a stored whole number x `scale` + `offset`.

    `pattern` is searched for in upper-case names and tags. `orders` are the bands of files that
    name none, the commonest first, and are a guess unless `fixed_order`. `aliases` are names that
    it uses in its own way. With `offset_varies`, scenes may hold Sentinel-2's offset or not.
    """

    key: str
    title: str
    sensor: Sensor
    pattern: str = ""
    example: str = ""
    scale: float | None = TEN_THOUSANDTH
    offset: float = 0.0
    offset_varies: bool = False
    orders: tuple[str, ...] = ()
    fixed_order: bool = False
    aliases: Mapping[str, str] = field(default_factory=dict)
    mask: str = ""
    is_radiance: bool = False

    @property
    def is_camera(self) -> bool:
        return self.scale == CAMERA_SCALE

    @property
    def is_landsat(self) -> bool:
        return self.scale == LANDSAT_SCALE

    def orders_of(self, count: int) -> list[list[str]]:
        return [order.split() for order in self.orders if len(order.split()) == count]


def _word(pattern: str) -> str:
    return f"(?<![A-Z0-9])({pattern})(?![A-Z0-9])"


def _landsat(key: str, sensor: Sensor, digits: str, example: str, *orders: str) -> Product:
    instrument = {on.OLI: "OLI(-TIRS)?", on.ETM: "ETM", on.TM: "TM"}[sensor]
    return Product(
        key,
        sensor.title,
        sensor,
        _word(
            rf"L[COTE]0?[{digits}](\d{{13}}\w{{5}})?|L[{digits}]"
            rf"|LANDSAT[-_ ]?(0?[{digits}]|{instrument})"
        ),
        example,
        LANDSAT_SCALE,
        LANDSAT_OFFSET,
        orders=orders,
        mask="QA_PIXEL",
    )


def _force_landsat(key: str, sensor: Sensor, digits: str) -> Product:
    return Product(
        key,
        tr("Landsat {first} to {last} from FORCE", first=digits[0], last=digits[-1]),
        sensor,
        f"LEVEL2_LND0[{digits}]",
        f"20180708_LEVEL2_LND0{digits[-1]}_BOA.tif",
        orders=("blue green red nir swir16 swir22",),
        fixed_order=True,
        mask="QAI",
    )


def _camera(key: str, sensor: Sensor, pattern: str, example: str, *orders: str) -> Product:
    return Product(key, sensor.title, sensor, pattern, example, CAMERA_SCALE, orders=orders)


_RAW = ".*" + _word("RAW")
_SEN2R = r"S2[A-D](1C|2A)_\d{8}_\d{3}_"
_PLANET = "ANALYTIC(MS)?_(8B_)?SR|PLANETSCOPE|PSSCENE|SUPERDOVE|" + _word("PLANET")
_DOVE_ORDER, _SUPERDOVE_ORDER = "B1 B2 B3 B4", "B1 B2 B3 B4 B5 B6 B7 B8"
_OLI_ORDERS = ("B1 B2 B3 B4 B5 B6 B7", "B2 B3 B4 B5 B6 B7", "B2 B3 B4 B5")
_TM_ORDERS = ("B1 B2 B3 B4 B5 B6 B7", "B1 B2 B3 B4 B5 B7", "B1 B2 B3 B4")
_MSI_ORDERS = (
    "B1 B2 B3 B4 B5 B6 B7 B8 B8A B9 B10 B11 B12",
    "B1 B2 B3 B4 B5 B6 B7 B8 B8A B9 B11 B12",
    "B2 B3 B4 B5 B6 B7 B8 B8A B11 B12",
    "B2 B3 B4 B8 B11 B12",
    "B2 B3 B4 B8",
    # As file names sort, and by pixel size.
    "B1 B2 B3 B4 B5 B6 B7 B8 B9 B10 B11 B12 B8A",
    "B1 B2 B3 B4 B5 B6 B7 B8 B9 B11 B12 B8A",
    "B2 B3 B4 B5 B6 B7 B8 B11 B12 B8A",
    "B2 B3 B4 B8 B5 B6 B7 B8A B11 B12",
    "B2 B3 B4 B8 B5 B6 B7 B11 B12 B8A",
    "B8 B4 B3 B2",
)

UNKNOWN = Product("other", on.UNKNOWN.title, on.UNKNOWN, scale=None)
SENTINEL_2 = Product(
    "sentinel-2",
    "Sentinel-2",
    on.MSI,
    "MSIL(1C|2A)|SENTINEL[-_ ]?2|" + _word(r"S2[A-D]?|T\d\d[C-X][A-Z]{2}"),
    "S2A_MSIL2A_20221005T115411_….SAFE, T31TCJ_20180429_B04.tif",
    offset_varies=True,
    orders=_MSI_ORDERS,
    mask="SCL",
)
THEIA = Product(
    "theia",
    tr("Sentinel-2 from Theia"),
    on.MSI,
    r"SENTINEL2[A-DX]_\d{8}-\d{6}",
    "SENTINEL2A_20180418-104023-463_…_FRE_B4.tif",
    orders=_MSI_ORDERS,
    mask="CLM",
)
# The FORCE manual, "Level 2 output format".
FORCE = Product(
    "force",
    tr("Sentinel-2 from FORCE"),
    on.MSI,
    "LEVEL[23]_SEN2[A-DL]",
    "20180708_LEVEL2_SEN2A_BOA.tif",
    orders=("B2 B3 B4 B5 B6 B7 B8 B8A B11 B12",),
    fixed_order=True,
    aliases={"nir": "B8A"},
    mask="QAI",
)
LANDSAT_8 = _landsat("landsat-8-9", on.OLI, "89", "LC08_L2SP_…_SR_B4.TIF", *_OLI_ORDERS)
LANDSAT_5 = _landsat("landsat-4-5", on.TM, "45", "LT05_L2SP_…_SR_B3.TIF", *_TM_ORDERS)
PLANET_8 = Product(
    "planetscope-8",
    on.SUPERDOVE.title,
    on.SUPERDOVE,
    _PLANET,
    "…_3B_AnalyticMS_SR_8b.tif",
    orders=(_SUPERDOVE_ORDER,),
    fixed_order=True,
    mask="UDM2",
)

# The first row that fits a file is taken, so the more particular rows come first.
PRODUCTS = (
    Product(
        "copernicus-browser",
        tr("Sentinel-2 from Copernicus Browser"),
        on.MSI,
        "SENTINEL-2_L(1C|2A)" + _RAW,
        "…_Sentinel-2_L2A_B04_(Raw).tiff",
        FULL_RANGE_SCALE,
        mask="SCL",
    ),
    Product(
        "browser-landsat",
        tr("Landsat 8 and 9 from EO Browser"),
        on.OLI,
        "LANDSAT_8" + _RAW,
        "…_Landsat_8-9_L2_B04_(Raw).tiff",
        FULL_RANGE_SCALE,
        mask="QA_PIXEL",
    ),
    THEIA,
    FORCE,
    _force_landsat("force-landsat-8-9", on.OLI, "89"),
    _force_landsat("force-landsat-4-7", on.TM, "457"),
    Product(
        "sen2r-20m",
        tr("Sentinel-2 from sen2r, at 20 or 60 m"),
        on.MSI,
        _SEN2R + r".*[BT]OA_[26]0(?!\d)",
        "S2A2A_20180513_051_forest_BOA_20.tif",
        offset_varies=True,
        orders=("B1 B2 B3 B4 B5 B6 B7 B8A B9 B11 B12", "B1 B2 B3 B4 B5 B6 B7 B8A B9 B10 B11 B12"),
        mask="SCL",
    ),
    Product(
        "sen2r",
        tr("Sentinel-2 from sen2r"),
        on.MSI,
        _SEN2R,
        "S2A2A_20180513_051_forest_BOA_10.tif",
        offset_varies=True,
        orders=("B1 B2 B3 B4 B5 B6 B7 B8 B9 B11 B12", "B1 B2 B3 B4 B5 B6 B7 B8 B9 B10 B11 B12"),
        fixed_order=True,
        mask="SCL",
    ),
    # The Earth Engine catalogue's entry for HLSL30 v002.
    Product(
        "hls-l30",
        "HLS L30 (Landsat)",
        on.OLI,
        "HLS[-._ ]?L30",
        "HLS.L30.T31TCJ.2018189T104512.v2.0.B05.tif",
        orders=_OLI_ORDERS,
        mask="FMASK",
    ),
    Product(
        "hls-s30",
        "HLS S30 (Sentinel-2)",
        on.MSI,
        "HLS[-._ ]?S30",
        "HLS.S30.T31TCJ.2018189T105031.v2.0.B8A.tif",
        orders=_MSI_ORDERS,
        mask="FMASK",
    ),
    Product(
        "dea-sentinel-2",
        tr("Sentinel-2 from Digital Earth Australia"),
        on.MSI,
        _word("GA_S2[A-D]M"),
        "ga_s2am_ard_2018-07-08.tif",
        # Its two shortwave bands are numbered 2 and 3.
        aliases={"swir22": "B11", "swir3": "B12"},
        mask="FMASK",
    ),
    Product(
        "modis",
        "MODIS",
        on.MODIS,
        _word("MODIS|M[OYC]D(09|43)[A-Z0-9]*|SUR_REFL"),
        "MOD09A1.061_sur_refl_b01_doy2018185.tif",
        orders=("B1 B2 B3 B4 B5 B6 B7",),
        mask="STATE",
    ),
    Product(
        "venus",
        "VENµS",
        on.VENUS,
        "VEN[UΜ]S-XS|" + _word("VEN[UΜ]S"),
        "VENUS-XS_20180708-105938-000_L2A_…_FRE_B7.tif",
        orders=("B1 B2 B3 B4 B5 B6 B7 B8 B9 B10 B11 B12",),
        mask="CLM",
    ),
    LANDSAT_8,
    _landsat("landsat-7", on.ETM, "7", "LE07_L2SP_…_SR_B3.TIF", *_TM_ORDERS),
    LANDSAT_5,
    Product(
        "planetscope-4",
        on.DOVE.title,
        on.DOVE,
        _PLANET,
        "…_3B_AnalyticMS_SR.tif",
        orders=(_DOVE_ORDER,),
        fixed_order=True,
        mask="UDM2",
    ),
    PLANET_8,
    *(
        Product(
            f"planetscope-{len(sensor.bands)}-radiance",
            tr("{title}, as radiance", title=sensor.title),
            sensor,
            "3B_ANALYTICMS",
            example,
            scale=None,
            orders=(order,),
            fixed_order=True,
            mask="UDM2",
            is_radiance=True,
        )
        for sensor, order, example in (
            (on.DOVE, _DOVE_ORDER, "…_3B_AnalyticMS.tif"),
            (on.SUPERDOVE, _SUPERDOVE_ORDER, "…_3B_AnalyticMS_8b.tif"),
        )
    ),
    _camera(
        "micasense",
        on.MICASENSE,
        "MICASENSE|" + _word("ALTUM|REDEDGE[-_ ]?(MX?|P)"),
        "altum_2023-06-01.tif",
        "B1 B2 B3 B4 B5",
        "B1 B2 B3 B4 B5 B6",
        "B1 B2 B6 B3 B4 B5 B7",
    ),
    _camera(
        "micasense-dual",
        on.MICASENSE_DUAL,
        "MICASENSE|" + _word("DUAL|REDEDGE[-_ ]?(MX|P)"),
        "micasense_dual.tif",
        "B6 B1 B7 B2 B8 B3 B9 B4 B10 B5",
    ),
    _camera(
        "dji-phantom-4",
        on.PHANTOM_4,
        _word("P4M|FC6360|(P4|PHANTOM[-_ ]?4)[-_ ]?MULTISPECTRAL"),
        "stand_P4M.tif",
        "B1 B2 B3 B4 B5",
    ),
    _camera(
        "dji-mavic-3",
        on.MAVIC_3,
        _word("M3M|MAVIC[-_ ]?3[-_ ]?M(ULTISPECTRAL)?"),
        "stand_M3M.tif",
        "B1 B2 B3 B4",
    ),
    # Sequoia is also a tree, so the word alone tells nothing.
    _camera("parrot-sequoia", on.SEQUOIA, _word("PARROT"), "parrot_sequoia.tif", "B1 B2 B3 B4"),
    SENTINEL_2,
)
BY_KEY = {product.key: product for product in (*PRODUCTS, UNKNOWN)}
