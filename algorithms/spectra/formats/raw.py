"""What every reader starts from and returns."""

from __future__ import annotations

import csv
import struct
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from xml.parsers.expat import ExpatError

import numpy as np

from ...errors import InputError
from ...feedback import Feedback
from ...files.limits import MAX_LIBRARY_BYTES
from ...raster.bands import REFLECTANCE
from ...translation import tr
from .text import decode, is_binary

FORMAT_VERSION = 1

# How a damaged file shows itself to a parser.
READ_FAULTS = (
    ArithmeticError,
    AttributeError,
    EOFError,
    ExpatError,
    LookupError,
    RuntimeError,
    TypeError,
    ValueError,
    csv.Error,
    struct.error,
    zipfile.BadZipFile,
    zlib.error,
)

_HEAD_BYTES = 8192


class NotSpectra(InputError):
    """The file is sound, but holds something else."""


class UnknownBinary(NotSpectra):
    def __init__(self, path: Path) -> None:
        super().__init__(
            tr(
                "{path} is a binary file in a format that Silvascope does not support. Export the "
                "spectra as text, CSV or xlsx from the program that made it.",
                path=path,
            )
        )


@dataclass(frozen=True, eq=False)
class SpectraFile:
    """With `takes_counts`, a white reference will follow, so values may be in any unit."""

    path: Path
    start: bytes
    feedback: Feedback
    takes_counts: bool = False

    @classmethod
    def open(cls, path: Path, feedback: Feedback, takes_counts: bool = False) -> SpectraFile:
        if path.stat().st_size > MAX_LIBRARY_BYTES:
            raise InputError(
                tr(
                    "{path} is larger than the limit of {limit} MB for a library. Split it into "
                    "several files.",
                    path=path,
                    limit=MAX_LIBRARY_BYTES >> 20,
                )
            )
        with open(path, "rb") as file:
            return cls(path, file.read(_HEAD_BYTES), feedback, takes_counts)

    @property
    def is_binary(self) -> bool:
        return is_binary(self.start)

    @cached_property
    def head(self) -> str:
        """The start as text, by which a format is recognised."""
        return decode(self.start)[0].lstrip()

    @cached_property
    def text(self) -> str:
        text, guess = decode(self.path.read_bytes())
        if guess:
            self.feedback.warn(
                tr(
                    "{path} is not valid UTF-8 text, and was read as {encoding}. If its names "
                    "look wrong, save it as UTF-8.",
                    path=self.path.name,
                    encoding=guess,
                )
            )
        return text

    @property
    def lines(self) -> list[str]:
        return self.text.split("\n")


@dataclass(frozen=True, eq=False)
class RawSpectra:
    """As the file has them. `divisor` is the declared one; an instrument's is `trusted`.

    `own_divisors` are declared for each spectrum, and prevail.
    """

    names: Sequence[str]
    axis: np.ndarray
    values: np.ndarray
    unit: str = ""
    divisor: float | None = None
    trusted: bool = False
    widths: np.ndarray | None = None
    attributes: Mapping[str, Sequence[str]] = field(default_factory=dict)
    files: Sequence[Path] = ()
    quantity: str = REFLECTANCE
    own_divisors: Sequence[float | None] = ()
    colours: Mapping[str, str] = field(default_factory=dict)


def instrument_scan(
    file: SpectraFile,
    nanometres: np.ndarray,
    values: np.ndarray,
    quantity: str,
    attributes: Mapping[str, Sequence[str]],
) -> RawSpectra:
    """The one spectrum of a field spectrometer's file. Reflectance is given as fractions."""
    return RawSpectra(
        [file.path.stem],
        nanometres,
        values,
        unit="nm",
        divisor=1,
        trusted=True,
        attributes=attributes,
        quantity=quantity,
    )


def check_version(version: object, path: Path) -> None:
    if int(str(version)) > FORMAT_VERSION:
        raise InputError(
            tr("{path} was saved by a newer Silvascope. Update the plugin.", path=path)
        )


def ratio_to_reference(target: np.ndarray, reference: np.ndarray, file: SpectraFile) -> np.ndarray:
    if not (reference > 0).any():
        raise InputError(
            tr(
                "{path} holds raw counts or radiance, and its reference scan is empty. Measure "
                "the white panel, and export reflectance from the instrument's program.",
                path=file.path,
            )
        )
    file.feedback.info(
        tr(
            "The reflectance in {path} was computed as its target scan divided by its reference "
            "scan.",
            path=file.path.name,
        )
    )
    with np.errstate(over="ignore", invalid="ignore"):
        return np.asarray(target / np.where(reference > 0, reference, np.nan))


def on_ascending_axis(
    axis: np.ndarray, values: np.ndarray, widths: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """Sort the bands. Where two detectors measure the very same wavelength, both are kept, and
    the second moves up by a thousandth of a nanometre."""
    order = np.argsort(axis, kind="stable")
    repeat = np.arange(len(axis)) - np.searchsorted(axis[order], axis[order])
    distinct = np.round(axis[order] + 0.001 * repeat, 4)
    return distinct, values[:, order], None if widths is None else widths[order]


def are_band_numbers(axis: np.ndarray) -> bool:
    return bool((axis == np.round(axis)).all() and axis.min() <= 3)
