"""The description of a raster file. It holds no GDAL handle, so any thread may use it."""

from __future__ import annotations

import html
import os
import re
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, replace

import numpy as np
from osgeo import gdal

from ..errors import InputError
from ..files.gdal_errors import gdal_errors, quiet_gdal
from ..files.limits import MAX_BANDS, MAX_PIXELS, MAX_SIDE
from ..files.outputs import PathLike
from ..translation import tr
from .arrays import ArrayLayout, lock_for, open_file
from .bands import Band, Span, describe_band, header_lists, spans_of
from .containers import CONTAINER_DRIVERS, as_one_raster, band_dtype, file_of
from .envi import RawLayout, header_of, raw_layout
from .grid import Grid, Window
from .placing import grid_of
from .products import enmap_bands, enmap_image

FORMAT_TAG = "SILVASCOPE_FORMAT"
FORMAT_VERSION_TAG = "SILVASCOPE_FORMAT_VERSION"
SIMULATED_TAG = "SILVASCOPE_SIMULATED"
FORMAT_VERSIONS = {"composite": 1, "classes": 1, "looks": 1, "dates": 1, "dieback state": 1}
_DESCRIPTION_TAGS = ("TIFFTAG_IMAGEDESCRIPTION", "NC_GLOBAL#title", "title")
_SOURCE = re.compile(r"(?s)<SourceFilename([^>]*)>([^<]*)<.*?<SourceBand>([^<]*)<")


@dataclass(frozen=True)
class RasterLayer:
    """A path with what the user has set on its layer in QGIS. It serves wherever a path does.

    `crs` is WKT. `nodata` has each of the file's bands' further (lowest, highest) stored values
    that mean no data. `ignored_tags` are the numbers of bands whose own nodata tag is switched off.
    """

    path: str
    title: str = ""
    crs: str = ""
    nodata: tuple[tuple[Span, ...], ...] = ()
    ignored_tags: tuple[int, ...] = ()

    def __fspath__(self) -> str:
        return self.path

    def __str__(self) -> str:
        return self.path


@dataclass(frozen=True, eq=False)
class Raster:
    """`bands`, `numbers` (GDAL's) and `nodata` (the tags) run in step, without an alpha band."""

    path: str
    grid: Grid
    dtype: np.dtype
    bands: tuple[Band, ...]
    numbers: tuple[int, ...]
    nodata: tuple[float | None, ...]
    alpha: int | None
    has_mask: bool
    paletted: bool
    striped: bool
    tags: Mapping[str, str]
    files: tuple[str, ...]
    stored_bytes: int | None
    layer: RasterLayer
    # The file's own words on what it holds, as in an ENVI header.
    description: str = ""
    # For a virtual raster, the stem of the file from which each band comes, in step with `bands`.
    sources: tuple[str, ...] = ()
    # Where the numbers lie in a file that is not read through GDAL's bands.
    layout: ArrayLayout | RawLayout | None = None
    # The file's row and column at which `grid` starts.
    origin: tuple[int, int] = (0, 0)

    @property
    def name(self) -> str:
        """For messages: the layer's name in QGIS, where that is not the file's."""
        return self.layer.title or self.file_name

    @property
    def file(self) -> str:
        """Its path, less the name of an array within the file."""
        return file_of(self.path)

    @property
    def file_name(self) -> str:
        return os.path.basename(self.file)

    @property
    def simulated(self) -> bool:
        return SIMULATED_TAG in self.tags

    def unscaled(self) -> Raster:
        """The same raster, read as its stored numbers."""
        return replace(self, bands=tuple(replace(b, scale=1.0, offset=0.0) for b in self.bands))

    def only(self, bands: Sequence[tuple[int, Band]]) -> Raster:
        """The bands at these positions, each with a new description."""
        return replace(
            self,
            bands=tuple(band for _, band in bands),
            numbers=tuple(self.numbers[at] for at, _ in bands),
            nodata=tuple(self.nodata[at] for at, _ in bands),
            sources=tuple(self.sources[at] for at, _ in bands if self.sources),
        )

    def in_file(self, window: Window) -> Window:
        """Where a window of `grid` lies in the file."""
        row, column = self.origin
        return Window(window.row + row, window.column + column, window.height, window.width)


def format_tags(name: str) -> dict[str, str]:
    return {FORMAT_TAG: name, FORMAT_VERSION_TAG: str(FORMAT_VERSIONS[name])}


def simulated_tags(simulated: bool) -> dict[str, str]:
    """The mark that follows simulated data into everything made from it."""
    return {SIMULATED_TAG: "yes"} if simulated else {}


def reading(path: str) -> AbstractContextManager[None]:
    return gdal_errors(
        tr("{path} cannot be read", path=path),
        tr("If it is damaged or cut short, download or export it again."),
        path,
    )


def open_dataset(path: str) -> gdal.Dataset:
    """For a file's metadata. Its values come from `read_stored` alone."""
    with lock_for(path):
        return _with_stated_bands(open_handle(path), path)[0]


def open_handle(path: str, options: Sequence[str] = ()) -> gdal.Dataset:
    """GDAL's own view of a file. For a container it may have no bands, or the wrong ones."""
    with reading(path):
        dataset = open_file(path, gdal.OF_RASTER, options)
    if dataset is None:
        raise InputError(
            tr("{path} is not a raster that GDAL reads. Export it as GeoTIFF.", path=path), path
        )
    return dataset


def stored_bytes(path: str) -> int | None:
    """None for a missing file, and for a name that is no path, such as a subdataset's."""
    with quiet_gdal():
        status = gdal.VSIStatL(path)
    return None if status is None else int(status.size)


def open_raster(path: PathLike, alpha_is_data: bool = False) -> Raster:
    layer = path if isinstance(path, RasterLayer) else RasterLayer(os.fspath(path))
    if file_of(layer.path).lower().endswith(".mat"):
        raise InputError(
            tr(
                "{path} is a MATLAB file, which does not say which of its arrays is the image. "
                "Convert the image to ENVI or GeoTIFF: in MATLAB with enviwrite or geotiffwrite, "
                "or in Python with scipy.io.loadmat and spectral.envi.save_image.",
                path=layer.path,
            ),
            layer.path,
        )
    with reading(layer.path):
        layer = replace(layer, path=enmap_image(layer.path))
    path = layer.path
    with lock_for(path):
        raster = _describe(layer, alpha_is_data)
    version = raster.tags.get(FORMAT_VERSION_TAG, "0")
    if not version.isdecimal() or int(version) > FORMAT_VERSIONS.get(
        raster.tags.get(FORMAT_TAG, ""), 0
    ):
        raise InputError(
            tr("{path} was saved by a newer Silvascope. Update the plugin.", path=path), path
        )
    return raster


def _check_size(path: str, dataset: gdal.Dataset) -> None:
    width, height = dataset.RasterXSize, dataset.RasterYSize
    for size, limit, message in (
        (
            width * height,
            MAX_PIXELS,
            tr("{path} has {size:,} pixels, and the limit is {limit:,}. Cut it into parts."),
        ),
        (
            max(width, height),
            MAX_SIDE,
            tr(
                "{path} has {size:,} pixels along one side, and the limit is {limit:,}. Cut it "
                "into parts."
            ),
        ),
        (
            dataset.RasterCount,
            MAX_BANDS,
            tr("{path} has {size:,} bands, and the limit is {limit:,}. Cut it into parts."),
        ),
    ):
        if size > limit:
            raise InputError(message.format(path=path, size=size, limit=limit), path)


def _with_stated_bands(
    dataset: gdal.Dataset, path: str
) -> tuple[gdal.Dataset, ArrayLayout | None, tuple[str, ...]]:
    """A dataset that describes the bands, where GDAL's does not; its arrays; its side files."""
    if dataset.GetDriver().ShortName in CONTAINER_DRIVERS:
        # GDAL reports a failure for each array and attribute of a type that it lacks.
        with quiet_gdal():
            try:
                described, arrays = as_one_raster(dataset, path) or (dataset, None)
            except (
                RuntimeError,
                AttributeError,
                ArithmeticError,
                LookupError,
                TypeError,
                ValueError,
            ) as error:
                raise InputError(
                    tr(
                        "{path} cannot be read, because its description of the image is "
                        "incomplete or damaged. Download it again, or convert it to GeoTIFF.",
                        path=path,
                    ),
                    path,
                ) from error
        return described, arrays, ()
    with reading(path):
        if (enmap := enmap_bands(dataset, path)) is None:
            return dataset, None, ()
        # On the file's own dataset, GDAL would save the description beside it.
        described = gdal.GetDriverByName("VRT").CreateCopy("", dataset)
        described.SetMetadata(dataset.GetMetadata("ENVI") or {}, "ENVI")
        for number, band in enumerate(enmap[1], 1):
            band.write_to(described.GetRasterBand(number))
    return described, None, enmap[:1]


def _data_bands(
    dataset: gdal.Dataset, path: str, alpha_is_data: bool
) -> tuple[dict[int, gdal.Band], int | None]:
    """The bands by their numbers, and the number of the alpha band that is left out."""
    stored = {n: dataset.GetRasterBand(n) for n in range(1, dataset.RasterCount + 1)}
    # GDAL marks the fourth band of any new 8-bit GeoTIFF as alpha, so a name overrules it.
    alphas = [
        number
        for number, band in stored.items()
        if not alpha_is_data
        and band.GetColorInterpretation() == gdal.GCI_AlphaBand
        and band.GetDescription().lower() in ("", "alpha", f"band {number}")
    ]
    data = {number: band for number, band in stored.items() if number not in alphas}
    if not data:
        raise InputError(
            tr(
                "{path} is a container, and its bands could not be told apart. Choose one of the "
                "rasters inside it, or convert it to GeoTIFF.",
                path=path,
            ),
            path,
        )
    return data, alphas[0] if alphas else None


def _describe(layer: RasterLayer, alpha_is_data: bool) -> Raster:
    path = layer.path
    own = open_handle(path)
    dataset, arrays, side_files = _with_stated_bands(own, path)
    _check_size(path, dataset)
    with reading(path):
        data, alpha = _data_bands(dataset, path, alpha_is_data)
        first = next(iter(data.values()))
        types = (
            (each.dtype for each, _ in arrays.bands) if arrays else map(band_dtype, data.values())
        )
        dtype = np.result_type(*set(types))
        if dtype.kind == "c":
            raise InputError(
                tr("{path} holds complex numbers. Convert them to amplitudes.", path=path), path
            )
        grid, header = grid_of(dataset, path), header_lists(dataset)
        tags = {n: None if n in layer.ignored_tags else _nodata(b, dtype) for n, b in data.items()}
        added = dict(enumerate(layer.nodata, 1))
        return Raster(
            path=path,
            grid=replace(grid, crs=layer.crs or grid.crs),
            dtype=dtype,
            bands=tuple(
                describe_band(dataset, n, header, spans_of([tag]) + added.get(n, ()))
                for n, tag in tags.items()
            ),
            numbers=tuple(data),
            nodata=tuple(tags.values()),
            alpha=alpha,
            has_mask=first.GetMaskFlags() == gdal.GMF_PER_DATASET,
            paletted=first.GetColorTable() is not None,
            striped=not arrays and own.GetRasterBand(1).GetBlockSize()[0] == grid.width,
            tags=dataset.GetMetadata() or {},
            files=tuple(dict.fromkeys((*(own.GetFileList() or ()), file_of(path), *side_files))),
            stored_bytes=stored_bytes(path),
            layer=layer,
            description=_description(dataset, header_of(own), path),
            sources=_sources(own, path, list(data.values())),
            layout=arrays or raw_layout(own, path, dtype),
        )


def _nodata(band: gdal.Band, dtype: np.dtype) -> float | None:
    """Programs that know no signed bytes write -128 as 128."""
    value: float | None = band.GetNoDataValue()
    return value - 256 if dtype == np.int8 and value and 127 < value < 256 else value


def _description(dataset: gdal.Dataset, header: Mapping[str, str], path: str) -> str:
    tags = dataset.GetMetadata() or {}
    texts = (header.get("description"), *map(tags.get, _DESCRIPTION_TAGS))
    text = " ".join(next(filter(None, texts), "").split())
    # GDAL describes an ENVI file by its path, whose folders say nothing of the image.
    return "" if text.endswith(os.path.basename(path)) else text


def _sources(dataset: gdal.Dataset, path: str, bands: Sequence[gdal.Band]) -> tuple[str, ...]:
    if dataset.GetDriver().ShortName != "VRT":
        return ()
    return tuple(_source_stem(band, os.path.dirname(path)) for band in bands)


def _source_stem(band: gdal.Band, folder: str) -> str:
    found = _SOURCE.findall("".join((band.GetMetadata("vrt_sources") or {}).values()))
    if len(set(found)) != 1:
        return ""
    attributes, name, number = found[0]
    name = os.path.join(folder if 'relativeToVRT="1"' in attributes else "", html.unescape(name))
    with quiet_gdal(), suppress(RuntimeError):
        if number == "1" and (source := gdal.Open(name)) and source.RasterCount == 1:
            return os.path.splitext(re.split(r"[/\\]", name)[-1])[0]
    return ""
