"""Finding lost forest between two images, as after a storm."""

from __future__ import annotations

import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..errors import InputError, listed
from ..feedback import Feedback
from ..files.outputs import PathLike, staged
from ..imagery.clear import NODATA, STORED_AS, ClearGround
from ..imagery.clouds import masks_of
from ..imagery.dates import days_apart_in_the_year
from ..imagery.discovery import group_files
from ..imagery.finding import BandQuery
from ..imagery.image import Image, open_image
from ..imagery.names import date_in, parse_name
from ..imagery.series import date_of, tell_readings, warn_of_no_mask
from ..imagery.settings import ImageSettings
from ..labels.class_raster import class_target
from ..labels.masks import on_grid_of, place_mask
from ..raster.area import class_areas, row_areas
from ..raster.blocks import BlockResult, BlockRunner, Source
from ..raster.dataset import FORMAT_TAG, open_raster, simulated_tags
from ..raster.extent import Extent
from ..raster.grid import Grid, Window, without_halo
from ..raster.writing import check_geotiff_names
from ..running.threads import AUTOMATIC, Execution
from ..translation import tr
from ..vectors.features import Features
from ..vectors.writing import check_vector_names
from .lattice import Lattice
from .looks import DatedGround, missing_bands, open_scenes, warn_of_the_air
from .patches import trace_patches
from .results import DateComparison, comparison_finding
from .settings import LOSS, LOSS_LEGEND, UNCHANGED
from .signs import (
    COMMON_CAPS,
    MOISTURE,
    RED,
    ROLES,
    common_change,
    is_forest,
    is_in_leaf,
    is_opened,
    is_screened,
    with_moisture,
)
from .tables import warn_of_the_rest, write_patch_layer

# All x 10000. Forest that is drier by the first is left out of the common change. With no later
# date to confirm it, a crown must be drier and redder than one in a series.
_SURELY_CHANGED, _DRIER, _REDDER = 1000, 1600, 120
# In days: leaves come or go within this time.
_SAME_SEASON = 45
# What a pixel with no class is, after the classes.
_HIDDEN, _NO_FOREST = 3, 4


def compare_dates(
    before: PathLike,
    after: PathLike,
    output: PathLike,
    *,
    mask: Features | PathLike | None = None,
    extent: Extent | None = None,
    image_settings: ImageSettings | None = None,
    min_area: float = 0.0,
    patches: PathLike | None = None,
    report: PathLike | None = None,
    feedback: Feedback | None = None,
    execution: Execution = AUTOMATIC,
) -> DateComparison:
    """Map the forest that was lost. Each image is a raster, or a folder or ZIP with one date.

    The map is on the grid of `before`. Patches below `min_area`, in hectares, are on it alone.
    """
    feedback, settings = feedback or Feedback(), image_settings or ImageSettings()
    check_geotiff_names(output)
    check_vector_names(patches)
    first, grid = _open(before, None, extent, settings, feedback.part(0, 0.1), execution)
    second, _ = _open(after, grid, None, settings, feedback.part(0.1, 0.2), execution)
    images = [ground.scenes[0][0] for ground in (first, second)]
    area = replace(images[0].raster, grid=grid)
    if len({image.raster.grid.georeferenced for image in images}) > 1:
        raise InputError(
            tr(
                "Some scenes have no georeference, so they cannot be laid over each other. Export "
                "them with their coordinates."
            )
        )
    if len(second.scenes) == 1:
        # It refuses an image that cannot be laid over the first.
        on_grid_of(images[1].pixels([0]), area)
    _check_dates(images[0], images[1], feedback)
    warn_of_the_air(images, feedback)
    outline = mask if mask is None or isinstance(mask, Features) else open_raster(mask)
    inside = place_mask(outline, area, feedback) if outline else None
    if inside and not extent:
        warn_of_the_rest([inside.source], feedback)
    files = [file for each in (first, second) for scene, _ in each.scenes for file in scene.files]

    with staged([output, patches, report], [*files, outline.path if outline else ""]) as staging:
        sources: list[Source | None] = [inside, first, second]
        is_masked = bool(inside)
        lattice = Lattice.over(grid, [grid.whole], inside, feedback.part(0.2, 0.2), execution)
        runner = BlockRunner.sized(grid, 32, execution)

        def stable_change(window: Window, *blocks: np.ndarray | None) -> np.ndarray:
            pair = _Pair.of(window, blocks, is_masked, lattice.places(window))
            stays = pair.is_judged & (pair.change[MOISTURE] > -_SURELY_CHANGED)
            return pair.change.compress(stays, axis=1)

        parts, windows = [np.empty((5, 0), np.float32)], lattice.windows(grid)
        runner.scan(
            stable_change,
            sources,
            lambda _, part: parts.append(part),
            feedback.part(0.2, 0.4),
            windows=windows,
            skip_empty=False,
        )
        common = common_change(np.hstack(parts))
        pixel_areas, unit = row_areas(grid)
        areas = np.zeros(_NO_FOREST + 1)

        def compare(window: Window, *blocks: np.ndarray | None) -> BlockResult:
            codes = _Pair.of(window.grown(1), blocks, is_masked).codes(common, window)
            own = class_areas(codes, len(areas), pixel_areas[window.row : window.bottom])
            return BlockResult([codes * (codes <= LOSS)], own)

        def add(_: Window, own: np.ndarray) -> None:
            areas[:] += own

        simulated = any(image.simulated for image in images)
        target = class_target(staging.path(output), LOSS_LEGEND, simulated_tags(simulated))
        runner.write(compare, sources, [target], feedback.part(0.4, 0.9), 1, add, skip_empty=False)
        areas = areas.round(6)
        _check_result(areas, common, images, feedback)
        mapped, traced = open_raster(target.path), []
        if patches or report:
            traced = trace_patches(mapped, [LOSS], None, None, feedback.part(0.9, 0.96), execution)
        result = DateComparison(
            areas={entry.name: float(areas[entry.value]) for entry in LOSS_LEGEND.entries},
            unit=unit,
            hidden=float(areas[_HIDDEN]),
            no_forest=float(areas[_NO_FOREST]),
            patches=[patch for patch in traced if patch.area >= min_area - 1e-9],
            common=float(common[MOISTURE]) / STORED_AS,
        )
        if patches:
            write_patch_layer(
                staging.path(patches), result.patches, LOSS_LEGEND, grid, (), feedback
            )
        if report:
            # matplotlib takes long to load.
            from .reporting import comparison_report

            comparison_report(result, mapped, (first, second), feedback).write(staging.path(report))
        feedback.progress(1)
    feedback.info(comparison_finding(result))
    return result


@dataclass(frozen=True, eq=False)
class _Pair:
    """Some pixels of both images. `change` is (5, pixels), x 10000."""

    change: np.ndarray
    is_inside: np.ndarray
    was_seen: np.ndarray
    was_forest: np.ndarray
    is_judged: np.ndarray

    @classmethod
    def of(
        cls,
        window: Window,
        blocks: Sequence[np.ndarray | None],
        is_masked: bool,
        places: np.ndarray | None = None,
    ) -> _Pair:
        """`blocks` are those of the mask and of the two images."""
        chosen = slice(None) if places is None else places
        nothing = np.full((len(ROLES), window.size), NODATA, np.int16)
        (before, was_seen), (after, is_seen) = (
            with_moisture((nothing if own is None else own.reshape(nothing.shape))[:, chosen])
            for own in blocks[1:]
        )
        is_inside = was_seen | is_seen
        if is_masked:
            is_inside = is_inside & False if blocks[0] is None else blocks[0].ravel()[chosen]
        # A mask says that it is forest, so bright leaves do not count against it.
        is_green = is_in_leaf(before) if is_masked else is_forest(before)
        change, was_forest = after - before, is_inside & was_seen & is_green
        is_judged = was_forest & is_seen & ~is_screened(after, change)
        return cls(change, is_inside, was_seen, was_forest, is_judged)

    def codes(self, common: np.ndarray, window: Window) -> np.ndarray:
        """Of the pixels of the window with a halo of one, which the result does not have."""
        change, shape = self.change - common[:, None], window.grown(1).shape
        is_discoloured = (change[MOISTURE] < -_DRIER) & (change[RED] > _REDDER)
        lost = (self.is_judged & (is_opened(change) | is_discoloured)).reshape(shape)
        has_neighbour = lost[:-2, 1:-1] | lost[2:, 1:-1] | lost[1:-1, :-2] | lost[1:-1, 2:]
        kinds = [self.is_judged, self.was_forest | ~self.was_seen]
        codes = np.select(kinds, [UNCHANGED, _HIDDEN], _NO_FOREST) * self.is_inside
        codes = without_halo(codes.reshape(shape), 1).astype(np.uint8)
        codes[without_halo(lost, 1) & has_neighbour] = LOSS
        return codes


def _open(
    path: PathLike,
    grid: Grid | None,
    extent: Extent | None,
    settings: ImageSettings,
    feedback: Feedback,
    execution: Execution,
) -> tuple[ClearGround, Grid]:
    """The four bands on `grid`, or else on their own grid within the extent."""
    name = os.fspath(path)
    is_scene = os.path.isdir(name) or name.lower().endswith(".zip")
    beside = [] if is_scene else _files_of_its_scene(name)
    if is_scene or beside:
        series, bands = open_scenes([path, *beside], settings, feedback.part(0, 0.3))
        _check_one_date(name, {date_of(scene) for scene in series.scenes})
        grid = grid or series.common_grid(bands, extent)
        scenes = series.on_grid(grid, feedback.part(0.3, 1), execution).scenes
        tell_readings(scenes, feedback)
        return DatedGround.of(scenes, bands, grid).grounds[date_of(scenes[0])], grid
    image = open_image(path, settings, feedback, execution)
    _check_one_date(image.name, {band.date for band in image.bands} - {None})
    found = image.find([BandQuery.of_role(role) for role in ROLES])
    if None in found:
        raise missing_bands(image.name, [role for role, at in zip(ROLES, found) if at is None])
    image.check_settled()
    if not image.is_reflectance:
        raise InputError(
            tr(
                "{path} holds radiance or raw counts, not reflectance. Download the surface "
                "reflectance product or, for Landsat, add the scene's MTL.txt file.",
                path=name,
            )
        )
    if not masks_of(image) and FORMAT_TAG not in image.raster.tags:
        warn_of_no_mask([image.name], feedback)
    grid = grid or image.within(extent).grid
    date = image.bands[found[0] or 0].date or date_in(image.raster.file_name)
    placed = replace(image, grid=grid, date=date).scaled(STORED_AS)
    return ClearGround(((placed, tuple(at for at in found if at is not None)),)), grid


def _files_of_its_scene(path: str) -> list[str]:
    """The other band files and the cloud mask that lie beside a file."""
    own, folder = Path(os.path.abspath(path)).as_posix(), Path(os.path.abspath(path)).parent
    if not (os.path.isfile(path) and date_in(os.path.basename(path))):
        return []
    files = (each.as_posix() for pattern in ("*", "MASKS/*") for each in folder.glob(pattern))
    scene = next((group for group in group_files(files).values() if own in group), [])
    return [each for each in scene if each != own and parse_name(Path(each).stem).word]


def _check_one_date(name: str, dates: Collection[object]) -> None:
    if len(dates) > 1:
        raise InputError(
            tr(
                "{name} holds several dates: {dates}. Give an image of one date, or use Find "
                "dying and felled forest for a series.",
                name=name,
                dates=listed(sorted(map(str, dates)), 3),
            )
        )


def _check_dates(before: Image, after: Image, feedback: Feedback) -> None:
    if not (before.date and after.date):
        feedback.warn(
            tr(
                "The dates of the images are not known. Check that they are from the same time of "
                "year, because fallen leaves look like lost forest."
            )
        )
    elif before.date > after.date:
        raise InputError(
            tr(
                "BEFORE is from {before}, which is later than AFTER, from {after}. Swap them.",
                before=before.date,
                after=after.date,
            )
        )
    elif before.date == after.date:
        feedback.warn(
            tr("Both images are from {date}. Check that you chose the right ones.", date=after.date)
        )
    elif days_apart_in_the_year(before.date, after.date) > _SAME_SEASON:
        feedback.warn(
            tr(
                "The images are from different seasons ({before} and {after}). Fallen leaves and "
                "snow look like lost forest, so choose images from the same time of year.",
                before=before.date,
                after=after.date,
            )
        )


def _check_result(
    areas: np.ndarray, common: np.ndarray, images: Sequence[Image], feedback: Feedback
) -> None:
    if not areas[UNCHANGED] + areas[LOSS]:
        message = (
            tr(
                "{after} shows none of the forest of {before} free of cloud, shadow and snow. "
                "Choose clearer images of the same area."
            )
            if areas[_HIDDEN] or not areas[_NO_FOREST]
            else tr(
                "Nothing in {before} looks like closed forest in leaf. Choose an image from "
                "summer, or check it with Describe image."
            )
        )
        raise InputError(message.format(before=images[0].name, after=images[1].name))
    if abs(common[MOISTURE]) >= COMMON_CAPS[MOISTURE]:
        feedback.warn(
            tr(
                "The moisture of the whole forest differs much between the images. That may be "
                "the season, a drought or another kind of product. Compare the largest patches "
                "with their pictures."
            )
        )
