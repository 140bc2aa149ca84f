"""The one `Series`: the scenes of a place, by date. Their unit is decided once for them all."""

from __future__ import annotations

import datetime
import os
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce

import numpy as np

from ..errors import InputError, listed
from ..feedback import Feedback
from ..files.limits import MAX_PIXELS
from ..files.outputs import PathLike
from ..raster.area import metres_per_unit
from ..raster.bands import CODES, LIGHT, REFLECTANCE
from ..raster.crs import crs_name
from ..raster.extent import Extent
from ..raster.grid import Grid, Window
from ..raster.open_files import OpenFiles
from ..running.threads import Execution, map_tasks
from ..translation import tr
from .clouds import cloud_states, masks_of
from .discovery import SceneRecord, find_scenes
from .finding import BandQuery, find_bands
from .image import Image, calibrated, with_its_border
from .land import telling_bands
from .masks import CLEAR, EMPTY, UNMASKED
from .names import parse_name
from .nodata import with_fills
from .products import TEN_THOUSANDTH
from .radiometry import Unit, guess_sentence
from .sensors import MSI, ROLES, Sensor, SensorBand
from .settings import ImageSettings

# Scenes whose common rectangle is this many times their own area are not of one region.
_MOST_SPREAD = 20
_PREVIEW_SIDE = 512
_ROWS_A_READ = 1024
_SAMPLE = 5000
# A mask's coarser pixels may end a little short of its scene's.
_WHOLLY_MASKED = 0.97


@dataclass(frozen=True, eq=False)
class Preview:
    """A scene on a coarse grid: its mask's states, with EMPTY for no data; and its blue."""

    states: np.ndarray
    blue: np.ndarray | None

    @property
    def seen(self) -> np.ndarray:
        return np.asarray(self.states < EMPTY)


@dataclass(frozen=True, eq=False)
class Series:
    """Bands have the names that `sensor` gives them, whichever sensor a scene is from.

    `dropped` are the scenes that cannot be used, and `skipped` says why a file is no part of a
    scene. The scenes can be read, and have `previews`, once the series is put `on_grid`.
    """

    scenes: tuple[Image, ...]
    dropped: tuple[SceneRecord, ...] = ()
    skipped: Mapping[str, str] = field(default_factory=dict)
    previews: Mapping[Image, Preview] = field(default_factory=dict)

    @cached_property
    def sensors(self) -> list[Sensor]:
        """Sentinel-2 first, and then the commonest."""
        counts = Counter(scene.reading.product.sensor for scene in self.scenes)
        return sorted(counts, key=lambda sensor: (sensor is not MSI, -counts[sensor]))

    @property
    def sensor(self) -> Sensor:
        return self.sensors[0]

    @cached_property
    def band_counts(self) -> dict[SensorBand, int]:
        """How many scenes have each band, in the sensor's order."""
        counts = {b: sum(bool(places_of(s, b)) for s in self.scenes) for b in self.sensor.bands}
        return {band: count for band, count in counts.items() if count}

    def find(self, word: str) -> SensorBand | None:
        """The band that a number or a colour means, among those that the scenes have."""
        sensor, counts = self.sensor, self.band_counts
        if word not in ROLES:
            number = word.replace("B0", "B")
            own = sensor.band(number)
            if own or sensor is MSI or number in set(sensor.other_numbers) - {"B8", "B11"}:
                return own if own in counts else None
            # Sentinel-2's familiar codes also serve for a sensor that has no such number.
            if (coded := MSI.band(number)) is None:
                return None
            word = coded.role
        # Other sensors' one near infrared is nearer to Sentinel-2's narrow one.
        query = BandQuery.of_role("nir08" if word == "nir" and self.sensors[1:] else word)
        bands = list(counts)
        found = [bands[at] for at in find_bands(query, [band.band for band in bands])]
        return max(found, key=lambda band: (band.role in query.roles, counts[band]), default=None)

    def between(self, start: datetime.date | None, end: datetime.date | None) -> Series:
        """Both days are included. Raises InputError if no scene is left."""
        first, last = start or datetime.date.min, end or datetime.date.max
        reason = tr("outside the season from START to END")
        return self.without({s: reason for s in self.scenes if not first <= date_of(s) <= last})

    def having(self, bands: Sequence[SensorBand], feedback: Feedback) -> Series:
        """Without the scenes that lack one of the bands. Raises InputError if none is left."""
        reasons = {
            scene: tr(
                "it lacks {bands} (read as {sensor}); add those bands",
                bands=",".join(missing),
                sensor=scene.reading.product.sensor.title,
            )
            for scene in self.scenes
            if (missing := [band.name for band in bands if not places_of(scene, band)])
        }
        return self.without(reasons, feedback)

    def common_grid(
        self, bands: Sequence[SensorBand], extent: Extent | None = None, metres: float | None = None
    ) -> Grid:
        """The finest band's grid in the commonest CRS, widened to all scenes or cut to the extent.

        `metres` is another size for its pixels.
        """
        grids = [
            min(
                (scene.places[at][0].grid for band in bands for at in places_of(scene, band)),
                key=lambda grid: grid.pixel_size,
                default=scene.grid,
            )
            for scene in self.scenes
        ]
        return _common_grid(grids, extent, metres)

    def on_grid(
        self,
        grid: Grid,
        feedback: Feedback,
        execution: Execution,
        resampling: str = "near",
        earlier: Unit | None = None,
        within: Window | None = None,
    ) -> Series:
        """With a quick look at each scene within the grid, from which the units are decided.

        `earlier` is the unit of the scenes that these follow, in a run before this one.
        With `within`, the look and the previews are of that part alone.
        A scene that is damaged or no reflectance is dropped. Raises InputError if none is left.
        """
        part = grid.cropped(within) if within else grid
        step = max(1, -(-max(part.width, part.height) // _PREVIEW_SIDE))
        scenes = [_at_resolution(replace(s, grid=grid, resampling=resampling)) for s in self.scenes]
        reasons: dict[Image, str] = {}
        looked = _tried(
            lambda scene: _look(scene, part, step), scenes, reasons, feedback, execution
        )
        with_units = calibrated([scene for scene, _ in looked], trained=earlier)
        looks = dict(zip(with_units, (look for _, look in looked)))

        def finish(scene: Image) -> tuple[Image, Preview]:
            _check_reflectance(scene)
            look, blue = looks[scene], _blue(scene)
            if look.blue is not None and blue is not None:
                look = replace(
                    look, blue=look.blue * scene.bands[blue].scale + scene.bands[blue].offset
                )
            return with_its_border(scene), look

        previews = dict(_tried(finish, list(looks), reasons, feedback, execution))
        return replace(self, scenes=tuple(previews), previews=previews).without(reasons, feedback)

    def without(self, reasons: Mapping[Image, str], feedback: Feedback | None = None) -> Series:
        """Drop scenes, each for its reason. Raises InputError if none is left."""
        dropped = [
            SceneRecord(scene.name, scene.date, reason, level=scene.reading.level)
            for scene, reason in reasons.items()
        ]
        if feedback:
            for record in dropped:
                warn_dropped(record, feedback)
        scenes = tuple(scene for scene in self.scenes if scene not in reasons)
        if not scenes:
            raise nothing_usable([*self.dropped, *dropped])
        return replace(self, scenes=scenes, dropped=(*self.dropped, *dropped))


def open_series(
    sources: Sequence[PathLike],
    settings: ImageSettings | None = None,
    feedback: Feedback | None = None,
) -> Series:
    """Find the scenes in folders, ZIPs or raster files, and tell their bands and masks.

    Raises InputError if there is no scene that can be used.
    """
    feedback = feedback or Feedback()
    found = find_scenes(sources, settings or ImageSettings(), feedback)
    for record in found.unusable:
        warn_dropped(record, feedback)
    skipped = [f"{name} ({reason})" for name, reason in found.skipped.items()]
    notes = [tr("These files were skipped: {files}.", files=listed(skipped, 20))] if skipped else []
    if not found.scenes and not found.unusable:
        fault = tr(
            "No Sentinel-2 scene, or scene of another sensor, was found in {paths}.",
            paths=listed(map(os.fspath, sources)),
        )
        advice = tr(
            "Scenes are product folders or ZIPs, band files such as T31TCJ_20180429_B04.tif, "
            "netCDF series, or multiband GeoTIFFs with their dates in their names."
        )
        raise InputError(" ".join([fault, *notes, advice]))
    for note in notes:
        feedback.info(note)
    if not found.scenes:
        raise nothing_usable(found.unusable)
    return Series(tuple(sorted(found.scenes, key=date_of)), tuple(found.unusable), found.skipped)


def places_of(scene: Image, band: SensorBand) -> list[int]:
    """Where a scene has that band or, from another sensor, its like; once for each resolution."""
    name = band.name
    if band not in scene.reading.product.sensor.bands:
        like = BandQuery.of_role(band.role) if band.role else BandQuery.like(band.band)
        found = find_bands(replace(like, best=band.wavelength or like.best), scene.bands)
        name = scene.bands[found[0]].name if found else ""
    return [at for at in scene.of_kind(LIGHT) if scene.bands[at].name == name]


def date_of(scene: Image) -> datetime.date:
    """Each scene of a series has one."""
    return scene.date or datetime.date.min


def warn_dropped(record: SceneRecord, feedback: Feedback) -> None:
    feedback.warn(tr("{scene} was dropped: {reason}", scene=record.name, reason=record.reason))


def nothing_usable(records: Sequence[SceneRecord]) -> InputError:
    clearest_first = sorted(records, key=lambda r: 2 if r.cloud is None else r.cloud)
    causes = listed((f"{record.name} ({record.reason})" for record in clearest_first), 4)
    cloudy = any(record.cloud and record.cloud < 1 for record in records)
    remedy = (
        tr("Raise MAX_CLOUD, or add clearer scenes.")
        if cloudy
        else tr("Correct that, or add scenes.")
    )
    return InputError(tr("No scene can be used: {causes}. {remedy}", causes=causes, remedy=remedy))


def tell_readings(scenes: Sequence[Image], feedback: Feedback) -> tuple[str, ...]:
    """Log and return a line for each way in which the scenes are read, and warn of the doubts."""
    ways = Counter((s.reading.product.title, s.reading.units[0].sentence) for s in scenes)
    readings = tuple(
        tr("Scenes read as {title}: {count}. {unit}", title=title, count=count, unit=unit)
        for (title, unit), count in ways.items()
    )
    for reading in readings:
        feedback.info(reading)
    alike: dict[str, list[tuple[str, str]]] = {}
    for scene in scenes:
        unit = scene.reading.units[0]
        # Nearly every export of scenes is x 10000, so that guess is not worth a warning.
        is_odd = scene.reading.is_guess and not unit.is_like(Unit(TEN_THOUSANDTH))
        for doubt in (*scene.reading.doubts, *[guess_sentence(scene.name, unit)] * is_odd):
            alike.setdefault(doubt.replace(scene.name, ""), []).append((doubt, scene.name))
    for general, ((doubt, _), *others) in alike.items():
        also = tr("The same holds for {others}.", others=listed((name for _, name in others), 3))
        feedback.warn(f"{doubt} {also}" if others and general != doubt else doubt)
    warn_of_no_mask([scene.name for scene in scenes if not masks_of(scene)], feedback)
    return readings


def warn_of_no_mask(unmasked: Sequence[str], feedback: Feedback) -> None:
    if unmasked:
        feedback.warn(
            tr(
                "These scenes have no cloud mask: {unmasked}. Their cloud can only be estimated "
                "from brightness, and may stay in the result.",
                unmasked=listed(unmasked, 3),
            )
        )


def _tried(
    function: Callable[[Image], tuple[Image, Preview]],
    scenes: Sequence[Image],
    reasons: dict[Image, str],
    feedback: Feedback,
    execution: Execution,
) -> list[tuple[Image, Preview]]:
    """The results for the scenes that give one. The others get their `reasons`."""

    def attempt(scene: Image) -> tuple[Image, Preview] | str:
        try:
            return function(scene)
        except InputError as error:
            return str(error)

    results = map_tasks(attempt, scenes, feedback, execution)
    reasons.update({scene: own for scene, own in zip(scenes, results) if isinstance(own, str)})
    return [own for own in results if not isinstance(own, str)]


def _at_resolution(scene: Image) -> Image:
    """Of a band's resolutions, keep the coarsest that is fine enough, or else the finest."""

    def rank(at: int) -> tuple[bool, float, int]:
        part = scene.places[at][0]
        size = round(part.grid.pixel_size, 6)
        too_coarse = size > scene.grid.pixel_size * 1.001
        return too_coarse, size if too_coarse else -size, parse_name(part.file_name).resolution or 0

    kept: dict[str, list[int]] = {}
    for at in sorted(range(len(scene.bands)), key=rank):
        band, own = scene.bands[at], kept.setdefault(scene.bands[at].name, [])
        # A mask may be several bands, or come in pieces.
        if band.good and (not own or (band.kind == CODES and rank(at) == rank(own[0]))):
            own.append(at)
    return scene.only([at for own in kept.values() for at in own])


def _blue(scene: Image) -> int | None:
    return scene.find([BandQuery.of_role("blue")])[0]


def _look(scene: Image, grid: Grid, step: int) -> tuple[Image, Preview]:
    """The scene with a sample of its clear pixels, and its preview. Both are as stored."""
    light = scene.of_kind(LIGHT)
    parts = (p if p.bands[0].kind == CODES else with_fills(p.unscaled()) for p in scene.parts)
    coarse = replace(scene, parts=tuple(parts), grid=grid.scaled(step, step))
    coarse = replace(coarse, resampling="near", preview=True)
    telling = [light[at] for at in telling_bands([scene.bands[at] for at in light])[0]]
    whole = coarse.grid.whole
    stored = np.full((len(telling), *whole.shape), np.nan, np.float32)
    states = np.empty(whole.shape, np.float32)
    with OpenFiles() as files:
        # One read of a scene with no overviews would leave all of it in GDAL's cache.
        for strip in coarse.grid.windows(max(1, _ROWS_A_READ // step), whole.width):
            rows = strip.slices_in(whole)[0]
            if block := coarse.read(strip, telling, files):
                stored[:, rows] = block.values
            states[rows] = cloud_states(coarse, strip, files)
    present = ~np.isnan(stored)
    has_data = present.any(axis=0)
    if (
        covered := 1 - (states[has_data] == UNMASKED).sum() / max(1, has_data.sum())
    ) < _WHOLLY_MASKED:
        doubt = tr(
            "The cloud mask of {scene} covers only {share:.0%} of it. The rest was left out, "
            "because its clouds are not known.",
            scene=scene.name,
            share=covered,
        )
        scene = scene.doubted(doubt)
    states[~has_data] = EMPTY
    is_clear = states == CLEAR
    values = stored[:, is_clear if is_clear.any() else has_data]
    values = values[:, :: values.shape[1] // _SAMPLE + 1]
    sample = np.full((len(scene.bands), values.shape[1]), np.nan, np.float32)
    sample[telling] = values
    blue = stored[telling.index(at)].copy() if (at := _blue(scene)) in telling else None
    return replace(scene, sample=sample), Preview(states.astype(np.uint8), blue)


def _check_reflectance(scene: Image) -> None:
    scene.check_settled()
    unit, path = scene.reading.units[0], scene.raster.path
    if unit.light == REFLECTANCE:
        return
    if scene.raster.dtype.itemsize == 1:
        raise InputError(
            tr(
                "{path} is an 8-bit picture or raw counts, not reflectance. Download the 16-bit "
                "bands.",
                path=path,
            )
        )
    raise InputError(
        tr(
            "{path} holds radiance or raw counts, not reflectance. Download the surface "
            "reflectance product or, for Landsat, add the scene's MTL.txt file.",
            path=path,
        )
    )


def _common_grid(grids: Sequence[Grid], extent: Extent | None, metres: float | None) -> Grid:
    if extent:
        grids = [grid for grid in grids if extent.window_in(grid)]
        if not grids:
            raise InputError(tr("No scene overlaps EXTENT. Check its coordinates and its CRS."))
    names = [crs_name(grid.crs) for grid in grids]
    commonest = Counter(names).most_common(1)[0][0]
    base = min(
        (grid for grid, name in zip(grids, names) if name == commonest),
        key=lambda grid: round(grid.pixel_size, 6),
    )
    window = _common_window(base, grids, bool(extent))
    grid = base.cropped(window)
    if metres:
        size = metres / metres_per_unit(grid)
        down = abs(complex(grid.transform[2], grid.transform[5]))
        grid = grid.scaled(size / grid.pixel_size, size / down)
    if extent:
        grid = grid.cropped(extent.window_in(grid) or grid.whole)
    if grid.whole.size > MAX_PIXELS:
        raise InputError(
            tr(
                "The result would have {size:,} pixels, and the limit is {limit:,}. Set a "
                "smaller EXTENT or a coarser RESOLUTION (in metres).",
                size=grid.whole.size,
                limit=MAX_PIXELS,
            )
        )
    return grid


def _common_window(base: Grid, grids: Sequence[Grid], has_extent: bool) -> Window:
    if not all(grid.georeferenced for grid in grids) and len(set(grids)) > 1:
        raise InputError(
            tr(
                "Some scenes have no georeference, so they cannot be laid over each other. Export "
                "them with their coordinates."
            )
        )
    footprints = [base.footprint(grid) for grid in dict.fromkeys(grids)]
    placed = [window for window in footprints if window]
    union = reduce(Window.union, placed)
    spread = union.size > _MOST_SPREAD * sum(window.size for window in placed)
    if not has_extent and (spread or len(placed) < len(footprints)):
        raise InputError(
            tr(
                "The scenes lie far apart, so they do not make one image. Set EXTENT, or give "
                "each area a folder of its own."
            )
        )
    return union
