"""Where a table has its bands: along a row, down a column, or in a row for each value."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError
from ...translation import tr
from ..library import check_size
from .headers import NANOMETRES, Bands, find_bands, is_axis_title, unit_in
from .notes import NO_SPECTRUM, declared_by, plain_words
from .raw import SpectraFile
from .text import is_missing, is_number, is_total_title

Column = Sequence[str]
Cells = Sequence[Sequence[str]]
# Rows that are not empty, each with its line in the file.
Numbered = Sequence[tuple[int, Sequence[str]]]

MOST_ROWS_ABOVE = 60
_ID_TITLE = re.compile(r"(?i)\W*(\w*[ _]?id|name|sample|plot|tree|year|no|nr)\W*")
_OTHER_AXIS_TITLES = ("variable", "key", "x", "w")
_VALUE_TITLES = ("value", "values", "val", "y", "r", "ref", "rho", "mean", "sd", "std", "se")
# Detectors that overlap repeat a few wavelengths too.
_LEAST_REPEATED = 0.3
# A wider table whose wavelengths do not repeat has a spectrum in each column.
_MOST_COLUMNS = 30
# Fewer values of a spectrum may rise evenly by chance.
_FEWEST_EVEN_STEPS = 10


@dataclass(frozen=True, eq=False)
class Layout:
    """A header over rows of spectra. `lines` are their numbers in the file, as `kind`.

    `start` is the line of the file at which the table begins. `headings` are the titles that the
    spectra's values stood under, where those are not among the rows' cells.
    """

    header: Sequence[str]
    rows: Cells
    lines: Sequence[int]
    bands: Bands
    kind: str
    start: int
    headings: Sequence[str] = ()


def best_layout(numbered: Numbered) -> Layout | None:
    across, down = _in_rows(numbered), _in_columns(numbered)
    if across and down and _is_row_of_values(across, down):
        return down
    return max(filter(None, (across, down)), key=_merit, default=None)


def _is_row_of_values(across: Layout, down: Layout) -> bool:
    """Under the names of a few spectra, their first values may pass for wavelengths."""
    is_under_names = not any(is_number(row[0]) or is_missing(row[0]) for row in down.rows)
    return (
        is_under_names
        and not (across.bands.style or across.bands.unit)
        and len(down.bands.axis) > len(across.bands.axis)
        and (down.bands.could_be_wavelengths or is_number(across.header[0]))
    )


def side_by_side(numbered: Numbered) -> list[Numbered]:
    """The tables that stand side by side, where each has its own, different wavelengths."""
    for at, (_, row) in enumerate(numbered[:MOST_ROWS_ABOVE]):
        starts = [column for column, cell in enumerate(row) if is_axis_title(cell)]
        spans = list(zip(starts, [*starts[1:], len(row)]))
        if len(starts) > 1 and all(end - start > 1 for start, end in spans):
            axes = {tuple(tuple(r[s : s + 1]) for _, r in numbered[at + 1 :]) for s in starts}
            parts = [
                [(line, r[start:end]) for line, r in numbered if any(map(str.strip, r[start:end]))]
                for start, end in spans
            ]
            layouts = [_in_columns(part) for part in parts] if len(axes) > 1 else [None]
            if all(layout and not layout.bands.are_numbers for layout in layouts):
                return list(parts)
    return [numbered]


def are_row_numbers(cells: Column) -> bool:
    """Whole numbers that differ, and start too low for nm. Rows may have been sorted or dropped."""
    numbers = {int(cell) for cell in cells if cell.strip().isdecimal()}
    return len(numbers) == len(cells) > 0 and min(numbers) < NANOMETRES[0]


def with_row_names(numbered: Numbered) -> Numbered:
    """R writes no title over its row names, so that the header is one cell short. Add one."""
    width = len(numbered[-1][1]) if numbered else 0
    for at, (line, row) in enumerate(numbered[:-1][:MOST_ROWS_ABOVE]):
        # A spreadsheet fills the header up.
        header = row[:-1] if len(row) == width and _names_axis(row[0]) and not row[-1] else row
        body = [cells for _, cells in numbered[at + 1 :]] if len(header) == width - 1 > 1 else []
        if body and all(len(cells) == width for cells in body):
            if _are_row_names(header[0], body):
                return [*numbered[:at], (line, ["", *header]), *numbered[at + 1 :]]
            break
    return numbered


def _are_row_names(title: str, body: Cells) -> bool:
    """Whether the first title belongs to the second column. Else the last title is missing."""
    first, second, last = ([row[at].strip() for row in body] for at in (0, 1, -1))
    if len(set(first)) < len(first) or not any(last) or not any(map(is_number, body[0])):
        return False
    if _names_axis(title):
        bands = find_bands(list(dict.fromkeys(second)))
        are_names = are_row_numbers(first) or not any(map(is_number, first))
        return are_names and bool(bands and bands.is_ordered)
    are_measured = any(is_number(cell) and not cell.isdecimal() for cell in second)
    return bool(title) and not (are_measured and _ID_TITLE.fullmatch(title))


def _names_axis(title: str) -> bool:
    return is_axis_title(title) or title.strip(" #_*:.").casefold() in _OTHER_AXIS_TITLES


def uneven_line(line: int, row: Column, header: Column, file: SpectraFile) -> InputError:
    return InputError(
        tr(
            "Line {line} of {file} has {cells} cells, but the header has {expected}. "
            "Check for a line that was cut short, or a separator inside a name or number.",
            line=line,
            file=file.path,
            cells=len(row),
            expected=len(header),
        )
    )


def _merit(layout: Layout) -> tuple[bool, bool, int, bool, int]:
    """Where both readings are possible: an ordered axis, wavelengths, a header that says so."""
    bands = layout.bands
    if layout.kind == "line":
        announced = int(bands.is_announced)
    elif any(map(is_axis_title, layout.header)):
        announced = 2
    else:
        announced = -bool(_ID_TITLE.fullmatch(layout.header[0]))
    return bands.is_ordered, not bands.are_numbers, announced, bands.is_usual, len(bands.axis)


def _in_rows(numbered: Numbered) -> Layout | None:
    widest = max((sum(map(is_number, row)) for _, row in numbered[:MOST_ROWS_ABOVE]), default=0)
    for at, (start, row) in enumerate(numbered[: min(MOST_ROWS_ABOVE, len(numbered) - 1)]):
        bands = find_bands(row)
        if bands and 2 * (len(bands.axis) + len(bands.twins)) >= widest:
            # Values pass for µm or nm at times, but they are not in order, or not distinct.
            distinct = len(set(bands.axis)) > 0.9 * len(bands.axis)
            if not (
                bands.is_ordered or (distinct and bands.axis.min() > 100 and not is_number(row[0]))
            ):
                return None
            lines, rows = zip(*numbered[at + 1 :])
            below = _wavelengths(*rows[:2]) if bands.are_numbers and len(rows) > 1 else None
            if below and below.positions == bands.positions:
                below = replace(below, unit=below.unit or unit_in(rows[0][: below.positions[0]]))
                return Layout(row, rows[1:], lines[1:], below, "line", start)
            return Layout(row, rows, lines, bands, "line", start)
    return None


def _in_columns(numbered: Numbered) -> Layout | None:
    # A title or a note fills one cell.
    numbered = [
        (line, row)
        for line, row in numbered
        if sum(bool(cell.strip()) for cell in row) > 1 or any(map(is_number, row))
    ]
    width = max((len(row) for _, row in numbered), default=0)
    rows = [[*row, *[""] * (width - len(row))] for _, row in numbered]
    columns = [column for column in zip(*rows) if any(map(str.strip, column))]
    if len(columns) < 2:
        return None
    titled = [at for at, column in enumerate(columns) if any(map(is_axis_title, column[:2]))]
    found = {
        at: replace(bands, unit=bands.unit or unit_in(columns[at][: bands.positions[0]]))
        for at in dict.fromkeys([*titled[:3], *_after_row_numbers(columns), 0])
        if (bands := find_bands(columns[at])) and 2 * len(bands.axis) > len(columns[at])
        if bands.is_ordered or (at in titled and len(set(bands.axis)) == len(bands.axis))
    }
    if not found:
        return None
    # A column of band or row numbers may stand beside the wavelengths.
    first = min(found, key=lambda at: found[at].indirectness)
    header, bands = list(columns[first]), found[first]

    def is_numbering(at: int) -> bool:
        cells = columns[at][bands.positions[0] :]
        counts = [[str(n) for n in range(start, start + len(bands.axis))] for start in (0, 1)]
        return list(cells) in counts or (at < first and are_row_numbers(cells))

    spectra = {
        at + 1: column
        for at, column in enumerate(columns)
        if at not in found and column != columns[first] and not is_numbering(at)
    }
    # The line just above the numbers is the table's own header.
    start = numbered[max(0, bands.positions[0] - 1)][0]
    return Layout(header, list(spectra.values()), list(spectra), bands, "column", start)


def _after_row_numbers(columns: Cells) -> list[int]:
    """The column after those that count the rows, if it holds wavelengths."""
    for at in range(1, min(3, len(columns) - 1)):
        before = columns[at - 1]
        if not all(map(str.isdecimal, filter(is_number, before))):
            break
        if bands := _wavelengths(columns[at], columns[at + 1]):
            start = bands.positions[0]
            is_count = are_row_numbers(before[start:]) or not any(before[:start])
            return [at] if is_count else []
    return []


def _wavelengths(cells: Column, following: Column) -> Bands | None:
    """For the row or column next to mere numbers, where the first spectrum could be too.

    A soil's spectrum rises steadily, so the title, the steps or the size must agree.
    """
    bands = find_bands(cells)
    if not (bands and bands.could_be_wavelengths):
        return None
    start, steps = bands.positions[0], np.diff(bands.axis)
    values = find_bands(following[start:], keep_all=True)
    is_even = np.isclose(steps, np.median(steps), rtol=0.02).mean() > 0.8
    agrees = (
        any(map(_names_axis, cells[:start]))
        or (is_even and len(steps) >= _FEWEST_EVEN_STEPS)
        or (values and bands.axis.min() > max(NANOMETRES[0], 2 * values.axis.max()))
    )
    return bands if agrees else None


def long_layout(numbered: Numbered, file: SpectraFile) -> Layout | None:
    """For a row for each sample and wavelength, as R and databases write; else None."""
    for at, (start, header) in enumerate(numbered[:MOST_ROWS_ABOVE]):
        titled = [column for column, title in enumerate(header) if _names_axis(title)]
        if titled and len(header) > 1:
            body = [
                (line, row)
                for line, row in numbered[at + 1 :]
                if list(row) != list(header) and not is_total_title(row[0])
            ]
            return _pivoted(header, body, titled, start, file)
    return None


def _pivoted(
    header: Sequence[str], body: Numbered, titled: Sequence[int], start: int, file: SpectraFile
) -> Layout | None:
    def column(at: int) -> Column:
        return [row[at].strip() if at < len(row) else "" for _, row in body]

    axes = {at: found for at in titled[:4] if (found := _axis(header[at], column(at)))}
    if not axes:
        return None
    axis_at = min(axes, key=lambda at: axes[at][0].indirectness)
    bands, band_of = axes[axis_at]
    is_repeated = len(bands.axis) < (1 - _LEAST_REPEATED) * (band_of >= 0).sum()
    if not is_repeated and len(header) > _MOST_COLUMNS:
        return None
    body = [entry for entry, band in zip(body, band_of) if band >= 0]
    band_of = band_of[band_of >= 0]
    others = {at: column(at) for at in range(len(header)) if at != axis_at}
    value_columns, keys = _roles(header, others, band_of)
    samples = list(zip(*(others[at] for at in keys))) or [()] * len(body)
    has_labels = any(not all(map(_is_numeric, others[at])) for at in keys)
    if not value_columns or not (is_repeated or (has_labels and _overlap(samples, band_of))):
        return None
    # A table with a row for each spectrum may have an attribute that is called `band` or `x`.
    if (across := find_bands(header)) and len(across.axis) > 2 and not across.are_numbers:
        return None
    for line, row in body:
        if len(row) != len(header):
            raise uneven_line(line, row, header, file)

    spectra = _rows_of_spectra(_identities(samples, band_of), band_of, file)
    check_size(len(spectra) * len(value_columns), len(bands.axis), file.path.name)
    rows, lines, headings = [], [], []
    for positions in spectra:
        about = Counter(samples[position] for position in positions).most_common(1)[0][0]
        for at in value_columns:
            cells = np.full(len(bands.axis), "", object)
            cells[band_of[positions]] = [others[at][position] for position in positions]
            rows.append([*about, *cells])
            lines.append(body[positions[0]][0])
            headings.append(header[at])
    titles = [*(header[at] for at in keys), *(f"{each:g}" for each in bands.axis)]
    bands = replace(bands, positions=list(range(len(keys), len(titles))))
    return Layout(titles, rows, lines, bands, "line", start, headings)


def _identities(samples: list[tuple[str, ...]], band_of: np.ndarray) -> list[tuple[str, ...]]:
    """One column, if it alone tells the samples. A slip in another then splits no spectrum."""
    count = np.bincount(band_of).max()
    for cells in zip(*samples):
        if len(set(cells)) == count > 1 and len(set(zip(cells, band_of))) == len(cells):
            return [(cell,) for cell in cells]
    return samples


def _rows_of_spectra(
    samples: Sequence[tuple[str, ...]], band_of: np.ndarray, file: SpectraFile
) -> list[list[int]]:
    """A wavelength that comes round again within a sample starts its next scan."""
    seen: Counter[tuple[tuple[str, ...], int]] = Counter()
    spectra: dict[tuple[tuple[str, ...], int], list[int]] = {}
    for position, (sample, band) in enumerate(zip(samples, band_of.tolist())):
        spectra.setdefault((sample, seen[sample, band]), []).append(position)
        seen[sample, band] += 1
    file.feedback.info(
        tr("{path} was read as a row for each sample and wavelength.", path=file.path.name)
    )
    if max(seen.values()) > 1:
        file.feedback.warn(
            tr(
                "{path} has several values for one sample and wavelength. They were read as "
                "separate spectra, in the order of the rows. Add a column that tells the scans "
                "apart.",
                path=file.path.name,
            )
        )
    return list(spectra.values())


def _axis(title: str, cells: Column) -> tuple[Bands, np.ndarray] | None:
    """The distinct bands in ascending order, and each cell's place among them, or -1."""
    distinct = list(dict.fromkeys(cells))
    bands = find_bands(distinct, keep_all=True)
    if bands is None:
        return None
    axis, first, places = np.unique(bands.axis, return_index=True, return_inverse=True)
    place_of = {distinct[at]: place for at, place in zip(bands.positions, places)}
    band_of = np.array([place_of.get(cell, -1) for cell in cells], np.int64)
    if (band_of < 0).mean() > 0.1:
        return None
    widths = None if bands.widths is None else bands.widths[first]
    return replace(bands, axis=axis, widths=widths, unit=bands.unit or unit_in([title])), band_of


def _roles(
    header: Sequence[str], columns: dict[int, Column], band_of: np.ndarray
) -> tuple[list[int], list[int]]:
    """The columns of measured values, and those that tell or describe the samples."""
    rows, bands = len(band_of), len(np.unique(band_of))
    titled: list[int] = []
    varying: list[int] = []
    keys: list[int] = []
    for at, cells in columns.items():
        distinct, is_numeric = len(set(cells)), all(map(_is_numeric, cells))
        is_of_band = distinct > 1 and bands < rows and len(set(zip(cells, band_of))) == bands
        quantity = declared_by(header[at]).quantity
        is_mostly_numeric = 2 * sum(map(is_number, cells)) > rows
        if is_mostly_numeric and (quantity or plain_words(header[at]) in _VALUE_TITLES):
            is_place = distinct <= rows / bands and not quantity
            if not (quantity == NO_SPECTRUM and is_of_band):
                (keys if is_place else titled).append(at)
        elif is_of_band or (distinct == rows and all(re.fullmatch(r"\d+", c) for c in cells)):
            continue
        elif is_numeric and distinct > max(1.5 * rows / bands, 0.2 * rows if bands == rows else 0):
            varying.append(at)
        elif 2 * distinct <= rows and any(cells):
            keys.append(at)
    return titled or varying, keys


def _is_numeric(cell: str) -> bool:
    return is_number(cell) or is_missing(cell)


def _overlap(samples: Sequence[tuple[str, ...]], band_of: np.ndarray) -> bool:
    """Whether the samples share a range, as the parts of one spectrum do not."""
    ranges: dict[tuple[str, ...], list[int]] = {}
    for sample, band in zip(samples, band_of.tolist()):
        ranges.setdefault(sample, []).append(band)
    shared = min(map(max, ranges.values())) - max(map(min, ranges.values()))
    sizes = sorted(map(len, ranges.values()))
    return bool(2 * shared >= band_of.max() and 4 * sizes[0] >= sizes[-1])
