"""Opening an image as reflectance. Every job that needs to know what an image is asks here."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError, listed
from ..feedback import Feedback
from ..files.outputs import PathLike
from ..raster.bands import band_labels
from ..raster.dataset import FORMAT_TAG, Raster, open_raster
from ..raster.extent import Extent, within_extent
from ..raster.pixels import Pixels
from ..raster.reflectance import ReflectanceImage, check_not_paletted
from ..raster.sampling import sample_image
from ..running.threads import AUTOMATIC, Execution
from ..translation import tr
from .declarations import Declaration, Place, find_declaration
from .glances import band_level, hints_of, is_close_up, with_fill_values, with_true_alpha
from .instruments import OTHER
from .masks import MASKS
from .names import level_in
from .products import Product
from .radiometry import Radiometry, decide_radiometry, unit_sentence
from .recognition import Clues, Identity, identify, is_spectral, repeated_bands
from .scales import Evidence, foreign_rows
from .settings import ImageSettings

_SAMPLE = 5000


@dataclass(frozen=True, eq=False)
class Image:
    """`Pixels(raster, positions)` gives reflectance from 0 to 1, with NaN for all kinds of nodata.

    `declared` is the raster with only what its own tags say, as models of format 1 saw it.
    `spectral` are the positions of the good bands that hold reflectance, and `sample` is
    (those bands, pixels) from the whole file. `reading` is the line that was logged.
    """

    raster: Raster
    declared: Raster
    product: Product
    spectral: tuple[int, ...]
    sample: np.ndarray
    is_reflectance: bool
    reading: str

    @property
    def others(self) -> tuple[int, ...]:
        """The good bands that are not reflectance. They are read as the file declares them."""
        bands = self.raster.bands
        return tuple(at for at, band in enumerate(bands) if band.good and at not in self.spectral)

    def reflectance(
        self, feedback: Feedback, wanted: Sequence[int] | None = None, keep_patchy: bool = False
    ) -> ReflectanceImage:
        """The `wanted` bands, less those that are bad, empty or no reflectance.

        A band that is mostly nodata, or all zero, counts as empty unless `keep_patchy`.
        """
        raster, missing = self.raster, np.isnan(self.sample)
        wanted = range(len(raster.bands)) if wanted is None else wanted
        if keep_patchy:
            filled = ~missing.all(axis=1)
        else:
            filled = 2 * missing.sum(axis=1) < missing.shape[1]
            filled &= np.nan_to_num(self.sample).any(axis=1)
        rows = {position: row for row, position in enumerate(self.spectral) if filled[row]}
        kept = tuple(position for position in wanted if position in rows)
        if not kept:
            raise InputError(
                tr("Every band of {raster} is empty or zero. Check the image.", raster=raster.name)
            )
        names = band_labels(raster.bands)
        if dropped := [
            names[at] for at in wanted if at not in rows and is_spectral(raster.bands[at])
        ]:
            feedback.info(
                tr(
                    "These bands of {raster} are marked as bad or are empty, and were left out: "
                    "{dropped}.",
                    raster=raster.name,
                    dropped=listed(dropped),
                )
            )
        return ReflectanceImage(Pixels(raster, kept), self.sample[[rows[at] for at in kept]])


def open_image(
    path: PathLike,
    settings: ImageSettings | None = None,
    feedback: Feedback | None = None,
    execution: Execution = AUTOMATIC,
    *,
    extent: Extent | None = None,
    alpha_is_data: bool = False,
) -> Image:
    """Decide the sensor, bands, unit and nodata, log one line about it, and warn of each guess.

    The whole file is judged, so that a part within `extent` is read as the whole would be.
    """
    settings, feedback = settings or ImageSettings(), feedback or Feedback()
    declared = open_raster(path)
    check_not_paletted(declared)
    raster, identity = _identified(declared, settings, feedback, alpha_is_data)
    raster = with_fill_values(raster)
    good = [at for at, band in enumerate(raster.bands) if band.good]
    # An image of indices or heights has no unit to find, but its bands still serve.
    spectral = tuple(at for at in good if is_spectral(raster.bands[at])) or tuple(good)
    # A composite's NDVI is stored as its bands are, and libraries of band numbers include it.
    spectral = tuple(good) if FORMAT_TAG in raster.tags else spectral
    stored = _stored_sample(raster, spectral, feedback, execution)
    raster, spectral, stored = _without_foreign_bands(raster, spectral, stored, feedback)
    radiometry = _radiometry(raster, identity, spectral, stored, settings)

    bands = list(raster.bands)
    for at, scale, offset in zip(spectral, radiometry.scales, radiometry.offsets):
        bands[at] = replace(bands[at], scale=scale, offset=offset)
    # With an offset, a stored 0 would be a reflectance far below zero.
    zero = (0.0,) if min(radiometry.offsets) < 0 and raster.dtype.kind != "i" else ()
    raster = replace(raster, bands=tuple(bands), fills=raster.fills + zero)
    scales, offsets = (
        np.array(each, np.float32)[:, None] for each in (radiometry.scales, radiometry.offsets)
    )

    reading = _reading(raster, identity.product, radiometry)
    feedback.info(reading)
    for doubt in (*identity.doubts, *radiometry.doubts):
        feedback.warn(doubt)
    if repeated := repeated_bands(identity):
        feedback.warn(
            tr(
                "{raster} has {repeated} more than once, with no dates to tell them apart. Where "
                "one band is needed, the first is taken.",
                raster=raster.name,
                repeated=repeated,
            )
        )
    return Image(
        raster=within_extent(raster, extent),
        declared=within_extent(declared, extent),
        product=identity.product,
        spectral=spectral,
        sample=stored * scales + offsets,
        is_reflectance=radiometry.is_reflectance,
        reading=reading,
    )


def open_bands(path: PathLike, settings: ImageSettings | None = None) -> Raster:
    """The raster with its bands' roles, dates and wavelengths, for a job that reads no pixels."""
    return _identified(open_raster(path), settings or ImageSettings(), Feedback(), False)[0]


def _identified(
    raster: Raster, settings: ImageSettings, feedback: Feedback, alpha_is_data: bool
) -> tuple[Raster, Identity]:
    raster = with_true_alpha(raster, settings, feedback, alpha_is_data)
    clues = Clues(raster.name, raster.bands, hints_of(raster), lambda at: band_level(raster, at))
    identity = identify(clues, settings)
    return replace(raster, bands=identity.bands), identity


def _stored_sample(
    raster: Raster, spectral: tuple[int, ...], feedback: Feedback, execution: Execution
) -> np.ndarray:
    if spectral:
        sample = sample_image(Pixels(raster.unscaled(), spectral), _SAMPLE, feedback, execution)
        if sample.size:
            return sample
    raise InputError(
        tr("{raster} has no data in its usable bands. Check its nodata value.", raster=raster.name)
    )


def _without_foreign_bands(
    raster: Raster, spectral: tuple[int, ...], stored: np.ndarray, feedback: Feedback
) -> tuple[Raster, tuple[int, ...], np.ndarray]:
    """Heat or heights in a band with no telling name must not set the unit of the others."""
    bands = list(raster.bands)
    foreign = [row for row in foreign_rows(stored) if not bands[spectral[row]].role]
    foreign = [row for row in foreign if not bands[spectral[row]].wavelength]
    if not foreign or FORMAT_TAG in raster.tags:
        return raster, spectral, stored
    for row in foreign:
        bands[spectral[row]] = replace(bands[spectral[row]], role=OTHER)
    names = band_labels(bands)
    feedback.warn(
        tr(
            "These bands of {raster} look like temperatures or heights, so the unit was judged "
            "without them: {bands}. If they are reflectance, give WAVELENGTHS.",
            raster=raster.name,
            bands=listed(names[spectral[row]] for row in foreign),
        )
    )
    kept = [row for row in range(len(spectral)) if row not in foreign]
    return replace(raster, bands=tuple(bands)), tuple(spectral[row] for row in kept), stored[kept]


def _radiometry(
    raster: Raster,
    identity: Identity,
    spectral: Sequence[int],
    stored: np.ndarray,
    settings: ImageSettings,
) -> Radiometry:
    bands = [raster.bands[at] for at in spectral]
    is_final = FORMAT_TAG in raster.tags or not any(map(is_spectral, bands))
    if is_final and not settings.scale and settings.offset is None:
        source = tr("the file's metadata")
        scales, offsets = zip(*((band.scale, band.offset) for band in bands))
        return Radiometry(
            scales=scales,
            offsets=offsets,
            scale_source=source,
            offset_source=source,
            is_reflectance=any(map(is_spectral, bands)),
        )
    place = Place(os.path.dirname(raster.path), raster.file_name)
    on_disk = raster.stored_bytes is not None
    evidence = Evidence(
        name=raster.name,
        product=identity.product,
        declaration=find_declaration(identity.product, place, raster.tags)
        if on_disk
        else Declaration(),
        dtype=raster.dtype,
        bands=bands,
        names=[known.name if (known := identity.known[at]) else "" for at in spectral],
        values=[values[~np.isnan(values)] for values in stored],
        is_close_up=is_close_up(raster),
        is_export=True,
        is_level_1=level_in(raster.file_name) == "L1C",
    )
    return decide_radiometry(evidence, settings)


def _reading(raster: Raster, product: Product, radiometry: Radiometry) -> str:
    labels = band_labels(raster.bands)
    centres = sorted({b.wavelength for b in raster.bands if b.wavelength and is_spectral(b)})
    sentences = [
        tr("{raster} was read as this product: {title}.", raster=raster.name, title=product.title)
    ]
    if centres:
        sentences.append(
            tr(
                "Its wavelengths run from {first:g} to {last:g} nm.",
                first=centres[0],
                last=centres[-1],
            )
        )
    else:
        sentences.append(tr("Its wavelengths are not known."))
    sentences.append(unit_sentence(radiometry))
    if others := [label for label, band in zip(labels, raster.bands) if not is_spectral(band)]:
        sentences.append(tr("These bands are not reflectance: {others}.", others=listed(others)))
    if any(band.role in MASKS for band in raster.bands):
        sentences.append(tr("Its cloud mask is applied only by Build seasonal composite."))
    if raster.margin is not None:
        sentences.append(tr("Its white margin is nodata."))
    return " ".join(sentences)
