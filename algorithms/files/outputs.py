"""Outputs that appear whole and together, or not at all."""

from __future__ import annotations

import csv
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Union

from ..errors import InputError, OutputInUse, listed
from ..translation import tr
from .work_folders import WorkFolder, remove_abandoned

PathLike = Union[str, "os.PathLike[str]"]

WRITE_REMEDY = tr("Check that the disk has room and that no other program has the file open.")

CORRECTION_ENDING = ".silvascope.json"
# Left over from an earlier file of the same name, these would describe the wrong data.
_SIDECARS = (".aux.xml", ".ovr", ".msk", "-wal", "-shm")
_WINDOWS_PATH_LIMIT = 260
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg", ".qix")
_LIBRARIES = (".sli", ".lib", ".slb", ".esl", ".spec", "")
_RAW_IMAGES = (".dat", ".img", ".bsq", ".bil", ".bip", ".raw", ".bin", ".envi", ".flt", "")
ENVI_DATA_ENDINGS = tuple(dict.fromkeys([*_LIBRARIES, *_RAW_IMAGES]))
# A side file's ending, words that its start must hold, and the endings of the data sets that read
# it under their own stem. The first row that fits holds.
_SHARED_STEMS = (
    (".hdr", b"spectral library", ENVI_DATA_ENDINGS),
    (".hdr", b"", (*_RAW_IMAGES, ".spec", ".tif", ".tiff")),
    (".csv", b"spectra names", _LIBRARIES),
    (".json", b'"categories"', _LIBRARIES),
    (".prj", b"", (".shp", ".asc", ".bil", ".bip", ".bsq", ".flt", ".sdat", ".grd", ".xyz")),
    *((ending, b"", (".shp",)) for ending in (".shx", ".cpg", ".qix")),
    (".dbf", b"", (".shp", ".tab")),
    *((ending, b"", (".tif", ".tiff", ".jpg", ".png")) for ending in (".tfw", ".jgw", ".pgw")),
)


class Staging:
    """Hidden folders beside the outputs, in which a job writes."""

    def __init__(self, destinations: Sequence[Path]) -> None:
        self._destinations = destinations
        self._folders: dict[Path, WorkFolder] = {}

    def path(self, destination: PathLike) -> str:
        """Where to write the file that will become `destination`."""
        final = Path(destination).resolve()
        return str(self._folders[final.parent].new / final.name)

    def optional(self, destination: PathLike | None) -> str | None:
        return self.path(destination) if destination else None

    def scratch(self, name: str) -> str:
        """A path for an intermediate file. It is on the output's disk, as /tmp may be memory."""
        return str(self._folders[self._destinations[0].parent].path / name)

    def _prepare(self) -> None:
        for parent in {destination.parent for destination in self._destinations}:
            parent.mkdir(parents=True, exist_ok=True)
            remove_abandoned(parent)
            self._folders[parent] = WorkFolder(parent)

    def _check_paths(self) -> None:
        """Find out now what would otherwise fail after the work is done."""
        for destination in self._destinations:
            longest = Path(self.path(destination) + _SIDECARS[0])
            try:
                longest.touch()
                longest.unlink()
            except OSError as error:
                if len(str(longest)) < _WINDOWS_PATH_LIMIT:
                    raise
                raise InputError(
                    tr(
                        "The path of {output} is too long. Choose a shorter name, or a folder "
                        "nearer to the top of the drive.",
                        output=destination,
                    )
                ) from error
            for path in map(destination.with_name, _file_names(destination)):
                _check_replaceable(path, destination)

    def _commit(self) -> None:
        try:
            self._move_to(self._destinations)
        except PermissionError as error:
            spare = _free_names(self._destinations)
            self._move_to(spare)
            raise InputError(
                tr(
                    "An earlier file could not be replaced ({cause}), perhaps because a program "
                    "has it open. Nothing is lost: the results were saved as {names}.",
                    cause=error.strerror,
                    names=listed(spare),
                )
            ) from error

    def _move_to(self, places: Sequence[Path]) -> None:
        """Move each output to its place. If one move fails, undo those before it."""
        moves: list[tuple[Path, Path]] = []
        for destination, place in zip(self._destinations, places):
            folder = self._folders[destination.parent]
            for written, name in zip(_file_names(destination), _file_names(place)):
                final = place.with_name(name)
                moves += [(final, folder.old / name), (folder.new / written, final)]
        done: list[tuple[Path, Path]] = []
        try:
            for source, target in moves:
                if source.exists():
                    os.replace(source, target)
                    done.append((source, target))
        except OSError:
            for source, target in reversed(done):
                os.replace(target, source)
            raise

    def _discard(self) -> None:
        for folder in self._folders.values():
            folder.remove()


def _file_names(output: Path) -> list[str]:
    names = [output.name + suffix for suffix in ("", *_SIDECARS, CORRECTION_ENDING)]
    if output.suffix.lower() == ".shp":
        names += [output.stem + suffix for suffix in _SHAPEFILE_PARTS]
    return names


def _check_replaceable(path: Path, output: Path) -> None:
    """Windows does not rename a file that is open, not even to the name that it has."""
    try:
        if path.exists():
            os.replace(path, path)
    except PermissionError as error:
        raise OutputInUse(
            tr(
                "{output} cannot be replaced, because it is open in QGIS or another program, or "
                "is protected. Close it there, or choose another name.",
                output=output,
            ),
            str(output),
        ) from error


def _free_names(outputs: Sequence[Path]) -> list[Path]:
    """The same number for all, so that files that belong together keep one stem."""
    number = 2
    while True:
        paths = [
            path.with_name(f"{stem} ({number}){dot}{endings}")
            for path in outputs
            for stem, dot, endings in [path.name.partition(".")]
        ]
        if not any(path.with_name(name).exists() for path in paths for name in _file_names(path)):
            return paths
        number += 1


@contextmanager
def staged(
    outputs: Iterable[PathLike | None], inputs: Iterable[PathLike] = ()
) -> Iterator[Staging]:
    """Check the output paths, and move what the block wrote into place if it ends well."""
    destinations = [Path(output).resolve() for output in outputs if output]
    check_destinations(destinations, [Path(source) for source in inputs if source])
    staging = Staging(destinations)
    try:
        staging._prepare()
        staging._check_paths()
        yield staging
        staging._commit()
    except OSError as error:
        raise InputError(
            tr(
                "Could not write {outputs} ({cause}). Choose a folder that you may write to. "
                "{remedy}",
                outputs=listed(destinations),
                cause=error.strerror or error,
                remedy=WRITE_REMEDY,
            )
        ) from error
    finally:
        staging._discard()


def check_destinations(destinations: Sequence[Path], inputs: Sequence[Path]) -> None:
    for position, destination in enumerate(destinations):
        if destination in destinations[:position]:
            raise InputError(
                tr(
                    "Two outputs are both {destination}. Give each its own name.",
                    destination=destination,
                )
            )
        if os.path.exists(destination) and not destination.is_file():
            raise InputError(
                tr(
                    "The output {destination} is a folder or device. Give a file name.",
                    destination=destination,
                )
            )
        if os.path.exists(destination) and any(
            os.path.exists(source) and destination.samefile(source) for source in inputs
        ):
            raise InputError(
                tr(
                    "The output {destination} is also an input. Choose another name.",
                    destination=destination,
                )
            )
        for side_file in map(destination.with_name, _file_names(destination)):
            if owner := other_owner(side_file, destinations):
                raise InputError(
                    tr(
                        "The output {destination} would replace {side_file}, which is part of "
                        "another data set ({owner}). Choose another name.",
                        destination=destination,
                        side_file=side_file.name,
                        owner=owner.name,
                    )
                )


def other_owner(path: Path, outputs: Sequence[Path]) -> Path | None:
    """The data set, if it is not among `outputs`, of which `path` is an existing side file."""
    if not os.path.isfile(path):
        return None
    ending = path.suffix.lower()
    owners = [path.name[: -len(each)] for each in _SIDECARS if path.name.endswith(each)]
    rows = (row[2] for row in _SHARED_STEMS if row[0] == ending and row[1] in file_start(path))
    if endings := next(rows, ()):
        # Where `plot.dat.hdr` exists, `plot.hdr` is not read for `plot.dat`.
        names = (path.stem + spelt for each in endings for spelt in (each, each.upper()))
        owners += [name for name in names if name == path.stem or not _has(path, name + ending)]
    own = {output.name.casefold() for output in outputs if output.parent == path.parent}
    if ending in _SHAPEFILE_PARTS and not _has(path, f"{path.stem}.shp"):
        # With no shapefile, these are a table of their own, or the CRS of a table.
        owners += [f"{path.stem}.csv"] if ending == ".prj" else []
        owners += [path.name] if ending == ".dbf" and not _has(path, f"{path.stem}.shx") else []
    found = (name for name in owners if name.casefold() not in own and _has(path, name))
    return next(map(path.with_name, found), None)


def _has(beside: Path, name: str) -> bool:
    return os.path.isfile(beside.parent / name)


def file_start(path: Path) -> bytes:
    """In lower case, and empty if the file cannot be read."""
    with suppress(OSError), open(path, "rb") as file:
        return file.read(4096).lower()
    return b""


def write_csv(path: str, rows: Iterable[Sequence[object]]) -> None:
    """Write UTF-8 CSV in which users' text cannot become a spreadsheet formula."""
    cells = [
        [as_spreadsheet_text(cell) if isinstance(cell, str) else cell for cell in row]
        for row in rows
    ]
    # Excel needs the byte-order mark to read other scripts; plain ASCII is better without.
    plain = all(str(cell).isascii() for row in cells for cell in row)
    with open(path, "w", newline="", encoding="utf-8" if plain else "utf-8-sig") as file:
        csv.writer(file).writerows(cells)


def as_spreadsheet_text(cell: str) -> str:
    is_negative_number = cell.startswith("-") and cell[1:].replace(".", "", 1).isdecimal()
    is_formula = cell.startswith(("=", "+", "-", "@", "\t", "\r")) and not is_negative_number
    return "'" + cell if is_formula else cell
