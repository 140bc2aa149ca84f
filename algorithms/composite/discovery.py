"""Sorting files into scenes."""

from __future__ import annotations

import datetime
import posixpath
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from ..errors import InputError
from ..feedback import Feedback
from ..imagery import names, products
from ..imagery.declarations import Place, catalogue_date, find_declaration
from ..imagery.glances import band_level, hints_of, metres_per_unit
from ..imagery.instruments import OTHER, UNKNOWN, described_sensor
from ..imagery.masks import MASKS
from ..imagery.recognition import Clues, identify, is_spectral
from ..raster.containers import file_of
from ..raster.dataset import open_raster
from ..translation import tr
from .files import list_files
from .layers import NotAScene, layers_in, stem_of
from .mask_files import LooseMask, with_masks
from .scene import Layer, Scene, SceneRecord
from .settings import CompositeSettings

_RASTER_ENDINGS = (".tif", ".tiff", ".jp2", ".vrt", ".nc", ".nc4", ".h5")
_ENVI_ENDINGS = (".img", ".bsq", ".bil", ".bip", ".dat")
_UNREAD_ENDINGS = {
    ".tar": tr("it is a TAR archive; unpack it first"),
    ".gz": tr("it is a compressed archive; unpack it first"),
    ".7z": tr("it is a compressed archive; unpack it first"),
    ".rar": tr("it is a compressed archive; unpack it first"),
    ".hdf": tr("HDF4 is not read; export it as GeoTIFF"),
}
_INNER_FOLDER = re.compile(
    r"(?i)/(GRANULE/.*|IMG_DATA.*|R?[126]0m|MASKS|QI|QI_DATA|4_index/reflectance|odm_orthophoto)$"
)
_DATE_TAGS = ("PRODUCT_START_TIME", "SENSING_TIME", "ACQUISITION_DATE", "ACQUISITIONDATETIME")
# No band of Sentinel-2 has pixels as small as this, in metres.
_FINER_THAN_SENTINEL2 = 5


@dataclass(frozen=True)
class Discovery:
    """`other_files` gives the reason why each of them is no part of a scene."""

    scenes: list[Scene] = field(default_factory=list)
    unusable: list[SceneRecord] = field(default_factory=list)
    other_files: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class _Key:
    """What the files of one scene have in common."""

    folder: str
    date: datetime.date | None
    tile: str
    prefix: str


def find_scenes(
    sources: Iterable[str], settings: CompositeSettings, feedback: Feedback
) -> Discovery:
    """`sources` are folders, ZIPs or rasters."""
    listing = list_files(sources, feedback)
    found = Discovery()
    for path, cause in listing.unreadable.items():
        name = posixpath.basename(path)
        found.unusable.append(SceneRecord(name, names.date_in(name), cause))
    for path in listing.paths:
        if reason := _UNREAD_ENDINGS.get(posixpath.splitext(path)[1].lower()):
            found.other_files[posixpath.basename(path)] = reason
    groups = group_files(listing.paths)
    scenes_in_folder = Counter(key.folder for key in groups if key.date)
    masks: list[LooseMask] = []
    for done, (key, paths) in enumerate(groups.items()):
        feedback.progress(done / len(groups))
        alone = scenes_in_folder[key.folder] <= 1
        place = Place(key.folder, _scene_name(key, paths, alone), alone)
        try:
            masks += _add_group(key, paths, place, settings, found)
        except InputError as error:
            found.unusable.append(SceneRecord(place.name, key.date, str(error)))
    with_images = {key.folder for key in groups}
    for folder, file in map(posixpath.split, listing.paths):
        if file.startswith("MTD_MSIL") and file.endswith(".xml") and folder not in with_images:
            name = posixpath.basename(folder)
            found.unusable.append(
                SceneRecord(name, names.date_in(name), tr("it has no image files"))
            )
    scenes, unused = with_masks(found.scenes, masks)
    for mask in unused:
        found.other_files[mask.name] = tr("it is a cloud mask, but no scene has its date and area")
    found.other_files.update(_stray_by_products(listing.paths, scenes))
    return replace(found, scenes=scenes)


def _stray_by_products(paths: Iterable[str], scenes: Sequence[Scene]) -> dict[str, str]:
    """Those of a scene need no mention, but one of another date may be meant as a scene."""
    dates = {None, *(scene.date for scene in scenes)} if scenes else set()
    return {
        file: tr("its name marks it as a preview or an auxiliary file")
        for file in map(posixpath.basename, paths)
        if file.lower().endswith(_RASTER_ENDINGS) and names.date_in(file) not in dates
        if names.parse_name(stem_of(file)).is_by_product
    }


def _add_group(
    key: _Key, paths: Sequence[str], place: Place, settings: CompositeSettings, found: Discovery
) -> list[LooseMask]:
    """Add the group's scenes to those found, and return the masks that are without bands."""
    layers = []
    # Theia ships each band with (FRE) and without (SRE) slope correction; the first one is used.
    for path in sorted(paths):
        try:
            layers += layers_in(open_raster(path), settings.band_order)
        except NotAScene as reason:
            found.other_files[posixpath.basename(path)] = str(reason)
    parts, masks = _by_date(layers), []
    for part in parts:
        date = _date(key, part, place, is_one_of_many=len(parts) > 1)
        if all(layer.name in MASKS for layer in part):
            masks.append(LooseMask(date, tuple(part)))
            continue
        name = f"{part[0].raster.file_name} {date}" if len(parts) > 1 else place.name
        try:
            found.scenes.append(_scene(name, date, part, place, settings))
        except NotAScene as reason:
            found.other_files.update({layer.raster.file_name: str(reason) for layer in part})
    return masks


def group_files(paths: Iterable[str]) -> dict[_Key, list[str]]:
    """By their names alone. The paths have forward slashes, on Windows too."""
    groups: dict[_Key, list[str]] = defaultdict(list)
    dates: dict[str, datetime.date | None] = {}
    for path in sorted(set(paths)):
        parent, file = posixpath.split(file_of(path))
        parsed = names.parse_name(stem_of(file))
        if not file.lower().endswith(_RASTER_ENDINGS + _ENVI_ENDINGS) or parsed.is_by_product:
            continue
        folder = _INNER_FOLDER.sub("", parent)
        if "/GRANULE/" in parent[len(folder) :]:
            # A SAFE product's masks have no date, and its folder may have been renamed.
            date = dates.setdefault(folder, names.date_in(file) or _date_of_folder(folder))
            key = _Key(folder, date, "", "")
        else:
            date = names.date_in(file) or _date_of_folder(folder)
            key = _Key(folder, date, names.tile_in(file), parsed.prefix.rstrip("_-. "))
        groups[key].append(path)
    return groups


def _date_of_folder(folder: str) -> datetime.date | None:
    """From the folder's own name, or from a path such as 2023/8/20/0."""
    parts = folder.split("/")
    numbers = "/".join(part for part in parts[-4:] if part.isdecimal() and len(part) <= 4)
    return names.date_in(parts[-1]) or names.date_in(f"/{numbers}/")


def _scene_name(key: _Key, paths: Sequence[str], alone: bool) -> str:
    folder, file = posixpath.basename(key.folder), posixpath.basename(paths[0])
    if alone and (names.date_in(folder) or (not key.date and len(paths) > 1)):
        return folder
    if len(paths) == 1:
        return file
    name = file[: len(key.prefix)] if file.upper().startswith(key.prefix) else key.prefix
    return name if names.date_in(name) else f"{name or folder} {key.date or ''}".strip()


def _by_date(layers: Sequence[Layer]) -> list[list[Layer]]:
    """The scenes of a stack of several dates. A date may come twice, as two tiles do."""
    if len({layer.band.date for layer in layers} - {None}) < 2:
        return [list(layers)] if layers else []
    parts: dict[tuple[datetime.date, int], list[Layer]] = defaultdict(list)
    seen: Counter[tuple[str, datetime.date, str]] = Counter()
    for layer in layers:
        band, word = layer.band, names.parse_name(layer.band.name).word
        if band.date and word != OTHER:
            key = (layer.raster.path, band.date, word or str(band.wavelength or layer.index))
            parts[band.date, 0 if word == "CLASSI" else seen[key]].append(layer)
            seen[key] += 1
    return list(parts.values())


def _date(
    key: _Key, layers: Sequence[Layer], place: Place, is_one_of_many: bool
) -> datetime.date | None:
    first = layers[0]
    if is_one_of_many:
        return first.band.date
    tagged = (names.date_in(first.raster.tags.get(tag, "")) for tag in _DATE_TAGS)
    return key.date or first.band.date or next(filter(None, tagged), None) or catalogue_date(place)


def _scene(
    name: str,
    date: datetime.date | None,
    layers: Sequence[Layer],
    place: Place,
    settings: CompositeSettings,
) -> Scene:
    masks = [layer for layer in layers if layer.name in MASKS]
    layers = [layer for layer in layers if layer.name not in MASKS]
    first = layers[0].raster
    size = first.grid.pixel_size * metres_per_unit(first.grid)
    is_fine = bool(first.grid.crs) and size < _FINER_THAN_SENTINEL2
    clues = Clues(
        name=name,
        bands=[layer.band for layer in layers],
        hints=[*hints_of(first), place.name, *(mask.band.name for mask in masks)],
        level=lambda at: band_level(layers[at].raster, layers[at].index),
        likely=products.UNKNOWN if is_fine else products.SENTINEL_2,
        order_parameter="BAND_ORDER",
    )
    identity = identify(clues, settings.image)
    product, sensor, known = identity.product, identity.product.sensor, identity.known
    if sensor is UNKNOWN:
        sensor, known = described_sensor([b if is_spectral(b) else None for b in identity.bands])
    bands = [
        replace(layer, name=row.name, band=replace(band, date=None), known=row)
        for layer, band, row in zip(layers, identity.bands, known)
        if row
    ]
    _check(first.path, date, bands, len(layers))
    if date is None:
        raise InputError(
            tr(
                "{path} has no date. Put one in its name or its folder's, as in 2018-04-29.",
                path=first.path,
            )
        )
    is_unsigned_band = len(first.bands) == 1 and first.dtype.kind == "u"
    return Scene(
        name=name,
        date=date,
        level=names.level_in(f"{name} {first.file_name}"),
        product=product,
        sensor=sensor,
        layers=(*bands, *masks),
        declaration=find_declaration(product, place, first.tags),
        zero_is_nodata=bool(product.offset) or (is_unsigned_band and product is not products.THEIA),
        doubts=identity.doubts,
    )


def _check(path: str, date: datetime.date | None, bands: Sequence[Layer], count: int) -> None:
    if not bands and date is None:
        raise NotAScene(tr("it has no date, and its bands have no known names"))
    if not bands:
        raise InputError(
            tr(
                "The {count} bands of {path} have no names that tell the sensor. Choose the "
                "PRODUCT, or list the bands in BAND_ORDER, as in B02,B03,B04,B08 or "
                "blue,green,red,nir.",
                count=count,
                path=path,
            )
        )
    in_files = Counter((layer.raster.path, layer.name) for layer in bands)
    for (file, name), times in in_files.items():
        if times > 1:
            raise InputError(
                tr(
                    "{file} has the band {name} more than once, with no dates to tell them apart. "
                    "Put the dates in the bands' names, or give each date its own file.",
                    file=file,
                    name=name,
                )
            )
