"""Making a library from an image under points or polygons."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError, check_choice
from ..feedback import Feedback
from ..files.outputs import PathLike, staged
from ..imagery.finding import are_identifiable
from ..imagery.image import ChosenBands, open_image
from ..imagery.settings import ImageSettings
from ..raster.bands import LIGHT, Band
from ..raster.blocks import BlockRunner
from ..raster.grid import Window
from ..raster.sampling import lowest_in_groups, pixel_priority
from ..running.threads import AUTOMATIC, Execution
from ..translation import tr
from ..vectors.burning import CONFLICT, GridLabels, place_labels, warn_of_conflicts
from ..vectors.features import Features
from .formats.raw import on_ascending_axis
from .library import (
    BANDS_ATTRIBUTE,
    BANDS_SEPARATOR,
    FEATURE_ATTRIBUTE,
    PLACE_ATTRIBUTE,
    SIMULATED_ATTRIBUTE,
    Library,
    check_size,
)
from .places import place_texts
from .settings import MODES
from .writing import library_files, write_library


def extract_spectra(
    image: PathLike,
    samples: Features,
    output: PathLike,
    *,
    mode: str = "pixel",
    most_per_feature: int = 0,
    wavelengths: str = "",
    scale: float | None = None,
    product: str = "auto",
    offset: float | None = None,
    feedback: Feedback | None = None,
    execution: Execution = AUTOMATIC,
) -> Library:
    """A spectrum for each pixel, or each feature's mean. `most_per_feature` of 0 takes all."""
    feedback = feedback or Feedback()
    check_choice("MODE", mode, MODES)
    files = library_files(output)
    settings = ImageSettings(product, wavelengths, scale=scale, offset=offset)
    opened = open_image(image, settings, feedback, execution)
    raster = opened.raster
    labels = place_labels(samples, raster, feedback)
    with staged(files, [*raster.files, samples.path]) as staging:
        source = opened.spectrum(feedback)
        gathered = _Gathered(labels, mode == "mean", most_per_feature)
        runner = BlockRunner.sized(raster.grid, len(raster.bands), execution)
        runner.scan(gathered.pick, [labels, source.pixels], gathered.add, feedback.part(0, 0.8))
        warn_of_conflicts(gathered.conflicts, samples.name, feedback)
        if not gathered.keys:
            raise InputError(
                tr(
                    "{raster} has no data under the features of {samples}. Check that they lie on "
                    "the image and not on its nodata.",
                    raster=raster.name,
                    samples=samples.name,
                )
            )
        keys, values = gathered.result()
        library = _library(keys, values, source, samples, mode, feedback)
        if missed := len(set(labels.features)) - len(set(library.attributes[FEATURE_ATTRIBUTE])):
            feedback.warn(
                tr(
                    "{missed:,} features lie on nodata or under other features, and gave no "
                    "spectrum.",
                    missed=missed,
                )
            )
        write_library(library, files, staging)
        feedback.info(tr("Wrote {count:,} spectra.", count=len(library)))
        feedback.progress(1)
    return library


@dataclass
class _Gathered:
    """Keys are (feature, row, column). For means, values are sums followed by their counts."""

    labels: GridLabels
    as_means: bool
    most: int
    keys: list[np.ndarray] = field(default_factory=list)
    values: list[np.ndarray] = field(default_factory=list)
    conflicts: int = 0

    def pick(self, window: Window, parts: np.ndarray, values: np.ndarray | None) -> tuple | None:
        if values is None:
            return None
        labels = self.labels
        rows, columns = np.nonzero(parts >= 0)
        keys = np.column_stack([labels.features[parts[rows, columns]], rows, columns])
        # Several points may share a pixel, and each is owed its spectrum.
        corners = labels.bounds[:, :2] - [window.row, window.column]
        single = (labels.bounds[:, 2:] - labels.bounds[:, :2] == 1).all(axis=1)
        single &= ((corners >= 0) & (corners < window.shape)).all(axis=1)
        points = np.column_stack([labels.features[single], corners[single]])
        keys = np.unique(np.concatenate([keys, points]), axis=0)
        spectra = values[:, keys[:, 1], keys[:, 2]].T
        has_data = ~np.isnan(spectra).all(axis=1)
        keys, spectra = keys[has_data] + [0, window.row, window.column], spectra[has_data]
        if self.as_means:
            spectra = np.hstack([np.nan_to_num(spectra), ~np.isnan(spectra)]).astype(float)
        overlap = parts == CONFLICT
        overlap[corners[single, 0], corners[single, 1]] = False
        keys, spectra = self._reduced(keys, spectra)
        return keys, spectra, int(overlap.sum())

    def add(self, _: Window, picked: tuple) -> None:
        keys, values, conflicts = picked
        self.conflicts += conflicts
        if len(keys):
            self.keys.append(keys)
            self.values.append(values)
            remedy = tr(
                "Take each feature's mean (MODE), or fewer pixels per feature (MOST_PIXELS)."
            )
            check_size(sum(map(len, self.keys)), values.shape[1], self.labels.name, remedy)

    def result(self) -> tuple[np.ndarray, np.ndarray]:
        keys, values = self._reduced(np.concatenate(self.keys), np.concatenate(self.values))
        if self.as_means:
            sums, counts = np.hsplit(values, 2)
            values = sums / np.where(counts, counts, np.nan)
        return keys, values

    def _reduced(self, keys: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        chosen = np.arange(len(keys), dtype=np.intp)
        if self.most and not self.as_means:
            chosen = lowest_in_groups(keys[:, 0], pixel_priority(keys[:, 1], keys[:, 2]), self.most)
        chosen = chosen[np.lexsort(keys[chosen].T[::-1])]
        keys, values = keys[chosen], values[chosen]
        if not self.as_means or not len(keys):
            return keys, values
        starts = np.flatnonzero(np.diff(keys[:, 0], prepend=-1))
        return keys[starts], np.add.reduceat(values, starts)


def _library(
    keys: np.ndarray,
    values: np.ndarray,
    source: ChosenBands,
    samples: Features,
    mode: str,
    feedback: Feedback,
) -> Library:
    ids = tuple(str(samples.ids[feature]) for feature in keys[:, 0])
    places = [f" row {row} column {column}" * (mode == "pixel") for _, row, column in keys]
    on_ground = place_texts(keys[:, 1], keys[:, 2], source.pixels.raster.grid)
    attributes = {FEATURE_ATTRIBUTE: ids, PLACE_ATTRIBUTE: on_ground}
    if samples.field:
        classes = tuple(samples.classes[feature] or "" for feature in keys[:, 0])
        attributes = {"class" if samples.field == "name" else samples.field: classes, **attributes}
    names = tuple(f"feature {number}{place}" for number, place in zip(ids, places))
    return image_library(source, names, values, attributes, feedback)


def image_library(
    source: ChosenBands,
    names: tuple[str, ...],
    values: np.ndarray,
    attributes: Mapping[str, tuple[str, ...]],
    feedback: Feedback,
) -> Library:
    """From (spectra, bands of `source`), by wavelength where the image allows it."""
    raster = source.pixels.raster
    if raster.simulated:
        attributes = {**attributes, SIMULATED_ATTRIBUTE: ("yes",) * len(names)}
    full = np.full((len(values), len(raster.bands)), np.nan)
    full[:, list(source.pixels.bands)] = values
    known = np.array([band.wavelength is not None and band.kind == LIGHT for band in raster.bands])
    if not known.any() or len({band.date for band in raster.bands}) > 1:
        feedback.info(
            tr(
                "{raster} has several dates, so the library's columns are band numbers.",
                raster=raster.name,
            )
            if known.any()
            else tr(
                "{raster} has no wavelengths, so the library's columns are band numbers.",
                raster=raster.name,
            )
        )
        if are_identifiable([Band(band.name, band.date) for band in raster.bands]):
            labels = BANDS_SEPARATOR.join(band.label for band in raster.bands)
            attributes = {**attributes, BANDS_ATTRIBUTE: (labels,) * len(names)}
        numbers = np.arange(1.0, len(raster.bands) + 1)
        return Library(raster.name, names, full, numbers, False, None, attributes)
    bands = [band for band, has_wavelength in zip(raster.bands, known) if has_wavelength]
    widths = np.array([band.width for band in bands]) if all(b.width for b in bands) else None
    axis = np.array([band.wavelength for band in bands])
    axis, full, widths = on_ascending_axis(axis, full[:, known], widths)
    return Library(raster.name, names, full, axis, True, widths, attributes)
