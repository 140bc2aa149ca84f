"""The spectral library."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..errors import InputError, listed
from ..feedback import Feedback
from ..files.limits import MAX_LIBRARY_VALUES
from ..labels.legend import Legend, class_name, refuse_measurements
from ..raster.bands import Band
from ..translation import tr

# Spectra with the same value in this attribute come from one polygon, and are held out together.
FEATURE_ATTRIBUTE = "source_feature"
# Where on the ground it was taken: `longitude latitude`, or else `row 3 column 4`.
PLACE_ATTRIBUTE = "source_place"
SIMULATED_ATTRIBUTE = "simulated"
# Where the columns are an image's band numbers, this attribute lists those bands' dates and names.
BANDS_ATTRIBUTE, BANDS_SEPARATOR = "source_bands", " | "

# A counter, and the endings that an instrument's export leaves in a name.
_COUNTER = re.compile(r"(?i)[\s_.-]*\d+(\.[a-z]\w{1,3})*$")
# USGS libraries store these among their spectra.
_AUXILIARY = re.compile(r"(?i)error ?bars|wavelengths? +in |resolution +in |bandpass")
_COLOUR = re.compile("#[0-9a-fA-F]{6}")
_LEAST_COVERAGE = 0.6


@dataclass(frozen=True, eq=False)
class Library:
    """`values` is (spectra, bands), as reflectance from 0 to 1 with NaN where one is missing.

    `axis` ascends, and holds wavelengths in nm or, without `has_wavelengths`, band numbers.
    `colours` are the library's own, by class name.
    """

    title: str
    names: tuple[str, ...]
    values: np.ndarray
    axis: np.ndarray
    has_wavelengths: bool = True
    widths: np.ndarray | None = None
    attributes: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    files: tuple[str, ...] = ()
    colours: Mapping[str, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.names)

    @property
    def simulated(self) -> bool:
        return any(self.attributes.get(SIMULATED_ATTRIBUTE, ()))

    @property
    def axis_label(self) -> str:
        return tr("Wavelength (nm)") if self.has_wavelengths else tr("Band")

    @property
    def source_bands(self) -> tuple[Band, ...]:
        """The image's band for each numbered column; empty if those are not known."""
        lists = set(self.attributes.get(BANDS_ATTRIBUTE, ())) - {""}
        if len(lists) > 1:
            raise InputError(
                tr(
                    "The spectra of {title} come from images whose bands differ, or are in another "
                    "order. Extract them all from images with the same bands.",
                    title=self.title,
                )
            )
        bands = tuple(
            Band.from_label(each) for text in lists for each in text.split(BANDS_SEPARATOR)
        )
        return bands if len(bands) == len(self.axis) and not self.has_wavelengths else ()

    @property
    def auxiliary(self) -> np.ndarray:
        """Which records are not spectra at all."""
        return np.array([bool(_AUXILIARY.match(name)) for name in self.names])

    @property
    def groups(self) -> np.ndarray:
        """A number for each spectrum, shared by those of one source feature."""
        sources = self.attributes.get(FEATURE_ATTRIBUTE, ("",) * len(self))
        keys = [source or f"\t{position}" for position, source in enumerate(sources)]
        return np.unique(keys, return_inverse=True)[1]

    def rows(self, chosen: np.ndarray) -> Library:
        """The spectra at these positions, or where a mask is true."""
        positions = np.arange(len(self))[chosen]
        return replace(
            self,
            names=tuple(self.names[at] for at in positions),
            values=self.values[positions],
            attributes={k: tuple(v[at] for at in positions) for k, v in self.attributes.items()},
        )

    def columns(self, chosen: np.ndarray) -> Library:
        widths = None if self.widths is None else self.widths[chosen]
        return replace(self, values=self.values[:, chosen], axis=self.axis[chosen], widths=widths)

    def table(self, results: Mapping[str, Sequence[object]]) -> dict[str, Sequence[object]]:
        """The columns of an output: the names, the `results`, and then the attributes."""
        table = {"name": self.names, **results}
        for title, texts in self.attributes.items():
            while title.casefold() in {"fid", "geom", *map(str.casefold, table)}:
                title += "_"
            table[title] = texts
        return table

    def texts(self, attribute: str) -> tuple[str, ...]:
        """The values of an attribute or of `name`, whatever the case of its title."""
        columns = {"name": self.names, **self.attributes}
        folded = {key.casefold(): values for key, values in columns.items()}
        texts = columns.get(attribute) or folded.get(attribute.strip().casefold())
        if texts is None:
            raise InputError(
                tr(
                    "{title} has no attribute {attribute!r}. It has {columns}.",
                    title=self.title,
                    attribute=attribute,
                    columns=listed(columns, 20),
                )
            )
        return texts

    def classes(self, attribute: str) -> tuple[Legend, np.ndarray]:
        """The legend of an attribute, and each spectrum's position in it, or -1 for no class."""
        texts = self.texts(attribute)
        if attribute != "name":
            refuse_measurements(texts, attribute, self.title)
        names = [class_name(text) or "" for text in texts]
        if not any(names):
            raise InputError(
                tr(
                    "The attribute {attribute!r} of {title} is empty for all spectra.",
                    attribute=attribute,
                    title=self.title,
                )
            )
        legend = Legend.from_names(filter(None, names), self._colours_of(names))
        return legend, legend.positions(names)

    def _colours_of(self, names: Sequence[str]) -> dict[str, str]:
        """An attribute `colour` prevails. A class takes that of its first spectrum."""
        titles = [key for key in self.attributes if key.casefold() in ("colour", "color")]
        pairs = list(zip(names, self.attributes[titles[0]])) if titles else []
        own = {name: text.lower() for name, text in reversed(pairs) if _COLOUR.fullmatch(text)}
        return {**self.colours, **own}

    @property
    def stems(self) -> list[str]:
        """The names without their counters: `fir_00012` is `fir`."""
        return [_COUNTER.sub("", name) or name for name in self.names]

    def check_categories(self, attribute: str) -> None:
        """For a job that learns from the classes."""
        refuse_measurements(self.texts(attribute), attribute, self.title, whole_too=True)

    def labelled(self, attribute: str, feedback: Feedback) -> Library:
        """Without the spectra that have no class."""
        known = self.classes(attribute)[1] >= 0
        if not known.all():
            feedback.warn(
                tr(
                    "{count:,} spectra have no value in the attribute “{attribute}”, and were "
                    "left out.",
                    count=(~known).sum(),
                    attribute=attribute,
                )
            )
        return self.rows(known)


def mean_spectrum(values: np.ndarray) -> np.ndarray:
    """Of (spectra, bands), over the spectra that have a value in each band."""
    counts = (~np.isnan(values)).sum(axis=0)
    return np.asarray(np.nansum(values, axis=0) / np.where(counts, counts, np.nan))


def plain_numbers(values: np.ndarray) -> list[float | None]:
    """For text formats: nine digits, and None for a missing value."""
    return [None if math.isnan(value) else float(f"{value:.9g}") for value in values.tolist()]


def check_size(spectra: int, bands: int, title: str, remedy: str = "") -> None:
    if spectra * bands > MAX_LIBRARY_VALUES:
        cause = tr(
            "{library} has {spectra:,} spectra of {bands:,} bands, and the limit is {limit:,} "
            "values.",
            library=title,
            spectra=spectra,
            bands=bands,
            limit=MAX_LIBRARY_VALUES,
        )
        raise InputError(" ".join([cause, remedy or tr("Split it into several files.")]))


def merge(libraries: Sequence[Library], title: str) -> Library:
    """All spectra on the union of their bands. No value is changed or made up."""
    if len({library.has_wavelengths for library in libraries}) > 1:
        numbered = [library.title for library in libraries if not library.has_wavelengths]
        raise InputError(
            tr(
                "{numbered} has band numbers where the others have wavelengths, so they cannot be "
                "merged. Import it by itself.",
                numbered=listed(numbered),
            )
        )
    axis = np.unique(np.concatenate([library.axis for library in libraries]))
    count = sum(map(len, libraries))
    check_size(
        count,
        len(axis),
        title,
        tr("Resample the spectra to an image (SENSOR), or import fewer files."),
    )
    values, start = np.full((count, len(axis)), np.nan), 0
    for library in libraries:
        values[start : start + len(library), np.searchsorted(axis, library.axis)] = library.values
        start += len(library)
    keys = dict.fromkeys(key for library in libraries for key in library.attributes)
    attributes = {
        key: tuple(text for each in libraries for text in _column(each, key, len(libraries) > 1))
        for key in keys
    }
    first = libraries[0]
    return Library(
        title,
        tuple(name for library in libraries for name in library.names),
        values,
        axis,
        first.has_wavelengths,
        first.widths if len(first.axis) == len(axis) else None,
        attributes,
        tuple(dict.fromkeys(file for library in libraries for file in library.files)),
        {name: colour for each in libraries for name, colour in each.colours.items()},
    )


def complete_part(library: Library, feedback: Feedback) -> tuple[np.ndarray, np.ndarray]:
    """Masks of the spectra and the bands to keep, such that no value is missing.

    Bands are given up first. A spectrum goes only if keeping it would cost too many of them.
    """
    present = ~np.isnan(library.values)
    coverage = present.mean(axis=0)
    usual = coverage >= min(0.5, coverage.max())
    spectra = present[:, usual].mean(axis=1) >= _LEAST_COVERAGE
    bands = usual & present[spectra].all(axis=0)
    for share in (0.99, 0.95, 0.8):
        if bands.sum() < _LEAST_COVERAGE * usual.sum() and spectra.any():
            bands = usual & (present[spectra].mean(axis=0) >= share)
    spectra &= present[:, bands].all(axis=1)
    if not (spectra.any() and bands.any()):
        raise InputError(
            tr(
                "The spectra of {title} have no band in common within the range that is used. "
                "Check the wavelengths and their unit.",
                title=library.title,
            )
        )
    if not spectra.all():
        dropped = library.rows(~spectra).names
        feedback.warn(
            tr(
                "These spectra were left out, because they lack too many bands: {names}.",
                names=listed(dropped),
            )
        )
    return spectra, bands


def _column(library: Library, key: str, among_others: bool) -> Sequence[str]:
    texts = library.attributes.get(key, ("",) * len(library))
    # Feature 7 of one file is not feature 7 of another.
    qualify = among_others and key == FEATURE_ATTRIBUTE
    return [f"{library.title}:{text}" if qualify and text else text for text in texts]
