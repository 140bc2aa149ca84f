"""Reading a library from a file of any known format, or from a folder of them."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from ..errors import InputError, listed
from ..feedback import Feedback
from ..files.outputs import PathLike
from ..translation import tr
from .digest import digest
from .formats import enmapbox, envi, instruments, published, tables
from .formats.conversion import to_library
from .formats.raw import READ_FAULTS, NotSpectra, SpectraFile, UnknownBinary
from .library import Library, merge

FOLDER_ATTRIBUTE = "folder"

# How to tell each format, and how to read it. Tables come last, as any text might be one.
_FORMATS = (
    (envi.is_envi_plot, envi.read_envi_plot),
    (envi.is_envi, envi.read_envi),
    (instruments.is_asd, instruments.read_asd),
    (tables.is_xlsx, tables.read_xlsx),
    (enmapbox.is_enmapbox, enmapbox.read_enmapbox),
    (instruments.is_sig, instruments.read_sig),
    (instruments.is_sed, instruments.read_sed),
    (published.is_usgs, published.read_usgs),
    (published.is_older_usgs, published.read_older_usgs),
    (published.is_ecostress, published.read_ecostress),
    (instruments.is_ocean_optics, instruments.read_ocean_optics),
    (tables.is_text_table, tables.read_text_table),
)
# These may lie among the spectra of a folder, and nobody expects them to be read.
_DOCUMENTS = (".jpg", ".jpeg", ".png", ".tif", ".pdf", ".docx", ".db")


def read_library(
    path: PathLike, feedback: Feedback | None = None, divisor: float | None = None
) -> Library:
    """`divisor` turns stored values into reflectance, in place of the declared or likely one."""
    parts = read_parts([path], feedback or Feedback(), divisor)
    return merge(parts, Path(path).name)


def read_spectra(path: PathLike, feedback: Feedback) -> Library:
    """For analysis: without the records that are not spectra."""
    library = read_library(path, feedback)
    if library.auxiliary.all():
        raise InputError(
            tr("{title} holds only wavelengths or error bars, and no spectra.", title=library.title)
        )
    return library.rows(~library.auxiliary)


def read_parts(
    paths: Sequence[PathLike],
    feedback: Feedback,
    divisor: float | None = None,
    takes_counts: bool = False,
) -> list[Library]:
    """One library for each file, or for each set of bands within a file.

    With `takes_counts`, counts and radiance pass as they are, for a white reference to divide.
    """
    parts = []
    with digest(feedback) as about:

        def read(path: Path) -> list[Library]:
            return _read_file(path, about(path), divisor, takes_counts)

        for path in map(Path, paths):
            parts += _read_folder(path, read, about) if os.path.isdir(path) else read(path)
    if count := sum(int(part.auxiliary.sum()) for part in parts):
        feedback.warn(
            tr(
                "{count:,} records are wavelengths, band widths or error bars, not spectra. They "
                "are kept in an import, and left out of every analysis.",
                count=count,
            )
        )
    return parts


def _read_file(
    path: Path, feedback: Feedback, divisor: float | None, takes_counts: bool
) -> list[Library]:
    try:
        file = SpectraFile.open(path, feedback, takes_counts)
        read = next((read for fits, read in _FORMATS if fits(file)), None)
        if read is None:
            raise UnknownBinary(path)
        return [to_library(raw, file, divisor) for raw in read(file)]
    except OSError as error:
        raise InputError(
            tr("{path} cannot be read ({cause}).", path=path, cause=error.strerror or error)
        ) from error
    except READ_FAULTS as error:
        raise InputError(
            tr("{path} is damaged ({error}). Export it again.", path=path, error=error)
        ) from error


def _read_folder(
    top: Path, read: Callable[[Path], list[Library]], about: Callable[[Path], Feedback]
) -> list[Library]:
    files = sorted(
        path
        for path in top.rglob("*")
        if path.is_file()
        and not any(p.startswith((".", "~$")) for p in path.relative_to(top).parts)
    )
    parts: dict[tuple[str, int], Library] = {}
    faults: dict[Path, InputError] = {}
    for done, path in enumerate(files):
        about(top).progress(done / len(files))
        try:
            # ENVI's header and its data file both lead to the same library.
            parts.update({(part.files[0], n): part for n, part in enumerate(read(path))})
        except InputError as error:
            faults[path] = error
    used = {file for part in parts.values() for file in part.files}
    skipped = {path: error for path, error in faults.items() if str(path) not in used}
    stems = {Path(file).with_suffix("") for file in used}
    for path, fault in skipped.items():
        # `a.raw` is the twin of `a.sed` or `a.raw.txt`, but ASD's `a.001` is another scan.
        if path in stems or (path.with_suffix("") in stems and not path.suffix[1:].isdecimal()):
            about(path).info(
                tr("{path} was skipped, as another file of its name was read.", path=path.name)
            )
            continue
        may_be_spectra = isinstance(fault, UnknownBinary) and path.suffix.lower() not in _DOCUMENTS
        is_harmless = isinstance(fault, NotSpectra) and not may_be_spectra
        tell = about(path).info if is_harmless else about(path).warn
        tell(tr("A file was skipped. {cause}", cause=fault))
    if not parts:
        causes = listed(skipped.values(), 2) or tr("The folder is empty.")
        raise InputError(
            tr("No spectra could be read under {top}. {causes}", top=top, causes=causes)
        )
    return [_with_folder(part, top) for part in parts.values()]


def _with_folder(library: Library, top: Path) -> Library:
    parent = Path(library.files[0]).parent
    name = (top.resolve() if parent == top else parent).name
    attributes = {FOLDER_ATTRIBUTE: (name,) * len(library), **library.attributes}
    return replace(library, attributes=attributes)
