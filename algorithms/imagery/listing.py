"""Listing files under a folder, inside ZIPs too."""

from __future__ import annotations

import os
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..errors import InputError
from ..feedback import Feedback
from ..files.limits import MAX_ZIP_BYTES, MAX_ZIP_ENTRIES
from ..files.outputs import PathLike
from ..raster.containers import file_of
from ..raster.dataset import RasterLayer
from ..translation import tr

_UNFINISHED_DOWNLOADS = (".zip.part", ".zip.crdownload", ".zip.incomplete")
# A subfolder with a file of this name is searched only when it is chosen itself.
SEPARATE = ".separate"


@dataclass(frozen=True)
class Listing:
    """Paths that GDAL opens, with forward slashes; and what could not be listed, with the cause.

    `layers` are those of the paths that came from QGIS with settings of their own.
    """

    paths: list[str] = field(default_factory=list)
    unreadable: dict[str, str] = field(default_factory=dict)
    layers: dict[str, RasterLayer] = field(default_factory=dict)


def list_files(sources: Iterable[PathLike], feedback: Feedback) -> Listing:
    listing = Listing()
    for given in sources:
        source, count = os.fspath(given), len(listing.paths)
        if os.path.isdir(source):
            _add_folder(source, listing, feedback)
        elif os.path.exists(source):
            _add_file(source, listing)
        elif source.startswith("/vsi") or file_of(source) != source:
            listing.paths.append(source.replace(os.sep, "/"))
        else:
            raise InputError(
                tr(
                    "{source} does not exist. Choose the folder that holds the scenes.",
                    source=source,
                )
            )
        if isinstance(given, RasterLayer):
            listing.layers.update(
                {path: replace(given, path=path) for path in listing.paths[count:]}
            )
    return listing


def _add_folder(top: str, listing: Listing, feedback: Feedback) -> None:
    def refused(error: OSError) -> None:
        listing.unreadable[str(error.filename)] = tr(
            "the folder cannot be read ({cause})", cause=error.strerror
        )

    visited = set()
    for folder, subfolders, names in os.walk(top, onerror=refused, followlinks=True):
        feedback.check()
        # Links are followed, so a folder may come round again.
        if os.path.realpath(folder) in visited:
            subfolders.clear()
            continue
        visited.add(os.path.realpath(folder))
        subfolders[:] = sorted(
            name
            for name in subfolders
            if not (_is_hidden(name) or os.path.exists(os.path.join(folder, name, SEPARATE)))
        )
        for name in sorted(name for name in names if not _is_hidden(name)):
            _add_file(os.path.join(folder, name), listing)


def _add_file(path: str, listing: Listing) -> None:
    path = Path(os.path.abspath(path)).as_posix()
    if path.lower().endswith(_UNFINISHED_DOWNLOADS):
        listing.unreadable[path] = tr("the download is not finished")
    elif path.lower().endswith(".zip"):
        _add_zip(path, listing)
    else:
        listing.paths.append(path)


def _add_zip(path: str, listing: Listing) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        listing.unreadable[path] = tr("the ZIP is damaged or cut short; download it again")
        return
    if len(members) > MAX_ZIP_ENTRIES or sum(m.file_size for m in members) > MAX_ZIP_BYTES:
        listing.unreadable[path] = tr(
            "the ZIP declares more than the limit of {gigabytes} GB or {files:,} files; if it is "
            "genuine, unpack it",
            gigabytes=MAX_ZIP_BYTES >> 30,
            files=MAX_ZIP_ENTRIES,
        )
        return
    # PowerShell writes backslashes into ZIPs, which GDAL reads as slashes.
    entries = (member.filename.replace("\\", "/") for member in members)
    names = sorted(name for name in entries if not name.endswith("/"))
    listing.paths.extend(
        f"/vsizip/{path}/{name}" for name in names if not any(map(_is_hidden, name.split("/")))
    )


def _is_hidden(name: str) -> bool:
    return name.startswith(".") or name == "__MACOSX"
