"""Making one library of many scans: white reference, choice, resampling and repeats."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from itertools import compress
from pathlib import Path

import numpy as np

from ..errors import InputError, listed
from ..feedback import Feedback
from ..files.outputs import PathLike, staged
from ..imagery.image import open_image
from ..labels.legend import class_name
from ..raster.bands import LIGHT
from ..translation import tr
from ..units import typical_high
from .cleaning import cleaned
from .derivatives import derivatives
from .digest import digest
from .library import Library, mean_spectrum, merge
from .preparation import warn_if_not_reflectance
from .reading import read_parts
from .reporting import library_finding, library_report, preparation_steps
from .resampling import resample_to, resampled_values, spacing
from .settings import DERIVATIVES, STEM, PreparationSettings
from .writing import library_files, write_library

# What nine in ten ratios stay below, if both scans are in one unit.
_POSSIBLE, _DARK = (0.002, 2.0), 0.02
# A panel is judged where neither the detector's ends nor the air's water add noise. The light may
# have changed since the reference was taken.
_CLEAR_NM, _WHITE, _FLAT, _CLEARLY_DARKER = (400, 1330), (0.8, 1.3), 0.04, 0.65
REPEATS_ATTRIBUTE = "repeats"

_CONDITION = re.compile(r"([^=!<>]+?)\s*(!=|<>|==?)(.*)")


def import_spectra(
    sources: Sequence[PathLike],
    output: PathLike,
    *,
    sensor: PathLike | None = None,
    divisor: float | None = None,
    white_reference: PathLike | None = None,
    preparation: PreparationSettings | None = None,
    class_field: str = "",
    report: PathLike | None = None,
    feedback: Feedback | None = None,
) -> Library:
    """Merge files and folders into one library, optionally on the bands of the raster `sensor`."""
    feedback, preparation = feedback or Feedback(), preparation or PreparationSettings()
    files = library_files(output)
    parts = read_parts(sources, feedback.part(0, 0.7), divisor, bool(white_reference))
    inputs = [file for part in parts for file in part.files]
    if white_reference:
        scans = read_parts([white_reference], feedback.part(0.7, 0.7), takes_counts=True)
        white = merge(scans, Path(white_reference).name)
        inputs += white.files
        parts = _divided_by_white(parts, white, preparation.panel_reflectance, feedback)
    order = DERIVATIVES.index(preparation.derivative)
    # A derivative smooths by itself, and would do so twice.
    cleaning = replace(preparation, smoothing=0) if order else preparation
    parts = cleaned(_kept(parts, preparation.keep, feedback), cleaning, feedback)
    if sensor:
        raster = open_image(sensor, feedback=feedback, with_unit=False).raster
        inputs += raster.files
        bands = [band for band in raster.bands if band.kind == LIGHT]
        if any(band.wavelength and not band.width for band in bands):
            feedback.info(
                tr(
                    "{image} gives no band widths, so the distance between its bands is used as "
                    "their width.",
                    image=raster.name,
                )
            )
        parts = [resample_to(part, bands, raster.name) for part in parts]
    library = merge(parts, listed(Path(source).name for source in sources))
    if np.isnan(library.values).all():
        raise InputError(
            tr(
                "The spectra of {title} cover none of the bands of {sensor}.",
                title=library.title,
                sensor=sensor,
            )
        )
    white_level = preparation.panel_reflectance if white_reference else 1
    if preparation.average_by:
        library = _averaged(library, preparation.average_by, white_level, feedback)
    if (panels := _panel_scans(library, white_level)).any():
        feedback.warn(
            tr(
                "These spectra look like scans of the white panel: {names}. If they are, leave "
                "them out with KEEP, as in name!={name}.",
                names=listed(library.rows(panels).names),
                name=library.names[panels.argmax()],
            )
        )
    warn_if_not_reflectance(library, feedback)
    if order:
        library = derivatives(library, order, preparation.smoothing)
    if len({part.axis.tobytes() for part in parts}) > 1:
        feedback.warn(
            tr(
                "The spectra have different bands, so the library has many empty cells. To bring "
                "them to the same bands, choose an image to resample to (SENSOR)."
            )
        )
    with staged([*files, report], inputs) as staging:
        write_library(library, files, staging)
        if report:
            steps = preparation_steps(preparation, Path(white_reference or "").name)
            page = library_report(library, class_field, Path(sensor or "").name, feedback, steps)
            page.write(staging.path(report))
        feedback.info(library_finding(library))
        feedback.progress(1)
    return library


def _divided_by_white(
    parts: Sequence[Library], white: Library, panel_reflectance: float, feedback: Feedback
) -> list[Library]:
    """Several white scans are averaged. One that lies among the others is left out."""
    targets = [part for part in parts if part.files[0] not in white.files]
    if not targets:
        raise InputError(
            tr("{title} is the only file. Give the samples' scans as the input.", title=white.title)
        )
    mean = replace(white.rows(np.array([0])), values=mean_spectrum(white.values)[None])
    feedback.info(
        tr("Each spectrum was divided by the white reference in {title}.", title=white.title)
    )
    with digest(feedback) as about:
        return [
            _divided(part, mean, panel_reflectance, about(Path(part.title)))
            for part in feedback.each(targets)
        ]


def _divided(part: Library, white: Library, factor: float, feedback: Feedback) -> Library:
    reference = np.full(len(part.axis), np.nan)
    if np.array_equal(part.axis, white.axis):
        reference = white.values[0]
    elif part.has_wavelengths and white.has_wavelengths:
        reference = resampled_values(white, part.axis, spacing(part.axis))[0]
    ratio = part.values / np.where(reference > 0, reference, np.nan)
    if np.isnan(ratio).all():
        raise InputError(
            tr(
                "The white reference {white} covers no band of {file}.",
                white=white.title,
                file=part.title,
            )
        )
    level = typical_high(ratio)
    if not _POSSIBLE[0] <= level <= _POSSIBLE[1]:
        raise InputError(
            tr(
                "{file} is about {level:.2g} times as bright as the white reference {white}, "
                "which is not possible for reflectance. Both need the same unit and integration "
                "time.",
                file=part.title,
                level=level,
                white=white.title,
            )
        )
    if level < _DARK:
        feedback.warn(
            tr(
                "{title} is nearly black against the white reference. Check that both have the "
                "same unit and integration time.",
                title=part.title,
            )
        )
    return replace(part, values=ratio * factor)


def _kept(parts: Sequence[Library], conditions: str, feedback: Feedback) -> list[Library]:
    """The spectra that meet all conditions, as in `species=oak,ash; site!=3; name=leaf*`."""
    if not conditions.strip():
        return list(parts)
    described = _attributes_of_all(parts)
    chosen = np.ones(len(described), bool)
    for condition in filter(str.strip, conditions.split(";")):
        chosen &= _meeting(described, condition.strip(), feedback)
    if not chosen.any():
        raise InputError(
            tr(
                "No spectrum meets all of the conditions in KEEP: {conditions}.",
                conditions=conditions,
            )
        )
    feedback.info(
        tr("{kept:,} of {spectra:,} spectra were kept.", kept=chosen.sum(), spectra=len(chosen))
    )
    masks = np.split(chosen, np.cumsum([len(part) for part in parts], dtype=np.int64)[:-1])
    return [part.rows(mask) for part, mask in zip(parts, masks) if mask.any()]


def _panel_scans(library: Library, white_level: float) -> np.ndarray:
    """Which spectra are flat and white, among others that are clearly darker."""
    low, high = _CLEAR_NM
    clear = (library.axis >= low) & (library.axis <= high) & library.has_wavelengths
    values = library.values[:, clear if clear.sum() > 3 else slice(None)].T / white_level
    level = mean_spectrum(values)
    # Snow and pale sand vary about the limits, so none of their repeats may pass for a panel.
    is_darker = (level < _CLEARLY_DARKER) & ~library.auxiliary
    is_flat = mean_spectrum(np.abs(values - level)) < _FLAT
    is_white = (level > _WHITE[0]) & (level < _WHITE[1]) & ~library.auxiliary
    return np.asarray(is_white & is_flat & is_darker.any())


def _averaged(library: Library, attributes: str, white_level: float, feedback: Feedback) -> Library:
    """A mean for each sample, with the attributes on which its repeats agree.

    A spectrum that has no value in one of the `attributes` stays as it is.
    """
    titles = [title.strip() for title in re.split("[,;]", attributes) if title.strip()]
    keys = list(zip(*(_sample_names(library, title) for title in titles)))
    if not keys:
        raise InputError(tr("AVERAGE_BY must name an attribute, or be the word stem."))
    groups: dict[object, list[int]] = {}
    for row, (key, is_auxiliary) in enumerate(zip(keys, library.auxiliary)):
        is_known = all(key) and not is_auxiliary
        groups.setdefault(tuple(map(str.casefold, key)) if is_known else row, []).append(row)
    if lone := sum(isinstance(key, int) for key in groups):
        feedback.warn(
            tr(
                "{count:,} spectra have no value for {attributes}, and were not averaged.",
                count=lone,
                attributes=attributes,
            )
        )
    left_out = []
    for rows in groups.values():
        panels = _panel_scans(library.rows(np.array(rows)), white_level)
        left_out += [library.names[row] for row in compress(rows, panels)]
        rows[:] = list(compress(rows, ~panels))
    if left_out:
        feedback.warn(
            tr(
                "These spectra look like scans of the white panel, and were left out of the "
                "averages: {names}.",
                names=listed(left_out),
            )
        )
    names = [
        library.names[key] if isinstance(key, int) else " ".join(keys[rows[0]])
        for key, rows in groups.items()
    ]
    shared = {
        title: tuple(_agreed([texts[row] for row in rows]) for rows in groups.values())
        for title, texts in library.attributes.items()
    }
    shared = {title: texts for title, texts in shared.items() if any(texts)}
    shared[REPEATS_ATTRIBUTE] = tuple(str(len(rows)) for rows in groups.values())
    feedback.info(
        tr(
            "{spectra:,} spectra were averaged into {samples:,} samples.",
            spectra=len(library) - len(left_out),
            samples=len(groups),
        )
    )
    means = np.array([mean_spectrum(library.values[rows]) for rows in groups.values()])
    return replace(library, names=tuple(names), values=means, attributes=shared)


def _attributes_of_all(parts: Sequence[Library]) -> Library:
    """Without bands, of which a merger could have too many."""
    titles = dict.fromkeys(title for part in parts for title in part.attributes)
    attributes = {
        title: tuple(
            text for part in parts for text in part.attributes.get(title, [""] * len(part))
        )
        for title in titles
    }
    names = tuple(name for part in parts for name in part.names)
    title = listed(dict.fromkeys(part.title for part in parts), 2)
    return Library(title, names, np.empty((len(names), 0)), np.empty(0), attributes=attributes)


def _meeting(library: Library, condition: str, feedback: Feedback) -> np.ndarray:
    match = _CONDITION.fullmatch(condition)
    if not match:
        raise InputError(
            tr(
                "KEEP cannot be read at “{condition}”. Write it as in species=oak,ash; site!=3.",
                condition=condition,
            )
        )
    title = match[1].strip("\"' ")
    texts = [_plain(text) for text in library.texts(title)]
    found = np.zeros(len(texts), bool)
    for wanted in match[3].split(","):
        pattern = _plain(wanted.strip("\"' ")).replace("[", "[[]")
        fitting = np.array([fnmatchcase(text, pattern) for text in texts])
        if not fitting.any():
            feedback.warn(
                tr(
                    "No spectrum has “{value}” in the attribute “{attribute}”. Its values are "
                    "{values}.",
                    value=wanted.strip(),
                    attribute=title,
                    values=listed(dict.fromkeys(filter(None, texts)), 12),
                )
            )
        found |= fitting
    return found if match[2].startswith("=") else ~found


def _sample_names(library: Library, title: str) -> list[str]:
    if title.casefold() == STEM and STEM not in map(str.casefold, library.attributes):
        return library.stems
    return [class_name(text) or "" for text in library.texts(title)]


def _agreed(texts: Sequence[str]) -> str:
    """Often only the first repeat has a note, so empty ones do not disagree."""
    given = {_plain(text): text for text in reversed(texts) if text}
    return next(iter(given.values())) if len(given) == 1 else ""


def _plain(text: str) -> str:
    return (class_name(text) or "").casefold()
