"""What Describe image finds, and its report."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..errors import listed
from ..feedback import Feedback
from ..imagery.clouds import masks_of
from ..imagery.finding import BandQuery, colour_bands, find_band, summer_date
from ..imagery.image import Image
from ..imagery.land import without_fills
from ..imagery.masks import CLEAR
from ..imagery.products import UNKNOWN
from ..imagery.series import Series
from ..raster.area import metres_a_pixel
from ..raster.bands import CODES, LIGHT, OTHER, RADIANCE, REFLECTANCE, Band, band_labels
from ..raster.crs import crs_name
from ..report.maps import image_picture, preview_of
from ..report.page import DOUBTFUL, GOOD, POOR, Formatted, Picture, Report, Section, Table
from ..report.plots import GREY, Lines, lines_picture
from ..translation import tr

# Judgements. The greenest twentieth is leaves wherever an image has a wood in it.
_GREENEST_SHARE = 0.05
_SAMPLE_SIDE = 100
_MOST_BANDS_IN_VIEW = 16


@dataclass(frozen=True, eq=False)
class ImageDescription:
    """The one image, or the scenes of a `series`. Each has its `reading` and its `bands`."""

    images: tuple[Image, ...]
    series: Series | None = None

    @property
    def shown(self) -> Image:
        """Of a series, the scene with the most clear ground."""
        previews = self.series.previews if self.series else {}
        return max(
            previews, key=lambda s: int((previews[s].states == CLEAR).sum()), default=self.images[0]
        )

    @property
    def is_settled(self) -> bool:
        return not any(image.reading.question for image in self.images)

    @property
    def is_assumed(self) -> bool:
        return any(image.reading.doubts or image.reading.is_guess for image in self.images)

    @property
    def finding(self) -> str:
        titles = listed(dict.fromkeys(image.reading.product.title for image in self.images))
        if self.series:
            what = tr(
                "The scenes that can be used run from {first} to {last}, and their number is "
                "{count}. They are read as this product: {title}.",
                first=self.images[0].date,
                last=self.images[-1].date,
                count=len(self.images),
                title=titles,
            )
        elif self.shown.reading.product is UNKNOWN:
            what = tr("The sensor of {raster} was not recognised.", raster=self.shown.name)
        else:
            name = self.images[0].name
            what = tr("{raster} was read as this product: {title}.", raster=name, title=titles)
        return f"{what} {self._verdict()}"

    def _verdict(self) -> str:
        if not self.is_settled:
            return tr(
                "Its values do not look like land in this reading, so the jobs that need "
                "reflectance will stop. Correct it with the settings of Describe image."
            )
        if self.is_assumed:
            return tr(
                "A part of this reading is assumed or in doubt. Check the evidence, the picture "
                "and the spectrum."
            )
        if not self.shown.is_reflectance:
            return tr("Its values are not known to be reflectance.")
        return tr("Its values look like the reflectance of land.")


def description_report(
    found: ImageDescription, source: str, correction: Path | None, feedback: Feedback
) -> Report:
    """`correction` is the file in which the user's word is saved."""
    image = found.shown
    caption = (
        tr("This is {name} in true colour. If forest is not green, the bands are named wrongly.")
        if colour_bands(image.bands)
        else tr("This is {name} in false colour, because red, green and blue were not all found.")
    )
    picture = image_picture(image).explained(caption.format(name=image.name))
    header = (tr("What"), tr("How it is read"), tr("Evidence"))
    sections = [
        Section(tr("How it is read"), [Table(header, list(_decisions(image)))]),
        Section(tr("Image"), [picture]),
    ]
    if spectrum := _spectrum_picture(image, is_sampled=not found.series):
        sections.append(Section(tr("Spectrum of the greenest pixels"), [spectrum]))
    if found.series:
        sections.append(Section(tr("Scenes"), list(_scenes(found.series))))
    is_long = len(image.bands) > _MOST_BANDS_IN_VIEW
    sections.append(Section(tr("Bands"), [_bands(image)], is_detail=is_long))
    advice = tr(
        "Run Describe image again, and fill in what you know. It is saved in a small file beside "
        "the image, and every later job uses it. Your image is not changed. If you move the "
        "image, move that file with it."
    )
    sections.append(Section(tr("If this is wrong"), [advice]))
    return Report(
        title=tr("How the image is read"),
        finding=found.finding,
        sections=sections,
        inputs=[(tr("Image"), source), (tr("Saved correction"), str(correction or tr("none")))],
        warnings=feedback.warnings,
        simulated=image.simulated,
        tone=POOR if not found.is_settled else DOUBTFUL if found.is_assumed else GOOD,
    )


def greenest(sample: np.ndarray, bands: Sequence[Band]) -> np.ndarray:
    """Of a (bands, pixels) sample, the pixels that are most like leaves. An offset moves none."""
    values = without_fills(sample)
    green, red, nir = (find_band(BandQuery.of_role(r), bands) for r in ("green", "red", "nir"))
    brighter = green if nir is None else nir
    if red is None or brighter is None:
        contrast = np.ptp(values, axis=0)
    else:
        # Red counts twice, so that bright dry ground does not pass for leaves.
        contrast = values[brighter] - values[red] * (1 if nir is None else 2)
    return np.asarray(values[:, np.argsort(-contrast)[: int(_GREENEST_SHARE * len(contrast)) + 1]])


def _decisions(image: Image) -> Iterator[tuple[str, str, str]]:
    reading, raster, grid = image.reading, image.raster, image.grid
    stated, users, files = reading.settings, tr("your settings"), tr("the file's metadata")
    layers = tr("the layer's properties in QGIS")
    told_by = users if stated.product != "auto" else tr("the file's name, metadata and bands")
    yield tr("Sensor or product"), reading.product.title, told_by
    light = [image.bands[at] for at in image.of_kind(LIGHT)]
    names = listed(dict.fromkeys(band.name for band in light if band.name), 13)
    centres = [band.wavelength for band in light if band.wavelength]
    if centres and (len(set(centres)) > _MOST_BANDS_IN_VIEW or not names):
        names = tr("from {first:g} to {last:g} nm", first=min(centres), last=max(centres))
    yield tr("Bands"), names or tr("not known"), reading.band_evidence
    for unit in {unit.sentence: unit for unit in reading.units}.values():
        yield tr("Scale"), unit.scale_text, unit.scale_source
        yield tr("Offset"), f"{unit.offset:g}", unit.offset_source
    tags = [f"{value:g}" for value in dict.fromkeys(raster.nodata) if value is not None]
    on_layer = (span for spans in raster.layer.nodata for span in spans)
    no_data = [
        (listed(tags), files),
        (tr("where its mask says so") * bool(raster.alpha or raster.has_mask), files),
        (
            listed(dict.fromkeys("–".join(f"{end:g}" for end in sorted({*s})) for s in on_layer)),
            layers,
        ),
        ("" if stated.nodata is None else f"{stated.nodata:g}", users),
        ("" if reading.border is None else f"{reading.border:g}", tr("a border of that value")),
        (tr("the usual fill values, such as -9999, or 0 in all bands"), tr("the values")),
    ]
    yield from ((tr("No data"), value, source) for value, source in no_data if value)
    source = layers if raster.layer.crs else users if stated.crs else files
    yield tr("Coordinate system"), crs_name(grid.crs) if grid.crs else tr("none"), source
    size = tr("{width:,} × {height:,} pixels", width=grid.width, height=grid.height)
    if sides := metres_a_pixel(grid):
        size = tr("{size} of {metres:.3g} m", size=size, metres=sides[0])
    yield tr("Size"), size, files


def _spectrum_picture(image: Image, is_sampled: bool) -> Picture | None:
    date = summer_date(image.bands)
    light = [at for at in image.of_kind(LIGHT) if image.bands[at].date == date]
    if len(light) < 2:
        return None
    # A scene's own sample has only a few of its bands.
    sample = image.sample[light] if is_sampled else preview_of(image, light, _SAMPLE_SIDE)
    sample = sample.reshape(len(light), -1)
    spoilt = image.spoilt_by_vapour(light)
    rows = [r for r, at in enumerate(light) if at not in spoilt and np.isfinite(sample[r]).any()]
    bands = [image.bands[light[row]] for row in rows]
    leaves = greenest(sample[rows], bands) if len(rows) > 1 else sample[:0]
    if not leaves.size:
        return None
    has_axis = all(band.wavelength for band in bands)
    axis = np.array([b.wavelength if has_axis else light[r] + 1 for b, r in zip(bands, rows)])
    order = np.argsort(axis)
    axis, values = axis[order].astype(float), leaves[order].T
    if len(axis) > _MOST_BANDS_IN_VIEW:
        gaps = np.flatnonzero(np.diff(axis) > 5 * np.median(np.diff(axis))) + 1
        axis, values = np.insert(axis, gaps, np.nan), np.insert(values, gaps, np.nan, axis=1)
    lines = [
        Lines(axis, values, GREY, tr("single pixels"), faint=True),
        Lines(axis, np.median(values, axis=0), label=tr("median")),
    ]
    return lines_picture(
        {str(date or ""): lines},
        tr("Wavelength (nm)") if has_axis else tr("Band"),
        tr("Reflectance") if image.is_reflectance else tr("Value"),
    ).explained(
        tr(
            "Green leaves have a reflectance of about 0.02 to 0.06 in red (660 nm), and of 0.2 to "
            "0.5 in the near infrared (850 nm). If the whole curve is 0.1 higher, an offset is "
            "still in the values. If its shape differs, the bands are in another order."
        )
    )


def _scenes(series: Series) -> Iterator[str | Table]:
    header = (tr("Date"), tr("Scene"), tr("Scale"), tr("Offset"), tr("Evidence"), tr("Cloud mask"))
    yield tr(
        "Red and near infrared are the reflectance of each scene's greenest clear pixels. They "
        "should change slowly with the season."
    )
    yield Table((*header, tr("Red"), tr("Near infrared")), list(map(_scene_row, series.scenes)))
    reasons = [*((each.name, each.reason) for each in series.dropped), *series.skipped.items()]
    if reasons:
        yield Table((tr("Left out"), tr("Reason")), reasons)


def _scene_row(scene: Image) -> tuple[object, ...]:
    unit, found = scene.reading.units[0], scene.find([BandQuery.of_role(r) for r in ("red", "nir")])
    pair = [at for at in found if at is not None]
    leaves = greenest(scene.sample[pair], [scene.bands[at] for at in pair]) if pair[1:] else None
    return (
        str(scene.date),
        scene.name,
        Formatted(unit.scale_text),
        Formatted(f"{unit.offset:g}"),
        listed(dict.fromkeys((unit.scale_source, unit.offset_source))),
        listed(masks_of(scene)) or tr("none"),
        *(
            np.median(leaves, axis=1).tolist()
            if leaves is not None and leaves.size
            else [np.nan] * 2
        ),
    )


def _bands(image: Image) -> Table:
    spoilt = image.spoilt_by_vapour(image.of_kind(LIGHT))
    meanings = {
        (LIGHT, REFLECTANCE): tr("reflectance"),
        (LIGHT, RADIANCE): tr("radiance"),
        CODES: tr("a cloud mask"),
        OTHER: tr("another measurement, such as a height or an index"),
    }

    def meaning(at: int, band: Band) -> str:
        if not band.good or at in spoilt:
            return tr("spoilt by water vapour") if band.good else tr("left out")
        key = (LIGHT, band.unit) if band.kind == LIGHT else band.kind
        return meanings.get(key, tr("brightness in an unknown unit"))

    def nanometres(value: float | None) -> Formatted:
        return Formatted(f"{value:.5g}" if value else "–")

    rows = [
        (at + 1, label, nanometres(band.wavelength), nanometres(band.width), meaning(at, band))
        for at, (band, label) in enumerate(zip(image.bands, band_labels(image.bands)))
    ]
    header = (tr("Band"), tr("Name"), tr("Wavelength (nm)"), tr("Width (nm)"), tr("Read as"))
    return Table(header, rows)
