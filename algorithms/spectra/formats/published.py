"""The text files of the published libraries: USGS, and ECOSTRESS with the older ASTER."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...raster.bands import REFLECTANCE
from ...translation import tr
from .notes import declared_by
from .raw import NotSpectra, RawSpectra, SpectraFile
from .text import key_values, number_rows

_USGS_TITLE = re.compile(r"\S+ +Record= *\d+: *(.*)")
# The versions up to 6 say in their prose where the title and the numbers are.
_USGS_CONTENTS = re.compile(r"(?ims)^line +(\d+) +title.*?^line +(\d+) +to end")
_USGS_INSTRUMENTS = ("ASD", "BECK", "NIC", "AVIRIS")
_ECOSTRESS_ATTRIBUTES = (
    "type",
    "class",
    "subclass",
    "genus",
    "species",
    "particle size",
    "sample no.",
)


def is_usgs(file: SpectraFile) -> bool:
    return bool(_USGS_TITLE.match(file.head))


def read_usgs(file: SpectraFile) -> list[RawSpectra]:
    """USGS splib07 text: a title and one value a line, with the wavelengths in another file."""
    title, values = _usgs_record(file)
    if re.match("(?i)wavelength|bandpass|resolution|wavenumber|error", title):
        raise NotSpectra(tr("{path} holds {title}, not a spectrum.", path=file.path, title=title))
    path, axis = _usgs_wavelengths(file, title, len(values))
    return [RawSpectra([title], axis, values, "um", 1, trusted=True, files=[file.path, path])]


def _usgs_record(file: SpectraFile) -> tuple[str, np.ndarray]:
    title, *lines = file.text.strip().split("\n")
    return " ".join(_USGS_TITLE.sub(r"\1", title).split()), number_rows(lines)[:, 0]


def _usgs_wavelengths(file: SpectraFile, title: str, count: int) -> tuple[Path, np.ndarray]:
    """USGS keeps them beside the spectra, or one folder up."""
    for folder in list(file.path.absolute().parents)[:2]:
        fitting = []
        for path in sorted(folder.glob("*[Ww]avelengths*.txt")):
            candidate = SpectraFile.open(path, file.feedback)
            if is_usgs(candidate) and len(axis := _usgs_record(candidate)[1]) == count:
                fitting.append((path, axis))
        own = [
            pair
            for pair in fitting
            if any(i in title and i in pair[0].name for i in _USGS_INSTRUMENTS)
        ]
        if fitting:
            return (own or fitting)[0]
    raise InputError(
        tr(
            "{path} has no wavelengths of its own. Put USGS's Wavelengths file for its {count} "
            "channels in the same folder.",
            path=file.path,
            count=count,
        )
    )


def is_older_usgs(file: SpectraFile) -> bool:
    return "USGS" in file.head and bool(_USGS_CONTENTS.search(file.head))


def read_older_usgs(file: SpectraFile) -> list[RawSpectra]:
    """Columns of wavelength, reflectance and deviation. Stars stand for a deleted number."""
    title, start = map(int, _USGS_CONTENTS.findall(file.text)[0])
    lines = re.sub(r"\*+", " -1.23e34 ", file.text).lstrip().split("\n")
    rows = number_rows(lines[start - 1 :])
    axis, values = rows[rows[:, 0] > 0, :2].T
    name = " ".join(file.text.lstrip().split("\n")[title - 1].split())
    return [RawSpectra([name], axis, values, "um", 1, trusted=True)]


def is_ecostress(file: SpectraFile) -> bool:
    return file.head.startswith("Name:") and "\nType:" in file.head


def read_ecostress(file: SpectraFile) -> list[RawSpectra]:
    """ECOSTRESS and older ASTER library text."""
    lines = file.lines
    header = key_values(lines, ":")
    if "x units" not in header:
        raise NotSpectra(tr("{path} describes a sample, and holds no spectrum.", path=file.path))
    quantity = declared_by(header.get("y units", "")).quantity or REFLECTANCE
    last = max(at for at, line in enumerate(lines) if re.search("[A-DF-Za-df-z:]", line))
    rows = number_rows(lines[last + 1 :])
    if len(rows) < 0.99 * int(header.get("number of x values", 0)):
        raise ValueError("it has fewer values than its header says")
    unit = re.sub(r"(?i)wavelength|[\s()]", " ", header["x units"]).strip()
    divisor = 100 if "percent" in header.get("y units", "").casefold() else None
    attributes = {key: [header[key]] for key in _ECOSTRESS_ATTRIBUTES if header.get(key)}
    name = " ".join(header["name"].split())
    return [
        RawSpectra(
            [name],
            rows[:, 0],
            rows[:, 1],
            unit,
            divisor,
            trusted=True,
            attributes=attributes,
            quantity=quantity,
        )
    ]
