"""The files of field spectrometers: ASD, Spectral Evolution, Spectra Vista and Ocean Optics."""

from __future__ import annotations

import datetime
import re
import struct
from dataclasses import replace

import numpy as np

from ...raster.bands import COUNTS, RADIANCE, REFLECTANCE
from ...translation import tr
from ...units import likely_divisor, typical_high
from .cells import read_cells
from .notes import (
    TRANSMITTANCE,
    as_attributes,
    declared_by,
    degrees_of_minutes,
    field_notes,
    gps_degrees,
    iso_time,
    read_preamble,
)
from .raw import RawSpectra, SpectraFile, instrument_scan, ratio_to_reference
from .text import key_values, number_rows

_ASD_HEADER_BYTES = 484
_ASD_SAMPLE_TYPES = ("<f4", "<i4", "<f8")
_ASD_REFLECTANCE, _ASD_RADIANCE, _ASD_IRRADIANCE = 1, 2, 4
# The words between the arrows follow the program's language.
_OCEAN_MARKER = re.compile(r"(?m)^\W*>>>>>.*<<<<<.*$")
_OCEAN_COLUMNS = {
    "W": "Wavelength",
    "D": "Dark [counts]",
    "R": "Reference [counts]",
    "S": "Sample [counts]",
    "P": "Processed",
}
# Reflectance is written in per cent, so larger numbers are not that.
_GREATEST_PERCENTAGE = 500


def is_asd(file: SpectraFile) -> bool:
    return bool(re.match(rb"ASD|as[d\d]", file.start)) and b"\0" in file.start[:_ASD_HEADER_BYTES]


def read_asd(file: SpectraFile) -> list[RawSpectra]:
    """ASD's binary files: a 484-byte header, the target scan, and from version 2 the reference."""
    data = file.path.read_bytes()
    first, step = struct.unpack_from("<ff", data, 191)
    (count,) = struct.unpack_from("<H", data, 204)
    dtype = np.dtype(_ASD_SAMPLE_TYPES[data[199]])
    end = _ASD_HEADER_BYTES + count * dtype.itemsize
    quantity = REFLECTANCE
    with np.errstate(invalid="ignore"):
        axis = first + step * np.arange(count, dtype=np.float64)
        values = np.frombuffer(data, dtype, count, _ASD_HEADER_BYTES).astype(float)
        # A flag, two times and a description come before the reference.
        if len(data) > end + 20 and data[end : end + 2] != b"\0\0":
            (description,) = struct.unpack_from("<H", data, end + 18)
            reference = np.frombuffer(data, dtype, count, end + 20 + description).astype(float)
            values = ratio_to_reference(values, reference, file)
        elif data[186] != _ASD_REFLECTANCE or likely_divisor(values) != 1:
            quantity = RADIANCE if data[186] in (_ASD_RADIANCE, _ASD_IRRADIANCE) else COUNTS
    attributes = as_attributes(_asd_notes(data))
    return [instrument_scan(file, axis, values, quantity, attributes)]


def _asd_notes(data: bytes) -> dict[str, str]:
    second, minute, hour, day, month, year = struct.unpack_from("<6h", data, 160)
    latitude, westward = map(degrees_of_minutes, struct.unpack_from("<2d", data, 350))
    (serial,) = struct.unpack_from("<H", data, 400)
    try:
        time = str(datetime.datetime(1900 + year, month + 1, day, hour, minute, second))
    except ValueError:
        time = ""
    return field_notes(time, latitude, -westward, f"ASD {serial or ''}")


def is_sed(file: SpectraFile) -> bool:
    return bool(re.search(r"\nData: *\nWvl", file.head))


def read_sed(file: SpectraFile) -> list[RawSpectra]:
    """Spectral Evolution's .sed, whose columns are named and vary."""
    head, _, body = file.text.partition("\nData:")
    titles, *lines = body.strip().split("\n")
    rows = number_rows(lines)
    columns = dict(zip(titles.strip().split("\t"), rows.T))

    def titled(pattern: str) -> str | None:
        return next((title for title in columns if re.search(pattern, title)), None)

    target, reference = titled(r"\(Target\)"), titled(r"\(Ref\.?\)")
    quantity = REFLECTANCE
    if ratio := titled(r"^(Reflect|Tgt\./Ref)"):
        values = columns[ratio] / (100 if "%" in ratio else 1)
    elif target and reference:
        values = ratio_to_reference(columns[target], columns[reference], file)
    else:
        values = columns[target] if target else rows[:, -1]
        quantity = RADIANCE if titled(r"^(Rad|Irr)") else COUNTS
    notes = _sed_notes(key_values(head.split("\n"), ":"))
    return [instrument_scan(file, rows[:, 0], values, quantity, as_attributes(notes))]


def _sed_notes(header: dict[str, str]) -> dict[str, str]:
    # The reference scan's date and time come first.
    date, time = (header.get(key, "").split(",")[-1] for key in ("date", "time"))
    latitude, longitude = (
        float(text.replace(",", ".")) if re.fullmatch(r"-?\d+[.,]\d+", text) else None
        for text in (header.get("latitude", ""), header.get("longitude", ""))
    )
    when = iso_time(f"{date} {time}", month_first=True)
    return field_notes(when, latitude, longitude, header.get("instrument", ""))


def is_sig(file: SpectraFile) -> bool:
    return "SIG Data" in file.head.partition("\n")[0]


def read_sig(file: SpectraFile) -> list[RawSpectra]:
    """Spectra Vista's .sig: wavelength, reference, target, and reflectance in per cent."""
    head, _, body = file.text.partition("\ndata=")
    header, rows = key_values(head.split("\n"), "="), number_rows(body.split("\n"))
    quantity = REFLECTANCE
    if rows.shape[1] > 3:
        values = rows[:, 3] / 100
    elif rows.shape[1] == 3:
        values = ratio_to_reference(rows[:, 2], rows[:, 1], file)
    else:
        values = rows[:, 1]
        quantity = RADIANCE if "radiance" in header.get("units", "").casefold() else COUNTS

    def of_target(key: str) -> str:
        """The reference scan's value comes first."""
        return re.split(r",(?!\d)", header.get(key, ""))[-1].strip().replace(",", ".")

    notes = field_notes(
        time=iso_time(of_target("time")),
        latitude=gps_degrees(of_target("latitude")),
        longitude=gps_degrees(of_target("longitude")),
        instrument=header.get("instrument", ""),
    )
    return [instrument_scan(file, rows[:, 0], values, quantity, as_attributes(notes))]


def is_ocean_optics(file: SpectraFile) -> bool:
    return bool(_OCEAN_MARKER.search(file.head))


def read_ocean_optics(file: SpectraFile) -> list[RawSpectra]:
    """The text exports of Ocean Optics: OceanView, SpectraSuite, OOIBase32 and Jaz."""
    head, body = _OCEAN_MARKER.split(file.text)[:2]
    lines = head.strip().split("\n")
    preamble = read_preamble(lines)
    # OceanView names the processing in its title, and Jaz names irradiance there.
    declared = preamble.declared.or_else(declared_by(lines[0]))
    separator = next((mark for mark in "\t;" if mark in body), None)
    cells = [line.split(separator) for line in body.split("\n") if line.strip()]
    if all(cell.strip() in _OCEAN_COLUMNS for cell in cells[0]):
        cells[0] = [_OCEAN_COLUMNS[cell.strip()] for cell in cells[0]]
    parts = read_cells(cells, file, replace(preamble, declared=declared))
    return [_in_percent(raw, bool(declared.quantity), file) for raw in parts]


def _in_percent(raw: RawSpectra, is_declared: bool, file: SpectraFile) -> RawSpectra:
    raw = replace(raw, names=[file.path.stem]) if len(raw.names) == 1 else raw
    if raw.trusted or raw.quantity not in (REFLECTANCE, TRANSMITTANCE):
        return raw
    if is_declared:
        return replace(raw, divisor=100)
    if typical_high(raw.values) > _GREATEST_PERCENTAGE:
        return replace(raw, quantity=COUNTS)
    if not file.takes_counts:
        file.feedback.warn(
            tr(
                "{path} does not say what was measured. It was taken for reflectance, so check "
                "that it is not absorbance or counts.",
                path=file.path.name,
            )
        )
    return raw
