"""Delimited text and Excel workbooks, as grids of cells."""

from __future__ import annotations

import csv
import io
import re
import zipfile
from xml.parsers import expat

from ...errors import InputError
from ...files.limits import MAX_LIBRARY_BYTES
from ...translation import tr
from ..library import check_size
from .cells import read_cells
from .headers import is_axis_title, parse_band
from .layouts import MOST_ROWS_ABOVE
from .notes import read_preamble
from .raw import NotSpectra, RawSpectra, SpectraFile, UnknownBinary
from .text import is_number

_DELIMITERS = ("\t", ";", "|", ",")
# An ASD export of repeated `wavelength, value` pairs.
_PAIRS = re.compile(r"(\d+\.\d+, *-?[\d.]+(?:[eE][+-]?\d+)?\t+){1,}\d+\.\d+, *\S+\s*")
# Where spaces part the cells: a quoted text, or a word with its unit, or `standard deviation`.
_CELL = re.compile(
    r'(?i)"([^"]*)"|((?:st(?:andar)?d\.? (?=dev|err))?\w\S*(?: [(\[][^)\]]*[)\]](?!\S))?|\S+)'
)
_STRINGS = "xl/sharedStrings.xml"


def is_text_table(file: SpectraFile) -> bool:
    return not file.is_binary


def read_text_table(file: SpectraFile) -> list[RawSpectra]:
    """Delimited text: CSV, TSV, EcoSIS and the text exports of ASD, Avantes and others."""
    lines = [
        "" if re.match("# |sep=.$", line) and not _is_header(line) else line for line in file.lines
    ]
    filled = [line for line in lines if re.search(r"\w", line)]
    if filled and _PAIRS.fullmatch(filled[0]):
        lines = filled = [line.replace(",", "\t") for line in filled]
    delimiter = _delimiter(filled[-12:])
    # Taken from the file's own lines, since comments count and a sentence may hold a delimiter.
    preamble = read_preamble(filter(_is_prose, file.lines[:MOST_ROWS_ABOVE]))
    if delimiter is None:
        return read_cells(_parted_by_spaces(lines), file, preamble)
    cells = list(
        csv.reader(io.StringIO("\n".join(lines)), delimiter=delimiter, skipinitialspace=True)
    )
    return read_cells(cells, file, preamble)


def _parted_by_spaces(lines: list[str]) -> list[list[str]]:
    """Prose above the table would fall into words too, so it is left out."""
    rows = [[quoted or plain for quoted, plain in _CELL.findall(line)] for line in lines]
    width = next((len(row) for row in reversed(rows) if any(map(is_number, row))), 0)
    is_table = (len(row) >= width - 1 and 2 * sum(map(is_number, row)) > width for row in rows)
    start = next((at for at, found in enumerate(is_table) if found), MOST_ROWS_ABOVE)
    has_header = False
    for at in reversed(range(start if start < MOST_ROWS_ABOVE else 0)):
        if len(spaced := re.split(r"\s{2,}", lines[at].strip())) == width != len(rows[at]):
            rows[at] = spaced
        row = rows[at]
        lacks_first = len(row) == width - 1 and at == start - 1
        if len(row) == width or lacks_first or any(map(is_axis_title, row[:1])):
            has_header = True
        elif has_header and row:
            return [[]] * (at + 1) + rows[at + 1 :]
        else:
            rows[at] = []
    return rows


def _is_prose(line: str) -> bool:
    """Not a row of the table, whose cells are parted by a delimiter or start with a number."""
    return not re.match(r"\s*[\d.]+[\s,;|]+[-+\d.]|[^:]*\S *[\t;|,] *[^\s,;|]", line)


def _is_header(line: str) -> bool:
    """numpy writes the header as a comment."""
    return sum(map(bool, map(parse_band, re.split(r"[\s,;]+", line)))) > 3


def _delimiter(lines: list[str]) -> str | None:
    """The first that cuts numbers out of most lines; a comma is last, as it may be a decimal."""
    for delimiter in _DELIMITERS:
        rows = [line.split(delimiter) for line in lines]
        numeric = [
            row for row in rows if len(row) > 1 and any(is_number(c.strip(' "')) for c in row)
        ]
        spaced = delimiter == "," and all(re.search(r"\d +\d+,\d", line) for line in lines[-1:])
        if 2 * len(numeric) >= len(rows) > 0 and not (
            spaced and re.fullmatch(r'[\d\s,"-]+', lines[-1])
        ):
            return delimiter
    return None


def is_xlsx(file: SpectraFile) -> bool:
    return file.start.startswith(b"PK\x03\x04")


def read_xlsx(file: SpectraFile) -> list[RawSpectra]:
    """Every sheet that holds spectra. GDAL's reader would stop at 2,000 columns."""
    found = []
    with zipfile.ZipFile(file.path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_LIBRARY_BYTES:
            raise InputError(
                tr(
                    "{path} unpacks to more than the limit of {limit} MB.",
                    path=file.path,
                    limit=MAX_LIBRARY_BYTES >> 20,
                )
            )
        names = archive.namelist()
        strings = [text for _, text in _items(archive, _STRINGS, "si")] if _STRINGS in names else []
        sheets = [name for name in names if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name)]
        if not sheets:
            raise UnknownBinary(file.path)
        for sheet in sorted(sheets, key=lambda name: (len(name), name)):
            try:
                found.append(read_cells(_cells(archive, sheet, strings, file), file))
            except NotSpectra:
                continue
    if not found:
        raise NotSpectra(tr("{path} has no sheet with spectra.", path=file.path))
    if len(found) > 1:
        file.feedback.warn(
            tr(
                "{count} sheets of {path} hold spectra; all were read.",
                count=len(found),
                path=file.path.name,
            )
        )
    return [raw for sheet in found for raw in sheet]


def _cells(
    archive: zipfile.ZipFile, sheet: str, strings: list[str], file: SpectraFile
) -> list[list[str]]:
    placed: dict[tuple[int, int], str] = {}
    column = 0
    for attributes, text in _items(archive, sheet, "c"):
        row, letters = int(attributes["row"]), re.match("[A-Z]{0,3}", attributes.get("r", ""))
        column = column + 1 if (row, column) in placed else 0
        if letters and letters[0]:
            column = sum((ord(c) - 64) * 26**n for n, c in enumerate(reversed(letters[0]))) - 1
        placed[row, column] = strings[int(text)] if attributes.get("t") == "s" and text else text
    placed = {place: text for place, text in placed.items() if text}
    height, width = (max((place[axis] + 1 for place in placed), default=0) for axis in (0, 1))
    check_size(height, width, file.path.name)
    return [[placed.get((row, column), "") for column in range(width)] for row in range(height)]


def _items(archive: zipfile.ZipFile, member: str, tag: str) -> list[tuple[dict[str, str], str]]:
    """Each `tag` element's attributes (with its row from 0) and the text of its values."""
    items: list[tuple[dict[str, str], list[str]]] = []
    row = -1
    parser = expat.ParserCreate()

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal row
        local = name.rpartition(":")[2]
        if local == "row":
            row = int(attributes.get("r", row + 2)) - 1
        elif local == tag:
            items.append(({**attributes, "row": str(row)}, []))
        elif local in ("v", "t") and items:
            parser.CharacterDataHandler = items[-1][1].append

    def end(_: str) -> None:
        parser.CharacterDataHandler = None

    def refuse(*_: object) -> None:
        raise ValueError("it declares XML entities")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.StartDoctypeDeclHandler = refuse
    with archive.open(member) as stream:
        parser.ParseFile(stream)
    return [(attributes, "".join(texts)) for attributes, texts in items]
