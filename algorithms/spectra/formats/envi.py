"""ENVI spectral libraries (a header, a binary file and a CSV of attributes), and ASCII plots.

Resonon saves a spectrum in the same format, as an image of one pixel.
"""

from __future__ import annotations

import csv
import glob
import io
import json
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...files.outputs import ENVI_DATA_ENDINGS, file_start, other_owner, write_csv
from ...raster.bands import REFLECTANCE
from ...translation import tr
from ..library import Library, check_size
from .cells import plain_text
from .headers import parse_band, unit_in
from .notes import declared_by
from .raw import FORMAT_VERSION, READ_FAULTS, NotSpectra, RawSpectra, SpectraFile, check_version
from .text import number_rows

_TYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 12: "u2", 13: "u4"}
_DATA_ENDINGS = (*ENVI_DATA_ENDINGS, ".SLI")
# Binary files that may share their stem with a library.
_OTHER_FORMATS = (".asd", ".gpkg", ".xlsx")
_NAMES = "spectra names"


def is_envi(file: SpectraFile) -> bool:
    """The data file has no mark, and may start as any other format does. Its header tells it."""
    ending, header = file.path.suffix.lower(), _header_of(file.path)
    if ending == ".sli" or (ending == ".hdr" and file.head.startswith("ENVI")):
        return True
    if header is None or ending in _OTHER_FORMATS:
        return False
    data = _data_of(header)
    return file.path.samefile(data) if data else file.is_binary


def read_envi(file: SpectraFile) -> list[RawSpectra]:
    data, header_path = _pair(file.path)
    text = SpectraFile.open(header_path, file.feedback).text
    pairs = re.findall(r"(?m)^ *([^=\n{}]+)= *(\{[^}]*\}|.*)", text)
    header = {key.strip().casefold(): value.strip("{} \n") for key, value in pairs}
    count, bands, layers = int(header["lines"]), int(header["samples"]), int(header.get("bands", 1))
    is_one_pixel = count == bands == 1
    bands = layers if is_one_pixel else bands
    if layers != 1 and not is_one_pixel:
        raise NotSpectra(
            tr("{data} is an image, not a library. Run Extract spectra on it.", data=data)
        )
    check_version(header.get("silvascope format version", 0), data)
    check_size(count, bands, data.name)
    dtype = ("<" if header.get("byte order", "0") == "0" else ">") + _TYPES[
        int(header["data type"])
    ]
    offset = int(header.get("header offset", 0))
    if min(count, bands) < 1 or data.stat().st_size < offset + count * bands * int(dtype[-1]):
        raise InputError(
            tr("{data} is shorter than its header says. Copy or export it again.", data=data)
        )
    stored = np.fromfile(data, dtype, count * bands, offset=offset).reshape(count, bands)
    with np.errstate(invalid="ignore"):
        values = stored.astype(float)
        ignored = np.isclose(values, float(header.get("data ignore value", "nan")), 1e-6, 0)

    def numbers(key: str) -> np.ndarray | None:
        return _numbers(header[key], bands) if header.get(key) else None

    bad, axis = numbers("bbl"), numbers("wavelength")
    values[ignored if bad is None else ignored | (bad == 0)] = np.nan
    names = _items(header.get(_NAMES, ""))
    names = names if len(names) == count else [""] * count
    names = [names[0] or data.stem] if is_one_pixel else names
    declared = declared_by(header.get("data units", ""), header.get("z plot titles", ""))
    table, columns = _attributes(data, names, file)
    return [
        RawSpectra(
            columns.pop(_NAMES, names),
            np.arange(1.0, bands + 1) if axis is None else axis,
            values,
            "index" if axis is None else header.get("wavelength units", ""),
            float(header.get("reflectance scale factor", 0)) or declared.divisor,
            widths=numbers("fwhm"),
            attributes=columns,
            files=[data, header_path, *table],
            quantity=declared.quantity or REFLECTANCE,
            colours=_colours(data.with_suffix(".json"), file),
        )
    ]


def files_to_write(path: Path) -> list[Path]:
    """The data, `x.hdr` and `x.csv`, where ENVI and EnMAP-Box look first.

    Where such a name is another data set's, it is `x.sli.hdr` or `x.sli.csv`.
    """
    header, table = path.with_suffix(".hdr"), path.with_suffix(".csv")
    if old := _header_of(path):
        is_own = old == header and path.is_file() and b"spectral library" in file_start(header)
        is_free = is_own and not other_owner(header, [path])
    else:
        # GDAL may take a new `x.hdr` for the header of an image that has `x.dat.hdr`.
        is_free = not any(path.parent.glob(f"{glob.escape(path.stem)}.*.hdr"))
    if not is_free:
        return [path, Path(f"{path}.hdr"), Path(f"{path}.csv")]
    is_taken = table.exists() and not (path.is_file() and _NAMES.encode() in file_start(table))
    if is_taken or Path(f"{path}.csv").exists():
        table = Path(f"{path}.csv")
    return [path, header, table]


def write(library: Library, data: str, header: str, table: str) -> None:
    def braces(items: Sequence[object]) -> str:
        return "{\n " + ",\n ".join(map(str, items)) + "}"

    fields = {
        "samples": len(library.axis),
        "lines": len(library),
        "bands": 1,
        "header offset": 0,
        "file type": "ENVI Spectral Library",
        "data type": 5,
        "interleave": "bsq",
        "byte order": 0,
        "reflectance scale factor": 1,
        "silvascope format version": FORMAT_VERSION,
        "wavelength units": "Nanometers" if library.has_wavelengths else "Index",
        _NAMES: braces(list(map(_header_name, library.names))),
        "wavelength": braces(library.axis.tolist()),
        **({} if library.widths is None else {"fwhm": braces(library.widths.round(4).tolist())}),
    }
    Path(data).write_bytes(library.values.astype("<f8").tobytes())
    lines = ["ENVI", *(f"{key} = {value}" for key, value in fields.items()), ""]
    Path(header).write_text("\n".join(lines), encoding="utf-8")
    rows = zip(library.names, *library.attributes.values())
    write_csv(table, [[_NAMES, *library.attributes], *rows])


def _items(text: str) -> list[str]:
    """Of a header's list. R leaves its own notation there, as in `c("400", "410")`."""
    if vector := re.fullmatch(r"(?s)(?:c|list)\(([^()]*|\s*\".*\"\s*)\)", text):
        return [item.strip().strip('"') for item in vector[1].split(",")]
    return [item.strip() for item in text.split(",")]


def _numbers(text: str, count: int) -> np.ndarray:
    # R writes a run of whole numbers as 350:2500, a whole number as 400L, and a title as X400.
    run = re.fullmatch(r"(?:c\()?(\d+):(\d+)\)?", text)
    if run and abs(int(run[2]) - int(run[1])) + 1 == count:
        return np.linspace(int(run[1]), int(run[2]), count)
    return np.array([item.strip("\"'XL") for item in _items(text) if item], float).reshape(count)


def _header_name(name: str) -> str:
    """A header cannot hold commas or braces; the attribute table keeps the true name."""
    return " ".join(re.sub("[,{}]", " ", name).split())


def _header_of(data: Path) -> Path | None:
    candidates = (Path(f"{data}.hdr"), data.with_suffix(".hdr"), data.with_suffix(".HDR"))
    return next((path for path in candidates if path.is_file()), None)


def _data_of(header: Path) -> Path | None:
    candidates = (Path(f"{header.with_suffix('')}{ending}") for ending in _DATA_ENDINGS)
    existing = (each for each in candidates if each.is_file())
    return next((each for each in existing if header.samefile(_header_of(each) or each)), None)


def _pair(path: Path) -> tuple[Path, Path]:
    if path.suffix.lower() == ".hdr":
        data, header = _data_of(path), path
    else:
        data, header = path, _header_of(path) or path
    if data is None or data == header:
        raise InputError(
            tr(
                "{path} needs both a data file and a header file. Keep the .sli and .hdr files "
                "together.",
                path=path,
            )
        )
    return data, header


def _attributes(
    data: Path, names: Sequence[str], file: SpectraFile
) -> tuple[list[Path], dict[str, Sequence[str]]]:
    candidates = (Path(f"{data}.csv"), data.with_suffix(".csv"))
    path = next((each for each in candidates if each.is_file()), None)
    if path is None:
        return [], {}
    text = SpectraFile.open(path, file.feedback).text
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    table = csv.reader(io.StringIO(text), delimiter=delimiter)
    header, *rows = [[plain_text(cell) for cell in row] for row in table if any(row)] or [[]]
    key = _key_column(header, rows, names)
    if key is None:
        file.feedback.warn(
            tr(
                "{path} was not used for attributes, because none of its columns holds the names "
                "of the spectra in {library}. Put them in a column with the header “{header}”.",
                path=path.name,
                library=data.name,
                header=_NAMES,
            )
        )
        return [], {}
    is_keyed, header[key] = header[key].casefold() == _NAMES, _NAMES
    by_name: dict[str, list[list[str]]] = {}
    for row in rows:
        by_name.setdefault(_header_name("".join(row[key : key + 1])), []).append(row)
    matched = [(by_name.get(_header_name(name)) or [[]]).pop(0) for name in names]
    if lacking := [name for name, row in zip(names, matched) if not row]:
        file.feedback.warn(
            tr(
                "{path} has no row for {count:,} spectra, such as {example}.",
                path=path.name,
                count=len(lacking),
                example=lacking[0],
            )
        )
    columns: dict[str, Sequence[str]] = {
        title: [row[at] if at < len(row) else "" for row in matched]
        for at, title in enumerate(header)
        # The table may hold the spectra too.
        if not parse_band(title) or is_keyed
    }
    columns[_NAMES] = [true or name for true, name in zip(columns[_NAMES], names)]
    return [path], columns


def _colours(path: Path, file: SpectraFile) -> dict[str, str]:
    """EnMAP-Box lists each attribute's classes there as [number, name, [red, green, blue]]."""
    with suppress(OSError, *READ_FAULTS):
        schemes = json.loads(SpectraFile.open(path, file.feedback).text).values()
        return {
            str(name): "#" + bytes([red, green, blue]).hex()
            for scheme in schemes
            for _, name, (red, green, blue) in scheme.get("categories", ())
        }
    return {}


def _key_column(
    header: Sequence[str], rows: Sequence[Sequence[str]], names: Sequence[str]
) -> int | None:
    """The one that ENVI's own title heads, or else the one with most of the spectra's names."""
    titles = [title.casefold() for title in header]
    if _NAMES in titles:
        return titles.index(_NAMES)
    wanted = set(map(_header_name, names)) - {""}
    found = [
        len(wanted & {_header_name(row[at]) for row in rows if at < len(row)})
        for at in range(len(header))
    ]
    return found.index(max(found)) if any(found) else None


def is_envi_plot(file: SpectraFile) -> bool:
    return file.head.startswith("ENVI ASCII Plot")


def read_envi_plot(file: SpectraFile) -> list[RawSpectra]:
    lines = [line for line in file.lines if line.strip()][1:]
    titles = [line.partition(":")[2] for line in lines if line.startswith("Column")]
    rows = number_rows(lines[len(titles) :])
    # ENVI appends a line's style and colour to its name.
    names = [re.sub(r"~~\d+(##.*)?$", "", title.strip()) for title in titles[1:]]
    return [RawSpectra(names, rows[:, 0], rows[:, 1:].T, unit_in(titles[:1]))]
