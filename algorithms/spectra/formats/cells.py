"""Spectra from a grid of cells, whether they run in rows or in columns."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...errors import InputError, listed
from ...raster.bands import COUNTS, RADIANCE, REFLECTANCE
from ...translation import tr
from ...units import typical_high
from ..library import check_size
from .conversion import SURELY_PERCENT
from .headers import declared_beside_axis, is_axis_title, unit_in
from .layouts import (
    Cells,
    Layout,
    are_row_numbers,
    best_layout,
    long_layout,
    side_by_side,
    uneven_line,
    with_row_names,
)
from .notes import (
    ABSORBANCE,
    NO_SPECTRUM,
    TRANSMITTANCE,
    Declared,
    Preamble,
    as_attributes,
    declared_by,
    is_only_a_quantity,
    plain_words,
    read_preamble,
)
from .raw import NotSpectra, RawSpectra, SpectraFile, ratio_to_reference
from .text import bare, decimal_mark, is_missing, is_number, is_total_title, to_number

_NAME_HEADERS = (
    "name",
    "spectra names",
    "sample name",
    "spectrum",
    "sample",
    "sample_id",
    "id",
    "",
)
# Attributes that say what each spectrum holds. A row of units starts with the wavelengths' unit.
_UNIT_TITLE = re.compile(r"(measurement |y )?(units?|quantity)|measurement( type)?|nm|[uµμ]m")
_LEAST_DISTINCT = 0.6
# Of several quantities in one table, only the first of these is read.
_PREFERENCE = ((REFLECTANCE, ""), (ABSORBANCE,), (TRANSMITTANCE,), (RADIANCE,), (COUNTS,))
_SCANS = {
    "target": re.compile(r"(sample|target|scope)( counts| dn| radiance)?"),
    "reference": re.compile(r"(white )?(ref|reference)( counts| dn| radiance)?"),
    "dark": re.compile(r"dark( current| ref| reference)?( counts| dn| radiance)?"),
}
_DEVIATION = re.compile(r"\b(sd|std|se|sem|cv)\b")
_MEAN = re.compile(r"\b(mean|avg|average|median|refl|reflectance|fraction|percent)\b")
_TALLY = re.compile(r"n|n \w+|count|(number|no) of \w+|index|weight|flag|quality|qa")


def read_cells(
    cells: Cells, file: SpectraFile, preamble: Preamble | None = None
) -> list[RawSpectra]:
    """Without a `preamble`, it is read from the lines above the table."""
    numbered = [(line, row) for line, row in enumerate(cells, 1) if any(map(str.strip, row))]
    check_size(len(numbered), max((len(row) for _, row in numbered), default=0), file.path.name)
    found = []
    for table in side_by_side(with_row_names(numbered)):
        layout = long_layout(table, file) or best_layout(table)
        if layout is None:
            raise NotSpectra(
                tr(
                    "No spectra were found in {path}. A table needs its wavelengths or band "
                    "numbers in the header row, or in a column headed “wavelength”.",
                    path=file.path,
                )
            )
        above = (" ".join(row) for line, row in numbered if line < layout.start)
        found.append(_spectra(layout, preamble or read_preamble(above), file))
    return found


def _spectra(layout: Layout, preamble: Preamble, file: SpectraFile) -> RawSpectra:
    bands = layout.bands
    if layout.kind == "column" and len(set(bands.axis)) < _LEAST_DISTINCT * len(bands.axis):
        raise InputError(
            tr(
                "The wavelengths of {path} repeat, as in a long table with a row for each sample "
                "and wavelength. Give its columns the headers “sample”, “wavelength” and "
                "“reflectance”.",
                path=file.path,
            )
        )
    kept, rows = _data_rows(layout, file)
    cells = [[row[at] for at in bands.positions] for row in rows]
    values = _values(cells, [layout.lines[at] for at in kept], layout, file)
    columns = _attribute_columns(layout, rows, file)
    corner = _corner(layout, rows)
    of_corner = _declared_by_corner(corner)
    if of_corner.quantity and corner in columns and _name_column(columns, layout) is None:
        columns["name"] = columns.pop(corner)
    key = _name_column(columns, layout)
    names = columns[key] if key is not None else [""] * len(rows)
    if key is not None and (key.casefold() in ("name", "") or layout.kind == "column"):
        del columns[key]
    headings = [layout.headings[at] for at in kept] if layout.headings else [""] * len(rows)
    headings = names if layout.kind == "column" else headings

    units = {
        title: columns[title] for title in columns if _UNIT_TITLE.fullmatch(plain_words(title))
    }
    of_all = bands.declared.or_else(of_corner).or_else(preamble.declared)
    statements = list(zip(headings, *units.values()))
    meanings = {texts: declared_by(*texts).or_else(of_all) for texts in set(statements)}
    declared = [
        meanings[texts].or_else(Declared(divisor=100 if _has_percent_signs(own) else None))
        for texts, own in zip(statements, cells)
    ]
    # They would be untrue of the library's values. EcoSIS's are kept, as they always were.
    for title, texts in units.items():
        said = {declared_by(text).quantity for text in set(texts)}
        if layout.kind == "column" or said - {"", REFLECTANCE}:
            del columns[title]
    if len(set(headings)) > 1 and layout.headings:
        columns[_unused("column", columns)] = headings
    attributes = {title or "column": texts for title, texts in columns.items()}
    attributes = {**as_attributes(preamble.notes, len(rows)), **attributes}
    unit = bands.unit or unit_in([corner, preamble.axis_unit])
    raw = RawSpectra(names, bands.axis, values, unit, widths=bands.widths, attributes=attributes)
    raw = _reflectance_among(raw, headings, declared, file)
    is_lone = layout.kind == "column" and len(raw.names) == 1 and is_only_a_quantity(raw.names[0])
    return replace(raw, names=[file.path.stem]) if is_lone else raw


def _corner(layout: Layout, rows: Cells) -> str:
    """The title that speaks of the whole table, over the names or just before the bands.

    An attribute may be called `absorbance` or `intensity` too, but it holds measurements or grades.
    """
    first = layout.bands.positions[0]
    for at in (0, first - 1) if first and not layout.headings else ():
        title, cells = plain_text(layout.header[at]), [row[at].strip() for row in rows]
        quantity = _declared_by_corner(title).quantity
        are_grades = quantity in (COUNTS, RADIANCE) and len(set(cells)) < len(cells)
        are_names = are_row_numbers(cells) or not (are_grades or any(map(is_number, cells)))
        is_no_attribute = not any(cells) or (at == 0 and are_names)
        if (quantity and is_axis_title(title)) or (
            is_no_attribute and (quantity or unit_in([title]))
        ):
            return title
    return ""


def _declared_by_corner(title: str) -> Declared:
    declared = declared_beside_axis(title)
    return Declared() if declared.quantity in ("", NO_SPECTRUM) else declared


def _attribute_columns(layout: Layout, rows: Cells, file: SpectraFile) -> dict[str, list[str]]:
    positions, twins = layout.bands.positions, layout.bands.twins
    if twins:
        file.feedback.warn(
            tr(
                "{path} has several columns for each band. Those like “{used}” were read, and "
                "those like “{unused}” were left out.",
                path=file.path.name,
                used=layout.header[positions[0]],
                unused=layout.header[twins[0]],
            )
        )
    banded = {*positions, *twins}
    columns: dict[str, list[str]] = {}
    for at, title in enumerate(layout.header):
        texts = [] if at in banded else [plain_text(row[at]) for row in rows]
        if not all(map(is_missing, texts)):
            if _looks_like_a_band(title, texts, at, positions):
                file.feedback.warn(
                    tr(
                        "{path} has numbers under {title!r}, beside its bands. That is no "
                        "wavelength, so they were kept as an attribute.",
                        path=file.path.name,
                        title=title,
                    )
                )
            name = f"column {at + 1}" if _is_zero(title) else plain_text(title)
            columns[_unused(name, columns)] = texts
    return columns


def _is_zero(title: str) -> bool:
    return bool(re.fullmatch(r"0([.,]0*)?", title.strip()))


def _has_percent_signs(cells: Sequence[str]) -> bool:
    return next((cell for cell in cells if not is_missing(cell)), "").strip().endswith("%")


def _looks_like_a_band(title: str, texts: Sequence[str], at: int, positions: Sequence[int]) -> bool:
    beside = max(1, positions[0] - 1) <= at <= positions[-1] + 1
    broken = is_missing(title) or re.search(r"(?i)\d{3}|^#|^-?inf", title)
    return bool(
        beside
        and broken
        and not _is_zero(title)
        and all(is_number(t) or is_missing(t) for t in texts)
    )


def _data_rows(layout: Layout, file: SpectraFile) -> tuple[list[int], list[list[str]]]:
    """The rows that are no repeated headers, notes or totals, and their positions."""
    header, positions = layout.header, layout.bands.positions
    kept, rows, skipped = [], [], []
    for position, (line, row) in enumerate(zip(layout.lines, layout.rows)):
        has_numbers = any(is_number(row[at]) for at in positions if at < len(row))
        is_total = any(map(is_total_title, row[: max(1, positions[0])]))
        if not has_numbers or is_total or list(row) == list(header):
            skipped.append(line)
        elif len(row) <= positions[-1] or any(map(str.strip, row[len(header) :])):
            raise uneven_line(line, row, header, file)
        else:
            rows.append([*row, *[""] * (len(header) - len(row))])
            kept.append(position)
    if not rows:
        raise NotSpectra(tr("{path} has bands, but no values under them.", path=file.path))
    if skipped:
        if layout.kind == "column":
            message = tr("These columns of {file} are not spectra, and were left out: {numbers}.")
        else:
            message = tr("These lines of {file} are not spectra, and were left out: {numbers}.")
        file.feedback.warn(message.format(file=file.path.name, numbers=listed(skipped)))
    return kept, rows


def _values(cells: Cells, lines: Sequence[int], layout: Layout, file: SpectraFile) -> np.ndarray:
    try:
        values = np.array([[float(cell) if cell else np.nan for cell in row] for row in cells])
        # Only 1.234 beside 567 needs a second look: it may be a thousand and more.
        if (
            not (np.nan_to_num(values) >= 100).any()
            or decimal_mark(c for r in cells for c in r) == "."
        ):
            return values
    except ValueError:
        values = np.empty((len(cells), len(cells[0])))
    bared = [[bare(cell) for cell in row] for row in cells]
    mark = decimal_mark(cell for row in bared for cell in row if not is_missing(cell))
    for number, row in enumerate(bared):
        for band, cell in enumerate(row):
            try:
                values[number, band] = to_number(cell, mark)
            except ValueError:
                raise _no_number(cell, lines[number], band, layout, file) from None
    return values


def _no_number(cell: str, line: int, band: int, layout: Layout, file: SpectraFile) -> InputError:
    if layout.kind == "column":
        message = tr(
            "Column {number} of {file} has {text!r} for band {band:g}. Give a number, or leave "
            "the cell empty."
        )
    else:
        message = tr(
            "Line {number} of {file} has {text!r} for band {band:g}. Give a number, or leave the "
            "cell empty."
        )
    return InputError(
        message.format(number=line, file=file.path, text=cell, band=layout.bands.axis[band])
    )


def _name_column(columns: dict[str, list[str]], layout: Layout) -> str | None:
    if layout.kind == "column" and columns:
        return next((key for key in columns if key.casefold() == "name"), None) or next(
            (key for key in columns if is_axis_title(key)), next(iter(columns))
        )
    folded = {key.casefold(): key for key in columns}
    return next((folded[name] for name in _NAME_HEADERS if name in folded), None)


def plain_text(cell: str) -> str:
    """Trimmed, and without the quote that keeps a spreadsheet from running it."""
    return re.sub(r"^'(?=[=+\-@])", "", cell.strip())


def _unused(title: str, taken: dict[str, list[str]]) -> str:
    numbered = (f"{title} {number}" for number in itertools.count(2))
    return next(each for each in itertools.chain([title], numbered) if each not in taken)


def _reflectance_among(
    raw: RawSpectra, headings: Sequence[str], declared: Sequence[Declared], file: SpectraFile
) -> RawSpectra:
    """`headings` are the titles of the spectra's columns, or empty where spectra are rows."""
    words = [plain_words(heading) for heading in headings]
    scans = {
        role: at for role, scan in _SCANS.items() for at, w in enumerate(words) if scan.fullmatch(w)
    }
    has_scans = "target" in scans and "reference" in scans
    quantities = [
        NO_SPECTRUM if _is_statistic(own, words, values) else each.quantity
        for own, values, each in zip(words, raw.values, declared)
    ]
    # A leaf called `reference` is no white panel, so something else must point to scans.
    if has_scans and (
        "dark" in scans
        or any(quantities)
        or typical_high(raw.values[scans["reference"]]) > SURELY_PERCENT
    ):
        for at in scans.values():
            quantities[at] = quantities[at] or COUNTS
    wanted = next((group for group in _PREFERENCE if set(group) & set(quantities)), None)
    if wanted is None:
        raise NotSpectra(
            tr("{path} holds only band widths or statistics, and no spectra.", path=file.path)
        )
    if has_scans and quantities[scans["target"]] in set(wanted) & {COUNTS, RADIANCE}:
        dark = raw.values[scans["dark"]] if "dark" in scans else 0
        target, reference = (raw.values[scans[role]] - dark for role in ("target", "reference"))
        ratio = ratio_to_reference(target, reference, file)
        only = _rows(raw, [scans["target"]])
        return replace(only, names=[file.path.stem], values=ratio[None], divisor=1, trusted=True)

    kept = [at for at, quantity in enumerate(quantities) if quantity in wanted]
    if others := [at for at, quantity in enumerate(quantities) if quantity not in wanted]:
        # An instrument's own scans are expected beside its result.
        tell = file.feedback.info if set(others) <= set(scans.values()) else file.feedback.warn
        tell(
            tr(
                "These parts of {path} are not reflectance, and were left out: {names}. If one of "
                "them is a spectrum of reflectance, change its heading or unit.",
                path=file.path.name,
                names=listed(dict.fromkeys(headings[at] or raw.names[at] for at in others)),
            )
        )
    divisors = [declared[at].divisor for at in kept]
    return replace(_rows(raw, kept), quantity=wanted[0], own_divisors=divisors)


def _is_statistic(heading: str, headings: Sequence[str], values: np.ndarray) -> bool:
    """`SD` and `N` could be samples, so their company or their values must agree."""
    if len(headings) < 2:
        return False
    if _TALLY.fullmatch(heading):
        return bool((np.nan_to_num(values) % 1 == 0).all())
    if not _DEVIATION.search(heading):
        return False

    def stem(text: str) -> list[str]:
        return _MEAN.sub("", _DEVIATION.sub("", text)).split()

    return any(stem(other) == stem(heading) for other in headings if not _DEVIATION.search(other))


def _rows(raw: RawSpectra, kept: Sequence[int]) -> RawSpectra:
    return replace(
        raw,
        names=[raw.names[at] for at in kept],
        values=raw.values[list(kept)],
        attributes={key: [texts[at] for at in kept] for key, texts in raw.attributes.items()},
    )
