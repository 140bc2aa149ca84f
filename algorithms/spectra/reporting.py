"""Spectra in reports, and the report of an import."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..errors import listed
from ..feedback import Feedback
from ..labels.legend import Legend
from ..report.page import Report, Section, Table
from ..report.plots import MOST_PANELS, Lines, lines_picture
from ..translation import tr
from .library import Library, mean_spectrum
from .resampling import gaps
from .settings import PreparationSettings

_MOST_DRAWN, _DRAWN_TOGETHER = 40, 5
# Noisy bands reach absurd values, which would flatten everything else.
DRAWN_RANGE = (-0.1, 1.2)


def spectrum_lines(
    axis: np.ndarray, values: np.ndarray, colour: str, label: str = "", faint: bool = False
) -> Lines:
    """Lines through the bands that have values, broken at gaps."""
    values = np.atleast_2d(values)
    filled = ~np.isnan(values).all(axis=0)
    axis, values = axis[filled], values[:, filled]
    # Broad bands are far apart by nature, and are drawn joined.
    breaks = np.flatnonzero(gaps(axis)) + 1 if len(axis) > 20 else np.array([], np.int64)
    x, y = np.insert(axis, breaks, np.nan), np.insert(values, breaks, np.nan, axis=1)
    return Lines(x, y, colour, label, faint)


def class_lines(library: Library, class_field: str) -> list[Lines]:
    """For one plot: a few spectra of each of the largest classes, under the classes' means."""
    legend, classes = _classes(library, class_field)
    spectra, means = [], []
    for position in _largest(classes, len(legend)):
        entry = legend.entries[position]
        values = np.clip(library.values[classes == position], *DRAWN_RANGE)
        some = values[:: -(-len(values) // _DRAWN_TOGETHER)]
        spectra += [spectrum_lines(library.axis, row, entry.colour, faint=True) for row in some]
        means.append(spectrum_lines(library.axis, mean_spectrum(values), entry.colour, entry.name))
    return [*spectra, *means]


def library_report(
    library: Library,
    class_field: str,
    sensor: str,
    feedback: Feedback,
    steps: Sequence[tuple[str, str]] = (),
) -> Report:
    spectra = library if library.auxiliary.all() else library.rows(~library.auxiliary)
    class_field = class_field or likely_class_field(spectra)
    legend, classes = _classes(spectra, class_field)
    counts = np.bincount(classes[classes >= 0], minlength=len(legend))
    panels = {}
    for position in _largest(classes, len(legend)):
        entry, values = legend.entries[position], spectra.values[classes == position]
        drawn = values[:: -(-len(values) // _MOST_DRAWN)]
        drawn = np.clip(drawn, *DRAWN_RANGE)
        panels[f"{entry.name} ({len(values):,})"] = [
            spectrum_lines(spectra.axis, row, entry.colour, faint=len(drawn) > 1) for row in drawn
        ]
    picture = lines_picture(panels, library.axis_label, tr("Reflectance")).explained(
        tr(
            "Each plot shows up to {spectra} spectra of one class, for up to {classes} classes. "
            "Green leaves should reach about 0.5. A line that is unlike the rest may be a bad "
            "scan.",
            spectra=_MOST_DRAWN,
            classes=MOST_PANELS,
        )
    )
    sections = [Section(tr("Spectra"), [picture])]
    if class_field:
        rows = list(zip(legend.names, counts))
        sections.append(Section(tr("Classes"), [Table((class_field, tr("Spectra")), rows)]))
    inputs = [
        (tr("Source"), library.title),
        (tr("Files"), f"{len(library.files):,}"),
        (tr("Attributes"), listed(library.attributes, 50) or "–"),
        (tr("Missing values"), f"{np.isnan(library.values).mean():.1%}"),
        *steps,
        (tr("Resampled to"), sensor or "–"),
    ]
    finding = library_finding(library)
    return Report(
        tr("Spectral library"), finding, sections, inputs, feedback.warnings, library.simulated
    )


def library_finding(library: Library) -> str:
    spectra, bands = library.values.shape
    if not library.has_wavelengths:
        return tr(
            "The library has {spectra:,} spectra with {bands:,} numbered bands, and no "
            "wavelengths.",
            spectra=spectra,
            bands=bands,
        )
    return tr(
        "The library has {spectra:,} spectra with {bands:,} bands, from {first:g} to {last:g} nm.",
        spectra=spectra,
        bands=bands,
        first=library.axis[0],
        last=library.axis[-1],
    )


def library_input(library: Library) -> tuple[str, str]:
    """The row for a report's inputs."""
    return tr("Library"), tr(
        "{library}, {count:,} spectra", library=library.title, count=len(library)
    )


def preparation_steps(settings: PreparationSettings, white: str) -> list[tuple[str, str]]:
    """Those that were taken, for the report's settings."""
    steps = {
        tr("White reference"): white,
        tr("Reflectance of the white panel"): white and settings.panel_reflectance,
        tr("Spectra kept"): settings.keep,
        tr("Splices corrected"): settings.splices or (settings.fix_splices and tr("yes")),
        tr("Ranges cut out (nm)"): settings.cut,
        tr("Shortest wavelength (nm)"): settings.min_wavelength,
        tr("Longest wavelength (nm)"): settings.max_wavelength,
        tr("Smoothing window (bands)"): settings.smoothing,
        tr("Repeats averaged by"): settings.average_by,
        tr("Derivative"): {"first": tr("First"), "second": tr("Second")}.get(settings.derivative),
    }
    return [(label, str(value)) for label, value in steps.items() if value]


def likely_class_field(library: Library) -> str:
    """The first attribute that sorts the spectra into a few named groups."""
    for key, texts in library.attributes.items():
        distinct = set(texts) - {""}
        is_text = any(char.isalpha() for text in distinct for char in text)
        if (
            is_text
            and key not in ("time", "instrument")
            and 2 <= len(distinct) <= min(MOST_PANELS, len(texts) - 1)
        ):
            return key
    return ""


def _classes(library: Library, class_field: str) -> tuple[Legend, np.ndarray]:
    if class_field:
        return library.classes(class_field)
    return Legend.from_names([tr("All spectra")]), np.zeros(len(library), np.int64)


def _largest(classes: np.ndarray, count: int) -> np.ndarray:
    sizes = np.bincount(classes[classes >= 0], minlength=count)
    return np.sort(np.argsort(-sizes, kind="stable")[:MOST_PANELS])
