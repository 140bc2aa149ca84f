"""Writing a library as CSV, as EnMAP-Box's GeoPackage, or as ENVI's spectral library."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..files.outputs import PathLike, Staging, staged, write_csv
from ..translation import tr
from .formats import enmapbox, envi
from .formats.conversion import look_like_wavenumbers
from .formats.headers import parse_band
from .library import FEATURE_ATTRIBUTE, Library, merge, plain_numbers


def library_files(output: PathLike) -> Sequence[Path]:
    """The files that writing to `output` makes. A name with no ending gets CSV."""
    path = Path(output)
    if path.suffix.lower() not in ("", ".csv", ".gpkg", ".sli"):
        raise InputError(
            tr("A library is written as .csv, .gpkg or .sli. Rename {path}.", path=path)
        )
    return envi.files_to_write(path) if path.suffix.lower() == ".sli" else [path]


def write_library(library: Library, files: Sequence[Path], staging: Staging) -> None:
    """`files` is from `library_files`."""
    paths = [staging.path(file) for file in files]
    # An attribute called 2019 or B4 would come back as a band.
    attributes = {
        f"attribute {k}" if parse_band(k) else k: v for k, v in library.attributes.items()
    }
    library = replace(library, attributes=attributes)
    writers: dict[str, Callable[..., None]] = {".gpkg": enmapbox.write, ".sli": envi.write}
    writers.get(files[0].suffix.lower(), write_library_csv)(library, *paths)


def append_spectrum(library: Library | None, spectrum: Library, output: PathLike) -> Library:
    """Write both as one library, and return it."""
    files = library_files(output)
    grown = merge([library, spectrum] if library else [spectrum], files[0].name)
    if library and FEATURE_ATTRIBUTE in library.attributes:
        # Merging would prefix these with the library's title again at every addition.
        sources = (*library.attributes[FEATURE_ATTRIBUTE], *[""] * len(spectrum))
        grown = replace(grown, attributes={**grown.attributes, FEATURE_ATTRIBUTE: sources})
    with staged(files) as staging:
        write_library(grown, files, staging)
    return replace(grown, files=(str(files[0]),))


def write_library_csv(library: Library, path: str) -> None:
    unit = " nm" if look_like_wavenumbers(library.axis) else ""
    header = ["name", *library.attributes, *(f"{band:.10g}{unit}" for band in library.axis)]
    texts = zip(library.names, *library.attributes.values())
    rows = ([*text, *plain_numbers(values)] for text, values in zip(texts, library.values))
    write_csv(path, [header, *rows])
