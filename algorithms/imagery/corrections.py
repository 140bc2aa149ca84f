"""The user's corrections to how an image is read, kept in a small file beside it."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..feedback import Feedback
from ..files.archive import ArchiveFormat
from ..files.outputs import CORRECTION_ENDING
from ..raster.bands import spans_of
from ..raster.dataset import FORMAT_TAG, Raster, open_raster
from ..translation import tr
from .settings import ImageSettings

FORMAT = ArchiveFormat("silvascope-correction", 1, tr("Describe image"))
_IN_A_FOLDER = "scenes" + CORRECTION_ENDING
# A SAFE product's bands lie five folders below the folder of scenes.
_FOLDERS_ABOVE = 7


@dataclass(frozen=True)
class Correction:
    """`shapes` are those of the files that it was made for, so that it passes to no other kind."""

    settings: ImageSettings
    shapes: tuple[str, ...]


def correction_path(source: str) -> Path:
    """Where the correction of a raster file, or of a folder or ZIP of scenes, is kept."""
    return Path(source, _IN_A_FOLDER) if os.path.isdir(source) else Path(source + CORRECTION_ENDING)


def shape_of(raster: Raster) -> str:
    return f"{len(raster.bands) + bool(raster.alpha)} x {raster.dtype.name}"


def write_correction(
    path: str, settings: ImageSettings, earlier: Correction | None, rasters: Iterable[Raster]
) -> None:
    """`settings` are added to an `earlier` correction that was made for the same `rasters`."""
    # A scene holds only some of its files' bands.
    shapes = {shape_of(open_raster(file)) for file in {raster.layer for raster in rasters}}
    if earlier and shapes & set(earlier.shapes):
        settings = settings.over(earlier.settings)
    content = {**FORMAT.header, "made_for": sorted(shapes), "settings": settings.stated}
    Path(path).write_text(json.dumps(content, ensure_ascii=False, indent=1), encoding="utf-8")


def read_correction(path: Path) -> Correction | None:
    try:
        return FORMAT.read_json(str(path), _build) if os.path.isfile(path) else None
    except InputError as error:
        raise InputError(
            tr(
                "The saved correction {path} cannot be read. It is damaged, or from a newer "
                "Silvascope. Update the plugin, or delete that file and run Describe image again.",
                path=path,
            )
        ) from error


def corrected(raster: Raster, stated: ImageSettings, feedback: Feedback) -> ImageSettings:
    """The `stated` settings, over those that were saved for the file, and for its folder."""
    if raster.layer.crs or any(raster.layer.nodata) or raster.layer.ignored_tags:
        feedback.tell_once(
            tr(
                "The nodata or the CRS that is set on the layer {layer} in QGIS was used.",
                layer=raster.name,
            )
        )
    file = Path(os.path.abspath(raster.file.removeprefix("/vsizip/")))
    # What was said of a folder's scenes does not hold for the results that are saved among them.
    folders = () if FORMAT_TAG in raster.tags else list(file.parents)[:_FOLDERS_ABOVE]
    own = Path(f"{file}{CORRECTION_ENDING}")
    for path in (own, *(correction_path(str(folder)) for folder in folders)):
        saved = read_correction(path)
        if saved and shape_of(raster) in saved.shapes:
            stated = stated.over(saved.settings)
            feedback.tell_once(tr("The correction that is saved in {path} was used.", path=path))
        elif saved and path == own:
            feedback.warn(
                tr(
                    "The correction in {path} was made for a file with other bands, so it was not "
                    "used. Run Describe image again.",
                    path=path,
                )
            )
    return stated


def as_stated(raster: Raster, settings: ImageSettings) -> Raster:
    """With the user's nodata value and CRS."""
    nodata = spans_of([settings.nodata])
    return replace(
        raster,
        grid=replace(raster.grid, crs=raster.layer.crs or settings.crs or raster.grid.crs),
        bands=tuple(replace(band, nodata=band.nodata + nodata) for band in raster.bands),
    )


def _build(content: Mapping[str, Any]) -> Correction:
    kinds: dict[str, Any] = {"scale": float, "offset": float, "nodata": float}
    kinds["band_order"] = lambda names: tuple(map(str, names))
    settings = {key: kinds.get(key, str)(own) for key, own in content["settings"].items()}
    return Correction(ImageSettings(**settings), tuple(map(str, content["made_for"])))
