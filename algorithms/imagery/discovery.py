"""Sorting files into scenes: which files belong together, and which band or mask each one holds."""

from __future__ import annotations

import datetime
import posixpath
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import takewhile

import numpy as np

from ..errors import InputError
from ..feedback import Feedback
from ..files.outputs import PathLike
from ..raster.area import metres_per_unit
from ..raster.bands import CODES, LIGHT, OTHER, Band
from ..raster.containers import file_of
from ..raster.dataset import FORMAT_TAG, Raster, open_raster
from ..raster.open_files import OpenFiles
from ..raster.pixels import Pixels
from ..raster.sampling import glance, patches
from ..translation import tr
from . import names, products
from .corrections import as_stated, corrected
from .declarations import Place, catalogue_date, find_declaration
from .image import Image, Reading
from .listing import Listing, list_files
from .masks import MASKS, is_in_doubt, true_mask
from .nodata import as_codes, with_fills
from .recognition import Clues, hints_of, identify, named_bands
from .sensors import UNKNOWN, described_sensor
from .settings import ImageSettings

_TIFF_ENDINGS = (".tif", ".tiff", ".gtif", ".gtiff", ".geotif", ".geotiff", ".btf", ".cog")
_RASTER_ENDINGS = (*_TIFF_ENDINGS, ".jp2", ".j2k", ".jpx", ".kea", ".vrt", ".nc", ".nc4", ".h5")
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
_EXPECTED_ENDINGS = (*_RASTER_ENDINGS, *_ENVI_ENDINGS, ".xml", ".json", ".txt", ".hdr", ".ovr")
_DATA_MASK_VALUES = (0, 1, 255, 65535)
# So many scenes of one form are looked at to tell their bands. One alone may be all cloud.
_WITNESSES = 4


@dataclass(frozen=True)
class SceneRecord:
    """A scene's line in a report. Shares run from 0 to 1, and are None where not measured.

    `offset` is in reflectance x 10000.
    """

    name: str
    date: datetime.date | None
    reason: str
    used: bool = False
    level: str = ""
    mask: str = ""
    cloud: float | None = None
    coverage: float | None = None
    offset: float | None = None
    offset_reason: str = ""
    snow: float | None = None


@dataclass(frozen=True)
class Discovery:
    """The scenes' units are not decided yet. `skipped` says why a file is no part of a scene."""

    scenes: list[Image] = field(default_factory=list)
    unusable: list[SceneRecord] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)


class _NotAScene(Exception):
    """The file is readable, but holds no band or mask of a scene. The message says why."""


@dataclass(frozen=True)
class _Key:
    """What the files of one scene have in common."""

    folder: str
    date: datetime.date | None
    tile: str
    prefix: str
    month: datetime.date | None = None


@dataclass(frozen=True)
class _Layer:
    """The band at `index` of a raster. A mask has its name as its role."""

    raster: Raster
    index: int
    band: Band

    @property
    def is_mask(self) -> bool:
        return self.band.kind == CODES


@dataclass(frozen=True, eq=False)
class _Draft:
    """The layers of one date, before it is known what each is."""

    name: str
    date: datetime.date | None
    layers: Sequence[_Layer]
    place: Place
    settings: ImageSettings

    @property
    def bands(self) -> list[_Layer]:
        return [layer for layer in self.layers if not layer.is_mask]

    @property
    def first(self) -> Raster:
        return (self.bands or self.layers)[0].raster

    @property
    def form(self) -> tuple[object, ...]:
        """Equal for the scenes of one export, whose names differ only in their numbers."""
        named = (names.parse_name(x.band.name).word or x.band.wavelength for x in self.bands)
        return self.first.dtype, re.sub(r"\d{2,}", "", self.first.file_name), *named


def find_scenes(
    sources: Iterable[PathLike], settings: ImageSettings, feedback: Feedback
) -> Discovery:
    """`sources` are folders, ZIPs or rasters."""
    listing, found = list_files(sources, feedback), Discovery()
    groups = group_files(listing.paths)
    scenes_in_folder = Counter(key.folder for key in groups if key.date or key.month)
    drafts: list[_Draft] = []
    for done, (key, paths) in enumerate(groups.items()):
        feedback.progress(done / len(groups) / 2)
        alone = scenes_in_folder[key.folder] <= 1
        place = Place(key.folder, _scene_name(key, paths, alone), alone)
        try:
            rasters = [open_raster(listing.layers.get(path, path)) for path in paths]
            drafts += _drafts(key, rasters, place, settings, found, feedback)
        except InputError as error:
            found.unusable.append(SceneRecord(place.name, key.date, str(error)))
    drafts, scenes = _with_loose_masks(drafts, found), []
    sample = _sampler(drafts)
    for draft in feedback.each(drafts):
        try:
            scenes.append(_scene(draft, sample))
        except _NotAScene as reason:
            found.skipped.update({layer.raster.file_name: str(reason) for layer in draft.layers})
        except InputError as error:
            found.unusable.append(SceneRecord(draft.name, draft.date, str(error)))
    found.scenes.extend(_with_true_masks(scenes, feedback))
    _account_for_the_rest(listing, {key.folder for key in groups}, found)
    return found


def group_files(paths: Iterable[str]) -> dict[_Key, list[str]]:
    """By their names alone. The paths have forward slashes, on Windows too."""
    groups: dict[_Key, list[str]] = defaultdict(list)
    dates: dict[str, datetime.date | None] = {}
    # Theia ships each band with (FRE) and without (SRE) slope correction; the first one is used.
    for path in sorted(set(paths)):
        parent, file = posixpath.split(file_of(path))
        parsed = names.parse_name(_stem(file))
        if not file.lower().endswith(_RASTER_ENDINGS + _ENVI_ENDINGS) or parsed.is_by_product:
            continue
        folder = _INNER_FOLDER.sub("", parent)
        date = names.date_in(file) or _date_of_folder(folder)
        if "/GRANULE/" in parent[len(folder) :]:
            # A SAFE product's masks have no date, and its folder may have been renamed.
            key = _Key(folder, dates.setdefault(folder, date), "", "")
        else:
            month = names.month_in(file) or names.month_in(posixpath.basename(folder))
            prefix = parsed.prefix.rstrip("_-. ")
            key = _Key(folder, date, names.tile_in(file), prefix, None if date else month)
        groups[key].append(path)
    return groups


def _stem(path: str) -> str:
    return posixpath.splitext(posixpath.basename(path))[0]


def _date_of_folder(folder: str) -> datetime.date | None:
    """From the folder's own name, or from a path such as 2023/8/20/0."""
    parts = folder.split("/")
    numbers = "/".join(part for part in parts[-4:] if part.isdecimal() and len(part) <= 4)
    return names.date_in(parts[-1]) or names.date_in(f"/{numbers}/")


def _scene_name(key: _Key, paths: Sequence[str], alone: bool) -> str:
    folder, file = posixpath.basename(key.folder), posixpath.basename(paths[0])
    if alone and (names.date_in(folder) or (not (key.date or key.month) and len(paths) > 1)):
        return folder
    if len(paths) == 1:
        return file
    name = file[: len(key.prefix)] if file.upper().startswith(key.prefix) else key.prefix
    return (
        name if names.date_in(name) else f"{name or folder} {key.date or key.month or ''}".strip()
    )


def _drafts(
    key: _Key,
    rasters: Sequence[Raster],
    place: Place,
    stated: ImageSettings,
    found: Discovery,
    feedback: Feedback,
) -> list[_Draft]:
    layers, settings = [], {}
    for raster in rasters:
        own = settings[raster.path] = corrected(raster, stated, feedback)
        try:
            layers += _layers_in(as_stated(raster, own), own.band_order)
        except _NotAScene as reason:
            found.skipped[raster.file_name] = str(reason)
    parts, drafts = _by_date(layers), []
    for part in parts:
        first = min(part, key=lambda layer: layer.is_mask)
        name, date = f"{first.raster.file_name} {first.band.date}", first.band.date
        if len(parts) == 1:
            tagged = (names.date_in(first.raster.tags.get(tag, "")) for tag in _DATE_TAGS)
            date = key.date or date or next(filter(None, tagged), None)
            name, date = place.name, date or catalogue_date(place) or key.month
        drafts.append(_Draft(name, date, part, place, settings[first.raster.path]))
    return drafts


def _layers_in(raster: Raster, band_order: Sequence[str]) -> list[_Layer]:
    """Each layer's band is named as the file tells it."""
    if FORMAT_TAG in raster.tags:
        raise _NotAScene(tr("it is a result of Silvascope"))
    stem = _stem(raster.path)
    word = names.parse_name(stem).word
    # A mask in a folder of its own may be named by its date alone.
    folder = posixpath.basename(posixpath.dirname(raster.path))
    if not word and len(raster.bands) == 1 and not (told := names.parse_name(folder)).prefix:
        stem, word = (folder, told.word) if told.word else (stem, word)
    raster = _without_data_mask(raster) if word else raster
    if word in MASKS and MASKS[word].layers and len(raster.bands) > 1:
        masks = enumerate(MASKS[word].layers[: len(raster.bands)])
        return [_Layer(raster, at, Band(name, role=name, kind=CODES)) for at, name in masks if name]
    dates = [band.date or names.date_in(band.name) for band in raster.bands]
    # Two tiles or orbits may share a date.
    if len(raster.bands) == 1 or (all(dates) and 3 * len(set(dates)) > 2 * len(dates)):
        return _one_band(raster, stem, word, dates)
    is_named = len(band_order) == len(raster.bands)
    bands = [replace(b, date=b.date or d) for b, d in zip(named_bands(raster, band_order), dates)]
    layers = [_layer(raster, at, band) for at, band in enumerate(bands) if band.good]
    is_picture = raster.dtype.itemsize == 1 and raster.bands[0].scale == 1 and not is_named
    if is_picture and not all(layer.is_mask for layer in layers):
        raise _NotAScene(tr("it is an 8-bit picture, not reflectance"))
    return layers


def _layer(raster: Raster, index: int, band: Band) -> _Layer:
    word = names.parse_name(band.name).word
    # A mask's nodata tag is often one of its codes.
    mask = Band(word, band.date, role=word, kind=CODES)
    return _Layer(raster, index, mask if word in MASKS else band)


def _one_band(
    raster: Raster, stem: str, word: str, dates: Sequence[datetime.date | None]
) -> list[_Layer]:
    """A file of one band, on one date or on several."""
    first = raster.bands[0]
    meant = word or ("" if first.name_is_tag else names.parse_name(first.name).word)
    if meant == OTHER:
        raise _NotAScene(tr("it holds neither reflectance nor a cloud mask"))
    if not meant:
        raise _NotAScene(tr("it has one band, and its name does not say which"))
    is_series = len(raster.bands) > 1 or not names.date_in(stem)
    bands = (
        replace(
            b, name=stem if word else b.name, date=date if is_series else None, name_is_tag=False
        )
        for b, date in zip(raster.bands, dates)
    )
    return [_layer(raster, at, band) for at, band in enumerate(bands)]


def _without_data_mask(raster: Raster) -> Raster:
    """Copernicus Browser and Pix4D may follow a file's band by one that marks where it has data."""
    if len(raster.bands) != 2 or raster.alpha or raster.bands[1].date:
        return raster
    if not np.isin(glance(Pixels(as_codes(raster.unscaled()), (1,))), _DATA_MASK_VALUES).all():
        return raster
    if names.parse_name(raster.bands[1].name).word in MASKS:
        return raster
    return replace(raster.only([(0, raster.bands[0])]), alpha=raster.numbers[1])


def _by_date(layers: Sequence[_Layer]) -> list[list[_Layer]]:
    """The scenes of a stack of several dates. A date may come twice, as two tiles do."""
    if len({layer.band.date for layer in layers} - {None}) < 2:
        return [list(layers)] if layers else []
    parts: dict[tuple[datetime.date, int], list[_Layer]] = defaultdict(list)
    seen: Counter[tuple[str, datetime.date, str]] = Counter()
    for layer in layers:
        band, word = layer.band, names.parse_name(layer.band.name).word
        if band.date and word != OTHER:
            key = (layer.raster.path, band.date, word or str(band.wavelength or layer.index))
            parts[band.date, 0 if word in ("CLASSI", "CS") else seen[key]].append(layer)
            seen[key] += 1
    return list(parts.values())


def _with_loose_masks(drafts: Sequence[_Draft], found: Discovery) -> list[_Draft]:
    """Join each mask whose name or folder differs from its scene's to the scene that it fits."""
    scenes = [draft for draft in drafts if draft.bands]
    for mask in (draft for draft in drafts if not draft.bands):
        likeness = {at: fit for at, scene in enumerate(scenes) if (fit := _likeness(mask, scene))}
        if not likeness:
            reason = tr("it is a cloud mask, but no scene has its date and area")
            found.skipped[mask.first.file_name] = reason
        for at, fit in likeness.items():
            if fit == max(likeness.values()):
                scenes[at] = replace(scenes[at], layers=(*scenes[at].layers, *mask.layers))
    # A file of masks for many dates may serve for only some.
    for layer in (layer for scene in scenes for layer in scene.layers if layer.is_mask):
        found.skipped.pop(layer.raster.file_name, None)
    return scenes


def _likeness(mask: _Draft, scene: _Draft) -> tuple[float, int] | None:
    """How well their ground agrees, and then their names. None if they do not belong together."""
    own, other = scene.first, mask.first
    if mask.date != scene.date:
        return None
    if len({names.tile_in(own.file_name), names.tile_in(other.file_name)} - {""}) > 1:
        return None
    footprint = own.grid.footprint(other.grid)
    shared = footprint.intersection(own.grid.whole) if footprint else None
    if footprint is None or shared is None:
        return None
    overlap = shared.size / footprint.union(own.grid.whole).size
    same_start = takewhile(lambda pair: pair[0] == pair[1], zip(own.file_name, other.file_name))
    return round(overlap, 1), len(list(same_start))


def _parts(layers: Sequence[_Layer]) -> tuple[Raster, ...]:
    """The masks of a file are a part of their own, as they are read in another way."""
    together: dict[tuple[Raster, bool], list[tuple[int, Band]]] = defaultdict(list)
    for layer in layers:
        together[layer.raster, layer.is_mask].append((layer.index, replace(layer.band, date=None)))
    return tuple(raster.only(bands) for (raster, _), bands in together.items())


def _in_patches(image: Image, positions: Sequence[int]) -> np.ndarray:
    """(bands, pixels) from a few places."""
    with OpenFiles() as files:
        blocks = filter(None, (image.read(each, positions, files) for each in patches(image.grid)))
        found = [block.values.reshape(len(positions), -1) for block in blocks]
    return np.concatenate([np.empty((len(positions), 0), np.float32), *found], axis=1)


def _sampler(drafts: Sequence[_Draft]) -> Callable[[_Draft], np.ndarray]:
    """Scenes of one form share one sample of stored values, so that they are all read alike."""
    alike = defaultdict(list)
    for draft in drafts:
        alike[draft.form].append(draft)

    @lru_cache(maxsize=1)
    def of_form(form: tuple[object, ...]) -> np.ndarray:
        found = [np.empty((len(alike[form][0].bands), 0), np.float32)]
        for draft in alike[form][:: -(-len(alike[form]) // _WITNESSES)]:
            parts = tuple(with_fills(part.unscaled()) for part in _parts(draft.bands))
            image = Image(draft.name, parts, draft.first.grid)
            # A damaged file is reported when its scene is read.
            with suppress(InputError):
                values = _in_patches(image, range(len(image.bands)))
                found.append(values[:, :: values.shape[1] // 2000 + 1])
        return np.concatenate(found, axis=1)

    return lambda draft: of_form(draft.form)


def _scene(draft: _Draft, sample: Callable[[_Draft], np.ndarray]) -> Image:
    """Its bands have their names in the sensor's table, and its masks come last."""
    first, layers = draft.first, draft.bands
    masks = [layer for layer in draft.layers if layer.is_mask]
    size = first.grid.pixel_size * metres_per_unit(first.grid)
    is_fine = bool(first.grid.crs) and size < _FINER_THAN_SENTINEL2
    clues = Clues(
        name=draft.name,
        bands=[layer.band for layer in layers],
        hints=[*hints_of(first), draft.place.name, *(mask.band.name for mask in masks)],
        sample=lambda: sample(draft),
        likely=products.UNKNOWN if is_fine else products.SENTINEL_2,
    )
    identity = identify(clues, draft.settings)
    product, known = identity.product, identity.known
    if product.sensor is UNKNOWN:
        sensor, known = described_sensor([b if b.kind == LIGHT else None for b in identity.bands])
        product = replace(product, sensor=sensor)
    bands = [
        replace(layer, band=replace(band, name=row.name, name_is_tag=False))
        for layer, band, row in zip(layers, identity.bands, known)
        if row
    ]
    _check(first.path, draft.date, bands, len(layers))
    described = " ".join([first.file_name, *(layer.band.name for layer in layers[:9])])
    reading = Reading(
        product=product,
        settings=draft.settings,
        declaration=find_declaration(product, draft.place, first.tags, described),
        band_evidence=identity.evidence,
        order_is_assumed=identity.is_assumed,
        product_is_assumed=identity.product_is_assumed,
        level=names.level_in(f"{draft.name} {first.file_name}"),
        doubts=identity.doubts,
    )
    return Image(draft.name, _parts([*bands, *masks]), first.grid, reading, draft.date)


def _check(path: str, date: datetime.date | None, bands: Sequence[_Layer], count: int) -> None:
    if not bands and date is None:
        raise _NotAScene(tr("it has no date, and its bands have no known names"))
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
    in_files = Counter((layer.raster.path, layer.band.name) for layer in bands)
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
    if date is None:
        raise InputError(
            tr(
                "{path} has no date. Put one in its name or its folder's, as in 2018-04-29.",
                path=path,
            )
        )


def _with_true_masks(scenes: Sequence[Image], feedback: Feedback) -> Iterator[Image]:
    """A mask's name may not tell its codes. Those of one name and type tell them together."""
    own: dict[tuple[Image, int], np.ndarray] = {}
    pooled = defaultdict(list)

    def kind(scene: Image, at: int) -> tuple[str, str, np.dtype]:
        return scene.bands[at].role, scene.reading.product.mask, scene.places[at][0].dtype

    for scene in feedback.each(scenes):
        for at in scene.of_kind(CODES):
            # ESA's own files need no check, and a look into JPEG 2000 is slow.
            if is_in_doubt(scene.bands[at].role) and not scene.places[at][0].path.endswith(".jp2"):
                with suppress(InputError):
                    own[scene, at] = _mask_values(scene, at)
                    pooled[kind(scene, at)].append(own[scene, at])
    meant = {key: true_mask(*key[:2], np.concatenate(values)) for key, values in pooled.items()}
    for scene in scenes:
        bands, doubts = list(scene.bands), list(scene.reading.doubts)
        for at in (at for at in scene.of_kind(CODES) if (scene, at) in own):
            name, scale = meant[kind(scene, at)]
            name = name or bands[at].role
            if true_mask(name, "", own[scene, at])[0]:
                bands[at] = replace(bands[at], name=name, role=name, scale=scale)
                continue
            bands[at] = replace(bands[at], good=False)
            doubts.append(
                tr(
                    "The mask {name} of {scene} holds values such as {median:g}, which are not its "
                    "codes, so it was not used. Export the mask without scaling it.",
                    name=name,
                    scene=scene.name,
                    median=np.median(own[scene, at]),
                )
            )
        yield replace(scene.with_bands(bands), reading=replace(scene.reading, doubts=tuple(doubts)))


def _mask_values(scene: Image, at: int) -> np.ndarray:
    """Some of a mask's stored values, from where the scene has data."""
    (values,) = _in_patches(scene.only([at]), [0])
    if (values == 0).any():
        light, mask = scene.only([0, at]).parts
        both = _in_patches(replace(scene, parts=(with_fills(light.unscaled()), mask)), [0, 1])
        values = both[1][np.abs(both[0]) > 0]
    values = values[~np.isnan(values)]
    return np.asarray(values[:: len(values) // 5000 + 1])


def _account_for_the_rest(listing: Listing, with_images: set[str], found: Discovery) -> None:
    """Name what the user may have meant as a scene. A scene's own by-products need no mention."""
    for path, cause in listing.unreadable.items():
        name = posixpath.basename(path)
        found.unusable.append(SceneRecord(name, names.date_in(name), cause))
    dates = {None, *(scene.date for scene in found.scenes)} if found.scenes else set()
    for folder, file in map(posixpath.split, listing.paths):
        ending, is_new = posixpath.splitext(file)[1].lower(), names.date_in(file) not in dates
        if file.startswith("MTD_MSIL") and ending == ".xml" and folder not in with_images:
            name, reason = posixpath.basename(folder), tr("it has no image files")
            found.unusable.append(SceneRecord(name, names.date_in(name), reason))
        elif ending in _UNREAD_ENDINGS:
            found.skipped[file] = _UNREAD_ENDINGS[ending]
        elif is_new and ending in _RASTER_ENDINGS and names.parse_name(_stem(file)).is_by_product:
            found.skipped[file] = tr("its name marks it as a preview or an auxiliary file")
        elif is_new and names.date_in(file) and ending not in _EXPECTED_ENDINGS:
            found.skipped[file] = tr("its ending is not one of an image; export it as GeoTIFF")
